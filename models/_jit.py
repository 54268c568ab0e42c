"""The one set of Numba options that every kernel uses."""

import os
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba.core.compiler import Compiler

from dfi.modeling import compiled

F = TypeVar("F", bound=Callable[..., Any])

# NumPy's error model drops the test for division by zero, which stops vectorization. Of the
# fast-math flags only `contract` is safe: the others would hide a NaN.
_OPTIONS = {"error_model": "numpy", "fastmath": {"contract"}, "no_cfunc_wrapper": True}
_forked: list[bool] = []  # OpenMP's threads do not survive a fork, and using them kills the child
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=lambda: _forked.append(True))


def kernel(function: F) -> F:
    """Compile a function that Python calls, and keep it on disk.

    It cannot allocate, so its row views need no reference counts. The disk cache sees only
    edits in the kernel's own folder: keep its helpers there.
    """
    return compiled(function, _nrt=False, **_OPTIONS)


def parallel_kernel(function: F) -> F:
    """Compile a function with a `prange` loop, and keep it on disk."""
    return compiled(function, parallel=True, **_OPTIONS)


def helper(function: F) -> F:
    """Compile a function that only kernels call."""
    inlined = numba.njit(_nrt=False, no_cpython_wrapper=True, forceinline=True, **_OPTIONS)
    return cast(F, inlined(function))


class _Unaliased(Compiler):  # type: ignore[misc]
    def define_pipelines(self) -> Any:
        self.state.flags.noalias = True
        return super().define_pipelines()


def loop(function: F) -> F:
    """Compile a helper with C's `restrict`, so that a loop over many arrays vectorizes.

    An array that it writes must not come to it twice, unless each value is read only to replace it.
    It is not inlined: seeing that two offsets differ by one, LLVM would shuffle values in
    registers, which is slower than loading them again.
    """
    options = {"_nrt": False, "no_cpython_wrapper": True}
    return cast(F, numba.njit(pipeline_class=_Unaliased, **options, **_OPTIONS)(function))


def summing_kernel(function: F) -> F:
    """Compile a kernel whose sums may be taken in any order, so that they vectorize."""
    return compiled(function, _nrt=False, **_OPTIONS | {"fastmath": {"contract", "reassoc"}})


def thread_count(work: int, work_per_thread: int) -> int:
    """How many threads `work` can keep busy. Small jobs never start the thread pool."""
    wanted = min(work // work_per_thread, numba.config.NUMBA_NUM_THREADS)
    return int(min(wanted, numba.get_num_threads())) if wanted > 1 and not _forked else 1
