"""Units from the project's own sections: those of a saved plan, and what is on offer where no table says."""

import math
from dataclasses import replace

from ruralgrid.readers.feeders.plan import SavedGrid
from ruralgrid.runtime import messages
from ruralgrid.studies.expand.read_units import (
    RATED_POWER_FACTOR,
    Unit,
    battery_fields,
    catalogue_priced,
    genset_fields,
)
from ruralgrid.studies.expand.settings import SettingsWithExpand
from ruralgrid.studies.expand.wiring import same_place

NIGHT_HOURS = 8
"""A battery that carries the night needs a far smaller inverter than one that carries the peak."""


def _genset(rating_kw: float, settings: SettingsWithExpand) -> Unit:
    genset = settings.genset
    low = rating_kw * genset.min_load
    high = rating_kw * genset.max_load
    wear = rating_kw * genset.price * genset.replacement_share / genset.life_hours
    fields = genset_fields(rating_kw, low, high, settings)
    return Unit(f"genset {rating_kw:g} kW", "genset", high, hour_price=wear, **fields)


def _battery(kwh: float, kw: float, settings: SettingsWithExpand) -> Unit:
    # A plan sizes its inverter in kW, for loads at the project's power factor.
    kva = kw / settings.demand.power_factor
    name = f"battery {kwh:g} kWh, {kw:.3g} kW"
    return Unit(name, "battery", min(kw, kwh * settings.battery.c_rate), kwh=kwh, kva=kva, **battery_fields(settings))


def grid_connection(kw: float, settings: SettingsWithExpand) -> Unit:
    grid = settings.grid
    if grid.outages or grid.price_file or grid.min_self_sufficiency:
        messages.warn("grid_taken_as_firm")
    prices = {"energy_price": grid.import_price, "export_price": min(grid.export_price, grid.import_price)}
    return Unit("grid", "grid", kw, kva=kw / RATED_POWER_FACTOR, **prices)  # type: ignore[arg-type]


def plan_units(saved: SavedGrid, settings: SettingsWithExpand) -> list[Unit]:
    """A plan's sources. Its batteries share its inverters, in proportion to their sizes."""
    units = []
    for kind, size, node in saved.sources[["kind", "size", "bus"]].itertuples(index=False):
        if kind == "inverter" or not size:
            continue
        if kind == "genset":
            unit = _genset(size, settings)
        elif kind == "battery":
            inverter_kw = size / saved.size("battery") * saved.size("inverter")
            unit = _battery(size, inverter_kw or size * settings.battery.c_rate, settings)
        elif kind == "grid":
            unit = grid_connection(size, settings)
        elif kind == "pv":
            unit = Unit("pv", "pv", 1.0, count=size)
        else:
            unit = Unit(f"{kind} {size:g} kW", kind, size, kva=size / RATED_POWER_FACTOR)
        units.append(replace(unit, buses=(saved.feeder.buses["id"].iat[same_place(saved.feeder, node)],)))
    return units


def usual_candidates(peak_kw: float, settings: SettingsWithExpand, sunny: bool) -> list[Unit]:
    """PV, two batteries and up to three gensets, in numbers that could each carry the whole load."""
    units = []
    if settings.pv.enabled and sunny:
        pv = Unit("pv", "pv", 1.0, count=20 * peak_kw, area_m2_kw=settings.pv.area_m2_kw)
        units.append(catalogue_priced(pv, settings, pv=1))
    if settings.battery.enabled:
        kwh = settings.battery.step
        fastest = settings.battery.c_rate
        rates = {fastest, min(1 / NIGHT_HOURS, fastest)} if settings.inverter.enabled else {fastest}
        for rate in sorted(rates):
            battery = replace(_battery(kwh, kwh * rate, settings), count=math.ceil(48 * peak_kw / kwh))
            units.append(catalogue_priced(battery, settings, battery=kwh, inverter=kwh * rate))
    if settings.genset.enabled:
        available_sizes = sorted(settings.genset.sizes)
        ratings = {
            next((kw for kw in available_sizes if kw >= share * peak_kw), available_sizes[-1])
            for share in (0.15, 0.3, 0.6)
        }
        for rating in sorted(ratings):
            genset = replace(_genset(rating, settings), count=math.ceil(1.5 * peak_kw / rating))
            units.append(catalogue_priced(genset, settings, genset=rating))
    return units
