"""Whole commands, against the time that it takes to import the libraries."""

import tempfile
import time
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks.timing import DATA, import_baseline_s, in_baselines, run_python, table


def measured(*arguments: object, env: dict[str, str] | None = None) -> tuple[float, float]:
    """Seconds and peak MB of one `plan`."""
    start = time.perf_counter()
    memory = run_python("-m", "ruralgrid", "plan", *arguments, env=env)
    return time.perf_counter() - start, memory


def made_up_village(path: Path, count: int) -> Path:
    """Dwellings scattered at the same density, whatever their number."""
    side_deg = np.sqrt(count) * 25 / 111_000
    places = np.random.default_rng(0).uniform(0, side_deg, (count, 2)) + np.array([-12.0, 30.0])
    np.savetxt(path, places, "%.7f", ",", header="latitude,longitude", comments="")
    return path


def main() -> None:
    rows = [("`ruralgrid --help`", f"{in_baselines(lambda: run_python('-m', 'ruralgrid', '--help')):.2f}", "")]
    sites = [
        ("Miringoni, 206 dwellings", "comoros-miringoni/project.toml"),
        ("Chandra, 1,229 dwellings", "comoros-chandra/project.toml"),
        ("Ogun, 1,986 buildings", "nigeria-ogun/open_buildings_v3.csv"),
    ]
    works = [(name, (DATA / "sites" / site,)) for name, site in sites if DATA.is_dir()]
    works = works or [("the example", ("--example", "cimitarra"))]
    with tempfile.TemporaryDirectory() as scratch:
        peaks: list[float] = []

        def planning(arguments: tuple[object, ...], cold: bool) -> None:
            env = {"NUMBA_CACHE_DIR": tempfile.mkdtemp(dir=scratch)} if cold else None
            peaks.append(measured(*arguments, env=env)[1])

        for name, arguments in works:  # the best of two, since the first may compile
            ratio = in_baselines(partial(planning, arguments, False), 2)
            rows.append((f"`plan`: {name}", f"{ratio:.1f}", f"{peaks[-1]:.0f}"))
        first = in_baselines(partial(planning, works[0][1], True), 1)
        rows.append((f"first run, compiling: {works[0][0]}", f"{first:.1f}", f"{peaks[-1]:.0f}"))
        title = f"Whole commands (the import baseline is {import_baseline_s():.2f} s)"
        table(title, ("work", "times the baseline", "peak MB"), rows)

        small, large = (made_up_village(Path(scratch) / f"{count}.csv", count) for count in (200, 2000))
        pairs = {
            "dwellings, 200 to 2,000": ((small,), (large,)),
            "cells, 10 m to 3.16 m": ((*works[0][1],), (*works[0][1], "--set", "site.cell_m=3.16")),
        }
        grown = [
            (name, *np.divide(measured(*after), measured(*before)).round(1)) for name, (before, after) in pairs.items()
        ]
    table("Ten times the work", ("of", "times the time", "times the memory"), grown)
