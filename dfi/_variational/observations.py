"""Observations for a twin experiment: noisy samples of a true run, and their term in the cost."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from dfi._core.types import Array, State
from dfi._state.fields import Field
from dfi._state.sums import add_to


@dataclass(frozen=True)
class Sample:
    """Of one field at one level."""

    field: Field
    places: Array  # flat indices
    values: Array
    error: float


class Observations:
    """Shown the levels of the true run, it draws `count` points of each field at some of them."""

    def __init__(self, errors: Mapping[Field, float], every: int, count: int, seed: int) -> None:
        self._errors, self._every, self._count = errors, every, count
        self._random = np.random.default_rng(seed)
        self.samples: dict[int, list[Sample]] = {}

    def observe(self, level: int, truth: State) -> None:
        for field, error in self._errors.items() if level % self._every == 0 else ():
            values = field.read(truth).ravel()
            places = self._random.choice(values.size, min(self._count, values.size), replace=False)
            noisy = values[places] + error * self._random.standard_normal(places.size)
            self.samples.setdefault(level, []).append(Sample(field, places, noisy, error))


class Misfit:
    """J_o = ½ Σ ((x - y) / σ)²"""

    def __init__(self, observations: Observations) -> None:
        self._samples = observations.samples
        self._departures: dict[int, list[Array]] = {}

    def observe(self, level: int, state: State) -> None:
        self._departures[level] = [
            (s.field.read(state).ravel()[s.places] - s.values) / s.error
            for s in self._samples.get(level, ())
        ]

    def _all(self) -> Array:
        return np.concatenate([d for level in self._departures.values() for d in level])

    def value(self) -> float:
        return float(np.sum(self._all() ** 2) / 2)

    def rms(self) -> float:
        return float(np.sqrt(np.mean(self._all() ** 2)))

    def force(self, level: int, gradient: State) -> Any:
        for s, departure in zip(self._samples.get(level, ()), self._departures[level], strict=True):
            forcing = np.zeros(s.field.shape)
            forcing.flat[s.places] = departure
            gradient = add_to(gradient, [s.field], 1 / s.error, {s.field.path: forcing})
        return gradient
