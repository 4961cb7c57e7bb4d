"""Rasters and shapes, brought onto a lattice."""

from typing import Any

import numpy as np
import shapely
from scipy import ndimage
from scipy.spatial import KDTree

from ruralgrid.model.geography import Frame, Lattice
from ruralgrid.readers.rasters import Raster
from ruralgrid.runtime.arrays import Flags, Floats, Ints

KNOTS = 33
"""Places projected exactly along each side of a lattice. Between them a straight line is good to 1 cm over 20 km."""


def pixels_under(raster: Raster, frame: Frame, lattice: Lattice) -> Floats:
    """The raster's row and column at each cell's centre, as an array of 2 by rows by columns."""
    x, y = lattice.axes
    knots = np.stack(np.meshgrid(np.linspace(x[0], x[-1], KNOTS), np.linspace(y[0], y[-1], KNOTS)), axis=-1)
    column, row = raster.pixels(*np.moveaxis(frame.to_degrees(knots), -1, 0))
    places = np.nan_to_num([row, column], nan=-1e9, posinf=-1e9, neginf=-1e9)
    return stretched(places, np.linspace(0, KNOTS - 1, len(y)), np.linspace(0, KNOTS - 1, len(x)))


def stretched(values: Floats, rows: Floats, columns: Floats) -> Floats:
    """Bilinear interpolation of the last two axes, at fractional rows and columns."""
    for places in (rows, columns):
        last = values.shape[-2] - 1
        below = places.clip(0, last).astype(int)
        low = values[..., below, :]
        high = values[..., np.minimum(below + 1, last), :]
        values = (low + (high - low) * (places.clip(0, last) - below)[:, None]).swapaxes(-1, -2)
    return values


def nearest(values: Floats | Ints | Flags, pixels: Floats) -> Floats:
    """The value of the pixel at each place, and NaN outside."""
    row, column = pixels
    rows, columns = values.shape
    inside = (row >= 0) & (row < rows) & (column >= 0) & (column < columns)
    found = values[row.clip(0, rows - 1).astype(int), column.clip(0, columns - 1).astype(int)]
    return np.where(inside, found, np.float32(np.nan))


def values_at(raster: Raster, degrees: Floats) -> Floats:
    """The same, at places whose last axis holds a longitude and a latitude."""
    column, row = raster.pixels(*np.moveaxis(degrees, -1, 0))
    return nearest(raster.values, np.array([row, column]))


def smooth(values: Floats, pixels: Floats, pixels_a_cell: float) -> Floats:
    """Bilinear values, or a cell's mean where the raster is finer. A gap neither spreads nor shrinks."""

    def sampled(layer: Floats) -> Floats:
        if pixels_a_cell >= 2:
            layer = ndimage.uniform_filter(layer, int(pixels_a_cell - 1) | 1, mode="nearest")
        return ndimage.map_coordinates(layer, pixels - 0.5, order=1, mode="nearest", output=np.float32)

    known = np.isfinite(values)
    found = sampled(np.where(known, values, np.float32(0)))
    if not known.all():
        found /= np.maximum(sampled(known.astype(np.float32)), 1e-6)
    found[np.isnan(nearest(values, pixels))] = np.nan
    return found


def positive_pixels(raster: Raster, frame: Frame) -> tuple[Floats, Floats]:
    """The places and values of the pixels above zero."""
    row, column = np.nonzero(raster.values > 0)
    return frame.to_metres(raster.degrees(column + 0.5, row + 0.5)), raster.values[row, column]


def warp(raster: Raster, name: str, frame: Frame, lattice: Lattice) -> Floats:
    """The layer `name` in each cell: a class is never blended, and a thin line of hydro potential is never lost."""
    pixels = pixels_under(raster, frame, lattice)
    fineness = lattice.cell_m / raster.pixel_m
    if name not in ("land_cover", "hydro_potential"):
        return smooth(raster.values, pixels, fineness)
    layer = np.ascontiguousarray(nearest(raster.values, pixels))
    if name == "hydro_potential" and fineness > 0.7:
        xy, power = positive_pixels(raster, frame)
        inside = lattice.holds(xy)
        np.fmax.at(layer.ravel(), lattice.cell_of(xy[inside]), power[inside])
    return layer


def filled(layer: Floats) -> Floats:
    """Each gap takes the nearest value."""
    if not (gaps := np.isnan(layer)).any():
        return layer
    return layer[tuple(ndimage.distance_transform_edt(gaps, return_distances=False, return_indices=True))]


def areas_of(shapes: Any) -> Any:
    parts = shapely.get_parts(shapely.get_parts(shapes))
    return parts[shapely.get_dimensions(parts) == 2]


def covered(shapes: Any, lattice: Lattice) -> Flags:
    """The cells whose centres lie in any of the areas among `shapes`."""
    from rasterio.features import rasterize

    if not len(areas := areas_of(shapes)):
        return np.zeros(lattice.shape, bool)
    return rasterize(areas, lattice.shape, transform=lattice.transform, dtype="uint8").astype(bool)


def outline(shapes: Any, step_m: float) -> Floats:
    """Points along the shapes' lines and edges, at most `step_m` apart."""
    return shapely.get_coordinates(shapely.segmentize(shapes, step_m))


def distance_to(points: Floats, xy: Floats, limit_m: float = np.inf) -> Floats:
    """From each of `xy` to the nearest of `points`; infinite beyond the limit."""
    if not len(points) or not len(xy):
        return np.full(len(xy), np.inf)
    return KDTree(points, balanced_tree=False).query(xy, distance_upper_bound=limit_m)[0]
