"""The exact network of one grid: chosen where it is blank, and verified by the load flow."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from ruralgrid.energy.demand import Demand
from ruralgrid.finance.costs import BillLine
from ruralgrid.model.kinds import slack_rank
from ruralgrid.network.electrical.basis import DesignBasis
from ruralgrid.network.electrical.bundles import BALANCED
from ruralgrid.network.electrical.feeds import feeds_kw
from ruralgrid.network.electrical.own_cables import with_own_cables
from ruralgrid.network.electrical.protection import FaultLevel
from ruralgrid.network.electrical.verify import Circuit
from ruralgrid.network.electrical.wiring import VerifiedWiring, verify, wire
from ruralgrid.network.feeder import Feeder
from ruralgrid.network.model import Layout, Source
from ruralgrid.network.routing.spurs import with_spurs
from ruralgrid.network.routing.structures import Structures, structures
from ruralgrid.project.schema import PlanSettings
from ruralgrid.runtime.arrays import HOURS, Flags, Floats, Ints
from ruralgrid.runtime.language import phrase
from ruralgrid.site.matrix import Site

LOSS_ROUNDS = 2
"""A loss of 3% moves the feeds by about as much, and so the loss by 6% of itself. Each round gains that factor."""


@dataclass(frozen=True)
class FedTree:
    """A grid's tree, with the sources that feed it and the loads that it serves."""

    site: Site
    demand: Demand
    settings: PlanSettings
    layout: Layout
    gantries: Ints  # the layout's node for each compound, the main plant's first
    sources: tuple[Source, ...]  # the slack first; each is placed on its compound's gantry
    compound_of: Ints  # for each source, its place in `gantries`

    @cached_property
    def feeder(self) -> Feeder:
        return Feeder.of(self.layout, self.gantries)

    def basis(self, hours: pd.DataFrame, year: int = 1) -> DesignBasis:
        """What the wiring must carry through `hours`, a dispatch."""
        remote = self.compound_of == np.arange(1, len(self.gantries))[:, None]
        feeds = remote.astype(float) @ feeds_kw(self.sources, hours, year) if len(remote) else None
        basis = DesignBasis.of(self.layout, self.site.xy, self.demand, self.settings, feeds)
        return replace(basis, fault_level=self.fault_level)

    @cached_property
    def fault_level(self) -> FaultLevel:
        return FaultLevel.of(self.sources, self.settings)

    def wired(self, basis: DesignBasis) -> VerifiedWiring:
        """With its blanks chosen."""
        return with_own_cables(basis, wire(basis, self.feeder.as_strung))

    def verified(self, basis: DesignBasis) -> VerifiedWiring:
        """It has no blanks."""
        return verify(basis, self.feeder.as_strung)

    @cached_property
    def structures(self) -> Structures:
        return structures(self.site, self.layout, self.gantries, self.settings)

    def run_with_losses(
        self, circuit: Circuit, run: Callable[[Floats], pd.DataFrame], year: int = 1
    ) -> tuple[Floats, pd.DataFrame]:
        """Each hour's loss in the lines, and the dispatch that `run` gives with that loss.

        What a remote source feeds changes the loss, and the loss what it feeds, so the two are run to a fixed point.
        It starts from no loss, and so does not depend on how the circuit was found.
        """
        if len(self.gantries) == 1:
            loss_kw = circuit.loss_kw()
            return loss_kw, run(loss_kw)
        hours = run(np.zeros(HOURS))
        for _ in range(LOSS_ROUNDS):
            loss_kw = replace(circuit, loads=self.basis(hours, year).loads).loss_kw()
            hours = run(loss_kw)
        return loss_kw, hours


@dataclass(frozen=True)
class Network:
    tree: FedTree
    wiring: VerifiedWiring

    @property
    def feeder(self) -> Feeder:
        return self.tree.feeder

    @property
    def phases(self) -> int:
        return self.wiring.circuit.phases

    @property
    def structures(self) -> Structures:
        return self.tree.structures

    @property
    def worst_drop(self) -> float:
        """At a dwelling, with coincidence."""
        return float(self.wiring.voltages.drop[len(self.feeder) :].max())

    @property
    def worst_rise(self) -> float:
        return float(self.wiring.voltages.rise[len(self.feeder) :].max())

    @cached_property
    def plant_fault_a(self) -> float:
        """With the least that may be running."""
        return self.tree.fault_level.amps(self.phases, self.tree.settings.network)[0]

    @property
    def at_plant(self) -> Flags:
        """The spans whose cable starts at the plant, so that their device is a breaker."""
        return self.wiring.circuit.feeder.parent == 0

    @property
    def own_cable(self) -> Flags:
        """Those of them that do not start there themselves."""
        return self.at_plant & (self.feeder.parent > 0)

    @property
    def isolated(self) -> Flags:
        """The spans on which a fault opens the device before them, and does not pull down the plant."""
        return self.plant_fault_a >= self.wiring.protection.opens_a

    @property
    def relays(self) -> int:
        """The breakers that need an undervoltage relay: a feeder's that the plant cannot trip, and each remote one."""
        protection = self.wiring.protection
        trip_a = self.tree.settings.network.trip_ratio * protection.device_a
        weak = self.at_plant & (self.plant_fault_a < trip_a)
        return int(weak.sum() + (protection.source_breaker_a > 0).sum())

    @cached_property
    def bill(self) -> tuple[BillLine, ...]:
        relays = BillLine(
            "network", phrase("Undervoltage relay"), self.relays, "each", self.tree.settings.network.relay_price
        )
        return tuple(line for line in (*self.structures.bill, *self.wiring.bill, relays) if line.quantity)

    @property
    def meters(self) -> tuple[BillLine, BillLine]:
        terms = self.tree.settings.economics
        phase = self.wiring.circuit.phase[len(self.feeder) :]
        three_phase = int((phase == BALANCED).sum()) if self.phases == 3 else 0
        return (
            BillLine(
                "connections", phrase("Meter and connection"), len(phase) - three_phase, "each", terms.connection_price
            ),
            BillLine(
                "connections",
                phrase("Meter and connection, three-phase"),
                three_phase,
                "each",
                terms.three_phase_meter_price,
            ),
        )

    @property
    def meters_capital(self) -> float:
        return sum(line.total for line in self.meters)

    @property
    def capital(self) -> float:
        return sum(line.total for line in self.bill)


def design_network(
    site: Site,
    layout: Layout,
    sources: tuple[Source, ...],
    demand: Demand,
    hours: pd.DataFrame,
    settings: PlanSettings,
    year: int = 1,
) -> Network:
    """The cheapest network that holds the limits through `hours`, a dispatch; `InfeasibleError` if there is none."""
    tree = fed_tree(site, layout, sources, demand, settings)
    return Network(tree, tree.wired(tree.basis(hours, year)))


def fed_tree(
    site: Site, layout: Layout, sources: tuple[Source, ...], demand: Demand, settings: PlanSettings
) -> FedTree:
    """The layout, with a low-voltage spur to each compound."""
    ranked = tuple(sorted(sources, key=lambda source: slack_rank(source.kind, source.year)))
    places = list(dict.fromkeys((source.x, source.y) for source in ranked))
    compound_of = np.array([places.index((source.x, source.y)) for source in ranked])
    whole, gantries = with_spurs(site, layout, np.array(places), settings)
    return FedTree(site, demand, settings, whole, gantries, ranked, compound_of)
