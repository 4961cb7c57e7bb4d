"""From a feeder and its loads to phases, conductors and protection that the load flow has verified."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, fields, replace
from functools import cached_property

import numpy as np

from ruralgrid.finance.costs import BillLine
from ruralgrid.network.electrical.basis import DesignBasis, Services, as_given, carrying, stretched
from ruralgrid.network.electrical.bundles import BALANCED, Bundles
from ruralgrid.network.electrical.coincidence import DownstreamLoad, Duty, duty
from ruralgrid.network.electrical.conductors import ConductorTables, Offers
from ruralgrid.network.electrical.phases import given_out, three_phase_spans
from ruralgrid.network.electrical.protection import Protection, most_loop_ohm, protect, rating_a
from ruralgrid.network.electrical.verify import Circuit, Voltages, voltages
from ruralgrid.network.feeder import Feeder
from ruralgrid.project.cables import DROP_WIRE
from ruralgrid.project.sections.network import NetworkSettings
from ruralgrid.runtime.arrays import Flags, Floats, Ints
from ruralgrid.runtime.errors import InfeasibleError
from ruralgrid.runtime.language import phrase

LATERAL_SHARES = (1 / 7, 1 / 20, 1 / 55)
"""Limits on a single-phase lateral's share of the load. A large one saves wire but unbalances the spans before it."""

RIVAL = 1.15
"""With `phases = "auto"`, the other kind is designed too if it is likely to cost less than this of the first."""

CURRENT, DROP, RISE, TERMINAL, FAULT = range(5)


@dataclass(frozen=True)
class VerifiedWiring:
    circuit: Circuit
    voltages: Voltages
    protection: Protection
    current_a: Floats  # of each span, with coincidence
    services: Services
    annual: float  # the yearly cost of its bill, of any wire that stands, and of the spans' losses
    strain: Floats  # for CURRENT, DROP, RISE, TERMINAL and FAULT: the worst found over its limit
    bill: tuple[BillLine, ...]
    span_price: Floats  # a row for each span: its wire, and its losses counted as capital

    @property
    def holds(self) -> bool:
        return bool((self.strain <= 1 + 1e-9).all())

    @property
    def overshoot(self) -> int:
        """How far its worst limit is passed, in steps of 5%. Only given spans can cause it."""
        return 0 if self.holds else math.ceil((min(self.strain.max(), 100) - 1) / 0.05)

    @property
    def capital(self) -> float:
        return sum(line.total for line in self.bill)


def wire(basis: DesignBasis, feeder: Feeder) -> VerifiedWiring:
    """The cheapest wiring found that holds every limit, and keeps what is given.

    If none holds, that is an `InfeasibleError`; or where something is given, the wiring that comes nearest.
    """
    kinds = _phases_on_offer(basis, feeder)
    first, *others = sorted(sketches(basis, feeder, kinds), key=lambda each: (each.strain > 1, each.cost))
    tried = [wire_as(basis, feeder, first)]
    for other in others:
        if not tried[0].holds or (other.strain < RIVAL and other.cost < RIVAL * first.cost):
            tried.append(wire_as(basis, feeder, other))
    sound = [wiring for wiring in tried if wiring.holds]
    if sound:
        return min(sound, key=lambda wiring: wiring.annual)
    nearest = min(tried, key=lambda wiring: wiring.strain.max())
    if basis.may_break_limits or (feeder.spans["conductor"] != "").any():
        return nearest
    raise unmet_limit(nearest, basis)


def verify(basis: DesignBasis, feeder: Feeder) -> VerifiedWiring:
    """A feeder of which all is given."""
    (phases,) = _phases_on_offer(basis, feeder)
    phased = Phased.of(basis, feeder, phases, np.full(len(feeder), phases > 1))
    return phased.verified(phased.offers.allowed[:, 0].argmax(axis=1))


def _phases_on_offer(basis: DesignBasis, feeder: Feeder) -> tuple[int, ...]:
    """What is given settles a grid's phases, before `network.phases` does."""
    given = feeder.spans["phases"]
    leaving_plant = given[feeder.parent == 0]
    if (leaving_plant == 1).all():
        return (1,)
    if (given > 1).any() or (feeder.drops["phase"] > 0).any():
        return (basis.rules.most_phases,)
    if (given == 1).any() and (feeder.drops["phase"] == 0).all():
        return (1,)
    return basis.rules.phase_counts


@dataclass(frozen=True)
class PhasingOption:
    """One kind of grid before its phases are given out, with its likely yearly cost and strain."""

    phases: int
    three_phase: list[Flags]  # some ways to choose the spans that have three phases
    cost: float
    strain: float


def sketches(basis: DesignBasis, feeder: Feeder, kinds: tuple[int, ...]) -> Iterator[PhasingOption]:
    """One for each of `kinds`, which are numbers of phases."""
    downstream, sums = basis.unphased(feeder)
    per_km, ratings = basis.likely_offers(downstream, sums)
    per_km.allowed[feeder.parent <= 0, 1] &= basis.bundles.phases > 1
    bundles = basis.bundles
    nodes = np.arange(len(feeder))
    solved = []
    for share in LATERAL_SHARES[: None if max(kinds) > 1 else 1]:
        offers = as_given(basis.with_laterals(stretched(per_km, feeder.length_m), sums, share), feeder.spans, bundles)
        solved.append(
            (offers, ConductorTables.of(feeder.children, nodes[::-1], basis.reserve(feeder), offers, basis.drop_limit))
        )
    for phases in kinds:
        mode = int(phases > 1)
        picks = [tables.pick(offers, nodes, feeder.parent, mode) for offers, tables in solved]
        ways = {way.tobytes(): way for way in (bundles.phases[each.bundle] > 1 for each in picks)}
        loading = ratings[1:, mode].max() / bundles.ampacity_a[bundles.phases == phases].max()
        cost = basis.worth[0] * picks[0].capital[0] + basis.worth[1] * picks[0].loss_kwh[0]
        yield PhasingOption(
            phases, list(ways.values()), cost, max(solved[0][1].need[0, mode] / basis.drop_limit, loading)
        )


def wire_as(basis: DesignBasis, feeder: Feeder, sketch: PhasingOption) -> VerifiedWiring:
    """The cheapest wiring of one kind that holds; or else the heaviest, with three phases throughout if it has any."""
    phased = min((Phased.of(basis, feeder, sketch.phases, way) for way in sketch.three_phase), key=Phased.promise)
    wiring = phased.settled()
    if not wiring.holds and sketch.phases > 1 and (phased.phase[: len(feeder)] != BALANCED).any():
        return Phased.of(basis, feeder, sketch.phases, np.ones(len(feeder), bool)).settled()
    return wiring


@dataclass(frozen=True)
class Phased:
    """A feeder whose phases are given out, so that each span's duty is known."""

    basis: DesignBasis
    feeder: Feeder
    phases: int
    phase: Ints  # of each span and then each drop
    duty: Duty
    rating: Floats
    offers: Offers
    services: Services

    @classmethod
    def of(cls, basis: DesignBasis, feeder: Feeder, phases: int, three_phase: Flags) -> "Phased":
        loads = basis.loads
        bundles = basis.bundles
        member = np.zeros(len(loads.daily_kwh), int)
        span = np.zeros(len(feeder), int)
        if phases > 1:
            at_peak = loads.daily_kwh * loads.cases[loads.shape_of, 0]
            three_phase = three_phase_spans(feeder, three_phase, loads.three_phase)
            member, span = given_out(feeder, three_phase, at_peak + loads.usual_kw, loads.three_phase, phases)
        found = duty(DownstreamLoad.carried(loads, member, feeder), loads, bundles, phases)
        rating = rating_a(found.current_a, basis.rules).tolist()
        # A span near a remote source may carry more than the one before it, whose device must still be the larger.
        for node, above in reversed(list(enumerate(feeder.parent.tolist()))[1:]):
            rating[above] = max(rating[above], rating[node])
        cores = np.where(
            feeder.spans["phases"] > 0, feeder.spans["phases"], np.where(three_phase, basis.rules.most_phases, 1)
        )
        allowed = carrying(np.array(rating), bundles, bundles.phases == cores[:, None])
        capital = np.broadcast_to(1000 * bundles.price_m, allowed.shape)
        offers = Offers(found.drop, capital, found.loss_kwh, allowed[:, None], 0 * bundles.phases, basis.worth)
        offers = stretched(as_given(offers, feeder.spans, bundles), feeder.length_m)
        phase = np.concatenate([span, member])
        services = basis.services_for(member == BALANCED)
        return cls(basis, feeder, phases, phase, found, np.array(rating), offers, services)

    def promise(self) -> tuple[float, float]:
        """To rank by: how far the heaviest conductors are from holding the drop, and then the yearly cost."""
        return max((self._least(self.offers) - self._room).max(), 0), _picked(self.offers.annual, self._for_drop).sum()

    def settled(self) -> VerifiedWiring:
        """Conductors are chosen on sums of each span's worst phase and hour, so the load flow has the last word."""
        wiring = self._wired(1.0)
        if not wiring.holds:
            tighter = self._wired(0.9)
            return tighter if tighter.holds else self._wired(0.0)
        used = self.feeder.tree.along(_picked(self.offers.uses, self._for_drop))
        if wiring.strain[DROP] < 0.98 and (used > 0.95 * self._room).any():
            eased = self._wired(0.99 / wiring.strain[DROP])
            return eased if eased.holds and eased.annual < wiring.annual else wiring
        return wiring

    @cached_property
    def _room(self) -> Floats:
        """What each pole's drops leave of the limit."""
        return self.basis.drop_limit - self.feeder.at_poles(self.services.drop)

    @cached_property
    def _for_drop(self) -> Ints:
        return self._within(self.offers, self._room)

    def _least(self, offers: Offers) -> Floats:
        return self.feeder.tree.along(np.where(offers.allowed[:, 0], offers.uses, np.inf).min(axis=1))

    def _wired(self, share: float) -> VerifiedWiring:
        """With conductors chosen for a share of the voltage limits: for the drop, and then no lighter for the rest."""
        basis = self.basis
        feeder = self.feeder
        bundles = basis.bundles
        rules = basis.rules
        km = feeder.length_m[:, None] / 1000
        pick = self._for_drop if share == 1 else self._within(self.offers, share * self._room)
        most_rise = min(share, 1) * np.where(feeder.leads_to_dwelling, basis.most_rise, basis.most_terminal_rise)
        for uses, most in (
            (self.duty.rise, most_rise),
            (bundles.loop_ohm_km, most_loop_ohm(self.rating, rules, feeder.parent == 0) - basis.supply.loop_ohm),
        ):
            if (feeder.tree.along(_picked(uses * km, pick)) > most).any():
                no_lighter = bundles.z_ohm_km.real <= bundles.z_ohm_km.real[pick, None]
                allowed = self.offers.allowed & no_lighter[:, None]
                pick = self._within(replace(self.offers, uses=uses * km, allowed=allowed), most)
        return self.verified(self._tapered(pick))

    def _tapered(self, pick: Ints) -> Ints:
        """With no span lighter than one that it feeds, unless that one stands already or leads to a source."""
        feeder = self.feeder
        ohm_km = self.basis.bundles.z_ohm_km.real
        to_source = feeder.tree.beyond(np.bincount(feeder.remote, minlength=len(feeder))) > 0
        binding = (feeder.parent > 0) & ~to_source & (feeder.spans["status"] != "existing")
        if not (binding & (ohm_km[pick] < ohm_km[pick[feeder.parent]])).any():
            return pick
        pick = pick.copy()
        for node in np.flatnonzero(binding)[::-1].tolist():
            above = feeder.parent[node]
            if ohm_km[pick[node]] < ohm_km[pick[above]]:
                heavy_enough = self.offers.allowed[above, 0] & (ohm_km <= ohm_km[pick[node]])
                if heavy_enough.any():
                    pick[above] = np.where(heavy_enough, self.offers.annual[above], np.inf).argmin()
        return pick

    def _within(self, offers: Offers, most: Floats) -> Ints:
        """The cheapest bundles that keep each node's sum within `most`, or as low as it can be."""
        feeder = self.feeder
        nodes = np.arange(len(self.feeder))
        most = np.maximum(most, self._least(offers))
        tables = ConductorTables.of(feeder.children, nodes[::-1], -most[:, None], offers, 0.0)
        return tables.pick(offers, nodes, feeder.parent, 0).bundle

    def verified(self, pick: Ints) -> VerifiedWiring:
        basis = self.basis
        feeder = self.feeder
        rules = self.basis.rules
        poles = len(self.feeder)
        lines = basis.bundles[pick]
        drops = self.services.bundles
        parts = (np.concatenate([getattr(each, f.name) for each in (lines, drops)]) for f in fields(lines))
        length_m = np.concatenate([feeder.length_m, basis.drop_m])
        circuit = Circuit(feeder, basis.loads, self.phases, self.phase, Bundles(*parts), length_m)
        found = voltages(circuit)
        loop_ohm = basis.supply.loop_ohm + feeder.tree.along(lines.loop_ohm_km * feeder.length_m / 1000)
        protection = protect(feeder, self.rating, lines, loop_ohm, basis.fault_level.amps(self.phases, rules), rules)
        blank = feeder.spans["conductor"] == ""  # no other choice would relieve a given span of its current
        strain = (
            max((self.rating / lines.ampacity_a * blank)[1:].max(), self.services.loading.max(initial=0)),
            found.drop.max() / basis.most_drop,
            found.rise[poles:].max(initial=0) / basis.most_rise,
            found.rise.max() / basis.most_terminal_rise,
            (loop_ohm / most_loop_ohm(self.rating, rules, feeder.parent == 0)).max(),
        )
        bill = (
            *wire_bill(lines, feeder.length_m * (feeder.spans["status"] != "existing"), rules),
            *wire_bill(drops, basis.drop_m * (feeder.drops["status"] != "existing"), rules, for_drops=True),
            *protection.bill(feeder, lines.phases, rules),
        )
        standing = _picked(self.offers.capital, pick)[feeder.spans["status"] == "existing"].sum()
        annual = basis.worth[0] * (sum(line.total for line in bill) + standing)
        losses = basis.worth[1] * _picked(self.offers.loss_kwh, pick)
        span_price = np.column_stack([_picked(self.offers.capital, pick), losses / basis.worth[0]])
        annual += float(losses.sum())
        return VerifiedWiring(
            circuit, found, protection, self.duty.current_a, self.services, annual, np.array(strain), bill, span_price
        )


def _picked(values: Floats, pick: Ints) -> Floats:
    return values[np.arange(len(pick)), pick]


def wire_bill(
    bundles: Bundles, length_m: Floats, rules: NetworkSettings, for_drops: bool = False
) -> Iterator[BillLine]:
    bought_m = length_m * bundles.parallel * (1 + rules.wire_allowance_share)
    for phases, name in sorted(set(zip(bundles.phases.tolist(), bundles.name.tolist()))):
        these = (bundles.phases == phases) & (bundles.name == name)
        wire = {"name": name, "cores": phases + 1}
        if for_drops and name != DROP_WIRE:
            description = phrase("{name}, {cores}-core (drops), with sag and slack", **wire)
        else:
            description = phrase("{name:as conductor}, {cores}-core, with sag and slack", **wire)
        if metres := float(np.ceil(bought_m[these].sum() - 1e-6)):
            yield BillLine("network", description, metres, "m", float(bundles.unit_price[these][0]))


def unmet_limit(wiring: VerifiedWiring, basis: DesignBasis) -> InfeasibleError:
    rules = basis.rules
    strain = wiring.strain
    drop = wiring.voltages.drop.max()
    reasons = {
        CURRENT: phrase("a line or drop would carry {share:.0%} of its ampacity", share=strain[CURRENT]),
        DROP: phrase("the voltage collapses, over network.max_voltage_drop = {most:toml}", most=rules.max_voltage_drop)
        if drop > 0.5
        else phrase(
            "the voltage drops by {drop:.1%}, over network.max_voltage_drop = {most:toml}",
            drop=drop,
            most=rules.max_voltage_drop,
        ),
        RISE: phrase(
            "a remote source raises the voltage by {rise:.1%}, over network.max_voltage_rise = {most:toml}",
            rise=strain[RISE] * rules.max_voltage_rise,
            most=rules.max_voltage_rise,
        ),
        TERMINAL: phrase(
            "the voltage at a remote source rises by {rise:.1%}, over the {most:.0%} that "
            "network.max_voltage_rise allows there",
            rise=wiring.voltages.rise.max(),
            most=rules.terminal_rise,
        ),
        FAULT: phrase(
            "a far fault draws {share:.0%} of what melts its fuse, or of what trips its breaker at "
            "network.trip_ratio = {ratio:toml}",
            share=1 / max(strain[FAULT], 1),
            ratio=rules.trip_ratio,
        ),
    }
    broken = [reasons[limit] for limit in reasons if strain[limit] > 1 + 1e-9]
    return InfeasibleError(
        phrase(
            "On the heaviest conductors, {broken:and}. Ease that limit, {phases:allow three phases (network.phases), |}"
            "add a heavier cable to network.conductors, raise network.max_bundles, bring the sources nearer or "
            "allow several grids.",
            broken=broken,
            phases=1 if rules.phases == 1 else 3,
        )
    )
