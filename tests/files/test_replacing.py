"""The one rule for replacing a file."""

import os
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest

import ktile
from ktile import limits, machine
from ktile.errors import FileError
from ktile.files import atomic
from ktile.files.archive import Contents, open_archive
from ktile.files.atomic import check_output, save_archive

STORED_RUN = Path(__file__).parents[1] / "runs" / "data" / "version-1.npz"


def run(*seeds_and_samples, kind="ensemble", version=1, **header):
    runs = [{"seed": seed, "samples": samples} for seed, samples in seeds_and_samples]
    return Contents(kind, version, {"rank": 3, "runs": runs} | header)


def stored_runs(path):
    with open_archive(path) as archive:
        return archive.contents().header["runs"]


@pytest.mark.parametrize(
    "new", [run((1, 5)), run((1, 6)), run((0, 1), (1, 5)), run((1, 5), note="a remark")]
)
def test_a_run_gives_way_to_one_with_all_its_samples(tmp_path, new):
    save_archive(tmp_path / "a.npz", run((1, 5)), {})
    save_archive(tmp_path / "a.npz", new, {})
    assert stored_runs(tmp_path / "a.npz") == new.header["runs"]


@pytest.mark.parametrize(
    ("new", "message"),
    [
        (run((1, 4)), "1 sample of seed 1 that would be lost"),
        (run((2, 50)), "5 samples of seed 1"),
        (run((1, 5), rank=4), "a run with rank = '3'"),
        (run((1, 5), windows=[]), "a run with windows"),
        (run((1, 5), version=0), "newer format version"),
        (run((1, 5), kind="measurement"), "holds a ktile ensemble"),
        (Contents("tiling", 1, {}), "holds a ktile ensemble"),
    ],
)
def test_a_run_gives_way_to_nothing_else(tmp_path, new, message):
    path = tmp_path / "a.npz"
    save_archive(path, run((1, 5)), {})
    before = path.read_bytes()
    with pytest.raises(FileError, match=message):
        check_output(path, new)
    with pytest.raises(FileError, match=message):
        save_archive(path, new, {})
    assert (list(tmp_path.iterdir()), path.read_bytes()) == ([path], before)


@pytest.mark.parametrize("name", ["a.npz", "a.csv", "a.png", "a.svg"])
@pytest.mark.parametrize("length", [None, -1, 300, 1])
def test_a_run_stays_under_any_name_and_even_cut_short(cli, name, length):
    before = STORED_RUN.read_bytes()[:length]
    Path(name).write_bytes(before)
    result = cli("sample", "-n", 2, "--size", 16, "-o", name)
    assert (result.code, "remove it first" in result.err) == (1, True)
    tiling = ktile.sample(2)
    save = tiling.save if name in ("a.npz", "a.csv") else lambda path: ktile.render(tiling, path)
    with pytest.raises(FileError, match="remove it first"):
        save(name)
    assert Path(name).read_bytes() == before


def test_a_run_stays_whose_start_is_zeroed(cli):
    Path("a.npz").write_bytes(bytes(100) + STORED_RUN.read_bytes()[100:])
    assert "may hold a run, so it stays" in cli("sample", "-n", 2, "-o", "a.npz").err


def test_a_run_stays_that_is_too_large_to_read(cli, monkeypatch):
    save_archive(Path("a.npz"), run((1, 5)), {"sums": np.zeros(2**23)})
    monkeypatch.setattr(machine, "usable_memory", lambda: 0)
    assert "holds a ktile ensemble" in cli("sample", "-n", 2, "-o", "a.npz").err
    monkeypatch.setattr(limits, "UNPACKED_BYTES", 1)
    assert "may hold a run, so it stays" in cli("sample", "-n", 2, "-o", "a.npz").err


def test_what_is_surely_no_run_is_replaced(tmp_path):
    tiling, path = ktile.sample(2, seed=1), tmp_path / "a.npz"
    for prepare in (
        lambda: path.write_bytes(b""),
        lambda: path.write_text("Plain text"),
        lambda: np.savez(path, format=np.arange(3)),
        lambda: ktile.sample(3).save(path),
    ):
        prepare()
        tiling.save(path)
        assert ktile.load(path) == tiling


def test_of_runs_that_finish_together_one_wins_and_the_others_are_told(tmp_path, monkeypatch):
    check = atomic.check_replaceable

    def slow_check(*arguments):  # without the lock, all would now pass before any has written
        check(*arguments)
        time.sleep(0.1)

    monkeypatch.setattr(atomic, "check_replaceable", slow_check)
    together = threading.Barrier(3)

    def save(seed):
        together.wait()
        save_archive(tmp_path / "a.npz", run((seed, 1)), {})

    with ThreadPoolExecutor(3) as pool:
        attempts = [pool.submit(save, seed) for seed in range(3)]
    winners = [seed for seed, attempt in enumerate(attempts) if attempt.exception() is None]
    assert winners == [stored["seed"] for stored in stored_runs(tmp_path / "a.npz")]
    assert [path.name for path in tmp_path.iterdir()] == ["a.npz"]


@pytest.mark.parametrize(
    "command",
    [
        "sample -n 2 --weights w.csv -o w.csv",
        "sample -n 2 -o ./w.csv --weights w.csv",
        "render d.csv -o d.csv",
        "render d.csv -o a.png -o to-d.csv",
        "render to-d.csv -o d.csv",
        "render d.csv -o to-d.npz",
        "render a.npz -o to-a.png",
        "animate -n 2 --weights w.csv -o to-w.gif",
    ],
)
def test_an_output_may_not_name_an_input(cli, command):
    Path("w.csv").write_text("b\n1\n2\n")
    Path("d.csv").write_text("x,y,type,remark\n-1,0,N,mine\n-1,-1,S,\n")
    ktile.sample(2).save("a.npz")
    links = {"to-d.csv": "d.csv", "to-d.npz": "d.csv", "to-a.png": "a.npz", "to-w.gif": "w.csv"}
    make_link = os.link if os.name == "nt" else os.symlink  # there the second needs a privilege
    for link, target in links.items():
        make_link(target, link)
    before = {path: path.read_bytes() for path in Path().iterdir()}
    result = cli(*command.split())
    assert (result.code, " is also " in result.err) == (1, True)
    assert {path: path.read_bytes() for path in Path().iterdir()} == before
