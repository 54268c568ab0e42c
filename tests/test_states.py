"""Every kind of state, and what can be asked for each field."""

import copy
from collections import OrderedDict, namedtuple
from dataclasses import dataclass
from types import SimpleNamespace

import numpy as np
import pytest
import xarray as xr
from hypothesis import given, strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from toys import FILTERS, STILL, Stepping

import dfi

Pair = namedtuple("Pair", "left right")


@dataclass(frozen=True)
class Box:
    content: object
    label: str = "box"


def transformed(function, node):
    """An independent walk over the trees that `trees` makes."""
    if isinstance(node, Box):
        return Box(transformed(function, node.content))
    if isinstance(node, dict):
        return type(node)({key: transformed(function, item) for key, item in node.items()})
    if isinstance(node, Pair):
        return Pair(*(transformed(function, item) for item in node))
    if isinstance(node, list | tuple):
        return type(node)(transformed(function, item) for item in node)
    return function(node)


def flat(node):
    found = []
    return repr(transformed(lambda leaf: found.append(leaf) or type(leaf), node)), found


def is_real(leaf):
    return isinstance(leaf, xr.Dataset) or np.asarray(leaf).dtype.kind in "fc"


LABELLED = xr.DataArray([[1.0, 2, 3]], {"x": [0.5, 1, 2]}, ("y", "x"), attrs={"units": "m"})
leaves = st.sampled_from(
    [
        *(2.5, 1 - 2j, np.float32(3), np.array(4.0), np.ones((2, 3), order="F"), np.ones(6)[::2]),
        *(np.ones(2, np.float32), np.full(2, 1j, np.complex64), np.ones(2, ">f8"), np.ones(0)),
        *(LABELLED, xr.Dataset({"a": LABELLED}), np.ma.array([1.0, 2], mask=[0, 1])),
        *(7, "text", None, True, np.arange(3)),
    ]
)
trees = st.recursive(
    leaves,
    lambda inner: st.one_of(
        st.lists(inner, max_size=3),
        st.tuples(inner, inner),
        st.builds(Pair, inner, inner),
        st.builds(Box, inner),
        st.dictionaries(st.sampled_from(["a", "b.c", 1]), inner).map(OrderedDict),
    ),
    max_leaves=6,
)


@given(
    trees,
    st.sampled_from(["adiabatic", "diabatic", "two-pass"]),
    st.integers(1, 4),
    st.floats(2, 30),
)
def test_any_nesting_is_filtered_and_keeps_its_form(tree, scheme, m, period):
    state = {"tree": tree, "anchor": 1.0}
    before, filter = copy.deepcopy(state), dfi.dolph(1, span=2 * m, stop_period=period)
    growing = Stepping(lambda s, dt: transformed(lambda x: x * 1.1**dt if is_real(x) else x, s))
    gain = (1.1 ** np.arange(-m, m + 1) @ filter.weights) ** (2 if scheme == "two-pass" else 1)
    form, results = flat(dfi.initialize(growing, state, filter, scheme).state)
    assert form == flat(state)[0]
    assert repr(state) == repr(before)
    for new, old in zip(results, flat(state)[1], strict=True):
        if isinstance(old, xr.Dataset):
            new, old = new.a, old.a
        assert getattr(new, "dtype", None) == getattr(old, "dtype", None)
        if isinstance(old, xr.DataArray):
            xr.testing.assert_identical(new.copy(data=old.data), old)
        assert_allclose(new, gain * old, rtol=1e-5) if is_real(old) else assert_array_equal(
            new, old
        )


def test_a_constant_float32_field_comes_back_bit_for_bit():
    field = np.random.default_rng(0).lognormal(0, 10, 1000).astype(np.float32)
    result = dfi.initialize(STILL, field, dfi.dolph(1, span=2000, stop_period=1000))
    assert result.steps == 2000
    assert result.state.tobytes() == field.tobytes()


def test_a_model_that_works_in_place_does_not_change_the_callers_state():
    def step(state, dt):
        state["x"] += dt**2

    state = {"x": np.zeros(2)}
    assert dfi.initialize(Stepping(step), state, FILTERS["own"]()).state["x"][0] > 0
    assert not state["x"].any()


def test_policies_and_the_hook_for_diagnosed_fields():
    class Model:
        def forward(self, state, time, dt, *, diabatic):
            change = np.cos(time + dt) + 1
            return state | dict.fromkeys(("a", "kept", "middle"), change) | {"air": {"q": -change}}

        def diagnose(self, state, time):
            return state | {"twice": 2 * state["a"], "when": time}

    state = {"a": 2.0, "kept": 5.0, "middle": 2.0, "air": {"q": 0.0}, "twice": 0.0, "when": 0.0}
    fields = {"kept": "keep", "middle": "middle", "air": dfi.Clip(min=0)}
    result = dfi.initialize(Model(), state, dfi.Filter([1, 2, 1], 1), "launch", fields=fields).state
    a = 1 + (1 + 2 * np.cos(1) + np.cos(2)) / 4
    assert result.pop("air") == {"q": 0}
    assert result == pytest.approx(
        {"a": a, "kept": 5, "middle": np.cos(1) + 1, "twice": 2 * a, "when": 1}
    )
    with pytest.raises(dfi.InputError, match=r"Did you mean 'air\.q'"):
        dfi.initialize(Model(), state, FILTERS["own"](), "launch", fields={"air.Q": "keep"})


@pytest.mark.parametrize("background", [None, np.array([0.5, np.nan])])
def test_values_missing_from_the_start_stay_missing(background):
    state = np.array([1.0, np.nan])
    result = dfi.initialize(STILL, state, FILTERS["dolph"](), "two-pass", background=background)
    assert_allclose(result.state, state)


def rotate(state, time, dt):
    """A wave of one hour, in place."""
    wind = (state["u"] + 1j * state["v"]) * np.exp(2j * np.pi * dt / 3600)
    state["u"], state["v"] = wind.real, wind.imag


DOLPH = dfi.dolph(300, span="3h", stop_period="3h")


@pytest.mark.parametrize("scheme", ["adiabatic", "diabatic", "two-pass", "launch", "iau"])
def test_constants_come_back_exactly_and_fortran_order_is_kept(scheme):
    def step(state, time, dt):
        assert state["mask"].flags.f_contiguous
        rotate(state, time, dt)

    mask = np.asfortranarray(np.random.default_rng(0).standard_normal((30, 40)))
    state = {"u": 1.0, "v": 0.0, "mask": mask}
    background = state | {"u": 0.0} if scheme == "iau" else None
    result = dfi.initialize(dfi.from_step(step), state, DOLPH, scheme, background=background).state
    assert abs(result["u"]) < 0.08
    assert result["mask"].flags.f_contiguous
    assert (result["mask"] == mask).all()


def test_a_background_on_other_coordinates_is_refused():
    state = xr.Dataset({"u": ("lat", [1.0, 2]), "v": ("lat", [0.0, 0])}, {"lat": [10, 20]})
    with pytest.raises(dfi.InputError, match="other values of 'lat'"):
        dfi.initialize(dfi.from_step(rotate), state, DOLPH, background=state.isel(lat=[1, 0]))


def test_an_object_that_hides_arrays_is_not_passed_over_in_silence():
    class Wind:
        def __init__(self):
            self.u = np.ones(3)

    with pytest.warns(dfi.DFIWarning, match="'wind' holds real values"):
        dfi.initialize(dfi.from_step(rotate), {"u": 1.0, "v": 0.0, "wind": Wind()}, DOLPH)


def test_a_namespace_is_a_branch():
    model = dfi.from_step(lambda state, time, dt: rotate(vars(state), time, dt))
    result = dfi.initialize(model, SimpleNamespace(u=1.0, v=0.0), DOLPH)
    assert result.state.u == pytest.approx(DOLPH.response("1h"))
