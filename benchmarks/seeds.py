"""How far five seeds of a whole plan differ, on twenty settlements of Anjouan that the search was not tuned on."""

import tempfile
from pathlib import Path

import numpy as np

from benchmarks import cases
from benchmarks.timing import DATA, table
from ruralgrid.planner import design

SEEDS = range(1, 6)


def main() -> None:
    if not DATA.is_dir():
        print("\nThe seeds benchmark needs the real data sets beside this checkout.")
        return
    spreads = []

    def row(path: Path) -> tuple[object, ...]:
        site_model = cases.site_model_of(path, cases.WET)
        plans = [design(cases.with_seed(site_model, seed), explain=False) for seed in SEEDS]
        costs = [plan.annual for plan in plans]
        spreads.append(max(costs) / min(costs) - 1)
        kinds = dict.fromkeys(source.kind for grid in plans[0].grids for source in grid.sources)
        return (
            len(site_model.site.xy),
            ", ".join(kinds),
            " ".join(f"{cost:.0f}" for cost in costs),
            f"{spreads[-1]:.2%}",
        )

    with tempfile.TemporaryDirectory() as scratch:
        headings = ("dwellings", "sources", "annual costs", "worst over best")
        table("Five seeds, with all dwellings connected", headings, map(row, cases.settlements(Path(scratch))))
    within = sum(spread <= 0.005 for spread in spreads)
    print(f"\nMedian {np.median(spreads):.2%}, worst {max(spreads):.2%}; {within} of {len(spreads)} within 0.5%.")
