"""Designs judged over many years, and the cheapest that keeps its limits in enough of them."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ruralgrid.energy.dispatch import Dispatcher, Totals
from ruralgrid.finance.costs import installed_factor
from ruralgrid.model.kinds import HYDRO
from ruralgrid.runtime.arrays import Floats
from ruralgrid.runtime.errors import InfeasibleError
from ruralgrid.search.explore import Logbook
from ruralgrid.search.finish import Grid
from ruralgrid.search.lifetime import Service
from ruralgrid.search.polish import few_steps, polish
from ruralgrid.search.problem import INFEASIBLE, Choices, Priced, Problem
from ruralgrid.search.space import Space
from ruralgrid.search.swarm import fly
from ruralgrid.studies.uncertainty.sampling import Sample

PARTICLES = 64
ITERATIONS = 30
RASTER_CIVIL_SHARE = 0.5
"""A raster's site has its works in the price a kW. They are taken to be this share of it."""


@dataclass(frozen=True)
class Outcomes:
    """A row for each year and a column for each design."""

    annual: Floats
    unserved_kwh: Floats
    demand_kwh: Floats
    breach: Floats  # how far the limits on unserved energy and self-sufficiency are missed, as a share of the demand


def judged(
    problem: Problem, choices: Choices, years: Iterable[tuple[Dispatcher, Floats]], roughly: bool = False
) -> Outcomes:
    """Each year comes with its prices of fuel and civil works, as multiples of the project's.

    It is run through the project's life, `roughly` or not. Its unserved energy is that of the hardest project year.
    """
    designs = problem.stage_designs(choices, problem.network_cost(choices))
    rows = []
    for dispatcher, factors in years:
        service = problem.lifetime.run(dispatcher, designs, roughly=roughly)
        rows.append((service, dispatcher.year.demand_kw.sum(dtype=float), *factors))
    service = Service.joined([row[0] for row in rows])
    totals = service.worst
    demand_kwh, fuel, civil = (np.repeat([row[n] for row in rows], len(choices)) for n in (1, 2, 3))
    every = choices.take(np.tile(np.arange(len(choices)), len(rows)))
    annual = problem.priced(every, service, problem.network_cost(every)).annual
    annual = annual + (fuel - 1) * service.levelised.fuel_l * problem.settings.economics.fuel_price
    annual += (civil - 1) * np.tile(_civil_annual(problem, choices), len(rows))
    breach = np.sum(problem.energy_breaches(totals, demand_kwh), axis=0)
    return Outcomes(*(values.reshape(len(rows), -1) for values in (annual, totals.unserved_kwh, demand_kwh, breach)))


def _civil_annual(problem: Problem, choices: Choices) -> Floats:
    hydro = problem.settings.hydro
    capital = problem.hydro_works(choices)
    if problem.site_model.resources.hydro.works is None:
        capital = RASTER_CIVIL_SHARE * choices.size[:, HYDRO] * hydro.price
    terms = problem.settings.economics
    return capital * installed_factor(hydro.life_years, terms, hydro.upkeep_share, hydro.replacement_share)


def running(problem: Problem, samples: Iterable[Sample]) -> Iterable[tuple[Dispatcher, Floats]]:
    return (
        (replace(problem.dispatcher, year=sample.year), np.array([sample.fuel_factor, sample.civil_factor]))
        for sample in samples
    )


@dataclass(frozen=True)
class AcrossYears(Problem):
    """A design costs its mean over the years, and is feasible if it keeps its limits in `needed` of them."""

    samples: tuple[Sample, ...] = ()
    needed: int = 0

    def price(self, choices: Choices, totals: Totals | None = None) -> Priced:
        outcomes = judged(self, choices, self._years, roughly=True)
        breach = np.sort(outcomes.breach, axis=0)[self.needed - 1] + self.ground_breach(choices)
        return Priced([], outcomes.annual.mean(axis=0), breach[:, None])

    @cached_property
    def _years(self) -> list[tuple[Dispatcher, Floats]]:
        return list(running(self, self.samples))


def on_mean_years(grid: Grid) -> Grid:
    """With its stages, but priced on a few years that stand for all, since each sampled year is run through them."""
    if not grid.problem.schedule:
        return grid
    problem = replace(grid.problem, schedule=replace(grid.problem.schedule, every_year=False))
    return replace(grid, problem=problem, score=float(problem.price(grid.choice).annual[0]))


def resizing(grid: Grid) -> tuple[Problem, Choices]:
    """A grid's problem of sizes alone, and its design. A source that it lacks would stand at or near the main plant."""
    start = grid.choice.take(0)
    start.cell[:] = np.where(
        start.size > 0, start.cell, Space(grid.searched).placed(replace(start, cell=start.used_cell)).cell
    )
    site_model = grid.problem.site_model
    ground = site_model.ground if site_model.ground.plots else site_model.ground.with_room()
    return replace(grid.problem, site_model=replace(site_model, ground=ground, closed_hydro=grid.scheme is None)), start


def best_sizes(problem: Problem, start: Choices, particles: int, iterations: int) -> tuple[Choices, float]:
    search = problem.settings.search
    space = Space(problem, places=start)
    rng = np.random.default_rng(search.seed)
    found = start
    if space.axes:
        logbook = Logbook(space)
        fly(logbook, space.start(particles, rng, start), iterations, search.method, rng)
        found = Choices.joined([start, logbook.ranked(1)[0]])
    return polish(space, found.take(problem.price(found).score.argmin()), [few_steps])


def robust_design(grid: Grid, samples: tuple[Sample, ...], probability: float) -> Choices:
    """It must hold in one standard error more of its years than was asked, since it is fitted to them."""
    problem, start = resizing(grid)
    count = len(samples)
    needed = min(int(np.ceil(count * probability + np.sqrt(count * probability * (1 - probability)))), count)
    # The sizes on offer must reach the high demands that the design is to meet.
    high = np.quantile([sample.demand_factor for sample in samples], probability)
    wider = problem.dispatcher.on(demand_kw=problem.dispatcher.year.demand_kw * high)
    across = AcrossYears(
        problem.site_model,
        problem.layout,
        problem.estimate,
        wider,
        problem.network,
        schedule=problem.schedule,
        samples=samples,
        needed=needed,
    )
    choice, score = best_sizes(across, start, PARTICLES, max(round(ITERATIONS * problem.settings.search.effort), 4))
    if score >= INFEASIBLE:
        reached = (judged(problem, choice, running(problem, samples)).breach == 0).mean()
        limits = "economics.max_unserved_share"
        if problem.settings.grid.min_self_sufficiency:
            limits += " and grid.min_self_sufficiency"
        raise InfeasibleError(
            f"No design keeps {limits} with uncertainty.probability = {probability:g}: the nearest does in "
            f"{reached:.0%} of the years. Lower the probability, ease the limit, enable another source, or free a "
            "fixed size."
        )
    return choice
