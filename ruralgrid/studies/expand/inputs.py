"""Every file of an expansion study, read once."""

from dataclasses import dataclass, replace
from pathlib import Path

from ruralgrid.readers.feeders.model import EXTERNAL_GRIDS, PLANNED_GRIDS, FeederTables, chosen
from ruralgrid.readers.feeders.pandapower import read_pandapower
from ruralgrid.readers.feeders.plan import SavedGrid, read_plan
from ruralgrid.readers.feeders.tables import as_spelt, read_feeder_tables
from ruralgrid.readers.series import read_load_years, typical_year
from ruralgrid.readers.weather import Weather, read_weather, site_clock_h, typical
from ruralgrid.runtime import messages
from ruralgrid.runtime.arrays import Floats
from ruralgrid.runtime.errors import InputError
from ruralgrid.studies.expand.read_loads import BusLoads, read_bus_loads, read_pipes
from ruralgrid.studies.expand.read_units import Unit, read_units
from ruralgrid.studies.expand.settings import SettingsWithExpand

MAX_BUSES = 150


@dataclass(frozen=True)
class MicrogridInputs:
    """None stands for a table that the project does not give."""

    feeder: FeederTables
    saved: SavedGrid | None
    units: tuple[Unit, ...]
    candidates: tuple[Unit, ...] | None
    loads: BusLoads | None
    site_load_kw: Floats | None  # its shape stands in for a table of loads
    pipes: tuple[tuple[int, int, float], ...]
    place: tuple[float, float] | None
    weather: Weather | None


def read_microgrid(settings: SettingsWithExpand) -> MicrogridInputs:
    expand = settings.expand
    feeder, saved = _network(settings)
    buses = list(feeder.buses["id"])
    if saved and (expand.loads or expand.pipes):
        raise InputError("expand.plan brings its own loads. Remove expand.loads and expand.pipes.")
    if not saved and len(buses) > MAX_BUSES:
        raise InputError(f"{feeder.name} has {len(buses):,} buses. At most {MAX_BUSES} are studied: merge near ones.")
    if not feeder.has_impedances:
        raise InputError(f"{feeder.name}: each line needs r_ohm_km and x_ohm_km, and each bus its kv. Add them.")
    centre = tuple(feeder.buses[["latitude", "longitude"]].mean())
    place = expand.at or (centre if feeder.located else None)
    load_file = settings.demand.file if not (saved or expand.loads) else None
    weather = _weather(settings, saved, place)
    clock_h = site_clock_h(place[1], weather) if place else None
    return MicrogridInputs(
        feeder,
        saved,
        _units(expand.units, "expand.units", buses, settings, on_offer=False) if expand.units else (),
        _units(expand.candidates, "expand.candidates", buses, settings, on_offer=True) if expand.candidates else None,
        read_bus_loads(expand.loads, "expand.loads", buses, settings.demand.power_factor) if expand.loads else None,
        typical_year(read_load_years(load_file, utc_offset_h=clock_h, settings=settings.demand)) if load_file else None,
        read_pipes(expand.pipes, "expand.pipes", buses) if expand.pipes else (),
        place,
        weather,
    )


def _network(settings: SettingsWithExpand) -> tuple[FeederTables, SavedGrid | None]:
    expand = settings.expand
    if expand.plan:
        plan = read_plan(expand.plan, "expand.plan")
        for warning in plan.summary.get("warnings", ()):
            if "estimated" in str(warning):  # what the plan guessed, its hours pass on
                messages.warn("expand_warning_of_plan", warning=warning)
        saved = chosen(plan.grids, expand.grid, "expand.grid", PLANNED_GRIDS)
        return saved.feeder, saved
    if expand.network:
        feeders = read_pandapower(expand.network, "expand.network", outages=False)
        return chosen(feeders, expand.grid, "expand.grid", EXTERNAL_GRIDS), None
    if expand.buses and expand.lines:
        feeder = read_feeder_tables(expand.buses, expand.lines, "expand", outages=False)
        return chosen([feeder], expand.grid, "expand.grid"), None
    raise InputError(
        "There is no network to expand. Give a folder written by `ruralgrid plan`, or set expand.buses and "
        "expand.lines, or expand.network. `ruralgrid example oak-ridge` copies out a project to start from."
    )


def _units(path: Path, key: str, buses: list[str], settings: SettingsWithExpand, on_offer: bool) -> tuple[Unit, ...]:
    units = read_units(path, key, settings, on_offer)
    if not units and not on_offer:
        raise InputError(f"{path.name} ({key}) lists no unit. Add a row for each, or remove the key.")
    if not units:
        messages.warn("no_candidates_listed", file=path.name, key=key)
    return tuple(replace(unit, buses=tuple(dict.fromkeys(as_spelt(unit.buses, buses)))) for unit in units)


def _weather(
    settings: SettingsWithExpand, saved: SavedGrid | None, place: tuple[float, float] | None
) -> Weather | None:
    file = settings.weather.file
    # A plan that was saved without its inputs names a weather file that is not there.
    if file is None or (saved and not file.is_file() and settings.expand.plan in file.parents):
        return None
    if place is None:
        raise InputError("The buses have no positions, so the sun's path is not known. Set expand.at.")
    return typical(read_weather(file, *place, settings.weather))
