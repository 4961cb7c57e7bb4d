"""A grid's feeders, how far its protection isolates a fault, and what a motor's start does to its voltage."""

import networkx as nx
import numpy as np

from ruralgrid.energy.ratings import kva
from ruralgrid.evaluation.operation import OperatedGrid
from ruralgrid.model.kinds import SOURCE_KINDS
from ruralgrid.model.result import Figures
from ruralgrid.model.system import Asset
from ruralgrid.network.electrical.bundles import BALANCED
from ruralgrid.network.electrical.protection import rating_a
from ruralgrid.runtime import messages

STARTING_POWER_FACTOR = 0.35
WORRYING_DIP = 0.15
"""Lamps dim plainly, and with the usual drop on top, contactors may open. Both figures are planning assumptions."""


def isolated_share(grid: OperatedGrid) -> float:
    """Of the lines' length: where even the weakest plant opens the device before a fault."""
    network = grid.network
    length_m = network.feeder.length_m
    return float(length_m[network.isolated].sum() / length_m.sum()) if length_m.any() else 1.0


def motor_dips(grid: OperatedGrid) -> dict[str, float]:
    """By customer, the fall in its voltage as its motor starts, with the slack's kind of source running alone.

        dip = z / (1 + z),    z = S (R cos φ + X sin φ) / (n V²) + x S / S_source

    S is the surge in VA on n phases, at the power factor cos φ of a locked rotor. R and X are the lines' from the
    plant, with the neutral for a motor on one phase, and x is the source's reactance per unit of its own VA.
    """
    tree = grid.parts.tree
    surge_va = 1000 * tree.demand.surge_kw[grid.parts.layout.members]
    if not surge_va.any():
        return {}
    circuit = grid.network.wiring.circuit
    poles = len(grid.network.feeder)
    lagging = np.exp(-1j * np.arccos(STARTING_POWER_FACTOR)) * circuit.length_m / 1000
    phase_ohm = circuit.tree.along((circuit.bundles.z_ohm_km * lagging).real)[poles:]
    neutral_ohm = circuit.tree.along((circuit.bundles.neutral_ohm_km * lagging).real)[poles:]
    ohm = np.where(circuit.phase[poles:] == BALANCED, phase_ohm / circuit.phases, phase_ohm + neutral_ohm)
    slack = grid.parts.assets[0].kind
    slack_kva = sum(kva(slack, one.size) or 0.0 for one in grid.parts.assets if one.kind == slack and one.year == 1)
    source_share = SOURCE_KINDS[slack].reactance / (1000 * slack_kva) if slack_kva else 0.0
    on_one_phase = np.where(circuit.phase[poles:] == BALANCED, 1, circuit.phases)
    impedance = surge_va * (ohm / circuit.loads.volts**2 + source_share * on_one_phase)
    dips = impedance / (1 + impedance)
    return {grid.parts.customers[member].id: float(dips[member]) for member in np.flatnonzero(surge_va)}


def warn_of_faults_and_dips(grid: OperatedGrid) -> None:
    if (share := 1 - isolated_share(grid)) > 0.005:
        messages.warn("faults_black_out_grid", share=share, fault_a=grid.network.plant_fault_a)
    if deep := {name: dip for name, dip in motor_dips(grid).items() if dip > WORRYING_DIP}:
        messages.warn("motor_dips_voltage", list(deep), dip=max(deep.values()))


def source_breaker_a(asset: Asset, grid: OperatedGrid) -> float | None:
    """That of its own AC terminals, which is part of its price."""
    apparent_kva = kva(asset.kind, asset.size)
    if apparent_kva is None or asset.coupling == "dc" or asset.level == "mv":
        return None
    rules = grid.parts.tree.settings.network
    return float(rating_a(np.array(1000 * apparent_kva / (grid.network.phases * rules.voltage_v)), rules))


def feeders(grid: OperatedGrid, graph: nx.DiGraph) -> list[Figures]:
    """Each cable that leaves the main compound, and what it feeds."""
    compound = [asset.id for asset, own in zip(grid.parts.assets, grid.parts.tree.compound_of) if own == 0]
    waiting = [(first, head) for _, first, head in graph.out_edges(compound, data=True) if first not in compound]
    found = []
    while waiting:
        first, head = waiting.pop()
        beyond = [first]
        branches = [head]
        for name in beyond:
            for other, branch in graph.succ[name].items():
                if "own_cable_m" in branch:
                    waiting.append((other, branch))
                else:
                    beyond.append(other)
                    branches.append(branch)
        kinds = [graph.nodes[name]["kind"] for name in beyond]
        own = {key: head.get(key) for key in ("kind", "conductor", "phases", "breaker_a", "cleared_by", "kva")}
        found.append(
            {
                "to": str(first),
                **own,
                "own_cable_m": round(head.get("own_cable_m", 0.0), 1),
                "customers": kinds.count("dwelling"),
                "line_m": round(sum(one["length_m"] for one in branches if one["kind"].endswith("line")), 1),
                "fuses": sum("fuse_a" in one for one in branches),
                "sources": [name for name, kind in zip(beyond, kinds) if kind == "source"],
            }
        )
    return sorted(found, key=lambda one: (-one["customers"], one["to"]))
