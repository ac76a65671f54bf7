"""The one rule for replacing a file.

An output takes the place of whatever had its name, with three exceptions:

- A run, which may have taken days, gives way only to a run that holds all of its samples.
- A file that may be a run, but cannot be read, stays.
- An input of the same command stays, unless it is an archive that is written as an archive.
"""

import os
from pathlib import Path
from typing import Any

from ktile.errors import FileError, KTileError, quoted
from ktile.files.archive import Contents, ForeignArchiveError, is_zip, open_archive
from ktile.files.header import is_remark
from ktile.files.paths import reading
from ktile.phrases import plural

_ADVICE = "remove it first, or choose another name"
_SNIFFED_BYTES = 4096


def check_replaceable(path: Path, new: Contents | None = None) -> None:
    """Refuse to lose the file at `path`. `new` describes its successor, if that is an archive."""
    old = _stored_run(path)
    if old is None:
        return
    if new is None or new.kind != old.kind:
        raise FileError(f"{path} holds a ktile {old.kind}: {_ADVICE}")
    if loss := _loss(old, new):
        raise FileError(f"{path} holds {loss}: {_ADVICE}")


def check_not_input(output: Path, source: Path) -> None:
    """Refuse an output that is an input, under any name."""
    try:
        if not os.path.samefile(output, source):
            return
    except OSError:  # one of them is not there, which their own checks will say if it matters
        return
    # An archive keeps all that was read from it: a sample has only grown, a run only gained.
    if output.suffix.lower() == ".npz" and is_zip(source):
        return
    also = "an input" if output == source else f"the input {source}"
    raise FileError(f"the output {output} is also {also}: choose another name")


def _stored_run(path: Path) -> Contents | None:
    """The run in a file, whatever its name. None if there is surely no run."""
    try:
        if not (path.exists() and _may_be_archive(path)):
            return None
        with open_archive(path) as archive:
            return None if archive.kind == "tiling" else archive.contents()
    except ForeignArchiveError:
        return None
    except (KTileError, MemoryError) as error:
        cause = str(error) or "out of memory"
        raise FileError(f"{cause}; it may hold a run, so it stays: {_ADVICE}") from error


def _may_be_archive(path: Path) -> bool:
    """A crash can leave zeros where an archive began. Only text is surely something else."""
    if is_zip(path):
        return True
    with reading(path) as file:
        is_binary = b"\0" in file.read(_SNIFFED_BYTES)
    return is_binary and path.suffix.lower() == ".npz"


def _loss(old: Contents, new: Contents) -> str:
    """What the old run has and the new one lacks, in words; empty if nothing."""
    if old.version > new.version:
        return f"a run in the newer format version {old.version}"
    for key in {**old.header, **new.header}:
        if key in ("ktile", "runs") or is_remark(key):
            continue
        if old.header.get(key) != new.header.get(key):
            return f"a run with {key} = {quoted(old.header.get(key))}"

    kept = _samples_by_seed(new.header)
    try:
        stored = _samples_by_seed(old.header)
    except (KeyError, TypeError, ValueError):
        return "a run with a damaged header"
    for seed, samples in stored.items():
        # A run's samples are the first ones of its seed, so a longer run has those of a shorter.
        if (lost := samples - kept.get(seed, 0)) > 0:
            return f"{plural(lost, 'sample')} of seed {seed} that would be lost"
    return ""


def _samples_by_seed(header: dict[str, Any]) -> dict[int, int]:
    return {int(run["seed"]): int(run["samples"]) for run in header["runs"]}
