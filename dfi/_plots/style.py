"""How every figure looks, and how it is saved."""

import textwrap
import warnings
from pathlib import Path
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties, findfont, get_font

from dfi._core.errors import DFIWarning, printable

_MOST_LABELS = 12
LINE_STYLES = ("-", "--", ":", "-.")  # the first three as in the paper's Fig. 6


def axis_label(quantity: object) -> str:
    return literal(textwrap.fill(str(quantity), 40))


def subplots(
    rows: int, columns: int, size: tuple[float, float], **options: Any
) -> tuple[Figure, list[Axes]]:
    """A figure and a flat list of its axes."""
    figure, axes = plt.subplots(
        rows, columns, figsize=size, layout="constrained", squeeze=False, **options
    )
    return figure, list(axes.flat)


def legend(figure: Figure, panel: Axes, title: str | None = None) -> None:
    """Above the panels. The figure grows by its rows, and a crowd of lines is named in part."""
    handles, labels = panel.get_legend_handles_labels()
    if len(labels) > _MOST_LABELS:
        shown = np.linspace(0, len(labels) - 1, _MOST_LABELS).round().astype(int)
        title = ", ".join(
            filter(None, [title, f"{_MOST_LABELS} of the {len(labels)} lines are named"])
        )
        handles, labels = [handles[n] for n in shown], [labels[n] for n in shown]
    labels = [textwrap.fill(label, 45, max_lines=2) for label in labels]
    widest = 0.6 + 0.09 * max(min(len(label), 45) for label in labels or [""])  # inches
    columns = max(min(len(labels), int(figure.get_figwidth() / widest)), 1)
    figure.set_figheight(figure.get_figheight() + 0.22 * ((len(labels) - 1) // columns))
    figure.legend(
        handles, labels, loc="outside upper center", ncols=columns, frameon=False, title=title
    )


def colour(number: int, count: int) -> Any:
    """More lines than Matplotlib has colours get shades in their order."""
    return (
        plt.get_cmap("tab10")(number)
        if count <= 10
        else plt.get_cmap("viridis")(number / (count - 1))
    )


def save_figure(figure: Figure, path: Path) -> None:
    try:
        # Laid out here, because savefig would draw everything twice to do it.
        if engine := figure.get_layout_engine():
            engine.execute(figure)
        figure.set_layout_engine(None)
        figure.savefig(path, dpi=110)
    finally:
        plt.close(figure)


def literal(text: object) -> str:
    """A user's text for a label: no mathtext, and no leading underscore to hide it in a legend."""
    escaped = "".join(map(_drawable, printable(text))).replace("$", r"\$")
    return f" {escaped}" if escaped.startswith("_") else escaped


def _drawable(letter: str) -> str:
    """Its code, if no font in use has it. Matplotlib would draw a box, and warn at length."""
    families = () if letter.isascii() else plt.rcParams["font.family"]
    fonts = (get_font(findfont(FontProperties([family]))) for family in families)
    if not families or any(font.get_char_index(ord(letter)) for font in fonts):
        return letter
    message = (
        "The figures' font lacks some letters, which are drawn as their codes. Add a font that has "
        "them to `font.family` in Matplotlib's settings."
    )
    warnings.warn(message, DFIWarning, stacklevel=1)
    return f"[U+{ord(letter):04X}]"


def time_unit(longest: float) -> tuple[float, str]:
    """The size and name of the unit for an axis of time."""
    return (3600.0, "h") if longest >= 3600 else (1.0, "s")
