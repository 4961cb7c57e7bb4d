"""The layout against the exact optimum on a set of candidate poles, for villages of up to 40 dwellings."""

import tempfile
from itertools import combinations
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.spatial import ConvexHull, Delaunay
from scipy.spatial.distance import cdist

import ruralgrid
from benchmarks.layout import RULES
from benchmarks.timing import DATA, table
from benchmarks.yardsticks.exact_layout import Rules, cheapest_layout
from ruralgrid.network.routing.survey import survey_route
from ruralgrid.readers.inputs import read_inputs
from ruralgrid.runtime.arrays import Floats
from ruralgrid.site.matrix import build_site

CASES = {"comoros-hamlet": 36, "comoros-miringoni": 40, "kenya-turkana": 30, "lesotho-marakabei": 20, "lesotho-mak": 15}
"""So many dwellings of each village, nearest to its middle."""

LATTICE_POINTS = 400
SECONDS = 60
"""Of CPU, for each programme."""

HEADINGS = "Village", "Dwellings", "Other candidates", "Lattice m", "Ours", "Over the best found", "Over the bound"


def candidates(homes: Floats, lattice_m: float, drop_m: float) -> Floats:
    """A lattice, and the corners where two drops are at full stretch. No pole of an optimum is outside the hull."""
    axes = (np.arange(low, high, lattice_m) for low, high in zip(homes.min(axis=0), homes.max(axis=0)))
    lattice = np.stack(np.meshgrid(*axes), axis=-1).reshape(-1, 2)
    corners = []
    for a, b in combinations(homes, 2):
        if drop_m < (apart_m := np.hypot(*(b - a))) < 2 * drop_m:
            aside = np.array([a[1] - b[1], b[0] - a[0]]) * np.sqrt(max((drop_m - 1e-3) ** 2 / apart_m**2 - 0.25, 0))
            corners += [(a + b) / 2 + aside, (a + b) / 2 - aside]
    places = np.vstack([lattice, *corners])
    return places[Delaunay(homes).find_simplex(places) >= 0]


def laid_out(village: str, count: int) -> tuple[Floats, Floats, float]:
    """The dwellings, our poles and our capital."""
    rows = pd.read_csv(DATA / "layout-baseline" / f"{village}.csv")
    degrees = rows[["latitude", "longitude"]].to_numpy()
    nearest = cdist(degrees[[cdist(degrees, degrees).sum(axis=1).argmin()]], degrees)[0].argsort()[:count]
    with tempfile.TemporaryDirectory() as folder:
        rows.iloc[nearest].to_csv(path := Path(folder, "dwellings.csv"), index=False)
        project = ruralgrid.load_project(path, RULES)
        survey = survey_route(build_site(read_inputs(project), hydro=False), project.settings)
    return survey.site.xy, survey.layout.poles, sum(line.total for line in survey.bill)


def compared(village: str, count: int) -> tuple[object, ...]:
    """Our own poles join the candidates, which can only lower the optimum: it may mix them with the others."""
    homes, poles, ours = laid_out(village, count)
    rules = Rules()
    lattice_m = (ConvexHull(homes).volume / LATTICE_POINTS) ** 0.5
    places = candidates(homes, lattice_m, rules.drop_m)
    best, bound = cheapest_layout(homes, np.vstack([places, poles]), rules, ours, SECONDS)
    shares = f"{ours / best - 1:.2%}", f"{ours / bound - 1:.2%}"
    return village, count, len(places), f"{lattice_m:.1f}", f"{ours:,.0f}", *shares


def main() -> None:
    if not (DATA / "layout-baseline").is_dir():
        print("The villages are not beside this checkout.")
        return
    table("Ours over the exact optimum", HEADINGS, map(compared, CASES, CASES.values()))
