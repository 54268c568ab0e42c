"""Filters by the name of their kind, for configs and the command line."""

import inspect
from collections.abc import Callable
from typing import Any

from dfi._core.errors import InputError
from dfi._filters.dolph import dolph
from dfi._filters.filter import Filter
from dfi._filters.optimal import optimal
from dfi._filters.recursive import quick_start
from dfi._filters.windowed import windowed

KINDS: dict[str, Callable[..., Filter]] = {
    "dolph": dolph,
    "windowed": windowed,
    "optimal": optimal,
    "quick-start": quick_start,
    "weights": Filter,
}


def design(kind: str, **options: Any) -> Filter:
    """A filter of this kind, from the arguments of its function."""
    parameters = inspect.signature(KINDS[kind]).parameters
    for name in options:
        if name not in parameters:
            raise InputError(
                f"A filter of kind {kind} has no {name}. It takes {', '.join(parameters)}. "
                "Remove the key, or choose another kind.",
                name,
            )
    for name, parameter in parameters.items():
        if parameter.default is parameter.empty and name not in options:
            raise InputError(f"A filter of kind {kind} needs {name}. Add it.")
    return KINDS[kind](**options)
