"""The Quick-Start filter of Lynch and Huang (1994)."""

import math
import numbers

import numpy as np

from dfi._core.durations import Duration, positive, seconds
from dfi._core.errors import InputError
from dfi._filters.filter import Filter, OneSided, designed, frequency, half_length

_HIGHEST_ORDER = 1000


def quick_start(dt: Duration, *, span: Duration, cutoff_period: Duration, order: int = 2) -> Filter:
    """`order` equal stages y(n) = p y(n-1) + g (x(n) + x(n-1)), as weights on the span's states.

    With s = tan(θc / 2) / √(2^(1/order) - 1), p = (1 - s) / (1 + s) and g = s / (1 + s). Half of
    the power passes at `cutoff_period`. Values before the start equal the first.

    The filter is one-sided: its result is valid `delay` seconds before the span's end.
    """
    from scipy.signal import lfilter

    step = positive(dt, "dt")
    steps, cutoff = 2 * half_length(span, step), frequency(cutoff_period, step, "cutoff_period")
    if not (isinstance(order, numbers.Integral) and 1 <= order <= _HIGHEST_ORDER):
        message = f"order must be a whole number from 1 to {_HIGHEST_ORDER}, not {order!r}."
        raise InputError(message, "order")
    s = math.tan(cutoff / 2) / math.sqrt(2 ** (1 / order) - 1)
    p, g = (1 - s) / (1 + s), s / (1 + s)
    impulse_response = np.eye(1, steps)[0]
    for _ in range(order):
        impulse_response = lfilter([g, g], [1, -p], impulse_response)
    filter = OneSided([1 - math.fsum(impulse_response), *impulse_response[::-1]], step)
    design = {"kind": "quick-start", "cutoff_period": seconds(cutoff_period), "order": int(order)}
    return designed(filter, "Quick-Start", design)
