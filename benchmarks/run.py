"""Measure dfi against its targets, as ratios within one run. See docs/performance.md."""

import argparse
import sys
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import product

import commands
import histories
import psutil
from race import race, started

PEERS = "c", "devito", "jax", "numpy"
ROUNDS = 9


@dataclass(frozen=True)
class Ratio:
    name: str
    value: float
    least: float | None = None
    most: float | None = None

    @property
    def is_met(self) -> bool:
        return (self.least or 0) <= self.value <= (self.most or self.value)

    def __str__(self) -> str:
        target = f">= {self.least:g}" if self.least else f"<= {self.most:g}" if self.most else ""
        return f"{self.name:52} {self.value:7.2f}  {target:8} {'' if self.is_met else 'MISSED'}"


def _against_peers(n: int, threads: int, peers: tuple[str, ...], rounds: int) -> Iterator[Ratio]:
    in_cache = n < 2048
    times = race([(name, threads) for name in ("dfi", *peers)], n, rounds)
    slower = {name: time / times["dfi", threads] for (name, _), time in times.items()}
    where = f"{n}², {threads} thread{'s' * (threads > 1)}"
    compiled = min(slower["c"], slower["devito"])
    yield Ratio(f"C or Devito / dfi, {where}", compiled, least=1 if in_cache else 1.5)
    for name, label, target in (("jax", "JAX", 4), ("numpy", "NumPy", 12)):
        if name in slower:
            yield Ratio(f"{label} / dfi, {where}", slower[name], least=target)
    if "read_and_write" in slower:
        yield Ratio(f"dfi / one read and write, {where}", 1 / slower["read_and_write"])


def shallow_water() -> Iterator[Ratio]:
    for n, peers in ((128, PEERS), (512, PEERS), (2048, ("c", "devito", "read_and_write"))):
        for count in (1, 2):
            yield from _against_peers(n, count, peers, ROUNDS)


def layered() -> Iterator[Ratio]:
    for n, counts in ((29, (1,)), (400, (1, 2))):
        times = race([*(("layered_dfi", k) for k in counts), ("layered_numpy", 1)], n, ROUNDS)
        for count in counts:
            ratio = times["layered_numpy", 1] / times["layered_dfi", count]
            yield Ratio(f"layered: NumPy / dfi, {n}², threads: {count}", ratio, least=15)


def threads() -> Iterator[Ratio]:
    # A small grid takes one thread whatever is offered, so 0.95 allows only for the clock.
    for name, small, large in (("dfi", (32, 128), (512, 2048)), ("layered_dfi", (29,), (400,))):
        for n in (*small, *large):
            times = race([(name, 1), (name, 2)], n, ROUNDS)
            label = f"{'layered: ' * (name != 'dfi')}one thread / two, {n}²"
            yield Ratio(label, times[name, 1] / times[name, 2], least=1.7 if n in large else 0.95)


def _driver(rounds: int) -> Ratio:
    return Ratio("driver, µs a step", race([("driver", 1)], 8, rounds)["driver", 1] * 1e6, most=10)


def overheads() -> Iterator[Ratio]:
    yield _driver(ROUNDS)
    for job, n, target in (("initialization", 512, 1.1), ("gradient", 32, 6), ("gradient", 128, 6)):
        times = race([("dfi", 1), (job, 1)], n, ROUNDS)
        yield Ratio(f"{job} / bare steps, {n}²", times[job, 1] / times["dfi", 1], most=target)


def memory() -> Iterator[Ratio]:
    short, long = (commands.peak_bytes(512, steps) for steps in (36, 360))
    yield Ratio("memory, 360 steps / 36", long / short, most=1.01)
    yield Ratio(
        "memory per cell, 4096² / 512²", commands.peak_bytes(4096, 4) / 64 / short, most=1.1
    )


def _light_commands(rounds: int) -> Iterator[Ratio]:
    light = {
        "import dfi": commands.python("import dfi"),
        "dfi --help": (*commands.DFI, "--help"),
        "dfi design dolph": (
            *commands.DFI,
            *("design", "dolph", "--dt", "5min", "--span", "3h", "--stop-period", "3h"),
        ),
    }
    times = commands.medians({"import numpy": commands.python("import numpy"), **light}, rounds)
    for name in light:
        yield Ratio(f"{name} / import numpy", times[name] / times["import numpy"], most=4)


def startup() -> Iterator[Ratio]:
    yield from _light_commands(ROUNDS)
    run = *commands.DFI, "run", "richardson"
    imports = commands.python("import numba, xarray, netCDF4, matplotlib.pyplot")
    times = commands.medians({"four imports": imports, "dfi run richardson": run}, 5)
    unit, warm = times.values()
    yield Ratio("dfi run richardson / four imports", warm / unit, most=3)
    yield Ratio("its compiling / four imports", (commands.first_run(run) - warm) / unit, most=10)


def sweeps() -> Iterator[Ratio]:
    one, two = (commands.sweep(120, workers, "48h")[0] for workers in (1, 2))
    yield Ratio("sweep: one worker / two", one / two, least=1.7)
    few, many = (commands.sweep(members, 2, "1h")[1] for members in (100, 1000))
    yield Ratio("sweep: worker's memory, 1,000 members / 100", many / few, most=1.05)


def files() -> Iterator[Ratio]:
    for format, variables in product(("NETCDF4", "NETCDF3_64BIT_OFFSET"), (8, 200)):
        ratio = histories.against_ncra(variables, format, 3)
        yield Ratio(f"ncra / dfi apply, {format[:7]}, {variables} variables", ratio, least=1)


def quick() -> Iterator[Ratio]:
    yield from _against_peers(128, 1, PEERS, 5)
    times = race([("layered_dfi", 1), ("layered_numpy", 1)], 29, 5)
    ours, theirs = times.values()
    yield Ratio("layered: NumPy / dfi, 29², threads: 1", theirs / ours, least=15)
    yield _driver(5)
    yield from _light_commands(3)


def agreement() -> None:
    for n, names in ((128, ("dfi", *PEERS)), (80, ("layered_dfi", "layered_numpy"))):
        with started([(names[0], 1), *((name, 2) for name in names)], n):
            print(f"{', '.join(names)} agree on {n}² cells")


GROUPS: dict[str, Callable[[], Iterator[Ratio]]] = {
    group.__name__: group
    for group in (shallow_water, layered, threads, overheads, memory, startup, sweeps, files)
}


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    choice = parser.add_mutually_exclusive_group()
    choice.add_argument("--quick", action="store_true", help="the small cases, within a minute")
    choice.add_argument("--agree", action="store_true", help="compare results, and time nothing")
    choice.add_argument("--only", nargs="+", choices=GROUPS, default=list(GROUPS))
    arguments = parser.parse_args()
    if arguments.agree:
        agreement()
        return 0
    groups = [quick] if arguments.quick else [GROUPS[name] for name in arguments.only]
    psutil.cpu_times_percent()
    ratios = [ratio for group in groups for ratio in group()]
    if stolen := getattr(psutil.cpu_times_percent(), "steal", 0):
        print(f"The virtual machine's host took {stolen:g} % of the time. Two threads suffer most.")
    print("", *ratios, "", sep="\n")
    print("; ".join(f"{r.name}: {r.value:.2f}{'' if r.is_met else ' MISSED'}" for r in ratios))
    return 0 if all(ratio.is_met for ratio in ratios) else 1


if __name__ == "__main__":
    sys.exit(main())
