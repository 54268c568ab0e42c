"""Test the two extensions of Richardson's table where the truth is known.

Usage: python benchmarks/cut_tables.py GLOBAL_ANALYSIS

At several longitudes, this cuts a table like his from the analysis, extends it by each rule, and
compares the filtered forecasts with those from the whole analysis.
"""

import json
import sys
import tempfile
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np

import dfi
from dfi_models.richardson._table import KM_PER_DEGREE, read_table

CENTRE = 11  # degrees east, in the table
LONGITUDES = range(-169, 191, 30)
RULES = "kriging", "balanced"


def whole_analysis(file: str, lon: float) -> dfi.Outcome:
    """The bundled experiment, moved east to `lon`, from the analysis."""
    grid = {"lat": [23.4, 73.8], "lon": [lon - 42, lon + 42], "rows": 29, "columns": 29}
    changes = {
        "initial": {"file": file},
        "model.grid": grid,
        "model.relaxation.time": "10min",
        "model.physics.diffusion": 0,
        "diagnostics": {"point": {"lat": 48.6, "lon": lon}},
    }
    return dfi.run("richardson", overrides=changes)


def cut_table(analysis: Any) -> dict[str, Any]:
    """The values at Richardson's 18 points, to his precision."""
    table = read_table().model_dump(exclude_none=True)
    for point in (*table["pressure_points"], *table["momentum_points"]):
        cell = analysis.isel(lon=round((point["east"] - CENTRE) / 3) + 14)
        cell = cell.sel(lat=point["north"] / KM_PER_DEGREE, method="nearest")
        values = {
            "pressure": (cell.p / 100).round(1),
            "temperature": cell["T"].round(),
            "ground": cell.ground.fillna(0).round(),
            "eastward": (cell.U / 100).round(),
            "northward": (cell.V / 100).round(),
        }
        point |= {key: value.values.tolist() for key, value in values.items() if key in point}
    return table


def measures(outcome: dfi.Outcome) -> Any:
    """For each filter, the central tendency in hPa/6 h and the change over the forecast in hPa."""
    runs = map(outcome.dataset, ("lanczos", "dolph"))
    return np.array([(r.point_tendency[0], r.point_value[-1] - r.point_value[0]) for r in runs])


def errors(file: str, longitudes: Iterable[float] = LONGITUDES) -> dict[str, Any]:
    """By rule: the rms errors of those two, over the places and the filters."""
    found: dict[str, list[Any]] = {rule: [] for rule in RULES}
    with tempfile.TemporaryDirectory() as folder:
        for lon in longitudes:
            truth, table = whole_analysis(file, lon), Path(folder, "table.yaml")
            table.write_text(json.dumps(cut_table(truth.dataset("uninitialized"))))
            for rule in RULES:
                changes = {"initial.table": table, "initial.extension": rule}
                found[rule] += [
                    measures(dfi.run("richardson", overrides=changes)) - measures(truth)
                ]
    return {rule: np.sqrt(np.mean(np.square(e), axis=(0, 1))) for rule, e in found.items()}


if __name__ == "__main__":
    for rule, (tendency, change) in errors(sys.argv[1]).items():
        print(f"{rule}: tendency {tendency:.1f} hPa/6 h, 3 h change {change:.1f} hPa")
