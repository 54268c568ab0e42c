"""Models from plain functions."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import numpy as np

from dfi._core.errors import InputError, unknown
from dfi._core.types import Array, State
from dfi._model.protocols import returned
from dfi._state.trees import (
    Field,
    Path,
    fields_of,
    is_field,
    leaf_at,
    leaves,
    name_of,
    starts_as_integer,
    with_values,
)

Step = Callable[[Any, float, float], Any]
Tendency = Callable[[Any, float], Any]


class FunctionModel:
    """A model made of two signed step functions. Optional methods can be set as attributes."""

    def __init__(self, adiabatic: Step, diabatic: Step) -> None:
        self._adiabatic, self._diabatic = adiabatic, diabatic

    def forward(self, state: State, time: float, dt: float, *, diabatic: bool = False) -> Any:
        return returned((self._diabatic if diabatic else self._adiabatic)(state, time, dt), state)

    def backward(self, state: State, time: float, dt: float) -> Any:
        return returned(self._adiabatic(state, time, -dt), state)


def from_step(step: Step, physics: Step | None = None) -> Any:
    """A model from `step(state, time, dt)`, where dt is negative for a backward step.

    `physics(state, time, dt)` follows each diabatic step. Both may work in place.
    """

    return FunctionModel(step, partial(_with_physics, step, physics) if physics else step)


def from_tendency(tendency: Tendency, physics: Tendency | None = None) -> Any:
    """A model from `tendency(state, time)`, stepped by the classical Runge-Kutta method.

    It returns the rate of change of every real or complex field, in the structure of the state;
    one number will do for a whole field. `physics(state, time)` is added in diabatic steps, and
    may leave out the fields that it does not change.
    """
    return FunctionModel(
        partial(_runge_kutta, tendency, None), partial(_runge_kutta, tendency, physics)
    )


def _with_physics(step: Step, physics: Step, state: State, time: float, dt: float) -> Any:
    state = returned(step(state, time, dt), state)
    return returned(physics(state, time, dt), state)


def _runge_kutta(
    tendency: Tendency, physics: Tendency | None, state: State, time: float, dt: float
) -> Any:
    fields = {field.path: field for field in fields_of(state)}
    start = {path: field.read(state) for path, field in fields.items()}
    total, stage = start, state
    for offset, share, reach in (0, 1, 0.5), (0.5, 2, 0.5), (0.5, 2, 1), (1, 1, 0):
        # Each rate is used up before the next call, so a tendency may reuse its arrays.
        rates = _rates("tendency", tendency(stage, time + offset * dt), state, fields)
        if lacking := [field.name for path, field in fields.items() if path not in rates]:
            raise InputError(
                f"The tendency returned no rate for {lacking[0]!r}. Return one for every field, "
                "in the structure of the state: 0 if it never changes."
            )
        if physics:
            extra = _rates("physics", physics(stage, time + offset * dt), state, fields)
            rates |= {path: rates[path] + rate for path, rate in extra.items()}
        total = {path: total[path] + share * dt / 6 * rates[path] for path in fields}
        if reach:
            stage = with_values(state, {p: start[p] + reach * dt * rates[p] for p in fields})
    return with_values(state, total)


def _rates(source: str, given: Any, state: State, fields: dict[Path, Field]) -> dict[Path, Array]:
    """The rates that a user's function returned, by field."""
    if given is None:
        raise InputError(f"The {source} returned nothing. Return the rates of change.")
    rates, known = {}, dict(leaves(state))
    for path in known:
        try:
            rate = leaf_at(given, path)
        except (LookupError, AttributeError, TypeError):
            continue
        if path in fields:
            rates[path] = fields[path].values_of(rate, or_number=True)
        elif is_field(rate) and np.any(rate):
            raise starts_as_integer(path)
    if isinstance(given, Mapping):  # where a misspelt name would pass for one left out
        for path, _ in leaves(given):
            if not any(path[:length] in known for length in range(len(path) + 1)):
                raise InputError(
                    unknown(f"field in the {source}", name_of(path), map(name_of, known))
                )
    elif not rates:
        raise InputError(f"The {source} must return its rates in the structure of the state.")
    return rates
