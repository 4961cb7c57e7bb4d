"""Every file of a project, read once."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import Generic

import geopandas as gpd
import pandas as pd

from ruralgrid.model.system import System
from ruralgrid.project.currency import warn_of_mixed_money
from ruralgrid.project.load import Project, Schema
from ruralgrid.project.schema import PlanSettings
from ruralgrid.readers.design.standing import read_standing
from ruralgrid.readers.dwellings import read_dwellings
from ruralgrid.readers.dwellings.faults import middle_of
from ruralgrid.readers.layers import has_flow, read_rasters, read_vectors
from ruralgrid.readers.rasters import Raster
from ruralgrid.readers.series import read_flow_years, read_hourly, read_load_years
from ruralgrid.readers.swapped import refuse_swapped_by_layers, refuse_swapped_by_weather
from ruralgrid.readers.weather import Weather, WindRecord, read_weather, read_wind, site_clock_h
from ruralgrid.runtime import messages
from ruralgrid.runtime.arrays import Floats
from ruralgrid.runtime.errors import InputError

MAX_DWELLINGS = 10_000
"""In one plan."""


@dataclass(frozen=True)
class Inputs(Generic[Schema]):
    """All that planning needs of the disk. It can be pickled and sent to another machine."""

    project: Project[Schema]
    dwellings: pd.DataFrame
    rasters: dict[str, Raster] = field(default_factory=dict)
    vectors: dict[str, gpd.GeoDataFrame] = field(default_factory=dict)
    weather_years: tuple[Weather, ...] = ()
    load_years_kw: Floats | None = None
    flow_years_m3_s: Floats | None = None
    import_price: Floats | None = None
    diagnostics: messages.Diagnostics = field(default_factory=messages.Diagnostics)  # while reading
    wind: WindRecord | None = None  # for a synthetic year; a record of weather has taken it in already
    standing: System = field(default_factory=System)  # `network.existing` and `network.locked`


def read_inputs(
    project: Project[Schema],
    most_dwellings: int | None = MAX_DWELLINGS,
    priced: Iterable[str] = PlanSettings.model_fields,
    dwellings: pd.DataFrame | None = None,
) -> Inputs[Schema]:
    """`priced` names the sections and keys whose prices the caller will use. `dwellings` may be read already."""
    settings = project.settings
    refuse_no_dwellings(settings)
    messages.progress("Reading the inputs")
    with messages.collecting() as diagnostics:
        if dwellings is None:
            files = settings.site.dwellings_files
            dwellings = read_dwellings(files, settings.site, most_dwellings, settings.demand.kinds)
        longitude, latitude = middle_of(dwellings).round(4).tolist()
        rasters, vectors = _layers(settings, dwellings)
        weather: tuple[Weather, ...] = ()
        if settings.weather.file:
            weather = read_weather(settings.weather.file, latitude, longitude, settings.weather)
            refuse_swapped_by_weather(settings, dwellings, weather[0])
        clock_h = site_clock_h(longitude, weather[0] if weather else None)
        wind = None
        if settings.weather.wind_file and not weather:
            wind = read_wind(settings.weather.wind_file, (latitude, longitude), clock_h, settings.weather)
        unused = _unused_prices(settings, rasters, weather)
        warn_of_mixed_money(settings, priced, unused)
        load = settings.demand.file
        river = settings.river
        prices = settings.grid.price_file
        return Inputs(
            project,
            dwellings,
            rasters,
            vectors,
            weather,
            read_load_years(load, utc_offset_h=clock_h, settings=settings.demand) if load else None,
            read_flow_years(river.file, river) if river.file else None,
            read_hourly(prices, "grid.price_file", clock_h, settings.grid) if prices else None,
            diagnostics,
            wind,
            read_standing(settings.network, dwellings),
        )


def refuse_no_dwellings(settings: PlanSettings) -> None:
    if settings.site.dwellings is None:
        studies = [name for name in ("community", "expand", "continuity") if name in settings.model_fields_set]
        other = f" This project may be meant for `ruralgrid {studies[0]}`, which needs none." if studies else ""
        raise InputError(f"site.dwellings is missing. Name the file of dwellings under [site].{other}")


def _unused_prices(settings: PlanSettings, rasters: dict[str, Raster], weather: tuple[Weather, ...]) -> Iterator[str]:
    """What no figure depends on. Other sources that are switched off are still priced, as alternatives."""
    has_wind = "wind_speed" in rasters or not weather or weather[0].wind_m_s is not None  # a synthetic year has wind
    has_river = "hydro_potential" in rasters or has_flow(settings)
    if not (settings.wind.enabled and has_wind):
        yield "wind"
    if not (settings.hydro.enabled and has_river):
        yield "hydro"
    if not settings.site.roads:
        yield "site.track_price_m"
    if settings.grid.price_file:
        yield "grid.import_price"
    if settings.network.line_price_m is not None:
        yield from ("network.conductors", "network.stay_price")


def _layers(settings: PlanSettings, dwellings: pd.DataFrame) -> tuple[dict[str, Raster], dict[str, gpd.GeoDataFrame]]:
    """Layers that miss the site may show that the dwellings are at fault."""
    try:
        rasters = read_rasters(settings, dwellings)
        vectors = read_vectors(settings, dwellings)
    except InputError:
        refuse_swapped_by_layers(settings, dwellings)
        raise
    if vectors and all(layer.empty for layer in vectors.values()):
        refuse_swapped_by_layers(settings, dwellings)
    return rasters, vectors
