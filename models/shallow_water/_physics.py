"""The irreversible processes of the shallow-water model. A backward step has none of them."""

import math

import numpy as np

from dfi.modeling import PositiveSeconds, Settings, setting
from dfi_models._jit import kernel
from dfi_models._shared import Array
from dfi_models.shallow_water._grid import Grid, depths, from_centre


class Physics(Settings):
    """Drag, relaxation and a mass source. Each is off unless it is set."""

    drag_time: PositiveSeconds | None = setting(None, "e-folding time of the wind")
    relaxation_time: PositiveSeconds | None = setting(
        None, "e-folding time of the depth's departure from equilibrium"
    )
    source: float = setting(0.0, "a Gaussian source of depth in the middle of the grid, m/day")
    source_radius: float = setting(500e3, "its e-folding radius, m", gt=0)


@kernel
def _force(x: Array, rate: float, gain: Array, duration: float, free: Array) -> None:
    for n in range(x.size):
        x[n] += duration * free[n] * (gain[n] - rate * x[n])


class Forcing:
    """∂h/∂t = S - (h - h_e) / τ_h and ∂v/∂t = -v / τ_v, solved exactly after each step."""

    def __init__(self, physics: Physics, grid: Grid, equilibrium: Array | None) -> None:
        self.rates = [
            1 / (time or math.inf)
            for time in (physics.relaxation_time, physics.drag_time, physics.drag_time)
        ]
        bell = np.exp(-((from_centre(grid) / physics.source_radius) ** 2))
        self.gain = physics.source / 86400 * bell
        if equilibrium is not None:
            self.gain += self.rates[0] * equilibrium
        self._none = np.zeros(grid.shape)
        self._free = [(depth >= 0).ravel() for depth in depths(grid).values()]

    def apply(self, x: tuple[Array, ...], dt: float, *, linear: bool = False) -> None:
        """With `linear`, apply only the damping, which is its own adjoint."""
        gains = self._none if linear else self.gain, self._none, self._none
        for field, rate, gain, free in zip(x, self.rates, gains, self._free, strict=True):
            duration = -math.expm1(-rate * dt) / rate if rate else dt
            _force(field.reshape(-1), rate, gain.reshape(-1), duration, free)
