"""A plug-in for dfi: linear shallow water in a rotating canal that runs from west to east."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np
import xarray as xr

from dfi.modeling import Case, Recipe, Setup, regrid, setting

GRAVITY = 9.81  # m/s²


@dataclass
class Canal:
    """∂h/∂t = -H ∂u/∂x,  ∂u/∂t = f v - g ∂h/∂x,  ∂v/∂t = -f u.

    The height h is in the cells, and the winds are on the faces between them. The ends are walls.
    """

    depth: float
    f: float
    spacing: float

    def forward(self, state, time, dt, *, diabatic=False):
        """Störmer and Verlet's step, which is exactly reversible."""
        self._drift(state, dt / 2)
        state["u"] += dt * (self.f * state["v"] - GRAVITY * np.diff(state["h"]) / self.spacing)
        self._drift(state, dt / 2)

    def _drift(self, state, dt):
        state["h"] += dt * self.surface_tendency(state)
        state["v"] -= dt * self.f * state["u"]

    def backward(self, state, time, dt):
        self.forward(state, time, -dt)

    def stable_step(self, state):
        return 2 / np.sqrt(self.f**2 + 4 * GRAVITY * self.depth / self.spacing**2)

    def surface(self, state):
        x = "x", self.spacing * np.arange(state["h"].size), {"units": "m"}
        return xr.DataArray(state["h"], [x], attrs={"long_name": "height", "units": "m"})

    def surface_tendency(self, state):
        return -self.depth * np.diff(state["u"], prepend=0, append=0) / self.spacing


class Dam(Case):
    """Water at rest, higher in the western half."""

    height: float = setting(10.0, "of the step, m")

    def build(self, recipe):
        h = np.where(np.arange(recipe.cells) < recipe.cells / 2, self.height, 0.0)
        state = {"h": h, "u": np.zeros(h.size - 1), "v": np.zeros(h.size - 1)}
        return Setup(Canal(recipe.depth, 1e-4, 100e3), state)


class CanalRecipe(Recipe):
    """Its settings are the keys of a config's `model` section."""

    cases: ClassVar = {"dam": Dam}

    depth: float = setting(5500.0, "the mean depth, m", gt=0)
    cells: int = setting(60, "from west to east", ge=4)

    def from_analysis(self, data):
        """The canal runs along the middle of the area, at the level nearest to 500 hPa."""
        level, lat = data.sel(level=500, method="nearest"), np.mean(data.lat_bounds)
        lon = np.linspace(*data.lon_bounds, self.cells)
        h = regrid(level.height, [lat], lon)[0]
        u, v = (regrid(level[name], [lat], (lon[1:] + lon[:-1]) / 2)[0] for name in "uv")
        spacing = 6.371e6 * np.cos(np.radians(lat)) * np.radians(lon[1] - lon[0])
        model = Canal(self.depth, 1.458e-4 * np.sin(np.radians(lat)), spacing)
        return Setup(model, {"h": h, "u": u - u.mean(), "v": v})
