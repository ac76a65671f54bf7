import os
import shutil
import sys
from typing import NamedTuple

import numpy as np
import pytest
from hypothesis import settings

from ktile import KTiling
from ktile.__main__ import run
from ktile.shuffle.backends import available

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=60, database=None)
settings.load_profile("seeded")

PAPER_EXAMPLE = """
    ..NN..   ..NN..   ..WE..
    .NNNN.   .WENN.   .WWEE.
    WSSEWE   WWEENN   WWNNEE
    WNNEWE   WWEESS   WWSSEE
    .SSSS.   .WESS.   .WNNE.
    ..SS..   ..SS..   ..SS..
"""


def pytest_configure():
    # For the processes that start from here. Where those fill all cores, NumPy's threads for
    # linear algebra would spend most of their time waiting for each other.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")


def pytest_runtest_setup(item):
    mark = item.get_closest_marker("posix")
    if mark and sys.platform == "win32":
        pytest.skip(f"needs POSIX: {mark.args[0]}")


class Result(NamedTuple):
    code: int
    out: str
    err: str


@pytest.fixture
def cli(capsys, tmp_path, monkeypatch):
    """Run a command in this process, in an empty folder."""
    monkeypatch.chdir(tmp_path)

    def call(*arguments):
        capsys.readouterr()
        code = run([str(argument) for argument in arguments])
        return Result(code, *capsys.readouterr())

    return call


@pytest.fixture(params=list(available()))
def backend(request):
    """NumPy, and the kernel on each instruction set that this machine has."""
    return request.param


@pytest.fixture
def example():
    """The paper's 3-tiling of rank 3."""
    rows = [
        [[".NSEW".index(s) for s in row] for row in line.split()]
        for line in PAPER_EXAMPLE.strip().splitlines()
    ]
    return KTiling.from_grid(np.swapaxes(rows, 0, 1))


@pytest.fixture
def program():
    """The path of an outside viewer. Without it the test is skipped, or fails in CI."""

    def find(name):
        if not (path := shutil.which(name)):
            (pytest.fail if os.environ.get("KTILE_REQUIRE_VIEWERS") else pytest.skip)(f"no {name}")
        return path

    return find
