"""What `tune` found."""

from dataclasses import dataclass
from typing import Any

from dfi._core.durations import show
from dfi._files.yaml import to_yaml
from dfi._plots.curves import draw_trials


@dataclass(frozen=True)
class Trial:
    run: dict[str, Any]  # as a run is written in a config
    steps: int
    reduction: float  # of the noise
    kept: float  # of the slow period


@dataclass(frozen=True, repr=False)
class Tuning:
    """The cheapest trial that meets the target, or else the nearest. It prints as YAML."""

    best: Trial
    trials: tuple[Trial, ...]
    _target: float
    _measure: str
    _dt: float
    _slow_period: float

    @property
    def met(self) -> bool:
        return self.best.reduction >= self._target

    def __str__(self) -> str:
        verdict = (
            f"The cheapest of {len(self.trials)} settings that meets both targets"
            if self.met
            else f"None of {len(self.trials)} settings cuts the noise {self._target:g} times. "
            "The nearest"
        )
        return (
            f"# {verdict} takes {self.best.steps} steps of {show(self._dt)}.\n"
            f"# The {self._measure}, falls {self.best.reduction:.3g} times, and "
            f"{self.best.kept:.1%} of a {show(self._slow_period)} period survives.\n"
        ) + to_yaml({"runs": {"tuned": self.best.run}}).rstrip()

    __repr__ = __str__

    def plot(self) -> Any:
        """Draw the noise against the cost of every trial, and return the figure."""

        def point(trial: Trial) -> tuple[int, float]:
            return trial.steps, 1 / trial.reduction

        kinds: dict[tuple[str, str], list[tuple[int, float]]] = {}
        for t in self.trials:
            kinds.setdefault((t.run["scheme"], t.run["filter"]["kind"]), []).append(point(t))
        return draw_trials(kinds, point(self.best), 1 / self._target, self._measure)
