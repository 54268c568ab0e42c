"""Compiling with Numba, and keeping the result on disk."""

from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core.caching import FunctionCache

F = TypeVar("F", bound=Callable[..., Any])


class _ForgivingCache(FunctionCache):  # type: ignore[misc]
    """A full disk or a damaged file costs a compilation, not the run."""

    def _index_key(self, *arguments: object) -> object:
        """Numba looks only at a kernel's own file. Its helpers may be in those beside it."""
        folder = Path(self._py_func.__code__.co_filename).parent
        stamps = max((path.stat().st_mtime for path in folder.glob("*.py")), default=0)
        return super()._index_key(*arguments), stamps

    def load_overload(self, *arguments: object) -> object:
        try:
            return super().load_overload(*arguments)
        except Exception:
            with suppress(Exception):
                self.flush()  # so that the next save mends it
            return None

    def save_overload(self, *arguments: object) -> None:
        with suppress(Exception):
            super().save_overload(*arguments)


def compiled(function: F, **options: Any) -> F:
    """`numba.njit` with these options, cached on disk wherever that can be done."""
    dispatcher: Any = numba.njit(function, **options)
    with suppress(RuntimeError, OSError):  # no folder is writable
        dispatcher._cache = _ForgivingCache(function)
    return cast(F, dispatcher)
