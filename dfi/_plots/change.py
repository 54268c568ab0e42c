"""The figure of what initialization did to any state."""

import numpy as np
from matplotlib.figure import Figure

from dfi._core.types import State
from dfi._plots.style import literal, subplots
from dfi._state.fields import fields_of

_MOST_FIELDS = 6


def draw_change(before: State, after: State) -> Figure:
    """A row for each field: before, after and the change. Single numbers share one row."""
    fields = fields_of(after)
    rows = [
        (f.name, None, f.read(before).real.squeeze(), f.read(after).real.squeeze())
        for f in fields
        if np.prod(f.shape) > 1
    ][:_MOST_FIELDS]
    numbers = [f for f in fields if np.prod(f.shape) == 1]
    if numbers:
        old, new = (np.array([f.read(s).real.item() for f in numbers]) for s in (before, after))
        rows.append(("value", [literal(f.name) for f in numbers], old, new))  # type: ignore[arg-type]
    figure, axes = subplots(len(rows), 3, (11, 2.8 * len(rows)))
    for row, (name, labels, old, new) in enumerate(rows):
        panels = axes[3 * row : 3 * row + 3]
        old, new = (values[(-1,) * max(values.ndim - 2, 0)] for values in (old, new))
        if old.ndim == 2:
            low, high = np.nanmin([old, new]), np.nanmax([old, new])
            panels[0].pcolormesh(old, vmin=low, vmax=high)
            figure.colorbar(panels[1].pcolormesh(new, vmin=low, vmax=high), ax=panels[:2])
            most = np.nanmax(np.abs(new - old)) or 1
            figure.colorbar(panels[2].pcolormesh(new - old, cmap="RdBu_r", vmin=-most, vmax=most))
        else:
            panels[1].sharey(panels[0])
            for panel, values in zip(panels, (old, new, new - old), strict=True):
                panel.bar(labels, values) if labels else panel.plot(values)
        for panel, title in zip(panels, ("before", "after", "change"), strict=True):
            panel.set(title=f"{literal(name)}, {title}", xlabel="field" if labels else "index")
    return figure
