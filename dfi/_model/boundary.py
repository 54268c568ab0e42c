"""States at several times, for the edges of a limited area to follow."""

from bisect import bisect_left
from collections.abc import Callable, Iterable
from itertools import pairwise

from dfi._core.durations import Duration, seconds, show
from dfi._core.errors import InputError
from dfi._core.types import State
from dfi._state.fields import fields_of
from dfi._state.trees import with_values

SLACK = 1e-6  # s; for times that are sums of steps


class Boundary:
    """States at rising `times` on the model's clock, and straight lines between them.

    `read(time)` gives the state at one of the times, in seconds. At most two are held at once.
    The first state holds before its time; there is none after the last.
    """

    def __init__(self, times: Iterable[Duration], read: Callable[[float], State]) -> None:
        self.times = tuple(seconds(time, "times") for time in times)
        if not self.times or not all(a < b for a, b in pairwise(self.times)):
            raise InputError("A boundary needs one time or more, in rising order.", "times")
        self._read = read
        self._held: dict[float, State] = {}

    def around(self, time: float) -> tuple[State, State, float]:
        """The states before and after a time, not to be changed; and the later one's share."""
        if (n := bisect_left(self.times, time - SLACK)) == len(self.times):
            raise InputError(
                f"The boundary ends at {show(self.times[-1])}, and the model is at {show(time)}. "
                "Give later times, or stop sooner."
            )
        start, end = self.times[max(n - 1, 0)], self.times[n]
        if self._held.keys() != {start, end}:
            self._held = {when: self._held[when] for when in self._held.keys() & {start, end}}
            for when in sorted({start, end} - self._held.keys()):
                self._held[when] = self._read(when)
        return self._held[start], self._held[end], (time - start) / (end - start) if n else 0.0

    def at(self, time: float) -> State:
        """A new state for this time."""
        a, b, share = self.around(time)
        lines = {f.path: f.own(a) + share * (f.own(b) - f.own(a)) for f in fields_of(a)}
        return with_values(a, lines)
