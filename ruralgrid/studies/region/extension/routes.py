"""The lines that could be built: between neighbours, through junctions, and from the national grid to each.

Neighbours are found as Mehlhorn (1988) finds them. One search spreads from every place at once, and two places are
neighbours where their ground meets. So the work grows with the lattice, and not with the pairs of places.
"""

from dataclasses import dataclass
from functools import cached_property
from itertools import combinations

import numpy as np
import pandas as pd
from scipy import ndimage
from scipy.sparse import coo_array
from scipy.sparse.csgraph import dijkstra, minimum_spanning_tree
from scipy.spatial import KDTree

from ruralgrid.runtime.arrays import Floats, Ints
from ruralgrid.studies.region.extension.ground import LineGround
from ruralgrid.studies.region.extension.straightening import straighten

SHORE_M = 30.0
"""A place may stand this far into what the terrain shows as sea, since the terrain is no finer."""

LONGEST_DOORWAY = 6  # cells, from a place to open ground
CORNERS_AT_ONCE = 2_000_000


@dataclass(frozen=True)
class Routes:
    xy: Floats  # of the nodes: 0 stands for the supply, then come the grids, and then the junctions
    table: pd.DataFrame  # a row for each route: `start` and `end` nodes, `length_m`, `price`, and its `corners`


def find_routes(ground: LineGround, grids: Floats, taps: Floats) -> Routes:
    """`grids` and `taps`, which are points of the national grid, are in metres. There may be no taps."""
    lattice = _Crossings(ground)
    direct = lattice.between_neighbours(grids)
    junctions = np.vstack([_fermat_points(grids, direct, taps), _roadside_points(ground, grids)])
    junctions = junctions[~ground.barred.ravel()[ground.lattice.cell_of(junctions)]]
    places = np.vstack([grids, junctions])
    tables = [direct]
    if len(junctions):
        tables.append(lattice.between_neighbours(places).query(f"end > {len(grids)}"))
    if len(taps):
        tables.append(lattice.from_taps(places, taps))
    return Routes(np.vstack([[np.nan, np.nan], places]), pd.concat(tables, ignore_index=True).drop(columns="is_clear"))


def _fermat_points(grids: Floats, direct: pd.DataFrame, taps: Floats) -> Floats:
    """Where two lines of the shortest network meet at under 120°, a junction between the three places is shorter."""
    count = len(grids)
    start, end, length_m = (direct[name].to_numpy() for name in ("start", "end", "length_m"))
    tap_of = np.zeros((count, 2))
    if len(taps):
        away_m, nearest = KDTree(taps).query(grids)
        tap_of = taps[nearest]
        start = np.append(start, np.zeros(count, int))
        end = np.append(end, np.arange(1, count + 1))
        length_m = np.append(length_m, away_m)
    graph = coo_array((length_m + 1.0, (start.astype(np.int32), end.astype(np.int32))), shape=(count + 1, count + 1))
    beside: list[list[Floats]] = [[] for _ in range(count + 1)]
    for pair in zip(*minimum_spanning_tree(graph).nonzero()):
        for own, other in (pair, pair[::-1]):
            beside[own].append(grids[other - 1] if other else tap_of[own - 1])
    triangles = [(grids[n], *pair) for n in range(count) for pair in combinations(beside[n + 1], 2)]
    corners = np.reshape(triangles, (-1, 3, 2)) @ [1, 1j]
    onward = np.roll(corners, 1, axis=1) - corners
    back = np.roll(corners, 2, axis=1) - corners
    angle = np.abs(np.angle(onward * back.conj()))
    is_sharp = (angle < np.radians(115)).all(axis=1) & (np.abs(onward) > 1).all(axis=1)
    weight = (np.abs(onward - back) / np.sin(angle + np.pi / 3))[is_sharp]  # its barycentric coordinates
    points = (weight * corners[is_sharp]).sum(axis=1) / weight.sum(axis=1)
    return np.column_stack([points.real, points.imag])


def _roadside_points(ground: LineGround, grids: Floats) -> Floats:
    """Where a spur to each grid would leave a line along its nearest road."""
    if not ground.on_road.any():
        return grids[:0]
    road = ground.lattice.centre(np.flatnonzero(ground.on_road))
    away_m, nearest = KDTree(road).query(grids)
    return road[np.unique(nearest[away_m > 3 * ground.lattice.cell_m])]


@dataclass(frozen=True)
class _Crossings:
    """The lattice as a graph. Places are further nodes, numbered on from the cells."""

    ground: LineGround

    @cached_property
    def _steps(self) -> tuple[Ints, Ints, Floats]:
        """From each open cell to its open neighbours, with no cutting of a barred corner."""
        price = self.ground.price_m.astype(np.float32)
        is_open = ~self.ground.barred
        cell = np.arange(price.size, dtype=np.int32).reshape(price.shape)
        square = is_open[:-1, :-1] & is_open[1:, 1:] & is_open[:-1, 1:] & is_open[1:, :-1]
        kinds = (
            (np.s_[:, :-1], np.s_[:, 1:], is_open[:, :-1] & is_open[:, 1:], 1.0),
            (np.s_[:-1], np.s_[1:], is_open[:-1] & is_open[1:], 1.0),
            (np.s_[:-1, :-1], np.s_[1:, 1:], square, 2**0.5),
            (np.s_[:-1, 1:], np.s_[1:, :-1], square, 2**0.5),
        )
        steps = [(cell[a][ok], cell[b][ok], (price[a] + price[b])[ok] * (length / 2)) for a, b, ok, length in kinds]
        one, other, cost = map(np.concatenate, zip(*steps))
        return one, other, cost

    @cached_property
    def _nearest_open(self) -> Ints:
        found = ndimage.distance_transform_edt(self.ground.barred, return_distances=False, return_indices=True)
        return np.asarray(found).reshape(2, -1)

    def _doorways(self, places: Floats) -> tuple[Ints, Ints, Floats]:
        """Steps from each place to the open cells about it, where nothing forbids them."""
        ground = self.ground
        lattice = ground.lattice
        row, column = self._nearest_open[:, lattice.cell_of(places), None]
        row = (row + np.repeat([-1, 0, 1], 3)).clip(0, lattice.rows - 1)
        cells = row * lattice.columns + (column + np.tile([-1, 0, 1], 3)).clip(0, lattice.columns - 1)
        way = lattice.centre(cells) - places[:, None]
        length_m = np.hypot(way[..., 0], way[..., 1])
        is_open = ~ground.barred.ravel()[cells] & (length_m <= LONGEST_DOORWAY * lattice.cell_m)
        doubtful = ndimage.maximum_filter(ground.barred, 3).ravel()[lattice.cell_of(places)]
        for share in np.linspace(0, 1, 25)[1:]:
            is_forbidden = ground.is_forbidden(places[doubtful, None] + share * way[doubtful])
            is_open[doubtful] &= ~is_forbidden | (share * length_m[doubtful] < SHORE_M)
        place, cell = np.divmod(
            np.unique((np.arange(len(places))[:, None] * lattice.size + cells)[is_open]), lattice.size
        )
        cost = np.hypot(*(lattice.centre(cell) - places[place]).T) / lattice.cell_m * ground.price_m.ravel()[cell]
        return (lattice.size + place).astype(np.int32), cell.astype(np.int32), cost.astype(np.float32) + 1e-3

    def _spread(self, places: Floats, sources: Ints) -> tuple[tuple[np.ndarray, ...], Floats, Ints, Ints]:
        """The graph's steps, and for each node its cost from the nearest source, the node before it and that source."""
        one, other, cost = steps = tuple(map(np.concatenate, zip(self._steps, self._doorways(places))))
        cells = self.ground.lattice.size
        graph = coo_array((cost, (one, other)), shape=(cells + len(places),) * 2).tocsr()
        away, before, source = dijkstra(graph, False, cells + sources, return_predecessors=True, min_only=True)
        return steps, away, before, source

    def between_neighbours(self, places: Floats) -> pd.DataFrame:
        (one, other, cost), away, before, source = self._spread(places, np.arange(len(places)))
        meets = np.flatnonzero((source[one] != source[other]) & (source[one] >= 0))
        ends = np.column_stack([one[meets], other[meets]])
        is_backward = source[ends[:, 0]] > source[ends[:, 1]]
        ends[is_backward] = ends[is_backward, ::-1]
        ends = ends[np.argsort(away[ends].sum(axis=1) + cost[meets], kind="stable")]
        pair = source[ends].astype(int) - self.ground.lattice.size
        cheapest = np.unique(pair @ [len(places), 1], return_index=True)[1]
        routes = self._straightened(places, before, ends[cheapest])
        return routes.assign(start=pair[cheapest, 0] + 1, end=pair[cheapest, 1] + 1)

    def from_taps(self, places: Floats, taps: Floats) -> pd.DataFrame:
        """The cheaper of the routed line and, where it is clear, the straight one from the nearest tap."""
        cells = self.ground.lattice.size
        nodes = np.vstack([places, taps])
        _, away, before, _ = self._spread(nodes, len(places) + np.arange(len(taps)))
        reached = np.flatnonzero(np.isfinite(away[cells : cells + len(places)]))
        ends = np.column_stack([cells + reached, np.full(len(reached), -1)])
        routed = self._straightened(nodes, before, ends)
        nearest = len(places) + KDTree(taps).query(places[reached])[1]
        before = np.full(len(before), -1)
        before[cells + reached] = cells + nearest
        straight = self._straightened(nodes, before, ends)
        better = straight["is_clear"] & (straight["price"] < routed["price"])
        return pd.concat([straight[better], routed[~better]]).sort_index().assign(start=0, end=reached + 1)

    def _straightened(self, places: Floats, before: Ints, ends: Ints) -> pd.DataFrame:
        lattice = self.ground.lattice
        xy = np.vstack([lattice.centre(np.arange(lattice.size)), places])
        place = np.ascontiguousarray(lattice.row_and_column(xy)[::-1].T + 0.5)
        before = before.astype(np.int64)
        ends = ends.astype(np.int64)
        scratch = np.empty(len(xy), np.int64), np.empty(len(xy), np.int64), np.empty(len(xy))
        bends = np.empty(len(xy) + CORNERS_AT_ONCE, np.int64)
        figures = np.zeros((len(ends), 4))
        corners: list[Floats] = []
        while (first := len(corners)) < len(ends):
            rest = figures[first:]
            done = straighten(
                place, before, ends[first:], self.ground.price_m, self.ground.barred, rest, bends, *scratch
            )
            stops = rest[:done, 2].astype(int)
            corners += np.split(xy[bends[: stops[-1]]], stops[:-1])
        length_m, price = figures[:, :2].T * lattice.cell_m
        table = pd.DataFrame({"length_m": length_m, "price": price, "is_clear": figures[:, 3] == 0})
        return table.assign(corners=pd.Series(corners, dtype=object))
