"""The Potter window, the recursive filter, smoothing, scale selection and blending."""

import json

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.signal import freqz, lfilter, lfilter_zi
from toys import FILTERS, OMEGA, X0, Oscillators, response

import dfi
from dfi_models.richardson import Chessboard, Richardson
from dfi_models.shallow_water import Plane, ShallowWater, Sphere

LANCZOS = {"kind": "windowed", "span": "3h", "cutoff_period": "6h"}


def test_the_potter_window():
    n, d = np.arange(-18, 19), [0.35577019, 0.2436983, 0.07211497, 0.00630165]
    window = d[0] + 2 * sum(d[k] * np.cos(k * np.pi * n / 36) for k in (1, 2, 3))
    window[[0, -1]] /= 2
    potter, plain = (
        dfi.windowed(300, span="3h", cutoff_period="5h", window=w).weights
        for w in ("potter", "uniform")
    )
    assert_allclose(potter / plain / (potter / plain)[18], window, rtol=1e-6)


def stage(order):
    s = np.tan(np.pi * 300 / 10800) / np.sqrt(2 ** (1 / order) - 1)
    return [s / (1 + s)] * 2, [1, -(1 - s) / (1 + s)]


@pytest.mark.parametrize("order", [1, 2, 6])
def test_quick_start_is_the_recursion_and_two_passes_square_its_modulus(order):
    filter = dfi.quick_start(300, span="2h", cutoff_period="3h", order=order)
    series = X0[:, None] * np.exp(1j * OMEGA[:, None] * 300 * np.arange(25))
    for _ in range(order):
        series = lfilter(*stage(order), series, zi=lfilter_zi(*stage(order)) * series[:, :1])[0]
    assert_allclose(
        dfi.initialize(Oscillators(), X0, filter, "launch").state, series[:, -1], atol=1e-12, rtol=0
    )
    twice = dfi.initialize(Oscillators(), X0, filter, "two-pass")
    assert_allclose(twice.state, abs(series[:, -1] / X0) ** 2 * X0, atol=1e-12, rtol=0)
    assert_allclose(
        twice.plan.response(2 * np.pi / OMEGA), abs(series[:, -1] / X0) ** 2, atol=1e-12
    )


def test_quick_start_has_the_published_delay_and_half_power_at_its_cutoff():
    filter = dfi.quick_start(300, span="24h", cutoff_period="3h")
    hours = np.array([24, 12, 6, 3, 2, 1])
    assert filter.delay / 300 == pytest.approx(7.36, abs=0.005)
    assert_allclose(filter.response(3600 * hours), abs(freqz(*stage(2), 1 / hours, fs=12)[1]) ** 2)
    assert filter.response("3h") == pytest.approx(0.5**0.5)


@pytest.mark.parametrize("scheme", ["launch", "two-pass"])
def test_a_one_sided_result_is_valid_when_it_says(scheme):
    def step(state, time, dt):
        assert time == pytest.approx(state["clock"])
        return {"clock": state["clock"] + dt, "count": state["count"] + round(dt / 300)}

    filter = dfi.quick_start(300, span="1h", cutoff_period="3h")
    result = dfi.initialize(
        dfi.from_step(step), {"clock": 600.0, "count": 2}, filter, scheme, time=600
    )
    assert result.state == {"clock": pytest.approx(result.time), "count": round(result.time / 300)}
    assert (result.time == 600) == (scheme == "two-pass")


@pytest.mark.parametrize(
    "use",
    [
        *(lambda f, s=s: dfi.plan(f, s) for s in ("adiabatic", "diabatic", "iau")),
        lambda f: dfi.WeakConstraint(Oscillators(), f),
        lambda f: dfi.initialize(Ring(), X0, f, "launch", speed=30),
    ],
)
def test_what_cannot_use_a_one_sided_filter_names_what_can(use):
    with pytest.raises(dfi.InputError, match=r"'two-pass' and 'launch'"):
        use(dfi.quick_start(300, span="1h", cutoff_period="3h"))


class Ring(Oscillators):
    """Each oscillator is a Fourier mode."""

    wavelengths = 1e3 * np.array([150, 300, 900, 2000, 5000, 40000])

    def smooth(self, state, wavelength):
        return (
            state * np.clip(self.wavelengths / wavelength, 0, 1) ** 2
            if self.soft
            else state * (self.wavelengths > wavelength)
        )

    soft = False


@pytest.mark.parametrize(("scheme", "passes"), [("adiabatic", 1), ("diabatic", 1), ("two-pass", 2)])
def test_each_scale_gets_the_filter_of_its_octaves_shorter_end(scheme, passes):
    filter, model = FILTERS["lanczos"](), Ring()
    result = dfi.initialize(model, X0, filter, scheme, speed=30)
    assert len(model.calls) == result.steps
    longest = 8 * 30 * filter.cutoff_period
    for x, x0, omega, wavelength in zip(result.state, X0, OMEGA, model.wavelengths, strict=True):
        shorter = longest / 2 ** np.ceil(np.log2(longest / wavelength))
        cutoff = 1 / (1 / 21600 + 30 / shorter * (wavelength < longest))
        expected = response(dfi.windowed(300, span="6h", cutoff_period=cutoff), omega) ** passes
        assert x == pytest.approx(expected * x0, abs=1e-12)


@pytest.mark.parametrize("kind", ["dolph", "optimal"])
def test_no_speed_is_the_plain_filter_and_a_great_one_is_none(kind):
    filter = FILTERS[kind]()
    plain = dfi.initialize(Ring(), X0, filter).state
    assert_array_equal(dfi.initialize(Oscillators(), X0, filter, speed=0).state, plain)
    assert_allclose(dfi.initialize(Ring(), X0, filter, speed=1e6).state, X0, atol=1e-12)
    increment = dfi.initialize(Ring(), 3 * X0, filter, speed=30, background=X0).state - X0
    assert_allclose(increment, 2 * dfi.initialize(Ring(), X0, filter, speed=30).state, atol=1e-12)


@pytest.mark.parametrize(
    ("use", "message"),
    [
        (lambda f: dfi.initialize(Oscillators(), X0, f, speed=30), r"smooth\(state, wavelength\)"),
        (
            lambda f: dfi.blend(Oscillators(), X0, X0, f, wavelength=1e6),
            r"smooth\(state, wavelength\)",
        ),
        (lambda f: dfi.initialize(Ring(), X0, FILTERS["own"](), speed=30), "weights of your own"),
        (lambda f: dfi.initialize(Ring(), X0, f, "iau", background=X0, speed=30), "another scheme"),
        (lambda f: dfi.initialize(Ring(), X0, f, speed=-1), "0 or more"),
        (lambda f: dfi.blend(Ring(), X0, X0, f, "iau", wavelength=1e6), "analysis time"),
    ],
)
def test_refusals(use, message):
    with pytest.raises(dfi.InputError, match=message):
        use(FILTERS["dolph"]())


@pytest.mark.parametrize("changes", [{}, {"initial.radius": 7e4, "initial.wind": [-18, 24]}])
def test_the_selective_filter_keeps_a_small_fast_low(changes):
    outcome = dfi.run("storm", overrides=changes)
    depth = {
        run: (5500 - state["h"].min()) / (20**2 * np.e / 2 / 9.80665)
        for run, state in outcome.states.items()
    }
    assert depth["plain"] < 0.8 < 0.9 < depth["selective"] < 1
    raw, plain, selective = (run["n1_forecast_mean"] for run in outcome.summary["runs"].values())
    assert selective < plain < raw / 20


@pytest.mark.parametrize("model", ["shallow-water", "richardson"])
def test_on_a_real_analysis_it_changes_less_and_is_as_quiet(real_data, model):
    filter = {"span": "3h", "stop_period": "3h"}
    config = {
        "model": {"name": model},
        "initial": {
            "file": real_data / "gfs_thredds_namerica_2010102612.nc",
            "orography": real_data / "etopo20.cdf",
        },
        "forecast": "1h",
        "runs": {"plain": {"filter": filter}, "selective": {"filter": filter, "speed": 30}},
    }
    plain, selective = dfi.run(config).summary["runs"].values()
    assert selective["rms_change"] < 0.97 * plain["rms_change"]
    assert (
        selective["mean_abs_tendency_forecast_mean"]
        < 1.05 * plain["mean_abs_tendency_forecast_mean"]
    )


def test_blending_matches_its_closed_form():
    model, filter, guess = Ring(), FILTERS["dolph"](), X0[::-1].copy()
    model.soft = True
    kept = model.smooth(1, 3e6)
    result = dfi.blend(model, X0, guess, filter, wavelength=3e6)
    assert_allclose(result.state, guess + kept**2 * response(filter) * (X0 - guess), atol=1e-12)
    assert result.steps == len(model.calls) == 72


def test_a_blend_is_nearer_the_truth_than_either_of_its_inputs():
    """The analysis lacks the small scales, and the first guess has an error in the large ones."""
    grid = {"rows": 48, "columns": 48, "spacing": 1e5}
    outcome = dfi.run(
        "normal-modes",
        overrides={
            "model.grid": grid,
            "model.dt": 150,
            "forecast": 0,
            "runs": {"a": {}},
            "initial": {"case": "eddies", "error": 0, "length": 2.5e5, "height": 15},
        },
    )
    model, truth = outcome.model, outcome.states["a"]
    analysis, large = model.smooth(truth, 1e6), model.smooth(truth, 2.5e6)
    guess = {name: truth[name] - 0.5 * (large[name] - large[name].mean()) for name in truth}
    blend = dfi.blend(
        model, analysis, guess, dfi.dolph(150, span="3h", stop_period="3h"), wavelength=1.4e6
    ).state
    weights = model.energy_weights(truth)
    errors = [
        sum((weights[n] * (x[n] - truth[n]) ** 2).sum() for n in truth) ** 0.5
        for x in (blend, analysis, guess)
    ]
    assert errors[0] < 0.3 * min(errors[1:])


GRIDS = {
    "periodic": Plane(rows=40, columns=48, spacing=1e5),
    "channel": Plane(rows=40, columns=48, spacing=1e5, edges="channel"),
    "limited": Plane(rows=40, columns=48, spacing=1e5, edges="limited"),
    "sphere": Sphere(rows=40, columns=48, lat=(30, 66), lon=(0, 64)),
}


@pytest.mark.parametrize("name", GRIDS)
def test_shallow_water_is_smoothed_without_ringing_at_edges_or_over_hills(name):
    grid, (j, i) = GRIDS[name], np.indices((40, 48))
    slope = j * (name != "periodic") + i * (grid.edges == "limited")
    ground = 1500.0 * (np.hypot(j - 20, i - 20) < 4)
    long, short = np.sin(2 * np.pi * i / 48), np.sin(2 * np.pi * i / 4) + np.sin(np.pi * j / 2)
    across = np.sin(np.pi * j / 40) if name == "channel" else long + slope
    clean = {"h": 5000 - ground + 10 * (slope + long), "u": slope + long, "v": across}
    model = ShallowWater(grid, ground=ground, boundary=clean if grid.edges == "limited" else None)
    for field, values in model.smooth(clean, 1e6).items():
        assert abs(values - clean[field]).max() < (0.3 if field == "h" else 0.03)
    noisy = {field: values + short * (field != "v") for field, values in clean.items()}
    smooth = model.smooth(noisy, 1e6)
    assert (smooth["u"] - clean["u"]).std() < 0.2
    assert (smooth["h"] - clean["h"])[8:-8, 8:-8].std() < 0.06
    assert smooth["h"].mean() == pytest.approx(noisy["h"].mean())
    assert_allclose(model.smooth(noisy, 1e4)["h"], noisy["h"], rtol=1e-14)


@pytest.mark.parametrize("columns", [40, 41])
def test_the_layered_model_is_smoothed_without_ringing_at_edges_or_over_hills(columns):
    grid, (j, i) = (
        Chessboard(lat=(35, 60), lon=(0, 40), rows=41, columns=columns),
        np.indices((41, columns)),
    )
    ground = grid.pack(1200.0 * (np.hypot(j - 20, i - 20) < 4), "pressure")
    bases = np.array([*(z + 0 * ground for z in grid.interfaces), ground])
    p = grid.pack(1e5 + 20 * j - 10 * i, "pressure") * (1 - 0.0065 * bases / 288) ** 5.256
    state = {"p": p, "U": 0 * p, "V": 0 * p, "T": 220 + 0 * ground}
    model = Richardson(grid, ground=ground, boundary=state)
    assert abs(model.smooth(state, 8e5)["p"] - p).max() < 2  # Pa
    noise = grid.pack(1e-3 * (np.sin(i * np.pi / 2.5) + (-1.0) ** j), "pressure")
    smooth = model.smooth(state | {"p": p * (1 + noise), "V": 1e4 + 0 * p}, 8e5)
    left = grid.unpack(smooth["p"] / p - 1, "pressure") / noise.std()
    assert np.nanstd(left[:, 8:-8, 8:-8]) < 0.05 < np.nanstd(left) < 0.3
    assert abs(smooth["V"][:-1] / 1e4 - 1).max() < 0.005


def test_the_methods_in_a_config_a_sweep_and_the_design_command(cli):
    runs = {
        "quick": {
            "scheme": "two-pass",
            "filter": {"kind": "Quick_Start", "span": "2h", "cutoff_period": "3h", "order": 3},
        },
        "potter": {"filter": LANCZOS | {"window": "potter"}, "speed": 10},
        "blend": {"filter": LANCZOS, "blend": {"wavelength": 2e6}},
    }
    swept = {"runs.potter.speed": [0, 60], "runs.blend.blend.wavelength": [5e5, 2e6]}
    found = dfi.sweep("jet", overrides={"runs": runs, "forecast": 0, "sweep": swept})
    assert list(found.model_steps[0, 0]) == [96, 72, 144]
    assert found.rms_change.sel(run="potter").diff("speed").max() < 0
    assert found.rms_error.sel(run="blend").diff("wavelength").max() < 0
    options = "--dt", 300, "--span", "24h", "--cutoff-period", "3h"
    assert json.loads(cli("design", "quick-start", *options, "--json").out)[
        "delay"
    ] == pytest.approx(2208, abs=2)
    assert (
        "under 162 km    35.99min"
        in cli("design", "windowed", *options, "--window", "potter", "--speed", 30).out
    )
