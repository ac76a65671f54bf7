"""A measurement of a crop or of some diagonals has the values of the whole samples."""

import copy
import json
import shlex
import shutil
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

import ktile
from ktile.diamond import Window
from ktile.errors import ParameterError
from ktile.model import Model
from ktile.runs.measurement import MeasurePlan
from ktile.shuffle.backends import available
from ktile.shuffle.batches import tilings
from ktile.shuffle.driver import work_needed

STORED = Path(__file__).parent / "data" / "measurement-3-diagonals.npz"
SOURCE = "def top(tiling): return [x[0] for x in tiling.particles([1, 2, 9])[0]]"
MEASURE = "measure", "my.py:top", "-n", 6, "-k", 2, "--t", 0.2, "-j", 1

LAWS = [
    {"colors": 3, "t": "0.2"},
    {"colors": 2, "t": "inf", "b": "1,3,1/2,..."},
    {"colors": 2, "t": 3, "b": "lognormal:0,1", "c": "ramp:4,0.25", "volume": 0.99},
    {"colors": 2, "domino_weights": "two-periodic:0.5"},
    {"domino_weights": "gamma:1,2"},
]


def flattened(value):
    """Nested lists of any lengths, as one list that still tells them apart."""
    if isinstance(value, list | tuple):
        return [len(value), *(number for entry in value for number in flattened(entry))]
    return [np.size(value), *np.ravel(value).tolist()]


def readings(tiling, diagonals, crop):
    found = [tiling.particles(diagonals, crop), tiling.partitions(diagonals, crop)]
    if diagonals is None:
        found += [tiling.paths(crop=crop), tiling.dominoes(crop)[["x", "y"]].tolist()]
        found += [tiling.loops(1, 2, crop)] if tiling.colors > 1 else []
    return hash(tuple(flattened(found)))


@st.composite
def parts(draw):
    """A rank, with some diagonals, a crop that meets one of them, or both."""
    rank = draw(st.integers(1, 12) | st.sampled_from([64, 70]))
    near_a_side = st.integers(0, min(4, rank)).flatmap(lambda d: st.sampled_from([d, 2 * rank - d]))
    diagonals = draw(st.lists(near_a_side | st.integers(0, 2 * rank), min_size=1, max_size=4))
    place = draw(st.integers(0, rank - 1))
    x, y = place - (diagonals[0] + 1) // 2, place + diagonals[0] // 2 - rank
    left, below, right, above = (draw(st.integers(0, 9)) for _ in range(4))
    crop = x - left, y - below, x + right + 1, y + above + 1
    return rank, *draw(st.sampled_from([(diagonals, None), (None, crop), (diagonals, crop)]))


@settings(max_examples=40)
@given(parts(), st.sampled_from(LAWS), st.sampled_from(list(available())), st.integers(0, 99))
def test_a_part_has_the_values_of_the_whole_sample(part, law, backend, seed):
    rank, diagonals, crop = part
    assume(backend != "numpy" or rank < 70)
    function = partial(readings, diagonals=diagonals, crop=crop)
    measure = partial(ktile.measure, function, rank, **law, samples=2, seed=seed, jobs=1)
    assert np.array_equal(measure(diagonals=diagonals, crop=crop, backend=backend), measure())


def test_diagonals_on_both_sides_are_two_thin_strips(backend):
    model, diagonals = Model.of(300, 2, "0.2"), (1, 2, 3, 4, 598, 599, 600)
    (part,) = tilings(model, [5], diagonals=diagonals, backend=backend)
    assert part.partitions(diagonals) == ktile.sample(300, 2, "0.2", seed=5).partitions(diagonals)
    plan = MeasurePlan.of(len, model, None, diagonals=diagonals)
    assert plan.sample_work() < work_needed(model) / 30


def test_nothing_but_the_diagonals_can_be_read(tmp_path):
    (part,) = tilings(Model.of(9, 2, "0.2"), [1], diagonals=(1, 2, 5))
    assert repr(part).endswith("diagonals=1-2,5>")
    second = copy.deepcopy(part).only([1])
    assert second.partitions([5, 1]) == part.partitions([5, 1])[1:]
    for read in (
        *(part.grid, part.heights, part.particles, part.paths, part.dominoes, part.phases),
        *(part.interactions, part.flippable_grid, second.partitions),
        lambda: part.particles([6]),  # which shares its level with diagonal 5
        lambda: part.loops(1, 2),
        lambda: part.grid((0, -9, 1, -8)),
        lambda: part.save(tmp_path / "part.npz"),
    ):
        with pytest.raises(ParameterError, match="only the diagonals '1-2,5' were sampled"):
            read()


def test_nothing_beyond_a_crop_can_be_read():
    model, crop = Model.of(30, 2), Window(-4, -4, 5, 5)
    (part,) = tilings(model, [1], crop=crop)
    for read in (
        part.paths,
        part.dominoes,
        partial(part.loops, 1, 2),
        partial(part.particles, [30]),
    ):
        with pytest.raises(ParameterError, match="only the crop"):
            read(crop=crop.grown(1))
    with pytest.raises(ParameterError, match="phases depend on 44 squares around their crop"):
        part.phases(crop)
    (both,) = tilings(model, [1], crop=crop, diagonals=(30,))
    with pytest.raises(ParameterError, match="outside that crop"):
        both.particles([30])


def test_the_ends_of_paths_can_be_read_from_just_outside_the_diamond():
    (part,) = tilings(Model.of(5), [1], crop=Window(-5, -5, -4, 0))
    (paths,) = part.paths(crop=(-5, -3, -4, -1))
    assert [path.tolist() for path in paths] == [[], [[-4, -1.5]], [], [], []]


def test_a_refusal_keeps_its_advice_however_long_it_is():
    with pytest.raises(ktile.KTileError, match=r"phases depend on .*, or widen it"):
        ktile.measure(lambda part: part.phases(), 9, samples=1, crop=(-2, -2, 2, 2), jobs=1)


def test_phases_can_be_read_with_their_margin():
    crop = Window(20, -70, 60, -30)
    (part,) = tilings(Model.of(120, 2, 0), [1], crop=crop.grown(88))
    labels, names = part.phases(crop)
    whole = ktile.sample(120, 2, 0, seed=1).phases(crop)
    assert (labels.tolist(), names) == (whole.labels.tolist(), whole.names)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"diagonals": []}, "at least one"),
        ({"diagonals": [13]}, "between 0 and 12"),
        ({"diagonals": "4-1"}, "runs backwards"),
        ({"diagonals": "1-" + "9" * 30}, "between 0 and 12"),
        ({"diagonals": [1], "crop": (0, 0, 1, 1)}, "none of the diagonals crosses"),
    ],
)
def test_bad_diagonals_are_refused(options, cause):
    with pytest.raises(ParameterError, match=cause):
        ktile.measure(len, 6, samples=1, **options)


def top(tiling):
    return [x[0] for x in tiling.particles([1, 2, 9])[0]]


def format_version(path):
    with np.load(path) as arrays:
        return arrays["format_version"]


class CopyingExecutor(ThreadPoolExecutor):
    def submit(self, task):
        return super().submit(copy.deepcopy(task))  # as a worker elsewhere gets it


def test_a_worker_samples_only_the_diagonals():
    with CopyingExecutor(1) as pool, pytest.raises(ktile.KTileError, match="diagonals '1-2' were"):
        ktile.measure(top, 6, samples=1, diagonals=[2, 1], executor=pool)


def test_a_stored_run_keeps_its_diagonals(cli):
    Path("my.py").write_text(SOURCE)
    shutil.copy(STORED, "a.npz")
    whole = ktile.measure(top, 6, 2, 0.2, samples=8, seed=1, jobs=1)
    assert ktile.load("a.npz").values.tolist() == whole[:5].tolist()
    for flags, other in (([], "none"), (["--diagonals", "1-9"], "1-9")):
        refusal = cli(*MEASURE, "-m", 8, "-o", "a.npz", *flags).err
        assert f"diagonals = '1-2,9', not '{other}'" in refusal
    assert cli(*MEASURE, "-m", 8, "-o", "a.npz", "--diagonals", "9,2,1").code == 0
    assert ktile.load("a.npz").values.tolist() == whole.tolist()

    record = json.loads(cli("info", "a.npz", "--json").out)
    assert (record["diagonals"], format_version("a.npz")) == ([1, 2, 9], 3)
    Path("a.npz").rename("b.npz")
    assert cli(*shlex.split(record["command"])[1:], "-j", 1).code == 0
    assert Path("a.npz").read_bytes() == Path("b.npz").read_bytes()

    cli(*MEASURE, "-m", 2, "--seed", 2, "-o", "same.npz", "--diagonals", "1,2,9")
    cli(*MEASURE, "-m", 2, "--seed", 3, "-o", "whole.npz")
    assert format_version("whole.npz") == 1
    assert "diagonals = " in cli("merge", "a.npz", "whole.npz", "-o", "c.npz").err
    assert cli("merge", "a.npz", "same.npz", "-o", "c.npz").code == 0
    cli("export", "c.npz", "-o", "c.json")
    assert json.loads(Path("c.json").read_text())["diagonals"] == [1, 2, 9]
