"""Whole commands and their memory, each measured in a process of its own."""

import os
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
import psutil

DFI = sys.executable, "-m", "dfi"


def python(code: str) -> tuple[str, ...]:
    return sys.executable, "-c", code


def seconds(command: Sequence[str], **environment: str) -> float:
    with tempfile.TemporaryDirectory() as folder:
        began = time.perf_counter()
        subprocess.run(
            command, cwd=folder, env=os.environ | environment, check=True, capture_output=True
        )
        return time.perf_counter() - began


def race(commands: Mapping[str, Sequence[str]], rounds: int) -> dict[str, Any]:
    """The seconds in each interleaved round. A first one, which may compile, is left out."""
    times = [[seconds(command) for command in commands.values()] for _ in range(rounds + 1)]
    found = dict(zip(commands, np.transpose(times[1:]), strict=True))
    for name, value in found.items():
        print(f"  {name:30} {np.median(value):8.3f} s", flush=True)
    return found


def first_run(command: Sequence[str]) -> float:
    """With no compiled kernels on disk."""
    with tempfile.TemporaryDirectory() as cache:
        return seconds(command, NUMBA_CACHE_DIR=cache)


_INITIALIZE = """
import tracemalloc, dfi, peers
dfi.initialize(*peers.our_model(16), dfi.dolph(100, span=200, stop_period=200))
tracemalloc.start()
model, state = peers.our_model({n})
tracemalloc.reset_peak()
dfi.initialize(model, state, dfi.dolph(100, span=100 * {steps}, stop_period=3600))
print(tracemalloc.get_traced_memory()[1])
"""


def peak_bytes(n: int, steps: int) -> int:
    """Of the model, the caller's state and an initialization, on n x n cells."""
    code = python(_INITIALIZE.format(n=n, steps=steps))
    return int(subprocess.check_output(code, cwd=Path(__file__).parent))


def sweep(members: int, workers: int, forecast: str) -> tuple[float, int]:
    """The seconds that `dfi sweep` takes on a local cluster, and its largest child's bytes."""
    command = [
        *DFI,
        *("sweep", "jet", "--workers", str(workers), "--set", f"forecast={forecast}"),
        *("--set", f"sweep={{initial.seed: {list(range(members))}}}"),
    ]
    peak, over = 0, threading.Event()

    def watch() -> None:
        nonlocal peak
        while not over.wait(0.5):
            with suppress(psutil.Error):
                for client in psutil.Process().children():
                    peak = max([peak, *(p.memory_info().rss for p in client.children())])

    threading.Thread(target=watch).start()
    try:
        elapsed = seconds(command)
    finally:
        over.set()
    print(f"  {members} members, {workers} workers: {elapsed:.1f} s, {peak / 1e6:.0f} MB a worker")
    return elapsed, peak
