"""Running weighted sums of states, in double precision."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np

from dfi._core.compiling import compiled
from dfi._core.types import Array, State
from dfi._state.trees import Field, Path, leaf_at, with_values

kernel = partial(compiled, fastmath={"contract"}, no_cfunc_wrapper=True, _nrt=False)


@kernel
def _add(total: Array, weight: float, values: Array) -> int:
    """total += weight * values, counting in the same pass the values that are not finite."""
    count = 0
    for i in range(values.size):
        total[i] += weight * values[i]
        count += values[i] - values[i] != 0
    return count


@kernel
def _settle(total: Array, values: Array) -> None:
    for i in range(values.size):
        total[i] = values[i] if abs(total[i] - values[i]) < 3e-14 * abs(values[i]) else total[i]


@kernel
def _count_not_finite(values: Array) -> int:
    count = 0
    for i in range(values.size):
        count += values[i] - values[i] != 0
    return count


_NATIVE = (np.dtype(np.float64), np.dtype(np.float32))


def _reals(field: Field, values: Array) -> Array:
    """The values as one row of real numbers that the kernels take."""
    if field.dtype.kind == "c":
        return np.ascontiguousarray(values, dtype=np.complex128).ravel().view(np.float64)
    return values.ravel() if values.dtype in _NATIVE else values.astype(np.float64).ravel()


def is_finite(field: Field, state: State) -> bool:
    return not _count_not_finite(_reals(field, field.read(state)))


def add_to(
    state: State, fields: Sequence[Field], weight: float, values: Mapping[Path, Array]
) -> Any:
    """state + weight × values, in place where the state's arrays allow."""
    for field in fields:
        leaf, term = leaf_at(state, field.path), values[field.path]
        if type(leaf) is np.ndarray and leaf.dtype == field.dtype and leaf.flags.carray:
            _add(_reals(field, leaf), weight, _reals(field, term))
        else:
            state = with_values(state, {field.path: field.read(state) + weight * term})
    return state


class RunningSum:
    """Σ weight × state over the given fields, with no temporary arrays."""

    def __init__(self, fields: Sequence[Field]) -> None:
        self.values: dict[Path, Array] = {f.path: np.zeros(f.shape, f.dtype) for f in fields}
        self._rows = [(f, _reals(f, self.values[f.path])) for f in fields]

    def add(self, weight: float, state: State) -> bool:
        """Add a term, and say whether all of it was finite."""
        count = 0
        for field, total in self._rows:
            count += _add(total, weight, _reals(field, field.read(state)))
        return not count

    def settle(self, state: State) -> None:
        """Take a state's values where the sum is within round-off, so that a mask's 1 stays 1."""
        for field, total in self._rows:
            _settle(total, _reals(field, field.read(state)))
