"""`dfi design`"""

import json
import math
from argparse import Namespace

from dfi._cli.arguments import filter_options
from dfi._core.durations import show, show_roughly
from dfi._core.errors import InputError
from dfi._core.tables import text_table
from dfi._files.atomic import check_new, check_writable, staged_file
from dfi._files.stored import FORMAT
from dfi._filters.dolph import minimum_span
from dfi._filters.filter import telling_periods
from dfi._filters.kinds import design

_PICTURES = (".png", ".svg", ".pdf", ".jpg", ".jpeg")


def main(arguments: Namespace) -> None:
    options = filter_options(arguments)
    filter = design(arguments.kind, dt=arguments.dt, **options)
    scales = []
    if speed := getattr(arguments, "speed", None):
        from dfi._schemes.scales import check_speed, octaves  # Numba is slow to import

        check_speed(speed)
        scales = list(octaves(filter, speed))
    if path := arguments.plot:
        from dfi._plots.style import save_figure  # Matplotlib is slow to import

        if path.suffix.lower() not in _PICTURES:
            raise InputError(f"Cannot draw to {path}. End its name in {', '.join(_PICTURES)}.")
        check_writable(path.parent)
        check_new([path], arguments.overwrite)
        with staged_file(path) as scratch:
            save_figure(filter.plot(), scratch)
    if arguments.json:
        names = "dt span delay steps ripple attenuation stop_period cutoff_period pass_period"
        facts = {name: getattr(filter, name) for name in names.split()}
        report = {
            "format": FORMAT,
            "kind": arguments.kind,
            **{name: value if math.isfinite(value) else None for name, value in facts.items()},
            "response": {show(p): filter.response(p) for p in telling_periods(filter)},
            "weights": filter.weights.tolist(),
        }
        if scales:
            report["scales"] = [{"under": m, "weights": f.weights.tolist()} for m, f in scales]
        print(json.dumps(report, indent=2))
        return
    print(filter)
    if scales:
        rows = [(f"under {m / 1000:.4g} km", show_roughly(f.cutoff_period)) for m, f in scales]
        print(text_table(f"Cutoff periods by wavelength, for {speed:g} m/s", rows))
    if "span" not in options:
        exact, limit = (show_roughly(minimum_span(**options, dt=dt)) for dt in (filter.dt, None))
        print(f"The minimum span is {exact} ({limit} by equation 6).")
