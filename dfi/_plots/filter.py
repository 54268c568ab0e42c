"""The figure of a filter's weights and response."""

from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure

from dfi._filters.filter import Filter
from dfi._plots.style import literal, subplots, time_unit


def draw_filter(filters: Sequence[Filter], labels: Sequence[str], against: str) -> Figure:
    figure, (left, middle, right) = subplots(1, 3, (12, 3.8))
    size, unit = time_unit(max(f.span for f in filters))
    cutoff = max(f.cutoff_period for f in filters)
    for label, filter in zip(labels, filters, strict=True):
        weights, dt = filter.weights, filter.dt
        times = np.arange(weights.size) * dt - (filter.span - filter.delay)
        style = ".-" if weights.size < 200 else "-"
        left.plot(times / size, weights, style, linewidth=1, label=literal(label))
        count = max(8192, 8 * weights.size)
        x, gain = 2 * np.pi * np.fft.rfftfreq(count), np.abs(np.fft.rfft(weights, count))
        if against == "period":
            periods = 2 * np.pi * dt / x[1:]
            shown = (periods > cutoff / 30) & (periods < cutoff * 20)
            x, gain = periods[shown] / size, gain[1:][shown]
        middle.plot(x, gain)
        right.plot(x, 20 * np.log10(np.maximum(gain, 1e-12)))
    left.set(xlabel=f"time from the result's [{unit}]", ylabel="weight", title="Weights")
    middle.set(ylabel="|H|", title="Response")
    right.set(ylabel="20 log |H| [dB]", title="Response in decibels", ylim=(-90, 5))
    for axes in (left, middle, right):
        axes.grid(alpha=0.3)
    for axes in (middle, right):
        if against == "period":
            axes.set(xscale="log", xlabel=f"period [{unit}]")
            axes.xaxis.set_major_formatter("{x:g}")
        else:
            axes.set(xlabel="frequency θ = 2π dt / period", xlim=(0, np.pi))
            axes.set_xticks(np.linspace(0, np.pi, 5), ["0", "π/4", "π/2", "3π/4", "π"])
    figure.legend(loc="outside lower center", ncols=min(len(filters), 5), frameon=False)
    return figure
