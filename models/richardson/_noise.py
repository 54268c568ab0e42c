"""The layered model's measures of noise, in one pass over a state."""

from typing import Any

from numba import uint64

from dfi_models._jit import loop, summing_kernel
from dfi_models._shared import GRAVITY, Array
from dfi_models.richardson._stencils import Cells, Span, cells_of, div, mean

_PIECE = 512  # cells whose sums stay in the nearest cache


@loop
def _add_layer(cells: Span, at: Cells, k: int, x: Any, sums: Any) -> None:
    """Add layer k to the columns' sums of u, v, U and V, at momentum cells."""
    (top, base, U, V), (u_sum, v_sum, U_sum, V_sum) = x, sums
    for i in range(*cells):
        per_mass = GRAVITY / (mean(base, i, at) - (mean(top, i, at) if k else 0.0))
        u, v, east, north = (u_sum[i], v_sum[i], U_sum[i], V_sum[i]) if k else (0.0, 0.0, 0.0, 0.0)
        u_sum[i], v_sum[i] = u + U[i] * per_mass, v + V[i] * per_mass
        U_sum[i], V_sum[i] = east + U[i], north + V[i]


@summing_kernel
def measure(x: Any, domain: Any, runs: Array, scratch: Array) -> tuple[float, float, float, float]:
    """Sums over runs of pressure cells: of |div v| as a mean over the layers, of |∂p_s/∂t| and
    ∂p_s/∂t = -g Σ div U in hPa/s, and of p_s in hPa.
    """
    (p, U, V, _), (_, metric, parity, width, per_dy) = x, domain
    at_p = cells_of(metric[0], 0, parity, width, per_dy)
    at_U = cells_of(metric[1], 0, 1 - parity, width, per_dy)
    u_sum, v_sum, U_sum, V_sum = sums = scratch[0], scratch[1], scratch[2], scratch[3]
    start, stop = runs[0, 0] - (width + 1) // 2, runs[-1, 1] + (width + 1) // 2
    for first in range(start, stop, _PIECE):
        cells = uint64(first), uint64(min(first + _PIECE, stop))
        for k in range(len(p)):
            _add_layer(cells, at_U, k, (p[k - 1], p[k], U[k], V[k]), sums)
    spreading = size = outflow = pressure = 0.0
    for run in range(len(runs)):
        for i in range(uint64(runs[run, 0]), uint64(runs[run, 1])):
            div_U = div(U_sum, V_sum, i, at_p)
            spreading += abs(div(u_sum, v_sum, i, at_p))
            size += abs(div_U)
            outflow += div_U
            pressure += p[-1, i]
    return spreading / len(p), GRAVITY / 100 * size, -GRAVITY / 100 * outflow, pressure / 100
