"""The swarm's quick price of a network, for any places of its sources."""

from dataclasses import dataclass, replace

import numpy as np

from ruralgrid.energy.demand import Demand
from ruralgrid.network.electrical.basis import DesignBasis
from ruralgrid.network.estimate.attachments import STRAIN, attachments
from ruralgrid.network.estimate.cost_table import NetworkCostTable, build_cost_table, look_up_costs
from ruralgrid.network.model import Layout
from ruralgrid.network.routing.spurs import Reach, farthest_m, reach
from ruralgrid.network.routing.structures import structures
from ruralgrid.project.schema import PlanSettings
from ruralgrid.runtime.arrays import Flags, Floats, Ints
from ruralgrid.site.matrix import Site


@dataclass(frozen=True)
class NetworkCostEstimate:
    """A value for each design."""

    capital: Floats  # of the whole network
    loss_scale: Floats  # times `NetworkEstimator.loss`: each hour's kW lost between the main plant and the dwellings
    delivered: Floats  # a column for each kind: the share of its output that reaches the load, where it is remote
    excess: Floats  # 0 where the voltage and current limits can be held, and else how far off they are, as a share


@dataclass(frozen=True)
class NetworkEstimator:
    settings: PlanSettings
    spurs: Reach
    loss: Floats  # the hourly shape of the loss
    tree_price: float  # of its poles, stays and footings
    cost_table: NetworkCostTable

    @property
    def reachable(self) -> Flags:
        return np.isfinite(self.spurs.length_m)

    @property
    def least_strain(self) -> float:
        """Over 1 where the heaviest conductors break a limit, wherever the plant stands."""
        return float(self.cost_table.table[..., STRAIN].min())

    def reaching(self, spurs: Reach) -> "NetworkEstimator":
        """The same tree's, with other spurs from it."""
        table = self.cost_table._replace(spur_pole=spurs.pole, spur_m=spurs.length_m, spur_price=spurs.pole_price)
        return replace(self, spurs=spurs, cost_table=table)

    def network_cost(self, feed_kw: Floats, mean_kw: Floats, cell: Ints, main: Ints) -> NetworkCostEstimate:
        """A row for each design and a column for each kind: its most and its mean output, and its cell.

        `main` is each design's main plant's cell. A source that a design lacks has that cell too.
        """
        capital, loss_kwh, delivered, strain = look_up_costs(self.cost_table, feed_kw, mean_kw, cell, main)
        scale = loss_kwh / max(self.loss.sum(), 1e-12)
        return NetworkCostEstimate(self.tree_price + capital, scale, delivered, np.maximum(strain - 1, 0))


def estimate_network(
    site: Site, layout: Layout, demand: Demand, settings: PlanSettings, with_spurs: bool = True
) -> NetworkEstimator:
    spurs = reach(site, layout, settings) if with_spurs else Reach.nowhere(site)
    total_kw = demand.total_kw(layout.members)
    basis = DesignBasis.of(layout, site.xy, demand, settings)
    longest_m = min(farthest_m(site, settings), sum(site.lattice.shape) * site.lattice.cell_m)
    price = sum(line.total for line in structures(site, layout, np.empty(0, int), settings).bill)
    cost_table = build_cost_table(basis, attachments(basis, layout, longest_m), spurs, total_kw)
    return NetworkEstimator(settings, spurs, total_kw**2, price, cost_table)
