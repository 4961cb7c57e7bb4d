"""Grids with medium voltage, designed where it may pay and kept where it does."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from ruralgrid.network.electrical.basis import network_worths
from ruralgrid.network.electrical.bundles import line_bundles
from ruralgrid.network.medium.design import TwoLevelTree
from ruralgrid.network.medium.estimator import TwoLevelEstimator, free_zoner
from ruralgrid.network.medium.zoning import Zoner
from ruralgrid.network.model import Layout
from ruralgrid.network.routing.layout import lay_out
from ruralgrid.runtime import messages
from ruralgrid.runtime.arrays import Ints
from ruralgrid.runtime.errors import InfeasibleError
from ruralgrid.runtime.language import phrase
from ruralgrid.search.claims import exclude_land_and_water_in_use, with_others_claims
from ruralgrid.search.explore import QUICK, explore
from ruralgrid.search.far_hydro import paying_fall, sources_annual
from ruralgrid.search.finish import ROUGHLY, Grid, finished, settled
from ruralgrid.search.one_grid import design_grid
from ruralgrid.search.partition import SCALE_SHARE, Partition
from ruralgrid.search.problem import Problem
from ruralgrid.search.space import Space
from ruralgrid.site_model import SiteModel

FAR_M = 300.0
"""A source nearer than this to the lines is never worth two transformers."""

DOUBT = 1.02
"""A full search is made where a quick price of medium voltage is under this times that of the grids without."""

HOPELESS_STRAIN = 1.3
"""Low voltage is not tried for one grid whose estimate passes a limit by this much."""


@dataclass(frozen=True)
class MediumVoltageSearch:
    partition: Partition

    @property
    def site_model(self) -> SiteModel:
        return self.partition.site_model

    def improved(self, sketches: list[Layout], parts: list[Layout], grids: list[Grid]) -> list[Grid]:
        """`grids` have low voltage alone, and were made of `parts`. Each part is tried as one grid, and then all."""
        enabled = self.site_model.settings.medium_voltage.enabled
        if not enabled:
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

    def _with_one_for(self, sketch: Layout, members: Ints, grids: list[Grid], must: bool) -> list[Grid]:
        """`grids`, with one grid in place of all that serve any of `members`, if it costs less or it `must` be."""
        replaced = [grid for grid in grids if np.isin(grid.members, members).any()]
        others = [grid for grid in grids if not any(grid is one for one in replaced)]
        tree = sketch.serving(np.unique(np.concatenate([members, *(grid.members for grid in replaced)])))
        site_model = exclude_land_and_water_in_use(self.site_model, others)
        # A grid that serves them all already has a tree that is fitted to its load, which suits zones too.
        is_laid = len(replaced) == 1 and len(replaced[0].members) == len(tree.members)
        tree = replaced[0].problem.layout if is_laid else tree
        if must or self._zones_may_pay(tree, replaced):
            messages.progress("Trying medium voltage")
            layout = tree if is_laid else lay_out(site_model.site, tree.members, site_model.settings)[0]
        elif len(replaced) == 1 and self._far_source_may_pay(replaced[0]):
            messages.progress("Trying medium voltage")
            layout = replaced[0].problem.layout
        else:
            return grids
        try:
            grid = design_grid(Problem.of(site_model, layout, medium_voltage=True))
        except InfeasibleError as error:
            if must:
                raise InfeasibleError(phrase("With medium voltage: {why}", why=str(error))) from error
            return grids
        forced = self.partition.forced
        serves_more = forced[grid.members].sum() > sum(forced[one.members].sum() for one in replaced)
        is_needed = must or serves_more or (not replaced and self.partition.one_grid)
        return [*others, grid] if is_needed or is_better(self.partition, [grid], replaced) else grids

    def _zoner(self, tree: Layout) -> Zoner:
        return free_zoner(self.site_model.site, tree, self.site_model.demand, self.site_model.settings)

    def _zones_may_pay(self, tree: Layout, grids: list[Grid]) -> bool:
        """By the quick price of both, on the same tree, with the plants and the dwellings that each has."""
        if not grids and (self.partition.one_grid or self.partition.forced[tree.members].any()):
            return True
        if not all(grid.network.wiring.holds for grid in grids):
            return True
        zoner = self._zoner(tree)
        serves_all = len(grids) == 1 and len(grids[0].members) == len(tree.members)
        if serves_all and _heavy_lines_annual(grids[0]) < 2 * zoner.prices.transformer.min():
            return False
        low = 0.0
        for grid in grids:
            own = zoner if len(grid.members) == len(tree.members) else self._zoner(tree.serving(grid.members))
            low += own.priced(()).annual + self.partition.plant_annual
            low += SCALE_SHARE * sources_annual(grid) * (len(grids) > 1)
        left_out = np.setdiff1d(tree.members, np.concatenate([tree.members[:0], *(grid.members for grid in grids)]))
        low += self.partition.gain[left_out].sum()
        return any(one.cuts and one.annual + self.partition.plant_annual < DOUBT * low for one in zoner.search())

    def _far_source_may_pay(self, grid: Grid) -> bool:
        """A far pin always may, and wind must pass a quick search. Far hydro is tried last, by `with_linked_falls`."""
        problem = grid.searched
        site = self.site_model.site
        settings = self.site_model.settings
        spur_m = problem.estimate.spurs.length_m
        if any(FAR_M < spur_m[site.lattice.cell_of(pin)] < np.inf for pin in site.pins.values()):
            return True
        has_far_wind = settings.may_have("wind") and "wind_speed" in site.layers and settings.site.margin_m > 2 * FAR_M
        if not has_far_wind:
            return False
        with suppress(InfeasibleError), messages.listening(None):
            space = Space(Problem.of(problem.site_model, problem.layout, medium_voltage=True))
            quick = settled(finished(space.problem, explore(space, QUICK, like=grid.choice).best), ROUGHLY)
            return isinstance(quick.network.tree, TwoLevelTree) and quick.score < DOUBT * grid.score
        return False


def with_linked_falls(partition: Partition, grids: Sequence[Grid]) -> tuple[Grid, ...]:
    """Each low-voltage grid, or one with a medium-voltage line to a fall on the site where that is cheaper."""
    site_model = partition.site_model
    if not (site_model.settings.medium_voltage.enabled and site_model.settings.may_have("hydro")):
        return tuple(grids)
    falls = site_model.resources.hydro
    found = list(grids)
    for place, grid in enumerate(grids):
        problem = grid.searched
        if isinstance(problem.estimate, TwoLevelEstimator):
            continue
        is_open = np.isin(np.arange(len(falls.cell)), problem.hydro_sites)
        is_far = is_open & (problem.estimate.spurs.length_m[falls.cell] > FAR_M)
        if paying_fall(grid, falls, site_model.site.lattice.centre(falls.cell), is_far) is None:
            continue
        messages.progress("Trying medium voltage")
        left = exclude_land_and_water_in_use(site_model, found[:place] + found[place + 1 :])
        with suppress(InfeasibleError):
            linked = design_grid(Problem.of(left, grid.problem.layout, medium_voltage=True))
            found[place] = linked if is_better(partition, [linked], [grid]) else grid
    is_changed = any(new is not old for new, old in zip(found, grids))
    return tuple(with_others_claims(site_model, found) if is_changed else grids)


def _heavy_lines_annual(grid: Grid) -> float:
    """What its conductors and their losses cost beyond the thinnest wire, which is the most that zones could save."""
    settings = grid.problem.settings
    bare = grid.network.feeder.length_m.sum() * line_bundles(settings.network).price_m.min()
    return float(network_worths(settings)[0] * (grid.network.wiring.span_price.sum() - bare))


def is_better(partition: Partition, grids: Sequence[Grid], before: Sequence[Grid]) -> bool:
    """First by how far given spans pass their limits, and then by yearly cost, less that of the home systems spared."""

    def rank(grids: Sequence[Grid]) -> tuple[int, float]:
        overshoot = max((grid.network.wiring.overshoot for grid in grids), default=0)
        return overshoot, sum(grid.score - partition.home_annual[grid.members].sum() for grid in grids)

    return rank(grids) < rank(before)


def needs_medium_voltage(problem: Problem) -> bool:
    """Whether it is on offer, and the heaviest low-voltage lines fail by far wherever the plant stands."""
    return bool(problem.settings.medium_voltage.enabled and problem.estimate.least_strain > HOPELESS_STRAIN)


def with_medium_voltage(
    partition: Partition, sketches: list[Layout], parts: list[Layout], grids: list[Grid]
) -> list[Grid]:
    found = MediumVoltageSearch(partition).improved(sketches, parts, grids)
    return grids if found is grids else with_others_claims(partition.site_model, found)
