"""What each stage of the search earns: the same plans with one stage taken away, or with one that is left out."""

import tempfile
import time
from contextlib import nullcontext
from pathlib import Path
from typing import Any
from unittest.mock import patch

import numpy as np

from benchmarks import cases
from benchmarks.timing import DATA, table
from ruralgrid.network.routing.layout import lay_out
from ruralgrid.planner import design
from ruralgrid.search import explore, flights, grids, one_grid, swarm
from ruralgrid.search.finish import Grid
from ruralgrid.search.partition import SKETCH_EFFORT
from ruralgrid.search.problem import Problem
from ruralgrid.search.space import Space
from ruralgrid.site_model import SiteModel

SEEDS = (1, 2)
LOW_VOLTAGE = ["medium_voltage.enabled=false"]
"""A second search with medium voltage could make up for what the first one missed."""


def _on_best_of_three_trees(problem: Problem, effort: float = 1.0) -> Grid:
    """The most that a particle could gain by choosing among first trees: each tree gets a whole swarm."""
    site_model = problem.site_model
    problems = [problem]
    for more in (100, 200):
        settings = cases.with_seed(site_model, site_model.settings.search.seed + more).settings
        tree = lay_out(site_model.site, problem.layout.members, settings, SKETCH_EFFORT)[0]
        problems.append(Problem.of(site_model, tree))
    return one_grid.design_grid(min(problems, key=lambda one: explore.explore(Space(one)).score), effort)


def _unchanged(grid: Grid, *_: Any) -> Grid:
    return grid


def variants() -> dict[str, Any]:
    return {
        "every stage": nullcontext(),
        "no swarm: its starting points, scored once": patch.object(
            explore, "fly", lambda objective, start, *_: objective(start, 0.0)
        ),
        "one tribe": patch.object(explore.Logbook, "_make_up", lambda _, choices: np.zeros(len(choices), int)),
        "no flight, only variants of the leaders": patch.dict(flights.FLIGHTS, pso=lambda *_: None),
        "no variants, only the flight": patch.multiple(swarm, SCOUT_SHARE=0, STEP_SHARE=0, BORROW_SHARE=0),
        "moth-flame in place of the flight": patch.dict(flights.FLIGHTS, pso=flights.moth_flight),
        "no polish": patch.object(
            explore, "polish", lambda space, choice, _: (choice, float(space.problem.price(choice).score[0]))
        ),
        "no exact design of runners-up": patch.object(one_grid, "MOST_MAKE_UPS", 0),
        "no fitted tree": patch.object(one_grid, "on_a_fitted_tree", _unchanged),
        "no exact design of close places": patch.object(one_grid, "_in_close_places", _unchanged),
        "added: a choice of three first trees": patch.object(grids, "design_grid", _on_best_of_three_trees),
    }


def site_models() -> list[SiteModel]:
    """The example, and real villages with hydro on offer, where the choice is widest."""
    found = [cases.site_model_of(name, LOW_VOLTAGE) for name in cases.names() if "no hydro" not in name]
    if DATA.is_dir():
        with tempfile.TemporaryDirectory() as scratch:
            paths = cases.settlements(Path(scratch), link_m=45, least=60, most=170)[::6][:3]
            found += [cases.site_model_of(path, cases.WET + LOW_VOLTAGE) for path in paths]
    return found


def main() -> None:
    sites = [cases.with_seed(site_model, seed) for site_model in site_models() for seed in SEEDS]
    design(sites[0], explain=False)
    measured: list[tuple[np.ndarray, float]] = []

    def row(name: str, change: Any) -> tuple[str, ...]:
        with change:
            start = time.process_time()
            costs = np.array([design(site_model, explain=False).annual for site_model in sites])
        measured.append((costs, time.process_time() - start))
        dearer = costs / measured[0][0] - 1
        return name, f"{dearer.mean():+.2%}", f"{dearer.max():+.2%}", f"{measured[-1][1] / measured[0][1]:.2f}"

    title = f"Each stage taken away, over {len(sites) // len(SEEDS)} villages and {len(SEEDS)} seeds"
    table(title, ("search", "mean cost", "worst", "time"), (row(*pair) for pair in variants().items()))
