"""From a config's model and state sections to a model and its states."""

import math
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import xarray as xr

from dfi._core.dates import as_datetime
from dfi._core.errors import InputError, choose, spelling, under
from dfi._core.recipe import Recipe, Setup
from dfi._core.settings import Settings, respelled
from dfi._experiments.custom import build_model, build_state, with_step
from dfi._experiments.registry import find_model
from dfi._experiments.schema import AnalysisOptions, Config, ModelSection, StateSection
from dfi._files.netcdf import open_netcdf
from dfi._files.stored import FORMAT, check_format
from dfi._files.yaml import parse_value


def set_up(config: Config, folder: Path) -> tuple[Setup, Config]:
    """The model and its states, and the config with every choice that this made filled in."""
    folder = (folder / Path(config.model.module_folder or "").expanduser()).resolve()
    with under("model", "name"):
        name, target = find_model(config.model.name, folder)
    if not isinstance(target, Recipe):
        if config.model.dt is None:
            raise InputError("The model's step is missing. Add it, as in dt: 300s.", "model", "dt")
        target = with_step(target, config.model.dt)
    setup, initial = _set_up(target, name, config.model._others, config, "initial")
    background = config.background
    if background is not None:
        other, background = _set_up(target, name, setup.parameters, config, "background")
        setup = replace(setup, background=other.state)
    home = str(folder) if ":" in name else None
    dt = config.model.dt or _round_step(setup, config)
    model = ModelSection(name=name, dt=dt, module_folder=home, **setup.parameters)
    return setup, config.model_copy(
        update={"format": FORMAT, "model": model, "initial": initial, "background": background}
    )


def _round_step(setup: Setup, config: Config) -> float:
    """The longest step that is safely stable, and divides 5 minutes and the config's durations."""
    longest = 0.7 * setup.model.stable_step(setup.state)
    filters = [run.filter for run in config.runs.values() if run.filter]
    lengths = [config.forecast, *((f.span or 0) / 2 for f in filters if not f.dt)]
    # One of a few seconds has lost its unit, and is better refused than met with a tiny step.
    lengths = [length for length in lengths if length >= 30] + [f.dt for f in filters if f.dt]
    whole = math.gcd(300, *map(round, lengths))
    divisors = [float(n) for n in range(1, whole + 1) if whole % n == 0 and n <= longest]
    return max(divisors, default=1 / math.ceil(1 / longest))


def _set_up(
    target: Any, name: str, parameters: Mapping[str, Any], config: Config, key: str
) -> tuple[Setup, StateSection]:
    section: StateSection = getattr(config, key)
    if section.file and (section.case or section.state is not None):
        raise InputError("Give either `file`, or `case` or `state`; not both.", key, "file")
    if section.file == ():
        raise InputError("The list of files is empty. Name one.", key, "file")
    with under(key, "file"):
        earlier = _earlier_output(section)
    if not isinstance(target, Recipe):
        setup = _custom(target, parameters, section, key, earlier)
    elif earlier is not None:
        setup = _restart(target, name, parameters, section, key, earlier)
    else:
        with under("model"):
            parsed = target.parameters(**parameters)
        try:
            if section.file:
                setup, section = _from_analysis(target, parsed, section)
            else:
                setup, section = _from_case(target, parsed, section, config.format)
        except InputError as error:
            if error.key[:1] != ("model",):
                error.key = (key, *error.key)
            raise
    if earlier is not None:
        date = earlier.attrs.get("dfi_valid_time")
        setup = replace(
            setup,
            time=float(earlier.attrs["dfi_model_time"]),
            date=date and as_datetime(date),
            source=earlier.attrs.get("dfi_initial_source", ""),
        )
    return setup, section


def _earlier_output(section: StateSection) -> xr.Dataset | None:
    """The file that a section names, if a run of dfi wrote it."""
    if not section.file or len(section.file) > 1:
        return None
    try:
        dataset = open_netcdf(section.file[0])
    except InputError:
        return None  # GRIB, or a fault that the file's reader will report
    with dataset:
        if "dfi_model_time" not in dataset.attrs:
            return None
        check_format(dataset.attrs["dfi_format"], section.file[0])
        return dataset.load()


def _from_case(
    recipe: Recipe, parameters: Any, section: StateSection, format: int
) -> tuple[Setup, StateSection]:
    if section.case is None:
        respelled(section._others, ("case", "file"), others=False)
        raise InputError(f"Name a `file`, or a `case`: {', '.join(recipe.cases)}.")
    if section.state is not None:
        raise InputError("`state` is for custom models. Remove it.", "state")
    with under("case"):
        name = choose("case", section.case, recipe.cases)
    kind = recipe.cases[name]
    given = respelled(section._others, kind.model_fields, others=False)
    case = kind(**{**kind._earlier_defaults(format), **given})
    return case._build(parameters), StateSection(case=name, **case._plain())


def _from_analysis(
    recipe: Recipe, parameters: Any, section: StateSection
) -> tuple[Setup, StateSection]:
    from dfi._files.analysis.reader import Analysis

    for name in {"lat", "lon"} & set(map(spelling, section._others)):
        raise InputError(f"The area belongs to the model. Move {name} under model.grid.", name)
    options = AnalysisOptions(**section._others)
    with Analysis(section.file or (), **options._plain()) as analysis:
        setup = recipe.from_analysis(analysis, parameters)
        chosen = {k: v for k, v in (options._plain() | analysis.choices).items() if v != {}}
    return setup, StateSection(file=section.file, **chosen)


def _restart(
    recipe: Recipe,
    name: str,
    parameters: Mapping[str, Any],
    section: StateSection,
    key: str,
    earlier: xr.Dataset,
) -> Setup:
    """The model as the file records it, except for what the config sets, and the file's state."""
    config = parse_value(earlier.attrs["dfi_config"], "the stored config")
    stored = config["model"]
    if stored["name"] != name:
        raise InputError(
            f"This file holds a state of the {stored['name']} model. Use that model.", key, "file"
        )
    for option, value in section._others.items():
        if config[key if key in config else "initial"].get(option) != value:
            message = (
                f"The file is the output of a run, whose {option} cannot be chosen. Remove it."
            )
            raise InputError(message, key, option)
    del stored["name"], stored["dt"]
    with under("model"):
        recorded, parsed = (recipe.parameters(**p) for p in (stored, _overlaid(stored, parameters)))
    if _grid_of(parsed) != _grid_of(recorded):
        raise InputError(
            f"The file's state is on the grid {stored['grid']}. Remove `grid` to use it.",
            *("model", "grid"),
        )
    return recipe.from_dataset(earlier, parsed)


def _grid_of(parameters: Settings) -> Any:
    return parameters._plain()["grid"]


def _overlaid(stored: Mapping[str, Any], given: Mapping[str, Any]) -> dict[str, Any]:
    merged = dict(stored)
    for key, value in given.items():
        key = spelling(key) if spelling(key) in stored else key
        both = isinstance(value, dict) and isinstance(stored.get(key), dict)
        merged[key] = _overlaid(stored[key], value) if both else value
    return merged


def _custom(
    target: Any,
    parameters: Mapping[str, Any],
    section: StateSection,
    key: str,
    dataset: xr.Dataset | None,
) -> Setup:
    with under("model"):
        model = build_model(target, parameters)
    with under(key):
        if section.file and dataset is None:
            dataset = xr.merge(
                [open_netcdf(path).load() for path in section.file],
                join="exact",
                compat="no_conflicts",
            )
        truth = model.true_state() if hasattr(model, "true_state") else None
        return Setup(model, build_state(model, section, dataset), parameters, truth=truth)
