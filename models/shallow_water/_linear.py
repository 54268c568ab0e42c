"""The tangent-linear and the adjoint of the step in `_kernels`, line for line.

A leading d marks a perturbation, and a leading a the gradient with respect to a value.
"""

from typing import Any

from dfi_models._jit import helper, kernel
from dfi_models._shared import GRAVITY, Array
from dfi_models.shallow_water._kernels import (
    Arrays,
    advance,
    diagnose,
    gains,
    hold,
    load,
    store,
    widths,
    wrap,
)


@kernel
def record(x: Arrays, steps: Array, domain: Any, stages: Array, diagnosed: Array) -> None:
    """Keep the input of every stage of the step from `x`, and what was diagnosed from it."""
    ground, metric, rim = domain
    rows, cells = x[0].shape
    for j in range(rows):
        load(x, j, stages[0, j])
    for s in range(len(steps)):
        X, D = stages[s], diagnosed[s]
        for j in range(-1, rows):
            diagnose(X[j], X[(j + 1) % rows], ground[j], metric[j], cells, D[j])
            if j >= 0 and s + 1 < len(steps):
                advance(stages[0, j], D[j - 1], D[j], metric[j], steps[s], cells, stages[s + 1, j])
                hold(stages[0, j], rim, stages[s + 1, j])
                wrap(stages[s + 1, j], cells)


@helper
def _diagnose_tangent(x: Any, d: Any, q: Array, metric: Array, cells: int, out: Array) -> None:
    """`x` and `d` are each a row and the one to its north."""
    h, u, v, hn, vn = x[0][0], x[0][1], x[0][2], x[1][0], x[1][2]
    dh, du, dv, dhn, dun, dvn = d[0][0], d[0][1], d[0][2], d[1][0], d[1][1], d[1][2]
    dy, dx_south, dx, dx_north, dx_next = widths(metric)
    for i in range(cells + 1):
        e = i + 1
        d_zeta = ((dvn[e] - dvn[i]) * dy - dun[e] * dx_next + du[e] * dx) / (dx_north * dy)
        d_squares = u[i] * du[i] + u[e] * du[e]
        d_squares += (dx_south * v[i] * dv[i] + dx_north * vn[i] * dvn[i]) / dx
        depth, d_depth = h[i] + h[e] + hn[i] + hn[e], dh[i] + dh[e] + dhn[i] + dhn[e]
        out[0, i] = 0.5 * dy * ((dh[i] + dh[e]) * u[e] + (h[i] + h[e]) * du[e])
        out[1, i] = 0.5 * dx_north * ((dh[i] + dhn[i]) * vn[i] + (h[i] + hn[i]) * dvn[i])
        out[2, i] = (4 * d_zeta - q[i] * d_depth) / depth
        out[3, i] = GRAVITY * dh[i] + 0.5 * d_squares


@helper
def _advance_tangent(
    base: Array, D: Any, d: Any, metric: Array, dt: float, cells: int, out: Array
) -> None:
    """`D` and `d` are each what was diagnosed for the row to the south, and for this one."""
    Fs, Gs, qs, F, G, q = D[0][0], D[0][1], D[0][2], D[1][0], D[1][1], D[1][2]
    dFs, dGs, dqs, dBs = d[0][0], d[0][1], d[0][2], d[0][3]
    dF, dG, dq, dB = d[1][0], d[1][1], d[1][2], d[1][3]
    by_h, by_u, by_v = gains(metric, dt)
    for w in range(cells):
        i = w + 1
        q_G = dq[w] * (G[w] + G[i]) + dqs[w] * (Gs[w] + Gs[i])
        q_G += q[w] * (dG[w] + dG[i]) + qs[w] * (dGs[w] + dGs[i])
        q_F = dqs[w] * (Fs[w] + F[w]) + dqs[i] * (Fs[i] + F[i])
        q_F += qs[w] * (dFs[w] + dF[w]) + qs[i] * (dFs[i] + dF[i])
        out[0, i] = base[0, i] - by_h * (dF[i] - dF[w] + dG[i] - dGs[i])
        out[1, i] = base[1, i] + by_u * (0.25 * q_G - (dB[i] - dB[w]))
        out[2, i] = base[2, i] - by_v * (0.25 * q_F + (dB[i] - dBs[i]))


@kernel
def tangent(
    d: Arrays, steps: Array, domain: Any, stages: Array, diagnosed: Array, work: Any
) -> None:
    """Carry the perturbation `d` through the recorded step, in place."""
    _, metric, rim = domain
    rows, cells = d[0].shape
    base, dX, dD = work
    for j in range(rows):
        load(d, j, base[j])
        load(d, j, dX[j])
    for s in range(len(steps)):
        X, D = stages[s], diagnosed[s]
        for j in range(rows):
            n = (j + 1) % rows
            _diagnose_tangent((X[j], X[n]), (dX[j], dX[n]), D[j, 2], metric[j], cells, dD[j])
        for j in range(rows):
            pairs = (D[j - 1], D[j]), (dD[j - 1], dD[j])
            _advance_tangent(base[j], pairs[0], pairs[1], metric[j], steps[s], cells, dX[j])
            hold(base[j], rim, dX[j])
            wrap(dX[j], cells)
    for j in range(rows):
        store(dX[j], d, j)


@helper
def _pass_on(a: Array, total: Arrays, j: int, metric: Array, dt: float, rim: Array) -> None:
    """Through out = base + dt × tendency: add `a` to the base's gradient, and scale it."""
    cells, factors = total[0].shape[1], gains(metric, dt)
    for field in range(3):
        row, sums, factor = a[field, 1:], total[field][j], factors[field]
        for i in range(cells):
            sums[i] += row[i]
            row[i] *= factor
    for n in range(len(rim)):
        a[rim[n, 0], rim[n, 1] + 1] = 0
    wrap(a, cells)


@helper
def _advance_adjoint(a: Any, D: Any, x: Any, cells: int, out: Array) -> None:
    """The gradients for F, G and B, and for q over the depth at its corner.

    `a`, `D` and `x` are each a row and the one to its north.
    """
    ah, au, av, ahn, aun, avn = a[0][0], a[0][1], a[0][2], a[1][0], a[1][1], a[1][2]
    F, G, q, Fn, qs = D[1][0], D[1][1], D[1][2], D[2][0], D[0][2]
    h, hn = x[0][0], x[1][0]
    for w in range(cells):
        i, e = w + 1, w + 2
        aF = ah[e] - ah[i] - 0.25 * (qs[i] * (av[i] + av[e]) + q[i] * (avn[i] + avn[e]))
        aG = ahn[i] - ah[i] + 0.25 * (q[w] * (au[i] + aun[i]) + q[i] * (au[e] + aun[e]))
        aq = 0.25 * ((G[i] + G[e]) * (au[e] + aun[e]) - (F[i] + Fn[i]) * (avn[i] + avn[e]))
        aB = au[e] - au[i] + avn[i] - av[i]
        aq /= h[i] + h[e] + hn[i] + hn[e]
        out[0, i], out[1, i], out[2, i], out[3, i] = aF, aG, aq, aB


@helper
def _diagnose_adjoint(a: Any, D: Any, x: Any, metrics: Any, cells: int, out: Array) -> None:
    """The gradients for h, u and v. Each argument starts with the row to the south."""
    aGs, aqs, aBs, aF, aG, aq, aB = a[0][1], a[0][2], a[0][3], a[1][0], a[1][1], a[1][2], a[1][3]
    qs, q = D[0][2], D[1][2]
    hs, h, u, v, vn = x[0][0], x[1][0], x[1][1], x[1][2], x[2][2]
    dy, dx_south, dx, dx_north, _ = widths(metrics[1])
    south_share, share = dx_south / widths(metrics[0])[2], dx_south / dx
    south_curl, north_curl = 4 / (dx_south * dy), 4 / (dx_north * dy)
    for w in range(cells):
        i, e = w + 1, w + 2
        ah = GRAVITY * aB[i] + 0.5 * dy * (aF[i] * u[e] + aF[w] * u[i])
        ah += 0.5 * (dx_north * aG[i] * vn[i] + dx_south * aGs[i] * v[i])
        ah -= aq[i] * q[i] + aq[w] * q[w] + aqs[i] * qs[i] + aqs[w] * qs[w]
        au = 0.5 * (dy * (h[w] + h[i]) * aF[w] + u[i] * (aB[i] + aB[w]))
        au += dx * (north_curl * aq[w] - south_curl * aqs[w])
        av = 0.5 * (
            dx_south * (hs[i] + h[i]) * aGs[i] + v[i] * (share * aB[i] + south_share * aBs[i])
        )
        av += dy * south_curl * (aqs[w] - aqs[i])
        out[0, i], out[1, i], out[2, i] = ah, au, av


@kernel
def adjoint(
    a: Arrays, steps: Array, domain: Any, stages: Array, diagnosed: Array, work: Any
) -> None:
    """Carry the gradient `a` back through the recorded step, in place."""
    _, metric, rim = domain
    rows, cells = a[0].shape
    _, aX, aD = work
    for j in range(rows):
        load(a, j, aX[j])
        for field in range(3):
            a[field][j][:] = 0
    for s in range(len(steps) - 1, -1, -1):
        X, D = stages[s], diagnosed[s]
        _pass_on(aX[-1], a, rows - 1, metric[-1], steps[s], rim)
        # One sweep, so that a row is used while it is in cache. The last row's turn comes first.
        for j in range(-1, rows):
            n, last = (j + 1) % rows, aD[2]
            south, here = aD[(j - 1) % 2] if j else last, aD[j % 2] if 0 <= j < rows - 1 else last
            if j < rows - 2:
                _pass_on(aX[n], a, n, metric[n], steps[s], rim)
            if j < rows - 1:
                D[j, 1, cells + 1] = D[j, 1, 1]  # G is needed one cell further east than it was
                _advance_adjoint((aX[j], aX[n]), (D[j - 1], D[j], D[n]), (X[j], X[n]), cells, here)
                wrap(here, cells)
            if j >= 0:
                around, metrics = (X[j - 1], X[j], X[n]), (metric[j - 1], metric[j])
                _diagnose_adjoint((south, here), (D[j - 1], D[j]), around, metrics, cells, aX[j])
    for j in range(rows):
        _pass_on(aX[j], a, j, metric[j], 0.0, rim)
