"""How a built-in model tells experiments to set it up."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from datetime import datetime
from typing import Any

from dfi._core.settings import Settings


@dataclass(frozen=True)
class Setup:
    """A model, ready to run, and the states that an experiment starts from."""

    model: Any
    state: Any
    parameters: Mapping[str, Any]  # of the model, with every choice filled in
    date: datetime | None = None
    time: float = 0.0
    truth: Any = None
    background: Any = None
    source: str = ""  # where the state comes from, for the output's metadata


class Case(Settings):
    """A named initial state, and its settings."""

    @classmethod
    def _earlier_defaults(cls, format: int) -> Mapping[str, Any]:
        """The settings that a config of this format meant by saying nothing."""
        return {}

    def _build(self, parameters: Any) -> Setup:
        raise NotImplementedError


@dataclass(frozen=True)
class Recipe:
    """A model's parameters, and its three sources of states: cases, analyses and output files."""

    parameters: type[Settings]
    cases: Mapping[str, type[Case]]
    from_analysis: Callable[[Any, Any], Setup]
    from_dataset: Callable[[Any, Any], Setup]
