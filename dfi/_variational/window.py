"""The gradient of a cost that is spread over a window of model steps."""

import math
from collections.abc import Sequence
from typing import Any, Protocol

import numpy as np

from dfi._core.errors import InputError
from dfi._core.types import State
from dfi._model.protocols import HasAdjoint, returned
from dfi._schemes.plan import Leg
from dfi._schemes.stepping import Stepper
from dfi._state.fields import combine
from dfi._state.trees import copy_state


class Term(Protocol):
    """A part of the cost, for one pass forward and one back."""

    def observe(self, level: int, state: State) -> None: ...

    def value(self) -> float:
        """Called once, after the last level has been observed."""

    def force(self, level: int, gradient: State) -> Any:
        """The gradient, plus this term's derivative by the state at this level."""


class Window:
    """Forward steps from `time`. The adjoint keeps 2√steps states, and recomputes the rest."""

    def __init__(self, model: Any, time: float, dt: float, steps: int, diabatic: bool) -> None:
        self.model, self.leg = model, Leg("analysis", time, dt, steps, diabatic)
        self.steps_taken = 0

    def check_adjoint(self) -> None:
        if not isinstance(self.model, HasAdjoint):
            raise InputError(
                "The model has no adjoint, which a gradient needs. Give it a "
                "method adjoint(state, gradient, time, dt, *, diabatic), or filter the analysis "
                "afterwards instead."
            )

    def observe(self, state: State, terms: Sequence[Any], keep_every: int = 0) -> list[Any]:
        """Show each level to the terms, and return copies of some as checkpoints."""
        stepper, checkpoints = Stepper(self.model, state), []
        stepper.state = copy_state(state)
        for level in stepper.levels(self.leg, "the assimilation window"):
            for term in terms:
                term.observe(level, stepper.state)
            if keep_every and level % keep_every == 0 and level < self.leg.steps:
                checkpoints.append(copy_state(stepper.state))
        stepper.check(self.leg.steps)
        self.steps_taken += self.leg.steps
        return checkpoints

    def value_and_gradient(self, state: State, terms: Sequence[Term]) -> tuple[float, Any]:
        self.check_adjoint()
        model, leg = self.model, self.leg
        stride = math.isqrt(leg.steps - 1) + 1
        checkpoints = self.observe(state, terms, stride)
        value, gradient = sum(term.value() for term in terms), combine(np.zeros_like, state)
        states: list[Any] = []
        for level in range(leg.steps, -1, -1):
            for term in terms:
                gradient = term.force(level, gradient)
            if level:
                states = states or self._replay(
                    checkpoints.pop(), (level - 1) // stride * stride, level
                )
                time = leg.start + (level - 1) * leg.dt
                result = model.adjoint(states.pop(), gradient, time, leg.dt, diabatic=leg.physics)
                gradient = returned(result, gradient)
        self.steps_taken += leg.steps
        return value, gradient

    def _replay(self, state: State, first: int, stop: int) -> list[Any]:
        """The states from level `first` up to `stop`."""
        leg, states = self.leg, [state]
        for level in range(first, stop - 1):
            state, time = copy_state(state), leg.start + level * leg.dt
            state = returned(self.model.forward(state, time, leg.dt, diabatic=leg.physics), state)
            states.append(state)
        self.steps_taken += len(states) - 1
        return states
