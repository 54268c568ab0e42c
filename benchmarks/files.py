"""Reading files: `dfi apply` against NCO's `ncra -w`, and GRIB against ecCodes."""

import tempfile
from itertools import product
from pathlib import Path
from timeit import timeit
from typing import Any

import commands
import eccodes
import netCDF4
import numpy as np

import dfi

FILES, VALUES = 37, 12_500_000


def write(folder: Path, variables: int, format: str) -> list[str]:
    shape = VALUES // variables // 62_500, 250, 250
    mean, wave = np.random.default_rng(0).normal(size=(2, *shape)).astype("f4")
    for n in range(FILES):
        with netCDF4.Dataset(folder / f"h{n:02}.nc", "w", format=format) as file:
            for name, length in zip(("time", "z", "y", "x"), (None, *shape), strict=True):
                file.createDimension(name, length)
            file.createVariable("time", "f8", "time")[:] = [300.0 * n]
            file["time"].units = "seconds since 2020-01-01"
            for k in range(variables):
                file.createVariable(f"v{k}", "f4", tuple(file.dimensions)).units = "K"
            for k in range(variables):
                file[f"v{k}"][0] = 280 + mean + wave * np.float32(np.cos(n + k))
    return sorted(map(str, folder.iterdir()))


def against_ncra(variables: int, format: str, rounds: int) -> Any:
    """Its time over ours on 37 files of 50 MB, once the results are seen to agree."""
    weights = ",".join(map(str, dfi.dolph(300, span="3h", stop_period="3h").weights))
    with tempfile.TemporaryDirectory() as folder:
        files, ours, theirs = write(Path(folder), variables, format), f"{folder}/a", f"{folder}/b"
        apply = *commands.DFI, "apply", *files, "--stop-period", "3h", "--out", ours, "--overwrite"
        ncra = "ncra", "-O", "-w", weights, *files, theirs
        times = commands.race({"dfi apply": apply, "ncra -w": ncra}, rounds)
        with netCDF4.Dataset(ours) as a, netCDF4.Dataset(theirs) as b:
            np.testing.assert_allclose(a["v1"][:], b["v1"][:], rtol=1e-6)
    return times["ncra -w"] / times["dfi apply"]


def write_grib(path: Path) -> None:
    """700 messages on a global grid of 2.5°: 20 fields at 35 levels, of an atmosphere at rest."""
    names = "gh u v t r q w vo d absv o3mr clwmr icmr rwmr snmr grle pv pt ciwc cc"
    message = eccodes.codes_grib_new_from_samples("regular_ll_pl_grib2")
    grid = "Ni=144,Nj=73,iDirectionIncrement=2500000,jDirectionIncrement=2500000,centre=7"
    ends = "latitudeOfFirstGridPoint=90000000,latitudeOfLastGridPoint=-90000000"
    eccodes.codes_set_key_vals(message, f"{grid},{ends},longitudeOfLastGridPoint=357500000")
    noise = np.random.default_rng(0).normal(size=144 * 73)
    with path.open("wb") as file:
        for level, name in product(range(150, 1001, 25), names.split()):
            eccodes.codes_set_key_vals(message, f"shortName={name},level={level}")
            mean = {"gh": 7500 * np.log(1013 / level), "t": 250}.get(name, 0)
            eccodes.codes_set_values(message, mean + noise)
            eccodes.codes_write(message, file)


def against_eccodes(path: Path, rounds: int) -> Any:
    """Opening one level and area, over one pass that reads each message's name and level."""

    def one_pass() -> None:
        with path.open("rb") as file:
            while message := eccodes.codes_grib_new_from_file(file):
                for key in "shortName", "typeOfLevel", "level":
                    eccodes.codes_get(message, key)
                eccodes.codes_release(message)

    def ours() -> None:
        dfi.open_analysis(path, levels=500, lat=(30, 70), lon=(-40, 40))

    times = np.array(
        [[timeit(job, number=1) for job in (ours, one_pass)] for _ in range(rounds + 1)]
    )
    return times[1:, 0] / times[1:, 1]
