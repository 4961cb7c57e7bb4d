"""What the wires cost for every pole that the main plant's spur might join, and every length of that spur."""

from dataclasses import dataclass, replace

import numpy as np

from ruralgrid.network.electrical.basis import DesignBasis, as_given, stretched
from ruralgrid.network.electrical.coincidence import DownstreamLoad
from ruralgrid.network.electrical.conductors import ConductorTables, Offers
from ruralgrid.network.electrical.protection import most_loop_ohm
from ruralgrid.network.electrical.wiring import LATERAL_SHARES, sketches, wire_as
from ruralgrid.network.feeder import Feeder
from ruralgrid.network.model import Layout
from ruralgrid.runtime.arrays import Floats, Ints

CAPITAL, LOSS_KWH, STRAIN = range(3)
RUNG_RATIO = 1.4
SAMPLE_RUNG = 1
GIVEN_STRAIN_MARGIN = 1.2
"""Over the least strain of any place, so that the search has some places to choose from."""


@dataclass(frozen=True)
class Attachments:
    """Mode 0 is a single-phase grid, and mode 1 a three-phase or split-phase one."""

    feeder: Feeder  # the tree, from any one pole
    rungs_m: Floats  # the lengths of spur that are tabulated
    table: Floats  # by mode, node and rung: CAPITAL of wires and protection, LOSS_KWH, and STRAIN (1 at the limit)
    spur_bundle: Ints  # by mode, node and rung
    span_bundle: Ints  # by mode, direction (away from node 0, then toward it) and node: its span's likely bundle
    share: Floats  # of the load that lies beyond each node, seen from node 0


def attachments(basis: DesignBasis, layout: Layout, longest_m: float) -> Attachments:
    feeder = Feeder.of(layout, np.zeros(1, int))
    count = len(feeder)
    bundles = basis.bundles
    steps = np.ceil(np.log(max(longest_m / 15, RUNG_RATIO)) / np.log(RUNG_RATIO))
    rungs_m = np.append(0, 15 * RUNG_RATIO ** np.arange(steps + 1))

    downstream, sums = basis.unphased(feeder)
    both_ways = DownstreamLoad(*map(_and_the_rest, (downstream.daily_kwh, downstream.variance, downstream.fed)))
    per_km, ratings = basis.likely_offers(both_ways, _and_the_rest(sums))
    per_km = basis.with_laterals(per_km, _and_the_rest(sums), LATERAL_SHARES[1])
    per_km.allowed[0, 1] &= bundles.phases > 1
    offers = stretched(as_given(per_km, np.tile(feeder.spans, 2), bundles), np.tile(feeder.length_m, 2))
    arcs = _arcs(feeder)
    far_end = np.concatenate([np.arange(count), feeder.parent, np.arange(count)])
    tables = ConductorTables.of(*arcs, basis.reserve(feeder)[far_end], offers, basis.drop_limit)

    roots = np.repeat(2 * count + np.arange(count), len(rungs_m))
    length_m = np.tile(rungs_m, count)
    spurs = stretched(_rows(per_km, np.zeros(len(roots), int)), length_m)
    fault_strain = _fault_strain(basis, feeder, arcs, ratings, rungs_m)
    table = np.zeros((2, count, len(rungs_m), 3))
    spur_bundle = np.zeros(table.shape[:3], np.int64)
    span_bundle = np.zeros((2, 2, count), np.int64)
    for mode, phases in enumerate(basis.modes):
        picks = tables.pick(spurs, roots, np.full(len(roots), -1), mode)
        own = bundles.phases == phases
        least_drop = tables.need[roots, mode] + per_km.uses[0, own].min() * length_m / 1000
        loading = max(ratings[0, mode] / bundles.ampacity_a[own].max(), basis.services[phases].loading.max())
        strain = np.maximum(least_drop / basis.drop_limit, fault_strain[mode].ravel())
        strain = np.maximum(strain, loading * (loading > 1))
        table[mode] = np.stack([picks.capital, picks.loss_kwh, strain], axis=1).reshape(table.shape[1:])
        spur_bundle[mode] = picks.bundle.reshape(count, -1)
        halfway = (tables.need[: 2 * count, mode] + basis.drop_limit) / 2
        likely = tables.pick(offers, np.arange(2 * count), np.full(2 * count, -1), mode, halfway)
        span_bundle[mode] = likely.bundle.reshape(2, count)
    if (
        feeder.spans["conductor"] != ""
    ).any():  # a limit that given spans cannot hold anywhere is reported, not refused
        table[..., STRAIN] /= max(table[..., STRAIN].min() * GIVEN_STRAIN_MARGIN, 1)
    _calibrate(table, basis, layout, feeder, rungs_m[SAMPLE_RUNG])
    daily_kwh = downstream.daily_kwh.sum(axis=(1, 2))
    return Attachments(feeder, rungs_m, table, spur_bundle, span_bundle, daily_kwh / max(daily_kwh[0], 1e-12))


def _and_the_rest(beyond: Floats) -> Floats:
    """What lies beyond each span going out, and then going in."""
    rest = beyond[:1] - beyond
    return np.concatenate([beyond, rest * (rest > 1e-10 * beyond[:1])])


def _arcs(feeder: Feeder) -> tuple[list[list[int]], Ints]:
    """Each arc's children, and an order to solve them: spans going out, then going in, then each node as the root."""
    count = len(feeder)
    outward = feeder.children
    around = [[*branches, count + node] if node else branches for node, branches in enumerate(outward)]
    inward = [[arc for arc in around[above] if arc != node] for node, above in enumerate(feeder.parent.tolist())]
    order = np.concatenate([np.arange(count)[::-1], np.arange(count + 1, 3 * count)])
    return [*outward, *inward, *around], order


def _rows(offers: Offers, rows: Ints) -> Offers:
    names = ("uses", "capital", "loss_kwh", "allowed")
    return replace(offers, **{name: getattr(offers, name)[rows] for name in names})


def _fault_strain(
    basis: DesignBasis, feeder: Feeder, arcs: tuple[list[list[int]], Ints], ratings: Floats, rungs_m: Floats
) -> Floats:
    """By mode, node and rung: over 1 where even the heaviest bundles leave a fault that no fuse would clear."""
    bundles = basis.bundles
    count = len(feeder)
    ohm_m = np.array([bundles.loop_ohm_km[bundles.phases == phases].min() for phases in basis.modes]) / 1000
    uses = np.tile(feeder.length_m, 2)[:, None] * ohm_m
    offers = Offers(
        uses, 0 * uses, 0 * uses, np.tile(np.eye(2, dtype=bool), (len(uses), 1, 1)), np.arange(2), (0.0, 0.0)
    )
    most = most_loop_ohm(ratings, basis.rules)
    need = ConductorTables.of(*arcs, -np.vstack([most, np.tile(most[0], (count, 1))]), offers, 0.0).need[2 * count :]
    return 1 + (need.T[:, :, None] + ohm_m[:, None, None] * rungs_m) / most[0][:, None, None]


def _calibrate(table: Floats, basis: DesignBasis, layout: Layout, feeder: Feeder, spur_m: float) -> None:
    """Add, in place, what the tables leave out: drops, protection, and the true imbalance and voltage.

    These come from exact designs at the best-placed pole and at a poorly placed one, and go by the strain in between.
    """
    for mode, phases in enumerate(basis.modes):
        sampled = table[mode, :, SAMPLE_RUNG].copy()
        strain = sampled[:, STRAIN]
        if phases not in basis.rules.phase_counts or (basis.rules.phases == "auto" and _outclassed(table, mode)):
            table[mode, :, :, STRAIN] = np.inf
            continue
        if table[mode, :, :, STRAIN].min() > 1:  # no design holds its limits, so none needs a true price
            continue
        nodes = list(dict.fromkeys([int(strain.argmin()), int(abs(strain - 0.85).argmin())]))
        extra = []
        ratio = []
        for node in nodes:
            pole = feeder.pole[node]
            gantry = len(layout.poles)
            with_spur = layout.extended(layout.poles[[pole]] + [spur_m, 0], np.array([[pole, gantry]]))
            fed = Feeder.of(with_spur, np.array([gantry]))
            wiring = wire_as(basis, fed, next(sketches(basis, fed, (phases,))))
            extra.append(wiring.capital + basis.rules.relay_price - sampled[node, CAPITAL])
            lost = wiring.circuit.loss_kw().sum() if wiring.holds else sampled[node, LOSS_KWH]
            ratio.append(lost / max(sampled[node, LOSS_KWH], 1e-12))
        table[mode, :, :, CAPITAL] += np.interp(table[mode, :, :, STRAIN], strain[nodes], extra)
        table[mode, :, :, LOSS_KWH] *= np.interp(table[mode, :, :, STRAIN], strain[nodes], ratio)


def _outclassed(table: Floats, mode: int) -> bool:
    """Whether one phase fails wherever the plant stands."""
    return mode == 0 and bool(table[0, :, :, STRAIN].min() > 1)
