import errno
import os
import stat
import subprocess
import sys
import time

import pytest

from ktile.errors import FileError
from ktile.files import locks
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


def refuse(*_):
    raise PermissionError(errno.EPERM, "Operation not permitted")


def test_a_file_system_without_modes_still_takes_writes(old, monkeypatch):
    monkeypatch.setattr(os, "chmod", refuse)
    monkeypatch.setattr(os, "chown", refuse, raising=False)
    with writing(old) as file:
        file.write(b"new")
    assert (names(old.parent), old.read_bytes()) == (["out"], b"new")


@pytest.fixture
def shared_with_a_group(old):
    """A file that is open to a group which new files do not get."""
    possible = {4321} if os.geteuid() == 0 else set(os.getgroups())
    groups = possible - {old.stat().st_gid}
    if not groups:
        pytest.skip("needs a second group")
    os.chown(old, -1, min(groups))
    old.chmod(0o664)
    return old


@pytest.mark.posix("groups")
def test_a_replaced_file_keeps_its_group(shared_with_a_group):
    before = shared_with_a_group.stat()
    with writing(shared_with_a_group):
        pass
    after = shared_with_a_group.stat()
    assert (after.st_size, after.st_gid, after.st_mode) == (0, before.st_gid, before.st_mode)


@pytest.mark.posix("groups")
def test_another_group_does_not_get_the_rights_of_the_old_one(shared_with_a_group, monkeypatch):
    monkeypatch.setattr(os, "chown", refuse)
    with writing(shared_with_a_group):
        pass
    assert stat.S_IMODE(shared_with_a_group.stat().st_mode) == 0o644


@pytest.fixture
def foreign_lock(tmp_path, monkeypatch):
    """Another user's lock file on NFS, which we may only read, and the open file that locks it."""
    import fcntl

    path = tmp_path / "lock"
    path.write_bytes(b"theirs")
    real_flock = fcntl.flock
    real_open = os.open

    def flock_on_nfs(file, operation):
        if operation & fcntl.LOCK_EX and not file.writable():
            raise OSError(errno.EBADF, "Bad file descriptor")
        real_flock(file, operation)

    def open_as_a_stranger(name, flags, *mode):
        if flags & os.O_RDWR and path.exists() and path.read_bytes() == b"theirs":
            raise PermissionError(errno.EACCES, "Permission denied")
        return real_open(name, flags, *mode)

    with path.open("r+b") as owner:
        real_flock(owner, fcntl.LOCK_EX)
        with monkeypatch.context() as patch:
            patch.setattr(fcntl, "flock", flock_on_nfs)
            patch.setattr(os, "open", open_as_a_stranger)
            yield path, owner


@pytest.mark.posix("flock")
@pytest.mark.parametrize("dies", [False, True])
def test_on_nfs_we_wait_for_another_users_lock_and_then_take_our_own(
    foreign_lock, monkeypatch, dies
):
    path, owner = foreign_lock
    waits = []

    def wait(_):
        waits.append(path.exists())
        if len(waits) == 3:
            if not dies:
                path.unlink()
            owner.close()

    monkeypatch.setattr(time, "sleep", wait)
    with locks.owning(path) as file:
        assert waits[:3] == [True, True, True]
        assert file.writable()
        with path.open("r+b") as next_writer:
            assert locks._try_lock(next_writer) is locks.Attempt.BUSY
    assert not path.exists()


@pytest.mark.posix("flock")
def test_on_nfs_an_abandoned_lock_that_we_cannot_remove_still_keeps_its_user_out(
    foreign_lock, monkeypatch
):
    path, owner = foreign_lock
    owner.close()
    monkeypatch.setattr(type(path), "unlink", lambda *_, **__: refuse())
    with locks.owning(path), path.open("r+b") as its_user:
        assert locks._try_lock(its_user) is locks.Attempt.BUSY
