"""Lateral boundaries that absorb waves in both directions of time (after Davies 1976)."""

from collections.abc import Mapping

import numpy as np

from dfi import InputError
from dfi.modeling import Boundary, PositiveSeconds, Settings, setting
from dfi_models._jit import kernel
from dfi_models._shared import Array, State, checked


class Relaxation(Settings):
    """The zone inside a limited area's fixed rim, where the state is drawn to boundary values."""

    cells: int = setting(4, "width of the zone", ge=0, le=100)
    time: PositiveSeconds = setting(600.0, "e-folding time at the zone's outer edge")


def free_cells(zone: Relaxation, depth: Array) -> Array:
    """1 in the cells beyond the zone, and NaN in the others."""
    if (depth >= zone.cells).sum() < 2:
        raise InputError(
            "A grid of {} x {} cells is all rim and relaxation zone. Give it more than {} "
            "each way.".format(*depth.shape, 2 * (zone.cells - depth.min()) + 1),
            "grid",
        )
    return np.where(depth >= zone.cells, 1.0, np.nan)


@kernel
def _relax(
    field: Array, cells: Array, earlier: Array, later: Array, share: float, pull: float, gain: Array
) -> None:
    for k in range(field.shape[0]):
        for n, cell in enumerate(cells):
            target = earlier[k, cell] + share * (later[k, cell] - earlier[k, cell])
            field[k, cell] += gain[n] * (pull * target - field[k, cell])


class Zone:
    """Applies x ← x_b + (x - x_b) exp(-|dt| r) after each step.

    The rate r falls with the square of the distance inward. Because it takes |dt|, it damps
    backward as well as forward. The boundary values x_b are constant, or follow a series.
    """

    def __init__(self, settings: Relaxation, boundary: State, depth: Mapping[str, Array]) -> None:
        """`depth` is each field's distance in cells from the first cell inside the rim."""
        self._settings, self._depth, self._constant = settings, depth, boundary
        self._shapes = {name: boundary[name].shape for name in depth}
        self.follow(None)

    def follow(self, series: Boundary | None) -> None:
        """The rim, which the dynamics hold, is set to a series' values at an infinite rate."""
        self._series, self._dt, self._parts = series, 0.0, []
        for distance in self._depth.values():
            is_moved = (distance >= 0) | (series is not None)
            cells = np.flatnonzero(is_moved & (distance < self._settings.cells))
            inward = distance.flat[cells]
            rate = (1 - inward / max(self._settings.cells, 1)) ** 2 / self._settings.time
            self._parts.append((distance.size, cells, np.where(inward < 0, np.inf, rate), 0 * rate))

    def apply(self, state: State, time: float, dt: float, *, linear: bool = False) -> None:
        """After the step from `time`. `linear` asks for the damping alone, its own adjoint."""
        if abs(dt) != self._dt:
            self._dt = abs(dt)
            for *_, rate, gain in self._parts:
                gain[:] = -np.expm1(-self._dt * rate) if dt else 0
        earlier, later, share = self._constant, self._constant, 0.0
        if self._series and not linear:
            earlier, later, share = self._series.around(time + dt)
            checked(earlier, self._shapes), checked(later, self._shapes)
        for name, (size, cells, _, gain) in zip(self._shapes, self._parts, strict=True):
            x, a, b = [fields[name].reshape(-1, size) for fields in (state, earlier, later)]
            _relax(x, cells, a, b, share, 1.0 - linear, gain)


def zone_of(zone: Zone | None) -> Zone:
    if zone is None:
        raise InputError("This grid has no open edges. Use a limited area, or no `boundary`.")
    return zone
