import os
import sys
from pathlib import Path

import pytest

from ktile import KTileError, machine


@pytest.fixture
def made_up_machine(tmp_path, monkeypatch):
    """Eight CPUs, under a made-up /proc and /sys."""
    if sys.platform != "linux":
        pytest.skip("only Linux has cgroups")
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: set(range(8)))
    read = Path.read_text

    def build(files):
        def read_made_up(path):
            if str(path).startswith("/sys/") or str(path) in files:
                return files[str(path)] if str(path) in files else read(tmp_path / "missing")
            return read(path)

        monkeypatch.setattr(Path, "read_text", read_made_up)

    return build


@pytest.mark.parametrize(
    ("groups", "files", "cpus"),
    [
        ("0::/a/b", {"a/b/cpu.max": "max 100000"}, 8),
        ("0::/a/b", {"a/b/cpu.max": "max 100000", "a/cpu.max": "250000 100000"}, 3),
        ("0::/", {"cpu.max": "1600000 100000"}, 8),
        (
            "3:cpu,cpuacct:/",
            {"cpu,cpuacct/cpu.cfs_quota_us": "50", "cpu,cpuacct/cpu.cfs_period_us": "100"},
            1,
        ),
        (
            "3:cpuacct,cpu:/a",
            {"cpu,cpuacct/a/cpu.cfs_quota_us": "200", "cpu,cpuacct/a/cpu.cfs_period_us": "100"},
            2,
        ),
        ("3:cpu:/", {"cpu/cpu.cfs_quota_us": "-1", "cpu/cpu.cfs_period_us": "100"}, 8),
    ],
)
def test_cpus_follow_affinity_and_the_tightest_quota(made_up_machine, groups, files, cpus):
    made_up_machine(
        {"/proc/self/cgroup": groups} | {f"/sys/fs/cgroup/{k}": v for k, v in files.items()}
    )
    assert machine.usable_cpus() == cpus


@pytest.mark.skipif(sys.platform != "win32", reason="needs Windows")
def test_memory_on_windows_is_what_this_process_leaves_of_it():
    psutil = pytest.importorskip("psutil")  # which comes with Dask
    unclaimed = psutil.virtual_memory().total - psutil.Process().memory_info().rss
    assert machine.usable_memory() == pytest.approx(unclaimed, abs=5e6)


def test_no_machine_has_room_for_an_exabyte():
    with pytest.raises(KTileError, match="this process may use"):
        machine.require_memory(1e18, "that")


def test_memory_follows_the_cgroup(made_up_machine):
    made_up_machine(
        {
            "/proc/self/cgroup": "0::/job",
            "/proc/self/statm": "0 0",
            "/sys/fs/cgroup/job/memory.max": "500000000",
        }
    )
    machine.require_memory(4e8, "this")
    with pytest.raises(KTileError, match=r"that needs about 600 MB .* may use 500 MB"):
        machine.require_memory(6e8, "that")
