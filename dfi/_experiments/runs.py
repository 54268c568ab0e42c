"""Stage 3: prepare each run's state, forecast from it, and measure."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import TypeAlias

from dfi._core.errors import BlowUpError, ConvergenceError
from dfi._core.types import Array, Progress, State
from dfi._experiments.setup.experiment import Experiment, Run
from dfi._forecast.measures import NOISE_MEASURES, QUANTITIES, energy_distance
from dfi._model.protocols import HasEnergyNorm
from dfi._modes import balance, split_energy
from dfi._schemes.initialize import initialize

Tasks: TypeAlias = Callable[[str], Progress | None]
"""Called with the name of each piece of long work, to get the callback for its progress."""


def no_tasks(_: str) -> None:
    return None


@dataclass
class RunResult:
    """The state that a run's forecast starts from, and what was measured."""

    run: Run
    state: State
    time: float
    summary: dict[str, float] = field(default_factory=dict)
    series: dict[str, Array] = field(default_factory=dict)


def carry_out(
    experiment: Experiment, runs: Sequence[Run], tasks: Tasks = no_tasks
) -> list[RunResult]:
    """The results of these runs, in their order."""
    results = {r.run.name: r for group in groups(runs) for r in run_group(experiment, group, tasks)}
    return [results[run.name] for run in runs]


def groups(runs: Sequence[Run]) -> list[list[Run]]:
    """Runs that differ only in their filters, and so may share an integration."""
    alike: dict[str, list[Run]] = {}
    for run in runs:
        alike.setdefault(run.section.model_dump_json(exclude={"filter"}), []).append(run)
    return list(alike.values())


def run_group(experiment: Experiment, runs: Sequence[Run], tasks: Tasks) -> Iterator[RunResult]:
    names = ", ".join(run.name for run in runs)
    with _naming(names):
        results = _initialized(experiment, runs, tasks)
    for result in results:
        with _naming(result.run.name):
            _measure(experiment, result, tasks(f"{result.run.name}: forecast"))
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
    results = initialize(
        setup.model,
        state,
        [run.filter for run in runs if run.filter],
        first.plan.scheme,
        time=setup.time,
        dt=experiment.dt,
        background=setup.background if first.uses_background else None,
        fields=first.policies,
        progress=tasks(f"{names}: filtering"),
    )
    return [
        RunResult(run, r.state, r.time, summary | {"model_steps": summary["model_steps"] + r.steps})
        for run, r in zip(runs, results, strict=True)
    ]


def _measure(experiment: Experiment, result: RunResult, progress: Progress | None) -> None:
    setup, monitor, summary = experiment.setup, experiment.monitor, result.summary
    _, result.series = monitor.forecast(
        result.state, result.time, experiment.dt, experiment.forecast_steps, progress
    )
    for name, values in result.series.items():
        if name != "point_value":
            summary[name] = float(values[0])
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
    result.summary = {name: summary[name] for name in QUANTITIES if name in summary}
