"""Which of an array's coordinates are latitude, longitude, pressure, time and member."""

import re
from collections.abc import Mapping
from datetime import timedelta
from typing import Any

import numpy as np
import xarray as xr

from dfi._core.durations import seconds
from dfi._core.errors import InputError
from dfi._core.types import Array
from dfi._files.analysis.fields import Units, conversion
from dfi._files.times import decode_dates, is_date

AXES = ("lat", "lon", "level", "time", "member")
_TO_HPA: Units = {
    r"hpa|hectopascals?|mb|mbars?|millibars?": (1, 0),
    r"pa|pascals?": (0.01, 0),
    r"kpa": (10, 0),
}
_PATTERNS = {  # of the standard name, the units and the name
    "lat": ("latitude", "degrees?_?n(orth)?", r"(g\d_|nav_|x)?lat(itude)?s?_?\d*"),
    "lon": ("longitude", "degrees?_?e(ast)?", r"(g\d_|nav_|x)?lon(g|gitude)?s?_?\d*"),
    "level": (
        "air_pressure",
        "|".join(_TO_HPA),
        r"p?lev(el)?s?|p|pres(sure)?(_?levels?)?|isobaric\w*|lv_isbl\w*",
    ),
    "member": ("realization", "(?!)", r"number|member\w*|ens(emble)?\w*|realization"),
    "step": ("forecast_period", "(?!)", r"step|forecast_(time|period|hour)\d*|lead_?(time)?|fhr"),
}
_ALOFT = r"alt(itude)?|height\w*|lv_\w+|hybrid\w*|sigma\w*|bottom_top\w*|\w*lev(el)?\w*"


class Axes:
    """The coordinates of one array. `names` and `units` are the user's, and win."""

    def __init__(
        self, array: xr.DataArray, names: Mapping[str, str], units: Mapping[str, str]
    ) -> None:
        self._array, self._names, self._units = array, names, units
        self.lat, self.lon = self._horizontal("lat"), self._horizontal("lon")
        self.member = self._find("member")
        self.level = self._level()

    def _find(self, axis: str) -> Any:
        """By CF metadata first, and by the usual names second. Dimensions come before scalars."""
        array = self._array
        if (name := self._names.get(axis)) in (*array.coords, *array.dims):
            return array[name]
        others = [array[d] for d in array.dims if d not in array.coords and axis == "member"]
        coords = sorted([*array.coords.values(), *others], key=lambda c: c.name not in array.dims)
        for key, pattern in zip(("standard_name", "units", ""), _PATTERNS[axis], strict=True):
            for coord in coords:
                text = coord.attrs.get(key, "") if key else coord.name
                if re.fullmatch(pattern, str(text).strip().lower()):
                    return coord
        return None

    def _horizontal(self, axis: str) -> Any:
        """A one-dimensional coordinate, also where the file repeats it for every row or column."""
        coord = self._find(axis)
        if coord is None or str(coord.attrs.get("standard_name")).startswith("grid_"):
            return None
        for dim in coord.dims:
            if coord.ndim > 1 and np.ptp(coord.values, axis=coord.get_axis_num(dim)).max() < 1e-4:
                coord = coord.isel({dim: 0})
        return coord if coord.ndim == 1 else None

    @property
    def is_regular(self) -> bool:
        return self.lat is not None and self.lon is not None and self.lat.dims != self.lon.dims

    def _level(self) -> Any:
        """The pressure in hPa, as a coordinate."""
        coord = self._find("level")
        if coord is None:  # wgrib2 and others put it in the name; u10 and u100 are in metres
            pattern = r"\D+(?:(\d+)_?(?:mb|hpa)|(250|300|400|500|600|700|850|925))"
            named = re.fullmatch(pattern, str(self._array.name).lower())
            return named and xr.DataArray(float(named[1] or named[2]))
        described = (
            f"{coord.name} {coord.attrs.get('standard_name')} {coord.attrs.get('long_name')}"
        )
        if coord.ndim > 1 or coord.dtype.kind not in "iuf":
            return None
        values, units = (
            coord.values.astype(float),
            self._units.get("level", coord.attrs.get("units")),
        )
        if coord.name != self._names.get("level") and re.search(
            "hybrid|sigma|model.level|difference|layer", described.lower()
        ):
            return None
        if not units and values.max() >= 200:  # beyond any count of model levels
            units = "Pa" if values.max() > 1100 else "hPa"
        if (rule := conversion(_TO_HPA, units)) is None:
            return None
        return coord.copy(data=(values * rule[0]).round(3))

    @property
    def is_aloft(self) -> bool:
        """Whether the array is tied to heights or model levels, where it has no pressure."""
        array = self._array
        coords = [array[name] for name in {*array.dims, *array.coords}]
        vertical = any(
            (re.fullmatch(_ALOFT, str(c.name).lower()) or "positive" in c.attrs)
            and (c.ndim or not self._is_shared_scalar(c))
            for c in coords
        )
        words = f"{array.name} {array.attrs.get('long_name')}".lower()
        return vertical or bool(re.search(r"^[uvt]_?\d+|\d\W?m(et|\b|ab)|above.ground", words))

    def _is_shared_scalar(self, coord: xr.DataArray) -> bool:
        """xarray lends every scalar coordinate of a file to all of its variables."""
        return str(coord.name) not in self._array.encoding.get("coordinates", "").split()

    def valid_times(self) -> xr.DataArray | None:
        """cftime dates, along the dimensions that time varies in."""
        array = self._array
        dated = [c for c in array.coords.values() if is_date(c.attrs)]
        if (name := self._names.get("time")) in array.coords:
            dated = [array[name]]
        if not dated:
            return None

        def rank(coord: xr.DataArray) -> tuple[bool, bool, int]:
            words = (
                f"{coord.name} {coord.attrs.get('standard_name')} {coord.attrs.get('long_name')}"
            )
            is_start = bool(re.search("ref|init|analysis|base", words.lower()))
            return "valid" in str(coord.name), not is_start, coord.ndim

        coord, step = max(dated, key=rank), self._find("step")
        attrs = coord.attrs | ({"units": self._units["time"]} if "time" in self._units else {})
        try:
            dates = xr.DataArray(decode_dates(coord.values, attrs), dims=coord.dims)
        except InputError:
            if coord.size > 1:
                raise
            return None  # one time needs no date
        # A step is added to a start time. A time with a step of its own beside it is valid already.
        named_valid, not_start, _ = rank(coord)
        if step is None or named_valid or (not_start and set(step.dims) <= set(coord.dims)):
            return dates
        start, lead = xr.broadcast(dates, xr.DataArray(step.variable))
        return start.copy(data=np.asarray(start.values + _lengths(lead, step), dtype=object))


def _lengths(values: xr.DataArray, step: xr.DataArray) -> Array:
    try:
        unit = seconds(f"1 {step.attrs.get('units')}")
    except InputError:
        raise InputError(
            f"The forecast step {step.name!r} has units {step.attrs.get('units')!r}, so the valid "
            "time is not known. Give it units such as 'hours'."
        ) from None
    lengths = [timedelta(seconds=unit * float(value)) for value in values.values.flat]
    return np.array(lengths, dtype=object).reshape(values.shape)
