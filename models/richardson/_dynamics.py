"""The kernel of one chessboard, with the scratch arrays that it needs."""

from itertools import pairwise
from typing import Any

import numpy as np

from dfi_models._jit import thread_count
from dfi_models._shared import STAGE_FRACTIONS, Array, coriolis, distance_from_edge
from dfi_models.richardson import _kernels as kernels
from dfi_models.richardson._grid import COLOURS, RADIUS, Chessboard, factors, first_column, width

Arrays = tuple[Array, ...]
_LARGEST_PIECE = 3000  # cells; the line is worked in pieces whose scratch stays in cache
_CELLS_PER_THREAD = 1000


class Dynamics:
    """Steps (p, U, V, T) in place, with no relaxation. `physics` is as the kernel takes it."""

    def __init__(self, grid: Chessboard, ground: Array) -> None:
        per_dx, north, south, per_dy = factors(grid)
        lat, depth = grid.latitudes[:, None], distance_from_edge(grid.rows, grid.columns)
        by_row = per_dx, north, south, coriolis(lat), np.tan(np.radians(lat)) / RADIUS
        metric = [
            [grid.pack(values, "pressure") for values in (*by_row, depth >= kernels.PRESSURE_RIM)],
            [grid.pack(values, "momentum") for values in (*by_row, depth >= kernels.MOMENTUM_RIM)],
        ]
        heights, parity = np.array(grid.interfaces), first_column(grid, "pressure")
        self._domain: Any = ground, heights, np.array(metric), parity, width(grid), per_dy
        self._size, self._layers, self._width = ground.size, grid.layers, width(grid)
        self._stages = self._zeros(), self._zeros()
        self._scratch = np.zeros(0)

    def step(self, x: Arrays, dt: float, physics: Any) -> None:
        self._share_out()
        (a, b), stage = self._stages, x
        for fraction, out in zip(STAGE_FRACTIONS, (a, b, a, x), strict=True):
            self._stage(stage, x, fraction * dt, out, self._domain, physics)
            stage = out

    def tendency(self, x: Arrays, physics: Any) -> Arrays:
        self._share_out()
        self._stage(x, out := self._zeros(), 1.0, out, self._domain, physics)
        return out

    def _stage(self, *arguments: Any) -> None:
        if len(self._scratch) > 1:
            kernels.stage_in_parallel(*arguments, self._scratch, self._cuts)  # type: ignore[call-arg]
            return
        for start, stop in pairwise(self._cuts.tolist()):
            kernels.stage(*arguments, self._scratch[0], start, stop)  # type: ignore[call-arg]

    def _share_out(self) -> None:
        """Cut the line into pieces for the threads. Each repeats some of its neighbours' work."""
        threads = thread_count(self._size, _CELLS_PER_THREAD)
        if len(self._scratch) != threads:
            margin = kernels.MOMENTUM_RIM * (self._width + 1)
            rounds = -(-self._size // (threads * max(_LARGEST_PIECE, 4 * margin)))
            self._cuts = np.arange(threads * rounds + 1) * self._size // (threads * rounds)
            length = np.diff(self._cuts).max() + margin
            self._scratch = np.zeros((threads, len(kernels.Work._fields), self._layers, length))

    def _zeros(self) -> Arrays:
        return tuple(np.zeros((1 if name == "T" else self._layers, self._size)) for name in COLOURS)
