"""From a feeder and its loads to phases, conductors and protection that the load flow has verified."""

from collections.abc import Iterator
from dataclasses import dataclass, fields, replace
from functools import cached_property

import numpy as np

from ruralgrid.arrays import Flags, Floats, Ints
from ruralgrid.economics import BillLine
from ruralgrid.errors import InfeasibleError
from ruralgrid.network.brief import Brief, carrying, stretched
from ruralgrid.network.bundles import BALANCED, DROP_WIRE, Bundles
from ruralgrid.network.coincidence import Burden, Duty, duty
from ruralgrid.network.conductors import Offers, Tables
from ruralgrid.network.feeder import Feeder
from ruralgrid.network.phases import balance
from ruralgrid.network.protection import Protection, most_loop_ohm, protect, rating_a
from ruralgrid.network.verify import Circuit, Voltages, voltages
from ruralgrid.project.sections.network import NetworkSettings

LATERAL_SHARES = (1 / 7, 1 / 20, 1 / 55)
"""Limits on a single-phase lateral's share of the load. A large one saves wire but unbalances the spans before it."""

RIVAL = 1.15
"""With `phases = "auto"`, the other kind is designed too if it is likely to cost less than this of the first."""

CURRENT, DROP, RISE, TERMINAL, FAULT = range(5)


@dataclass(frozen=True)
class Wiring:
    circuit: Circuit
    voltages: Voltages
    protection: Protection
    current_a: Floats  # of each span, with coincidence
    annual: float  # the yearly cost of its bill and of the spans' losses
    strain: Floats  # for CURRENT, DROP, RISE, TERMINAL and FAULT: the worst found over its limit
    bill: tuple[BillLine, ...]
    span_price: Floats  # a row for each span: its wire, and its losses counted as capital

    @property
    def holds(self) -> bool:
        return bool((self.strain <= 1 + 1e-9).all())

    @property
    def capital(self) -> float:
        return sum(line.total for line in self.bill)


def wire(brief: Brief, feeder: Feeder) -> Wiring:
    """The cheapest wiring found that holds every limit, or `InfeasibleError`."""
    kinds = (1, 3) if brief.rules.phases == "auto" else (brief.rules.phases,)
    first, *others = sorted(sketches(brief, feeder, kinds), key=lambda each: (each.strain > 1, each.cost))
    tried = [wire_as(brief, feeder, first)]
    for other in others:
        if not tried[0].holds or (other.strain < RIVAL and other.cost < RIVAL * first.cost):
            tried.append(wire_as(brief, feeder, other))
    sound = [wiring for wiring in tried if wiring.holds]
    if not sound:
        raise _unmet(min(tried, key=lambda wiring: wiring.strain.max()), brief)
    return min(sound, key=lambda wiring: wiring.annual)


@dataclass(frozen=True)
class Sketch:
    """One kind of grid before its phases are given out, with its likely yearly cost and strain."""

    phases: int
    three_phase: list[Flags]  # some ways to choose the spans that have three phases
    cost: float
    strain: float


def sketches(brief: Brief, feeder: Feeder, kinds: tuple[int, ...]) -> Iterator[Sketch]:
    """One for each of `kinds`, which are numbers of phases."""
    burden, sums = brief.unphased(feeder)
    per_km, ratings = brief.likely_offers(burden, sums)
    per_km.allowed[feeder.parent <= 0, 1] &= brief.bundles.phases == 3
    bundles, nodes, solved = brief.bundles, np.arange(len(feeder)), []
    for share in LATERAL_SHARES[: None if 3 in kinds else 1]:
        offers = brief.with_laterals(stretched(per_km, feeder.length_m), sums, share)
        solved.append(
            (offers, Tables.of(feeder.children, nodes[::-1], brief.reserve(feeder), offers, brief.drop_limit))
        )
    for phases in kinds:
        mode = phases // 3
        picks = [tables.pick(offers, nodes, feeder.parent, mode) for offers, tables in solved]
        ways = {way.tobytes(): way for way in (bundles.phases[each.bundle] == 3 for each in picks)}
        loading = ratings[1:, mode].max() / bundles.ampacity_a[bundles.phases == phases].max()
        cost = brief.worth[0] * picks[0].capital[0] + brief.worth[1] * picks[0].loss_kwh[0]
        yield Sketch(phases, list(ways.values()), cost, max(solved[0][1].need[0, mode] / brief.drop_limit, loading))


def wire_as(brief: Brief, feeder: Feeder, sketch: Sketch) -> Wiring:
    """The cheapest wiring of one kind that holds; or else the heaviest, with three phases throughout if it has any."""
    phased = min((Phased.of(brief, feeder, sketch.phases, way) for way in sketch.three_phase), key=Phased.promise)
    wiring = phased.settled()
    if not wiring.holds and sketch.phases == 3 and (phased.phase[: len(feeder)] != BALANCED).any():
        return Phased.of(brief, feeder, 3, np.ones(len(feeder), bool)).settled()
    return wiring


@dataclass(frozen=True)
class Phased:
    """A feeder whose phases are given out, so that each span's duty is known."""

    brief: Brief
    feeder: Feeder
    phases: int
    phase: Ints  # of each span and then each drop
    duty: Duty
    rating: Floats
    offers: Offers

    @classmethod
    def of(cls, brief: Brief, feeder: Feeder, phases: int, three_phase: Flags) -> "Phased":
        loads, bundles = brief.loads, brief.bundles
        member, span = np.zeros(len(loads.daily_kwh), int), np.zeros(len(feeder), int)
        if phases == 3:
            at_peak = loads.daily_kwh * loads.cases[loads.shape_of, 0]
            member, span = balance(feeder, three_phase, at_peak + loads.usual_kw, loads.three_phase)
        found = duty(Burden.carried(loads, member, feeder), loads, bundles, phases)
        rating = rating_a(found.current_a, brief.rules).tolist()
        # A span near a remote source may carry more than the one before it, whose device must still be the larger.
        for node, above in reversed(list(enumerate(feeder.parent.tolist()))[1:]):
            rating[above] = max(rating[above], rating[node])
        allowed = carrying(np.array(rating), bundles, (bundles.phases == 3) == three_phase[:, None])
        capital = np.broadcast_to(1000 * bundles.price_m, allowed.shape)
        offers = Offers(found.drop, capital, found.loss_kwh, allowed[:, None], 0 * bundles.phases, brief.worth)
        phase = np.concatenate([span, member])
        return cls(brief, feeder, phases, phase, found, np.array(rating), stretched(offers, feeder.length_m))

    def promise(self) -> tuple[float, float]:
        """To rank by: how far the heaviest conductors are from holding the drop, and then the yearly cost."""
        costs = self.offers.capital * self.brief.worth[0] + self.offers.loss_kwh * self.brief.worth[1]
        return max((self._least(self.offers) - self._room).max(), 0), _picked(costs, self._for_drop).sum()

    def settled(self) -> Wiring:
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
        return self.brief.drop_limit - self.feeder.at_poles(self.brief.services[self.phases].drop)

    @cached_property
    def _for_drop(self) -> Ints:
        return self._within(self.offers, self._room)

    def _least(self, offers: Offers) -> Floats:
        return self.feeder.tree.along(np.where(offers.allowed[:, 0], offers.uses, np.inf).min(axis=1))

    def _wired(self, share: float) -> Wiring:
        """With conductors chosen for a share of the voltage limits: for the drop, and then no lighter for the rest."""
        brief, feeder, bundles = self.brief, self.feeder, self.brief.bundles
        rules, km = brief.rules, feeder.length_m[:, None] / 1000
        pick = self._for_drop if share == 1 else self._within(self.offers, share * self._room)
        most_rise = min(share, 1) * np.where(feeder.leads_to_dwelling, rules.max_voltage_rise, brief.terminal_rise)
        for uses, most in (
            (self.duty.rise, most_rise),
            (bundles.loop_ohm_km, most_loop_ohm(self.rating, rules)),
        ):
            if (feeder.tree.along(_picked(uses * km, pick)) > most).any():
                no_lighter = bundles.z_ohm_km.real <= bundles.z_ohm_km.real[pick, None]
                allowed = self.offers.allowed & no_lighter[:, None]
                pick = self._within(replace(self.offers, uses=uses * km, allowed=allowed), most)
        return self._verified(pick)

    def _within(self, offers: Offers, most: Floats) -> Ints:
        """The cheapest bundles that keep each node's sum within `most`, or as low as it can be."""
        feeder, nodes = self.feeder, np.arange(len(self.feeder))
        most = np.maximum(most, self._least(offers))
        tables = Tables.of(feeder.children, nodes[::-1], -most[:, None], offers, 0.0)
        return tables.pick(offers, nodes, feeder.parent, 0).bundle

    def _verified(self, pick: Ints) -> Wiring:
        brief, feeder, rules, poles = self.brief, self.feeder, self.brief.rules, len(self.feeder)
        lines, services = brief.bundles[pick], brief.services[self.phases]
        parts = (np.concatenate([getattr(each, f.name) for each in (lines, services.bundles)]) for f in fields(lines))
        length_m = np.concatenate([feeder.length_m, brief.drop_m])
        circuit = Circuit(feeder, brief.loads, self.phases, self.phase, Bundles(*parts), length_m)
        found = voltages(circuit)
        loop_ohm = feeder.tree.along(lines.loop_ohm_km * feeder.length_m / 1000)
        protection = protect(feeder, self.rating, lines.ampacity_a, loop_ohm, rules)
        strain = (
            max((self.rating / lines.ampacity_a)[1:].max(), services.loading.max()),
            found.drop.max() / rules.max_voltage_drop,
            found.rise[poles:].max() / rules.max_voltage_rise,
            found.rise.max() / brief.terminal_rise,
            (loop_ohm / most_loop_ohm(self.rating, rules)).max(),
        )
        bill = (
            *_wire_bill(lines, feeder.length_m, "", rules),
            *_wire_bill(services.bundles, brief.drop_m, " (drops)", rules),
            *protection.bill(feeder, lines.phases, rules),
        )
        annual = brief.worth[0] * sum(line.total for line in bill)
        losses = brief.worth[1] * _picked(self.offers.loss_kwh, pick)
        span_price = np.column_stack([_picked(self.offers.capital, pick), losses / brief.worth[0]])
        annual += float(losses.sum())
        return Wiring(circuit, found, protection, self.duty.current_a, annual, np.array(strain), bill, span_price)


def _picked(values: Floats, pick: Ints) -> Floats:
    return values[np.arange(len(pick)), pick]


def _wire_bill(bundles: Bundles, length_m: Floats, use: str, rules: NetworkSettings) -> Iterator[BillLine]:
    bought_m = length_m * bundles.parallel * (1 + rules.wire_allowance_share)
    for phases, name in sorted(set(zip(bundles.phases.tolist(), bundles.name.tolist()))):
        these = (bundles.phases == phases) & (bundles.name == name)
        description = f"{name}, {phases + 1}-core{'' if name == DROP_WIRE else use}, with sag and slack"
        if metres := float(np.ceil(bought_m[these].sum() - 1e-6)):
            yield BillLine("network", description, metres, "m", float(bundles.unit_price[these][0]))


def _unmet(wiring: Wiring, brief: Brief) -> InfeasibleError:
    rules, strain = brief.rules, wiring.strain
    reasons = {
        CURRENT: f"a line or drop would carry {strain[CURRENT]:.0%} of its ampacity",
        DROP: "the voltage "
        + ("collapses" if wiring.voltages.drop.max() > 0.5 else f"drops by {wiring.voltages.drop.max():.1%}")
        + f", over network.max_voltage_drop = {rules.max_voltage_drop:g}",
        RISE: f"a remote source raises the voltage by {strain[RISE] * rules.max_voltage_rise:.1%}, "
        f"over network.max_voltage_rise = {rules.max_voltage_rise:g}",
        TERMINAL: f"the voltage at a remote source rises by {wiring.voltages.rise.max():.1%}, over the "
        f"{brief.terminal_rise:.0%} that network.max_voltage_rise allows there",
        FAULT: f"a far fault draws {rules.trip_ratio / max(strain[FAULT], 1):.1f} times its fuse's rating, "
        f"under network.trip_ratio = {rules.trip_ratio:g}",
    }
    remedies = [
        *(["allow three phases (network.phases)"] if rules.phases == 1 else []),
        "add a heavier cable to network.conductors",
        "raise network.max_bundles",
        "bring the sources nearer",
        "allow several grids",
    ]
    broken = "; and ".join(reasons[limit] for limit in reasons if strain[limit] > 1 + 1e-9)
    return InfeasibleError(
        f"On the heaviest conductors, {broken}. Ease that limit, {', '.join(remedies[:-1])} or {remedies[-1]}."
    )
