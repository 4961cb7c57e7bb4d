"""Dividing a grid into feeders whose breakers the plant can trip.

One breaker that carries the whole load is seldom one that an inverter can trip. A lighter branch that forks off near
the plant can have its own: its cable is carried back to the plant, on the poles of the line that it would have joined.
"""

from dataclasses import replace

import numpy as np

from ruralgrid.network.electrical.basis import DesignBasis
from ruralgrid.network.electrical.protection import device_price, rating_a
from ruralgrid.network.electrical.wiring import VerifiedWiring, verify
from ruralgrid.network.feeder import Feeder


def with_own_cables(basis: DesignBasis, wiring: VerifiedWiring) -> VerifiedWiring:
    """The same conductors and phases, with a cable and a breaker for each branch that is worth its own.

    Each breaker is then rated for what is left to it. If the divided grid would pass a limit, it stays whole.
    """
    branches = _worth_own_cable(basis, wiring)
    if not (branches and wiring.holds):
        return wiring
    divided = verify(basis, _divided(wiring, branches))
    ampacity_a = divided.circuit.bundles.ampacity_a[: len(divided.circuit.feeder)]
    if not divided.holds or (divided.protection.guard_a > ampacity_a).any():
        return wiring
    return replace(divided, span_price=wiring.span_price)


def _worth_own_cable(basis: DesignBasis, wiring: VerifiedWiring) -> list[int]:
    """The branches whose cable and breaker cost at most `isolation_price_m` for each metre that they feed.

    The plant must be able to trip the new breaker, and not the one that the branch is on. The heaviest branch at a
    fork stays where it is, and the cheapest for its length has the first claim on the poles' room for bundles.
    """
    rules = basis.rules
    feeder = wiring.circuit.feeder
    lines = wiring.circuit.bundles[: len(feeder)]
    largest_a = basis.fault_level.amps(wiring.circuit.phases, rules)[0] / rules.trip_ratio
    rating = rating_a(wiring.current_a, rules)
    on_large_breaker = feeder.tree.along((feeder.parent == 0) & (wiring.protection.device_a > largest_a)) > 0
    is_free = np.isnan(feeder.spans["device_a"]) & (feeder.spans["status"] != "existing")
    price = lines.price_m * feeder.distance_m[feeder.parent] + device_price(rules.breaker_price, rating, lines.phases)
    price_m = price / np.maximum(feeder.tree.beyond(feeder.length_m), 1e-9)
    pays = (
        (feeder.parent > 0) & is_free & on_large_breaker & (rating <= largest_a) & (price_m <= rules.isolation_price_m)
    )

    room = rules.max_bundles - lines.parallel
    chosen: list[int] = []
    for node in sorted(np.flatnonzero(pays).tolist(), key=lambda node: price_m[node]):
        run = feeder.path_to(feeder.parent[node])
        heaviest = max(feeder.children[feeder.parent[node]], key=lambda branch: wiring.current_a[branch])
        if node != heaviest and set(run).isdisjoint(chosen) and (room[run] >= lines.parallel[node]).all():
            room[run] -= lines.parallel[node]
            chosen.append(node)
    return chosen


def _divided(wiring: VerifiedWiring, branches: list[int]) -> Feeder:
    """Its conductors and phases are given, and its devices are as blank as they were."""
    circuit = wiring.circuit
    feeder = circuit.feeder
    poles = len(feeder)
    spans = feeder.spans.copy()
    spans["conductor"][1:] = circuit.bundles.label[1:poles]
    spans["phases"][1:] = circuit.bundles.phases[1:poles]
    spans["own_cable"][branches] = True
    drops = feeder.drops.copy()
    drops["phase"] = circuit.phase[poles:]
    return replace(feeder, spans=spans, drops=drops).as_strung
