"""The three kinds of domino weights: a matrix, a listing, and a random law from rules.py.

Each is immutable, and is identified by its `text`. That is the SPEC of --domino-weights, unless
there are too many numbers for it: then it has their hash in their place.

The diamond of rank N is cut into N x N *cells*. Cell (n, v) is the 2 x 2 block whose white squares
are the sites v - 1 and v of level n. Each of its four sides can hold one domino:

         N          The S and the W cover site v - 1, and the N and the E site v.
       W   E        Every domino belongs to exactly one cell.
         S          Cell (N, N) is the diamond's top block, and cell (1, 1) its bottom block.
"""

import hashlib
import re
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Self, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ktile.diamond import E, Floats, Ints, Mask, N, S, W
from ktile.errors import ParameterError, quoted
from ktile.model.rules import Rule
from ktile.numerals import number_text

# Up to this many numbers are kept as fractions, and written into headers and commands. More are
# kept as doubles. This decides which tiling a seed gives, so it can never change.
MOST_EXACT_NUMBERS = 1024

FORMS = (
    "two-periodic:A, two-periodic:A,BIAS, gamma:ALPHA,BETA, lognormal:MU,SIGMA, uniform:LOW,HIGH, "
    "choice:V1,V2,..., a file's name or a matrix"
)
HASH_MARK = ":sha256="
TYPE_LETTERS = ".NSEWHV"  # H and V leave the type to the geometry
HORIZONTAL = TYPE_LETTERS.index("H")
VERTICAL = TYPE_LETTERS.index("V")
TYPE_WORDS = ("north", "south", "east", "west", "horizontal", "vertical")

_NUMBERED_TYPE = re.compile(r"\+?0*([1-4])(?:[.,]0*)?(?:e[-+]?0+)?")  # 2, 2.0 or 2.000e+00


def type_code(given: object) -> int:
    """The place in TYPE_LETTERS of a letter, a word, or a number from 1 to 4; else 0."""
    text = str(given).strip().lower()
    for code, word in enumerate(TYPE_WORDS, 1):
        if text in (word, word[0]):
            return code
    numbered = _NUMBERED_TYPE.fullmatch(text)
    return int(numbered[1]) if numbered else 0


def unknown_type(given: object) -> str:
    """Why a `type_code` is 0."""
    return f"the type must be N, S, E, W, H or V, not {quoted(given)}"


class Source(NamedTuple):
    """The file that numbers were read from, and the hash of its bytes if that is known."""

    name: str
    sha256: str | None


@dataclass(frozen=True)
class _Numbers:
    """`numbers` is a table of Fractions if it is small, and otherwise of doubles."""

    text: str
    numbers: NDArray[Any] = field(compare=False, repr=False)
    source: Source | None = field(default=None, compare=False)

    def __post_init__(self) -> None:
        self.numbers.flags.writeable = False

    @property
    def is_small(self) -> bool:
        return self.numbers.size <= MOST_EXACT_NUMBERS

    def __reduce__(self) -> tuple[type[Self], tuple[Any, ...]]:
        return type(self), (self.text, self.numbers, self.source)  # so that copies are read-only


@dataclass(frozen=True)
class Matrix(_Numbers):
    """Cells [[N, E], [W, S]], with the diamond's top cell first. A small matrix repeats."""

    # The shape that was given, if it had an odd side and so was written twice.
    repeated_from: tuple[int, int] | None = field(default=None, compare=False)

    @classmethod
    def of(cls, numbers: NDArray[Any]) -> Self:
        """From numbers that have been checked."""
        if numbers.size > MOST_EXACT_NUMBERS:
            return cls(_hashed("matrix", numbers), numbers)
        rows = (",".join(map(number_text, row)) for row in numbers)
        return cls("matrix:" + ";".join(rows), numbers)

    @property
    def cells(self) -> tuple[int, int]:
        """How many cells it has down and across."""
        rows, columns = self.numbers.shape
        return rows // 2, columns // 2

    def label(self) -> str:
        if not self.text.startswith("matrix"):  # a named family
            return self.text
        down, across = self.cells
        return f"matrix of {down} x {across} cells"


@dataclass(frozen=True)
class Listing(_Numbers):
    """Rows (x, y, type, weight), with a domino's lower-left square. Unlisted dominoes weigh 1."""

    @classmethod
    def of(cls, numbers: NDArray[Any]) -> Self:
        """From numbers that have been checked. Their order does not matter."""
        x, y, kind, _ = numbers.T.astype(float)
        numbers = numbers[np.lexsort((kind, y, x))]
        if numbers.size > MOST_EXACT_NUMBERS:
            return cls(_hashed("dominoes", numbers), numbers)
        rows = (
            f"{x},{y},{TYPE_LETTERS[int(kind)]},{number_text(weight)}"
            for x, y, kind, weight in numbers
        )
        return cls("dominoes:" + ";".join(rows), numbers)

    def label(self) -> str:
        return f"{len(self.numbers):,} listed"


DominoWeights: TypeAlias = Matrix | Listing | Rule


def large_numbers(weights: DominoWeights | None) -> Floats | None:
    """The numbers that are too many for the text, which a stored file must hold beside it."""
    if isinstance(weights, Matrix | Listing) and not weights.is_small:
        return weights.numbers
    return None


def _hashed(kind: str, numbers: Floats) -> str:
    digest = hashlib.sha256(b"%d,%d;" % numbers.shape)
    digest.update(np.ascontiguousarray(numbers, "<f8").data)
    return f"{kind}{HASH_MARK}{digest.hexdigest()}"


class Places(NamedTuple):
    """For each listed domino, its type and its cell (n, v)."""

    types: Ints
    n: Ints
    v: Ints


def places_of(listing: Listing, rank: int) -> Places:
    """Refuses a domino that the diamond does not have, or that is listed twice."""
    x, y, stated = listing.numbers[:, :3].astype(np.int64).T

    def refuse_first(is_bad: Mask, cause: str) -> None:
        if is_bad.any():
            row = is_bad.argmax()
            domino = f"({x[row]}, {y[row]}, {TYPE_LETTERS[stated[row]]})"
            raise ParameterError(f"the domino {domino} of the domino weights {cause}")

    is_horizontal = np.isin(stated, (N, S, HORIZONTAL))
    starts_white = (y - x + rank) % 2 == 1
    types = np.where(is_horizontal, np.where(starts_white, S, N), np.where(starts_white, W, E))
    is_by_direction = np.isin(stated, (HORIZONTAL, VERTICAL))
    refuse_first(
        ~is_by_direction & (stated != types),
        f"has the wrong type for its lower-left square at rank {rank}; H or V fits any square",
    )

    white_x = x + (types == N)
    white_y = y + (types == E)
    n = (white_y - white_x + rank + 1) // 2
    site = (white_y + white_x + rank + 1) // 2
    v = site + starts_white  # a cell has the S and the W of its lower site
    is_outside = (n < 1) | (n > rank) | (v < 1) | (v > rank)
    refuse_first(is_outside, f"lies outside the diamond of rank {rank}")

    one_number_each = (types * (rank + 1) + n) * (rank + 1) + v
    _, first_rows = np.unique(one_number_each, return_index=True)
    is_repeated = np.ones(len(types), bool)
    is_repeated[first_rows] = False
    refuse_first(is_repeated, "is listed twice")
    return Places(types, n, v)
