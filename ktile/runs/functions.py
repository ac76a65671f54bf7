"""A user's function: loading one that is named as "my.py:function", and telling of its errors."""

import builtins
import hashlib
import os
import sys
import threading
import traceback
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from importlib.machinery import BuiltinImporter, FrozenImporter, ModuleSpec, PathFinder
from importlib.util import find_spec, module_from_spec, spec_from_file_location
from pathlib import Path
from types import ModuleType
from typing import Any, Self, TypeAlias

from numpy.typing import ArrayLike

from ktile.errors import FileError, KTileError, ParameterError, quoted
from ktile.files.paths import reading, user_path
from ktile.phrases import abbreviated
from ktile.runs.fingerprint import fingerprint
from ktile.tiling import KTiling

Function: TypeAlias = Callable[[KTiling], ArrayLike]

_LONGEST_CAUSE = 200  # characters of the function's own exception
_PACKAGE = Path(__file__).parents[1]
_LOADING = threading.RLock()  # so that no thread of a worker gets a module that is half loaded


@dataclass(frozen=True)
class FileFunction:
    """It carries the file's text, so a worker needs no copy, and later edits change no run."""

    path: Path
    text: bytes
    __name__: str

    @classmethod
    def of(cls, source: str) -> Self:
        """Read and run the file now, so that its faults show before any work."""
        file_name, _, name = source.rpartition(":")
        if not (file_name and name.isidentifier()):
            raise ParameterError(f"name the function as in my.py:function, not {quoted(source)}")
        path = user_path(file_name)
        with reading(path) as file:
            function = cls(path.absolute(), file.read(), name)
        try:
            module = _run(function.path, function.text)
        except (Exception, SystemExit) as error:
            raise FileError(f"cannot run {path}: {error_text(error)}") from error
        if not callable(getattr(module, name, None)):
            raise FileError(f"{path} defines no function {quoted(name)}")
        return function

    def fingerprint(self) -> str | None:
        """Of what the file defines in this process, before any call."""
        try:
            _, digest = _defined(self)
        except (Exception, SystemExit):  # on a worker; the first call will say why
            return None
        return digest

    def __call__(self, tiling: KTiling) -> ArrayLike:
        function, _ = _defined(self)
        return function(tiling)


@cache
def _defined(named: FileFunction) -> tuple[Function, str | None]:
    """The fingerprint is taken at once, since calls may fill the function's own caches."""
    function = getattr(_run(named.path, named.text), named.__name__)
    return function, fingerprint(function)


@cache
def _run(path: Path, text: bytes) -> ModuleType:
    """Run a file once in each process, as an import would. It may import its neighbours."""
    module = ModuleType(_private_name(text))
    module.__file__ = str(path)
    vars(module)["__builtins__"] = _builtins_beside(path)
    sys.modules[module.__name__] = module  # where dataclasses and pickle look for it
    if str(path.parent) not in sys.path:
        sys.path.append(str(path.parent))
    exec(compile(text, path, "exec"), vars(module))
    return module


def _private_name(identity: bytes) -> str:
    """For a user's module, whose own name may be that of another, such as stats or random."""
    return f"ktile_user_{hashlib.sha256(identity).hexdigest()[:16]}"


def _builtins_beside(script: Path) -> dict[str, Any]:
    """For the user's modules: their imports take the script's neighbours first, as in `python`.

    Putting the folder first on `sys.path` would not do. A neighbour called random.py would come
    too late if ktile has imported that module already, and would break the libraries if not.
    """

    def import_neighbours_first(
        name: str, globals: Any = None, locals: Any = None, fromlist: Any = (), level: int = 0
    ) -> ModuleType:
        if level == 0:
            package, dot, rest = name.partition(".")
            name = _load_neighbour(script, package) + dot + rest
        return builtins.__import__(name, globals, locals, fromlist, level)

    return vars(builtins) | {"__import__": import_neighbours_first}


def _load_neighbour(script: Path, name: str) -> str:
    """Load the module `name` beside `script`, if there is one. Returns the name to import it by."""
    spec = _neighbour_spec(script, name)
    if spec is None:
        return name
    with _LOADING:
        if spec.name not in sys.modules:
            assert spec.loader
            module = sys.modules[spec.name] = module_from_spec(spec)
            vars(module)["__builtins__"] = _builtins_beside(script)
            try:
                spec.loader.exec_module(module)
            except BaseException:
                del sys.modules[spec.name]
                raise
    return spec.name


@cache
def _neighbour_spec(script: Path, name: str) -> ModuleSpec | None:
    """It keeps its own name, by which a pickle may know it, unless another module has that."""
    is_part_of_python = BuiltinImporter.find_spec(name) or FrozenImporter.find_spec(name)
    if is_part_of_python or name in ("ktile", "__main__"):
        return None
    neighbour = PathFinder.find_spec(name, [str(script.parent)])
    if neighbour is None or neighbour.origin in (None, str(script)):  # None for a plain folder
        return None
    assert neighbour.origin
    usual = find_spec(name)
    if usual and usual.origin == neighbour.origin:
        return neighbour
    return spec_from_file_location(_private_name(os.fsencode(neighbour.origin)), neighbour.origin)


def error_text(error: BaseException) -> str:
    """An exception of the user's code in one line, with the place in the user's own file."""
    text = " ".join(f"{type(error).__name__}: {error}".split()).removesuffix(":")
    if not isinstance(error, KTileError):  # ours are one sentence, and end in their advice
        text = abbreviated(text, _LONGEST_CAUSE)
    frames = traceback.extract_tb(error.__traceback__)
    foreign = [frame for frame in frames if _PACKAGE not in Path(frame.filename).parents]
    if not foreign:
        return text
    file = foreign[0].filename  # later files are libraries that this one called
    line = [frame.lineno for frame in foreign if frame.filename == file][-1]
    return f"{text} ({Path(file).name}, line {line})"
