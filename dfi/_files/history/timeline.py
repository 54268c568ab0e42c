"""Which file holds each time of a history, and whether those times are fit to filter."""

import re
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import timedelta
from pathlib import Path
from typing import Any

import cftime
import netCDF4
import numpy as np

from dfi._core.dates import date_parts, show_date
from dfi._core.durations import seconds, show
from dfi._core.errors import DFIWarning, InputError
from dfi._files.netcdf import open_raw
from dfi._files.times import decode_dates, is_date, to_the_second

_TOLERANCE = 0.01  # of a step; times are often stored in single precision


@dataclass(frozen=True)
class Record:
    """One time of one file. `when` is a cftime date, or seconds in a file with no dates."""

    when: Any
    path: Path
    dimension: str | None  # None in a file with a scalar time
    index: int

    def __str__(self) -> str:
        return (
            show(self.when) if isinstance(self.when, float) else show_date(to_the_second(self.when))
        )


class Timeline:
    """The records of some files in order, `dt` seconds apart."""

    def __init__(self, paths: Sequence[Path]) -> None:
        records = [record for path in paths for record in _records(path)]
        if len(records) < 3:
            raise InputError(
                f"The history is too short: it has {len(records)} times, and a filter needs three "
                "or more. Give all of its files."
            )
        self._origin = records[0]
        self.records = sorted(records, key=lambda record: self._offset(record.when))
        self._offsets = np.array([self._offset(record.when) for record in self.records])
        self._check_spacing()
        dt = float(np.ptp(self._offsets)) / (len(records) - 1)
        is_whole = abs(dt - round(dt)) * len(records) < _TOLERANCE * dt
        self.dt = float(round(dt)) if is_whole else float(f"{dt:.6g}")

    def _offset(self, when: Any) -> float:
        try:
            return seconds(when - self._origin.when)
        except (TypeError, ValueError, InputError) as error:
            raise InputError(
                f"Not all files have the calendar of {self._origin.path}. Give one run's files."
            ) from error

    def _check_spacing(self) -> None:
        gaps = np.diff(self._offsets)
        usual = np.sort(gaps)[(gaps.size - 1) // 2]
        if gaps.min() <= _TOLERANCE * usual:
            a, b = self.records[gaps.argmin()], self.records[gaps.argmin() + 1]
            raise InputError(
                f"The time {a} is a duplicate, in {a.path} and {b.path}. Leave one out."
            )
        for n in np.flatnonzero(abs(gaps - usual) > _TOLERANCE * usual)[:1]:
            is_gap = abs(gaps[n] / usual - round(gaps[n] / usual)) < _TOLERANCE < gaps[n] - usual
            raise InputError(
                f"The history {'has a gap' if is_gap else 'is unevenly spaced'}: "
                f"{self.records[n]} to {self.records[n + 1]} is {show(round(gaps[n], 3))}, and "
                f"other steps are {show(round(usual, 3))}. "
                + ("Add the missing times." if is_gap else "Write it at one fixed interval.")
            )

    def position(self, time: object) -> int:
        """Of the record at this time; by default the middle one, or the earlier of two."""
        if time is None:
            return (len(self.records) - 1) // 2
        when = self._origin.when
        try:
            asked = (
                seconds(time, "time")
                if isinstance(when, float)
                else cftime.datetime(*date_parts(time), calendar=when.calendar)
            )
        except ValueError as error:
            raise InputError(f"{error} The history runs from {self}.") from error
        distances = abs(self._offsets - self._offset(asked))
        if distances.min() > _TOLERANCE * self.dt:
            raise InputError(f"The history has no time {time}. Choose one from {self}.")
        return int(distances.argmin())

    def __str__(self) -> str:
        return f"{self.records[0]} to {self.records[-1]}, every {show(self.dt)}"


def _records(path: Path) -> list[Record]:
    with open_raw(path) as file:
        if "dfi_model_time" in vars(file):
            raise InputError(
                f"{path} is the output of `dfi run`, which holds the state at one time only. To "
                "filter it again, name it as `initial.file` in a config."
            )
        clock = _clock(file, path)
        values, attrs = clock[...], vars(clock)
        if clock.dtype == "S1":
            values = netCDF4.chartostring(np.ma.filled(values, b""))
        elif np.ma.is_masked(values):
            raise InputError(f"Some times in {path} are missing. Was the run cut short?")
        if clock.dtype in ("S1", str) or is_date(attrs):
            whens = decode_dates(values, attrs).ravel()
        else:
            whens = _lengths(clock, path)
        dimension = clock.dimensions[0] if np.ndim(values) else None
        step = file.variables.get("step")
        if dimension is None and step is not None and step.ndim == 1 and is_date(attrs):
            whens = np.array([whens[0] + timedelta(seconds=s) for s in _lengths(step, path)])
            dimension = step.dimensions[0]  # one start and many steps, as GRIB readers write them
    return [Record(when, path, dimension, index) for index, when in enumerate(whens.tolist())]


def _lengths(variable: Any, path: Path) -> Any:
    """Times with no date, in seconds."""
    if (units := vars(variable).get("units")) is None:
        message = f"{variable.name!r} in {path.name} has no units, so it was read as seconds."
        warnings.warn(message, DFIWarning, stacklevel=1)
    return np.ravel(variable[...]).astype(float) * seconds(f"1 {units or 's'}", "time")


def _clock(file: Any, path: Path) -> Any:
    """The variable that holds the valid times."""

    def rank(v: Any) -> tuple[bool, ...]:
        words = f"{v.name} {vars(v).get('standard_name')}".lower()
        is_start = bool(re.search("ref|init|analysis", words))
        return v.name == "Times", "valid" in words, not is_start, v.ndim > 0, is_date(vars(v))

    clocks = [
        v
        for v in file.variables.values()
        if v.ndim - (v.dtype == "S1") <= 1
        and (
            is_date(vars(v))
            or v.name.lower() in ("time", "times", "xtime")
            or vars(v).get("axis") == "T"
            or v.dimensions == (v.name,) == ("t",)
        )
    ]
    if not clocks:
        raise InputError(
            f"{path} has no times among {', '.join(list(file.variables)[:12])}. It needs a "
            "variable with units such as 'hours since 2000-01-01', or WRF's Times."
        )
    return max(clocks, key=rank)
