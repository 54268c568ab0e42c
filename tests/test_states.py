"""Every kind of state, and what can be asked for each field."""

import array
import copy
import ctypes
import logging
import sys
import threading
from collections import ChainMap, OrderedDict, UserList, deque, namedtuple
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import reduce
from itertools import accumulate
from operator import attrgetter, itemgetter
from pathlib import Path
from types import MappingProxyType, SimpleNamespace

import attrs
import jax
import numpy as np
import pandas as pd
import pint
import pytest
import xarray as xr
from hypothesis import given, settings, strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from toys import FILTERS, STILL, Stepping

import dfi
from dfi._state.fields import fields_of
from dfi._state.leaves import bare
from dfi._state.sums import add_to

Pair = namedtuple("Pair", "left right")


@dataclass(frozen=True)
class Box:
    content: object
    label: str = "box"


Slotted = attrs.make_class("Slotted", ["content"], slots=True, frozen=True)


class Plain:
    def __init__(self, **attributes):
        vars(self).update(attributes)


class Frozen(Mapping):
    def __init__(self, name, content):
        self.held = {name: content}

    __getitem__, __iter__ = lambda self, key: self.held[key], lambda self: iter(self.held)
    __len__ = lambda self: 1  # noqa: E731


@jax.tree_util.register_pytree_node_class
class Tree:
    """Only JAX can see inside."""

    def __init__(self, content):
        self.get = lambda: content

    def tree_flatten(self):
        return [self.get()], None

    tree_unflatten = classmethod(lambda cls, _, parts: cls(*parts))


class Hidden:
    def __init__(self, content):
        self.get = lambda: content


dfi.register(Hidden, lambda x: {"content": x.get()}, lambda x, parts: Hidden(parts["content"]))


def in_a_cell(content):
    cell = np.empty(1, object)
    cell[0] = content
    return cell


CONTAINERS = [  # how to make one around something, and how to take that out
    (lambda x: [x, "a"], itemgetter(0)),
    (lambda x: (x,), itemgetter(0)),
    (lambda x: Pair(None, x), itemgetter(1)),
    (lambda x: deque([x], 2), itemgetter(0)),
    (lambda x: UserList([x]), itemgetter(0)),
    (in_a_cell, itemgetter(0)),
    (lambda x: OrderedDict({"b.c": x}), itemgetter("b.c")),
    (lambda x: ChainMap({}, {1: x}), itemgetter(1)),
    (lambda x: MappingProxyType({"a": x}), itemgetter("a")),
    (lambda x: Frozen("a", x), itemgetter("a")),
    (Box, attrgetter("content")),
    (Slotted, attrgetter("content")),
    (lambda x: Plain(content=x, size=3), attrgetter("content")),
    (Tree, lambda tree: tree.get()),
    (Hidden, lambda hidden: hidden.get()),
]
LABELLED = xr.DataArray([[1.0, 2, 3]], {"x": [0.5, 1, 2]}, ("y", "x"), attrs={"units": "m"})
REALS = [
    *(2.5, 1 - 2j, np.float32(3), np.array(4.0), np.ones((2, 3), order="F"), np.ones(6)[::2]),
    *(np.ones(2, np.float32), np.full(2, 1j, np.complex64), np.ones(2, ">f8"), np.ones(0)),
    *(LABELLED, LABELLED.chunk(2), np.ma.array([1.0, 2], mask=[0, 1]), pd.Series([1.0], ["a"])),
    *(jax.numpy.ones(2), jax.numpy.ones(2, jax.numpy.float16), pint.Quantity(np.ones(2), "m/s")),
]
TABLES = [  # which hold only arrays
    (lambda x: xr.Dataset({"a": ("x", x)}, {"x": [5, 6]}), lambda data: data.a.values),
    (
        lambda x: xr.DataTree(children={"a": xr.DataTree(xr.Dataset({"b": ("x", x)}))}),
        lambda t: t["a/b"].values,
    ),
    (lambda x: pd.DataFrame({"a": x}), lambda frame: frame.a.values),
    (lambda x: np.rec.fromarrays([x, [1, 2]], names="a,b"), attrgetter("a")),
    (lambda x: array.array("d", x), np.array),
]
nests = st.lists(st.sampled_from(CONTAINERS), max_size=3)
branches = st.one_of(
    st.tuples(nests, st.sampled_from(REALS), st.just(True)),
    st.tuples(nests, st.sampled_from([7, "text", None, True, np.arange(3)]), st.just(False)),
    st.tuples(
        st.builds(lambda a, b: [*a, b], nests, st.sampled_from(TABLES)),
        st.just(np.ones(2)),
        st.just(True),
    ),
)


def form(leaf):
    facts = (getattr(leaf, name, None) for name in ("dtype", "shape", "units", "chunks", "indexes"))
    return type(leaf), *map(repr, facts)


@settings(max_examples=150)
@given(
    st.lists(branches, min_size=1, max_size=3),
    st.sampled_from(["adiabatic", "diabatic", "two-pass"]),
)
def test_any_nesting_is_filtered_and_keeps_its_form(branches, scheme):
    def pack(leaves):
        def nested(nest, leaf):
            return reduce(lambda inner, container: container[0](inner), nest[::-1], leaf)

        return [
            1.0,
            *(nested(nest, leaf) for (nest, *_), leaf in zip(branches, leaves, strict=True)),
        ]

    def unpack(state):
        """By branch, each container on the way down, and then the leaf."""
        pairs = zip(branches, state[1:], strict=True)
        return [[*accumulate([top, *nest], lambda x, c: c[1](x))] for (nest, *_), top in pairs]

    def step(state, dt):
        pairs = zip(unpack(state), branches, strict=True)
        return pack([way[-1] * 1.5**dt if is_real else way[-1] for way, (*_, is_real) in pairs])

    filter, state = dfi.Filter([1, 2, 4, 2, 1], 1), pack([copy.deepcopy(b[1]) for b in branches])
    gain = (1.5 ** np.arange(-2, 3) @ filter.weights) ** (2 if scheme == "two-pass" else 1)
    result = dfi.initialize(Stepping(step), state, filter, scheme).state
    for new, old, (_, leaf, is_real) in zip(unpack(result), unpack(state), branches, strict=True):
        assert list(map(type, new)) == list(map(type, old))
        assert form(new[-1]) == form(old[-1])
        new, old, leaf = (getattr(x, "magnitude", x) for x in (new[-1], old[-1], leaf))
        assert_array_equal(old, leaf)
        assert_allclose(new, gain * leaf, rtol=3e-3) if is_real else assert_array_equal(new, leaf)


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


@pytest.mark.parametrize("opaque", [(ctypes.c_double * 5)(), Fraction(1, 3), {1.5}, iter([1.0])])
def test_what_may_hold_numbers_and_cannot_be_walked_is_refused_unless_it_is_kept(opaque):
    state = {"u": 1.0, "v": 0.0, "more": [opaque]}
    with pytest.raises(dfi.InputError, match=r"'more\.0' may hold numbers.*dfi\.register"):
        dfi.initialize(dfi.from_step(rotate), state, DOLPH)
    result = dfi.initialize(dfi.from_step(rotate), state, DOLPH, fields={"more": "keep"}).state
    assert type(result["more"][0]) is type(opaque)


def test_things_that_hold_no_field_come_along():
    things = [print, np, object(), Path(), logging.getLogger(), threading.Lock(), sys.stdout]
    state = {"u": 1.0, "v": 0.0, "things": things, "random": np.random.default_rng(0)}
    assert dfi.initialize(dfi.from_step(rotate), state, DOLPH).state["things"] == things


def test_an_object_keeps_its_views_and_its_links_to_its_owner():
    def step(state, time, dt):
        assert state.part.owner is state
        state.part.inside *= np.exp(2j * np.pi * dt / 3600)
        state.halo[[0, -1]] = state.halo[[-2, 1]]

    state = Plain(halo=np.ones(5, complex))
    state.part = Plain(inside=state.halo[1:-1], owner=state)
    result = dfi.initialize(dfi.from_step(step), state, DOLPH, "two-pass").state
    assert_allclose(result.halo, DOLPH.response("1h") ** 2)
    assert np.shares_memory(result.halo, result.part.inside)
    assert (state.halo == 1).all()


def test_a_tendency_may_leave_out_an_object_of_constants():
    state = {"x": 1j, "constants": Plain(omega=2 * np.pi / 3600)}
    for more in (lambda s: {}, lambda s: {"constants": s["constants"]}):
        model = dfi.from_tendency(
            lambda s, t, f=more: {"x": 1j * s["constants"].omega * s["x"]} | f(s)
        )
        result = dfi.initialize(model, state, DOLPH, dt=30).state
        assert result["x"] == pytest.approx(1j * DOLPH.response("1h"), abs=1e-5)
        assert result["constants"].omega == 2 * np.pi / 3600


def test_a_namespace_is_a_branch():
    model = dfi.from_step(lambda state, time, dt: rotate(vars(state), time, dt))
    result = dfi.initialize(model, SimpleNamespace(u=1.0, v=0.0), DOLPH)
    assert result.state.u == pytest.approx(DOLPH.response("1h"))


@pytest.mark.parametrize("leaf", [np.ones((2, 3), order="F"), np.ones((2, 3), "f4"), 1.0])
def test_adding_to_a_leaf_that_cannot_be_changed_in_place(leaf):
    term = np.full(np.shape(leaf), 3.0)
    assert np.all(add_to([leaf], fields_of([leaf]), 2.0, {(0,): term})[0] == 7)


def test_an_array_with_a_unit_is_summed_in_the_first_states_unit():
    class Length(np.ndarray):  # as astropy's
        unit = 1

        def to_value(self, unit):
            return np.asarray(self) * self.unit / unit

    metres, kilometres = np.ones(1).view(Length), np.ones(1).view(Length)
    kilometres.unit = 1000
    assert bare(kilometres, metres) == 1000


def test_a_sequence_whose_maker_changes_its_items_is_not_trusted():
    class Doubling(Sequence):
        def __init__(self, items):
            self.items = [2 * item for item in items]

        def __getitem__(self, index):
            return self.items[index]

        def __len__(self):
            return len(self.items)

    assert dfi.initialize(STILL, Doubling([np.ones(1)]), FILTERS["own"]()).state[0] == 2
