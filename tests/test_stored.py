"""What earlier releases wrote must open whole. The files in stored/ are never regenerated."""

import json
import shutil
from pathlib import Path

import pytest
import xarray as xr

import dfi
from dfi._files.stored import FORMAT

FOLDERS = [Path(__file__).parent / "stored" / f"format-{n}" for n in range(1, FORMAT + 1)]
each_format = pytest.mark.parametrize("folder", FOLDERS, ids=lambda folder: folder.name)


@each_format
@pytest.mark.parametrize("model", ["richardson", "shallow-water"])
def test_a_run_restarts_and_its_config_repeats_it(folder, model):
    stored = json.loads((folder / model / "summary.json").read_text())["runs"]["dolph"]
    # Format 1's layered model did not conserve potential temperature over hills.
    tolerance = 0.01 if (folder.name, model) == ("format-1", "richardson") else 1e-6
    repeated = dfi.run(folder / model / "config.yaml").summary["runs"]["dolph"]
    assert {name: repeated[name] for name in stored} == pytest.approx(stored, rel=tolerance)

    initial = {"file": folder / model / "dolph.nc"}
    restarted = dfi.run({"model": {"name": model}, "initial": initial, "runs": {"again": {}}})
    assert restarted.summary["runs"]["again"]["n1"] == pytest.approx(stored["n1"], rel=1e-9)


@each_format
def test_a_sweep_is_taken_up_without_running_a_member(folder, tmp_path, monkeypatch):
    monkeypatch.setattr("dfi._studies.members.Members.run", None)
    stored = xr.load_dataset(shutil.copytree(folder / "sweep", tmp_path / "out") / "sweep.nc")
    (tmp_path / "sweep.yaml").write_text(stored.dfi_config)
    xr.testing.assert_equal(dfi.sweep(tmp_path / "sweep.yaml", out=tmp_path / "out"), stored)


@pytest.mark.parametrize("folder", FOLDERS[1:], ids=lambda folder: folder.name)
def test_a_forecast_goes_on_from_the_middle_of_its_file(folder):
    initial = {"file": (file := folder / "forecast" / "raw-forecast.nc"), "time": "30min"}
    outcome = dfi.run({"model": {"name": "shallow-water"}, "initial": initial, "runs": {"a": {}}})
    end = dfi.forecast(outcome.model, outcome.states["a"], "30min", 150).state
    stored = xr.load_dataset(file, decode_timedelta=False)
    assert end["h"] == pytest.approx(stored.h[-1].values, rel=1e-12)
