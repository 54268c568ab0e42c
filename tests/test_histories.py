"""`dfi apply` on histories as models write them: each variable is filtered, kept or refused."""

import netCDF4
import numpy as np
import pytest
import xarray as xr
from hypothesis import given, strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from test_apply import EXPECTED, history, write
from toys import FILTERS

import dfi

STEP = np.arange(37.0)[:, None]
FLICKER = (STEP + np.arange(3)) % 2


def applied(tmp_path, *parts, **options):
    done = dfi.apply(write(tmp_path, *parts), tmp_path / "out.nc", stop_period="3h", **options)
    return done.variables, xr.load_dataset(done.path, decode_times=False)


def having(values, name="x1", encoding=None, **attrs):
    data = history().assign({name: (("time", "x"), values + np.zeros((37, 3)), attrs)})
    data[name].encoding = encoding or {}
    return data


SHORTS = dict(dtype="i2", scale_factor=1 / 30011, add_offset=1.37, _FillValue=-32768)
KEPT = {
    "a mask": ("masks", having(FLICKER)),
    "a packed mask": ("masks", having(1 + FLICKER, encoding=SHORTS)),
    "soil types": ("masks", having(300 + 7 * FLICKER, long_name="soil type")),
    "flags": ("masks", having(FLICKER / 2, flag_values=[0, 0.5])),
    "a bearing": ("directions", having(1 + 358 * FLICKER, units="degrees")),
    "a bearing by its name": ("directions", having(1.5 + 358 * FLICKER, long_name="wind dir")),
    "a bucket": ("emptied", having(0.7 * ((STEP + 1) % 12), units="mm")),
    "a bucket that says so": ("emptied", having(-1.5 * (STEP % 12), long_name="accumulated heat")),
    "a bucket with WRF's count": ("emptied", having(STEP, units="mm").assign(I_x1=0)),
}


@pytest.mark.parametrize("kind", KEPT)
def test_what_is_not_averaged(tmp_path, kind):
    reason, data = KEPT[kind]
    fates, out = applied(tmp_path, data)
    assert reason in fates["x1"]
    assert_array_equal(out.x1[0], xr.load_dataset(tmp_path / "h0.nc").x1[18])
    assert_allclose(out.t[0], EXPECTED)
    assert set(fates) == set(data.variables)


@pytest.mark.parametrize(
    "data",
    [
        having(280 + FLICKER, units="K"),
        having(FLICKER * 0.9, units="1"),
        having(FLICKER + 10.5, units="degrees", long_name="temperature"),
        having(STEP**2 / 7, units="mm", long_name="accumulated rain"),
    ],
)
def test_what_only_looks_like_it_is_filtered(tmp_path, data):
    fates, out = applied(tmp_path, data)
    assert fates["x1"] == "filtered"
    assert_allclose(out.x1[0], FILTERS["dolph"]().weights @ data.x1.values)


def test_keep_and_filter_overrule_the_rules_and_the_command_says_so(cli, tmp_path):
    files = write(tmp_path, having(FLICKER))
    options = "--keep", "s*,t", "--filter", "x1", "single"
    done = cli("apply", *files, "--stop-period", "3h", "--out", "out.nc", *options)
    out = xr.load_dataset("out.nc").squeeze()
    assert_allclose(out.x1, FILTERS["dolph"]().weights @ FLICKER)
    assert_allclose(out.single, EXPECTED, rtol=1e-6)
    assert_array_equal(out.t, 281)
    assert "t, steady (as asked)" in done.out
    assert (
        "Did you mean 'packed'"
        in cli("apply", *files, "--stop-period", "3h", "--out", "o.nc", "--keep", "pakced").err
    )


@pytest.mark.parametrize(("name", "attrs"), [("XLAT", {}), ("where", {"units": "degreesE"})])
def test_a_moving_nest_is_refused(tmp_path, name, attrs):
    with pytest.raises(dfi.InputError, match=f"coordinate '{name}' has other values"):
        applied(tmp_path, having(40 + (STEP > 30) / 10, name, **attrs))


def test_a_filtered_value_never_becomes_a_fill_value(tmp_path):
    packing = dict(dtype="i2", scale_factor=1.0, _FillValue=0)
    _, out = applied(tmp_path, having(2 * FLICKER - 1, encoding=packing, units="K"))
    assert_array_equal(out.x1[0], 2 * FLICKER[18] - 1)


@pytest.mark.parametrize(
    "attrs", [{"valid_max": 400.0}, {"valid_range": [0.0, 400]}, {"missing_value": 999.0}]
)
def test_a_value_that_is_marked_missing_is_not_averaged(tmp_path, attrs):
    with pytest.warns(dfi.DFIWarning, match="missing in places"):
        applied(tmp_path, having(np.where(STEP == 3, 999, 280 + FLICKER), units="K", **attrs))
    assert_array_equal(netCDF4.Dataset(tmp_path / "out.nc")["x1"][0], 280 + FLICKER[18])


def test_a_backward_and_a_forward_run_share_their_first_record(tmp_path):
    backward, forward = (history(50).isel(time=s) for s in (slice(18, None, -1), slice(18, None)))
    assert_allclose(applied(tmp_path, backward, forward)[1].t[0], EXPECTED)
    with pytest.raises(dfi.InputError, match="'t' differs"):
        applied(tmp_path, backward, forward.assign(t=forward.t + 1), overwrite=True)


def test_variables_that_are_split_over_files_get_advice(tmp_path):
    with pytest.raises(dfi.InputError, match="each set of files on its own"):
        applied(tmp_path, history()[["t"]], history()[["single"]])


def test_other_units_in_one_file_are_refused(tmp_path):
    first, second = history().isel(time=slice(9)), history().isel(time=slice(9, None))
    first.t.attrs["units"] = "degC"
    with pytest.raises(dfi.InputError, match="other units"):
        applied(tmp_path, first, second)


def test_large_fields_are_summed_whole(tmp_path):
    assert_allclose(
        applied(tmp_path, history(size=200_000)[["single"]])[1].single[:, 0],
        np.tile(EXPECTED, 200_000),
        rtol=1e-6,
    )


CLOCKS = [
    ("seconds since 2001-02-28 23:00:00", 1, 0, "i4"),
    ("Minutes since 2001-2-28 23:0:0.0", 60, 0, "f4"),
    ("hours since 2001-02-28T00:00:00Z", 3600, 23, "f4"),
    ("days since 2001-02-01", 86400, 27 + 23 / 24, "f4"),
    ("hrs since 2001-03-01 00:00 +01:00", 3600, 0, "f8"),
]


@given(
    clock=st.sampled_from(CLOCKS),
    calendar=st.sampled_from(
        ["standard", "GREGORIAN", "no_leap", "365_day", "proleptic_gregorian"]
    ),
    dtype=st.sampled_from(["f4", "f8", "i2", "i4", "u1"]),
    format=st.sampled_from(["NETCDF3_CLASSIC", "NETCDF3_64BIT_OFFSET", "NETCDF4"]),
    gap=st.sampled_from(["_FillValue", "missing_value", "valid_min"]),
    cuts=st.sets(st.integers(1, 36), max_size=3),
    sign=st.sampled_from([1, -1]),
)
def test_any_legal_encoding_gives_the_clean_result(
    tmp_path_factory, clock, calendar, dtype, format, gap, cuts, sign
):
    folder, (units, unit, first, time_type) = tmp_path_factory.mktemp("h"), clock
    stored = np.dtype(dtype.replace("u", "i"))
    step = {"i2": 1e-4, "i4": 1e-8, "u1": 0.01}.get(dtype, 0) * sign
    for number, rows in enumerate(np.split(np.arange(37), sorted(cuts))):
        values, attrs = history().t.values[rows], {"units": "K"}
        if step:  # each file has its own packing
            offset = 280 + number * step - (dtype == "u1") * 128 * step
            values = ((values - offset) / step).round()
            attrs |= {"scale_factor": step, "add_offset": offset}
            attrs |= {"_Unsigned": "true"} if dtype == "u1" else {}
        hole = stored.type(-32000 if dtype == "i2" else 0 if dtype == "u1" else -2e9)
        values = np.insert(values.astype(dtype).view(stored), 3, hole, axis=1)
        with netCDF4.Dataset(folder / f"{9 - number}.nc", "w", format=format) as file:
            file.createDimension("time"), file.createDimension("x", 4)
            time = file.createVariable("time", time_type, "time")
            time.setncatts({"units": units, "calendar": calendar})
            time[:] = first + 300 * rows / unit
            fill = hole if gap == "_FillValue" else None
            t = file.createVariable("t", stored, ("time", "x"), fill_value=fill)
            t.set_auto_maskandscale(False)
            marks = {"missing_value": hole, "valid_min": stored.type(hole + 1 + 999 * (not step))}
            t.setncatts(attrs | ({gap: marks[gap]} if gap in marks else {}))
            t[:] = values
    done = dfi.apply(list(folder.iterdir()), folder / "out.nc", stop_period="3h")
    assert (done.time, done.filter.dt) == ("2001-03-01T00:30", 300)
    with netCDF4.Dataset(done.path) as out:  # the library's own decoding
        assert_allclose(
            out["t"][0, :3], EXPECTED, rtol=0, atol=abs(step) + 4e-5 * (dtype == "f4") + 1e-11
        )
        assert out["t"][0, 3] is np.ma.masked
