"""Lateral boundaries that absorb waves in both directions of time (after Davies 1976)."""

from collections.abc import Mapping

import numpy as np

from dfi import InputError
from dfi.modeling import PositiveSeconds, Settings, setting
from dfi_models._jit import kernel
from dfi_models._shared import Array, State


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
def _relax(field: Array, cells: Array, target: Array, pull: float, share: Array) -> None:
    for k in range(field.shape[0]):
        for n in range(cells.size):
            field[k, cells[n]] += share[n] * (pull * target[k, n] - field[k, cells[n]])


class Zone:
    """Applies x ← x_b + (x - x_b) exp(-|dt| r) after each step.

    The rate r falls with the square of the distance inward. Because it takes |dt|, it damps
    backward as well as forward. The boundary values x_b do not change with time, so they are
    defined before the analysis too.
    """

    def __init__(self, settings: Relaxation, boundary: State, depth: Mapping[str, Array]) -> None:
        """`depth` is each field's distance in cells from the first cell inside the rim."""
        self._parts = []
        for name, distance in depth.items():
            cells = np.flatnonzero((distance >= 0) & (distance < settings.cells))
            rate = (1 - distance.flat[cells] / max(settings.cells, 1)) ** 2 / settings.time
            target = np.ascontiguousarray(boundary[name].reshape(-1, distance.size)[:, cells])
            self._parts.append((name, cells, target, rate))
        self._dt = 0.0
        self._shares: list[Array] = []

    def apply(self, state: State, dt: float, *, linear: bool = False) -> None:
        """With `linear`, apply only the damping, which is its own adjoint."""
        if abs(dt) != self._dt:
            self._dt = abs(dt)
            self._shares = [-np.expm1(-self._dt * rate) for *_, rate in self._parts]
        for (name, cells, target, _), share in zip(self._parts, self._shares, strict=False):
            _relax(state[name].reshape(len(target), -1), cells, target, 1.0 - linear, share)
