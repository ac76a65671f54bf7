"""Partitions and skew shapes. A partition is a falling tuple, and may end in zeros."""

import re
from collections.abc import Sequence
from itertools import pairwise, zip_longest
from typing import TypeAlias

from ktile import limits
from ktile.errors import ParameterError, quoted

Partition: TypeAlias = tuple[int, ...]
Partitions: TypeAlias = tuple[Partition, ...]  # one for each color

_LONGEST_PART = 9  # digits; a longer part is refused before it is read as a number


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


def parse_shape(text: str) -> tuple[Partition, Partition]:
    """Read 3,1 or 2,2/1 as (outer, inner). The empty shape is 0."""
    outer, _, inner = text.partition("/")
    shape = _parse_partition(outer, text), _parse_partition(inner, text)
    if not contains(*shape):
        raise ParameterError(f"in the shape {quoted(text)} the inner partition sticks out")
    return shape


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
    parts = [int(word) for word in words]
    if not is_partition(parts):
        raise ParameterError(f"the parts of the shape {quoted(typed)} must not increase")
    return tuple(part for part in parts if part)
