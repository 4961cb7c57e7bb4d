"""What a metre of medium-voltage line costs in each cell of a district, and where none may go."""

import math
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import shapely
from scipy import ndimage

from ruralgrid.model.geography import Bounds, Frame, Lattice, bounds_around
from ruralgrid.network.routing.surface import GENTLE_SLOPE
from ruralgrid.readers.layers import box_of, clip_vector
from ruralgrid.readers.raster_units import MANGROVE, OPEN_WATER, SHRUBS, TREES, WETLAND, in_standard_units
from ruralgrid.readers.rasters import Raster, read_raster
from ruralgrid.readers.vectors import read_vector
from ruralgrid.readers.vectors.features import enclosed
from ruralgrid.runtime import messages
from ruralgrid.runtime.arrays import Flags, Floats
from ruralgrid.runtime.errors import InputError
from ruralgrid.site.sampling import covered, filled, nearest, pixels_under, values_at, warp
from ruralgrid.site.terrain import find_sea, mended
from ruralgrid.studies.region.settings import SettingsWithRegion

FINEST_M = 40.0
MOST_CELLS = 800_000
LEAST_MARGIN_M = 2000.0
MARGIN_SHARE = 0.15
"""A route may stray this share of the district's width beyond it, to go round something."""


@dataclass(frozen=True)
class LineGround:
    frame: Frame
    lattice: Lattice
    price_m: Floats  # for each cell, in rows and columns, with the cheapest wire
    barred: Flags  # the cells that touch the sea, a lake or a no-go area
    on_road: Flags
    sea: Raster | None  # 1 at sea, at the terrain's own resolution
    no_go: Any  # in metres

    def is_forbidden(self, xy: Floats) -> Flags:
        """Whether each place is itself at sea or in a no-go area. This is finer than `barred`."""
        inside = shapely.contains_xy(self.no_go, xy[..., 0], xy[..., 1])
        if self.sea is None or not xy.size:
            return np.asarray(inside)
        return np.asarray(inside | (values_at(self.sea, self.frame.to_degrees(xy)) == 1))


def line_ground(settings: SettingsWithRegion, homes: Floats, others: Floats) -> LineGround:
    """Over all of `homes` and `others`, which are rows of longitude and latitude. The first are on dry land."""
    places = np.vstack([homes, others])
    frame = Frame.around(*places.T)
    xy = frame.to_metres(places)
    margin_m = max(LEAST_MARGIN_M, MARGIN_SHARE * np.ptp(xy, axis=0).max())
    cell_m = max(FINEST_M, math.ceil(math.sqrt(np.prod(np.ptp(xy, axis=0) + 2 * margin_m) / MOST_CELLS)))
    lattice = Lattice.covering(xy, margin_m, float(cell_m))
    bounds = bounds_around(places[:, 0], places[:, 1], margin_m + 2 * cell_m)
    with messages.collecting():  # the settlements have given the warnings about these files
        terrain = _raster(settings, "elevation", bounds)
        terrain = terrain and mended(terrain, homes)
        cover = _raster(settings, "land_cover", bounds)
        roads, rivers, no_go = (_shapes(settings, name, bounds, frame) for name in ("roads", "rivers", "no_go"))

    rules = settings.network
    poles_m = settings.medium_voltage.pole_price / settings.medium_voltage.max_span_m
    on_road = _touched(roads, lattice)
    off_road_share = settings.region.off_road_share * bool(len(roads))
    price_m = settings.economics.extension_price_km / 1000 * (1 + off_road_share * ~on_road)
    barred = _touched(no_go, lattice)
    water = covered(rivers, lattice)
    sea = None
    if terrain:
        sea = replace(terrain, values=find_sea(terrain, homes).astype(np.float32))
        barred |= _near_sea(sea, frame, lattice)
        slope = np.nan_to_num(np.hypot(*np.gradient(warp(terrain, "elevation", frame, lattice), cell_m)))
        price_m += poles_m * rules.steep_pole_share * np.clip((slope - GENTLE_SLOPE) / (1 - GENTLE_SLOPE), 0, 2)
    if cover:
        classes = warp(cover, "land_cover", frame, lattice)
        water |= classes == OPEN_WATER
        price_m += poles_m * rules.wet_pole_share * np.isin(classes, (WETLAND, MANGROVE))
        price_m += rules.clearing_price_m * (np.isin(classes, (TREES, MANGROVE)) + (classes == SHRUBS) / 3)
    barred |= ndimage.binary_opening(water, np.ones((3, 3))) & ~on_road  # narrower water is spanned
    areas = shapely.union_all(shapely.buffer(shapely.make_valid(no_go), 1.0))
    return LineGround(frame, lattice, price_m, barred, on_road, sea, areas)


def _raster(settings: SettingsWithRegion, name: str, bounds: Bounds) -> Raster | None:
    """None if it is not given, or does not reach these grids."""
    if path := getattr(settings.site, name):
        with suppress(InputError):
            return in_standard_units(read_raster(path, f"site.{name}", bounds), name, path, settings.site)
    return None


def _shapes(settings: SettingsWithRegion, name: str, bounds: Bounds, frame: Frame) -> Any:
    """Cut to `bounds`, and in metres."""
    layers = [read_vector(path, f"site.{name}", settings.site.crs) for path in getattr(settings.site, name)]
    shapes = np.array([shape for layer in layers for shape in clip_vector(layer, bounds).geometry], object)
    shapes = shapely.force_2d(enclosed(shapes) if name == "no_go" else shapes)
    shapes = shapely.get_parts(shapely.intersection(shapely.make_valid(shapes), box_of(bounds)))
    return frame.shapes_to_metres(shapely.segmentize(shapes[~shapely.is_empty(shapes)], 0.01))


def _touched(shapes: Any, lattice: Lattice) -> Flags:
    from rasterio.features import rasterize

    if not len(shapes):
        return np.zeros(lattice.shape, bool)
    return rasterize(shapes, lattice.shape, transform=lattice.transform, all_touched=True, dtype="uint8").astype(bool)


def _near_sea(sea: Raster, frame: Frame, lattice: Lattice) -> Flags:
    """The cells with any sea in them. Beyond the raster, the ground is taken to go on as it is at the edge."""
    reach = math.ceil(0.6 * lattice.cell_m / sea.pixel_m)
    near = nearest(ndimage.maximum_filter(sea.values, 2 * reach + 1), pixels_under(sea, frame, lattice))
    return np.zeros(lattice.shape, bool) if np.isnan(near).all() else filled(near) == 1
