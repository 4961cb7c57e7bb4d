"""`network.dss`: every grid in its hour of peak demand, for OpenDSS."""

from collections import Counter
from collections.abc import Iterator
from typing import Any

import networkx as nx

from ruralgrid.project.schema import PlanSettings

NEUTRAL = 4
SHORTEST_M = 0.01
"""Points nearer than this along a line, such as the sources of one compound, share a bus."""

CONSTANT_POWER = "model=1 vminpu=0.5 vlowpu=0.4 vmaxpu=1.5"
STIFF = "pu=1 r1=0 x1=1e-6 r0=0 x0=1e-6"


def dss_text(graph: nx.DiGraph, customers: list[str], settings: PlanSettings) -> str:
    """`graph` is a result's, and `customers` are the ids of all its dwellings, in their order."""
    line_kv = settings.network.voltage_v * 3**0.5 / 1000
    lines = [
        f"! {_remark(settings.name)}: each grid in its own hour of peak demand.",
        "! Nodes 1 to 3 are phases A to C. Node 4 is the neutral, earthed only at the main plant and at transformers.",
        "! Loads take constant power, and resistances are at working temperature.",
        "Clear",
        "! OpenDSS needs one circuit. Nothing hangs from its source: each grid has its own.",
        f"New Circuit.site bus1=site basekv={line_kv:.6g}",
    ]
    rows = {name: row for row, name in enumerate(customers, 1)}
    for slack in (point for point in graph.nodes.values() if point.get("slack")):
        lines += ["", f"! Grid {slack['grid']}", *_grid(graph, slack, rows, settings)]
    has_transformers = any(edge["kind"] == "transformer" for edge in graph.edges.values())
    bases = f"{line_kv:.6g}" + f" {settings.medium_voltage.voltage_kv:g}" * has_transformers
    ending = [f"Set voltagebases=[{bases}]", "CalcVoltageBases", "Set tolerance=1e-7 maxiterations=100", "Solve"]
    return "\n".join([*lines, "", *ending, ""])


def _grid(tree: nx.DiGraph, slack: dict[str, Any], rows: dict[str, int], settings: PlanSettings) -> Iterator[str]:
    """An id may be any text, so a dwelling goes by its row, a pole by its number and a source by its kind."""
    grid = f"g{slack['grid']}"
    own = [point for point in tree.nodes.values() if point["grid"] == slack["grid"]]
    label = {}
    counts = Counter[str]()
    for point in own:
        stem = "mv" if point["kind"] == "mv" else point.get("source", "p")
        counts[stem] += point["kind"] != "dwelling"
        label[point["id"]] = (
            f"d{rows[point['id']]}"
            if point["id"] in rows
            else f"{stem}{counts[stem] if stem == 'p' or counts[stem] > 1 else ''}"
        )
    bus: dict[str, str] = {}
    codes: dict[str, str] = {}
    for node in nx.dfs_preorder_nodes(tree, slack["id"]):
        data = tree.nodes[node]
        kind = data["kind"]
        name = bus[node] = f"{grid}_{label[node]}"
        for above, _, edge in tree.in_edges(node, data=True):
            if edge["kind"] == "transformer":
                yield from _transformer(edge, name, bus[above], edge["on"] == node, settings)
                continue
            if edge["length_m"] < SHORTEST_M:
                bus[node] = bus[above]
                continue
            if (code := _linecode(edge)) not in codes:
                codes[code] = f"{grid}_c{len(codes) + 1}"
                yield f"New LineCode.{codes[code]} {code} ! {_remark(edge['conductor'])}"
            cores = _nodes(edge["phase"]) if edge["kind"] != "mv_line" else _wires(edge["phase"])
            start = bus[slack["id"] if "own_cable_m" in edge else above]
            yield (
                f"New Line.{name} bus1={start}{cores} bus2={name}{cores} linecode={codes[code]}"
                f" length={edge['length_m'] + edge.get('own_cable_m', 0):.3f} units=m"
            )
        if data.get("level") == "mv":
            yield f"New Vsource.{name} bus1={name} phases=3 basekv={settings.medium_voltage.voltage_kv:g} {STIFF}"
        elif kind in ("dwelling", "source"):
            yield from _connected(data, name, bus[node], settings)


def _connected(point: dict[str, Any], name: str, bus: str, settings: PlanSettings) -> Iterator[str]:
    """A load or a source. One on both legs of split phase is written as two, each with half the power."""
    legs = {f"{name}_a": "A", f"{name}_b": "B"} if point["phase"] == "AB" else {name: point["phase"]}
    for element, phase in legs.items():
        kv = settings.network.voltage_v * len(phase) ** 0.5 / 1000
        joined = f"bus1={bus}{_nodes(phase)} phases={len(phase)} kv={kv:.6g} kw={point['design_kw'] / len(legs):.6f}"
        if point["kind"] == "dwelling":
            power_factor = settings.demand.power_factor
            yield f"New Load.{element} {joined} pf={power_factor:g} {CONSTANT_POWER} ! {_remark(point['id'])}"
        elif point["slack"]:
            terminal = f"{bus}.2 angle=180" if phase == "B" else bus
            yield f"New Vsource.{element} bus1={terminal} phases={len(phase)} basekv={kv:.6g} {STIFF}"
        elif point["design_kw"]:
            yield f"New Generator.{element} {joined} pf=1 model=1 vminpu=0.5 vmaxpu=1.5"
    if point.get("slack"):
        yield f"New Reactor.{name}_earth bus1={bus}.{NEUTRAL} phases=1 r=1e-6 x=0"


def _transformer(edge: dict[str, Any], far: str, near: str, steps_down: bool, settings: PlanSettings) -> Iterator[str]:
    """Its first winding is toward the slack, and has the tap. Three-phase ones are delta there, and star beyond."""
    low, high = (far, near) if steps_down else (near, far)
    phases = len(edge["phase"])
    leg_kv = settings.network.voltage_v / 1000
    r = 100 * edge["load_loss_w"] / (1000 * edge["kva"])
    x = ((100 * edge["impedance_share"]) ** 2 - r**2) ** 0.5
    windings = [(high + _wires(edge["mv_phase"]), settings.medium_voltage.voltage_kv)]
    impedances = f"%rs=[{r / 2:.6g} {r / 2:.6g}] xhl={x:.6g}"
    if phases == 2 and steps_down:
        windings += [(f"{low}.1.{NEUTRAL}", leg_kv), (f"{low}.{NEUTRAL}.2", leg_kv)]
        impedances = f"%rs=[{r / 2:.6g} {r:.6g} {r:.6g}] xhl={1.2 * x:.6g} xht={1.2 * x:.6g} xlt={0.8 * x:.6g}"
    else:
        nodes = _nodes(edge["phase"]) if steps_down or phases == 1 else _wires(edge["phase"])
        windings.insert(steps_down, (low + nodes, leg_kv * (1, 2, 3**0.5)[phases - 1]))
    buses, kvs = (" ".join(values) for values in zip(*((bus, f"{kv:.6g}") for bus, kv in windings)))
    kvas = " ".join([f"{edge['kva']:g}"] * len(windings))
    yield (
        f"New Transformer.{far} phases={3 if phases == 3 else 1} windings={len(windings)} buses=[{buses}]"
        f"{' conns=[delta wye]' * (phases == 3)} kvs=[{kvs}] kvas=[{kvas}] {impedances}"
        f" %noloadloss={edge['no_load_w'] / (10 * edge['kva']):.6g} wdg=1 mintap=0.5 maxtap=1.5"
        f" tap={1 / edge['tap']:.8g} ! {_remark(edge['id'])}"
    )
    if steps_down:
        yield f"New Reactor.{far}_earth bus1={low}.{NEUTRAL} phases=1 r=1e-6 x=0"


def _wires(phase: str) -> str:
    return "".join(f".{'ABC'.index(letter) + 1}" for letter in phase)


def _nodes(phase: str) -> str:
    return f"{_wires(phase)}.{NEUTRAL}"


def _linecode(edge: dict[str, Any]) -> str:
    resistances = [edge["r_ohm_km"]] * edge["phases"] + (
        [] if edge["kind"] == "mv_line" else [edge["neutral_r_ohm_km"]]
    )
    cores = len(resistances)
    r, x, c = (_diagonal(values) for values in (resistances, [edge["x_ohm_km"]] * cores, [0.0] * cores))
    amps = f"normamps={edge['ampacity_a']:.0f} emergamps={edge['ampacity_a']:.0f}"
    return f"nphases={cores} units=km rmatrix={r} xmatrix={x} cmatrix={c} {amps}"


def _diagonal(values: list[float]) -> str:
    return "[" + " | ".join("0 " * row + f"{value:.6g}" for row, value in enumerate(values)) + "]"


def _remark(text: object) -> str:
    """A user's text, on one line and with nothing that OpenDSS could take for a command or a block comment."""
    return "".join(letter if letter.isalnum() or letter in " -_.,()×" else "_" for letter in str(text))
