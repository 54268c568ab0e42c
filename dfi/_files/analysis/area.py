"""Areas of the globe: what the data cover, and the part of it that a model gets."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from dfi._core.errors import InputError
from dfi._core.settings import Settings
from dfi._core.types import Array

# With no area given: at most this size, as near as the data allow to the North Atlantic.
_SIZE, _CENTRE, _POLEWARD = (50.0, 100.0), (50.0, 0.0), 75.0
_FEWEST_POINTS, _LEAST_DEGREES = 5, 4.0
_SLACK = 1e-3  # degrees; coordinates are often stored in single precision


@dataclass(frozen=True)
class Area:
    """Bounds in degrees, with east above west; and the spacing of the data there."""

    lat: tuple[float, float]
    lon: tuple[float, float]
    spacing: tuple[float, float]

    @property
    def is_ring(self) -> bool:
        return self.lon[1] - self.lon[0] >= 360 - _SLACK

    def turned_to(self, other: "Area") -> tuple[float, float]:
        """This area's longitudes, moved by whole turns to lie nearest to the other's."""
        turns = 360 * round((sum(other.lon) - sum(self.lon)) / 720)
        return self.lon[0] + turns, self.lon[1] + turns

    def covers(self, other: "Area") -> bool:
        pairs = [(self.lat, other.lat)] + [(self.turned_to(other), other.lon)] * (not self.is_ring)
        return all(a[0] - _SLACK <= b[0] and b[1] <= a[1] + _SLACK for a, b in pairs)

    def __str__(self) -> str:
        return "latitudes {:g} to {:g} and longitudes {:g} to {:g}".format(*self.lat, *self.lon)


def eastward(longitudes: Array) -> tuple[Array, Array, bool]:
    """Distinct longitudes rising from the data's western edge, their indices, and if they close."""
    values, indices = np.unique(np.round(longitudes.astype(float), 4) % 360, return_index=True)
    gaps = np.diff(values, append=values[0] + 360)
    if gaps.max() < 1.5 * np.median(gaps):
        return values, indices, True
    first = (gaps.argmax() + 1) % values.size
    values, indices = np.roll(values, -first), np.roll(indices, -first)
    return (values[0] + 180) % 360 - 180 + (values - values[0]) % 360, indices, False


def covered(latitudes: Array, longitudes: Array) -> Area:
    lat, (lon, _, closed) = np.unique(latitudes.astype(float).round(4)), eastward(longitudes)
    if min(lat.size, lon.size) < 2 or not (abs(lat) < 90.01).all():
        raise InputError(
            f"The data have {lat.size} latitudes from {lat[0]:g} to {lat[-1]:g}, and {lon.size} "
            "longitudes. That is too small an area, or they are not in degrees."
        )
    spacing = float(np.median(np.diff(lat))), float(np.median(np.diff(lon)))
    west, east = (-180, 180) if closed else lon[[0, -1]].round(4)
    return Area((float(lat[0]), float(lat[-1])), (float(west), float(east)), spacing)


def common(areas: Iterable[Area]) -> Area:
    first, *others = sorted(areas, key=lambda area: area.is_ring)
    lats = [first.lat, *(area.lat for area in others)]
    lons = [first.lon, *(area.turned_to(first) for area in others if not area.is_ring)]
    lat, lon = ((max(b[0] for b in bounds), min(b[1] for b in bounds)) for bounds in (lats, lons))
    return Area(lat, lon, first.spacing)


class _Request(Settings):
    lat: tuple[float, float] | None = None
    lon: tuple[float, float] | None = None


def asked_area(data: Area, lat: Any, lon: Any, default: Area) -> Area:
    """The area that was asked for, in either convention of longitude."""
    asked = _Request(lat=lat, lon=lon)
    (south, north), (west, east) = sorted(asked.lat or default.lat), asked.lon or default.lon
    area = Area((south, north), (west, east + 360 * (east < west)), data.spacing)
    if not data.covers(area):
        raise InputError(
            f"The area, {area}, reaches outside the data, which cover {data}. "
            "Choose --lat and --lon inside them, or leave both out."
        )
    return area


def area_for_a_model(data: Area, lat: Any, lon: Any) -> Area:
    """The area that was asked for, if it is large enough; or else a good one."""
    reach = max(data.lat[0], -_POLEWARD), min(data.lat[1], _POLEWARD)
    rows = _window(reach, math.copysign(_CENTRE[0], sum(data.lat) + 1), _SIZE[0])
    columns = _window(data.lon, _CENTRE[1] if data.is_ring else sum(data.lon) / 2, _SIZE[1])
    area = asked_area(data, lat, lon, Area(rows, columns, data.spacing))
    size = np.diff([area.lat, area.lon]).ravel() + _SLACK
    if (size / data.spacing).min() + 1 < _FEWEST_POINTS or size.min() < _LEAST_DEGREES:
        raise InputError(
            f"The area, {area}, is too small: each way it needs {_FEWEST_POINTS} points of the "
            f"data, which are {data.spacing[0]:g}° apart, and {_LEAST_DEGREES:g}°. "
            f"The data cover {data}. Use a larger area."
        )
    return area


def _window(bounds: tuple[float, float], centre: float, size: float) -> tuple[float, float]:
    low = max(min(centre - size / 2, bounds[1] - size), bounds[0])
    return round(low, 4), round(min(low + size, bounds[1]), 4)


def enclosing(values: Array, bounds: tuple[float, float], margin: int) -> slice:
    """The ascending values that enclose these bounds, and a margin of more."""
    first = np.searchsorted(values, bounds[0] + 1e-3) - 1 - margin
    return slice(max(first, 0), np.searchsorted(values, bounds[1] - 1e-3) + 1 + margin)


def not_latitude_longitude(path: str, grid: str) -> InputError:
    return InputError(
        f"{path} is on {grid}, and dfi reads only regular or Gaussian latitude-longitude grids. "
        "Regrid it first, with any winds along a projection's axes turned to east and north: "
        "`wgrib2 -new_grid_winds earth -new_grid latlon ...` does both, `cdo remapbil` the first."
    )
