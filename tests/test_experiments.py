"""`dfi run`: its output, and its refusals."""

import json
import os
import signal

import numpy as np
import pytest
import xarray as xr

import dfi
from dfi._experiments.output import outcome

QUICK = "richardson", "--set", "forecast=10min"


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def summary(folder):
    return json.loads((folder / "summary.json").read_text())


def test_the_main_job(cli, tmp_path):
    done = cli("run", "richardson")
    folder = tmp_path / "results" / "richardson"
    assert done.status == 0
    assert ["145", "-2.3", "-0.9"] in [line.split()[-3:] for line in done.out.splitlines()]
    assert sorted(contents(folder)) == sorted(summary(folder)["files"])
    assert {"dolph.nc", "noise.png", "tendency.png", "config.yaml"} <= set(contents(folder))
    assert summary(folder)["format"] == 2
    dolph = summary(folder)["runs"]["dolph"]
    with xr.open_dataset(folder / "dolph.nc") as stored:
        assert stored.time[0] == np.datetime64("1910-05-20T07:00")
        assert (stored.n1[0], stored.n1.mean()) == (dolph["n1"], dolph["n1_forecast_mean"])
        assert list(stored.weights) == list(dfi.dolph(300, span="3h", stop_period="3h").weights)
        assert "model-recalled" in stored.attrs["dfi_initial_source"]
    assert cli("run", folder / "config.yaml", "--out", "again").status == 0
    assert summary(tmp_path / "again") == summary(folder)


def test_output_restarts_bit_for_bit(tmp_path):
    first = dfi.run("richardson-diabatic", out=tmp_path, overrides={"diagnostics": None})
    config = {
        "model": {"name": "richardson", "dt": 300},
        "initial": {"file": tmp_path / "diabatic.nc"},
        "forecast": "3h",
        "runs": {"again": {}},
    }
    again = dfi.run(config).dataset("again")
    xr.testing.assert_equal(again, first.dataset("diabatic").drop_dims("lag"))
    with pytest.raises(dfi.InputError, match="on the grid"):
        dfi.run(config, overrides={"model.grid.rows": 31})
    with pytest.raises(dfi.InputError, match="its own input"):
        dfi.run(config | {"runs": {"diabatic": {}}}, out=tmp_path, overwrite=True)


def test_configs_lists_and_prints(cli):
    assert "richardson-diabatic" in cli("configs").out
    assert "stop_period: 3h" in cli("configs", "richardson").out
    assert cli("configs", "richardsen").status == 2


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ("forcast=3h", "Did you mean 'forecast'?"),
        ("model.physics.drug=1", "Did you mean 'drag'?"),
        ("model.grid.row=31", "Did you mean 'rows'?"),
        ("model.name=richardsen", "Did you mean 'richardson'?"),
        ("initial.lenght=400", "Did you mean 'length'?"),
        ("runs.dolph.filter.span=175min", "170min (34 steps) or 3h (36 steps)"),
        ("runs.dolph.filter.stop_period=5min", "under two steps"),
        ("runs.dolph.filter.cutoff_period=6h", "has no cutoff_period"),
        ("runs.dolph.fields={q: keep}", "Unknown field 'q'"),
        ("runs.dolph.incremental=true", "needs a background"),
        ("runs.uninitialized.scheme=diabatic", "needs a filter"),
        ("model.dt=30min", "stability limit"),
        ("model.physics.heating=[1, 2]", "each of the 5 layers"),
        ("model.grid.rows=11", "all rim"),
        ("diagnostics.point.lat=10", "outside the free cells"),
        ("forecast=7min", "not a whole number"),
        ("format=3", "Upgrade dfi"),
    ],
)
def test_bad_input_is_stopped_before_any_work(cli, tmp_path, monkeypatch, change, message):
    monkeypatch.setattr("dfi_models.richardson.Richardson._step", None)
    done = cli("run", "richardson", "--set", change)
    assert (done.status, done.out) == (2, "")
    assert message in done.err
    assert not list(tmp_path.iterdir())


def test_a_blow_up_exits_1_and_writes_nothing(cli, tmp_path):
    done = cli(
        "run",
        *QUICK,
        "--set",
        "model.physics.heating=1e7",
        "--set",
        "runs.dolph.scheme=launch",
        "--set",
        "forecast=0",
    )
    assert done.status == 1
    assert all(part in done.err for part in ("Run dolph", "leg 1 (forward)", "step 1 of 36", "'p'"))
    assert not list(tmp_path.iterdir())


def test_weak_damping_is_reported_and_not_refused(cli):
    done = cli("run", *QUICK, "--set", "runs.dolph.filter.span=1h")
    assert done.status == 0
    assert "damps weakly" in done.err


def test_earlier_results_are_replaced_only_on_request(cli, tmp_path):
    cli("run", *QUICK, "--out", "out")
    (tmp_path / "out" / "notes.txt").write_text("mine")
    before = contents(tmp_path / "out")
    refused = cli("run", *QUICK, "--out", "out")
    assert refused.status == 2
    assert "--overwrite" in refused.err
    assert contents(tmp_path / "out") == before
    assert cli("run", *QUICK, "--out", "out", "--set", "runs.lanczos=", "--overwrite").status == 0
    assert set(contents(tmp_path / "out")) == set(before) - {"lanczos.nc"}


@pytest.mark.parametrize(("fault", "status"), [("full disk", 1), ("Ctrl-C", 130)])
def test_a_failed_write_leaves_earlier_results_whole(cli, tmp_path, monkeypatch, fault, status):
    cli("run", *QUICK, "--out", "out")
    before = contents(tmp_path / "out")

    def fail(figure, path):
        if fault == "Ctrl-C":
            os.kill(os.getpid(), signal.SIGINT)
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(outcome, "save_figure", fail)
    assert cli("run", "richardson", "--out", "out", "--overwrite").status == status
    assert contents(tmp_path / "out") == before


def test_an_unwritable_folder_is_refused_before_any_work(cli, tmp_path):
    (tmp_path / "file").touch()
    done = cli("run", "richardson", "--out", "file/out")
    assert done.status == 2
    assert "Cannot write" in done.err
