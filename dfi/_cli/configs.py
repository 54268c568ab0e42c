"""`dfi configs`"""

from argparse import Namespace

from dfi._core.errors import choose
from dfi._core.tables import text_table
from dfi._experiments.config.source import bundled
from dfi._files.yaml import read_yaml


def main(arguments: Namespace) -> None:
    configs = bundled()
    if arguments.name:
        print(configs[choose("config", arguments.name, configs)].read_text("utf-8"), end="")
        return
    rows = [(name, read_yaml(path).data["description"]) for name, path in configs.items()]
    print(text_table("Run one with `dfi run NAME`, or print it with `dfi configs NAME`:", rows))
