"""Richardson's table of initial data: reading it, and checking a corrected copy."""

from pathlib import Path
from typing import Any, NamedTuple, Self, TypeAlias

import numpy as np
from pydantic import model_validator

from dfi import InputError
from dfi.modeling import Settings, read_settings, setting
from dfi_models._shared import Array
from dfi_models.richardson._grid import COLOURS, Chessboard, Colour, first_column

TABLE = Path(__file__).with_name("richardson-1910.yaml")
KM_PER_DEGREE = 10_000 / 90


class Point(Settings):
    east: float
    north: float
    ground: float


class PressurePoint(Point):
    temperature: float = setting(gt=150, lt=300)
    pressure: tuple[float, ...]


class MomentumPoint(Point):
    eastward: tuple[float, ...]
    northward: tuple[float, ...] | None = None


class Table(Settings):
    interfaces_km: tuple[float, ...] = setting(min_length=1)
    pressure_points: tuple[PressurePoint, ...] = setting(min_length=3)
    momentum_points: tuple[MomentumPoint, ...] = setting(min_length=3)

    @model_validator(mode="after")
    def _check(self) -> Self:
        layers, places = len(self.interfaces_km) + 1, set()
        for group in ("pressure_points", "momentum_points"):
            for index, point in enumerate(getattr(self, group)):
                problem = _problem(point, layers, 1000 * self.interfaces_km[-1])
                if (point.east, point.north) in places:
                    problem = "This place is listed twice. Keep one entry."
                if problem:
                    raise InputError(problem, group, index)
                places.add((point.east, point.north))
        if sum(point.northward is not None for point in self.momentum_points) < 2:
            raise InputError("Give `northward` at two points or more.", "momentum_points")
        return self


def _problem(point: Any, layers: int, lowest_interface: float) -> str:
    for name in ("pressure", "eastward", "northward"):
        if (values := getattr(point, name, None)) is not None and len(values) != layers:
            return f"{name} has {len(values)} values. Give one for each of the {layers} layers."
    if isinstance(point, PressurePoint):
        if (
            not (np.diff(point.pressure, prepend=0) > 0).all()
            or not 500 < point.pressure[-1] < 1150
        ):
            return "Give pressures in hPa, rising from the top down to the ground."
        if point.ground >= lowest_interface:
            return "The ground must be below the lowest interface."
    return ""


def read_table(path: str | Path | None = None) -> Table:
    return read_settings(Table, path or TABLE)


class Column(NamedTuple):
    """One quantity of the table, in SI units, at the points that have it."""

    places: Array  # (point, lat and lon)
    cells: tuple[Array, Array]  # the rows and columns of those places
    values: Array  # (point, layer)

    def holding(self, values: Array) -> "Column":
        return self._replace(values=values)

    def put_in(self, board: Array) -> Array:
        board[..., *self.cells] = self.values.T
        return board


Columns: TypeAlias = dict[str, Column]  # the ground, and the fields of a state
_SOURCES = {
    "ground": ("ground", 1),
    "p": ("pressure", 100),
    "U": ("eastward", 100),
    "V": ("northward", 100),
    "T": ("temperature", 1),
}


def columns_on(grid: Chessboard, table: Table) -> Columns:
    columns = {}
    for name, (key, unit) in _SOURCES.items():
        colour = COLOURS.get(name, "pressure")
        points = [p for p in getattr(table, f"{colour}_points") if getattr(p, key) is not None]
        places = np.array([(point.north / KM_PER_DEGREE, point.east) for point in points])
        values = unit * np.array([getattr(point, key) for point in points]).reshape(len(points), -1)
        columns[name] = Column(places, _cells_at(grid, places, colour), values)
    return columns


def _cells_at(grid: Chessboard, places: Array, colour: Colour) -> tuple[Array, Array]:
    """The row and column of each of the table's points, which must be cells of this colour."""
    off_row = np.abs(places[:, :1] - grid.latitudes)
    off_column = np.abs(places[:, 1:] - grid.longitudes)
    row, col = off_row.argmin(axis=1), off_column.argmin(axis=1)
    astray = np.maximum(off_row.min(axis=1), off_column.min(axis=1)) > 1e-6
    astray |= (row + col) % 2 != first_column(grid, colour)
    if astray.any():
        lat, lon = places[astray][0]
        raise InputError(
            f"The table's point at {lat:g} N, {lon:g} E is not one of the grid's {colour} cells. "
            "Set only rows and columns, which keeps Richardson's cells of 1.8° by 3°.",
            *("model", "grid"),
        )
    return row, col
