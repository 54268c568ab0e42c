"""Idealized states. Where the true state is known, the case brings it along."""

import math
from typing import TYPE_CHECKING

import numpy as np

from dfi import InputError, normal_mode_initialize
from dfi.modeling import Case, Setup, setting, under
from dfi_models._shared import GRAVITY, Array, State
from dfi_models.shallow_water._grid import Grid, Plane, depths, from_centre
from dfi_models.shallow_water._model import ShallowWater

if TYPE_CHECKING:
    from dfi_models.shallow_water._recipe import ShallowWaterRecipe


class _Idealized(Case):
    depth: float = setting(5500.0, "the mean depth, m", gt=0)

    def _rest(self, grid: Grid) -> State:
        return {"h": np.full(grid.shape, self.depth)} | {n: np.zeros(grid.shape) for n in "uv"}


class _WithError(_Idealized):
    error: float = setting(10.0, "rms of the unbalanced error in height, m", ge=0)
    wind_error: float = setting(0.0, "rms of the independent error in each wind, m/s", ge=0)
    error_length: float = setting(200e3, "the errors' correlation length, m", gt=0)
    seed: int = setting(0, "of every random field", ge=0)

    def _analysed(self, grid: Grid, truth: State) -> State:
        random = np.random.default_rng([self.seed, 0])
        sizes = {"h": self.error, "u": self.wind_error, "v": self.wind_error}
        return {
            name: truth[name]
            + sizes[name] * _random_field(grid, self.error_length, random) * (depth >= 0)
            for name, depth in depths(grid).items()
        }


class Adjustment(_Idealized):
    """A Gaussian hill of fluid, released from rest."""

    height: float = setting(100.0, "of the hill, m")
    radius: float = setting(1000e3, "its e-folding radius, m", gt=0)

    def build(self, recipe: "ShallowWaterRecipe") -> Setup:
        grid = recipe.make_grid(rows=64, columns=64, spacing=200e3)
        rest = self._rest(grid)
        hill = self.height * np.exp(-((from_centre(grid) / self.radius) ** 2))
        model = recipe.make_model(grid, 0.0, rest, self.depth)
        return recipe.setup(model, rest | {"h": rest["h"] + hill})


class Jet(_WithError):
    """A zonal jet in exact discrete balance, plus analysis error. The jet is the background."""

    speed: float = setting(30.0, "at the jet's core, m/s")
    width: float = setting(800e3, "the distance at which it has fallen to 42 %, m", gt=0)

    def build(self, recipe: "ShallowWaterRecipe") -> Setup:
        grid = recipe.make_grid(rows=48, columns=64, spacing=100e3, edges="channel")
        if grid.edges == "periodic":
            raise InputError("The jet needs walls or a rim. Use channel.", "model", "grid", "edges")
        dx, dx_south, dy = (np.ravel(a) for a in grid.cell_size())
        j = np.arange(grid.rows)
        u = self.speed / np.cosh((j - j.mean()) * dy / self.width) ** 2
        vorticity = grid.row_geometry(j)[2][1:] - np.diff(u * dx) / (dx_south[1:] * dy)
        h = np.full(grid.rows, self.depth)
        for _ in range(20):  # ∂B/∂y = -q h u, in which h barely matters on the right
            force = -vorticity * (h * u + np.roll(h * u, 1))[1:] / (h[1:] + h[:-1])
            h = (np.append(0, np.cumsum(force * dy)) - u**2 / 2) / GRAVITY
            h += self.depth - h.mean()
        truth = {
            n: np.outer(x, np.ones(grid.columns)) for n, x in (("h", h), ("u", u), ("v", 0 * u))
        }
        model = recipe.make_model(grid, 0.0, truth, truth["h"])
        return recipe.setup(model, self._analysed(grid, truth), truth=truth, background=truth)


class Forced(_WithError):
    """The steady outflow from the physics' mass source, plus analysis error."""

    def build(self, recipe: "ShallowWaterRecipe") -> Setup:
        grid, physics = recipe.make_grid(rows=48, columns=48, spacing=100e3), recipe.physics
        times = [physics.drag_time or math.inf, physics.relaxation_time or math.inf]
        if not physics.source or max(times) > 10 * 86400:
            raise InputError(
                "A steady flow needs a source, and a drag_time and a relaxation_time of at most "
                "10 days. Set all three.",
                *("model", "physics"),
            )
        truth = self._rest(grid)
        model = recipe.make_model(grid, 0.0, truth, self.depth)
        dt = model.stable_step(truth) / 4
        for _ in range(math.ceil(12 * max(times) / dt)):
            model.forward(truth, 0, dt, diabatic=True)
        return recipe.setup(model, self._analysed(grid, truth), truth=truth, background=truth)


class Eddies(_WithError):
    """Random eddies, balanced by normal modes on a periodic f-plane, plus errors of both kinds."""

    height: float = setting(40.0, "rms height of the eddies, m", ge=0)
    length: float = setting(600e3, "their correlation length, m", gt=0)
    slow_error: float = setting(0.0, "rms of a balanced error in height, on that scale, m", ge=0)

    def build(self, recipe: "ShallowWaterRecipe") -> Setup:
        grid = recipe.make_grid(rows=32, columns=32, spacing=150e3)
        model = recipe.make_model(grid, 0.0, self._rest(grid), self.depth)
        random = np.random.default_rng([self.seed, 1])
        height = self.height * _random_field(grid, self.length, random)
        error = self.slow_error * _random_field(grid, self.length, random)
        with under("model", "grid"):
            truth, guess = (self._balanced(model, h) for h in (height, height + error))
        return recipe.setup(model, self._analysed(grid, guess), truth=truth, background=guess)

    def _balanced(self, model: ShallowWater, height: Array) -> State:
        """The state on the slow manifold whose slow modes have this height."""
        rest = self._rest(model.grid)
        modes = model.normal_modes(rest)
        dy, f = model.grid.row_geometry(np.zeros(1))[1:]
        faces = [(height + np.roll(height, 1, axis)) / 2 for axis in (1, 0)]
        u, v = (
            sign * GRAVITY / f * (np.roll(face, -1, axis) - np.roll(face, 1, axis)) / (2 * dy)
            for sign, face, axis in zip((-1, 1), faces, (0, 1), strict=True)
        )
        geostrophic = modes.project({"h": rest["h"] + height, "u": u, "v": v})
        return normal_mode_initialize(model, modes.state(geostrophic * (modes.frequencies == 0)))  # type: ignore[no-any-return]


class Storm(_WithError):
    """A small low in exact balance, carried by a uniform wind, plus analysis error."""

    radius: float = setting(100e3, "where its wind is strongest, m", gt=0)
    speed: float = setting(20.0, "that wind, m/s")
    wind: tuple[float, float] = setting((30.0, 0.0), "the eastward and northward flow, m/s")
    error: float = setting(5.0, "rms of the unbalanced error in height, m", ge=0)
    error_length: float = setting(60e3, "the errors' correlation length, m", gt=0)

    def build(self, recipe: "ShallowWaterRecipe") -> Setup:
        """The wind is V r exp((1 - r²) / 2) at r radii, and g ∂h/∂r = v² / r + f v."""
        grid = recipe.make_grid(rows=128, columns=128, spacing=20e3, f=0)
        if not isinstance(grid, Plane):
            raise InputError("The storm needs a plane. Remove lat and lon.", "model", "grid")
        truth, centre = {}, [values[len(values) // 2] for values in grid.coordinates()]
        for name in "huv":
            y, x = (a - b for a, b in zip(grid.coordinates(name), centre, strict=True))
            place = (x + 1j * y[:, None]) / self.radius
            bell = self.speed * np.exp((1 - abs(place) ** 2) / 2)
            wind = complex(*self.wind) + 1j * place * bell
            h = self.depth - (bell**2 / 2 + grid.f * self.radius * bell) / GRAVITY
            truth[name] = {"h": h, "u": wind.real, "v": wind.imag}[name].copy()
        model = recipe.make_model(grid, 0.0, truth, self.depth)
        return recipe.setup(model, self._analysed(grid, truth), truth=truth, background=truth)


def _random_field(grid: Grid, length: float, random: np.random.Generator) -> Array:
    """A periodic field with mean 0, variance 1 and correlation exp(-r² / 2 length²)."""
    dx, _, dy = grid.cell_size()
    north, east = np.fft.fftfreq(grid.rows, dy)[:, None], np.fft.fftfreq(grid.columns, dx.mean())
    exponent = (np.pi * length) ** 2 * (north**2 + east**2)
    exponent[0, 0] = np.inf
    waves = np.fft.fft2(random.standard_normal(grid.shape)) * np.exp(exponent.min() - exponent)
    field = np.fft.ifft2(waves).real
    return field / field.std()  # type: ignore[no-any-return]


CASES: dict[str, type[Case]] = {
    "adjustment": Adjustment,
    "jet": Jet,
    "forced": Forced,
    "eddies": Eddies,
    "storm": Storm,
}
