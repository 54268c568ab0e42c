"""One run as a CF dataset: its state, its forecast's diagnostics, and how it was made."""

import json
import platform
from datetime import datetime, timedelta
from functools import cache
from importlib.metadata import version
from typing import Any

import numpy as np
import xarray as xr

from dfi import __version__
from dfi._core.errors import InputError
from dfi._core.types import State
from dfi._experiments.runs import RunResult
from dfi._experiments.setup.experiment import Experiment
from dfi._files.cf.times import clock_attrs
from dfi._files.states import state_to_dataset
from dfi._files.stored import FORMAT
from dfi._forecast.measures import QUANTITIES
from dfi._model.protocols import WritesDatasets

_NOMINAL_DATE = datetime(2000, 1, 1)  # CF needs a date, even for an idealized case
_RESERVED = {"time", "forecast_period", "lag", "weights", *QUANTITIES}


def provenance(title: str, config: str) -> dict[str, Any]:
    """The global attributes of every netCDF file that an experiment or a sweep writes."""
    return {
        "Conventions": "CF-1.8",
        "title": title,
        "source": f"dfi {__version__}",
        "history": f"Written by dfi {__version__} from the config in dfi_config",
        "dfi_format": np.int32(FORMAT),
        "dfi_config": config,
        "dfi_versions": _versions(),
    }


@cache
def _versions() -> str:
    libraries = {name: version(name) for name in ("numpy", "numba", "xarray", "netCDF4")}
    return json.dumps({"dfi": __version__, "python": platform.python_version(), **libraries})


def run_dataset(experiment: Experiment, result: RunResult, config: str) -> xr.Dataset:
    setup, run = experiment.setup, result.run
    dataset = _state(setup.model, result.state)
    start = (setup.date or _NOMINAL_DATE) + timedelta(seconds=result.time - setup.time)
    elapsed = experiment.dt * np.arange(experiment.forecast_steps + 1)
    clock = clock_attrs(start)
    since = {"long_name": "time since the initial state", "units": "s"}
    dataset = dataset.assign_coords(
        time=(
            "time",
            elapsed,
            {"standard_name": "time", "long_name": "time", "axis": "T", **clock},
        ),
        forecast_period=("time", elapsed, {"standard_name": "forecast_period", **since}),
    )
    for name, values in result.series.items():
        dataset[name] = "time", values, experiment.monitor.describe(name).attrs
    if run.filter is not None:
        lag = run.filter.dt * (np.arange(run.filter.steps + 1) - run.filter.steps // 2)
        centred = {"long_name": "time from the filter's centre", "units": "s"}
        weights = {"long_name": "filter weights", "units": "1"}
        dataset["weights"] = xr.DataArray(
            run.filter.weights, [("lag", lag, centred)], attrs=weights
        )
    dataset.attrs |= provenance(f"{experiment.source.name}: {run.name}", config)
    dataset.attrs |= {"dfi_run": run.name, "dfi_model_time": result.time}
    if setup.date:
        dataset.attrs["dfi_valid_time"] = start.isoformat()
    if setup.source:
        dataset.attrs["dfi_initial_source"] = setup.source
    return dataset


def _state(model: Any, state: State) -> xr.Dataset:
    if not isinstance(model, WritesDatasets):
        return state_to_dataset(state, _RESERVED)
    dataset: xr.Dataset = model.to_dataset(state).copy()
    if clashes := _RESERVED & {*dataset.variables, *dataset.dims}:
        raise InputError(
            f"The output needs the names {sorted(clashes)}. Use others in the model's to_dataset."
        )
    return dataset


def check_storable(experiment: Experiment) -> None:
    """Find out before the work, not after it, that a state cannot be written."""
    _state(experiment.setup.model, experiment.setup.state)
