"""Run files: reading, writing without losing samples, and merging."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from ktile import limits, machine
from ktile.errors import FileError, ParameterError
from ktile.files.archive import Archive, open_archive, write_archive
from ktile.files.atomic import check_writable, extension
from ktile.model import Model
from ktile.numerals import whole_number
from ktile.stats.plan import Plan, Run, sample_seeds, shared_samples
from ktile.stats.tally import ROWS, Pile, Tally, layout, size

FORMAT_VERSION = 1
_HEADER_KEYS = ("windows", "runs")


def save(tally: Tally, path: Path) -> None:
    header = tally.plan.json() | {"runs": [run._asdict() for run in tally.runs]}
    write_archive(path, "ensemble", FORMAT_VERSION, header, tally.arrays)


def load(path: Path) -> Tally:
    with open_archive(path) as archive:
        plan, runs = _header(archive)
        shapes = layout(plan, sum(run.samples for run in runs))
        arrays = {name: archive.array(name, *shape) for name, shape in shapes.items()}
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


def _read_header(path: Path) -> tuple[Plan, tuple[Run, ...]]:
    with open_archive(path) as archive:
        return _header(archive)


def runs_at(path: Path, plan: Plan) -> tuple[Run, ...]:
    """The runs that an output already holds. Any file but a run of this plan is refused."""
    extension(path, (".npz",))
    check_writable(path)
    if not path.exists() or not path.stat().st_size:
        return ()
    found, runs = _read_header(path)
    if difference := found.difference(plan):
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
    """Save one run, unless another process has since put more of it, or another run, there."""
    stored = own_run(path, tally.plan, tally.runs[0].seed)
    if stored is None or stored.samples < tally.samples:
        save(tally, path)


def merge(paths: Sequence[Path], output: Path, progress: Callable[[int], object]) -> Tally:
    """Join runs of one plan, in the order of their seeds. One input is in memory at a time."""
    headers = [_read_header(path) for path in paths]
    plan = headers[0][0]
    for path, (other, _) in zip(paths, headers, strict=True):
        if difference := other.difference(plan):
            raise FileError(f"{path} has {difference} as {paths[0]} has")
    sources = [(run, path) for path, (_, runs) in zip(paths, headers, strict=True) for run in runs]
    samples = _count_once(sources)
    if samples > limits.SAMPLES:
        raise ParameterError(
            f"the runs hold {samples:,} samples, past the limit of {limits.SAMPLES:,}"
        )
    machine.require_memory(4 * size(plan, samples), f"merging {samples:,} samples")
    kept = dict(run for run, _ in sources)
    if any(run.samples > kept.get(run.seed, 0) for run in runs_at(output, plan)):
        raise FileError(f"{output} holds samples that no input has; make it an input to keep them")

    pile, sources = Pile(plan), []
    for path in paths:  # a run that is still going may have grown since its header was read
        part = load(path)
        if part.plan != plan:
            raise FileError(f"{path} was replaced during the merge")
        pile = pile.plus(part.arrays)
        sources += [(run, path) for run in part.runs]
        progress(1)
    _count_once(sources)
    tally = _by_seed(pile.tally([run for run, _ in sources]))
    save(tally, output)
    return tally


def _count_once(sources: Sequence[tuple[Run, Path]]) -> int:
    """The number of samples, none of which may be in two runs."""
    ring = sorted(sources, key=lambda source: int(sample_seeds(source[0].seed, range(1))[0]))
    for i in range(len(ring) if len(ring) > 1 else 0):  # any overlap shows between neighbours
        (one, first), (other, second) = ring[i - 1], ring[i]
        if shared := shared_samples(one, other):
            raise FileError(
                f"{first} and {second} share {shared:,} sample{'s' * (shared > 1)} "
                f"(seed {one.seed}), which would count twice"
            )
    return sum(run.samples for run, _ in sources)


def _by_seed(tally: Tally) -> Tally:
    runs = tuple(sorted(tally.runs))
    place = {run: index for index, run in enumerate(runs)}
    places = np.repeat([place[run] for run in tally.runs], [run.samples for run in tally.runs])
    order = np.argsort(places, kind="stable")
    rows = {name: tally.arrays[name][order] for name in ROWS}
    return replace(tally, runs=runs, arrays=tally.arrays | rows)
