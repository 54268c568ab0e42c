"""From a config's model and state sections to a model and its states, by the model's recipe."""

import math
from collections.abc import Mapping
from contextlib import ExitStack, suppress
from dataclasses import dataclass, replace
from datetime import datetime
from pathlib import Path
from typing import Any

import xarray as xr

from dfi._core.dates import date_parts
from dfi._core.durations import seconds
from dfi._core.errors import InputError, spelling, under
from dfi._core.signals import uninterrupted
from dfi._experiments.config.keys import Config, ModelSection, StateSection
from dfi._experiments.setup.bare import NO_STEP
from dfi._experiments.setup.door import find_recipe
from dfi._experiments.setup.restart import Earlier, blaming
from dfi._files.analysis.area import Area, area_for_a_model
from dfi._files.analysis.reader import Analysis, AnalysisOptions
from dfi._files.netcdf import open_netcdf
from dfi._files.stored import FORMAT
from dfi._model.protocols import HasStableStep, step_of
from dfi._recipes import Recipe, Setup

Keys = Mapping[str, Any]
_LONGEST_STEP = 300  # s
_FOR_GRIB = "Give the model a method from_analysis(data), which can start from it."


@dataclass(frozen=True)
class Start:
    """What one state section gives, and both sections with their choices filled in."""

    setup: Setup
    recipe: Recipe
    model: ModelSection
    section: StateSection
    area: Area | None  # of an analysis
    earlier: Keys  # the config of the run that is restarted


def set_up(config: Config, folder: Path) -> tuple[Start, Config]:
    """The model and its states, and the config with every choice that this made filled in."""
    folder = (folder / Path(config.model.module_folder or "").expanduser()).resolve()
    with under("model"):
        name, kind = find_recipe(config.model.name, folder, config.model.dt)
    start = _start(kind, config.model.model_copy(update={"name": name}), config, "initial")
    filled = {"format": FORMAT, "initial": start.section}
    if config.background is not None:
        other = _start(kind, start.model, config, "background")
        start = replace(start, setup=replace(start.setup, background=other.setup.state))
        filled["background"] = other.section
    dt = start.model.dt or _restored_step(start) or _round_step(start.setup, config)
    home = str(folder) if isinstance(name, str) and ":" in name else None
    filled["model"] = start.model.model_copy(update={"dt": dt, "module_folder": home})
    return start, config.model_copy(update=filled)


def _restored_step(start: Start) -> float | None:
    """A forecast goes on exactly only with the step that it had."""
    return seconds(start.earlier["model"]["dt"]) if start.earlier.get("output") else None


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
    every = config.output and config.output.every
    lengths = [config.forecast, every or 0, *((f.span or 0) / 2 for f in filters if not f.dt)]
    # One of a few seconds has lost its unit, and is better refused than met with a tiny step.
    lengths = [length for length in lengths if length >= 30] + [f.dt for f in filters if f.dt]
    whole = math.gcd(_LONGEST_STEP, *map(round, lengths))
    divisors = [float(n) for n in range(1, whole + 1) if whole % n == 0 and n <= longest]
    return max(divisors, default=1 / math.ceil(1 / longest))


def _start(kind: type[Recipe], model: ModelSection, config: Config, key: str) -> Start:
    section: StateSection = getattr(config, key)
    files, parameters, area = section.file, model.others, None
    keys: Keys = {name: value for name, value in section if name != "file" and value is not None}
    with blaming(key):
        if files and (section.case or section.state is not None):
            raise InputError("Give either `file`, or `case` or `state`; not both.", "file")
        if files == ():
            raise InputError("The list of files is empty. Name one.", "file")
        earlier = Earlier.at(files[0], keys) if files and len(files) == 1 else None
        if earlier and kind.restores_settings:
            parameters = earlier.settings(kind, model, key)
        with blaming("model"):
            recipe = kind(**parameters)
        if not files:
            setup, keys = recipe.from_keys(keys, config.format)
        elif earlier:
            setup, keys = earlier.restart(recipe)
        elif recipe.reads_analyses():
            setup, keys, area = _from_analysis(recipe, files, keys)
        else:
            with uninterrupted():
                parts = [open_netcdf(path, _FOR_GRIB).load() for path in files]
            merged = xr.merge(parts, join="exact", compat="no_conflicts")
            setup = recipe.from_dataset(merged, **keys)
    model = ModelSection(name=model.name, dt=model.dt, **{**recipe.plain(), **(setup.chosen or {})})
    stored = earlier.config if earlier else {}
    return Start(setup, recipe, model, StateSection(file=files, **keys), area, stored)


def _from_analysis(recipe: Recipe, files: tuple[str, ...], keys: Keys) -> tuple[Setup, Keys, Area]:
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
    return replace(recipe.from_analysis(data), date=date, source=source), chosen, area
