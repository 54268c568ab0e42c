"""The nonlinear rotating shallow-water model, on a plane or on the sphere."""

from dfi_models._relaxation import Relaxation
from dfi_models.shallow_water._grid import Plane, Sphere
from dfi_models.shallow_water._model import ShallowWater
from dfi_models.shallow_water._physics import Physics
from dfi_models.shallow_water._recipe import case

__all__ = ["Physics", "Plane", "Relaxation", "ShallowWater", "Sphere", "case"]
