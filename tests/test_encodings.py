"""Analyses as other programs encode them: the same state, or a refusal by the true name."""

import gzip
import zipfile

import eccodes
import numpy as np
import pytest
from analyses import clean, exact, write_grib
from hypothesis import given, strategies as st
from numpy.testing import assert_allclose
from test_analysis import AREA, assert_is_the_atmosphere, read

import dfi

pytestmark = pytest.mark.filterwarnings("ignore::dfi.DFIWarning")


def rescanned(source, path, west, eastward, northward, by_column, alternating=False):
    """Each message of a file from `write_grib`, with its values in another order."""
    lat = np.arange(20, 71, 2.5)[:: 1 if northward else -1]
    lon = (west + np.arange(0, 360, 2.5))[:: 1 if eastward else -1]
    with source.open("rb") as old, path.open("wb") as new:
        while message := eccodes.codes_grib_new_from_file(old):
            values = eccodes.codes_get_values(message).reshape(21, 144)
            values = values[np.ix_(((70 - lat) / 2.5).astype(int), (lon % 360 / 2.5).astype(int))]
            lines = (values.T if by_column else values).copy()
            keys = {
                "iScansNegatively": int(not eastward),
                "jScansPositively": int(northward),
                "jPointsAreConsecutive": int(by_column),
                "latitudeOfFirstGridPointInDegrees": lat[0],
                "latitudeOfLastGridPointInDegrees": lat[-1],
                "longitudeOfFirstGridPointInDegrees": lon[0],
                "longitudeOfLastGridPointInDegrees": lon[-1],
            }
            if alternating:
                lines[1::2], keys["alternativeRowScanning"] = lines[1::2, ::-1], 1
            for key, value in keys.items():
                eccodes.codes_set(message, key, value)
            eccodes.codes_set_values(message, lines.ravel())
            eccodes.codes_write(message, new)
            eccodes.codes_release(message)
    return path


def assert_holds_the_atmosphere(data, tolerance=1.0, hours=0):
    for field, name, error in ("height", "z", 0.01), ("u", "u", 1e-4), ("v", "v", 1e-4):
        truth = exact(name, data.level, data.lat, data.lon, hours)
        assert abs(data[field] - truth).max(skipna=False) < error * tolerance


@pytest.mark.parametrize("edition", [1, 2])
def test_grib_in_every_scanning_order(tmp_path, edition):
    source = write_grib(tmp_path / "plain.grib", edition)
    for number, order in enumerate(np.ndindex(2, 2, 2, edition)):
        path = rescanned(source, tmp_path / f"{number}.grib", -180 * (number % 3 > 0), *order)
        assert_holds_the_atmosphere(dfi.open_analysis(path, levels=500, **AREA))


@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize("together", [False, True])
def test_the_analysis_wins_over_an_older_forecast_in_any_order(tmp_path, order, together):
    files = [write_grib(tmp_path / "new.grib", 2), tmp_path / "old.grib"]
    with write_grib(tmp_path / "6.grib", 2, [6]).open("rb") as source, files[1].open("wb") as old:
        while message := eccodes.codes_grib_new_from_file(source):
            eccodes.codes_set_key_vals(message, "dataDate=20200227,dataTime=1800")
            eccodes.codes_write(message, old)
    files = files[::order]
    if together:
        (both := tmp_path / "both.grib").write_bytes(b"".join(f.read_bytes() for f in files))
    with pytest.warns(dfi.DFIWarning, match="analysis is used.*not the 6h forecast"):
        data = dfi.open_analysis(both if together else files, levels=500, **AREA)
    assert_holds_the_atmosphere(data)


def test_fields_in_a_group(tmp_path):
    clean().coords.to_dataset().to_netcdf(path := tmp_path / "a.nc")
    clean().drop_vars(list(clean().coords)).to_netcdf(path, "a", group="analysis/fields")
    assert_is_the_atmosphere(read(tmp_path, path))


def test_archives_and_stores_are_refused_by_their_true_name(tmp_path):
    clean().to_netcdf(inner := tmp_path / "inner.nc")
    with zipfile.ZipFile(tmp_path / "zip.nc", "w") as archive:
        archive.write(inner)
    (tmp_path / "gzip.nc").write_bytes(gzip.compress(inner.read_bytes()))
    (tmp_path / "Zarr.nc").mkdir()
    (tmp_path / "Zarr.nc" / ".zgroup").write_text("{}")
    for name, words in ("zip", "zip archive.*unzip"), ("gzip", "gunzip"), ("Zarr", "Zarr store"):
        with pytest.raises(dfi.InputError, match=words):
            dfi.open_analysis(tmp_path / f"{name}.nc")


@pytest.mark.parametrize(
    ("axis", "attrs", "words"),
    [
        ("level", {"long_name": "hybrid level at midpoints (1000*(A+B))"}, "hybrid.*ml2pl"),
        ("level", {"formula_terms": "a: hyam b: hybm p0: P0 ps: PS"}, "hybrid.*ml2pl"),
        ("lat", {"standard_name": "grid_latitude"}, "rotated"),
        ("lon", {"long_name": "longitude in rotated pole grid"}, "rotated"),
    ],
)
def test_axes_that_only_look_like_pressure_or_latitude(tmp_path, axis, attrs, words):
    data = clean()
    data[axis].attrs |= attrs
    with pytest.raises(dfi.InputError, match=words):
        read(tmp_path, data)


@pytest.mark.parametrize("model", ["shallow-water", "richardson"])
def test_the_smallest_area_that_the_docs_allow_runs(cli, tmp_path, model):
    clean(np.arange(55, 70, 0.5), np.arange(0, 15, 0.5)).to_netcdf("a.nc")
    done = cli(
        "initialize",
        "a.nc",
        "--model",
        model,
        "--lat",
        60,
        64,
        "--lon",
        4,
        10,
        "--set",
        "forecast=0",
        "--set",
        "runs.initialized.filter={span: 20min, stop_period: 20min}",
    )
    assert done.status == 0, done.err


def test_a_channel_on_part_of_a_ring_is_reported(tmp_path):
    with pytest.warns(dfi.DFIWarning, match="longitude 30 meets -30"):
        read(tmp_path, clean(), grid=AREA | {"edges": "channel"})


@given(
    height=st.sampled_from([("m", 1), ("gpm", 1), ("dam", 10), ("m**2 s**-2", 1 / 9.80665)]),
    wind=st.sampled_from([("m s-1", 1), ("M/S", 1), ("knots", 1852 / 3600), ("cm s^-1", 0.01)]),
    level=st.sampled_from([("hPa", 1), ("mb", 1), ("Pa", 0.01), ("kPa", 10)]),
    clock=st.sampled_from(
        [("days since 2000-01-01", 7363.25, "f4"), ("Hours Since 1800-1-1 0:0:0.0", 1929870, "i4")]
    ),
    dtype=st.sampled_from(["f4", "f8", "i2", "i4"]),
    format=st.sampled_from(["NETCDF3_CLASSIC", "NETCDF4"]),
    dims=st.permutations(["time", "level", "lat", "lon"]),
    flipped=st.sets(st.sampled_from(["level", "lat", "lon"])),
    west=st.sampled_from([-180, -60, 0, 20]),
)
def test_any_legal_encoding_gives_the_clean_analysis(
    tmp_path_factory, height, wind, level, clock, dtype, format, dims, flipped, west
):
    data = clean(lon=west + np.arange(0, 360, 5.0), hours=[6]).drop_vars(["t", "orog"])
    for name, (units, size) in {"z": height, "u": wind, "v": wind, "level": level}.items():
        data[name] = data[name].dims, data[name].values / size, data[name].attrs | {"units": units}
    data["time"] = "time", np.array([clock[1]], clock[2]), {"units": clock[0]}
    for field in data.values():
        field.encoding = {"dtype": dtype}
        if dtype[0] == "i":
            low, high = float(field.min()), float(field.max())
            step = (high - low) / (60_000 if dtype == "i2" else 1e9)
            field.encoding |= dict(
                scale_factor=step, add_offset=(low + high) / 2, _FillValue=np.iinfo(dtype).min
            )
    path = tmp_path_factory.mktemp("a") / "a.nc"
    data.isel({n: slice(None, None, -1) for n in flipped}).transpose(*dims).to_netcdf(
        path, format=format
    )
    opened = dfi.open_analysis(path, time="2020-02-28T06", **AREA)
    assert_holds_the_atmosphere(opened, 15 if dtype == "i2" else 1, hours=6)
    assert_allclose(opened.level, [100, 200, 300, 500, 700, 850, 1000])
