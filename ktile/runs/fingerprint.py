"""A digest of a user's function, by which a stored measurement tells whether it has changed.

It covers the function's code, and in turn all that the code names: constants, defaults, enclosed
variables, helper functions, classes and objects. Code counts by its syntax tree, so comments,
layout, the name of its file and the version of Python do not matter. Installed libraries count only
by name.

Where it errs, it should err towards a difference. That costs a check of the stored samples, while
a change that is missed keeps wrong values.
"""

import __future__

import ast
import copyreg
import dataclasses
import dis
import gc
import hashlib
import inspect
import linecache
import logging
import os
import random
import struct
import sys
import sysconfig
import warnings
from collections.abc import ItemsView, Iterator, KeysView, Sequence, ValuesView
from contextlib import suppress
from enum import Enum
from functools import cached_property, lru_cache, partial
from pathlib import Path, PurePath
from types import CodeType, FunctionType, MappingProxyType, MethodType, ModuleType
from typing import Any, TypeAlias, TypeGuard

import numpy as np
from numpy.lib.npyio import NpzFile
from numpy.typing import NDArray

_Definition: TypeAlias = ast.FunctionDef | ast.Lambda

_HEX_DIGITS = 32
_PICKLE_PROTOCOL = 4
_ROUNDING_BITS = 10  # of a float, in which two machines' results may differ
_ENTRIES_AT_ONCE = 2**20  # of an array
_STANDARD_LIBRARY = Path(sysconfig.get_path("stdlib"))
_LIBRARY_FOLDERS = {"site-packages", "dist-packages"}
# What these hold differs from process to process, although the function is the same.
_UNSEEN = (
    random.Random,
    np.random.Generator,
    np.random.RandomState,
    logging.Logger,
    type(os.environ),
)
# Fields of a syntax tree that do not bear on the values.
_IDLE_FIELDS = {"annotation", "returns", "type_comment", "type_params", "kind", "ctx"}

_GENERATED_CODE = "<string>"  # the file's name in the methods that Python writes for a class

# From a function's fingerprint after a run to the one that it had before.
_before_own_calls: dict[str, str] = {}


def fingerprint(function: object) -> str | None:
    """None if the function holds objects that cannot be followed, such as very deep ones."""
    try:
        digest = _Digests(_own_package(function)).of(function).hex()[:_HEX_DIGITS]
    except Exception:  # looking into a user's objects runs their code
        return None
    return _before_own_calls.get(digest, digest)


def keep_fingerprint(function: object, before: str | None) -> None:
    """Call this after a run. A function that has only filled its own cache is still the same."""
    after = fingerprint(function)
    if before and after and after != before:
        _before_own_calls[after] = before


def _own_package(function: object) -> str | None:
    """The function's package is the user's, even where it is installed like a library."""
    if isinstance(function, partial):
        return _own_package(function.func)
    package = str(getattr(function, "__module__", "")).partition(".")[0]
    return None if package in ("ktile", "numpy", *sys.stdlib_module_names) else package


class _Digests:
    """The digests of the objects that one function leads to."""

    def __init__(self, own_package: str | None) -> None:
        self._own_package = own_package
        # By id. Each object is kept too, or a later one might get its id.
        self._known: dict[int, tuple[object, bytes]] = {}
        self._depth = 0

    def of(self, value: object) -> bytes:
        if value is None or type(value) in (bool, str, bytes):
            return _hash(ascii(value).encode())
        if type(value) is int:
            return _hash(hex(value).encode())  # Python limits the digits of a decimal text
        if type(value) is float:  # a table may have millions
            [bits] = struct.unpack("<Q", struct.pack("<d", value))
            return _hash(f"float {_coarse_bits(bits)}".encode())
        if id(value) not in self._known:
            # This stands for the object within itself, as in a recursive function.
            self._known[id(value)] = value, _hash(f"cycle to depth {self._depth}".encode())
            self._depth += 1
            # With `map`, a very deep object would overflow the small C stack of Windows.
            digest = _hash(b"".join([self.of(part) for part in self._parts(value)]))
            self._depth -= 1
            self._known[id(value)] = value, digest
        return self._known[id(value)][1]

    def _parts(self, value: Any) -> list[object]:
        """What an object consists of, starting with what sort of thing it is."""
        kind = type(value)
        if kind in (list, tuple):
            return [kind.__name__, *value]
        if kind is dict:
            return ["dict", *value.keys(), *value.values()]
        if kind in (set, frozenset):  # whose order differs from process to process
            return ["set", *sorted(map(self.of, value))]
        if kind is complex or isinstance(value, np.ndarray | np.generic):
            return _array_parts(np.asanyarray(value))
        if isinstance(value, FunctionType):
            return self._function_parts(value)
        if isinstance(value, type):
            return self._class_parts(value)
        if isinstance(value, ModuleType):
            return self._module_parts(value)
        return self._object_parts(value)

    def _function_parts(self, function: FunctionType) -> list[object]:
        code = function.__code__
        enclosed = _enclosed_variables(function)
        if not self._is_users(function.__globals__):
            if enclosed:  # a decorator's wrapper, which may bear the name of a user's function
                return ["library wrapper", code.co_qualname, enclosed]
            return ["library function", _public_name(function, function.__qualname__)]

        variables = enclosed | {
            name: function.__globals__[name]
            for name in _global_names(code)
            if name in function.__globals__ and not _is_special(name)
        }
        attached = function.__defaults__, function.__kwdefaults__, vars(function)
        definition = _definition(code)
        if definition is None:
            return ["compiled function", _bytecode(code), attached, variables]
        used = list(self._used(definition, variables))
        imported = list(_imported(definition, function))
        return ["function", _syntax_text(definition), attached, used, imported]

    def _used(self, definition: _Definition, variables: dict[str, object]) -> Iterator[object]:
        """What the code takes from each variable, use by use: of `args.level`, only the level.

        Such an object often holds a part's seed and output too, which must not keep parts apart.
        """
        nodes = [node for statement in _body(definition) for node in ast.walk(statement)]
        parents = {child: node for node in nodes for child in ast.iter_child_nodes(node)}
        unseen = dict(variables)  # such as `__x`, which Python renames within a class
        for node in nodes:
            if isinstance(node, ast.Name) and node.id in variables:
                unseen.pop(node.id, None)
                yield self._looked_up(variables[node.id], node, parents)
        yield unseen

    def _looked_up(self, value: Any, node: ast.AST, parents: dict[ast.AST, ast.AST]) -> object:
        """Follow `.name` and `["key"]` from the `node` that has `value`, while they run no code."""
        parent = parents.get(node)
        match parent:
            case ast.Attribute(attr=key) if self._holds_attribute(value, key):
                return self._looked_up(vars(value)[key], parent, parents)
            case ast.Subscript(slice=ast.Constant(key)) if type(value) is dict and key in value:
                return self._looked_up(value[key], parent, parents)
        return value

    def _holds_attribute(self, value: object, name: str) -> bool:
        if isinstance(value, ModuleType) and not self._is_users(vars(value)):
            return False
        is_plain = not isinstance(value, type) and not hasattr(type(value), name)
        return is_plain and name in getattr(value, "__dict__", ())

    def _class_parts(self, cls: type) -> list[object]:
        if not self._is_users_class(cls):
            return ["library class", _public_name(cls, cls.__qualname__)]
        # Python adds special members of its own, and other ones in each version.
        members = {
            name: member
            for name, member in sorted(vars(cls).items())
            if not _is_special_member(cls, name) or self._is_users_member(cls, name)
        }
        fields = []
        if dataclasses.is_dataclass(cls):
            fields = [(f.name, f.default, f.default_factory) for f in dataclasses.fields(cls)]
        return ["class", cls.__bases__, members, fields]

    def _is_users_member(self, cls: type, name: str) -> bool:
        """Whether the user gave the class this special member."""
        if name == "__call__" or _is_written_in(cls, name):
            return True
        # It may be a lambda, or the wrapper from one of the user's decorators.
        member = vars(cls)[name]
        if not isinstance(member, FunctionType) or name.startswith("__annotate"):
            return False
        return member.__code__.co_filename != _GENERATED_CODE and self._is_users(member.__globals__)

    def _module_parts(self, module: ModuleType) -> list[object]:
        if not self._is_users(vars(module)):
            return ["library", module.__name__]
        members = {name: each for name, each in vars(module).items() if not _is_special(name)}
        return ["module", members]

    def _object_parts(self, value: Any) -> list[object]:
        """Mostly what pickle would store: how to make the object again, and its state."""
        kind = type(value)
        if isinstance(value, _UNSEEN):
            return ["unseen", kind]
        if isinstance(value, PurePath):
            return ["path", value.as_posix()]
        if isinstance(value, Enum):
            return ["member", kind, value.name, value.value]
        if isinstance(value, property):
            return ["property", value.fget]
        if isinstance(value, cached_property):
            return ["property", value.func]
        if isinstance(value, NpzFile) and value.zip:  # its checksums spare us reading it
            return ["archive", {entry.filename: entry.CRC for entry in value.zip.infolist()}]
        if isinstance(value, MappingProxyType):  # pickle refuses these, and a dictionary's views
            return ["mapping", dict(value)]
        if isinstance(value, KeysView | ValuesView | ItemsView):
            return ["view", *value]
        if isinstance(value, MethodType):
            return ["method", value.__func__, value.__self__]
        if isinstance(value, np.ufunc) and value.__name__.endswith("(vectorized)"):
            # It comes from `np.frompyfunc`, and has no attribute for the function that it calls.
            return ["vectorized", *filter(callable, gc.get_referents(value))]
        # Such as by `cache`. A partial may have `__wrapped__` too, but its arguments are not there.
        may_be_wrapper = not (self._is_users_class(kind) or isinstance(value, partial))
        if may_be_wrapper and hasattr(value, "__wrapped__"):
            return ["wrapper", kind, value.__wrapped__]
        try:
            reducer = copyreg.dispatch_table.get(kind)
            recipe = reducer(value) if reducer else value.__reduce_ex__(_PICKLE_PROTOCOL)
        except Exception:  # such as for a lock or an open file, each in its own way
            return ["unpicklable", kind, getattr(value, "__dict__", None)]
        if isinstance(recipe, str):  # pickle stores only its name, as for `math.sin`
            return ["named", _public_name(value, recipe)]
        parts = [list(part) if isinstance(part, Iterator) else part for part in recipe]
        return ["object", *(_without_cached(kind, part) for part in parts)]

    def _is_users_class(self, cls: type) -> bool:
        module = sys.modules.get(cls.__module__)
        if cls.__module__ == "types":  # where Python 3.11 puts a class that a program has made
            return not hasattr(module, cls.__name__)
        return module is None or self._is_users(vars(module))

    def _is_users(self, module_variables: dict[str, Any]) -> bool:
        """Whether a module is the user's own, and no installed library."""
        package = str(module_variables.get("__name__")).partition(".")[0]
        file = module_variables.get("__file__")
        if package in (self._own_package, "__main__"):
            return True
        if package == "ktile":
            return False
        if not file:  # as for a module that is built in, or one that was made in memory
            return package not in sys.stdlib_module_names
        path = Path(file)
        return _STANDARD_LIBRARY not in path.parents and _LIBRARY_FOLDERS.isdisjoint(path.parts)


def _hash(data: bytes) -> bytes:
    return hashlib.sha256(data).digest()


def _array_parts(array: NDArray[Any]) -> list[object]:
    if isinstance(array, np.memmap):  # all of it may take too long to read
        return ["file", array.shape, np.array(array.flat[:_ENTRIES_AT_ONCE])]
    if isinstance(array, np.ma.MaskedArray):
        return ["masked", array.data, np.ma.getmaskarray(array)]
    if array.dtype.names:
        return ["records", {name: array[name] for name in array.dtype.names}]
    if array.dtype.hasobject:
        return ["objects", array.tolist()]
    digest = hashlib.sha256()
    for start in range(0, array.size, _ENTRIES_AT_ONCE):
        entries = array.flat[start : start + _ENTRIES_AT_ONCE]
        if entries.dtype in (float, complex):
            entries = _coarse_bits(entries.view(np.uint64))
        digest.update(entries.tobytes())
    return ["array", array.dtype.name, array.shape, digest.digest()]


def _coarse_bits(bits: Any) -> Any:
    """Of a float's last bits, keep only whether any is set. So 18 still differs from 18 + 1e-14."""
    last_bits = bits % 2**_ROUNDING_BITS
    return bits - last_bits + (last_bits != 0)


def _without_cached(kind: type, state: object) -> object:
    """What a `cached_property` leaves in an object's state follows from the rest."""
    if not isinstance(state, dict):
        return state
    kept = {
        name: value
        for name, value in state.items()
        if not isinstance(getattr(kind, str(name), None), cached_property)
    }
    return kept or None  # as for an object that never had a state


def _is_special(name: str) -> bool:
    """Such as `__file__`."""
    return name.startswith("__") and name.endswith("__")


def _is_special_member(cls: type, name: str) -> bool:
    """An enumeration also reserves names such as `_member_map_`."""
    is_reserved = issubclass(cls, Enum) and name.startswith("_") and name.endswith("_")
    return is_reserved or _is_special(name)


def _is_written_in(cls: type, name: str) -> bool:
    code = getattr(inspect.unwrap(vars(cls)[name]), "__code__", None)
    return isinstance(code, CodeType) and code.co_qualname == f"{cls.__qualname__}.{name}"


def _public_name(value: object, name: str) -> str:
    """With its modules, but not the private ones, which change between a library's versions."""
    package, *modules = str(getattr(value, "__module__", "")).split(".")
    public = [module for module in modules if not module.startswith("_")]
    return ".".join([package.lstrip("_"), *public, name])


def _enclosed_variables(function: FunctionType) -> dict[str, object]:
    variables = {}
    for name, cell in zip(function.__code__.co_freevars, function.__closure__ or (), strict=True):
        with suppress(ValueError):  # it has no value yet
            variables[name] = cell.cell_contents
    return variables


def _global_names(code: CodeType) -> list[str]:
    names = set()
    for each in _nested_code(code):
        for instruction in dis.get_instructions(each):
            if instruction.opname in ("LOAD_GLOBAL", "LOAD_NAME"):
                names.add(instruction.argval)
    return sorted(names)


def _nested_code(code: CodeType) -> Iterator[CodeType]:
    """The code itself, and that of all functions, classes and comprehensions within it."""
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _nested_code(constant)


def _imported(definition: _Definition, function: FunctionType) -> Iterator[object]:
    """What the import statements within a function give."""
    for node in ast.walk(definition):
        if isinstance(node, ast.Import | ast.ImportFrom):
            names: dict[str, object] = {}
            with suppress(Exception):  # then the function will say so itself, if it gets there
                statement = compile(ast.Module([node], []), "<import>", "exec")
                exec(statement, function.__globals__, names)
            yield from names.values()


def _bytecode(code: CodeType) -> list[object]:
    """For code without a source. It differs between versions of Python."""
    constants = [_bytecode(each) if isinstance(each, CodeType) else each for each in code.co_consts]
    names = code.co_names, code.co_varnames, code.co_freevars
    arguments = code.co_argcount, code.co_kwonlyargcount
    return [code.co_code, code.co_exceptiontable, constants, names, arguments]


@lru_cache(maxsize=1024)
def _definition(code: CodeType) -> _Definition | None:
    """The syntax tree of some code, if its file or its notebook's cell still has it."""
    linecache.checkcache(code.co_filename)
    source = "".join(linecache.getlines(code.co_filename))
    with warnings.catch_warnings(action="ignore"), suppress(SyntaxError, ValueError):
        module = ast.parse(source)
        for statement in module.body:
            candidates = [node for node in ast.walk(statement) if _may_define(node, code)]
            if not candidates:
                continue
            # The file may have been edited since it was run. A notebook compiles each statement
            # alone, which can give other code than the whole does.
            if _compiles_to(module, code) or _compiles_to(ast.Module([statement], []), code):
                return candidates[-1]  # the innermost of nested lambdas
    return None


def _may_define(node: ast.AST, code: CodeType) -> TypeGuard[_Definition]:
    if isinstance(node, ast.FunctionDef):
        first_line = node.decorator_list[0].lineno if node.decorator_list else node.lineno
        return (node.name, first_line) == (code.co_name, code.co_firstlineno)
    if isinstance(node, ast.Lambda) and code.co_name == "<lambda>":
        # A line may have several, so one of the code's instructions must come from this one.
        body = node.body
        start = body.lineno, body.col_offset
        end = body.end_lineno, body.end_col_offset
        for line, last_line, column, last_column in code.co_positions():
            if last_column and start <= (line, column) and (last_line, last_column) <= end:
                return True
    return False


def _compiles_to(module: ast.Module, code: CodeType) -> bool:
    # A notebook allows `await` in a cell, and remembers an earlier cell's import from __future__.
    remembered = code.co_flags & __future__.annotations.compiler_flag
    flags = remembered | ast.PyCF_ALLOW_TOP_LEVEL_AWAIT
    compiled = compile(module, code.co_filename, "exec", flags, dont_inherit=True)
    return code in _nested_code(compiled)


def _syntax_text(definition: _Definition) -> str:
    """Its parameters and its body. The defaults count as objects instead."""
    given = definition.args
    parameters = [given.posonlyargs, given.args, given.vararg, given.kwonlyargs, given.kwarg]
    return _node_text([parameters, _body(definition)])


def _body(definition: _Definition) -> Sequence[ast.AST]:
    return [definition.body] if isinstance(definition, ast.Lambda) else definition.body


def _node_text(node: object) -> str:
    """`ast.dump` gives another text in each version of Python."""
    if isinstance(node, list):
        return "[" + ",".join(_node_text(each) for each in node if not _is_idle(each)) + "]"
    if not isinstance(node, ast.AST):
        return ascii(node)
    fields = [
        f"{name}={_node_text(value)}"
        for name, value in ast.iter_fields(node)
        if name not in _IDLE_FIELDS and value not in (None, [])
    ]
    return f"{type(node).__name__}({','.join(fields)})"


def _is_idle(node: object) -> bool:
    """Whether it is a docstring, or another statement that is only a constant."""
    return isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant)
