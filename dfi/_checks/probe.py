"""Short runs of a model, as plain vectors that can be compared."""

from typing import Any

import numpy as np

from dfi._core.errors import BlowUpError
from dfi._core.types import Array, State
from dfi._model.protocols import begin_leg
from dfi._schemes.plan import Leg
from dfi._schemes.stepping import Stepper
from dfi._state.trees import Field, copy_state, with_values

_PERTURBATIONS = 6


class Probe:
    """Runs legs from one state. Each field is measured in units of how much it varies."""

    def __init__(
        self, model: Any, state: State, fields: list[Field], time: float, dt: float, steps: int
    ) -> None:
        self.model, self.state, self.time, self.dt, self.steps = model, state, time, dt, steps
        self._fields = fields
        self._scales = [1.0] * len(self._fields)
        self.precision = max(
            float(np.finfo(np.result_type(f.read(state), np.float32)).eps) for f in self._fields
        )

    def set_scales(self, *later: Any) -> None:
        """Scale each field by its spread, or by its change up to a `later` state if larger."""
        for number, field in enumerate(self._fields):
            start, *ends = (np.ma.masked_invalid(field.doubles(s)) for s in (self.state, *later))
            if start.count():
                size = max(start.std(), *(np.sqrt(np.mean(abs(e - start) ** 2)) for e in ends))
                self._scales[number] = float(max(size, 1e-3 * abs(start).max())) or 1.0

    def vector(self, state: State) -> Array:
        parts = [
            f.doubles(state).ravel() / s for f, s in zip(self._fields, self._scales, strict=True)
        ]
        return np.nan_to_num(np.concatenate(parts), nan=0, posinf=0, neginf=0)

    def run(
        self,
        direction: float = 1,
        *,
        steps: int | None = None,
        physics: bool = False,
        start: tuple[Any, float] | None = None,
        model: Any = None,
    ) -> Any:
        """The end of a leg whose step is `direction` × dt, from a `start` state and time."""
        state, time = start or (self.state, self.time)
        stepper = Stepper(model or self.model, state)
        stepper.state = copy_state(state)
        leg = Leg("analysis", time, direction * self.dt, steps or self.steps, physics)
        for level in stepper.levels(leg, f"a {leg.direction} leg"):
            stepper.check(level)
        return copy_state(stepper.state)

    def distance(self, state: State, other: State) -> float:
        return float(np.linalg.norm(self.vector(state) - self.vector(other)))

    def differ(self, state: State, other: State) -> bool:
        """Whether by more than round-off, which a threaded sum may well change."""
        size = float(np.linalg.norm(self.vector(state)))
        return self.distance(state, other) > 30 * self.precision * size

    def one_sidedness(self, fraction: float) -> float:
        """|F + B| / |F - B|, for the changes F and B in one short step forward and backward.

        For reversible equations it vanishes with the step.
        """
        start = self.run(steps=1), self.time + self.dt  # with any diagnosed fields up to date
        x = self.vector(begin_leg(self.model, copy_state(start[0]), start[1]))
        F, B = (self.vector(self.run(d, steps=1, start=start)) - x for d in (fraction, -fraction))
        round_off = 10 * self.precision * np.linalg.norm(x)
        excess = max(np.linalg.norm(F + B) - round_off, 0)
        return float(excess and excess / max(np.linalg.norm(F - B), excess))

    def nudged(self, size: float, random: np.random.Generator) -> Any:
        values = {
            f.path: f.doubles(self.state) + size * s * random.choice([-1, 1], f.shape)
            for f, s in zip(self._fields, self._scales, strict=True)
        }
        return with_values(self.state, values)

    def growth(self, direction: int) -> Array:
        """The rms size of small random perturbations after each quarter of a leg, from 1."""
        size, random = self.precision ** (1 / 3), np.random.default_rng(0)
        lengths = [max(self.steps * quarter // 4, 1) for quarter in (1, 2, 3, 4)]
        squares = np.zeros(4)
        try:
            references = [self.run(direction, steps=n) for n in lengths]
            for _ in range(_PERTURBATIONS):
                nudged = self.nudged(size, random)
                ends = [self.run(direction, steps=n, start=(nudged, self.time)) for n in lengths]
                apart = list(map(self.distance, ends, references))
                squares += (np.array(apart) / self.distance(nudged, self.state)) ** 2
        except BlowUpError:
            return np.array([1, 1, np.inf, np.inf])
        return np.sqrt(squares / _PERTURBATIONS)
