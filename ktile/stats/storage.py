"""Run files: reading them, and writing them without losing samples."""

from pathlib import Path

import numpy as np

from ktile import limits
from ktile.errors import FileError
from ktile.files.archive import Archive, Contents, open_archive
from ktile.files.atomic import check_writable, save_archive
from ktile.files.paths import extension
from ktile.model import Model
from ktile.numerals import whole_number
from ktile.phrases import plural
from ktile.stats.plan import Plan, Run, sample_seeds
from ktile.stats.tally import Tally, layout

FORMAT_VERSION = 1
_HEADER_KEYS = ("windows", "runs")


def save(tally: Tally, path: Path) -> None:
    """Refused if the file at `path` holds a sample that the tally lacks."""
    header = tally.plan.json() | {"runs": [run._asdict() for run in tally.runs]}
    save_archive(path, Contents("ensemble", FORMAT_VERSION, header), tally.arrays)


def load(path: Path) -> Tally:
    with open_archive(path) as archive:
        plan, runs = _header(archive)
        arrays = {}
        for name, expected in layout(plan, sum(run.samples for run in runs)).items():
            arrays[name] = archive.array(name, expected.dtype, expected.shape)
        archive.verify()
        seeds = [sample_seeds(run.seed, range(run.samples)) for run in runs]
        if not np.array_equal(arrays["seeds"], np.concatenate(seeds)):
            raise ValueError("the seeds are not those of its runs")
    return Tally(plan, runs, arrays)


def written_by(path: Path) -> str:
    """The version of ktile that last wrote a run."""
    with open_archive(path) as archive:
        return str(archive.require("ensemble", FORMAT_VERSION, _HEADER_KEYS)["ktile"])


def _header(archive: Archive) -> tuple[Plan, tuple[Run, ...]]:
    header = archive.require("ensemble", FORMAT_VERSION, _HEADER_KEYS)
    runs = tuple(
        Run(whole_number("seed", run["seed"], 0), whole_number("samples", run["samples"], 1))
        for run in header["runs"]
    )
    whole_number("samples", sum(run.samples for run in runs), 1, limits.SAMPLES)
    return Plan.of(Model.from_json(header), header["windows"]), runs


def read_header(path: Path) -> tuple[Plan, tuple[Run, ...]]:
    with open_archive(path) as archive:
        return _header(archive)


def runs_at(path: Path, plan: Plan) -> tuple[Run, ...]:
    """The runs that an output already holds. Any file but a run of this plan is refused."""
    extension(path, (".npz",))
    check_writable(path)
    if not path.exists() or not path.stat().st_size:
        return ()
    found, runs = read_header(path)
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


def checkpoint(tally: Tally, path: Path) -> None:
    """Save one run, although another process may have written to `path` in the meantime.

    If that wrote more of the same run, it stays. If it wrote anything else, ours goes beside it.
    """
    [run] = tally.runs
    try:
        _save_unless_overtaken(tally, path)
    except FileError as error:
        beside = path.with_stem(f"{path.stem}-seed{run.seed}")
        try:
            _save_unless_overtaken(tally, beside)
        except FileError:
            raise error from None
        raise FileError(
            f"{error}; this run is kept in {beside}, with {plural(run.samples, 'sample')}"
        ) from error


def _save_unless_overtaken(tally: Tally, path: Path) -> None:
    try:
        save(tally, path)
    except FileError:
        stored = own_run(path, tally.plan, tally.runs[0].seed)
        if stored is None or stored.samples < tally.samples:
            raise
