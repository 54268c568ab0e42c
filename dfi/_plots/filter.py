"""The figure of a filter's weights and response."""

from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure

from dfi._filters.filter import Filter
from dfi._plots.style import literal, subplots, time_unit


def draw_filter(filters: Sequence[Filter], labels: Sequence[str]) -> Figure:
    figure, (left, middle, right) = subplots(1, 3, (12, 3.8))
    size, unit = time_unit(max(f.span for f in filters))
    cutoff = max(f.cutoff_period for f in filters)
    for label, filter in zip(labels, filters, strict=True):
        weights, dt = filter.weights, filter.dt
        times = (np.arange(weights.size) - weights.size // 2) * dt
        style = ".-" if weights.size < 200 else "-"
        left.plot(times / size, weights, style, linewidth=1, label=literal(label))
        count = max(8192, 8 * weights.size)
        periods = 1 / np.fft.rfftfreq(count, dt)[1:]
        gain = np.abs(np.fft.rfft(weights, count))[1:]
        shown = (periods > cutoff / 30) & (periods < cutoff * 20)
        middle.semilogx(periods[shown] / size, gain[shown])
        right.semilogx(periods[shown] / size, 20 * np.log10(np.maximum(gain[shown], 1e-12)))
    left.set(xlabel=f"time from the centre [{unit}]", ylabel="weight", title="Weights")
    middle.set(xlabel=f"period [{unit}]", ylabel="|H|", title="Response")
    right.set(xlabel=f"period [{unit}]", ylabel="20 log |H| [dB]", title="Response in decibels")
    right.set_ylim(-90, 5)
    for axes in (left, middle, right):
        axes.grid(alpha=0.3)
    for axes in (middle, right):
        axes.xaxis.set_major_formatter("{x:g}")
    figure.legend(loc="outside lower center", ncols=min(len(filters), 5), frameon=False)
    return figure
