"""The normal modes of the discrete equations, about rest on a doubly periodic f-plane."""

import numpy as np

from dfi import InputError
from dfi_models._shared import GRAVITY, Array, State
from dfi_models.shallow_water._grid import Grid, Plane


class Modes:
    """Three modes for each wavenumber, each evolving as exp(iωt): two fast, and a slow with ω = 0.

    They are orthonormal in energy: ½|c|² is a mode's share of the mean of
    ½(u² + v² + g h'²/H), in m²/s². `frequencies` holds ω, in the shape of the coefficients.
    """

    def __init__(self, grid: Grid, ground: Array, depth: float) -> None:
        if not (
            isinstance(grid, Plane) and grid.edges == "periodic" and grid.f and not np.ptp(ground)
        ):
            raise InputError(
                "This grid has no normal modes: they need a doubly periodic f-plane with flat "
                "ground and f other than 0. Use such a grid, or a filter, which works on any."
            )
        self._rest = np.array([depth, 0, 0])[:, None, None]
        self._scale = np.array([np.sqrt(GRAVITY / depth), 1, 1])[:, None, None]
        north, east = np.meshgrid(  # what a shift of one cell does to each wave
            *(np.exp(2j * np.pi * np.fft.fftfreq(n)) for n in grid.shape), indexing="ij"
        )
        speed = np.sqrt(GRAVITY * depth) / grid.spacing
        upper = np.zeros((*grid.shape, 3, 3), complex)
        upper[..., 0, 1], upper[..., 0, 2] = -speed * (east - 1), -speed * (north - 1)
        upper[..., 1, 2] = grid.f * (1 + north) * (1 + 1 / east) / 4
        tendency = upper - upper.conj().swapaxes(-1, -2)  # skew, because energy is conserved
        self.frequencies, self._vectors = np.linalg.eigh(-1j * tendency)
        self.frequencies[..., 1] = 0

    def project(self, state: State, *, is_tendency: bool = False) -> Array:
        """The coefficient of each mode in a state, or in its rate of change."""
        fields = np.array([state[name] for name in "huv"]) - (0 if is_tendency else self._rest)
        waves = np.fft.fft2(fields * self._scale, norm="forward")
        return np.einsum("jifm,fji->jim", self._vectors.conj(), waves)  # type: ignore[no-any-return]

    def state(self, coefficients: Array) -> State:
        waves = np.einsum("jifm,jim->fji", self._vectors, coefficients)
        fields = np.fft.ifft2(waves, norm="forward").real / self._scale + self._rest
        return dict(zip("huv", np.ascontiguousarray(fields), strict=True))
