"""A low-pass filter: its weights, and what they do to each period."""

import math
import warnings
from collections.abc import Hashable
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from dfi._core import limits
from dfi._core.durations import (
    Duration,
    positive,
    seconds,
    show,
    show_roughly,
    unit_hint,
    whole_steps,
)
from dfi._core.errors import DFIWarning, InputError, choose, under
from dfi._core.tables import Tabular
from dfi._core.types import Array


class Filter(Tabular):
    """A filter with weights h(-M..M), `dt` apart.

    Call it with weights of your own, which must be symmetric and are scaled to sum to 1; or use
    `dolph`, `windowed` or `optimal`. Times are in seconds.
    """

    def __init__(self, weights: ArrayLike, dt: Duration) -> None:
        self._dt = positive(dt, "dt")
        with under("weights"):
            self._weights = _normalized(self._checked(weights))
        self.name = "Custom"
        self._designed_band: tuple[float, float] | None = None
        self._design: dict[str, Any] = {"kind": "weights"}  # and its arguments but dt and span

    def _checked(self, weights: ArrayLike) -> Array:
        return symmetric(weights, "weights")

    @property
    def weights(self) -> Array:
        """h(n) for n = -M..M: read-only, exactly symmetric, with sum 1."""
        view = self._weights.view()
        view.flags.writeable = False
        return view

    @property
    def dt(self) -> float:
        return self._dt

    @property
    def steps(self) -> int:
        """2M, the steps that the weights span."""
        return self._weights.size - 1

    @property
    def span(self) -> float:
        return self.steps * self._dt

    @property
    def delay(self) -> float:
        """How long before the window's end its result is valid."""
        return self.span / 2

    @property
    def ripple(self) -> float:
        """The largest |H| in the stop band.

        Where the design names no stop band, it is the highest side lobe.
        """
        return self._stop_band[1]

    @property
    def attenuation(self) -> float:
        """The ripple in decibels, -20 log10(ripple)."""
        return -20 * math.log10(self.ripple) if self.ripple else math.inf

    @property
    def stop_period(self) -> float:
        """The period at which H has fallen to the ripple."""
        return self._stop_band[0]

    @property
    def cutoff_period(self) -> float:
        """The period at which H has fallen to one half; a short window's is not the ideal's."""
        return self._period_where(0.5)

    @property
    def pass_period(self) -> float:
        """The period at which H has fallen to 1 - ripple: Dolph's implied pass edge."""
        return self._period_where(1 - self.ripple) if self.ripple > 1e-12 else math.inf

    def response(self, period: Any) -> Any:
        """H = Σ h(n) cos(2π n dt / period), at one period or an array of them."""
        periods = as_periods(period)
        if hint := next(filter(None, (unit_hint(p, self._dt) for p in periods.flat)), ""):
            warnings.warn(f"A period under one step is aliased.{hint}", DFIWarning, stacklevel=2)
        values = [self._at(2 * np.pi * self._dt / p) for p in periods.flat]
        return np.reshape(values, periods.shape) if periods.ndim else values[0]

    def apply(self, values: Any, axis: int = -1, *, dim: Hashable | None = None) -> Any:
        """Filter a series that is sampled every `dt`. It has NaN where the window does not fit.

        An array is filtered along `axis`. A DataArray or Dataset is filtered along `dim`, by
        default `time`; it keeps its labels, and their spacing must be `dt`.
        """
        from dfi._filters.series import filtered

        return filtered(values, self._weights, self._dt, self._anchor, axis, dim)

    @property
    def _anchor(self) -> int:
        """The place in the window at which `apply` puts the result."""
        return self.steps // 2

    def plot(
        self, *others: "Filter", labels: list[str] | None = None, against: str = "period"
    ) -> Any:
        """Draw the weights and the response, with any other filters, and return the figure.

        `against="frequency"` gives the paper's axis: θ = 2π dt / period, from 0 to π.
        """
        from dfi._plots.filter import draw_filter

        filters = [self, *others]
        if not all(isinstance(f, Filter) for f in others) or len(labels or filters) != len(filters):
            raise InputError(
                "Pass filters one by one, and a label for each: f.plot(g, labels=[...])."
            )
        names = labels or [f"{f.name}, span {show(f.span)}" for f in filters]
        return draw_filter(filters, names, choose("axis", against, ("period", "frequency")))

    def _at(self, theta: float) -> float:
        half = self._weights[self.steps // 2 + 1 :]
        # As 1 - Σ h (1 - cos), so that a constant passes exactly.
        return float(1 - 4 * np.sum(half * np.sin(theta / 2 * np.arange(1, half.size + 1)) ** 2))

    def _sampled(self) -> tuple[Array, Array]:
        """The frequencies θ in [0, π], fine enough to resolve every lobe, and H at each."""
        size = 2 ** math.ceil(math.log2(self._weights.size * (256 if self.steps < 8000 else 8)))
        theta = np.linspace(0, np.pi, size // 2 + 1)
        shifted = np.fft.rfft(self._weights, size) * np.exp(0.5j * self.steps * theta)
        return theta, shifted.real

    def _period_where(self, level: float) -> float:
        """The longest period at which H falls to `level`; two steps if it never does."""
        theta, response = self._sampled()
        below = np.flatnonzero(response[1:] <= level)
        if not below.size:
            return 2 * self._dt
        low, high = theta[below[0]], theta[below[0] + 1]
        for _ in range(44):
            middle = (low + high) / 2
            low, high = (middle, high) if self._at(middle) > level else (low, middle)
        return float(2 * np.pi * self._dt / high)

    @cached_property
    def _stop_band(self) -> tuple[float, float]:
        if self._designed_band:
            return self._designed_band
        size = np.abs(self._sampled()[1])
        turns = np.flatnonzero((size[:-1] < 0.5) & (np.diff(size) > 0))
        ripple = float(size[turns[0] :].max() if turns.size else size[-1])
        return self._period_where(ripple), ripple

    def _table(self) -> tuple[str, list[tuple[object, ...]]]:
        rows: list[tuple[object, ...]] = [
            ("span", show(self.span)),
            ("steps", f"{self.steps} of {show(self.dt)} ({self.steps + 1} weights)"),
            ("ripple", f"{self.ripple:.4g} ({self.attenuation:.1f} dB)"),
            ("stop period", f"{show_roughly(self.stop_period)} (H = ripple)"),
            ("cutoff period", f"{show_roughly(self.cutoff_period)} (H = 1/2)"),
            ("pass period", f"{show_roughly(self.pass_period)} (H = 1 - ripple)"),
        ]
        rows = [row for row in rows if not str(row[1]).startswith("inf")]
        rows += [(f"H at {show(p)}", f"{self.response(p):.3f}") for p in telling_periods(self)]
        return f"{self.name} filter", rows

    def __repr__(self) -> str:
        return f"<{self.name} filter: {self.steps} steps of {show(self.dt)}>"


class OneSided(Filter):
    """A filter whose weights favour the window's end. Its response H is complex: it gives |H|."""

    def _checked(self, weights: ArrayLike) -> Array:
        return np.array(weights, dtype=np.float64)

    @property
    def delay(self) -> float:
        """By the weights' centre of mass, so that a steady trend comes out exactly."""
        return float(self._weights[::-1] @ np.arange(self.steps + 1)) * self._dt

    @property
    def _anchor(self) -> int:
        return self.steps

    def _at(self, theta: float) -> float:
        return float(abs(self._weights @ np.exp(1j * theta * np.arange(self.steps + 1))))

    def _sampled(self) -> tuple[Array, Array]:
        theta = super()._sampled()[0]
        return theta, np.abs(np.fft.rfft(self._weights, 2 * theta.size - 2))

    def _table(self) -> tuple[str, list[tuple[object, ...]]]:
        title, rows = super()._table()
        return title, [*rows[:2], ("delay", show_roughly(self.delay)), *rows[2:]]


def check_symmetric(filter: Filter, user: str) -> None:
    if isinstance(filter, OneSided):
        raise InputError(
            f"{user} needs a symmetric filter, and {filter.name} is one-sided. That works only in "
            "the 'two-pass' and 'launch' schemes.",
        )


def designed(
    filter: Filter, name: str, design: dict[str, Any], stop_band: tuple[float, float] | None = None
) -> Filter:
    """A filter that knows how it was made, and its stop period and ripple if that fixes them."""
    filter.name, filter._design, filter._designed_band = name, design, stop_band
    return filter


def section_of(filter: Filter) -> dict[str, Any]:
    """The keys of a config that make this filter again."""
    is_own = filter._design["kind"] == "weights"
    rest = {"weights": filter.weights.tolist()} if is_own else {"span": filter.span}
    return filter._design | {"dt": filter.dt} | rest


def warn_if_weak(subject: str, ripple: float) -> None:
    if ripple > 0.3:
        warnings.warn(
            f"{subject} damps weakly: up to {ripple:.0%} of a fast wave is left. "
            "A longer span removes more.",
            DFIWarning,
            stacklevel=3,
        )


def telling_periods(filter: Filter) -> list[float]:
    """A few periods that show what a filter does: the weather's, or else multiples of the span."""
    if 900 <= filter.span <= 86400:
        periods = [3600.0 * hours for hours in (48, 24, 12, 6, 3, 1)]
    else:
        periods = [filter.span * factor for factor in (16, 8, 4, 2, 1, 0.5)]
    return [period for period in periods if period >= 2 * filter.dt]


def as_periods(period: Any) -> Array:
    """One duration, or an array of them, in seconds."""
    given = np.asarray(period) if hasattr(period, "dtype") else np.asarray(period, dtype=object)
    periods = np.reshape([seconds(p, "period") for p in given.flat], given.shape)
    if not np.all(np.abs(periods) > 0):
        raise InputError("A period cannot be zero or NaN.", "period")
    return periods


def half_length(span: Duration, dt: float) -> int:
    """M, for a span of 2M steps."""
    steps = whole_steps(positive(span, "span"), dt, "span", even=True)
    with under("span"):
        check_length(steps)
    return steps // 2


def check_length(steps: float) -> None:
    limits.enforce(steps, limits.FILTER_STEPS, "filter steps", "Shorten the span, or lengthen dt.")


def frequency(period: Duration, dt: float, name: str) -> float:
    """θ = 2π dt / period, for a period that steps of `dt` can represent."""
    length = positive(period, name)
    if length < 2 * dt:
        raise InputError(
            f"{name} {show(length)} is under two steps, the shortest period that steps of "
            f"{show(dt)} can hold. Use {show(2 * dt)} or more, or a shorter dt."
            + unit_hint(length, dt),
            name,
        )
    return 2 * math.pi * (dt / length)


def symmetric(values: ArrayLike, what: str) -> Array:
    """An odd number of finite values, made exactly symmetric if they are so to round-off."""
    try:
        array = np.array(values, dtype=np.float64)
    except (TypeError, ValueError) as error:
        raise InputError(f"The {what} must be a list of real numbers ({error}).") from error
    if array.ndim != 1 or array.size < 3 or array.size % 2 == 0:
        raise InputError(
            f"The {what} must be one list for n = -M..M, so of odd length 3 or more; "
            f"these have shape {array.shape}."
        )
    if not np.isfinite(array).all():
        raise InputError(f"The {what} hold NaN or infinity. Give finite numbers.")
    if np.abs(array - array[::-1]).max() > 1e-9 * np.abs(array).max():
        raise InputError(
            f"The {what} are not symmetric, so they would shift the slow signal in time. "
            "Give all of n = -M..M, with h(-n) = h(n)."
        )
    return (array + array[::-1]) / 2


def _normalized(array: Array) -> Array:
    check_length(array.size - 1)
    total = math.fsum(array)
    if abs(total) <= 1e-9 * np.abs(array).sum():
        raise InputError("The weights sum to zero, which removes the mean. Give a low-pass filter.")
    return array / total
