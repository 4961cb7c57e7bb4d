"""The land on offer: where a compound fits in it, and how much of it is open to an array."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import shapely

from ruralgrid.model.geography import Lattice
from ruralgrid.runtime.arrays import Flags, Floats, Ints

COMPOUND_M = 5.0
"""Half the width of a compound, all of which must be inside a plot and outside the no-go areas."""

COMPOUND_M2 = (2 * COMPOUND_M) ** 2
CORRIDOR_M = 4.0
"""The width that a line keeps clear of modules."""

NARROWEST_M = 3.0
"""A narrower strip of ground holds no row of modules."""

EXEMPT = ("hydro", "grid")
"""The kinds of source whose place the stream or the utility sets."""


def holds_compound(plots: Any, xy: Floats, tolerance_m: float = 0.0) -> Flags:
    """Whether a compound around each point lies wholly inside one plot."""
    inner = shapely.union_all(shapely.buffer(plots, tolerance_m - COMPOUND_M))
    return np.asarray(shapely.intersects_xy(inner, xy[..., 0], xy[..., 1]))


def without_narrows(ground: Any) -> Any:
    narrowed = shapely.buffer(ground, -NARROWEST_M / 2, join_style="mitre")
    return shapely.intersection(ground, shapely.buffer(narrowed, NARROWEST_M / 2, join_style="mitre"))


def places_between_centres(plots: Any, lattice: Lattice) -> dict[int, Floats]:
    """A small plot may hold a compound, but none on a cell's centre. Its cell's compound then stands off the centre."""
    places = {}
    for inner in shapely.buffer(plots, -COMPOUND_M):
        if not inner.is_empty:
            cells = np.flatnonzero(lattice.within(inner.bounds))
            if not shapely.intersects_xy(inner, *lattice.centre(cells).T).any():
                xy = shapely.get_coordinates(inner.point_on_surface())[0]
                places[int(lattice.cell_of(xy))] = xy
    return places


@dataclass(frozen=True)
class OpenGround:
    """The pieces of the plots on which an array may stand. Each is within one plot, and joined up."""

    pieces: Any  # an array of polygons
    piece_of: Ints  # for each cell, the largest piece that holds its compound, or -1

    @classmethod
    def of(cls, plots: Any, barred: Flags, lattice: Lattice, pins: Floats, off_centre: Floats) -> "OpenGround":
        """The plots, less the `barred` cells. A plot in which the user has pinned an array is taken to be fit."""
        from rasterio.features import shapes

        outlines = shapes(barred.astype("uint8"), barred, transform=lattice.transform)
        unfit = shapely.union_all([shapely.geometry.shape(outline) for outline, _ in outlines])
        pinned = shapely.intersects(plots, shapely.multipoints(pins))
        fit = np.where(pinned, plots, shapely.difference(plots, unfit))
        pieces = shapely.get_parts(without_narrows(fit))
        pieces = pieces[shapely.area(pieces) > 0]
        pieces = pieces[np.argsort(shapely.area(pieces), kind="stable")]
        piece_of = np.full(lattice.size, -1)
        others = np.vstack([off_centre, pins])
        for number, piece in enumerate(pieces):
            cells = np.flatnonzero(lattice.within(piece.bounds))
            piece_of[cells[shapely.intersects_xy(piece, *lattice.centre(cells).T)]] = number
            piece_of[lattice.cell_of(others[shapely.intersects_xy(piece, *others.T)])] = number
        return cls(pieces, piece_of)

    def share_a_piece(self, cells: Ints | slice, other: Ints | int) -> Flags:
        return (self.piece_of[cells] == self.piece_of[other]) & (self.piece_of[other] >= 0)

    @property
    def room_m2(self) -> Floats:
        """For each cell, what a compound and a line from the middle to the edge leave of its piece."""
        area_m2 = np.append(shapely.area(self.pieces), 0)
        line_m2 = CORRIDOR_M * np.sqrt(area_m2) / 2
        return np.maximum(area_m2 - COMPOUND_M2 - line_m2, 0)[self.piece_of]
