"""Removing the short waves along one axis of a grid, whatever its ends."""

import math
from functools import lru_cache
from typing import Any, Literal

import numpy as np

from dfi import InputError
from dfi_models._shared import Array

Ends = Literal["periodic", "free", "walled"]


@lru_cache(8)
def _modes(n: int, ends: Ends) -> tuple[Array, Array]:
    """An orthonormal basis, and its wavenumbers in radians a cell.

    It is that of the second difference's singular vectors. On a ring, or between walls, those are
    sines. With free ends they include every straight line, so that a slope does not ring there.
    """
    second: Array = np.diff(np.eye(n + 2), 2, axis=0)  # of the cells and one more at each end
    inner = second[:, 1:-1].copy()
    if ends == "periodic":
        inner[:, [-1, 0]] += second[:, [0, -1]]
    elif ends == "free":
        inner[[0, -1]] = 0
    _, sizes, basis = np.linalg.svd(inner)
    return basis, 2 * np.arcsin(np.sqrt(sizes.clip(max=4)) / 2)


def smoothed(values: Array, axis: int, ends: Ends, spacing: Any, wavelength: float) -> Array:
    """Waves keep all of their amplitude above √2 times `wavelength`, half at it, and none below
    1/√2 times. `spacing` is in the same unit; along the last axis, each row may have its own.
    """
    if not 0 < wavelength < math.inf:
        raise InputError(f"wavelength must be a number of metres, not {wavelength!r}.")
    basis, wavenumbers = _modes(values.shape[axis], ends)
    octaves = np.log2(np.maximum(wavenumbers * wavelength / (2 * np.pi * spacing), 1e-9))
    removed = (1 + np.sin(np.pi * octaves.clip(-0.5, 0.5))) / 2
    lines = np.swapaxes(values, axis, -1)
    anomaly = lines - lines[..., :1] * (ends != "walled")  # so that a constant stays exact
    return np.ascontiguousarray(
        np.swapaxes(lines - (anomaly @ basis.T * removed) @ basis, axis, -1)
    )
