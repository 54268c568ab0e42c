"""The one driver: it runs any list of legs, and sums the states as they pass."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from dfi._core.types import Array, State
from dfi._model.protocols import Diagnoses, returned
from dfi._schemes.plan import Leg
from dfi._schemes.policies import Policies
from dfi._schemes.stepping import Stepper
from dfi._state.sums import RunningSum
from dfi._state.trees import (
    Path,
    copy_leaf,
    copy_state,
    is_field,
    leaf_at,
    like,
    map_leaves,
    starts_as_integer,
    with_values,
)


class Filtered(RunningSum):
    """One filter's sum, and the leaves that it takes at mid-window instead."""

    def __init__(self, policies: Policies) -> None:
        super().__init__(policies.filtered)
        self.middle: dict[Path, Any] = {}


class Driver:
    """Runs legs from an analysis, and perhaps a background, without changing either."""

    def __init__(
        self, stepper: Stepper, policies: Policies, analysis: State, background: State
    ) -> None:
        self._stepper, self._policies = stepper, policies
        self._analysis, self._background = analysis, background
        self._given = analysis  # whichever of the two the legs started from

    def run(self, legs: Sequence[Leg], first_number: int = 1) -> list[Filtered]:
        """The sum of each filter that the legs carry."""
        stepper = self._stepper
        sums: list[Filtered] = []
        for number, leg in enumerate(legs, first_number):
            increment = None
            if leg.increments is not None:
                increment = self._increment(sums.pop())
            if leg.origin != "previous":
                stepper.state = None  # let go of one working state before making the next
                stepper.state = self._start(leg, sums)
            sums = sums or [Filtered(self._policies) for _ in leg.weights]
            self._run_leg(leg, f"leg {number} ({leg.direction})", sums, increment)
        stepper.state = None
        return sums

    def _start(self, leg: Leg, sums: list[Filtered]) -> Any:
        if leg.origin == "filtered":
            return self.state_from(sums.pop(), leg.start, self._given)
        self._given = self._analysis if leg.origin == "analysis" else self._background
        return copy_state(self._given)

    def _run_leg(
        self, leg: Leg, label: str, sums: list[Filtered], increment: dict[Path, Array] | None
    ) -> None:
        stepper, middle = self._stepper, self._policies.middle
        terms = list(zip(sums, leg.weights, strict=False))
        sums_see_all = len(self._policies.filtered) == len(stepper.fields)
        for level in stepper.levels(leg, label):
            if increment is not None and leg.increments is not None:
                self._add_increment(leg.increments[level], increment)
            known_finite = False  # a sum checks the values as it reads them, at no cost
            for total, weights in terms:
                if weight := weights[level]:
                    known_finite = total.add(weight, stepper.state) and sums_see_all
            if not known_finite:
                stepper.check(level)
            if middle:
                for total, centre in zip(sums, leg.centres, strict=False):
                    if level == centre:
                        total.middle = {p: copy_leaf(leaf_at(stepper.state, p)) for p in middle}
        self._check_integers()

    def _increment(self, background: Filtered) -> dict[Path, Array]:
        for field in self._policies.filtered:
            values = background.values[field.path]
            np.subtract(field.read(self._analysis), values, out=values)
            values[~np.isfinite(values)] = 0
        return background.values

    def _add_increment(self, share: float, increment: dict[Path, Array]) -> None:
        state = self._stepper.state
        self._stepper.state = with_values(
            state,
            {f.path: f.read(state) + share * increment[f.path] for f in self._policies.filtered},
        )

    def _check_integers(self) -> None:
        for path in self._policies.integers:
            if is_field(leaf_at(self._stepper.state, path)):
                raise starts_as_integer(path)

    def state_from(self, total: Filtered, time: float, given: Any) -> Any:
        """A sum as a state like `given`, with every policy applied. The sum is used up."""
        total.settle(given)
        for path, clip in self._policies.clips.items():
            low = -np.inf if clip.min is None else clip.min
            np.clip(total.values[path], low, clip.max, out=total.values[path])
        for field in self._policies.filtered:
            if (missing := self._stepper.missing.get(field.path)) is not None:
                np.copyto(total.values[field.path], field.read(given), where=missing)

        def leaf_of_result(path: Path, leaf: Any) -> Any:
            if path in total.values:
                return like(leaf, total.values[path])
            return total.middle[path] if path in total.middle else copy_leaf(leaf)

        state = map_leaves(leaf_of_result, given)
        model = self._stepper.model
        if isinstance(model, Diagnoses):
            state = returned(model.diagnose(state, time), state)
            for field in self._stepper.fields:
                field.read(state)  # it must return the whole state, and not just its diagnostics
        return state
