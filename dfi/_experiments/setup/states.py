"""From a config's model and state sections to a model and its states, by the model's recipe."""

import math
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import replace
from datetime import datetime
from pathlib import Path
from typing import Any

import xarray as xr

from dfi._core.dates import as_datetime, date_parts
from dfi._core.errors import InputError, spelling, under
from dfi._experiments.config.keys import Config, ModelSection, StateSection
from dfi._experiments.setup.bare import NO_STEP
from dfi._experiments.setup.door import find_recipe
from dfi._files.analysis.area import area_for_a_model
from dfi._files.analysis.reader import Analysis, AnalysisOptions
from dfi._files.netcdf import open_netcdf
from dfi._files.stored import FORMAT, check_format
from dfi._files.yaml import parse_value
from dfi._model.protocols import HasStableStep, step_of
from dfi._recipes import Recipe, Setup

Keys = Mapping[str, Any]
_LONGEST_STEP = 300  # s
_FOR_GRIB = "Give the model a method from_analysis(data), which can start from it."


def set_up(config: Config, folder: Path) -> tuple[Setup, Config]:
    """The model and its states, and the config with every choice that this made filled in."""
    folder = (folder / Path(config.model.module_folder or "").expanduser()).resolve()
    with under("model"):
        name, kind = find_recipe(config.model.name, folder, config.model.dt)
    model = config.model.model_copy(update={"name": name})
    setup, model, initial = _start(kind, model, config, "initial")
    filled = {"format": FORMAT, "initial": initial}
    if config.background is not None:
        other, _, filled["background"] = _start(kind, model, config, "background")
        setup = replace(setup, background=other.state)
    dt, home = model.dt or _round_step(setup, config), str(folder) if ":" in name else None
    filled["model"] = model.model_copy(update={"dt": dt, "module_folder": home})
    return setup, config.model_copy(update=filled)


def _round_step(setup: Setup, config: Config) -> float:
    """The longest step that is safely stable, and divides 5 minutes and the config's durations."""
    if fixed := step_of(setup.model, None):
        return fixed
    if isinstance(setup.model, HasStableStep):
        longest = 0.7 * setup.model.stable_step(setup.state)
    elif setup.source:  # real weather, so the unit of time is known
        longest = _LONGEST_STEP
    else:
        raise InputError(NO_STEP, "model", "dt")
    filters = [run.filter for run in config.runs.values() if run.filter]
    lengths = [config.forecast, *((f.span or 0) / 2 for f in filters if not f.dt)]
    # One of a few seconds has lost its unit, and is better refused than met with a tiny step.
    lengths = [length for length in lengths if length >= 30] + [f.dt for f in filters if f.dt]
    whole = math.gcd(_LONGEST_STEP, *map(round, lengths))
    divisors = [float(n) for n in range(1, whole + 1) if whole % n == 0 and n <= longest]
    return max(divisors, default=1 / math.ceil(1 / longest))


def _start(
    kind: type[Recipe], model: ModelSection, config: Config, key: str
) -> tuple[Setup, ModelSection, StateSection]:
    """The set-up that one state section gives, and both sections with their choices filled in."""
    section: StateSection = getattr(config, key)
    files, parameters = section.file, model.others
    keys: Keys = {name: value for name, value in section if name != "file" and value is not None}
    with _blaming(key):
        if files and (section.case or section.state is not None):
            raise InputError("Give either `file`, or `case` or `state`; not both.", "file")
        if files == ():
            raise InputError("The list of files is empty. Name one.", "file")
        with under("file"):
            earlier = _earlier_output(files[0]) if files and len(files) == 1 else None
        if earlier is not None and kind.restores_settings:
            parameters = _restored(kind, model, keys, key, earlier)
        with _blaming("model"):
            recipe = kind(**parameters)
        if not files:
            setup, keys = recipe.from_keys(keys, config.format)
        elif earlier is not None:
            setup = _restarted(recipe.from_dataset(earlier, **keys), earlier.attrs)
        elif recipe.reads_analyses():
            setup, keys = _from_analysis(recipe, files, keys)
        else:
            parts = [open_netcdf(path, _FOR_GRIB).load() for path in files]
            setup = recipe.from_dataset(
                xr.merge(parts, join="exact", compat="no_conflicts"), **keys
            )
    model = ModelSection(name=model.name, dt=model.dt, **{**recipe.plain(), **(setup.chosen or {})})
    return setup, model, StateSection(file=files, **keys)


@contextmanager
def _blaming(section: str) -> Iterator[None]:
    """Input errors belong to this section, unless they name the model's."""
    try:
        yield
    except InputError as error:
        error.key = error.key if error.key[:1] == ("model",) else (section, *error.key)
        raise


def _from_analysis(recipe: Recipe, files: tuple[str, ...], keys: Keys) -> tuple[Setup, Keys]:
    for name in {"lat", "lon"} & set(map(spelling, keys)):
        raise InputError(f"The area belongs to the model. Move {name} under model.grid.", name)
    options = AnalysisOptions(**keys)
    with ExitStack() as cleanup:
        analysis = Analysis(files, options, cleanup)
        with under("model", "grid"):
            area = area_for_a_model(
                analysis.covered, recipe.grid.get("lat"), recipe.grid.get("lon")
            )
        levels = recipe.levels_to_read(analysis.held, options.level)
        data = analysis.dataset(area, levels, recipe.margin)
    chosen, date = {key: value for key, value in options.plain().items() if value != {}}, None
    if data.level.size == 1 and data.level.item() > 0:
        chosen["level"] = data.level.item()
    if time := data.attrs.get("valid_time"):
        chosen["time"] = time
        with suppress(ValueError):  # 30 February
            date = datetime(*date_parts(time))
    source = f"{data.source}; ground: {data.attrs.get('ground', 'flat')}"
    return replace(recipe.from_analysis(data), date=date, source=source), chosen


def _earlier_output(path: str) -> xr.Dataset | None:
    """The file, if a run of dfi wrote it."""
    try:
        dataset = open_netcdf(path)
    except InputError:
        return None  # GRIB, or a fault that the file's reader will report
    with dataset:
        if "dfi_model_time" not in dataset.attrs:
            return None
        check_format(dataset.attrs["dfi_format"], path)
        return dataset.load()


def _restarted(setup: Setup, attrs: Keys) -> Setup:
    date, source = attrs.get("dfi_valid_time"), attrs.get("dfi_initial_source", "")
    time = float(attrs["dfi_model_time"])
    return replace(setup, time=time, date=date and as_datetime(date), source=source)


def _restored(
    kind: type[Recipe], model: ModelSection, keys: Keys, key: str, earlier: xr.Dataset
) -> dict[str, Any]:
    """The model's settings as the file records them, except for those that the config sets."""
    config = parse_value(earlier.attrs["dfi_config"], "the stored config")
    stored = ModelSection(**config["model"])
    if stored.name != model.name:
        message = f"This file holds a state of the {stored.name} model. Use that model."
        raise InputError(message, "file")
    for option, value in keys.items():
        if config[key if key in config else "initial"].get(option) != value:
            message = f"The file is the output of a run, whose {option} cannot be chosen."
            raise InputError(f"{message} Remove it.", option)
    parameters = _overlaid(stored.others, model.others)
    with _blaming("model"):
        if kind(**parameters).plain()["grid"] != (grid := stored.others["grid"]):
            message = f"The file's state is on the grid {grid}. Remove `grid` to use it."
            raise InputError(message, "grid")
    return parameters


def _overlaid(stored: Keys, given: Keys) -> dict[str, Any]:
    merged = dict(stored)
    for key, value in given.items():
        key = spelling(key) if spelling(key) in stored else key
        both = isinstance(value, dict) and isinstance(stored.get(key), dict)
        merged[key] = _overlaid(stored[key], value) if both else value
    return merged
