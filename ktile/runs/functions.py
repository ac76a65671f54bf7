"""A user's function: loading one that is named as "my.py:function", and telling of its errors."""

import hashlib
import sys
import traceback
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from types import ModuleType
from typing import Self, TypeAlias

from numpy.typing import ArrayLike

from ktile.errors import FileError, ParameterError, quoted
from ktile.files.paths import reading, user_path
from ktile.phrases import abbreviated
from ktile.tiling import KTiling

Function: TypeAlias = Callable[[KTiling], ArrayLike]

_LONGEST_CAUSE = 200  # characters of the function's own exception
_PACKAGE = Path(__file__).parents[1]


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

    def __call__(self, tiling: KTiling) -> ArrayLike:
        function: Function = getattr(_run(self.path, self.text), self.__name__)
        return function(tiling)


@cache
def _run(path: Path, text: bytes) -> ModuleType:
    """Run a file once in each process, as an import would. It may import its neighbours."""
    # The file's own name may be that of another module, such as stats or random.
    module = ModuleType(f"ktile_user_{hashlib.sha256(text).hexdigest()[:16]}")
    module.__file__ = str(path)
    sys.modules[module.__name__] = module  # where dataclasses and pickle look for it
    if str(path.parent) not in sys.path:
        sys.path.append(str(path.parent))
    exec(compile(text, path, "exec"), vars(module))
    return module


def error_text(error: BaseException) -> str:
    """An exception of the user's code in one line, with the place in the user's own file."""
    text = " ".join(f"{type(error).__name__}: {error}".split()).removesuffix(":")
    text = abbreviated(text, _LONGEST_CAUSE)
    frames = traceback.extract_tb(error.__traceback__)
    foreign = [frame for frame in frames if _PACKAGE not in Path(frame.filename).parents]
    if not foreign:
        return text
    file = foreign[0].filename  # later files are libraries that this one called
    line = [frame.lineno for frame in foreign if frame.filename == file][-1]
    return f"{text} ({Path(file).name}, line {line})"
