"""What happens to each field: filtered, kept, taken at mid-window, or clipped."""

import math
import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from dfi._core.errors import DFIWarning, InputError, choose, under, unknown
from dfi._core.types import State
from dfi._state.trees import Field, Path, is_field, leaves, name_of


@dataclass(frozen=True)
class Clip:
    """Filter a field, then hold it within bounds: `Clip(min=0)` for humidity."""

    min: float | None = None
    max: float | None = None

    def __post_init__(self) -> None:
        low = -math.inf if self.min is None else self.min
        if not low <= (math.inf if self.max is None else self.max):
            raise InputError(f"Clip's min ({self.min}) must not be above its max ({self.max}).")


Policy: TypeAlias = str | Clip


class Policies:
    """The leaves of a state, sorted by their policy.

    A name covers a leaf or a whole branch, and the longest name that covers a leaf decides.
    """

    def __init__(self, state: State, fields: Mapping[str, Policy] | None) -> None:
        self.filtered: list[Field] = []
        self.middle: list[Path] = []
        self.clips: dict[Path, Clip] = {}
        self.integers: list[Path] = []  # pass through, so must not turn out to be real
        all_leaves = list(leaves(state))
        with under("fields"):
            chosen = _checked(fields or {}, [path for path, _ in all_leaves])
        for path, leaf in all_leaves:
            policy = next((chosen[n] for n in _names(path) if n in chosen), "filter")
            if isinstance(policy, Clip):
                if not is_field(leaf) or np.iscomplexobj(leaf):
                    raise InputError(f"Only real fields can be clipped, not {name_of(path)!r}.")
                self.clips[path] = policy
            if policy == "middle":
                self.middle.append(path)
            elif policy != "keep" and is_field(leaf):
                self.filtered.append(Field(path, leaf))
            elif policy != "keep" and _is_integer(leaf):
                self.integers.append(path)
            elif policy != "keep" and path and _hides_fields(leaf):
                warnings.warn(
                    f"{name_of(path)!r} holds real values, but a {type(leaf).__name__} is not "
                    "looked into, so they are not filtered. Make it a dataclass or a dict, or "
                    "give it the policy 'keep' in `fields`.",
                    DFIWarning,
                    stacklevel=3,
                )


def _is_integer(leaf: Any) -> bool:
    return isinstance(leaf, int) or getattr(getattr(leaf, "dtype", None), "kind", "") in ("i", "u")


def _hides_fields(leaf: Any) -> bool:
    return any(is_field(v) and np.ndim(v) for v in getattr(leaf, "__dict__", {}).values())


def _names(path: Path) -> list[str]:
    """The names that cover a leaf, longest first."""
    return [name_of(path[:length]) for length in range(len(path), 0, -1)] or [name_of(path)]


def _checked(fields: Mapping[str, Policy], paths: list[Path]) -> dict[str, Policy]:
    if not isinstance(fields, Mapping):
        raise InputError("fields maps names to policies, as in {'soil': 'keep'}.")
    known = dict.fromkeys(name for path in paths for name in reversed(_names(path)))
    chosen: dict[str, Policy] = {}
    for name, policy in fields.items():
        with under(name):
            if str(name) not in known:
                raise InputError(unknown("field", name, known))
            if isinstance(policy, Mapping):
                raise InputError("In Python, bounds are written like dfi.Clip(min=0).")
            chosen[str(name)] = (
                policy
                if isinstance(policy, Clip)
                else choose("policy", policy, ("filter", "keep", "middle"))
            )
    return chosen
