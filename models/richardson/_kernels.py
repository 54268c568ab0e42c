"""Richardson's equations on the chessboard (Richardson 1922; Lynch 1997, section 6).

Layer k counts from the top. The state is the pressure p at each layer's base (Pa), the layer
momenta U, V = ∫ρv dz (kg/(m s)) and the temperature T of the top layer (K).

A layer of a field is one line of the cells of its own colour, in which a cell's neighbours are
at fixed offsets. Each part of a stage needs one more ring of neighbours than the last, which
leaves a fixed rim of two pressure and three momentum cells. A stage works on a piece of the
line: its scratch `work` and its cells `i` count from the `origin` of that piece.
"""

import math
from collections import namedtuple

import numpy as np
from numba import prange, uint64

from dfi_models._jit import helper, kernel, parallel_kernel
from dfi_models._shared import GAS_CONSTANT as R_DRY, GRAVITY as G, Array

KAPPA = 2 / 7  # R / c_p
PRANDTL = 1 / 3  # eddies mix heat three times as fast as momentum, as in Deardorff's closure
PRESSURE_RIM, MOMENTUM_RIM = 2, 3

Fields = tuple[Array, Array, Array, Array]  # p, U, V, T, each as (layer, cell)
Domain = tuple[
    Array, Array, Array, int, int, float
]  # ground, heights, metric, parity, width, 1/2Δy
Physics = tuple[float, float, Array]  # C_D, ν, and each layer's Q/c_p in K/s
# Each is (layer, cell). The last four are the tendencies.
Work = namedtuple("Work", "log_p dz R H eta s u v sU sV outflow rho_w dp dU dV dT")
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


@helper
def _sides(a: Array, i: int, at: Cells) -> tuple[float, float]:
    """The means of a cell's neighbours to the west and east, and to the south and north."""
    return 0.5 * (a[i + at.w] + a[i + at.e]), 0.5 * (a[i + at.s] + a[i + at.n])


@helper
def _mean(a: Array, i: int, at: Cells) -> float:
    """Over a cell's four neighbours."""
    return float(0.25 * (a[i + at.w] + a[i + at.e] + a[i + at.s] + a[i + at.n]))


@helper
def _grad(a: Array, i: int, at: Cells) -> tuple[float, float]:
    return (a[i + at.e] - a[i + at.w]) * at.per_dx[i], (a[i + at.n] - a[i + at.s]) * at.per_dy


@helper
def _net(west: float, east: float, south: float, north: float, i: int, at: Cells) -> float:
    """[∂a/∂λ + ∂(b cosφ)/∂φ] / (a cosφ), from the flux (a, b) on each side of a cell."""
    return float((east - west) * at.per_dx[i] + north * at.north[i] - south * at.south[i])


@helper
def _div(a: Array, b: Array, i: int, at: Cells) -> float:
    return _net(a[i + at.w], a[i + at.e], b[i + at.s], b[i + at.n], i, at)


@helper
def _around(a: Array, i: int, at: Cells) -> tuple[float, float, float, float]:
    """The nearest values of a cell's own colour, two cells to the west, east, south and north."""
    column, row = at.e - at.w, at.n - at.s
    return a[i - column], a[i + column], a[i - row], a[i + row]


@helper
def _hydrostatics(cells: range, origin: int, x: Fields, domain: Domain, work: Work) -> None:
    """At pressure cells. Each layer is isothermal, with scale height H = R_dry T / g.

    R = (p_k - p_{k-1}) / g        its mass
    H = Δz / ln(p_k / p_{k-1})
    η = ⟨ln p⟩ - ln p_top          a mean by mass; the top layer takes its base for p_top
    s = ln H / κ - ⟨ln p⟩          its entropy ⟨ln θ⟩ / κ, in units of R_dry
    """
    p, T, ground, heights = x[0], x[3][0, origin:], domain[0][origin:], domain[1]
    for k in range(len(p)):
        top, base = p[k - 1, origin:], p[k, origin:]
        log_top, log_base = work.log_p[max(k - 1, 0)], work.log_p[k]
        dz, R, H, eta, s = work.dz[k], work.R[k], work.H[k], work.eta[k], work.s[k]
        for i in cells:
            log_base[i] = _log(base[i] * 1e-5)
        if k == 0:
            for i in cells:
                R[i], H[i], eta[i] = base[i] * (1 / G), T[i] * (R_DRY / G), -1.0
        else:
            ceiling, floor, lowest = heights[k - 1], heights[k % len(heights)], k == len(heights)
            for i in cells:
                dz[i] = ceiling - (ground[i] if lowest else floor)
                H[i] = dz[i] / (log_base[i] - log_top[i])
            for i in cells:
                R[i] = (base[i] - top[i]) * (1 / G)
                eta[i] = base[i] * (log_base[i] - log_top[i]) / (base[i] - top[i]) - 1
        for i in cells:
            s[i] = _log(H[i]) * (1 / KAPPA) - log_top[i] - eta[i]


@helper
def _fluxes(cells: range, origin: int, at: Cells, x: Fields, work: Work) -> None:
    """At momentum cells, whose mass is the mean of their neighbours': the wind, and s U.

    The entropy that crosses a face is the plain mean of its two sides. That conserves s² as well
    as s. With any other mean, a thin layer over a mountain heats or cools without limit.
    """
    for k in range(len(work.R)):
        U, V, u, v = x[1][k, origin:], x[2][k, origin:], work.u[k], work.v[k]
        R, s, sU, sV = work.R[k], work.s[k], work.sU[k], work.sV[k]
        for i in cells:
            per_mass = 1 / _mean(R, i, at)
            u[i], v[i] = U[i] * per_mass, V[i] * per_mass
        for i in cells:
            s_x, s_y = _sides(s, i, at)
            sU[i], sV[i] = s_x * U[i], s_y * V[i]


@helper
def _conduction(cells: range, at: Cells, diffusion: float, work: Work) -> None:
    """The flux of entropy gains -(ν / Pr) R grad ln T / κ. An isothermal layer has none."""
    for k in range(len(work.R)):
        R, H, sU, sV = work.R[k], work.H[k], work.sU[k], work.sV[k]
        for i in cells:
            dH_dx, dH_dy = _grad(H, i, at)
            conductance = diffusion / (PRANDTL * KAPPA) * _mean(R, i, at) / _mean(H, i, at)
            sU[i], sV[i] = sU[i] - conductance * dH_dx, sV[i] - conductance * dH_dy


@helper
def _mass_tendency(cells: range, origin: int, at: Cells, x: Fields, Q: Array, work: Work) -> None:
    """∂p_k/∂t = g (ρw)_k - g Σ_{j ≤ k} div U_j

    ρw is what keeps each layer's entropy budget, with s* the entropy at an interface:

    R ∂s/∂t = -U·grad s - [ρw (s* - s)] from base to top + R Q / (κ c_p T)

    The left side is a ∂p_top/∂t - b ∂p_base/∂t, over g. So the flux through the base gives that
    through the top, and ρw follows from the ground up. This is Richardson's equation for w.
    """
    T, low = x[3][0, origin:], len(work.R) - 1
    for k in range(low + 1):
        U, V, sU, sV = x[1][k, origin:], x[2][k, origin:], work.sU[k], work.sV[k]
        aloft, outflow = work.outflow[k - 1], work.outflow[k]
        R, H, s, gain, warming = work.R[k], work.H[k], work.s[k], work.dT[k], Q[k] * R_DRY / G
        for i in cells:
            div_U = _div(U, V, i, at)
            outflow[i] = div_U + (aloft[i] if k else 0.0)
            gain[i] = s[i] * div_U - _div(sU, sV, i, at)
        if warming:
            for i in cells:
                gain[i] += R[i] * warming / (KAPPA * H[i])
    for i in cells:
        work.rho_w[low, i], work.dp[low, i] = 0.0, -G * work.outflow[low, i]
    for k in range(low, 0, -1):
        log_top, log_base = work.log_p[k - 1], work.log_p[k]
        s_above, s, s_below = work.s[k - 1], work.s[k], work.s[min(k + 1, low)]
        eta, gain, aloft = work.eta[k], work.dT[k], work.outflow[k - 1]
        rho_w_top, rho_w_base = work.rho_w[k - 1], work.rho_w[k]
        dp_top, dp_base = work.dp[k - 1], work.dp[k]
        for i in cells:
            thickness = log_base[i] - log_top[i]
            a = 1 / (KAPPA * (1 + eta[i] - thickness)) - eta[i]
            b = 1 / (KAPPA * (1 + eta[i])) - eta[i] + thickness
            # s* is the mean of two layers; but Richardson's stratosphere is isothermal to its base.
            jump_top = 0.5 * (s_above[i] - s[i]) if k > 1 else s_above[i] - 1 - s[i]
            jump_base = 0.5 * (s_below[i] - s[i])
            known = gain[i] + rho_w_base[i] * jump_base + b * dp_base[i] * (1 / G) + a * aloft[i]
            rho_w_top[i] = known / (a + jump_top)
        for i in cells:
            dp_top[i] = G * (rho_w_top[i] - aloft[i])
    R, outflow, dT = work.R[0], work.outflow[0], work.dT[0]
    for i in cells:  # the top layer's budget, which is ∂T/∂t = -v·grad T - κ T div v + Q / c_p
        dT[i] = KAPPA * T[i] * (dT[i] - outflow[i]) / R[i]


@helper
def _momentum_tendency(
    cells: range, origin: int, at: Cells, at_p: Cells, x: Fields, work: Work
) -> None:
    """∂U/∂t = -div(U v) - [ρw v] from base to top - (f + u tanφ / a) k × U - ∫grad p dz

    The last term is g R (H grad ln p_top - η grad H). It is taken at constant height, so the slope
    of the ground is no force.
    """
    for k in range(len(work.R)):
        U, V, u, v = x[1][k, origin:], x[2][k, origin:], work.u[k], work.v[k]
        R, H, eta, log_top = work.R[k], work.H[k], work.eta[k], work.log_p[max(k - 1, 0)]
        dU, dV = work.dU[k], work.dV[k]
        for i in cells:
            (H_x, H_y), (eta_x, eta_y) = _sides(H, i, at), _sides(eta, i, at)
            (dH_dx, dH_dy), (dlog_dx, dlog_dy) = _grad(H, i, at), _grad(log_top, i, at)
            weight = G * _mean(R, i, at)
            dU[i] = -weight * (H_x * dlog_dx - eta_x * dH_dx)
            dV[i] = -weight * (H_y * dlog_dy - eta_y * dH_dy)
        for i in cells:
            W, E = 0.5 * _mean(U, i + at.w, at_p), 0.5 * _mean(U, i + at.e, at_p)
            S, N = 0.5 * _mean(V, i + at.s, at_p), 0.5 * _mean(V, i + at.n, at_p)
            (uw, ue, us, un), (vw, ve, vs, vn) = _around(u, i, at), _around(v, i, at)
            div_Uu = _net(W * (u[i] + uw), E * (u[i] + ue), S * (u[i] + us), N * (u[i] + un), i, at)
            div_Uv = _net(W * (v[i] + vw), E * (v[i] + ve), S * (v[i] + vs), N * (v[i] + vn), i, at)
            turning = at.f[i] + u[i] * at.curvature[i]
            dU[i], dV[i] = dU[i] + turning * V[i] - div_Uu, dV[i] - turning * U[i] - div_Uv
    for wind, rate in (work.u, work.dU), (work.v, work.dV):
        for k in range(
            len(wind) - 1
        ):  # what rises through an interface carries the mean wind there
            upper, lower, gain, loss = wind[k], wind[k + 1], rate[k], rate[k + 1]
            rho_w = work.rho_w[k]
            for i in cells:
                carried = 0.5 * _mean(rho_w, i, at) * (upper[i] + lower[i])
                gain[i], loss[i] = gain[i] + carried, loss[i] - carried


@helper
def _friction(cells: range, at: Cells, drag: float, diffusion: float, work: Work) -> None:
    """∂U/∂t += ν R ∇²v in every layer, and -C_D ρ |v| v in the lowest."""
    for wind, rate in (work.u, work.dU), (work.v, work.dV):
        for k in range(len(wind)):
            a, R, out = wind[k], work.R[k], rate[k]
            for i in cells:
                w, e, s, n = _around(a, i, at)
                x, y = at.per_dx[i], at.per_dy
                laplacian = _net(
                    x * (a[i] - w), x * (e - a[i]), y * (a[i] - s), y * (n - a[i]), i, at
                )
                out[i] += diffusion * _mean(R, i, at) * laplacian
        if drag:
            u, v, dz = work.u[-1], work.v[-1], work.dz[-1]
            for i in cells:
                density = _mean(R, i, at) / _mean(dz, i, at)
                out[i] -= drag * density * math.sqrt(u[i] ** 2 + v[i] ** 2) * a[i]


@helper
def _advance(
    cells: range, origin: int, at: Cells, base: Array, dt: float, rates: Array, out: Array
) -> None:
    """out = base + dt rate, except in the rim."""
    for k in range(len(base)):
        old, rate, new = base[k, origin:], rates[k], out[k, origin:]
        for i in cells:
            rate[i] = old[i] + dt * rate[i] if at.free[i] else old[i]
        for i in cells:  # apart, because a loop whose output may be its input is slow
            new[i] = rate[i]


@helper
def _cells(metric: Array, origin: int, first: int, width: int, per_dy: float) -> Cells:
    # Unsigned offsets spare a test for negative indices, which lets the loops vectorize.
    w = uint64((first - 1) // 2)
    s, n = uint64((first - width) // 2), uint64((first + width) // 2)
    per_dx, north, south = metric[0, origin:], metric[1, origin:], metric[2, origin:]
    f, curvature, free = metric[3, origin:], metric[4, origin:], metric[5, origin:]
    return Cells(w, w + uint64(1), s, n, per_dy, per_dx, north, south, f, curvature, free)


@kernel
def stage(
    x: Fields,
    base: Fields,
    dt: float,
    out: Fields,
    domain: Domain,
    physics: Physics,
    scratch: Array,
    start: int,
    stop: int,
) -> None:
    """out = base + dt F(x), for the cells from `start` to `stop`."""
    ground, _, metric, parity, width, per_dy = domain
    drag, diffusion, heating = physics
    ring, size = (width + 1) // 2, len(ground)
    origin = max(start - MOMENTUM_RIM * ring, 0)

    def cells(beyond: int, rim: int) -> range:
        """Those of the piece and `beyond` more rings, that are not in the `rim` outer rings."""
        first = max(start - beyond * ring, rim * ring)
        last = min(stop + beyond * ring, size - rim * ring)
        return range(uint64(first - origin), uint64(max(first, last) - origin))

    a = scratch
    work = Work(
        a[0], a[1], a[2], a[3], a[4], a[5], a[6], a[7],
        a[8], a[9], a[10], a[11], a[12], a[13], a[14], a[15],
    )  # fmt: skip
    at_p = _cells(metric[0], origin, parity, width, per_dy)
    at_U = _cells(metric[1], origin, 1 - parity, width, per_dy)
    _hydrostatics(cells(3, 0), origin, x, domain, work)
    _fluxes(cells(2, 1), origin, at_U, x, work)
    if diffusion:
        _conduction(cells(2, 1), at_U, diffusion, work)
    _mass_tendency(cells(1, PRESSURE_RIM), origin, at_p, x, heating, work)
    _momentum_tendency(cells(0, MOMENTUM_RIM), origin, at_U, at_p, x, work)
    if drag or diffusion:
        _friction(cells(0, MOMENTUM_RIM), at_U, drag, diffusion, work)
    for n, (at, rates) in enumerate(
        ((at_p, work.dp), (at_U, work.dU), (at_U, work.dV), (at_p, work.dT))
    ):
        _advance(cells(0, 0), origin, at, base[n], dt, rates, out[n])


@parallel_kernel
def stage_in_parallel(
    x: Fields,
    base: Fields,
    dt: float,
    out: Fields,
    domain: Domain,
    physics: Physics,
    scratch: Array,
    cuts: Array,
) -> None:
    """The same between all of the `cuts`, with one thread for each scratch array."""
    ground, heights, metric, parity, width, per_dy = domain
    drag, diffusion, heating = physics
    for thread in prange(len(scratch)):
        # These are packed again, because prange takes no mixed tuples.
        place, terms = (ground, heights, metric, parity, width, per_dy), (drag, diffusion, heating)
        for n in range(thread, len(cuts) - 1, len(scratch)):
            stage(x, base, dt, out, place, terms, scratch[thread], cuts[n], cuts[n + 1])
