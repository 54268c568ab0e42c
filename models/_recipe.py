"""What both recipes share: their common settings, and how an analysis fills in those left out."""

import math
import warnings
from typing import Self

import numpy as np
import xarray as xr

from dfi import DFIWarning
from dfi.modeling import Recipe, regrid, setting
from dfi_models._relaxation import Relaxation
from dfi_models._shared import Array

_WAVE_SPEED = 300.0  # m/s


class GriddedRecipe(Recipe):
    margin = 3

    relaxation: Relaxation = setting(Relaxation, "the boundary zone of a limited area")

    def with_default(self, section: str, key: str, value: float) -> Self:
        """With this value, to one figure, unless the user set the key."""
        settings = getattr(self, section)
        if key in settings.model_fields_set:
            return self
        settings = settings.model_copy(update={key: float(f"{value:.1g}")})
        return self.model_copy(update={section: settings})

    def with_relaxation(self, dy: float) -> Self:
        """By default the zone's time is that in which a fast wave crosses a cell."""
        return self.with_default("relaxation", "time", dy / _WAVE_SPEED)

    def fitted_to(self, data: xr.Dataset, fewest: int, most: int) -> Self:
        """With a grid on the data's area, of nearly square cells about as fine as the data."""
        lat, lon = data.lat_bounds, data.lon_bounds
        size = lat[1] - lat[0], (lon[1] - lon[0]) * math.cos(math.radians(sum(lat) / 2))
        spacing = float(np.median(np.diff(data.lat)))
        side = max(min(spacing, min(size) / fewest), math.sqrt(math.prod(size)) / most)
        rows, columns = (max(round(length / side), fewest) for length in size)
        grid = {"rows": rows, "columns": columns} | self.grid | {"lat": lat, "lon": lon}
        return self.model_copy(update={"grid": grid})


def ground_on(data: xr.Dataset, lat: Array, lon: Array) -> Array:
    """The height of the ground in m, as a mean over two cells, which a difference spans."""
    if "orography" in data:
        return regrid(data.get("relief", data.orography), lat, lon, cells=2).clip(min=0)
    if "ground" not in data.attrs:
        message = "The data hold no orography, so the ground is flat. --orography takes a file."
        warnings.warn(message, DFIWarning, stacklevel=1)
    return np.zeros((lat.size, lon.size))
