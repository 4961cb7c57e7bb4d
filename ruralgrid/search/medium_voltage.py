"""Grids with medium voltage, designed where it may pay and kept where it does."""

from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from ruralgrid.finance.costs import annual_cost, installed_factor, overheads
from ruralgrid.model.kinds import KINDS
from ruralgrid.network.electrical.basis import network_worths
from ruralgrid.network.electrical.bundles import line_bundles
from ruralgrid.network.medium.design import TwoLevelTree
from ruralgrid.network.medium.estimator import free_zoner
from ruralgrid.network.medium.zone_prices import DETOUR
from ruralgrid.network.medium.zoning import Zoner
from ruralgrid.network.model import Layout
from ruralgrid.network.routing.layout import lay_out
from ruralgrid.runtime import messages
from ruralgrid.runtime.arrays import HOURS
from ruralgrid.runtime.errors import InfeasibleError, InputError
from ruralgrid.search.claims import exclude_land_and_water_in_use
from ruralgrid.search.explore import QUICK, explore
from ruralgrid.search.finish import ROUGHLY, Grid, finished, settled
from ruralgrid.search.one_grid import design_grid
from ruralgrid.search.partition import Partition
from ruralgrid.search.problem import Problem
from ruralgrid.search.space import Space
from ruralgrid.site_model import SiteModel

FAR_M = 300.0
"""A source nearer than this to the lines is never worth two transformers."""

DOUBT = 1.02
"""A full search is made where a quick price of medium voltage is under this times that of the grids without."""

SCALE_SHARE = 0.05
"""What one plant may save on the sources of several."""

HOPELESS_STRAIN = 1.3


@dataclass(frozen=True)
class MediumVoltageSearch:
    partition: Partition

    @property
    def site_model(self) -> SiteModel:
        return self.partition.site_model

    def improved(self, sketches: list[Layout], parts: list[Layout], grids: list[Grid]) -> list[Grid]:
        """`grids` have low voltage alone, and were made of `parts`. Each part is tried as one grid, and then all."""
        settings = self.site_model.settings
        enabled = settings.medium_voltage.enabled
        if enabled is True and self.site_model.site.standing.buses:
            raise InputError(
                "medium_voltage.enabled = true cannot be planned beside network.existing or network.locked. Plan "
                "without them, or draw the medium voltage into a plan and price it with `ruralgrid evaluate`."
            )
        if not enabled or self.site_model.site.standing.buses:
            return grids
        wired = [part.members for part in parts] + [grid.members for grid in grids]
        for number, sketch in enumerate(sketches):
            groups = [part.members for part in parts if part.members[0] in sketch.members]
            groups.sort(key=len, reverse=True)
            if len(groups) > 1 or (not groups and any(members[0] in sketch.members for members in wired)):
                groups.append(np.intersect1d(np.concatenate(wired), sketch.members))
            for rank, members in enumerate(groups):
                must = enabled is True and not number and not rank
                grids = self._with_one_for(sketch, members, grids, must)
        return grids

    def _with_one_for(self, sketch: Layout, members: np.ndarray, grids: list[Grid], must: bool) -> list[Grid]:
        """`grids`, with one grid in place of all that serve any of `members`, if it costs less or it `must` be."""
        replaced = [grid for grid in grids if np.isin(grid.members, members).any()]
        others = [grid for grid in grids if not any(grid is one for one in replaced)]
        tree = sketch.serving(np.unique(np.concatenate([members, *(grid.members for grid in replaced)])))
        site_model = exclude_land_and_water_in_use(self.site_model, others)
        zoner = self._zoner(tree)
        if must or self._zones_may_pay(zoner, tree, replaced):
            messages.progress("Trying medium voltage")
            layout = lay_out(site_model.site, tree.members, site_model.settings)[0]
        elif len(replaced) == 1 and self._far_source_may_pay(zoner, replaced[0]):
            messages.progress("Trying medium voltage")
            layout = replaced[0].problem.layout
        else:
            return grids
        try:
            grid = design_grid(Problem.of(site_model, layout, medium_voltage=True))
        except InfeasibleError as error:
            if must:
                raise InfeasibleError(f"With medium voltage: {error}") from error
            return grids
        forced = self.partition.forced
        serves_more = forced[grid.members].sum() > sum(forced[one.members].sum() for one in replaced)
        is_needed = must or serves_more or (not replaced and self.partition.one_grid)
        return [*others, grid] if is_needed or self._net_annual([grid]) < self._net_annual(replaced) else grids

    def _net_annual(self, grids: list[Grid]) -> float:
        return float(sum(grid.score - self.partition.home_annual[grid.members].sum() for grid in grids))

    def _zoner(self, tree: Layout) -> Zoner:
        return free_zoner(self.site_model.site, tree, self.site_model.demand, self.site_model.settings)

    def _zones_may_pay(self, zoner: Zoner, tree: Layout, grids: list[Grid]) -> bool:
        """By the quick price of both, on the same tree, with the plants and the dwellings that each has."""
        if not grids and (self.partition.one_grid or self.partition.forced[tree.members].any()):
            return True
        if len(grids) == 1 and len(grids[0].members) == len(tree.members):
            network = grids[0].network
            bare = network.feeder.length_m.sum() * line_bundles(self.site_model.settings.network).price_m.min()
            most_saving = network_worths(self.site_model.settings)[0] * (network.wiring.span_price.sum() - bare)
            if most_saving < 2 * zoner.prices.transformer.min():
                return False
        low = 0.0
        for grid in grids:
            own = zoner if len(grid.members) == len(tree.members) else self._zoner(tree.serving(grid.members))
            low += own.priced(()).annual + self.partition.plant_annual
            low += SCALE_SHARE * _sources_annual(grid) * (len(grids) > 1)
        left_out = np.setdiff1d(tree.members, np.concatenate([tree.members[:0], *(grid.members for grid in grids)]))
        low += self.partition.gain[left_out].sum()
        return any(one.cuts and one.annual + self.partition.plant_annual < DOUBT * low for one in zoner.search())

    def _far_source_may_pay(self, zoner: Zoner, grid: Grid) -> bool:
        """A far pin always may. Hydro and wind must pass a quick search, and hydro a bound before that."""
        problem = grid.searched
        site = self.site_model.site
        settings = self.site_model.settings
        spur_m = problem.estimate.spurs.length_m
        if any(FAR_M < spur_m[site.lattice.cell_of(pin)] < np.inf for pin in site.pins.values()):
            return True
        has_far_wind = settings.may_have("wind") and "wind_speed" in site.layers and settings.site.margin_m > 2 * FAR_M
        if not (has_far_wind or self._far_hydro_may_pay(zoner, grid)):
            return False
        with suppress(InfeasibleError), messages.listening(None):
            space = Space(Problem.of(problem.site_model, problem.layout, medium_voltage=True))
            quick = settled(finished(space.problem, explore(space, QUICK, like=grid.choice).best), ROUGHLY)
            return isinstance(quick.network.tree, TwoLevelTree) and quick.score < DOUBT * grid.score
        return False

    def _far_hydro_may_pay(self, zoner: Zoner, grid: Grid) -> bool:
        """Whether any far site costs less, with its line and transformers, than the sources that it could replace."""
        problem = grid.searched
        settings = problem.settings
        hydro = self.site_model.resources.hydro
        sites = problem.hydro_sites
        sites = sites[problem.estimate.spurs.length_m[hydro.cell[sites]] > FAR_M]
        if not (len(sites) and settings.may_have("hydro")):
            return False
        prices = zoner.prices
        own = settings.hydro
        size_kw = np.minimum(hydro.mean_kw[sites], prices.peak_kw)
        factor = installed_factor(own.life_years, settings.economics, own.upkeep_share, own.replacement_share)
        annual = (own.price * size_kw + hydro.works_price(sites, size_kw)) * factor
        annual += 2 * prices.transformer_annual(size_kw)
        annual += prices.medium_m / DETOUR * problem.estimate.spurs.length_m[hydro.cell[sites]]
        demand_kw = grid.hours["demand_kw"].to_numpy()
        # With a battery, a turbine's mean output may all be used.
        covered = np.minimum(size_kw * HOURS / demand_kw.sum(), 1)
        spur_annual = (zoner.prices.medium_m / DETOUR) * problem.estimate.spurs.length_m[grid.choice.used_cell[0]].max()
        return bool((annual < covered * _sources_annual(grid) + spur_annual).any())


def _sources_annual(grid: Grid) -> float:
    """With their fuel, and their part of the installation."""
    terms = grid.problem.settings.economics
    capital = sum(item.capital for item in grid.items if item.item in KINDS)
    return float(annual_cost([*(item for item in grid.items if item.item in KINDS), *overheads(capital, terms)], terms))


def needs_medium_voltage(problem: Problem) -> bool:
    """Whether it is on offer, and the heaviest low-voltage lines fail by far wherever the plant stands."""
    is_offered = problem.settings.medium_voltage.enabled and not problem.site_model.site.standing.buses
    return bool(is_offered and problem.estimate.least_strain > HOPELESS_STRAIN)


def with_medium_voltage(
    partition: Partition, sketches: list[Layout], parts: list[Layout], grids: list[Grid]
) -> list[Grid]:
    found = MediumVoltageSearch(partition).improved(sketches, parts, grids)
    if found is grids:
        return grids
    left = [
        exclude_land_and_water_in_use(partition.site_model, (one for one in found if one is not grid)) for grid in found
    ]
    return [replace(grid, searched=replace(grid.searched, site_model=own)) for grid, own in zip(found, left)]
