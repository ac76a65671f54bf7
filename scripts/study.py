"""Renew the tables and plots of docs/study.md, after drawing the samples that are still missing.

The page comes out the same each time. Its prose is left alone: after changing the runs in
study_runs.py, correct their sizes there and read the conclusions again.
"""

import math
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np
import study_measures as measures
from matplotlib.axes import Axes
from study_measures import SeenEdge, jackknife, root_mean_square
from study_runs import BULK, EXTREMES, FLUCTUATIONS, GROWTH, NEAR_ONE, ROOT, Law, Run, draw_missing

from ktile.asymptotics import tracy_widom
from ktile.asymptotics.edges import Quantity
from ktile.diamond import Floats, Window
from ktile.plots import figures
from ktile.plots.parts import diamond_axes
from ktile.runs import estimates
from ktile.runs.estimates import TRACY_WIDOM, Estimate
from ktile.shuffle.driver import sample_model
from ktile.tiling.planes import flippable_grid

PAGE = ROOT / "docs" / "study.md"
IMAGES = ROOT / "docs" / "images"
DPI = 110
CONJECTURE: dict[str, Any] = {"color": "black", "linewidth": 0.9, "linestyle": "--"}

CURVE_RANK = 1024
CURVE_BIN = 8  # squares on a side of a pixel
CURVE_LAWS = (
    Law(2, "0"),
    Law(2, "0.2"),
    Law(2, "0.7"),
    Law(3, "0.2", b="4"),
    Law(6, "0.1", b="1000"),
    Law(16, "0.8"),
    Law(2, "0.02", b="2,50,..."),
    Law(3, "5", b="1,4,...", c="1,1,1/3,..."),
)
TABLE_RANKS = 128, 512, 4096
WRONG_T = 1.01  # the factor by which a planted fault changes t
FACTOR_BINS = 6


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join(f"| {' | '.join(map(cell, line))} |" for line in lines)


def cell(value: object) -> str:
    if isinstance(value, Estimate):
        return value.text("±").replace("-", "\N{MINUS SIGN}")
    return f"{value:.2f}" if isinstance(value, float) else str(value)


def with_table(page: str, name: str, new_table: str) -> str:
    """The page, with another table under the comment that names it."""
    marker = f"<!-- table: {name} -->\n\n"
    before, after = page.split(marker)
    _old_table, rest = after.split("\n\n", 1)
    return f"{before}{marker}{new_table}\n\n{rest}"


def error_bars(axes: Axes, x: Iterable[float], found: Iterable[Estimate], **style: Any) -> None:
    values, errors = np.transpose(list(found))
    axes.errorbar(list(x), values, errors, marker="o", markersize=3, capsize=2, **style)


def log_axis(axes: Axes, name: str, ticks: Sequence[float]) -> None:
    axes.set(**{f"{name}scale": "log"})
    axis = axes.xaxis if name == "x" else axes.yaxis
    axis.set_ticks(ticks, [f"{tick:g}" for tick in ticks])
    axis.minorticks_off()


def at_ranks(series: list[Run], ranks: Iterable[int]) -> list[Run]:
    return [run for run in series if run.rank in ranks]


# Curves over samples


def draw_curves() -> None:
    pixels = 2 * CURVE_RANK // CURVE_BIN
    with figures.figure(IMAGES / "study-curves.png", 11, 6, DPI) as figure:
        for law, axes in zip(CURVE_LAWS, figure.subplots(2, 4).flat, strict=True):
            tiling = sample_model(law.model(CURVE_RANK), seed=1)
            blocks = flippable_grid(tiling.planes, Window.around(CURVE_RANK)).mean(0)
            density = blocks.reshape(pixels, CURVE_BIN, pixels, CURVE_BIN).mean((1, 3))
            # The root makes the sparse blocks near the curve visible.
            axes.imshow(np.sqrt(density), "Greys", vmin=0, vmax=1, extent=(-1, 1, -1, 1))
            diamond_axes(axes)
            curve = measures.shape_of_law(law).arctic_curve()
            lines = axes.plot(*curve.T, color="C3", linewidth=0.8)
            axes.set_title(str(law))
            axes.label_outer()
        figure.legend(lines, ["arctic curve (conjecture)"], loc="outside lower center")


# Growth with the rank


def sample_residual(run: Run, law: Law | None = None) -> Estimate:
    """Of the colors' mean height in one sample."""
    return jackknife(root_mean_square, measures.residuals(run, law).mean(1))


def worst_color_residual(run: Run) -> float:
    """Of the color that strays furthest, in one sample."""
    return max(map(root_mean_square, measures.residuals(run).swapaxes(0, 1)))


class Offset(NamedTuple):
    """How many squares some edges lie inside the curve, on average."""

    measured: Estimate
    predicted: float

    @property
    def excess(self) -> Estimate:
        return Estimate(self.measured.value - self.predicted, self.measured.error)


def edge_offset(edges: list[SeenEdge]) -> Offset:
    offsets = [-abs(seen.edge.scale) * seen.standardized().mean(1) for seen in edges]
    scale = float(np.mean([abs(seen.edge.scale) for seen in edges]))
    return Offset(estimates.mean(np.mean(offsets, 0)), -TRACY_WIDOM["mean"] * scale)


def edge_offsets(series: list[Run]) -> dict[Quantity, list[Offset]]:
    """For each quantity that the law's edges have, by rank."""
    found: dict[Quantity, list[Offset]] = {}
    for edges in measures.clear_edges(series):
        for quantity in Quantity:
            own = [seen for seen in edges if seen.edge.quantity is quantity]
            if own:
                found.setdefault(quantity, []).append(edge_offset(own))
    return found


def draw_growth() -> None:
    with figures.figure(IMAGES / "study-growth.png", 11, 3.9, DPI) as figure:
        heights, *edge_axes = figure.subplots(1, 3)
        for index, (law, series) in enumerate(GROWTH.items()):
            ranks = [run.rank for run in series]
            color = f"C{index}"
            error_bars(heights, ranks, map(sample_residual, series), color=color, label=str(law))
            if float(law.t) not in (0, 1):
                wrong = law._replace(t=str(WRONG_T * float(law.t)))
                found = [sample_residual(run, wrong).value for run in series]
                [faulty] = heights.plot(ranks, found, ":", color=color)

            for quantity, offsets in edge_offsets(series).items():
                axes = edge_axes[1] if quantity is Quantity.MEAN else edge_axes[0]
                measured, predicted = zip(*offsets, strict=True)
                error_bars(axes, ranks, measured, color=color, linestyle="none")
                [dashed] = axes.plot(ranks, predicted, "--", color=color, linewidth=0.8)

        heights.set(title="the colors' mean height", ylabel="root mean square residual")
        log_axis(heights, "y", [0.5, 1, 2, 4, 8, 16, 32])
        heights.legend([faulty], ["dotted: against a t that is 1% too high"], loc="upper left")
        for axes, quantity in zip(edge_axes, (Quantity.OUTERMOST, Quantity.MEAN), strict=True):
            axes.set(title=f"edges: {quantity.value}", ylabel="squares inside the curve")
            log_axis(axes, "y", [1, 2, 4, 8, 16, 32])
            axes.legend([dashed], ["dashed: conjecture"], loc="upper left")
        for axes in heights, *edge_axes:
            axes.set_xlabel("rank N")
            log_axis(axes, "x", ranks)
        figure.legend(*heights.get_legend_handles_labels(), loc="outside lower center", ncols=6)


def residual_table() -> str:
    rows = []
    for law, series in GROWTH.items():
        shown = at_ranks(series, TABLE_RANKS)
        row = [law, *(sample_residual(run).value for run in shown)]
        row += [worst_color_residual(run) for run in shown]
        rows.append([*row, "" if float(law.t) in (0, 1) else measures.fitted_t(series[-1])])
    header = [f"{name}, N = {rank}" for name in ("Mean", "Worst color") for rank in TABLE_RANKS]
    return table(["Model", *header, f"Best t at N = {TABLE_RANKS[-1]}"], rows)


def offset_table() -> str:
    rows = []
    for law, series in GROWTH.items():
        ranks = [run.rank for run in series]
        for quantity, offsets in edge_offsets(series).items():
            excesses = [offsets[ranks.index(rank)].excess for rank in TABLE_RANKS]
            growth = exponent(ranks, [offset.measured for offset in offsets])
            rows.append([law, quantity.value, growth, offsets[-1].predicted, *excesses])
    header = [f"Excess, N = {rank}" for rank in TABLE_RANKS]
    return table(["Model", "Of", "Exponent", f"Predicted, N = {TABLE_RANKS[-1]}", *header], rows)


def exponent(ranks: Sequence[int], found: Sequence[Estimate]) -> Estimate:
    """The power of the rank that fits best, by weighted least squares."""
    values, errors = np.transpose(found)
    fit, covariance = np.polyfit(
        np.log(ranks), np.log(values), 1, w=values / errors, cov="unscaled"
    )
    return Estimate(float(fit[0]), math.sqrt(covariance[0, 0]))


# The edges' law


def one_edge_of_each_arc(series: list[Run]) -> list[tuple[SeenEdge, SeenEdge]]:
    """At the lowest and the highest rank, each arc's clear edge with the largest scale."""
    lowest = {seen.key: seen for seen in measures.seen_edges(series[0])}
    clear = [seen for seen in measures.seen_edges(series[-1]) if seen.is_clear]
    clear.sort(key=lambda seen: abs(seen.edge.scale))
    largest = {seen.edge.region: seen for seen in clear}
    return [(lowest[largest[name].key], largest[name]) for name in sorted(largest)]


def edge_law_table() -> str:
    rows = []
    for law, series in FLUCTUATIONS.items():
        for lowest, highest in one_edge_of_each_arc(series):
            moments = [moment(highest.standardized()[:, 0]) for moment in estimates.MOMENTS]
            excesses = [edge_offset([seen]).excess for seen in (lowest, highest)]
            rows.append([law, highest.edge.region, *moments, *excesses])
    limits = [Estimate(value, 0) for value in TRACY_WIDOM.values()]
    rows.append(["Tracy\N{EN DASH}Widom", "", *limits, "", ""])
    header = [f"Excess, N = {run.rank}" for run in (series[0], series[-1])]
    return table(["Model", "Arc", "Mean", "Variance", "Skewness", *header], rows)


def draw_edge_law() -> None:
    law, series = list(FLUCTUATIONS.items())[-1]
    x = np.linspace(-5.2, 1.8, 141)
    density = tracy_widom.density(x)
    with figures.figure(IMAGES / "study-edges.png", 10, 4.8, DPI) as figure:
        panels = figure.subplots(2, 3, sharex=True, sharey=True).flat
        for (_, seen), axes in zip(one_edge_of_each_arc(series), panels, strict=True):
            values = seen.standardized()[:, 0]
            # A bar for every two sites, with its borders between the values that can occur.
            site = 1 / abs(seen.edge.scale)
            borders = np.arange(values.min() - site / 4, values.max() + 2 * site, 2 * site)
            shares, _ = np.histogram(values, borders, density=True)
            axes.stairs(shares, borders, fill=True, color="C0", alpha=0.5)
            lines = axes.plot(x, density, **CONJECTURE)
            axes.set_title(f"{seen.edge.region}: {seen.edge.quantity.value}")
            axes.set(xlabel="X", ylabel="probability density")
            axes.label_outer()
        figure.suptitle(f"{law}, N = {series[-1].rank}, {series[-1].samples} samples")
        figure.legend(lines, ["Tracy\N{EN DASH}Widom (conjecture)"], loc="outside lower center")


# The bulk


def bulk_runs() -> list[Run]:
    return [series[-1] for series in (FLUCTUATIONS | BULK).values()]


def draw_bulk() -> None:
    with figures.figure(IMAGES / "study-bulk.png", 7, 3.8, DPI) as figure:
        axes = figure.add_subplot(xlabel="predicted variance factor", ylabel="measured", aspect=1)
        for run in bulk_runs():
            factors, terms = measures.variance_factors(run)
            bins = np.array_split(np.argsort(factors), FACTOR_BINS if run.law.colors > 1 else 1)
            predicted = [factors[own].mean() for own in bins]
            measured = [estimates.mean(terms[:, own].mean(1)) for own in bins]
            error_bars(axes, predicted, measured, linestyle="none", label=str(run.law))
        axes.plot([0, 1.05], [0, 1.05], label="conjecture", **CONJECTURE)
        axes.legend(loc="center left", bbox_to_anchor=(1, 0.5))


def bulk_table() -> str:
    rows = []
    for run in bulk_runs():
        factors, terms = measures.variance_factors(run)
        ratio = estimates.mean(terms.mean(1) / factors.mean())
        slope = ""
        if run.law.colors > 1:
            slope = cell(estimates.mean(np.polyfit(factors, terms.T, 1)[0]))
        rows.append([run.law, f"{factors.min():.2f} to {factors.max():.2f}", ratio, slope])
    return table(["Model", "Predicted factors", "Measured over predicted", "Slope"], rows)


# Near t = 1


def near_one_edges(series: list[Run], regions: tuple[str, ...]) -> list[list[SeenEdge]]:
    by_run = measures.clear_edges(series)
    return [[seen for seen in edges if seen.edge.region in regions] for edges in by_run]


def edge_mean(edges: list[SeenEdge]) -> Estimate:
    return estimates.mean(np.hstack([seen.standardized() for seen in edges]).mean(1))


def edge_correlation(edges: list[SeenEdge]) -> Estimate:
    ends = np.stack([seen.ends / seen.edge.scale for seen in edges], axis=-1)
    return jackknife(measures.pooled_correlation, ends)


def means_of_two_independent_edges() -> tuple[float, float]:
    """What X would have for two independent colors: beside particles, and beside holes."""
    x, step = np.linspace(-8, 6, 141, retstep=True)
    of_larger: Floats = 2 * tracy_widom.density(x) * tracy_widom.distribution(x)
    return TRACY_WIDOM["mean"] * 2 ** (2 / 3), float(x @ of_larger * step)


class Binding(NamedTuple):
    """How far the two colors of a run move as one."""

    decay: float  # log(1 / t)
    beside_particles: Estimate  # the mean of X
    beside_holes: Estimate
    edge_correlation: Estimate
    height_correlation: Estimate


def bindings() -> dict[int, list[Binding]]:
    """By rank, for each t below 1."""
    by_rank: dict[int, list[Binding]] = {}
    for law, series in NEAR_ONE.items():
        if law.t == "1":
            continue
        beside_particles = near_one_edges(series, ("north", "west"))
        beside_holes = near_one_edges(series, ("south", "east"))
        for index, run in enumerate(series):
            binding = Binding(
                -math.log(float(law.t)),
                edge_mean(beside_particles[index]),
                edge_mean(beside_holes[index]),
                edge_correlation(beside_particles[index]),
                measures.height_correlation(run),
            )
            by_rank.setdefault(run.rank, []).append(binding)
    return by_rank


def draw_near_one() -> None:
    with figures.figure(IMAGES / "study-near-one.png", 9, 6, DPI) as figure:
        particles, holes, edges, heights = figure.subplots(2, 2).flat
        for rank, found in bindings().items():
            decays = np.array([binding.decay for binding in found])
            scaled = rank ** (1 / 3) * decays
            label = f"N = {rank}"
            error_bars(particles, scaled, [each.beside_particles for each in found], label=label)
            error_bars(holes, scaled, [each.beside_holes for each in found])
            error_bars(edges, scaled, [each.edge_correlation for each in found])
            error_bars(heights, decays, [each.height_correlation for each in found])

        for axes, mean in zip((particles, holes), means_of_two_independent_edges(), strict=True):
            axes.axhline(TRACY_WIDOM["mean"], label="conjecture", **CONJECTURE)
            axes.axhline(mean, label="independent colors", color="0.4", linestyle=":")
        particles.set(title="north and west arcs: the colors' mean", ylabel="mean of X")
        holes.set(title="south and east arcs: the outermost color", ylabel="mean of X")
        edges.set(title="north and west arcs", ylabel="correlation of the colors' edges")
        for axes in particles, holes, edges:
            axes.set_xlabel("\N{CUBE ROOT}N \N{MIDDLE DOT} log(1/t)")
            log_axis(axes, "x", [0.1, 0.3, 1, 3, 10])
        heights.set(title="the middle of the diamond", xlabel="log(1/t)")
        heights.set_ylabel("correlation of the colors' heights")
        log_axis(heights, "x", [0.03, 0.1, 0.3, 1])
        figure.legend(*particles.get_legend_handles_labels(), loc="outside lower center", ncols=5)


def near_one_table() -> str:
    rows = []
    for law, series in NEAR_ONE.items():
        run = series[-1]
        heights = [sample_residual(run, shape).value for shape in (law, law._replace(t="1"))]
        edges = edge_correlation(near_one_edges(series, ("north", "west"))[-1])
        best = "" if law.t == "1" else measures.fitted_t(run)
        rows.append([law.t, *heights, best, edges, measures.height_correlation(run)])
    header = ["Residual", "Against t = 1", "Best t", "Edges' correlation", "Heights' correlation"]
    return table(["t", *header], rows)


# Extremes


def extremes_table() -> str:
    rows = []
    for law, series in EXTREMES.items():
        row = [law, *(sample_residual(run).value for run in series)]
        against_one = sample_residual(series[-1], law._replace(t="1")).value
        rows.append([*row, round(against_one), *map(worst_color_residual, series)])
    ranks = [run.rank for run in series]
    header = [f"Mean, N = {rank}" for rank in ranks]
    header += [
        f"Mean against t = 1, N = {ranks[-1]}",
        *(f"Worst color, N = {rank}" for rank in ranks),
    ]
    return table(["Model", *header], rows)


TABLES = {
    "residuals": residual_table,
    "offsets": offset_table,
    "edge law": edge_law_table,
    "bulk": bulk_table,
    "near one": near_one_table,
    "extremes": extremes_table,
}


def main() -> None:
    draw_missing()
    for draw in draw_curves, draw_growth, draw_edge_law, draw_bulk, draw_near_one:
        draw()
    page = PAGE.read_text("utf-8")
    for name, make_table in TABLES.items():
        page = with_table(page, name, make_table())
    PAGE.write_text(page, "utf-8")


if __name__ == "__main__":
    main()
