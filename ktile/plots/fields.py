"""The numbers of the plots that take one number from each sample: histograms, and scaling laws."""

import math
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ktile.asymptotics.edges import Quantity
from ktile.diamond import Floats, Ints
from ktile.errors import ParameterError, quoted
from ktile.model import Model
from ktile.numerals import Extended
from ktile.phrases import plural
from ktile.runs import power_law, sweeps
from ktile.runs.ensemble import Ensemble
from ktile.runs.estimates import Estimate
from ktile.runs.power_law import STATISTICS, Point, PowerLaw
from ktile.runs.predictions import compare_edges
from ktile.runs.sweeps import Member

_MOST_BARS = 50  # roughly, over the range of a histogram's values
_EDGE_BAR = 0.45  # its width in the Tracy-Widom variable; averaging lowers the peak by 1%
_ROUNDING = 1e-9  # of that range: values that are closer count as one
_OFF_LATTICE = 1e-3  # of a step, by which rounding may move a value
_EXACT_INTEGERS = 2**53  # floats hold all below this


class Bars(NamedTuple):
    """A histogram with bars of one width."""

    start: float
    width: float
    counts: Ints

    @classmethod
    def of(cls, values: Floats) -> "Bars":
        """On a lattice all bars hold equally many sites, or they would be high and low in turn."""
        distinct = np.unique(values)
        lowest = float(distinct[0])
        span = float(distinct[-1]) - lowest
        if span == 0:
            width = max(1, _OFF_LATTICE * abs(lowest))
            return cls(lowest - width / 2, width, np.array([len(values)]))
        if math.isinf(span):
            raise ParameterError("the values are too far apart for floats")

        width = span / min(2 * len(values) ** (1 / 3), _MOST_BARS)  # Rice's rule
        start = lowest - width / 2
        if step := _lattice_step(distinct - lowest):
            width = step * max(round(width / step), 1)
            start = lowest - step / 2
        return cls.counted(values, start, width)

    @classmethod
    def counted(cls, values: Floats, start: float, width: float) -> "Bars":
        return cls(start, width, np.bincount(((values - start) / width).astype(int)))

    @property
    def borders(self) -> Floats:
        return self.start + self.width * np.arange(len(self.counts) + 1.0)

    @property
    def centers(self) -> Floats:
        return self.borders[:-1] + self.width / 2

    @property
    def densities(self) -> Floats:
        densities: Floats = self.counts / self.counts.sum() / self.width
        return densities

    @property
    def errors(self) -> Floats:
        """Of the densities."""
        total = self.counts.sum()
        errors: Floats = np.sqrt(self.counts * (1 - self.counts / total)) / total / self.width
        return errors


def _lattice_step(offsets: Floats) -> float | None:
    """The largest number of which all are multiples, if there is one. They rise from 0."""
    if offsets[-1] < _EXACT_INTEGERS and (offsets % 1 == 0).all():
        return float(np.gcd.reduce(offsets.astype(np.int64)))
    gaps = np.diff(offsets)
    least_gap = gaps[gaps > _ROUNDING * offsets[-1]].min()
    step = float(offsets[-1] / round(offsets[-1] / least_gap))
    sites = offsets / step
    return step if abs(sites - sites.round()).max() < _OFF_LATTICE else None


class Histogram(NamedTuple):
    name: str  # of its run's file
    model: Model
    samples: int
    bars: Bars
    function: str | None = None  # of a measurement
    quantity: Quantity = Quantity.EACH  # of the colors' edges
    left_out: int = 0  # values that are not finite


class Histograms(NamedTuple):
    """Of one field, or else of the edge at one `pole` in the Tracy-Widom variable."""

    histograms: list[Histogram]
    field: str = ""
    pole: str | None = None

    def remarks(self) -> Iterator[str]:
        for histogram in self.histograms:
            if histogram.left_out:
                values = plural(histogram.left_out, "value")
                yield f"the histogram of {histogram.name} leaves out {values} of NaN or infinity"


def field_histograms(members: Sequence[Member]) -> Histograms:
    return Histograms(in_order(map(_field_histogram, members)), _common_field(members))


def _common_field(members: Sequence[Member]) -> str:
    """Without --field, each run gives its only one."""
    first = members[0]
    for member in members:
        if member.field != first.field:
            raise ParameterError(
                f"{member.name} has the field {quoted(member.field)}, "
                f"and {first.name} has {quoted(first.field)}"
            )
    return first.field


def _field_histogram(member: Member) -> Histogram:
    values = member.values
    finite = values[np.isfinite(values)]
    if len(finite) == 0:
        raise ParameterError(f"no value of {member.field} in {member.name} is finite")
    bars = Bars.of(finite)
    left_out = len(values) - len(finite)
    return Histogram(
        member.name, member.plan.model, len(values), bars, member.function, left_out=left_out
    )


def edge_histogram(name: str, run: Ensemble, pole: str) -> Histogram:
    """Of (edge - place) / scale. Both numbers are predicted, and neither is fitted."""
    try:
        edge, values = compare_edges(run)[pole]
    except KeyError:
        raise ParameterError(
            f"the {pole} polar region of {name} ends on no smooth arc, "
            "so it has no Tracy-Widom variable"
        ) from None
    except ParameterError as error:
        raise ParameterError(f"{name} has no Tracy-Widom variable: {error}") from error
    # Bars are whole squares wide. The mean of k colors has k sites in each, of unequal chances.
    step = 1 / run.model.colors if edge.quantity is Quantity.MEAN else 1
    start = values.min() - step / 2
    width = max(round(_EDGE_BAR * edge.scale), 1)
    counts = Bars.counted(values, start, width).counts
    bars = Bars((start - edge.place) / edge.scale, width / edge.scale, counts)
    return Histogram(name, run.model, len(run), bars, quantity=edge.quantity)


class Series(NamedTuple):
    """Runs that differ only in the rank."""

    members: list[Member]
    estimates: list[Estimate]
    law: PowerLaw | None
    why_no_law: str = ""

    @property
    def function(self) -> str | None:
        return self.members[0].function

    @property
    def is_joined_by_name(self) -> bool:
        """Whether nothing but its name tells that its runs have one function."""
        first, *others = (member.plan for member in self.members)
        return self.function is not None and not all(map(first.has_same_code, others))


class Scaling(NamedTuple):
    series: list[Series]
    field: str
    statistic: str

    def remarks(self) -> Iterator[str]:
        for series in self.series:
            runs = "the runs"
            if len(self.series) > 1:
                runs = f"the runs in the series of {series.members[0].name}"
            if series.is_joined_by_name:
                yield (
                    f"only the name {quoted(series.function)} tells that {runs} have one function: "
                    "its fingerprint is missing or changes with the rank, as when it uses a loop's "
                    "variable in place of tiling.rank"
                )
            if series.law is None:
                yield f"no exponent is fitted to {runs}: {series.why_no_law}"
            elif series.law.is_poor:
                yield (
                    f"no power law fits {runs} within the errors, so the exponent is only a slope "
                    "over these ranks, and its error is widened to their scatter"
                )


def scaling(members: Sequence[Member], statistic: str) -> Scaling:
    field = _common_field(members)
    found = [_series(group, statistic) for group in sweeps.series(members)]
    found.sort(key=lambda series: _order(series.members[0].plan.model))
    return Scaling(found, field, statistic)


def _series(members: list[Member], statistic: str) -> Series:
    points = [Point(member.plan.model.rank, member.seeds, member.values) for member in members]
    estimates = [STATISTICS[statistic].estimate(point.values) for point in points]
    for member, estimate in zip(members, estimates, strict=True):
        if not math.isfinite(estimate.value):
            raise ParameterError(
                f"the {statistic} of {member.field} in {member.name} is undefined or out of range"
            )
    try:
        return Series(members, estimates, power_law.fit(points, statistic))
    except ParameterError as error:
        return Series(members, estimates, None, str(error))


def in_order(histograms: Iterable[Histogram]) -> list[Histogram]:
    return sorted(histograms, key=lambda each: (*_order(each.model), each.model.rank))


def _order(model: Model) -> tuple[int, Extended]:
    """A shell's order of files is 0, 2, 20, 5."""
    return model.colors, model.t
