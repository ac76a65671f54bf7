"""Renew the tables and plots of docs/study.md. The runs stay in build/study/, to be resumed.

Every run has its own fixed seed, so the page comes out the same each time. Its prose is left
alone: after changing the sizes below, correct them there and read the conclusions again.
"""

import math
import sys
import zlib
from collections.abc import Iterable, Sequence
from itertools import combinations
from pathlib import Path
from typing import TypeAlias

import numpy as np
from matplotlib.axes import Axes

from ktile import Ensemble
from ktile.diamond import E, Floats, N
from ktile.stats import estimates, plots
from ktile.stats.estimates import Estimate
from ktile.stats.kinds import Curve
from ktile.theory.arctic import known_curve

ROOT = Path(__file__).resolve().parent.parent
RUNS = ROOT / "build" / "study"
PAGE = ROOT / "docs" / "study.md"
IMAGES = ROOT / "docs" / "images"
DPI = 110
SEEDS = 10**7  # runs whose seeds lie below this share no sample

# Each list of t is symmetric under t -> 1/t. A dictionary gives the samples at each rank.
CURVE_RANK = 512
CURVE_SAMPLES = 200
CURVE_TS = ("0", "0.05", "0.2", "1", "5", "20", "inf")
KNOWN_CURVE_POINTS = 2000

GAP_SAMPLES = {32: 2000, 64: 2000, 128: 1000, 256: 1000, 512: 400, 1024: 200, 2048: 100}
GAP_MODELS = ((2, "0"), (2, "0.2"), (2, "0.5"), (3, "0.2"))  # colors and t
GAP_FITTED_RANKS = (256, 512, 1024, 2048)
GAP_TABLE_RANKS = (32, 256, 2048)

SWEEP_SAMPLES = {64: 2000, 256: 1000, 512: 1000}
SWEEP_TS = ("0", "0.05", "0.2", "0.5", "0.8", "0.95", "1", "20/19", "1.25", "2", "5", "20", "inf")
SWEEP_TABLE_TS = ("0", "0.2", "0.5", "0.8", "1", "5")
CONTROL_SAMPLES = 8000
# Where the colors are compared, and where the reflection in y = x takes that place.
MIRROR_IMAGE = {"bulk": "bulk", "north edge": "east edge", "east edge": "north edge"}

Sweep: TypeAlias = dict[tuple[str, int, str], Estimate]  # correlations by place, rank and t


def ensemble(rank: int, colors: int, t: str, samples: int) -> Ensemble:
    name = f"n{rank}-k{colors}-t{t.replace('/', '_')}-m{samples}"
    print(name, file=sys.stderr)
    seed = zlib.crc32(name.encode()) % SEEDS
    return Ensemble.sample(rank, colors, t, samples=samples, seed=seed, path=RUNS / f"{name}.npz")


def table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    lines = header, ["---"] * len(header), *rows
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)


def with_table(page: str, name: str, new_table: str) -> str:
    """The page, with another table under the comment that names it."""
    marker = f"<!-- table: {name} -->\n\n"
    before, after = page.split(marker)
    _old_table, rest = after.split("\n\n", 1)
    return f"{before}{marker}{new_table}\n\n{rest}"


def error_bars(axes: Axes, x: Iterable[float], found: Iterable[Estimate], label: str) -> None:
    values, errors = np.transpose(list(found))
    axes.errorbar(list(x), values, errors, marker="o", markersize=3, capsize=2, label=label)


# Arctic curves


def curves() -> str:
    """Draw the curves' plot, and return their table."""
    rows = []
    labels = [f"t = {t}".replace("inf", "∞") for t in CURVE_TS]
    with plots.figure(IMAGES / "study-curves.png", 9, 4.2, DPI) as figure:
        for colors, axes in zip((2, 3), figure.subplots(1, 2), strict=True):
            pooled = []
            between_colors = []
            for t in CURVE_TS:
                run = ensemble(CURVE_RANK, colors, t, CURVE_SAMPLES)
                pooled.append(Curve(t, run.model, len(run), run.arctic_curve()))
                between_colors.append(distance_between_colors(run))
            distances = {
                "to the known curve": map(distance_to_known, pooled),
                "to the mirror image of 1/t": map(distance_to_mirrored, pooled, reversed(pooled)),
                "between two colors": between_colors,
            }
            for name, values in distances.items():
                cells = ["" if value is None else f"{value:.3f}" for value in values]
                rows.append([f"k = {colors}, {name}", *cells])
            handles = plots.add_curves(axes, pooled, labels)
            axes.set_title(f"k = {colors}")
        figure.legend(handles=handles, loc="outside right center")
    return table(["Largest distance / N, at t =", *CURVE_TS], rows)


def distance(one: Floats, other: Floats) -> float:
    """Hausdorff's: no point of either curve is further than this from the other."""
    apart = np.linalg.norm(one[:, None] - other, axis=-1)
    return float(max(apart.min(0).max(), apart.min(1).max()))


def distance_to_known(curve: Curve) -> float | None:
    known = known_curve(curve.model, KNOWN_CURVE_POINTS)
    return None if known is None else distance(curve.points, known)


def distance_to_mirrored(curve: Curve, at_inverse_t: Curve) -> float | None:
    if curve is at_inverse_t:
        return None
    return distance(curve.points, at_inverse_t.points[:, ::-1])


def distance_between_colors(run: Ensemble) -> float:
    own_curves = [run.arctic_curve([color + 1]) for color in range(run.model.colors)]
    return max(distance(*pair) for pair in combinations(own_curves, 2))


# The gap


def gaps() -> str:
    """Draw the gap's plot, and return its table."""
    rows = []
    ranks = list(GAP_SAMPLES)
    with plots.figure(IMAGES / "study-gap.png", 7, 3.2, DPI) as figure:
        axes = figure.add_subplot(xscale="log", xlabel="rank N")
        axes.set_ylabel("gap at the center, color 1 \N{MINUS SIGN} color k")
        for colors, t in GAP_MODELS:
            by_rank = {}
            for rank, samples in GAP_SAMPLES.items():
                run = ensemble(rank, colors, t, samples)
                by_rank[rank] = central_gap(run)
            label = f"k = {colors}, t = {t}"
            error_bars(axes, ranks, by_rank.values(), label)

            cells = [by_rank[rank].text("±") for rank in GAP_TABLE_RANKS]
            growth = exponent(GAP_FITTED_RANKS, [by_rank[rank] for rank in GAP_FITTED_RANKS])
            heights = run.mean_height()  # at the highest rank
            largest = abs(heights[0] - heights[-1]).max()
            rows.append([label, *cells, growth.text("±"), f"{largest:.1f}"])
        axes.set_xticks(ranks, list(map(str, ranks)))
        axes.minorticks_off()
        axes.axhline(0, color="0.6", linewidth=0.6)
        axes.legend(loc="center left", bbox_to_anchor=(1, 0.5))
    header = [
        "Gap",
        *(f"N = {rank}" for rank in GAP_TABLE_RANKS),
        f"Exponent, from {GAP_FITTED_RANKS[0]} on",
        f"Largest on the map at {ranks[-1]}",
    ]
    return table(header, rows)


def central_gap(run: Ensemble) -> Estimate:
    """Of the first and the last color, in the central window."""
    heights = run.window_heights[:, 0]
    return estimates.gap(heights[:, 0], heights[:, -1])


def exponent(ranks: Sequence[int], found: Sequence[Estimate]) -> Estimate:
    """The power of the rank that fits the absolute values best, by weighted least squares."""
    values, errors = np.transpose(found)
    sizes = abs(values)
    fit, covariance = np.polyfit(np.log(ranks), np.log(sizes), 1, w=sizes / errors, cov="unscaled")
    return Estimate(float(fit[0]), math.sqrt(covariance[0, 0]))


# Correlations


def correlation_by_place(run: Ensemble) -> dict[str, Estimate]:
    observed = {  # each is [sample, color]
        "bulk": run.window_heights[:, 0],
        "north edge": run.edges[..., N - 1],
        "east edge": run.edges[..., E - 1],
    }
    return {place: estimates.correlation(*values.T) for place, values in observed.items()}


def sweep_correlations() -> Sweep:
    sweep = {}
    for rank, samples in SWEEP_SAMPLES.items():
        for t in SWEEP_TS:
            for place, estimate in correlation_by_place(ensemble(rank, 2, t, samples)).items():
                sweep[place, rank, t] = estimate
    return sweep


def correlations(sweep: Sweep) -> str:
    """Draw the correlations' plot, and return their table."""
    positions = range(len(SWEEP_TS))
    with plots.figure(IMAGES / "study-correlation.png", 10, 3.3, DPI) as figure:
        for place, axes in zip(MIRROR_IMAGE, figure.subplots(1, 3, sharey=True), strict=True):
            axes.axhline(0, color="0.6", linewidth=0.6)
            for rank in SWEEP_SAMPLES:
                along_t = [sweep[place, rank, t] for t in SWEEP_TS]
                error_bars(axes, positions, along_t, f"N = {rank}")
            axes.set_xticks(positions, [t.replace("inf", "∞") for t in SWEEP_TS], rotation=90)
            axes.set(title=place, xlabel="t (not to scale)", ylabel="correlation of the colors")
            axes.label_outer()
        axes.legend(loc="upper left")

    rank = max(SWEEP_SAMPLES)
    rows = []
    for place in MIRROR_IMAGE:
        rows.append([place, *(sweep[place, rank, t].text("±") for t in SWEEP_TABLE_TS)])
    return table([f"N = {rank}, at t =", *SWEEP_TABLE_TS], rows)


def error_checks(sweep: Sweep) -> str:
    """A table that tests the standard errors against the law's symmetry and against t = 1."""
    inverse = dict(zip(SWEEP_TS, reversed(SWEEP_TS), strict=True))
    below_one = SWEEP_TS[: SWEEP_TS.index("1")]
    mirror_deviations = []
    errors_from_zero = {}
    for (place, rank, t), found in sweep.items():
        if t in below_one:
            mirrored = sweep[MIRROR_IMAGE[place], rank, inverse[t]]
            error = math.hypot(found.error, mirrored.error)
            mirror_deviations.append((found.value - mirrored.value) / error)
        elif t == "1":
            errors_from_zero[place, rank] = abs(found.value) / found.error

    root_mean_square = np.sqrt(np.mean(np.square(mirror_deviations)))
    place, rank = max(errors_from_zero, key=lambda point: errors_from_zero[point])
    control = correlation_by_place(ensemble(rank, 2, "1", CONTROL_SAMPLES))[place]
    rows = [
        [
            "The root mean square difference of mirrored points, where 1 is expected",
            f"{root_mean_square:.2f} standard errors",
        ],
        [
            f"The worst of the {len(errors_from_zero)} points at t = 1 ({place}, N = {rank})",
            f"{errors_from_zero[place, rank]:.1f} standard errors from 0",
        ],
        [f"That point again, from {CONTROL_SAMPLES} fresh samples", control.text("±")],
    ]
    return table(["Check", "Result"], rows)


def main() -> None:
    RUNS.mkdir(parents=True, exist_ok=True)
    sweep = sweep_correlations()
    tables = {
        "curves": curves(),
        "gaps": gaps(),
        "correlations": correlations(sweep),
        "error checks": error_checks(sweep),
    }
    page = PAGE.read_text("utf-8")
    for name, new_table in tables.items():
        page = with_table(page, name, new_table)
    PAGE.write_text(page, "utf-8")


if __name__ == "__main__":
    main()
