"""Backends, threads and slabs change the speed and nothing else."""

import shutil
import sysconfig
import threading
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import ktile
from ktile.diamond import Window
from ktile.model import Model
from ktile.shuffle import backends, past, periodic, pipeline, rows
from ktile.shuffle.driver import Shuffle, sample_model
from ktile.shuffle.odds import OddsTable
from ktile.shuffle.stream import Coins
from ktile.tiling import planes
from ktile.tiling.planes import Extent


@pytest.fixture(params=[name for name in backends.available() if name != "numpy"])
def kernel(request):
    return request.param


def test_the_kernel_is_built_and_fresh_wherever_there_is_a_compiler():
    compiler = (sysconfig.get_config_var("CC") or "cc").split()[0]
    if not (shutil.which(compiler) and Path(sysconfig.get_path("include"), "Python.h").exists()):
        pytest.skip("no C compiler, or no Python headers")
    from ktile.shuffle import _kernel

    built = Path(_kernel.__file__)
    sources = list(built.parent.glob("*.[ch]"))
    assert sources
    assert all(source.stat().st_mtime <= built.stat().st_mtime + 1 for source in sources)
    assert backends.choose("auto").name == "c"


@settings(max_examples=40)
@given(
    st.sampled_from([1, 2, 7, 8, 9, 63, 64, 65, 127, 128, 129]),
    st.sampled_from([1, 2, 3, 4, 5, 8, 9, 17]),
    st.sampled_from([0, "1e-300", "0.2", 1, "1.1", "inf"]),
    st.lists(st.floats(1e-4, 1e4) | st.just(1), min_size=1, max_size=3),
    st.integers(0, 2**70),
)
def test_backends_agree(rank, colors, t, pattern, seed):
    model = Model.of(rank, colors, t, b=[*pattern, ...], c=[*pattern[1:], 1, ...])
    assert len({sample_model(model, seed, backend=name) for name in backends.available()}) == 1


@pytest.mark.parametrize(("rank", "colors"), [(511, 2), (513, 3), (70, 64)])
def test_backends_agree_across_vector_boundaries(rank, colors):
    model = Model.of(rank, colors, "0.9", b="1,2,3,...")
    assert len({sample_model(model, 1, backend=name) for name in backends.available()}) == 1


@pytest.mark.parametrize(("colors", "t", "b"), [(1, 1, 1), (2, "0.2", "1/9"), (2, 1, 9)])
@pytest.mark.parametrize("below", [0, 200, 880, 976])
def test_skipping_frozen_spans_changes_neither_rows_nor_halo(colors, t, b, below, kernel):
    # Above level 0 the empty halo is wrong, as at the edge of a crop's past. Even so they agree.
    rank, steps = 1000, 30
    model = Model.of(rank + steps, colors, t, b)
    state = np.zeros(past.state_shape(Extent.of(model.rank), 1, colors), np.uint64)
    rows.from_planes(ktile.sample(rank, colors, t, b=b, seed=1).planes, rank, state)
    results = []
    for name in ("numpy", kernel):
        slab, halo = state[below : below + 24].copy(), zeros(steps, *state.shape[1:])
        backends.available()[name].advance(slab, halo, below, rank, Coins.of(model, [1]))
        results.append(np.concatenate([slab, halo]))
    assert np.array_equal(*results)


@pytest.mark.parametrize("threads", [2, 3, 64])
def test_threads_do_not_change_the_sample(threads, kernel):
    model = Model.of(700, 3, "0.2", c="1,2,...")
    assert sample_model(model, 4, threads=threads, backend=kernel) == sample_model(
        model, 4, threads=1
    )


def test_slabs_do_not_change_the_sample(backend, monkeypatch):
    whole = ktile.sample(70, 2, 3, seed=2)
    monkeypatch.setattr(pipeline, "_SLAB_SITES", 1)
    assert ktile.sample(70, 2, 3, seed=2, backend=backend) == whole


@pytest.mark.parametrize("start", [1, 63, 127, 128, 199])
def test_a_sample_grows_on_from_its_dominoes(start):
    model, small = Model.of(200, 3, "0.2", b="1,2,..."), Model.of(start, 3, "0.2", b="1,2,...")
    assert Shuffle(model, 3, start=sample_model(small, 3)).to(200) == sample_model(model, 3)


@pytest.mark.parametrize("threads", [1, 3])
def test_progress_adds_up_to_the_cubic_cost(threads):
    reports = []
    sample_model(Model.of(400, 2), 1, threads=threads, progress=reports.append)
    assert len(reports) > 5
    assert sum(reports) == pytest.approx(2 * sum(n * (n + 1) for n in range(401)), rel=1e-4)


@pytest.mark.parametrize("after", [1, 20])
def test_ctrl_c_stops_every_thread(after):
    before, calls = threading.active_count(), iter(range(after))

    def interrupt(_):
        if next(calls, None) is None:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        sample_model(Model.of(600), 1, threads=4, progress=interrupt)
    for thread in threading.enumerate()[before:]:
        thread.join(10)
    assert threading.active_count() == before


def test_a_failure_in_another_thread_reaches_the_caller(kernel, monkeypatch):
    honest, caller = backends.available()[kernel], threading.current_thread()

    def advance(*arguments):
        if threading.current_thread() is not caller:
            raise MemoryError
        honest.advance(*arguments)

    monkeypatch.setattr(backends, "available", lambda: {kernel: honest._replace(advance=advance)})
    with pytest.raises(MemoryError):
        sample_model(Model.of(600), 1, threads=4)


def test_without_the_kernel_numpy_takes_over_and_c_is_refused(monkeypatch):
    only_numpy = {"numpy": backends.available()["numpy"]}
    monkeypatch.setattr(backends, "available", lambda: only_numpy)
    assert backends.choose("auto").name == "numpy"
    with pytest.raises(ktile.KTileError, match="not built"):
        ktile.sample(3, backend="c")


def zeros(*shape):
    return np.zeros(shape, np.uint64)


def with_odds(t=1, **odds):
    return {"coins": Coins.of(Model.of(3, 2, t), [0], **odds)}


PERIOD = periodic.odds_of(Model.of(3, domino_weights="two-periodic:0.5"))


@pytest.mark.parametrize(
    "change",
    [
        {"rows": zeros(7, 1, 2, 1, 2)},
        {"rows": zeros(8, 1, 2, 1, 3)},
        {"rows": zeros(8, 2, 1, 2)},
        {"rows": zeros(0, 1, 2, 1, 2)},
        {"coins": Coins.of(Model.of(3, 2), [0])._replace(b=zeros(2, 3, 2))},  # for two samples
        {"coins": Coins.of(Model.of(3, 2), [0])._replace(c=zeros(2, 3, 2))},
        {"rows": zeros(16, 1, 2, 1, 2)[::2]},
        {"rows": np.zeros((8, 1, 2, 1, 2), np.uint32)},
        {"rows": np.zeros(257, np.uint8)[1:].view(np.uint64).reshape(8, 1, 2, 1, 2)},
        {"rows": np.frombuffer(bytes(256), np.uint64).reshape(8, 1, 2, 1, 2)},
        {"rows": zeros(8, 1, 65, 1, 2), "halo": zeros(3, 1, 65, 1, 2)},
        {"rows": zeros(8, 2, 2, 1, 2), "halo": zeros(3, 2, 2, 1, 2)},
        {"halo": zeros(3, 2, 2, 1, 2)},
        {"halo": zeros(3, 1, 1, 1, 2)},
        {"halo": zeros(3, 1, 2, 2, 2)},
        {"rank": -1},
        {"rank": 2**62},
        {"below": -8},
        {"coins": Coins.of(Model.of(2, 2, 3, b="1,2"), [0])},
        {"coins": Coins.of(Model.of(3, 3, 3), [0])},
        with_odds(table=OddsTable(np.ones((3, 2)), None)),
        with_odds(table=OddsTable(np.ones((4, 3)), None)),
        with_odds(table=OddsTable(np.ones((5, 3)), zeros(5, 2))),
        with_odds(t=3, table=OddsTable(np.ones((5, 3)), None)),
        with_odds(period=PERIOD._replace(odds=PERIOD.odds[:2])),
        with_odds(period=PERIOD._replace(odds=zeros(3, 1, 3, 2))),
        with_odds(period=PERIOD._replace(odds=zeros(3, 1, 65, 2), classes=zeros(1, 6, 2))),
    ],
)
def test_the_kernel_checks_its_buffers(kernel, change):
    coins = Coins.of(Model.of(3, 2, 3), [0])
    good = {
        "rows": zeros(8, 1, 2, 1, 2),
        "halo": zeros(3, 1, 2, 1, 2),
        "below": 0,
        "rank": 0,
        "coins": coins,
    }
    advance = backends.available()[kernel].advance
    advance(*good.values())
    with pytest.raises(ValueError, match=r"expected|shape|range|match|length|contiguous|read-only"):
        advance(*(good | change).values())


@pytest.mark.parametrize(
    "change", [{"start": -1}, {"start": 4}, {"stop": 4}, {"rank": 4}, {"rank": 0}, {"steps": 3}]
)
def test_the_way_down_checks_its_arguments(kernel, change):
    good = {"table": OddsTable(np.ones((5, 3)), None), "start": 0, "stop": 3, "rank": 3, "steps": 2}
    descend = backends.available()[kernel].descend
    assert descend(*good.values()) == 0
    with pytest.raises(ValueError, match="range"):
        descend(*(good | change).values())


@pytest.mark.parametrize(
    "change",
    [
        {"old": zeros(8, 1, 2, 1, 2)},
        {"old": zeros(9, 1, 1, 1, 2)},
        {"sites": 0},
        {"sites": 65},
        {"sites": 129, "planes": zeros(1, 2, 2, 8, 3)},
        {"planes": zeros(1, 2, 2, 7, 1)},
    ],
)
def test_reading_the_dominoes_checks_its_arguments(kernel, change):
    good = {
        "new": zeros(8, 1, 2, 1, 2),
        "old": zeros(9, 1, 2, 1, 2),
        "sites": 9,
        "planes": zeros(1, 2, 2, 8, 1),
    }
    to_planes = backends.available()[kernel].to_planes
    to_planes(*good.values())
    with pytest.raises(ValueError, match=r"match|range"):
        to_planes(*(good | change).values())


@pytest.fixture(scope="module")
def compiled_layout():
    return pytest.importorskip("ktile.shuffle._kernel").lay_dominoes


@given(st.data(), st.sampled_from([1, 2, 7, 31, 32, 33, 64, 65, 130, 300]), st.booleans())
def test_the_kernel_lays_out_any_window_as_numpy_does(compiled_layout, data, rank, with_gray):
    edges = st.lists(st.integers(-rank - 3, rank + 3), min_size=2, max_size=2, unique=True)
    (left, right), (bottom, top) = sorted(data.draw(edges)), sorted(data.draw(edges))
    tiling = ktile.sample(rank, 2, "0.2", seed=rank)
    for window in (Window(left, bottom, right, top), Window.around(rank)):
        grids = np.zeros((2, 2, window.height, window.width), np.uint8)
        arguments = tiling.planes, window, Extent.of(rank)
        planes.lay_dominoes(*arguments, grids[0], with_gray=with_gray)
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(planes, "_compiled_layout", lambda: None)
            planes.lay_dominoes(*arguments, grids[1], with_gray=with_gray)
        assert np.array_equal(*grids)


@pytest.mark.parametrize(
    "change",
    [
        {"planes": zeros(1, 1, 2, 1)},
        {"planes": zeros(2, 2, 2, 1)},
        {"rank": 2**62},
        {"first_word": -(2**62)},
        {"window": Window(-2, -2, 3, 2)},
        {"window": Window(-2, -3, 2, 2)},
        {"grid": zeros(1, 4, 4)},
    ],
)
def test_laying_out_checks_its_arguments(compiled_layout, change):
    good = {
        "planes": zeros(2, 1, 2, 1),
        "rank": 2,
        "first_level": 1,
        "first_word": 0,
        "window": Window.around(2),
        "grid": np.zeros((1, 4, 4), np.uint8),
        "with_gray": True,
    }
    compiled_layout(*good.values())
    with pytest.raises(ValueError, match=r"expected|match|range"):
        compiled_layout(*(good | change).values())
