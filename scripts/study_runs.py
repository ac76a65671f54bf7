"""The samples behind docs/study.md. Run this alone to draw them; study.py also does.

Of each sample only a few levels are kept: on each, which sites hold holes. That gives the heights
along those levels, the ends of the frozen regions, and the local variances. Each run has its own
fixed seeds and its own file in build/study/, so an interrupted study resumes.
"""

import argparse
import sys
import time
import zlib
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import ClassVar, NamedTuple, TypeVar

import numpy as np

from ktile.asymptotics.shape import tip_scales
from ktile.asymptotics.tips import Tip
from ktile.diamond import E, Floats, Ints, Mask, S, Window
from ktile.files.atomic import writing
from ktile.files.inputs import load_domino_weights
from ktile.model import Model
from ktile.shuffle.batches import tilings

ROOT = Path(__file__).resolve().parent.parent
CACHE = ROOT / "build" / "study"
LEVEL_PARTS = 16  # the levels kept are the multiples of rank / 16
SEEDS_PER_RUN = 10**5

# What is kept around a cusp's tip, in its predicted scales: along its axis, and to each side.
TIP_TIMES = np.linspace(-2, 4, 25)
TIP_REACH = 10


class Law(NamedTuple):
    """A model without its rank. `q_to_the_n` is the volume's weight q to the power of the rank."""

    colors: int
    t: str = "1"
    b: str = "1"
    c: str = "1"
    q_to_the_n: str = ""
    domino_weights: str = ""

    def model(self, rank: int) -> Model:
        # Rounded, so that all machines take the same q.
        q = f"{float(self.q_to_the_n or 1) ** (1 / rank):.10g}"
        domino_weights = load_domino_weights(self.domino_weights or None)
        return Model.of(rank, self.colors, self.t, self.b, self.c, domino_weights, q)

    def __str__(self) -> str:
        parts = [f"k = {self.colors}"]
        for name, text in ("t", self.t), ("b", self.b), ("c", self.c):
            if text != "1" or (name == "t" and self.colors > 1):
                parts.append(f"{name} = {text}")
        if self.q_to_the_n:
            parts.append(f"q^N = {self.q_to_the_n}")
        if self.domino_weights.startswith("matrix:"):
            cells = len(self.domino_weights.split(";")) // 2
            parts.append(f"{cells} \N{MULTIPLICATION SIGN} {cells} cells")
        elif self.domino_weights:
            parts.append(self.domino_weights)
        return ", ".join(parts).replace("inf", "∞").replace("...", "…").replace(",seed=1", "")


@dataclass(frozen=True)
class Run:
    """Whole samples, of which evenly spaced levels are kept."""

    law: Law
    rank: int
    samples: int
    prefix: ClassVar[str] = ""

    @cached_property
    def model(self) -> Model:
        return self.law.model(self.rank)

    @property
    def levels(self) -> Ints:
        step = self.rank // LEVEL_PARTS
        return np.arange(step, self.rank, step)

    @property
    def sites(self) -> Ints:
        """[level, site]: those that are kept."""
        return np.tile(np.arange(self.rank + 1), (len(self.levels), 1))

    @property
    def path(self) -> Path:
        name = "-".join(str(part) for part in [*self.law, self.rank, self.samples] if part)
        return CACHE / f"{self.prefix}{name.replace('/', '_').replace(':', '_')}.npy"

    @property
    def seeds(self) -> range:
        first = zlib.crc32(self.path.name.encode()) * SEEDS_PER_RUN
        return range(first, first + self.samples)

    def sample(self) -> Iterator[Mask]:
        """The holes of each sample, as [color, level, site]."""
        sites = range(self.rank + 1)
        levels = [range(level, level + 1) for level in self.levels]
        for tiling in tilings(self.model, self.seeds, threads=1):
            types = np.hstack([tiling.sites(level, sites) for level in levels])
            yield (types == S) | (types == E)

    def holes(self) -> Mask:
        """[sample, color, level, site], for a run that has been drawn."""
        return np.unpackbits(np.load(self.path), axis=-1, count=self.sites.shape[1]).astype(bool)


class PartialRun(Run):
    """Only what the kept sites depend on is sampled, which allows far higher ranks."""

    def sample(self) -> Iterator[Mask]:
        levels = self.levels[:, None]
        diagonals = tuple((2 * self.levels - 1).tolist())
        x = self.sites - levels
        y = self.sites + levels - self.rank - 1
        crop = Window(int(x.min()), int(y.min()), int(x.max()) + 1, int(y.max()) + 1)
        for tiling in tilings(self.model, self.seeds, crop=crop, diagonals=diagonals, threads=1):
            holes = np.ones((self.law.colors, *x.shape), bool)
            for color, by_level in enumerate(tiling.particles(diagonals, crop)):
                for level, particles in enumerate(by_level):
                    columns = particles - x[level, 0]
                    holes[color, level, columns[(columns >= 0) & (columns < x.shape[1])]] = False
            yield holes


class CornerRun(PartialRun):
    """The two levels along the south-east side."""

    prefix = "corners-"

    @property
    def levels(self) -> Ints:
        return np.array([1, 2])


class TipRun(PartialRun):
    """The surroundings of one cusp's tip: that with the lowest site, which has the least past."""

    prefix = "tip-"

    @cached_property
    def tip(self) -> Tip:
        return min(tip_scales(self.model), key=lambda tip: tip.site)

    @property
    def levels(self) -> Ints:
        return np.unique(np.rint(self.tip.level + TIP_TIMES * self.tip.levels).astype(int))

    @property
    def axis(self) -> Floats:
        """The place at which the cusp's axis crosses each level."""
        return self.tip.site + self.tip.slope * (self.levels - self.tip.level)

    @property
    def sites(self) -> Ints:
        reach = round(TIP_REACH * self.tip.sites)
        sites: Ints = np.rint(self.axis).astype(int)[:, None] + np.arange(-reach, reach)
        return sites


AnyRun = TypeVar("AnyRun", bound=Run)


def runs(
    kind: type[AnyRun], laws: list[Law], samples_by_rank: dict[int, int]
) -> dict[Law, list[AnyRun]]:
    return {law: [kind(law, *size) for size in samples_by_rank.items()] for law in laws}


# How the residual and the edges' offset grow with the rank. One color is the control.
GROWTH = runs(
    Run,
    [
        Law(1),
        Law(2, "0"),
        Law(2, "0.2"),
        Law(3, "0.2", b="4"),
        Law(3, "5", b="1,4,...", c="1,1,1/3,..."),
        Law(6, "0.5", b="3"),
    ],
    {128: 1600, 256: 800, 512: 300, 1024: 64, 2048: 12, 4096: 4},
)

# The edges' law and the bulk variance. The last law has wide cusps of both kinds.
FLUCTUATIONS = runs(
    Run,
    [Law(1), Law(3, "0.2"), Law(2, "0.02", b="2,50,...")],
    {1024: 1000},
)

# Further laws for the bulk variance alone.
BULK = runs(Run, [Law(2, "0"), Law(6, "0.5", b="3")], {1024: 240})

NEAR_ONE = runs(
    Run,
    [Law(2, t) for t in ("0.3", "0.5", "0.7", "0.9", "0.98")],
    {128: 2000, 512: 600, 2048: 24},
)

# Attempts to break the conjecture, at the ends of its range.
EXTREMES = runs(
    Run,
    [
        Law(64, "0.99"),
        Law(24, "0.8", b="20"),
        Law(32, "0"),
        Law(16, "0.01", b="10000"),
        Law(4, "0.0001", b="1000000"),
        Law(4, "0.3", b="0.001"),
        Law(3, "inf", b="1,9,...", c="1,1/5,..."),
        Law(4, "0.5", c="4,2,1,..."),  # the poles c t^l coincide
        Law(3, "0.5", b="1,2,4,..."),  # the b's differ by powers of t
        Law(2, "0.3", b="1,1000,...", c="1,1/1000,..."),
        Law(3, "0.4", b="3,1,4,1,5,9,2,6,...", c="2,7,1,8,2,..."),
    ],
    {128: 64, 512: 16, 2048: 2},
)

# One color, a cusp beside holes, and a cusp beside particles. All three lie near a corner.
TIPS = runs(
    TipRun,
    [Law(1, b="0.02", c="1,16,..."), Law(2, "0.05", b="0.25"), Law(2, "0.1", b="50,500,...")],
    {1024: 1000, 4096: 200, 16384: 72},
)

CORNERS = runs(CornerRun, [Law(1), Law(3, "0.3", b="3"), Law(2, "0.8")], {256: 4000, 4096: 4000})

THREE_BY_THREE = "matrix:9,1,1,2,4,1;1,7,3,1,1,6;1,2,8,1,1,3;5,1,1,9,2,1;1,4,2,1,7,1;3,1,1,5,1,8"
LIST_SAMPLES = {128: 64, 512: 200, 2048: 3}  # the middle rank is for the edges

# Weights that are lists, or periodic on the dominoes. Those with one color are controls.
OTHER_WEIGHTS = runs(
    Run,
    [
        Law(1, q_to_the_n="0.1"),
        Law(3, "0.3", q_to_the_n="0.1"),
        Law(3, "0.1", b="ramp:16,1", c="ramp:1,2"),
        Law(2, "0.2", b="steps:0.2,20"),
        Law(2, "0.3", b="lognormal:0,1,seed=1"),
        Law(1, domino_weights="two-periodic:0.5,2"),
        Law(1, domino_weights=THREE_BY_THREE),
    ],
    LIST_SAMPLES,
)

# Attempts to break the conjecture with lists.
WILD = "lognormal:0,5,seed=1"
HOSTILE_LISTS = runs(
    Run,
    [
        Law(1, b=WILD, c=WILD),
        Law(4, "0.3", b=WILD, c=WILD),
        Law(3, "0", b=WILD, c=WILD),
        Law(3, "0.2", c="choice:1,1,1,1,1,1,1,1,1,1e6,seed=1"),
        Law(3, "0.3", b="ramp:1,50,1,50,1", c="ramp:1,0.02,1,0.02"),
        Law(3, "inf", b="ramp:0.1,9,0.1", q_to_the_n="20"),
        Law(4, "0.5", b="steps:1,2,4,8", c="steps:4,2,1"),  # all ratios are powers of t
        Law(4, "0.25", b="8", c="ramp:1,0.25"),  # the bands of poles close on the last level
        Law(3, "0.1", b="ramp:1e-6,1e6", c="ramp:1e6,1e-6"),
        Law(3, "0.5", q_to_the_n="1e-30"),
        Law(24, "0.9", b="steps:100,0.1", q_to_the_n="3"),
    ],
    LIST_SAMPLES,
)

GROUPS = GROWTH, FLUCTUATIONS, BULK, NEAR_ONE, EXTREMES, TIPS, CORNERS, OTHER_WEIGHTS, HOSTILE_LISTS


def draw(run: Run) -> float:
    """Sample a run into its file, and return the processor time that it took."""
    started = time.process_time()
    packed = [np.packbits(holes, axis=-1) for holes in run.sample()]
    with writing(run.path) as file:
        np.save(file, np.array(packed))
    return time.process_time() - started


def draw_missing() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--jobs", type=int, help="processes; by default, one for each CPU")
    jobs = parser.parse_args().jobs

    missing: list[Run] = []
    for group in GROUPS:
        for series in group.values():
            missing += [run for run in series if not run.path.exists()]
    missing.sort(key=lambda run: run.rank)

    CACHE.mkdir(parents=True, exist_ok=True)
    with ProcessPoolExecutor(jobs) as pool:
        for run, seconds in zip(missing, pool.map(draw, missing), strict=True):
            print(f"{run.law}, rank {run.rank}: {seconds:.1f} s", file=sys.stderr)


if __name__ == "__main__":
    draw_missing()
