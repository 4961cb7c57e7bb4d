"""The best plan without each kind of generator, and with more land than is on offer."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ruralgrid.model.kinds import PV
from ruralgrid.runtime.language import phrase
from ruralgrid.search.explore import QUICK, explore
from ruralgrid.search.finish import Grid, finished, roughly_settled
from ruralgrid.search.limits import check_places, unmet
from ruralgrid.search.polish import SIZING, other_cells, same_turbine_elsewhere
from ruralgrid.search.problem import INFEASIBLE, Choices, Problem
from ruralgrid.search.space import Space

WITHOUT = {
    "hydro": phrase("Without hydro"),
    "wind": phrase("Without wind"),
    "pv": phrase("Without solar"),
    "genset": phrase("Without diesel"),
}
LARGER_PLOT = phrase("With a larger plot")

MOVES = (*SIZING, same_turbine_elsewhere, other_cells)

NEARLY_FULL = 0.8
"""A plot may be what limits an array that takes this share of its room."""


def quickly_designed(problem: Problem, like: Choices | None, effort: float = QUICK) -> Grid:
    """On the problem's own tree, with a short search; or `InfeasibleError`."""
    check_places(problem)
    choice = explore(Space(problem), effort, MOVES, like).best
    return feasible(roughly_settled(finished(problem, choice)))


def feasible(grid: Grid) -> Grid:
    if grid.score >= INFEASIBLE:
        raise unmet(grid.problem, grid.choice, grid.hours)
    return grid


def kinds_of(grids: Sequence[Grid]) -> set[str]:
    return {source.kind for grid in grids for source in grid.sources}


def without(grid: Grid, kind: str) -> Grid:
    """The best plant with none of a kind, even if the user gave or sized one. All other settings hold."""
    if kind not in kinds_of([grid]):
        return grid
    problem = grid.searched
    settings = problem.settings
    site = problem.site_model.site
    kept = {number: one for number, one in enumerate(settings.sources, 1) if one.kind != kind}
    # A given source's pin goes by its place in the list.
    pins = {name: pin for name, pin in site.pins.items() if name != kind and not name.startswith("sources.")}
    pins |= {f"sources.{new}": site.pins[f"sources.{old}"] for new, old in enumerate(kept, 1) if kept[old].at}
    switched_off = settings.source(kind).model_copy(update={"enabled": False, "size": None})
    problem = replace(problem, site_model=replace(problem.site_model, site=replace(site, pins=pins)))
    problem = problem.under(settings.model_copy(update={kind: switched_off, "sources": tuple(kept.values())}))
    # What hydro saves decides on a survey, so that search is the more careful.
    return quickly_designed(problem, grid.choice, 3 * QUICK if kind == "hydro" else QUICK)


def is_cramped(grid: Grid) -> bool:
    """Whether its array nearly fills a plot, or it has none and no plot holds a day's worth."""
    problem = grid.searched
    ground = problem.site_model.ground
    pv = problem.settings.pv
    if not (ground.plots and pv.enabled and pv.size is None and problem.allowed[PV].any()):
        return False
    if size_kw := grid.choice.size[0, PV]:
        return bool(size_kw + pv.step > NEARLY_FULL * ground.max_pv_kw[grid.choice.cell[0, PV]])
    balancing_kw = problem.demand_kwh / max(np.sum(problem.dispatcher.year.pv_kw_per_kw), 1.0)
    return bool(ground.max_pv_kw[problem.allowed[PV]].max() < balancing_kw)


def with_larger_plot(grid: Grid) -> Grid:
    """The best plant in the same plots, were they as large as it liked. It is `grid` if that would change nothing."""
    if not is_cramped(grid):
        return grid
    site_model = grid.searched.site_model
    roomy = quickly_designed(
        replace(grid.searched, site_model=replace(site_model, ground=site_model.ground.with_room())), grid.choice
    )
    overflows = grid.searched.ground_breach(roomy.choice)[0] > 0
    return roomy if overflows and roomy.score < grid.score else grid
