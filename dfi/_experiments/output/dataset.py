"""One run as CF datasets: its state, its forecast, and how it was made."""

import json
import platform
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from datetime import datetime, timedelta
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from dfi import __version__
from dfi._core.errors import InputError
from dfi._core.types import State
from dfi._experiments.config.objects import NOTICE, names_objects, written
from dfi._experiments.runs import RunResult
from dfi._experiments.setup.experiment import Experiment
from dfi._files.appending import Appender
from dfi._files.atomic import writing_to
from dfi._files.cf.times import clock_attrs
from dfi._files.states import state_to_dataset
from dfi._files.stored import FORMAT
from dfi._files.yaml import to_yaml
from dfi._forecast.measures import ELAPSED, QUANTITIES, Watcher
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


def resolved_config(experiment: Experiment) -> str:
    """The config that repeats an experiment from any folder, with its defaults written out."""
    config = experiment.config
    changes: dict[str, Any] = {
        "runs": {run.name: run.section for run in experiment.runs},
        "sweep": None,
    }
    for key in "model", "initial", "background":
        if section := getattr(config, key):
            plain = {name: written(value) for name, value in section if name != "file"}
            changes[key] = section.model_copy(update=plain)
    return config_text(config.model_copy(update=changes).plain())


def config_text(data: Mapping[str, Any]) -> str:
    text = to_yaml(data)
    return f"# {NOTICE}\n{text}" if names_objects(text) else text


def _first_state(experiment: Experiment, result: RunResult, config: str, steps: int) -> xr.Dataset:
    """With the times of so many steps, and how it was made."""
    setup, name = experiment.setup, result.run.name
    start = (setup.date or _NOMINAL_DATE) + timedelta(seconds=result.time - setup.time)
    elapsed = experiment.dt * np.arange(steps + 1)
    clock = {"standard_name": "time", "long_name": "time", "axis": "T", **clock_attrs(start)}
    since = {"standard_name": ELAPSED, "long_name": "time since the initial state", "units": "s"}
    dataset = _state(setup.model, result.state)
    dataset = dataset.assign_coords(
        {"time": ("time", elapsed, clock), ELAPSED: ("time", elapsed, since)}
    )
    dataset.attrs |= provenance(f"{experiment.source.name}: {name}", config)
    dataset.attrs |= {"dfi_run": name, "dfi_model_time": result.time}
    if setup.date:
        dataset.attrs["dfi_valid_time"] = start.isoformat()
    if setup.source:
        dataset.attrs["dfi_initial_source"] = setup.source
    return dataset


def forecast_file(run: str) -> str:
    return f"{run}-forecast.nc"


@contextmanager
def recording(experiment: Experiment, folder: Path, result: RunResult) -> Iterator[Watcher]:
    """Write a forecast's states as it runs: the first, one at every interval, and the last."""
    output, dt = experiment.config.output, experiment.dt
    assert output and output.every
    stride = round(output.every / dt)
    first = _first_state(experiment, result, resolved_config(experiment), 0)
    with writing_to(folder.parent):
        path = folder / forecast_file(result.run.name)
        file = Appender(path, first.assign_attrs(dfi_interval=output.every))

    def watch(level: int, state: State) -> None:
        if level and (level % stride == 0 or level == experiment.forecast_steps):
            now = _state(experiment.setup.model, state)
            with writing_to(folder.parent):
                file.add(level * dt, now)

    try:
        yield watch
    finally:
        with writing_to(folder.parent):
            file.close()


def run_dataset(experiment: Experiment, result: RunResult, config: str) -> xr.Dataset:
    run, dataset = result.run, _first_state(experiment, result, config, experiment.forecast_steps)
    for name, values in result.series.items():
        dataset[name] = "time", values, experiment.monitor.describe(name).attrs
    if run.filter is not None:
        lag = run.filter.dt * (np.arange(run.filter.steps + 1) - run.filter.steps // 2)
        centred = {"long_name": "time from the filter's centre", "units": "s"}
        weights = {"long_name": "filter weights", "units": "1"}
        dataset["weights"] = xr.DataArray(
            run.filter.weights, [("lag", lag, centred)], attrs=weights
        )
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
