"""The files that users name."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path
from unicodedata import normalize

from dfi._core.errors import InputError

_ZARR = ".zgroup", ".zarray", ".zmetadata", "zarr.json"
_folder: ContextVar[Path] = ContextVar("folder", default=Path())


@contextmanager
def paths_from(folder: Path) -> Iterator[None]:
    """Take relative paths in this block's settings from `folder`."""
    token = _folder.set(folder)
    try:
        yield
    finally:
        _folder.reset(token)


def existing_file(name: object) -> str:
    """The absolute path of a file that a user named."""
    if not isinstance(name, str | os.PathLike):
        raise InputError(f"{name!r} is not a file name. Put the name in quotes.")
    # Windows writes backslashes, and macOS stores an accent apart from its letter.
    slashed = os.fspath(name).replace("\\", "/")
    spellings = os.fspath(name), normalize("NFC", slashed), normalize("NFD", slashed)
    paths = [_folder.get() / os.path.expanduser(s) for s in spellings]  # noqa: PTH111 (never raises)
    for path in paths:
        if os.path.isfile(path):  # noqa: PTH113 (never raises)
            return str(path.resolve())
    if any(os.path.isfile(paths[0] / mark) for mark in _ZARR):  # noqa: PTH113
        raise InputError(
            f"{paths[0]} is a Zarr store, and dfi reads netCDF and GRIB. Save the part that you "
            "need: xarray.open_zarr(store).sel(time=...).to_netcdf('part.nc')"
        )
    if os.path.isdir(paths[0]):  # noqa: PTH112
        raise InputError(f"{paths[0]} is a folder. Name a file in it.")
    raise InputError(
        f"There is no file {paths[0].absolute()}. Check the name; "
        "in a config, paths start from the config's own folder."
    )
