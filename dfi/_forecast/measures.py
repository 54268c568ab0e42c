"""Measures of noise and of change, for whatever a model can tell about its state."""

import math
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import xarray as xr

from dfi._core.errors import InputError, choose, under
from dfi._core.types import Array, Progress, State
from dfi._model.protocols import HasDivergence, HasEnergyNorm, HasNoise, HasSurface, HasWeather
from dfi._schemes.plan import Leg
from dfi._schemes.stepping import Stepper
from dfi._state.fields import fields_of
from dfi._state.trees import copy_state

Watcher = Callable[[int, State], None]  # sees the state at each level of a forecast
SIX_HOURS = 21600.0  # Richardson's time step, and so the unit of every tendency


@dataclass(frozen=True)
class Quantity:
    """A number that a run reports. `{units}` and `{surface}` are those of the model's surface."""

    label: str
    units: str

    @classmethod
    def of(cls, variable: xr.DataArray) -> "Quantity":
        return cls(variable.long_name, variable.units)

    @property
    def attrs(self) -> dict[str, str]:
        return {"long_name": self.label, "units": self.units}

    def __str__(self) -> str:
        return self.label + ("" if self.units == "1" else f" [{self.units}]")


QUANTITIES = {
    "model_steps": Quantity("model steps", "1"),
    "point_value": Quantity("{surface} at the point", "{units}"),
    "point_tendency": Quantity("tendency at the point", "{units}/(6 h)"),
    "mean_abs_tendency": Quantity("mean absolute tendency", "{units}/(6 h)"),
    "mean_abs_tendency_forecast_mean": Quantity(
        "mean absolute tendency, forecast mean", "{units}/(6 h)"
    ),
    "n1": Quantity("N1", "1/s"),
    "n1_forecast_mean": Quantity("N1, forecast mean", "1/s"),
    "noise": Quantity("noise", "1"),
    "noise_forecast_mean": Quantity("noise, forecast mean", "1"),
    "forecast_error": Quantity("rms forecast error", "{verified}"),
    "persistence_error": Quantity("rms error of persistence", "{verified}"),
    "rms_change": Quantity("rms change", "{units}"),
    "rms_error": Quantity("rms error", "{units}"),
    "analysis_error": Quantity("analysis error, energy norm", "m/s"),
    "first_guess_error": Quantity("first guess's error, energy norm", "m/s"),
    "observation_fit": Quantity("rms misfit / observation error", "1"),
    "iterations": Quantity("iterations", "1"),
    "slow_energy": Quantity("slow energy", "m2/s2"),
    "fast_energy": Quantity("fast energy", "m2/s2"),
}
ELAPSED = "forecast_period"  # the axis of a sweep's series
ERRORS = ("forecast_error", "persistence_error")
NOISE_MEASURES = ("mean_abs_tendency", "n1", "noise")  # the most telling first


def n1(divergence: Any) -> float:
    """N1 = (1/IJK) Σ_ij |Σ_k div v|, in 1/s (Lynch 1997, section 6).

    `divergence` is (layer, y, x), or (y, x) for one layer. Columns that hold NaN are left out.
    """
    values = np.asarray(divergence)
    return float(np.nanmean(np.abs(values.mean(axis=0) if values.ndim == 3 else values)))


class Monitor:
    """Measures states of one model, over an area and at a point named by their coordinates."""

    def __init__(
        self,
        model: Any,
        state: State,
        point: Mapping[str, float] | None = None,
        area: Mapping[str, tuple[float, float]] | None = None,
    ) -> None:
        self.model = model
        self.surface = model.surface(state) if isinstance(model, HasSurface) else None
        self._has_divergence = isinstance(model, HasDivergence)
        # A model may well have an attribute `noise` that is something else.
        self._has_noise = isinstance(model, HasNoise) and callable(model.noise)
        if self._has_noise and np.ndim(model.noise(state)):
            raise InputError("The model's `noise` must return one number, such as a mean.")
        if self.surface is not None and not isinstance(self.surface, xr.DataArray):
            raise InputError("The model's `surface` must return an xarray.DataArray.")
        self.counted: Any = True
        self.point: tuple[int, ...] | None = None
        if self.surface is None:
            if point or area:
                raise InputError(
                    "A point or an area needs a model with the methods `surface` and "
                    "`surface_tendency`. Add them, or remove this section."
                )
            return
        self.counted = np.isfinite(model.surface_tendency(state))
        if point:
            with under("point"):
                self.point = self._nearest(point)
        if area:
            with under("area"):
                self.counted = self.counted & self._within(area)

    def describe(self, name: str) -> Quantity:
        attrs = {} if self.surface is None else self.surface.attrs
        words = {"surface": attrs.get("long_name", "value"), "units": attrs.get("units", "1")}
        words["verified"] = "m" if isinstance(self.model, HasWeather) else words["units"]
        return Quantity(*(text.format(**words) for text in vars(QUANTITIES[name]).values()))

    @cached_property
    def _meters(self) -> list[Callable[[State], Sequence[float]]]:
        """The model's own quick ones, for the area and the point; unless it was changed since."""
        kind, names = type(self.model), ("divergence", "surface", "surface_tendency")
        owner = next((base for base in kind.__mro__ if "noise_meter" in vars(base)), None)
        own = [getattr(getattr(self.model, name, None), "__func__", None) for name in names]
        if not all(own) or own != [getattr(owner, name, None) for name in names]:
            return []
        cells = [self.counted]
        if self.point is not None:
            cells.append(np.zeros_like(self.counted))
            cells[1][self.point] = True
        return [self.model.noise_meter(mask) for mask in cells]

    def measure(self, state: State) -> dict[str, float]:
        values = {}
        if self._meters:
            area, *point = (meter(state) for meter in self._meters)
            values = {"n1": area[0], "mean_abs_tendency": area[1] * SIX_HOURS}
            for _, _, rate, value in point:
                values |= {"point_tendency": rate * SIX_HOURS, "point_value": value}
        elif self._has_divergence:
            values["n1"] = n1(np.where(self.counted, self.model.divergence(state), np.nan))
        if self.surface is not None and not self._meters:
            tendency = self.model.surface_tendency(state) * SIX_HOURS
            values["mean_abs_tendency"] = float(np.abs(tendency[self.counted]).mean())
            if self.point is not None:
                values["point_tendency"] = float(tendency[self.point])
                values["point_value"] = float(self.model.surface(state).values[self.point])
        if self._has_noise:
            values["noise"] = float(self.model.noise(state))
        return values

    def rms_difference(self, state: State, other: State) -> float:
        """Of the surface, over the area."""
        return self.rms(self.model.surface(state).values - self.model.surface(other).values)

    def rms(self, values: Array) -> float:
        return float(np.sqrt(np.mean(values[self.counted] ** 2)))

    @property
    def has_maps(self) -> bool:
        return self.surface is not None and self.surface.ndim == 2

    def chart(self, state: State) -> xr.Dataset:
        """What is drawn and verified: the model's weather, or else its surface as the `height`."""
        if isinstance(self.model, HasWeather):
            weather: xr.Dataset = self.model.weather(state)
            return weather.copy(deep=True)
        if self.surface is None:
            raise InputError("There is nothing to compare. Give the model a method weather(state).")
        return xr.Dataset({"height": self.model.surface(state).copy()})

    def forecast(
        self,
        state: State,
        time: float,
        dt: float,
        steps: int,
        progress: Progress | None = None,
        watchers: Sequence[Watcher] = (),
    ) -> tuple[State, dict[str, Array]]:
        """The end of a forecast with physics, and each measure at every level.

        For a model that offers no measure, noise is the mean absolute rate of change of the state.
        """
        blind = not (self._has_divergence or self._has_noise or self.surface is not None)
        leg = Leg("analysis", time, dt, steps + blind, True)
        series: dict[str, Array] = defaultdict(lambda: np.empty(steps + 1))
        with Stepper(self.model, state, progress, leg.steps) as stepper:
            stepper.state, last = copy_state(state), None
            for level in stepper.levels(leg, "the forecast"):
                # A meter's own sums show a blow-up, which spares a pass over the state.
                values = self.measure(stepper.state) if self._meters else {}
                if level == steps or not (values and math.isfinite(sum(values.values()))):
                    stepper.check(level)
                for watch in watchers if level <= steps else ():
                    watch(level, stepper.state)
                if level == steps:
                    end = copy_state(stepper.state)
                if not blind:
                    for name, value in (values or self.measure(stepper.state)).items():
                        series[name][level] = value
                    continue
                now = np.concatenate([f.read(stepper.state).ravel() for f in stepper.fields])
                if last is not None:
                    series["noise"][level - 1] = np.nanmean(np.abs(now - last)) / dt
                last = now
        return end, dict(series)

    def _offsets(self, name: str, origin: float) -> Array:
        """A coordinate of every cell, less `origin`. Longitudes are taken the short way round."""
        assert self.surface is not None
        with under(name):
            coordinate = self.surface[choose("coordinate", name, map(str, self.surface.coords))]
        offsets = (
            coordinate.broadcast_like(self.surface).transpose(*self.surface.dims).values - origin
        )
        circular = coordinate.attrs.get("units") == "degrees_east"
        return (offsets + 180) % 360 - 180 if circular else offsets  # type: ignore[no-any-return]

    def extent(self) -> str:
        assert self.surface is not None
        counted = self.surface.copy(data=self.counted)
        ranges = {d: counted[d].values[counted.any(set(counted.dims) - {d})] for d in counted.dims}
        return ", ".join(f"{name} {v.min():.4g} to {v.max():.4g}" for name, v in ranges.items())

    def _nearest(self, point: Mapping[str, float]) -> tuple[int, ...]:
        assert self.surface is not None
        offsets = [self._offsets(name, value) for name, value in point.items()]
        if len(offsets) != self.surface.ndim:
            raise InputError(f"Give each of {', '.join(map(str, self.surface.dims))}, once.")
        if any(o[self.counted].min() > 1e-9 or o[self.counted].max() < -1e-9 for o in offsets):
            raise InputError(f"The point is outside the free cells. Choose it in {self.extent()}.")
        distance = np.where(self.counted, sum(o**2 for o in offsets), np.inf)
        return tuple(map(int, np.unravel_index(distance.argmin(), distance.shape)))

    def _within(self, area: Mapping[str, tuple[float, float]]) -> Array:
        inside = self.counted
        for name, (low, high) in area.items():
            inside = inside & (
                np.abs(self._offsets(name, (low + high) / 2)) <= (high - low) / 2 + 1e-9
            )
        if not inside.any():
            raise InputError(f"The area holds no free cells. Choose it in {self.extent()}.")
        return inside  # type: ignore[no-any-return]


def energy_distance(model: HasEnergyNorm, state: State, other: State) -> float:
    """√(Σ w δx²) with the model's energy weights: the difference as a wind speed."""
    weights = model.energy_weights(other)
    squares = (
        f.read(weights) * np.abs(f.read(state) - f.read(other)) ** 2 for f in fields_of(state)
    )
    return float(np.sqrt(sum(np.nansum(square) for square in squares)))
