"""How much ktile accepts, and how much of the machine this process may use."""

import math
import os
import sys
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path

from ktile.errors import KTileError

RANK = 200_000  # of a tiling; the random stream has room for no more than 262,143
FORMULA_RANK = 10**9  # of a model that is only computed with
COLORS = 64
THREADS = 1024
DIGITS = 1000  # in one number or seed
EXPONENT = 9999  # decimal, of either sign
PIXELS = 32_768  # on a side
VECTOR_SHAPES = 1_000_000  # in an SVG or PDF, which viewers open in a few seconds
TIKZ_SHAPES = 15_000  # pdfTeX runs out of memory not far above
CAPTION = 1000  # characters
FRAMES = 10_000
FILM_BYTES = 2**32  # of memory for all frames
TABLE_BYTES = 2**30  # of a CSV or weights file
UNPACKED_BYTES = 2**36  # of the arrays in an archive
ENUMERATION = 2**18  # k-tilings, or outcomes of one step, in an exact law
EXACT_DIGITS = 20_000  # of Z or a mean as a fraction
FACTORS = 250_000_000  # different ones in the product formula
LLT_CELLS = 1000  # in all outer shapes together
LLT_VARIABLES = 1000
LLT_NUMBERS = 30_000_000  # coefficients and exponents in a polynomial, by an upper bound
LLT_STEPS = 20_000_000  # of branching
SAMPLES = 10**7  # in an ensemble; with RANK, this keeps its sums within 64 bits
JOBS = 1024
WINDOWS = 64  # over which an ensemble averages the heights
PANELS = 36  # maps in one plot, or runs in a plot of curves


def _cgroup_values(controller: str, *names: str) -> Iterator[list[str]]:
    """The words of each named file, in this process's cgroups and in those above them."""
    with suppress(OSError):
        for line in Path("/proc/self/cgroup").read_text().splitlines():
            _, controllers, path = line.split(":", 2)
            if not controllers or controller in controllers.split(","):
                for group in (Path(path), *Path(path).parents):
                    folder = Path("/sys/fs/cgroup", controllers, *group.parts[1:])
                    with suppress(OSError):
                        yield " ".join((folder / name).read_text() for name in names).split()


def usable_cpus() -> int:
    """The CPUs that affinity and cgroup quotas leave to this process."""
    cpus = len(os.sched_getaffinity(0)) if sys.platform == "linux" else os.cpu_count() or 1
    for quota, period in (
        *_cgroup_values("cpu", "cpu.max"),
        *_cgroup_values("cpu", "cpu.cfs_quota_us", "cpu.cfs_period_us"),
    ):
        if quota.isdigit():
            cpus = min(cpus, math.ceil(int(quota) / int(period)))
    return cpus


def usable_memory() -> float:
    """The bytes that this process could still take, by the tightest limit that it can see."""
    if sys.platform == "win32":
        return math.inf
    import resource

    page = os.sysconf("SC_PAGE_SIZE")
    mapped = resident = 0
    with suppress(OSError):
        mapped, resident = (page * int(n) for n in Path("/proc/self/statm").read_text().split()[:2])
    room = [os.sysconf("SC_PHYS_PAGES") * page - resident]
    for name in ("memory.max", "memory.limit_in_bytes"):
        room += [int(cap) - resident for (cap,) in _cgroup_values("memory", name) if cap.isdigit()]
    for kind in (resource.RLIMIT_AS, resource.RLIMIT_DATA):
        if (cap := resource.getrlimit(kind)[0]) != resource.RLIM_INFINITY:
            room.append(cap - mapped)
    return max(0, min(room))


@cache
def keep_freed_memory() -> None:
    """Spare temporary arrays their page faults: glibc reuses sizes up to the largest freed."""
    bytes(2**24)


def size_text(size: float) -> str:
    """A number of bytes, for a message."""
    return f"{size / 1e9:,.1f} GB" if size >= 1e9 else f"{size / 1e6:.0f} MB"


def require_memory(needed: float, job: str) -> None:
    """Refuse `job` now if it would run out of memory later."""
    if needed > 2**25 and needed > (room := usable_memory()):
        raise KTileError(
            f"{job} needs about {size_text(needed)} of memory, "
            f"and this process may use {size_text(room)}"
        )
