"""`dfi sweep`, in one process and on Dask. Every cluster here is on loopback."""

import json
import re
import signal
import socket
import subprocess
import sys
import time
from contextlib import ExitStack

import numpy as np
import psutil
import pytest
import xarray as xr

import dfi
from dfi._plots.sweep import draw_sweep
from dfi._studies.cluster import connect

MODEL = '''
import os, pathlib, time
import numpy as np

class Wave:
    """It logs each step, and waits at `gate` while that file exists."""

    def __init__(self, period=10.0, gate=None):
        self.period, self.folder = period, pathlib.Path(__file__).parent
        self.waits = gate is not None and period >= gate

    def initial_state(self):
        return 1 + 0j

    def forward(self, state, now, dt, *, diabatic=False):
        with (self.folder / "steps.log").open("a") as log:
            print(self.period, os.getpid(), file=log)
        while self.waits and (self.folder / "gate").exists():
            time.sleep(0.02)
        return state * np.exp(2j * np.pi * dt / self.period)

    def backward(self, state, now, dt):
        return self.forward(state, now, -dt)

    def noise(self, state):
        return abs(state)
'''


@pytest.fixture
def wave(tmp_path):
    def write(sweep, **model):
        (tmp_path / "waves.py").write_text(MODEL)
        config = {
            "model": {"name": "waves:Wave", "dt": 1, **model},
            "runs": {"dolph": {"filter": {"span": 10, "stop_period": 10}}},
            "sweep": sweep,
        }
        (tmp_path / "wave.yaml").write_text(json.dumps(config))
        return tmp_path / "wave.yaml"

    return write


def steps(folder):
    """The period and the process of every step so far."""
    log = folder / "steps.log"
    lines = log.read_text().split("\n")[:-1] if log.exists() else []
    return [tuple(map(float, line.split())) for line in lines]


def wait_for(condition):
    deadline = time.monotonic() + 90
    while not (value := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.05)
    return value


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


@pytest.fixture
def launch(tmp_path):
    """Start a Python module as a process that ends with the test."""
    with ExitStack() as stack:

        def start(*words):
            command = [sys.executable, "-m", *map(str, words)]
            process = subprocess.Popen(command, cwd=tmp_path, stderr=subprocess.DEVNULL)
            stack.enter_context(process)
            stack.callback(process.kill)
            return process

        yield start


def test_members_are_labelled_and_share_integrations(wave, tmp_path):
    spans, periods = [4, 8, 20], [7.0, 30.0]
    found = dfi.sweep(wave({"runs.dolph.filter.span": spans, "model": {"period": periods}}))
    assert found.noise.dims == ("span", "period", "run")
    for span in spans:
        expected = abs(dfi.dolph(1, span=span, stop_period=10).response(periods))
        np.testing.assert_allclose(found.noise.sel(span=span, run="dolph"), expected)
    assert list(found.model_steps.sel(period=7, run="dolph")) == spans
    assert len(steps(tmp_path)) == len(periods) * max(spans)


def test_a_failed_member_is_recorded_and_the_rest_go_on(cli, wave):
    done = cli(
        "sweep", wave({"model.period": [5, 0], "runs.dolph.filter.span": [3, 4, 6]}), "--out", "o"
    )
    found = xr.load_dataset("o/sweep.nc")
    assert done.status == 1
    assert "4 failed" in done.err
    assert "not an even number" in found.failure.sel(period=5, span=3).item()
    assert "ZeroDivisionError" in found.failure.sel(period=0, span=4).item()
    assert (np.isfinite(found.noise[..., 0]) == (found.failure == "")).all()


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGKILL])
def test_a_sweep_goes_on_where_it_was_stopped(cli, wave, launch, tmp_path, stop):
    config = wave({"model.period": [3, 4, 5, 6, 7]}, gate=6)
    (tmp_path / "gate").touch()
    process = launch("dfi", "sweep", config)
    wait_for(lambda: any(period == 6 for period, _ in steps(tmp_path)))
    process.send_signal(stop)
    assert process.wait() in (130, -9)
    (tmp_path / "gate").unlink()
    (tmp_path / "steps.log").unlink()
    with (tmp_path / "results/wave-sweep/members.jsonl").open("a") as journal:
        journal.write('\n{"member": 3, "ru')
    assert cli("sweep", config).status == 0
    assert {period for period, _ in steps(tmp_path)} == {6, 7}
    xr.testing.assert_equal(xr.load_dataset("results/wave-sweep/sweep.nc"), dfi.sweep(config))
    changed = cli("sweep", config, "--set", "forecast=2")
    assert changed.status == 2
    assert "has changed" in changed.err
    assert cli("sweep", config, "--set", "forecast=2", "--overwrite").status == 0


SPANS = {
    "sweep": {"runs.dolph.filter.span": ["2h", "3h"], "initial.seed": [0, 1, 2]},
    "forecast": "1h",
}


def test_a_local_cluster_gives_identical_numbers():
    on_workers = dfi.sweep("richardson", overrides=SPANS, workers=2)
    xr.testing.assert_identical(on_workers, dfi.sweep("richardson", overrides=SPANS))
    assert on_workers.n1.notnull().all()


def test_a_local_cluster_is_on_loopback_and_does_not_oversubscribe():
    with connect(2, None) as client:
        threads = client.run(lambda: __import__("numba").config.NUMBA_NUM_THREADS)
        trimming = client.run(lambda: __import__("os").getenv("MALLOC_TRIM_THRESHOLD_"))
        processes = [psutil.Process(), *psutil.Process().children(recursive=True)]
        listening = [
            c.laddr.ip for p in processes for c in p.net_connections() if c.status == "LISTEN"
        ]
    assert set(listening) == {"127.0.0.1"}
    assert set(trimming.values()) == {None}
    assert sum(threads.values()) <= max(psutil.cpu_count(), 2)


def test_a_users_own_cluster_loses_nothing_when_a_worker_dies(wave, launch, tmp_path):
    address = f"tcp://127.0.0.1:{free_port()}"
    quiet = "--no-dashboard", "--dashboard-address", "127.0.0.1:0"
    launch("dask", "scheduler", "--host", address, *quiet)
    alone = "--host", "127.0.0.1", "--nthreads", 1, "--no-nanny"
    workers = {w.pid: w for w in (launch("dask", "worker", address, *alone, *quiet) for _ in "ab")}
    config = wave({"model.period": list(range(3, 13))}, gate=8)
    (tmp_path / "gate").touch()
    wait_for(lambda: all(psutil.Process(pid).net_connections() for pid in workers))
    command = launch("dfi", "sweep", config, "--scheduler", address, "--out", "out")
    busy = wait_for(lambda: [pid for period, pid in steps(tmp_path) if period >= 8])
    workers[busy[0]].kill()
    (tmp_path / "gate").unlink()
    assert command.wait(90) == 0
    xr.testing.assert_equal(xr.load_dataset(tmp_path / "out" / "sweep.nc"), dfi.sweep(config))
    on_cluster = dfi.sweep("richardson", overrides=SPANS, scheduler=address)
    xr.testing.assert_identical(on_cluster, dfi.sweep("richardson", overrides=SPANS))


@pytest.mark.parametrize(
    ("sweep", "message"),
    [
        ({"runs.dolph.filter.spam": [2, 4]}, "Did you mean 'span'"),
        ({"runs.dolhp.filter.span": [2, 4]}, "Did you mean 'dolph'"),
        ({"model.perod": [2, 4]}, "Did you mean 'period'"),
        ({"model.period": 2}, "Give a list"),
        ({"model.period": [2, 2]}, "listed twice"),
        ({f"model.{key}": list(range(100)) for key in "abcde"}, "the limit is 10,000"),
        ({}, "nothing to sweep"),
    ],
)
def test_refusals(cli, wave, tmp_path, sweep, message):
    done = cli("sweep", wave(sweep))
    assert done.status == 2
    assert message in done.err
    assert not steps(tmp_path)
    assert not (tmp_path / "results").exists()


def test_an_unreachable_scheduler_is_refused(cli, wave):
    done = cli("sweep", wave({"model.period": [2]}), "--scheduler", f"127.0.0.1:{free_port()}")
    assert done.status == 2
    assert "Cannot reach" in done.err


def test_the_bundled_sweeps(cli, tmp_path):
    assert cli("sweep", "span-sweep", "--out", "o").status == 0
    spans = xr.load_dataset("o/sweep.nc").sel(run="dolph", stop_period=10800)
    assert spans.mean_abs_tendency.sel(span=10800) < spans.mean_abs_tendency.sel(span=3600) / 3
    assert (tmp_path / "o" / "sweep.png").exists()


JET = {"model": {"name": "shallow-water", "dt": 150}, "initial": {"case": "jet"}}
JET |= {"forecast": "10min", "runs": {"raw": {}}}


def test_each_members_series_is_kept_at_its_own_times():
    found = dfi.sweep(JET | {"sweep": {"model.dt": [150, 100]}})
    for dt in (150, 100):
        alone = dfi.run(JET, overrides={"model.dt": dt}).dataset("raw")
        kept = found.n1_series.sel(dt=dt, run="raw").dropna("forecast_period")
        assert list(kept.forecast_period) == list(alone.forecast_period)
        assert list(kept.values) == list(alone.n1.values)


def test_a_sweep_over_seeds_draws_their_median_and_band():
    found = dfi.sweep(JET | {"sweep": {"initial.error": [5, 10], "initial.seed": [0, 1, 2]}})
    panel = draw_sweep(found).axes[-1]
    members = found.n1_series.sel(error=10, run="raw") * 1e6
    assert panel.lines[1].get_label() == "raw, error 10"
    assert panel.lines[1].get_ydata() == pytest.approx(members.median("seed").values)
    top = panel.collections[1].get_paths()[0].vertices[:, 1].max()
    assert top == pytest.approx(float(members.quantile(0.95, "seed").max()))


def test_a_sweep_begun_in_format_1_goes_on_by_that_formats_defaults(tmp_path):
    config = {"model": {"name": "richardson"}, "initial": {"case": "richardson-1910"}}
    config["runs"] = {"raw": {}}
    header = {"format": 1, "config": config | {"sweep": [["initial.seed", [0]]]}}
    (tmp_path / "members.jsonl").write_text(json.dumps(header))
    found = dfi.sweep(config | {"sweep": {"initial.seed": [0]}}, out=tmp_path)
    kriged = dfi.run(config, overrides={"initial.seed": 0, "initial.extension": "kriging"})
    assert found.n1.item() == kriged.summary["runs"]["raw"]["n1"]


def test_set_pins_a_swept_key_and_a_small_sweep_lists_its_members(cli):
    done = cli("sweep", "span-sweep", "--set", "runs.dolph.filter.span=4h")
    rows = [line.split()[:3] for line in done.out.splitlines() if " dolph " in line]
    assert rows == [["4h", "3h", "dolph"], ["4h", "6h", "dolph"]]


@pytest.mark.parametrize("edited", ["editable.py", "helping.py", "table.txt"])
def test_an_edit_stops_a_resumed_sweep_and_reaches_a_process_that_ran_the_old_code(
    tmp_path, edited
):
    files = {
        "editable.py": "import dfi, helping\ndef make(table, n):\n"
        "    model = dfi.from_step(lambda x, t, dt: x)\n"
        f"    value = 1 * helping.VALUE * float(open({str(tmp_path / 'table.txt')!r}).read())\n"
        "    model.noise = lambda x: value\n    return model",
        "helping.py": "VALUE = 1",
        "table.txt": "1",
        "a.yaml": "model: {name: 'editable:make', dt: 1, table: table.txt}\n"
        "initial: {state: 1}\nruns: {a: {}}\nsweep: {model.n: [1, 2]}",
    }
    for name, text in files.items():
        (tmp_path / name).write_text(text)
    for _ in range(2):
        assert dfi.sweep(tmp_path / "a.yaml", out=tmp_path / "out").noise.max() == 1
        (tmp_path / edited).touch()
    (tmp_path / edited).write_text(re.sub(r"(= |^)1", r"\g<1>3", files[edited]))
    with pytest.raises(dfi.InputError, match=f"{edited} has changed"):
        dfi.sweep(tmp_path / "a.yaml", out=tmp_path / "out")
    assert dfi.sweep(tmp_path / "a.yaml", out=tmp_path / "out", overwrite=True).noise.min() == 3
