"""Compiling with Numba, and keeping the result on disk."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

F = TypeVar("F", bound=Callable[..., Any])


def compiled(function: F, **options: Any) -> F:
    """`numba.njit` with these options, cached on disk wherever that can be done."""
    try:
        return cast(F, numba.njit(function, cache=True, **options))
    except RuntimeError:  # no folder is writable, so compile in every process
        return cast(F, numba.njit(function, **options))
