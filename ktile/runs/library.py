"""The public functions of stored runs: `ktile.load`, `ktile.merge` and `ktile.estimates`."""

import os
from collections.abc import Iterable
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ktile.errors import ParameterError
from ktile.files import tilings
from ktile.files.inputs import warn
from ktile.files.paths import PathLike, rereadable, user_path
from ktile.runs import merging, storage
from ktile.runs.ensemble import Ensemble
from ktile.runs.estimates import summary, value_summary
from ktile.runs.measurement import Measurement, MeasurePlan
from ktile.runs.plan import Tally

AnyRun: TypeAlias = Ensemble | Measurement
Source: TypeAlias = AnyRun | PathLike  # what the public functions take for a run


def load(path: PathLike) -> Any:
    """Read a tiling, a run of `ktile stats` or one of `ktile measure`, whichever the file holds.

    A tiling comes from an .npz archive, a table or a JSON list, and is checked. A run of
    `ktile stats` gives an `Ensemble`, and a measurement gives its `values`, `seeds` and `model`.
    """
    path = user_path(path)
    with rereadable(path):
        if tilings.is_archive(path) and storage.kind_of(path) in merging.PLANS:
            return open_run(path)
        return tilings.read_tiling(path)


def merge(runs: Iterable[Source], *, path: PathLike | None = None) -> AnyRun:
    """Join runs of one model that have different seeds, and return the joined run.

    `runs` are ensembles with the same windows or measurements of the same function, or the names
    of their files. With a `path`, the result is also written there, unless that loses a sample.
    """
    inputs = []
    for source in listed(runs):
        inputs.append(source if isinstance(source, Path) else source._tally)
    return _run_of(merging.merge(inputs, None if path is None else user_path(path), warn))


def estimates(run: Source | NDArray[Any]) -> list[dict[str, Any]]:
    """What `ktile info` estimates, as a list of rows that `pandas.DataFrame` takes.

    `run` is an ensemble, a measurement, the name of either's file, or the array that
    `ktile.measure` returns. Each row has a `statistic`, its `value` and its standard `error`, with
    None for what the samples cannot tell. The other keys say what was measured.
    """
    if isinstance(run, np.ndarray):
        return list(value_summary(run))
    found = open_run(_checked(run))
    if isinstance(found, Measurement):
        return list(value_summary(found.values))
    return [row.json() for row in summary(found._tally)]


def listed(runs: object) -> list[AnyRun | Path]:
    """One run or file, or any number of them, checked. No file is opened yet."""
    is_single = isinstance(runs, str | np.ndarray | Measurement) or not isinstance(runs, Iterable)
    sources = [runs] if is_single else list(runs)  # type: ignore[call-overload]
    if not sources:
        raise ParameterError("the list of runs is empty")
    return [_checked(source) for source in sources]


def _checked(source: object) -> AnyRun | Path:
    if isinstance(source, AnyRun):
        return source
    if isinstance(source, str | os.PathLike):
        return user_path(source)
    advice = "; give measure a path, and name that file" if isinstance(source, np.ndarray) else ""
    raise ParameterError(f"expected a run or its file's name, not {type(source).__name__}{advice}")


def open_run(source: AnyRun | Path) -> AnyRun:
    if not isinstance(source, Path):
        return source
    with rereadable(source):
        return _run_of(storage.load(merging.plan_type(source), source))


def _run_of(tally: Tally[Any]) -> AnyRun:
    return Measurement(tally) if isinstance(tally.plan, MeasurePlan) else Ensemble(tally)
