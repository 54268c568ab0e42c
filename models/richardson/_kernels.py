"""A step of the layered model: its equations, in their order, over pieces of the grid.

Each part of a stage needs one more ring of neighbours than the last, which leaves a fixed rim of
two pressure and three momentum cells.
"""

from numba import prange, uint64

from dfi_models._jit import helper, kernel, parallel_kernel
from dfi_models._shared import Array
from dfi_models.richardson import _equations as terms
from dfi_models.richardson._equations import Layer
from dfi_models.richardson._stencils import Span, cells_of

PRESSURE_RIM, MOMENTUM_RIM = 2, 3

Fields = tuple[Array, Array, Array, Array]  # p, U, V, T, each as (layer, cell)
Spare = tuple[Fields, Fields]  # for the stages, in turn
Physics = tuple[float, float, Array]  # C_D, ν, and each layer's Q/c_p in K/s
Domain = tuple[Array, Array, int, int, float]  # depths, metric, parity, width, 1/2Δy


@helper
def _layer(rows: Array) -> Layer:
    """One by one, because unpacking would hide from Numba that the rows are contiguous."""
    return Layer(
        log_p=rows[0], R=rows[1], H=rows[2], eta=rows[3], s=rows[4],
        mass=rows[5], u=rows[6], v=rows[7], U_mean=rows[8], V_mean=rows[9],
        outflow=rows[10], gain=rows[11], rho_w=rows[12], lift_u=rows[13], lift_v=rows[14],
    )  # fmt: skip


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
    """out = base + dt F(x), for the cells from `start` to `stop`, but not in the outer rings.

    The scratch has one more layer, of zeros, which lies both above the top and under the ground.
    """
    depths, metric, parity, width, per_dy = domain
    (p, U, V, T), (drag, diffusion, heating) = x, physics
    ring, (layers, size) = (width + 1) // 2, p.shape
    origin = max(start - MOMENTUM_RIM * ring, 0)

    def cells(beyond: int, rim: int) -> Span:
        """Those of the piece and `beyond` more rings, that are not in the `rim` outer rings."""
        first = max(start - beyond * ring, rim * ring)
        last = min(stop + beyond * ring, size - rim * ring)
        return uint64(first - origin), uint64(max(first, last) - origin)

    at_p = cells_of(metric[0], origin, parity, width, per_dy)
    at_U = cells_of(metric[1], origin, 1 - parity, width, per_dy)
    widest, faces, columns = cells(3, 0), cells(2, 1), cells(1, PRESSURE_RIM)
    own_p, own_U = cells(0, PRESSURE_RIM), cells(0, MOMENTUM_RIM)
    for k in range(layers):
        above, here = _layer(scratch[k - 1]), _layer(scratch[k])
        if k == 0:
            terms.stratosphere(widest, p[0, origin:], T[0, origin:], here)
        else:
            bounds = p[k - 1, origin:], p[k, origin:]
            terms.hydrostatics(widest, *bounds, depths[k - 1, origin:], above.log_p, here)
        terms.winds(faces, at_U, U[k, origin:], V[k, origin:], here)
        terms.budgets(columns, at_p, U[k, origin:], V[k, origin:], above.outflow, here)
        if heating[k]:
            terms.heat(columns, heating[k], here)
        if diffusion:
            terms.conduction(faces, columns, at_U, at_p, diffusion, here)
    for k in range(layers - 1, -1, -1):
        above, here, below = _layer(scratch[k - 1]), _layer(scratch[k]), _layer(scratch[k + 1])
        if k == 0:
            terms.temperature(own_p, at_p, here, dt, base[3][0, origin:], out[3][0, origin:])
        else:
            terms.vertical_flux(columns, above, here, below.s, k == 1)
        terms.pressure(own_p, at_p, here, dt, base[0][k, origin:], out[0][k, origin:])
        old, new = (
            (base[1][k, origin:], base[2][k, origin:]),
            (out[1][k, origin:], out[2][k, origin:]),
        )
        terms.momentum(
            own_U, at_U, (above, here, below), above.log_p if k else here.log_p, dt, old, new
        )
        if diffusion:
            terms.viscosity(own_U, at_U, here, diffusion * dt, *new)
        if drag and k == layers - 1:
            terms.surface_drag(own_U, at_U, here, depths[-1, origin:], drag * dt, *new)


@kernel
def _copy_rims(x: Fields, spare: Spare, width: int) -> None:
    """The outer rings, which `stage` does not write."""
    for field in range(len(x)):
        for k in range(len(x[field])):
            old, a, b = x[field][k], spare[0][field][k], spare[1][field][k]
            for i in range(min(MOMENTUM_RIM * (width + 1) // 2, len(old))):
                a[i] = b[i] = old[i]
                a[-1 - i] = b[-1 - i] = old[-1 - i]


@kernel
def step(
    x: Fields,
    steps: Array,
    spare: Spare,
    domain: Domain,
    physics: Physics,
    scratch: Array,
    cuts: Array,
) -> None:
    """x_s = x + steps[s] F(x_{s-1}), in pieces between the `cuts`. The last stage goes to x."""
    _copy_rims(x, spare, domain[3])
    for s, dt in enumerate(steps):
        source, out = spare[(s - 1) % 2] if s else x, spare[s % 2] if s + 1 < len(steps) else x
        for n in range(len(cuts) - 1):
            stage(source, x, dt, out, domain, physics, scratch[0], cuts[n], cuts[n + 1])


@parallel_kernel
def step_in_parallel(
    x: Fields,
    steps: Array,
    spare: Spare,
    domain: Domain,
    physics: Physics,
    scratch: Array,
    cuts: Array,
) -> None:
    """The same, with one thread for each scratch array."""
    depths, metric, parity, width, per_dy = domain
    drag, diffusion, heating = physics
    _copy_rims(x, spare, width)
    for s in range(len(steps)):
        source, out = spare[(s - 1) % 2] if s else x, spare[s % 2] if s + 1 < len(steps) else x
        for thread in prange(len(scratch)):
            # These are packed again, because prange takes no mixed tuples.
            place, forcing = (depths, metric, parity, width, per_dy), (drag, diffusion, heating)
            for n in range(thread, len(cuts) - 1, len(scratch)):
                stage(
                    source, x, steps[s], out, place, forcing, scratch[thread], cuts[n], cuts[n + 1]
                )
