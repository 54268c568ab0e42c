"""The irreversible processes of the layered model. A backward step has none of them."""

from typing import Annotated

import numpy as np
from pydantic import BeforeValidator

from dfi import InputError
from dfi.modeling import Settings, setting
from dfi_models._shared import Array


def _listed(value: object) -> object:
    return value if isinstance(value, list | tuple | np.ndarray) else [value]


class Physics(Settings):
    """Surface drag, heating and diffusion. Each is off unless it is set."""

    drag: float = setting(
        0.0, "C_D in the surface stress C_D ρ |v| v; 0.002 is typical", ge=0, le=1
    )
    heating: Annotated[tuple[float, ...], BeforeValidator(_listed)] = setting(
        (0.0,), "Q/c_p in K/day: one value, or one for each layer from the top"
    )
    diffusion: float = setting(
        0.0, "horizontal diffusivity of the wind, m²/s; that of heat is 3 times as large", ge=0
    )


def coefficients(physics: Physics, layers: int) -> tuple[float, float, Array]:
    """Drag, diffusion and each layer's heating in K/s, as the kernel takes them."""
    if len(physics.heating) not in (1, layers):
        raise InputError(
            f"heating has {len(physics.heating)} values. Give one, or one for each of the "
            f"{layers} layers.",
            *("physics", "heating"),
        )
    return physics.drag, physics.diffusion, np.broadcast_to(physics.heating, layers) / 86400
