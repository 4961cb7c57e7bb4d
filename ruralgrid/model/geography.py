"""Degrees and metres, anywhere on Earth."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import shapely
from numpy.typing import ArrayLike
from pyproj import CRS, Proj

from ruralgrid.runtime.arrays import Flags, Floats, Ints
from ruralgrid.runtime.language import phrase

Bounds = tuple[float, float, float, float]
"""West, south, east and north. In degrees, east passes 180 where the box crosses that meridian."""

METRES_A_DEGREE = 111_320.0
EARTH_M = 6_371_000.0


def unwrapped(longitude: ArrayLike) -> Floats:
    """Longitudes with no jump at the 180th meridian."""
    longitude = np.asarray(longitude, float)
    return np.where(longitude < 0, longitude + 360, longitude) if np.ptp(longitude) > 180 else longitude


def bounds_around(longitude: ArrayLike, latitude: ArrayLike, reach_m: float = 0.0) -> Bounds:
    east = unwrapped(longitude)
    north = np.asarray(latitude, float)
    up = reach_m / 110_500
    across = up / max(np.cos(np.radians(np.abs(north).max() + up)), 0.01)
    return float(east.min() - across), float(north.min() - up), float(east.max() + across), float(north.max() + up)


def distance_m(one: ArrayLike, other: ArrayLike) -> Floats:
    """Great-circle distances between rows of longitude and latitude, good to 0.6%."""
    start = np.radians(np.asarray(one, float))
    end = np.radians(np.asarray(other, float))
    along_axes = np.sin((start - end) / 2) ** 2
    haversine = along_axes[..., 1] + np.cos(start[..., 1]) * np.cos(end[..., 1]) * along_axes[..., 0]
    return 2 * EARTH_M * np.arcsin(np.sqrt(haversine.clip(0, 1)))


def extent_m(longitude: ArrayLike, latitude: ArrayLike) -> Floats:
    """How far places spread from west to east, and from south to north."""
    west, south, east, north = bounds_around(longitude, latitude)
    level = (south + north) / 2
    return distance_m([(west, level), (west, south)], [(east, level), (west, north)])


def to_utm(longitude: ArrayLike, latitude: ArrayLike) -> tuple[str, Floats, Floats]:
    """The name of one WGS 84 UTM zone, that of the places' middle, and their eastings and northings in it."""
    middle = Frame.around(longitude, latitude)
    zone = int((middle.longitude + 180) // 6) + 1
    south = middle.latitude < 0
    easting, northing = Proj(proj="utm", zone=zone, south=south, ellps="WGS84")(np.array(longitude), np.array(latitude))
    name = phrase("{zone} south", zone=zone) if south else phrase("{zone} north", zone=zone)
    return name, easting.round(1), northing.round(1)


@dataclass(frozen=True)
class Frame:
    """Metres east and north of a site's centre: a transverse Mercator of its own, so no zone edge matters."""

    longitude: float
    latitude: float

    @classmethod
    def around(cls, longitude: ArrayLike, latitude: ArrayLike) -> "Frame":
        west, south, east, north = bounds_around(longitude, latitude)
        return cls(round(((west + east) / 2 + 180) % 360 - 180, 3), round((south + north) / 2, 3))

    @property
    def definition(self) -> str:
        return f"+proj=tmerc +lat_0={self.latitude} +lon_0={self.longitude} +k=1 +datum=WGS84 +units=m +no_defs"

    @cached_property
    def crs(self) -> CRS:
        return CRS(self.definition)

    @cached_property
    def _projection(self) -> Proj:
        return Proj(self.definition)

    def to_metres(self, degrees: ArrayLike) -> Floats:
        """Rows of longitude and latitude as rows of x and y."""
        points = np.asarray(degrees, float)
        return np.stack(self._projection(points[..., 0], points[..., 1]), axis=-1)

    def to_degrees(self, xy: ArrayLike) -> Floats:
        points = np.asarray(xy, float)
        return np.stack(self._projection(points[..., 0], points[..., 1], inverse=True), axis=-1)

    def shapes_to_metres(self, shapes: Any) -> Any:
        return shapely.transform(shapes, self.to_metres)

    def shapes_to_degrees(self, shapes: Any) -> Any:
        return shapely.transform(shapes, self.to_degrees)


@dataclass(frozen=True)
class Lattice:
    """Square cells in a frame. Row 0 is the northernmost; a cell's number is `row * columns + column`."""

    west_m: float
    north_m: float
    cell_m: float
    rows: int
    columns: int

    @classmethod
    def covering(cls, xy: Floats, margin_m: float, cell_m: float) -> "Lattice":
        low = np.floor((xy.min(0) - margin_m) / cell_m)
        high = np.ceil((xy.max(0) + margin_m) / cell_m)
        columns, rows = np.maximum(high - low, 1).astype(int)
        return cls(float(low[0] * cell_m), float(high[1] * cell_m), cell_m, int(rows), int(columns))

    @property
    def shape(self) -> tuple[int, int]:
        return self.rows, self.columns

    @property
    def size(self) -> int:
        return self.rows * self.columns

    @property
    def bounds(self) -> Bounds:
        return (
            self.west_m,
            self.north_m - self.rows * self.cell_m,
            self.west_m + self.columns * self.cell_m,
            self.north_m,
        )

    @property
    def transform(self) -> Any:
        from affine import Affine

        return Affine(self.cell_m, 0, self.west_m, 0, -self.cell_m, self.north_m)

    @property
    def axes(self) -> tuple[Floats, Floats]:
        """The x of each column's centres, and the y of each row's."""
        across = np.arange(self.columns) + 0.5
        down = np.arange(self.rows) + 0.5
        return self.west_m + across * self.cell_m, self.north_m - down * self.cell_m

    def within(self, bounds: Bounds) -> Flags:
        """The cells whose centres lie in a box of the frame, in rows and columns."""
        x, y = self.axes
        west, south, east, north = bounds
        return ((y >= south) & (y <= north))[:, None] & ((x >= west) & (x <= east))

    def holds(self, xy: Floats) -> Flags:
        west, south, east, north = self.bounds
        return (xy[..., 0] >= west) & (xy[..., 0] < east) & (xy[..., 1] > south) & (xy[..., 1] <= north)

    def cell_of(self, xy: ArrayLike) -> Ints:
        """The cell that holds each point, or the nearest one for a point outside."""
        points = np.asarray(xy, float)
        row = np.clip((self.north_m - points[..., 1]) // self.cell_m, 0, self.rows - 1)
        column = np.clip((points[..., 0] - self.west_m) // self.cell_m, 0, self.columns - 1)
        return (row * self.columns + column).astype(np.int64)

    def row_and_column(self, xy: Floats) -> Floats:
        """Each point's row, then its column, for interpolation: a cell's centre is at whole numbers."""
        return np.array([self.north_m - xy[..., 1], xy[..., 0] - self.west_m]) / self.cell_m - 0.5

    def centre(self, cell: ArrayLike) -> Floats:
        row, column = np.divmod(np.asarray(cell), self.columns)
        return np.stack([self.west_m + (column + 0.5) * self.cell_m, self.north_m - (row + 0.5) * self.cell_m], axis=-1)
