"""The filters that `tune` tries, for one scheme and one span."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from dfi._core.durations import show
from dfi._core.errors import DFIError
from dfi._filters.kinds import design
from dfi._schemes.plan import SCHEMES, plan

Section = dict[str, Any]
_OPTIMAL_STEPS = range(12, 200)  # the Remez exchange is quick and sure for these


@dataclass(frozen=True)
class Family:
    """Filters that differ in one period, which is searched between two multiples of the span."""

    scheme: str
    dt: float
    others: Section
    key: str
    reach: tuple[float, float]
    count: int  # of the periods to begin with

    def section(self, period: float) -> Section:
        return self.others | {self.key: show(float(f"{period:.12g}"))}

    def rounded(self, period: float) -> float:
        """Down to a fifth of a step, or to a whole one where that is under 1 %."""
        unit = self.dt if period > 100 * self.dt else self.dt / 5
        return max((period / unit + 1e-9) // 1 * unit, 2 * self.dt)

    def keeps(self, period: float, slow_period: float, keep: float) -> bool:
        try:
            filter = design(dt=self.dt, **self.section(period))
            return bool(abs(1 - plan(filter, self.scheme).response(slow_period)) <= 1 - keep)
        except DFIError:
            return False

    def first_periods(self, span: float, slow_period: float, keep: float) -> list[float]:
        """Evenly in ratio, up to the longest that keeps enough of the slow period."""
        low, high = (self.rounded(factor * span) for factor in self.reach)
        if self.count > 2 and not self.keeps(high, slow_period, keep):
            good, bad = 2 * self.dt, high
            while good < (middle := self.rounded((good * bad) ** 0.5)) < bad:
                good, bad = (
                    (middle, bad) if self.keeps(middle, slow_period, keep) else (good, middle)
                )
            low, high = min(low, good), good
        return sorted({self.rounded(period) for period in np.geomspace(low, high, self.count)})


def families(scheme: str, steps: int, dt: float, slow_period: float) -> Iterator[Family]:
    def family(kind: str, key: str, reach: tuple[float, float], count: int, **more: Any) -> Family:
        return Family(
            scheme, dt, {"kind": kind, **more, "span": show(steps * dt)}, key, reach, count
        )

    yield family("dolph", "stop_period", (0.5, 6), 12)
    for window in "lanczos", "potter":
        yield family("windowed", "cutoff_period", (0.7, 6), 4, window=window)
    if SCHEMES[scheme].takes_one_sided:
        yield family("quick-start", "cutoff_period", (0.7, 6), 4)
    if steps in _OPTIMAL_STEPS:
        passed = show(min(slow_period, 8 * steps * dt))
        yield family("optimal", "stop_period", (0.8, 1.0), 2, pass_period=passed)
