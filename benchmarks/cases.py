"""The sites that the search's benchmarks run on."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

import ruralgrid
from benchmarks.timing import DATA
from ruralgrid.model.kinds import BATTERY, GENSET, HYDRO, KINDS, PV
from ruralgrid.planner import PlannedSite, design
from ruralgrid.readers.inputs import read_inputs
from ruralgrid.search.finish import Grid
from ruralgrid.search.problem import Choices, Problem
from ruralgrid.search.space import Space
from ruralgrid.site_model import SiteModel, build_site_model

WET = ["network.standalone=false"]
DRY = ["network.standalone=false", "hydro.enabled=false"]
CASES = {
    "Cimitarra": ("cimitarra", []),
    "Cimitarra, no hydro": ("cimitarra", ["hydro.enabled=false"]),
    "Hamlet": ("comoros-hamlet", WET),
    "Hamlet, no hydro": ("comoros-hamlet", DRY),
    "Miringoni": ("comoros-miringoni", WET),
    "Miringoni, no hydro": ("comoros-miringoni", DRY),
}


def names() -> list[str]:
    """The real villages are left out where their data is absent."""
    return [name for name, (site, _) in CASES.items() if site == "cimitarra" or DATA.is_dir()]


def site_model_of(case: str | Path, sets: Iterable[str] = ()) -> SiteModel:
    """Of one of `CASES`, or of a project file."""
    path, own = case, []
    if isinstance(case, str):
        site, own = CASES[case]
        path = ruralgrid.example_path(site) if site == "cimitarra" else DATA / "sites" / site / "project.toml"
    return build_site_model(read_inputs(ruralgrid.load_project(path, [*own, *sets])))


def planned(name: str, sets: Iterable[str] = (), explain: bool = False) -> PlannedSite:
    return design(site_model_of(name, sets), explain)


def settlements(folder: Path, link_m: float = 150, least: int = 20, most: int = 500) -> list[Path]:
    """A project file for each of Anjouan's separate settlements of such a size, the smallest first."""
    island = DATA / "sites" / "comoros-anjouan-district"
    buildings = pd.read_csv(island / "buildings.csv")
    links = KDTree(buildings[["lon", "lat"]] * [108_700, 110_600]).query_pairs(link_m, output_type="ndarray")
    group = connected_components(coo_array((np.ones(len(links)), links.T), (len(buildings),) * 2), directed=False)[1]
    counts = np.bincount(group)
    layers = {"elevation": "dem.tif", "roads": "roads.geojson", "rivers": "rivers.geojson"}
    common = "".join(f"{key} = '{island / name}'\n" for key, name in layers.items()) + "[river]\nrunoff_l_s_km2 = 20\n"
    paths = []
    for number in np.argsort(counts, kind="stable"):
        if least <= counts[number] <= most:
            buildings[group == number].to_csv(folder / f"{number}.csv", index=False)
            paths.append(folder / f"{number}.toml")
            paths[-1].write_text(f"format = 1\n[site]\ndwellings = '{number}.csv'\n{common}")
    return paths


def with_seed(site_model: SiteModel, seed: int) -> SiteModel:
    settings = site_model.settings
    search = settings.search.model_copy(update={"seed": seed})
    return replace(site_model, settings=settings.model_copy(update={"search": search}))


def small_problem(grid: Grid, on_sale: dict[str, Sequence[float]], places: int, seed: int = 0) -> Problem:
    """A grid's problem cut down to a few sizes, a few cells and three hydro sites, so that it can be enumerated."""
    problem, rng = replace(grid.searched), np.random.default_rng(seed)
    whole = grid.searched
    cells = np.flatnonzero(
        np.all([whole.allowed[c] for c in (PV, GENSET, BATTERY)], axis=0) & (whole.estimate.spurs.length_m < 90)
    )
    few = np.isin(np.arange(len(whole.allowed[PV])), rng.choice(cells, places, replace=False))
    falls = np.zeros_like(few)
    if len(whole.hydro_sites):
        ranked = Space(whole).ranked_hydro
        falls[whole.site_model.resources.hydro.cell[ranked[[0, len(ranked) // 2, -1]]]] = True
    vars(problem)["allowed"] = tuple(falls if kind == "hydro" else few for kind in KINDS)
    vars(problem)["available_sizes"] = tuple(np.array(on_sale.get(kind, [0]), float) for kind in KINDS)
    return problem


def enumerated(problem: Problem) -> tuple[float, int]:
    """The best score among every design of a small problem, and how many designs there are."""
    space, cells = Space(problem), np.flatnonzero(problem.allowed[PV])
    sites = problem.hydro_sites if problem.available_sizes[HYDRO][-1] else np.zeros(1, int)
    axes = [*problem.available_sizes, cells, cells, cells, sites, space.strategies, space.reserves]
    axes.append(problem.equipment.dc_shares)
    shape, best = [len(axis) for axis in axes], np.inf
    count = int(np.prod(shape))
    for start in range(0, count, 20_000):
        picks = np.unravel_index(np.arange(start, min(start + 20_000, count)), shape)
        *sizes, pv, genset, battery, site, strategy, reserve, dc_share = (axis[pick] for axis, pick in zip(axes, picks))
        cell = np.repeat(battery[:, None], len(KINDS), axis=1)
        cell[:, PV], cell[:, GENSET] = pv, genset
        choices = space.placed(
            problem.coupled(
                Choices(np.stack(sizes, axis=1), cell, site, strategy, reserve, dc_share, np.ones_like(strategy))
            )
        )
        best = min(best, float(problem.price(choices).score.min()))
    return best, count
