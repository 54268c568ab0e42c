"""`dfi initialize`: a shortcut that builds a config for an analysis, and runs it."""

from argparse import Namespace
from dataclasses import replace
from typing import Any

from dfi._cli.common import changes
from dfi._cli.run import run_and_report
from dfi._core.durations import show
from dfi._core.errors import printable
from dfi._core.tables import text_table
from dfi._experiments.config.source import load
from dfi._experiments.setup.experiment import Experiment


def main(arguments: Namespace) -> None:
    def given(*names: str) -> dict[str, Any]:
        return {name: value for name in names if (value := getattr(arguments, name)) is not None}

    grid = given("lat", "lon")
    config = {
        "description": f"{arguments.files[0].name}, before and after filtering",
        "model": {"name": arguments.model, **({"grid": grid} if grid else {})},
        "initial": {"file": arguments.files, **given("time", "member", "level", "orography")},
        "forecast": "6h",
        "runs": {
            "uninitialized": {},
            "initialized": {"filter": {"kind": "dolph", "span": "3h", "stop_period": "3h"}},
        },
    }
    source = replace(load(config, changes(arguments)), name=arguments.files[0].stem)
    run_and_report(source, arguments, _say_choices)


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
    rows.append(("dt", show(experiment.dt)))
    for run in experiment.runs:
        if (f := run.filter) and run.plan:
            filter = f"{f.name}, span {show(f.span)}, stop period {show(round(f.stop_period))}"
            rows.append(("filter", f"{filter}; {run.plan.scheme}, {run.plan.steps} steps"))
    print(printable(text_table(f"Chosen for the {config.model.name} model", rows)), flush=True)
