"""States as trees: finding, copying and replacing their leaves."""

import copy
import dataclasses
import sys
from collections.abc import Callable, Hashable, Iterator, Mapping
from types import SimpleNamespace
from typing import Any, TypeAlias

import numpy as np

from dfi._core.errors import InputError
from dfi._core.types import Array, State

Path: TypeAlias = tuple[Hashable, ...]


def is_xarray(node: object, *kinds: str) -> bool:
    """Whether `node` is one of these xarray classes, without paying to import xarray."""
    xarray = sys.modules.get("xarray")
    return xarray is not None and any(isinstance(node, getattr(xarray, k)) for k in kinds)


def keys_of(node: Any) -> list[Hashable] | None:
    """The keys of a branch, or None for a leaf."""
    if isinstance(node, np.ndarray):
        return None
    if isinstance(node, Mapping):
        return list(node)
    if isinstance(node, tuple) and hasattr(node, "_fields"):
        return list(node._fields)
    if isinstance(node, list | tuple):
        return list(range(len(node)))
    if isinstance(node, SimpleNamespace):
        return list(vars(node))
    if dataclasses.is_dataclass(node) and not isinstance(node, type):
        return [field.name for field in dataclasses.fields(node) if hasattr(node, field.name)]
    return None


def _child(node: Any, key: Any) -> Any:
    if type(node) is dict or isinstance(key, int) or isinstance(node, Mapping):
        return node[key]
    return getattr(node, key)


def _rebuilt(node: Any, children: dict[Any, Any]) -> Any:
    """A branch of the same type as `node`, with other children."""
    if is_xarray(node, "Dataset"):
        bare = node.drop_vars(list(children)).copy(deep=True)
        return bare.assign({name: child.variable for name, child in children.items()})
    if is_xarray(node, "DataTree"):
        raise InputError("A DataTree cannot be a state. Use a dict of its Datasets.")
    if isinstance(node, dict):
        twin = copy.copy(node)
        twin.update(children)
        return twin
    if isinstance(node, Mapping):
        return type(node)(children)  # type: ignore[call-arg]
    if isinstance(node, tuple) and hasattr(node, "_make"):
        return node._make(children.values())
    if isinstance(node, list | tuple):
        return type(node)(children.values())
    twin = copy.copy(node)
    for name, child in children.items():
        object.__setattr__(twin, name, child)  # also for frozen dataclasses
    return twin


def leaves(state: State, path: Path = ()) -> Iterator[tuple[Path, Any]]:
    """Every leaf of a state, with the path to it."""
    keys = keys_of(state)
    if keys is None:
        yield path, state
    for key in keys or ():
        yield from leaves(_child(state, key), (*path, key))


def map_leaves(function: Callable[[Path, Any], Any], state: State, path: Path = ()) -> Any:
    """A state of the same structure, whose leaves are `function(path, leaf)`."""
    keys = keys_of(state)
    if keys is None:
        return function(path, state)
    return _rebuilt(state, {k: map_leaves(function, _child(state, k), (*path, k)) for k in keys})


def leaf_at(state: State, path: Path) -> Any:
    for key in path:
        state = _child(state, key)
    return state


def name_of(path: Path) -> str:
    """The name that users know a leaf by, such as `wind.u`."""
    return ".".join(map(str, path)) or "state"


def copy_leaf(leaf: Any) -> Any:
    if type(leaf) is np.ndarray and leaf.dtype != object:
        return leaf.copy(order="K")
    try:
        return copy.deepcopy(leaf)
    except (TypeError, copy.Error):  # an open file or a lock can only be shared
        return leaf


def copy_state(state: State) -> Any:
    """A state that shares no memory with `state`."""
    return map_leaves(lambda _, leaf: copy_leaf(leaf), state)


def is_field(leaf: Any) -> bool:
    """Whether a leaf is real or complex, and so can be filtered."""
    if isinstance(leaf, float | complex):
        return True
    dtype = getattr(leaf, "dtype", None)
    # NumPy files JAX's bfloat16 under no kind of number.
    return getattr(dtype, "kind", "") in ("f", "c") or str(dtype) == "bfloat16"


class Field:
    """A real or complex leaf of a state: where it is, and how it turns into an array and back."""

    def __init__(self, path: Path, leaf: Any) -> None:
        self.path, self.name = path, name_of(path)
        self.shape: tuple[int, ...] = np.shape(leaf)
        self.dtype = np.dtype(np.complex128 if np.iscomplexobj(leaf) else np.float64)
        self._dims = getattr(leaf, "dims", None)

    def read(self, state: State) -> Array:
        """This field's values in `state`, not copied where possible. Masked values are NaN."""
        try:
            leaf = leaf_at(state, self.path)
        except (LookupError, AttributeError, TypeError) as error:
            raise InputError(
                f"A state has no field {self.name!r}. Every state, whether given or returned "
                "by the model, must have the structure of the first."
            ) from error
        return self.values_of(leaf)

    def values_of(self, leaf: Any, *, or_number: bool = False) -> Array:
        if type(leaf) is not np.ndarray:
            if self._dims and set(getattr(leaf, "dims", ())) == set(self._dims):
                leaf = leaf.transpose(*self._dims)
            if isinstance(leaf, np.ma.MaskedArray):
                leaf = leaf.filled(np.nan)
            leaf = np.asarray(leaf)
        if leaf.shape != self.shape and (leaf.shape or not or_number):
            raise InputError(
                f"Field {self.name!r} has shape {leaf.shape} in one state and {self.shape} in "
                "the first. A field must keep its shape."
            )
        if leaf.dtype.kind == "c" != self.dtype.kind:
            raise InputError(
                f"Field {self.name!r} starts real and turns complex. Start it as a complex value."
            )
        return leaf  # type: ignore[no-any-return]

    def check_labels(self, state: State, other: State) -> None:
        """Refuse two states whose values, which are combined by position, are of other places."""
        ours, theirs = (getattr(leaf_at(s, self.path), "indexes", {}) for s in (state, other))
        for name in set(ours) & set(theirs):
            if len(ours[name]) > 1 and not ours[name].equals(theirs[name]):
                raise InputError(
                    f"The background's {self.name!r} is on other values of {name!r} than the "
                    "state's. Put it on the same ones, as with background.reindex_like(state)."
                )

    def doubles(self, state: State) -> Array:
        """A copy of this field's values, in double precision."""
        return np.array(self.read(state), dtype=self.dtype, order="C")


def fields_of(state: State) -> list[Field]:
    """The real and complex leaves of a state."""
    fields = [Field(path, leaf) for path, leaf in leaves(state) if is_field(leaf)]
    if not fields:
        raise InputError(
            f"The state ({type(state).__name__}) holds no real or complex values to filter. Use "
            "floats, not integers; and keep them in arrays, dicts, lists, tuples, dataclasses or "
            "xarray objects, since other objects are not looked into."
        )
    return fields


def starts_as_integer(path: Path) -> InputError:
    return InputError(
        f"Field {name_of(path)!r} starts as an integer, which is not filtered, but the model "
        "makes it real. Start it as a float, such as 1.0 for 1."
    )


def like(leaf: Any, values: Array) -> Any:
    """`values` with the type, dtype, memory order and labels of `leaf`."""
    if is_xarray(leaf, "DataArray", "Variable"):
        return leaf.copy(data=like(leaf.values, values))
    if isinstance(leaf, np.generic | float | complex):
        return type(leaf)(np.asarray(values).item())
    values = np.asarray(values, dtype=leaf.dtype)
    if isinstance(leaf, np.ndarray) and not leaf.flags.c_contiguous:
        values, in_c_order = np.empty_like(leaf, subok=False), values  # as Fortran code needs
        values[...] = in_c_order
    if type(leaf) is np.ndarray:
        return values
    if isinstance(leaf, np.ma.MaskedArray):
        data = np.where(np.ma.getmaskarray(leaf), leaf.data, values)
        return np.ma.array(data, mask=np.ma.getmask(leaf).copy(), fill_value=leaf.fill_value)
    if isinstance(leaf, np.ndarray):
        return values.view(type(leaf))
    if hasattr(leaf, "__array_namespace__"):
        return leaf.__array_namespace__().asarray(values)
    return values


def with_values(state: State, values: Mapping[Path, Array]) -> Any:
    """A new state like `state`, holding `values` where given and copies elsewhere."""
    return map_leaves(
        lambda path, leaf: like(leaf, values[path]) if path in values else copy_leaf(leaf), state
    )


def combine(function: Callable[..., Array], state: State, *others: Any) -> Any:
    """A new state like `state`, whose fields are `function` of the same field of every state."""
    return with_values(
        state,
        {f.path: function(*(f.read(s) for s in (state, *others))) for f in fields_of(state)},
    )
