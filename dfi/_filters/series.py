"""A filter's weights run along a plain series."""

from collections.abc import Hashable
from typing import Any

import numpy as np

from dfi._core.durations import seconds, show
from dfi._core.errors import InputError, choose
from dfi._core.types import Array
from dfi._state.leaves import is_a


def filtered(
    values: Any, weights: Array, dt: float, anchor: int, axis: int, dim: Hashable | None
) -> Any:
    """The sum over each window stands at its level `anchor`."""
    if is_a(values, "pandas", "Series"):
        array = filtered(values.to_xarray(), weights, dt, anchor, axis, None)
        return type(values)(array.values, values.index, name=values.name)
    if not is_a(values, "xarray", "DataArray", "Dataset"):
        if dim is not None:
            raise InputError("`dim` is for xarray's objects. For an array, give `axis`.", "dim")
        return _along(values, weights, anchor, axis)
    if dim is None:
        is_plain = is_a(values, "xarray", "DataArray") and (axis != -1 or "time" not in values.dims)
        dim = values.dims[axis] if is_plain and values.ndim else "time"
    dim = dim if dim in values.dims else choose("dimension", dim, map(str, values.dims))
    is_backward = dim in values.coords and _spacing(values[dim], dt) < 0
    if is_backward:
        weights, anchor = weights[::-1], weights.size - 1 - anchor

    def one(array: Any) -> Any:
        if dim not in array.dims:
            return array
        return array.copy(data=_along(array.values, weights, anchor, array.get_axis_num(dim)))

    return one(values) if is_a(values, "xarray", "DataArray") else values.map(one, keep_attrs=True)


def _along(values: Any, weights: Array, anchor: int, axis: int) -> Array:
    array: Any = np.ma.asarray(values)
    if array.dtype.kind not in "biufc" or not -array.ndim <= axis < array.ndim:
        raise InputError(
            f"Cannot filter {array.dtype} values of shape {array.shape} along axis {axis}. "
            "Give an array of numbers that has that axis."
        )
    series = np.moveaxis(array.astype(np.result_type(array.dtype, float)).filled(np.nan), axis, -1)
    result = np.full_like(series, np.nan)
    if (count := series.shape[-1] - weights.size + 1) > 0:
        windows = np.lib.stride_tricks.sliding_window_view(series, weights.size, axis=-1)
        result[..., anchor : anchor + count] = np.einsum("...k,k->...", windows, weights)
    return np.asarray(np.moveaxis(result, -1, axis))


def _spacing(times: Any, dt: float) -> float:
    """In seconds, once it is seen to be dt or -dt throughout."""
    gaps, slack = np.diff(times.values), 1e-6 * dt
    if gaps.dtype.kind in "iuf":
        word = str(times.attrs.get("units", "")).split(" ")[0]
        unit = seconds(f"1 {word if word.isalpha() else 's'}", f"the unit of {times.name}")
        gaps = unit * np.diff(times.values.astype(float))
        slack += 2 * unit * float(np.spacing(abs(times.values).max(initial=0)))
    elif gaps.dtype.kind == "m":
        gaps = gaps / np.timedelta64(1, "s")
    else:
        gaps = np.array([seconds(gap) for gap in gaps])
    step = -dt if gaps.size and gaps[0] < 0 else dt
    for gap in gaps[~(abs(gaps - step) <= slack)][:1]:
        raise InputError(
            f"The spacing of {times.name!r} is {show(abs(float(gap)))}, and the filter's dt is "
            f"{show(dt)}. Design the filter with that step, or resample the series evenly."
        )
    return step
