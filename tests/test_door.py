"""What the built-in models can do, anyone's can: analyses, recipes and forecasts."""

import shutil
from pathlib import Path

import analyses
import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose
from toys import OMEGA, X0, Oscillators

import dfi
from dfi.modeling import regrid

EXAMPLES = Path(__file__).parents[1] / "examples"


@pytest.fixture
def file(tmp_path):
    analyses.clean().to_netcdf(tmp_path / "analysis.nc")
    return tmp_path / "analysis.nc"


def test_open_analysis_gives_what_cfgrib_reads(real_data):
    path = real_data / "gfs_global_2p5_2017032200.grib2"
    data = dfi.open_analysis(path, lat=(30, 70), lon=(-40, 50), levels=[500, 250])
    assert data.u.dims == ("level", "lat", "lon")
    assert list(data.level) == [250, 500]
    assert_allclose(data.lon, np.arange(-40, 51, 2.5))
    assert_allclose(data.lat, np.arange(30, 71, 2.5))
    for ours, name in {"u": "u", "height": "gh", "temperature": "t", "orography": "orog"}.items():
        keys = {"shortName": name, "typeOfLevel": "surface" if name == "orog" else "isobaricInhPa"}
        theirs = xr.open_dataset(path, engine="cfgrib", indexpath="", filter_by_keys=keys)[name]
        theirs = theirs.sel(latitude=data.lat.values, longitude=data.lon.values % 360)
        expected = theirs.clip(min=0) if name == "orog" else theirs.sel(isobaricInhPa=[250, 500])
        assert_allclose(data[ours], expected)


def test_by_default_it_reads_every_level_and_each_meridian_once(file):
    data, source = dfi.open_analysis(file), analyses.clean()
    assert data.u.size == source.u.size
    assert (data.lon.diff("lon") > 0).all()
    assert float(data.u.mean()) == pytest.approx(float(source.u.mean()))
    with pytest.raises(dfi.InputError, match="no level 501 hPa"):
        dfi.open_analysis(file, levels=[500, 501])
    with pytest.raises(dfi.InputError, match="Did you mean 'units'"):
        dfi.open_analysis(file, unit={"u": "knots"})


def test_a_fine_relief_keeps_its_detail_beside_the_orography(real_data):
    files = real_data / "gfs_global_2p5_2017032200.grib2"
    area = dict(lat=(40, 55), lon=(0, 20), levels=500)
    data = dfi.open_analysis(files, orography=real_data / "etopo20.cdf", **area)
    assert data.orography.dims == ("lat", "lon")
    assert data.orography.min() == 0
    assert 800 < data.orography.max() < 1500 < 2400 < data.relief.max()  # the Alps


def test_regrid_is_exact_for_a_cubic_and_refuses_holes():
    lat, lon = np.arange(10.0), np.arange(12.0)
    field = xr.DataArray(np.outer(lat**3, lon), [("lat", lat), ("lon", lon)], name="u")
    y, x = np.array([2.5, 3.25]), np.array([4.5, 5.0])
    field[0, 0] = np.nan  # out of the way
    assert_allclose(regrid(field.fillna(0), y, x), np.outer(y**3, x))
    assert np.isfinite(regrid(field, y, x)).all()
    with pytest.raises(dfi.InputError, match="holes in the area"):
        regrid(field, y - 2, x - 4)


def test_a_bare_class_starts_from_an_analysis_in_one_command(cli, file):
    shutil.copy(EXAMPLES / "linear_waves.py", ".")
    area = "--lat", 30, 65, "--lon", -40, 40, "--level", 500
    done = cli("initialize", file, "--model", "linear_waves:LinearWaves", *area, "--out", "out")
    assert done.status == 0, done.err
    assert "--lat 30 65 --lon -40 40" in done.out
    assert Path("out/tendency.png").exists()
    outcome = dfi.run("out/config.yaml")
    data = dfi.open_analysis(file, lat=(30, 65), lon=(-40, 40), levels=500)
    assert_allclose(outcome.states["uninitialized"][0], data.height[0])
    assert outcome.dataset("initialized").dfi_valid_time.startswith(data.valid_time)
    raw, filtered = (run["mean_abs_tendency"] for run in outcome.summary["runs"].values())
    assert filtered < 0.8 * raw  # the made-up analysis is nearly in balance


@pytest.mark.parametrize("area", [(), ("--lat", 30, 65)])
def test_a_model_without_from_analysis_is_told_to_get_one(cli, area):
    shutil.copy(EXAMPLES / "swinging_spring.py", "bare_spring.py")
    analyses.write_grib(Path("a.grib2"), 2)
    done = cli("initialize", "a.grib2", "--model", "bare_spring:spring", *area)
    assert done.status == 2
    assert "from_analysis(data)" in done.err


@pytest.fixture
def plug_in(tmp_path, monkeypatch):
    """The example, as if installed."""
    (info := tmp_path / "dfi_canal-1.dist-info").mkdir()
    (info / "METADATA").write_text("Name: dfi-canal\nVersion: 1\n")
    (info / "entry_points.txt").write_text("[dfi.models]\ncanal = dfi_canal:CanalRecipe\n")
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.syspath_prepend(EXAMPLES / "plugin")
    return EXAMPLES / "plugin" / "canal.yaml"


def test_the_plug_ins_dam_adjusts_as_rossby_found(plug_in):
    longer = {"model.cells": 600, "runs.dolph.filter": {"span": "60h", "stop_period": "18h"}}
    h = dfi.run(plug_in, overrides=longer).states["dolph"]["h"]
    x = (np.arange(600) - 299.5) * 100e3 / (np.sqrt(9.81 * 5500) / 1e-4)
    assert_allclose(h, 25 - 25 * np.sign(x) * (1 - np.exp(-abs(x))), atol=0.05)


def test_the_plug_in_has_checked_settings_and_reads_an_analysis(cli, plug_in, file):
    assert "Did you mean 'height'" in cli("run", plug_in, "--set", "initial.hight=3").err
    assert "at model.depth" in cli("run", plug_in, "--set", "model.depth=-1").err
    assert cli("initialize", file, "--model", "canal", "--out", "out").status == 0
    raw, filtered = (
        r["mean_abs_tendency"] for r in dfi.run("out/config.yaml").summary["runs"].values()
    )
    assert filtered < raw


def test_a_forecast_ends_where_the_closed_form_does():
    start = X0.copy()
    run = dfi.forecast(Oscillators(), start, "3h", "5min", time="1h")
    assert_allclose(run.state, X0 * np.exp(1j * OMEGA * 10800))
    assert list(run.series.time) == list(range(3600, 14401, 300))
    assert_allclose(run.series.noise, np.mean(abs(X0 * np.expm1(300j * OMEGA))) / 300)
    assert (start == X0).all()


def test_a_forecast_measures_and_draws_what_a_config_does():
    outcome = dfi.run("jet", overrides={"forecast": "1h"})
    raw, other = (dfi.forecast(outcome.model, s, "1h", 150) for s in [*outcome.states.values()][:2])
    expected = outcome.dataset("uninitialized")
    assert list(raw.series.n1.values) == list(expected.n1.values)
    panel = raw.plot(other, labels=["raw", "filtered"]).axes[0]
    assert [line.get_label() for line in panel.lines] == ["raw", "filtered"]
    assert panel.lines[1].get_ydata() == pytest.approx(1e6 * other.series.n1.values)
    assert "mean absolute tendency" in str(raw)
