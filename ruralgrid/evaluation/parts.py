"""A system's graph as the arrays that the network's calculations take, and their choices back as a system."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import networkx as nx
import numpy as np

from ruralgrid.model.kinds import slack_rank
from ruralgrid.model.result import Figures
from ruralgrid.model.system import BUSBAR, Asset, Branch, Bus, Customer, System, Transformer
from ruralgrid.network.design import FedTree, Network
from ruralgrid.network.electrical.phases import phase_names, phase_number
from ruralgrid.network.electrical.wiring import VerifiedWiring
from ruralgrid.network.medium.design import TwoLevelLayout, TwoLevelTree
from ruralgrid.network.medium.wiring import TwoLevelWiring
from ruralgrid.network.model import DROP, Given, Layout, Source, given_of
from ruralgrid.network.routing.structures import Structures, structures
from ruralgrid.runtime.arrays import Floats
from ruralgrid.runtime.errors import InputError
from ruralgrid.site_model import SiteModel

BOTH_VOLTAGES = {"line", "mv_line", "transformer", "pole", "mv"}
"""The kinds of branch and of bus that are a layout's spans and poles."""


@dataclass(frozen=True)
class Parts:
    """Some of a system, in the order of a layout's poles, spans and members."""

    layout: Layout
    poles: tuple[Bus, ...]  # a compound's gantry is the bus of its first source
    spans: tuple[Branch, ...]
    drops: tuple[Branch, ...]
    customers: tuple[Customer, ...]
    assets: tuple[Asset, ...]  # the slack first
    busbars: tuple[Branch, ...]


@dataclass(frozen=True)
class GridParts(Parts):
    """Those that one plant feeds."""

    tree: FedTree


@dataclass(frozen=True)
class UnfedParts(Parts):
    """All that joins no customer to a source. It is bought all the same."""

    structures: Structures


def split(site_model: SiteModel, system: System) -> tuple[list[GridParts], UnfedParts]:
    """The grids, in the order of their first assets, and the rest. The site's rows are the system's customers."""
    site = site_model.site
    degrees = np.array([bus.position for bus in system.buses]).reshape(-1, 2)
    xy = dict(zip(system.bus, site.frame.to_metres(degrees)))
    supplied = {customer.id for customer in system.customers if customer.supply == "grid"}
    grids = []
    fed: set[str] = set()
    for asset in system.assets:
        if asset.id in fed or asset.year > 1:
            continue
        joined = nx.node_connected_component(system.graph, asset.id)
        if joined & supplied:
            fed |= joined
            grids.append(_grid(site_model, *_parts(system, joined, xy, BOTH_VOLTAGES)))
    rest, gantry_of = _parts(system, set(system.bus) - fed, xy, {"line", "pole"})
    built = structures(site, rest.layout, np.array(gantry_of, int), site_model.settings)
    return grids, UnfedParts(**vars(rest), structures=built)


def _grid(site_model: SiteModel, parts: Parts, gantry_of: list[int]) -> GridParts:
    site = site_model.site
    gantries = list(dict.fromkeys(gantry_of))
    places = parts.layout.poles[gantry_of]
    sources = tuple(
        Source(asset.kind, asset.size, x, y, cell, asset.year, coupling=asset.coupling)
        for asset, (x, y), cell in zip(parts.assets, places.tolist(), site.lattice.cell_of(places).tolist())
    )
    compound_of = np.array([gantries.index(gantry) for gantry in gantry_of])
    tree = FedTree(site, site_model.demand, site_model.settings, parts.layout, np.array(gantries), sources, compound_of)
    has_two_levels = any(span.kind != "line" for span in parts.spans)
    return GridParts(**vars(parts), tree=_with_two_levels(tree, parts) if has_two_levels else tree)


def _with_two_levels(tree: FedTree, parts: Parts) -> TwoLevelTree:
    """Or an `InputError` where they are not joined in a way that can be worked out."""
    node = {bus.id: number for number, bus in enumerate(parts.poles)}
    node |= {asset.id: tree.gantries[compound] for asset, compound in zip(parts.assets, tree.compound_of)}
    both = TwoLevelLayout(
        layout=tree.layout,
        gantries=tree.gantries,
        upper=np.array([bus.kind == "mv" for bus in parts.poles]),
        on=np.array([node.get(bus.on or bus.id, number) for number, bus in enumerate(parts.poles)]),
        kinds=np.array([span.kind for span in parts.spans]),
        transformers={row: span.transformer for row, span in enumerate(parts.spans) if span.transformer},
    )
    tree = TwoLevelTree.over(tree, both)
    levels = tree.levels
    feeder = tree.feeder
    given = feeder.spans["phases"]
    behind_two = feeder.tree.along(given == np.where(levels.kind == "mv_line", 2, 1)) > 0
    steps_up = (levels.kind == "transformer") & (levels.steps % 2 == 1)
    faults = {
        "a step-up transformer must stand on a source in the main plant's compound": steps_up & (feeder.parent > 0),
        "it has three phases, and what feeds it has not. Clear its phases, or those before it": (
            behind_two & (given == 3) & (levels.kind != "line")
        ),
        'only the first tie of a grid may have `level` "mv"': np.isin(np.arange(len(feeder)), feeder.remote)
        & levels.medium,
    }
    for fault, at_fault in faults.items():
        for number in np.flatnonzero(at_fault):
            span = parts.spans[feeder.span[number]]
            raise InputError(f"{span.transformer.id if span.transformer else span.id}: {fault}.")
    return tree


def _parts(system: System, ids: set[str], xy: dict[str, Floats], kinds: set[str]) -> tuple[Parts, list[int]]:
    """And for each asset, the layout's node for its compound."""
    own = [asset for asset in system.assets if asset.id in ids]
    assets = sorted(own, key=lambda asset: slack_rank(asset.kind, asset.year))
    branches = [branch for branch in system.branches if branch.start in ids]
    lines = [branch for branch in branches if branch.kind in kinds]
    busbars = [line for line in lines if line.conductor == BUSBAR]
    spans = [line for line in lines if line.conductor != BUSBAR]
    within = nx.Graph([(busbar.start, busbar.end) for busbar in busbars])
    within.add_nodes_from(asset.id for asset in assets)
    poles = [bus for bus in system.buses if bus.kind in kinds and bus.id in ids]
    node = {bus.id: number for number, bus in enumerate(poles)}
    for asset in assets:
        if asset.id not in node:
            node |= dict.fromkeys(nx.node_connected_component(within, asset.id), len(poles))
            poles.append(system.bus[asset.id])

    drop_to = {end: branch for branch in branches if branch.kind == "drop" for end in (branch.start, branch.end)}
    members = [row for row, customer in enumerate(system.customers) if customer.id in drop_to]
    customers = [system.customers[row] for row in members]
    drops = [drop_to[customer.id] for customer in customers]
    given_drops = [
        (drop.status, drop.conductor or "", phase_number(customer.phase) if customer.phase else -1)
        for drop, customer in zip(drops, customers)
    ]
    layout = Layout(
        poles=np.array([xy[bus.id] for bus in poles]).reshape(-1, 2),
        spans=np.array([(node[span.start], node[span.end]) for span in spans], int).reshape(-1, 2),
        members=np.array(members, int),
        pole_of=np.array([node.get(drop.start, node.get(drop.end)) for drop in drops], int),
        settled=Given(*given_of(poles, spans), np.array(given_drops, DROP)),
    )
    parts = Parts(layout, tuple(poles), tuple(spans), tuple(drops), tuple(customers), tuple(assets), tuple(busbars))
    return parts, [node[asset.id] for asset in assets]


def as_wired(parts: Parts, network: Network) -> System:
    """The parts, with the heights, conductors, phases and devices of their network."""
    circuit = network.wiring.circuit
    feeder = network.feeder
    labels = circuit.bundles.label.tolist()
    phases = circuit.bundles.phases.tolist()
    devices = network.wiring.protection.device_a.tolist()
    own = network.own_cable.tolist()
    spans = [
        replace(
            parts.spans[span], conductor=labels[node], phases=phases[node], device_a=devices[node], own_cable=own[node]
        )
        if parts.spans[span].kind == "line"
        else _as_chosen(parts.spans[span], network.wiring, node)
        for node, span in enumerate(feeder.span.tolist())
        if node
    ]
    drops = [
        replace(drop, conductor=labels[node], phases=phases[node]) for node, drop in enumerate(parts.drops, len(feeder))
    ]
    customers = [
        replace(customer, phase=phase)
        for customer, phase in zip(parts.customers, phase_names(circuit.phases)[circuit.phase[len(feeder) :]].tolist())
    ]
    poles = with_heights(parts.poles, network.structures)
    return System(poles, (*parts.busbars, *spans, *drops), parts.assets, tuple(customers))


def _as_chosen(branch: Branch, wiring: VerifiedWiring, node: int) -> Branch:
    """A medium-voltage span or a transformer."""
    assert isinstance(wiring, TwoLevelWiring)
    if not branch.transformer:
        span = wiring.spans[node]
        return replace(branch, conductor=span.conductor.name, phases=span.wires, device_a=0.0)
    fitted = wiring.transformers[node]
    pair = None if fitted.phases == 3 else str(wiring.pairs[node])
    chosen = Transformer(branch.transformer.id, fitted.unit.kva, fitted.tap, pair)
    return replace(branch, transformer=chosen, phases=fitted.phases, device_a=float(wiring.protection.device_a[node]))


def with_heights(poles: Sequence[Bus], built: Structures) -> tuple[Bus, ...]:
    """A gantry is part of its compound, and is as tall as its spans need."""
    heights = built.poles["height_m"].tolist()
    return tuple(replace(bus, height_m=height) if bus.kind == "pole" else bus for bus, height in zip(poles, heights))


def status_flags(part: Bus | Branch) -> Figures:
    return {"existing": part.status == "existing", "locked": part.status == "locked"}


def overlaid(system: System, pieces: Iterable[System]) -> System:
    """`system`, with each part that the pieces have in its place, and their other parts after its own."""
    every = [system, *pieces]
    return System(
        buses=tuple({bus.id: bus for one in every for bus in one.buses}.values()),
        branches=tuple(
            {frozenset((branch.start, branch.end)): branch for one in every for branch in one.branches}.values()
        ),
        assets=tuple({asset.id: asset for one in every for asset in one.assets}.values()),
        customers=tuple({customer.id: customer for one in every for customer in one.customers}.values()),
    )
