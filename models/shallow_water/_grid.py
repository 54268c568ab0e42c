"""The two geometries. To the kernel they differ only in each row's width and rotation."""

import math
import warnings
from typing import Any, Literal, Self

import numpy as np
from pydantic import model_validator

from dfi import DFIWarning, InputError
from dfi.modeling import Bounds, Settings, setting
from dfi_models._shared import Array, axis, check_size, coriolis, distance_from_edge

RADIUS = 6.371e6  # m


class Grid(Settings):
    """Rows and columns of cells, with u on their west faces and v on their south faces."""

    rows: int = setting(doc="cells from south to north", ge=4)
    columns: int = setting(doc="cells from west to east", ge=4)
    edges: Literal["periodic", "channel", "limited"]

    @model_validator(mode="after")
    def _check_size(self) -> Self:
        check_size(3 * self.rows * self.columns)
        return self

    @property
    def shape(self) -> tuple[int, int]:
        return self.rows, self.columns

    def coordinates(self, field: str = "h") -> tuple[Array, Array]:
        """Where the rows and columns of h, u or v lie: (y, x) in m, or (lat, lon) in degrees."""
        j = np.arange(self.rows) + (0.0 if field == "v" else 0.5)
        i = np.arange(self.columns) + (0.0 if field == "u" else 0.5)
        (south, north), (west, east) = self._bounds()
        y, x = south + j * (north - south) / self.rows, west + i * (east - west) / self.columns
        return y.round(10), x.round(10)

    def _bounds(self) -> tuple[tuple[float, float], tuple[float, float]]:
        raise NotImplementedError

    def row_geometry(self, j: Array) -> tuple[Array, float, Array]:
        """Δx, Δy and f at `j` cells from the southern edge."""
        raise NotImplementedError

    def cell_size(self) -> tuple[Array, Array, float]:
        """Δx through the cells' centres and along their south faces, as columns; and Δy."""
        j = np.arange(self.rows, dtype=np.float64)[:, None]
        return self.row_geometry(j + 0.5)[0], *self.row_geometry(j)[:2]

    def divergence(self, u: Array, v: Array) -> Array:
        dx, dx_south, dy = self.cell_size()
        flux = v * dx_south
        return ((np.roll(u, -1, 1) - u) + (np.roll(flux, -1, 0) - flux) / dy) / dx  # type: ignore[no-any-return]

    def coords(self, field: str) -> dict[str, Any]:
        """The CF coordinates of a field, by the names of its dimensions."""
        kinds = ("lat", "lon") if isinstance(self, Sphere) else ("y", "x")
        names = kinds[0] + "_v" * (field == "v"), kinds[1] + "_u" * (field == "u")
        return {
            n: axis(n, c, k) for n, c, k in zip(names, self.coordinates(field), kinds, strict=True)
        }


class Plane(Grid):
    """Square cells on an f-plane or a β-plane."""

    spacing: float = setting(doc="the side of a cell, m", gt=0)
    f: float = setting(1e-4, "the Coriolis parameter in the middle, 1/s")
    beta: float = setting(0.0, "its northward gradient, 1/(m s)")
    edges: Literal["periodic", "channel", "limited"] = setting(
        "periodic", "`channel` has walls to the north and south; `limited` has a relaxed rim"
    )

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.beta and self.edges == "periodic":
            raise InputError("A β-plane cannot be periodic in y. Set edges to channel.", "beta")
        return self

    def _bounds(self) -> tuple[tuple[float, float], tuple[float, float]]:
        return (0, self.rows * self.spacing), (0, self.columns * self.spacing)

    def row_geometry(self, j: Array) -> tuple[Array, float, Array]:
        f = self.f + self.beta * (j - self.rows / 2) * self.spacing
        return np.full(j.shape, self.spacing), self.spacing, f


class Sphere(Grid):
    """A latitude-longitude area of the earth."""

    lat: Bounds = setting(doc="the southern and northern edges, degrees north")
    lon: Bounds = setting(doc="the western and eastern edges, degrees east")
    edges: Literal["channel", "limited"] = setting(
        "limited", "`limited` has a relaxed rim; `channel` is periodic in longitude, between walls"
    )

    @model_validator(mode="after")
    def _check(self) -> Self:
        if max(map(abs, self.lat)) > 88:
            raise InputError("The grid reaches a pole. Keep it between 88 S and 88 N.", "lat")
        if self.lon[1] - self.lon[0] > 360:
            raise InputError("The grid overlaps itself. Give it 360° at most.", "lon")
        if self.edges == "channel" and self.lon[1] - self.lon[0] < 359.999:
            message = (
                f"A channel joins its ends, so longitude {self.lon[1]:g} meets {self.lon[0]:g}. "
                "Unless the flow repeats itself so, give it all 360°, or set edges to limited."
            )
            warnings.warn(message, DFIWarning, stacklevel=1)
        return self

    def _bounds(self) -> tuple[tuple[float, float], tuple[float, float]]:
        return self.lat, self.lon

    def row_geometry(self, j: Array) -> tuple[Array, float, Array]:
        dlat = (self.lat[1] - self.lat[0]) / self.rows
        dlon = (self.lon[1] - self.lon[0]) / self.columns
        lat = self.lat[0] + j * dlat
        dx = RADIUS * np.cos(np.radians(lat)) * math.radians(dlon)
        return dx, RADIUS * math.radians(dlat), coriolis(lat)


def from_centre(grid: Grid) -> Array:
    """Roughly, each cell's distance from the middle of the grid, in m."""
    dx, _, dy = grid.cell_size()
    j, i = (np.arange(n) - (n - 1) / 2 for n in grid.shape)
    return np.hypot(j[:, None] * dy, i * dx)  # type: ignore[no-any-return]


def metric(grid: Grid) -> tuple[Array, Array]:
    """For the kernel: each row's factors, and the (field, column) pairs that are held."""
    j, depth = np.arange(grid.rows, dtype=np.float64), depths(grid)
    dx = [grid.row_geometry((j + offset) % grid.rows)[0] for offset in (0, 0.5, 1, 1.5)]
    _, dy, f = grid.row_geometry((j + 1) % grid.rows)
    free = [depth[name][:, grid.columns // 2] >= 0 for name in "hv"]
    rim = np.argwhere([depth[name][grid.rows // 2] < 0 for name in "huv"])
    return np.column_stack([np.full(grid.rows, dy), *dx, f, *free]), np.ascontiguousarray(rim)


def depths(grid: Grid) -> dict[str, Array]:
    """Each value's distance in cells from the first free one. Negative values are held."""
    if grid.edges == "limited":
        depth = distance_from_edge(*grid.shape) - 1
        return {
            "h": depth,
            "u": np.minimum(depth, np.roll(depth, 1, axis=1)),
            "v": np.minimum(depth, np.roll(depth, 1, axis=0)),
        }
    wall = np.where((np.arange(grid.rows) == 0) & (grid.edges == "channel"), -1, 0)
    free = np.broadcast_to(0, grid.shape)
    return {"h": free, "u": free, "v": np.broadcast_to(wall[:, None], grid.shape)}
