"""Every point and branch of a system, with what the load flow and the survey found there."""

from collections.abc import Iterator, Sequence
from typing import Any

import networkx as nx
import numpy as np

from ruralgrid.evaluation.costs import strung_with
from ruralgrid.evaluation.customers import with_customers
from ruralgrid.evaluation.feeders import motor_dips
from ruralgrid.evaluation.medium_voltage import describe_levels, describe_unfed, unfed_branches
from ruralgrid.evaluation.operation import OperatedGrid
from ruralgrid.evaluation.parts import Parts, UnfedParts, status_flags
from ruralgrid.model.result import Figures
from ruralgrid.model.system import BUSBAR, Asset, Ids, System
from ruralgrid.network.design import Network
from ruralgrid.network.electrical.bundles import Bundles, drop_bundles, line_bundles
from ruralgrid.network.electrical.phases import phase_names
from ruralgrid.network.electrical.protection import drawn_by_fault_a
from ruralgrid.network.routing.structures import Structures
from ruralgrid.runtime import messages
from ruralgrid.runtime.arrays import Floats
from ruralgrid.site_model import SiteModel

_UNWIRED = dict.fromkeys(("phase", "design_kw", "light_kw", "voltage_drop"))
_OF_CONDUCTOR = ("phases", "phase", "r_ohm_km", "neutral_r_ohm_km", "x_ohm_km", "ampacity_a")


def describe(
    given: SiteModel, site_model: SiteModel, system: System, grids: Sequence[OperatedGrid], unfed: UnfedParts
) -> nx.DiGraph:
    """`given` has the inputs' dwellings, and `site_model` the system's customers. Poles come in a crew's order."""
    graph = nx.DiGraph()
    for number, grid in enumerate(grids, 1):
        add_grid(graph, grid.parts, grid.network, grid.feeds_kw, number)
        nx.set_node_attributes(graph, motor_dips(grid), "motor_dip")
        describe_levels(graph, grid.parts, grid.network, number)
    _add_unfed(graph, unfed, site_model)
    describe_unfed(graph, system, unfed_branches(system, [grid.parts for grid in grids]), site_model.settings)
    for customer in system.customers:
        if customer.id not in graph:
            graph.add_node(customer.id, grid=None, **_UNWIRED)

    stated = {bus.id: status_flags(bus) for bus in system.buses if bus.kind == "pole"}
    stated |= {bus.id: {"on": bus.on} for bus in system.buses if bus.kind == "mv"}
    stated |= {asset.id: _of_asset(asset) for asset in system.assets}
    stated |= _of_customers(given, site_model, system)
    for name, point in graph.nodes.items():
        bus = system.bus[name]
        found = dict(point)
        point.clear()
        point.update(
            kind=bus.kind, id=name, **stated[name], **found, longitude=bus.position[0], latitude=bus.position[1]
        )
    xy = dict(
        zip(system.bus, site_model.site.frame.to_metres(np.reshape([bus.position for bus in system.buses], (-1, 2))))
    )
    for (start, end), branch in graph.edges.items():
        if branch["kind"] == "transformer":
            continue
        branch["length_m"] = float(np.hypot(*(xy[start] - xy[end])))
        if branch["kind"] == "drop":
            graph.nodes[end]["pole"] = start
    return graph


def hydro_works(site_model: SiteModel, system: System, grids: Sequence[OperatedGrid]) -> Iterator[tuple[Any, Figures]]:
    ids = Ids(system.bus)
    for number, grid in enumerate(grids, 1):
        for plant in grid.plant.hydro:
            if plant.scheme.penstock_xy is not None:
                path = site_model.site.frame.to_degrees(plant.scheme.penstock_xy)
                path[-1] = system.bus[plant.assets[0].id].position
                yield path[0], {"kind": "intake", "id": ids.named(f"G{number}-intake"), "grid": number}
                yield path, {"kind": "penstock", "grid": number, **dict(plant.scheme.facts)}


def _of_asset(asset: Asset) -> Figures:
    """Its `price` is blank unless it has one of its own, so that it still follows the project's."""
    always = {"source": asset.kind, "size": asset.size, "unit": asset.unit, "price": asset.price}
    some = {"coupling": asset.coupling, "strategy": asset.strategy, "reserve_share": asset.reserve_share}
    some["level"] = asset.level
    given = {name: value for name, value in some.items() if value is not None}
    return {**always, "existing": asset.existing, "year": asset.year, **given}


def _of_customers(given: SiteModel, site_model: SiteModel, system: System) -> dict[str, Figures]:
    """Where `daily_kwh` differs from `input_daily_kwh`, someone has set it in the design."""
    demand = site_model.demand
    from_inputs = demand
    if any(customer.daily_kwh is not None for customer in system.customers):
        with messages.collecting():
            from_inputs = with_customers(given, system, own_use=False).demand
    loads = [values.tolist() for values in (demand.daily_kwh, from_inputs.daily_kwh, demand.peak_kw, demand.motor_kw)]
    rows = zip(system.customers, demand.kinds, *loads, demand.has_priority.tolist())
    anyone_has_priority = demand.has_priority.any()
    return {
        customer.id: {
            "name": customer.name,
            "customer_kind": kind,
            "daily_kwh": daily_kwh,
            "input_daily_kwh": input_kwh,
            **({"priority": priority} if anyone_has_priority else {}),
            "peak_kw": peak_kw,
            **({"motor_kw": motor_kw} if motor_kw else {}),
            "supply": customer.supply,
            **(vars(customer.home_system) if customer.home_system else {}),
        }
        for customer, kind, daily_kwh, input_kwh, peak_kw, motor_kw, priority in rows
    }


def add_grid(graph: nx.DiGraph, parts: Parts, network: Network, feeds_kw: Floats, number: int) -> None:
    """`feeds_kw` has a row of hours for each source."""
    feeder = network.feeder
    points = _points(network)
    branches = _branches(network)
    poles = _poles(parts, network.structures)
    spans = network.structures.spans.to_dict("records")
    compounds = dict(zip([0, *feeder.remote.tolist()], _compounds(parts, network, feeds_kw)))
    for node, (pole, span) in enumerate(zip(feeder.pole.tolist(), feeder.span.tolist())):
        if node in compounds:
            gantry = points[node]
            beside = {key: gantry[key] for key in ("distance_m", "phase")}
            for rank, (name, fed) in enumerate(compounds[node].items()):
                graph.add_node(name, grid=number, slack=not (node or rank), **(beside if rank else gantry), **fed)
        else:
            graph.add_node(parts.poles[pole].id, grid=number, **poles[pole], **points[node])
        if node:
            line = parts.spans[span]
            ends = (line.start, line.end) if parts.layout.spans[span, 1] == pole else (line.end, line.start)
            graph.add_edge(*ends, kind="line", grid=number, **spans[span], **branches[node], **status_flags(line))
    within = nx.Graph([(busbar.start, busbar.end) for busbar in parts.busbars])
    for node, sources in compounds.items():
        if len(sources) > 1:
            entry = next((name for name in sources if graph.in_degree(name)), next(iter(sources)))
            like_span = {key: branches[max(node, 1)][key] for key in _OF_CONDUCTOR}
            busbar = {"conductor": BUSBAR, **like_span, "voltage_drop": points[node]["voltage_drop"]}
            graph.add_edges_from(nx.bfs_edges(within, entry), kind="line", grid=number, **busbar)
    for member, (customer, drop) in enumerate(zip(parts.customers, parts.drops)):
        node = len(feeder) + member
        graph.add_node(customer.id, grid=number, **points[node])
        pole_id = parts.poles[parts.layout.pole_of[member]].id
        graph.add_edge(pole_id, customer.id, kind="drop", grid=number, **branches[node], **status_flags(drop))


def _add_unfed(graph: nx.DiGraph, parts: UnfedParts, site_model: SiteModel) -> None:
    rules = site_model.settings.network
    for bus, pole in zip(parts.poles, _poles(parts, parts.structures)):
        if bus.kind == "pole":
            graph.add_node(bus.id, grid=None, **pole)
    graph.add_nodes_from((asset.id for asset in parts.assets), grid=None, slack=False, **_UNWIRED)
    graph.add_nodes_from((customer.id for customer in parts.customers), grid=None, **_UNWIRED)
    lines = strung_with(parts.spans, line_bundles(rules, frozenset(parts.layout.given.spans["conductor"])))
    for line, span, wire in zip(parts.spans, parts.structures.spans.to_dict("records"), _wires(lines)):
        graph.add_edge(line.start, line.end, kind="line", grid=None, **span, **wire, **status_flags(line))
    graph.add_edges_from(((one.start, one.end) for one in parts.busbars), kind="line", grid=None, conductor=BUSBAR)
    drops = _wires(strung_with(parts.drops, drop_bundles(rules)))
    for customer, pole_number, drop, wire in zip(parts.customers, parts.layout.pole_of, parts.drops, drops):
        graph.add_edge(parts.poles[pole_number].id, customer.id, kind="drop", grid=None, **wire, **status_flags(drop))


def _poles(parts: Parts, built: Structures) -> list[Figures]:
    poles: list[Any] = built.poles.to_dict("records")
    for pole in built.crowded[:, 0].tolist():
        if parts.poles[pole].crowded:
            poles[pole]["crowded"] = True
    return poles


def _compounds(parts: Parts, network: Network, feeds_kw: Floats) -> list[dict[str, Figures]]:
    """For each compound, what each of its sources feeds in the two snapshots. The slack gives what the rest leave."""
    tree = network.tree
    wiring = network.wiring
    fed = {}
    for name, case in _snapshots(network).items():
        fed[name] = feeds_kw[:, wiring.circuit.loads.case_hour[case]].copy()
        beside_slack_kw = fed[name][tree.compound_of == 0][1:].sum()
        fed[name][0] = wiring.voltages.flow.slack_kva[case].real - beside_slack_kw
    compounds: list[dict[str, Figures]] = [{} for _ in tree.gantries]
    for asset, compound, own in zip(parts.assets, tree.compound_of, _records(**fed)):
        compounds[compound][asset.id] = own
    return compounds


def _snapshots(network: Network) -> dict[str, int]:
    return {"design_kw": 0, "light_kw": network.wiring.voltages.light_case}


def _points(network: Network) -> list[Figures]:
    """For each node of the circuit."""
    wiring = network.wiring
    circuit = wiring.circuit
    protection = wiring.protection
    loads = circuit.loads
    fault_a = np.minimum(drawn_by_fault_a(protection.loop_ohm, network.tree.settings.network), network.plant_fault_a)
    common = _records(
        phase=phase_names(circuit.phases)[circuit.phase],
        distance_m=circuit.tree.along(circuit.length_m),
        voltage_drop=wiring.voltages.drop,
        voltage_rise=wiring.voltages.rise,
    )
    on_poles = _records(earth=protection.earth, arrester=protection.arrester, fault_a=fault_a)
    for node in network.feeder.remote:
        on_poles[node]["breaker_a"] = float(protection.source_breaker_a[node])
    drawn = {name: loads.daily_kwh * loads.cases[loads.shape_of, case] for name, case in _snapshots(network).items()}
    return [shared | own for shared, own in zip(common, on_poles + _records(**drawn))]


def _branches(network: Network) -> list[Figures]:
    """For each node of the circuit, the span or drop that feeds it."""
    wiring = network.wiring
    protection = wiring.protection
    flows = _records(phase=phase_names(wiring.circuit.phases)[wiring.circuit.phase], voltage_drop=wiring.voltages.drop)
    branches = [wire | flow for wire, flow in zip(_wires(wiring.circuit.bundles), flows)]
    cleared_by = np.where(network.isolated, "overcurrent", "undervoltage")
    for span, own in zip(
        branches, _records(current_a=wiring.current_a, guard_a=protection.guard_a, cleared_by=cleared_by)
    ):
        span.update(own)
    for node in np.flatnonzero(protection.device_a).tolist():
        branches[node]["breaker_a" if network.at_plant[node] else "fuse_a"] = float(protection.device_a[node])
    for node in np.flatnonzero(network.own_cable).tolist():
        branches[node]["own_cable_m"] = float(network.feeder.distance_m[network.feeder.parent[node]])
    return branches


def _wires(bundles: Bundles) -> list[Figures]:
    return _records(
        length_m=np.zeros(len(bundles)),  # measured between its true ends, once they are in the graph
        conductor=bundles.label,
        phases=bundles.phases,
        r_ohm_km=bundles.z_ohm_km.real,
        neutral_r_ohm_km=bundles.neutral_ohm_km.real,
        x_ohm_km=bundles.z_ohm_km.imag,
        ampacity_a=bundles.ampacity_a,
    )


def _records(**columns: np.ndarray) -> list[Figures]:
    return [dict(zip(columns, row)) for row in zip(*(values.tolist() for values in columns.values()))]
