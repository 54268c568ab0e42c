"""Starting from the output of an earlier run."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from datetime import timedelta
from functools import cached_property
from pathlib import Path
from typing import Any

import xarray as xr

from dfi._core.dates import as_datetime, date_parts, show_date
from dfi._core.durations import seconds, show
from dfi._core.errors import InputError, spelling, under
from dfi._core.signals import uninterrupted
from dfi._experiments.config.keys import ModelSection
from dfi._files.analysis.reader import AnalysisOptions
from dfi._files.atomic import recover
from dfi._files.netcdf import open_netcdf
from dfi._files.stored import check_format
from dfi._files.yaml import parse_value
from dfi._recipes import Recipe, Setup

Keys = Mapping[str, Any]


@contextmanager
def blaming(section: str) -> Iterator[None]:
    """Input errors belong to this section, unless they name the model's."""
    try:
        yield
    except InputError as error:
        error.key = error.key if error.key[:1] == ("model",) else (section, *error.key)
        raise


@dataclass(frozen=True)
class Earlier:
    """One state that a run wrote, with the keys that stand beside its file in the config."""

    dataset: xr.Dataset
    keys: Keys
    time: str | None = None  # if the file has a whole forecast

    @classmethod
    def at(cls, path: str, keys: Keys) -> "Earlier | None":
        recover(Path(path).parent)
        try:
            dataset = open_netcdf(path)
        except InputError:
            return None  # GRIB, or a fault that the file's reader will report
        with uninterrupted(), dataset:
            if "dfi_model_time" not in dataset.attrs:
                return None
            with under("file"):
                check_format(dataset.attrs["dfi_format"], path)
            if "dfi_interval" not in dataset.attrs:
                return cls(dataset.load(), keys)
            with under("time"):
                record, time = _one_time(dataset, keys.get("time"))
            return cls(record.load(), {k: v for k, v in keys.items() if k != "time"}, time)

    @cached_property
    def config(self) -> dict[str, Any]:
        return dict(parse_value(self.dataset.attrs["dfi_config"], "the stored config"))

    def settings(self, kind: type[Recipe], model: ModelSection, key: str) -> dict[str, Any]:
        """The model's settings as the file records them, except for those that the config sets."""
        stored = ModelSection(**self.config["model"])
        if stored.name != model.name:
            message = f"This file holds a state of the {stored.name} model. Use that model."
            raise InputError(message, "file")
        for option, value in self.keys.items():
            if self.config[key if key in self.config else "initial"].get(option) != value:
                message = f"The file is the output of a run, whose {option} cannot be chosen."
                raise InputError(f"{message} Remove it.", option)
        parameters = _overlaid(stored.others, model.others)
        with blaming("model"):
            if kind(**parameters).plain()["grid"] != (grid := stored.others["grid"]):
                message = f"The file's state is on the grid {grid}. Remove `grid` to use it."
                raise InputError(message, "grid")
        return parameters

    def restart(self, recipe: Recipe) -> tuple[Setup, Keys]:
        """The set-up, and the keys with the time and the level filled in."""
        attrs = self.dataset.attrs
        date, source = attrs.get("dfi_valid_time"), attrs.get("dfi_initial_source", "")
        keys = {
            k: v for k, v in self.keys.items() if not (source and k in AnalysisOptions.model_fields)
        }
        setup = recipe.from_dataset(self.dataset, **keys)
        time = float(attrs["dfi_model_time"])
        setup = replace(setup, time=time, date=date and as_datetime(date), source=source)
        filled = {"time": self.time, "level": source and self.config["initial"].get("level")}
        return setup, {**self.keys, **{key: value for key, value in filled.items() if value}}


def _one_time(forecast: xr.Dataset, asked: object) -> tuple[xr.Dataset, str]:
    """By its date, or by the time since the start if it has none. The default is the last."""
    attrs, elapsed = dict(forecast.attrs), forecast.forecast_period.values.tolist()
    if "dfi_valid_time" in attrs:
        start = as_datetime(attrs["dfi_valid_time"])
        times = [show_date(date_parts(start + timedelta(seconds=t))) for t in elapsed]
        time = times[-1] if asked is None else show_date(date_parts(asked))
        attrs["dfi_valid_time"] = time
    else:
        times = [show(t) for t in elapsed]
        time = times[-1] if asked is None else show(seconds(asked))
    if time not in times:
        raise InputError(
            f"The forecast has no state at {time}. It has them from {times[0]} to {times[-1]}, "
            f"every {show(attrs['dfi_interval'])}. Choose one, or leave it out for the last."
        )
    attrs["dfi_model_time"] += elapsed[n := times.index(time)]
    return forecast.isel(time=n).drop_vars(["time", "forecast_period"]).assign_attrs(attrs), time


def _overlaid(stored: Keys, given: Keys) -> dict[str, Any]:
    merged = dict(stored)
    for key, value in given.items():
        key = spelling(key) if spelling(key) in stored else key
        both = isinstance(value, dict) and isinstance(stored.get(key), dict)
        merged[key] = _overlaid(stored[key], value) if both else value
    return merged
