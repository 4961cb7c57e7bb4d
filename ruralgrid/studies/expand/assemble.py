"""From what was read to the system that the programme is built on."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from ruralgrid.energy.pv import pv_kw_per_kw
from ruralgrid.energy.synthetic import stand_in_weather
from ruralgrid.finance.costs import installed_factor
from ruralgrid.project.currency import warn_of_mixed_money
from ruralgrid.readers.feeders.tables import as_spelt
from ruralgrid.readers.weather import Weather
from ruralgrid.runtime import messages
from ruralgrid.runtime.arrays import HOURS, Floats
from ruralgrid.runtime.errors import InputError
from ruralgrid.studies.expand import catalogue, curves, wiring
from ruralgrid.studies.expand.days import typical_days
from ruralgrid.studies.expand.inputs import MicrogridInputs
from ruralgrid.studies.expand.read_loads import BusLoads
from ruralgrid.studies.expand.read_units import GENERATORS, KINDS, RENEWABLES, Unit, kind_of
from ruralgrid.studies.expand.settings import CaseSettings, ExpandSettings, SettingsWithExpand
from ruralgrid.studies.expand.system import Compound, MicrogridAsset, MicrogridModel
from ruralgrid.studies.expand.wiring import Wiring

MAX_ASSETS = 2000
RUNNING_PRICES = {
    "genset": ("economics.fuel_price", "genset.upkeep_price_kwh"),
    "battery": ("expand.battery_wear_price",),
    "grid": ("grid.import_price",),
    "compound": ("economics.compound_price",),
}


def assemble(given: MicrogridInputs, settings: SettingsWithExpand) -> tuple[MicrogridModel, Wiring]:
    expand = settings.expand
    rules = settings.network
    units = [*(catalogue.plan_units(given.saved, settings) if given.saved else ()), *given.units]
    named = _named_nodes(given, units, settings)
    if given.saved:
        site_kw = given.saved.hours["demand_kw"].to_numpy() * expand.demand_factor
        site_kva = site_kw * (1 + 1j * np.tan(np.arccos(settings.demand.power_factor)))
        peak_kva = site_kva[site_kw.argmax()]
        wires = wiring.reduced(given.feeder, named, peak_kva, expand.max_buses)
        kva = np.outer(wires.bus_shares(), site_kva)
        none = np.zeros((len(wires.nodes), HOURS))
        loads = BusLoads(kva.real, kva.imag, none, none)
        margins = wires.margins_pu(peak_kva)
        if expand.demand_factor == 1:
            messages.warn("expand_demand_not_grown")
        messages.note("nodes_reduced_to_buses", nodes=len(given.feeder.buses), buses=len(wires.nodes))
    else:
        wires = wiring.whole(given.feeder)
        loads = _loads(given, settings)
        margins = np.zeros(len(wires.nodes))
    if not 1 - rules.max_voltage_drop <= expand.slack_voltage_pu <= 1 + rules.max_voltage_rise:
        raise InputError("expand.slack_voltage_pu lies outside network.max_voltage_drop and network.max_voltage_rise.")
    peak_kw = float(loads.power_kw.sum(axis=0).max())
    if expand.network and not expand.units:
        messages.note("external_grid_ample", price=settings.grid.import_price)
        units.append(replace(catalogue.grid_connection(3 * peak_kw, settings), buses=wires.buses[:1]))
    offers = _offers(given, peak_kw, settings)
    assets = [*_assets(units, wires.buses, settings, existing=True), *_assets(offers, wires.buses, settings)]
    assets += _compounds(assets, settings)
    if bool(given.saved) if expand.reconductor is None else expand.reconductor:
        assets += wiring.new_wires(wires, settings)
    if len(assets) > MAX_ASSETS:
        raise InputError(f"There are {len(assets):,} units at buses, over {MAX_ASSETS:,}. Name each candidate's buses.")
    days = typical_days(loads, _output(given, {a.kind for a in assets}, settings), expand)
    lines = wires.lines()
    _warn_of_hidden_peak(peak_kw, days.power_kw.sum(axis=0).max())
    lowest = np.minimum(1 - rules.max_voltage_drop + margins, expand.slack_voltage_pu)
    export_kw = sum(a.most * a.unit.kw for a in assets if a.kind == "grid" and a.unit.export_price)
    corners = curves.flow_corners_kw(lines, days, expand.loss_pieces, export_kw)
    highest = 1 + rules.max_voltage_rise
    areas = _areas(wires.buses, settings)
    warn_of_mixed_money(settings, _prices_used(assets, settings))
    weighted = _weighted_in_dollars(settings)
    system = MicrogridModel(
        wires.buses, lines, tuple(assets), days, weighted, lowest, highest, areas, corners, given.pipes
    )
    return system, wires


def _weighted_in_dollars(settings: SettingsWithExpand) -> ExpandSettings:
    """The objective is solved in dollars, so that tolerances and tie-breaks suit any currency."""
    expand = settings.expand
    weights = ("cost_weight", "voltage_weight", "loss_weight")
    return expand.model_copy(update={name: getattr(expand, name) / settings.economics.dollar for name in weights})


def _prices_used(assets: Sequence[MicrogridAsset], settings: SettingsWithExpand) -> Iterator[str]:
    """The settings that price these assets, unless a table's row does."""
    yield "expand.voltage_weight"
    for asset in assets:
        yield from RUNNING_PRICES.get(asset.kind, ())
        if asset.kind in (*GENERATORS, "burner") and asset.kind != "genset":
            yield "expand.gas_price"
        if isinstance(asset.what, Unit) and not asset.existing:
            yield from (part.setting for part in asset.what.purchases)
        if asset.kind == "genset" and asset.unit.hour_price:
            yield "genset.price"
        if asset.kind == "line" and settings.network.line_price_m is None:
            yield "network.conductors"


def _named_nodes(given: MicrogridInputs, units: list[Unit], settings: SettingsWithExpand) -> list[int]:
    """The rows of the buses that any table or setting names."""
    expand = settings.expand
    row = {bus: n for n, bus in enumerate(given.feeder.buses["id"])}
    mentions = [(f"expand.units, '{unit.name}'", unit.buses) for unit in units]
    mentions += [(f"expand.candidates, '{unit.name}'", unit.buses) for unit in given.candidates or ()]
    mentions += [(f"expand.cases, '{case.name}'", case.buses or ()) for case in expand.cases]
    mentions += [("expand.pv_area_m2", tuple(expand.pv_area_m2))] if isinstance(expand.pv_area_m2, dict) else []
    for where, buses in mentions:
        if unknown := [f"'{bus}'" for bus in as_spelt(buses, row) if bus not in row]:
            raise InputError(f"{where}: unknown bus {messages.listed(unknown)}. The buses are {messages.listed(row)}.")
    return [row[bus] for _, buses in mentions for bus in as_spelt(buses, row)]


def _loads(given: MicrogridInputs, settings: SettingsWithExpand) -> BusLoads:
    feeder = given.feeder
    factor = settings.expand.demand_factor
    if given.loads:
        loads = given.loads
    else:
        if given.site_load_kw is None:
            messages.warn("buses_always_at_peak")
        shape = np.ones(HOURS) if given.site_load_kw is None else given.site_load_kw / given.site_load_kw.max()
        peaks = feeder.buses["peak_kw"].to_numpy(float), feeder.peak_kvar(settings.demand.power_factor)
        none = np.zeros((len(feeder.buses), HOURS))
        loads = BusLoads(np.outer(peaks[0], shape), np.outer(peaks[1], shape), none, none)
    if not loads.power_kw.any():
        raise InputError("No bus has a load of power. Give expand.loads, or a column peak_kw in expand.buses.")
    return BusLoads(*(factor * hours for hours in vars(loads).values()))


def _offers(given: MicrogridInputs, peak_kw: float, settings: SettingsWithExpand) -> Sequence[Unit]:
    if given.candidates is not None:
        return given.candidates
    if settings.pv.enabled and given.place is None:
        messages.warn("pv_needs_a_place")
    return catalogue.usual_candidates(peak_kw, settings, sunny=given.place is not None)


def _assets(
    units: Iterable[Unit], buses: tuple[str, ...], settings: SettingsWithExpand, existing: bool = False
) -> list[MicrogridAsset]:
    terms = settings.economics
    factors = settings.expand.price_factors
    assets = []
    if unknown := [kind for kind in factors if kind not in (*KINDS, "line")]:
        raise InputError(f"expand.price_factors: '{unknown[0]}' is not one of {', '.join(KINDS)}, line.")
    for unit in units:
        factor = factors.get(unit.kind, 1)
        parts = () if existing else unit.purchases
        price = factor * sum(part.price for part in parts)
        annual = sum(p.price * float(installed_factor(p.life_years, terms, 0, p.replacement_share)) for p in parts)
        costs = price, factor * annual, 0.0 if existing else unit.upkeep
        assets += [MicrogridAsset(buses.index(bus), unit, unit.count, existing, *costs) for bus in unit.buses or buses]
    return assets


def _compounds(assets: list[MicrogridAsset], settings: SettingsWithExpand) -> list[MicrogridAsset]:
    terms = settings.economics
    sources = [asset for asset in assets if asset.is_source]
    bare = {asset.place for asset in sources} - {asset.place for asset in sources if asset.existing}
    annual = terms.compound_price * float(installed_factor(terms.project_years, terms))
    return [MicrogridAsset(bus, Compound(), 1, False, terms.compound_price, annual) for bus in sorted(bare) if annual]


def _output(given: MicrogridInputs, kinds: set[str], settings: SettingsWithExpand) -> dict[str, Floats]:
    """A kW's year for each renewable source. Hydro that no plan describes is firm."""
    output = {}
    if given.saved:
        output = {kind: hours for kind in RENEWABLES if (hours := given.saved.output_per_kw(kind)) is not None}
    if "pv" in kinds and ("pv" not in output or given.weather):
        output["pv"] = pv_kw_per_kw(given.weather or _estimated_weather(given, settings), settings.pv)
    if "wind" in kinds and "wind" not in output:
        raise InputError("Wind is studied only in a plan that has it, whose hours give its output. Remove that row.")
    return output


def _estimated_weather(given: MicrogridInputs, settings: SettingsWithExpand) -> Weather:
    if given.place is None:
        raise InputError("There is PV, but the buses have no positions, so its sun is not known. Set expand.at.")
    return stand_in_weather(*given.place, settings.demand.seed)


def _warn_of_hidden_peak(peak_kw: float, typical_kw: float) -> None:
    if typical_kw < 0.99 * peak_kw:
        messages.warn("typical_days_hide_peak", typical_kw=typical_kw, peak_kw=peak_kw)


def _areas(buses: tuple[str, ...], settings: SettingsWithExpand) -> Floats:
    area = settings.expand.pv_area_m2
    if isinstance(area, dict):
        area = dict(zip(as_spelt(area, buses), area.values()))
        return np.array([area.get(bus, 0.0) for bus in buses])
    return np.full(len(buses), np.inf if area is None else area)


def allowed(system: MicrogridModel, case: CaseSettings) -> Floats:
    """The largest size of each asset in a case."""
    offered = {asset.name for asset in system.assets if not asset.existing}
    if unknown := [w for w in case.allow or () if w not in offered and kind_of(w) not in (*KINDS, "line")]:
        raise InputError(
            f"expand.cases, '{case.name}': '{unknown[0]}' is neither a candidate's name nor one of "
            f"{', '.join(KINDS)}, line."
        )

    buses = system.buses if case.buses is None else as_spelt(case.buses, system.buses)

    def is_allowed(asset: MicrogridAsset) -> bool:
        wanted = case.allow is None or asset.name in case.allow or asset.kind in map(kind_of, case.allow)
        return wanted and (asset.kind == "line" or system.buses[asset.place] in buses)

    return system.with_compounds(np.array([a.most * (a.existing or is_allowed(a)) for a in system.assets], float))
