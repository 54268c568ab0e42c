"""Stepping a model along one leg, and stopping it when it blows up."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from dfi._core.durations import show, show_roughly
from dfi._core.errors import BlowUpError
from dfi._core.types import Array, Progress, State
from dfi._model.protocols import HasStableStep, HasSurface, begin_leg
from dfi._schemes.plan import Leg
from dfi._state.sums import is_finite
from dfi._state.trees import Path, fields_of

_SAFE_SHARE = 0.75  # of the stable step at the start; the rest allows for stronger winds later


class Stepper:
    """Runs legs of one model. It holds the one working state, and counts the steps."""

    def __init__(
        self, model: Any, first: State, progress: Progress | None = None, total: int = 0
    ) -> None:
        self.model, self._first = model, first
        self.state: State = None
        self.fields = fields_of(first)
        # Values that are missing from the start, such as land in an ocean model.
        self.missing: dict[Path, Array] = {
            f.path: ~np.isfinite(f.read(first)) for f in self.fields if not is_finite(f, first)
        }
        self._progress, self._done, self._total = progress, 0, total

    def levels(self, leg: Leg, label: str) -> Iterator[int]:
        """Advance `self.state` along a leg, pausing at each level from 0 to `leg.steps`."""
        self._leg, self._label = leg, label
        model, dt = self.model, abs(leg.dt)
        self.state = begin_leg(model, self.state, leg.start)
        yield 0
        for level in range(1, leg.steps + 1):
            time = leg.start + (level - 1) * leg.dt
            try:
                if leg.dt > 0:
                    result = model.forward(self.state, time, dt, diabatic=leg.physics)
                else:
                    result = model.backward(self.state, time, dt)
            except (OverflowError, FloatingPointError) as error:
                raise self._blow_up(level, f"it raised {error!r}") from error
            if result is not None:
                self.state = result
            del result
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
        surface = model.surface(self._first)
        for view in model.surface, model.surface_tendency:
            with np.errstate(all="ignore"):
                before, after = (
                    np.isfinite(np.asarray(view(x))) for x in (self._first, self.state)
                )
            if (lost := np.argwhere(before & ~after)).size:
                cell = surface[tuple(np.median(lost, axis=0).astype(int))]
                return " around " + ", ".join(_coordinate(cell[dim]) for dim in surface.dims)
        return ""

    def _remedy(self) -> str:
        model, dt = self.model, self._leg.dt
        limit = model.stable_step(self._first) if isinstance(model, HasStableStep) else 0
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
