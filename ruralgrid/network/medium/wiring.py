"""The wiring of a grid with both voltages. Each zone is wired alone, and one load flow then verifies them all."""

from contextlib import suppress
from dataclasses import dataclass, fields, replace

import numpy as np

from ruralgrid.finance.costs import BillLine
from ruralgrid.network.electrical.basis import DesignBasis, Services, ZoneSupply
from ruralgrid.network.electrical.bundles import BALANCED, Bundles
from ruralgrid.network.electrical.protection import FaultLevel, Protection, device_price, rating_a
from ruralgrid.network.electrical.verify import voltages
from ruralgrid.network.electrical.wiring import CURRENT, DROP, RISE, TERMINAL, VerifiedWiring, unmet_limit, verify, wire
from ruralgrid.network.medium.choices import Carried, Chooser
from ruralgrid.network.medium.circuit import TRANSFORMER_M, TwoLevelCircuit
from ruralgrid.network.medium.equipment import (
    FittedTransformer,
    StrungWires,
    centre_tapped_ohm,
    equipment_bill,
    referred_ohm,
    transfer,
)
from ruralgrid.network.medium.levels import Levels, Zone
from ruralgrid.runtime.arrays import Floats
from ruralgrid.runtime.errors import InfeasibleError
from ruralgrid.runtime.language import phrase

HEADROOMS = (1.0, 1.6, 2.5)
"""Larger transformers drop less, and are tried where those that just carry the load cannot hold the limits."""

ROUNDS = 4
IN_HAND = 0.001
"""A zone that passes a limit is wired again for that much less, and this."""

PAIR_SHARE = 0.5
"""A single-phase transformer draws two thirds of its current from one of a plant's phases, so it gets half its kVA."""

SMALL_GRID_KVA = 40.0
"""With `network.phases = "auto"`, a grid up to this is tried on one phase too."""


@dataclass(frozen=True)
class TwoLevelWiring(VerifiedWiring):
    """The circuit's impedances are referred to the low voltage. Currents and ampacities are not."""

    spans: dict[int, StrungWires]  # by node, as are the rest
    transformers: dict[int, FittedTransformer]
    pairs: np.ndarray  # the wires of a two-wire span, or of a single-phase transformer
    drawn_kva: Floats


def wire_levels(basis: DesignBasis, levels: Levels) -> TwoLevelWiring:
    """As `electrical.wiring.wire`."""
    carried = Carried.of(basis, levels)
    tried: list[TwoLevelWiring] = []
    failures: list[InfeasibleError] = []
    for phases in _phases_on_offer(basis, levels, carried):
        for headroom in HEADROOMS:
            try:
                tried.append(_settled(Chooser(basis, levels, carried, phases, headroom)))
            except InfeasibleError as error:
                failures.append(error)
                continue
            if tried[-1].holds or all(one.kva for one in levels.given.values()):
                break
    if sound := [wiring for wiring in tried if wiring.holds]:
        return min(sound, key=lambda wiring: wiring.annual)
    if not tried:
        raise failures[0]
    nearest = min(tried, key=lambda wiring: wiring.strain.max())
    if basis.may_break_limits or (levels.feeder.spans["conductor"] != "").any():
        return nearest
    for node, one in nearest.transformers.items():
        if nearest.drawn_kva[node] > one.unit.kva:
            raise InfeasibleError(
                phrase(
                    "A transformer would carry {drawn_kva:.0f} kVA, and the largest on sale is {kva:g} kVA. "
                    "Add a larger one to medium_voltage.transformers, or allow several grids.",
                    drawn_kva=nearest.drawn_kva[node],
                    kva=one.unit.kva,
                )
            )
    raise unmet_limit(nearest, basis)


def verify_levels(basis: DesignBasis, levels: Levels) -> TwoLevelWiring:
    """Of a grid of which all is given."""
    carried = Carried.of(basis, levels)
    chooser = Chooser(basis, levels, carried, _phases_on_offer(basis, levels, carried)[0])
    fitted = chooser.tapped(dict.fromkeys(levels.given, 0.0))
    supplies = _supplies(chooser, fitted)
    wirings = [verify(_zone_basis(chooser, zone, supplies[zone.head]), zone.feeder) for zone in levels.zones]
    return _joined(chooser, fitted, wirings)


def _phases_on_offer(basis: DesignBasis, levels: Levels, carried: Carried) -> tuple[int, ...]:
    given = levels.feeder.spans["phases"]
    most = int(np.where((levels.kind == "mv_line") & (given == 2), 0, given).max())
    if most > 1 or given[levels.kind == "transformer"].any():
        return (most,)
    counts = basis.rules.phase_counts[::-1]
    return counts if carried.peak_kva.max() <= SMALL_GRID_KVA else counts[:1]


def _settled(chooser: Chooser) -> TwoLevelWiring:
    """The first supplies leave out the unbalance. A zone that then passes a limit is wired again for less."""
    levels = chooser.levels
    rules = chooser.basis.rules
    poles = len(levels.feeder)
    extra_drop = dict.fromkeys((0, *levels.given), 0.0)
    extra_rise = extra_drop.copy()
    wired: dict[tuple[int, ZoneSupply], VerifiedWiring] = {}
    for _ in range(ROUNDS):
        fitted = chooser.tapped(extra_rise)
        supplies = _supplies(chooser, fitted)
        wirings = []
        for zone in levels.zones:
            supply = supplies[zone.head]
            supply = replace(supply, drop=supply.drop + extra_drop[zone.head], rise=supply.rise + extra_rise[zone.head])
            if (zone.head, supply) not in wired:
                wired[zone.head, supply] = _wired(chooser, zone, supply)
            wirings.append(wired[zone.head, supply])
        whole = _joined(chooser, fitted, wirings)
        if whole.holds or not all(wiring.holds for wiring in wirings):
            break
        for zone, wiring in zip(levels.zones, wirings):
            found = whole.voltages
            homes = poles + zone.members
            over_drop = found.drop[homes].max(initial=0) - rules.max_voltage_drop
            over_rise = max(
                found.rise[homes].max(initial=0) - rules.max_voltage_rise,
                found.rise[zone.nodes[1:]].max() - rules.terminal_rise,
            )
            if over_drop > 0:
                unused = (1 - wiring.strain[DROP]) * (rules.max_voltage_drop - supplies[zone.head].drop)
                extra_drop[zone.head] += over_drop + max(unused, 0) + IN_HAND
            if over_rise > 0:
                extra_rise[zone.head] += over_rise + IN_HAND
    return whole


def _wired(chooser: Chooser, zone: Zone, supply: ZoneSupply) -> VerifiedWiring:
    """Where a zone cannot hold its limits and parts of the grid are given, it is wired for the nominal supply."""
    basis = _zone_basis(chooser, zone, supply)
    if (chooser.levels.feeder.spans["conductor"] != "").any():
        with suppress(InfeasibleError):
            return wire(basis, zone.feeder)
        basis = replace(basis, supply=ZoneSupply())
    return wire(basis, zone.feeder)


def _zone_basis(chooser: Chooser, zone: Zone, supply: ZoneSupply) -> DesignBasis:
    basis = zone.basis(chooser.basis)
    phases = chooser.transformers[zone.head].phases if zone.head else chooser.phases
    rules = basis.rules
    if rules.phases != "split":
        rules = rules.model_copy(update={"phases": phases})
    if phases == 1 and chooser.phases == 3:
        level = basis.fault_level
        basis = replace(basis, fault_level=FaultLevel(level.least_kva * PAIR_SHARE, level.most_kva * PAIR_SHARE))
    return replace(basis, settings=basis.settings.model_copy(update={"network": rules}), supply=supply)


def _ohms(chooser: Chooser, fitted: dict[int, FittedTransformer]) -> np.ndarray:
    """For each node, the referred impedances of a phase and of the neutral. They are 0 on low-voltage spans."""
    settings = chooser.basis.settings
    volts = chooser.basis.loads.volts
    ohms = np.zeros((len(chooser.levels.feeder), 2), complex)
    for node, span in chooser.spans.items():
        ohms[node] = referred_ohm(span.drop_per_kva(settings), _line_phases(chooser, span), volts)
    for node, one in fitted.items():
        if one.phases == 2 and not chooser.levels.medium[node]:
            ohms[node] = centre_tapped_ohm(one.drop_per_kva, volts)
        else:
            ohms[node] = referred_ohm(one.drop_per_kva, one.phases, volts)
    return ohms


def _line_phases(chooser: Chooser, span: StrungWires) -> int:
    """As `referred_ohm` counts them."""
    return 3 if span.wires == 3 else 2 if chooser.phases == 2 else 1


def _supplies(chooser: Chooser, fitted: dict[int, FittedTransformer]) -> dict[int, ZoneSupply]:
    """By each zone's head. A fault's loop is the sum of the magnitudes on its way, which errs to the safe side."""
    tree = chooser.levels.feeder.tree
    taps = np.ones(len(tree.parent))
    taps[list(fitted)] = [one.tap for one in fitted.values()]
    boost = np.exp(tree.along(np.log(taps))) - 1
    loop_ohm = tree.along(abs(_ohms(chooser, fitted).sum(axis=1)))
    drop, rise = chooser.drops
    return {
        head: ZoneSupply(float(drop[head] - boost[head]), float(rise[head] + boost[head]), float(loop_ohm[head]))
        for head in (0, *fitted)
    }


def _joined(chooser: Chooser, fitted: dict[int, FittedTransformer], wirings: list[VerifiedWiring]) -> TwoLevelWiring:
    basis = chooser.basis
    levels = chooser.levels
    feeder = levels.feeder
    rules = basis.rules
    poles = len(feeder)
    zones = list(zip(levels.zones, wirings))

    def of_spans(values: list[np.ndarray]) -> np.ndarray:
        whole = np.zeros((poles, *values[0].shape[1:]), np.result_type(*values))
        for zone, own in zip(levels.zones, values):
            whole[zone.nodes[1:]] = own[1 : len(zone.nodes)]
            if own.dtype == bool:  # the earth and arresters at a zone's start stand at its transformer
                whole[zone.head] |= own[0]
        return whole

    def of_members(values: list[np.ndarray]) -> np.ndarray:
        return np.concatenate(values)[np.argsort(np.concatenate([zone.members for zone in levels.zones]))]

    def of_circuit(values: list[np.ndarray]) -> np.ndarray:
        drops = [own[len(zone.nodes) :] for zone, own in zip(levels.zones, values)]
        return np.concatenate([of_spans(values), of_members(drops)])

    bundles = Bundles(*(of_circuit([getattr(one.circuit.bundles, f.name) for one in wirings]) for f in fields(Bundles)))
    protection = Protection(
        *(of_spans([getattr(one.protection, f.name) for one in wirings]) for f in fields(Protection))
    )
    services = Services(
        bundles[poles:], *(of_members([getattr(one.services, name) for one in wirings]) for name in ("drop", "loading"))
    )
    current_a = of_spans([one.current_a for one in wirings])
    single = np.zeros(len(bundles), bool)
    for zone, wiring in zones:
        if zone.head:
            single[[*zone.nodes[1:], *(poles + zone.members)]] = wiring.circuit.phases == 1
    circuit = _circuit(chooser, fitted, bundles, of_circuit([one.circuit.phase for one in wirings]), single)

    loading = [chooser.drawn_kva[node] / one.unit.kva for node, one in fitted.items() if not levels.given[node].kva]
    for node, span in chooser.spans.items():
        current_a[node] = chooser.carried.peak_kva[node] * span.amps_per_kva(basis.settings)
        loading.append(current_a[node] / (1 - rules.max_voltage_drop) / bundles.ampacity_a[node])
    breakers = []
    for node in (node for node in fitted if levels.medium[node]):
        phases = fitted[node].phases
        current_a[node] = 1000 * chooser.carried.peak_kva[node] / (phases * rules.voltage_v)
        given_a = np.nan_to_num(feeder.spans["device_a"][node])
        behind = feeder.tree.along(np.arange(poles) == node).astype(bool)
        # One phase of a zone may draw more than the mean of all, and a breaker is no smaller than those that it feeds.
        zones_a = [
            current_a[head] * (2 / 3 if one.phases < phases == 3 else 1)
            for head, one in fitted.items()
            if behind[head] and head != node
        ]
        protection.device_a[node] = given_a or rating_a(np.max([current_a[node], *zones_a]), rules)
        protection.opens_a[behind & levels.medium] = rules.trip_ratio * protection.device_a[node]
        breakers.append(_step_up_breaker(basis, protection.device_a[node], phases))

    found = voltages(circuit)
    strain = np.max([one.strain for one in wirings], axis=0)
    strain[CURRENT] = max([strain[CURRENT], *loading])
    strain[DROP] = found.drop[poles:].max() / rules.max_voltage_drop
    strain[RISE] = found.rise[poles:].max() / rules.max_voltage_rise
    strain[TERMINAL] = found.rise[:poles][~levels.medium].max() / rules.terminal_rise
    tie_wires = sum(span.wires for node, span in chooser.spans.items() if not feeder.parent[node] and not span.existing)
    own = [*equipment_bill(chooser.spans.values(), fitted.values(), tie_wires, basis.settings), *breakers]
    annual = sum(one.annual for one in wirings) + sum(chooser.annual(node, one) for node, one in fitted.items())
    annual += basis.worth[0] * sum(span.price for span in chooser.spans.values())
    return TwoLevelWiring(
        circuit=circuit,
        voltages=found,
        protection=protection,
        current_a=current_a,
        services=services,
        annual=annual,
        strain=strain,
        bill=gathered([*(line for one in wirings for line in one.bill), *own]),
        span_price=of_spans([one.span_price for one in wirings]),
        spans=chooser.spans,
        transformers=fitted,
        pairs=chooser.pairs,
        drawn_kva=chooser.drawn_kva,
    )


def _step_up_breaker(basis: DesignBasis, rating: float, phases: int) -> BillLine:
    price = round(float(device_price(basis.rules.breaker_price, rating, phases)), 2)
    return BillLine("network", phrase("Step-up transformer's breaker, {rating:.0f} A", rating=rating), 1, "each", price)


def _circuit(
    chooser: Chooser, fitted: dict[int, FittedTransformer], bundles: Bundles, phase: np.ndarray, single: np.ndarray
) -> TwoLevelCircuit:
    """`bundles` and `phase` hold the zones', and are filled in for the rest."""
    basis = chooser.basis
    levels = chooser.levels
    feeder = levels.feeder
    size = chooser.phases
    length_m = np.concatenate([np.maximum(feeder.length_m, TRANSFORMER_M * (levels.kind != "line")), basis.drop_m])
    length_m[0] = 0
    own = [*chooser.spans, *fitted]
    bundles.z_ohm_km[own], bundles.neutral_ohm_km[own] = (_ohms(chooser, fitted)[own] * 1000 / length_m[own, None]).T
    in_use = np.where(chooser.three_wires, 3, 1)  # the phases of each medium-voltage node, and of the slack
    in_use[0] = in_use[0] if levels.tied else size
    phase[:1] = BALANCED * (in_use[0] > 1)
    transfers = {}
    core_w = np.zeros((len(phase), size))
    for node, span in chooser.spans.items():
        bundles.phases[node] = _line_phases(chooser, span)
        bundles.ampacity_a[node] = span.conductor.ampacity_a * basis.rules.ampacity_share
        phase[node] = BALANCED * (span.wires == 3)
        if in_use[feeder.parent[node]] > in_use[node]:
            transfers[node] = transfer(3, 1, chooser.pairs[node], size)
    for node, one in fitted.items():
        bundles.phases[node] = one.phases
        bundles.ampacity_a[node] = np.inf
        if levels.medium[node]:
            before, after = one.phases, in_use[node]
        else:
            before, after = in_use[feeder.parent[node]], one.phases
        phase[node] = BALANCED * (after > 1)
        transfers[node] = one.tap * transfer(before, after, chooser.pairs[node], size)
        core_w[node, :after] = one.unit.no_load_w / after
    return TwoLevelCircuit(feeder, basis.loads, size, phase, bundles, length_m, transfers, core_w, single)


def gathered(lines: list[BillLine]) -> tuple[BillLine, ...]:
    """With like lines added together."""
    alike: dict[tuple[str, float], BillLine] = {}
    for line in lines:
        before = alike.get(key := (line.description, line.unit_price))
        alike[key] = replace(line, quantity=line.quantity + before.quantity) if before else line
    return tuple(line for line in alike.values() if line.quantity)
