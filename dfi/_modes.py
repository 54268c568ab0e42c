"""Nonlinear normal-mode initialization (Machenhauer 1977), for a model that offers its modes."""

from typing import Any

import numpy as np

from dfi._core.errors import ConvergenceError, InputError
from dfi._core.types import Array, State
from dfi._model.protocols import HasNormalModes


def modes_of(model: object, state: State) -> Any:
    if not isinstance(model, HasNormalModes):
        raise InputError(
            "The model has no normal modes. Give it the methods normal_modes(state) "
            "and tendency(state), or use a filter, which needs neither."
        )
    return model.normal_modes(state)


def balance(model: Any, state: State, iterations: int, tolerance: float) -> tuple[State, int]:
    """Keep the slow coefficients, and repeat c ← c - (dc/dt) / (iω) for the fast ones."""
    modes = modes_of(model, state)
    fast, coefficients = modes.frequencies != 0, modes.project(state)
    round_off = 1e-11 * (np.linalg.norm(coefficients) + 1)
    sizes: list[float] = []
    for iteration in range(iterations + 1):
        state = modes.state(coefficients)
        rates = modes.project(model.tendency(state), is_tendency=True)
        correction = rates[fast] / (1j * modes.frequencies[fast])
        sizes.append(float(np.linalg.norm(correction)))
        if sizes[-1] <= max(tolerance * sizes[0], round_off):
            return state, iteration
        if not sizes[-1] < 100 * min(sizes):
            break
        coefficients[fast] -= correction
    raise ConvergenceError(
        f"Machenhauer's iteration did not converge: in {iteration} iterations the fast tendency "
        f"fell to {min(sizes) / sizes[0]:.2g} of its start at best, not {tolerance:g}. It diverges "
        "for strong flows: use a filter, or allow more iterations or a looser tolerance."
    )


def normal_mode_initialize(
    model: Any, state: State, *, iterations: int = 50, tolerance: float = 1e-3
) -> Any:
    """A new state with the slow modes of `state`, whose fast modes do not change at first.

    The iteration stops when the fast modes' tendency has fallen by the factor `tolerance`.
    """
    if iterations < 1 or not 0 < tolerance < 1:
        raise InputError("iterations must be 1 or more, and tolerance between 0 and 1.")
    return balance(model, state, iterations, tolerance)[0]


def mode_energies(model: object, state: State) -> tuple[Array, Array]:
    """The frequency and the energy of every mode."""
    modes = modes_of(model, state)
    return modes.frequencies.ravel(), np.abs(modes.project(state).ravel()) ** 2 / 2


def split_energy(model: object, state: State) -> tuple[float, float]:
    """The energy in the slow modes and in the fast modes of a state."""
    frequency, energy = mode_energies(model, state)
    return float(energy[frequency == 0].sum()), float(energy[frequency != 0].sum())
