"""The Dolph-Chebyshev filter (Lynch 1997, sections 2 and 3)."""

import math
import numbers

import numpy as np

from dfi._core.durations import Duration, positive
from dfi._core.errors import InputError
from dfi._core.types import Array
from dfi._filters.filter import Filter, check_length, designed, frequency, half_length


def dolph(
    dt: Duration,
    *,
    span: Duration | None = None,
    stop_period: Duration | None = None,
    ripple: float | None = None,
    attenuation: float | None = None,
) -> Filter:
    """The Dolph filter, from any two of span, stop period and ripple.

    Periods shorter than `stop_period` keep at most the fraction `ripple` of their amplitude.
    `attenuation` is the ripple in decibels. Without a span, the filter is the shortest that
    meets the other two, so its ripple may be lower than asked.
    """
    step = positive(dt, "dt")
    ratio = _ripple_ratio(ripple, attenuation)
    if span is not None and stop_period is not None and ratio is None:
        m, theta = half_length(span, step), frequency(stop_period, step, "stop_period")
    elif span is not None and stop_period is None and ratio is not None:
        m = half_length(span, step)
        theta = 2 * math.atan(math.sinh(math.acosh(1 / ratio) / (2 * m)))  # equation 4
    elif span is None and stop_period is not None and ratio is not None:
        steps = minimum_span(stop_period, ripple=ratio, dt=step) / step
        check_length(steps)
        m, theta = max(math.ceil(steps / 2 - 1e-9), 1), frequency(stop_period, step, "stop_period")
    else:
        given = {"span": span, "stop_period": stop_period, "ripple": ratio}
        names = ", ".join(name for name, value in given.items() if value is not None)
        raise InputError(
            "A Dolph filter takes exactly two of span, stop_period and ripple (or attenuation); "
            f"the third follows from them. Given: {names or 'none'}."
        )
    edge = (
        2 * math.pi * step / theta if stop_period is None else positive(stop_period, "stop_period")
    )
    band = edge, _sech(2 * m * decay(theta))
    design = {"kind": "dolph", "stop_period": edge}
    return designed(Filter(dolph_window(m, theta), step), "Dolph", design, band)


def minimum_span(
    stop_period: Duration,
    *,
    ripple: float | None = None,
    attenuation: float | None = None,
    dt: Duration | None = None,
) -> float:
    """The least span, in seconds, in which a Dolph filter reaches this ripple.

    With `dt` it is exact, dt acosh(1/r) / acosh(sec(θs/2)), and not yet rounded up to an even
    number of steps. Without, it is the limit for short steps, (τs/π) acosh(1/r): equation 6.
    """
    ratio = _ripple_ratio(ripple, attenuation)
    if ratio is None:
        raise InputError("The minimum span needs a ripple or an attenuation.")
    if dt is None:
        return positive(stop_period, "stop_period") / math.pi * math.acosh(1 / ratio)
    step = positive(dt, "dt")
    return step * math.acosh(1 / ratio) / decay(frequency(stop_period, step, "stop_period"))


def dolph_window(m: int, stop: float) -> Array:
    """The inverse transform of W(θ) = T_2M(x) / T_2M(x0), with x = x0 cos(θ/2), x0 = sec(θs/2).

    For long filters x is within round-off of 1, so x² - 1 is formed as a product of sines. The
    hyperbolic cosines are divided before they can overflow.
    """
    theta = 2 * np.pi * np.arange(m + 1) / (2 * m + 1)
    excess = np.sin((stop - theta) / 2) * np.sin((stop + theta) / 2)  # (x² - 1) / x0²
    root = np.sqrt(np.abs(excess))
    peak = 2 * m * decay(stop)
    lobe = np.minimum(2 * m * np.arcsinh(root / math.cos(stop / 2)), peak)
    response = np.where(
        excess > 0,
        np.exp(lobe - peak) * (1 + np.exp(-2 * lobe)) / (1 + math.exp(-2 * peak)),
        np.cos(2 * m * np.arctan2(root, np.cos(theta / 2))) * _sech(peak),
    )
    half = np.fft.irfft(response, 2 * m + 1)[: m + 1]
    return np.concatenate([half[:0:-1], half])


def decay(theta: float) -> float:
    """acosh(sec(θ/2)), without cancellation at small θ."""
    return math.asinh(math.tan(theta / 2))


def _sech(x: float) -> float:
    return 2 * math.exp(-x) / (1 + math.exp(-2 * x))


def _ripple_ratio(ripple: float | None, attenuation: float | None) -> float | None:
    if ripple is not None and attenuation is not None:
        raise InputError("Give ripple or attenuation, not both: they are the same thing.")
    if attenuation is not None:
        if not (isinstance(attenuation, numbers.Real) and 1e-9 < attenuation <= 300):
            raise InputError(
                f"attenuation must be above 0 and at most 300 dB, not {attenuation!r}. "
                "20 dB is a ripple of 0.1.",
                "attenuation",
            )
        return float(10 ** (-attenuation / 20))
    if ripple is not None and not (isinstance(ripple, numbers.Real) and 1e-300 < ripple < 1):
        raise InputError(
            f"ripple must lie between 0 and 1, not {ripple!r}. For decibels, use attenuation.",
            "ripple",
        )
    return ripple
