"""From the search's estimate to a grid that is exact: its network designed, its losses fed back, its bill drawn up."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ruralgrid.energy.hydro import Scheme
from ruralgrid.finance.costs import CostItem, annual_cost
from ruralgrid.model.kinds import HYDRO, KINDS
from ruralgrid.network.design import Network, design_network
from ruralgrid.network.medium.estimator import TwoLevelEstimator
from ruralgrid.network.model import Source
from ruralgrid.runtime.arrays import Floats, Ints
from ruralgrid.runtime.errors import InfeasibleError, VoltageError
from ruralgrid.search.limits import unmet
from ruralgrid.search.polish import SIZING, Move, few_steps, neighbours, polish
from ruralgrid.search.problem import INFEASIBLE, Choices, Problem
from ruralgrid.search.space import Space

MOST_ROUNDS = 5
MOST_TRACES = 24

ROUGHLY = 0.002
"""A gain that is not worth another exact design, in a grid that will not be built as it stands."""


@dataclass(frozen=True)
class Grid:
    """One finished mini-grid."""

    problem: Problem  # with this network and its losses: it prices other sizes in the same places
    searched: Problem  # with the estimate of the network: it prices other places
    choice: Choices  # one row
    sources: tuple[Source, ...]
    network: Network
    loss_kw: Floats  # in its lines and drops
    hours: pd.DataFrame
    items: tuple[CostItem, ...]
    score: float
    history: tuple[float, ...] = ()  # the search's best estimate after each iteration; NaN while none is feasible
    swarmed: "Grid | None" = None  # the grid that it was before it was sized on every year, and in stages

    @property
    def members(self) -> Ints:
        return self.problem.layout.members

    @property
    def annual(self) -> float:
        """Its yearly cost, whether or not it keeps the limits."""
        return float(annual_cost(self.items, self.problem.settings.economics))

    @property
    def scheme(self) -> Scheme | None:
        size = float(self.choice.size[0, HYDRO])
        return self.problem.site_model.resources.hydro.scheme(int(self.choice.hydro_site[0]), size) if size else None

    @property
    def rank(self) -> tuple[bool, int, int, float]:
        """The least is best: sound in its energy, then in its wiring, then on the ground, and then the cheapest."""
        network = self.network
        return self.score >= INFEASIBLE, network.wiring.overshoot, network.structures.fault_count, self.score


def finished(problem: Problem, choice: Choices) -> Grid:
    """One design, exactly as it stands."""
    site_model = problem.site_model
    sources = _sources(problem, choice)
    year = problem.lifetime.stage_years[-1]
    hours = problem.trace(choice)
    if not choice.size.any():
        raise unmet(problem, choice, hours)
    estimate = problem.estimate
    design = estimate.design_network if isinstance(estimate, TwoLevelEstimator) else design_network
    try:
        network = design(site_model.site, problem.layout, sources, site_model.demand, hours, site_model.settings, year)
    except InfeasibleError as error:
        raise VoltageError(str(error)) from error
    exact = problem.measured(choice, sources, network)
    loss_kw, hours = network.tree.run_with_losses(
        network.wiring.circuit, lambda kw: exact.losing(kw).trace(choice), year
    )
    exact = exact.losing(loss_kw)
    priced = exact.price(choice, exact.dispatcher.summed(hours))
    items = tuple(item.first() for item in priced.items)
    return Grid(exact, problem, choice, sources, network, loss_kw, hours, items, float(priced.score[0]))


def settled(grid: Grid, least_gain: float = 1e-4, moves: Sequence[Move] = SIZING) -> Grid:
    """Sizes change the losses and losses the sizes, so alternate until a round would save under `least_gain`."""
    space = Space(grid.searched)
    grids = [grid]
    while len(grids) < MOST_ROUNDS:
        last = grids[-1]
        choice, score = polish(space, last.choice, moves, last.problem)
        if score < INFEASIBLE <= last.score:
            choice = _sound_when_traced(space, last.problem, choice)
        if score > last.score * (1 - least_gain) or any(choice.same(grid.choice) for grid in grids):
            break
        try:
            grids.append(finished(space.problem, choice))
        except InfeasibleError:
            break
    return min(grids, key=lambda grid: (grid.rank[:2], grid.score))


def roughly_settled(grid: Grid) -> Grid:
    """For a grid that is only to be compared. It takes small steps, unless those leave it past a limit."""
    grid = settled(grid, ROUGHLY, [few_steps])
    return grid if grid.score < INFEASIBLE else settled(grid, ROUGHLY)


def _sound_when_traced(space: Space, problem: Problem, choice: Choices) -> Choices:
    """`choice`, or its cheapest neighbour that keeps the limits in a trace too.

    A trace has double precision and a year that ends as it began, so it can miss a limit that the totals just keep.
    """
    options = Choices.joined([choice, *(neighbours(space, choice, move, problem) for move in SIZING)])
    for row in np.unique(problem.price(options).score, return_index=True)[1][:MOST_TRACES]:
        option = options.take(row)
        if problem.price(option, problem.dispatcher.summed(problem.trace(option))).score[0] < INFEASIBLE:
            return option
    return choice


def _sources(problem: Problem, choice: Choices) -> tuple[Source, ...]:
    """The `[[sources]]`, and what is added to them.

    One with no place of its own stands on a pin in its kind's cell, or else in that cell's centre.
    """
    site = problem.site_model.site
    settings = problem.settings
    pinned = {int(site.lattice.cell_of(pin)): pin for pin in reversed(site.pins.values())}
    sources = []
    for kind, cell in zip(KINDS, choice.used_cell[0].tolist()):
        place = pinned.get(cell, site.compound_xy(cell))
        for number, given in enumerate(settings.sources):
            if given.kind == kind:
                x, y = xy = site.pins.get(f"sources.{number + 1}", place)
                its_cell = int(site.lattice.cell_of(xy))
                sources.append(
                    Source(
                        kind, given.size, float(x), float(y), its_cell, given.year, number, settings.coupling_of(given)
                    )
                )
        sources += _made_up(problem, choice, Source(kind, 0.0, float(place[0]), float(place[1]), cell))
    return tuple(sources)


def _made_up(problem: Problem, choice: Choices, blank: Source) -> list[Source]:
    """What each stage adds of a kind: its gensets, or an array for each coupling."""
    equipment = problem.equipment
    column = KINDS.index(blank.kind)
    before = problem.settings.given_size(blank.kind)
    dc_before_kw = 0.0
    sources = []
    for year, stage in zip(problem.lifetime.stage_years, problem.by_stage(choice)):
        added = replace(blank, size=round(float(stage.size[0, column]) - before, 6), year=year)
        before = float(stage.size[0, column])
        if blank.kind == "genset" and year == 1:
            count = int(equipment.added_gensets(stage.size, stage.genset_units)[0])
            sources += [replace(added, size=round(added.size / count, 6))] * count
        elif blank.kind == "pv":
            dc_kw = round(float(equipment.added_dc_kw(stage.size, stage.cell, stage.dc_share)[0]) - dc_before_kw, 6)
            dc_before_kw += dc_kw
            parts = {"dc": dc_kw, "ac": round(added.size - dc_kw, 6)}
            sources += [replace(added, size=size, coupling=coupling) for coupling, size in parts.items()]
        else:
            sources.append(added)
    return [source for source in sources if source.size > 1e-5]
