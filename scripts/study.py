"""Write docs/study.md and its plots. The runs stay in build/study/, so a second call resumes.

Every run has its own fixed seed, so the page comes out the same each time. Its figures are filled
in from the runs, but its conclusions are not: read them again after changing the sizes below.
"""

import math
import sys
import zlib
from collections.abc import Collection, Iterable, Sequence
from itertools import combinations
from pathlib import Path
from typing import TypeAlias

import numpy as np
from matplotlib.axes import Axes

from ktile import Ensemble
from ktile.diamond import Floats
from ktile.stats import estimates, plots
from ktile.stats.estimates import Estimate
from ktile.stats.tables import Curve
from ktile.theory.arctic import known_curve

ROOT = Path(__file__).resolve().parent.parent
RUNS, DOCS = ROOT / "build" / "study", ROOT / "docs"
DPI = 110

# Each list of t is symmetric under t -> 1/t. Samples are by rank.
CURVE_RANK, CURVE_SAMPLES = 512, 200
CURVE_TS = ("0", "0.05", "0.2", "1", "5", "20", "inf")
GAP_SAMPLES = {32: 2000, 64: 2000, 128: 1000, 256: 1000, 512: 400, 1024: 200, 2048: 100}
GAP_MODELS = ((2, "0"), (2, "0.2"), (2, "0.5"), (3, "0.2"))
SWEEP_SAMPLES = {64: 2000, 256: 1000, 512: 1000}
SWEEP_TS = ("0", "0.05", "0.2", "0.5", "0.8", "0.95", "1", "20/19", "1.25", "2", "5", "20", "inf")
CONTROL_SAMPLES = 8000
PLACES = ("bulk", "north edge", "east edge")

Fields: TypeAlias = dict[str, object]


def run(rank: int, colors: int, t: str, samples: int) -> Ensemble:
    name = f"n{rank}-k{colors}-t{t.replace('/', '_')}-m{samples}"
    print(name, file=sys.stderr)
    seed = zlib.crc32(name.encode()) % 10**7
    return Ensemble.sample(rank, colors, t, samples=samples, seed=seed, path=RUNS / f"{name}.npz")


def distance(one: Floats, other: Floats) -> float:
    """Hausdorff's: no point of either curve is further than this from the other."""
    apart = np.linalg.norm(one[:, None] - other, axis=-1)
    return float(max(apart.min(0).max(), apart.min(1).max()))


def table(header: Sequence[object], rows: Iterable[Sequence[object]]) -> str:
    lines = header, ["---"] * len(header), *rows
    return "\n".join(f"| {' | '.join(map(str, line))} |" for line in lines)


def span(counts: Collection[int]) -> str:
    return f"{min(counts)} to {max(counts)}"


def error_bars(axes: Axes, x: Iterable[float], found: Sequence[Estimate], label: str) -> None:
    values, errors = np.transpose(found)
    axes.errorbar(list(x), values, errors, marker="o", markersize=3, capsize=2, label=label)


def curves() -> Fields:
    rows = []
    fields: Fields = {"curve_rank": CURVE_RANK, "curve_samples": CURVE_SAMPLES}
    with plots.figure(DOCS / "images" / "study-curves.png", 9, 4.2, DPI) as figure:
        for colors, axes in zip((2, 3), figure.subplots(1, 2), strict=True):
            found, between, to_known = [], [], []
            for t in CURVE_TS:
                each = run(CURVE_RANK, colors, t, CURVE_SAMPLES)
                found.append(Curve(t, each.model, len(each), each.arctic_curve()))
                own = [each.arctic_curve([color + 1]) for color in range(colors)]
                between.append(max(distance(*pair) for pair in combinations(own, 2)))
                known = known_curve(each.model, 2000)
                to_known.append(None if known is None else distance(found[-1].points, known))
            mirrored = [
                None if one is other else distance(one.points, other.points[:, ::-1])
                for one, other in zip(found, found[::-1], strict=True)
            ]
            for name, values in (
                ("to the known curve", to_known),
                ("to the mirror image of 1/t", mirrored),
                ("between two colors", between),
            ):
                rows.append([f"k = {colors}, {name}", *(f"{v:.3f}" if v else "" for v in values)])
            fields[f"between{colors}"] = math.ceil(max(between) * CURVE_RANK)
            labels = [f"t = {t}".replace("inf", "∞") for t in CURVE_TS]
            handles = plots.add_curves(axes, found, labels)
            axes.set_title(f"k = {colors}")
        figure.legend(handles=handles, loc="outside right center")
    return {"curve_table": table(["Largest distance / N, at t =", *CURVE_TS], rows), **fields}


def gaps() -> Fields:
    rows, ranks = [], list(GAP_SAMPLES)
    with plots.figure(DOCS / "images" / "study-gap.png", 7, 3.2, DPI) as figure:
        axes = figure.add_subplot(xscale="log", xlabel="rank N", ylabel="gap at the center")
        for colors, t in GAP_MODELS:
            found = []
            for rank, samples in GAP_SAMPLES.items():
                each = run(rank, colors, t, samples)
                center = each.window_heights[:, 0]
                found.append(estimates.mean(center[:, -1] - center[:, 0]))
            mean = each.mean_height()
            error_bars(axes, ranks, found, label := f"k = {colors}, t = {t}")
            shown = found[0], found[-4], found[-1], exponent(ranks[-4:], found[-4:])
            rows.append(
                [label, *(e.text("±") for e in shown), f"{abs(mean[-1] - mean[0]).max():.1f}"]
            )
        axes.set_xticks(ranks, list(map(str, ranks)))
        axes.minorticks_off()
        axes.set_ylim(bottom=0)
        axes.legend(loc="center left", bbox_to_anchor=(1, 0.5))
    header = [f"N = {rank}" for rank in (ranks[0], ranks[-4], ranks[-1])]
    header += [f"Exponent, from {ranks[-4]} on", f"Largest on the map at {ranks[-1]}"]
    return {"gap_table": table(["Gap", *header], rows), "gap_samples": span(GAP_SAMPLES.values())}


def exponent(ranks: Sequence[int], found: Sequence[Estimate]) -> Estimate:
    """The power of the rank that fits best, by weighted least squares."""
    values, errors = np.transpose(found)
    fit, covariance = np.polyfit(
        np.log(ranks), np.log(values), 1, w=values / errors, cov="unscaled"
    )
    return Estimate(float(fit[0]), float(covariance[0, 0]) ** 0.5)


def by_place(each: Ensemble) -> dict[str, Estimate]:
    pairs = each.window_heights[:, 0], each.edges[..., 0], each.edges[..., 2]
    return dict(zip(PLACES, (estimates.correlation(*pair.T) for pair in pairs), strict=True))


def correlations() -> Fields:
    found = {
        (place, rank, t): estimate
        for rank, samples in SWEEP_SAMPLES.items()
        for t in SWEEP_TS
        for place, estimate in by_place(run(rank, 2, t, samples)).items()
    }
    with plots.figure(DOCS / "images" / "study-correlation.png", 10, 3.3, DPI) as figure:
        for place, axes in zip(PLACES, figure.subplots(1, 3, sharey=True), strict=True):
            axes.axhline(0, color="0.6", linewidth=0.6)
            for rank in SWEEP_SAMPLES:
                along = [found[place, rank, t] for t in SWEEP_TS]
                error_bars(axes, range(len(along)), along, f"N = {rank}")
            axes.set_xticks(
                range(len(along)), [t.replace("inf", "∞") for t in SWEEP_TS], rotation=90
            )
            axes.set(title=place, xlabel="t (not to scale)", ylabel="correlation of the colors")
            axes.label_outer()
        axes.legend(loc="upper left")
    shown, last = ("0", "0.2", "0.5", "0.8", "1", "5"), max(SWEEP_SAMPLES)
    rows = [[place, *(found[place, last, t].text("±") for t in shown)] for place in PLACES]
    mirrored = [
        (found[place, rank, t], found[image, rank, inverse])
        for place, image in ((PLACES[0], PLACES[0]), PLACES[1:], PLACES[:0:-1])
        for rank in SWEEP_SAMPLES
        for t, inverse in zip(SWEEP_TS[: SWEEP_TS.index("1")], SWEEP_TS[::-1], strict=False)
    ]
    deviations = [(a.value - b.value) / np.hypot(a.error, b.error) for a, b in mirrored]
    worst, place, rank = max(
        (abs(each.value) / each.error, *key[:2]) for key, each in found.items() if key[2] == "1"
    )
    return {
        "correlation_table": table([f"N = {last}, at t =", *shown], rows),
        "sweep_samples": span(SWEEP_SAMPLES.values()),
        "mirror": f"{np.sqrt(np.mean(np.square(deviations))):.2f}",
        "worst": f"{worst:.1f}",
        "worst_rank": rank,
        "worst_place": place,
        "control_samples": CONTROL_SAMPLES,
        "control": by_place(run(rank, 2, "1", CONTROL_SAMPLES))[place].text("±"),
    }


PAGE = """\
# A study of the limit shapes and the colors' coupling

`make study` writes this page from [ensembles](ensembles.md) with b = c = 1 and fixed seeds. It
takes about 8 minutes on two cores, and keeps 350 MB of runs in build/study/, from which it resumes.
N is the rank and k the number of colors. Bars and ± are one standard error.

## Arctic curves

![The arctic curves for two and three colors, from t = 0 to infinity](images/study-curves.png)

Each curve comes from {curve_samples} samples at rank {curve_rank}. Reflection in y = x maps the law
at t to that at 1/t, so the distance between those two curves measures their noise. The distance
to the known curves also includes the bias of a finite rank.

{curve_table}

**Supported.** At t = 0.05 and 0.2 the curve has a cusp on its south-east side, and at 5 and 20 on
its north-west side. With three colors, t = 0.2 and 5 show a second one. At t = 0 and infinity the
curves fit the heuristic formula. The colors' own curves lie within {between2} squares of each other
for k = 2, and within {between3} for k = 3.

**Not shown.** The cusps' shape, since detail under about N^(1/3) squares is blurred. A second cusp
at t = 0.05 or 20 is not resolved. For t other than 1 the colors' curves differ by more than the
noise, and one rank cannot tell whether that difference vanishes in the limit.

## The gap between the colors' mean heights

![The gap against the rank](images/study-gap.png)

The gap is the last color's mean height less the first one's, over the central window of side N/8.
There are {gap_samples} samples for each point. Different limit shapes would make the gap grow like
N, with exponent 1. The last column is the largest gap in absolute value anywhere on the map,
noise included; the heights themselves span 2N.

{gap_table}

**Supported.** The gap is not 0, so the colors are not exchangeable, but it stays of order 1 while
the rank grows 64-fold. That is strong evidence that in these models all colors have one limit
shape.

**Not shown.** That the gap has a limit: at t = 0.5 the errors leave room for slow growth, such as
log N. Other weights and more than three colors were not tried.

## Correlation between two colors

![The correlation against t, in the bulk and at two edges](images/study-correlation.png)

In the bulk this is the correlation of the two colors' heights, each averaged over the central
window. At an edge it is that of the points where their polar regions end on the axis. There are
{sweep_samples} samples for each point.

{correlation_table}

Two checks on the errors. The reflection swaps north with east and t with 1/t; mirrored points
differ by {mirror} standard errors in the root mean square, where 1 is expected. At t = 1 the exact
value is 0, and the worst of the nine points is {worst} errors off, at N = {worst_rank}
({worst_place}). A fresh run of {control_samples} samples gives {control} there.

**Supported.** Far from t = 1 the colors move almost as one in the bulk, and more so at higher
ranks. The edges differ. For t up to 0.8 the north edges are positively correlated, and more so at
higher ranks. The east edges, on the cusp's side, are weakly anticorrelated at t = 0.5 and 0.8, and
positively correlated near t = 0.

**Not shown.** The limits. The bulk correlation at t = 0.5 and 2 is still rising with the rank, and
from t = 0.8 to 1.25 it cannot be told from 0. So these runs do not decide whether it tends to 1
for every t other than 1, or only beyond a threshold. They do not identify the edges' joint law.
"""


def main() -> None:
    for folder in (RUNS, DOCS / "images"):
        folder.mkdir(parents=True, exist_ok=True)
    page = PAGE.format(**curves(), **gaps(), **correlations())
    (DOCS / "study.md").write_text(page, "utf-8")


if __name__ == "__main__":
    main()
