"""The rasters and vectors of `[site]`, around the dwellings."""

from dataclasses import replace

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from ruralgrid.model.geography import Bounds, bounds_around, distance_m
from ruralgrid.model.kinds import KINDS
from ruralgrid.project.schema import PlanSettings
from ruralgrid.project.sections.sources import FAR_FALLS_M
from ruralgrid.readers.raster_units import in_standard_units
from ruralgrid.readers.rasters import Raster, read_raster
from ruralgrid.readers.vectors import read_vector
from ruralgrid.runtime import messages
from ruralgrid.runtime.arrays import Floats
from ruralgrid.runtime.errors import InputError

RASTERS = ("elevation", "irradiance", "wind_speed", "hydro_potential", "land_cover", "shade")
VECTORS = ("roads", "rivers", "no_go", "plots")

HORIZON_M = 6000.0
"""How far the terrain is read at its own resolution, and so how far a hill can cast its shadow."""

CATCHMENT_M = 200_000.0
CATCHMENT_PIXELS = 1_000_000
ROADS_M = 5000.0
PLOTS_M = 1000.0
"""Plots are looked for this far beyond the dwellings, or as far as `site.margin_m`."""

MAX_PIN_M = 10_000.0


def has_flow(settings: PlanSettings) -> bool:
    return settings.river.file is not None or settings.river.runoff_l_s_km2 is not None


def derives_hydro(settings: PlanSettings) -> bool:
    """Whether hydro sites are to be found from the terrain."""
    site = settings.site
    return (
        settings.may_have("hydro")
        and has_flow(settings)
        and site.elevation is not None
        and site.hydro_potential is None
    )


def reach_m(settings: PlanSettings, name: str) -> float:
    """How far beyond the dwellings and pins a plan needs the layer `name`."""
    hydro = settings.hydro
    derived = derives_hydro(settings)
    searched = derived or (hydro.enabled and settings.site.hydro_potential is not None)
    plots = max(settings.site.margin_m, PLOTS_M if settings.site.plots else 0)
    if name == "plots":
        return plots
    matrix = max(plots, hydro.radius_m * searched) + 200 + 2 * settings.site.cell_m
    works = matrix + hydro.max_penstock_m * derived
    if name == "elevation":
        return max(HORIZON_M, works + 2000)
    if name == "hydro_potential" and hydro.search_radius_m is None:
        return max(matrix, FAR_FALLS_M)
    if name == "rivers" and derived:
        return reach_m(settings, "elevation")
    return {"roads": matrix + ROADS_M, "rivers": matrix + 1000, "no_go": works + 1000}.get(name, matrix)


def pinned(settings: PlanSettings, dwellings: pd.DataFrame) -> dict[str, Floats]:
    """The longitude and latitude of each source that `at` pins: by its kind, or else as `sources.N`."""
    homes = dwellings[["longitude", "latitude"]].to_numpy(float)
    places = {kind: own.at for kind in KINDS if (own := settings.source(kind)).enabled or settings.given_size(kind)}
    places |= {f"sources.{number}": given.at for number, given in enumerate(settings.sources, 1)}
    pins = {}
    for name, at in places.items():
        if at:
            pins[name] = np.array(at[::-1])
            if (away_m := distance_m(pins[name], homes).min()) > MAX_PIN_M:
                swapped = distance_m(at, homes).min() <= MAX_PIN_M
                raise InputError(
                    f"{name}.at = {list(at)} is {away_m / 1000:,.1f} km from the nearest dwelling, and the "
                    f"limit is {MAX_PIN_M / 1000:g} km. "
                    + ("Swap the two numbers: latitude comes first." if swapped else "Check [latitude, longitude].")
                )
    return pins


def needed_bounds(settings: PlanSettings, dwellings: pd.DataFrame, name: str) -> Bounds:
    """The box, in degrees, over which a plan for `dwellings` needs the layer `name`."""
    places = np.vstack([dwellings[["longitude", "latitude"]].to_numpy(float), *pinned(settings, dwellings).values()])
    return bounds_around(places[:, 0], places[:, 1], reach_m(settings, name))


def read_rasters(settings: PlanSettings, dwellings: pd.DataFrame) -> dict[str, Raster]:
    rasters = {}
    for name in RASTERS:
        if path := getattr(settings.site, name):
            window = read_raster(path, f"site.{name}", needed_bounds(settings, dwellings, name))
            rasters[name] = in_standard_units(window, name, path, settings.site)
    if derives_hydro(settings) and (path := settings.site.elevation):
        bounds = bounds_around(dwellings["longitude"], dwellings["latitude"], CATCHMENT_M)
        # It only routes water, so its unit does not matter.
        whole = read_raster(path, "site.elevation", bounds, CATCHMENT_PIXELS)
        rasters["elevation"] = replace(rasters["elevation"], whole=whole)
    return rasters


def clip_rasters(rasters: dict[str, Raster], settings: PlanSettings, dwellings: pd.DataFrame) -> dict[str, Raster]:
    """A district's rasters, cut to what one settlement needs. One with no data there is left out, with a warning."""
    clips = {}
    for name, raster in rasters.items():
        near = bounds_around(dwellings["longitude"], dwellings["latitude"])
        if name != "hydro_potential" and np.isnan(raster.clipped(near).values).all():
            messages.warn("raster_misses_settlement", origin=f"{raster.name} (site.{name})")
        elif not np.isnan((clip := raster.clipped(needed_bounds(settings, dwellings, name))).values).all():
            clips[name] = clip
    return clips


def read_vectors(settings: PlanSettings, dwellings: pd.DataFrame) -> dict[str, gpd.GeoDataFrame]:
    vectors = {}
    for name in VECTORS:
        parts = []
        for path in getattr(settings.site, name):
            layer = read_vector(path, f"site.{name}", settings.site.crs)
            parts.append(clip_vector(layer, needed_bounds(settings, dwellings, name)))
            if parts[-1].empty:
                reach_km = reach_m(settings, name) / 1000
                messages.warn("layer_far_away", origin=f"{path.name} (site.{name})", reach_km=reach_km)
            elif name == "plots" and (count := len(layer) - len(parts[-1])):
                messages.warn("plots_far_away", file=path.name, count=count, reach_m=reach_m(settings, name))
        if parts:
            vectors[name] = pd.concat(parts, ignore_index=True)
    return vectors


def clip_vector(layer: gpd.GeoDataFrame, bounds: Bounds) -> gpd.GeoDataFrame:
    """The features that reach `bounds`, whole."""
    return layer[shapely.intersects(shapely.envelope(layer.geometry.to_numpy()), box_of(bounds))]


def box_of(bounds: Bounds) -> shapely.Geometry:
    """`bounds` as a shape, on both sides of the 180th meridian."""
    west, south, east, north = bounds
    turns = [turn for turn in (-360, 0, 360) if not turn or (west + turn < 360 and east + turn > -181)]
    return shapely.union_all([shapely.box(west + turn, south, east + turn, north) for turn in turns])
