"""Many runs of one experiment, sharing integrations, of which some may fail."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

from dfi._core.errors import reason_for
from dfi._experiments.runs import RunResult, groups, no_tasks, run_group
from dfi._experiments.setup.experiment import Experiment, Run
from dfi._state.fields import fields_of

_MOST_VALUES = 30_000_000  # in the sums that share one integration


def results(experiment: Experiment, runs: Sequence[Run]) -> Iterator[tuple[Run, RunResult | str]]:
    """Each run with what was measured, or with why it failed, as soon as that is known."""
    size = sum(math.prod(field.shape) for field in fields_of(experiment.setup.state))
    most = max(_MOST_VALUES // size, 1)
    for group in groups(runs):
        for first in range(0, len(group), most):
            yield from _together(experiment, group[first : first + most])


def _together(experiment: Experiment, runs: list[Run]) -> Iterator[tuple[Run, RunResult | str]]:
    done = 0
    try:
        for result in run_group(experiment, runs, no_tasks):
            done += 1
            yield result.run, replace(result, state=None, later=None)
    except Exception as error:  # a user's model may raise anything
        if len(runs) == 1:
            yield runs[0], reason_for(error)
        else:  # find out whose fault it was
            for run in runs[done:]:
                yield from _together(experiment, [run])
