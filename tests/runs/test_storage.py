import json
import shutil
from contextlib import suppress
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import ktile
from ktile import Ensemble, KTileError
from ktile.errors import FileError
from ktile.files.archive import Contents, pack_archive

STORED = Path(__file__).parent / "data" / "version-1.npz"
MODEL = {"rank": 6, "colors": 2, "t": "1/3", "b": "2,0.5,..."}
WINDOWS = [(-2, -1, 3, 2)]
FRAME = ("format", "format_version", "header", "checksum")


def contents(path):
    with np.load(path) as file:
        arrays = {name: file[name] for name in file if name not in FRAME}
        return json.loads(str(file["header"])), arrays


def write_archive(path, kind, version, header, arrays):
    with open(path, "wb") as file:
        pack_archive(file, Contents(kind, version, header), arrays)


@pytest.fixture(scope="module")
def scratch(tmp_path_factory):
    return tmp_path_factory.mktemp("fuzz") / "run.npz"


def test_a_version_1_file_opens_and_its_seeds_redraw_its_samples():
    run = Ensemble.load(STORED)
    tilings = [ktile.sample(**MODEL, seed=seed) for seed in run.seeds]
    assert (run.runs, len(run), run.windows) == ({7: 12}, 12, tuple(WINDOWS))
    assert run.interactions.tolist() == [tiling.interactions() for tiling in tilings]
    assert np.allclose(run.mean_height(), np.mean([tiling.heights() for tiling in tilings], 0))
    assert np.allclose(run.density()[:, 2], np.mean([tiling.grid() == 3 for tiling in tilings], 0))


def test_a_version_1_file_extends_to_what_a_fresh_run_gives(tmp_path):
    old, new = shutil.copy(STORED, tmp_path / "old.npz"), tmp_path / "new.npz"
    Ensemble.sample(**MODEL, samples=20, windows=WINDOWS, path=old, jobs=1)
    Ensemble.sample(**MODEL, samples=20, windows=WINDOWS, seed=7, jobs=1).save(new)
    assert old.read_bytes() == new.read_bytes()


def test_a_binned_file_reads_as_the_manual_says(tmp_path):
    run = Ensemble.sample(514, samples=1, seed=1, path=tmp_path / "run.npz")
    header, arrays = contents(tmp_path / "run.npz")
    tiling, box = ktile.sample(514, seed=run.seeds[0]), (-516, -516, 516, 516)
    assert header["runs"] == [{"seed": 1, "samples": 1}]
    east = (tiling.grid(box)[0] == 3) & (np.indices((1032, 1032)).sum(0) % 2 == 0)
    assert np.array_equal(arrays["counts"][0, 2], east.reshape(258, 4, 258, 4).sum((1, 3)))
    x, y = abs(np.mgrid[-516:517:4, -516:517:4])
    inside = (x + y <= 515) & (np.maximum(x, y) <= 514)
    assert np.array_equal(arrays["heights"][0], tiling.heights(box)[0, ::4, ::4][inside])


@given(st.data())
def test_a_damaged_file_is_refused_or_reads_the_same(scratch, data):
    original = STORED.read_bytes()
    at = data.draw(st.integers(0, len(original) - 1))
    patch = data.draw(st.binary(max_size=4))
    scratch.write_bytes(original[:at] + (patch and patch + original[at + len(patch) :]))
    try:
        run = Ensemble.load(scratch)
    except KTileError as error:
        message = str(error)
    else:
        assert np.array_equal(run.covariance(), Ensemble.load(STORED).covariance())
        return
    assert str(scratch) in message
    assert "\n" not in message


JSON = st.recursive(
    st.none() | st.booleans() | st.integers(-5, 10**12) | st.text(max_size=4),
    lambda inner: (
        st.lists(inner, max_size=4) | st.dictionaries(st.sampled_from(["seed", "samples"]), inner)
    ),
    max_leaves=6,
)


@given(st.sampled_from(["rank", "colors", "t", "b", "windows", "runs"]), JSON)
def test_a_header_with_any_values_is_refused_or_fits_the_arrays(scratch, key, value):
    header, arrays = contents(STORED)
    write_archive(scratch, "ensemble", 1, header | {key: value}, arrays)
    with suppress(FileError):
        run = Ensemble.load(scratch)
        assert (run.window_heights.shape, run.density().shape) == ((12, 1, 2), (2, 4, 12, 12))


@pytest.mark.parametrize(
    ("kind", "version", "change", "message"),
    [
        ("ensemble", 99, {}, "format version 99 .* upgrade ktile"),
        ("tiling", 1, {}, "holds a ktile tiling, not a ktile ensemble"),
        ("ensemble", 1, {"runs": [{"seed": 8, "samples": 12}]}, "seeds are not those of its runs"),
        ("ensemble", 1, {"runs": [{"seed": 7, "samples": 10**9}]}, "between 1 and 10000000"),
        ("ensemble", 1, {"rank": 7}, "wrong type or size"),
    ],
)
def test_a_foreign_file_is_refused_with_the_cause(scratch, kind, version, change, message):
    header, arrays = contents(STORED)
    write_archive(scratch, kind, version, header | change, arrays)
    with pytest.raises(FileError, match=message):
        Ensemble.load(scratch)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"samples": 11}, "1 sample of seed 7 that would be lost"),
        ({"seed": 8, "samples": 50}, "12 samples of seed 7 that would be lost"),
        ({"t": "1/2"}, "a run with t = '1/3'"),
        ({"windows": None}, "a run with windows = "),
    ],
)
def test_saving_replaces_no_longer_or_different_run(tmp_path, change, message):
    path = shutil.copy(STORED, tmp_path / "run.npz")
    same = {**MODEL, "windows": WINDOWS, "seed": 7, "samples": 12, "jobs": 1}
    with pytest.raises(FileError, match=message):
        Ensemble.sample(**same | change).save(path)
    assert path.read_bytes() == STORED.read_bytes()
    Ensemble.sample(**same | {"samples": 13}).save(path)
    assert len(Ensemble.load(path)) == 13


@pytest.mark.parametrize("length", [1, 100, -1])
def test_nothing_replaces_a_truncated_run(cli, length):
    truncated = STORED.read_bytes()[:length]
    Path("run.npz").write_bytes(truncated)
    with pytest.raises(FileError, match="cut short"):
        Ensemble.load(STORED).save("run.npz")
    assert cli("stats", "-n", 6, "-m", 2, "-o", "run.npz").code == 1
    assert cli("merge", STORED, "-o", "run.npz").code == 1
    assert Path("run.npz").read_bytes() == truncated
