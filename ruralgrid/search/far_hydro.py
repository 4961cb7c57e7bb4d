"""Whether a distant fall would pay for a medium-voltage line, judged without routing one.

Each fall's power is taken to arrive at the grid's plant, and its line and transformers are added to its works. A bound
rules most falls out. A short search sizes the plant for the rest.
"""

from dataclasses import dataclass, replace

import numpy as np

from ruralgrid.energy.hydro import HydroSites
from ruralgrid.finance.costs import annual_cost, installed_factor, overheads
from ruralgrid.model.kinds import HYDRO, KINDS
from ruralgrid.network.medium.design import TwoLevelTree
from ruralgrid.network.medium.estimator import zone_prices
from ruralgrid.network.medium.zone_prices import ZonePrices
from ruralgrid.runtime import messages
from ruralgrid.runtime.arrays import HOURS, Flags, Floats, Ints
from ruralgrid.search.explore import QUICK, explore
from ruralgrid.search.finish import Grid
from ruralgrid.search.space import Space
from ruralgrid.site.sampling import distance_to, outline

DOUBT = 1.01
"""A fall is designed in full where its quick price is under this times the grid's."""


@dataclass(frozen=True, kw_only=True)
class LinkedSites(HydroSites):
    """Sites whose works include a line to the plant, at the capital that would cost as much a year."""

    line_annual: Floats
    compound_annual: float
    transformers: int
    prices: ZonePrices
    worth: float  # the yearly cost of a unit of the works' capital

    def works_price(self, index: Ints, size_kw: Floats) -> Floats:
        # The powerhouse has a compound of its own, or else holds the whole plant and passes on the whole load.
        alone = self.compound_annual + self.transformers * self.prices.transformer_annual(size_kw)
        with_plant = self.transformers * self.prices.transformer_annual(np.maximum(size_kw, self.prices.peak_kw))
        link_annual = self.line_annual[index] + np.minimum(alone, with_plant)
        return super().works_price(index, size_kw) + link_annual / self.worth


def paying_fall(grid: Grid, falls: HydroSites, xy: Floats, on_offer: Flags) -> int | None:
    """The best of the `falls` on offer, if with it the grid would cost less than it does. `xy` has their places."""
    if not on_offer.any():
        return None
    problem = grid.searched
    linked = _linked(grid, falls, xy)
    hopeful = on_offer & _is_within_bound(grid, linked)
    if not hopeful.any():
        return None
    resources = replace(problem.site_model.resources, hydro=linked)
    site_model = replace(problem.site_model, resources=resources, closed_hydro=~hopeful)
    trial = replace(problem, site_model=site_model, dispatcher=problem.dispatcher.on(flow=falls.flow), required=HYDRO)
    with messages.listening(None):
        found = explore(Space(trial), QUICK, like=grid.choice)
    pays = found.best.size[0, HYDRO] and found.score < DOUBT * problem.price(grid.choice).annual[0]
    return int(found.best.hydro_site[0]) if pays else None


def _linked(grid: Grid, falls: HydroSites, xy: Floats) -> LinkedSites:
    problem = grid.searched
    site = problem.site_model.site
    settings = problem.settings
    terms = settings.economics
    hydro = settings.hydro
    is_at_powerhouse = grid.scheme and grid.choice.main[0] == grid.choice.cell[0, HYDRO]
    plant = Space(problem).load_centre if is_at_powerhouse else int(grid.choice.main[0])
    prices = zone_prices(site, problem.layout, problem.site_model.demand, settings)
    has_medium_voltage = isinstance(grid.network.tree, TwoLevelTree)
    ends = problem.layout.poles if has_medium_voltage else site.lattice.centre([plant])
    line_annual = prices.medium_m * distance_to(ends, xy)
    if len(site.roads):
        track_price = settings.site.track_price_m * distance_to(outline(site.roads, 50), xy)
        line_annual += track_price * installed_factor(terms.project_years, terms)
    return LinkedSites(
        cell=np.full(len(xy), plant),
        mean_kw=falls.mean_kw,
        min_flow_share=falls.min_flow_share,
        flow=falls.flow,
        works=falls.works,
        line_annual=line_annual,
        compound_annual=terms.compound_price * float(installed_factor(terms.project_years, terms)),
        transformers=1 if has_medium_voltage else 2,
        prices=prices,
        worth=float(installed_factor(hydro.life_years, terms, hydro.upkeep_share, hydro.replacement_share)),
    )


def _is_within_bound(grid: Grid, linked: LinkedSites) -> Flags:
    """Whether each fall costs less than the sources that it could replace, and the longest line to them."""
    problem = grid.searched
    demand_kw = problem.dispatcher.year.demand_kw
    size_kw = np.minimum(linked.mean_kw, demand_kw.mean())
    capital = problem.settings.hydro.price * size_kw + linked.works_price(np.arange(len(size_kw)), size_kw)
    # With a battery, a turbine's mean output may all be used.
    covered = size_kw * HOURS / max(demand_kw.sum(), 1e-9)
    spur_annual = linked.prices.medium_m * problem.estimate.spurs.length_m[grid.choice.used_cell[0]].max()
    return capital * linked.worth < covered * sources_annual(grid) + spur_annual


def sources_annual(grid: Grid) -> float:
    """With their fuel, and their part of the installation."""
    terms = grid.problem.settings.economics
    own = [item for item in grid.items if item.item in KINDS]
    return float(annual_cost([*own, *overheads(sum(item.capital for item in own), terms)], terms))
