"""The swarm's quick price of a network with medium voltage, and its exact design once the sources are placed."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cache, cached_property

import numpy as np
import pandas as pd
import shapely
from scipy.sparse.csgraph import minimum_spanning_tree
from scipy.spatial.distance import cdist

from ruralgrid.energy.demand import Demand
from ruralgrid.model.kinds import GRID, KINDS
from ruralgrid.network.design import FedTree, Network, fed_tree
from ruralgrid.network.electrical.basis import DesignBasis, network_worths
from ruralgrid.network.estimate.estimator import NetworkCostEstimate
from ruralgrid.network.feeder import Feeder
from ruralgrid.network.medium.backbone import Backbones, medium_voltage_surface
from ruralgrid.network.medium.design import TwoLevelLayout, TwoLevelTree
from ruralgrid.network.medium.zone_prices import DETOUR, FREE, PLANT, TIE, ZonePrices
from ruralgrid.network.medium.zoning import Zoner, Zoning, may_carry_medium_voltage
from ruralgrid.network.model import Layout, Source
from ruralgrid.network.routing.spurs import Reach, reach
from ruralgrid.network.routing.surface import Surface
from ruralgrid.project.schema import PlanSettings
from ruralgrid.runtime.arrays import Flags, Floats, Ints
from ruralgrid.runtime.errors import InfeasibleError
from ruralgrid.site.matrix import Site

USUAL_LOSS_SHARE = 0.04
DELIVERED_SHARE = 0.98
"""Of a remote source's output, past its own transformer."""

DIRECT_SPUR_M = 150.0
"""A plant this near a zone may feed it at low voltage."""

CLOSE, CLOSE_ON_FEW = 1.02, 1.12
"""Zonings whose estimates are within this of the best are designed exactly."""

MOST_ZONINGS = 3
"""So many, for the search's own places. Those that come later are the alternatives', and get one."""

FEW_POLES = 32
"""On a tree this small, cuts and transformers then move for as long as the exact design gains."""


def zone_prices(site: Site, layout: Layout, demand: Demand, settings: PlanSettings) -> ZonePrices:
    return ZonePrices.of(DesignBasis.of(layout, site.xy, demand, settings), float(layout.span_m.sum()))


def free_zoner(site: Site, layout: Layout, demand: Demand, settings: PlanSettings) -> Zoner:
    """For a tree whose plant has no place yet."""
    prices = zone_prices(site, layout, demand, settings)
    feeder = Feeder.of(layout, np.zeros(1, int))
    return Zoner(prices, feeder, layout, np.zeros(0), FREE)


@dataclass(frozen=True)
class TwoLevelEstimator:
    """As `NetworkEstimator`. The zones are those of the tree alone, and each compound joins the lines between them."""

    site: Site
    settings: PlanSettings
    spurs: Reach
    loss: Floats
    zoner: Zoner
    worth: float  # the yearly cost of a unit of capital
    chosen: dict[tuple, list[TwoLevelLayout | None]] = field(default_factory=dict)  # by the compounds' places
    least_strain: float = 0.0  # more zones can always be made

    @classmethod
    def of(cls, site: Site, layout: Layout, demand: Demand, settings: PlanSettings) -> "TwoLevelEstimator":
        total_kw = demand.total_kw(layout.members)
        shape = total_kw**2 / max((total_kw**2).mean(), 1e-12)
        loss = USUAL_LOSS_SHARE * total_kw.mean() * (1 + 3 * shape) / 4
        worth = network_worths(settings)[0]
        return cls(
            site, settings, reach(site, layout, settings), loss, free_zoner(site, layout, demand, settings), worth
        )

    @property
    def reachable(self) -> Flags:
        return np.isfinite(self.spurs.length_m)

    @cached_property
    def zoning(self) -> Zoning:
        return min(self.zoner.zonings, key=lambda zoning: zoning.annual)

    def network_cost(self, feed_kw: Floats, mean_kw: Floats, cell: Ints, main: Ints) -> NetworkCostEstimate:
        prices = self.zoner.prices
        apart = cell != main[:, None]
        annual = self.zoning.annual + self._joining[main]
        for kind in range(len(KINDS)):
            together = cell == cell[:, kind, None]
            own = prices.transformer_annual((feed_kw * together).sum(axis=1)) + self._joining[cell[:, kind]]
            annual = annual + own * (apart[:, kind] & (together.argmax(axis=1) == kind))
        step_up = float(prices.transformer_annual(np.array(prices.peak_kw)))
        direct = self._direct[main]
        if not self.zoning.cuts:  # one zone that the plant feeds directly, with nothing apart, has no medium voltage
            annual = annual + step_up
            direct = np.where(apart.any(axis=1), direct, np.inf)
        is_tie = (feed_kw[:, GRID] > 0) & (((feed_kw > 0) & ~apart).sum(axis=1) == 1)
        annual = annual + np.where(is_tie, 0, np.minimum(direct, step_up))
        count = len(main)
        return NetworkCostEstimate(
            annual / self.worth, np.ones(count), np.where(apart, DELIVERED_SHARE, 1), np.zeros(count)
        )

    @cached_property
    def _joining(self) -> Floats:
        """For each cell, the yearly cost of a line from there to those between the zones."""
        xy = self.zoner.xy
        hubs = xy[list(self.zoning.hubs)]
        links = np.column_stack(minimum_spanning_tree(cdist(hubs, hubs)).nonzero())
        backbone = shapely.multilinestrings(hubs[links]) if len(links) else shapely.points(hubs[0])
        away_m = shapely.distance(backbone, shapely.points(xy))[self._node]
        return self.zoner.prices.medium_m * (away_m + np.minimum(self.spurs.length_m, 1e5) / DETOUR)

    @cached_property
    def _direct(self) -> Floats:
        """For each cell, what it adds to feed the nearest zone from there, in place of its transformer."""
        zoner = self.zoner
        places = zoner.place_annuals(self.zoning)
        zone = np.arange(len(places))
        for node, above in enumerate(zoner.feeder.parent.tolist()):
            zone[node] = node if above < 0 or node in self.zoning.cuts else zone[above]
        least = np.full(len(places), np.inf)
        np.minimum.at(least, zone, places)
        heavy_m = zoner.prices.line_m[len(zoner.prices.line_m) // 3, 0]
        spur = self.worth * self.spurs.pole_price + heavy_m * np.minimum(self.spurs.length_m, DIRECT_SPUR_M)
        return np.where(self.spurs.length_m <= DIRECT_SPUR_M, (places - least[zone])[self._node] + spur, np.inf)

    @cached_property
    def _node(self) -> Ints:
        return np.argsort(self.zoner.feeder.pole)[self.spurs.pole]

    @cached_property
    def _surface(self) -> Surface:
        return medium_voltage_surface(self.site, self.settings)

    def design_network(
        self, site: Site, layout: Layout, sources: tuple[Source, ...], demand: Demand, hours: pd.DataFrame,
        settings: PlanSettings, year: int = 1,
    ) -> Network:  # fmt: skip
        """As `design.design_network`. Zones are chosen once for each set of places, and kept while sizes change."""
        tree = fed_tree(site, layout, sources, demand, settings)
        tied = tree.sources[0].kind == "grid" and (tree.compound_of == 0).sum() == 1
        key = tied, tree.layout.poles[tree.gantries].tobytes()
        # Another plant in the same places may need other zones, but must not take the first one's from it.
        for both in self.chosen.get(key, ()):
            with suppress(InfeasibleError):
                return _designed(tree, both, hours, year)
        loads = tree.basis(hours, year).loads
        fed_kw = abs(loads.series[loads.shape_count :]).max(axis=1)
        zoner = Zoner(self.zoner.prices, tree.feeder, tree.layout, fed_kw, TIE if tied else PLANT)
        backbones = Backbones(self._surface, settings, tree.layout, tree.feeder)

        def design(zoning: Zoning) -> Network:
            return _designed(tree, backbones.laid(zoning, tied) if zoning.hubs else None, hours, year)

        network = best_network(zoner, design, settings, 1 if self.chosen else MOST_ZONINGS)
        self.chosen.setdefault(key, []).append(network.tree.both if isinstance(network.tree, TwoLevelTree) else None)
        return network


def _designed(tree: FedTree, both: TwoLevelLayout | None, hours: pd.DataFrame, year: int) -> Network:
    tree = TwoLevelTree.over(tree, both) if both else tree
    return Network(tree, tree.wired(tree.basis(hours, year)))


def network_annual(network: Network) -> float:
    """Of its capital and its losses."""
    capital_worth, loss_worth = network_worths(network.tree.settings)
    return capital_worth * network.capital + loss_worth * float(network.wiring.circuit.loss_kw().sum())


def best_network(zoner: Zoner, design: Callable[[Zoning], Network], settings: PlanSettings, most: int) -> Network:
    """Of the `most` likeliest zonings that hold their limits, designed exactly; on a small tree, of all near ones."""
    zonings = [one for one in zoner.zonings if one.hubs or settings.medium_voltage.enabled is not True]
    zonings = [one for one in zonings if one.annual < np.inf]
    zonings.sort(key=lambda zoning: zoning.annual)
    is_small = len(zoner.feeder) <= FEW_POLES and settings.search.effort >= 1
    designs: dict[Zoning, Network] = {}
    failures: list[InfeasibleError] = []

    @cache
    def rank(zoning: Zoning) -> tuple[float, float]:
        """How far given spans pass their limits, and then the yearly cost."""
        try:
            network = designs[zoning] = design(zoning)
        except InfeasibleError as error:
            failures.append(error)
            return np.inf, np.inf
        return network.wiring.overshoot, network_annual(network)

    for zoning in zonings:
        is_far_behind = zoning.annual > (CLOSE_ON_FEW if is_small else CLOSE) * zonings[0].annual
        if designs and (is_far_behind or (len(designs) >= most and not is_small)):
            break
        rank(zoning)
    if not designs:
        raise next(iter(failures), InfeasibleError("No transformer can be placed on so small a network."))
    best = min(designs, key=rank)
    while is_small and (moved := min([best, *_neighbours(zoner, best)], key=rank)) != best:
        best = moved
    return designs[best]


def _neighbours(zoner: Zoner, zoning: Zoning) -> Iterator[Zoning]:
    """With one transformer on a neighbouring pole, or one cut on a neighbouring span."""
    feeder = zoner.feeder
    may_carry = may_carry_medium_voltage(zoner.layout)[feeder.pole]
    for place, hub in enumerate(zoning.hubs):
        before = [] if hub in zoning.cuts else [int(feeder.parent[hub])]
        for node in (*before, *(child for child in feeder.children[hub] if child not in zoning.cuts)):
            if may_carry[node]:
                yield replace(zoning, hubs=(*zoning.hubs[:place], node, *zoning.hubs[place + 1 :]))
    for cut in zoning.cuts:
        if zoner.root != TIE or feeder.parent[cut]:
            for other in sorted(set(zoner.near(cut)) - set(zoning.cuts)):
                moved = zoner.priced({*zoning.cuts, other} - {cut})
                if len(moved.hubs) == len(zoning.hubs) and moved.annual < np.inf:
                    yield moved
