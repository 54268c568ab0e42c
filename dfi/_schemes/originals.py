"""Keeping the caller's state safe from a model that steps in the very same arrays."""

import numpy as np

from dfi._core.errors import InputError
from dfi._core.types import Array, State
from dfi._state.leaves import copy_leaf, memory_of
from dfi._state.trees import Path, copy_state, leaf_at, leaves, map_leaves, name_of

_SAMPLES = 1000


class Original:
    """A state as the caller gave it.

    Compiled code often owns its arrays, and the caller hands those in. A copy for every model would
    cost a whole state of memory, so the first step shows whether one is needed: the state that
    went into it is then still whole. A state that the first leg does not start from is `copied`.
    """

    def __init__(self, given: State, *, copied: bool = False) -> None:
        self.state, self._is_copy = copy_state(given) if copied else given, copied
        arrays = {path: memory_of(leaf) for path, leaf in leaves(given)}
        self._watched = {path: (a, _sample(a)) for path, a in arrays.items() if a is not None}
        self._lent: dict[Path, Array] = {}

    def see_first_step(self, before: State, after: State) -> None:
        watched, self._watched = self._watched, {}
        returned = [a for _, leaf in leaves(after) if (a := memory_of(leaf)) is not None]
        owners = {id(_owner(a)) for a in returned}
        for path, (array, sample) in watched.items():
            is_changed = _sample(array) != sample
            if is_changed or id(_owner(array)) in owners:
                self._lent[path] = array
                start = memory_of(leaf_at(self.state if self._is_copy else before, path))
                if start is None or _sample(start) != sample:
                    raise InputError(
                        f"The model has changed {name_of(path)!r} in the state that you gave, "
                        "which is its own memory. Give a copy."
                    )
        if self._lent and not self._is_copy:
            self.state = map_leaves(
                lambda path, leaf: copy_leaf(leaf_at(before, path)) if path in self._lent else leaf,
                self.state,
            )

    def put_in_model(self, state: State) -> None:
        """Write a state to the arrays that are the model's own, in case it reads only those."""
        for path, array in self._lent.items():
            np.copyto(array, leaf_at(state, path), casting="unsafe")

    def restore(self) -> None:
        self.put_in_model(self.state)


def _sample(array: Array) -> bytes:
    return array.flat[:: array.size // _SAMPLES | 1].tobytes()


def _owner(array: object) -> object:
    while (base := getattr(array, "base", None)) is not None:
        array = base
    return array
