"""The shallow-water step in each contender, written as its own users would write it.

A contender takes the grid size, and returns `run(steps)` and a function that gives the state.
"""

import ctypes
import platform
import subprocess
import tempfile
import timeit
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import plain_shallow_water as plain

DX, F, DT = 1e5, 1e-4, 100.0
Contender = tuple[Callable[[int], object], Callable[[], Any]]


def start(n: int) -> tuple[Any, Any]:
    """The state (h, u, v) and the ground."""
    h, u, v, ground = np.random.default_rng(0).standard_normal((4, n, n))
    return np.array([3000 + h, u, v]), ground


def wrapped(a: Any) -> Any:
    return np.pad(a, [(0, 0)] * (a.ndim - 2) + [(1, 1)] * 2, mode="wrap")


def our_model(n: int) -> tuple[Any, dict[str, Any]]:
    from dfi_models.shallow_water import Plane, ShallowWater

    x, ground = start(n)
    model = ShallowWater(Plane(rows=n, columns=n, spacing=DX, f=F), ground=ground)
    return model, dict(zip("huv", x, strict=True))


def stepping(model: Any, state: Any, dt: float) -> Callable[[int], None]:
    def run(steps: int) -> None:
        for _ in range(steps):
            model.forward(state, 0.0, dt, diabatic=False)

    return run


def looping(step: Any, x: Any) -> Contender:
    def run(steps: int) -> None:
        nonlocal x
        for _ in range(steps):
            x = step(x)

    return run, lambda: x


def dfi(n: int) -> Contender:
    model, state = our_model(n)
    return stepping(model, state, DT), lambda: list(state.values())


def jax(n: int) -> Contender:
    import jax

    jax.config.update("jax_enable_x64", True)
    fields, ground = start(n)
    x, ground = tuple(map(jax.numpy.asarray, fields)), jax.numpy.asarray(ground)

    @jax.jit
    def loop(x: Any, ground: Any, steps: Any) -> Any:
        # A loop over the stages keeps XLA from fusing them, which is many times slower.
        def step(_: Any, base: Any) -> Any:
            def stage(y: Any, dt: Any) -> Any:
                rates = plain.tendency(jax.numpy, y, DX, DX, DX, F, ground)
                return tuple(a + dt * rate for a, rate in zip(base, rates, strict=True)), None

            return jax.lax.scan(stage, base, DT / np.array([4, 3, 2, 1]))[0]

        return jax.lax.fori_loop(0, steps, step, x)

    def run(steps: int) -> None:
        nonlocal x
        x = jax.block_until_ready(loop(x, ground, steps))

    return run, lambda: x


def in_c(name: str, scalars: list[Any], arrays: int, job: Callable[[Any], Any]) -> Any:
    """A C file's function `run`, at whichever vector width does `job` faster."""
    source, timed = Path(__file__).with_name(f"{name}.c"), []
    widths = ["-mprefer-vector-width=256", "-mprefer-vector-width=512"]
    with tempfile.TemporaryDirectory() as folder:
        for n, width in enumerate(widths if platform.machine() == "x86_64" else ["-O3"]):
            flags = "-O3", "-march=native", "-fopenmp", width, "-shared", "-fPIC"
            subprocess.run(["gcc", *flags, source, "-o", f"{folder}/{n}.so", "-lm"], check=True)
            run = ctypes.CDLL(f"{folder}/{n}.so").run
            run.argtypes = scalars + [np.ctypeslib.ndpointer(np.float64, flags="C")] * arrays
            timed.append((min(timeit.repeat(partial(job, run), number=1, repeat=5)), n, run))
    return min(timed)[-1]


def c(n: int) -> Contender:
    x, ground = map(wrapped, start(n))
    trial, a, b = x.copy(), x.copy(), x.copy()
    scalars = [ctypes.c_long] * 2 + [ctypes.c_double] * 3
    compiled = in_c(
        "shallow_water", scalars, 4, lambda run: run(1, n, DT, DX, F, ground, trial, a, b)
    )
    return lambda steps: compiled(steps, n, DT, DX, F, ground, x, a, b), lambda: x[:, 1:-1, 1:-1]


def devito(n: int) -> Contender:
    import devito as dv

    grid = dv.Grid((n, n), dtype=np.float64)
    (y, x), (fields, hills) = grid.dimensions, start(n)
    ground, *functions = (dv.Function(name=f"f{k}", grid=grid, space_order=1) for k in range(10))
    base, a, b = functions[:3], functions[3:6], functions[6:]
    for function, values in zip((*base, ground), (*fields, hills), strict=True):
        function.data_with_halo[:] = wrapped(values)
    edge = dv.DefaultDimension("edge", default_value=n + 2)

    def stage(state: Any, dt: float, out: Any) -> list[Any]:
        h, u, v, z = (lambda j, i, g=g: g[y + j, x + i] for g in (*state, ground))

        def east(j: int, i: int) -> Any:
            return 0.5 * (h(j, i) + h(j, i - 1)) * u(j, i)

        def north(j: int, i: int) -> Any:
            return 0.5 * (h(j, i) + h(j - 1, i)) * v(j, i)

        def q(j: int, i: int) -> Any:
            vorticity = (v(j, i) - v(j, i - 1) - u(j, i) + u(j - 1, i)) / DX
            return (F + vorticity) / (h(j, i) + h(j, i - 1) + h(j - 1, i) + h(j - 1, i - 1))

        def B(j: int, i: int) -> Any:
            squares = u(j, i) ** 2 + u(j, i + 1) ** 2 + v(j, i) ** 2 + v(j + 1, i) ** 2
            return plain.G * (h(j, i) + z(j, i)) + 0.25 * squares

        q_north = q(0, 0) * (north(0, 0) + north(0, -1)) + q(1, 0) * (north(1, 0) + north(1, -1))
        q_east = q(0, 0) * (east(0, 0) + east(-1, 0)) + q(0, 1) * (east(0, 1) + east(-1, 1))
        rates = (
            (east(0, 0) - east(0, 1) + north(0, 0) - north(1, 0)) / DX,
            q_north - (B(0, 0) - B(0, -1)) / DX,
            -q_east - (B(0, 0) - B(-1, 0)) / DX,
        )
        time, ends = grid.time_dim, ((-1, n - 1), (n, 0))
        updates = zip(out, base, rates, strict=True)
        return [
            *(
                dv.Eq(new, old + dt * rate, implicit_dims=[time, y, x])
                for new, old, rate in updates
            ),
            *(dv.Eq(g[y, to], g[y, at], implicit_dims=[time, y]) for g in out for to, at in ends),
            *(
                dv.Eq(g[to, edge - 1], g[at, edge - 1], implicit_dims=[time, edge])
                for g in out
                for to, at in ends
            ),
        ]

    stages = (base, DT / 4, a), (a, DT / 3, b), (b, DT / 2, a), (a, DT, base)
    operator = dv.Operator([eq for s in stages for eq in stage(*s)], language="openmp")
    dv.configuration["log-level"] = "ERROR"
    return lambda steps: operator(time_m=1, time_M=steps), lambda: [g.data for g in base]
