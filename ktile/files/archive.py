"""The .npz container of tilings and ensembles: plain NumPy arrays under a JSON header.

It is written here and not by `numpy.savez` to get the same bytes each time, and read here to
check each array's size before it is unpacked.
"""

import json
import math
import zipfile
import zlib
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from numpy.lib import format as npy
from numpy.typing import DTypeLike, NDArray

from ktile import limits, machine
from ktile.errors import FileError, KTileError, ParameterError
from ktile.files.atomic import reading, writing
from ktile.files.header import refuse_unknown_keys
from ktile.phrases import size_text
from ktile.version import VERSION

_CHUNK = 2**22


def write_archive(
    path: Path,
    kind: str,
    version: int,
    header: Mapping[str, Any],
    arrays: Mapping[str, NDArray[Any]],
) -> None:
    """Store `arrays` as version `version` of the format `kind`."""
    text = json.dumps({"ktile": VERSION, **header}, allow_nan=False)
    members = {
        "format": np.array(f"ktile {kind}"),
        "format_version": np.array(version, "<i8"),
        "header": np.array(text),
        "checksum": np.array(_checksum(text, arrays), "<i8"),
        **arrays,
    }
    with writing(path) as file, zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED, True, 1) as zipped:
        for name, array in members.items():
            with zipped.open(f"{name}.npy", "w", force_zip64=array.nbytes > 2**30) as member:
                npy.write_array(member, np.asarray(array, order="C"), (1, 0), allow_pickle=False)  # type: ignore[no-untyped-call, unused-ignore]


def _checksum(header: str, arrays: Mapping[str, NDArray[Any]]) -> int:
    checksum = zlib.crc32(header.encode())
    for name in sorted(arrays):
        checksum = zlib.crc32(np.ascontiguousarray(arrays[name]).data, checksum)
    return checksum


class Archive:
    """An open archive. Call `require`, read every array, and end with `verify`."""

    def __init__(self, path: Path, zipped: zipfile.ZipFile) -> None:
        self.path, self._zipped = path, zipped
        self._arrays: dict[str, NDArray[Any]] = {}
        unpacked = sum(member.file_size for member in zipped.infolist())
        if unpacked > limits.UNPACKED_BYTES:
            raise FileError(
                f"{path} unpacks to {size_text(unpacked)}, "
                f"past the limit of {size_text(limits.UNPACKED_BYTES)}"
            )
        machine.require_memory(unpacked, f"reading {path}")
        named = str(self._read("format", str, ())) if "format.npy" in zipped.namelist() else ""
        if not named.startswith("ktile "):
            raise FileError(f"{path} was not written by ktile")
        self.kind = named.removeprefix("ktile ")

    def require(self, kind: str, newest: int, keys: Collection[str]) -> dict[str, Any]:
        """The header, if the archive holds a `kind` in a version up to `newest`.

        `keys` are those that the reader understands, beside the model's.
        """
        if self.kind != kind:
            raise FileError(f"{self.path} holds a ktile {self.kind}, not a ktile {kind}")
        version = int(self._read("format_version", "<i8", ()))
        if version > newest:
            raise FileError(
                f"{self.path} has format version {version} and this ktile reads up to {newest}: "
                "upgrade ktile"
            )
        if version < 1:
            raise ValueError(f"format version {version}")
        self._header = str(self._read("header", str, ()))
        header = dict(json.loads(self._header))
        refuse_unknown_keys(self.path, header, keys)
        return header

    def array(self, name: str, dtype: DTypeLike, shape: tuple[int, ...]) -> NDArray[Any]:
        """An array whose type and shape follow from the header."""
        self._arrays[name] = self._read(name, dtype, shape)
        return self._arrays[name]

    def verify(self) -> None:
        """Check that the header still belongs to the arrays."""
        if self._read("checksum", "<i8", ()) != _checksum(self._header, self._arrays):
            raise FileError(f"{self.path} was altered after ktile wrote it: its checksum is wrong")

    def _read(self, name: str, dtype: DTypeLike, shape: tuple[int, ...]) -> NDArray[Any]:
        with self._zipped.open(f"{name}.npy") as member:
            npy.read_magic(member)  # type: ignore[no-untyped-call, unused-ignore]
            found, fortran, stored = npy.read_array_header_1_0(member)  # type: ignore[no-untyped-call, unused-ignore]
            size = math.prod(shape) * stored.itemsize
            if (
                (found, fortran) != (shape, False)
                or (stored.kind != "U" if dtype is str else stored != dtype)
                or self._zipped.getinfo(f"{name}.npy").file_size != member.tell() + size
            ):
                raise ValueError(f"{name} has the wrong type or size")
            data = np.empty(size, np.uint8)
            for start in range(0, size, _CHUNK):
                data.data[start : start + _CHUNK] = member.read(_CHUNK)
        return data.view(stored).reshape(shape)


@contextmanager
def open_archive(path: Path) -> Iterator[Archive]:
    """Open an archive. Whatever goes wrong in the block is reported as damage to the file."""
    with reading(path) as file:
        if file.read(2) != b"PK":
            raise FileError(f"{path} is not an .npz archive")
        try:
            with zipfile.ZipFile(file) as zipped:
                yield Archive(path, zipped)
        except ParameterError as error:
            raise FileError(f"{path} is damaged: {error}") from error
        except (KTileError, MemoryError):
            raise
        except Exception as error:  # zipfile, zlib, json and NumPy each have several of their own
            cause = " ".join(str(error).split())[:80]
            raise FileError(f"{path} is damaged or cut short ({cause})") from error
