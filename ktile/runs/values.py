"""What a user's function may return, and how the values of many samples make one array.

A value is a number, an array, or a dictionary of those. The values of a dictionary are kept as an
array of records, with a field for each key. Fields are always matched by name, never by position,
so the order of a dictionary's keys may change from sample to sample.
"""

import sys
from collections.abc import Collection, Iterator, Mapping, Sequence
from fractions import Fraction
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ktile import limits
from ktile.errors import quoted
from ktile.files.archive import npy_header_fits
from ktile.numerals import whole_number

NO_KEY = ""  # under which a value that is no dictionary counts as one field
Fields: TypeAlias = dict[str, NDArray[Any]]  # of one sample or of many, by key
Shapes: TypeAlias = dict[str, tuple[int, ...]]  # of one sample's fields

# Truth values, integers, and real and complex numbers, in the sizes that every machine has.
_BYTES_BY_KIND = {"b": (1,), "i": (1, 2, 4, 8), "u": (1, 2, 4, 8), "f": (2, 4, 8), "c": (8, 16)}
_TYPE_WITH_LONGEST_NAME = "<c16"
_ROUNDING_STEPS = 1000  # of a float's last digit, by which two machines' results may differ


class UnfitValueError(Exception):
    """Its arguments are what the function returned, in words, and what to do about it."""


def read_value(returned: object) -> Fields:
    """A copy, since the function may fill the same array again."""
    if not isinstance(returned, Mapping):
        return {NO_KEY: _numbers(returned, place="")}
    if not returned:
        raise UnfitValueError("an empty dictionary", "it must have a key")
    fields = {}
    for key, entry in returned.items():
        if not _is_name(key):
            raise UnfitValueError(
                f"the {type(key).__name__} {quoted(key)} as a key",
                "a key must be a string of printable characters, and not empty",
            )
        place = f" under the key {quoted(key)}"
        numbers = _numbers(entry, place)
        if numbers.size == 0:
            raise UnfitValueError(f"an empty array{place}", "each key must have a number")
        fields[str.__str__(key)] = numbers  # the bare text, even of a member of an Enum
    return fields


def _is_name(key: object) -> bool:
    return isinstance(key, str) and key != NO_KEY and key.isprintable()


def _numbers(entry: object, place: str) -> NDArray[Any]:
    advice = "it must return a float, a Fraction, an int of at most 64 bits, or an array of them"
    try:
        numbers = np.array(entry)
        if numbers.dtype == object:
            numbers = _with_fractions_as_floats(numbers)
    except OverflowError:
        # Such a number may have too many digits even to be quoted.
        what = f"a Fraction too large or too small for a float{place}"
        raise UnfitValueError(what, "return its logarithm") from None
    except (ValueError, TypeError):  # such as for lists of unequal lengths
        numbers = np.array(None)
    if _has_mask(entry):
        advice = "fill in what is masked"
    elif _is_number_type(numbers.dtype):
        return numbers
    raise UnfitValueError(f"the {type(entry).__name__} {quoted(entry)}{place}", advice)


def _with_fractions_as_floats(objects: NDArray[Any]) -> NDArray[Any]:
    entries = [_float(entry) if isinstance(entry, Fraction) else entry for entry in objects.flat]
    return np.array(entries).reshape(objects.shape)


def _float(fraction: Fraction) -> float:
    """Python itself refuses only one that is too large, and takes a tiny one for 0."""
    number = float(fraction)
    if fraction and abs(number) < sys.float_info.min:
        raise OverflowError
    return number


def _has_mask(entry: object) -> bool:
    """`np.array` would drop the mask, and keep whatever lay under it."""
    entries = entry if isinstance(entry, list | tuple) else [entry]
    return any(issubclass(kind, np.ma.MaskedArray) for kind in set(map(type, entries)))


def _is_number_type(dtype: np.dtype[Any]) -> bool:
    return dtype.itemsize in _BYTES_BY_KIND.get(dtype.kind, ())


def check_storable(value: Fields) -> None:
    """The names of the fields stand in the array's header, of which `numpy.load` reads little."""
    widest = [(key, _TYPE_WITH_LONGEST_NAME, numbers.shape) for key, numbers in value.items()]
    if not npy_header_fits(widest, (limits.SAMPLES,)):
        raise UnfitValueError(
            "more or longer keys than numpy.load can read",
            "put numbers that belong together into one array",
        )


def stacked(samples: Sequence[Fields]) -> NDArray[Any]:
    """The array [sample, ...] of values that all have the same `Shapes`."""
    if not samples or NO_KEY in samples[0]:
        return np.array([fields[NO_KEY] for fields in samples])
    columns = {key: np.array([fields[key] for fields in samples]) for key in samples[0]}
    record = [(key, column.dtype, column.shape[1:]) for key, column in columns.items()]
    values = np.empty(len(samples), record)
    for key, column in columns.items():
        values[key] = column
    return values


def fields_of(values: NDArray[Any]) -> Fields:
    """Each field of the array [sample, ...], as an array [sample, ...] of numbers."""
    if values.dtype.names is None:
        return {NO_KEY: values}
    return {key: values[key] for key in values.dtype.names}


def value_columns(values: NDArray[Any]) -> Iterator[tuple[str, NDArray[Any]]]:
    """Real columns from [sample, ...], named as in "gap", "value_0_2" or "gap_imaginary_1"."""
    fields = fields_of(values)
    taken = set(fields)
    for key, field in fields.items():
        numbers = field.view(np.uint8) if field.dtype == bool else field
        stem = "value" if key == NO_KEY else key
        parts = {stem: numbers.real}
        if np.iscomplexobj(numbers):
            parts[f"{stem}_imaginary"] = numbers.imag
        for part_name, part in parts.items():
            for index in np.ndindex(part.shape[1:]):
                name = "_".join([part_name, *map(str, index)])
                if name != key:  # the entry 0 of "a" gives way to a key "a_0"
                    name = unused_name(name, taken)
                taken.add(name)
                yield name, part[:, *index]


def unused_name(name: str, taken: Collection[str]) -> str:
    while name in taken:
        name = f"value_{name}"
    return name


def shapes_of(values: NDArray[Any]) -> Shapes:
    return {key: field.shape[1:] for key, field in fields_of(values).items()}


def contrast(one: Shapes, other: Shapes) -> tuple[str, str]:
    """The first thing in which two kinds of value differ, in words for each of them."""
    if (NO_KEY in one) != (NO_KEY in other):
        words = ("no dictionary", "a dictionary")
        return words if NO_KEY in one else (words[1], words[0])
    for key in one | other:
        if key not in one:
            return f"no key {quoted(key)}", f"the key {quoted(key)}"
        if key not in other:
            return f"the key {quoted(key)}", "no such key"
    key = next(key for key in one if one[key] != other[key])
    place = "" if key == NO_KEY else f" under the key {quoted(key)}"
    return f"the shape {one[key]}{place}", str(other[key])


def common_type(one: np.dtype[Any], other: np.dtype[Any]) -> np.dtype[Any]:
    """The narrowest type that holds both. Its fields are in the order of the first."""
    if one.names:
        other = np.dtype([(key, other[key]) for key in one.names])
    return np.result_type(one, other).newbyteorder("<")


def type_json(dtype: np.dtype[Any]) -> str | dict[str, str]:
    if dtype.names is None:
        return dtype.str
    return {key: dtype[key].base.str for key in dtype.names}


def type_from_json(names: Any, shapes: Mapping[str, Any] | None) -> np.dtype[Any]:
    """The inverse of `type_json`, given the shapes of the fields if there are any."""
    if shapes is None:
        return _number_type(names)
    if not (shapes and all(map(_is_name, shapes))):
        raise ValueError("the fields have no proper names")
    return np.dtype([(key, _number_type(names[key]), read_shape(shapes[key])) for key in shapes])


def read_shape(sides: Any) -> tuple[int, ...]:
    return tuple(whole_number("a side of the shape", side, 0) for side in sides)


def _number_type(name: object) -> np.dtype[Any]:
    dtype = np.dtype(str(name))
    if not _is_number_type(dtype):
        raise ValueError(f"values of the type {dtype}")
    return dtype


def agreeing_rows(one: NDArray[Any], other: NDArray[Any]) -> NDArray[np.bool_]:
    """For two arrays of the same samples: which have the same value, but for rounding."""
    if shapes_of(one) != shapes_of(other):
        return np.zeros(len(one), bool)
    agreeing = np.ones(len(one), bool)
    other_fields = fields_of(other)
    for key, field in fields_of(one).items():
        agreeing &= _agree(field, other_fields[key]).all(axis=tuple(range(1, field.ndim)))
    return agreeing


def _agree(one: NDArray[Any], other: NDArray[Any]) -> NDArray[np.bool_]:
    inexact = [each.dtype for each in (one, other) if each.dtype.kind in "fc"]
    if not inexact:
        return np.asarray(one == other)
    last_digit = max(float(np.finfo(dtype).eps) for dtype in inexact)
    tolerance = min(_ROUNDING_STEPS * last_digit, last_digit**0.5)
    return np.asarray(np.isclose(one, other, rtol=tolerance, atol=0, equal_nan=True))
