"""What a file really is, whatever it is called, and whether it is whole."""

import math
import re
import struct
from pathlib import Path
from typing import BinaryIO, Literal

from dfi._core.errors import InputError

_UNPACK = "Unpack it with `{}`, and give the files that were in it."
_AGAIN = "The download failed: fetch it again."
_OTHERS = {  # by how they begin
    rb"PK\x03\x04": ("a zip archive", _UNPACK.format("unzip")),
    rb"\x1f\x8b": ("compressed by gzip", _UNPACK.format("gunzip")),
    rb"BZh\d": ("compressed by bzip2", _UNPACK.format("bunzip2")),
    rb"\xfd7zXZ": ("compressed by xz", _UNPACK.format("unxz")),
    rb".{257}ustar": ("a tar archive", _UNPACK.format("tar xf")),
    rb"\s*<(!doctype|html|\?xml)": ("a web page", _AGAIN),
    rb"version https://git-lfs": ("a Git LFS pointer", "Fetch the data with `git lfs pull`."),
    rb"\Z": ("empty", _AGAIN),
}


def format_of(path: str | Path) -> Literal["grib", "netcdf"]:
    """Anything else that is recognized is refused by its true name."""
    try:
        with Path(path).open("rb") as file:
            start = file.read(1024)
            if start[:4] in (b"CDF\x01", b"CDF\x02", b"CDF\x05"):
                _check_length(Path(path), file, version=start[3])
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from error
    if start.startswith((b"CDF", b"\x89HDF")):
        return "netcdf"
    for pattern, (name, remedy) in _OTHERS.items():
        if re.match(pattern, start, re.I | re.S):
            raise InputError(f"{path} is {name}, not a netCDF or GRIB file. {remedy}")
    return "grib" if b"GRIB" in start else "netcdf"


def _check_length(path: Path, file: BinaryIO, version: int) -> None:
    """Refuse a truncated classic file, whose missing part the library would read as zeros."""
    file.seek(4)
    try:
        needed = _ClassicHeader(file, version).end_of_data()
    except (struct.error, LookupError, OverflowError):
        needed = None
    if needed is None or path.stat().st_size < needed:
        header = "its header is incomplete" if needed is None else f"its header promises {needed:,}"
        raise InputError(
            f"{path} is truncated: it has {path.stat().st_size:,} bytes, and {header}. "
            "Download it again."
        )


class _ClassicHeader:
    """Walks the header of a netCDF classic file, as Unidata's format specification gives it."""

    _SIZES = (0, 1, 1, 2, 4, 4, 8, 1, 2, 4, 8, 8)  # by type code

    def __init__(self, file: BinaryIO, version: int) -> None:
        self._file = file
        self._count = ">q" if version == 5 else ">i"
        self._offset = ">I" if version == 1 else ">q"

    def _read(self, form: str = "") -> int:
        form = form or self._count
        return int(struct.unpack(form, self._file.read(struct.calcsize(form)))[0])

    def _skip(self, size: int = 1) -> None:
        """Pass a name or a list of values, which is padded to four bytes."""
        self._file.seek((self._read() * size + 3) // 4 * 4, 1)

    def _entries(self) -> range:
        self._read(">i")  # the list's tag
        return range(self._read())

    def _skip_attributes(self) -> None:
        for _ in self._entries():
            self._skip()
            self._skip(self._SIZES[self._read(">i")])

    def end_of_data(self) -> int:
        records, lengths = self._read(), []
        for _ in self._entries():
            self._skip()
            lengths.append(self._read())
        self._skip_attributes()
        fixed: list[tuple[int, int]] = []
        recorded: list[tuple[int, int]] = []
        for _ in self._entries():
            self._skip()
            shape = [lengths[self._read()] for _ in range(self._read())]
            self._skip_attributes()
            size = self._SIZES[self._read(">i")] * math.prod(n or 1 for n in shape)
            self._read()  # the padded size, which overflows for large variables
            (recorded if shape[:1] == [0] else fixed).append((self._read(self._offset), size))
        ends = [begin + size for begin, size in fixed]
        if recorded and records > 0:
            stride = sum((s + 3) // 4 * 4 if len(recorded) > 1 else s for _, s in recorded)
            ends += [begin + (records - 1) * stride + size for begin, size in recorded]
        return max(ends, default=0)
