"""What medium voltage adds to the evaluation: properties in the graph, rules, and parts that feed nothing."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import networkx as nx
import numpy as np

from ruralgrid.evaluation.parts import GridParts, status_flags
from ruralgrid.finance.costs import BillLine
from ruralgrid.model.geography import distance_m
from ruralgrid.model.result import Figures, Violation
from ruralgrid.model.system import BUSBAR, Branch, System, Transformer
from ruralgrid.network.design import Network
from ruralgrid.network.electrical.bundles import line_bundles
from ruralgrid.network.medium.equipment import FittedTransformer, StrungWires, equipment_bill
from ruralgrid.network.medium.wiring import TwoLevelWiring
from ruralgrid.project.schema import PlanSettings
from ruralgrid.runtime import messages

KVA_TOLERANCE = 1.01
_OF_SPAN = ("sag_m", "clearance_m", "crosses", "voltage_drop", "current_a")


def describe_levels(graph: nx.DiGraph, parts: GridParts, network: Network, number: int) -> None:
    """In place of what `add_grid` has said of them as if they were low-voltage spans."""
    wiring = network.wiring
    if not isinstance(wiring, TwoLevelWiring):
        return
    settings = network.tree.settings
    feeder = network.feeder
    customers = feeder.tree.beyond(np.bincount(feeder.node_of, minlength=len(feeder))).astype(int)
    for node in (*wiring.spans, *wiring.transformers):
        branch = parts.spans[feeder.span[node]]
        ends = (branch.start, branch.end) if graph.has_edge(branch.start, branch.end) else (branch.end, branch.start)
        edge = graph.edges[ends]
        three_wires = (wiring.spans.get(node) or wiring.transformers[node]).wires == 3
        wires = "ABC" if three_wires else str(wiring.pairs[node])
        if branch.transformer:
            own = _of_transformer(branch, wiring.transformers[node]) | {
                "mv_phase": wires,
                "steps": "down" if ends[1] == branch.start and customers[node] else "up",
                "customers": int(customers[node]),
                "peak_kva": float(wiring.drawn_kva[node]),
                "breaker_a": float(wiring.protection.device_a[node]),
                "cleared_by": edge["cleared_by"],
            }
        else:
            own = (
                _of_span(branch, wiring.spans[node], settings) | {"phase": wires} | {key: edge[key] for key in _OF_SPAN}
            )
        edge.clear()
        edge.update(kind=branch.kind, grid=number, **own)
        for end in ends if branch.kind == "mv_line" else (branch.end,):
            graph.nodes[end]["phase"] = max(wires, graph.nodes[end]["phase"], key=len)
            graph.nodes[end].pop("fault_a", None)
    for busbar in (edge for edge in graph.edges.values() if edge["grid"] == number and edge.get("conductor") == BUSBAR):
        heaviest = line_bundles(settings.network)[-1]
        busbar.update(r_ohm_km=heaviest.z_ohm_km.real, x_ohm_km=heaviest.z_ohm_km.imag, ampacity_a=heaviest.ampacity_a)
        busbar.update(neutral_r_ohm_km=heaviest.neutral_ohm_km.real)
    for start, _, busbar in graph.edges(data=True):
        if busbar["grid"] == number and busbar.get("conductor") == BUSBAR:
            busbar.update(phase=graph.nodes[start]["phase"], phases=len(graph.nodes[start]["phase"]))


def _of_transformer(branch: Branch, fitted: FittedTransformer) -> Figures:
    assert branch.transformer
    unit = fitted.unit
    return {
        "id": branch.transformer.id,
        "on": branch.start,
        "kva": unit.kva,
        "no_load_w": unit.no_load_w,
        "load_loss_w": unit.load_loss_w,
        "impedance_share": unit.impedance_share,
        "tap": fitted.tap,
        "phase": "ABC"[: fitted.phases],
        **status_flags(branch),
    }


def _of_span(branch: Branch, span: StrungWires, settings: PlanSettings) -> Figures:
    return {
        "conductor": span.conductor.name,
        "phases": span.wires,
        "voltage_kv": settings.medium_voltage.voltage_kv,
        "r_ohm_km": span.ohm_km(settings).real,
        "x_ohm_km": span.conductor.x_ohm_km,
        "ampacity_a": span.conductor.ampacity_a * settings.network.ampacity_share,
        **status_flags(branch),
    }


def unfed_branches(system: System, fed: Sequence[GridParts]) -> list[Branch]:
    """The medium-voltage spans and transformers that are on no grid."""
    on_grids = {id(span) for parts in fed for span in parts.spans}
    return [one for one in system.branches if one.kind in ("mv_line", "transformer") and id(one) not in on_grids]


def as_lightest(branch: Branch, settings: PlanSettings) -> Branch:
    """An unfed branch with no blanks."""
    rules = settings.medium_voltage
    if not branch.transformer:
        lightest = max(rules.conductors, key=lambda wire: wire.r_ohm_km)
        return replace(branch, conductor=branch.conductor or lightest.name, phases=branch.phases or 2, device_a=0.0)
    given = branch.transformer
    units = [unit for unit in rules.transformers if not branch.phases or unit in rules.on_sale(branch.phases)]
    unit = min(units, key=lambda unit: (unit.kva != given.kva, unit.price))
    fitted = Transformer(given.id, unit.kva, given.tap or 1.0, given.pair)
    return replace(branch, transformer=fitted, phases=branch.phases or unit.phases, device_a=branch.device_a or 0.0)


def _equipment(branch: Branch, system: System, settings: PlanSettings) -> StrungWires | FittedTransformer:
    rules = settings.medium_voltage
    existing = branch.status == "existing"
    assert branch.phases
    if branch.transformer:
        unit = next(unit for unit in rules.on_sale(branch.phases) if unit.kva == branch.transformer.kva)
        return FittedTransformer(unit, branch.phases, branch.transformer.tap or 1.0, existing)
    wire = next(wire for wire in rules.conductors if wire.name == branch.conductor)
    length_m = float(distance_m(system.bus[branch.start].position, system.bus[branch.end].position))
    return StrungWires(wire, branch.phases, length_m, existing)


def describe_unfed(graph: nx.DiGraph, system: System, unfed: Sequence[Branch], settings: PlanSettings) -> None:
    graph.add_nodes_from((bus.id for bus in system.buses if bus.kind == "mv" and bus.id not in graph), grid=None)
    for branch in unfed:
        one = _equipment(branch, system, settings)
        own = _of_span(branch, one, settings) if isinstance(one, StrungWires) else _of_transformer(branch, one)
        graph.add_edge(branch.start, branch.end, kind=branch.kind, grid=None, **own)


def unfed_bill(system: System, unfed: Sequence[Branch], settings: PlanSettings) -> list[BillLine]:
    every = [_equipment(branch, system, settings) for branch in unfed]
    spans = [one for one in every if isinstance(one, StrungWires)]
    return list(equipment_bill(spans, [one for one in every if isinstance(one, FittedTransformer)], 0, settings))


def overloads(graph: nx.DiGraph) -> Iterator[Violation]:
    for edge in graph.edges.values():
        if edge["kind"] == "transformer" and edge.get("peak_kva", 0) > KVA_TOLERANCE * edge["kva"]:
            yield Violation("kva", (edge["id"],), edge["peak_kva"], edge["kva"])


def as_drawn(violation: Violation, graph: nx.DiGraph) -> Violation:
    """Under the ids of `plan.geojson`, which has no medium-voltage buses."""
    features = violation.features
    if len(features) == 2 and graph.edges.get(features, {}).get("kind") == "transformer":
        return replace(violation, features=(graph.edges[features]["id"],))
    return replace(violation, features=tuple(graph.nodes.get(name, {}).get("on") or name for name in features))


def warn_of_inrush(parts: GridParts, network: Network) -> None:
    """Where an inverter must bring a dead grid to life. Its short-time limit is taken as its fault current."""
    wiring = network.wiring
    settings = network.tree.settings
    if not isinstance(wiring, TwoLevelWiring):
        return
    inverter_kva = sum(asset.size for asset in parts.assets if asset.kind == "inverter" and asset.year == 1)
    surge_kva = inverter_kva * settings.network.inverter_fault_ratio
    total_kva = sum(one.unit.kva for one in wiring.transformers.values())
    inrush_kva = total_kva * settings.medium_voltage.inrush_ratio
    if 0 < surge_kva < inrush_kva:
        names = [span.transformer.id for span in parts.spans if span.transformer]
        messages.warn(
            "inverter_cannot_energise", names, total_kva=total_kva, inrush_kva=inrush_kva, surge_kva=surge_kva
        )
