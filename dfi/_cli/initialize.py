"""`dfi initialize`: a shortcut that builds a config for an analysis, and runs it."""

import warnings
from argparse import Namespace
from dataclasses import replace
from pathlib import Path
from typing import Any

from dfi._cli.common import changes
from dfi._cli.run import run_and_report
from dfi._core.durations import show
from dfi._core.errors import DFIWarning, InputError, printable
from dfi._core.tables import text_table
from dfi._experiments.config.keys import LaterSection
from dfi._experiments.config.source import Source, load
from dfi._experiments.setup.experiment import Experiment
from dfi._experiments.setup.later import Later, follower
from dfi._experiments.setup.states import set_up
from dfi._model.boundary import Boundary
from dfi._model.protocols import HasSurface, HasWeather


def main(arguments: Namespace) -> None:
    def given(*names: str) -> dict[str, Any]:
        return {name: value for name in names if (value := getattr(arguments, name)) is not None}

    grid = given("lat", "lon")
    config: dict[str, Any] = {
        "description": f"{arguments.files[0].name}, before and after filtering",
        "model": {"name": arguments.model, **({"grid": grid} if grid else {})},
        "initial": {"file": arguments.files, **given("time", "member", "level", "orography")},
        "forecast": arguments.forecast or "6h",
        "runs": {
            "uninitialized": {},
            "initialized": {"filter": {"kind": "dolph", "span": "3h", "stop_period": "3h"}},
        },
    }
    if arguments.forecast or arguments.every or arguments.animate:
        config["output"] = given("every") | ({"animation": "6h"} if arguments.animate else {})
    source = replace(load(config, changes(arguments)), name=arguments.files[0].stem)
    if arguments.forecast:
        source = source.changed(_later_sections(source))
    run_and_report(source, arguments, _say_choices)


def _later_sections(source: Source) -> dict[str, Any]:
    """`boundary` and `verify`, as far as the files and the model allow and --set has not said."""
    config = source.parse()
    with source.reading():
        start = set_up(config, source.folder)[0]
        setup, files = start.setup, LaterSection(file=config.initial.file or ())
        has_later = start.area and setup.date and max(Later(files, start).dates) > setup.time
    keys = ["verify"] if has_later and isinstance(setup.model, HasSurface | HasWeather) else []
    why = "the files hold no later time"
    if has_later:
        try:
            follower(setup.model).follow(Boundary([setup.time], lambda _: setup.state))
            keys.append("boundary")
        except InputError as error:
            why = str(error)[0].lower() + str(error)[1:].partition(". ")[0]
    if "boundary" not in keys and not (config.boundary or start.earlier.get("boundary")):
        warnings.warn(f"The edges follow nothing: {why}.", DFIWarning, stacklevel=1)
    return {key: files.plain() for key in keys if getattr(config, key) is None}


def _say_choices(experiment: Experiment) -> None:
    config = experiment.config
    grid, initial = config.model.others.get("grid"), config.initial.others
    grid = grid if isinstance(grid, dict) else {}
    rows = [
        ("source", experiment.setup.source),
        ("valid time", initial.get("time") or experiment.setup.date or "not stated"),
    ]
    if "level" in initial:
        rows.append(("level", f"{initial['level']:g} hPa"))
    if {"lat", "lon"} <= {*grid}:
        rows.append(("area", "--lat {:g} {:g} --lon {:g} {:g}".format(*grid["lat"], *grid["lon"])))
    if {"rows", "columns"} <= {*grid}:
        edges = "between walls" if grid.get("edges") == "channel" else "with relaxed edges"
        rows.append(("grid", f"{grid['rows']} rows by {grid['columns']} columns, {edges}"))
    if experiment.monitor.surface is not None:
        rows.append(("measured over", experiment.monitor.extent()))
    if config.boundary and config.boundary.file:
        rows.append(("edges follow", ", ".join(Path(f).name for f in config.boundary.file[:4])))
    if experiment.verified:
        rows.append(("verified at", ", ".join(show(time) for time in experiment.verified)))
    rows.append(("dt", show(experiment.dt)))
    for run in experiment.runs:
        if (f := run.filter) and run.plan:
            filter = f"{f.name}, span {show(f.span)}, stop period {show(round(f.stop_period))}"
            rows.append(("filter", f"{filter}; {run.plan.scheme}, {run.plan.steps} steps"))
    print(printable(text_table(f"Chosen for the {config.model.name} model", rows)), flush=True)
