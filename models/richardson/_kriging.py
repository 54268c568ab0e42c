"""Each field of the table, spread on its own by simple kriging.

That is exact at the data, and fades to a first guess far from them. Its free choices are made by
leave-one-out error on the table. Boards are (layer, row, column).
"""

from collections.abc import Iterable

import numpy as np

from dfi_models._shared import GAS_CONSTANT, GRAVITY, Array
from dfi_models.richardson._grid import (
    THINNEST_LAYER,
    Chessboard,
    cell_places,
    distances,
    geostrophic,
)
from dfi_models.richardson._table import Column, Columns

_LENGTHS = (200, 300, 400, 600, 800, 1200, 1600)  # km; the candidates
_LAST_DIGIT = {"T": 1.0, "p": 10.0, "U": 100.0, "V": 100.0}  # that the table gives


def jittered(table: Columns, seed: int) -> Columns:
    """The table with each value moved at random within its rounding."""
    random = np.random.default_rng(seed)
    return table | {
        name: table[name].holding(
            table[name].values + digit * random.uniform(-0.5, 0.5, table[name].values.shape)
        )
        for name, digit in _LAST_DIGIT.items()
    }


def ground(grid: Chessboard, table: Columns, length: float | None) -> Array:
    heights = _about_mean(grid, table["ground"], length)[0]
    return table["ground"].put_in(heights.clip(0, grid.interfaces[-1] - THINNEST_LAYER))


def boards(
    grid: Chessboard, table: Columns, length: float | None, winds: str | None
) -> dict[str, Array]:
    """p, U, V and T."""
    pressure, top = table["p"], grid.interfaces[-1]
    depth = top - ground(grid, table, length)
    # Ground pressure mostly tells the ground's height, so the lowest scale height is spread.
    heights = (top - table["ground"].values) / np.diff(np.log(pressure.values[:, -2:]))
    scale_height = _about_mean(grid, pressure.holding(heights), length)
    p = _about_mean(grid, pressure.holding(pressure.values[:, :-1]), length)
    p = np.concatenate([p, p[-1:] * np.exp(depth / scale_height)])
    T = _about_mean(grid, table["T"], length)

    depths = -np.diff(grid.interfaces)[:, None, None]
    between = depths * np.diff(p[:-1], axis=0) / np.log(p[1:-1] / p[:-2])
    # The lowest layer gets one depth, or the slope of the ground would pass for a force.
    integral = np.concatenate(
        [GAS_CONSTANT / GRAVITY * T * p[:1], between, p[-2:-1] * depth.mean()]
    )
    balanced = geostrophic(grid, integral)
    guesses = {"rest": 0 * balanced, "geostrophic": balanced}

    def departures(guess: str) -> list[Column]:
        return [
            table[name].holding(table[name].values - field[:, *table[name].cells].T)
            for name, field in zip("UV", guesses[guess], strict=True)
        ]

    guess, chosen = min(
        (
            (g, n)
            for g in ([winds] if winds else guesses)
            for n in ([length] if length else _LENGTHS)
        ),
        key=lambda choice: _leave_one_out_error(departures(choice[0]), choice[1]),
    )
    U, V = guesses[guess] + [_spread(grid, column, chosen) for column in departures(guess)]
    return {"p": p, "U": U, "V": V, "T": T[0]}


def _about_mean(grid: Chessboard, column: Column, length: float | None) -> Array:
    mean = column.values.mean(axis=0)
    departures = column.holding(column.values - mean)
    length = length or min(_LENGTHS, key=lambda n: _leave_one_out_error([departures], n))
    return np.asarray(mean[:, None, None] + _spread(grid, departures, length))


def _spread(grid: Chessboard, column: Column, length: float) -> Array:
    weights = np.linalg.solve(_correlation(column.places, column.places, length), column.values)
    spread = _correlation(cell_places(grid), column.places, length) @ weights
    return spread.T.reshape(-1, grid.rows, grid.columns)


def _correlation(places: Array, others: Array, length: float) -> Array:
    """Matérn 3/2."""
    s = np.sqrt(3) * distances(places, others) / length
    return np.asarray((1 + s) * np.exp(-s))


def _leave_one_out_error(columns: Iterable[Column], length: float) -> float:
    """The sum of squared errors when each point in turn is predicted from the others."""
    total = 0.0
    for column in columns:
        inverse = np.linalg.inv(_correlation(column.places, column.places, length))
        total += float(np.sum((inverse @ column.values / np.diag(inverse)[:, None]) ** 2))
    return total
