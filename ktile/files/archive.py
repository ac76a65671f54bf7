"""The .npz container of tilings and runs: plain NumPy arrays under a JSON header.

`numpy.savez_compressed` has no choice of the level of compression, and its own takes over twice as
long for a file that is 2% smaller. `numpy.load` believes the sizes that a file claims. So we write
and read the zip's members ourselves.
"""

import io
import json
import math
import zipfile
import zlib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any, BinaryIO, NamedTuple

import numpy as np
from numpy.lib import format as npy
from numpy.typing import DTypeLike, NDArray

from ktile import limits, machine
from ktile.errors import FileError, KTileError, ParameterError
from ktile.files.paths import ZIP_START, reading
from ktile.phrases import abbreviated, size_text
from ktile.progress import Progress
from ktile.version import VERSION

_FASTEST_COMPRESSION = 1
_LARGEST_PLAIN_MEMBER = 2**30  # bytes; safely below the size at which a zip needs 64-bit fields
_UNIX = 3  # a zip names the system that made it, and ours has the same bytes on all
_CHUNK_BYTES = 2**22
_LONGEST_CAUSE = 80  # characters of another library's message


class Contents(NamedTuple):
    """What an archive holds: a "tiling", an "ensemble" and so on, in a version of its format."""

    kind: str
    version: int
    header: dict[str, Any]


class ForeignArchiveError(FileError):
    """A sound zip file from another program."""


def is_zip(path: Path) -> bool:
    """Whether a file starts as an archive does, even if it ends before the start is complete."""
    with reading(path) as file:
        start = file.read(len(ZIP_START))
    return bool(start) and ZIP_START.startswith(start)


def pack_archive(
    file: BinaryIO,
    contents: Contents,
    arrays: Mapping[str, NDArray[Any]],
    progress: Progress | None = None,
) -> None:
    """Write the zip. `progress` counts the arrays' bytes."""
    text = json.dumps({"ktile": VERSION, **contents.header}, allow_nan=False)
    labels = {
        "format": np.array(f"ktile {contents.kind}"),
        "format_version": np.array(contents.version, "<i8"),
        "header": np.array(text),
        "checksum": np.array(_checksum(text, arrays), "<i8"),
    }
    with zipfile.ZipFile(
        file, "w", zipfile.ZIP_DEFLATED, compresslevel=_FASTEST_COMPRESSION
    ) as zipped:
        for name, array in {**labels, **arrays}.items():
            is_large = array.nbytes > _LARGEST_PLAIN_MEMBER
            with zipped.open(f"{name}.npy", "w", force_zip64=is_large) as member:
                _write_array(member, array, progress if name in arrays else None)
        for info in zipped.infolist():
            info.create_system = _UNIX


def _write_array(member: IO[bytes], array: NDArray[Any], progress: Progress | None) -> None:
    write_npy_header(member, array.dtype, array.shape)
    data = _bytes_of(array)
    for start in range(0, len(data), _CHUNK_BYTES):
        chunk = data[start : start + _CHUNK_BYTES]
        member.write(chunk.data)
        if progress:
            progress(len(chunk))


def _bytes_of(array: NDArray[Any]) -> NDArray[np.uint8]:
    return np.ascontiguousarray(array).reshape(-1).view(np.uint8)


class _FieldName(str):
    """A header is a Python literal in Latin-1, which holds any other letter as an escape."""

    def __repr__(self) -> str:
        return ascii(str(self))


def write_npy_header(file: IO[bytes], dtype: DTypeLike, shape: tuple[int, ...]) -> None:
    """The start of an .npy file in C order."""
    description: Any = npy.dtype_to_descr(np.dtype(dtype))  # type: ignore[no-untyped-call, unused-ignore]
    if np.dtype(dtype).names:
        description = [(_FieldName(name), *layout) for name, *layout in description]
    header = {"descr": description, "fortran_order": False, "shape": shape}
    npy.write_array_header_1_0(file, header)  # type: ignore[no-untyped-call, unused-ignore]


def npy_header_fits(dtype: DTypeLike, shape: tuple[int, ...]) -> bool:
    """Whether `numpy.load` takes the header, which names every field of a record."""
    file = io.BytesIO()
    try:
        write_npy_header(file, dtype, shape)
        file.seek(0)
        npy.read_magic(file)  # type: ignore[no-untyped-call, unused-ignore]
        npy.read_array_header_1_0(file)  # type: ignore[no-untyped-call, unused-ignore]
    except ValueError:
        return False
    return True


def _checksum(header: str, arrays: Mapping[str, NDArray[Any]]) -> int:
    checksum = zlib.crc32(header.encode())
    for name in sorted(arrays):
        checksum = zlib.crc32(_bytes_of(arrays[name]).data, checksum)
    return checksum


class Archive:
    """An open archive. Start with `checked_header`, read every array, and end with `verify`."""

    def __init__(self, path: Path, zipped: zipfile.ZipFile) -> None:
        self.path = path
        self._zipped = zipped
        self._arrays: dict[str, NDArray[Any]] = {}
        names = zipped.namelist()
        if "xl/workbook.xml" in names or "content.xml" in names:  # .xlsx and .ods
            raise ForeignArchiveError(f"{path} is a spreadsheet: save it as CSV")
        label = str(self._read("format", str, ())) if self._has_label() else ""
        if not label.startswith("ktile "):
            raise ForeignArchiveError(f"{path} was not written by ktile")
        self.kind = label.removeprefix("ktile ")

    def contents(self) -> Contents:
        """The kind, the version and the header, whatever they are. No array is unpacked."""
        version = int(self._read("format_version", "<i8", ()))
        self._header_text = str(self._read("header", str, ()))
        return Contents(self.kind, version, dict(json.loads(self._header_text)))

    def require(self, kind: str, newest: int) -> None:
        """Refuse anything but a `kind` in a version up to `newest`, of a size that we can hold."""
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
        self._require_room(sum(member.file_size for member in self._zipped.infolist()))

    def array(
        self, name: str, dtype: DTypeLike, shape: tuple[int, ...], progress: Progress | None = None
    ) -> NDArray[Any]:
        """An array whose type and shape follow from the header. `progress` counts its bytes."""
        self._arrays[name] = self._read(name, dtype, shape, progress)
        return self._arrays[name]

    def verify(self) -> None:
        """Check that the header still belongs to the arrays."""
        if self._read("checksum", "<i8", ()) != _checksum(self._header_text, self._arrays):
            raise FileError(f"{self.path} was altered after ktile wrote it: its checksum is wrong")

    def _has_label(self) -> bool:
        return {"format.npy", "format_version.npy"} <= set(self._zipped.namelist())

    def _require_room(self, unpacked_bytes: int) -> None:
        if unpacked_bytes > limits.UNPACKED_BYTES:
            raise FileError(
                f"{self.path} unpacks to {size_text(unpacked_bytes)}, "
                f"past the limit of {size_text(limits.UNPACKED_BYTES)}"
            )
        machine.require_memory(unpacked_bytes, f"reading {self.path}")

    def _read(
        self, name: str, dtype: DTypeLike, shape: tuple[int, ...], progress: Progress | None = None
    ) -> NDArray[Any]:
        """`str` as the type stands for text of any length."""
        info = self._zipped.getinfo(f"{name}.npy")
        self._require_room(info.file_size)
        with self._zipped.open(info) as member:
            npy.read_magic(member)  # type: ignore[no-untyped-call, unused-ignore]
            stored_shape, is_fortran, stored_type = npy.read_array_header_1_0(member)  # type: ignore[no-untyped-call, unused-ignore]
            size = math.prod(shape) * stored_type.itemsize
            type_fits = stored_type.kind == "U" if dtype is str else stored_type == dtype
            shape_fits = stored_shape == shape and not is_fortran
            size_fits = info.file_size == member.tell() + size
            if not (type_fits and shape_fits and size_fits):
                raise ValueError(f"{name} has the wrong type or size")

            data = np.empty(size, np.uint8)
            for start in range(0, size, _CHUNK_BYTES):
                chunk = member.read(_CHUNK_BYTES)
                data.data[start : start + _CHUNK_BYTES] = chunk
                if progress:
                    progress(len(chunk))
        return data.view(stored_type).reshape(shape)


@contextmanager
def open_archive(path: Path) -> Iterator[Archive]:
    """Open an archive. Whatever goes wrong in the block is reported as damage to the file."""
    if not is_zip(path):
        raise FileError(f"{path} is not an .npz archive")
    with reading(path) as file:
        try:
            with zipfile.ZipFile(file) as zipped:
                yield Archive(path, zipped)
        except ParameterError as error:
            raise FileError(f"{path} is damaged: {error}") from error
        except (KTileError, MemoryError):
            raise
        except Exception as error:  # zipfile, zlib, json and NumPy each have several of their own
            cause = abbreviated(" ".join(str(error).split()), _LONGEST_CAUSE)
            raise FileError(f"{path} is damaged or cut short ({cause})") from error
