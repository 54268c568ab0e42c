"""Timing contenders against each other, each in a process of its own."""

import multiprocessing
import os
import statistics
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import jobs
import numpy as np
import peers

Entry = tuple[str, int]  # a contender's name, and its threads
_THREADS = "NUMBA_NUM_THREADS", "OMP_NUM_THREADS"


def _serve(pipe: Any, name: str, n: int, threads: int) -> None:
    """Build, take two steps, send the state, and then time each number of steps asked for."""
    os.environ.update(dict.fromkeys(_THREADS, str(threads)), OPENBLAS_NUM_THREADS="1")
    if hasattr(os, "sched_setaffinity"):  # JAX heeds nothing else
        os.sched_setaffinity(0, sorted(os.sched_getaffinity(0))[:threads])
    began = time.perf_counter()
    run, state = (getattr(peers, name, None) or getattr(jobs, name))(n)
    run(2)
    pipe.send((time.perf_counter() - began, [np.asarray(field) for field in state()]))
    while steps := pipe.recv():
        began = time.perf_counter()
        run(steps)
        pipe.send((time.perf_counter() - began) / steps)


@contextmanager
def started(entries: Sequence[Entry], n: int) -> Iterator[dict[Entry, tuple[Any, float, Any]]]:
    """Each entry's pipe, seconds to import, compile and start, and state, once all states agree."""
    context, running, ready = multiprocessing.get_context("spawn"), [], {}
    try:
        for entry in entries:
            ours, theirs = context.Pipe()
            running.append(context.Process(target=_serve, args=(theirs, entry[0], n, entry[1])))
            running[-1].start()
            theirs.close()
            ready[entry] = ours, *ours.recv()
        _check_agreement({entry: state for entry, (*_, state) in ready.items() if state})
        yield ready
    finally:
        for process in running:
            process.kill()
            process.join()


def _check_agreement(states: dict[Entry, Any]) -> None:
    """Against the first state, wherever that has values. Thread counts must not change a bit."""
    first = next(iter(states), ("", 0))
    for entry, state in states.items():
        for ours, theirs in zip(states[first], state, strict=True):
            tolerance = 0 if entry[0] == first[0] else 1e-11 * np.nanmax(abs(ours))
            if not (abs(ours - theirs)[np.isfinite(ours)] <= tolerance).all():
                raise AssertionError(f"{entry} does not agree with {first}")


def race(entries: Sequence[Entry], n: int, rounds: int) -> dict[Entry, Any]:
    """The seconds per step, in each round. The runs are interleaved, and take about 0.15 s."""
    with started(entries, n) as ready:
        steps: dict[Entry, int] = {}
        times: dict[Entry, list[float]] = {entry: [] for entry in entries}
        for _ in range(rounds + 1):
            for entry, (pipe, *_) in ready.items():
                unit = jobs.WHOLE_STEPS.get(entry[0], 1)
                pipe.send(steps.get(entry, unit + (unit == 1)))
                times[entry].append(pipe.recv())
                steps[entry] = unit * max(round(0.15 / times[entry][-1] / unit), 1)
                time.sleep(0.02)  # for its threads to stop spinning
        medians = {entry: statistics.median(values[1:]) for entry, values in times.items()}
        for (name, threads), (_, startup, _) in ready.items():
            print(
                f"  {name:15} n={n:<5} threads={threads} {medians[name, threads] * 1e6:12.1f} µs a "
                f"step; {startup:5.1f} s to import, compile and start",
                flush=True,
            )
    return {entry: np.array(values[1:]) for entry, values in times.items()}
