"""Every file of a continuity study, read once."""

from collections.abc import Sequence
from dataclasses import dataclass

from ruralgrid.project.load import Project
from ruralgrid.readers.feeders.model import EXTERNAL_GRIDS, PLANNED_GRIDS, FeederTables, chosen
from ruralgrid.readers.feeders.pandapower import read_pandapower
from ruralgrid.readers.feeders.plan import SavedGrid, read_plan
from ruralgrid.readers.feeders.tables import read_feeder_tables
from ruralgrid.readers.series import read_load_years, typical_year
from ruralgrid.readers.weather import Weather, read_weather, site_clock_h, typical
from ruralgrid.runtime import messages
from ruralgrid.runtime.arrays import Floats
from ruralgrid.runtime.errors import InputError
from ruralgrid.studies.continuity.read_layers import read_feeder_layers
from ruralgrid.studies.continuity.read_zones import Zones, read_zones
from ruralgrid.studies.continuity.settings import ContinuitySettings, SettingsWithContinuity

FEEDER_KEY = "continuity.feeder"


@dataclass(frozen=True)
class FeederInputs:
    project: Project[SettingsWithContinuity]
    network: Zones | FeederTables
    place: tuple[float, float] | None = None  # latitude and longitude
    grid: SavedGrid | None = None
    load_kw: Floats | None = None
    weather: Weather | None = None


def read_feeder_inputs(project: Project[SettingsWithContinuity]) -> FeederInputs:
    settings = project.settings
    continuity = settings.continuity
    messages.progress("Reading the feeder")
    grid = None
    if continuity.plan:
        plan = read_plan(continuity.plan, "continuity.plan")
        grid = chosen(plan.grids, continuity.feeder, FEEDER_KEY, PLANNED_GRIDS)
        for warning in plan.summary.get("warnings", []):
            messages.warn("continuity_warning_of_plan", warning=warning)
        network: Zones | FeederTables = grid.feeder
    else:
        network = chosen(_networks(continuity, settings.site.crs), continuity.feeder, FEEDER_KEY, EXTERNAL_GRIDS)
    place = continuity.location
    if place is None and isinstance(network, FeederTables) and network.located:
        place = (float(network.buses["latitude"].iloc[0]), float(network.buses["longitude"].iloc[0]))
    load_kw = None
    weather = None
    # A plan that was saved without its inputs names a weather file that is not there.
    if settings.weather.file and (not grid or settings.weather.file.is_file()):
        weather = typical(read_weather(settings.weather.file, *(place or (0.0, 0.0)), settings.weather))
    if grid:
        load_kw = grid.hours["demand_kw"].to_numpy()
    elif settings.demand.file:
        clock_h = site_clock_h(place[1], weather) if place else None
        load_kw = typical_year(read_load_years(settings.demand.file, utc_offset_h=clock_h, settings=settings.demand))
    return FeederInputs(project, network, place, grid, load_kw, weather)


def _networks(continuity: ContinuitySettings, crs: str | None) -> Sequence[Zones | FeederTables]:
    """Only a pandapower network can hold several: one for each external grid."""
    if continuity.network:
        return read_pandapower(continuity.network, "continuity.network")
    if continuity.zones:
        return [read_zones(continuity.zones, "continuity.zones")]
    if continuity.lines and continuity.buses:
        return [read_feeder_tables(continuity.buses, continuity.lines, "continuity")]
    if lines := continuity.lines:
        return [read_feeder_layers(lines, continuity.switches, continuity.substation, continuity.snap_m, crs)]
    raise InputError(
        "No feeder is given. Under [continuity], name zones, lines, network or plan; "
        "or give a folder that `ruralgrid plan` wrote as the input."
    )
