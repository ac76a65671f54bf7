"""Run ktile as on another platform, from Debian on x86-64. docs/install.md says what to install.

    emulate.py arm64 FOLDER [ARGUMENTS]      Linux on arm64, under QEMU
    emulate.py windows FOLDER [ARGUMENTS]    Windows on x86-64, under Wine

The first run puts that platform's Python and packages into FOLDER/arm64 or FOLDER/windows, with a
launcher named `python`. Each run copies the project there, cross-compiles the kernel, and gives the
arguments to pytest.
"""

import os
import shlex
import shutil
import subprocess
import sys
import tomllib
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).resolve().parents[1]
TESTED_FOLDERS = ("ktile", "tests", "docs", "scripts")
TESTED_FILES = ("README.md", "pyproject.toml")
KERNEL_FLAGS = ("-O3", "-Wall", "-shared", "ktile/shuffle/kernel.c")
NOT_IMPORTED = ("ktile", "mypy", "ruff", "types-")  # in the extra `test`
WINDOWS_VERSION = "3.13"  # under Wine, Dask never starts on an older one


def run(*command: str | Path, folder: Path | None = None) -> None:
    subprocess.run(command, cwd=folder, check=True)


def needed_packages() -> list[str]:
    """All that ktile and its tests import."""
    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    extras = project["optional-dependencies"]
    for_tests = [package for package in extras["test"] if not package.startswith(NOT_IMPORTED)]
    return [*project["dependencies"], *extras["plot"], *extras["cluster"], *for_tests]


def install_packages(target: Path, version: str, platforms: Sequence[str], *more: str) -> None:
    """Unpack another platform's wheels."""
    packages = [*needed_packages(), *more]
    options = ["--quiet", "--no-compile", "--only-binary=:all:", f"--python-version={version}"]
    options += [f"--platform={platform}" for platform in platforms]
    run(sys.executable, "-m", "pip", "install", f"--target={target}", *options, *packages)


def write_launcher(folder: Path, variables: Mapping[str, object], command: Sequence[str]) -> None:
    lines = ["#!/bin/sh"]
    lines += [f"export {name}={shlex.quote(str(value))}" for name, value in variables.items()]
    lines.append(f'exec {shlex.join(command)} "$@"\n')
    (folder / "python").write_text("\n".join(lines))
    (folder / "python").chmod(0o755)


def debian_python() -> str:
    """The name of the system's Python, such as python3.11."""
    return Path("/usr/bin/python3").resolve().name


def set_up_arm64(folder: Path) -> None:
    """Unpack Debian's own packages. apt keeps its state in the folder, so the host is unchanged."""
    state = folder / "apt"
    system = folder / "system"
    for name in ("lists", "archives"):
        (state / name / "partial").mkdir(parents=True)
    (state / "status").touch()
    settings = {
        "APT::Architecture": "arm64",
        "APT::Architectures": "arm64",
        "Dir::State": state,
        "Dir::State::status": state / "status",
        "Dir::Cache": state,
    }
    apt = ["apt-get", "-qq", *(f"--option={name}={value}" for name, value in settings.items())]
    python = debian_python()
    # One of the host's other sources may have nothing for arm64. The next step needs only Debian's.
    subprocess.run([*apt, "update"], check=False)
    packages = [python, f"lib{python}-dev", "libstdc++6"]
    run(*apt, "install", "--download-only", "--no-install-recommends", *packages)
    for package in (state / "archives").glob("*.deb"):
        run("dpkg-deb", "--extract", package, system)
    shutil.rmtree(state)

    site = system / "usr/lib/python3/dist-packages"
    platforms = ["manylinux_2_28_aarch64", "manylinux2014_aarch64"]
    install_packages(site, python.removeprefix("python"), platforms)
    (site / "ktile.pth").write_text(str(folder / "project"))
    # With -0, Python takes the launcher for itself, and starts its subprocesses through it.
    qemu = ["qemu-aarch64", "-cpu", "neoverse-n1", "-L", str(system), "-0", str(folder / "python")]
    write_launcher(folder, {"PYTHONHOME": system / "usr"}, [*qemu, f"{system}/usr/bin/{python}"])


def arm64_kernel_flags(folder: Path) -> list[str]:
    headers = folder / "system/usr/include"
    includes = [f"-I{headers / debian_python()}", f"-idirafter{headers}"]
    return ["-fPIC", *includes, "-o", "ktile/shuffle/_kernel.abi3.so"]


def set_up_windows(folder: Path) -> None:
    """Install conda-forge's Python for Windows, and work round what Wine 8 lacks."""
    system = folder / "system"
    places = [f"--root-prefix={folder / 'mamba'}", f"--prefix={system}"]
    source = ["--channel=conda-forge", "--platform=win-64"]
    run("micromamba", "create", "--quiet", "--yes", *places, *source, f"python={WINDOWS_VERSION}")
    shutil.rmtree(folder / "mamba")
    (system / "DLLs/_wmi.pyd").unlink()  # it crashes Wine, and Python can do without

    site = system / "Lib/site-packages"
    # pip picks dependencies for the host, and so would miss colorama.
    install_packages(site, WINDOWS_VERSION, ["win_amd64"], "colorama")
    (site / "ktile.pth").write_text(f"Z:{folder / 'project'}")  # Wine's Z: is the host's root
    # Wine lacks this function, and shutil can do without.
    (site / "wine.pth").write_text("import _winapi; del _winapi.CopyFile2")
    variables = {
        "WINEPREFIX": str(folder / "wine"),
        "WINEPATH": f"Z:{system};Z:{system}/Library/bin",
        "WINEDEBUG": "-all",
        # NumPy needs Microsoft's C library, which comes with this Python. And no crash may wait
        # for a debugger.
        "WINEDLLOVERRIDES": "ucrtbase=native,builtin;winedbg.exe=disabled",
    }
    subprocess.run(["wine", "winecfg", "-v", "win10"], env=os.environ | variables, check=True)
    write_launcher(folder, variables, ["wine", str(system / "python.exe")])


def windows_kernel_flags(folder: Path) -> list[str]:
    system = folder / "system"
    return [f"-I{system}/include", f"{system}/python3.dll", "-o", "ktile/shuffle/_kernel.pyd"]


class Platform(NamedTuple):
    set_up: Callable[[Path], None]
    tools: tuple[str, ...]
    compiler: str
    kernel_flags: Callable[[Path], list[str]]


PLATFORMS = {
    "arm64": Platform(
        set_up_arm64, ("qemu-aarch64", "apt-get"), "aarch64-linux-gnu-gcc", arm64_kernel_flags
    ),
    "windows": Platform(
        set_up_windows, ("wine", "micromamba"), "x86_64-w64-mingw32-gcc", windows_kernel_flags
    ),
}


def copy_project(project: Path) -> None:
    shutil.rmtree(project, ignore_errors=True)
    compiled = shutil.ignore_patterns("*.so", "*.pyd", "__pycache__")
    for name in TESTED_FOLDERS:
        shutil.copytree(ROOT / name, project / name, ignore=compiled)
    for name in TESTED_FILES:
        shutil.copy(ROOT / name, project)


def run_python(folder: Path, *arguments: str) -> None:
    """Through pipes, since Python does not start under Wine if a stream is a Linux file."""
    command = [str(folder / "python"), *arguments]
    with subprocess.Popen(
        command,
        cwd=folder / "project",
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
    ) as python:
        assert python.stdout
        while output := os.read(python.stdout.fileno(), 4096):
            sys.stdout.buffer.write(output)
            sys.stdout.flush()
    if python.returncode:
        raise subprocess.CalledProcessError(python.returncode, command)


def emulate(name: str, parent: Path, pytest_arguments: Sequence[str]) -> None:
    platform = PLATFORMS[name]
    missing = [tool for tool in (*platform.tools, platform.compiler) if not shutil.which(tool)]
    if missing:
        sys.exit(f"emulate: install {', '.join(missing)}; see docs/install.md")

    folder = parent / name
    installed = folder / "installed"  # written last, so that a failed set-up starts again
    packages = "\n".join(needed_packages())
    if not installed.exists() or installed.read_text("utf-8") != packages:
        ours = folder / "made-by-emulate"
        if folder.exists() and not (ours.exists() or installed.exists()):
            sys.exit(f"emulate: {folder} is not ours: remove it, or choose another folder")
        shutil.rmtree(folder, ignore_errors=True)
        folder.mkdir(parents=True)
        ours.touch()
        platform.set_up(folder)
        installed.write_text(packages, "utf-8")
    project = folder / "project"
    copy_project(project)
    run(platform.compiler, *KERNEL_FLAGS, *platform.kernel_flags(folder), folder=project)
    # Asking for the kernel by name makes this fail if it did not load.
    run_python(folder, "-m", "ktile", "sample", "--rank", "8", "--backend", "c", "--seed", "1")
    run_python(folder, "-m", "pytest", "-q", *pytest_arguments)


def main() -> None:
    match sys.argv[1:]:
        case [name, parent, *pytest_arguments] if name in PLATFORMS:
            try:
                emulate(name, Path(parent).resolve(), pytest_arguments)
            except subprocess.CalledProcessError as error:
                sys.exit(f"emulate: this failed: {shlex.join(map(str, error.cmd))}")
        case _:
            sys.exit(__doc__)


if __name__ == "__main__":
    main()
