"""What the commands that run models share: config changes, output folders and progress."""

import sys
from argparse import Namespace
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache, partial
from itertools import count
from pathlib import Path
from typing import Any

from dfi._core.errors import InputError, printable
from dfi._core.types import Progress


def changes(arguments: Namespace) -> dict[str, Any]:
    """The values of --set, by dotted key."""
    from dfi._experiments.config.keys import is_text
    from dfi._files.yaml import parse_typed

    values = {}
    for text in arguments.set:
        key, equals, value = text.partition("=")
        if not equals:
            raise InputError(f"--set {text} has no value. Write it like --set forecast=6h.")
        key = key.strip()
        if key.lower() == "description" and value.startswith(("[", "{")):
            values[key] = value
        else:
            values[key] = parse_typed(value, f"--set {key}", partial(is_text, within=key))
    return values


def output_folder(arguments: Namespace, name: str) -> Path:
    """--out, or else a folder under results/ that holds nothing yet."""
    if arguments.out:
        return Path(arguments.out)
    name = name.strip(".") or "experiment"
    folders = (Path("results", name if n == 1 else f"{name}-{n}") for n in count(1))
    return next(folder for folder in folders if arguments.overwrite or not folder.exists())


@contextmanager
def announcing_compilation() -> Iterator[None]:
    """Say why the first run is slow."""
    from numba.core import event

    say_once = cache(partial(print, file=sys.stderr))

    class Announcer(event.Listener):  # type: ignore[misc]
        def on_start(self, _: object) -> None:
            say_once("Compiling the numerical kernels; later runs load them from disk.")

        def on_end(self, _: object) -> None:
            pass

    with event.install_listener("numba:compile", Announcer()):
        yield


@contextmanager
def progress_bars() -> Iterator[Callable[[str], Progress | None]]:
    """Yield a maker of progress callbacks, which draw a bar if standard error is a terminal."""
    if not sys.stderr.isatty():
        yield lambda _: None
        return
    from rich import progress
    from rich.console import Console

    columns = (
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(),
        progress.MofNCompleteColumn(),
        progress.TimeRemainingColumn(),
    )
    console = Console(stderr=True)
    with progress.Progress(
        *columns, console=console, transient=True, redirect_stdout=False
    ) as bars:

        def start(name: str) -> Progress:
            for task in bars.task_ids:
                bars.remove_task(task)
            task = bars.add_task(printable(name), total=None)
            return lambda done, total: bars.update(task, completed=done, total=total)

        yield start
