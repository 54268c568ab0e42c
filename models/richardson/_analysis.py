"""A layered state from an analysis on pressure levels."""

import warnings

import numpy as np
import xarray as xr

from dfi import DFIWarning, InputError
from dfi.modeling import Levels, regrid
from dfi_models._shared import GAS_CONSTANT, GRAVITY, Array, State
from dfi_models.richardson._grid import COLOURS, Chessboard

_HIGHEST_LEVEL = 10.0  # hPa; there is little mass above, and often gaps in the data
_ABOVE_THE_CAP = 800.0  # hPa; in the air of the model, whose ground is capped
_HIGHEST_GROUND = 450.0  # hPa; values that are missing lower down may be under the ground


def usable_levels(held: Levels, asked: float | None, interface: float) -> dict[str, list[float]]:
    """Each field's levels, if they reach from the ground to the highest `interface`, in m."""
    if asked:
        raise InputError("The layered model reads every level. Leave `level` out.", "level")
    top = 50 * np.ceil(1013 * np.exp(-interface / 7200) / 50)  # hPa
    wanted = {
        f"at {top:g} hPa or above": any(level <= top for level in held.shared),
        "between 300 and 600 hPa": any(300 <= level <= 600 for level in held.shared),
        "at 850 hPa or below": any(level >= 850 for level in held.shared),
    }
    if missing := [where for where, present in wanted.items() if not present]:
        raise InputError(
            f"The layered model is missing levels {', and '.join(missing)}: the data hold "
            f"{held}. Download more levels, or use the shallow-water model."
        )
    return {field: [p for p in levels if p >= _HIGHEST_LEVEL] for field, levels in held.items()}


def layered_state(data: xr.Dataset, grid: Chessboard, ground: Array) -> State:
    levels, z = _profiles(data, "height", grid)
    if not (np.diff(z, axis=0) < 0).all():
        raise InputError("The heights do not rise as the pressure falls. Check the file's levels.")
    bases: list[float | Array] = [*grid.interfaces, ground]
    p = np.array([_pressure_at(height, levels, z) for height in bases])
    bounds = np.concatenate([0 * p[:1], p])
    U, V = (_integrals(*_profiles(data, name, grid), bounds) / GRAVITY for name in "uv")
    if "temperature" in data and data.temperature[100 * data.level <= p[0].max()].count():
        temperatures = _profiles(data, "temperature", grid)
    else:  # from the thickness between levels
        thickness = -np.diff(z, axis=0) / np.diff(np.log(levels))[:, None, None]
        temperatures = np.sqrt(levels[1:] * levels[:-1]), GRAVITY / GAS_CONSTANT * thickness
    boards = {"p": p, "U": U, "V": V, "T": _integrals(*temperatures, bounds[:2])[0] / p[0]}
    return {name: grid.pack(boards[name], colour) for name, colour in COLOURS.items()}


def _profiles(data: xr.Dataset, name: str, grid: Chessboard) -> tuple[Array, Array]:
    """The pressures in Pa, from the top down, and a field's values there on the whole board.

    Under the ground, heights go on linearly in ln p, and other fields keep their last value.
    """
    field = data[name].sel(level=data[name].levels)
    values, levels, is_missing = field.values, field.level.values, field.isnull()
    log_p, inside = np.log(levels), is_missing.sel(lat=slice(*grid.lat), lon=slice(*grid.lon))
    for k in range(2, len(levels)):
        if levels[k] > _HIGHEST_GROUND:
            slope = (values[k - 1] - values[k - 2]) / (log_p[k - 1] - log_p[k - 2])
            continued = values[k - 1] + (name == "height") * slope * (log_p[k] - log_p[k - 1])
            values[k] = np.where(is_missing[k:].all("level"), continued, values[k])
    board = regrid(field, grid.latitudes, grid.longitudes)
    if name == "u" and (high_up := inside.values[levels < _ABOVE_THE_CAP].any(axis=0).mean()):
        warnings.warn(
            f"In {high_up:.0%} of the area, levels above {_ABOVE_THE_CAP:g} hPa are missing under "
            "mountains that are higher than the model's. They are filled from above, which adds "
            "noise.",
            DFIWarning,
            stacklevel=1,
        )
    return 100 * levels, board


def _pressure_at(height: float | Array, levels: Array, z: Array) -> Array:
    """ln p is a cubic in height between levels, with a continuous slope; and linear beyond them."""
    height = np.broadcast_to(height, z.shape[1:])
    log_p = np.broadcast_to(np.log(levels)[:, None, None], z.shape)
    dz = np.diff(z, axis=0)
    secant = np.diff(log_p, axis=0) / dz
    inner = (secant[1:] * dz[:-1] + secant[:-1] * dz[1:]) / (dz[1:] + dz[:-1])
    slope = np.concatenate([2 * secant[:1] - inner[:1], inner, 2 * secant[-1:] - inner[-1:]])
    k = ((z > height).sum(axis=0) - 1).clip(0, len(dz) - 1)[None]
    z0, y0, width, mean, first, last = (
        np.take_along_axis(a, k, axis=0)[0] for a in (z, log_p, dz, secant, slope, slope[1:])
    )
    t = (height - z0) / width
    s = t.clip(0, 1)
    bend = s * (1 - s) * ((first - mean) * (1 - s) - (last - mean) * s)
    return np.exp(y0 + width * (mean * t + bend))  # type: ignore[no-any-return]


def _integrals(levels: Array, values: Array, bounds: Array) -> Array:
    """∫ values dp between successive bounds. Values are linear between levels, constant beyond."""
    total: Array = values[0] * bounds
    for top, base, change in zip(levels, levels[1:], np.diff(values, axis=0), strict=False):
        within = (bounds - top).clip(0, base - top)
        total = total + change * (within**2 / (2 * (base - top)) + (bounds - base).clip(min=0))
    return np.diff(total, axis=0)
