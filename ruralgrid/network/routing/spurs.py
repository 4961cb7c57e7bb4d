"""Lines from a tree out to the places where sources stand."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from ruralgrid.network.model import Layout
from ruralgrid.network.routing.annealing import NOBODY, Sketch, anneal
from ruralgrid.network.routing.layout import strung
from ruralgrid.network.routing.pricing import MIN_SPAN_M
from ruralgrid.network.routing.routes import bends, doorsteps, spread
from ruralgrid.network.routing.surface import Surface, clearing_share, footing_share, surface_of
from ruralgrid.project.schema import PlanSettings
from ruralgrid.runtime.arrays import Flags, Floats, Ints
from ruralgrid.runtime.errors import InfeasibleError
from ruralgrid.runtime.language import phrase
from ruralgrid.site.matrix import Site

ZIGZAG = 1.03
"""A route over cells that is no longer than this, against the straight line, is that line."""

TRIALS_A_SPAN = 400


@dataclass(frozen=True)
class Reach:
    """For each cell, the cheapest spur to a compound there. Its length is infinite where none can or would go."""

    pole: Ints  # where it leaves the tree
    length_m: Floats
    pole_price: Floats  # of its poles and stays, without the wire

    @classmethod
    def nowhere(cls, site: Site) -> "Reach":
        size = site.lattice.size
        return cls(np.zeros(size, np.int64), np.full(size, np.inf), np.zeros(size))


def reach(site: Site, layout: Layout, settings: PlanSettings, within_m: float = np.inf) -> Reach:
    """Only the cells near the tree are worked on, so a small grid on a wide site is quick."""
    rules = settings.network
    surface = surface_of(site, rules)
    limit_m = min(within_m, farthest_m(site, settings))
    field = spread(surface, layout.poles, limit_m=limit_m)
    margin_m = limit_m + surface.span_m + 3 * site.lattice.cell_m
    cells = np.flatnonzero(site.lattice.within((*layout.poles.min(0) - margin_m, *layout.poles.max(0) + margin_m)))
    centres = site.lattice.centre(cells)
    on_surface = surface.lattice.cell_of(centres)
    reached = np.isfinite(field.ways["length_m"][on_surface])
    cells, centres, on_surface = (values[reached] for values in (cells, centres, on_surface))

    pole = field.ways["pole"][on_surface].astype(np.int64)
    routed_m = field.ways["length_m"][on_surface]
    near = np.flatnonzero(routed_m < surface.span_m + surface.lattice.cell_m)
    awkward = np.zeros(len(pole), bool)
    pole[near], awkward[near] = _beside(surface, layout.poles, centres[near], pole[near])
    straight_m = np.hypot(*(centres - layout.poles[pole]).T)
    direct = routed_m <= ZIGZAG * straight_m + surface.lattice.cell_m
    length_m = np.where(direct, straight_m, routed_m / (1 + ZIGZAG) * 2)
    price = (np.maximum(np.ceil(length_m / surface.span_m) - 1, 0) + awkward) * rules.pole_price
    if rules.line_price_m is None:
        price += rules.stay_price * (1 + (awkward | ~direct))  # one where it leaves the tree, and one for a detour
        if site.layers.keys() & {"slope", "land_cover"}:
            within = site.lattice.cell_of(surface.lattice.centre(field.reached))
            footings_m = np.add(*footing_share(site, rules, within)) * rules.pole_price / surface.span_m
            ground_price = field.along(footings_m + clearing_share(site, within) * rules.clearing_price_m)
            price += ground_price[np.searchsorted(field.reached, on_surface)]

    spurs = Reach.nowhere(site)
    spurs.pole[cells] = pole
    spurs.length_m[cells] = length_m
    spurs.pole_price[cells] = price
    return spurs


def farthest_m(site: Site, settings: PlanSettings) -> float:
    """The longest spur worth pricing: twice as far as a source may stand, to allow for detours. A pin has no limit."""
    if site.pins:
        return np.inf
    has_hydro = settings.hydro.enabled and (site.streams is not None or "hydro_potential" in site.layers)
    return 2 * max(settings.site.margin_m, has_hydro * settings.hydro.radius_m) + settings.network.max_drop_m


def _beside(surface: Surface, poles: Floats, places: Floats, routed: Ints) -> tuple[Ints, Flags]:
    """Near the tree, where plants mostly stand, straight lines are priced exactly.

    Returns each place's pole, and whether a roof or a no-go area in the way calls for one pole more.
    """
    options = np.column_stack([KDTree(poles).query(places, list(range(1, min(3, len(poles)) + 1)))[1], routed])
    prices = np.column_stack([surface.link_price(places, poles[ends]) for ends in options.T])
    terms = surface.ground[0]
    length_m = np.hypot(*(places - poles[options[:, 0]]).T)
    prices[length_m < MIN_SPAN_M, 0] = 0
    awkward = prices.min(axis=1) > terms["over_roof"] + length_m * (terms["line_m"] + terms["pole"] / terms["span_m"])
    far = length_m > surface.span_m  # there is a pole between already, and it can move
    best = options[np.arange(len(places)), prices.argmin(axis=1)]
    return np.where(awkward | far, routed, best), awkward & ~far


def with_spurs(site: Site, layout: Layout, compounds: Floats, settings: PlanSettings) -> tuple[Layout, Ints]:
    """The tree carried out to each compound, and each compound's node in it.

    Those nodes are rows of `poles` that stand for the compound's own gantry: they carry no drop and are not bought.
    """
    if (fitted := layout.fitted) and np.array_equal(fitted.whole.poles[fitted.gantries], compounds):
        return fitted.whole, fitted.gantries
    surface = surface_of(site, settings.network)
    whole = layout
    nodes = []
    for place in np.asarray(compounds, float):
        laid = layout.spurs_laid.get(place.tobytes())
        if laid is None or laid[0] is not surface:
            laid = layout.spurs_laid[place.tobytes()] = surface, *_spur(site, surface, layout.poles, place)
        _, start, points, own = laid
        number = np.append(start, len(whole.poles) + np.arange(len(points) - 1))
        nodes.append(len(whole.poles))
        whole = whole.extended(points[1:], number[own])
    return whole, np.array(nodes, int)


def _spur(site: Site, surface: Surface, poles: Floats, place: Floats) -> tuple[int, Floats, Ints]:
    """The pole where it starts, and its own poles and spans."""
    start, corners = _route(surface, poles, place)
    if start < 0:
        longitude, latitude = site.frame.to_degrees(place)
        raise InfeasibleError(
            phrase(
                "No line can reach a source at {latitude:.5f}, {longitude:.5f}: water or site.no_go is in the way.",
                latitude=latitude,
                longitude=longitude,
            )
        )
    return start, *strung_along(surface, corners)


def strung_along(surface: Surface, corners: Floats) -> tuple[Floats, Ints]:
    """The poles and spans of a line that starts out along `corners`. Its two ends are the first poles."""
    return strung(_polished(surface, corners), surface.span_m)


def _route(surface: Surface, poles: Floats, place: Floats) -> tuple[int, Floats]:
    """The pole where the cheapest spur to a place starts (-1 if there is none), and the spur's ends and bends."""
    near = KDTree(poles).query(place, list(range(1, min(8, len(poles)) + 1)))[1]
    prices = surface.link_price(place, poles[near])
    if np.hypot(*(poles[near[0]] - place)) < MIN_SPAN_M and np.isfinite(prices[0]):
        return int(near[0]), np.array([poles[near[0]], place])  # the pole stands in the compound
    start = int(near[prices.argmin()])
    least = prices.min()
    corners = np.array([poles[start], place])
    if not surface.open:
        _, cells, length_m = doorsteps(surface, place[None])
        for cell in cells[np.argsort(length_m, kind="stable")[:1]]:
            field = spread(surface, poles, until=cell)
            if np.isfinite(field.ways["price"][cell]):
                routed, price = bends(surface, np.vstack([field.path(cell), place]))
                if price < least:
                    start = int(field.ways["pole"][cell])
                    least = price
                    corners = routed
    return start if np.isfinite(least) else -1, corners


def _polished(surface: Surface, corners: Floats) -> Sketch:
    """The spur's two ends come first. It is the same whatever the seed, so that a place has one price."""
    order = np.array([0, len(corners) - 1, *range(1, len(corners) - 1)])
    parent = np.append(-1, np.argsort(order)[order[1:] - 1])
    sketch = Sketch(corners[order], parent, np.empty(0, np.int64))
    spans = np.hypot(*np.diff(corners, axis=0).T).sum() / surface.span_m
    if spans * surface.span_m < MIN_SPAN_M:
        return sketch
    return anneal(
        surface, sketch, NOBODY, int(TRIALS_A_SPAN * min(spans + 2, 60)), np.random.default_rng(0), fixed=(0, 1)
    )
