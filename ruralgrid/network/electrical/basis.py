"""A grid's loads, limits and drops: all that its wiring depends on, wherever it is fed from."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from ruralgrid.energy.demand import Demand
from ruralgrid.finance.costs import installed_factor
from ruralgrid.network.electrical.bundles import BALANCED, Bundles, drop_bundles, line_bundles
from ruralgrid.network.electrical.coincidence import DownstreamLoad, Loads, duty
from ruralgrid.network.electrical.conductors import Offers
from ruralgrid.network.electrical.phases import likely_shares
from ruralgrid.network.electrical.protection import FaultLevel, rating_a
from ruralgrid.network.feeder import Feeder
from ruralgrid.network.model import Given, Layout
from ruralgrid.project.schema import PlanSettings
from ruralgrid.project.sections.network import NetworkSettings
from ruralgrid.runtime.arrays import Flags, Floats

UNLIMITED = FaultLevel()
SERVICE_SHARE = 0.25
"""A drop that would use more than this of the voltage limit takes a heavier cable."""

LEAST_ROOM = 1e-9


def network_worths(settings: PlanSettings) -> tuple[float, float]:
    """The yearly cost of a unit of capital and of a kWh lost."""
    rules = settings.network
    terms = settings.economics
    return float(installed_factor(rules.life_years, terms, rules.upkeep_share)), terms.loss_price


@dataclass(frozen=True)
class ZoneSupply:
    """What a feeder's start has lost already, behind transformers. A tap may make its drop negative."""

    drop: float = 0.0
    rise: float = 0.0
    loop_ohm: float = 0.0


@dataclass(frozen=True)
class DesignBasis:
    loads: Loads
    drop_m: Floats
    settings: PlanSettings
    given: Given
    may_break_limits: bool = False  # true for a user's design, which is priced whatever it breaks
    fault_level: FaultLevel = UNLIMITED
    supply: ZoneSupply = field(default_factory=ZoneSupply)
    _services: dict[bytes, "Services"] = field(default_factory=dict, init=False, repr=False, compare=False)

    @classmethod
    def of(
        cls, layout: Layout, xy: Floats, demand: Demand, settings: PlanSettings, feeds_kw: Floats | None = None
    ) -> "DesignBasis":
        """`xy` places all the site's dwellings, and `feeds_kw` has a row of hours for each remote compound."""
        return cls(Loads.of(demand, layout.members, settings, feeds_kw), layout.drop_m(xy), settings, layout.given)

    @property
    def rules(self) -> NetworkSettings:
        return self.settings.network

    @cached_property
    def bundles(self) -> Bundles:
        return line_bundles(self.rules, frozenset(self.given.spans["conductor"]))

    @cached_property
    def worth(self) -> tuple[float, float]:
        return network_worths(self.settings)

    @property
    def most_drop(self) -> float:
        """What the supply leaves of the limit; as are the next two."""
        return max(self.rules.max_voltage_drop - self.supply.drop, LEAST_ROOM)

    @property
    def most_rise(self) -> float:
        return max(self.rules.max_voltage_rise - self.supply.rise, LEAST_ROOM)

    @property
    def most_terminal_rise(self) -> float:
        return max(self.rules.terminal_rise - self.supply.rise, LEAST_ROOM)

    @property
    def drop_limit(self) -> float:
        """For drops reckoned at the nominal voltage: loads draw more current at the lowest."""
        return self.most_drop * (1 - self.rules.max_voltage_drop)

    @property
    def modes(self) -> tuple[int, int]:
        """The phases of a two-core line, and of a full one."""
        return 1, self.rules.most_phases

    @property
    def services(self) -> dict[int, "Services"]:
        """By the grid's phases."""
        return {phases: self.services_for(self.loads.three_phase & (phases > 1)) for phases in self.modes}

    def services_for(self, three_phase: Flags) -> "Services":
        """Where just these members take three phases."""
        if (key := three_phase.tobytes()) not in self._services:
            self._services[key] = _chosen_services(self, three_phase)
        return self._services[key]

    def unphased(self, feeder: Feeder) -> tuple[DownstreamLoad, Floats]:
        """What each span carries, with single-phase loads all on A; and the sums of their kW and of its square."""
        loads = self.loads
        kw = np.where(loads.three_phase, 0, loads.usual_kw)
        own = np.stack([np.bincount(feeder.node_of, values, len(feeder)) for values in (kw, kw**2)], axis=1)
        return DownstreamLoad.carried(loads, loads.three_phase * BALANCED, feeder), feeder.tree.beyond(own)

    def reserve(self, feeder: Feeder) -> Floats:
        """What each pole's drops need of the limit, on one phase and on three."""
        return np.stack([feeder.at_poles(self.services[phases].drop) for phases in self.modes], axis=1)

    def likely_offers(self, downstream: DownstreamLoad, sums: Floats) -> tuple[Offers, Floats]:
        """A km of each arc, before phases are given out, in both modes; and the rating of its device in each.

        Any arc that can be a single-phase lateral is offered as one: see `with_laterals`.
        """
        bundles = self.bundles
        single = self.bundles.phases == 1
        on_one = downstream.shared_out(np.array([[1.0, 0, 0]]), balanced=False)
        on_three = downstream.shared_out(likely_shares(sums[:, 0], sums[:, 1], self.rules.most_phases), balanced=True)
        one = duty(on_one, self.loads, bundles[single], 1)
        three = duty(on_three, self.loads, bundles[~single], self.rules.most_phases)
        ratings = rating_a(np.stack([one.current_a, three.current_a], axis=1), self.rules)
        fits = [carrying(ratings[:, mode], bundles, kind[None]) for mode, kind in enumerate((single, ~single))]
        lateral = downstream.fed.sum(axis=1) + downstream.daily_kwh[:, BALANCED].sum(axis=1) == 0
        as_lateral = fits[0] & lateral[:, None] & (ratings[:, :1] <= bundles.ampacity_a)
        drop = np.hstack([one.drop, three.drop])
        loss = np.hstack([one.loss_kwh, three.loss_kwh])
        capital = np.broadcast_to(1000 * bundles.price_m, drop.shape)
        allowed = np.stack([fits[0], fits[1] | as_lateral], axis=1)
        return Offers(drop, capital, loss, allowed, (~single).astype(int), self.worth), ratings

    def with_laterals(self, offers: Offers, sums: Floats, share: float) -> Offers:
        """With no lateral that has more than one dwelling and more than a share of the grid's load."""
        small = sums[:, 0] <= np.maximum(share * self.loads.usual_kw.sum(), 1.001 * np.sqrt(sums[:, 1]))
        allowed = offers.allowed.copy()
        allowed[~small, 1] &= self.bundles.phases > 1
        return replace(offers, allowed=allowed)


def carrying(rating: Floats, bundles: Bundles, offered: Flags) -> Flags:
    """Of the bundles `offered` to each span, those that its device would guard, or else the one that comes nearest."""
    ampacity = np.where(offered, bundles.ampacity_a, -1)
    return ampacity >= np.minimum(rating, ampacity.max(axis=1))[:, None]


def as_given(offers: Offers, spans: np.ndarray, bundles: Bundles) -> Offers:
    """With no choice of what is given of each arc's span. One with three phases that is fed by one has only one.

    A span that stands keeps its price here, so that where its phases are not given it has no more than it needs.
    """
    if (spans["conductor"] == "").all() and not spans["phases"].any():
        return offers
    full = bundles.phases > 1
    possible = np.stack([(offers.allowed & kind).any(axis=2) for kind in (~full, full)], axis=2)
    possible = possible[:, :, full.astype(int)]
    asked = (possible | (bundles.phases == 1)) & (spans["phases"][:, None, None] == bundles.phases)
    possible = np.where(asked.any(axis=2, keepdims=True), asked, possible)
    is_blank = spans["conductor"][:, None, None] == ""
    allowed = possible & np.where(is_blank, offers.allowed, bundles.named(spans["conductor"])[:, None])
    allowed |= possible & ~allowed.any(axis=2, keepdims=True)
    return replace(offers, allowed=allowed)


def stretched(offers: Offers, length_m: Floats) -> Offers:
    """From a km of each arc to its length."""
    km = length_m[:, None] / 1000
    return replace(offers, uses=offers.uses * km, capital=offers.capital * km, loss_kwh=offers.loss_kwh * km)


@dataclass(frozen=True)
class Services:
    """Each member's drop."""

    bundles: Bundles
    drop: Floats  # at its own peak
    loading: Floats  # of its ampacity


def _chosen_services(basis: DesignBasis, three_phase: Flags) -> Services:
    """The cheapest drop that carries each member's own peak, or the one that is given."""
    loads = basis.loads
    rules = basis.rules
    bundles = drop_bundles(basis.rules)
    phases = np.where(three_phase, rules.most_phases, 1)[:, None]
    per_kw = bundles.drop_km(loads.volts, loads.power_factor)[:, 0]
    drop = (loads.peak_kw * basis.drop_m / 1000)[:, None] * np.where(phases == 1, per_kw[:, 0], per_kw[:, BALANCED])
    amps = 1000 * loads.peak_kw[:, None] / (phases * loads.volts * loads.power_factor * (1 - rules.max_voltage_drop))
    loading = amps / bundles.ampacity_a
    fault = np.where(loading > 1, 1e3 * loading, np.maximum(drop - SERVICE_SHARE * basis.drop_limit, 0))
    offered = (bundles.phases == phases) & bundles.named(basis.given.drops["conductor"])
    pick = np.where(offered, fault, np.inf).argmin(axis=1)
    rows = np.arange(len(pick))
    return Services(bundles[pick], drop[rows, pick], loading[rows, pick])
