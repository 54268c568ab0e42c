"""What a container is: how to take each kind apart, and how to make another like it."""

import copy
import dataclasses
import numbers
import sys
from collections import deque
from collections.abc import Callable, Hashable, Mapping, MutableMapping, MutableSequence, Sequence
from contextlib import suppress
from types import MemberDescriptorType, SimpleNamespace
from typing import Any, NamedTuple, TypeAlias, TypeVar

import numpy as np

from dfi._core.errors import InputError
from dfi._state.leaves import is_a, is_array, is_inert

Parts: TypeAlias = dict[Hashable, Any]
T = TypeVar("T")


class Kind(NamedTuple):
    flatten: Callable[[Any], Parts]
    unflatten: Callable[[Any, Parts], Any]


_registered: dict[type, Kind] = {}


def register(
    cls: type[T],
    flatten: Callable[[T], Mapping[Any, Any]],
    unflatten: Callable[[T, dict[Any, Any]], T],
) -> None:
    """Teach dfi to look inside a class and its subclasses.

    `flatten(x)` returns a dict of the parts of x. `unflatten(x, parts)` returns a new object like x
    that holds those parts, and leaves x as it is.
    """
    if not (isinstance(cls, type) and callable(flatten) and callable(unflatten)):
        raise InputError("Pass a class and two functions: dfi.register(cls, flatten, unflatten).")

    def parts(node: T) -> Parts:
        if not isinstance(found := flatten(node), Mapping):
            raise InputError(f"The flatten of {cls.__name__} must return a dict of its parts.")
        return dict(found)

    def twin(node: T, parts: Parts) -> T:
        if (new := unflatten(node, parts)) is node or new is None:
            raise InputError(f"The unflatten of {cls.__name__} must return a new object.")
        return new

    _registered[cls] = Kind(parts, twin)


def kind_of(node: object) -> Kind | None:
    """None for a leaf."""
    for cls in type(node).__mro__ if _registered else ():
        if cls in _registered:
            return _registered[cls]
    if type(node) is dict:
        return MAPPING
    if isinstance(node, np.ndarray | np.void):
        return _RECORDS if node.dtype.names else _CELLS if node.dtype == object else None
    if is_a(node, "xarray", "Dataset", "DataTree") or is_a(node, "pandas", "DataFrame"):
        return _TABLE
    if is_array(node) or is_inert(node):
        return None
    if isinstance(node, Mapping):
        return MAPPING
    if isinstance(node, Sequence) and not isinstance(node, memoryview):
        return _SEQUENCE
    if dataclasses.is_dataclass(node) or isinstance(node, SimpleNamespace):
        return RECORD
    if (jax := sys.modules.get("jax")) and not jax.tree_util.all_leaves([node]):
        return _JAX
    return OBJECT if _is_plain(node) and _attributes(node) else None


def _is_plain(node: object) -> bool:
    """Whether its attributes are all that it holds. Compiled code may hold more."""
    try:
        object.__new__(type(node))
    except TypeError:
        return False
    return not isinstance(node, numbers.Number)


def is_empty(leaf: object) -> bool:
    """As a sentinel is, or a compiled function."""
    return callable(leaf) or (_is_plain(leaf) and not _attributes(leaf))


def _attributes(node: object) -> Parts:
    found: Parts = {}
    for cls in reversed(type(node).__mro__):
        for name, slot in vars(cls).items() if "__slots__" in vars(cls) else ():
            if isinstance(slot, MemberDescriptorType):
                with suppress(AttributeError):  # one that is not set
                    found[name] = slot.__get__(node)
    return found | getattr(node, "__dict__", {})


def blank(node: object) -> Any:
    return type(node)() if type(node) is SimpleNamespace else object.__new__(type(node))


def filled(twin: T, attributes: Parts) -> T:
    """Set them past any property, and also on a frozen class."""
    for name, value in attributes.items():
        if isinstance(slot := getattr(type(twin), str(name), None), MemberDescriptorType):
            slot.__set__(twin, value)
        else:
            vars(twin)[str(name)] = value
    return twin


def _fields(node: Any) -> Parts:
    if isinstance(node, SimpleNamespace):
        return _attributes(node)
    return {
        f.name: getattr(node, f.name) for f in dataclasses.fields(node) if hasattr(node, f.name)
    }


def _with_fields(node: T, parts: Parts) -> T:
    twin = copy.copy(node)
    for name, value in parts.items():
        object.__setattr__(twin, str(name), value)
    return twin


def _items(node: Any) -> Parts:
    return dict(zip(getattr(node, "_fields", None) or range(len(node)), node, strict=True))


def _with_items(node: Any, parts: Parts) -> Any:
    """A mapping or a sequence like `node`."""
    if type(node) is dict:
        return dict(parts)
    if isinstance(node, MutableMapping | MutableSequence):
        # A shallow copy of any other class might share its storage with the original.
        twin = copy.copy(node) if isinstance(node, dict | list | deque) else copy.deepcopy(node)
        for key, value in parts.items():
            twin[key] = value  # type: ignore[call-overload]
        if getattr(node, "__dict__", None) is node:  # keys that are attributes too
            twin.__dict__ = twin  # type: ignore[assignment]
        return twin
    flatten, given = (dict, parts) if isinstance(node, Mapping) else (_items, list(parts.values()))
    swaps = {id(old): parts[key] for key, old in flatten(node).items()}
    for make in getattr(node, "_make", type(node)), lambda _: copy.deepcopy(node, swaps):
        with suppress(Exception):
            new = flatten(twin := make(given))
            if type(twin) is type(node) and all(new[key] is parts[key] for key in parts):
                return twin
    raise InputError(f"Cannot make another {type(node).__name__}. Say how, with dfi.register.")


def _assigned(node: Any, parts: Parts) -> Any:
    twin = node.copy()
    for key, value in parts.items():
        twin[key] = value
    return twin


def _columns(node: Any) -> Parts:
    names = [*node.data_vars, *node.children] if is_a(node, "xarray", "DataTree") else node
    return {name: node[name] for name in names}


def _with_columns(node: Any, parts: Parts) -> Any:
    if not is_a(node, "xarray", "Dataset"):
        return _assigned(node, parts)
    bare = node.drop_vars(list(parts)).copy(deep=True)
    return bare.assign({name: child.variable for name, child in parts.items()})


def _jax_level(node: object) -> Any:
    trees = sys.modules["jax"].tree_util
    return trees.tree_flatten_with_path(node, is_leaf=lambda part: part is not node)


def _jax_parts(node: object) -> Parts:
    keyed = enumerate(_jax_level(node)[0])
    return {getattr(key, "name", getattr(key, "key", n)): part for n, ((key,), part) in keyed}


MAPPING, _SEQUENCE = Kind(dict, _with_items), Kind(_items, _with_items)
RECORD = Kind(_fields, _with_fields)
OBJECT = Kind(_attributes, lambda node, parts: filled(blank(node), parts))
_RECORDS = Kind(lambda node: {name: node[name] for name in node.dtype.names}, _assigned)
_CELLS = Kind(lambda node: dict(np.ndenumerate(node)), _assigned)
_TABLE = Kind(_columns, _with_columns)
_JAX = Kind(_jax_parts, lambda node, parts: _jax_level(node)[1].unflatten(parts.values()))
