"""Richardson's primitive-equation model, and his data for 20 May 1910."""

from dfi_models._relaxation import Relaxation
from dfi_models.richardson._grid import Chessboard
from dfi_models.richardson._model import Richardson
from dfi_models.richardson._physics import Physics
from dfi_models.richardson._recipe import case_1910

__all__ = ["Chessboard", "Physics", "Relaxation", "Richardson", "case_1910"]
