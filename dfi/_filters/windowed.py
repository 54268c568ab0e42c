"""The ideal low-pass filter under a window (Lynch 1997, section 4)."""

import numbers

import numpy as np
from numpy.typing import ArrayLike

from dfi._core.durations import Duration, positive, seconds
from dfi._core.errors import InputError, choose, under
from dfi._core.types import Array
from dfi._filters.dolph import dolph_window
from dfi._filters.filter import Filter, designed, frequency, half_length, symmetric

WINDOWS = ("uniform", "lanczos", "hamming", "blackman", "kaiser", "potter", "dolph")
_POTTER = np.array([0.35577019, 2 * 0.2436983, 2 * 0.07211497, 2 * 0.00630165])  # as WRF has them


def windowed(
    dt: Duration,
    *,
    span: Duration,
    cutoff_period: Duration,
    window: str | ArrayLike = "lanczos",
    beta: float | None = None,
    window_stop_period: Duration | None = None,
) -> Filter:
    """h(n) = w(n) sin(n θc) / (n π), scaled to sum to 1.

    `window` is uniform, lanczos, hamming, blackman, kaiser, potter, dolph, or your own 2M + 1
    values. The Kaiser window takes `beta` (default 5). The Dolph window takes
    `window_stop_period` (default half the span, as the paper advises).
    """
    step = positive(dt, "dt")
    m = half_length(span, step)
    cutoff = frequency(cutoff_period, step, "cutoff_period")
    with under("window"):
        name = choose("window", window, WINDOWS) if isinstance(window, str) else "custom"
    for option, value, owner in (
        ("beta", beta, "kaiser"),
        ("window_stop_period", window_stop_period, "dolph"),
    ):
        if value is not None and name != owner:
            raise InputError(f"{option} is for the {owner} window, not {name}. Remove it.", option)

    n = np.arange(-m, m + 1)
    taper: Array
    match name:
        case "uniform":
            taper = np.ones(n.size)
        case "lanczos":
            taper = np.sinc(n / (m + 1))
        case "hamming":
            taper = np.hamming(n.size)
        case "blackman":
            taper = np.blackman(n.size)
        case "kaiser":
            taper = np.kaiser(n.size, _checked_beta(beta))
        case "potter":
            taper = np.cos(np.outer(n, range(4)) * np.pi / (2 * m)) @ _POTTER / (1 + (abs(n) == m))
        case "dolph":
            period = max(m, 2) * step if window_stop_period is None else window_stop_period
            taper = dolph_window(m, frequency(period, step, "window_stop_period"))
        case _:
            with under("window"):
                taper = _own_window(window, n.size)
    given = {
        "kind": "windowed",
        "cutoff_period": seconds(cutoff_period),
        "window": taper.tolist() if name == "custom" else name,
        "beta": beta,
        "window_stop_period": window_stop_period and seconds(window_stop_period),
    }
    filter = Filter(taper * np.sinc(n * cutoff / np.pi), step)
    return designed(
        filter, f"{name.title()}-windowed", {k: v for k, v in given.items() if v is not None}
    )


def _checked_beta(beta: float | None) -> float:
    if beta is not None and not (isinstance(beta, numbers.Real) and 0 <= beta <= 100):
        raise InputError(f"beta must be a number from 0 to 100, not {beta!r}.", "beta")
    return 5.0 if beta is None else beta


def _own_window(window: ArrayLike, size: int) -> Array:
    values = symmetric(window, "window's values")
    if values.size != size:
        raise InputError(f"The window has {values.size} values, but this span needs {size}.")
    return values
