"""`initialize`: from a model, a state and a filter to a balanced state."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, overload

import numpy as np

from dfi._core.durations import Duration, seconds, show
from dfi._core.errors import InputError
from dfi._core.tables import Tabular
from dfi._core.types import Progress, State
from dfi._filters.filter import Filter
from dfi._model.protocols import ForwardModel, Model, check_steps
from dfi._schemes.driver import Driver
from dfi._schemes.plan import Plan, from_background, legs_of, model_step, plan, sharing
from dfi._schemes.policies import Policies, Policy
from dfi._schemes.stepping import Stepper
from dfi._state.trees import fields_of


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
    progress: Progress | None = None,
) -> Result | list[Result]:
    """Remove the fast oscillations from `state`, which is valid at `time` and is never changed.

    Args:
        model: steps forward and backward; see `Model`.
        state: an array, an xarray object, or any nesting of dicts, lists, tuples and dataclasses.
        filter: a filter, or a list of them for a list of results. They share integrations
            where the scheme allows.
        scheme: "adiabatic", "diabatic", "two-pass", "launch" or "iau".
        time: the time of `state` on the model's clock.
        dt: the model's step; by default the filter's, or the shortest in a list.
        background: filter only the increment `state - background`. It is valid at `time`,
            except for "iau", which starts it half a span earlier.
        fields: by field name, "filter", "keep", "middle" or a `Clip`.
        progress: called after each step, with the steps done and the total.
    """
    if isinstance(state, Result) or isinstance(background, Result):
        raise InputError("A Result is not a state. Pass its `state`.")
    if progress and not callable(progress):  # type: ignore[truthy-function, unused-ignore]
        raise InputError("progress must be a function of the steps done and the total, or None.")
    many = isinstance(filter, list | tuple)
    filters: list[Any] = list(filter) if isinstance(filter, list | tuple) else [filter]
    step = model_step(filters, dt)
    plans = [
        plan(f, scheme, time=time, dt=step, incremental=background is not None) for f in filters
    ]
    scheme = plans[0].scheme
    policies = Policies(state, fields)
    check_plan(model, state, plans[0], background)

    groups = sharing(scheme, filters)
    total = sum(max(plans[index].steps for index in group) for group in groups)
    driver = Driver(Stepper(model, state, progress, total), policies, state, background)
    results: dict[int, Result] = {}
    for group in groups:
        legs = legs_of(scheme, [filters[index] for index in group], seconds(time), step)
        sums = driver.run(legs)
        if background is not None and scheme != "iau":
            for own, other in zip(
                sums, driver.run(from_background(legs), len(legs) + 1), strict=True
            ):
                for field in policies.filtered:
                    own.values[field.path] -= other.values[field.path]
                    own.values[field.path] += field.read(background)
        for index, own in zip(group, sums, strict=True):
            results[index] = Result(driver.state_from(own, plans[index].time, state), plans[index])
    return [results[index] for index in range(len(filters))] if many else results[0]


def check_plan(model: object, state: State, plan: Plan, background: State) -> None:
    """Refuse, before any step, a plan that this model and these states cannot carry out."""
    fields = fields_of(state)
    check_steps(model, state, abs(plan.legs[0].dt))
    if any(leg.dt < 0 for leg in plan.legs) and not isinstance(model, Model):
        raise InputError(
            f"The {plan.scheme} scheme steps backward, but the model has no method "
            "backward(state, time, dt). Add one, or use the forward-only 'launch' scheme.",
            "scheme",
        )
    if background is None and plan.scheme == "iau":
        raise InputError(
            "The iau scheme needs a background, valid half a span before the analysis.", "scheme"
        )
    for field in fields if background is not None else ():
        if (np.isfinite(field.read(state)) & ~np.isfinite(field.read(background))).any():
            raise InputError(
                f"The background lacks values of {field.name!r} that the analysis has. "
                "Give both the same mask."
            )
        field.check_labels(state, background)
