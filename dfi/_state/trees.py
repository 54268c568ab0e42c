"""States as trees: finding, copying and replacing their leaves."""

from collections.abc import Callable, Collection, Hashable, Iterator, Mapping
from typing import Any, TypeAlias

import numpy as np
from numpy.lib.array_utils import byte_bounds

from dfi._core.types import Array, State
from dfi._state.containers import MAPPING, OBJECT, Parts, blank, filled, kind_of
from dfi._state.leaves import Leaf, Values, copy_leaf, is_a, is_field, like

Path: TypeAlias = tuple[Hashable, ...]


def parts_of(node: object) -> Parts | None:
    """None for a leaf."""
    kind = kind_of(node)
    return kind and kind.flatten(node)


def leaves(
    state: State, path: Path = (), above: tuple[int, ...] = ()
) -> Iterator[tuple[Path, Leaf]]:
    """Every leaf of a state, with the path to it. An object's link to its owner is not followed."""
    if id(state) in above:
        if kind_of(state) is not OBJECT:
            yield path, state
    elif (parts := parts_of(state)) is None:
        yield path, state
    else:
        for key, part in parts.items():
            yield from leaves(part, (*path, key), (*above, id(state)))


def map_leaves(function: Callable[[Path, Leaf], Leaf], state: State, later: State = None) -> State:
    """A state of the same structure, whose leaves are `function(path, leaf)`.

    Whatever else its containers hold, such as a Dataset's coordinates, comes from `later` if given.
    """
    old = dict(leaves(state))
    new = {path: function(path, leaf) for path, leaf in old.items()}
    _keep_views(old, new)
    return _built(state, later, new, (), {})


def _built(
    node: object, later: object, new: Mapping[Path, Leaf], path: Path, above: dict[int, object]
) -> Any:
    if path in new or (kind := kind_of(node)) is None:
        return new[path]
    if id(node) in above:
        return above[id(node)]
    twin = blank(node) if kind is OBJECT else None
    ours, theirs = kind.flatten(node), kind.flatten(later) if type(later) is type(node) else {}
    above = above | {id(node): twin}
    parts = {key: _built(ours[key], theirs.get(key), new, (*path, key), above) for key in ours}
    if kind is OBJECT:
        return filled(twin, parts)
    return kind.unflatten(later if theirs and theirs.keys() == ours.keys() else node, parts)


def _keep_views(old: Mapping[Path, Leaf], new: dict[Path, Leaf]) -> None:
    """A leaf that was a part of a larger one, such as a field inside its halo, stays so."""
    arrays = [path for path, leaf in old.items() if type(leaf) is type(new[path]) is np.ndarray]
    by_owner: dict[int, list[Path]] = {}
    for path in sorted(arrays, key=lambda path: -old[path].size):
        by_owner.setdefault(id(old[path] if old[path].base is None else old[path].base), []).append(
            path
        )
    for whole, *parts in by_owner.values():
        for part in parts:
            view = _same_part(old[part], old[whole], new[whole])
            if view is not None and np.array_equal(view, new[part], equal_nan=is_field(view)):
                new[part] = view


def _same_part(part: Array, whole: Array, other: Array) -> Array | None:
    (low, high), (start, end) = byte_bounds(part), byte_bounds(whole)
    is_inside = start <= low and high <= end and 0 < part.size < whole.size
    if not (is_inside and whole.flags.forc and whole.strides == other.strides):
        return None
    offset = part.ctypes.data - start
    return np.ndarray(part.shape, part.dtype, other.ravel("K"), offset, part.strides)


def leaf_at(state: State, path: Path) -> Leaf:
    for key in path:
        if type(state) is dict or (kind := kind_of(state)) is MAPPING:
            state = state[key]
        elif kind is not None and key in (parts := kind.flatten(state)):
            state = parts[key]
        else:  # another form with the same names or positions will do
            state = getattr(state, key) if isinstance(key, str) else state[key]
    return state


def is_in_object(state: State, path: Path) -> bool:
    """Whether a leaf is inside a plain object, which often holds only constants."""
    return any(kind_of(leaf_at(state, path[:n])) is OBJECT for n in range(1, len(path)))


def name_of(path: Path) -> str:
    """The name that users know a leaf by, such as `wind.u`."""
    return ".".join(map(str, path)) or "state"


def _owns_its_numbers(leaf: Leaf) -> bool:
    return type(leaf) is np.ndarray and leaf.base is None and not leaf.dtype.hasobject


def copy_state(state: State) -> State:
    """A state that shares no memory with `state`."""
    if type(state) is dict and all(map(_owns_its_numbers, state.values())):  # the usual, made quick
        return {key: leaf.copy(order="K") for key, leaf in state.items()}
    return map_leaves(lambda _, leaf: copy_leaf(leaf), state)


def with_values(state: State, values: Mapping[Path, Values]) -> State:
    """A new state like `state`, holding `values` where given and copies elsewhere."""
    return map_leaves(
        lambda path, leaf: like(leaf, values[path]) if path in values else copy_leaf(leaf), state
    )


def redated(state: State, later: State, kept: Collection[Path]) -> State:
    """The fields of `state`, not copied, among the counts, dates and labels of `later`."""
    theirs: dict[Path, Leaf] = dict(leaves(later))

    def leaf_then(path: Path, leaf: Leaf) -> Leaf:
        then: Leaf = theirs.get(path, leaf)
        if path in kept or is_field(then) != is_field(leaf):
            return leaf
        if not is_field(leaf):
            return copy_leaf(then)
        if not (is_a(leaf, "xarray", "DataArray") and is_a(then, "xarray", "DataArray")):
            return leaf
        coords = {name: then[name].variable.copy() for name in leaf.coords if name in then.coords}
        attrs = {key: then.attrs[key] for key in (leaf.attrs.keys() & then.attrs) - {"units"}}
        return leaf.assign_coords(coords).assign_attrs(attrs)

    return map_leaves(leaf_then, state, later)
