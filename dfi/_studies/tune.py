"""`tune`: the cheapest scheme and filter that meet a target, found by trying them."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

from dfi._core.durations import Duration, positive, show
from dfi._core.errors import DFIError, InputError, choose, under
from dfi._core.types import Progress
from dfi._experiments.config.keys import RunSection
from dfi._experiments.config.source import ConfigLike, Source, load
from dfi._experiments.runs import carry_out
from dfi._experiments.setup.experiment import Experiment, prepare, prepare_run
from dfi._forecast.measures import NOISE_MEASURES
from dfi._model.protocols import Model
from dfi._studies.batch import results
from dfi._studies.candidates import filters
from dfi._studies.tuning import Trial, Tuning

_COST = {"adiabatic": 2, "diabatic": 3, "two-pass": 4, "launch": 2}  # model steps per M
_FORECAST_STEPS = 36  # if the config has no forecast
_LONGEST_HALF_SPAN = 5000  # steps


def tune(
    config: ConfigLike | Source,
    *,
    reduction: float = 8.0,
    keep: float = 0.95,
    slow_period: Duration = "24h",
    schemes: Sequence[str] | None = None,
    overrides: Mapping[str, Any] | None = None,
    progress: Progress | None = None,
) -> Tuning:
    """Try filters on a config's model and state, from the cheapest up to half the slow period.

    Args:
        config, overrides: as for `run`. Its runs are not used.
        reduction: how many times the noise must fall, as a mean over the config's forecast.
        keep: how much of a wave of `slow_period` the scheme's response must leave.
        schemes: by default adiabatic, diabatic and two-pass; or launch, if nothing else can run.
    """
    if not (1 < reduction < math.inf and 0 < keep < 1):
        raise InputError("reduction must be above 1, and keep between 0 and 1, as in 8 and 0.95.")
    period, experiment = positive(slow_period, "slow_period"), _prepared(config, overrides or {})
    longest = int(period / 4 / experiment.dt)
    if not 2 <= longest <= _LONGEST_HALF_SPAN:
        raise InputError(
            f"A slow period of {show(period)} is {period / experiment.dt:.3g} steps of this model. "
            f"Give one of 8 to {4 * _LONGEST_HALF_SPAN:,} steps with --slow-period."
        )
    if not schemes:
        is_reversible = isinstance(experiment.setup.model, Model)
        schemes = ["adiabatic", "diabatic", "two-pass"] if is_reversible else ["launch"]
    with under("schemes"):
        schemes = [
            choose("scheme", name, _COST)
            for name in ([schemes] if isinstance(schemes, str) else schemes)
        ]
    search = _Search(experiment, period, keep, progress)
    halves = sorted({round(longest / 1.2**n) for n in range(60)} - {0})
    sizes = [(scheme, m) for scheme in schemes for m in halves]
    # Each round doubles the cost, and its filters share their integrations.
    budget = 16
    while sizes and not search.meeting(reduction):
        search.try_all((scheme, m) for scheme, m in sizes if _COST[scheme] * m <= budget)
        sizes, budget = [(s, m) for s, m in sizes if _COST[s] * m > budget], 2 * budget
    if best := search.meeting(reduction):  # look between the spans that were tried
        scheme, m = best.run["scheme"], best.steps // _COST[best.run["scheme"]]
        below = max((half for half in halves if half < m), default=0)
        search.try_all((scheme, n) for n in range(m - 1, below, -max((m - below) // 8, 1)))
    if not search.trials:
        raise DFIError(f"No filter keeps {keep} of {show(period)} and runs. {search.failure}")
    nearest = max(search.trials, key=lambda trial: trial.reduction)
    about = experiment.monitor.describe(search.measure).label, experiment.dt, period
    return Tuning(search.meeting(reduction) or nearest, tuple(search.trials), reduction, *about)


def _prepared(config: ConfigLike | Source, overrides: Mapping[str, Any]) -> Experiment:
    unused = dict.fromkeys(("sweep", "verify", "output"))
    source = load(config, overrides).changed({"runs": {"uninitialized": {}}, **unused})
    experiment = prepare(source)
    return replace(experiment, forecast_steps=experiment.forecast_steps or _FORECAST_STEPS)


class _Search:
    def __init__(
        self, experiment: Experiment, period: float, keep: float, progress: Progress | None
    ) -> None:
        self._experiment, self._period, self._keep = experiment, period, keep
        self._progress, self._begun, self._done = progress, 0, 0
        self.trials: list[Trial] = []
        self.failure = "Lower `keep`."
        raw = carry_out(experiment, experiment.runs)[0].summary
        self.measure = next(f"{name}_forecast_mean" for name in NOISE_MEASURES if name in raw)
        self._noise = raw[self.measure]
        if not self._noise > 0:
            raise InputError("This state has no noise to remove. Start from one that has.")

    def try_all(self, sizes: Iterable[tuple[str, int]]) -> None:
        experiment = self._experiment
        sections: dict[str, dict[str, Any]] = {
            repr((scheme, filter)): {"scheme": scheme, "filter": filter}
            for scheme, m in sizes
            for filter in filters(scheme, 2 * m, experiment.dt, self._period, self._keep)
        }
        runs = [prepare_run(experiment, name, RunSection(**s)) for name, s in sections.items()]
        self._begun += len(runs)
        for run, result in results(experiment, runs):
            if isinstance(result, str):
                self.failure = result
            elif run.plan:
                fall = self._noise / max(result.summary[self.measure], 1e-300)
                kept = float(run.plan.response(self._period))
                self.trials.append(Trial(sections[run.name], run.plan.steps, fall, kept))
            self._done += 1
            if self._progress:
                self._progress(self._done, self._begun)

    def meeting(self, reduction: float) -> Trial | None:
        """The cheapest trial that meets the target, and of those the quietest."""
        good = (trial for trial in self.trials if trial.reduction >= reduction)
        return min(good, key=lambda trial: (trial.steps, -trial.reduction), default=None)
