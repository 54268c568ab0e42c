"""`apply`: a history in, one filtered time out."""

import math
import os
import textwrap
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import groupby
from pathlib import Path

import numpy as np

from dfi import __version__
from dfi._core.durations import Duration, positive, show, whole_steps
from dfi._core.errors import InputError
from dfi._core.settings import existing_file
from dfi._core.tables import Tabular
from dfi._core.types import Progress
from dfi._files.atomic import check_new, check_writable, staged_file
from dfi._files.history.records import Departures
from dfi._files.history.timeline import Timeline
from dfi._files.netcdf import open_raw
from dfi._files.stored import FORMAT
from dfi._filters.dolph import dolph
from dfi._filters.filter import Filter, warn_if_weak

PathLike = str | os.PathLike[str]


@dataclass(frozen=True)
class Applied(Tabular):
    """What `apply` did."""

    path: Path
    time: str
    filter: Filter
    _fields: dict[str, list[str]]

    def _table(self) -> tuple[str, list[tuple[object, ...]]]:
        rows = self.filter._table()[1] + [
            (
                fate,
                textwrap.shorten(", ".join(names), 200, placeholder=f" ... ({len(names)} in all)"),
            )
            for fate, names in self._fields.items()
            if names
        ]
        return f"Filtered about {self.time}, and written to {self.path}", rows


def apply(
    files: PathLike | Iterable[PathLike],
    out: PathLike,
    *,
    stop_period: Duration | None = None,
    span: Duration | None = None,
    filter: Filter | None = None,
    time: object = None,
    overwrite: bool = False,
    progress: Progress | None = None,
) -> Applied:
    """Filter a model's netCDF history about one time, reading one time at a time.

    Args:
        files: the history, in any order.
        out: the file to write, in the form of the one that holds the centre.
        stop_period: of a Dolph filter, whose dt is that of the files.
        span: by default the stop period, or as much of it as the history has, down to half.
        filter: any filter, in place of those two. Its dt may be a multiple of the files'.
        time: the centre; by default the middle of the history.
    """
    names = [files] if isinstance(files, str | os.PathLike) else files
    paths, target = [Path(existing_file(name)) for name in names], Path(out).expanduser()
    if (filter is None) == (stop_period is None) or (filter and span is not None):
        raise InputError("Give either stop_period, with or without span, or a filter.")
    if target.resolve() in paths:
        raise InputError(f"The output would replace its own input, {target}. Choose another name.")
    check_writable(target.parent)
    check_new([target], overwrite)

    timeline = Timeline(paths)
    middle = timeline.position(time)
    centre, room = timeline.records[middle], min(middle, len(timeline.records) - 1 - middle)
    if filter is None:
        period = positive(stop_period, "stop_period")
        half = period / (2 * timeline.dt) - 1e-9
        steps = max(min(math.ceil(half), room), math.ceil(half / 2))
        filter = dolph(
            timeline.dt, span=2 * steps * timeline.dt if span is None else span, stop_period=period
        )
    stride = whole_steps(filter.dt, timeline.dt, "The filter's dt")
    if (reach := stride * filter.steps // 2) > room:
        raise InputError(
            f"The history is too short: the filter needs {show(filter.span / 2)} on each side of "
            f"{centre}, and the history runs from {timeline}. Add files, or shorten the filter."
        )
    warn_if_weak("The filter", filter.ripple)

    terms = zip(
        timeline.records[middle - reach : middle + reach + 1 : stride], filter.weights, strict=True
    )
    with open_raw(centre.path) as model_file:
        total, done = Departures(model_file, centre), 0
        for path, group in groupby(terms, lambda term: term[0].path):
            with open_raw(path) as file:
                for record, weight in group:
                    total.add(weight, file, record)
                    done += 1
                    if progress:
                        progress(done, filter.steps + 1)
        note = f"dfi {__version__}: {filter.name} filter of span {show(filter.span)} about {centre}"
        attrs = {
            "history": f"{vars(model_file).get('history', '')}\n{note}".strip(),
            "dfi_format": np.int32(FORMAT),
            "dfi_filter_dt": filter.dt,
            "dfi_filter_weights": filter.weights,
        }
        with staged_file(target) as scratch:
            total.write(model_file, scratch, attrs)
    return Applied(
        target, str(centre), filter, {"filtered": total.filtered, "not filtered": total.copied}
    )
