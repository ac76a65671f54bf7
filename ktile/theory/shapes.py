"""Partitions and skew shapes. A partition is a falling tuple, and may end in zeros."""

import json
import re
from collections.abc import Sequence
from itertools import islice, pairwise, zip_longest
from typing import Any, TypeAlias

from ktile import limits
from ktile.errors import ParameterError, quoted
from ktile.numerals import whole_number
from ktile.tiling.interlacing import is_list

Partition: TypeAlias = tuple[int, ...]
Partitions: TypeAlias = tuple[Partition, ...]  # one for each color

_LONGEST_PART = 9  # digits; a longer part is refused before it is read as a number
_NESTED = re.compile(r"\s*[\[(]\s*[\[(]")  # two brackets open
_SLASHED_PAIR = re.compile(r"(\[[^][]*\])/(\[[^][]*\])")  # [2,2]/[1]


def is_partition(parts: Sequence[int]) -> bool:
    return all(part >= below for part, below in pairwise([*parts, 0]))


def padded(partition: Partition, rows: int) -> Partition:
    """The same partition with exactly this many parts; it must have no more that are positive."""
    zeros = (0,) * (rows - len(partition))
    return (*partition[:rows], *zeros)


def conjugate(partition: Partition) -> Partition:
    """The columns' heights."""
    heights: list[int] = []
    for height in range(len(partition), 0, -1):
        columns_this_high = partition[height - 1] - len(heights)
        heights += [height] * columns_this_high
    return tuple(heights)


def contains(outer: Partition, inner: Partition) -> bool:
    return all(big >= small for big, small in zip_longest(outer, inner, fillvalue=0))


def interlace(outer: Partition, inner: Partition) -> bool:
    """Whether outer / inner is a horizontal strip: outer[0] >= inner[0] >= outer[1] >= ..."""
    return contains(outer, inner) and contains(inner, outer[1:])


def cointerlace(outer: Partition, inner: Partition) -> bool:
    """Whether outer / inner is a vertical strip."""
    return interlace(conjugate(outer), conjugate(inner))


def read_shapes(given: Any) -> tuple[Partitions, Partitions]:
    """The outer and the inner partitions of a list of shapes, one for each color.

    The list may be text: "3,1 2,2/1", or "[[3,1],[2]]" as Sage's LLT functions take it.
    """
    if isinstance(given, str):
        words = _words(given)
        holds_all_shapes = len(words) == 1 and is_nested(given)
        given = _nested_lists(given) if holds_all_shapes else words
    if not is_list(given):
        raise ParameterError(f"shapes must be a list like [[3, 1], [2]], not {quoted(given)}")
    shapes = [_read_shape(one) for one in islice(given, limits.COLORS + 1)]
    if not 1 <= len(shapes) <= limits.COLORS:
        raise ParameterError(f"the number of shapes must be between 1 and {limits.COLORS}")
    outer, inner = zip(*shapes, strict=True)
    return outer, inner


def is_nested(text: str) -> bool:
    """Whether this is a list of lists, as in Sage."""
    return _NESTED.match(text) is not None


def parse_shape(text: str) -> tuple[Partition, Partition]:
    """Read 3,1 or 2,2/1 or Sage's [[2,2],[1]] as (outer, inner). The empty shape is 0."""
    if is_nested(text):
        return _read_shape(_nested_lists(text))
    outer, _, inner = text.partition("/")
    return _skew_shape(_parse_partition(outer, text), _parse_partition(inner, text), text)


def _words(text: str) -> list[str]:
    """Split at the spaces, but not at those that are within a shape."""
    text = re.sub(r"([,/\[(])\s+", r"\1", text)  # after a comma, a slash or an opening bracket
    text = re.sub(r"\s+([,/\])])", r"\1", text)  # before a comma, a slash or a closing bracket
    return text.split()


def _nested_lists(text: str) -> Any:
    """Read brackets or parentheses as lists, in which [2,2]/[1] is the pair [[2,2],[1]]."""
    compact = re.sub(r"\s*([][,/])\s*", r"\1", text.replace("(", "[").replace(")", "]"))
    compact = _SLASHED_PAIR.sub(r"[\1,\2]", compact.replace(",]", "]"))
    try:
        return json.loads(compact)
    except (ValueError, RecursionError):
        raise ParameterError(
            f"in Sage's notation, shapes are written like [[2,2],[1]], not {quoted(text)}"
        ) from None


def _read_shape(given: Any) -> tuple[Partition, Partition]:
    if isinstance(given, str):
        return parse_shape(given)
    entries = _entries(given)
    if not any(map(is_list, entries)):
        return _read_partition(entries), ()
    if len(entries) != 2:
        raise ParameterError(f"a skew shape is a pair [outer, inner], not {quoted(given)}")
    outer, inner = (_read_partition(_entries(one)) for one in entries)
    return _skew_shape(outer, inner, given)


def _entries(given: Any) -> list[Any]:
    if not is_list(given):
        raise ParameterError(f"a shape is a list like [3, 1] or [[2, 2], [1]], not {quoted(given)}")
    entries = list(islice(given, limits.LLT_CELLS + 1))
    if len(entries) > limits.LLT_CELLS:
        raise ParameterError(f"a shape has more rows than the limit of {limits.LLT_CELLS:,} cells")
    return entries


def _read_partition(entries: list[Any]) -> Partition:
    parts = [whole_number("a part of a shape", entry, 0) for entry in entries]
    return _without_zeros(parts, entries)


def _without_zeros(parts: list[int], typed: object) -> Partition:
    if not is_partition(parts):
        raise ParameterError(f"the parts of the shape {quoted(typed)} must not increase")
    return tuple(part for part in parts if part)


def _skew_shape(outer: Partition, inner: Partition, typed: object) -> tuple[Partition, Partition]:
    if not contains(outer, inner):
        raise ParameterError(f"in the shape {quoted(typed)} the inner partition sticks out")
    return outer, inner


def _parse_partition(text: str, typed: str) -> Partition:
    text = text.strip()
    ends = text[:1] + text[-1:]
    if ends in ("()", "[]"):
        text = text[1:-1].strip()
    words = [word.strip() for word in text.removesuffix(",").split(",")] if text else []
    if not all(re.fullmatch("[0-9]+", word) for word in words):
        raise ParameterError(f"a shape is written like 3,1 or 2,2/1, not {quoted(typed)}")
    if any(len(word) > _LONGEST_PART for word in words):
        raise ParameterError(
            f"the shape {quoted(typed)} has a part past the limit of {limits.LLT_CELLS:,} cells"
        )
    return _without_zeros([int(word) for word in words], typed)
