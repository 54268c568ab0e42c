"""`initialize`: from a model, a state and a filter to a balanced state."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import product
from typing import Any, cast, overload

import numpy as np

from dfi._core.durations import Duration, seconds, show
from dfi._core.errors import DFIWarning, InputError, under
from dfi._core.tables import Tabular
from dfi._core.types import Progress, State
from dfi._filters.filter import Filter
from dfi._model.protocols import AddsIncrements, ForwardModel, Model, Smooths, check_steps, step_of
from dfi._schemes.driver import Driver
from dfi._schemes.plan import Plan, from_background, legs_of, model_step, plan, sharing
from dfi._schemes.policies import Policies, Policy
from dfi._schemes.scales import Scales, check_smooths, check_speed
from dfi._schemes.stepping import Stepper
from dfi._state.fields import fields_of
from dfi._state.sums import is_finite, plus


@dataclass(frozen=True, repr=False, eq=False)
class Result(Tabular):
    """An initialized state, with the plan that made it."""

    state: State
    plan: Plan

    @property
    def time(self) -> float:
        """When the state is valid."""
        return self.plan.time

    @property
    def steps(self) -> int:
        """The model steps behind it. Filters that shared an integration each count their own."""
        return self.plan.steps

    def plot(self, before: State) -> Any:
        """Draw each field `before` and after initialization, and return the figure."""
        from dfi._plots.change import draw_change

        return draw_change(before, self.state)

    def _table(self) -> tuple[str, list[tuple[object, ...]]]:
        fields = ", ".join(f"{f.name} {f.shape or ''}".strip() for f in fields_of(self.state)[:12])
        return "Initialized state", [
            ("scheme", self.plan.scheme),
            ("valid at", show(self.time)),
            ("model steps", self.steps),
            ("fields", fields),
        ]

    def __repr__(self) -> str:
        return f"<{self.plan.scheme} result: {self.steps} steps, valid at {show(self.time)}>"


@overload
def initialize(
    model: ForwardModel, state: State, filter: Filter, scheme: str = ..., **options: Any
) -> Result: ...
@overload
def initialize(
    model: ForwardModel, state: State, filter: Sequence[Filter], scheme: str = ..., **options: Any
) -> list[Result]: ...
def initialize(  # type: ignore[misc]
    model: ForwardModel,
    state: State,
    filter: Filter | Sequence[Filter],
    scheme: str = "adiabatic",
    *,
    time: Duration = 0.0,
    dt: Duration | None = None,
    background: State = None,
    fields: Mapping[str, Policy] | None = None,
    speed: float = 0.0,
    progress: Progress | None = None,
) -> Result | list[Result]:
    """Remove the fast oscillations from `state`, which is valid at `time` and is never changed.

    Args:
        model: steps forward and backward; see `Model`.
        state: an array of any library, or any nesting of containers and objects that hold them.
        filter: a filter, or a list of them for a list of results. They share integrations
            where the scheme allows.
        scheme: "adiabatic", "diabatic", "two-pass", "launch" or "iau".
        time: the time of `state` on the model's clock.
        dt: the model's step; by default its `fixed_dt`, or else the shortest of any filter.
        background: filter only the increment `state - background`. It is valid at `time`,
            except for "iau", which starts it half a span earlier.
        fields: by field name, "filter", "keep", "middle" or a `Clip`.
        speed: spare small features that move as fast as this, in m/s. The model needs `smooth`.
        progress: called after each step, with the steps done and the total.
    """
    if isinstance(state, Result) or isinstance(background, Result):
        raise InputError("A Result is not a state. Pass its `state`.")
    if progress and not callable(progress):  # type: ignore[truthy-function, unused-ignore]
        raise InputError("progress must be a function of the steps done and the total, or None.")
    many = isinstance(filter, list | tuple)
    filters: list[Any] = list(filter) if isinstance(filter, list | tuple) else [filter]
    step = model_step(filters, step_of(model, dt))
    plans = [
        plan(f, scheme, time=time, dt=step, incremental=background is not None) for f in filters
    ]
    scheme = plans[0].scheme
    policies = Policies(state, fields)
    check_plan(model, state, plans[0], background, speed)

    if scheme == "iau" and hasattr(model, "begin_leg") and not isinstance(model, AddsIncrements):
        warnings.warn(
            "The model has begin_leg, so it may keep earlier time levels, which the increment "
            "would miss. Give it a method add_increment(state, increment) that adds to them all.",
            DFIWarning,
            stacklevel=2,
        )
    groups = [[n] for n in range(len(filters))] if speed else sharing(scheme, filters)
    selective = [Scales.of(cast(Smooths, model), state, f, speed) for f in filters if speed]
    total = sum(max(plans[index].steps for index in group) for group in groups)
    results: dict[int, Result] = {}
    with Stepper(model, state, progress, total, background) as stepper:
        driver = Driver(stepper, policies, seconds(time))
        for group in groups:
            scales = selective[group[0]] if speed else None
            carried = scales.filters if scales else [filters[index] for index in group]
            legs = legs_of(scheme, carried, seconds(time), step)
            sums = driver.run(legs, 1, scales)
            if background is not None and scheme != "iau":
                others = driver.run(from_background(legs), len(legs) + 1, scales)
                for (own, other), field in product(
                    zip(sums, others, strict=True), policies.filtered
                ):
                    increment = plus(own.values[field.path], -other.values[field.path])
                    own.values[field.path] = plus(increment, field.own(stepper.background.state))
            for index, own in zip(group, sums, strict=True):
                filtered = driver.state_from(own, plans[index].time, stepper.analysis.state)
                results[index] = Result(filtered, plans[index])
    return [results[index] for index in range(len(filters))] if many else results[0]


def check_plan(
    model: object, state: State, plan: Plan, background: State, speed: float = 0
) -> None:
    """Refuse, before any step, a plan that this model and these states cannot carry out."""
    fields = fields_of(state)
    check_steps(model, state, abs(plan.legs[0].dt))
    if any(leg.dt < 0 for leg in plan.legs) and not isinstance(model, Model):
        raise InputError(
            f"The {plan.scheme} scheme steps backward, but the model has no method "
            "backward(state, time, dt). Add one, or use the forward-only 'launch' scheme.",
            "scheme",
        )
    check_speed(speed)
    if speed:
        with under("speed"):
            check_smooths(model, "`speed`")
            if plan.scheme == "iau":
                raise InputError(
                    "`speed` joins filtered states, and iau makes none. Use another scheme."
                )
    if background is None and plan.scheme == "iau":
        raise InputError(
            "The iau scheme needs a background, valid half a span before the analysis.", "scheme"
        )
    for field in fields if background is not None else ():
        if (
            not is_finite(field, background)
            and (np.isfinite(field.read(state)) & ~np.isfinite(field.read(background))).any()
        ):
            raise InputError(
                f"The background lacks values of {field.name!r} that the analysis has. "
                "Give both the same mask."
            )
        field.check_labels(state, background)
