"""The weak constraint, 4D-Var and normal modes."""

import tracemalloc

import numpy as np
import pytest
from numpy.testing import assert_allclose
from toys import FILTERS, OMEGA, X0, Oscillators, advanced, response

import dfi
from dfi._experiments.config.source import load
from dfi._experiments.setup.experiment import prepare
from dfi_models.shallow_water import Plane, ShallowWater


class WithAdjoint(Oscillators):
    def adjoint(self, state, gradient, time, dt, *, diabatic):
        return gradient * np.exp(-1j * self.omega * dt)


@pytest.mark.parametrize("kind", FILTERS)
@pytest.mark.parametrize("background", [None, X0[::-1]])
def test_the_penalty_and_its_gradient_in_closed_form(kind, background):
    filter, norm = FILTERS[kind](), np.arange(1.0, 7)
    constraint = dfi.WeakConstraint(
        WithAdjoint(), filter, weight=3, norm=norm, background=background, dt=150
    )
    increment = X0 - (0 if background is None else background)
    expected = 3 * norm * abs(1 - response(filter, OMEGA)) ** 2 * increment
    value, gradient = constraint.value_and_gradient(X0)
    assert_allclose(gradient, expected, atol=1e-12)
    assert value == constraint.value(X0) == pytest.approx(np.vdot(increment, expected).real / 2)


def test_the_adjoint_sees_each_state_at_its_time():
    seen = []

    class Clock:
        def forward(self, state, time, dt, *, diabatic):
            return state + dt

        def adjoint(self, state, gradient, time, dt, *, diabatic):
            seen.append((state, time, diabatic))

    filter = dfi.dolph(2, span=28, stop_period=28)
    dfi.WeakConstraint(Clock(), filter, time=5, diabatic=True).value_and_gradient(5.0)
    assert seen == [(t, t, True) for t in range(31, 4, -2)]


def test_memory_grows_as_the_square_root_of_the_window():
    class Shift:
        def forward(self, state, *_, diabatic):
            return np.roll(state, 1)

        def adjoint(self, state, gradient, *_, diabatic):
            return np.roll(gradient, -1)

    state = np.arange(20000.0)
    for steps in (16, 100, 1600):
        constraint = dfi.WeakConstraint(Shift(), dfi.dolph(1, span=steps, stop_period=steps))
        constraint.value(state)
        tracemalloc.start()
        constraint.value_and_gradient(state)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        assert peak < (2 * np.sqrt(steps) + 6) * state.nbytes


def test_the_taylor_test_of_the_whole_cost():
    experiment = prepare(load("weak-constraint").changed({"model.physics.drag_time": "1d"}))
    cost = experiment.twin.cost(experiment.runs[1].constraint)
    point, direction = np.random.default_rng(0).standard_normal((2, cost.errors.size))
    value, gradient = cost(point)
    steps = 10.0 ** -np.arange(1, 6)
    remainders = [cost(point + e * direction)[0] - value - e * gradient @ direction for e in steps]
    assert_allclose(-np.diff(np.log10(np.abs(remainders))), 2, atol=0.02)


@pytest.mark.parametrize("seed", range(5))
def test_the_constraint_cuts_the_noise_and_costs_no_accuracy(seed):
    overrides = {"initial.seed": seed, "twin.seed": seed, "twin.weights": []}
    free, constrained, after = (
        dfi.run("weak-constraint", overrides=overrides).summary["runs"].values()
    )
    assert constrained["n1_forecast_mean"] < free["n1_forecast_mean"] / 3
    assert constrained["analysis_error"] <= free["analysis_error"]
    assert 0.5 < free["observation_fit"] < constrained["observation_fit"] < 1.1
    assert after["iterations"] == free["iterations"]
    assert after["observation_fit"] > free["observation_fit"]  # of the filtered state
    assert after["n1"] < free["n1"] / 3


def test_the_experiments_write_their_figures(cli, tmp_path):
    done = cli("run", "weak-constraint", "--set", "twin.weights=[100]", "--out", "a")
    assert "first guess's error" in done.out
    assert cli("run", "normal-modes", "--out", "b").status == 0
    assert (tmp_path / "a" / "weight.png").exists()
    assert (tmp_path / "b" / "modes.png").exists()


@pytest.mark.parametrize("height", [5, 40])
def test_both_methods_cut_the_noise_five_times(height):
    raw, *runs = (
        dfi.run("normal-modes", overrides={"initial.height": height}).summary["runs"].values()
    )
    for run in runs:
        assert run["n1"] < raw["n1"] / 5
        assert run["n1_forecast_mean"] < raw["n1_forecast_mean"] / 5
        assert run["slow_energy"] == pytest.approx(raw["slow_energy"], rel=0.01)


def small_waves():
    model = ShallowWater(Plane(rows=12, columns=17, spacing=3e5))
    h, u, v = 1e-5 * np.random.default_rng(0).standard_normal((3, 12, 17))
    return model, {"h": 5500 + 20 * (h - h.mean()), "u": u, "v": v}


def test_the_modes_are_those_of_the_model_and_share_out_its_energy():
    model, state = small_waves()
    modes = model.normal_modes(state)
    later = modes.project(advanced(model, state, 100, 20.0))
    assert_allclose(later, modes.project(state) * np.exp(2000j * modes.frequencies), atol=1e-11)
    energy = (
        np.mean(state["u"] ** 2 + state["v"] ** 2 + 9.80665 / 5500 * (state["h"] - 5500) ** 2) / 2
    )
    assert sum(dfi.split_energy(model, state)) == pytest.approx(energy, rel=1e-6, abs=0)
    slow, fast = dfi.split_energy(model, dfi.normal_mode_initialize(model, state))
    assert fast < 1e-9 * slow


def test_each_mode_is_damped_by_the_designed_response():
    (model, state), filter = small_waves(), dfi.dolph(150, span="3h", stop_period="3h")
    modes, filtered = model.normal_modes(state), dfi.initialize(model, state, filter).state
    before, after, fast = modes.project(state), modes.project(filtered), modes.frequencies != 0
    assert (abs(after - response(filter, modes.frequencies) * before) < 0.01 * abs(before))[
        fast
    ].all()
    slow = [dfi.split_energy(model, s)[0] for s in (state, filtered)]
    assert slow[1] / slow[0] == pytest.approx(1, abs=0.01)


def test_a_model_without_an_adjoint_has_a_value_but_no_gradient():
    constraint = dfi.WeakConstraint(Oscillators(), FILTERS["dolph"]())
    assert constraint.value(X0) > 0
    with pytest.raises(dfi.InputError, match="no adjoint"):
        constraint.value_and_gradient(X0)


@pytest.mark.parametrize(
    ("config", "change", "status", "message"),
    [
        ("jet", "runs.a={normal_modes: {}}", 2, "This grid has no normal modes"),
        ("richardson", "runs.a={normal_modes: {}}", 2, "has no normal modes"),
        ("jet", "runs.a={assimilation: {}}", 2, "Add a `twin` section"),
        ("weak-constraint", "twin.window=2h", 2, "must span the window"),
        ("weak-constraint", "twin.errors.q=1", 2, "Unknown real field 'q'"),
        ("weak-constraint", "runs.unconstrained.assimilation.iterations=3", 1, "did not converge"),
        (
            "normal-modes",
            "runs.normal-modes.normal_modes={iterations: 1, tolerance: 1e-9}",
            1,
            "did not converge",
        ),
    ],
)
def test_clear_errors(cli, config, change, status, message):
    done = cli("run", config, "--set", change)
    assert done.status == status
    assert message in done.err
