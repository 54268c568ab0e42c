"""The state of 20 May 1910: Richardson's table, extended to a domain that a forecast can use.

Both rules, which docs/richardson.md explains, keep the table's values exactly. Their free choices
are made on the table alone, and never look at a forecast.
"""

from datetime import datetime
from functools import lru_cache
from typing import TYPE_CHECKING, Any, ClassVar, Literal, Self

from pydantic import model_validator

from dfi import InputError
from dfi.modeling import Case, FileName, Setup, setting
from dfi_models._shared import Array
from dfi_models.richardson import _kriging as kriging
from dfi_models.richardson._balanced import FIT_1910, Fit, Interpolation
from dfi_models.richardson._grid import COLOURS, Chessboard
from dfi_models.richardson._table import Table, columns_on, read_table

if TYPE_CHECKING:
    from dfi_models.richardson._recipe import RichardsonRecipe

CENTRE = 48.6, 11.0  # 5400 km north, 11 E
CELL = 1.8, 3.0  # degrees: 200 km by 3°
CELLS = 29  # each way; a gravity wave leaves the table's area long before it feels the edge
REACH = 3  # cells
SOURCE = "Richardson (1922, p. 185), model-recalled and not compared with the printed page"


class Case1910(Case):
    """Richardson's data for 0700 UTC, 20 May 1910."""

    earlier_defaults: ClassVar = {1: {"extension": "kriging"}}

    table: FileName | None = setting(None, "a corrected copy of the table")
    extension: Literal["balanced", "kriging"] = setting(
        "balanced", "the rule beyond the table; `length`, `winds` or `format: 1` imply kriging"
    )
    seed: int | None = setting(
        None,
        "balanced: add chart-reading errors around the table. kriging: shift each of its values "
        "at random within its rounding",
        ge=0,
    )
    reach: int | None = setting(
        None, f"balanced: how many cells from the centre those errors reach ({REACH})", ge=0
    )
    length: float | None = setting(
        None, "kriging: the correlation length in km; by default the best fit", ge=50, le=5000
    )
    winds: Literal["rest", "geostrophic"] | None = setting(
        None, "kriging: what the winds fade to; by default the best fit"
    )

    @model_validator(mode="before")
    @classmethod
    def _implied(cls, given: dict[str, Any]) -> dict[str, Any]:
        is_kriging = given.get("length") or given.get("winds")
        return {"extension": "kriging"} | given if is_kriging else given

    @model_validator(mode="after")
    def _check(self) -> Self:
        for key in ("length", "winds") if self.extension == "balanced" else ("reach",):
            if getattr(self, key) is not None:
                raise InputError(
                    f"The {self.extension} extension has no {key}. Remove it, or choose the other "
                    "`extension`.",
                    key,
                )
        if self.reach is not None and self.seed is None:
            raise InputError("There are no errors without a `seed`. Add one.", "reach")
        return self

    def build(self, recipe: "RichardsonRecipe") -> Setup:
        table = read_table(self.table)
        grid = _grid_around(table, recipe)
        columns = columns_on(grid, table)
        ground = kriging.ground(grid, columns, self.length)
        if self.extension == "balanced":
            boards = self._balanced(grid, table)
        else:
            columns = columns if self.seed is None else kriging.jittered(columns, self.seed)
            boards = kriging.boards(grid, columns, self.length, self.winds)
        state = {
            n: grid.pack(columns[n].put_in(boards[n]), colour) for n, colour in COLOURS.items()
        }
        source = f"{self.table or SOURCE}; {self.extension} extension"
        about = {"date": datetime(1910, 5, 20, 7), "source": source}
        return recipe.setup(grid, ground, state, state, **about)

    def _balanced(self, grid: Chessboard, table: Table) -> dict[str, Array]:
        interpolation, fit = _fitted(grid, table, None if self.table else FIT_1910)
        boards = interpolation.boards(fit)
        if self.seed is None:
            return boards
        errors = interpolation.errors(fit, self.seed, REACH if self.reach is None else self.reach)
        return {name: boards[name] + errors[name] for name in boards}


@lru_cache(maxsize=4)  # a sweep over seeds fits its table once
def _fitted(grid: Chessboard, table: Table, known: Fit | None) -> tuple[Interpolation, Fit]:
    columns = columns_on(grid, table)
    interpolation = Interpolation(grid, columns, kriging.ground(grid, columns, None))
    return interpolation, known or interpolation.likeliest()


def _grid_around(table: Table, recipe: "RichardsonRecipe") -> Chessboard:
    heights = [round(1000 * z, 6) for z in table.interfaces_km]
    size = recipe.make_grid(lat=(0, 1), lon=(0, 1), rows=CELLS, columns=CELLS)
    lat, lon = (
        (round(centre - count // 2 * cell, 9), round(centre + (count - 1) // 2 * cell, 9))
        for centre, cell, count in zip(CENTRE, CELL, (size.rows, size.columns), strict=True)
    )
    grid = recipe.make_grid(
        lat=lat, lon=lon, rows=size.rows, columns=size.columns, interfaces=heights
    )
    if list(grid.interfaces) != heights:
        raise InputError(
            f"The table's layers meet at {heights} m, so this case cannot use other interfaces.",
            *("model", "grid", "interfaces"),
        )
    return grid
