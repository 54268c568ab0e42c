"""One variable of one file, with its axes recognized."""

from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np
import xarray as xr

from dfi._core.dates import DateParts
from dfi._core.errors import InputError
from dfi._core.types import Array
from dfi._files.analysis.area import Area, covered, eastward, enclosing
from dfi._files.analysis.axes import Axes
from dfi._files.analysis.fields import in_si
from dfi._files.analysis.opening import not_latitude_longitude
from dfi._files.times import to_the_second

Index = dict[Any, int]


class Variable:
    def __init__(
        self,
        dataset: xr.Dataset,
        name: str,
        path: str,
        names: Mapping[str, str],
        units: Mapping[str, str],
    ) -> None:
        self.array, self.name, self.path, self._dataset = dataset[name], name, path, dataset
        self.axes, self._units = Axes(self.array, names, units), units

    def __str__(self) -> str:
        return f"{self.name!r} in {self.path}"

    @cached_property
    def levels(self) -> dict[float, Index]:
        """Where each pressure in hPa is. Empty if the variable has none."""
        level = self.axes.level
        if level is not None and not 0 <= level.min() <= level.max() <= 1200:
            raise InputError(
                f"The levels of {self} run from {float(level.min()):g} to {float(level.max()):g} "
                "hPa, which is impossible. Give their true units: --set initial.units.level=Pa"
            )
        return _positions(level, float)

    @cached_property
    def times(self) -> dict[DateParts, Index]:
        return _positions(self.axes.valid_times(), to_the_second)

    @cached_property
    def members(self) -> dict[int, Index]:
        member = self.axes.member
        if member is not None and member.dtype.kind not in "iuf":
            member = member.copy(data=np.arange(member.size).reshape(member.shape))
        return _positions(member, int)

    @cached_property
    def area(self) -> Area:
        mapping = self._dataset.get(str(self.array.attrs.get("grid_mapping")))
        projection = None if mapping is None else mapping.attrs.get("grid_mapping_name")
        if self.axes.is_regular and "rotated" not in str(projection):
            return covered(self.axes.lat.values, self.axes.lon.values)
        if projection not in (None, "latitude_longitude"):
            raise not_latitude_longitude(self.path, f"a {projection} grid")
        dims = ", ".join(map(str, self.array.dims))
        error = not_latitude_longitude(self.path, f"a projected or unknown grid ({dims})")
        raise InputError(
            f"{error} If it is regular, name its axes: --set initial.variables.lat=..."
        )

    def read(self, field: str, index: Index, area: Area, margin: int) -> xr.DataArray:
        """This field over an area in m, m/s or K, at one position on the other axes."""
        if not self.area.covers(area):
            raise InputError(
                f"{self} covers only {self.area}, and the area is {area}. "
                "Use a smaller area, or another file."
            )
        array, axes = self.array.isel(index), self.axes
        for dim in set(array.dims) - {*axes.lat.dims, *axes.lon.dims, "expver"}:
            if array.sizes[dim] > 1:
                raise InputError(
                    f"{self} has a dimension {dim!r} of length {array.sizes[dim]} that is not "
                    f"understood. Say what it is, as in --set initial.variables.member={dim}"
                )
        try:
            lat, lon, values = self._read_area(array, area, margin)
        except (OSError, RuntimeError) as error:
            raise InputError(f"{self} is damaged ({error}). Download it again.") from error
        # Where ERA5 comes in two versions, `expver`, each time has values in only one.
        versions = values.reshape(-1, lat.size, lon.size)
        values = versions[np.isnan(versions).sum(axis=(1, 2)).argmin()]
        units = self._units.get(field, str(self.array.attrs.get("units", "")).strip())
        levels = {} if field == "orography" else self.levels
        level = next((p for p, at in levels.items() if at.items() <= index.items()), None)
        coords = [("lat", lat, {"units": "degrees_north"}), ("lon", lon, {"units": "degrees_east"})]
        return xr.DataArray(in_si(field, values, units, level, str(self)), coords)

    def _read_area(self, array: xr.DataArray, area: Area, margin: int) -> tuple[Array, ...]:
        """Latitudes, longitudes and values as (..., lat, lon), in whatever order the file has."""
        lat, lon = self.axes.lat, self.axes.lon
        latitudes, rows = np.unique(lat.values.astype(float).round(4), return_index=True)
        longitudes, columns, closed = eastward(lon.values)
        if closed:
            turns = 360 * (np.arange(-1, 3) + area.lon[0] // 360)
            longitudes, columns = np.add.outer(turns, longitudes).ravel(), np.tile(columns, 4)
        else:
            longitudes = longitudes + self.area.turned_to(area)[0] - longitudes[0]
        north, east = (
            enclosing(latitudes, area.lat, margin),
            enclosing(longitudes, area.lon, margin),
        )
        if area.is_ring and not margin:  # each meridian once
            east = slice(east.start, east.start + len(set(columns)))
        rows, columns, (y,), (x,) = rows[north], columns[east], lat.dims, lon.dims
        # Whole runs of columns are read, because a list of indices is slow in netCDF.
        blocks = []
        for run in np.split(columns, np.flatnonzero(np.abs(np.diff(columns)) > 1) + 1):
            block = array.variable.isel(
                {y: slice(rows.min(), rows.max() + 1), x: slice(run.min(), run.max() + 1)}
            )
            values = block.load().transpose(..., y, x).values.astype(float)
            blocks.append(values[..., rows[:, None] - rows.min(), run - run.min()])
        values = np.concatenate(blocks, axis=-1)
        values[~(np.abs(values) < 1e14)] = np.nan  # a fill value that the file does not declare
        return latitudes[north], longitudes[east], values


def _positions(coord: Any, key: Any) -> dict[Any, Index]:
    """Each value's index. Of equal valid times, the last has the shortest forecast, and stays."""
    if coord is None:
        return {}
    return {
        key(value): dict(zip(coord.dims, index, strict=True))
        for index, value in np.ndenumerate(coord.values)
    }
