"""A config's `boundary` and `verify`: the model's states at later times, read when needed."""

import warnings
from contextlib import ExitStack
from datetime import timedelta

from dfi._core.dates import date_parts, show_date
from dfi._core.durations import show
from dfi._core.errors import DFIWarning, InputError
from dfi._core.types import State
from dfi._experiments.config.keys import LaterSection
from dfi._experiments.setup.states import Start
from dfi._files.analysis.area import area_for_a_model
from dfi._files.analysis.reader import Analysis, AnalysisOptions
from dfi._files.cf.times import listed
from dfi._model.boundary import SLACK, Boundary
from dfi._model.protocols import FollowsBoundary
from dfi._state.fields import fields_of


def follower(model: object) -> FollowsBoundary:
    if not isinstance(model, FollowsBoundary):
        raise InputError("The model has no method follow(boundary). Give it one to move its edges.")
    return model


class Later:
    """The files of one section. `dates` has their valid times, by the model's clock."""

    def __init__(self, section: LaterSection, start: Start) -> None:
        self._start, setup = start, start.setup
        if setup.date is None or not start.recipe.reads_analyses():
            raise InputError(
                "This needs a model that starts from an analysis with a date. Name one as "
                "`initial.file`, or remove this section."
            )
        # Other files may name things otherwise, but the level is the model's.
        given = start.section.others
        is_same = bool({*section.file} & {*(start.section.file or ())})
        keys = {k: v for k, v in given.items() if is_same and k in LaterSection.model_fields}
        keys |= {k: value for k, value in section if value is not None}
        self.section = LaterSection(**keys)
        del keys["file"]
        self._options = AnalysisOptions(level=given.get("level"), orography="none", **keys)
        self._analysis = Analysis(section.file, self._options, ExitStack())  # open until it goes
        grid = start.model.others.get("grid") or {}
        bounds = grid.get("lat"), grid.get("lon")
        self._area = start.area or area_for_a_model(self._analysis.covered, *bounds)
        origin = date_parts(setup.date - timedelta(seconds=setup.time // 1))
        self.dates = self._analysis.times_since(origin)
        self._checked: set[float] = set()

    def read(self, time: float) -> State:
        recipe, setup = self._start.recipe, self._start.setup
        try:
            then = self._analysis.at(self.dates[time])
            levels = recipe.levels_to_read(then.held, self._options.level)
            state = recipe.later_state(setup.model, then.dataset(self._area, levels, recipe.margin))
            for field in fields_of(setup.state):
                field.own(state)  # it must have the same shape
        except InputError as error:
            raise InputError(f"At {show_date(self.dates[time])}: {error}") from error
        return state

    def _check(self, times: list[float]) -> None:
        """Read each once now, so that a fault stops the run before any step."""
        for time in sorted({*times} - self._checked):
            self.read(time)
            self._checked.add(time)

    def lead_edges(self, first: float, last: float) -> None:
        """Have the model follow these files, from the time `first` to the time `last`."""
        setup, times = self._start.setup, list(self.dates)
        model = follower(setup.model)
        if not times or times[-1] < last - SLACK:
            ends = f"end at {show_date(self.dates[times[-1]])}" if times else "state no time"
            room = f", {show(times[-1] - setup.time)} after the start" if times else ""
            raise InputError(
                f"The boundary data {ends}{room}, and the run goes on to "
                f"{show(last - setup.time)}. Add later times, or shorten the forecast."
            )
        earliest = max((time for time in times if time <= first + SLACK), default=times[0])
        latest = min(time for time in times if time >= last - SLACK)
        self._check([time for time in times if earliest <= time <= latest])
        # If the data begin later, the edges go to them from those of the initial state.
        since, edges = (setup.time, setup.state) if setup.edges is None else (0.0, setup.edges)
        times = [since] * (times[0] > since) + [time for time in times if time >= earliest]
        model.follow(Boundary(times, lambda t: self.read(t) if t in self.dates else edges))

    def times_within(self, starts: list[float], length: float) -> list[float]:
        """Those at which forecasts from these starts can be verified."""
        times = [t for t in self.dates if any(-SLACK <= t - s <= length + SLACK for s in starts)]
        if not any(SLACK < t - s <= length + SLACK for t in times for s in starts):
            held = listed(self.dates.values()) or "no stated time"
            message = f"The forecast is not verified: it reaches none of the files' times ({held})."
            warnings.warn(message, DFIWarning, stacklevel=1)
            return []
        self._check(times)
        return times
