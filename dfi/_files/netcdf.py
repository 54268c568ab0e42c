"""Opening and writing netCDF files."""

import math
import struct
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, BinaryIO

import netCDF4
import xarray as xr

from dfi._core.errors import InputError


def open_netcdf(path: str | Path, for_grib: str = "Convert it first.") -> xr.Dataset:
    """A file's contents, read lazily, with times left as numbers."""
    with _opening(Path(path), for_grib):
        return xr.open_dataset(
            path, engine="netcdf4", decode_times=False, decode_timedelta=False, cache=False
        )


def open_raw(path: Path) -> Any:
    """A file as the netCDF library sees it."""
    with _opening(path):
        return netCDF4.Dataset(path)


@contextmanager
def _opening(path: Path, for_grib: str = "Convert it first.") -> Iterator[None]:
    try:
        _check_length(path, for_grib)
        yield
    except InputError:
        raise
    except (OSError, ValueError, RuntimeError) as error:
        reason = getattr(error, "strerror", None) or error
        raise InputError(
            f"Cannot read {path} ({reason}). It is truncated, damaged or not a netCDF file: "
            "download it again, and unpack it if it is a zip or gzip archive."
        ) from error


def write_netcdf(dataset: xr.Dataset, path: Path) -> None:
    # CF allows no missing values in a coordinate.
    encoding = {name: {"_FillValue": None} for name in dataset.coords}
    dataset.drop_encoding().to_netcdf(path, engine="netcdf4", encoding=encoding)


def _check_length(path: Path, for_grib: str) -> None:
    """Refuse a truncated classic file, whose missing part the library would read as zeros."""
    with path.open("rb") as file:
        magic = file.read(4)
        if magic == b"GRIB":
            raise InputError(f"{path} is GRIB, and only netCDF will do here. {for_grib}")
        if magic not in (b"CDF\x01", b"CDF\x02", b"CDF\x05"):
            return
        try:
            needed = _ClassicHeader(file, magic[3]).end_of_data()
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
