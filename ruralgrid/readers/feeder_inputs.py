"""Every file of a continuity study, read once."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TypeVar

from ruralgrid import messages
from ruralgrid.arrays import Floats
from ruralgrid.errors import InputError
from ruralgrid.project.load import Project
from ruralgrid.project.sections.continuity import ContinuitySettings
from ruralgrid.readers.feeder import Feeder
from ruralgrid.readers.feeder_layers import read_feeder_layers
from ruralgrid.readers.feeder_pandapower import read_pandapower
from ruralgrid.readers.feeder_plan import SavedGrid, read_plan
from ruralgrid.readers.feeder_tables import read_feeder_tables
from ruralgrid.readers.feeder_zones import Zones, read_zones
from ruralgrid.readers.series import read_load_years, typical_year
from ruralgrid.readers.weather import Weather, read_weather, site_clock_h, typical

T = TypeVar("T")
_WHICH = "continuity.feeder"


@dataclass(frozen=True)
class FeederInputs:
    project: Project
    network: Zones | Feeder
    place: tuple[float, float] | None = None  # latitude and longitude
    grid: SavedGrid | None = None
    load_kw: Floats | None = None
    weather: Weather | None = None


def read_feeder_inputs(project: Project) -> FeederInputs:
    settings, own = project.settings, project.settings.continuity
    messages.progress("Reading the feeder")
    grid = None
    if own.plan:
        plan = read_plan(own.plan, "continuity.plan")
        grid = chosen(plan.grids, own.feeder, _WHICH, "grids")
        for warning in plan.summary.get("warnings", []):
            messages.warn(f"From the plan: {warning}")
    network, place = grid.feeder if grid else _network(own, settings.site.crs), own.location
    if place is None and isinstance(network, Feeder) and network.located:
        place = (float(network.buses["latitude"].iloc[0]), float(network.buses["longitude"].iloc[0]))
    load_kw, weather = None, None
    # A plan's folder names its weather file, but does not hold it.
    if settings.weather.file and (not grid or settings.weather.file.is_file()):
        weather = typical(read_weather(settings.weather.file, *(place or (0.0, 0.0))))
    if grid:
        load_kw = grid.hours["demand_kw"].to_numpy()
    elif settings.demand.file:
        clock_h = site_clock_h(place[1], weather) if place else None
        load_kw = typical_year(read_load_years(settings.demand.file, utc_offset_h=clock_h))
    return FeederInputs(project, network, place, grid, load_kw, weather)


def _network(own: ContinuitySettings, crs: str | None) -> Zones | Feeder:
    if own.network:
        return chosen(read_pandapower(own.network, "continuity.network"), own.feeder, _WHICH, "external grids")
    if own.zones:
        return chosen([read_zones(own.zones, "continuity.zones")], own.feeder, _WHICH)
    if own.lines and own.buses:
        return chosen([read_feeder_tables(own.buses, own.lines, "continuity")], own.feeder, _WHICH)
    if own.lines:
        return chosen(
            [read_feeder_layers(own.lines, own.switches, own.substation, own.snap_m, "continuity", crs)],
            own.feeder,
            _WHICH,
        )
    raise InputError(
        "No feeder is given. Under [continuity], name zones, lines, network or plan; "
        "or give a folder that `ruralgrid plan` wrote as the input."
    )


def chosen(several: Sequence[T], number: int, key: str, what: str = "feeders") -> T:
    """The one that the setting `key` numbers, from 1."""
    if number > len(several):
        raise InputError(f"{key} = {number}, but the input has only {len(several)}.")
    if len(several) > 1:
        messages.warn(f"The input has {len(several)} {what}; this is number {number}. {key} picks another.")
    return several[number - 1]
