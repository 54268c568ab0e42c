"""An experiment that is ready to run: everything built and checked, and no step taken yet."""

import os
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

from dfi._core.durations import whole_steps
from dfi._core.errors import InputError, choose, under
from dfi._core.paths import existing_file
from dfi._experiments.config.keys import (
    AssimilationSection,
    Config,
    DiagnosticsSection,
    FilterSection,
    LaterSection,
    OutputSection,
    RunSection,
)
from dfi._experiments.config.source import Source
from dfi._experiments.setup.door import sources_of
from dfi._experiments.setup.later import Later
from dfi._experiments.setup.states import Start, set_up
from dfi._experiments.setup.twin import Twin
from dfi._files.digests import digest
from dfi._filters.filter import Filter, warn_if_weak
from dfi._filters.kinds import design
from dfi._forecast.measures import QUANTITIES, SIX_HOURS, Monitor
from dfi._model.protocols import check_steps
from dfi._modes import modes_of
from dfi._recipes import Setup
from dfi._schemes.blend import check_blend
from dfi._schemes.initialize import check_plan
from dfi._schemes.plan import Plan, plan
from dfi._schemes.policies import Clip, Policies, Policy
from dfi._schemes.scales import octaves
from dfi._variational.constraint import WeakConstraint


@dataclass(frozen=True)
class Run:
    """One run of an experiment, with its filter and plan if it has them."""

    name: str
    section: RunSection
    filter: Filter | None = None
    plan: Plan | None = None
    constraint: WeakConstraint | None = None

    @property
    def uses_background(self) -> bool:
        return bool(self.section.incremental or self.section.blend) or self.section.scheme == "iau"

    @property
    def policies(self) -> dict[str, Policy]:
        fields = self.section.fields or {}
        return {name: Clip(**p) if isinstance(p, dict) else p for name, p in fields.items()}


@dataclass(frozen=True)
class Experiment:
    source: Source
    config: Config  # with every choice filled in
    setup: Setup
    monitor: Monitor
    forecast_steps: int
    runs: tuple[Run, ...]
    dt: float
    twin: Twin | None
    trials: tuple[Run, ...] = ()  # the constrained run at other weights, for a figure
    truth: Later | None = None  # what the forecasts are compared with
    verified: tuple[float, ...] = ()  # and when

    def inputs(self) -> dict[str, str]:
        """The digests of the model's code, and of every file that the config names."""
        with self.source.reading():
            named = {file: digest(file) for file in _files_in(self.config.model_dump())}
        return sources_of(self.config.model.name) | named

    @property
    def has_charts(self) -> bool:
        """Whether it is real weather that can be drawn on a map."""
        is_real = bool(self.setup.date and self.config.initial.file)
        return is_real and self.monitor.has_maps

    @property
    def has_normal_modes(self) -> bool:
        return any(run.normal_modes for run in self.config.runs.values())


def _files_in(value: object) -> Iterator[str]:
    if isinstance(value, dict | list | tuple):
        for item in value.values() if isinstance(value, dict) else value:
            yield from _files_in(item)
    elif isinstance(value, str | os.PathLike):
        with suppress(InputError):
            yield existing_file(value)


def prepare(source: Source) -> Experiment:
    """Build all that a config describes, so that bad input is stopped before any work."""
    config = source.parse()
    with source.reading():
        start, config = set_up(config, source.folder)
        setup, dt = start.setup, config.model.dt
        assert dt is not None
        with under("model"):
            check_steps(setup.model, setup.state, dt)
        steps = whole_steps(config.forecast, dt, "forecast") if config.forecast else 0
        where = config.diagnostics or DiagnosticsSection()
        with under("diagnostics"):
            monitor = Monitor(setup.model, setup.state, where.point, where.area)
        with under("twin"):
            twin = Twin(config.twin, setup, dt) if config.twin else None
        experiment = Experiment(source, config, setup, monitor, steps, (), dt, twin)
        runs = tuple(prepare_run(experiment, *item) for item in config.runs.items())
        with under("published"):
            config = config.model_copy(update={"published": _published(config)})
        experiment = replace(experiment, config=config, runs=runs, trials=_trials(experiment))
        return _with_output(_with_later_times(experiment, start))


def _with_later_times(experiment: Experiment, start: Start) -> Experiment:
    config, now = experiment.config, experiment.setup.time
    plans = [run.plan for run in experiment.runs if run.plan]
    end = max([now, *(plan.time for plan in plans)]) + config.forecast
    reached = [now, end, *(t for plan in plans for leg in plan.legs for t in (leg.start, leg.end))]
    edges = truth = None
    with under("boundary"):
        section = config.boundary
        if section is None and "boundary" in start.earlier:  # a restart goes on as it began
            section = LaterSection(**start.earlier["boundary"])
        if section and section.file:
            edges = Later(section, start)
            edges.lead_edges(min(reached), max(reached))
    starts = [run.plan.time if run.plan else now for run in experiment.runs]
    with under("verify"):
        if config.verify and config.verify.file:
            experiment.monitor.chart(experiment.setup.state)
            truth = edges if edges and config.verify == section else Later(config.verify, start)
        times = tuple(truth.times_within(starts, config.forecast)) if truth else ()
    filled = {"boundary": edges.section if edges else section, "verify": truth and truth.section}
    config = config.model_copy(update=filled)
    return replace(experiment, config=config, truth=truth, verified=times)


def _with_output(experiment: Experiment) -> Experiment:
    """With the interval of the forecast's fields filled in, if they are written."""
    config, dt = experiment.config, experiment.dt
    is_implied = any(later and later.file for later in (config.boundary, config.verify))
    if not (output := config.output or (is_implied and OutputSection())):
        return experiment
    every = output.every or dt * max(round(SIX_HOURS / dt), 1)
    with under("output"):
        whole_steps(every, dt, "every")
        if output.animation and not (config.forecast and experiment.monitor.has_maps):
            raise InputError(
                "An animation needs a `forecast`, and a model with a `surface` on two axes.",
                "animation",
            )
    names = {name.casefold() for name in config.runs}
    for name in names & {f"{name}-forecast" for name in names}:
        raise InputError("This names another run's forecast file. Rename it.", "runs", name)
    output = output.model_copy(update={"every": every})
    return replace(experiment, config=config.model_copy(update={"output": output}))


def build_filter(section: FilterSection, dt: float) -> Filter:
    options: dict[str, Any] = {key: value for key, value in section if value is not None}
    with under("filter"):
        return design(options.pop("kind"), **{"dt": dt} | options)


def prepare_run(experiment: Experiment, name: str, section: RunSection) -> Run:
    run, setup = Run(name, section), experiment.setup
    with under("runs", name):
        if section.normal_modes:
            with under("normal_modes"):
                modes_of(setup.model, setup.state)
        if section.assimilation:
            with under("assimilation"):
                run = replace(run, constraint=_constraint(experiment, section.assimilation))
        return _with_plan(run, section.filter, setup, experiment.dt) if section.filter else run


def _constraint(experiment: Experiment, section: AssimilationSection) -> WeakConstraint | None:
    if experiment.twin is None:
        raise InputError("There are no observations to assimilate. Add a `twin` section.")
    if not (section.filter and section.weight):
        return None
    return experiment.twin.constraint(section.weight, build_filter(section.filter, experiment.dt))


def _trials(experiment: Experiment) -> tuple[Run, ...]:
    config = experiment.config
    sections = [
        r.assimilation for r in config.runs.values() if r.assimilation and r.assimilation.filter
    ]
    if not (config.twin and config.twin.weights and sections):
        return ()
    plain = AssimilationSection(iterations=sections[0].iterations, tolerance=sections[0].tolerance)
    weights = sorted({sections[0].weight, *config.twin.weights} - {0})
    tried = [plain, *(sections[0].model_copy(update={"weight": w}) for w in weights)]
    return tuple(
        prepare_run(experiment, f"weight {a.weight:g}", RunSection(assimilation=a)) for a in tried
    )


def _with_plan(run: Run, wanted: FilterSection, setup: Setup, dt: float) -> Run:
    section = run.section
    filter = build_filter(wanted, dt)
    scheme = section.scheme or "adiabatic"
    twice = bool(section.incremental or section.blend)
    steps = plan(filter, scheme, time=setup.time, dt=dt, incremental=twice)
    run = replace(
        run, section=section.model_copy(update={"scheme": scheme}), filter=filter, plan=steps
    )
    if run.uses_background and setup.background is None:
        raise InputError(
            "This run needs a background. Add a `background` section, written like `initial`.",
            "blend" if section.blend else "incremental" if section.incremental else "scheme",
        )
    with under("fields"):
        policies = run.policies
    Policies(setup.state, policies)
    background, speed = setup.background if run.uses_background else None, section.speed or 0
    check_plan(setup.model, setup.state, steps, background, speed)
    next(octaves(filter, speed), None)
    if section.blend:
        with under("blend"):
            check_blend(setup.model, steps, section.blend.wavelength)
    return run


def warn_of_weak_filters(experiment: Experiment) -> None:
    for run in experiment.runs:
        if run.filter and run.plan:
            warn_if_weak(f"Run {run.name!r}", abs(run.plan.response(run.filter.stop_period)))


def _published(config: Config) -> dict[str, dict[str, float]] | None:
    """The published values of the runs that the config has."""
    values: dict[str, dict[str, float]] = {}
    for run, quantities in (config.published or {}).items():
        names = [name for name in config.runs if name.casefold() == run.casefold()]
        with under(run):
            values |= {
                n: {choose("quantity", q, QUANTITIES): v for q, v in quantities.items()}
                for n in names
            }
    return values or None
