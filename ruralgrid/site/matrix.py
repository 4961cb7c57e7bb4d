"""The position matrix: every layer on one metric lattice."""

import math
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import shapely

from ruralgrid.model.geography import Frame, Lattice, distance_m, extent_m
from ruralgrid.model.system import System
from ruralgrid.project.schema import PlanSettings
from ruralgrid.readers.dwellings.faults import middle
from ruralgrid.readers.inputs import MAX_DWELLINGS, Inputs
from ruralgrid.readers.layers import VECTORS, box_of, derives_hydro, needed_bounds, pinned, reach_m
from ruralgrid.readers.raster_units import OPEN_WATER, no_data
from ruralgrid.readers.rasters import Raster
from ruralgrid.readers.vectors.drawings import AREA_ROLES
from ruralgrid.runtime import messages
from ruralgrid.runtime.arrays import Flags, Floats, Ints
from ruralgrid.runtime.errors import InputError
from ruralgrid.site.offshore import warn_if_offshore
from ruralgrid.site.plots import places_between_centres
from ruralgrid.site.sampling import covered, distance_to, filled, nearest, pixels_under, positive_pixels, warp
from ruralgrid.site.streams import Streams, find_streams
from ruralgrid.site.terrain import Terrain, build_terrain, find_sea, mended

MAX_EXTENT_M = 50_000.0
MIDDLE_M = 1000.0
MAX_CELLS = 500_000
BANK_M = 45.0
"""How far beyond the flood margin a powerhouse may stand from its stream."""

IN_GAPS = {"elevation": "gap_takes_nearest_height", "land_cover": "gap_taken_as_open"}


@dataclass(frozen=True)
class Site:
    """The ground, in the frame's metres."""

    frame: Frame
    lattice: Lattice
    dwellings: pd.DataFrame  # as read
    xy: Floats  # of each dwelling
    footprints: Any  # an array with each dwelling's polygon, or None
    layers: dict[str, Floats]  # the rasters given, by their key in [site], and "slope" (rise over run)
    resolution_m: dict[str, float]  # of each raster as it came
    water: Flags  # cells of sea, lake or wide river; never one that holds a dwelling
    roads: Any  # arrays of shapes, which may be empty
    rivers: Any
    no_go: Any  # one shape, which may be empty
    pins: dict[str, Floats]  # the places given by `at`
    units: dict[str, str] = field(default_factory=dict)  # of `layers`
    sea: Flags | None = None  # the part of `water` that the terrain shows
    unsurveyed: Flags | None = None  # cells beyond the terrain raster
    terrain: Terrain | None = None
    standing: System = field(default_factory=System)  # the poles and spans that are existing or locked
    streams: Streams | None = None  # only where hydro is to be found from the terrain
    plots: Any = None  # an array with each polygon of land on offer; None where any land may be had

    @cached_property
    def off_centre(self) -> dict[int, Floats]:
        return {} if self.plots is None else places_between_centres(self.plots, self.lattice)

    def compound_xy(self, cells: Ints | int) -> Floats:
        """Where a compound stands in each cell: on its centre, unless a small plot needs it elsewhere."""
        xy = self.lattice.centre(cells)
        for cell, place in self.off_centre.items():
            xy[np.asarray(cells) == cell] = place
        return xy

    def near_village(self, margin_m: float) -> Flags:
        """The cells in the box around the dwellings and pins. The lattice passes it only to hold hydro sites."""
        return _box(self.lattice, np.vstack([self.xy, *self.pins.values()]), margin_m)


def build_site(inputs: Inputs, hydro: bool = True) -> Site:
    """With `hydro` false, no streams are derived and the lattice holds only the village."""
    settings = inputs.project.settings
    dwellings = inputs.dwellings
    rasters = dict(inputs.rasters)
    homes = dwellings[["longitude", "latitude"]].to_numpy(float)
    _check_extent(homes)
    warn_if_offshore(dwellings, rasters)
    frame = Frame.around(*homes.T)
    xy = frame.to_metres(homes)
    pins = {kind: frame.to_metres(at) for kind, at in pinned(settings, dwellings).items()}
    places = np.vstack([xy, *pins.values()])
    shapes = {name: _shapes(inputs, name, frame) for name in VECTORS}

    terrain = streams = sea = None
    if elevation := rasters.get("elevation"):
        rasters["elevation"] = elevation = mended(elevation, homes)
        sea = find_sea(elevation, homes)
        terrain = build_terrain(elevation, sea, frame, places, reach_m(settings, "elevation"))
        if hydro and derives_hydro(settings):
            radius_m = settings.hydro.radius_m
            streams = find_streams(terrain, shapes["rivers"], settings.river, elevation.whole, frame, places, radius_m)

    poles = frame.to_metres(np.reshape([bus.position for bus in inputs.standing.buses], (-1, 2)))
    around_poles = [poles - 2 * settings.site.cell_m, poles + 2 * settings.site.cell_m]
    hydro_corners = _hydro_corners(inputs, frame, xy, streams) if hydro else places[:0]
    plots = _as_plots(shapes["plots"]) if settings.site.plots else None
    lattice = _lattice(settings, places, np.vstack([hydro_corners, *around_poles, shapely.get_coordinates(plots)]))
    layers = {name: warp(raster, name, frame, lattice) for name, raster in rasters.items()}
    nowhere = np.zeros(lattice.shape, bool)
    at_sea = nearest(sea, pixels_under(elevation, frame, lattice)) == 1 if elevation and sea is not None else nowhere
    water = at_sea | covered(shapes["rivers"], lattice) | (layers.get("land_cover", 0) == OPEN_WATER)
    water.ravel()[lattice.cell_of(xy)] = False
    unsurveyed = np.isnan(layers["elevation"]) if elevation else nowhere
    land = _box(lattice, places, settings.site.margin_m) & ~water
    layers = {name: _whole(layer, name, rasters[name], land, lattice, xy) for name, layer in layers.items()}
    if elevation:
        layers["elevation"][at_sea & water] = 0
        layers["slope"] = _slope(layers["elevation"], lattice.cell_m)
    return Site(
        frame=frame,
        lattice=lattice,
        dwellings=dwellings,
        xy=xy,
        footprints=frame.shapes_to_metres(dwellings["footprint"].to_numpy()),
        layers=layers,
        resolution_m={name: raster.pixel_m for name, raster in rasters.items()},
        water=water,
        roads=shapes["roads"],
        rivers=shapes["rivers"],
        no_go=_as_area(shapes["no_go"]),
        pins=pins,
        units={name: raster.unit for name, raster in rasters.items()},
        sea=at_sea & water,
        unsurveyed=unsurveyed,
        terrain=terrain,
        standing=inputs.standing,
        streams=streams,
        plots=plots,
    )


def middle_of_district(inputs: Inputs) -> Inputs:
    """The inputs of the dwellings at a district's middle, on which its layers can be tried. A village's are whole."""
    table = inputs.dwellings
    places = table[["longitude", "latitude"]].to_numpy()
    if len(table) <= MAX_DWELLINGS and extent_m(*places.T).max() <= MAX_EXTENT_M:
        return inputs
    central = places[distance_m(places, middle(places)).argmin()]
    return replace(inputs, dwellings=table[distance_m(places, central) <= MIDDLE_M].reset_index(drop=True))


def _slope(height_m: Floats, cell_m: float) -> Floats:
    """Rise over run, in m/m: √((∂z/∂x)² + (∂z/∂y)²).

    Each derivative is a central difference, (z₊ − z₋) / (2 × cell), as in Zevenbergen and Thorne (1987), and
    one-sided at the lattice's edge.
    """
    return np.hypot(*np.gradient(height_m, cell_m))


def _check_extent(homes: Floats) -> None:
    if (spread_m := extent_m(*homes.T).max()) > MAX_EXTENT_M:
        raise InputError(
            f"The dwellings spread over {spread_m / 1000:,.0f} km, and one plan covers {MAX_EXTENT_M / 1000:g} km at "
            "most. For a district, use `ruralgrid region`; otherwise look for a wrong position."
        )


def _box(lattice: Lattice, places: Floats, margin_m: float) -> Flags:
    return lattice.within(Lattice.covering(places, margin_m, lattice.cell_m).bounds)


def _lattice(settings: PlanSettings, places: Floats, others: Floats) -> Lattice:
    """Cells of `site.cell_m` over the village, its margin and `others`, or coarser ones if those are too many."""
    site = settings.site
    corners = np.vstack([places.min(0) - site.margin_m, places.max(0) + site.margin_m, others])
    lattice = Lattice.covering(corners, 0, site.cell_m)
    while lattice.size > MAX_CELLS:
        cell_m = max(math.floor(lattice.cell_m * math.sqrt(lattice.size / MAX_CELLS)), math.floor(lattice.cell_m) + 1)
        lattice = Lattice.covering(corners, 0, float(cell_m))
    if lattice.cell_m != site.cell_m:
        width_km, height_km = (np.ptp(corners, axis=0) / 1000).tolist()
        messages.note(
            "cells_coarsened",
            width_km=width_km,
            height_km=height_km,
            cell_m=lattice.cell_m,
            asked_m=site.cell_m,
            most=MAX_CELLS,
        )
    if min(lattice.shape) < 3:  # a slope needs neighbours
        return Lattice.covering(corners, lattice.cell_m, lattice.cell_m)
    return lattice


def _hydro_corners(inputs: Inputs, frame: Frame, xy: Floats, streams: Streams | None) -> Floats:
    """The corners of the box around every place where a powerhouse might stand. There may be none."""
    settings = inputs.project.settings
    points = xy[:0]
    bank_m = 0.0
    if streams:
        points = streams.xy
        bank_m = settings.site.flood_margin_m + BANK_M
    elif settings.hydro.enabled and (potential := inputs.rasters.get("hydro_potential")):
        points = positive_pixels(potential, frame)[0]
        bank_m = 0.01
    points = points[np.isfinite(distance_to(xy, points, settings.hydro.radius_m))]
    if settings.hydro.at or not len(points):
        return xy[:0]
    return np.array([points.min(0) - bank_m, points.max(0) + bank_m])


def _whole(layer: Floats, name: str, raster: Raster, land: Flags, lattice: Lattice, xy: Floats) -> Floats:
    """A layer with its gaps filled and reported. One that misses the village's `land` altogether is an error."""
    gaps = np.isnan(layer)
    if name == "hydro_potential":  # it has no data off the streams
        return np.nan_to_num(layer)
    if gaps[land].all():
        raise no_data(raster, name)
    homes = int(gaps.ravel()[lattice.cell_of(xy)].sum())
    if homes or gaps[land].mean() > 0.02:
        messages.warn(
            "layer_has_gaps",
            file=raster.name,
            layer=name,
            share=max(float(gaps[land].mean()), 0.01),
            in_gaps=homes,
            dwellings=len(xy),
            remedy=messages.diagnostic(IN_GAPS.get(name, "gap_takes_nearest_value")),
        )
    return np.ascontiguousarray(layer if name == "land_cover" else filled(layer))


def _shapes(inputs: Inputs, name: str, frame: Frame) -> Any:
    """A vector layer's single parts, cut to the plan's reach: the frame is true only near its centre."""
    if name not in inputs.vectors:
        return np.empty(0, object)
    box = box_of(needed_bounds(inputs.project.settings, inputs.dwellings, name))
    shapes = shapely.make_valid(shapely.force_2d(inputs.vectors[name].geometry.to_numpy()))
    shapes = shapely.get_parts(shapely.get_parts(shapes))
    if name in AREA_ROLES:  # an area walked with a GPS, or drawn as a path, arrives as a closed line
        closed = shapely.is_closed(shapes) & (shapely.get_num_points(shapes) > 3)
        shapes[closed] = [shapely.make_valid(shapely.Polygon(line.coords)) for line in shapes[closed]]
    shapely.prepare(box)
    crossing = ~shapely.contains(box, shapes)
    shapes[crossing] = shapely.intersection(shapes[crossing], box)
    shapes = shapely.get_parts(shapes)
    # A long edge that is straight in degrees is curved in metres.
    return frame.shapes_to_metres(shapely.segmentize(shapes[~shapely.is_empty(shapes)], 0.001))


def _as_area(shapes: Any) -> Any:
    shapes = shapely.make_valid(shapes)
    if (thin := shapely.get_dimensions(shapes) < 2).any():
        messages.warn("no_go_not_areas", count=int(thin.sum()))
        shapes[thin] = shapely.buffer(shapes[thin], 5, quad_segs=3)
    return shapely.union_all(shapes)


def _as_plots(shapes: Any) -> Any:
    shapes = shapely.get_parts(shapely.make_valid(shapes))
    if (thin := shapely.get_dimensions(shapes) < 2).any():
        if thin.all():
            raise InputError("site.plots holds points or open lines, and no area. Draw each plot as a polygon.")
        messages.warn("plots_not_areas", count=int(thin.sum()))
    return shapes[~thin]
