"""How every figure looks, and how it is saved."""

import textwrap
from pathlib import Path
from typing import Any

import matplotlib.pyplot as plt
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from dfi._core.errors import printable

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
    escaped = printable(text).replace("$", r"\$")
    return f" {escaped}" if escaped.startswith("_") else escaped


def time_unit(longest: float) -> tuple[float, str]:
    """The size and name of the unit for an axis of time."""
    return (3600.0, "h") if longest >= 3600 else (1.0, "s")
