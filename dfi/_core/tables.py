"""Results as tables, for the terminal and for Jupyter."""

import html
from collections.abc import Iterable
from unicodedata import combining, east_asian_width

from dfi._core.errors import printable


def number(value: float | None) -> str:
    """For a table's cell."""
    if value is None or isinstance(value, int):
        return "" if value is None else str(value)
    return f"{value:.4g}" if 100 <= abs(value) < 1e4 else f"{value:.3g}"


def html_table(title: str, rows: Iterable[Iterable[object]]) -> str:
    body = "".join(
        "<tr>" + "".join(f"<td>{html.escape(str(cell))}</td>" for cell in row) + "</tr>"
        for row in rows
    )
    return f"<b>{html.escape(title)}</b><table>{body}</table>"


def text_table(title: str, rows: Iterable[Iterable[object]]) -> str:
    cells = [[printable(cell) for cell in row] for row in rows]
    widths = [max(map(_width, column)) for column in zip(*cells, strict=True)]
    padded = (
        [c + " " * (n - _width(c)) for c, n in zip(row, widths, strict=True)] for row in cells
    )
    lines = ["  ".join(row).rstrip() for row in padded]
    return "\n  ".join([title, *lines])


def _width(text: str) -> int:
    """In a terminal, where East Asian letters take two columns and accents none."""
    return sum(0 if combining(c) else 1 + (east_asian_width(c) in "WF") for c in text)


class Tabular:
    """Something that prints, and shows in Jupyter, as a titled table."""

    def _table(self) -> tuple[str, list[tuple[object, ...]]]:
        raise NotImplementedError

    def __str__(self) -> str:
        return printable(text_table(*self._table()))

    def _repr_html_(self) -> str:
        return html_table(*self._table())
