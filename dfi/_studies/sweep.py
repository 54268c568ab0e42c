"""`sweep`: one experiment for every combination of some values."""

import os
from collections.abc import Mapping
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import Any

import xarray as xr

from dfi._core.errors import InputError
from dfi._core.types import Progress
from dfi._experiments.config.source import ConfigLike, Source, load
from dfi._files.netcdf import write_netcdf
from dfi._files.stored import FORMAT
from dfi._plots.style import save_figure
from dfi._plots.sweep import draw_sweep
from dfi._studies.cluster import connect, run_on
from dfi._studies.journal import Journal
from dfi._studies.members import Members
from dfi._studies.table import to_dataset


def sweep(
    config: ConfigLike | Source,
    *,
    out: str | os.PathLike[str] | None = None,
    overrides: Mapping[str, Any] | None = None,
    overwrite: bool = False,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> xr.Dataset:
    """Run the members of a config's sweep section, and return the content of sweep.nc.

    A member that fails has NaN for its numbers, and its reason in the variable `failure`.

    Args:
        config, overrides: as for `run`.
        out: a folder, in which a sweep that was cut short goes on. Failed members are tried again.
        overwrite: start afresh in `out`.
        workers: run on a local Dask cluster of this size.
        scheduler: run on the Dask cluster at this address.
    """
    if workers is not None and (scheduler is not None or workers < 1):
        raise InputError("Give a number of workers, 1 or more, or a scheduler; not both.")
    members = Members.of(load(config, overrides))
    journal = None if out is None else Journal(Path(out).expanduser(), members, overwrite)
    try:
        return _carry_out(members, journal, workers, scheduler, progress)
    except KeyboardInterrupt as interruption:
        if journal:
            interruption.add_note(journal.advice)
        raise


def _carry_out(
    members: Members,
    journal: Journal | None,
    workers: int | None,
    scheduler: str | None,
    progress: Progress | None,
) -> xr.Dataset:
    if journal and journal.format != FORMAT:
        members = replace(members, base=members.base.changed({"format": journal.format}))
    records = {n: r for n, r in journal.records.items() if "runs" in r} if journal else {}
    with ExitStack() as stack:
        if batches := members.batches([n for n in range(members.count) if n not in records]):
            if not records:
                members.check()
            if workers or scheduler is not None:
                finishing = run_on(
                    stack.enter_context(connect(workers, scheduler)), members, batches
                )
            else:
                finishing = (record for batch in batches for record in members.run(batch))
            for record in finishing:
                records[record["member"]] = record
                if journal:
                    journal.add(record)
                if progress:
                    progress(len(records), members.count)
    dataset = to_dataset(members, records)
    if journal:
        with journal.finishing() as scratch:
            write_netcdf(dataset, scratch / "sweep.nc")
            save_figure(draw_sweep(dataset), scratch / "sweep.png")
    return dataset
