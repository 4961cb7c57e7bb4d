"""The cheapest grid for one set of dwellings: the search's best plant, and then a tree that is fitted to it."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from ruralgrid.network.medium.estimator import TwoLevelEstimator
from ruralgrid.network.model import Layout
from ruralgrid.network.routing.fitting import fitted
from ruralgrid.runtime import compiled, messages
from ruralgrid.runtime.errors import InfeasibleError
from ruralgrid.search.explore import Found, explore
from ruralgrid.search.finish import Grid, finished, roughly_settled, settled
from ruralgrid.search.limits import check_places, unmet
from ruralgrid.search.polish import other_cells, other_hydro_site
from ruralgrid.search.problem import INFEASIBLE, Choices, Problem
from ruralgrid.search.siting import centred
from ruralgrid.search.space import Space

FITTING_EFFORTS = 0.25, 0.5
"""Trees are fitted in rounds. The first knows only the conductors of a tree laid for capital; the next, its own."""

SMALL = 450
"""With so few dwellings, each round fits two trees, and the swarm's close runners-up are designed too. In a larger
grid the trees' luck evens out, and its sizes come in steps that are finer for it."""

FEW, TURNS, WORTH_A_TURN = 64, 3, 0.001
"""With few dwellings, where a pole is a large share of the cost, tree and places take turns while they gain."""

HANDFUL, HANDFUL_TURNS = 12, 6
"""With a handful, trees of quite other shapes cost nearly the same. All these turns are taken, to meet the best."""

CLOSE, MOST_MAKE_UPS, MOST_PLACES = 0.01, 2, 6
"""So many of the other make-ups and places whose estimates are within this share of the best are designed exactly."""


def design_grid(problem: Problem, effort: float = 1.0) -> Grid:
    """Or `InfeasibleError`, naming the limit that binds. With less than full `effort`, the problem's tree is kept."""
    check_places(problem)
    space = Space(problem)
    found = explore(space, effort)
    messages.progress("Designing the network")
    grid = _best_when_exact(space, found)
    thorough = len(grid.members) <= FEW and problem.settings.search.effort >= 1
    is_handful = thorough and len(grid.members) <= HANDFUL
    turns = HANDFUL_TURNS if is_handful else TURNS if thorough else 1
    for turn in range(turns if effort >= 1 else 0):
        messages.progress("Fitting the poles to the plant")
        before = grid
        grid = on_a_fitted_tree(grid, turn)
        grid = _in_close_places(grid) if thorough else grid
        if grid.score > (1 - WORTH_A_TURN) * before.score and not is_handful:
            break
    grid = settled(grid) if effort >= 1 else grid
    return replace(grid, history=tuple(score if score < INFEASIBLE else np.nan for score in found.history))


def on_a_fitted_tree(grid: Grid, turn: int = 0, stay: bool = False) -> Grid:
    """The plant on a tree that is laid for it, if that has fewer faults, such as spans over roofs, or costs less.

    The first tree's chance turns drew the plant to that tree's middle, so unless it must `stay`, one of the trees is
    laid for it at the load's.
    """
    problem = grid.searched
    site_model = grid.searched.site_model
    if problem.layout.has_standing_parts or isinstance(problem.estimate, TwoLevelEstimator):
        return grid
    runs = 2 if len(grid.members) <= SMALL * min(site_model.settings.search.effort, 1) else 1
    starts = [grid] * runs
    if runs > 1 and not stay:
        middle = Space(problem).placed(centred(problem, grid.choice.take(0), grid.network))
        with suppress(InfeasibleError):
            starts[1] = grid if middle.same(grid.choice) else finished(problem, middle)
    trials: list[Grid] = []
    for number, effort in enumerate(FITTING_EFFORTS):
        starts = _refitted(starts, effort, runs * (len(FITTING_EFFORTS) * turn + number), turn % 2 == 1 and not number)
        trials += starts
    if not trials:
        return grid
    best = min(trials, key=lambda trial: (trial.network.structures.fault_count, trial.annual))
    best = roughly_settled(replace(best, searched=Problem.of(site_model, best.problem.layout)))
    return min(grid, best, key=lambda one: one.rank)


def _refitted(starts: list[Grid], effort: float, first_attempt: int, loosely: bool) -> list[Grid]:
    """Each plant on a tree that is laid for it, where that tree can be wired."""

    def laid(run: int) -> Layout:
        site_model = starts[run].searched.site_model
        return fitted(site_model.site, starts[run].network, site_model.settings, effort, first_attempt + run, loosely)

    grids = []
    for start, tree in zip(starts, compiled.mapped(laid, range(len(starts)))):
        with suppress(InfeasibleError):
            grids.append(finished(replace(start.searched, layout=tree), start.choice))
    return grids


def _best_when_exact(space: Space, found: Found) -> Grid:
    """Of the swarm's best and its close runners-up. Others follow only while none keeps its limits."""
    grids: list[Grid] = []
    failures: list[InfeasibleError] = []
    is_small = len(space.problem.layout.members) <= SMALL
    close_count = min(int((found.behind < CLOSE).sum()), MOST_MAKE_UPS if is_small else 0)
    for rank, choice in enumerate([found.best, *map(found.runners_up.take, range(len(found.runners_up)))]):
        has_sound = any(grid.score < INFEASIBLE and grid.network.wiring.holds for grid in grids)
        if has_sound and rank > close_count:
            break
        try:
            grids.append(roughly_settled(finished(space.problem, choice)))
        except InfeasibleError as error:
            failures.append(error)
    if not grids:
        raise failures[0]
    nearest = min(grids, key=lambda grid: (grid.rank[:2], grid.score))
    if nearest.score < INFEASIBLE:
        return nearest
    raise unmet(nearest.problem, nearest.choice, nearest.hours)


def _in_close_places(grid: Grid) -> Grid:
    """The estimate cannot part places whose costs are within its error, so the likeliest are designed exactly."""
    problem = grid.searched
    space = Space(grid.searched)
    best = grid
    options = Choices.joined([other_cells(space, grid.choice), other_hydro_site(space, grid.choice)])
    scores = problem.price(options).score
    order = np.argsort(scores, kind="stable")
    # Neighbouring cells share their faults, so each pole's best stands for the rest.
    joins = np.column_stack(
        [problem.estimate.spurs.pole[options.used_cell], options.used_cell == options.main[:, None]]
    )
    rows = order[np.sort(np.unique(joins[order], axis=0, return_index=True)[1])]
    close = [row for row in rows if scores[row] < min((1 + CLOSE) * scores.min(), INFEASIBLE)]
    for choice in [choice for choice in map(options.take, close) if not choice.same(grid.choice)][:MOST_PLACES]:
        with suppress(InfeasibleError):
            best = min(best, finished(problem, choice), key=lambda grid: (grid.network.wiring.overshoot, grid.annual))
    return grid if best is grid else min(grid, roughly_settled(best), key=lambda grid: (grid.rank[:2], grid.score))
