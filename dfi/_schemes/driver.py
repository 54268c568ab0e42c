"""The one driver: it runs any list of legs, and sums the states as they pass."""

from collections.abc import Sequence

import numpy as np

from dfi._core.types import State
from dfi._model.protocols import AddsIncrements, Diagnoses, returned
from dfi._schemes.plan import Leg
from dfi._schemes.policies import Policies
from dfi._schemes.scales import Scales
from dfi._schemes.stepping import Stepper
from dfi._state.fields import starts_as_integer
from dfi._state.leaves import Leaf, Values, copy_leaf, is_field, like, namespace
from dfi._state.sums import RunningSum, plus, settle
from dfi._state.trees import Path, copy_state, leaf_at, map_leaves, redated, with_values


class Filtered(RunningSum):
    """One filter's sum, and what it takes at mid-window instead."""

    def __init__(self, policies: Policies) -> None:
        super().__init__(policies.filtered)
        self.middle: dict[Path, Leaf] = {}
        self.dated: State = None  # a state with that moment's clocks, unless it is the analysis's


class Driver:
    """Runs legs from the stepper's analysis, which is valid at `time`, or from its background."""

    def __init__(self, stepper: Stepper, policies: Policies, time: float) -> None:
        self._stepper, self._policies, self._time = stepper, policies, time
        self._given = stepper.analysis  # whichever of the two the legs started from

    def run(
        self, legs: Sequence[Leg], first_number: int = 1, scales: Scales | None = None
    ) -> list[Filtered]:
        """The sum of each filter that the legs carry; or one sum, if they are those of `scales`."""
        stepper = self._stepper
        sums: list[Filtered] = []
        for number, leg in enumerate(legs, first_number):
            increment = None if leg.increments is None else self._increment(sums.pop())
            if leg.origin != "previous":
                stepper.state = None  # let go of one working state before making the next
                if leg.origin == "filtered":
                    self._join(sums, scales)
                stepper.go_on_from(self._start(leg, sums))
            sums = sums or [Filtered(self._policies) for _ in leg.weights]
            self._run_leg(leg, f"leg {number} ({leg.direction})", sums, increment)
        stepper.state = None
        self._join(sums, scales)
        return sums

    def _join(self, sums: list[Filtered], scales: Scales | None) -> None:
        if scales and scales.cuts:
            values = [total.values for total in sums]
            sums[0].values = scales.join(values, self._policies.filtered, self._given.state)
            del sums[1:]

    def _start(self, leg: Leg, sums: list[Filtered]) -> State:
        if leg.origin == "filtered":
            return self.state_from(sums.pop(), leg.start, self._given.state)
        stepper = self._stepper
        self._given = stepper.analysis if leg.origin == "analysis" else stepper.background
        return copy_state(self._given.state)

    def _run_leg(
        self, leg: Leg, label: str, sums: list[Filtered], increment: dict[Path, Values] | None
    ) -> None:
        stepper, centres = self._stepper, set(leg.centres)
        terms = list(zip(sums, (weights.tolist() for weights in leg.weights), strict=False))
        sums_see_all = len(self._policies.filtered) == len(stepper.fields)
        for level in stepper.levels(leg, label):
            if increment is not None and leg.increments is not None:
                self._add_increment(float(leg.increments[level]), increment)
            known_finite = False  # a sum checks the values as it reads them, at no cost
            for total, weights in terms:
                if weight := weights[level]:
                    known_finite = total.add(weight, stepper.state) and sums_see_all
            if not known_finite:
                stepper.check(level)
            if level in centres:
                for total, centre in zip(sums, leg.centres, strict=False):
                    if level == centre:
                        self._note_the_middle(total, leg, level)
        for path in self._policies.integers:
            if is_field(leaf_at(stepper.state, path)):
                raise starts_as_integer(path)

    def _note_the_middle(self, total: Filtered, leg: Leg, level: int) -> None:
        state, policies = self._stepper.state, self._policies
        total.middle = {path: copy_state(leaf_at(state, path)) for path in policies.middle}
        given = (self._given if leg.increments is None else self._stepper.analysis).state
        if abs(leg.start + level * leg.dt - self._time) > abs(leg.dt) / 2:
            total.dated = redated(given, state, policies.kept)

    def _increment(self, background: Filtered) -> dict[Path, Values]:
        increment = {}
        for field in self._policies.filtered:
            values = plus(field.own(self._stepper.analysis.state), -background.values[field.path])
            xp = namespace(values)
            increment[field.path] = xp.where(xp.isfinite(values), values, 0)
        return increment

    def _add_increment(self, share: float, increment: dict[Path, Values]) -> None:
        stepper, state = self._stepper, self._stepper.state
        part = {path: share * values for path, values in increment.items()}
        if isinstance(stepper.model, AddsIncrements):
            rest = {f.path: np.zeros(f.shape) for f in stepper.fields if f.path not in part}
            added = stepper.model.add_increment(state, with_values(state, part | rest))
            stepper.state = returned(added, state)
        else:
            sums = {f.path: plus(f.own(state), part[f.path]) for f in self._policies.filtered}
            stepper.go_on_from(with_values(state, sums))

    def state_from(self, total: Filtered, time: float, given: State) -> State:
        """A sum as a state like `given`, with every policy applied. The sum is used up."""
        values, model = total.values, self._stepper.model
        for field in self._policies.filtered:
            sum, xp = values[field.path], namespace(values[field.path])
            settle(field, sum, given)
            if clip := self._policies.clips.get(field.path):
                sum = xp.clip(sum, -np.inf if clip.min is None else clip.min, clip.max)
            if field.path in self._stepper.missing:
                start = like(sum, field.own(given))
                sum = xp.where(xp.isfinite(start), sum, start)
            values[field.path] = sum

        def leaf_of_result(path: Path, leaf: Leaf) -> Leaf:
            if path in values:
                return like(leaf, values[path])
            return total.middle[path] if path in total.middle else copy_leaf(leaf)

        state = map_leaves(leaf_of_result, given if total.dated is None else total.dated)
        if isinstance(model, Diagnoses):
            state = returned(model.diagnose(state, time), state)
            for field in self._stepper.fields:
                field.own(state)  # it must return the whole state, and not just its diagnostics
        return state
