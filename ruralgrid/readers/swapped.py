"""Dwellings whose latitude and longitude are all swapped. Only another input can show that."""

from collections.abc import Callable
from pathlib import Path

import pandas as pd

from ruralgrid.model.geography import bounds_around, distance_m
from ruralgrid.project.schema import PlanSettings
from ruralgrid.readers.dwellings.faults import middle_of
from ruralgrid.readers.layers import RASTERS, VECTORS, clip_vector
from ruralgrid.readers.rasters import read_raster, tiles_of
from ruralgrid.readers.vectors import read_vector
from ruralgrid.readers.weather import Weather
from ruralgrid.runtime import messages
from ruralgrid.runtime.errors import InputError

NEAR_M = 5000.0
WEATHER_NEAR_M = 30_000.0
WEATHER_FAR_M = 150_000.0


def refuse_swapped_by_layers(settings: PlanSettings, dwellings: pd.DataFrame) -> None:
    """Fail if no layer reaches the dwellings, and one would reach them swapped."""
    east = dwellings["longitude"]
    north = dwellings["latitude"]
    if east.abs().max() > 90 or _reaching(settings, east, north):
        return
    if path := _reaching(settings, north, east):
        raise _swapped(settings, dwellings, path)


def refuse_swapped_by_weather(settings: PlanSettings, dwellings: pd.DataFrame, weather: Weather) -> None:
    centre = middle_of(dwellings)
    own = (weather.longitude, weather.latitude)
    if (
        settings.weather.file
        and distance_m(own, centre) > WEATHER_FAR_M
        and distance_m(own, centre[::-1]) < WEATHER_NEAR_M
    ):
        raise _swapped(settings, dwellings, settings.weather.file)


def _reaching(settings: PlanSettings, longitude: pd.Series, latitude: pd.Series) -> Path | None:
    bounds = bounds_around(longitude, latitude, NEAR_M)

    def raster(path: Path, name: str) -> bool:
        return bool(read_raster(path, f"site.{name}", bounds).values.size)

    def vector(path: Path, name: str) -> bool:
        return not clip_vector(read_vector(path, f"site.{name}", settings.site.crs), bounds).empty

    trials: list[tuple[Callable[[Path, str], bool], Path, str]]
    trials = [(raster, path, name) for name in RASTERS for path in tiles_of(getattr(settings.site, name))]
    trials += [(vector, path, name) for name in VECTORS for path in getattr(settings.site, name)]
    for reaches, path, name in trials:
        try:
            with messages.collecting():
                if reaches(path, name):
                    return path
        except InputError:
            continue
    return None


def _swapped(settings: PlanSettings, dwellings: pd.DataFrame, witness: Path) -> InputError:
    longitude, latitude = middle_of(dwellings)
    name = messages.listed(path.name for path in settings.site.dwellings_files)
    return InputError(
        f"{name} (site.dwellings) seems to have latitude and longitude swapped in all {len(dwellings):,} rows. As it "
        f"stands, the site is at latitude {latitude:.3f}, longitude {longitude:.3f}, far from {witness.name}; swapped, "
        f"they match. Swap the two columns, unless it is {witness.name} that has them the wrong way round."
    )
