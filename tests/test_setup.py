"""`make` finds a Python that will do. The Pythons here are shell scripts that play the part."""

import shutil
import subprocess
from pathlib import Path

import pytest

pytestmark = pytest.mark.posix("make and its shell")

SCRIPT = Path(__file__).parents[1] / "scripts" / "make_venv.sh"
OLD = "exit 1"
# It passes every check, and signs the environment that it makes in its last argument.
NEW = """
[ "$1" = -c ] && exit 0
for folder; do :; done
mkdir -p "$folder/bin" && cp "$0" "$folder/bin/python" && echo "${0##*/}" > "$folder/maker"
"""
WITHOUT_VENV = 'case "$2" in *ensurepip*) exit 1; esac'


def write_program(path, text):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(f"#!/bin/sh\n{text}\n")
    path.chmod(0o755)


@pytest.fixture
def make_venv(tmp_path, monkeypatch):
    programs = tmp_path / "my programs"
    programs.mkdir()
    for name in ("sh", "tr", "rm", "cp", "mkdir"):
        (programs / name).symlink_to(shutil.which(name))
    (tmp_path / "clone").mkdir()
    monkeypatch.chdir(tmp_path / "clone")

    def call(installed, folder=".venv", chosen=""):
        for name, text in installed.items():
            write_program(programs / name, text)
        command = ["sh", SCRIPT, folder, chosen]
        return subprocess.run(command, env={"PATH": str(programs)}, capture_output=True, text=True)

    return call


@pytest.mark.parametrize(
    ("installed", "maker"),
    [
        ({"python3": NEW, "python3.13": NEW, "uv": NEW}, "python3"),
        ({"python3": OLD, "python3.10": OLD, "python3.13": NEW, "uv": NEW}, "python3.13"),
        ({"python3": OLD, "uv": NEW}, "uv"),
    ],
)
def test_a_suitable_python_replaces_what_an_old_one_left(make_venv, installed, maker):
    write_program(Path(".venv/bin/python"), OLD)
    assert make_venv(installed).returncode == 0
    assert Path(".venv/maker").read_text() == f"{maker}\n"


@pytest.mark.parametrize(
    ("installed", "chosen", "advice"),
    [
        ({"python3": OLD}, "", "needs Python 3.11 or newer: install"),
        ({"python3": WITHOUT_VENV}, "", "python3-venv"),
        ({"python3": NEW, "python3.9": OLD}, "python3.9", "PYTHON=python3.9 is not"),
        ({"uv": "mkdir .venv; echo no network >&2; exit 2"}, "", "no network"),
    ],
)
def test_a_failure_takes_one_line_and_leaves_nothing(make_venv, installed, chosen, advice):
    done = make_venv(installed, chosen=chosen)
    [line] = done.stderr.splitlines()
    assert advice in line
    assert done.returncode != 0
    assert not list(Path().iterdir())


@pytest.mark.parametrize(("folder", "python", "code"), [(".venv", NEW, 0), ("mine", OLD, 1)])
def test_a_sound_environment_stays_and_so_does_a_users_own(make_venv, folder, python, code):
    write_program(Path(folder, "bin/python"), python)
    assert make_venv({"python3": NEW}, folder).returncode == code
    assert [path.name for path in Path(folder).iterdir()] == ["bin"]
