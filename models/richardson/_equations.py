"""Richardson's equations on the chessboard (Richardson 1922; Lynch 1997, section 6).

Layer k counts from the top. The state is the pressure p at each layer's base (Pa), the layer
momenta U, V = ∫ρv dz (kg/(m s)) and the temperature T of the top layer (K).
"""

import math
from collections import namedtuple

from dfi_models._jit import helper, loop
from dfi_models._shared import GAS_CONSTANT as R_DRY, GRAVITY as G, Array
from dfi_models.richardson._stencils import (
    Cells,
    Span,
    around,
    div,
    grad,
    laplacian,
    logs,
    mean,
    net,
)

KAPPA = 2 / 7  # R / c_p
PRANDTL = 1 / 3  # eddies mix heat three times as fast as momentum, as in Deardorff's closure

# A stage's work in one layer. log_p, outflow and rho_w are at its base, and the lifts at its top.
Layer = namedtuple(
    "Layer", "log_p R H eta s mass u v U_mean V_mean outflow gain rho_w lift_u lift_v"
)


@loop
def stratosphere(cells: Span, p: Array, T: Array, top: Layer) -> None:
    """As `hydrostatics`, for the top layer, which takes its base for p_top."""
    logs(cells, p, 1e-5, top.log_p)
    for i in range(*cells):
        top.R[i], top.H[i], top.eta[i] = p[i] * (1 / G), T[i] * (R_DRY / G), -1.0
    logs(cells, top.H, 1.0, top.s)
    for i in range(*cells):
        top.s[i] = top.s[i] * (1 / KAPPA) - top.log_p[i] + 1


@loop
def hydrostatics(
    cells: Span, p_top: Array, p_base: Array, dz: Array, log_top: Array, here: Layer
) -> None:
    """At pressure cells. Each layer is isothermal, with scale height H = R_dry T / g.

    R = (p_k - p_{k-1}) / g        its mass
    H = Δz / ln(p_k / p_{k-1})
    η = ⟨ln p⟩ - ln p_top          a mean by mass
    s = ln H / κ - ⟨ln p⟩          its entropy ⟨ln θ⟩ / κ, in units of R_dry
    """
    logs(cells, p_base, 1e-5, here.log_p)
    for i in range(*cells):
        dp, thickness = p_base[i] - p_top[i], here.log_p[i] - log_top[i]
        per_both = 1 / (dp * thickness)
        here.R[i] = dp * (1 / G)
        here.H[i] = dz[i] * dp * per_both
        here.eta[i] = p_base[i] * thickness * thickness * per_both - 1
    logs(cells, here.H, 1.0, here.s)
    for i in range(*cells):
        here.s[i] = here.s[i] * (1 / KAPPA) - log_top[i] - here.eta[i]


@loop
def winds(cells: Span, at: Cells, U: Array, V: Array, here: Layer) -> None:
    """At momentum cells, whose mass is the mean of their neighbours'."""
    for i in range(*cells):
        here.mass[i] = mass = mean(here.R, i, at)
        per_mass = 1 / mass
        here.u[i], here.v[i] = U[i] * per_mass, V[i] * per_mass


@loop
def budgets(cells: Span, at: Cells, U: Array, V: Array, aloft: Array, here: Layer) -> None:
    """At pressure cells: the outflow Σ_{j ≤ k} div U_j, and the gain of entropy -U·grad s.

    The entropy that crosses a face is the plain mean of its two sides. That conserves s² as well
    as s. With any other mean, a thin layer over a mountain heats or cools without limit.
    """
    for i in range(*cells):
        west, east = U[i + at.w] * at.per_dx[i], U[i + at.e] * at.per_dx[i]
        south, north = V[i + at.s] * at.south[i], V[i + at.n] * at.north[i]
        s, (sw, se, ss, sn) = here.s[i], around(here.s, i, at)
        here.outflow[i] = aloft[i] + (east - west + north - south)
        here.gain[i] = 0.5 * (
            west * (sw - s) - east * (se - s) + south * (ss - s) - north * (sn - s)
        )
        here.U_mean[i], here.V_mean[i] = mean(U, i, at), mean(V, i, at)


@loop
def heat(cells: Span, Q: float, here: Layer) -> None:
    """The gain of entropy R Q / (κ c_p T)."""
    for i in range(*cells):
        here.gain[i] += here.R[i] * (Q * R_DRY / (G * KAPPA)) / here.H[i]


@loop
def conduction(faces: Span, cells: Span, at_U: Cells, at: Cells, nu: float, here: Layer) -> None:
    """Entropy has the flux -(ν / Pr) R grad ln T / κ. An isothermal layer has none."""
    flux_x, flux_y = here.lift_u, here.lift_v  # which are not yet in use
    for i in range(*faces):
        dH_dx, dH_dy = grad(here.H, i, at_U)
        conductance = nu / (PRANDTL * KAPPA) * here.mass[i] / mean(here.H, i, at_U)
        flux_x[i], flux_y[i] = -conductance * dH_dx, -conductance * dH_dy
    for i in range(*cells):
        here.gain[i] -= div(flux_x, flux_y, i, at)


@loop
def vertical_flux(cells: Span, above: Layer, here: Layer, s_below: Array, is_second: bool) -> None:
    """ρw at a layer's top is what keeps its entropy budget, with s* the entropy at an interface:

    R ∂s/∂t = gain - [ρw (s* - s)] from base to top

    The left side is a ∂p_top/∂t - b ∂p_base/∂t, over g. So the flux through the base gives that
    through the top, and ρw follows from the ground up. This is Richardson's equation for w.
    s* is the mean of two layers; but Richardson's stratosphere is isothermal to its base.
    """
    share, offset = (1.0, -1.0) if is_second else (0.5, 0.0)
    for i in range(*cells):
        eta, thickness = here.eta[i], here.log_p[i] - above.log_p[i]
        to_top, to_base = 1 + eta - thickness, 1 + eta  # p_top and p_base, over the mean pressure
        scale = KAPPA * to_top * to_base  # a and b are times this, which spares two divisions
        a = to_base - eta * scale
        b = to_top + (thickness - eta) * scale
        jump_top = share * (above.s[i] - here.s[i]) + offset
        jump_base = 0.5 * (s_below[i] - here.s[i])
        supply = here.gain[i] + here.rho_w[i] * jump_base
        known = scale * supply + b * (here.rho_w[i] - here.outflow[i]) + a * above.outflow[i]
        above.rho_w[i] = known / (a + scale * jump_top)


@loop
def pressure(cells: Span, at: Cells, here: Layer, dt: float, old: Array, new: Array) -> None:
    """∂p_k/∂t = g (ρw)_k - g Σ_{j ≤ k} div U_j"""
    for i in range(*cells):
        rate = G * (here.rho_w[i] - here.outflow[i])
        new[i] = old[i] + (dt * rate if at.free[i] else 0.0)


@loop
def temperature(cells: Span, at: Cells, top: Layer, dt: float, old: Array, new: Array) -> None:
    """The top layer's budget, which is ∂T/∂t = -v·grad T - κ T div v + Q / c_p."""
    for i in range(*cells):
        rate = KAPPA * G / R_DRY * top.H[i] * (top.gain[i] - top.outflow[i]) / top.R[i]
        new[i] = old[i] + (dt * rate if at.free[i] else 0.0)


@helper
def _spreading(a: Array, i: int, at: Cells, here: Layer) -> float:
    """div(U a), for a wind `a`. It crosses each face as the mean of the two sides."""
    aw, ae, south, north = around(a, i, at)
    return 0.5 * net(
        here.U_mean[i + at.w] * (a[i] + aw),
        here.U_mean[i + at.e] * (a[i] + ae),
        here.V_mean[i + at.s] * (a[i] + south),
        here.V_mean[i + at.n] * (a[i] + north),
        i,
        at,
    )


@helper
def _force(here: Layer, log_top: Array, a: int, b: int) -> float:
    """g (η δH - H δ ln p_top), from the pressure cell a to b, with η and H their means."""
    H, eta = here.H, here.eta
    twice = (eta[a] + eta[b]) * (H[b] - H[a]) - (H[a] + H[b]) * (log_top[b] - log_top[a])
    return float(0.5 * G * twice)


@loop
def momentum(
    cells: Span,
    at: Cells,
    layers: tuple[Layer, Layer, Layer],
    log_top: Array,
    dt: float,
    old: tuple[Array, Array],
    new: tuple[Array, Array],
) -> None:
    """∂U/∂t = -div(U v) - [ρw v] from base to top - (f + u tanφ / a) k × U - ∫grad p dz

    The last term is g R (H grad ln p_top - η grad H). It is taken at constant height, so the slope
    of the ground is no force. What rises through an interface carries the mean wind there.
    """
    above, here, below = layers
    for i in range(*cells):
        u, v, mass = here.u[i], here.v[i], here.mass[i]
        force_u = _force(here, log_top, i + at.w, i + at.e) * at.per_dx[i]
        force_v = _force(here, log_top, i + at.s, i + at.n) * at.per_dy
        turning = at.f[i] + u * at.curvature[i]
        rising = 0.5 * mean(above.rho_w, i, at)
        here.lift_u[i], here.lift_v[i] = rising * (above.u[i] + u), rising * (above.v[i] + v)
        transport_u = below.lift_u[i] - here.lift_u[i] - _spreading(here.u, i, at, here)
        transport_v = below.lift_v[i] - here.lift_v[i] - _spreading(here.v, i, at, here)
        rate_U = transport_u + mass * (force_u + turning * v)
        rate_V = transport_v + mass * (force_v - turning * u)
        new[0][i] = old[0][i] + (dt * rate_U if at.free[i] else 0.0)
        new[1][i] = old[1][i] + (dt * rate_V if at.free[i] else 0.0)


@loop
def viscosity(cells: Span, at: Cells, here: Layer, nu_dt: float, U: Array, V: Array) -> None:
    """∂U/∂t += ν R ∇²v"""
    for i in range(*cells):
        mixed_U = nu_dt * here.mass[i] * laplacian(here.u, i, at)
        mixed_V = nu_dt * here.mass[i] * laplacian(here.v, i, at)
        U[i] += mixed_U if at.free[i] else 0.0
        V[i] += mixed_V if at.free[i] else 0.0


@loop
def surface_drag(
    cells: Span, at: Cells, low: Layer, dz: Array, C_dt: float, U: Array, V: Array
) -> None:
    """∂U/∂t += -C_D ρ |v| v"""
    for i in range(*cells):
        u, v, density = low.u[i], low.v[i], low.mass[i] / mean(dz, i, at)
        slowing = C_dt * density * math.sqrt(u * u + v * v) if at.free[i] else 0.0
        U[i], V[i] = U[i] - slowing * u, V[i] - slowing * v
