"""Run files of either kind: reading them, and writing them without losing samples."""

from contextlib import suppress
from pathlib import Path

import numpy as np

from ktile import limits
from ktile.errors import FileError
from ktile.files.archive import Archive, Contents, open_archive
from ktile.files.atomic import check_writable, save_archive
from ktile.files.header import (
    NEWEST_VERSION,
    checked_header,
    format_version,
    model_arrays,
    read_model,
)
from ktile.files.paths import extension
from ktile.numerals import whole_number
from ktile.phrases import plural
from ktile.runs.plan import AnyPlan, Plan, Run, Tally, sample_seeds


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


def runs_at(path: Path, plan: Plan) -> tuple[Run, ...]:
    """The runs that an output already holds. Any file but a run of this plan is refused."""
    extension(path, (".npz",))
    check_writable(path)
    if not path.exists() or not path.stat().st_size:
        return ()
    found, runs = read_header(type(plan), path)
    difference = found.difference(plan)
    if difference:
        raise FileError(f"{path} holds a run with {difference}; choose another output")
    return runs


def own_run(path: Path, plan: Plan, seed: int | None) -> Run | None:
    """The run that an output already holds, which must be that of `seed`, if one is given."""
    runs = runs_at(path, plan)
    if len(runs) > 1:
        raise FileError(
            f"{path} joins {len(runs)} runs and cannot be extended; "
            "write a run with a new seed to another file, and merge the two"
        )
    if runs and seed not in (None, runs[0].seed):
        raise FileError(
            f"{path} holds a run with seed {runs[0].seed}, not {seed}; choose another output"
        )
    return runs[0] if runs else None


def save(tally: Tally[AnyPlan], path: Path) -> None:
    """Refused if the file at `path` holds a sample that the tally lacks."""
    plan = tally.plan
    header = plan.json() | {"runs": [run._asdict() for run in tally.runs]}
    contents = Contents(plan.KIND, format_version(plan.model), header)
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
    """Save one run, although another process may have written to `path` in the meantime.

    If that wrote more of the same run, it stays. If it wrote anything else, ours goes beside it.
    So it does if Windows will not replace the file, and then the error is an InUseError.
    """
    [run] = tally.runs
    try:
        _save_unless_overtaken(tally, path)
    except FileError as error:
        beside = _spare_name(path, run)
        try:
            _save_unless_overtaken(tally, beside)
        except FileError:
            raise error from None
        raise type(error)(
            f"{error}; this run is kept in {beside}, with {plural(run.samples, 'sample')}"
        ) from error


def remove_spare(tally: Tally[AnyPlan], path: Path) -> None:
    """Remove the checkpoint that went beside `path`, now that `path` holds the tally."""
    [run] = tally.runs
    beside = _spare_name(path, run)
    with suppress(FileError, OSError):
        spare = own_run(beside, tally.plan, run.seed)
        if spare and spare.samples <= run.samples:
            _refuse_other_values(tally, beside)
            beside.unlink()


def _spare_name(path: Path, run: Run) -> Path:
    return path.with_stem(f"{path.stem}-seed{run.seed}")


def _save_unless_overtaken(tally: Tally[AnyPlan], path: Path) -> None:
    try:
        save(tally, path)
    except FileError:
        stored = own_run(path, tally.plan, tally.runs[0].seed)
        if stored is None or stored.samples < tally.samples:
            raise
        _refuse_other_values(tally, path)
