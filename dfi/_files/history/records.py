"""Summing a history's records one at a time, and writing the sum in the form of one of them."""

import warnings
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np

from dfi._core.errors import DFIWarning, InputError
from dfi._core.types import Array
from dfi._files.history.timeline import Record
from dfi._files.times import is_date


def _variables(group: Any) -> Iterator[tuple[str, Any]]:
    for variable in group.variables.values():
        yield f"{group.path}/{variable.name}".lstrip("/"), variable
    for child in group.groups.values():
        yield from _variables(child)


def _at(variable: Any, record: Record) -> tuple[slice, ...]:
    now = slice(record.index, record.index + 1)
    return tuple(now if name == record.dimension else slice(None) for name in variable.dimensions)


def _read(variable: Any, record: Record) -> Array:
    """Unpacked, in double precision, with NaN where values are missing."""
    if variable.group().data_model.startswith("NETCDF4"):
        variable.set_var_chunk_cache(size=0)  # or it would fill with times that are done
    try:
        return np.ma.filled(np.ma.asarray(variable[_at(variable, record)], np.float64), np.nan)
    except (OSError, RuntimeError) as error:
        raise InputError(f"{record.path} is damaged ({error}). Write it again.") from error


def _is_real(variable: Any) -> bool:
    kind = getattr(variable.dtype, "kind", "")
    return kind == "f" or (
        kind in ("i", "u") and {"scale_factor", "add_offset"} & set(vars(variable))
    )  # type: ignore[return-value]


class Departures:
    """Σ h (x - x_centre) for each field, so that what never changes comes back bit for bit."""

    def __init__(self, file: Any, centre: Record) -> None:
        self._record = centre
        variables = dict(_variables(file))
        clocks = [v for v in variables.values() if is_date(vars(v)) or v.name == centre.dimension]
        not_fields = {n for v in clocks for n in (v.name, vars(v).get("bounds"))} | {"time", "step"}
        self._centre, self._units, self._axes = {}, {}, {}
        self.copied: list[str] = []  # fields that vary with time, but cannot be filtered
        for name, v in variables.items():
            if v.name in not_fields:
                continue
            # A mean of 359° and 1° would point the other way.
            if not _is_real(v) or str(vars(v).get("standard_name")).endswith("_direction"):
                self.copied += [name] * (
                    centre.dimension in v.dimensions and v.ndim > 1 and v.dtype != "S1"
                )
                continue
            if v.dimensions == (v.name,):
                self._axes[name] = _read(v, centre)
            elif centre.dimension in (None, *v.dimensions):
                self._centre[name], self._units[name] = _read(v, centre), vars(v).get("units")
        if not self._centre:
            raise InputError(f"{centre.path} has no real fields that vary with time to filter.")
        self.filtered = list(self._centre)
        self._sums = {name: np.zeros_like(values) for name, values in self._centre.items()}

    def add(self, weight: float, file: Any, record: Record) -> None:
        variables = dict(_variables(file))
        for name, centre in (self._axes | self._centre).items():
            values = _read(variables[name], record) if name in variables else None
            if values is None or values.shape != centre.shape:
                raise self._mismatch(record, name, "is missing or has another shape")
            if name in self._axes:
                if not np.allclose(values, centre, rtol=1e-6, atol=0):
                    raise self._mismatch(record, name, "has other values")
            elif vars(variables[name]).get("units") != self._units[name]:
                raise self._mismatch(record, name, "has other units")
            else:
                with np.errstate(invalid="ignore"):
                    self._sums[name] += weight * (values - centre)

    def _mismatch(self, record: Record, name: str, how: str) -> InputError:
        return InputError(
            f"In {record.path}, {name!r} {how} than in {self._record.path}. Give one run's files."
        )

    def write(self, file: Any, path: Path, attrs: Mapping[str, Any]) -> None:
        """Copy the centre record of `file`, and change the values that the filter changed."""
        with netCDF4.Dataset(path, "w", format=file.data_model) as out:
            _copy_group(file, out, self._record)
            out.setncatts(dict(attrs))
            targets = dict(_variables(out))
            for name, change in self._sums.items():
                centre = self._centre[name]
                if (np.isfinite(centre) & ~np.isfinite(change)).any():
                    message = f"{name!r} is missing in places at some times; those keep its value."
                    warnings.warn(message, DFIWarning, stacklevel=1)
                changed = np.isfinite(change) & (change != 0)
                stored = np.array(targets[name][...])
                stored[changed] = _packed(targets[name], (centre + change)[changed])
                targets[name][...] = stored


def _packed(variable: Any, values: Array) -> Array:
    attrs = vars(variable)
    values = (values - attrs.get("add_offset", 0)) / attrs.get("scale_factor", 1)
    if variable.dtype.kind == "f":
        return values  # type: ignore[no-any-return]
    kind = "u" if attrs.get("_Unsigned") == "true" else variable.dtype.kind
    limits = np.iinfo(f"{kind}{variable.dtype.itemsize}")
    if values.size and not limits.min <= values.min().round() <= values.max().round() <= limits.max:
        raise InputError(
            f"The filtered {variable.name!r} does not fit the packing of the centre file. "
            "Unpack the files first, as with `ncpdq -U`."
        )
    return values.round().astype(limits.dtype)  # type: ignore[no-any-return]


def _copy_group(group: Any, out: Any, record: Record) -> None:
    out.setncatts(vars(group))
    for name, dimension in group.dimensions.items():
        length = 1 if name == record.dimension else len(dimension)
        out.createDimension(name, None if dimension.isunlimited() else length)
    for name, variable in group.variables.items():
        attrs, filters = dict(vars(variable)), variable.filters() or {}
        twin = out.createVariable(
            name,
            variable.dtype,
            variable.dimensions,
            fill_value=attrs.pop("_FillValue", None),
            endian=variable.endian(),
            **{
                key: filters[key] for key in ("zlib", "complevel", "shuffle") if filters.get("zlib")
            },
        )
        twin.setncatts(attrs)
        for side in (variable, twin):
            side.set_auto_maskandscale(False)
            side.set_auto_chartostring(False)
        twin[(slice(None),) * twin.ndim] = variable[_at(variable, record)]
    for name, child in group.groups.items():
        _copy_group(child, out.createGroup(name), record)
