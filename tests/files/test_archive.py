import io
import json
import zipfile
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import ktile
from ktile import limits
from ktile.errors import FileError
from ktile.theory.enumeration import is_tiling

STORED = Path(__file__).parent / "data"
TILING = ktile.sample(5, 2, "1/3", b="2,0.5,...", c=3, seed=2**60)


def rewritten(folder, tiling=TILING, **changes):
    tiling.save(folder / "a.npz")
    members = dict(np.load(folder / "a.npz")) | changes
    np.savez(
        folder / "a.npz", **{name: array for name, array in members.items() if array is not None}
    )
    return folder / "a.npz"


@pytest.mark.parametrize("rank", [1, 63, 64, 130])
def test_an_archive_gives_back_the_tiling_and_its_origin(tmp_path, rank):
    tiling = ktile.sample(rank, 3, "inf", b="1/3,1e-400,...", seed=7)
    tiling.save(tmp_path / "a.npz")
    loaded = ktile.load(str(tmp_path / "a.npz"))
    assert (loaded, loaded.model, loaded.seed) == (tiling, tiling.model, 7)


def test_a_tiling_without_origin_is_stored_too(tmp_path, example):
    example.save(tmp_path / "A.NPZ")
    loaded = ktile.load(tmp_path / "A.NPZ")
    assert (loaded, loaded.model, loaded.seed) == (example, None, None)


def test_numpy_alone_reads_it_as_the_manual_says(tmp_path):
    TILING.save(tmp_path / "a.npz")
    with np.load(tmp_path / "a.npz", allow_pickle=False) as stored:
        header = json.loads(str(stored["header"]))
        assert (str(stored["format"]), int(stored["format_version"])) == ("ktile tiling", 1)
        low, high = np.unpackbits(stored["planes"].view("u1"), axis=-1, bitorder="little")
    assert header == {
        "ktile": ktile.__version__,
        "rank": 5,
        "colors": 2,
        "t": "1/3",
        "b": [2, 0.5, "..."],
        "c": 3,
        "seed": 2**60,
    }
    for color, n, u in np.ndindex(2, 5, 6):
        x, y = u - (n + 1), u + n - 5
        assert TILING.grid()[color, 4 - y, 5 + x] == 1 + low[color, n, u] + 2 * high[color, n, u]


@pytest.mark.parametrize("name", ["tiling-v1.npz", "tiling-v1.csv"])
def test_files_of_each_released_format_still_open(name):
    assert ktile.load(STORED / name) == TILING
    assert ktile.load(STORED / "tiling-v1.npz").model == TILING.model


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"format_version": np.array(2)}, "format version 2 .* upgrade ktile"),
        ({"format": np.array("ktile ensemble")}, "holds a ktile ensemble, not a ktile tiling"),
        ({"format": None}, "not written by ktile"),
        ({"planes": None}, "damaged"),
        ({"planes": np.zeros((2, 2, 6, 1), "<u8")}, "wrong type or size"),
        ({"planes": np.array([None], object)}, "wrong type or size"),
        ({"planes": np.full((2, 2, 5, 1), 64, "<u8")}, "beyond the diamond"),
        ({"planes": np.zeros((2, 2, 5, 1), "<u8")}, r"color 1, square \(0, -5\) is not covered"),
        ({"planes": ktile.sample(5, 2, seed=1).planes}, "altered"),
        ({"header": np.array('{"rank": 1000000000, "colors": 2}')}, "rank must be between"),
        ({"header": np.array("[1")}, "damaged"),
    ],
)
def test_an_altered_archive_is_refused_with_the_cause(tmp_path, changes, message):
    assert ktile.load(rewritten(tmp_path)) == TILING
    with pytest.raises(FileError, match=message):
        ktile.load(rewritten(tmp_path, **changes))


@given(st.sampled_from([2, 63, 64, 65]), st.data())
def test_one_changed_domino_is_found_next_to_it(tmp_path_factory, rank, data):
    tiling = ktile.sample(rank, seed=3)
    plane, level, site = (data.draw(st.integers(0, most)) for most in (1, rank - 1, rank))
    planes = tiling.planes.copy()
    planes[plane, 0, level, site // 64] ^= np.uint64(1 << site % 64)
    with pytest.raises(FileError, match="not covered") as caught:
        ktile.load(rewritten(tmp_path_factory.mktemp("one"), tiling, planes=planes))
    x, y = map(int, str(caught.value).split("(")[-1].split(")")[0].split(","))
    assert abs(x - (site - level - 1)) + abs(y - (site + level - rank)) == 1


@settings(max_examples=300)
@given(st.sampled_from(["tiling-v1.npz", "tiling-v1.csv"]), st.data())
def test_a_damaged_file_is_refused_or_still_a_tiling(tmp_path_factory, name, data):
    content = bytearray((STORED / name).read_bytes())
    at = data.draw(st.integers(0, len(content) - 1))
    content[at : at + data.draw(st.sampled_from([0, 1, 3, 10**6]))] = data.draw(
        st.binary(max_size=3)
    )
    path = tmp_path_factory.getbasetemp() / name
    path.write_bytes(content)
    try:
        loaded = ktile.load(path)
    except FileError as error:
        message = str(error)
    else:
        message = name
        assert loaded == TILING if name.endswith("npz") else is_tiling(loaded.grid())
    assert name in message
    assert "\n" not in message


def test_an_archive_that_unpacks_too_far_is_refused_unread(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "UNPACKED_BYTES", 10**6)
    with zipfile.ZipFile(rewritten(tmp_path), "a", zipfile.ZIP_DEFLATED) as zipped:
        np.save(extra := io.BytesIO(), np.zeros(10**6))
        zipped.writestr("extra.npy", extra.getvalue())
    with pytest.raises(FileError, match="unpacks to 8 MB, past the limit of 1 MB"):
        ktile.load(tmp_path / "a.npz")
