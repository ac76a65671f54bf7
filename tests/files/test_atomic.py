import errno
import os
import stat
import subprocess
import sys
import time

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


@pytest.mark.posix("file modes")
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


@pytest.mark.posix("symbolic links")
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
        pytest.param("n" * 300, "too long", marks=pytest.mark.posix("an error for long names")),
    ],
)
def test_an_unwritable_place_is_found_beforehand(old, name, message):
    check_writable(old)
    with pytest.raises(FileError, match=message):
        check_writable(old.parent / name)
    assert list(old.parent.iterdir()) == [old]


HALF_WRITE = """
import sys, pathlib
from ktile.files.atomic import writing
with writing(pathlib.Path(sys.argv[1])) as file:
    file.write(b"whole")
    print("writing", flush=True)
    sys.stdin.read()
"""


@pytest.fixture
def other_writer(old):
    """A process in the middle of writing, which finishes when its input closes."""
    command = [sys.executable, "-c", HALF_WRITE, old]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as process:
        process.stdout.readline()
        yield process


def names(folder):
    return sorted(path.name for path in folder.iterdir())


@pytest.mark.skipif(sys.platform == "win32", reason="Windows waits a minute before it sweeps")
def test_the_next_write_removes_the_draft_of_a_killed_process(old, other_writer):
    other_writer.kill()
    other_writer.wait()
    assert len(names(old.parent)) == 2
    with writing(old.with_name("next")):
        pass
    assert (names(old.parent), old.read_bytes()) == (["next", "out"], b"old")


def test_the_draft_of_a_living_process_stays(old, other_writer):
    with writing(old.with_name("next")):
        pass
    other_writer.stdin.close()
    assert (other_writer.wait(), old.read_bytes()) == (0, b"whole")


def test_another_machines_draft_stays_for_a_day(old):
    fresh = old.with_name(".ktile-00000000-0123456789abcdef.tmp")
    stale = old.with_name(".ktile-0123456789abcdef.tmp")
    unrelated = old.with_name(".ktile-settings.tmp")
    for path in (fresh, stale, unrelated):
        path.touch()
    for path in (stale, unrelated):
        os.utime(path, (0, time.time() - 25 * 3600))
    check_writable(old)
    assert names(old.parent) == [fresh.name, unrelated.name, "out"]


@pytest.mark.skipif(sys.platform == "win32", reason="needs fcntl")
def test_a_file_system_without_locks_still_takes_writes(old, monkeypatch):
    def refuse(*_):
        raise OSError(errno.ENOSYS, "Function not implemented")

    monkeypatch.setattr("fcntl.flock", refuse)
    with writing(old) as slow:
        slow.write(b"new")
        check_writable(old)  # whose sweep cannot tell that the first draft has an owner
    assert (names(old.parent), old.read_bytes()) == (["out"], b"new")
