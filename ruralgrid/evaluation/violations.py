"""The rules that a design breaks."""

from collections.abc import Iterator, Sequence

import networkx as nx
import numpy as np
import shapely

from ruralgrid.energy.home_systems import LEAST_PV_SCALE, MOST_DAYS
from ruralgrid.energy.priority import home_system_limits, unserved_limits
from ruralgrid.evaluation.coupling import far_from_battery, too_much_ac_pv
from ruralgrid.evaluation.customers import home_system_table
from ruralgrid.evaluation.medium_voltage import as_drawn, overloads
from ruralgrid.evaluation.operation import OperatedGrid
from ruralgrid.evaluation.parts import Parts, UnfedParts
from ruralgrid.model.kinds import GRID_FORMING, KINDS
from ruralgrid.model.result import Violation
from ruralgrid.model.system import System
from ruralgrid.network.electrical.bundles import BALANCED, line_bundles
from ruralgrid.network.electrical.protection import drawn_by_fault_a
from ruralgrid.network.routing.structures import Structures
from ruralgrid.runtime.arrays import Floats
from ruralgrid.site.plots import EXEMPT, holds_compound
from ruralgrid.site_model import SiteModel

ROUNDING_M = 0.02
"""Positions are stored to a millimetre or so, and no limit is held more finely than this."""

VOLTAGE_TOLERANCE = 5e-4
CURRENT_TOLERANCE = 1.01


def of_system(
    site_model: SiteModel, system: System, grids: Sequence[OperatedGrid], unfed: UnfedParts, graph: nx.DiGraph
) -> Iterator[Violation]:
    found = [*_broken(site_model, system, grids, unfed, graph), *overloads(graph)]
    return iter(dict.fromkeys(as_drawn(violation, graph) for violation in found))


def _broken(
    site_model: SiteModel, system: System, grids: Sequence[OperatedGrid], unfed: UnfedParts, graph: nx.DiGraph
) -> Iterator[Violation]:
    yield from _not_connected(system, graph)
    yield from _lengths(site_model, graph)
    yield from _places(site_model, system, graph)
    yield from _clearances(site_model, unfed, unfed.structures)
    for grid in grids:
        yield from _clearances(site_model, grid.parts, grid.network.structures)
        yield from _supply(site_model, grid)
        yield from far_from_battery(grid)
        if not site_model.settings.fixes_ac_pv_ratio:
            yield from too_much_ac_pv(grid, site_model.settings)
        yield from _voltages(site_model, grid)
        yield from _currents(site_model, grid, graph)
        yield from _phases(grid)
    yield from _home_systems(site_model, system)


def _not_connected(system: System, graph: nx.DiGraph) -> Iterator[Violation]:
    """A pole that stands may be left unused."""
    for name, point in graph.nodes.items():
        if point["kind"] == "mv":
            continue
        wanted = point["supply"] == "grid" if point["kind"] == "dwelling" else system.bus[name].status != "existing"
        if wanted and point["grid"] is None:
            yield Violation("not_connected", (name,))


def _lengths(site_model: SiteModel, graph: nx.DiGraph) -> Iterator[Violation]:
    rules = site_model.settings.network
    limits = {"line": ("max_span_m", rules.max_span_m), "drop": ("max_drop_m", rules.max_drop_m)}
    limits["mv_line"] = "max_span_m", site_model.settings.medium_voltage.max_span_m
    drops: dict[str, int] = {}
    for ends, branch in graph.edges.items():
        if branch["kind"] == "transformer":
            continue
        rule, limit = limits[branch["kind"]]
        if branch["length_m"] > limit + ROUNDING_M:
            yield Violation(rule, ends, branch["length_m"], limit)
        drops[ends[0]] = drops.get(ends[0], 0) + (branch["kind"] == "drop")
    for pole, count in drops.items():
        if count > rules.max_drops_per_pole:
            yield Violation("max_drops_per_pole", (pole,), count, rules.max_drops_per_pole)


def _places(site_model: SiteModel, system: System, graph: nx.DiGraph) -> Iterator[Violation]:
    site = site_model.site
    lattice = site.lattice
    buses = [bus for bus in system.buses if bus.kind != "dwelling"]
    if not buses:
        return
    xy = site.frame.to_metres([bus.position for bus in buses])
    place = dict(zip((bus.id for bus in buses), xy))
    fenced = shapely.intersects_xy(site.no_go, *xy.T)
    around = xy[:, None] + ROUNDING_M * np.array([(-1, -1), (-1, 1), (1, -1), (1, 1)])
    wet = site.water.ravel()[lattice.cell_of(around)].all(axis=1) & lattice.holds(xy)
    for bus, in_no_go, in_water in zip(buses, fenced, wet):
        if in_no_go:
            yield Violation("no_go", (bus.id,))
        elif in_water and bus.kind == "pole" and bus.status != "existing":
            yield Violation("water", (bus.id,))
    spans = [ends for ends, branch in graph.edges.items() if branch["kind"].endswith("line") and branch["length_m"]]
    if spans and not site.no_go.is_empty:
        lines = shapely.linestrings([[place[start], place[end]] for start, end in spans])
        yield from (
            Violation("no_go", ends) for ends, crosses in zip(spans, shapely.intersects(site.no_go, lines)) if crosses
        )

    pinned = {int(lattice.cell_of(pin)) for pin in site.pins.values()}
    for asset in system.assets:
        cell = int(lattice.cell_of(place[asset.id]))
        if site.plots is not None and not asset.existing and asset.kind not in EXEMPT:
            if not holds_compound(site.plots, place[asset.id], ROUNDING_M):
                yield Violation("plots", (asset.id,))
                continue
            if asset.kind == "pv" and (beyond := _beyond_its_plot(site_model, system, place, asset.id)):
                yield beyond
                continue
        if (
            cell in pinned
            or asset.existing
            or asset.kind == "hydro"
            or site.no_go.intersects(shapely.Point(place[asset.id]))
        ):
            continue
        room_kw = float(site_model.ground.max_pv_kw[cell])
        if not (site_model.ground.allowed[asset.kind][cell] and lattice.holds(place[asset.id])):
            yield Violation("ground", (asset.id,))
        elif asset.kind == "pv" and asset.size > room_kw + 1e-6:
            yield Violation("area_m2_kw", (asset.id,), asset.size, room_kw)


def _beyond_its_plot(site_model: SiteModel, system: System, place: dict[str, Floats], name: str) -> Violation | None:
    """Arrays on one piece of a plot share its room."""
    ground = site_model.ground
    assert ground.plots
    cells = {one.id: int(site_model.site.lattice.cell_of(place[one.id])) for one in system.assets if one.kind == "pv"}
    piece = ground.plots.piece_of[cells[name]]
    size_kw = sum(
        one.size for one in system.assets if one.id in cells and ground.plots.piece_of[cells[one.id]] == piece
    )
    room_kw = float(ground.max_pv_kw[cells[name]])
    return Violation("area_m2_kw", (name,), size_kw, room_kw) if size_kw > room_kw + 1e-6 else None


def _clearances(site_model: SiteModel, parts: Parts, built: Structures) -> Iterator[Violation]:
    """Where the planner found no room for a pole, or the tallest poles are too low, it has a warning instead."""
    site = site_model.site
    rules = site_model.settings.network
    nearest_m: dict[str, float] = {}
    for pole, dwelling in built.crowded.tolist():
        shape = site.footprints[dwelling] or shapely.Point(site.xy[dwelling])
        away_m = shape.distance(shapely.Point(parts.layout.poles[pole]))
        bus = parts.poles[pole]
        if not bus.crowded and away_m < rules.pole_clearance_m - ROUNDING_M:
            nearest_m[bus.id] = min(away_m, nearest_m.get(bus.id, away_m))
    yield from (
        Violation("pole_clearance_m", (name,), away_m, rules.pole_clearance_m) for name, away_m in nearest_m.items()
    )
    tallest = (built.poles["height_m"].to_numpy()[parts.layout.spans] >= rules.tallest_m).all(axis=1)
    for span in np.flatnonzero((built.clearance_m < built.needed_m - ROUNDING_M) & ~tallest):
        line = parts.spans[span]
        if line.status != "existing":
            rule = "ground_clearance_m" if built.needed_m[span] <= rules.ground_clearance_m else "road_clearance_m"
            yield Violation(rule, (line.start, line.end), built.clearance_m[span], built.needed_m[span])


def _supply(site_model: SiteModel, grid: OperatedGrid) -> Iterator[Violation]:
    """In the worst year. The features are the grid's slack."""
    settings = site_model.settings
    slack = (grid.parts.assets[0].id,)
    demand_kwh = np.maximum(grid.demand_kwh, 1e-9)
    import_kwh = grid.yearly.import_kwh[0]
    yield from _unserved(site_model, grid)
    least = settings.grid.min_self_sufficiency
    if least and (import_kwh > _with_rounding((1 - least) * demand_kwh)).any():
        yield Violation("min_self_sufficiency", slack, 1 - float((import_kwh / demand_kwh).max()), least)
    could_form = any(settings.may_have(KINDS[column]) for column in GRID_FORMING)
    if could_form and not grid.periods[0].size[0, GRID_FORMING].any():
        yield Violation("forms_grid", slack)


def _unserved(site_model: SiteModel, grid: OperatedGrid) -> Iterator[Violation]:
    """For each rule, the group and the year that break it most."""
    broken = []
    share = float(grid.hours["priority_kw"].sum() / max(grid.hours["demand_kw"].sum(), 1e-9))
    for rule, short_kwh, of_kwh, most in unserved_limits(
        grid.yearly, np.maximum(grid.demand_kwh, 1e-9), share, site_model.settings.economics
    ):
        if (short_kwh > _with_rounding(most * of_kwh)).any():
            broken.append((float((short_kwh / of_kwh).max()), rule, most))
    slack = (grid.parts.assets[0].id,)
    yield from {rule: Violation(rule, slack, value, most) for value, rule, most in sorted(broken)}.values()


def _with_rounding(limit_kwh: Floats) -> Floats:
    return limit_kwh * 1.0009 + 0.45


def _voltages(site_model: SiteModel, grid: OperatedGrid) -> Iterator[Violation]:
    rules = site_model.settings.network
    found = grid.network.wiring.voltages
    feeder = grid.network.feeder
    customers = {node: customer.id for node, customer in enumerate(grid.parts.customers, len(feeder))}
    compounds = {node: grid.parts.poles[feeder.pole[node]].id for node in feeder.remote.tolist()}
    for rule, values, points, limit in (
        ("max_voltage_drop", found.drop, customers, rules.max_voltage_drop),
        ("max_voltage_rise", found.rise, customers, rules.max_voltage_rise),
        ("max_voltage_rise", found.rise, compounds, rules.terminal_rise),
    ):
        over = [node for node in points if values[node] > limit + VOLTAGE_TOLERANCE]
        yield from (Violation(rule, (points[node],), values[node], limit) for node in over)


def _currents(site_model: SiteModel, grid: OperatedGrid, graph: nx.DiGraph) -> Iterator[Violation]:
    """A span's current is taken at the lowest voltage allowed, as when its conductor was chosen."""
    rules = site_model.settings.network
    wiring = grid.network.wiring
    feeder = grid.network.feeder
    bundles = wiring.circuit.bundles
    protection = wiring.protection
    drawn_a = wiring.current_a / (1 - rules.max_voltage_drop)
    fault_a = drawn_by_fault_a(protection.loop_ohm, rules)
    needed_a = np.minimum(protection.opens_a, grid.parts.tree.fault_level.amps(grid.network.phases, rules)[1])
    for node in range(1, len(feeder)):
        line = grid.parts.spans[feeder.span[node]]
        ends = (line.start, line.end) if graph.has_edge(line.start, line.end) else (line.end, line.start)
        ampacity_a = bundles.ampacity_a[node]
        if drawn_a[node] > ampacity_a * CURRENT_TOLERANCE:
            stands = (line.status, line.kind) == ("existing", "line")
            price = _restring_price(site_model, grid, node, drawn_a[node]) if stands else None
            yield Violation("ampacity_a", ends, drawn_a[node], ampacity_a, price)
        elif protection.guard_a[node] > ampacity_a * CURRENT_TOLERANCE:
            yield Violation("guard_a", ends, protection.guard_a[node], ampacity_a)
        if 0 < protection.device_a[node] * CURRENT_TOLERANCE < drawn_a[node]:
            rule = "breaker_a" if grid.network.at_plant[node] else "fuse_a"
            yield Violation(rule, ends, drawn_a[node], protection.device_a[node])
        if fault_a[node] * CURRENT_TOLERANCE < needed_a[node]:
            guard_a = protection.guard_a[node]
            yield Violation("trip_ratio", ends, fault_a[node] / guard_a, protection.opens_a[node] / guard_a)
    drops = wiring.services
    for member in np.flatnonzero(drops.loading > CURRENT_TOLERANCE):
        customer = grid.parts.customers[member].id
        ampacity_a = drops.bundles.ampacity_a[member]
        yield Violation(
            "ampacity_a", (graph.nodes[customer]["pole"], customer), drops.loading[member] * ampacity_a, ampacity_a
        )


def _restring_price(site_model: SiteModel, grid: OperatedGrid, node: int, drawn_a: float) -> float:
    """Of the cheapest bundle with the same phases that carries the current, or else of the one that comes nearest."""
    on_sale = line_bundles(site_model.settings.network)
    alike = on_sale[on_sale.phases == grid.network.wiring.circuit.bundles.phases[node]]
    enough = alike.ampacity_a >= min(drawn_a, alike.ampacity_a.max())
    return float(alike.price_m[enough].min() * grid.network.feeder.length_m[node])


def _phases(grid: OperatedGrid) -> Iterator[Violation]:
    """What needs three phases and has one: a large customer, a remote source, or a four-core span beyond a two-core."""
    circuit = grid.network.wiring.circuit
    feeder = grid.network.feeder
    single = circuit.phase != BALANCED
    for node in np.flatnonzero(single[: len(feeder)] & (feeder.spans["phases"] > 1)):
        line = grid.parts.spans[feeder.span[node]]
        if line.kind == "line":
            yield Violation("phases", (line.start, line.end), 1, line.phases)
    if circuit.phases > 1:
        large = np.flatnonzero(circuit.loads.three_phase & single[len(feeder) :])
        remote = feeder.pole[feeder.remote[single[feeder.remote]]]
        names = [grid.parts.customers[member].id for member in large] + [grid.parts.poles[pole].id for pole in remote]
        yield from (Violation("phases", (name,), 1, circuit.phases) for name in names)


def _home_systems(site_model: SiteModel, system: System) -> Iterator[Violation]:
    """One with the largest battery that the planner tries has a warning instead."""
    homes = home_system_table(system)
    demand = site_model.demand
    most = home_system_limits(demand.has_priority, site_model.settings.economics)
    rows = homes.index.to_numpy(int)
    daily_kwh = np.maximum(demand.daily_kwh[rows], 1e-9)
    pv_kw = homes["pv_kw"].to_numpy(float) * np.maximum(site_model.pv_scale_at_homes[rows], LEAST_PV_SCALE) / daily_kwh
    battery_kwh = homes["battery_kwh"].to_numpy(float) / daily_kwh
    doubtful = (battery_kwh < MOST_DAYS - 1e-6) & (demand.daily_kwh[rows] > 0)
    for shape in np.unique(demand.shape_of[rows[doubtful]]):
        these = doubtful & (demand.shape_of[rows] == shape)
        shares = site_model.home_sizer.unserved_share(demand.shapes[shape], pv_kw[these], battery_kwh[these])
        for row, share in zip(rows[these], shares):
            if share > most[row] + 1e-4:
                rule = "max_priority_unserved_share" if demand.has_priority[row] else "max_unserved_share"
                yield Violation(rule, (system.customers[row].id,), share, most[row])
