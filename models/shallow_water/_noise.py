"""The shallow-water model's measures of noise, in one pass over a state."""

from typing import Any

from numba import prange, uint64

from dfi_models._jit import helper, parallel_kernel, summing_kernel
from dfi_models._shared import Array
from dfi_models.shallow_water._kernels import Arrays, widths


@helper
def _rates(
    rows: Any, w: int, i: int, e: int, sides: tuple[float, float, float]
) -> tuple[float, float]:
    """div v and -div(h v) in cell i, between the cells w and e."""
    (south, h, north, u, v, v_north), (by_x, by_south, by_north) = rows, sides
    west, east, lower, upper = by_x * u[i], by_x * u[e], by_south * v[i], by_north * v_north[i]
    spreading = east - west + upper - lower
    return spreading, 0.5 * (
        west * h[w] - east * h[e] + lower * south[i] - upper * north[i] - spreading * h[i]
    )


@summing_kernel
def measure(x: Arrays, metric: Array, source: Any, runs: Array, sums: Array) -> None:
    """For each run of cells: the sums of |div v|, |∂h/∂t|, ∂h/∂t and h.

    `source` is the gain and the rate of the physics, whose ∂h/∂t = gain - rate h.
    """
    (H, U, V), (count, cells), (gains, rate) = x, x[0].shape, source
    for n in range(len(runs)):
        j, first, stop = runs[n, 0], runs[n, 1], runs[n, 2]
        dy, dx_south, dx, dx_north, _ = widths(metric[j])
        sides, up = (1 / dx, dx_south / (dx * dy), dx_north / (dx * dy)), (j + 1) % count
        rows, h, gain = (H[j - 1], H[j], H[up], U[j], V[j], V[up]), H[j], gains[j % len(gains)]
        spreading = size = change = depth = 0.0
        for i in range(uint64(max(first, 1)), uint64(min(stop, cells - 1))):
            div_v, inflow = _rates(rows, i - uint64(1), i, i + uint64(1), sides)
            dh = inflow + gain[i] - rate * h[i]
            spreading, size, change, depth = (
                spreading + abs(div_v),
                size + abs(dh),
                change + dh,
                depth + h[i],
            )
        for end in 0, cells - 1:  # these wrap round
            if first <= end < stop:
                div_v, inflow = _rates(rows, end - 1, end, (end + 1) % cells, sides)
                dh = inflow + gain[end] - rate * h[end]
                spreading, size, change, depth = (
                    spreading + abs(div_v),
                    size + abs(dh),
                    change + dh,
                    depth + h[end],
                )
        sums[n, 0], sums[n, 1], sums[n, 2], sums[n, 3] = spreading, size, change, depth


@parallel_kernel
def measure_in_parallel(
    x: Arrays, metric: Array, source: Any, runs: Array, sums: Array, bands: int
) -> None:
    gains, rate = source
    for band in prange(bands):
        first, stop = len(runs) * band // bands, len(runs) * (band + 1) // bands
        measure(x, metric, (gains, rate), runs[first:stop], sums[first:stop])
