"""The quick price of a tree that is cut into zones.

Each span's cost and drop are read from a table, by the load that it carries and by how dearly drop is counted. Each
branch that leaves a transformer takes the cheapest such weight that holds the voltage. One pass out and one back price
every pole of a zone as its transformer's place.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ruralgrid.network.electrical.basis import DesignBasis
from ruralgrid.network.electrical.coincidence import DownstreamLoad
from ruralgrid.network.medium.equipment import FittedTransformer, fittings_price
from ruralgrid.runtime.arrays import HOURS, Flags, Floats, Ints
from ruralgrid.runtime.compiled import kernel
from ruralgrid.runtime.subroutines import inner

LOAD_LEVELS = 96
MOST_SHARE = 3.0
"""The table reaches this share of the grid's peak, since a source may feed more than that."""

DROP_WEIGHTS = np.array([0, *np.geomspace(0.3, 300, 8), 1e9])
"""What a unit of drop that the whole load feels is counted at, in yearly costs of the bare tree."""

TRANSFORMER_DROP = 0.028
"""The usual drop in one, at the peak."""

DETOUR = 1.15
"""Of a medium-voltage line, against the straight one."""

LEAST_LINE_SHARE = 0.05
"""The lines keep this much of the limit, even where the service drops would take it all. A price must stay positive."""

FREE, PLANT, TIE = range(3)
"""What the tree's first node is: any pole, with the plant still to be placed; the plant; or a tie at medium voltage."""


@dataclass(frozen=True)
class ZonePrices:
    """Yearly costs by `LOAD_LEVELS`, which rise as squares to `MOST_SHARE` of the grid's peak."""

    peak_kw: float
    share: Floats  # each member's, of the load
    line_m: Floats  # a column for each of `DROP_WEIGHTS`, as has the next
    drop_m: Floats
    transformer: Floats
    pole: float
    medium_m: float  # of medium-voltage line, with its poles
    limits: Floats  # on the drop in a zone's lines: at the plant, behind two transformers, and behind one

    @classmethod
    def of(cls, basis: DesignBasis, length_m: float) -> "ZonePrices":
        """`length_m` is the whole tree's."""
        settings = basis.settings
        rules = basis.rules
        loads = basis.loads
        capital_worth, loss_worth = basis.worth
        levels = MOST_SHARE * np.linspace(0, 1, LOAD_LEVELS) ** 2
        everyone = np.zeros(len(loads.daily_kwh), int)
        whole = DownstreamLoad.placed(loads, everyone, everyone, everyone[:0], 1)
        at_levels = DownstreamLoad(
            whole.daily_kwh * levels[:, None, None], whole.variance * levels[:, None, None], np.zeros((LOAD_LEVELS, 0))
        )
        sums = np.outer(levels, [loads.usual_kw.sum(), (loads.usual_kw**2).sum()])
        offers, ratings = basis.likely_offers(at_levels, sums)
        mode = int(max(rules.phase_counts) > 1)
        annual = (capital_worth * offers.capital + loss_worth * offers.loss_kwh) / 1000
        overloaded = ratings[:, mode] > basis.bundles.ampacity_a[(basis.bundles.phases > 1) == mode].max()
        drop_m = offers.uses / 1000 + 0.01 * overloaded[:, None]
        weight = DROP_WEIGHTS * annual[0].min() * length_m * levels[:, None]
        counted = np.where(
            offers.allowed[:, mode, None], annual[:, None] + weight[:, :, None] * drop_m[:, None], np.inf
        )
        pick = counted.argmin(axis=2)

        hourly_kw = np.bincount(loads.shape_of, loads.daily_kwh, loads.shape_count) @ loads.series
        peak_kw = max(float(hourly_kw.max()), 1e-9)
        kva = (levels * peak_kw + np.sqrt(levels * whole.variance.sum())) / loads.power_factor
        squares = levels**2 * (hourly_kw**2).sum() / loads.power_factor**2
        medium = settings.medium_voltage
        transformer = np.full(LOAD_LEVELS, np.inf)
        for phases in rules.phase_counts:
            for unit in medium.on_sale(phases):
                one = FittedTransformer(unit, phases)
                lost_kwh = HOURS * unit.no_load_w / 1000 + one.drop_per_kva.real * squares
                its = capital_worth * (unit.price + fittings_price(one.wires, settings)) + loss_worth * lost_kwh
                loading = kva / (1 - rules.max_voltage_drop) / unit.kva
                unbalanced = phases < max(rules.phase_counts) and (levels > 0.25) & (kva[-1] / MOST_SHARE > 40)
                transformer = np.minimum(transformer, its * np.where((loading > 1) | unbalanced, 10 * (1 + loading), 1))
        wires = 3 if 3 in rules.phase_counts else 2
        medium_m = wires * min(wire.price_m for wire in medium.conductors) * (1 + rules.wire_allowance_share)
        medium_m += medium.pole_price / medium.max_span_m
        service_drop = float(np.median(basis.services[1].drop))
        limit = max(basis.drop_limit - service_drop, LEAST_LINE_SHARE * basis.drop_limit)
        boosted = limit + min(medium.taps[-1] - 1, rules.max_voltage_rise)
        return cls(
            peak_kw=peak_kw,
            share=(loads.usual_kw + 1e-9) / (loads.usual_kw + 1e-9).sum(),
            line_m=np.take_along_axis(annual, pick, axis=1),
            drop_m=np.take_along_axis(drop_m, pick, axis=1),
            transformer=np.minimum(transformer, 1e12),
            pole=capital_worth * rules.pole_price,
            medium_m=capital_worth * medium_m * DETOUR,
            limits=np.maximum([limit, boosted - 2 * TRANSFORMER_DROP, boosted - TRANSFORMER_DROP], 0.2 * limit),
        )

    def transformer_annual(self, kw: Floats) -> Floats:
        level = np.sqrt(kw / self.peak_kw / MOST_SHARE) * (LOAD_LEVELS - 1)
        return np.interp(level, np.arange(LOAD_LEVELS), self.transformer)


class PricedNodes(NamedTuple):
    """What the last zoning left at each node. The next one works again only on the zones that differ."""

    top: Ints  # the first node of its zone; at the start, one past the last
    changed: Flags  # for a zone's first node
    beyond: Floats  # its zone's load beyond it, and feed
    outward: Floats  # by weight: the cost and drop of its span, with all of the zone that lies beyond
    inward: Floats  # the same, with the rest of the zone
    below: Floats  # by weight: the sum of its outward branches' costs, and their two greatest drops
    places: Floats  # the cost of its zone's lines, with the transformer here
    hubs: Ints  # the nodes with a transformer come first
    nearest: Floats  # for each of those, its distance from the line that joins them so far

    @classmethod
    def blank(cls, count: int) -> "PricedNodes":
        weights = len(DROP_WEIGHTS)
        return cls(
            top=np.full(count, count),
            changed=np.zeros(count + 1, bool),
            beyond=np.zeros((count, 2)),
            outward=np.zeros((count, weights, 2)),
            inward=np.zeros((count, weights, 2)),
            below=np.zeros((count, weights, 3)),
            places=np.zeros(count),
            hubs=np.zeros(count, np.int64),
            nearest=np.zeros(count),
        )


@inner
def _level(share: float) -> tuple[int, float]:
    place = min(np.sqrt(share / MOST_SHARE), 1.0) * (LOAD_LEVELS - 1)
    step = min(int(place), LOAD_LEVELS - 2)
    return step, place - step


@inner
def _add_span(
    arcs: Floats, node: int, share: float, metres: float, line_m: Floats, drop_m: Floats, pole: float
) -> None:
    """`arcs` holds, for each node and weight, a branch's cost and its drop. A span that carries nothing is free."""
    if share > 1e-13:
        step, part = _level(share)
        for weight in range(line_m.shape[1]):
            arcs[node, weight, 0] += pole + metres * (
                line_m[step, weight] * (1 - part) + line_m[step + 1, weight] * part
            )
            arcs[node, weight, 1] += metres * (drop_m[step, weight] * (1 - part) + drop_m[step + 1, weight] * part)


@inner
def _within(arcs: Floats, node: int, limit: float) -> float:
    """A branch's cost at the least weight that holds the limit. One that none holds is dear, and dearer the further."""
    for weight in range(arcs.shape[1]):
        if arcs[node, weight, 1] <= limit:
            if weight == 0:
                return arcs[node, 0, 0]
            part = (limit - arcs[node, weight, 1]) / (arcs[node, weight - 1, 1] - arcs[node, weight, 1])
            return arcs[node, weight, 0] + part * (arcs[node, weight - 1, 0] - arcs[node, weight, 0])
    return arcs[node, -1, 0] * (1 + 5 * (arcs[node, -1, 1] / limit - 1))


@kernel(_nrt=False)
def price_zoning(
    parent: Ints, length_m: Floats, xy: Floats, cut: Flags, own: Floats, may_carry: Flags, root: int,
    line_m: Floats, drop_m: Floats, transformer: Floats, pole: float, medium_m: float, limits: Floats,
    top: Ints, changed: Flags, beyond: Floats, outward: Floats, inward: Floats, below: Floats, places: Floats,
    hubs: Ints, nearest: Floats,
) -> tuple[float, int]:  # fmt: skip
    """A zoning's yearly cost and its number of zones. `own` has each node's share of the load, and its feed.

    It is infinite if a zone has no pole that `may_carry` its transformer.
    """
    count = len(parent)
    weights = line_m.shape[1]
    alone = True
    all_feeds = 0.0
    for node in range(count):
        changed[node] = False
        alone &= node == 0 or not cut[node]
        all_feeds += own[node, 1]
    for node in range(count):
        first = node if cut[node] else top[parent[node]]
        if first != top[node]:
            changed[first] = True
            changed[top[node]] = True
            top[node] = first
    for node in range(count):
        if changed[top[node]]:
            places[node] = 0
            beyond[node, 0] = own[node, 0]
            beyond[node, 1] = own[node, 1]
            for weight in range(weights):
                inward[node, weight, 0] = inward[node, weight, 1] = 0
                below[node, weight, 0] = below[node, weight, 1] = below[node, weight, 2] = 0

    for node in range(count - 1, 0, -1):
        if changed[top[node]] and not cut[node]:
            above = parent[node]
            for weight in range(weights):
                outward[node, weight, 0] = below[node, weight, 0]
                outward[node, weight, 1] = below[node, weight, 1]
            _add_span(outward, node, max(beyond[node, 0], beyond[node, 1]), length_m[node], line_m, drop_m, pole)
            beyond[above, 0] += beyond[node, 0]
            beyond[above, 1] += beyond[node, 1]
            for weight in range(weights):
                drop = outward[node, weight, 1]
                below[above, weight, 0] += outward[node, weight, 0]
                below[above, weight, 2] = max(below[above, weight, 2], min(below[above, weight, 1], drop))
                below[above, weight, 1] = max(below[above, weight, 1], drop)

    for node in range(1, count):
        if changed[top[node]] and not cut[node]:
            above = parent[node]
            for weight in range(weights):
                is_greatest = outward[node, weight, 1] >= below[above, weight, 1]
                inward[node, weight, 0] = inward[above, weight, 0] + below[above, weight, 0] - outward[node, weight, 0]
                inward[node, weight, 1] = max(inward[above, weight, 1], below[above, weight, 2 if is_greatest else 1])
            rest = max(beyond[top[node], 0] - beyond[node, 0], beyond[top[node], 1] - beyond[node, 1])
            _add_span(inward, node, rest, length_m[node], line_m, drop_m, pole)
            at_plant = top[node] == 0 and (root == PLANT or alone)
            limit = limits[0 if at_plant else 2 if root == TIE else 1]
            places[node] += _within(inward, node, limit)
            places[above] += _within(outward, node, limit)

    # Each zone's transformer stands where its lines and its way to those before cost least.
    annual = 0.0
    zones = 0
    for first in range(count):
        share = max(beyond[first, 0], beyond[first, 1])
        if not cut[first] or (first and share < 1e-13):
            continue
        best = np.inf
        for node in range(first, count if first or root == FREE else 1):
            if top[node] == first and places[node] < best and (may_carry[node] or first == 0):
                away = np.inf if zones else 0.0
                for zone in range(zones):
                    other = hubs[zone]
                    away = min(away, (xy[node, 0] - xy[other, 0]) ** 2 + (xy[node, 1] - xy[other, 1]) ** 2)
                if places[node] + medium_m * np.sqrt(away) < best:
                    best = places[node] + medium_m * np.sqrt(away)
                    hubs[zones] = node
        if best == np.inf:
            return np.inf, 0
        annual += places[hubs[zones]]
        zones += 1
        if first == 0:
            share = max(1 - beyond[0, 0], all_feeds - beyond[0, 1])
        if first or not (alone or root == TIE):
            step, part = _level(share)
            annual += transformer[step + int(part > 0.5)]

    # Prim's spanning tree of the transformers.
    for zone in range(zones):
        nearest[zone] = np.inf
    last = 0
    for _ in range(zones - 1):
        nearest[last] = -1.0
        closest = -1
        for other in range(zones):
            if nearest[other] >= 0:
                east = xy[hubs[other], 0] - xy[hubs[last], 0]
                north = xy[hubs[other], 1] - xy[hubs[last], 1]
                nearest[other] = min(nearest[other], np.hypot(east, north))
                if closest < 0 or nearest[other] < nearest[closest]:
                    closest = other
        annual += medium_m * nearest[closest]
        last = closest
    return annual, zones
