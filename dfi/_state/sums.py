"""Running weighted sums of states, in double precision where the library has it."""

from collections.abc import Mapping, Sequence
from functools import cached_property, partial
from typing import Any

import numpy as np

from dfi._core.compiling import compiled
from dfi._core.types import Array, State
from dfi._state.fields import Field
from dfi._state.leaves import Values, is_a, is_lazy, like, namespace, widened
from dfi._state.trees import Path, leaf_at, with_values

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
    values = field.own(state)
    if type(values) is np.ndarray:
        return not _count_not_finite(_reals(field, values))
    try:
        return bool(namespace(values).all(namespace(values).isfinite(values)))
    except (TypeError, RuntimeError):  # under jit or vmap there are no values yet
        return True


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
    """Σ weight × state over the given fields. NumPy's arrays need no temporary ones.

    Any other array is summed in its own library, so that devices, chunks and gradients work.
    """

    def __init__(self, fields: Sequence[Field]) -> None:
        self._fields = fields
        self._totals: dict[Path, Array] = {}
        self._rows: list[Array | None] = [None] * len(fields)
        self._foreign: dict[Path, _Departures] = {}

    def add(self, weight: float, state: State) -> bool:
        """Add a term, and say whether all of it is known to be finite."""
        count = 0
        for n, field in enumerate(self._fields):
            values = field.own(state)
            if type(values) is np.ndarray:
                if (row := self._rows[n]) is None:
                    self._totals[field.path] = np.zeros(field.shape, field.dtype)
                    row = self._rows[n] = _reals(field, self._totals[field.path])
                flat = (
                    values.ravel()
                    if values.dtype is row.dtype is field.dtype
                    else _reals(field, values)
                )
                count += _add(row, weight, flat)
            else:
                if field.path not in self._foreign:
                    self._foreign[field.path] = _Departures(values)
                self._foreign[field.path].add(float(weight), values)
                count += 1
        return not count

    @cached_property
    def values(self) -> dict[Path, Values]:
        """The sums, once the last term is in."""
        values = dict(self._totals)
        for path, departures in self._foreign.items():
            values[path] = (
                plus(departures.total(), values[path]) if path in values else departures.total()
            )
        return values


class _Departures:
    """A sum of departures from its first term, which keeps constants exact at any precision."""

    def __init__(self, first: Values) -> None:
        xp, first = namespace(first), widened(first)
        self._first = xp.where(xp.isfinite(first), first, 0)
        self._sum: Values = 0
        self._weight = 0.0

    def add(self, weight: float, values: Values) -> None:
        self._sum, self._weight = self._sum + weight * (values - self._first), self._weight + weight
        if is_lazy(self._sum):  # or its graph would hold the whole trajectory
            self._sum = self._sum.persist()

    def total(self) -> Values:
        return (1 if abs(self._weight - 1) < 1e-12 else self._weight) * self._first + self._sum


def plus(values: Values, other: Values) -> Values:
    """Of two libraries, NumPy gives way."""
    if is_a(values, "torch", "Tensor") != is_a(other, "torch", "Tensor"):
        tensor = values if is_a(values, "torch", "Tensor") else other
        values, other = (like(widened(tensor), x) for x in (values, other))
    total = values + other
    return np.asarray(total, order="C") if isinstance(total, np.ndarray | np.generic) else total


def settle(field: Field, total: Values, state: State) -> None:
    """Take a state's values where the sum is within round-off, so that a mask's 1 stays 1."""
    if type(total) is type(field.own(state)) is np.ndarray:
        _settle(_reals(field, total), _reals(field, field.read(state)))
