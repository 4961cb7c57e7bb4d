"""A tree laid again once its plant is known, spurs and all, so that heavy flows take short ways."""

from dataclasses import replace

import numpy as np
from scipy.optimize import nnls
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from ruralgrid.network.design import Network
from ruralgrid.network.feeder import Feeder
from ruralgrid.network.model import Fitted, Layout
from ruralgrid.network.routing.annealing import Flows, Sketch, anneal
from ruralgrid.network.routing.layout import homes_at, strung, trials_for
from ruralgrid.network.routing.surface import surface_of
from ruralgrid.project.cables import usual_price_m
from ruralgrid.project.schema import PlanSettings
from ruralgrid.runtime.arrays import Floats, Ints
from ruralgrid.site.matrix import Site

LOOSE = 0.4
"""The weight of the flows in a tree that is fitted loosely, and so may take another shape."""

STRAINED = 12
"""Where the voltage binds, a metre that carries the whole load costs about this many times one that carries none."""


def fitted(
    site: Site, network: Network, settings: PlanSettings, effort: float = 1.0, attempt: int = 0, loosely: bool = False
) -> Layout:
    """A tree for the same dwellings and compounds, which weighs conductors and losses as `network` shows them."""
    feeder = network.feeder
    layout = network.tree.layout
    random = np.random.default_rng([settings.search.seed, attempt])
    flows = flows_of(network)
    if loosely:
        flows = replace(flows, load_m=LOOSE * flows.load_m, loss_m=(LOOSE * flows.loss_m[0], LOOSE * flows.loss_m[1]))
    whole = _annealed(site, feeder, layout.poles[feeder.pole], layout.members, flows, settings, effort, random)
    return replace(whole.serving(whole.members), fitted=Fitted(whole, np.arange(1 + len(feeder.remote))))


def straightened(site: Site, tree: Layout, kwh: Floats, settings: PlanSettings, effort: float) -> Layout:
    """A tree for a plant near the centre of the load, before there is one: for when the cheapest winds too much."""
    centre = np.average(site.xy[tree.members], axis=0, weights=kwh + 1e-9)
    pole = int(np.hypot(*(tree.poles - centre).T).argmin())
    plant = len(tree.poles)
    fed = tree.extended(tree.poles[[pole]], np.array([[pole, plant]]))
    feeder = Feeder.of(fed, np.array([plant]))
    line_m = usual_price_m(settings.network)
    share = kwh / max(kwh.sum(), 1e-9)
    flows = Flows(line_m, STRAINED * line_m * share, np.zeros(1), share, np.zeros(1), (0.0, 0.0))
    random = np.random.default_rng(settings.search.seed)
    whole = _annealed(site, feeder, fed.poles[feeder.pole], tree.members, flows, settings, effort, random)
    return whole.serving(tree.members)


def _annealed(
    site: Site, feeder: Feeder, xy: Floats, members: Ints, flows: Flows, settings: PlanSettings, effort: float,
    random: np.random.Generator,
) -> Layout:  # fmt: skip
    """Its first poles stand for the compounds. `xy` holds the feeder's nodes."""
    surface = surface_of(site, settings.network)
    gantries = np.append(0, feeder.remote)
    order = np.concatenate([gantries, np.setdiff1d(np.arange(len(feeder)), gantries)])
    number = np.append(np.argsort(order), -1)
    rows = KDTree(site.xy[members]).indices
    sketch = Sketch(xy[order], number[feeder.parent[order]], number[feeder.node_of[rows]])
    line_m = max(flows.line_m, 0.1 * surface.ground[0]["line_m"])
    flows = replace(flows, line_m=line_m, load_m=flows.load_m[rows], drawn=flows.drawn[rows])
    trials = trials_for(sketch, effort * settings.search.effort)
    sketch = anneal(surface, sketch, homes_at(site.xy[members[rows]]), trials, random, (*range(len(gantries)),), flows)
    whole = Layout(*strung(sketch, surface.span_m), members, sketch.pole_of[np.argsort(rows)])
    return whole.serving(members, len(gantries))


def flows_of(network: Network) -> Flows:
    """Curves through each span's price of wire and of losses, against the shares of the load that it carries.

    Conductors that are sized by their cost make both nearly linear. A remote source adds what its own spur shows.
    """
    wiring = network.wiring
    feeder = network.feeder
    loads = wiring.circuit.loads
    length_m = feeder.length_m
    count = len(feeder)
    peak, drawn = (values / max(values.sum(), 1e-12) for values in (loads.usual_kw, loads.daily_kwh))
    demand = np.bincount(loads.shape_of, loads.daily_kwh, len(loads.series))
    with_demand = (loads.products * demand).sum(axis=1)
    given = (with_demand[loads.shape_count :] / max((with_demand * demand).sum(), 1e-12)).clip(0, 1)
    beyond, net = (feeder.tree.beyond(np.bincount(feeder.node_of, share, count)) for share in (peak, drawn))
    net = np.abs(net - feeder.tree.beyond(np.bincount(feeder.remote, given, count)))
    fed = feeder.tree.beyond(np.bincount(feeder.remote, minlength=count)) > 0

    wire_m, lost_m = wiring.span_price.T / np.maximum(length_m, 1e-9)
    line_m = min(wire_m[length_m > 1e-9], default=0.0)
    heavier_m = np.maximum(wire_m - line_m, 0)
    weight = length_m * beyond * ~fed
    slope = (weight * heavier_m).sum() / max((weight * beyond).sum(), 1e-9)
    powers = np.column_stack([net, net**2]) * np.sqrt(length_m)[:, None]
    loss_m = tuple(nnls(powers, lost_m * np.sqrt(length_m))[0])
    unexplained = np.maximum(lost_m - net * (loss_m[0] + net * loss_m[1]), 0)
    fed_m = (heavier_m + unexplained)[feeder.remote]
    return Flows(line_m, slope * peak, np.append(0, fed_m), drawn, np.append(0, given), loss_m)


def price_by_beeline(network: Network, places: Floats) -> Floats:
    """What the flows would add with the main plant at each place, if they went straight, whatever the tree."""
    flows = flows_of(network)
    feeder = network.feeder
    own_m = sum(flows.loss_m) * max(1 - flows.given.sum(), 0)
    weights = np.bincount(feeder.node_of, flows.load_m + own_m * flows.drawn, len(feeder)).astype(float)
    weights[feeder.remote] += flows.fed_m[1:]
    return (cdist(places, network.tree.layout.poles[feeder.pole]) * weights).sum(axis=1)
