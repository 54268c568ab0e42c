"""Digital filter initialization for any weather model.

The names below are the public API, with those of `dfi.modeling`. Each is imported on first use,
so that designing a filter does not wait for Numba, xarray or Matplotlib.
"""

import ast
import importlib
from pathlib import Path
from typing import TYPE_CHECKING

__version__ = "0.1.0"

if TYPE_CHECKING:  # `as` tells type checkers that a name is exported
    from dfi._checks.check import check_model as check_model
    from dfi._core.errors import (
        BlowUpError as BlowUpError,
        ConvergenceError as ConvergenceError,
        DFIError as DFIError,
        DFIWarning as DFIWarning,
        InputError as InputError,
    )
    from dfi._experiments.output.outcome import Outcome as Outcome
    from dfi._experiments.pipeline import run as run
    from dfi._files.analysis.reader import open_analysis as open_analysis
    from dfi._files.history.apply import apply as apply
    from dfi._filters.dolph import dolph as dolph, minimum_span as minimum_span
    from dfi._filters.filter import Filter as Filter
    from dfi._filters.optimal import optimal as optimal
    from dfi._filters.recursive import quick_start as quick_start
    from dfi._filters.windowed import windowed as windowed
    from dfi._forecast.forecast import forecast as forecast
    from dfi._forecast.measures import n1 as n1
    from dfi._model.adapters import (
        from_run as from_run,
        from_step as from_step,
        from_tendency as from_tendency,
    )
    from dfi._model.protocols import Model as Model
    from dfi._modes import (
        normal_mode_initialize as normal_mode_initialize,
        split_energy as split_energy,
    )
    from dfi._schemes.blend import blend as blend
    from dfi._schemes.initialize import Result as Result, initialize as initialize
    from dfi._schemes.plan import Plan as Plan, plan as plan
    from dfi._schemes.policies import Clip as Clip
    from dfi._state.containers import register as register
    from dfi._studies.sweep import sweep as sweep
    from dfi._studies.tune import tune as tune
    from dfi._variational.constraint import WeakConstraint as WeakConstraint
else:
    _HOMES = {
        alias.name: node.module
        for node in ast.walk(ast.parse(Path(__file__).read_bytes()))
        if isinstance(node, ast.ImportFrom) and node.module.startswith("dfi.")
        for alias in node.names
    }
    __all__ = sorted(_HOMES)

    def __getattr__(name: str) -> object:
        if name == "modeling":
            return importlib.import_module("dfi.modeling")
        if name not in _HOMES:
            raise AttributeError(f"module 'dfi' has no attribute {name!r}")
        return globals().setdefault(name, getattr(importlib.import_module(_HOMES[name]), name))

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
