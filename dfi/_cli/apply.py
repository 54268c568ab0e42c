"""`dfi apply`"""

from argparse import Namespace

from dfi._cli.arguments import filter_options
from dfi._cli.common import progress_bars
from dfi._files.history.apply import apply


def main(arguments: Namespace) -> None:
    options = filter_options(arguments) | {"time": arguments.time, "overwrite": arguments.overwrite}
    with progress_bars() as tasks:
        applied = apply(arguments.files, arguments.out, progress=tasks("filtering"), **options)
    print(applied)
