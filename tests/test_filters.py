"""Filters against Lynch (1997), closed forms and SciPy."""

import json
from datetime import timedelta

import numpy as np
import pytest
from hypothesis import given, strategies as st
from numpy.testing import assert_allclose
from scipy import signal
from toys import FILTERS, HOUR, response

import dfi
from dfi._filters.optimal import verified_ripple

# fmt: off
TABLE_1_DOLPH = np.array([
    3380, 3370, 3342, 3295, 3230, 3149, 3049, 2936, 2809, 2671,
    2522, 2365, 2201, 2032, 1860, 1688, 1517, 1348, 4928]) * 1e-5
TABLE_1_OPTIMAL = np.array([
    3379, 3369, 3342, 3294, 3230, 3148, 3049, 2939, 2811, 2671,
    2517, 2366, 2198, 2030, 1861, 1688, 1518, 1348, 4932]) * 1e-5
# fmt: on


def test_table_1_dolph_column():
    half = FILTERS["dolph"]().weights[18:]
    assert_allclose(np.delete(half, 5), np.delete(TABLE_1_DOLPH, 5), atol=0.6e-5, rtol=0)
    assert half[5] == pytest.approx(0.031476, abs=1e-6)  # printed as 0.03149


def test_table_1_optimal_column():
    assert_allclose(FILTERS["optimal"]().weights[18:], TABLE_1_OPTIMAL, atol=5e-5, rtol=0)


def test_ripple_and_response_of_table_1():
    f = FILTERS["dolph"]()
    assert f.ripple == pytest.approx(0.08592, abs=5e-6)
    assert f.attenuation == pytest.approx(21.3, abs=0.05)
    assert_allclose(f.response(["24h", "12h", "6h"]), [0.976, 0.905, 0.658], atol=5e-4)


def test_appendix_dolph_is_the_optimal_filter_for_its_own_pass_edge():
    f = FILTERS["dolph"]()
    assert f.pass_period / HOUR == pytest.approx(12.617, abs=5e-4)
    remez = dfi.optimal(300, span="3h", stop_period="3h", pass_period=f.pass_period)
    assert_allclose(remez.weights, f.weights, atol=1e-7, rtol=0)


def test_minimum_span():
    assert dfi.minimum_span("3h", ripple=0.1) / HOUR == pytest.approx(2.858, abs=5e-4)
    f = dfi.dolph("30min", span="3h", stop_period="3h")
    assert dfi.minimum_span("3h", ripple=f.ripple, dt="30min") == pytest.approx(3 * HOUR)


@pytest.mark.parametrize(("m", "decibels"), [(2, 13.2), (3, 22.6), (4, 32.2)])
def test_figure_2(m, decibels):
    f = dfi.dolph("30min", span=m * HOUR, stop_period="3h")
    assert f.attenuation == pytest.approx(decibels, abs=0.05)


@pytest.mark.parametrize(("window", "decibels"), [("dolph", 60.5), ("hamming", 51.6)])
def test_figure_4_highest_side_lobe(window, decibels):
    f = dfi.windowed("30min", span="24h", cutoff_period="6h", window=window)
    assert f.attenuation == pytest.approx(decibels, abs=0.05)  # the paper has 63 and 50


def test_lanczos_response():
    assert_allclose(
        FILTERS["lanczos"]().response(["24h", "6h", "3h"]), [0.965, 0.550, 0.046], atol=5e-4
    )


@pytest.mark.filterwarnings("ignore:This window is not suitable")
@pytest.mark.parametrize("m", [1, 2, 3, 18, 360, 2000])
def test_dolph_matches_scipy(m):
    window = signal.windows.chebwin(2 * m + 1, 30)
    f = dfi.dolph(1, span=2 * m, attenuation=30)
    assert_allclose(f.weights, window / window.sum(), rtol=1e-6)


@pytest.mark.parametrize("m", [1, 7, 1000, 100_000])
def test_dolph_has_equal_ripple_at_any_length(m):
    f = dfi.dolph(1, span=2 * m, ripple=0.1)
    lobes = np.unique([0, 1, m // 3, m - 1, m])  # T_2M(cos(kπ/2M)) = ±1
    gap = np.sinh(np.arccosh(10) / (2 * m))  # √(x0² - 1)
    angle = lobes * np.pi / (2 * m)
    theta = 2 * np.arctan2(np.hypot(gap, np.sin(angle)), np.cos(angle))
    assert_allclose(response(f, theta).real, 0.1 * (-1.0) ** lobes, atol=1e-9)


def test_dolph_survives_a_ripple_that_underflows():
    f = dfi.dolph(1, span=200_000, stop_period=10)
    assert f.ripple == 0
    assert abs(f.response(10)) < 1e-12 < 0.9 < f.response(1e5)


@given(m=st.integers(1, 300), stop=st.floats(2, 2000))
def test_any_two_parameters_give_the_same_dolph_filter(m, stop):
    f = dfi.dolph(1, span=2 * m, stop_period=stop)
    assert np.array_equal(f.weights, f.weights[::-1])
    assert f.weights.sum() == pytest.approx(1, abs=1e-14)
    assert f.response(stop) == pytest.approx(f.ripple, abs=1e-12)
    if 1e-12 < f.ripple < 0.99 and stop > 2.01:
        for other in (dict(span=2 * m), dict(stop_period=stop)):
            assert_allclose(dfi.dolph(1, ripple=f.ripple, **other).weights, f.weights, atol=1e-9)


def test_without_a_span_the_filter_is_the_shortest_that_meets_the_ripple():
    f = dfi.dolph(300, stop_period="3h", ripple=0.1)
    assert f.ripple <= 0.1 < dfi.dolph(300, span=f.span - 600, stop_period="3h").ripple


@pytest.mark.parametrize(
    ("ours", "theirs"),
    [
        ("uniform", "boxcar"),
        ("hamming", "hamming"),
        ("blackman", "blackman"),
        ("kaiser", ("kaiser", 5)),
    ],
)
def test_windows_match_scipy(ours, theirs):
    f = dfi.windowed(1800, span="24h", cutoff_period="6h", window=ours)
    assert_allclose(f.weights, signal.firwin(49, 1 / 12, window=theirs, fs=1), atol=1e-14)


def test_own_window():
    own = dfi.windowed(1800, span="24h", cutoff_period="6h", window=signal.windows.hann(49))
    assert_allclose(own.weights, signal.firwin(49, 1 / 12, window="hann", fs=1), atol=1e-14)


def test_optimal_matches_scipy():
    theirs = signal.remez(49, [0, 1 / 24, 1 / 8, 0.5], [1, 0], fs=1, grid_density=256)
    ours = dfi.optimal(1800, span="24h", stop_period="4h", pass_period="12h")
    assert_allclose(ours.weights, theirs / theirs.sum(), atol=1e-6)


def test_optimal_converges_at_a_high_order():
    f = dfi.optimal(10, span="3h", stop_period="3h", pass_period="15h")
    assert f.ripple == pytest.approx(0.0863, abs=2e-4)


def test_a_filter_that_is_not_optimal_fails_the_verification():
    with pytest.raises(dfi.ConvergenceError, match="alternates"):
        verified_ripple(FILTERS["lanczos"]().weights, 0.03, 0.17)


@pytest.mark.parametrize("name", FILTERS)
def test_response_is_the_transform_of_the_weights(name):
    f, periods = FILTERS[name](), HOUR * np.array([[0.5, 1], [7, 30]])
    assert_allclose(f.response(periods), response(f, 2 * np.pi / periods).real, atol=1e-14)
    assert f.response(timedelta(hours=7)) == f.response(np.timedelta64(7, "h")) == f.response("7h")
    assert f.response(np.array([7], dtype="timedelta64[h]"))[0] == f.response("7h")
    assert f.response(f.cutoff_period) == pytest.approx(0.5)
    with pytest.raises(ValueError, match="read-only"):
        f.weights[0] = 1


@pytest.mark.parametrize(
    ("design", "message"),
    [
        (
            lambda: dfi.dolph(300, span="175min", stop_period="3h"),
            r"170min \(34 steps\) or 3h \(36",
        ),
        (lambda: dfi.dolph(300, span=3, stop_period="3h"), "write 3h"),
        (lambda: dfi.dolph(300, span="3h", stop_period="9min"), "under two steps"),
        (lambda: dfi.dolph(300, span="3h"), "exactly two"),
        (lambda: dfi.dolph(300, span="3h", stop_period="3h", ripple=0.1), "exactly two"),
        (lambda: dfi.dolph(300, span="3h", ripple=20), "use attenuation"),
        (lambda: dfi.dolph(-300, span="3h", ripple=0.1), "positive"),
        (lambda: dfi.dolph(float("nan"), span="3h", ripple=0.1), "positive"),
        (lambda: dfi.dolph(1e-6, span="3h", ripple=0.1), "the limit is"),
        (lambda: dfi.dolph(1e-6, stop_period="3h", ripple=0.1), "the limit is"),
        (lambda: dfi.windowed(300, span="3h", cutoff_period="3h", window="haming"), "'hamming'"),
        (lambda: dfi.windowed(300, span="3h", cutoff_period="3h", beta=3), "kaiser"),
        (lambda: dfi.windowed(300, span="3h", cutoff_period="3h", window=[1, 1, 1]), "needs 37"),
        (lambda: dfi.optimal(300, span="3h", stop_period="3h", pass_period="2h"), "must be longer"),
        (lambda: dfi.optimal(1, span="3h", stop_period="3h", pass_period="15h"), "the limit is"),
        (lambda: dfi.optimal(300, span="24h", stop_period="1h", pass_period="15h"), "round-off"),
        (lambda: dfi.Filter([1, 2], 300), "odd length"),
        (lambda: dfi.Filter([1, 2, 3], 300), "not symmetric"),
        (lambda: dfi.Filter([1, -2, 1], 300), "sum to zero"),
    ],
)
def test_bad_arguments_name_the_remedy(design, message):
    with pytest.raises(dfi.DFIError, match=message) as caught:
        design()
    assert isinstance(caught.value, ValueError)


def test_design_command(cli, tmp_path):
    options = "design", "dolph", "--dt", "5min", "--span", "3h", "--stop-period", "3h"
    assert "0.08592" in cli(*options).out
    report = json.loads(cli(*options, "--json", "--plot", "f.png").out)
    assert report["weights"] == list(FILTERS["dolph"]().weights)
    assert (tmp_path / "f.png").read_bytes().startswith(b"\x89PNG")
    assert cli(*options, "--plot", "f.png").status == 2
    assert "Did you mean --ripple?" in cli(*options, "--riple", "0.1").err


def test_numpy_scalars_are_durations_and_bare_hours_get_a_warning():
    assert dfi.dolph(np.float32(0.1), span=np.array(2), stop_period=2).steps == 20
    with pytest.warns(dfi.DFIWarning, match="for hours, write 12h"):
        dfi.dolph(300, span="3h", stop_period="3h").response([12, 6])


def test_a_deep_design_is_found_or_given_up_but_never_hangs(monkeypatch):
    ours = dfi.optimal(1, span=100, stop_period=15, pass_period=100)
    theirs = signal.remez(101, [0, 1 / 100, 1 / 15, 0.5], [1, 0], grid_density=64)
    assert abs(ours.weights - theirs / theirs.sum()).max() < 1e-5
    monkeypatch.setattr("dfi._filters.optimal._PATIENCE", 1)
    with pytest.raises(dfi.ConvergenceError, match="did not converge"):
        dfi.optimal(1, span=1016, stop_period=105.0872385722687, pass_period=196.19843156310318)


def test_the_longest_filter_that_is_allowed(monkeypatch):
    monkeypatch.setattr("dfi._core.limits.FILTER_STEPS", 4)
    assert dfi.Filter([1] * 5, 1).steps == 4
    with pytest.raises(dfi.InputError, match="6 filter steps"):
        dfi.Filter([1] * 7, 1)
