"""What a student tries first: plain series, objects from a notebook, and honest labels."""

import json
import warnings
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal
from test_configs import SMALL
from toys import FILTERS, X0, Oscillators, Stepping, response

import dfi
import dfi_models
from dfi._files.yaml import read_yaml

SERIES = np.random.default_rng(0).normal(size=(3, 60))
GRID = {"rows": 16, "columns": 16, "spacing": 3e5}


@pytest.mark.parametrize(
    "filter", [FILTERS["dolph"](), dfi.quick_start(300, span="1h", cutoff_period="1h")]
)
def test_a_filter_on_a_series_is_a_convolution(filter):
    result = filter.apply(SERIES.T, axis=0).T
    for row, values in zip(result, SERIES, strict=True):
        assert_allclose(
            row[np.isfinite(row)], np.convolve(values, filter.weights[::-1], "valid"), atol=1e-15
        )
    assert np.isfinite(result[0]).argmax() == {"Dolph": 18, "Quick-Start": 12}[filter.name]
    assert np.isnan(filter.apply([1, 2, 3])).all()


CLOCKS = [
    ("time", 300.0 * np.arange(60)),
    ("time", np.float32(np.arange(60) / 12), {"units": "hours since 2000-01-01"}),
    ("time", np.datetime64("2000-01-01", "ns") - np.timedelta64(5, "m") * np.arange(60)),
    ("time", xr.date_range("2000", periods=60, freq="5min", calendar="360_day", use_cftime=True)),
]


@pytest.mark.parametrize("clock", CLOCKS)
def test_a_data_array_keeps_its_labels_and_its_spacing_is_checked(clock):
    filter, array = (
        FILTERS["dolph"](),
        xr.DataArray(SERIES.T, {"time": clock}, ("time", "x"), "p", {"units": "hPa"}),
    )
    xr.testing.assert_allclose(
        result := filter.apply(array), array.copy(data=filter.apply(SERIES).T)
    )
    assert (result.name, result.units) == ("p", "hPa")
    with pytest.raises(dfi.InputError, match=r"is (10min|600\.?\d*s), and the filter's dt is 5min"):
        filter.apply(array[::2], dim="time")


def test_the_papers_frequency_axis():
    theta, decibels = FILTERS["dolph"]().plot(against="frequency").axes[2].lines[0].get_data()
    assert (theta[0], theta[-1]) == (0, np.pi)
    assert decibels[theta > 2 * np.pi / 36].max() == pytest.approx(-21.3, abs=0.05)


@pytest.mark.parametrize("name", ["jet", "forced", "eddies", "storm"])
def test_a_case_is_one_call_away_with_its_truth(name):
    model, state = dfi_models.shallow_water.case(name, seed=1, error=2, grid=GRID)
    assert (state["h"] - model.true_state()["h"]).std() == pytest.approx(2)
    model.true_state()["h"][:] = 0
    assert model.true_state()["h"].min() > 5000


def from_a_notebook(filter):
    model, state = dfi_models.shallow_water.case("jet", grid=GRID)
    return {
        "model": {"name": model, "dt": 300},
        "initial": {"state": state},
        "runs": {"mine": {"filter": filter}},
    }


def test_run_takes_objects_and_says_that_its_config_cannot_repeat_them(tmp_path):
    config = from_a_notebook(filter := FILTERS["lanczos"]())
    with pytest.warns(dfi.DFIWarning, match="cannot repeat"):
        outcome = dfi.run(config, out=tmp_path, overrides={"runs.typo": None})
    expected = dfi.initialize(config["model"]["name"], config["initial"]["state"], filter).state
    assert_array_equal(outcome.states["mine"]["h"], expected["h"])
    assert outcome.summary["runs"]["mine"]["rms_error"] < 6
    assert (tmp_path / "config.yaml").read_text().startswith("# This config cannot repeat")
    with pytest.raises(dfi.InputError, match="cannot repeat"):
        dfi.run(tmp_path / "config.yaml")


@dataclass
class Pair:
    waves: np.ndarray


@pytest.mark.filterwarnings("ignore::dfi.DFIWarning")
@pytest.mark.parametrize(
    ("state", "values"),
    [
        (Pair(X0), lambda x: x.waves),
        (xr.Dataset({"waves": ("k", X0)}), lambda x: x.waves.values),
        ({"a": (X0,)}, lambda x: x["a"][0]),
    ],
)
def test_a_state_from_python_stays_what_it_is(tmp_path, state, values):
    def step(x, dt):
        values(x)[:] = Oscillators().forward(values(x), 0, dt, diabatic=False)

    config = {
        "model": {"name": Stepping(step), "dt": 300},
        "runs": {"a": {"filter": FILTERS["own"]()}},
    }
    result = dfi.run(config, overrides={"initial.state": state}, out=tmp_path).states["a"]
    assert type(result) is type(state)
    assert_allclose(values(result), response(FILTERS["own"]()) * X0)


@pytest.mark.parametrize("name", FILTERS)
def test_a_filter_from_python_is_written_out_to_repeat(tmp_path, name, monkeypatch):
    monkeypatch.setattr("dfi._experiments.output.figures.available", lambda _: {})
    changes = {
        "model.grid": GRID,
        "forecast": 0,
        "runs": {"a": {"filter": (filter := FILTERS[name]())}},
    }
    dfi.run("jet", overrides=changes, out=tmp_path)
    assert_allclose(
        dfi.run(tmp_path / "config.yaml").dataset("a").weights, filter.weights, atol=1e-15
    )


def test_sweep_and_tune_take_objects(tmp_path):
    config = from_a_notebook(FILTERS["dolph"]())
    swept = config | {"sweep": {"runs.mine.filter": [FILTERS["own"](), FILTERS["lanczos"]()]}}
    found = dfi.sweep(swept, out=tmp_path)
    assert found.model_steps.values.ravel().tolist() == [12, 72]
    assert found.dfi_config.startswith("# This config cannot repeat")
    config["initial"]["state"]["h"] += 1
    with pytest.raises(dfi.InputError, match="has changed"):
        dfi.sweep(swept, out=tmp_path)
    assert dfi.tune(config, reduction=1.5, schemes=["adiabatic"]).best.reduction > 1.5


def test_stepping_an_outcomes_state_leaves_the_outcome_alone():
    outcome = dfi.run("jet", overrides={"model.grid": GRID, "forecast": 0})
    before = outcome.dataset("uninitialized").copy(deep=True)
    outcome.model.forward(outcome.states["uninitialized"], 0, 300)
    outcome.dataset("uninitialized").ground.values[:] = 9
    xr.testing.assert_identical(outcome.dataset("uninitialized"), before)


def labels(figure):
    return " ".join(text.get_text() for text in figure.findobj(lambda x: hasattr(x, "get_text")))


def test_without_a_forecast_nothing_is_called_a_forecast_mean(cli):
    Path("a.yaml").write_text(SMALL + "sweep: {initial.height: [1, 2]}")
    outcome = dfi.run("a.yaml")
    assert "n1_forecast_mean" in outcome.summary["runs"]["dolph"]
    for text in str(outcome), labels(outcome.plot()), cli("sweep", "a.yaml").out:
        assert "tendency" in text
        assert "forecast" not in text


def test_a_state_at_rest_is_drawn_once_its_waves_have_started():
    figure = dfi.run(
        "adjustment", overrides={"model.grid": {"rows": 32, "columns": 32, "spacing": 4e5}}
    ).plot("tendency")
    raw, _, best = (abs(panel.collections[0].get_array()).max() for panel in figure.axes[:3])
    assert best < raw / 20
    assert "after" in labels(figure)


def test_thirty_runs_leave_room_for_the_panels_and_say_what_is_left_out():
    runs = {
        f"span {n}": {"filter": {"span": 600 * n, "stop_period": 600 * n}} for n in range(2, 32)
    }
    outcome = dfi.run("jet", overrides={"model.grid": GRID, "forecast": "10min", "runs": runs})
    (figure := outcome.plot()).canvas.draw()
    assert figure.legends[0].get_window_extent().height < 0.25 * figure.bbox.height
    assert "12 of the 30 lines" in labels(figure)
    assert all(" of 30 runs" in labels(outcome.plot(name)) for name in ("tendency", "change"))


def test_wide_letters_keep_the_columns_and_raise_no_raw_warning(cli):
    Path("a.yaml").write_text(
        SMALL.replace("  dolph:", "  abcd: {}\n  東京:") + "sweep: {initial.height: [1]}", "utf-8"
    )
    with warnings.catch_warnings():
        warnings.filterwarnings("error", "Glyph")
        done = cli("sweep", "a.yaml")
    narrow, wide = (
        next(line for line in done.out.splitlines() if name in line) for name in ("abcd", "東京")
    )
    assert done.status == 0
    assert narrow.index("abcd") == wide.index("東京")
    assert len(narrow) - len(narrow.partition("abcd")[2].lstrip()) == 2 + len(wide) - len(
        wide.partition("東京")[2].lstrip()
    )


@pytest.mark.parametrize(
    "text", ["Run #3", "1.10", "007", "true", "Note: one", "[draft]", "a.yaml", "*"]
)
def test_typed_text_stays_text(cli, monkeypatch, text):
    monkeypatch.setattr("dfi._experiments.output.figures.available", lambda _: {})
    Path("a.yaml").write_text(SMALL)
    assert cli("run", "a.yaml", "--set", f"description={text}", "--out", "out").out.startswith(
        f"{text}\n"
    )
    assert read_yaml(Path("out/config.yaml")).data["description"] == text


def test_text_in_a_file_stays_text(tmp_path):
    (tmp_path / "a.yaml").write_text(SMALL + "description: 1.10")
    assert str(dfi.run(tmp_path / "a.yaml")).startswith("1.10\n")


def test_a_backslash_in_a_path_is_a_letter(cli):
    Path("a.yaml").write_text(SMALL)
    assert cli("run", "a.yaml", "--out", "a\\b").status == 0
    again = dfi.run("a.yaml", overrides={"initial": {"file": "a\\b/dolph.nc"}, "runs": {"a": {}}})
    stored = json.loads(Path("a\\b/summary.json").read_text())
    assert again.summary["runs"]["a"]["n1"] == stored["runs"]["dolph"]["n1"]


@pytest.mark.parametrize(
    "values", ["[" + "1, " * 100_001 + "]", "\n- 1" * 100_001], ids=["flow", "block"]
)
def test_too_long_a_list_is_refused_without_parsing_it(tmp_path, monkeypatch, values):
    monkeypatch.setattr("ruamel.yaml.YAML.compose_all", None)
    (tmp_path / "a.yaml").write_text(f"a: {values}")
    with pytest.raises(dfi.InputError, match="limit of 100,000 values"):
        dfi.run(tmp_path / "a.yaml")
