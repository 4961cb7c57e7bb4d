"""Poles and spans for a set of dwellings: a first cover and tree, which annealing then makes cheap."""

from itertools import pairwise

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components, minimum_spanning_tree
from scipy.spatial import Delaunay, KDTree

from ruralgrid.network.model import Layout, outward
from ruralgrid.network.routing.annealing import NOBODY, Homes, Sketch, anneal
from ruralgrid.network.routing.moves import NATURAL, NEAREST
from ruralgrid.network.routing.routes import bends, spread
from ruralgrid.network.routing.standing import new_pieces, on_standing_poles, standing_layout, with_new
from ruralgrid.network.routing.surface import Surface, counted, surface_of
from ruralgrid.project.schema import PlanSettings
from ruralgrid.runtime import messages
from ruralgrid.runtime.arrays import Floats, Ints
from ruralgrid.site.matrix import Site

TRIALS_A_DWELLING = 1400
FEWEST_DWELLINGS = 50
"""A smaller tree gets the trials of this many, since one pole is a large share of its price."""

FREE_LINK = 1e-6
"""The price of a link that stands: to scipy, one of no price is no link."""

LONG_LINK_SPANS = 3
"""A link of more spans than this is worth routing over the ground."""


def lay_out(site: Site, members: Ints, settings: PlanSettings, effort: float = 1.0) -> list[Layout]:
    """A tree for each set of `members` that lines can join, largest first. One that no pole can serve is in none."""
    if not len(members):
        return []
    messages.progress("Placing the poles")
    surface = surface_of(site, settings.network)
    members = np.sort(members)
    members = members[KDTree(site.xy[members]).indices]  # neighbours lie together in memory
    standing = standing_layout(site)
    pole_of = on_standing_poles(surface, standing.poles, site.xy[members])
    poles = standing.poles
    if (waiting := pole_of < 0).any():
        new_poles, on_new = _cover(surface, site.xy[members[waiting]])
        pole_of[waiting] = np.where(on_new < 0, -1, on_new + len(poles))
        poles = np.vstack([poles, new_poles.reshape(-1, 2)])
    members = members[pole_of >= 0]
    pole_of = pole_of[pole_of >= 0]
    if not len(members):
        return []
    poles, links = _join(surface, poles, standing.spans)
    forest = with_new(standing, poles, links, members, pole_of)
    part = connected_components(_graph(links, np.ones(len(links)), len(poles)), directed=False)[1]
    layouts = []
    for label in np.unique(part[pole_of]):
        tree = forest.within(part == label)
        tree = tree.serving(tree.members) if tree.has_standing_parts else tree
        tree = _annealed(surface, tree, site.xy, effort * settings.search.effort, settings.search.seed)
        layouts.append(tree.serving(tree.members))
    return sorted(layouts, key=lambda layout: (-len(layout.members), layout.members[0]))


def _annealed(surface: Surface, tree: Layout, xy: Floats, effort: float, seed: int) -> Layout:
    """Each piece of new line is annealed alone, between the standing poles that it meets. Members end up in order."""
    stands = tree.given.poles["status"] != "new"
    standing = tree.within(stands, tree.given.spans["status"] != "new")
    poles = [standing.poles]
    spans = [standing.spans]
    row_of = np.cumsum(stands) - 1
    pole_of = row_of[tree.pole_of]
    for piece in new_pieces(tree):
        own = np.full(len(stands), -1)
        own[piece.poles[piece.fixed :]] = np.arange(piece.fixed, len(piece.poles))
        served = own[tree.pole_of] >= 0
        sketch = Sketch(tree.poles[piece.poles], outward(piece.links, len(piece.poles))[1], own[tree.pole_of[served]])
        homes = homes_at(xy[tree.members[served]]) if served.any() else NOBODY
        trials = trials_for(sketch, effort, alone=not piece.fixed)
        sketch = anneal(surface, sketch, homes, trials, np.random.default_rng(seed), tuple(range(piece.fixed)))
        points, links = strung(sketch, surface.span_m)
        added = sum(map(len, poles)) + np.arange(len(points) - piece.fixed)
        number = np.append(row_of[piece.poles[: piece.fixed]], added)
        poles.append(points[piece.fixed :])
        spans.append(number[links])
        pole_of[served] = number[sketch.pole_of]
    order = np.argsort(tree.members)
    return with_new(standing, np.vstack(poles), np.vstack(spans), tree.members[order], pole_of[order])


def trials_for(sketch: Sketch, effort: float, alone: bool = True) -> int:
    """A sketch that is not `alone` is one of many pieces between standing poles."""
    size = len(sketch.pole_of) + len(sketch.poles) / 4
    return int(TRIALS_A_DWELLING * effort * max(size, FEWEST_DWELLINGS * alone))


def strung(sketch: Sketch, span_m: float) -> tuple[Floats, Ints]:
    """A sketch's poles, followed by those along its links; and the spans."""
    below = np.flatnonzero(sketch.parent >= 0)
    above = sketch.parent[below]
    start = sketch.poles[below]
    run = sketch.poles[above] - sketch.poles[below]
    count = np.maximum(np.ceil(np.sqrt((run * run).sum(axis=1)) / span_m), 1).astype(int)
    link, nth = counted(count)
    new = nth > 0
    first = np.where(new, len(sketch.poles) + np.cumsum(new) - 1, below[link])
    second = np.where(nth == count[link] - 1, above[link], np.roll(first, -1))
    between = (start[link] + run[link] * nth[:, None] / count[link, None])[new]
    return np.vstack([sketch.poles, between]), np.column_stack([first, second])


def _cover(surface: Surface, xy: Floats) -> tuple[Floats, Ints]:
    """Poles placed greedily, and each dwelling's: -1 if none may stand within a drop of it."""
    terms = surface.ground[0]
    index = KDTree(xy)
    reach_m = terms["drop_m"] * (1 - 1e-9)
    most = terms["drops"]
    near = index.query(xy, list(range(1, min(3 * most, len(xy)) + 1)))[1]
    pole_of = np.full(len(xy), -1)
    poles = list[Floats]()
    few = _sunflower(40) * reach_m
    many = _sunflower(2000) * reach_m
    for home in np.argsort(xy[:, 0], kind="stable"):
        if pole_of[home] >= 0:
            continue
        for offsets in (few, many):
            places = xy[home] + offsets
            price = surface.standing(places)
            if terms["fenced"]:
                price[surface.fences(places, xy[home]) > 1] = np.inf
            if price.min() < terms["breach"]:
                break
        if np.isinf(price.min()):
            continue
        waiting = np.append(home, near[home][(pole_of[near[home]] < 0) & (near[home] != home)])
        length_m = np.hypot(places[:, :1] - xy[waiting, 0], places[:, 1:] - xy[waiting, 1])
        within = length_m <= reach_m
        best = np.argmin(
            price - terms["pole"] * (np.minimum(within.sum(axis=1), most) - 0.1 * length_m[:, 0] / reach_m)
        )
        waiting = waiting[within[best]]
        if terms["fenced"]:
            waiting = waiting[surface.fences(places[best], xy[waiting]) <= 1]
        pole_of[waiting[:most]] = len(poles)
        poles.append(places[best])
    return np.array(poles), pole_of


def _sunflower(count: int) -> Floats:
    """Points spread evenly over the unit disc."""
    nth = np.arange(count) + 0.5
    turn = nth * np.pi * (3 - 5**0.5)
    return np.sqrt(nth / count)[:, None] * np.column_stack([np.cos(turn), np.sin(turn)])


def _join(surface: Surface, poles: Floats, standing: Ints) -> tuple[Floats, Ints]:
    """The cheapest forest of straight or routed links between neighbours. A route's bends join the poles.

    The spans that are `standing` are its first links.
    """
    pairs = _natural_pairs(poles)
    price = surface.link_price(poles[pairs[:, 0]], poles[pairs[:, 1]])
    links = _forest(pairs, price, len(poles), standing)
    long = np.hypot(*(poles[links[:, 0]] - poles[links[:, 1]]).T) > LONG_LINK_SPANS * surface.span_m
    if surface.open or (np.isfinite(price).all() and not long.any()):
        return poles, np.vstack([standing, links])
    field = spread(surface, poles)
    ways = field.ways
    cells = np.flatnonzero(ways["across"] >= 0)
    cells = cells[np.argsort(ways["meeting"][cells], kind="stable")]
    met = np.sort(np.column_stack([ways["pole"][cells], ways["pole"][ways["across"][cells]]]), axis=1)
    met, first = np.unique(met, axis=0, return_index=True)
    meetings = dict(zip(map(tuple, met.tolist()), cells[first]))
    links = _forest(np.vstack([pairs, met]), np.append(price, ways["meeting"][cells[first]]), len(poles), standing)
    straight = surface.link_price(poles[links[:, 0]], poles[links[:, 1]])
    points = list(poles)
    chains = list[tuple[int, int]]()
    for (a, b), direct in zip(links.tolist(), straight):
        chain = [a, b]
        cell = meetings.get((a, b))
        # A field's price counts a pole for every span, where a link's leaves one out.
        if cell is not None and direct + surface.ground[0]["pole"] > ways["meeting"][cell]:
            path = np.vstack([field.path(cell), field.path(ways["across"][cell])[::-1]])
            corners, routed = bends(surface, path if ways["pole"][cell] == a else path[::-1])
            if routed < direct + surface.ground[0]["pole"]:  # annealing straightens more readily than it bends
                chain[1:1] = range(len(points), len(points) + len(corners) - 2)
                points.extend(corners[1:-1])
            elif np.isinf(direct):
                continue
        chains.extend(pairwise(chain))
    return np.array(points), np.vstack([standing, np.array(chains, np.int64).reshape(-1, 2)])


def _natural_pairs(xy: Floats) -> Ints:
    """The edges of the Delaunay triangulation. A millimetre's jitter parts duplicate and collinear points."""
    if len(xy) < 4:
        return np.column_stack(np.triu_indices(len(xy), 1))
    shaken = xy - xy.mean(axis=0) + np.random.default_rng(0).uniform(-1e-3, 1e-3, xy.shape)
    starts, others = Delaunay(shaken, qhull_options="QJ").vertex_neighbor_vertices
    pairs = np.column_stack([counted(np.diff(starts))[0], others])
    return pairs[pairs[:, 0] < pairs[:, 1]]


def _graph(pairs: Ints, weights: Floats, count: int) -> coo_array:
    return coo_array((weights, tuple(pairs.T.astype(np.int32))), shape=(count, count))


def _forest(pairs: Ints, price: Floats, count: int, standing: Ints) -> Ints:
    """The links that the minimum spanning forest adds to those `standing`."""
    pairs = np.vstack([np.sort(standing, axis=1), pairs])
    price = np.append(np.zeros(len(standing)), price + FREE_LINK)
    order = np.argsort(price, kind="stable")[: np.isfinite(price).sum()]
    cheapest = order[np.unique(pairs[order], axis=0, return_index=True)[1]]
    tree = minimum_spanning_tree(_graph(pairs[cheapest], price[cheapest] + FREE_LINK, count)).tocoo()
    return np.sort(np.column_stack([tree.row, tree.col])[tree.data > 1.5 * FREE_LINK], axis=1).astype(np.int64)


def homes_at(xy: Floats) -> Homes:
    """A dwelling with too few neighbours of either kind lists some of them again."""
    count = len(xy)
    nearest = KDTree(xy).query(xy, (1 + np.arange(NEAREST) % count).tolist())[1]
    pairs = _natural_pairs(xy) if count > 1 else np.zeros((1, 2), np.int64)
    pairs = np.vstack([pairs, pairs[:, ::-1]])
    pairs = pairs[np.argsort(pairs[:, 0], kind="stable")]
    first = np.searchsorted(pairs[:, 0], np.arange(count + 1))
    natural = pairs[first[:-1, None] + np.arange(NATURAL) % np.diff(first)[:, None], 1]
    return Homes(xy, np.hstack([nearest, natural]).astype(np.int64).ravel())
