"""The shallow-water equations on a C-grid, in Sadourny's (1975) energy-conserving form.

Cell (j, i) has its depth h (m) at the centre, u (m/s) on its west face and v on its south face.
The grid wraps round both ways; a wall or a rim is a row or a column that does not change.

A step sweeps the rows once, from south to north. Each Runge-Kutta stage works one row behind
the last, so the stages meet in cache, and the state is read and written once. The rows in that
pipeline are (field, column) arrays with one wrapped cell at each end.
"""

from typing import Any

from numba import prange

from dfi_models._jit import helper, kernel, parallel_kernel
from dfi_models._shared import GRAVITY, Array

STAGES = 4
RING = STAGES + 1  # rows in the pipeline
Arrays = tuple[Array, ...]


@helper
def widths(metric: Array) -> tuple[float, float, float, float, float]:
    """Δy; and Δx on the south face, in the row, on the north face, and in the row to the north."""
    return metric[0], metric[1], metric[2], metric[3], metric[4]


@helper
def gains(metric: Array, dt: float) -> tuple[float, float, float]:
    """dt/(Δx Δy), dt/Δx and dt/Δy, for h, u and v; zero for a field that is held in this row."""
    dy, _, dx, _, _ = widths(metric)
    free_row, free_face = metric[6], metric[7]
    return free_row * dt / (dx * dy), free_row * dt / dx, free_face * dt / dy


@helper
def diagnose(
    here: Array, north: Array, ground: Array, metric: Array, cells: int, out: Array
) -> None:
    """What each cell passes to its neighbours.

    F = h u Δy on the east face, and G = h v Δx on the north face    (volume fluxes, m³/s)
    q = (f + ζ) / h at the north-east corner                         (potential vorticity)
    B = g (h + ground) + (u² + v²) / 2 at the centre                 (Bernoulli function)
    """
    h, u, v = here[0], here[1], here[2]
    hn, un, vn = north[0], north[1], north[2]
    F, G, q, B = out[0], out[1], out[2], out[3]
    dy, dx_south, dx, dx_north, dx_next = widths(metric)
    f, per_area = 4 * metric[5], 4 / (dx_north * dy)  # q has the sum of four depths under it
    by_dv, by_u, by_un = dy * per_area, dx * per_area, dx_next * per_area
    south_share, north_share = dx_south / dx, dx_north / dx
    for i in range(cells + 1):
        e = i + 1
        absolute = f + by_dv * (vn[e] - vn[i]) + by_u * u[e] - by_un * un[e]
        squares = u[i] ** 2 + u[e] ** 2 + south_share * v[i] ** 2 + north_share * vn[i] ** 2
        east_flux = 0.5 * dy * (h[i] + h[e]) * u[e]
        north_flux = 0.5 * dx_north * (h[i] + hn[i]) * vn[i]
        vorticity = absolute / ((h[i] + h[e]) + (hn[i] + hn[e]))
        bernoulli = GRAVITY * (h[i] + ground[i]) + 0.25 * squares
        F[i], G[i], q[i], B[i] = east_flux, north_flux, vorticity, bernoulli


@helper
def advance(
    base: Array, south: Array, here: Array, metric: Array, dt: float, cells: int, out: Array
) -> None:
    """out = base + dt × the tendency, from what `diagnose` gave for this row and the one south.

    ∂h/∂t = -div(h v)        ∂u/∂t = q h v - ∂B/∂x        ∂v/∂t = -q h u - ∂B/∂y
    """
    F, G, q, B = here[0], here[1], here[2], here[3]
    Fs, Gs, qs, Bs = south[0], south[1], south[2], south[3]
    by_h, by_u, by_v = gains(metric, dt)
    for w in range(cells):
        i = w + 1
        outflow = F[i] - F[w] + G[i] - Gs[i]
        q_G = q[w] * (G[w] + G[i]) + qs[w] * (Gs[w] + Gs[i])  # four times the mean
        q_F = qs[w] * (Fs[w] + F[w]) + qs[i] * (Fs[i] + F[i])
        h = base[0, i] - by_h * outflow
        u = base[1, i] + 0.25 * by_u * q_G - by_u * (B[i] - B[w])
        v = base[2, i] - 0.25 * by_v * q_F - by_v * (B[i] - Bs[i])
        out[0, i], out[1, i], out[2, i] = h, u, v


@helper
def wrap(row: Array, cells: int) -> None:
    for field in range(len(row)):
        row[field, 0], row[field, cells + 1] = row[field, cells], row[field, 1]


@helper
def hold(base: Array, rim: Array, out: Array) -> None:
    """Undo the change in each (field, column) of a limited area's rim."""
    for n in range(len(rim)):
        field, i = rim[n, 0], rim[n, 1] + 1
        out[field, i] = base[field, i]


@helper
def _copy(source: Array, target: Array, cells: int) -> None:
    for i in range(cells):
        target[i] = source[i]


@helper
def load(x: Arrays, j: int, row: Array) -> None:
    for field in range(3):
        _copy(x[field][j], row[field, 1:], x[0].shape[1])
    wrap(row, x[0].shape[1])


@helper
def store(row: Array, x: Arrays, j: int) -> None:
    for field in range(3):
        _copy(row[field, 1:], x[field][j], x[0].shape[1])


@helper
def _rows_of(band: int, bands: int, rows: int) -> tuple[int, int]:
    return rows * band // bands, rows * (band + 1) // bands


@kernel
def _sweep(x: Arrays, steps: Array, domain: Any, work: Any, band: int) -> None:
    """Take one band of rows through x_s = x + steps[s] F(x_{s-1})."""
    ground, metric, rim = domain
    beyond, bases, stages, diagnosed = work[0][band], work[1][band], work[2][band], work[3][band]
    (rows, cells), depth = x[0].shape, len(steps)
    start, stop = _rows_of(band, len(work[0]), rows)
    for lead in range(start - depth, stop + depth):
        north = bases[lead % RING]
        if start <= lead < stop:
            load(x, lead, north)
        else:
            saved = beyond[lead - start if lead < start else lead - stop]
            for field in range(3):
                _copy(saved[field], north[field], cells + 2)
        for s in range(depth):
            j = lead - 1 - s
            if j < start - depth + s:
                break
            # Each stage overwrites what the last one left for row j, which is still in cache.
            base, factors = bases[j % RING], metric[j % rows]
            here, south, row = diagnosed[j % RING], diagnosed[(j - 1) % RING], stages[j % RING]
            diagnose(row if s else base, north, ground[j % rows], factors, cells, here)
            if j == start - depth + s:
                break
            north = row  # for the next stage, which is one row further south
            advance(base, south, here, factors, steps[s], cells, row)
            hold(base, rim, row)
            wrap(row, cells)
        if lead - depth >= start:
            store(north, x, lead - depth)


@kernel
def _save_neighbours(x: Arrays, beyond: Array) -> None:
    """Keep the rows just beyond each band, which will have been overwritten when it needs them."""
    rows = len(x[0])
    for band in range(len(beyond)):
        start, stop = _rows_of(band, len(beyond), rows)
        for n in range(-STAGES, STAGES):
            load(x, (n + (start if n < 0 else stop)) % rows, beyond[band, n])


@kernel
def step(x: Arrays, steps: Array, domain: Any, work: Any) -> None:
    _save_neighbours(x, work[0])
    _sweep(x, steps, domain, work, 0)


@parallel_kernel
def step_in_parallel(x: Arrays, steps: Array, domain: Any, work: Any) -> None:
    _save_neighbours(x, work[0])
    for band in prange(len(work[0])):
        _sweep(x, steps, domain, work, band)
