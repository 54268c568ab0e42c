"""The table's pressures and momenta, spread together by multivariate optimal interpolation.

The unknown fields are the pressure at each interface and at sea level, and the top layer's
temperature, as departures from the table's means. Every value in the table is a linear function of
them, plus an error: the momenta by geostrophy, f k × U = -grad ∫p dz.
"""

from typing import Any, NamedTuple

import numpy as np

from dfi_models._shared import GAS_CONSTANT, GRAVITY, Array, distance_from_edge
from dfi_models.richardson._grid import (
    Chessboard,
    cell_places,
    distances,
    geostrophic,
    neighbour_mean,
)
from dfi_models.richardson._kernels import MOMENTUM_RIM
from dfi_models.richardson._table import Columns

_TEMPERATURE_SPREAD, _TEMPERATURE_ERROR = 1.0, 0.7  # K


class Fit(NamedTuple):
    """The covariance is σ² Matérn 5/2 (distance / length) Matérn 3/2 (Δz / depth)."""

    length: float  # km
    spread: float  # σ, Pa
    depth: float  # km
    pressure_error: float  # Pa
    wind_error: float  # m/s


FIT_1910 = Fit(554, 245, 4.65, 144, 3.2)  # what `likeliest` finds for the bundled table
_LOWEST, _HIGHEST = Fit(200, 10, 0.5, 1, 0.1), Fit(5000, 5000, 50, 1000, 20)


class Interpolation:
    """The table on a grid whose ground is known. Boards are (layer, row, column)."""

    def __init__(self, grid: Chessboard, table: Columns, ground: Array) -> None:
        self._grid, self._heights = grid, np.array([*grid.interfaces, 0.0])
        self._depth = 1 - ground / grid.interfaces[-1]  # the lowest layer's, as a share
        pressure, temperature = table["p"], table["T"]
        levels = pressure.values.copy()
        levels[:, -1] = _lowered(levels[:, -2], levels[:, -1], 1 / self._depth[pressure.cells])
        known = np.concatenate([levels, temperature.values], axis=1)
        self._mean = known.mean(axis=0)
        self._integrals = _linearized_integrals(self._heights, self._mean)
        self._mass = np.diff(self._mean[:-1], prepend=0) / GRAVITY

        # Each layer's depth at the momentum cells, over what it would be at sea level.
        self._shares = np.ones((grid.layers, *ground.shape))
        self._shares[-1] = neighbour_mean(self._depth)

        # Each datum is (a weight on each field) times (a weight on each cell), plus its error.
        used = np.zeros(ground.shape)
        used[table["U"].cells] = 1
        used = neighbour_mean(used)
        used[pressure.cells] = 1
        self._used = np.flatnonzero(used)
        units = np.equal.outer(self._used, np.arange(used.size)).reshape(-1, *used.shape) * 1.0
        parts = [(np.eye(len(self._mean)), units[:, *pressure.cells], known - self._mean)]
        for name, balanced in zip("UV", geostrophic(grid, units), strict=True):
            _, cells, momenta = table[name]
            parts += [(self._integrals, balanced[:, *cells], momenta / self._shares[:, *cells].T)]
        self._fields = np.concatenate([np.tile(fields, (len(y), 1)) for fields, _, y in parts])
        self._cells = np.concatenate([np.repeat(at.T, y.shape[1], axis=0) for _, at, y in parts])
        self._values = np.concatenate([y.ravel() for *_, y in parts])
        self._counts = len(pressure.values), len(table["U"].values) + len(table["V"].values)
        self._distances = distances(cell_places(grid), cell_places(grid)[self._used])

    def likeliest(self) -> Fit:
        """The parameters under which the table is most probable."""
        from scipy.optimize import Bounds, minimize

        def search(start: Array) -> Any:
            def cost(logs: Array) -> float:
                return self.surprise(Fit(*np.exp(logs)))

            return minimize(cost, start, method="Nelder-Mead", bounds=Bounds(low, high))

        low, high = np.log([_LOWEST, _HIGHEST])
        best = min(map(search, np.linspace(low, high, 5)[1:-1]), key=lambda found: found.fun)
        return Fit(*(float(f"{value:.3g}") for value in np.exp(best.x)))

    def surprise(self, fit: Fit) -> float:
        """-2 ln(likelihood), less a constant: yᵀ C⁻¹ y + ln det C."""
        covariance = self._covariance(fit)
        misfit = self._values @ np.linalg.solve(covariance, self._values)
        return float(misfit + np.linalg.slogdet(covariance)[1])

    def boards(self, fit: Fit) -> dict[str, Array]:
        """The expected p, U, V and T, given the table."""
        grid, weights = self._grid, np.linalg.solve(self._covariance(fit), self._values)
        departures = (
            (self._between_fields(fit) @ self._fields.T * weights)
            @ (self._cells @ _matern_52(self._distances / fit.length).T)
        ).reshape(-1, grid.rows, grid.columns)
        departures = departures.round(3)  # the solver's last bits vary with the number of threads
        *p, sea_level, T = self._mean[:, None, None] + departures
        U, V = geostrophic(grid, np.tensordot(self._integrals, departures, 1)) * self._shares
        p.append(_lowered(p[-1], sea_level, self._depth))
        return {"p": np.array(p), "U": U, "V": V, "T": T}

    def errors(self, fit: Fit, seed: int, reach: int) -> dict[str, Array]:
        """Independent errors of the fitted size, in the free cells within `reach` of the centre."""
        shape = self._depth.shape
        j, i = (np.abs(np.arange(n) - n // 2) for n in shape)
        near = (np.maximum.outer(j, i) <= reach) & (distance_from_edge(*shape) >= MOMENTUM_RIM)
        momentum = fit.wind_error * self._mass[:, None, None] * self._shares
        p, T = np.full(momentum.shape, fit.pressure_error), np.full(shape, _TEMPERATURE_ERROR)
        sizes = {"p": p, "U": momentum, "V": momentum, "T": T}
        random = np.random.default_rng(seed)
        return {name: near * random.normal(0, size) for name, size in sizes.items()}

    def _covariance(self, fit: Fit) -> Array:
        """Of the table's values."""
        across = _matern_52(self._distances[self._used] / fit.length)
        at_pressure = [*[fit.pressure_error] * self._grid.layers, _TEMPERATURE_ERROR]
        errors = (
            np.tile(at_pressure, self._counts[0]),
            np.tile(fit.wind_error * self._mass, self._counts[1]),
        )
        signal = (self._fields @ self._between_fields(fit) @ self._fields.T) * (
            self._cells @ across @ self._cells.T
        )
        return np.asarray(signal + np.diag(np.concatenate(errors) ** 2))

    def _between_fields(self, fit: Fit) -> Array:
        s = np.sqrt(3) * np.abs(self._heights - self._heights[:, None]) / (1000 * fit.depth)
        covariance = np.pad(fit.spread**2 * (1 + s) * np.exp(-s), (0, 1))
        covariance[-1, -1] = _TEMPERATURE_SPREAD**2
        return covariance


def _matern_52(distance: Array) -> Array:
    s = np.sqrt(5) * distance
    return np.asarray((1 + s + s**2 / 3) * np.exp(-s))


def _lowered(top: Array, base: Array, share: Array) -> Array:
    """The pressure at this share of an isothermal layer's depth."""
    return np.asarray(top * (base / top) ** share)


def _linearized_integrals(heights: Array, mean: Array) -> Array:
    """The change of each layer's ∫p dz with each unknown field, in the mean column."""
    p, T = mean[:-1], mean[-1]
    slopes = np.zeros((len(p), len(mean)))
    slopes[0, [0, -1]] = GAS_CONSTANT / GRAVITY * np.array([T, p[0]])
    for k in range(1, len(p)):  # ∫p dz = Δz (p_k - p_{k-1}) / ln(p_k / p_{k-1})
        thickness = np.log(p[k] / p[k - 1])
        scale_height, mean_p = (
            (heights[k - 1] - heights[k]) / thickness,
            (p[k] - p[k - 1]) / thickness,
        )
        slopes[k, k - 1 : k + 1] = scale_height * np.array(
            [mean_p / p[k - 1] - 1, 1 - mean_p / p[k]]
        )
    return slopes
