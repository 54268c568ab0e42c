"""Stepping a model along one leg, and stopping it when it blows up."""

from collections.abc import Iterator
from typing import Any, Self

import numpy as np

from dfi._core.durations import show, show_roughly
from dfi._core.errors import BlowUpError
from dfi._core.types import Array, Progress, State
from dfi._model.adapters import RunModel
from dfi._model.protocols import AddsIncrements, HasStableStep, HasSurface, begin_leg
from dfi._schemes.originals import Original
from dfi._schemes.plan import Leg
from dfi._state.fields import fields_of
from dfi._state.leaves import is_lazy
from dfi._state.sums import is_finite
from dfi._state.trees import Path, with_values

_SAFE_SHARE = 0.75  # of the stable step at the start; the rest allows for stronger winds later


class Stepper:
    """Runs legs of one model. It holds the one working state, and counts the steps.

    Use it in a `with` block, which leaves the caller's states as they were.
    """

    def __init__(
        self,
        model: Any,
        first: State,
        progress: Progress | None = None,
        total: int = 0,
        background: State = None,
    ) -> None:
        self.model = model
        self.state: State = None
        self.fields = fields_of(first)
        self.analysis = Original(first, copied=background is not None)
        self.background = Original(background, copied=True)
        # Values that are missing from the start, such as land in an ocean model.
        self.missing: dict[Path, Array] = {
            f.path: ~np.isfinite(f.read(first)) for f in self.fields if not is_finite(f, first)
        }
        self._lazy = [f for f in self.fields if not f.is_numpy and is_lazy(f.own(first))]
        self._progress, self._done, self._total = progress, 0, total

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.analysis.restore()
        self.background.restore()

    def go_on_from(self, state: State) -> None:
        """Take this as the working state, which the model may change."""
        self.state = state
        self.analysis.put_in_model(state)
        self.background.put_in_model(state)

    def levels(self, leg: Leg, label: str) -> Iterator[int]:
        """Advance `self.state` along a leg, pausing at each level from 0 to `leg.steps`."""
        self._leg, self._label = leg, label
        model, dt, run = self.model, abs(leg.dt), None
        self.state = begin_leg(model, self.state, leg.start)
        yield 0
        # A run of its own could not see increments, unless it adds them itself.
        if isinstance(model, RunModel) and (
            leg.increments is None or isinstance(model, AddsIncrements)
        ):
            run = model.states(self.state, leg.start, leg.dt, leg.steps, leg.physics)
        for level in range(1, leg.steps + 1):
            time = leg.start + (level - 1) * leg.dt
            try:
                if run:
                    result = next(run)
                elif leg.dt > 0:
                    result = model.forward(self.state, time, dt, diabatic=leg.physics)
                else:
                    result = model.backward(self.state, time, dt)
            except (OverflowError, FloatingPointError) as error:
                raise self._blow_up(level, f"it raised {error!r}") from error
            if not self._done:
                for original in self.analysis, self.background:
                    original.see_first_step(self.state, result)
            if result is not None:
                self.state = result
            del result
            if self._lazy:  # or each check would work through all of the steps so far
                now = {f.path: f.own(self.state).persist() for f in self._lazy}
                self.state = with_values(self.state, now)
            self._done += 1
            if self._progress:
                self._progress(self._done, self._total)
            yield level

    def check(self, level: int) -> None:
        """Stop if a value that was finite at the start no longer is."""
        for field in self.fields:
            if is_finite(field, self.state):
                continue
            lost = ~np.isfinite(field.read(self.state)) & ~self.missing.get(field.path, np.False_)
            if lost.any():
                where = f" at index {np.argwhere(lost)[0].tolist()}" if field.shape else ""
                reason = f"field {field.name!r} is not finite{self._place() or where}"
                raise self._blow_up(level, reason)

    def _blow_up(self, level: int, reason: str) -> BlowUpError:
        leg = self._leg
        return BlowUpError(
            f"The model blew up in {self._label}, at step {level} of {leg.steps} "
            f"(time {show(leg.start + level * leg.dt)}): {reason}. {self._remedy()}"
        )

    def _place(self) -> str:
        """The middle of the cells that the model's surface has lost, by its coordinates."""
        model = self.model
        if not isinstance(model, HasSurface):
            return ""
        surface = model.surface(self.analysis.state)
        for view in model.surface, model.surface_tendency:
            with np.errstate(all="ignore"):
                before, after = (
                    np.isfinite(np.asarray(view(x))) for x in (self.analysis.state, self.state)
                )
            if (lost := np.argwhere(before & ~after)).size:
                cell = surface[tuple(np.median(lost, axis=0).astype(int))]
                return " around " + ", ".join(_coordinate(cell[dim]) for dim in surface.dims)
        return ""

    def _remedy(self) -> str:
        model, dt = self.model, self._leg.dt
        limit = model.stable_step(self.analysis.state) if isinstance(model, HasStableStep) else 0
        if abs(dt) > _SAFE_SHARE * limit:
            remedy = "Try a shorter dt, and check the initial state."
        else:
            remedy = (
                f"The step is well within the stability limit of {show_roughly(limit)}, so it is "
                "not the cause. Check the initial state there, and the physics."
            )
        if dt < 0:
            remedy += (
                " Make sure that nothing which damps forward grows backward: "
                "dfi.check_model and `dfi check` test this."
            )
        if self.missing:
            remedy += (
                " The state had missing values from the start: the model must not spread them."
            )
        return remedy


def _coordinate(value: Any) -> str:
    units = value.attrs.get("units", "")
    if units == "degrees_north":
        return f"latitude {abs(float(value)):.1f} {'NS'[bool(value < 0)]}"
    if units == "degrees_east":
        east = (float(value) + 180) % 360 - 180
        return f"longitude {abs(east):.1f} {'EW'[east < 0]}"
    return f"{value.name} = {value.item()} {units}".strip()
