"""Workers that have another ktile, made here by editing a copy of ours."""

import re
import shutil
import sys
from pathlib import Path

import pytest

import ktile
from ktile import Ensemble, KTileError
from ktile.runs.workers import Workers


@pytest.fixture
def edited_workers(tmp_path, monkeypatch):
    """An executor whose processes import a ktile with a line added to one file."""

    def make(file, line):
        copy = shutil.copytree(Path(ktile.__file__).parent, tmp_path / "ktile")
        with open(copy / file, "a") as source:
            source.write(f"\n{line}\n")
        monkeypatch.setattr(sys, "path", [str(tmp_path), *sys.path])
        return Workers(1)

    return make


@pytest.mark.parametrize(
    ("file", "line", "rank", "version"),
    [
        ("version.py", "VERSION = '0.9.1'", 5, "0.9.1"),
        ("runs/plan.py", "_STRIDE += 1", 5, ktile.__version__),
        ("runs/plan.py", "_FINEST_MAP_RANK = 256", 700, ktile.__version__),
        ("diamond.py", "E, W = W, E", 5, ktile.__version__),
    ],
)
def test_a_worker_that_would_compute_something_else_is_refused(
    edited_workers, tmp_path, file, line, rank, version
):
    both = re.escape(f"ktile {version} that differs from the ktile {ktile.__version__} here")
    with edited_workers(file, line) as workers, pytest.raises(KTileError, match=both):
        Ensemble.sample(rank, samples=3, path=tmp_path / "run.npz", executor=workers, jobs=1)
    assert not (tmp_path / "run.npz").exists()


def test_a_worker_whose_edits_change_no_result_is_accepted(edited_workers):
    with edited_workers("runs/plan.py", "# a remark") as workers:
        far = Ensemble.sample(5, 2, samples=3, seed=1, executor=workers, jobs=1)
    assert far.edges.tolist() == Ensemble.sample(5, 2, samples=3, seed=1, jobs=1).edges.tolist()
