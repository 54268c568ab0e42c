"""Stage 3: prepare each run's state, forecast from it, and measure."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, ExitStack, contextmanager
from dataclasses import dataclass, field
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import xarray as xr

from dfi._core.errors import BlowUpError, ConvergenceError
from dfi._core.types import Array, Progress, State
from dfi._experiments.setup.experiment import Experiment, Run
from dfi._forecast.measures import ERRORS, NOISE_MEASURES, QUANTITIES, Watcher, energy_distance
from dfi._model.protocols import HasEnergyNorm
from dfi._modes import balance, split_energy
from dfi._schemes.blend import blend
from dfi._schemes.initialize import initialize

Tasks: TypeAlias = Callable[[str], Progress | None]
"""Called with the name of each piece of long work, to get the callback for its progress."""


def no_tasks(_: str) -> None:
    return None


class Chart(NamedTuple):
    time: float
    forecast: xr.Dataset
    truth: xr.Dataset | None


@dataclass
class RunResult:
    """The state that a run's forecast starts from, and what was measured."""

    run: Run
    state: State
    time: float
    summary: dict[str, float] = field(default_factory=dict)
    series: dict[str, Array] = field(default_factory=dict)
    later: Chart | None = None  # at the last time that is verified, or else at the end


Recorder: TypeAlias = Callable[[RunResult], AbstractContextManager[Watcher]]


def carry_out(
    experiment: Experiment,
    runs: Sequence[Run],
    tasks: Tasks = no_tasks,
    recorder: Recorder | None = None,
) -> list[RunResult]:
    """The results of these runs, in their order."""
    done = (r for group in groups(runs) for r in run_group(experiment, group, tasks, recorder))
    results = {result.run.name: result for result in done}
    return [results[run.name] for run in runs]


def groups(runs: Sequence[Run]) -> list[list[Run]]:
    """Runs that differ only in their filters, and so may share an integration."""
    alike: dict[str, list[Run]] = {}
    for run in runs:
        alike.setdefault(run.section.model_dump_json(exclude={"filter"}), []).append(run)
    return list(alike.values())


def run_group(
    experiment: Experiment, runs: Sequence[Run], tasks: Tasks, recorder: Recorder | None = None
) -> Iterator[RunResult]:
    names = ", ".join(run.name for run in runs)
    with _naming(names):
        results = _initialized(experiment, runs, tasks)
    for result in results:
        with _naming(result.run.name), ExitStack() as stack:
            watchers = [stack.enter_context(recorder(result))] if recorder else []
            _forecast(experiment, result, tasks(f"{result.run.name}: forecast"), watchers)
            _summarize(experiment, result)
        yield result


@contextmanager
def _naming(run: str) -> Iterator[None]:
    try:
        yield
    except (BlowUpError, ConvergenceError) as error:
        raise type(error)(f"Run {run}: {error}") from error


def _initialized(experiment: Experiment, runs: Sequence[Run], tasks: Tasks) -> list[RunResult]:
    setup, first = experiment.setup, runs[0]
    state, names = setup.state, ", ".join(run.name for run in runs)
    summary: dict[str, float] = {"model_steps": 0}
    if (assimilation := first.section.assimilation) and experiment.twin:
        progress = tasks(f"{names}: 4D-Var")
        state, summary = experiment.twin.analysis(assimilation, first.constraint, progress)
    if modes := first.section.normal_modes:
        state, iterations = balance(setup.model, state, modes.iterations, modes.tolerance)
        summary = {"iterations": iterations} | summary
    if first.plan is None:
        return [RunResult(run, state, setup.time, dict(summary)) for run in runs]
    filters, scheme = [run.filter for run in runs if run.filter], first.plan.scheme
    options: dict[str, Any] = {"time": setup.time, "dt": experiment.dt, "fields": first.policies}
    options["progress"] = tasks(f"{names}: filtering")
    if first.section.blend:
        options["wavelength"] = first.section.blend.wavelength
        results = [
            blend(setup.model, state, setup.background, f, scheme, **options) for f in filters
        ]
    else:
        options["background"] = setup.background if first.uses_background else None
        options["speed"] = first.section.speed or 0
        results = initialize(setup.model, state, filters, scheme, **options)
    return [
        RunResult(run, r.state, r.time, summary | {"model_steps": summary["model_steps"] + r.steps})
        for run, r in zip(runs, results, strict=True)
    ]


def _forecast(
    experiment: Experiment, result: RunResult, progress: Progress | None, watchers: list[Watcher]
) -> None:
    monitor, truth, dt, steps = (
        experiment.monitor,
        experiment.truth,
        experiment.dt,
        experiment.forecast_steps,
    )
    levels = {round((time - result.time) / dt): time for time in experiment.verified}
    errors = np.full((len(ERRORS), steps + 1), np.nan)

    def verify(level: int, state: State) -> None:
        if truth and level in levels:
            ours, first = monitor.chart(state), monitor.chart(experiment.setup.state)
            true = monitor.chart(truth.read(levels[level]))
            errors[:, level] = [
                monitor.rms(x.height.values - true.height.values) for x in (ours, first)
            ]
            result.later = Chart(levels[level], ours, true) if level else None

    end, result.series = monitor.forecast(
        result.state, result.time, dt, steps, progress, [verify, *watchers]
    )
    if result.later:
        result.series |= zip(ERRORS, errors, strict=True)
    elif steps and experiment.has_charts:
        result.later = Chart(result.time + steps * dt, monitor.chart(end), None)


def _summarize(experiment: Experiment, result: RunResult) -> None:
    setup, monitor, summary = experiment.setup, experiment.monitor, result.summary
    for name, values in result.series.items():
        if name != "point_value":
            summary[name] = float(values[np.isfinite(values)][-1] if name in ERRORS else values[0])
        if name in NOISE_MEASURES:
            summary[f"{name}_forecast_mean"] = float(values.mean())
    if monitor.surface is not None:
        summary["rms_change"] = monitor.rms_difference(result.state, setup.state)
    if experiment.has_normal_modes:
        summary["slow_energy"], summary["fast_energy"] = split_energy(setup.model, result.state)
    if setup.truth is not None and result.time == setup.time:
        if monitor.surface is not None:
            summary["rms_error"] = monitor.rms_difference(result.state, setup.truth)
        if experiment.twin:
            summary["observation_fit"] = experiment.twin.observation_fit(result.state)
        if isinstance(setup.model, HasEnergyNorm):
            summary["analysis_error"] = energy_distance(setup.model, result.state, setup.truth)
            if experiment.twin:
                summary["first_guess_error"] = energy_distance(
                    setup.model, setup.state, setup.truth
                )
    result.summary = {name: summary[name] for name in QUANTITIES if name in summary}
