"""Run files of either kind: reading them, and writing them without losing samples."""

import os
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from itertools import count, takewhile
from pathlib import Path
from typing import Generic, Self

import numpy as np

from ktile import limits
from ktile.diamond import Ints
from ktile.errors import FileError
from ktile.files.archive import Archive, Contents, open_archive
from ktile.files.atomic import check_writable, save_archive
from ktile.files.header import (
    NEWEST_VERSION,
    checked_header,
    model_arrays,
    read_model,
)
from ktile.files.paths import PathLike, extension, user_path
from ktile.model import Model
from ktile.numerals import whole_number
from ktile.phrases import plural
from ktile.runs.plan import AnyPlan, Run, Tally, sample_seeds


@dataclass(frozen=True, eq=False, repr=False)
class Result(Generic[AnyPlan]):
    """A run as users hold it: what an `Ensemble` and a `Measurement` share. Immutable."""

    _tally: Tally[AnyPlan]

    def __post_init__(self) -> None:
        for array in self._tally.arrays.values():
            array.flags.writeable = False

    def save(self, path: PathLike) -> None:
        """Write an .npz file for `ktile.load`. No run is replaced that has other samples."""
        path = user_path(path)
        extension(path, (".npz",))
        save(self._tally, path)

    @property
    def model(self) -> Model:
        """The parameters: `rank`, `colors`, `t`, `b` and `c`."""
        return self._tally.plan.model

    @property
    def runs(self) -> dict[int, int]:
        """The seed of each run in it, and its number of samples. Only a merge has several."""
        return dict(self._tally.runs)

    @property
    def seeds(self) -> Ints:
        """Each sample's seed, with which `ktile.sample` draws it again."""
        return self._tally.arrays["seeds"]

    def __reduce__(self) -> tuple[type[Self], tuple[Tally[AnyPlan]]]:
        return type(self), (self._tally,)  # so that copies are read-only too

    def __len__(self) -> int:
        return self._tally.samples

    def __repr__(self) -> str:
        return f"<{type(self).__name__} {self.model.summary()} samples={len(self)}>"


def load(kind: type[AnyPlan], path: Path) -> Tally[AnyPlan]:
    with open_archive(path) as archive:
        plan, runs = _header(kind, archive)
        arrays = {}
        for name, expected in plan.layout(sum(run.samples for run in runs)).items():
            arrays[name] = archive.array(name, expected.dtype, expected.shape)
        archive.verify()
        seeds = [sample_seeds(run.seed, range(run.samples)) for run in runs]
        if not np.array_equal(arrays["seeds"], np.concatenate(seeds)):
            raise ValueError("the seeds are not those of its runs")
    return Tally(plan, runs, arrays)


def kind_of(path: Path) -> str:
    """What an archive holds: a "tiling", or the `KIND` of a plan."""
    with open_archive(path) as archive:
        return archive.kind


def written_by(path: Path) -> str:
    """The version of ktile that last wrote a run."""
    with open_archive(path) as archive:
        return str(archive.contents().header["ktile"])


def read_header(kind: type[AnyPlan], path: Path) -> tuple[AnyPlan, tuple[Run, ...]]:
    with open_archive(path) as archive:
        return _header(kind, archive)


def _header(kind: type[AnyPlan], archive: Archive) -> tuple[AnyPlan, tuple[Run, ...]]:
    header = checked_header(archive, kind.KIND, NEWEST_VERSION, kind.HEADER_KEYS)
    runs = tuple(
        Run(whole_number("seed", run["seed"], 0), whole_number("samples", run["samples"], 1))
        for run in header["runs"]
    )
    whole_number("samples", sum(run.samples for run in runs), 1, limits.SAMPLES)
    return kind.from_header(read_model(archive, header), header), runs


def header_at(path: Path, plan: AnyPlan) -> tuple[AnyPlan, tuple[Run, ...]]:
    """The plan and the runs that an output already holds; `plan` and no runs if it is empty.

    Any file but a run of this plan is refused.
    """
    extension(path, (".npz",))
    check_writable(path)
    if not path.exists() or not path.stat().st_size:
        return plan, ()
    found, runs = read_header(type(plan), path)
    difference = found.difference(plan)
    if difference:
        raise FileError(f"{path} holds a run with {difference}; choose another output")
    return found, runs


def only_run(path: Path, runs: tuple[Run, ...], seed: int | None) -> Run:
    """Of those at `path`. It must be that of `seed`, if one is given."""
    if len(runs) > 1:
        raise FileError(
            f"{path} joins {len(runs)} runs and cannot be extended; "
            "write a run with a new seed to another file, and merge the two"
        )
    if seed not in (None, runs[0].seed):
        raise FileError(
            f"{path} holds a run with seed {runs[0].seed}, not {seed}; choose another output"
        )
    return runs[0]


def save(tally: Tally[AnyPlan], path: Path) -> None:
    """Refused if the file at `path` holds a sample that the tally lacks."""
    plan = tally.plan
    header = plan.json() | {"runs": [run._asdict() for run in tally.runs]}
    contents = Contents(plan.KIND, plan.format_version(), header)
    arrays = tally.arrays | model_arrays(plan.model)
    save_archive(path, contents, arrays, also_check=lambda: _refuse_other_values(tally, path))


def _refuse_other_values(tally: Tally[AnyPlan], path: Path) -> None:
    """Equal headers do not prove that two measurements have equal values."""
    if path.exists() and path.stat().st_size:
        plan = tally.plan
        seed = plan.disagreement(tally.arrays, lambda: load(type(plan), path).arrays)
        if seed is not None:
            raise FileError(
                f"{path} holds another value for the sample with seed {seed}; choose another output"
            )


def checkpoint(tally: Tally[AnyPlan], path: Path) -> None:
    """Save a job's run, although another process may have written to `path` in the meantime.

    If that wrote more of the same run, it stays. If it wrote anything else, ours goes beside it.
    So it does if Windows will not replace the file, and then the error is an InUseError.
    """
    try:
        _save_unless_overtaken(tally, path)
    except FileError as error:
        spare = _save_spare(tally, path)
        if spare is None:
            raise
        raise type(error)(
            f"{error}; this run is kept in {spare}, with {plural(tally.samples, 'sample')}"
        ) from error


def _save_unless_overtaken(tally: Tally[AnyPlan], path: Path) -> None:
    try:
        save(tally, path)
    except FileError:
        found, runs = header_at(path, tally.plan)
        if not runs or only_run(path, runs, tally.runs[0].seed).samples < tally.samples:
            raise
        _refuse_other_values(tally, path)
        if found.fingerprint != tally.plan.fingerprint:  # its later samples may not be ours
            raise


def _save_spare(tally: Tally[AnyPlan], path: Path) -> Path | None:
    """Under the first name that no other run has taken; None if no file can be written there."""
    for spare in _spare_names(tally, path):
        with suppress(FileError):
            _save_unless_overtaken(tally, spare)
            return spare
        if not os.path.lexists(spare):
            break
    return None


def remove_spares(tally: Tally[AnyPlan], path: Path) -> None:
    """Remove the checkpoints that went beside `path`, now that `path` holds the tally."""
    for spare in takewhile(os.path.lexists, _spare_names(tally, path)):
        with suppress(FileError, OSError):
            found, runs = header_at(spare, tally.plan)
            is_ours = bool(runs) and found.fingerprint == tally.plan.fingerprint
            if is_ours and only_run(spare, runs, tally.runs[0].seed).samples <= tally.samples:
                _refuse_other_values(tally, spare)
                spare.unlink()


def _spare_names(tally: Tally[AnyPlan], path: Path) -> Iterator[Path]:
    """run-seed4.npz, run-seed4-2.npz, and so on: runs of several models may have one seed."""
    stem = f"{path.stem}-seed{tally.runs[0].seed}"
    yield path.with_stem(stem)
    for number in count(2):
        yield path.with_stem(f"{stem}-{number}")
