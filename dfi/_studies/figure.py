"""The figure of a sweep."""

import math
import textwrap
from collections.abc import Hashable
from itertools import product
from typing import Any

import numpy as np
import xarray as xr

from dfi._core.display import literal, subplots, time_unit
from dfi._core.errors import spelling
from dfi._plots.series import LINE_STYLES, axis_label, draw_series
from dfi._studies.table import ELAPSED, headline, quantity_of, shown


def draw_sweep(dataset: xr.Dataset) -> Any:
    keys = dataset.failure.dims
    seeds = [key for key in keys if spelling(dataset[key].long_name).endswith("seed")]
    settings = math.prod(dataset.sizes[key] for key in keys if key not in seeds)
    if seeds and ELAPSED in dataset.dims and settings <= len(LINE_STYLES):
        return _against_time(dataset, seeds)
    return _against_first_key(dataset)


def _against_time(dataset: xr.Dataset, seeds: list[Hashable]) -> Any:
    """Each measure's median and band over the seeds."""
    others = [dataset[key] for key in dataset.failure.dims if key not in seeds]
    names = [
        ", ".join(parts)
        for parts in product(
            dataset.run.values, *([f"{o.name} {v}" for v in shown(o)] for o in others)
        )
    ]
    order = "run", *(other.name for other in others), *seeds, ELAPSED
    panels = {
        quantity_of(variable): dict(
            zip(
                names,
                variable.transpose(*order).values.reshape(len(names), -1, dataset.sizes[ELAPSED]),
                strict=True,
            )
        )
        for name, variable in dataset.data_vars.items()
        if ELAPSED in variable.dims and name != "point_tendency_series"
    }
    return draw_series(dict.fromkeys(names, dataset[ELAPSED].values), panels, "initial state")


def _against_first_key(dataset: xr.Dataset) -> Any:
    """The main quantities, in one colour for each run."""
    (key, *others), names = (dataset[dim] for dim in dataset.failure.dims), headline(dataset)
    figure, axes = subplots(1, max(len(names), 1), (4.2 * max(len(names), 1.5), 4.2))
    if is_numeric := key.dtype.kind in "if":
        size, unit = time_unit(key.values.max()) if "units" in key.attrs else (1, "")
        x, order = key.values / size, np.argsort(key.values)
    else:
        x, order, unit = np.arange(key.size), np.arange(key.size), ""
    settings = [
        ", ".join(parts)
        for parts in product(*([f"{o.name} {v}" for v in shown(o)] for o in others))
    ]
    for panel, name in zip(axes, names, strict=False):
        for number, run in enumerate(dataset.run.values):
            values = dataset[name].values[order, ..., number].reshape(x.size, -1)
            _draw_run(panel, x[order], values, f"C{number}", run, settings)
        quantity = quantity_of(dataset[name])
        panel.set(
            xlabel=literal(key.long_name) + f" [{unit}]" * bool(unit), ylabel=axis_label(quantity)
        )
        panel.grid(alpha=0.3)
        if not is_numeric:
            labels = [literal(textwrap.fill(text, 20, max_lines=3)) for text in shown(key)]
            panel.set_xticks(x, labels, rotation=30, horizontalalignment="right", fontsize=8)
    if names:
        handles = axes[0].get_legend_handles_labels()
        figure.legend(*handles, loc="outside upper center", ncols=len(names), frameon=False)
    return figure


def _draw_run(panel: Any, x: Any, values: Any, colour: str, run: str, settings: list[str]) -> None:
    """A line for each setting of the other keys; or, if they are many, dots and their median."""
    if len(settings) <= len(LINE_STYLES):
        for line, style, setting in zip(values.T, LINE_STYLES, settings, strict=False):
            label = literal(f"{run}, {setting:.40}" if setting else run)
            panel.plot(x, line, style, marker=".", color=colour, label=label)
        return
    medians = [np.nan if np.isnan(row).all() else np.nanmedian(row) for row in values]
    panel.plot(x, values, ".", color=colour, alpha=0.5)
    panel.plot(x, medians, color=colour, label=literal(f"{run}: members and their median"))
