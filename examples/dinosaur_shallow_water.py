"""Google's spectral shallow-water model, dinosaur, through dfi. It needs `pip install dinosaur`."""

import jax
import numpy as np
from dinosaur import (
    coordinate_systems,
    layer_coordinates,
    shallow_water,
    spherical_harmonic,
    time_integration as ti,
)
from dinosaur.scales import units

import dfi

jax.config.update("jax_enable_x64", True)
specs = shallow_water.ShallowWaterSpecs.from_si()
grid = spherical_harmonic.Grid.T21()
SECOND, GEOPOTENTIAL = (specs.nondimensionalize(1 * u) for u in (units.s, units("m**2/s**2")))
coords = coordinate_systems.CoordinateSystem(grid, layer_coordinates.LayerCoordinates(1))
equation = shallow_water.ShallowWaterEquations(coords, specs, None, np.array([5e4 * GEOPOTENTIAL]))


def adapter(dt):
    """Dinosaur builds a step for one dt, and goes back by reversing the equation."""
    ahead = jax.jit(ti.imex_rk_sil3(equation, dt * SECOND))
    back = jax.jit(ti.imex_rk_sil3(ti.TimeReversedImExODE(equation), dt * SECOND))
    return dfi.from_step(lambda state, time, dt: ahead(state) if dt > 0 else back(state))


def noisy_state():
    """Rest, plus random waves in the geopotential at total wavenumbers 10 to 20."""
    total = grid.modal_mesh[1]
    waves = np.random.default_rng(0).standard_normal((1, *grid.modal_shape))
    waves = jax.numpy.asarray(20 * GEOPOTENTIAL * waves * grid.mask * (abs(total - 15) <= 5))
    return shallow_water.State(0 * waves, 0 * waves, waves)


def noise(model, state, dt=300):
    """The rms divergence over a 6 h forecast."""
    squares = []
    for n in range(72):
        state = model.forward(state, n * dt, dt)
        squares.append(np.sum(state.divergence**2))
    return np.sqrt(np.mean(squares))


if __name__ == "__main__":
    model, state = adapter(300), noisy_state()
    for filter in (
        dfi.windowed(300, span="6h", cutoff_period="6h"),
        dfi.dolph(300, span="3h", stop_period="3h"),
    ):
        result = dfi.initialize(model, state, filter)
        fall = noise(model, state) / noise(model, result.state)
        print(f"{filter!r}: the noise falls {fall:.1f} times")
