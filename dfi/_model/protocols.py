"""What dfi asks of a model. Only `Model` is required; docs/models.md lists the optional methods."""

import inspect
import math
from typing import Any, Protocol, runtime_checkable

from dfi._core.durations import Duration, positive, show, show_roughly
from dfi._core.errors import InputError
from dfi._core.types import Array, State


@runtime_checkable
class ForwardModel(Protocol):
    def forward(self, state: State, time: float, dt: float, /, *, diabatic: bool) -> State:
        """Step from `time` to `time + dt`, with physics if `diabatic`."""


@runtime_checkable
class Model(ForwardModel, Protocol):
    """A model that steps both ways. It needs no base class.

    `dt` is positive in both methods. Each may return a new state, or work in place and return
    the state or None.
    """

    def backward(self, state: State, time: float, dt: float, /) -> State:
        """Step from `time` to `time - dt`, never with physics."""


@runtime_checkable
class AddsIncrements(Protocol):
    def add_increment(self, state: State, increment: State, /) -> State:
        """Add a part of the analysis increment to every time level that the model keeps."""


@runtime_checkable
class Diagnoses(Protocol):
    def diagnose(self, state: State, time: float, /) -> State:
        """Recompute the fields that follow from the others, after filtering."""


@runtime_checkable
class Smooths(Protocol):
    def smooth(self, state: State, wavelength: float, /) -> State:
        """A new state without the scales that are shorter than this, in m."""


@runtime_checkable
class HasStableStep(Protocol):
    def stable_step(self, state: State, /) -> float:
        """The longest step that is stable from `state`."""


@runtime_checkable
class HasDivergence(Protocol):
    def divergence(self, state: State, /) -> Array:
        """Velocity divergence in 1/s, as (y, x) or (layer, y, x); NaN where it does not count."""


@runtime_checkable
class HasSurface(Protocol):
    def surface(self, state: State, /) -> Any:
        """Surface pressure or height, as an xarray.DataArray with coordinates and units."""

    def surface_tendency(self, state: State, /) -> Array:
        """Its change per second; NaN where it does not count."""


@runtime_checkable
class HasWeather(Protocol):
    def weather(self, state: State, /) -> Any:
        """`height` in m and the winds `u` and `v`, as an xarray.Dataset on the surface's grid."""


@runtime_checkable
class FollowsBoundary(Protocol):
    def follow(self, boundary: Any, /) -> None:
        """From now on, take the values at the edges from this `Boundary`."""


@runtime_checkable
class HasNoise(Protocol):
    def noise(self, state: State, /) -> float:
        """The size of the fast motion, for a model that has no surface."""


@runtime_checkable
class WritesDatasets(Protocol):
    def to_dataset(self, state: State, /) -> Any:
        """The state as an xarray.Dataset."""


@runtime_checkable
class HasAdjoint(ForwardModel, Protocol):
    def adjoint(
        self, state: State, gradient: State, time: float, dt: float, /, *, diabatic: bool
    ) -> Any:
        """Take a gradient at `time + dt` back through the forward step that starts at `state`.

        It may work in place on `gradient`, and must leave `state` as it is.
        """


@runtime_checkable
class HasEnergyNorm(Protocol):
    def energy_weights(self, state: State, /) -> State:
        """Weights w, structured like the state, so that ½ Σ w δx² is a perturbation's energy."""


@runtime_checkable
class HasNormalModes(Protocol):
    def normal_modes(self, state: State, /) -> Any:
        """The modes of the model's equations about rest: see docs/models.md."""

    def tendency(self, state: State, /) -> State:
        """The change of each field per second, without physics."""


def returned(result: Any, state: State) -> State:
    """The state after a call that may have worked in place."""
    return state if result is None else result


def begin_leg(model: object, state: State, time: float) -> State:
    begin = getattr(model, "begin_leg", None)
    return state if begin is None else returned(begin(state, time), state)


_SIGNATURES = {
    "forward": ("state, time, dt, *, diabatic", 3, {"diabatic": False}),
    "backward": ("state, time, dt", 3, {}),
    "begin_leg": ("state, time", 2, {}),
    "add_increment": ("state, increment", 2, {}),
    "stable_step": ("state", 1, {}),
}


def _takes(method: Any, count: int, keywords: dict[str, bool]) -> bool:
    try:
        inspect.signature(method, follow_wrapped=False).bind(*range(count), **keywords)
    except TypeError:
        return False
    except ValueError:  # compiled code may not tell
        pass
    return True


def step_of(model: object, dt: Duration | None) -> float | None:
    """The step that was asked for, or else the model's only one, if it has that."""
    if dt is None and (dt := getattr(model, "fixed_dt", None)) is not None:
        return positive(dt, "fixed_dt")
    return None if dt is None else positive(dt, "dt")


def needed_step(model: object, dt: Duration | None) -> float:
    if (step := step_of(model, dt)) is None:
        raise InputError("Give the step, dt. Only a model with a `fixed_dt` needs none.", "dt")
    return step


def check_steps(model: object, state: State, dt: float) -> None:
    """Refuse a model that cannot step at all, or not by `dt`."""
    if isinstance(model, type):
        raise InputError(f"The model is a class. Pass an instance: {model.__name__}().")
    if not isinstance(model, ForwardModel):
        raise InputError(
            f"{type(model).__name__} is not a model: give it a method "
            "forward(state, time, dt, *, diabatic), or use dfi.from_step or dfi.from_tendency."
        )
    for name, (arguments, count, keywords) in _SIGNATURES.items():
        if (method := getattr(model, name, None)) and not _takes(method, count, keywords):
            raise InputError(f"The model's `{name}` must be a method that takes ({arguments}).")
    if (fixed := step_of(model, None)) and not math.isclose(dt, fixed, rel_tol=1e-9):
        message = f"dt is {show(dt)}, but this model's fixed_dt is {show(fixed)}."
        raise InputError(f"{message} Leave dt out. The filter's may be a multiple of it.", "dt")
    if isinstance(model, HasStableStep) and dt > (limit := model.stable_step(state)):
        raise InputError(
            f"dt {show(dt)} is beyond this model's stability limit of {show_roughly(limit)}. "
            "Use a shorter dt, or a coarser grid.",
            "dt",
        )
