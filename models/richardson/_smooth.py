"""A layered state without its small scales."""

import numpy as np

from dfi_models._shared import Array, State
from dfi_models._smoothing import smoothed
from dfi_models.richardson._grid import Chessboard, Colour, neighbour_mean


def smooth(grid: Chessboard, ground: Array, state: State, wavelength: float) -> State:
    """What is smoothed does not follow the ground: winds, and pressures at a fixed height.

    In the lowest layer that is the inverse of the scale height, less the part that goes with the
    height of the ground, as it does under a lapse rate.
    """

    def large(field: Array, colour: Colour) -> Array:
        dx, dy = grid.cell_size()
        board = smoothed(_filled(grid.unpack(field, colour)), -1, "free", dx[:, None], wavelength)
        return grid.pack(smoothed(board, -2, "free", dy, wavelength), colour)

    def mass(p: Array) -> Array:
        layers = grid.unpack(np.diff(p, axis=0, prepend=0), "pressure")
        return grid.pack(neighbour_mean(layers), "momentum")

    p, depth = state["p"], grid.interfaces[-1] - ground
    density = np.log(p[-1] / p[-2]) / depth
    hills, rough = ground - large(ground, "pressure"), density - large(density, "pressure")
    rough -= hills * (hills @ rough) / (hills @ hills + 1)
    aloft = large(p[:-1], "pressure")
    new = np.array([*aloft, aloft[-1] * np.exp((density - rough) * depth)])
    momenta = {name: large(state[name] / mass(p), "momentum") * mass(new) for name in "UV"}
    return {"p": new, **momenta, "T": large(state["T"], "pressure")}


def _filled(board: Array) -> Array:
    """With the other colour's cells from a spline along each row; at its ends, along the column."""
    from scipy.interpolate import make_interp_spline

    def fill(lines: Array, degree: int) -> None:
        is_gap = np.isnan(lines[(0,) * (lines.ndim - 1)])
        known = make_interp_spline(np.flatnonzero(~is_gap), lines[..., ~is_gap], degree, axis=-1)
        lines[..., is_gap] = known(np.flatnonzero(is_gap))

    for end in 0, -1:
        fill(board[..., end], 1)
    for first in 0, 1:
        fill(board[..., first::2, :], 3)
    return board
