"""Configs as people save and type them, and the limits on them."""

import re
import subprocess
import sys
import unicodedata

import pytest

import dfi
from dfi._core.dates import date_parts
from dfi._core.durations import seconds
from dfi._experiments.config.source import bundled, load
from dfi._experiments.output.dataset import resolved_config
from dfi._experiments.setup.experiment import prepare
from dfi._files.yaml import read_yaml

SMALL = """\
model: {name: shallow-water, dt: 300s, grid: {rows: 8, columns: 8}}
initial:
  case: adjustment
runs:
  dolph:
    filter:
      span: 3h
      stop_period: 3h
"""


def resolved(path):
    source = load(path).changed({"description": None})
    if source.get("initial", "case").lower() in ("forced", "storm"):  # which are slow to set up
        source = source.changed({"model.grid": {"rows": 8, "columns": 8, "spacing": 1e6}})
    experiment = prepare(source)
    return resolved_config(experiment).casefold(), [
        run.filter and run.filter.weights.tolist() for run in experiment.runs
    ]


def hours(spell):
    return lambda text: re.sub(r"\b(\d+)h\b", lambda m: spell(int(m[1])), text).encode()


FORMS = {
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "UTF-16": lambda text: text.encode("utf-16"),
    "UTF-16 without a mark": lambda text: text.encode("utf-16-be"),
    "UTF-32": lambda text: text.encode("utf-32"),
    "cp1252": lambda text: f"# Prévision, 11°E\n{text}".encode("cp1252"),
    "cp1251": lambda text: f"# Прогноз\n{text}".encode("cp1251"),
    "cp932": lambda text: f"# 予報表\n{text}".encode("cp932"),
    "CRLF": lambda text: text.replace("\n", "\r\n").encode(),
    "CR": lambda text: text.replace("\n", "\r").encode(),
    "capitals": lambda text: text.upper().encode(),
    "title case": lambda text: text.title().encode(),
    "hyphens": lambda text: text.replace("_", "-").encode(),
    "no-break spaces": lambda text: text.replace(" ", "\xa0").encode(),
    "tabs at the ends": lambda text: text.replace("\n", "\t\n").encode(),
    "document marks": lambda text: f"%YAML 1.2\n---\n{text}...\n".encode(),
    "fenced": lambda text: f"```yaml\n{text}```\n".encode(),
    "3 hours": hours("{} hours".format),
    "180 min": hours(lambda n: f"{60 * n} min"),
    "PT3H": hours("PT{}H".format),
    "03:00:00": hours("{:02}:00:00".format),
    "3e2": lambda text: text.replace("300s", "3e2").replace("150s", "1.5E2").encode(),
}


@pytest.mark.parametrize("name", bundled())
def test_every_bundled_config_reads_the_same_in_every_form(name, tmp_path):
    text, clean = bundled()[name].read_text("utf-8"), resolved(name)
    for form, save in FORMS.items():
        (path := tmp_path / "saved.yaml").write_bytes(save(text))
        assert resolved(path) == clean, form


@pytest.mark.parametrize(
    "raw", ["café €".encode("cp1252"), "café ".encode() + "€".encode("cp1252")]
)
def test_a_guessed_code_page_is_announced(tmp_path, raw):
    (path := tmp_path / "c.yaml").write_bytes(b"description: " + raw + b"\n" + SMALL.encode())
    with pytest.warns(dfi.DFIWarning, match="cp1252, giving 'café'"):
        assert load(path).get("description") == "café €"


def test_windows_own_code_page_comes_first(tmp_path, monkeypatch):
    monkeypatch.setattr("locale.getencoding", lambda: "cp1251")
    (path := tmp_path / "c.yaml").write_bytes(f"description: Прогноз\n{SMALL}".encode("cp1251"))
    with pytest.warns(dfi.DFIWarning, match="cp1251"):
        assert load(path).get("description") == "Прогноз"


@pytest.mark.parametrize(
    "text", ["1.5h", "1 h 30 min", "1h30m", "90 Minutes", "PT1H30M", "1:30:00", "5.4e3", "5400 s"]
)
def test_durations(text):
    assert seconds(text) == 5400


@pytest.mark.parametrize(
    "text",
    [
        "2017-03-22T06:00",
        "2017-03-22 06:00:00Z",
        "2017-03-22_06:00:00",
        "2017-03-22T07:00+01:00",
        "2017032206",
        2017032206,
        "2017/3/22 6",
        "22.03.2017 06:00",
        "03/22/2017 06:00",
        "22 March 2017 06Z",
        "06Z 22 Mar 2017",
        "March 22, 2017, 6 am",
    ],
)
def test_dates(text):
    assert date_parts(text) == (2017, 3, 22, 6, 0, 0)


@pytest.mark.parametrize(
    ("old", "new", "parts"),
    [
        ("span: 3h", "span: 3h\n      span: 6h", ["line 8", "filter.span", "line 7", "Keep one"]),
        ("span: 3h", "span: 3h\n      SPAN: 6h", ["line 8", "filter.SPAN", "Keep one"]),
        ("      span", "\tspan", ["line 7", "span", "Replace it with spaces"]),
        ("span: 3h", "span: 3", ["line 7", "filter.span", "for hours, write 3h"]),
        ("span: 3h", "span: 1,5h", ["line 7", "filter.span", "1.5h"]),
        ("dt: 300s", "dt: 2,5min", ["line 1", "model.dt", "Use a point"]),
        ("span: 3h", "span: 3:00", ["line 7", "filter.span", "hours or minutes"]),
        ("span: 3h", "span: 3 months", ["line 7", "filter.span", "such as 300s"]),
        ("dt: 300s", "dt:300s", ["line 1", "dt:300s", "space after the colon"]),
        ("rows: 8", "rows: 8.5", ["line 1", "grid.rows", "integer"]),
        ("rows: 8", "rows: .nan", ["line 1", "grid.rows", "finite"]),
        ("case: adjustment", "file: c.yaml\n  time: 03/04/2017", ["line 4", "time", "year first"]),
        ("case: adjustment", "file: none.nc", ["line 3", "initial.file", "Check the name"]),
        ("case: adjustment", 'file: "C:\\Users\\x.nc"', ["line 3", "file", "single quotes"]),
        ("adjustment", "!!python/name:os.getcwd", ["line 3", "initial.case", "Remove it"]),
        ("  dolph:", "  ../dolph:", ["line 5", "../dolph", "cannot be a file name"]),
        ("  dolph:", "  /dolph:", ["line 5", "/dolph", "cannot be a file name"]),
        ("  dolph:", "  ..\\dolph:", ["line 5", "dolph", "cannot be a file name"]),
    ],
)
def test_a_fault_gets_its_file_line_key_and_remedy(cli, tmp_path, old, new, parts):
    (tmp_path / "c.yaml").write_text(SMALL.replace(old, new))
    done = cli("run", "c.yaml")
    assert done.status == 2
    assert [part for part in ["c.yaml", *parts] if part not in done.err] == [], done.err
    assert [path.name for path in tmp_path.iterdir()] == ["c.yaml"]


@pytest.mark.parametrize(
    "name",
    [
        "mes données/dolph.nc",
        "mes données\\dolph.nc",
        unicodedata.normalize("NFD", "mes données/dolph.nc"),
        "~/mes données/dolph.nc",
    ],
)
def test_paths_with_spaces_accents_and_a_tilde(tmp_path, monkeypatch, name):
    monkeypatch.setenv("HOME", str(tmp_path))
    (path := tmp_path / "l'été 1910.yaml").write_text(SMALL)
    first = dfi.run("~/l'été 1910.yaml", out="~/mes données")
    restart = f"model: {{name: shallow-water}}\ninitial:\n  file: {name}\nruns: {{again: {{}}}}"
    path.write_text(restart, encoding="utf-8")
    assert (dfi.run(path).states["again"]["h"] == first.states["dolph"]["h"]).all()


def test_a_typed_path_starts_from_the_current_folder(cli, tmp_path):
    for folder, height in (("out", 10), ("configs/out", 20)):
        cli("run", "adjustment", "--set", f"initial.height={height}", "--out", folder)
    restart = "model: {name: shallow-water}\ninitial: {file: out/long.nc}\nruns: {again: {}}"
    (tmp_path / "configs" / "c.yaml").write_text(restart)
    written, typed = (
        dfi.run("configs/c.yaml", overrides=overrides).states["again"]["h"].max() - 5500
        for overrides in ({}, {"initial.file": "out/long.nc"})
    )
    assert written / typed == pytest.approx(2, rel=0.01)


def test_an_override_changes_one_of_two_runs_that_share_a_mapping():
    run = {"filter": {"span": "3h", "stop_period": "3h"}}
    config = load("jet").document.data | {"runs": {"a": run, "b": run}, "forecast": 0}
    runs = dfi.run(config, overrides={"runs.a.filter.span": "6h"}).summary["runs"]
    assert runs["a"]["model_steps"] == 2 * runs["b"]["model_steps"]


def test_user_text_stays_text(cli, tmp_path):
    name = "_[red]$x^$ & 100%"
    text = SMALL.replace("  dolph:", f"  '{name}':") + 'description: "<b>\\e[2J[/oops]"\n'
    (tmp_path / "c.yaml").write_text(text)
    done = cli("run", "c.yaml", "--out", "out")
    assert done.status == 0  # as mathtext, the name could not be drawn
    assert name in done.out
    assert "<b>\\x1b[2J[/oops]" in done.out
    outcome = dfi.run(tmp_path / "c.yaml")
    assert "&lt;b&gt;" in outcome._repr_html_()
    assert len(outcome.plot().legends[0].texts) == 1


LAUGHS = "a0: &a0 [x, x, x, x, x, x, x, x, x]\n" + "".join(
    f"a{n}: &a{n} [{', '.join([f'*a{n - 1}'] * 9)}]\n" for n in range(1, 12)
)
BEYOND_LIMITS = [
    SMALL + "#" * 1_000_001,
    LAUGHS,
    "a: &a [*a]",
    "a: " + "[" * 5000 + "]" * 5000,
    SMALL.replace("rows: 8, columns: 8", "rows: 100000, columns: 100000"),
    "model: {name: richardson, grid: {rows: 99999, columns: 99999}}\n"
    "initial: {case: richardson-1910}\nruns: {a: {}}",
    SMALL.replace("span: 3h", "span: 20000 days"),
    SMALL.replace("span: 3h", "span: 1e300"),
    SMALL.replace("span: 3h", "ripple: 0.1").replace("period: 3h", "period: 1e15"),
    SMALL.replace("span: 3h", "span: 300h\n      kind: optimal\n      pass_period: 4h"),
    SMALL + "forecast: 100000 days",
    SMALL.replace("dt: 300s", "dt: 1e-9"),
]
UNDER_A_CAP = """
import pathlib, resource, dfi
dfi.run("small.yaml")
size = int(pathlib.Path("/proc/self/statm").read_text().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (size + 300_000_000,) * 2)
for path in sorted(pathlib.Path().glob("beyond*")):
    try:
        dfi.run(path)
    except dfi.InputError as error:
        print(error)
"""


@pytest.mark.skipif(sys.platform != "linux", reason="needs /proc and RLIMIT_AS")
def test_each_limit_refuses_under_a_memory_cap(tmp_path):
    (tmp_path / "small.yaml").write_text(SMALL)
    for number, text in enumerate(BEYOND_LIMITS):
        (tmp_path / f"beyond{number:02}.yaml").write_text(text)
    command = sys.executable, "-c", UNDER_A_CAP
    messages = subprocess.check_output(command, cwd=tmp_path, text=True, timeout=120).splitlines()
    assert len(messages) == len(BEYOND_LIMITS)
    assert [m for m in messages if "limit" not in m or not m.startswith("beyond")] == []


def test_overwrite_spares_the_users_own_config_but_not_a_written_one(cli, tmp_path):
    (path := tmp_path / "config.yaml").write_text(SMALL)
    assert "its own input" in cli("run", path, "--out", ".", "--overwrite").err
    assert path.read_text() == SMALL
    cli("run", path, "--out", "out")
    assert cli("run", "out/config.yaml", "--out", "out", "--overwrite").status == 0


def test_a_bare_span_does_not_choose_a_tiny_step_and_a_vain_removal_is_reported(cli):
    changes = "model.dt=", "runs.dolph.filter.span=2", "runs.dolf="
    done = cli("run", "jet", *(word for change in changes for word in ("--set", change)))
    assert done.status == 2
    assert "for hours, write 2h" in done.err
    assert "no runs.dolf to remove" in done.err


def test_the_chosen_step_divides_a_filters_own_short_step():
    runs = {"a": {"filter": {"dt": "20s", "span": "2min", "stop_period": "2min"}}}
    outcome = dfi.run("jet", overrides={"model.dt": None, "forecast": 0, "runs": runs})
    assert outcome.summary["runs"]["a"]["model_steps"] == 6


def test_removing_a_key_of_a_run_that_does_not_exist_makes_no_run():
    with pytest.warns(dfi.DFIWarning, match="no runs.typo.filter"):
        outcome = dfi.run("jet", overrides={"runs.typo.filter": None, "forecast": 0})
    assert "typo" not in outcome.states


@pytest.mark.filterwarnings("ignore::dfi.DFIWarning")
@pytest.mark.parametrize("padding", [b" " * 300_000 + b"x", b"x" * 300_000 + b" \xe9"])
def test_a_long_line_is_read_in_one_pass(tmp_path, padding):
    """It would take a quarter of an hour if each character went over the others."""
    (path := tmp_path / "long.yaml").write_bytes(b"description: a" + padding)
    assert len(read_yaml(path).data["description"]) > 300_000
