"""`dfi tune`"""

from argparse import Namespace

from dfi._cli.common import announcing_compilation, changes, output_folder, progress_bars
from dfi._core.errors import printable
from dfi._experiments.config.source import load
from dfi._files.atomic import check_new, check_writable, staged
from dfi._plots.style import save_figure
from dfi._studies.tune import tune


def main(arguments: Namespace) -> int:
    """Exit 1 if no setting meets the target. All that it prints is YAML."""
    source = load(arguments.config, changes(arguments))
    folder = output_folder(arguments, f"{source.name}-tune")
    check_writable(folder)
    check_new([folder / "tune.png", folder / "tuned.yaml"], arguments.overwrite)
    names = "reduction", "keep", "slow_period", "schemes", "speed"
    target = {name: getattr(arguments, name) for name in names}
    with announcing_compilation(), progress_bars() as tasks:
        tuning = tune(source, **target, progress=tasks("settings"))
    print(printable(tuning))
    with staged(folder) as scratch:
        save_figure(tuning.plot(), scratch / "tune.png")
        (scratch / "tuned.yaml").write_text(f"{tuning}\n", encoding="utf-8")
    print(printable(f"# This, and a figure of noise against cost, are in {folder}"))
    return 0 if tuning.met else 1
