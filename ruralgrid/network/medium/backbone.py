"""The medium-voltage tree between a zoning's transformers: on the zones' poles, or on its own."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import shapely
from scipy.sparse import coo_array
from scipy.sparse.csgraph import dijkstra
from scipy.spatial import Delaunay

from ruralgrid.model.system import Transformer
from ruralgrid.network.feeder import Feeder
from ruralgrid.network.medium.design import TwoLevelLayout
from ruralgrid.network.medium.zoning import Zoning, may_carry_medium_voltage
from ruralgrid.network.model import POLE, SPAN, Given, Layout, blanks
from ruralgrid.network.routing.spurs import strung_along
from ruralgrid.network.routing.surface import Surface, surface_of, under_rules
from ruralgrid.project.schema import PlanSettings
from ruralgrid.runtime.arrays import Flags, Floats, Ints
from ruralgrid.runtime.errors import InfeasibleError
from ruralgrid.site.matrix import Site

BESIDE_POLE_M = 2.0
"""A span keeps this far from any pole that does not carry it."""

CROSSING = 2.0
"""A line that crosses the low-voltage lines counts as so many times its price, so that it is the last resort."""


def medium_voltage_surface(site: Site, settings: PlanSettings) -> Surface:
    rules = settings.medium_voltage
    wires_price_m = 3 * min(wire.price_m for wire in rules.conductors)
    return under_rules(surface_of(site, settings.network), rules.line_rules(settings.network), wires_price_m)


@dataclass(frozen=True)
class Backbones:
    """Lays them for one low-voltage tree, which reaches every compound. Poles go by their nodes in `feeder`."""

    surface: Surface
    settings: PlanSettings
    whole: Layout
    feeder: Feeder

    @cached_property
    def _xy(self) -> Floats:
        return self.whole.poles[self.feeder.pole]

    @cached_property
    def _links(self) -> tuple[Ints, Floats]:
        """Where a line may run, and its price: along the tree, or between neighbouring poles if it crosses nothing.

        Past poles that cannot carry it, it goes straight to the next that can, over whatever lines lie between.
        """
        xy = self._xy
        may_carry = may_carry_medium_voltage(self.whole)[self.feeder.pole]
        spans = np.column_stack([self.feeder.parent[1:], np.arange(1, len(xy))])
        along = spans[may_carry[spans].all(axis=1)]
        nodes = np.flatnonzero(may_carry)
        if len(nodes) >= 5:
            triangles = nodes[Delaunay(xy[nodes], qhull_options="QJ").simplices]
            sides = np.unique(np.sort(triangles[:, [0, 1, 1, 2, 2, 0]].reshape(-1, 2), axis=1), axis=0)
        else:
            sides = nodes[np.column_stack(np.triu_indices(len(nodes), 1))]
        sides = sides[self.feeder.parent[sides[:, 1]] != sides[:, 0]]
        lines = shapely.linestrings(xy[sides])
        crossing = shapely.STRtree(shapely.linestrings(xy[spans])).query(lines, "crosses")[0]
        near = shapely.STRtree(shapely.points(xy)).query(lines, "dwithin", BESIDE_POLE_M)[0]
        clear = (np.bincount(near, minlength=len(sides)) <= 2) & ~np.isin(np.arange(len(sides)), crossing)
        links = np.vstack([along, sides[clear], sides[~clear & ~may_carry.all()]])
        price = self.surface.link_price(*xy[links.T])
        price[: len(along)] = np.nan_to_num(price[: len(along)], posinf=1e9)
        price[len(along) + clear.sum() :] *= CROSSING
        return links[np.isfinite(price)], price[np.isfinite(price)]

    def laid(self, zoning: Zoning, tied: bool) -> TwoLevelLayout:
        """With `tied`, the slack is at medium voltage, and otherwise it has a step-up transformer."""
        feeder = self.feeder
        count = len(feeder)
        low_spans = self._in_zones(zoning)
        has_low = np.isin(np.arange(count), [*low_spans.ravel(), *zoning.hubs, *[0] * (not tied)])
        parent = self._joining([0, *zoning.hubs], has_low)
        xy, high_spans = self._restrung(parent, has_low)

        used = np.union1d(np.flatnonzero(has_low), high_spans)
        shared = np.intersect1d(np.flatnonzero(has_low), high_spans)
        row = np.full(len(xy), -1)
        row[used] = np.arange(len(used))
        upper_row = row.copy()
        upper_row[shared] = len(used) + np.arange(len(shared))
        stands = np.array([*[0] * (not tied), *zoning.hubs])
        spans = [row[low_spans], upper_row[high_spans], np.column_stack([row[stands], upper_row[stands]])]
        kinds = np.repeat(["line", "mv_line", "transformer"], [len(own) for own in spans])
        nodes = np.append(used, shared)
        kept_poles = self.whole.given.poles[feeder.pole[used[used < count]]]
        settled = self.whole.settled and Given(
            np.append(kept_poles, blanks(POLE, len(nodes) - len(kept_poles))),
            np.append(feeder.spans[low_spans[:, 1]], blanks(SPAN, len(kinds) - len(low_spans))),
            feeder.drops,
        )
        return TwoLevelLayout(
            layout=Layout(xy[nodes], np.vstack(spans), self.whole.members, row[feeder.node_of], settled=settled),
            gantries=row[np.append(0, feeder.remote)],
            upper=np.arange(len(nodes)) >= len(used),
            on=row[nodes],
            kinds=kinds,
            transformers={span: Transformer("") for span in np.flatnonzero(kinds == "transformer").tolist()},
        )

    def _in_zones(self, zoning: Zoning) -> Ints:
        """The spans that are not cut, less those that then lead to nothing."""
        feeder = self.feeder
        nodes = np.arange(len(feeder))
        needed = np.isin(nodes, [0, *feeder.node_of, *feeder.remote, *zoning.hubs])
        needed |= self.whole.given.poles["status"][feeder.pole] != "new"
        spans = np.column_stack([feeder.parent, nodes])[~np.isin(nodes, [0, *zoning.cuts])]
        while (idle := (np.bincount(spans.ravel(), minlength=len(nodes)) == 1) & ~needed).any():
            spans = spans[~idle[spans].any(axis=1)]
        return spans

    def _joining(self, ends: list[int], has_low: Flags) -> dict[int, int]:
        """Each node's parent in a Steiner tree, which grows from the slack to the nearest end that it lacks."""
        links, price = self._links
        own_price = self.settings.medium_voltage.pole_price
        shared_price = max(own_price - self.settings.network.pole_price, 0)
        spacing = min(self.settings.network.max_span_m / self.surface.span_m, 1)  # poles of its own are spaced anew
        pole_price = np.where(has_low, shared_price, own_price * spacing)
        weight = price + pole_price[links].mean(axis=1) + 1e-6
        graph = coo_array((weight, links.T.astype(np.int32)), shape=(len(has_low),) * 2).tocsr()
        parent = {0: -1}
        while waiting := [end for end in ends if end not in parent]:
            away, before, _ = dijkstra(graph, False, list(parent), return_predecessors=True, min_only=True)
            node = min(waiting, key=away.__getitem__)
            if np.isinf(away[node]):
                raise InfeasibleError("No medium-voltage line can pass the given poles to reach a transformer.")
            while node not in parent:
                parent[node] = int(before[node])
                node = parent[node]
        return parent

    def _restrung(self, parent: dict[int, int], has_low: Flags) -> tuple[Floats, Ints]:
        """The tree's poles and any new ones, and the spans. Between shared poles and tees, the line has its own."""
        branches = np.bincount([above for above in parent.values() if above >= 0], minlength=len(has_low))
        stays = has_low | (branches != 1)
        stays[0] = True
        xy = self._xy
        spans = []
        for end in (node for node in parent if node and stays[node]):
            chain = [end, parent[end]]
            while not stays[chain[-1]]:
                chain.append(parent[chain[-1]])
            if len(chain) == 2 and np.hypot(*(xy[end] - xy[chain[1]])) <= self.surface.span_m:
                spans.append(np.array([chain]))
                continue
            points, own = strung_along(self.surface, xy[chain])
            spans.append(np.array([end, chain[-1], *range(len(xy), len(xy) + len(points) - 2)])[own])
            xy = np.vstack([xy, points[2:]])
        return xy, np.vstack(spans)
