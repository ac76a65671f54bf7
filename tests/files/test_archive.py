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
from ktile.files import tilings
from ktile.files.archive import Contents, pack_archive
from ktile.files.atomic import save_archive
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
        ({"format_version": np.array(99)}, "format version 99 .* upgrade ktile"),
        ({"format": np.array("ktile poem")}, "holds a ktile poem, not a ktile tiling"),
        ({"format": None}, "not written by ktile"),
        ({"planes": None}, "damaged"),
        ({"planes": np.zeros((2, 2, 6, 1), "<u8")}, "wrong type or size"),
        ({"planes": np.array([None], object)}, "wrong type or size"),
        ({"planes": np.full((2, 2, 5, 1), 64, "<u8")}, "beyond the diamond"),
        ({"planes": np.zeros((2, 2, 5, 1), "<u8")}, r"color 1, square \(0, -5\) is not covered"),
        ({"planes": ktile.sample(5, 2, seed=1).planes}, "altered"),
        ({"header": np.array('{"rank": 1000000000, "colors": 2}')}, "rank must be between"),
        ({"header": np.array("[1")}, "damaged"),
        ({"header": np.array('{"rank": 5, "q": 2}')}, "the key 'q', .* may change the law"),
    ],
)
def test_an_altered_archive_is_refused_with_the_cause(tmp_path, changes, message):
    assert ktile.load(rewritten(tmp_path)) == TILING
    with pytest.raises(FileError, match=message):
        ktile.load(rewritten(tmp_path, **changes))


def test_a_remark_in_the_header_is_ignored(tmp_path):
    header = TILING.model.json() | {"seed": TILING.seed, "note_machine": "a later release's"}
    save_archive(tmp_path / "a.npz", Contents("tiling", 1, header), {"planes": TILING.planes})
    assert ktile.load(tmp_path / "a.npz").model == TILING.model


def test_an_archive_keeps_its_released_bytes_on_every_system(tmp_path, monkeypatch):
    def members(path):
        with zipfile.ZipFile(path) as zipped:
            infos = zipped.infolist()
        return [(info.filename, info.date_time, info.create_system) for info in infos]

    monkeypatch.setattr(zipfile.sys, "platform", "win32")
    with open(tmp_path / "a.npz", "wb") as file:
        pack_archive(file, Contents("tiling", 1, {}), {"planes": TILING.planes})
    monkeypatch.undo()
    assert members(tmp_path / "a.npz") == members(STORED / "tiling-v1.npz")


@pytest.mark.parametrize("name", ["a.npz", "a.csv"])
def test_saving_and_loading_report_all_of_their_work(tmp_path, name):
    saved, loaded = [], []
    tilings.save(TILING, tmp_path / name, saved.append)
    TILING.save(tmp_path / "b.npz")
    tilings.read_tiling(tmp_path / "b.npz", loaded.append)
    assert (sum(saved), sum(loaded)) == pytest.approx((1, 1))


def test_what_is_no_path_is_refused(tmp_path):
    TILING.save(tmp_path / "a.npz")
    with open(tmp_path / "a.npz", "rb") as file:
        for given_path, message in ((file, "not an open file"), (3, "not int"), ("a\0", "NUL")):
            for call in (ktile.load, TILING.save):
                with pytest.raises(ktile.KTileError, match=message):
                    call(given_path)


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
