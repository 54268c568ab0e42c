"""`blend`: the large scales of one state, with the small scales of another."""

import math
import numbers
import warnings
from collections.abc import Mapping
from typing import Any

from dfi._core.durations import Duration
from dfi._core.errors import DFIWarning, InputError
from dfi._core.types import Progress, State
from dfi._filters.filter import Filter
from dfi._model.protocols import step_of
from dfi._schemes.driver import Driver, Filtered
from dfi._schemes.initialize import Result, check_plan, initialize
from dfi._schemes.plan import SCHEMES, Plan, plan
from dfi._schemes.policies import Policies, Policy
from dfi._schemes.scales import check_smooths, keeps_all, smoothed
from dfi._schemes.stepping import Stepper
from dfi._state.leaves import widened
from dfi._state.sums import plus
from dfi._state.trees import leaf_at


def blend(
    model: Any,
    analysis: State,
    background: State,
    filter: Filter,
    scheme: str = "adiabatic",
    *,
    wavelength: float,
    time: Duration = 0.0,
    dt: Duration | None = None,
    fields: Mapping[str, Policy] | None = None,
    progress: Progress | None = None,
) -> Result:
    """A coarse analysis A at scales above `wavelength`, in m, and a first guess G below it.

    The result is G + S[DFI(S A) - DFI(S G)], where S is the model's `smooth` (after Brožková et
    al. 2001). The other arguments are those of `initialize`.
    """
    steps = plan(filter, scheme, time=time, dt=step_of(model, dt), incremental=True)
    check_blend(model, steps, wavelength)
    check_plan(model, analysis, steps, background)
    if keeps_all(model, analysis, wavelength) and keeps_all(model, background, wavelength):
        message = f"Neither state has a scale under {wavelength:g} m. Is the wavelength in metres?"
        warnings.warn(message, DFIWarning, stacklevel=2)
    coarse, guess = (smoothed(model, state, wavelength) for state in (analysis, background))
    options: dict[str, Any] = {"time": time, "dt": dt, "fields": fields, "progress": progress}
    updated = initialize(model, coarse, filter, scheme, background=guess, **options).state
    after, before = (smoothed(model, state, wavelength) for state in (updated, guess))
    total = Filtered(policies := Policies(analysis, fields))
    total.middle = {path: leaf_at(updated, path) for path in policies.middle}
    total.values = {
        f.path: plus(f.own(background), widened(f.own(after)) - f.own(before))
        for f in policies.filtered
    }
    driver = Driver(Stepper(model, analysis), policies, steps.time)
    return Result(driver.state_from(total, steps.time, analysis), steps)


def check_blend(model: object, plan: Plan, wavelength: object) -> None:
    check_smooths(model, "A blend")
    if not (isinstance(wavelength, numbers.Real) and 0 < float(wavelength) < math.inf):
        raise InputError(
            f"wavelength must be a number of metres, not {wavelength!r}.", "wavelength"
        )
    if SCHEMES[plan.scheme].is_late:
        raise InputError(
            "A blend is valid at the analysis time. Use adiabatic, diabatic or two-pass."
        )
