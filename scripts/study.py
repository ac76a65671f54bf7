"""Renew the tables and plots of docs/study.md, after drawing the samples that are still missing.

The page comes out the same each time. Its prose is left alone: after changing the runs in
study_runs.py, correct their sizes there and read the conclusions again.
"""

import math
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import study_local as local
import study_measures as measures
from study_measures import SeenEdge, jackknife, root_mean_square
from study_page import PAGE, cell, error_bars, image, log_axis, table, with_table
from study_runs import (
    BULK,
    CORNERS,
    EXTREMES,
    FLUCTUATIONS,
    GROWTH,
    HOSTILE_LISTS,
    NEAR_ONE,
    OTHER_WEIGHTS,
    TIP_TIMES,
    TIPS,
    Law,
    Run,
    draw_missing,
)

from ktile.asymptotics import tracy_widom
from ktile.asymptotics.edges import Quantity
from ktile.diamond import Floats, Window
from ktile.plots.parts import diamond_axes
from ktile.runs import estimates
from ktile.runs.estimates import TRACY_WIDOM, Estimate
from ktile.shuffle.driver import sample_model
from ktile.tiling.planes import flippable_grid

CONJECTURE: dict[str, Any] = {"color": "black", "linewidth": 0.9, "linestyle": "--"}

CURVE_RANK = 1024
CURVE_BIN = 8  # squares on a side of a pixel
CURVE_COLORS = {"conjecture": "C3", "theorem": "C0"}
CURVE_LAWS = (
    Law(2, "0"),
    Law(2, "0.2"),
    Law(3, "0.2", b="4"),
    Law(16, "0.8"),
    Law(2, "0.02", b="2,50,..."),
    Law(3, "5", b="1,4,...", c="1,1,1/3,..."),
    *list(OTHER_WEIGHTS)[1:],  # the first is a control
)
TABLE_RANKS = 128, 4096
EXCESS_RANKS = 128, 512
RESIDUAL_HEADER = "Residual", "Worst color"
WRONG_T = 1.01  # the factor by which a planted fault changes t


def at_ranks(series: list[Run], ranks: Iterable[int]) -> list[Run]:
    return [run for run in series if run.rank in ranks]


# Curves over samples


def draw_curves() -> None:
    pixels = 2 * CURVE_RANK // CURVE_BIN
    lines = {}
    with image("curves", 11, 8.8) as figure:
        for law, axes in zip(CURVE_LAWS, figure.subplots(3, 4).flat, strict=True):
            tiling = sample_model(law.model(CURVE_RANK), seed=1)
            blocks = flippable_grid(tiling.planes, Window.around(CURVE_RANK)).mean(0)
            density = blocks.reshape(pixels, CURVE_BIN, pixels, CURVE_BIN).mean((1, 3))
            # The root makes the sparse blocks near the curve visible.
            axes.imshow(np.sqrt(density), "Greys", vmin=0, vmax=1, extent=(-1, 1, -1, 1))
            diamond_axes(axes)
            shape = measures.shape_of_law(law, CURVE_RANK)
            for loop in shape.arctic_curve(), *(gas.outline for gas in shape.gas_regions):
                [line] = axes.plot(*loop.T, color=CURVE_COLORS[shape.status], linewidth=0.8)
                lines[shape.status] = line
            axes.set_title(str(law), fontsize="small")
            axes.label_outer()
        figure.legend(lines.values(), lines, loc="outside lower center", ncols=2)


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
    with image("growth", 11, 3.9) as figure:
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


def growth_table() -> str:
    rows = []
    for law, series in GROWTH.items():
        row: list[object] = [law, *residual_cells(at_ranks(series, TABLE_RANKS))]
        rows.append([*row, "" if float(law.t) in (0, 1) else measures.fitted_t(series[-1])])
    return table(["Model", *RESIDUAL_HEADER, "Best t"], rows)


def residual_cells(series: list[Run]) -> list[str]:
    """From the lowest rank to the highest: of the colors' mean, and of the worst color."""
    lowest, highest = series[0], series[-1]
    means = sample_residual(lowest).value, sample_residual(highest).value
    worst = worst_color_residual(lowest), worst_color_residual(highest)
    return [f"{low:.2f}\N{RIGHTWARDS ARROW}{high:.2f}" for low, high in (means, worst)]


def offset_table() -> str:
    rows = []
    for law, series in GROWTH.items():
        ranks = [run.rank for run in series]
        for quantity, offsets in edge_offsets(series).items():
            excesses = [offsets[ranks.index(rank)].excess for rank in EXCESS_RANKS]
            growth = exponent(ranks, [offset.measured for offset in offsets])
            rows.append([law, quantity.name.lower(), growth, *excesses])
    header = [f"Excess, N = {rank}" for rank in EXCESS_RANKS]
    return table(["Model", "Edge", "Exponent", *header], rows)


def exponent(ranks: Sequence[int], found: Sequence[Estimate]) -> Estimate:
    """The power of the rank that fits best, by weighted least squares."""
    values, errors = np.transpose(found)
    fit, covariance = np.polyfit(
        np.log(ranks), np.log(values), 1, w=values / errors, cov="unscaled"
    )
    return Estimate(float(fit[0]), math.sqrt(covariance[0, 0]))


# The edges' law


def one_edge_of_each_arc(run: Run) -> list[SeenEdge]:
    """Each arc's clear edge with the largest scale."""
    clear = [seen for seen in measures.seen_edges(run) if seen.is_clear]
    clear.sort(key=lambda seen: abs(seen.edge.scale))
    largest = {seen.edge.region: seen for seen in clear}
    return [largest[name] for name in sorted(largest)]


def edge_law_table() -> str:
    rows = []
    for law, series in FLUCTUATIONS.items():
        for seen in one_edge_of_each_arc(series[-1]):
            moments = [moment(seen.standardized()[:, 0]) for moment in estimates.MOMENTS]
            rows.append([law, seen.edge.region, *moments])
    limits = [Estimate(value, 0) for value in TRACY_WIDOM.values()]
    rows.append(["Tracy\N{EN DASH}Widom", "", *limits])
    return table(["Model", "Arc", "Mean", "Variance", "Skewness"], rows)


def draw_edge_law() -> None:
    law, series = list(FLUCTUATIONS.items())[-1]
    x = np.linspace(-5.2, 1.8, 141)
    density = tracy_widom.density(x)
    with image("edges", 10, 4.8) as figure:
        panels = figure.subplots(2, 3, sharex=True, sharey=True).flat
        for seen, axes in zip(one_edge_of_each_arc(series[-1]), panels, strict=True):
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


def mean_of_two_independent_edges() -> float:
    """What X would have beside holes. Near t = 1 its origin lies one scale outside the curve."""
    x, step = np.linspace(-8, 6, 141, retstep=True)
    of_larger: Floats = 2 * tracy_widom.density(x) * tracy_widom.distribution(x)
    return float(x @ of_larger * step) - 1


class Binding(NamedTuple):
    """How far the two colors of a run move as one."""

    decay: float  # log(1 / t)
    beside_holes: Estimate  # the mean of X
    edge_correlation: Estimate
    height_correlation: Estimate


def bindings() -> dict[int, list[Binding]]:
    """By rank, for each t."""
    by_rank: dict[int, list[Binding]] = {}
    for law, series in NEAR_ONE.items():
        beside_particles = near_one_edges(series, ("north", "west"))
        beside_holes = near_one_edges(series, ("south", "east"))
        for index, run in enumerate(series):
            binding = Binding(
                -math.log(float(law.t)),
                edge_mean(beside_holes[index]),
                edge_correlation(beside_particles[index]),
                measures.height_correlation(run),
            )
            by_rank.setdefault(run.rank, []).append(binding)
    return by_rank


def draw_near_one() -> None:
    with image("near-one", 11, 3.9) as figure:
        holes, edges, heights = figure.subplots(1, 3)
        for rank, found in bindings().items():
            decays = np.array([binding.decay for binding in found])
            scaled = rank ** (1 / 3) * decays
            label = f"N = {rank}"
            error_bars(holes, scaled, [each.beside_holes for each in found], label=label)
            error_bars(edges, scaled, [each.edge_correlation for each in found])
            error_bars(heights, decays, [each.height_correlation for each in found])

        holes.axhline(TRACY_WIDOM["mean"], label="conjecture", **CONJECTURE)
        independent = mean_of_two_independent_edges()
        holes.axhline(independent, label="independent colors", color="0.4", linestyle=":")
        holes.set(title="south and east arcs", ylabel="mean of X")
        edges.set(title="north and west arcs", ylabel="correlation of the colors' edges")
        for axes in holes, edges:
            axes.set_xlabel("\N{CUBE ROOT}N \N{MIDDLE DOT} log(1/t)")
            log_axis(axes, "x", [0.1, 0.3, 1, 3, 10])
        heights.set(title="the middle of the diamond", xlabel="log(1/t)")
        heights.set_ylabel("correlation of the colors' heights")
        log_axis(heights, "x", [0.03, 0.1, 0.3, 1])
        figure.legend(*holes.get_legend_handles_labels(), loc="outside lower center", ncols=5)


def near_one_table() -> str:
    runs = [series[-1] for series in NEAR_ONE.values()]
    against_one = [sample_residual(run, run.law._replace(t="1")).value for run in runs]
    rows: list[list[object]] = [
        ["Residual", *(sample_residual(run).value for run in runs)],
        ["Against t = 1", *against_one],
        ["Best t", *map(measures.fitted_t, runs)],
    ]
    return table(["t", *(law.t for law in NEAR_ONE)], rows)


# A cusp's tip


def draw_tips() -> None:
    with image("tips", 11, 3.6) as figure:
        for (law, series), axes in zip(
            TIPS.items(), figure.subplots(1, 3, sharey=True), strict=True
        ):
            for run in series:
                gaps = map(estimates.mean, local.tip_gaps(run).T)
                style = {"linestyle": "none", "label": f"N = {run.rank}", "zorder": -run.rank}
                error_bars(axes, local.tip_times(run), gaps, **style)
            axes.plot(TIP_TIMES, local.pearcey_gaps(TIP_TIMES), label="Pearcey", **CONJECTURE)
            axes.set(title=str(law), xlabel="predicted lengths beyond the tip")
            axes.set_ylabel("mean gap, in predicted widths")
            axes.label_outer()
        axes.legend()


def tip_table() -> str:
    rows = []
    for law, series in TIPS.items():
        ranks = [run.rank for run in series]
        fits = [local.fitted_tip(local.tip_times(run), local.tip_gaps(run)) for run in series]
        lengths = [fit.length for fit in fits], [abs(run.tip.levels) for run in series]
        widths = [fit.width for fit in fits], [run.tip.sites for run in series]
        for name, (ratios, predicted) in ("length", lengths), ("width", widths):
            measured = [
                Estimate(ratio.value * scale, ratio.error * scale)
                for ratio, scale in zip(ratios, predicted, strict=True)
            ]
            rows.append([law, name, *ratios, exponent(ranks, measured)])
    return table(["Model", "Scale", *(f"N = {rank}" for rank in ranks), "Exponent"], rows)


# The touching points


def corner_table() -> str:
    rows: list[list[object]] = []
    for law, series in CORNERS.items():
        for run in series if law.colors > 1 else series[-1:]:
            found = local.corners(run)
            particle = [estimates.mean((found.particle**power).mean(1)) for power in (2, 4)]
            gap = [estimates.mean((found.gap**power).mean(1)) for power in (1, 2)]
            correlation = found.largest_correlation() if law.colors > 1 else ""
            rows.append([law, run.rank, *particle, *gap, correlation])
    rows.append(["GUE", "", *local.GUE_MOMENTS, 0])
    return table(["Model", "N", "Z²", "Z⁴", "G", "G²", "Correlation"], rows)


# Other weights, and attempts to break the conjecture


def extremes_table() -> str:
    rows = [[law, *residual_cells(series)] for law, series in EXTREMES.items()]
    return table(["Model", *RESIDUAL_HEADER], rows)


def lists_table(group: dict[Law, list[Run]]) -> str:
    rows = []
    for law, series in group.items():
        _, for_edges, _ = series
        rows.append([law, *residual_cells(series), *worst_edge_moments(for_edges)])
    return table(["Model", *RESIDUAL_HEADER, "Mean of X", "Variance"], rows)


def worst_edge_moments(run: Run) -> list[object]:
    """The mean and the variance of X that stray furthest on a clear edge, or blanks if none is."""
    edges = [] if run.law.domino_weights else measures.seen_edges(run)
    clear = [seen.standardized() for seen in edges if seen.is_clear]
    if not clear:
        return ["", ""]
    means = np.array([values.mean() for values in clear])
    variances = np.array([values.var() for values in clear])
    worst_mean = means[abs(means - TRACY_WIDOM["mean"]).argmax()]
    worst_variance = variances[abs(variances - TRACY_WIDOM["variance"]).argmax()]
    return [float(worst_mean), float(worst_variance)]


TABLES: dict[str, Callable[[], str]] = {
    "growth": growth_table,
    "offsets": offset_table,
    "edge law": edge_law_table,
    "tips": tip_table,
    "corners": corner_table,
    "bulk": bulk_table,
    "near one": near_one_table,
    "other weights": partial(lists_table, OTHER_WEIGHTS),
    "extremes": extremes_table,
    "hostile lists": partial(lists_table, HOSTILE_LISTS),
}
FIGURES = draw_curves, draw_growth, draw_edge_law, draw_tips, draw_near_one


def main() -> None:
    draw_missing()
    for draw in FIGURES:
        draw()
    page = PAGE.read_text("utf-8")
    for name, make_table in TABLES.items():
        page = with_table(page, name, make_table())
    PAGE.write_text(page, "utf-8")


if __name__ == "__main__":
    main()
