"""A user's own function of many samples: `ktile.measure`, and the plan of such a run."""

import math
import time
from collections.abc import Callable, Generator, Iterable, Iterator, Mapping, Sequence
from concurrent.futures import Executor
from contextlib import closing
from dataclasses import dataclass, field, replace
from functools import partial
from html import escape
from itertools import islice
from pathlib import Path
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import DTypeLike, NDArray

from ktile import limits
from ktile.diamond import Window
from ktile.errors import FileError, KTileError, ParameterError, quoted
from ktile.files.inputs import load_domino_weights
from ktile.files.paths import PathLike, user_path
from ktile.model import Model
from ktile.model.diagonal_weights import WeightsLike
from ktile.model.parameters import DominoWeightsLike
from ktile.numerals import Number, ranges_text, whole_number
from ktile.phrases import plural, printable
from ktile.runs import estimates
from ktile.runs.fingerprint import fingerprint, keep_fingerprint
from ktile.runs.functions import FileFunction, Function, error_text
from ktile.runs.plan import (
    ArrayLayout,
    Arrays,
    Batch,
    BatchLostError,
    Columns,
    Draw,
    Plan,
    Tally,
    window_text,
)
from ktile.runs.runner import Job, UnfinishedError
from ktile.runs.storage import Result
from ktile.runs.values import (
    NO_KEY,
    Fields,
    Shapes,
    UnfitValueError,
    agreeing_rows,
    check_storable,
    common_type,
    contrast,
    fields_of,
    read_shape,
    read_value,
    shapes_of,
    stacked,
    type_from_json,
    type_json,
    value_columns,
)
from ktile.shuffle.batches import tilings
from ktile.shuffle.driver import parts_to_sample
from ktile.tiling import KTiling
from ktile.tiling.interlacing import check_diagonals, spans_in
from ktile.tiling.planes import Part

_NARROWEST_TYPE = np.dtype(bool)
_VERSION_WITH_FIELDS = 3  # and with diagonals

_FEWEST_SPOT_CHECKS = 4  # samples, however long they take
_SPOT_CHECK_SECONDS = 2.0  # after which no more are asked for
_SPREAD_SHARE = 0.1  # of the stored samples, at most, are checked beyond those four
_SPREAD_RANGE = 4, 10_000  # the fewest and the most of these
_GOLDEN_RATIO = (1 + math.sqrt(5)) / 2  # any first few of its multiples are spread evenly mod 1
_MOST_FIELDS_SHOWN = 20  # in a notebook


def measure(
    function: Function,
    rank: int,
    colors: int = 1,
    t: Number = 1,
    *,
    samples: int,
    b: WeightsLike = 1,
    c: WeightsLike = 1,
    volume: Number = 1,
    domino_weights: DominoWeightsLike = None,
    seed: int | None = None,
    crop: tuple[int, int, int, int] | None = None,
    diagonals: Iterable[int] | None = None,
    path: PathLike | None = None,
    jobs: int | None = None,
    executor: Executor | None = None,
    backend: str = "auto",
) -> NDArray[Any]:
    """Call `function` on each of `samples` tilings, and return its values as [sample, ...].

    The function takes a `KTiling`, and returns a number or an array of one fixed shape, or a
    dictionary of those. A dictionary's keys name the fields of the result, as in `values["gap"]`.

    The tilings are those that `Ensemble.sample` draws for the same `seed`, in the same order. With
    a `crop` (left, bottom, right, top), only that part of each is computed and can be read. With
    `diagonals`, only those are, and the function may read their `particles` and `partitions`.

    With a `path`, the values and the samples' seeds are checkpointed there, and the run goes on
    from what is there, provided that the function still gives the stored values. If its code or
    its constants have changed, it is first called on every stored sample again.

    If the function fails, the KTileError names the sample's seed. The values of all samples before
    it are then in the error's attribute `values`, and in the file.

    The work goes to `jobs` processes (default: the usable CPUs), or to threads if a fresh process
    cannot import the function; or else to any `concurrent.futures` `executor`, which should then
    have about `jobs` workers.
    """
    model = Model.of(rank, colors, t, b, c, load_domino_weights(domino_weights), volume)
    plan = MeasurePlan.of(function, model, crop, diagonals=diagonals)
    job = Job.of(plan, samples, seed, None if path is None else user_path(path), backend)
    try:
        values = job.finish(jobs, executor).arrays["values"]
    except UnfinishedError as error:
        raise _with_values(error, job) from error.__cause__
    finally:
        keep_fingerprint(function, plan.fingerprint)
    return values[:samples]  # the file may hold more


class UnfinishedMeasurementError(KTileError):
    """It carries the values of the samples before the failure, since there may be no file."""

    values: NDArray[Any]


def _with_values(unfinished: UnfinishedError, job: "Job[MeasurePlan]") -> KTileError:
    values = unfinished.arrays.get("values", np.empty(0))
    message = str(unfinished)
    if len(values) and not job.path:
        share = f"{len(values):,} of {job.samples:,} samples"
        message += f"; this error's attribute `values` holds {share}"
    error = UnfinishedMeasurementError(message)
    error.values = values
    return error


@dataclass(frozen=True)
class MeasurePlan(Plan):
    """A function of the samples of a model. Build one with `MeasurePlan.of`."""

    KIND: ClassVar[str] = "measurement"
    HEADER_KEYS: ClassVar[tuple[str, ...]] = ("crop", "diagonals", "shape", "fields", "runs")
    HAS_USER_CODE: ClassVar[bool] = True
    ADVICE_ON_SIZE: ClassVar[str] = "read the array 'values' with numpy.load"

    model: Model
    crop: Window | None
    name: str
    fingerprint: str | None
    source: str | None = None  # as "my.py:function", if it was given so
    diagonals: tuple[int, ...] | None = None  # rising; None for all that a tiling has
    shapes: Shapes | None = None  # of one value's fields; None until a sample has told
    dtype: np.dtype[Any] = _NARROWEST_TYPE  # the narrowest that holds all values so far
    function: Function | None = field(default=None, compare=False)  # which no file holds

    @classmethod
    def of(
        cls,
        function: Function,
        model: Model,
        crop: object,
        source: str | None = None,
        diagonals: object = None,
    ) -> Self:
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
        chosen = _checked_diagonals(diagonals, model.rank, window)
        digest = _fingerprint_of(function)
        return cls(model, window, _name_of(function), digest, source, chosen, function=function)

    @classmethod
    def from_header(cls, model: Model, header: Mapping[str, Any]) -> Self:
        dtype = type_from_json(header["note_dtype"], header.get("fields"))
        no_values = np.empty((0, *read_shape(header["shape"])), dtype)
        digest = header.get("note_fingerprint")  # which earlier releases do not write
        crop = None if header["crop"] is None else Window.of(header["crop"])
        return cls(
            model=model,
            crop=crop,
            name=str(header["note_function"]),
            fingerprint=None if digest is None else str(digest),
            source=None if header["note_source"] is None else str(header["note_source"]),
            diagonals=_checked_diagonals(header.get("diagonals"), model.rank, crop),
            shapes=shapes_of(no_values),
            dtype=dtype,
        )

    @property
    def shape(self) -> tuple[int, ...]:
        """Of one sample's entry in the array of values. That of a dictionary is a single record."""
        return (self.shapes or {}).get(NO_KEY, ())

    @property
    def diagonals_text(self) -> str | None:
        """As they would be typed."""
        return None if self.diagonals is None else ranges_text(self.diagonals)

    def parts(self) -> Sequence[Part]:
        return parts_to_sample(self.model, self.crop, self.diagonals)

    def format_version(self) -> int:
        least = _VERSION_WITH_FIELDS if self.dtype.names or self.diagonals else 1
        return max(super().format_version(), least)

    def json(self) -> dict[str, Any]:
        record = self.model.json() | {
            "crop": None if self.crop is None else list(self.crop),
            "shape": list(self.shape),
            "note_dtype": type_json(self.dtype),
            "note_function": self.name,
            "note_source": self.source,
            "note_fingerprint": self.fingerprint,
        }
        if self.diagonals:
            record["diagonals"] = list(self.diagonals)
        if self.dtype.names:
            record["fields"] = {key: list(self.dtype[key].shape) for key in self.dtype.names}
        return record

    def difference(self, other: Self) -> str:
        if self.model != other.model:
            return self.model.difference(other.model)
        if self.crop != other.crop:
            mine, theirs = (
                window_text(crop) if crop else "none" for crop in (self.crop, other.crop)
            )
            return f"crop = {quoted(mine)}, not {quoted(theirs)}"
        if self.diagonals != other.diagonals:
            mine, theirs = (plan.diagonals_text or "none" for plan in (self, other))
            return f"diagonals = {quoted(mine)}, not {quoted(theirs)}"
        if self.shapes and other.shapes and self.shapes != other.shapes:
            mine, theirs = contrast(self.shapes, other.shapes)
            return f"values with {mine}, against {theirs}"
        return ""

    def layout(self, samples: int) -> dict[str, ArrayLayout]:
        return {
            "seeds": ArrayLayout(np.dtype("<i8"), (samples,), is_summed=False),
            "values": ArrayLayout(self.dtype, (samples, *self.shape), is_summed=False),
        }

    def observe(self, seeds: Sequence[int], backend: str) -> Batch:
        """The function's values up to the first sample on which it fails, and that failure."""
        plan = self
        values = []
        failure = None
        samples = tilings(
            plan.model, seeds, crop=plan.crop, diagonals=plan.diagonals, threads=1, backend=backend
        )
        for tiling in samples:
            assert tiling.seed is not None
            try:
                value = _value(plan, tiling)
                shapes = {key: numbers.shape for key, numbers in value.items()}
                plan._check_shapes(shapes, tiling.seed)
            except KTileError as error:
                failure = error
                break
            if plan.shapes is None:
                plan = replace(plan, shapes=shapes)
            values.append(value)
            del tiling  # or it would lie in memory beside the next one
        arrays = {"seeds": np.array(seeds[: len(values)], "<i8"), "values": stacked(values)}
        return Batch(arrays, failure)

    def table(self, arrays: Arrays, colors: Sequence[int] | None) -> tuple[dict[str, Any], Columns]:
        if colors is not None:
            raise ParameterError("a function's values have no colors to --show")
        header = self.model.json() | {
            "function": self.name,
            "crop": self.crop,
            "diagonals": self.diagonals,
            "shape": self.shape,
        }
        return header, value_columns(arrays["values"])

    def settings(self) -> dict[str, str]:
        crop = f"({window_text(self.crop)})" if self.crop else ""
        diagonals = f"({self.diagonals_text})" if self.diagonals else ""
        return {"function": printable(self.name), "crop": crop, "diagonals": diagonals}

    def field_difference(self, other: Self, field: str) -> str:
        """Crops and diagonals do not count, since the values are those of the whole samples.

        Whether functions of one name are the same takes a look at all ranks, in `sweeps.series`.
        """
        if self.has_same_code(other) or self.name == other.name:
            return ""
        return f"the functions {quoted(self.name)} and {quoted(other.name)}"

    def flags(self) -> list[str]:
        flags = [f"--crop={window_text(self.crop)}"] if self.crop else []
        if self.diagonals:
            flags.append(f"--diagonals={self.diagonals_text}")
        return flags

    def function_record(self) -> dict[str, str | None]:
        return {
            "function": self.name,
            "function_source": self.source,
            "fingerprint": self.fingerprint,
        }

    def after(self, batch: Arrays) -> Self:
        """The plan once a batch has shown the values' shape, and perhaps a wider type."""
        values = batch["values"]
        shapes = shapes_of(values)
        self._check_shapes(shapes, int(batch["seeds"][0]))
        earlier = values.dtype if self.shapes is None else self.dtype
        return replace(self, shapes=shapes, dtype=common_type(earlier, values.dtype))

    def merge_difference(self, other: Self) -> str:
        if self.name != other.name and not self.has_same_code(other):
            return f"function = {quoted(self.name)}, not {quoted(other.name)}"
        return self.difference(other)

    def is_intact(self) -> bool:
        return self.fingerprint is not None and _fingerprint_of(self.function) == self.fingerprint

    def may_be_intact_unseen(self) -> bool:
        # A file brings its text along, so only a constant can differ. That may be a random one,
        # but also a harmless one, such as the time of its start.
        return self.fingerprint is None or isinstance(self.function, FileFunction)

    def confirmed(self, stored: Tally[Self], path: Path, draw: Draw) -> Iterator[Arrays]:
        if not self.has_same_code(stored.plan):
            # A change may show on a single sample. The new values are the ones to keep, since
            # they may be of another type.
            yield from self._drawn_again(stored.arrays, path, draw)
            return

        # A few samples may show a change that no fingerprint sees, such as that of a data file.
        rows = _telling_rows(stored.arrays["values"])
        chosen = {name: array[rows] for name, array in stored.arrays.items()}
        deadline = time.monotonic() + _SPOT_CHECK_SECONDS
        checked = 0
        with closing(self._drawn_again(chosen, path, draw)) as batches:
            for batch in batches:
                checked += len(batch["seeds"])
                if checked >= _FEWEST_SPOT_CHECKS and time.monotonic() > deadline:
                    break
        yield stored.arrays

    def _drawn_again(self, stored: Arrays, path: Path, draw: Draw) -> Generator[Arrays, None, None]:
        """Batches of the stored samples. One with another value is refused."""
        start = 0
        try:
            with closing(draw(stored["seeds"])) as batches:
                for batch in batches:
                    rows = slice(start, start + len(batch["seeds"]))
                    expected = {name: array[rows] for name, array in stored.items()}
                    seed = _first_disagreement(expected, batch)
                    if seed is not None:
                        raise self._other_value(path, seed, expected["values"], batch["values"])
                    yield batch
                    start = rows.stop
        except BatchLostError as error:
            raise KTileError(f"cannot resume {path}: {error}") from error.__cause__

    def _other_value(
        self, path: Path, seed: int, stored: NDArray[Any], fresh: NDArray[Any]
    ) -> FileError:
        detail = ""
        if shapes_of(stored) != shapes_of(fresh):
            in_file, from_function = contrast(shapes_of(stored), shapes_of(fresh))
            detail = f" ({in_file}, against {from_function})"
        return FileError(
            f"{path} holds another value than {self.name} gives for the sample "
            f"with seed {seed}{detail}; choose another output, or remove it to start again"
        )

    def disagreement(self, arrays: Arrays, read_other: Callable[[], Arrays]) -> int | None:
        return _first_disagreement(arrays, read_other())

    def _check_shapes(self, shapes: Shapes, seed: int) -> None:
        if self.shapes is not None and shapes != self.shapes:
            now, before = contrast(shapes, self.shapes)
            raise KTileError(
                f"{self.name} returned {now} for the sample with seed {seed}, "
                f"and {before} for those before"
            )


class Measurement(Result[MeasurePlan]):
    """A function's values on some samples, as `ktile.load` reads them. NumPy takes it for those."""

    @property
    def values(self) -> NDArray[Any]:
        """[sample, ...]: what `ktile.measure` returned."""
        return self._tally.arrays["values"]

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> NDArray[Any]:
        return np.array(self.values, dtype, copy=copy)

    def _repr_html_(self) -> str:
        """For a notebook: the first fields, each with its mean and variance."""
        rows = ["<tr><th>field</th><th>mean</th><th>variance</th></tr>"]
        columns = iter(value_columns(self.values))
        for name, column in islice(columns, _MOST_FIELDS_SHOWN):
            cells = [name]
            for statistic in (estimates.mean, estimates.variance):
                cells.append(statistic(column).text_at_any_scale("\N{PLUS-MINUS SIGN}"))
            row = "".join(f"<td>{escape(cell)}</td>" for cell in cells)
            rows.append(f"<tr>{row}</tr>")
        if next(columns, None):
            rows.append("<tr><td>and more</td></tr>")
        caption = f"{self._tally.plan.name}: {plural(len(self), 'sample')}, {self.model.caption()}"
        return f"<table><caption>{escape(caption)}</caption>{''.join(rows)}</table>"


def _checked_diagonals(given: object, rank: int, crop: Window | None) -> tuple[int, ...] | None:
    """Their order has no bearing on what is sampled."""
    if given is None:
        return None
    diagonals = np.unique(check_diagonals(given, rank))
    if not len(diagonals):
        raise ParameterError("diagonals must name at least one, or be None for the whole tiling")
    if crop:
        starts, stops = spans_in(crop, rank, diagonals)
        if (starts >= stops).all():
            raise ParameterError(f"none of the diagonals crosses the crop {window_text(crop)}")
    return tuple(diagonals.tolist())


def _value(plan: MeasurePlan, tiling: KTiling) -> Fields:
    assert plan.function is not None
    try:
        returned = plan.function(tiling)
    except (Exception, SystemExit) as error:
        raise KTileError(
            f"{plan.name} failed on the sample with seed {tiling.seed}: {error_text(error)}"
        ) from error

    try:
        value = read_value(returned)
        if plan.shapes is None and NO_KEY not in value:  # later samples must have the same keys
            check_storable(value)
    except UnfitValueError as error:
        what, advice = error.args
        raise KTileError(
            f"{plan.name} returned {what} for the sample with seed {tiling.seed}: {advice}"
        ) from None
    return value


def _first_disagreement(one: Arrays, other: Arrays) -> int | None:
    """The seed of a sample that both have, and whose values differ by more than rounding."""
    seeds, rows, other_rows = np.intersect1d(one["seeds"], other["seeds"], return_indices=True)
    differing = seeds[~agreeing_rows(one["values"][rows], other["values"][other_rows])]
    return int(differing[0]) if len(differing) else None


def _fingerprint_of(function: object) -> str | None:
    return function.fingerprint() if isinstance(function, FileFunction) else fingerprint(function)


def _name_of(function: object) -> str:
    if isinstance(function, partial):
        return _name_of(function.func)
    return str(getattr(function, "__name__", type(function).__name__))


def _telling_rows(values: NDArray[Any]) -> list[int]:
    """The two ends, each field's extremes (such as a rare event), and then rows from all over."""
    count = len(values)
    rows = [0, count - 1]
    for numbers in fields_of(values).values():
        with np.errstate(all="ignore"):
            totals = numbers.real.reshape(count, numbers[0].size).sum(axis=1, dtype=float)
        rows += [int(totals.argmax()), int(totals.argmin())]
    spread = int(np.clip(_SPREAD_SHARE * count, *_SPREAD_RANGE))
    rows += [int(step * _GOLDEN_RATIO % 1 * count) for step in range(1, spread + 1)]
    return list(dict.fromkeys(rows))
