"""How much of the machine this process may use, and which optional packages it has."""

import math
import os
import sys
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from importlib import import_module
from pathlib import Path
from types import ModuleType

from ktile.errors import KTileError
from ktile.phrases import size_text

_SMALL_JOB_BYTES = 2**25  # asking the system would take longer than such a job does
_REUSED_BYTES = 2**24  # more than any of our temporary arrays, and within what glibc will keep


def usable_cpus() -> int:
    """The CPUs that affinity and cgroup quotas leave to this process."""
    cpus = os.cpu_count() or 1
    if sys.platform == "linux":
        cpus = len(os.sched_getaffinity(0))
    quotas = [
        *_cgroup_values("cpu", "cpu.max"),
        *_cgroup_values("cpu", "cpu.cfs_quota_us", "cpu.cfs_period_us"),
    ]
    for quota, period in quotas:
        if quota.isdigit():  # no quota reads "max" or "-1"
            cpus = min(cpus, math.ceil(int(quota) / int(period)))
    return cpus


def usable_memory() -> float:
    """The bytes that this process could still take, by the tightest limit that it can see."""
    if sys.platform == "win32":
        return _windows_memory()
    import resource

    page = os.sysconf("SC_PAGE_SIZE")
    mapped = resident = 0
    with suppress(OSError):
        pages = Path("/proc/self/statm").read_text().split()
        mapped = page * int(pages[0])
        resident = page * int(pages[1])

    room = [os.sysconf("SC_PHYS_PAGES") * page - resident]
    for name in ("memory.max", "memory.limit_in_bytes"):
        for (quota,) in _cgroup_values("memory", name):
            if quota.isdigit():
                room.append(int(quota) - resident)
    for kind in (resource.RLIMIT_AS, resource.RLIMIT_DATA):  # ulimit -v and ulimit -d
        limit, _ = resource.getrlimit(kind)
        if limit != resource.RLIM_INFINITY:
            room.append(limit - mapped)
    return max(0, min(room))


def require_memory(needed: float, job: str) -> None:
    """Refuse `job` now if it would run out of memory later."""
    if needed <= _SMALL_JOB_BYTES:
        return
    room = usable_memory()
    if needed > room:
        raise KTileError(
            f"{job} needs about {size_text(needed)} of memory, "
            f"and this process may use {size_text(room)}"
        )


@cache
def keep_freed_memory() -> None:
    """Spare NumPy's temporary arrays their page faults.

    glibc hands a large block back to the system as soon as it is freed, so the next array has to
    fault its pages in anew. It keeps blocks up to the largest size freed so far; we free one now.
    """
    bytes(_REUSED_BYTES)


if sys.platform == "win32":

    def _windows_memory() -> int:
        """The physical memory less this process's share, within its address space."""
        import ctypes
        from ctypes.wintypes import DWORD, HANDLE

        class SystemMemory(ctypes.Structure):  # MEMORYSTATUSEX
            _fields_ = (
                ("size", DWORD),
                ("load", DWORD),
                ("physical", ctypes.c_uint64),
                ("unused", ctypes.c_uint64 * 4),
                ("free_addresses", ctypes.c_uint64),
                ("reserved", ctypes.c_uint64),
            )

        class ProcessMemory(ctypes.Structure):  # PROCESS_MEMORY_COUNTERS
            _fields_ = (
                ("size", DWORD),
                ("page_faults", DWORD),
                ("peak", ctypes.c_size_t),
                ("resident", ctypes.c_size_t),
                ("unused", ctypes.c_size_t * 6),
            )

        system = SystemMemory(size=ctypes.sizeof(SystemMemory))
        process = ProcessMemory(size=ctypes.sizeof(ProcessMemory))
        this_process = HANDLE(-1)
        kernel32 = ctypes.windll.kernel32
        kernel32.GlobalMemoryStatusEx(ctypes.byref(system))
        kernel32.K32GetProcessMemoryInfo(this_process, ctypes.byref(process), process.size)
        return int(min(system.physical - process.resident, system.free_addresses))


def _cgroup_values(controller: str, *names: str) -> Iterator[list[str]]:
    """The words of the named files, for each cgroup that has them."""
    for folder in _cgroup_folders(controller):
        with suppress(OSError):
            yield " ".join((folder / name).read_text() for name in names).split()


def _cgroup_folders(controller: str) -> Iterator[Path]:
    """This process's cgroups and those above them, since each may set a quota."""
    try:
        lines = Path("/proc/self/cgroup").read_text().splitlines()
    except OSError:
        return
    for line in lines:
        _, controllers, path = line.split(":", 2)
        is_version_2 = not controllers  # which has one tree for all controllers
        names = controllers.split(",")
        if not (is_version_2 or controller in names):
            continue
        # Version 1 may list cpuacct,cpu and yet be mounted as cpu,cpuacct.
        for mount in {controllers, ",".join(sorted(names))}:
            for group in (Path(path), *Path(path).parents):
                yield Path("/sys/fs/cgroup", mount, *group.parts[1:])


def require_extra(package: str, extra: str, purpose: str) -> ModuleType:
    """Import the package that an extra brings, or say how to get it."""
    try:
        return import_module(package)
    except ImportError:
        raise KTileError(
            f"{purpose} needs the extra ktile[{extra}]: "
            f"run pip install '.[{extra}]' in ktile's folder, or pip install {package}"
        ) from None
