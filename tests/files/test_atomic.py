import os
import stat

import pytest

from ktile.errors import FileError
from ktile.files.atomic import check_writable, writing


@pytest.fixture
def old(tmp_path):
    (tmp_path / "out").write_bytes(b"old")
    return tmp_path / "out"


def fail_midway(path, failure):
    with writing(path) as file:
        file.write(b"half")
        raise failure


@pytest.mark.parametrize(
    ("failure", "seen"),
    [(KeyboardInterrupt(), KeyboardInterrupt), (OSError(28, "No space left"), FileError)],
)
def test_a_failed_write_leaves_the_old_file_and_nothing_else(old, failure, seen):
    with pytest.raises(seen):
        fail_midway(old, failure)
    assert (list(old.parent.iterdir()), old.read_bytes()) == ([old], b"old")


def test_of_two_writers_the_later_wins_whole(old):
    with writing(old) as slow:
        slow.write(b"slow ")
        with writing(old) as quick:
            quick.write(b"quick")
        assert old.read_bytes() == b"quick"
        slow.write(b"writer")
    assert (list(old.parent.iterdir()), old.read_bytes()) == ([old], b"slow writer")


def test_a_new_file_follows_the_umask_and_an_old_one_keeps_its_mode(old):
    old.chmod(0o600)
    before = os.umask(0o027)
    try:
        for path in (old, old.with_name("new")):
            with writing(path) as file:
                file.write(b"new")
    finally:
        os.umask(before)
    assert {p.name: stat.S_IMODE(p.stat().st_mode) for p in old.parent.iterdir()} == {
        "out": 0o600,
        "new": 0o640,
    }


def test_a_link_is_written_through(old):
    old.with_name("link").symlink_to(old)
    with writing(old.with_name("link")) as file:
        file.write(b"new")
    assert old.with_name("link").is_symlink()
    assert old.read_bytes() == b"new"


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("missing/a", "no folder"),
        ("out/a", "no folder"),
        (".", "not a regular file"),
        ("n" * 300, "too long"),
    ],
)
def test_an_unwritable_place_is_found_beforehand(old, name, message):
    check_writable(old)
    with pytest.raises(FileError, match=message):
        check_writable(old.parent / name)
    assert list(old.parent.iterdir()) == [old]
