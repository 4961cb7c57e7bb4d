"""Breakers, section fuses, neutral earths and surge arresters.

A fault from phase to neutral anywhere on the lines must draw the current that opens the nearest device before it, or
else more than the plant can give, even at `RELAY_SHARE` of its voltage. So the device opens, or the voltage falls
below that share. A plant too weak to trip its breaker gets an undervoltage relay, to open it then.
"""

from dataclasses import dataclass

import numpy as np

from ruralgrid.energy.ratings import kva
from ruralgrid.finance.costs import BillLine
from ruralgrid.model.kinds import SOURCE_KINDS
from ruralgrid.network.electrical.bundles import Bundles
from ruralgrid.network.feeder import Feeder
from ruralgrid.network.model import Source
from ruralgrid.project.cables import PHASE_NAMES
from ruralgrid.project.schema import PlanSettings
from ruralgrid.project.sections.network import NetworkSettings
from ruralgrid.runtime.arrays import Flags, Floats, Ints
from ruralgrid.runtime.language import phrase

RATINGS_A = np.array(
    [6, 10, 16, 20, 25, 32, 40, 50, 63, 80, 100, 125, 160, 200, 250, 315, 400, 500, 630, 800, 1000, 1250, 1600, 2000.0]
)
FUSE_CURVE_A = {
    6: 28, 10: 46.5, 16: 66, 25: 114, 50: 288, 63: 340, 80: 485, 100: 605, 125: 801, 160: 969, 200: 1290, 250: 1770,
}  # fmt: skip
"""The current that melts a gG fuse in 5 s, by its rating: from Siemens's NH curves, but for the first two, assumed."""

RELAY_SHARE = 0.85
PRICED_A = 63.0


def rating_a(current_a: Floats, rules: NetworkSettings) -> Floats:
    """The smallest device that carries a current of the nominal voltage, when the voltage is at its lowest."""
    drawn = current_a / (1 - rules.max_voltage_drop)
    return np.maximum(RATINGS_A[np.minimum(np.searchsorted(RATINGS_A, drawn), len(RATINGS_A) - 1)], drawn)


def melting_a(rating: Floats) -> Floats:
    """Between the ratings of `FUSE_CURVE_A` its ratio to the rating is interpolated, and beyond them held."""
    ratings, currents = np.array(list(FUSE_CURVE_A.items())).T
    return rating * np.interp(rating, ratings, currents / ratings)


def opening_a(rating: Floats, rules: NetworkSettings, is_breaker: Flags | bool = False) -> Floats:
    return np.where(is_breaker, rules.trip_ratio * rating, melting_a(rating))


def most_loop_ohm(rating: Floats, rules: NetworkSettings, is_breaker: Flags | bool = False) -> Floats:
    """The longest loop through which a fault still opens a device."""
    return RELAY_SHARE * rules.voltage_v / opening_a(rating, rules, is_breaker)


def drawn_by_fault_a(loop_ohm: Floats, rules: NetworkSettings) -> Floats:
    """From a plant that is strong enough to hold the least voltage at which no relay acts."""
    with np.errstate(divide="ignore"):
        return RELAY_SHARE * rules.voltage_v / loop_ohm


def device_price(price: float, rating: Floats | float, phases: Ints | int) -> Floats:
    return price * np.maximum(rating / PRICED_A, 1) * phases


@dataclass(frozen=True)
class FaultLevel:
    """What a plant can feed into a fault: with the least that may be running, and with all that can feed one."""

    least_kva: float = np.inf
    most_kva: float = np.inf

    @classmethod
    def of(cls, sources: tuple[Source, ...], settings: PlanSettings) -> "FaultLevel":
        """An inverter is always on, with the charge under its battery's floor; so is a tie that has no outages."""
        each = [(source, _fault_kva(source, settings)) for source in sources]
        first = [(source.kind, fed) for source, fed in each if fed and source.year == 1]
        if not first:
            return cls(*[max(source.size for source in sources)] * 2)
        always_on = ("inverter", "battery") if settings.grid.outages else ("inverter", "battery", "grid")
        steady_kva = sum(fed for kind, fed in first if kind in always_on)
        return cls(steady_kva or min(fed for _, fed in first), sum(fed for _, fed in each))

    def amps(self, phases: int, rules: NetworkSettings) -> tuple[float, float]:
        amps_a_kva = 1000 / (phases * rules.voltage_v)
        return self.least_kva * amps_a_kva, self.most_kva * amps_a_kva


def _fault_kva(source: Source, settings: PlanSettings) -> float:
    if source.kind == "battery" and not settings.inverter.enabled:
        return source.size * settings.battery.c_rate * settings.network.inverter_fault_ratio
    ratio = SOURCE_KINDS[source.kind].fault_ratio
    return (kva(source.kind, source.size) or 0.0) * ratio(settings) if ratio else 0.0


@dataclass(frozen=True)
class Protection:
    """A value for each node. A device sits at the plant's end of the node's span."""

    device_a: Floats  # the rating of a breaker, on a span that leaves the plant, or of a fuse; 0 for none
    guard_a: Floats  # that of the nearest device before the node
    opens_a: Floats  # the current that opens that device
    loop_ohm: Floats
    source_breaker_a: Floats  # at a remote compound
    earth: Flags
    arrester: Flags

    def bill(self, feeder: Feeder, phases: Ints, rules: NetworkSettings) -> list[BillLine]:
        """`phases` are each span's. Undervoltage relays depend on the sources, and are left out."""
        leaves_plant = feeder.parent == 0
        lines = []
        for name, price, ratings in (
            (phrase("Feeder breaker"), rules.breaker_price, self.device_a * leaves_plant),
            (phrase("Remote source's breaker"), rules.breaker_price, self.source_breaker_a),
            (phrase("Section fuse"), rules.fuse_price, self.device_a * ~leaves_plant),
        ):
            kinds = list(zip(ratings[ratings > 0].tolist(), phases[ratings > 0].tolist()))
            for rating, poles in sorted(set(kinds)):
                description = phrase(
                    "{device}, {rating:.0f} A, {phases}", device=name, rating=rating, phases=PHASE_NAMES[poles]
                )
                each = round(float(device_price(price, rating, poles)), 2)
                lines.append(BillLine("network", description, kinds.count((rating, poles)), "each", each))
        return [
            *lines,
            BillLine("network", phrase("Neutral earth"), int(self.earth.sum()), "each", rules.earth_price),
            BillLine(
                "network", phrase("Surge arrester"), int(phases[self.arrester].sum()), "each", rules.arrester_price
            ),
        ]


def protect(
    feeder: Feeder,
    rating: Floats,
    lines: Bundles,
    loop_ohm: Floats,
    plant_a: tuple[float, float],
    rules: NetworkSettings,
) -> Protection:
    """The fewest devices that guard every span from faults and overload, and those that isolate a fault cheaply.

    `rating` is what a device on each span would be, and never rises outward. `plant_a` is `FaultLevel.amps`. Fuses go
    as near the plant as they can, on the spans whose devices are not given. A span that leaves the plant has a breaker.
    """
    least_a, most_a = plant_a
    leaves_plant = feeder.parent == 0
    given = feeder.spans["device_a"]
    blank = np.isnan(given) | ((given == 0) & leaves_plant)
    devices = np.where(blank & leaves_plant, rating, np.nan_to_num(given))
    devices[0] = 0
    may_have = np.where(blank, rating, devices)
    opens = opening_a(may_have, rules, leaves_plant)
    isolated_m = feeder.tree.beyond(feeder.length_m)
    pays = device_price(rules.fuse_price, rating, lines.phases) <= rules.isolation_price_m * isolated_m
    sections = _first_outward(feeder, (may_have > 0) & (opens <= least_a) & (pays | (devices > 0)))
    device = np.where(sections, may_have, devices).tolist()

    drawn_a = drawn_by_fault_a(loop_ohm, rules)
    # A fault that pulls down the whole plant opens the relay, and no fuse is needed for it.
    weakest_fault_a = np.where(drawn_a < most_a, drawn_a, np.inf).tolist()
    ampacity_a = lines.ampacity_a.tolist()
    parent = feeder.parent.tolist()
    guard_if_any = _inherited(feeder, may_have.tolist())
    opens_if_any = _inherited(feeder, opens.tolist())
    for node in range(len(feeder) - 1, 0, -1):
        above = parent[node]
        if blank[node] and (guard_if_any[above] > ampacity_a[node] or opens_if_any[above] > weakest_fault_a[node]):
            device[node] = guard_if_any[node]
        if not device[node]:
            ampacity_a[above] = min(ampacity_a[above], ampacity_a[node])
            weakest_fault_a[above] = min(weakest_fault_a[above], weakest_fault_a[node])
    guard = _inherited(feeder, device)
    opens_a = _inherited(feeder, opening_a(np.array(device), rules, leaves_plant).tolist())
    compound = np.isin(np.arange(len(feeder)), feeder.remote)
    arrester = _spaced(feeder, rules.arrester_spacing_m)
    earth = _spaced(feeder, rules.earth_spacing_m) | arrester
    return Protection(
        np.array(device), np.array(guard), np.array(opens_a), loop_ohm, rating * compound, earth, arrester
    )


def _inherited(feeder: Feeder, values: list[float]) -> list[float]:
    """Each node's value, or where that is 0 the nearest before it."""
    found = values.copy()
    for node, above in enumerate(feeder.parent.tolist()[1:], 1):
        found[node] = found[node] or found[above]
    return found


def _first_outward(feeder: Feeder, marked: Flags) -> Flags:
    """The marked spans that have no other between them and the plant."""
    counts = marked.astype(float)
    counts[0] = 0
    return (counts > 0) & (feeder.tree.along(counts) == 1)


def _spaced(feeder: Feeder, spacing_m: float) -> Flags:
    """Each compound, the end of each run of at least half the spacing, and a pole for each spacing back from there."""
    with_span = feeder.reach_m + feeder.length_m
    run = with_span.tolist()
    parent = feeder.parent.tolist()
    for node in (1 + np.flatnonzero(with_span[1:] >= feeder.reach_m[feeder.parent[1:]])).tolist():
        run[node] = run[parent[node]]
    is_end = np.bincount(feeder.parent[1:], minlength=len(feeder)) == 0
    passes = (with_span // spacing_m > feeder.reach_m // spacing_m) & (feeder.distance_m >= spacing_m / 2)
    marked = (is_end & (np.array(run) >= spacing_m / 2)) | passes
    marked[[0, *feeder.remote]] = True
    return marked
