"""The national grid's lines, as points along them."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import shapely
from scipy.spatial import KDTree

from ruralgrid.readers.vectors import read_vector
from ruralgrid.runtime import messages
from ruralgrid.runtime.arrays import Floats
from ruralgrid.runtime.errors import InputError
from ruralgrid.studies.region.settings import SettingsWithRegion
from ruralgrid.studies.region.settlements import in_space

KEY = "region.grid_lines"
STEP_DEG = 0.0002
"""The lines are measured to as points about 20 m apart, or farther apart where that would give too many."""

MOST_POINTS = 1_000_000
REACH_KM = 100.0
"""No line is extended from farther than this."""


@dataclass(frozen=True)
class NationalGrid:
    shapes: Any  # in degrees: lines, and points for substations
    points: Floats  # longitude and latitude
    index: KDTree

    def nearest(self, degrees: Floats) -> tuple[Floats, Floats]:
        """For each place, the distance to the grid in km, and the grid's nearest point."""
        away_m, row = self.index.query(in_space(*degrees.T))
        return away_m / 1000, self.points[row]


def read_national_grid(settings: SettingsWithRegion, buildings: Floats) -> NationalGrid | None:
    """`buildings` holds the longitude and latitude of some, from all over the district."""
    layers = []
    for path in settings.region.grid_lines:
        origin = f"{path.name} ({KEY})"
        shapes = shapely.force_2d(read_vector(path, KEY, settings.site.crs).geometry.to_numpy())
        shapes = shapely.get_parts(shapely.get_parts(shapes))
        if not len(shapes := shapes[~shapely.is_empty(shapes)]):
            raise InputError(f"{origin} holds no lines. Draw the national grid in it, or remove the key.")
        if (np.abs(shapely.get_coordinates(shapes)) > (360, 90)).any():
            raise InputError(
                f"{origin} has positions that are not on Earth. Longitude comes first: check that, and its coordinate "
                "system."
            )
        if (are_areas := shapely.get_dimensions(shapes) == 2).any():
            messages.warn("grid_lines_are_areas", origin=origin, count=int(are_areas.sum()))
            shapes[are_areas] = shapely.boundary(shapes[are_areas])
        _warn_if_far(_indexed(shapes), buildings, origin)
        layers.append(shapes)
    return _indexed(np.concatenate(layers)) if layers else None


def _indexed(shapes: Any) -> NationalGrid:
    shapes = np.array([_unbroken(shape) for shape in shapes], object)
    step_deg = max(STEP_DEG, shapely.length(shapes).sum() / MOST_POINTS)
    has_length = shapely.length(shapes) > 0
    points = shapely.get_coordinates([*shapely.segmentize(shapes[has_length], step_deg), *shapes[~has_length]])
    return NationalGrid(shapes, points, KDTree(in_space(*points.T), balanced_tree=False))


def _unbroken(shape: Any) -> Any:
    """A line that crosses the 180th meridian runs on past it, and not back round the Earth."""
    west, _, east, _ = shape.bounds
    if east - west < 180:
        return shape
    return shapely.transform(shape, lambda points: np.column_stack([points[:, 0] % 360, points[:, 1]]))


def _warn_if_far(grid: NationalGrid, buildings: Floats, origin: str) -> None:
    places = buildings[:: len(buildings) // 200 + 1]
    if (away_km := grid.nearest(places)[0].min()) > REACH_KM:
        is_swapped = grid.nearest(places[:, ::-1])[0].min() < REACH_KM
        advice = messages.diagnostic("grid_lines_swapped" if is_swapped else "grid_lines_check")
        messages.warn("grid_lines_far_away", origin=origin, away_km=float(away_km), reach_km=REACH_KM, advice=advice)
