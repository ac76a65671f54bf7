"""What only a whole process shows: signals, pipes, terminals and resource limits."""

import os
import signal
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import pytest

KTILE = [sys.executable, "-m", "ktile"]


@pytest.fixture
def old(tmp_path, monkeypatch):
    """An earlier output, which must survive with nothing beside it."""
    monkeypatch.chdir(tmp_path)
    (tmp_path / "old.csv").write_bytes(b"old")
    yield "old.csv"
    assert {path.name: path.read_bytes() for path in tmp_path.iterdir()} == {"old.csv": b"old"}


def limited(option, *arguments):
    command = ["sh", "-c", f'ulimit {option}; exec "$@"', "sh", *KTILE, *arguments]
    return subprocess.run(command, capture_output=True, text=True)


def on_terminal(*arguments, until=None):
    """What a command shows on a terminal, and its exit code; Ctrl-C follows the text `until`."""
    reader, writer = os.openpty()
    shown = b""
    default = lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)  # noqa: E731 (CI may ignore it)
    environment = os.environ | {"COLUMNS": "60", "LINES": "20", "TERM": "xterm", "NO_COLOR": ""}
    with subprocess.Popen(
        [*KTILE, *arguments], stdout=writer, stderr=writer, preexec_fn=default, env=environment
    ) as child:
        os.close(writer)
        with suppress(OSError):
            while chunk := os.read(reader, 4096):
                shown += chunk
                if until and until in shown:
                    child.send_signal(signal.SIGINT)
                    until = None
    os.close(reader)
    return shown.decode(), child.returncode


@pytest.mark.posix("a pseudo-terminal")
@pytest.mark.parametrize("threads", ["1", "3"])
def test_long_work_shows_a_bar_and_stops_at_ctrl_c(old, threads):
    arguments = ("-n", "20000", "--b", "2", "--threads", threads)  # long on any machine
    shown, code = on_terminal("sample", *arguments, "-o", "new.npz", until=b"left")
    assert code == 130
    assert "sampling" in shown
    assert shown.endswith("ktile: interrupted\r\n")
    assert "Traceback" not in shown


@pytest.mark.posix("a pseudo-terminal")
def test_without_an_output_a_terminal_gets_a_preview():
    shown, code = on_terminal("sample", "-n", "40", "--seed", "1")
    *picture, summary = shown.splitlines()
    assert (code, len(picture)) == (0, 17)
    assert all("▀" in line or "▄" in line for line in picture)
    assert summary.startswith("rank 40")


def test_sigterm_in_mid_write_leaves_no_trace(old):
    program = (
        "import signal, ktile.files.tilings as d, ktile.__main__ as m\n"
        "def write(_, file, *more): file.write(b'half'); file.flush(); signal.raise_signal(15)\n"
        "d._write_table = write; m.main()"
    )
    done = subprocess.run(
        [sys.executable, "-c", program, "sample", "-n", "3", "-o", old],
        capture_output=True,
        text=True,
    )
    assert (done.returncode, done.stderr) == (143, "ktile: terminated\n")


@pytest.mark.posix("ulimit")
def test_a_full_disk_is_reported(old):
    done = limited("-f 1", "sample", "-n", "50", "-o", old)
    assert (done.returncode, done.stderr) == (1, "ktile: cannot write old.csv: File too large\n")


@pytest.mark.posix("a shell that closes streams")
def test_closed_streams_do_not_stop_the_work(tmp_path):
    command = [*KTILE, "sample", "-n", "3", "--json", "-o", tmp_path / "a.npz"]
    assert subprocess.run(["sh", "-c", '"$@" >&- 2>&-', "sh", *command]).returncode == 0
    assert (tmp_path / "a.npz").exists()


def test_a_closed_pipe_is_reported():
    reader, writer = os.pipe()
    os.close(reader)
    done = subprocess.run(
        [*KTILE, "sample", "-n", "3", "--json"], stdout=writer, stderr=subprocess.PIPE, text=True
    )
    os.close(writer)
    assert (done.returncode, done.stderr) == (1, "ktile: cannot write the output: Broken pipe\n")


def test_a_reader_that_has_had_enough_ends_the_command_quietly(cli):
    cli("sample", "-n", 200, "-o", "a.npz")  # whose table is more than a pipe holds
    with subprocess.Popen(
        [*KTILE, "export", "a.npz"], stdout=subprocess.PIPE, stderr=subprocess.PIPE
    ) as child:
        assert child.stdout.readline()
        child.stdout.close()
        assert (child.stderr.read(), child.wait()) == (b"", 1)


def test_a_pipe_gets_every_byte(cli):
    cli("sample", "-n", 200, "-o", "a.npz")
    cli("export", "a.npz", "-o", "a.csv")
    assert subprocess.check_output([*KTILE, "export", "a.npz"]) == Path("a.csv").read_bytes()


@pytest.mark.parametrize(
    ("typed", "offered"),
    [
        ("sa", "plain,sample"),
        ("sample --ra", "plain,--rank"),
        ("--version sa", "plain,sample"),
        ("render a", "file,a"),
        ("sample -o a", "file,a"),
        ("nonsense --ra", ""),
    ],
)
def test_a_shell_can_complete_a_word(typed, offered):
    question = {
        "_KTILE_COMPLETE": "bash_complete",
        "COMP_WORDS": f"ktile {typed}",
        "COMP_CWORD": str(len(typed.split())),
    }
    done = subprocess.run(KTILE, env=os.environ | question, capture_output=True, text=True)
    assert (done.returncode, done.stdout.strip(), done.stderr) == (0, offered, "")


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces the cap")
@pytest.mark.parametrize("arguments", ["-n 60000 -k 8", "-n 9 --size 30000 -o a.png"])
def test_a_run_that_cannot_fit_says_what_it_needs(old, arguments):
    done = limited("-v 2000000", "sample", *arguments.split())
    assert done.returncode == 1
    assert " GB of memory, and this process may use 1." in done.stderr


def test_the_process_is_set_up_before_numpy_or_click_is_loaded():
    """Or NumPy would start a thread for each core, and an early Ctrl-C would show a traceback."""
    program = "import sys, ktile.__main__; print({'numpy', 'click'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", program], text=True) == "set()\n"
