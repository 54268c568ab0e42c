"""`dfi apply`"""

from argparse import Namespace

from dfi._cli.arguments import filter_options
from dfi._cli.common import progress_bars
from dfi._core.errors import InputError
from dfi._files.history.apply import apply


def main(arguments: Namespace) -> None:
    options = filter_options(arguments) | {"time": arguments.time, "overwrite": arguments.overwrite}
    keep, filter = (
        [name.strip() for given in names for name in given.split(",") if name.strip()]
        for names in (arguments.keep, arguments.filter)
    )
    for name in set(keep) & set(filter):
        raise InputError(f"{name} is given to both --keep and --filter. Choose one.")
    options["fields"] = dict.fromkeys(filter, "filter") | dict.fromkeys(keep, "keep")
    with progress_bars() as tasks:
        applied = apply(arguments.files, arguments.out, progress=tasks("filtering"), **options)
    print(applied)
