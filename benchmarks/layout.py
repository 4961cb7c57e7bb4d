"""The layout against Offgridplanner's on six villages, and how its time grows with the dwellings."""

import tempfile
import time
import tracemalloc
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import ruralgrid
from benchmarks.timing import DATA, table

RULES = [
    f"network.{rule}"
    for rule in (
        "max_span_m=50",
        "max_drop_m=20",
        "max_drops_per_pole=5",
        "pole_price=800",
        "line_price_m=10",
        "drop_price_m=4",
        "pole_clearance_m=0",
        "standalone=false",
    )
]
"""Offgridplanner's own rules and prices."""

SEEDS = 5


def laid_out(path: Path, overrides: list[str]) -> tuple[dict[str, Any], float]:
    """The network's figures, and the CPU seconds from reading the input to the saved folder."""
    with tempfile.TemporaryDirectory() as folder:
        start = time.process_time()
        result = ruralgrid.layout(ruralgrid.load_project(path, overrides))
        result.save(folder)
        return result.summary["network"], time.process_time() - start


def against_offgridplanner() -> None:
    folder, rows, shares = DATA / "layout-baseline", [], []
    laid_out(folder / "comoros-hamlet.csv", RULES)  # imports and compiles
    for theirs in pd.read_csv(folder / "offgridplanner.csv").to_dict("records"):
        path = folder / f"{theirs['village']}.csv"
        runs = [laid_out(path, [*RULES, f"search.seed={seed + 1}"]) for seed in range(SEEDS)]
        ours, cpu_s = runs[0][0], float(np.median([cpu_s for _, cpu_s in runs]))
        shares.append([network["capital"] / theirs["capital"] for network, _ in runs])
        rows.append(
            (
                *(theirs["village"], theirs["dwellings"], f"{ours['poles']} / {theirs['poles']}"),
                *(f"{ours['capital']:,.0f} / {theirs['capital']:,}", f"{shares[-1][0]:.3f}", f"{max(shares[-1]):.3f}"),
                *(f"{cpu_s:.2f}", f"{cpu_s / theirs['cpu_s']:.3f}" if theirs["cpu_s"] > 0 else ""),
            )
        )
    means = np.exp(np.log(shares).mean(axis=0))
    rows.append(("geometric mean", "", "", "", f"{means[0]:.3f}", f"{means.max():.3f}", "", ""))
    headings = "Village", "Dwellings", "Poles", "Capital", "Share", f"Worst of {SEEDS} seeds", "CPU s", "CPU share"
    table("Ours / Offgridplanner's", headings, rows)


def growth() -> None:
    """Synthetic dwellings, spread evenly at ten to the hectare. A lesser effort keeps the largest short."""
    rows, before_s = [], np.nan
    with tempfile.TemporaryDirectory() as folder:
        for count in (100, 1_000, 10_000):
            path, side = Path(folder, "dwellings.csv"), (count * 1000) ** 0.5 / 111_000
            places = np.random.default_rng(0).uniform(0, side, (count, 2)) + np.array([1, 30])
            pd.DataFrame(places, columns=["latitude", "longitude"]).to_csv(path, index=False)
            cpu_s = laid_out(path, ["search.effort=0.4"])[1]
            tracemalloc.start()
            laid_out(path, ["search.effort=0.01"])  # the effort changes no array's size
            peak_mb = tracemalloc.get_traced_memory()[1] / 1e6
            tracemalloc.stop()
            rows.append((f"{count:,}", f"{cpu_s:.2f}", f"{cpu_s / before_s:.1f}" if rows else "", f"{peak_mb:.0f}"))
            before_s = cpu_s
    table("Growth", ("Dwellings", "CPU s", "Times the row above", "Peak MB allocated"), rows)


def main() -> None:
    if (DATA / "layout-baseline").is_dir():
        against_offgridplanner()
    else:
        print("The six villages are not beside this checkout.")
    growth()
