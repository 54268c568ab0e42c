"""A user's own model: the adapters, `check_model`, and YAML."""

import pickle
import shutil
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose
from swinging_spring import spring
from toys import FILTERS, OMEGA, X0, Oscillators, response

import dfi

EXAMPLES = Path(__file__).parents[1] / "examples"
BOUNCING = {"r": 1.02, "speed": 0.0, "angle": 0.3, "spin": 0.0}
DAMPING = 1 / 10800


def test_a_model_from_a_tendency_meets_the_closed_forms():
    model = dfi.from_tendency(
        lambda x, t: {"x": 1j * OMEGA * x["x"]}, lambda x, t: {"x": 0 * X0 + 1e-4}
    )
    filter = FILTERS["dolph"]()
    H = response(filter)
    forced = 1e-4j / OMEGA * (1 - H * np.exp(0.5j * OMEGA * filter.span))
    for scheme, expected in ("adiabatic", H * X0), ("diabatic", H * X0 + forced):
        result = dfi.initialize(model, {"x": X0}, filter, scheme, dt=20)
        assert_allclose(result.state["x"], expected, atol=1e-5)


def test_a_tendency_sees_the_time_of_each_stage():
    model = dfi.from_tendency(lambda x, time: 4 * time**3)
    assert model.forward(1.0, 1, 2, diabatic=True) == pytest.approx(81)
    assert model.backward(81.0, 3, 2) == pytest.approx(1)


def test_a_model_from_a_step_has_physics_only_when_asked():
    model = dfi.from_step(lambda x, time, dt: x + dt, lambda x, time, dt: 10 * x)
    steps = [model.forward(1.0, 0, 2, diabatic=flag) for flag in (False, True)]
    assert [*steps, model.backward(1.0, 0, 2)] == [3, 30, -1]


def test_the_swinging_spring_loses_its_bounce_and_keeps_its_swing(cli, tmp_path):
    state = dfi.initialize(spring(), BOUNCING, dfi.dolph(0.005, span=0.3, stop_period=0.25)).state
    assert state["angle"] == pytest.approx(0.3, rel=0.05)
    assert state["r"] == pytest.approx(1 - 0.01 * (1 - np.cos(0.3)), abs=0.001)  # hanging still
    shutil.copytree(EXAMPLES, "my models")
    Path("my models/swinging_spring.py").rename("my models/mine.py")
    mine = "my models/swinging-spring.yaml", "--set", "model.name=mine:spring"
    assert cli("run", *mine, "--out", "out").status == 0
    outcome = dfi.run(tmp_path / "out" / "config.yaml")
    assert outcome.states["dolph"] == state
    raw, dolph = (run["noise_forecast_mean"] for run in outcome.summary["runs"].values())
    assert dolph < raw / 10
    restart = {"initial": {"file": "dolph.nc"}}
    assert dfi.run("out/config.yaml", overrides=restart).states["uninitialized"] == state


def test_an_installed_package_can_register_a_model(tmp_path, monkeypatch):
    (info := tmp_path / "mine-1.dist-info").mkdir()
    (info / "METADATA").write_text("Name: mine\nVersion: 1\n")
    (info / "entry_points.txt").write_text("[dfi.models]\nmy-spring = swinging_spring:spring\n")
    monkeypatch.syspath_prepend(tmp_path)
    outcome = dfi.run(EXAMPLES / "swinging-spring.yaml", overrides={"model.name": "my-spring"})
    assert outcome.states["dolph"]["r"] < 1.002


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ("model.name=swinging_spring:sprung", "Did you mean 'spring'"),
        ("model.name=missing:Model", "There is no module 'missing'"),
        ("model.lenght=2", "Did you mean 'length'"),
        ("model.dt=", "step is missing"),
    ],
)
def test_slips_in_a_custom_config(cli, change, message):
    done = cli("run", EXAMPLES / "swinging-spring.yaml", "--set", change)
    assert done.status == 2
    assert message in done.err


def turn(x, dt):
    return x * np.exp(1j * OMEGA * dt)


class Leapfrog:
    """It hides its old time level."""

    old = None

    def forward(self, x, time, dt, *, diabatic):
        new = turn(x, dt) if self.old is None else self.old + 2j * OMEGA * dt * x
        self.old = x
        return new

    def backward(self, x, time, dt):
        return self.forward(x, time, -dt, diabatic=False)


class MendedLeapfrog(Leapfrog):
    def begin_leg(self, state, time):
        self.old = None


class AlwaysDragged(Oscillators):
    def forward(self, x, time, dt, *, diabatic):
        return turn(x, dt) * np.exp(-DAMPING * dt)


def drag(x, time, dt):
    return x * np.exp(-DAMPING * abs(dt))


def unseeded(x, time, dt):
    return turn(x, dt) + 1e-6 * np.random.default_rng().random()


@pytest.mark.parametrize(
    ("model", "faults"),
    [
        (Oscillators(forcing=1e-4), set()),
        (MendedLeapfrog(), set()),
        (Leapfrog(), {"memory"}),
        (dfi.from_step(unseeded), {"determinism"}),
        (
            dfi.from_tendency(lambda x, t: (1j * OMEGA - DAMPING) * x),
            {"backward growth", "physics flag"},
        ),
        (dfi.from_step(lambda x, t, dt: drag(turn(x, dt), t, dt / 3), drag), {"reversibility"}),
        (AlwaysDragged(), {"reversibility", "physics flag"}),
        (dfi.from_step(lambda x, t, dt: turn(x, abs(dt)), drag), {"reversibility", "round trip"}),
        (dfi.from_step(lambda x, t, dt: x / (1 - 1j * OMEGA * dt), drag), {"round trip"}),
    ],
)
def test_each_fault_is_found_and_no_other(model, faults):
    report = dfi.check_model(model, X0, dt=100 if "Leapfrog" in type(model).__name__ else 200)
    assert set(report.faults) == faults
    assert bool(report) == (not faults)
    assert all(remedy.split()[0] in str(report) for remedy in report.faults.values())


def test_diffusion_with_a_negative_step_is_found_in_single_precision():
    def tendency(x, time):
        return np.roll(x, 1) - np.roll(x, -1) + 0.1 * (np.roll(x, 1) - 2 * x + np.roll(x, -1))

    wave = np.sin(np.linspace(0, 2 * np.pi, 50, endpoint=False, dtype=np.float32))
    assert "backward growth" in dfi.check_model(dfi.from_tendency(tendency), wave, 0.2).faults
    assert dfi.check_model(
        dfi.from_tendency(lambda x, t: np.roll(x, 1) - np.roll(x, -1)), wave, 0.2
    )


@pytest.mark.parametrize(
    "config",
    [
        "richardson",
        "richardson-diabatic",
        "adjustment",
        "jet",
        "forced",
        EXAMPLES / "swinging-spring.yaml",
    ],
)
def test_the_bundled_models_pass(cli, config):
    done = cli("check", config)
    assert done.status == 0, done.out


def test_dfi_check_exits_1_on_a_fault(cli, tmp_path):
    (tmp_path / "sticky.py").write_text(
        "import dfi\nmodel = dfi.from_step(lambda x, time, dt: x * (1 - abs(dt)))"
    )
    (tmp_path / "a.yaml").write_text(
        "model: {name: 'sticky:model', dt: 0.01}\ninitial: {state: [1, 2]}\nruns: {a: {}}"
    )
    done = cli("check", "a.yaml")
    assert done.status == 1
    assert "Move such terms under `diabatic`" in " ".join(done.out.split())


DOLPH, K = dfi.dolph(300, span="3h", stop_period="3h"), 2 * np.pi / 3600


def turning(state, time):
    return {"u": K * state["v"], "v": -K * state["u"], "ground": 0}


def test_a_rate_may_be_one_number_and_physics_may_leave_fields_out():
    model = dfi.from_tendency(turning, physics=lambda state, time: {"ground": 1e-3})
    state = {"u": np.ones(2), "v": np.zeros(2), "ground": np.zeros(2)}
    result = dfi.initialize(model, state, DOLPH, "diabatic").state
    assert result["ground"] == pytest.approx(5.4)
    assert result["u"] == pytest.approx(DOLPH.response("1h"), abs=0.01)
    copied = pickle.loads(pickle.dumps((dfi.from_tendency(turning), DOLPH)))
    assert not copied[1].weights.flags.writeable


@pytest.mark.parametrize(
    ("change", "physics", "message"),
    [
        ({"v": 0}, None, "'v' starts as an integer"),
        ({"q": 1.0}, None, "no rate for 'q'"),
        ({}, lambda state, time: {"uu": 1.0}, "Did you mean 'u'"),
        ({}, lambda state, time: (1.0, 0.0, 0.0), "in the structure of the state"),
        ({}, lambda state, time: None, "physics returned nothing"),
    ],
)
def test_no_field_is_frozen_by_a_slip_in_a_tendency(change, physics, message):
    state = {"u": 1.0, "v": 0.0, "ground": 0.0} | change
    with pytest.raises(dfi.InputError, match=message):
        dfi.initialize(dfi.from_tendency(turning, physics), state, DOLPH, "diabatic")


@pytest.mark.parametrize(
    ("name", "value", "message"),
    [
        ("forward", lambda state, time, dt: state, r"`forward` must .* diabatic"),
        ("stable_step", 600, "`stable_step` must be a method"),
        ("diagnose", lambda state, time: {"speed": 1.0}, "no field 'u'"),
    ],
)
def test_a_method_of_the_wrong_form_is_named(name, value, message):
    setattr(model := dfi.from_tendency(turning), name, value)
    with pytest.raises(dfi.InputError, match=message):
        dfi.initialize(model, {"u": 1.0, "v": 0.0, "ground": 0.0}, DOLPH)


class LevelsInTheState:
    def begin_leg(self, x, time):
        return x | {"old": x["now"], "first": True}

    def forward(self, x, time, dt, *, diabatic=False):
        new = x["old"] + (1 if x["first"] else 2) * dt * 1j * K * x["now"]
        return {"old": x["now"], "now": new, "first": False, "steps": x["steps"] + 1}

    def backward(self, x, time, dt):
        return self.forward(x, time, -dt)


def test_a_sound_leapfrog_passes_once_its_accumulator_is_left_out():
    state = {"old": 1 + 0j, "now": 1 + 0j, "first": True, "steps": 0.0}
    assert not dfi.check_model(LevelsInTheState(), state, 60)
    assert dfi.check_model(LevelsInTheState(), state, 60, fields={"steps": "keep"})


def test_a_missing_return_and_a_wrong_sign_are_found():
    assert "movement" in dfi.check_model(dfi.from_step(lambda *_: None), 1j, 300).faults
    unsigned = dfi.from_step(lambda x, time, dt: x * np.exp(1j * K * abs(dt)))
    unsigned.damps_both_ways = True
    assert "reversibility" in dfi.check_model(unsigned, 1j, 70).faults


RESTARTING = """
import dfi
def model(dt=1):
    assert dt == 300
    return dfi.from_step(lambda state, time, dt: None)
"""


@pytest.mark.parametrize("labelled", [False, True])
def test_a_custom_state_restarts_in_its_own_structure(tmp_path, monkeypatch, labelled):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "restarting.py").write_text(RESTARTING)
    data = xr.Dataset({"u": ("x", [1.0, 2], {"units": "m/s"})}, {"x": [5, 6], "time": 3.0})
    data.to_netcdf("in.nc")
    nested = {"wind": {"u": 1.0, "v": 2.0}, "a.b": 3.0}
    config = {"model": {"name": "restarting:model", "dt": "5min"}, "runs": {"a": {}}}
    dfi.run(config | {"initial": {"file": "in.nc"} if labelled else {"state": nested}}, out="out")
    again = dfi.run(config | {"initial": {"file": "out/a.nc"}}).states["a"]
    assert again.equals(data) if labelled else again == nested
