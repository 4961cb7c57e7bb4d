"""The look-up that prices many designs' networks.

The main plant's spur comes from a table. Each remote compound then adds its own spur, and raises the spans from there
to the main plant to at least that spur's bundle: whichever is cheapest within the limits on rise, current and faults.
"""

from typing import NamedTuple

import numpy as np

from ruralgrid.model.kinds import BATTERY, GRID, INVERTER, KINDS, PV, SOURCE_KINDS
from ruralgrid.network.electrical.basis import DesignBasis
from ruralgrid.network.electrical.protection import RATINGS_A, RELAY_SHARE, device_price, melting_a
from ruralgrid.network.estimate.attachments import CAPITAL, LOSS_KWH, STRAIN, Attachments
from ruralgrid.network.routing.spurs import Reach
from ruralgrid.runtime.arrays import HOURS, Flags, Floats, Ints
from ruralgrid.runtime.compiled import kernel
from ruralgrid.runtime.subroutines import inner

MELTING_RATIOS = melting_a(RATINGS_A) / RATINGS_A

STORAGE_USE = 0.2
"""A remote battery's mean power, in or out, of its most."""

UNREACHABLE_M = 1e5
MOST_STRAIN = 1e3

# Columns of `NetworkCostTable.bundles`, and places in `NetworkCostTable.rules`.
PRICE, PHASES, TRANSFER, LOOP, AMPACITY = range(5)
CAPITAL_WORTH, LOSS_WORTH, AMPS_PER_KW, RISE, TERMINAL, LOOP_VOLTS, SELLS = range(7)
LIGHT_KW, NOON_LIGHT_KW, MEAN_KW, NOON_PEAK_KW, PEAK_KW = range(7, 12)
# Rows of the sums along a path, which have a column for each bundle that its spans would otherwise have.
METRES, OWN_M, FLOW_M, SHARE_M = range(4)


class NetworkCostTable(NamedTuple):
    node_of: Ints  # for each pole
    spur_pole: Ints  # for each cell, as are the next two
    spur_m: Floats
    spur_price: Floats
    parent: Ints
    length_m: Floats
    share: Floats
    rungs_m: Floats
    table: Floats
    spur_bundle: Ints
    span_bundle: Ints
    bundles: Floats
    compound_price: Floats  # a remote one's protection, by mode and rating
    usual_feed: Floats
    is_renewable: Flags
    columns: tuple[int, int, int]  # of PV, the battery and the grid: a cached kernel would not see them change
    rules: Floats


def build_cost_table(basis: DesignBasis, joined: Attachments, spurs: Reach, total_kw: Floats) -> NetworkCostTable:
    rules = basis.rules
    bundles = basis.bundles
    feeder = joined.feeder
    volts = basis.loads.volts
    phases = np.array(basis.modes)[:, None]
    devices = device_price(rules.breaker_price + rules.fuse_price, RATINGS_A, phases)
    transfer = bundles.transfer_ohm_km / volts**2
    noon_kw = total_kw.reshape(-1, 24)[:, 9:15]
    limits = (
        *basis.worth,
        1000 / volts / (1 - rules.max_voltage_drop),
        # A feed draws less current as it lifts the voltage.
        *(rise * (1 + rise) for rise in (rules.max_voltage_rise, rules.terminal_rise)),
        RELAY_SHARE * rules.voltage_v,
        basis.settings.grid.export_price > 0,
        *(total_kw.min(), noon_kw.min(), total_kw.mean(), noon_kw.max(), total_kw.max()),
    )
    return NetworkCostTable(
        np.argsort(feeder.pole),
        spurs.pole,
        spurs.length_m,
        spurs.pole_price,
        feeder.parent,
        feeder.length_m,
        joined.share,
        joined.rungs_m,
        joined.table,
        joined.spur_bundle,
        joined.span_bundle,
        np.stack([bundles.price_m, bundles.phases, transfer, bundles.loop_ohm_km / 1000, bundles.ampacity_a], axis=1),
        devices + rules.relay_price + rules.earth_price + rules.arrester_price * phases,
        np.array([kind.usual_feed for kind in SOURCE_KINDS.values()]),
        np.array([kind.renewable for kind in SOURCE_KINDS.values()]),
        (PV, BATTERY, GRID),
        np.array(limits, float),
    )


def look_up_costs(
    costs: NetworkCostTable, feed_kw: Floats, mean_kw: Floats, cell: Ints, main: Ints
) -> tuple[Floats, ...]:
    """For each design: its capital but for the tree's poles, the kWh lost, each kind's share delivered, and strain."""
    feed_kw, mean_kw = (np.array(values, float, order="C") for values in (feed_kw, mean_kw))
    # The battery's power flows at its own place, and the grid's is only ever the slack's.
    feed_kw[:, BATTERY] = np.maximum(feed_kw[:, BATTERY], feed_kw[:, INVERTER])
    mean_kw[:, BATTERY] = STORAGE_USE * feed_kw[:, BATTERY]
    feed_kw[:, INVERTER] = 0
    found = np.empty((len(main), 3))
    delivered = np.ones(feed_kw.shape)
    cells = np.array(cell, np.int64, order="C"), np.array(main, np.int64)
    scratch = np.zeros((2, len(costs.parent))), np.zeros((4, len(costs.bundles))), np.zeros((5, len(KINDS)))
    _look_up(*costs, feed_kw, mean_kw, *cells, *scratch, found, delivered)
    return found[:, CAPITAL], found[:, LOSS_KWH], delivered, found[:, STRAIN]


@kernel(_nrt=False)
def _look_up(
    node_of: Ints, spur_pole: Ints, spur_m: Floats, spur_price: Floats, parent: Ints, length_m: Floats, share: Floats,
    rungs_m: Floats, table: Floats, spur_bundle: Ints, span_bundle: Ints, bundles: Floats, compound_price: Floats,
    usual_feed: Floats, is_renewable: Flags, columns: tuple[int, int, int], rules: Floats,
    feed_kw: Floats, mean_kw: Floats, cell: Ints, main: Ints, flow: Floats, path: Floats, compounds: Floats,
    found: Floats, delivered: Floats,
) -> None:  # fmt: skip
    kinds = cell.shape[1]
    solar, battery, grid = columns
    most = compounds[0]
    mean = compounds[1]
    squared = compounds[2]
    kept = compounds[3]
    gathered = compounds[4]
    for row in range(len(main)):
        home = node_of[spur_pole[main[row]]]
        main_m = min(spur_m[main[row]], UNREACHABLE_M)
        rung = 0
        while rung < len(rungs_m) - 2 and rungs_m[rung + 1] < main_m:
            rung += 1
        part = (main_m - rungs_m[rung]) / (rungs_m[rung + 1] - rungs_m[rung])

        # Each remote compound goes by its first kind. It feeds no more than the load and the battery can take.
        stored = feed_kw[row, battery] + feed_kw[row, grid] * rules[SELLS]
        fed = 0.0
        light = rules[NOON_LIGHT_KW]
        for kind in range(kinds):
            most[kind] = mean[kind] = squared[kind] = 0.0
            first = 0
            while cell[row, first] != cell[row, kind]:
                first += 1
            gathered[kind] = first if cell[row, kind] != main[row] else -1
            if gathered[kind] >= 0:
                taken = rules[NOON_PEAK_KW if kind == solar else PEAK_KW] + stored
                kw = max(min(feed_kw[row, kind], taken - most[first]), 0.0)
                most[first] += kw
                mean[first] += mean_kw[row, kind]
                squared[first] += mean_kw[row, kind] * max(usual_feed[kind] * kw, mean_kw[row, kind])
                fed += kw
                light = light if kind == solar or kw == 0 else rules[LIGHT_KW]
        fed = min(fed, rules[PEAK_KW] + stored)
        light = max(light, fed - stored)
        for first in range(kinds):
            if gathered[first] == first:
                _load_path(node_of[spur_pole[cell[row, first]]], home, parent, flow, most[first])

        best = np.inf
        for mode in range(2):
            near = table[mode, home, rung]
            far = table[mode, home, rung + 1]
            if near[STRAIN] == np.inf:
                continue
            capital = near[CAPITAL] + part * (far[CAPITAL] - near[CAPITAL]) + spur_price[main[row]]
            loss_kwh = near[LOSS_KWH] + part * (far[LOSS_KWH] - near[LOSS_KWH])
            strain = near[STRAIN] + part * (far[STRAIN] - near[STRAIN])
            least_kwh = 0.1 * loss_kwh
            remote_kwh = 0.0
            for first in range(kinds):
                if gathered[first] != first:
                    continue
                place = cell[row, first]
                kw = most[first]
                for sums in range(4):
                    for bundle in range(len(bundles)):
                        path[sums, bundle] = 0.0
                _add_span(path, spur_bundle[mode, home, rung + int(part > 0.5)], main_m, 1.0, kw, fed, light)
                out = node_of[spur_pole[place]]
                back = home
                while out != back:
                    if out > back:
                        through = min(flow[0, out], fed)
                        _add_span(path, span_bundle[mode, 0, out], length_m[out], share[out], kw, through, light)
                        out = parent[out]
                    else:
                        through = min(flow[1, back], fed)
                        _add_span(path, span_bundle[mode, 1, back], length_m[back], 1 - share[back], kw, through, light)
                        back = parent[back]
                own_m = min(spur_m[place], UNREACHABLE_M)
                price, lost_kwh, its_strain = _remote(
                    mode, kw, mean[first], squared[first], own_m, path, bundles, compound_price, rules
                )
                capital = capital + price + spur_price[place]
                strain = max(strain, its_strain)
                # The dispatch takes a renewable's loss from its output. Any other's, and a saving, go with the load's.
                renewable = is_renewable[first]
                own_kwh = max(lost_kwh, 0.0) * renewable
                kept[first] = 1 / (1 + own_kwh / max(HOURS * mean[first], 1e-9))
                loss_kwh = max(loss_kwh + lost_kwh - own_kwh, least_kwh)
                remote_kwh = remote_kwh + own_kwh
            cost = rules[CAPITAL_WORTH] * capital + rules[LOSS_WORTH] * (loss_kwh + remote_kwh)
            cost = cost if strain <= 1 else 1e30 * strain
            if cost < best:
                best = cost
                found[row, CAPITAL] = capital
                found[row, LOSS_KWH] = loss_kwh
                found[row, STRAIN] = min(strain, MOST_STRAIN)
                for kind in range(kinds):
                    delivered[row, kind] = kept[int(gathered[kind])] if gathered[kind] >= 0 else 1.0
        for first in range(kinds):
            if gathered[first] == first:
                _load_path(node_of[spur_pole[cell[row, first]]], home, parent, flow, -np.inf)


@inner
def _load_path(out: int, back: int, parent: Ints, flow: Floats, kw: float) -> None:
    """Add a feed to the spans between two nodes, or clear them. A node's number is above its parent's."""
    while out != back:
        if out > back:
            flow[0, out] = max(flow[0, out] + kw, 0.0)
            out = parent[out]
        else:
            flow[1, back] = max(flow[1, back] + kw, 0.0)
            back = parent[back]


@inner
def _add_span(path: Floats, bundle: int, metres: float, share: float, kw: float, through: float, light: float) -> None:
    """A span that several feeds share is paid for in proportion."""
    path[METRES, bundle] += metres
    path[OWN_M, bundle] += metres * kw / max(through, kw, 1e-9)
    path[FLOW_M, bundle] += metres * max(through - share * light, 0.0)
    path[SHARE_M, bundle] += metres * share


@inner
def _remote(
    mode: int, kw: float, mean_kw: float, squared: float, spur_m: float, path: Floats, bundles: Floats,
    compound_price: Floats, rules: Floats,
) -> tuple[float, float, float]:  # fmt: skip
    """What one remote compound adds: capital, kWh lost (less what it saves by feeding loads nearby), and strain."""
    phases = bundles[(len(bundles) - 1) * mode, PHASES]
    step = 0
    amps = kw * rules[AMPS_PER_KW] / phases
    while step < len(RATINGS_A) - 1 and RATINGS_A[step] < amps:
        step += 1
    rating = max(RATINGS_A[step], amps)
    best = np.inf
    result = (0.0, 0.0, 0.0)
    lighter = (0.0, 0.0, np.inf)
    for floor in range(len(bundles)):
        if bundles[floor, PHASES] != phases:
            continue
        price = bundles[floor, PRICE] * spur_m + compound_price[mode, step]
        loop = bundles[floor, LOOP] * spur_m
        transfer = bundles[floor, TRANSFER] * spur_m
        rise = 0.0
        saved = 0.0
        for usual in range(len(bundles)):
            if path[METRES, usual] > 0:
                bundle = max(usual, floor)  # they come lightest first, and two-core before four-core
                price += max(bundles[bundle, PRICE] - bundles[usual, PRICE], 0.0) * path[OWN_M, usual]
                loop += bundles[bundle, LOOP] * path[METRES, usual]
                transfer += bundles[bundle, TRANSFER] * path[METRES, usual]
                rise += bundles[bundle, TRANSFER] * path[FLOW_M, usual]
                saved += bundles[bundle, TRANSFER] * path[SHARE_M, usual]
        lost_kwh = HOURS * (transfer * squared - 2 * saved * mean_kw * rules[MEAN_KW])
        strain = max(rise / rules[RISE], (rise + bundles[floor, TRANSFER] * spur_m * kw) / rules[TERMINAL])
        strain = max(strain, loop * rating * MELTING_RATIOS[step] / rules[LOOP_VOLTS])
        loading = rating / bundles[floor, AMPACITY]
        lighter_price, lighter_kwh, lighter_strain = lighter
        lighter = price, lost_kwh, strain if loading <= 1 else np.inf
        if strain < 1 < lighter_strain:  # part of the way can stay on the lighter bundle
            part = (1 - strain) / (lighter_strain - strain)
            price = price + part * (lighter_price - price)
            lost_kwh = lost_kwh + part * (lighter_kwh - lost_kwh)
        strain = max(strain, loading)
        # What a feed saves is of the load's own loss, and no reason to choose a thinner bundle.
        cost = rules[CAPITAL_WORTH] * price + rules[LOSS_WORTH] * max(lost_kwh, 0.0)
        cost = cost if strain <= 1 else 1e30 * strain
        if cost < best:
            best = cost
            result = (price, lost_kwh, strain)
    return result
