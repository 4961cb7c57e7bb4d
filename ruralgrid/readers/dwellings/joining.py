"""Rows that stand for one building: a surveyed point on its footprint, or the same house in two files."""

import numpy as np
import pandas as pd
import shapely

from ruralgrid.model.geography import METRES_A_DEGREE
from ruralgrid.runtime import messages
from ruralgrid.runtime.arrays import Flags, Floats, Ints

SAME_POINT_M = 1.0
BESIDE_M = 10.0  # a handheld receiver's error, with the step from a roof to its door


def joined_in_file(homes: pd.DataFrame, reach_m: float) -> pd.DataFrame:
    """`homes` has the columns of `read_dwellings`, and `settled` where a building's kind is not to be replaced."""
    drawn = homes["footprint"].notna().to_numpy()
    return _joined(homes, drawn, ~drawn, reach_m)


def joined_files(earlier: pd.DataFrame, later: pd.DataFrame, file: str, reach_m: float) -> pd.DataFrame:
    homes = pd.concat([earlier.assign(later=False), later.assign(later=True)], ignore_index=True)
    count = len(homes)

    def outlines(is_later: bool) -> Flags:
        return np.asarray((homes["later"] == is_later) & homes["footprint"].notna())

    def points(is_later: bool) -> Flags:
        return np.asarray((homes["later"] == is_later) & homes["footprint"].isna())

    homes = _joined(homes, outlines(is_later=False), outlines(is_later=True), 0)
    homes = _joined(homes, outlines(is_later=False), points(is_later=True), reach_m)
    homes = _joined(homes, points(is_later=False), points(is_later=True), max(reach_m, SAME_POINT_M))
    homes = _joined(homes, outlines(is_later=True), points(is_later=False), reach_m)
    if count > len(homes):
        messages.warn("files_joined", file=file, count=count - len(homes))
    beside = 0
    for is_later in (True, False):
        away_m = _nearest(homes, outlines(not is_later), points(is_later), BESIDE_M)[2]
        beside += int((away_m > reach_m).sum())
    away_m = _nearest(homes, points(is_later=False), points(is_later=True), BESIDE_M)[2]
    beside += int((away_m > reach_m).sum())
    if beside:
        messages.warn("points_beside_buildings", file=file, count=beside, distance_m=BESIDE_M)
    return homes.drop(columns="later")


def _joined(homes: pd.DataFrame, buildings: Flags, points: Flags, reach_m: float) -> pd.DataFrame:
    """Each building takes what its nearest point says. A second point on it is another customer."""
    point, building, away_m = _nearest(homes, buildings, points, reach_m)
    if not len(point):
        return homes
    kind = homes["kind"].to_numpy()
    agrees = ~homes["settled"].to_numpy()[building] | (kind[point] == "") | (kind[point] == kind[building])
    order = np.lexsort((away_m, kind[point] == ""))
    order = order[agrees[order]]
    first = order[np.unique(building[order], return_index=True)[1]]
    point = point[first]
    building = building[first]
    changed = {}
    for column in ("id", "name", "kind", "supply", "daily_kwh", "motor_kw", "priority", "settled"):
        values = homes[column].to_numpy(copy=True)
        given = values[point]
        if column == "id":
            gives = values[building] == ""
        elif column == "settled":
            gives = given = kind[point] != ""
        else:
            gives = ~np.isnan(given) if given.dtype == float else given.astype(bool)
        values[building[gives]] = given[gives]
        changed[column] = values
    return homes.assign(**changed)[~np.isin(np.arange(len(homes)), point)]


def _nearest(homes: pd.DataFrame, buildings: Flags, points: Flags, reach_m: float) -> tuple[Ints, Ints, Floats]:
    """The rows of the points that have a building within reach, that building's, and the distance."""
    degrees = homes[["longitude", "latitude"]].to_numpy()
    placed = (np.abs(degrees) <= (180, 90)).all(axis=1)
    building_rows = np.flatnonzero(buildings & placed)
    point_rows = np.flatnonzero(points & placed)
    if not len(building_rows) or not len(point_rows):
        return point_rows[:0], building_rows[:0], np.zeros(0)
    scale = METRES_A_DEGREE * np.array([np.cos(np.radians(np.median(degrees[point_rows, 1]))), 1])
    footprints = homes["footprint"].to_numpy(object)[building_rows]
    shapes = np.where(pd.isna(footprints), shapely.points(degrees[building_rows]), footprints)
    tree = shapely.STRtree(shapely.transform(shapes, lambda xy: xy * scale))
    places = shapely.points(degrees[point_rows] * scale)
    found, away_m = tree.query_nearest(places, max(reach_m, 1e-6), return_distance=True, all_matches=False)
    return point_rows[found[0]], building_rows[found[1]], away_m
