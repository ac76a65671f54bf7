"""Joining runs of one plan that have different seeds."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ktile import limits, machine
from ktile.errors import FileError, ParameterError
from ktile.phrases import plural
from ktile.progress import Progress
from ktile.runs import storage
from ktile.runs.measurement import MeasurePlan
from ktile.runs.observables import EnsemblePlan
from ktile.runs.plan import AnyPlan, Plan, Run, Subtotal, Tally, first_sample_seed, shared_samples

_TALLIES_IN_MEMORY = 4  # an input, the totals before and after adding it, and the sorted result


class _StoredRun(NamedTuple):
    run: Run
    path: Path


class Merged(NamedTuple):
    runs: tuple[Run, ...]
    unchecked: list[Path]  # inputs without a fingerprint, whose function is known only by name


def merge(paths: Sequence[Path], output: Path, progress: Progress) -> Merged:
    """Join runs of one plan, in the order of their seeds."""
    is_measurement = storage.kind_of(paths[0]) == MeasurePlan.KIND
    plan, plans = _check_headers(MeasurePlan if is_measurement else EnsemblePlan, paths, output)
    subtotal = Subtotal(plan)
    sources = []
    for path in paths:  # so that one input's sums are in memory at a time
        part = storage.load(type(plan), path)
        if part.plan.difference(plan) or part.plan.fingerprint != plans[path].fingerprint:
            raise FileError(f"{path} was replaced during the merge")
        subtotal = subtotal.plus(part.arrays)
        sources += [_StoredRun(run, path) for run in part.runs]
        progress(1)
    _refuse_shared_samples(sources)  # a run that is still going may have grown since the check
    tally = _sorted_by_seed(subtotal.tally([source.run for source in sources]))
    storage.save(tally, output)
    return Merged(tally.runs, [path for path in plans if plans[path].fingerprint is None])


def _check_headers(
    kind: type[Plan], paths: Sequence[Path], output: Path
) -> tuple[Plan, dict[Path, Plan]]:
    """Refuse now whatever the headers tell against the merge. Returns its plan, and theirs."""
    plans = {}
    sources = []
    for path in paths:
        plans[path], runs = storage.read_header(kind, path)
        difference = plans[path].merge_difference(plans[paths[0]])
        if difference:
            raise FileError(f"{path} has {difference} as {paths[0]} has")
        sources += [_StoredRun(run, path) for run in runs]
    _refuse_other_functions(plans)
    _refuse_shared_samples(sources)
    # Plans may still differ in their notes, which must not depend on the order of the inputs. A
    # fingerprint speaks for all samples of a file, so the merge has none if an input has none.
    unchecked = [source for source in sources if plans[source.path].fingerprint is None]
    plan = plans[min(unchecked or sources).path]

    samples_by_seed = dict(source.run for source in sources)
    samples = sum(samples_by_seed.values())
    if samples > limits.SAMPLES:
        raise ParameterError(
            f"the runs hold {samples:,} samples, past the limit of {limits.SAMPLES:,}"
        )
    needed = _TALLIES_IN_MEMORY * plan.tally_bytes(samples)
    machine.require_memory(needed, f"merging {samples:,} samples")
    _, replaced = storage.header_at(output, plan)
    if any(run.samples > samples_by_seed.get(run.seed, 0) for run in replaced):
        raise FileError(f"{output} holds samples that no input has; make it an input to keep them")
    return plan, plans


def _refuse_other_functions(plans: dict[Path, Plan]) -> None:
    known = [path for path in plans if plans[path].fingerprint is not None]
    for path in known[1:]:
        if not plans[path].has_same_code(plans[known[0]]):
            raise FileError(
                f"{path} and {known[0]} come from functions whose code or constants differ; if "
                "they give the same values, measure with one of them into the other's file, which "
                "checks each stored sample, and then merge"
            )


def _refuse_shared_samples(sources: Sequence[_StoredRun]) -> None:
    """Runs are arcs on the circle of seeds, so any overlap shows between two neighbours."""
    if len(sources) == 1:
        return
    circle = sorted(sources, key=lambda source: first_sample_seed(source.run.seed))
    for index, other in enumerate(circle):
        one = circle[index - 1]
        shared = shared_samples(one.run, other.run)
        if shared:
            raise FileError(
                f"{one.path} and {other.path} share {plural(shared, 'sample')} "
                f"(seed {one.run.seed}), which would count twice"
            )


def _sorted_by_seed(tally: Tally[AnyPlan]) -> Tally[AnyPlan]:
    """The same tally with its runs, and so its rows, in the order of the runs' seeds."""
    rows_of_run = {}
    start = 0
    for run in tally.runs:
        rows_of_run[run] = np.arange(start, start + run.samples)
        start += run.samples
    runs = tuple(sorted(tally.runs))
    order = np.concatenate([rows_of_run[run] for run in runs])

    arrays = dict(tally.arrays)
    for name, array in tally.plan.layout(tally.samples).items():
        if not array.is_summed:
            arrays[name] = arrays[name][order]
    return replace(tally, runs=runs, arrays=arrays)
