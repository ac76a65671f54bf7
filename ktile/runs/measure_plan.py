"""A run of a user's own function: what it stores, and how the function is called."""

import traceback
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any, ClassVar, Self, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ktile import limits
from ktile.diamond import Window
from ktile.errors import KTileError, ParameterError, quoted
from ktile.model import Model
from ktile.numerals import whole_number
from ktile.phrases import abbreviated
from ktile.runs.plan import Arrays, window_text
from ktile.shuffle.batches import tilings
from ktile.tiling import KTiling

Function: TypeAlias = Callable[[KTiling], ArrayLike]

# Truth values, integers, and real and complex numbers, in the sizes that every machine has.
_BYTES_BY_KIND = {"b": (1,), "i": (1, 2, 4, 8), "u": (1, 2, 4, 8), "f": (2, 4, 8), "c": (8, 16)}
_NARROWEST_TYPE = np.dtype(bool)
_ROUNDING_STEPS = 1000  # of a float's last digit, by which two machines' results may differ
_LONGEST_CAUSE = 200  # characters of the function's own exception
_PACKAGE = Path(__file__).parents[1]


@dataclass(frozen=True)
class MeasurePlan:
    """A function of the samples of a model. Build one with `MeasurePlan.of`."""

    KIND: ClassVar[str] = "measurement"
    HEADER_KEYS: ClassVar[tuple[str, ...]] = ("crop", "shape", "runs")

    model: Model
    crop: Window | None
    name: str
    source: str | None = None  # as "my.py:function", if it was given so
    shape: tuple[int, ...] | None = None  # of one value; None until a sample has told
    dtype: np.dtype[Any] = _NARROWEST_TYPE  # the narrowest that holds all values so far
    function: Function | None = field(default=None, compare=False)  # which no file holds

    @classmethod
    def of(cls, function: Function, model: Model, crop: object, source: str | None = None) -> Self:
        if not callable(function):
            raise ParameterError(
                f"the first argument must be a function of a tiling, not {quoted(function)}"
            )
        whole_number("rank", model.rank, 1, limits.RANK)
        window = None if crop is None else Window.of(crop)
        if window and not window.meets(model.rank):
            raise ParameterError(
                f"the crop {window_text(window)} lies outside the diamond of rank {model.rank}"
            )
        return cls(model, window, _name_of(function), source, function=function)

    @classmethod
    def from_header(cls, model: Model, header: Mapping[str, Any]) -> Self:
        dtype = np.dtype(str(header["note_dtype"]))
        if not _is_number_type(dtype):
            raise ValueError(f"values of the type {dtype}")
        return cls(
            model=model,
            crop=None if header["crop"] is None else Window.of(header["crop"]),
            name=str(header["note_function"]),
            source=None if header["note_source"] is None else str(header["note_source"]),
            shape=tuple(whole_number("a side of the shape", side, 0) for side in header["shape"]),
            dtype=dtype,
        )

    def json(self) -> dict[str, Any]:
        """The keys that start with "note" may change when a run is extended."""
        return self.model.json() | {
            "crop": None if self.crop is None else list(self.crop),
            "shape": list(self.shape or ()),
            "note_dtype": self.dtype.str,
            "note_function": self.name,
            "note_source": self.source,
        }

    def difference(self, other: "MeasurePlan") -> str:
        """The first parameter that differs, as "t = 0.2, not 0.5"; empty if there is none."""
        if self.model != other.model:
            return self.model.difference(other.model)
        if self.crop != other.crop:
            mine, theirs = (
                window_text(crop) if crop else "none" for crop in (self.crop, other.crop)
            )
            return f"crop = {quoted(mine)}, not {quoted(theirs)}"
        if None not in (self.shape, other.shape) and self.shape != other.shape:
            return f"values of the shape {self.shape}, not {other.shape}"
        return ""

    def after(self, batch: Arrays) -> Self:
        """The plan once a batch has shown the values' shape, and perhaps a wider type."""
        values = batch["values"]
        self.check_shape(values.shape[1:], int(batch["seeds"][0]))
        dtype = np.result_type(self.dtype, values.dtype).newbyteorder("<")
        return replace(self, shape=values.shape[1:], dtype=dtype)

    def check_shape(self, shape: tuple[int, ...], seed: int) -> None:
        if self.shape not in (None, shape):
            raise KTileError(
                f"{self.name} returned the shape {shape} for the sample with seed {seed}, "
                f"and {self.shape} for those before"
            )


def evaluate(
    plan: MeasurePlan, seeds: Sequence[int], backend: str
) -> tuple[Arrays, KTileError | None]:
    """The function's values up to the first sample on which it fails, and that failure."""
    values = []
    failure = None
    for tiling in tilings(plan.model, seeds, crop=plan.crop, threads=1, backend=backend):
        assert tiling.seed is not None
        try:
            value = _value(plan, tiling)
            plan.check_shape(value.shape, tiling.seed)
        except KTileError as error:
            failure = error
            break
        if plan.shape is None:
            plan = replace(plan, shape=value.shape)
        values.append(value)
        del tiling  # or it would lie in memory beside the next one
    arrays = {"seeds": np.array(seeds[: len(values)], "<i8"), "values": np.array(values)}
    return arrays, failure


def _value(plan: MeasurePlan, tiling: KTiling) -> NDArray[Any]:
    assert plan.function is not None
    try:
        returned = plan.function(tiling)
    except (Exception, SystemExit) as error:
        raise KTileError(
            f"{plan.name} failed on the sample with seed {tiling.seed}: {error_text(error)}"
        ) from error

    try:
        value = np.array(returned)  # a copy, since the function may fill the same array again
    except (ValueError, TypeError):  # such as for lists of unequal lengths
        value = np.array(None)
    if _has_mask(returned):
        advice = "fill in what is masked"
    elif not _is_number_type(value.dtype):
        advice = "it must return a float, an int of at most 64 bits, or an array of them"
    else:
        return value
    raise KTileError(
        f"{plan.name} returned the {type(returned).__name__} {quoted(returned)} "
        f"for the sample with seed {tiling.seed}: {advice}"
    )


def _has_mask(returned: object) -> bool:
    """`np.array` would drop the mask, and keep whatever lay under it."""
    entries = returned if isinstance(returned, list | tuple) else [returned]
    return any(issubclass(kind, np.ma.MaskedArray) for kind in set(map(type, entries)))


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


def first_disagreement(one: Arrays, other: Arrays) -> int | None:
    """The seed of a sample that both have, and whose values differ by more than rounding."""
    seeds, rows, other_rows = np.intersect1d(one["seeds"], other["seeds"], return_indices=True)
    values = one["values"][rows]
    other_values = other["values"][other_rows]
    inexact = [each.dtype for each in (values, other_values) if each.dtype.kind in "fc"]
    if inexact:
        last_digit = max(float(np.finfo(dtype).eps) for dtype in inexact)
        tolerance = min(_ROUNDING_STEPS * last_digit, last_digit**0.5)
        agrees = np.isclose(values, other_values, rtol=tolerance, atol=0, equal_nan=True)
    else:
        agrees = values == other_values
    differing = seeds[~agrees.all(axis=tuple(range(1, agrees.ndim)))]
    return int(differing[0]) if len(differing) else None


def _is_number_type(dtype: np.dtype[Any]) -> bool:
    return dtype.itemsize in _BYTES_BY_KIND.get(dtype.kind, ())


def _name_of(function: object) -> str:
    if isinstance(function, partial):
        return _name_of(function.func)
    return str(getattr(function, "__name__", type(function).__name__))
