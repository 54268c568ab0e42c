"""Carrying a field of an analysis to a model's grid."""

import numpy as np
import xarray as xr

from dfi._core.errors import InputError
from dfi._core.types import Array
from dfi._files.analysis.area import enclosing


def regrid(field: xr.DataArray, lat: Array, lon: Array, *, cells: float = 1) -> Array:
    """A field on (..., lat, lon) at other latitudes and longitudes, by cubic splines.

    Finer data are first averaged over this many `cells` of the new grid, so that they are not
    aliased. Missing values in the way are refused.
    """
    from scipy.interpolate import make_interp_spline

    if field.isnull().any():
        spans = zip(field.dims[-2:], (lat, lon), strict=True)
        field = field.isel(
            {dim: enclosing(field[dim].values, (x[0], x[-1]), 0) for dim, x in spans}
        )
        _refuse_holes(field)
    values = field.values
    for axis, new in ((-2, lat), (-1, lon)):
        old = field[field.dims[axis]].values
        if (
            len(new) > 1
            and (ratio := cells * abs(new[1] - new[0]) / np.median(np.diff(old))) > 1.05
        ):
            values = _running_mean(values, ratio, axis % values.ndim)
        spline = make_interp_spline(old, values, min(3, old.size - 1), axis=axis)
        values = spline(np.clip(new, old[0], old[-1]))
    return np.ascontiguousarray(values)


def _refuse_holes(field: xr.DataArray) -> None:
    if (holes := np.isnan(field.values)).any():
        *k, j, i = np.argwhere(holes)[0]
        first, (lat, lon) = field[*k, j, i], field.dims[-2:]
        level = f" at {float(first.level):g} hPa" if first.coords.get("level", 0) > 0 else ""
        raise InputError(
            f"The {field.attrs.get('long_name', field.name)} has holes in the area: "
            f"{holes[*k].sum()} values are missing{level}, the first at latitude "
            f"{float(first[lat]):g}, longitude {float(first[lon]):g}. Choose an area without "
            "them, or a level above the ground."
        )


def _running_mean(values: Array, width: float, axis: int) -> Array:
    """Over `width` points, which need not be whole. The ends are continued by their slope."""
    from scipy.ndimage import convolve1d

    reach = int(np.ceil(width / 2))
    weights = np.clip(width / 2 + 0.5 - np.abs(np.arange(-reach, reach + 1)), 0, 1)
    padding = [(reach, reach) if n == axis else (0, 0) for n in range(values.ndim)]
    padded = np.pad(values, padding, mode="reflect", reflect_type="odd")
    means: Array = convolve1d(padded, weights / weights.sum(), axis=axis)
    return np.take(means, reach + np.arange(values.shape[axis]), axis=axis)
