"""The samples behind docs/study.md. Run this alone to draw them; study.py also does.

Of each sample only 15 evenly spaced levels are kept: on each, which sites hold holes. That gives
the heights along those levels, the ends of the frozen regions, and the local variances. Each run
has its own fixed seeds and its own file in build/study/, so an interrupted study resumes.
"""

import argparse
import sys
import time
import zlib
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ktile.diamond import E, Mask, S
from ktile.files.atomic import writing
from ktile.model import Model
from ktile.shuffle.batches import tilings

ROOT = Path(__file__).resolve().parent.parent
CACHE = ROOT / "build" / "study"
LEVEL_PARTS = 16  # the levels kept are the multiples of rank / 16
SEEDS_PER_RUN = 10**5


class Law(NamedTuple):
    """A model without its rank."""

    colors: int
    t: str = "1"
    b: str = "1"
    c: str = "1"

    def model(self, rank: int) -> Model:
        return Model.of(rank, *self)

    def __str__(self) -> str:
        parts = [f"k = {self.colors}"]
        for name, text in ("t", self.t), ("b", self.b), ("c", self.c):
            if text != "1" or (name == "t" and self.colors > 1):
                parts.append(f"{name} = {text}")
        return ", ".join(parts).replace("inf", "∞").replace("...", "…")


class Run(NamedTuple):
    law: Law
    rank: int
    samples: int

    @property
    def model(self) -> Model:
        return self.law.model(self.rank)

    @property
    def levels(self) -> range:
        step = self.rank // LEVEL_PARTS
        return range(step, self.rank, step)

    @property
    def path(self) -> Path:
        name = "-".join(map(str, [*self.law, self.rank, self.samples]))
        return CACHE / f"{name.replace('/', '_')}.npy"

    @property
    def seeds(self) -> range:
        first = zlib.crc32(self.path.name.encode()) * SEEDS_PER_RUN
        return range(first, first + self.samples)

    def holes(self) -> Mask:
        """[sample, color, level, site], for a run that has been drawn."""
        return np.unpackbits(np.load(self.path), axis=-1, count=self.rank + 1).astype(bool)


def runs(laws: list[Law], samples_by_rank: dict[int, int]) -> dict[Law, list[Run]]:
    return {law: [Run(law, *size) for size in samples_by_rank.items()] for law in laws}


# How the residual and the edges' offset grow with the rank. One color is the control.
GROWTH = runs(
    [
        Law(1),
        Law(2, "0"),
        Law(2, "0.2"),
        Law(3, "0.2", b="4"),
        Law(3, "5", b="1,4,...", c="1,1,1/3,..."),
        Law(6, "0.5", b="3"),
    ],
    {128: 1600, 256: 800, 512: 300, 1024: 100, 2048: 32, 4096: 12},
)

# The edges' law and the bulk variance. The last law has wide cusps of both kinds.
FLUCTUATIONS = runs(
    [Law(1), Law(3, "0.2"), Law(2, "0.02", b="2,50,...")],
    {256: 4000, 1024: 1500},
)

# Further laws for the bulk variance alone.
BULK = runs([Law(2, "0"), Law(6, "0.5", b="3")], {1024: 600})

NEAR_ONE = runs(
    [Law(2, t) for t in ("0.3", "0.5", "0.7", "0.8", "0.9", "0.95", "0.98", "1")],
    {128: 2000, 512: 800, 2048: 64},
)

# Attempts to break the conjecture, at the ends of its range.
EXTREMES = runs(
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
    {128: 64, 512: 32, 2048: 3},
)


def draw(run: Run) -> float:
    """Sample a run into its file, and return the processor time that it took."""
    started = time.process_time()
    sites = range(run.rank + 1)
    packed = []
    for tiling in tilings(run.model, run.seeds, threads=1):
        types = np.hstack([tiling.sites(range(level, level + 1), sites) for level in run.levels])
        packed.append(np.packbits((types == S) | (types == E), axis=-1))
    with writing(run.path) as file:
        np.save(file, np.array(packed))
    return time.process_time() - started


def draw_missing() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--jobs", type=int, help="processes; by default, one for each CPU")
    jobs = parser.parse_args().jobs

    missing = []
    for group in GROWTH, FLUCTUATIONS, BULK, NEAR_ONE, EXTREMES:
        for series in group.values():
            missing += [run for run in series if not run.path.exists()]
    missing.sort(key=lambda run: run.rank)

    CACHE.mkdir(parents=True, exist_ok=True)
    with ProcessPoolExecutor(jobs) as pool:
        for run, seconds in zip(missing, pool.map(draw, missing), strict=True):
            print(f"{run.law}, rank {run.rank}: {seconds:.1f} s", file=sys.stderr)


if __name__ == "__main__":
    draw_missing()
