"""Means, differences and logarithms on the chessboard, for its kernels.

A layer of a field is one line of the cells of its own colour, in which a cell's neighbours are at
fixed offsets. A kernel works on a piece of the line, and its cells `i` count from that `origin`.
"""

import math
from collections import namedtuple

import numpy as np
from numba import uint64

from dfi_models._jit import helper, loop
from dfi_models._shared import Array

Span = tuple[int, int]  # the first cell, and that after the last
# The cells of one colour in a piece of the line: the offsets of their neighbours, and their metric.
Cells = namedtuple("Cells", "w e s n per_dy per_dx north south f curvature free")


@helper
def _log(x: float) -> float:
    """ln x to round-off. The library's logarithm would keep a loop from vectorizing.

    With x = 2ⁿ m and m near 1, it is n ln 2 + 2 artanh((m - 1) / (m + 1)).
    """
    bits = np.float64(x).view(np.uint64) + uint64(0x00095F6200000000)  # so that m is from √½ to √2
    n = np.uint64(bits >> uint64(52) | uint64(0x4330000000000000)).view(np.float64) - (2**52 + 1023)
    m = np.uint64((bits & uint64(2**52 - 1)) + uint64(0x3FE6A09E00000000)).view(np.float64)
    t = (m - 1) / (m + 1)
    t2, t4 = t * t, (t * t) * (t * t)
    even = 2 / 3 + t4 * (2 / 7 + t4 * (2 / 11 + t4 * (2 / 15 + t4 * (2 / 19))))
    odd = 2 / 5 + t4 * (2 / 9 + t4 * (2 / 13 + t4 * (2 / 17)))
    return float(n * math.log(2) + t * (2 + t2 * even + t4 * odd)) if x > 0 else math.nan


@loop
def logs(cells: Span, x: Array, scale: float, out: Array) -> None:
    """ln(scale x), from both halves at once: one logarithm alone waits on each of its own steps."""
    first, stop = cells
    half = (stop - first) // uint64(2)
    for i in range(first, first + half):
        low, high = _log(scale * x[i]), _log(scale * x[i + half])
        out[i], out[i + half] = low, high
    for i in range(first + half + half, stop):
        out[i] = _log(scale * x[i])


@helper
def mean(a: Array, i: int, at: Cells) -> float:
    """Over a cell's four neighbours."""
    return float(0.25 * (a[i + at.w] + a[i + at.e] + a[i + at.s] + a[i + at.n]))


@helper
def grad(a: Array, i: int, at: Cells) -> tuple[float, float]:
    return (a[i + at.e] - a[i + at.w]) * at.per_dx[i], (a[i + at.n] - a[i + at.s]) * at.per_dy


@helper
def net(west: float, east: float, south: float, north: float, i: int, at: Cells) -> float:
    """[∂a/∂λ + ∂(b cosφ)/∂φ] / (a cosφ), from the flux (a, b) on each side of a cell."""
    return float((east - west) * at.per_dx[i] + north * at.north[i] - south * at.south[i])


@helper
def div(a: Array, b: Array, i: int, at: Cells) -> float:
    return net(a[i + at.w], a[i + at.e], b[i + at.s], b[i + at.n], i, at)


@helper
def around(a: Array, i: int, at: Cells) -> tuple[float, float, float, float]:
    """The nearest values of a cell's own colour, two cells to the west, east, south and north."""
    column, row = at.e - at.w, at.n - at.s
    return a[i - column], a[i + column], a[i - row], a[i + row]


@helper
def laplacian(a: Array, i: int, at: Cells) -> float:
    (w, e, s, n), x, y = around(a, i, at), at.per_dx[i], at.per_dy
    return net(x * (a[i] - w), x * (e - a[i]), y * (a[i] - s), y * (n - a[i]), i, at)


@helper
def cells_of(metric: Array, origin: int, first: int, width: int, per_dy: float) -> Cells:
    # Unsigned offsets spare a test for negative indices, which lets the loops vectorize.
    w = uint64((first - 1) // 2)
    s, n = uint64((first - width) // 2), uint64((first + width) // 2)
    return Cells(
        w=w, e=w + uint64(1), s=s, n=n, per_dy=per_dy,
        per_dx=metric[0, origin:], north=metric[1, origin:], south=metric[2, origin:],
        f=metric[3, origin:], curvature=metric[4, origin:], free=metric[5, origin:],
    )  # fmt: skip
