"""The commands and their options."""

import argparse
import difflib
import re
from pathlib import Path
from typing import Any, NoReturn

from dfi import __version__


class _Parser(argparse.ArgumentParser):
    """Takes no abbreviations, which a later option could make ambiguous."""

    def __init__(self, **settings: Any) -> None:
        super().__init__(allow_abbrev=False, **settings)

    def error(self, message: str) -> NoReturn:
        typed = message.partition("unrecognized arguments: ")[2].split(" ")[0]
        names = [name for name in _OPTIONS if ":" not in name]
        nearest = set(difflib.get_close_matches(typed, names, n=1)) - {typed}
        super().error(message + "".join(f". Did you mean {name}?" for name in nearest))


def _path(text: str) -> Path:
    return Path(text).expanduser()


def _number(text: str) -> float:
    """As on a chart too: 30N, 40W or 500hPa."""
    match = re.fullmatch(r"([-+]?\d*\.?\d+)\.?\s*°?(?:([sw])|[ne]|hpa|mb)?", text.strip().lower())
    if not match:
        raise argparse.ArgumentTypeError(f"{text!r} is not a number such as 47.5, 40W or 500hPa")
    return -float(match[1]) if match[2] else float(match[1])


# Each option once: the name of its value, what it does, and anything else for argparse.
_Option = tuple[str | tuple[str, str] | None, str, dict[str, Any]]
_FLAG, _PATH, _FLOAT = {"action": "store_true"}, {"type": _path}, {"type": float}
_NAMES = {"nargs": "+", "action": "extend", "default": []}
_FILTER_OPTIONS: dict[str, _Option] = {
    "--span": ("D", "the whole window, an even number of steps", {}),
    "--stop-period": ("D", "shorter periods are removed", {}),
    "--ripple": ("R", "the fraction that is left of them", _FLOAT),
    "--attenuation": ("DB", "the ripple in decibels", _FLOAT),
    "--pass-period": ("D", "longer periods are kept", {}),
    "--cutoff-period": ("D", "the period that is halved", {}),
    "--window": (
        "NAME",
        "lanczos (default), uniform, hamming, blackman, kaiser, potter or dolph",
        {},
    ),
    "--order": ("N", "the number of stages (default 2)", {"type": int}),
    "--beta": ("B", "the Kaiser window's shape (default 5)", _FLOAT),
    "--window-stop-period": ("D", "of the Dolph window (default: half the span)", {}),
}
_OPTIONS: dict[str, _Option] = _FILTER_OPTIONS | {
    "config": ("CONFIG", "a YAML file, or a name from `dfi configs`", {}),
    "name": ("NAME", "the one to print", {"nargs": "?"}),
    "files": ("FILE", "one file or several", {"nargs": "+", **_PATH}),
    "--set": ("KEY=VALUE", "change a key, as in forecast=6h", {"action": "append", "default": []}),
    "--out": ("PATH", "where to write (a folder is under results/ by default)", _PATH),
    "--overwrite": (None, "replace earlier results", _FLAG),
    "--plan": (None, "show each run's plan, and stop", _FLAG),
    "--dt": ("D", "the step", {}),
    "--json": (None, "print JSON, with the weights", _FLAG),
    "--plot": ("FILE", "draw weights and response", _PATH),
    "--model": ("NAME", "shallow-water, richardson, a plug-in or module:Class", {}),
    "--lat": (("S", "N"), "degrees north", {"nargs": 2, "type": _number}),
    "--lon": (("W", "E"), "degrees east", {"nargs": 2, "type": _number}),
    "--level": ("HPA", "read one level (shallow water's default is 500)", {"type": _number}),
    "--time": ("T", "the valid time, if there are several (a history: its middle)", {}),
    "--member": ("N", "the ensemble member", {"type": int}),
    "--orography": ("FILE", "a file with the ground's height, or none", _PATH),
    "--forecast": ("D", "forecast so long; later times in the files lead the edges and verify", {}),
    "--every": ("D", "write the forecast's fields at this interval (6h)", {}),
    "--animate": (None, "draw the first 6 h, unfiltered and filtered, in forecast.gif", _FLAG),
    "--workers": ("N", "start a local Dask cluster", {"type": int}),
    "--scheduler": ("ADDRESS", "use a running Dask scheduler", {}),
    "--reduction": ("X", "how many times the noise must fall (8)", {"default": 8.0, **_FLOAT}),
    "--keep": ("F", "how much of the slow period to keep (0.95)", {"default": 0.95, **_FLOAT}),
    "--keep:names": ("NAME", "variables or patterns to copy from the centre", _NAMES),
    "--filter": ("NAME", "variables or patterns to filter, whatever the rules say", _NAMES),
    "--speed": ("C", "show the filter of each scale, for features as fast as this, in m/s", _FLOAT),
    "--speed:tried": ("C", "for scale-selective trials, in m/s (30)", {"default": 30.0, **_FLOAT}),
    "--slow-period": ("D", "the period of the weather (24h)", {"default": "24h"}),
    "--schemes": ("NAME", "those to try (those valid at the analysis time)", {"nargs": "+"}),
}
# Each command's purpose and options. A ! marks those that it needs, and a : a second meaning.
_EXPERIMENT, _DESIGN = "config --set --out --overwrite", "--dt! --speed --json --plot --overwrite"
_COMMANDS = {
    "run": ("run an experiment", f"{_EXPERIMENT} --plan"),
    "configs": ("list the bundled configs, or print one to start from", "name"),
    "design": ("design a filter, and show what it does", ""),
    "initialize": (
        "remove the noise from a netCDF or GRIB analysis, and forecast from it",
        "files --model! --lat --lon --level --time --member --orography --forecast --every "
        "--animate --set --out --overwrite",
    ),
    "apply": (
        "filter the history files of a model that is not in Python",
        "files --stop-period! --span --time --keep:names --filter --out! --overwrite",
    ),
    "check": ("test whether a config's model is fit for DFI", "config --set"),
    "sweep": ("run every combination in a sweep section", f"{_EXPERIMENT} --workers --scheduler"),
    "tune": (
        "find the cheapest scheme and filter that meet a target",
        f"{_EXPERIMENT} --reduction --keep --slow-period --schemes --speed:tried",
    ),
}
_DESIGNS = {
    "dolph": (
        "from any two of span, stop period and ripple",
        f"--span --stop-period --ripple --attenuation {_DESIGN}",
    ),
    "windowed": (
        "the ideal low-pass under a window, such as Lanczos",
        f"--span! --cutoff-period! --window --beta --window-stop-period {_DESIGN}",
    ),
    "quick-start": (
        "the recursive filter of Lynch and Huang",
        f"--span! --cutoff-period! --order {_DESIGN.replace('--speed', '')}",
    ),
    "optimal": ("equal ripple in both bands", f"--span! --stop-period! --pass-period! {_DESIGN}"),
}


def parser() -> argparse.ArgumentParser:
    root = _Parser(
        prog="dfi",
        description="Digital filter initialization for any weather model. Try: dfi run richardson",
        epilog="Durations take a unit, as in 300s, 5min or 3h.",
    )
    root.add_argument("--version", action="version", version=f"dfi {__version__}")
    _add_commands(_add_commands(root, "command", _COMMANDS)["design"], "kind", _DESIGNS)
    return root


def _add_commands(
    parent: _Parser, dest: str, commands: dict[str, tuple[str, str]]
) -> dict[str, _Parser]:
    group = parent.add_subparsers(dest=dest, required=True, metavar=dest.upper())
    for name, (purpose, options) in commands.items():
        command = group.add_parser(name, help=purpose, description=f"dfi {name}: {purpose}.")
        for option in options.split():
            value, words, settings = _OPTIONS[option.rstrip("!")]
            settings = settings | ({"metavar": value} if value else {})
            settings |= {"required": True} if option.endswith("!") else {}
            command.add_argument(re.split("[:!]", option)[0], help=words, **settings)
    return group.choices


def filter_options(arguments: argparse.Namespace) -> dict[str, Any]:
    """The filter options that were given, as keywords."""
    names = (option[2:].replace("-", "_") for option in _FILTER_OPTIONS)
    return {name: value for name in names if (value := getattr(arguments, name, None)) is not None}
