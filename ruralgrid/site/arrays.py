"""The outline of the ground that an array takes."""

from typing import Any

import numpy as np
import shapely

from ruralgrid.runtime.arrays import Floats
from ruralgrid.site.plots import COMPOUND_M, without_narrows

ASPECTS = np.array([1, 2, 1 / 2, 3, 1 / 3])
"""Of a rectangle: its width from east to west, over its depth."""

OFFSETS = np.linspace(-1, 1, 17)
NEAR_M = 3 * COMPOUND_M
HALVINGS = 24


def reach_m(area_m2: float) -> float:
    """How far from its source an array may spread."""
    return 2 * float(np.sqrt(area_m2)) + 4 * NEAR_M


def outline(free: Any, xy: Floats, area_m2: float) -> Any:
    """One polygon of this area within `free`, near a source.

    It is a rectangle beside the source if one fits, or else the nearest part of the nearest piece of ground that has
    the room. Where none has, it is the largest piece, which may be empty.
    """
    if (rectangle := _rectangle(free, xy, area_m2)) is not None:
        return rectangle
    pieces = _polygons(without_narrows(free))
    roomy = pieces[shapely.area(pieces) >= area_m2]
    if not len(roomy):
        return max(pieces, key=shapely.area, default=shapely.Polygon())
    return _nearest_part(roomy[shapely.distance(roomy, shapely.Point(xy)).argmin()], xy, area_m2)


def _rectangle(free: Any, xy: Floats, area_m2: float) -> Any:
    aspect, east, north = (axis.ravel() for axis in np.meshgrid(ASPECTS, OFFSETS, OFFSETS, indexing="ij"))
    half = np.sqrt(area_m2 * np.column_stack([aspect, 1 / aspect])) / 2
    away = np.column_stack([east, north]) * (half + NEAR_M)
    furthest_m = np.hypot(*(np.abs(away) + half).T).round(6)
    order = np.argsort(furthest_m, kind="stable")
    boxes = shapely.box(*(xy + away - half)[order].T, *(xy + away + half)[order].T)
    shapely.prepare(free)
    return next(iter(boxes[shapely.contains(free, boxes)]), None)


def _nearest_part(piece: Any, xy: Floats, area_m2: float) -> Any:
    """The largest part of the piece within a square about the source, which is grown until that has the area."""
    least_m = 0.0
    most_m = reach_m(area_m2) + float(np.abs(np.reshape(piece.bounds, (2, 2)) - xy).max())
    part = piece
    for _ in range(HALVINGS):
        middle_m = (least_m + most_m) / 2
        within = _polygons(shapely.intersection(piece, shapely.box(*(xy - middle_m), *(xy + middle_m))))
        if shapely.area(within).max(initial=0) >= area_m2:
            part = within[shapely.area(within).argmax()]
            most_m = middle_m
        else:
            least_m = middle_m
    return part


def _polygons(shape: Any) -> Any:
    parts = shapely.get_parts(shapely.get_parts(shape))
    return parts[shapely.area(parts) > 0]
