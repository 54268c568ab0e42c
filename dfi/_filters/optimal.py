"""The optimal (equiripple) filter, by the Remez exchange (Lynch 1997, section 5)."""

import math
import subprocess
import sys

import numpy as np
import pm_remez

from dfi._core import limits
from dfi._core.durations import Duration, positive, seconds, show
from dfi._core.errors import ConvergenceError, InputError, under
from dfi._core.types import Array
from dfi._filters.dolph import decay
from dfi._filters.filter import Filter, designed, frequency, half_length

# Beyond these the exchange works on round-off.
_DEEPEST_DECIBELS = 190
_LONGEST_PASS_PERIOD = 50  # spans
# pm_remez can loop for ever, deaf to Ctrl-C, on a deep design. Those get a process of their own.
_SAFE_DECIBELS, _PATIENCE = 60, 20.0  # seconds
_APART = "import pm_remez; print(*pm_remez.remez(*{!r}, fs={!r}).impulse_response)"


def optimal(
    dt: Duration, *, span: Duration, stop_period: Duration, pass_period: Duration
) -> Filter:
    """The filter with the least worst error in the pass band and the stop band.

    It passes periods above `pass_period` and stops those below `stop_period`. The design is
    verified by the alternation theorem, and then scaled to sum to 1.
    """
    step = positive(dt, "dt")
    m = half_length(span, step)
    stop, edge = (
        frequency(stop_period, step, "stop_period"),
        frequency(pass_period, step, "pass_period"),
    )
    _check_bands(m, edge, stop, step)
    weights = _exchange(m, edge, stop)
    ripple = verified_ripple(weights, edge, stop) / weights.sum()
    periods = {"stop_period": seconds(stop_period), "pass_period": seconds(pass_period)}
    band = periods["stop_period"], float(ripple)
    return designed(Filter(weights, step), "Optimal", {"kind": "optimal", **periods}, band)


def _decibels(m: int, edge: float, stop: float) -> float:
    """Roughly the attenuation that these bands allow."""
    return 20 / math.log(10) * 2 * m * (decay(stop) - decay(edge))


def _exchange(m: int, edge: float, stop: float) -> Array:
    problem = 2 * m + 1, [0, edge, stop, math.pi], [1, 0]
    try:
        if _decibels(m, edge, stop) < _SAFE_DECIBELS:
            return np.array(pm_remez.remez(*problem, fs=math.tau).impulse_response)
        command = sys.executable, "-c", _APART.format(problem, math.tau)
        done = subprocess.run(command, capture_output=True, timeout=_PATIENCE, check=True)
    except (RuntimeError, subprocess.SubprocessError) as error:
        raise _failure("it did not converge") from error
    return np.array(done.stdout.split(), dtype=float)


def _check_bands(m: int, edge: float, stop: float, dt: float) -> None:
    with under("span"):
        limits.enforce(
            2 * m,
            limits.OPTIMAL_FILTER_STEPS,
            "steps in an optimal filter",
            "Give the filter a longer dt, or use the Dolph filter, which is nearly the same.",
        )
    if edge >= stop:
        raise InputError(
            "pass_period must be longer than stop_period: slow motion passes, fast motion stops.",
            "pass_period",
        )
    if 2 * math.pi / edge > _LONGEST_PASS_PERIOD * 2 * m:
        raise InputError(
            f"pass_period is too long to design for. Use at most "
            f"{show(_LONGEST_PASS_PERIOD * 2 * m * dt)}, or the Dolph filter, which is the limit.",
            "pass_period",
        )
    if _decibels(m, edge, stop) > _DEEPEST_DECIBELS:
        raise InputError(
            "These bands are so easy for this span that the ripple would be lost in round-off, "
            f"beyond about {_DEEPEST_DECIBELS} dB. Shorten the span, or bring "
            "pass_period and stop_period closer together.",
            "span",
        )


def verified_ripple(weights: Array, edge: float, stop: float) -> float:
    """The largest stop-band error, once the error is seen to alternate M + 2 times at its peak."""
    m = weights.size // 2
    # Extremes crowd towards a band's ends, and so do these points.
    spacing = (1 - np.cos(np.linspace(0, np.pi, 64 * (m + 2)))) / 2
    series = np.concatenate([weights[m : m + 1], 2 * weights[m + 1 :]])
    passed, stopped = (
        np.polynomial.chebyshev.chebval(np.cos(low + (high - low) * spacing), series)
        for low, high in ((0, edge), (stop, np.pi))
    )
    error = np.concatenate([passed - 1, stopped])
    peaks = np.sign(error[np.abs(error) >= 0.97 * np.abs(error).max()])
    alternations = 1 + np.count_nonzero(np.diff(peaks))
    if alternations < m + 2:
        raise _failure(f"its error alternates {alternations} times, not {m + 2}")
    return float(np.abs(stopped).max())


def _failure(reason: str) -> ConvergenceError:
    return ConvergenceError(
        f"The Remez exchange did not find the optimal filter: {reason}. "
        "Shorten the span, move the band edges, or use the Dolph filter."
    )
