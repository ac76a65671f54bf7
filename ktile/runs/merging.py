"""Joining runs of one plan that have different seeds."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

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


PLANS: dict[str, type[Plan]] = {kind.KIND: kind for kind in (EnsemblePlan, MeasurePlan)}

Input: TypeAlias = Path | Tally[Any]


class _Header(NamedTuple):
    """What is known of an input before its samples are read."""

    name: str  # in messages
    plan: Plan
    runs: tuple[Run, ...]


class _StoredRun(NamedTuple):
    run: Run
    name: str  # of its input


def plan_type(source: Input) -> type[Plan]:
    """A file that holds no run counts as an ensemble, whose reader says what is wrong with it."""
    if isinstance(source, Tally):
        return type(source.plan)
    return PLANS.get(storage.kind_of(source), EnsemblePlan)


def merge(
    inputs: Sequence[Input],
    output: Path | None,
    note: Callable[[str], None],
    progress: Progress | None = None,
) -> Tally[Any]:
    """Join runs of one plan, in the order of their seeds, and write them to any `output`."""
    kind = plan_type(inputs[0])
    headers = [_header(kind, source, number) for number, source in enumerate(inputs, 1)]
    plan = _check_headers(headers, output)
    subtotal = Subtotal(plan)
    sources = []
    for source, header in zip(inputs, headers, strict=True):
        # One file's sums are in memory at a time.
        part = source if isinstance(source, Tally) else storage.load(kind, source)
        if part.plan.difference(plan) or part.plan.fingerprint != header.plan.fingerprint:
            raise FileError(f"{header.name} was replaced during the merge")
        subtotal = subtotal.plus(part.arrays)
        sources += [_StoredRun(run, header.name) for run in part.runs]
        if progress:
            progress(1)
    _refuse_shared_samples(sources)  # a run that is still going may have grown since the check
    tally = _sorted_by_seed(subtotal.tally([source.run for source in sources]))
    if output:
        storage.save(tally, output)
    if unchecked := _unchecked(headers):
        note(
            f"{unchecked[0].name} has no fingerprint of its function, so only the names were "
            "compared; measuring into it again checks each sample, and gives it one"
        )
    return tally


def _header(kind: type[Plan], source: Input, number: int) -> _Header:
    if isinstance(source, Path):
        return _Header(str(source), *storage.read_header(kind, source))
    if not isinstance(source.plan, kind):
        raise ParameterError("an ensemble and a measurement cannot be merged")
    return _Header(f"run {number}", source.plan, source.runs)


def _unchecked(headers: Sequence[_Header]) -> list[_Header]:
    """The inputs without a fingerprint, whose function is known only by name."""
    return [header for header in headers if header.plan.fingerprint is None]


def _check_headers(headers: Sequence[_Header], output: Path | None) -> Plan:
    """Refuse now whatever the headers tell against the merge, and return its plan."""
    first = headers[0]
    sources = []
    for header in headers:
        difference = header.plan.merge_difference(first.plan)
        if difference:
            raise FileError(f"{header.name} has {difference} as {first.name} has")
        sources += [_StoredRun(run, header.name) for run in header.runs]
    _refuse_other_functions(headers)
    _refuse_shared_samples(sources)
    # Plans may still differ in their notes, which must not depend on the order of the inputs. A
    # fingerprint speaks for all samples of a file, so the merge has none if an input has none.
    plan = min(_unchecked(headers) or headers, key=lambda header: min(header.runs)).plan

    samples_by_seed = dict(source.run for source in sources)
    samples = sum(samples_by_seed.values())
    if samples > limits.SAMPLES:
        raise ParameterError(
            f"the runs hold {samples:,} samples, past the limit of {limits.SAMPLES:,}"
        )
    needed = _TALLIES_IN_MEMORY * plan.tally_bytes(samples)
    machine.require_memory(needed, f"merging {samples:,} samples")
    if output:
        _, replaced = storage.header_at(output, plan)
        if any(run.samples > samples_by_seed.get(run.seed, 0) for run in replaced):
            raise FileError(
                f"{output} holds samples that no input has; make it an input to keep them"
            )
    return plan


def _refuse_other_functions(headers: Sequence[_Header]) -> None:
    known = [header for header in headers if header.plan.fingerprint is not None]
    for header in known[1:]:
        if not header.plan.has_same_code(known[0].plan):
            raise FileError(
                f"{header.name} and {known[0].name} come from functions whose code or constants "
                "differ; if they give the same values, measure with one of them into the other's "
                "file, which checks each stored sample, and then merge"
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
                f"{one.name} and {other.name} share {plural(shared, 'sample')} "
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
