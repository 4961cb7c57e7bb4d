"""The open data that a site lacks, and a project that uses it."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from operator import attrgetter
from pathlib import Path

import pandas as pd

from ruralgrid.model.geography import Bounds, bounds_around, distance_m
from ruralgrid.outputs.fetched import save_fetched
from ruralgrid.project.load import Project
from ruralgrid.project.schema import PlanSettings
from ruralgrid.readers.beside import files_beside
from ruralgrid.readers.dwellings import read_dwellings
from ruralgrid.readers.dwellings.faults import middle_of
from ruralgrid.readers.files import existing
from ruralgrid.readers.inputs import MAX_DWELLINGS, read_inputs
from ruralgrid.readers.layers import VECTORS, needed_bounds
from ruralgrid.readers.raster_units import in_standard_units
from ruralgrid.readers.rasters import read_raster
from ruralgrid.readers.vectors import read_vector
from ruralgrid.runtime import messages
from ruralgrid.runtime.errors import InputError
from ruralgrid.services.cache import Cache
from ruralgrid.services.client import Client
from ruralgrid.services.model import Download, ServiceError
from ruralgrid.services.overpass import fetch_buildings, fetch_ways
from ruralgrid.services.rasters import fetch_land_cover, fetch_terrain
from ruralgrid.services.weather import fetch_weather
from ruralgrid.settings import Settings

KEYS = {"weather": "weather.file"} | {name: f"site.{name}" for name in ("elevation", "land_cover", "roads", "rivers")}
DWELLINGS = "site.dwellings"
MIN_RADIUS_M = 10
MAX_RADIUS_M = 20_000
MAX_WIDTH_M = 100_000
MAX_LATITUDE = 84
SPARE_M = 300.0
"""Beyond what a plan reads, for a building astride the circle or one that is added later."""


@dataclass(frozen=True)
class Circle:
    latitude: float
    longitude: float
    radius_m: float


@dataclass
class Fetched:
    """What became of each key of the project."""

    given: list[str]
    downloads: dict[str, Download] = field(default_factory=dict)
    unmapped: list[str] = field(default_factory=list)
    failures: dict[str, str] = field(default_factory=dict)
    dwellings: int = 0
    paths: dict[str, Path] = field(default_factory=dict)  # with "project" and "credits"; empty if nothing was written


def fetch(project: Project[Settings], folder: Path, circle: Circle | None = None) -> Fetched:
    """Download into `folder` what `project` lacks. With a `circle`, that includes the buildings in it."""
    settings = project.settings
    places = _circle_places(project, circle) if circle else read_inputs(project, None).dwellings
    _check_extent(places)
    given = [key for key in (DWELLINGS, *KEYS.values()) if attrgetter(key)(project.settings)]
    lacking: list[str] = [name for name, key in KEYS.items() if key not in given and name in settings.fetch.layers]
    _mention_files_beside(project, lacking, folder)
    fetched = Fetched(given, dwellings=0 if circle else len(places))
    longitude, latitude = middle_of(places).tolist()
    boxes = {name: _box(project, places, name) for name in lacking if name != "weather"}
    cache = Cache(settings.fetch.cache, settings.fetch.cache_days)
    with cache.scratch() as scratch:
        cache.clear_expired()
        client = Client(settings.fetch, cache, Path(scratch))
        if circle:
            _attempt(client, fetched, DWELLINGS, partial(_buildings, client, circle, fetched))
        for name in lacking:
            if name == "weather":
                job: Callable[[], Download | None] = partial(fetch_weather, client, latitude, longitude)
            elif name in VECTORS:
                job = partial(_ways, client, name, boxes[name])
            else:
                job = partial(_raster, client, settings, name, boxes[name], latitude, longitude)
            _attempt(client, fetched, KEYS[name], job)
    if fetched.downloads or not fetched.failures:
        project = project.changed({"site.crs": None}) if circle else project
        fetched.paths = save_fetched(project, fetched.downloads, fetched.dwellings, folder)
    return fetched


def _attempt(client: Client, fetched: Fetched, key: str, job: Callable[[], Download | None]) -> None:
    try:
        with client.rejecting_unreadable():
            download = job()
    except ServiceError as error:
        fetched.failures[key] = str(error)
    except OSError as error:
        fetched.failures[key] = f"cannot write in {client.cache.folder} (fetch.cache): {error.strerror}"
    else:
        if download:
            fetched.downloads[key] = download
        else:
            fetched.unmapped.append(key)


def _buildings(client: Client, circle: Circle, fetched: Fetched) -> Download:
    messages.progress("Fetching the buildings from Overpass")
    if not (download := fetch_buildings(client, circle.latitude, circle.longitude, circle.radius_m)):
        raise ServiceError(
            f"OpenStreetMap has no buildings within {circle.radius_m:,.0f} m. Check --at (latitude first), raise "
            "--radius-m, or name a file of your own in site.dwellings"
        )
    fetched.dwellings = len(read_dwellings(_as_file(client, download)))
    messages.warn("fetched_buildings_unchecked")
    if fetched.dwellings > MAX_DWELLINGS:
        messages.warn("fetched_a_district", most=MAX_DWELLINGS)
    return download


def _ways(client: Client, name: str, bounds: Bounds) -> Download | None:
    messages.progress(f"Fetching the {name} from Overpass")
    download = fetch_ways(client, name, bounds)
    return download if download and len(read_vector(_as_file(client, download), KEYS[name])) else None


def _raster(
    client: Client, settings: PlanSettings, name: str, bounds: Bounds, latitude: float, longitude: float
) -> Download:
    download = (fetch_terrain if name == "elevation" else fetch_land_cover)(client, bounds, latitude, longitude)
    path = _as_file(client, download)
    in_standard_units(read_raster(path, KEYS[name], bounds), name, path, settings.site)
    return download


def _as_file(client: Client, download: Download) -> Path:
    """The download as a file, so that the plan's own reader can try it before the project names it."""
    (path := client.scratch / download.name).write_bytes(download.content)
    return path


def _box(project: Project[Settings], places: pd.DataFrame, name: str) -> Bounds:
    """What a plan will read of a layer, even once it is given a river's flow and looks for hydro."""
    hydro = project.changed({"site.elevation": "elevation.tif", "river.runoff_l_s_km2": 1})
    west, south, east, north = needed_bounds(hydro.settings, places, name)
    boxes = [bounds_around([west, east], [south, north], SPARE_M)]
    if name == "elevation":
        boxes.append(bounds_around(places["longitude"], places["latitude"], project.settings.fetch.terrain_reach_m))
    return max(boxes, key=lambda box: box[3] - box[1])


def _circle_places(project: Project[Settings], circle: Circle) -> pd.DataFrame:
    """The circle's centre and the corners of the square around it, which stand in for the dwellings."""
    if project.settings.site.dwellings:
        raise InputError("--at finds the buildings of a site that has none, but site.dwellings is given. Drop one.")
    if not (abs(circle.latitude) <= MAX_LATITUDE and abs(circle.longitude) <= 180):
        raise InputError(
            f"--at {circle.latitude:g},{circle.longitude:g}: give a latitude within {MAX_LATITUDE}° of the equator, "
            "then a longitude within 180°."
        )
    if not MIN_RADIUS_M <= circle.radius_m <= MAX_RADIUS_M:
        raise InputError(f"--radius-m {circle.radius_m:g}: give from {MIN_RADIUS_M} to {MAX_RADIUS_M:,} metres.")
    for key in KEYS.values():
        own = attrgetter(key)(project.settings) or ()
        for path in own if isinstance(own, tuple) else [own]:
            existing(path, key)
    west, south, east, north = bounds_around([circle.longitude], [circle.latitude], circle.radius_m)
    longitudes = [(x + 180) % 360 - 180 for x in (west, east, circle.longitude, west, east)]
    return pd.DataFrame({"longitude": longitudes, "latitude": [south, south, circle.latitude, north, north]})


def _check_extent(places: pd.DataFrame) -> None:
    west, south, east, north = bounds_around(places["longitude"], places["latitude"])
    if max(-south, north) > MAX_LATITUDE + 1:
        raise InputError("The site is too near a pole for these services. Check that latitude and longitude are right.")
    if (width_m := distance_m([west, south], [[east, south], [west, north]]).max()) > MAX_WIDTH_M:
        raise InputError(
            f"The dwellings span {width_m / 1000:,.0f} km, and `fetch` takes up to {MAX_WIDTH_M / 1000:g} km. "
            "Remove any stray point, or split the district."
        )


def _mention_files_beside(project: Project[Settings], lacking: list[str], folder: Path) -> None:
    if (dwellings := project.settings.site.dwellings_files) and dwellings[0].parent.resolve() != folder.resolve():
        beside = files_beside(dwellings[0])
        if own := dict.fromkeys(file.name for name in lacking for file in beside.get(KEYS[name], ())):
            messages.warn("fetched_despite_own_files", names=own)
