"""Small made-up grids, wired directly, with no search."""

from dataclasses import dataclass, replace
from functools import cache, cached_property
from pathlib import Path
from tempfile import TemporaryDirectory

import networkx as nx
import numpy as np
import pandas as pd

from ruralgrid import load_project
from ruralgrid.energy.demand import Demand
from ruralgrid.energy.dispatch import COLUMNS
from ruralgrid.evaluation.graph import add_grid
from ruralgrid.evaluation.parts import Parts
from ruralgrid.finance.costs import installed_factor
from ruralgrid.model.kinds import KINDS
from ruralgrid.model.system import Asset, Branch, Bus, Customer
from ruralgrid.network.design import Network, design_network
from ruralgrid.network.electrical.feeds import feeds_kw
from ruralgrid.network.estimate.estimator import estimate_network
from ruralgrid.network.model import Layout, Source
from ruralgrid.readers.inputs import read_inputs
from ruralgrid.site.matrix import build_site

EVENING = np.tile([2, 2, 2, 2, 2, 3, 5, 4, 3, 3, 3, 3, 4, 4, 3, 3, 3, 5, 9, 11, 10, 7, 4, 3], 365) / 100
WORKDAY = np.tile([0] * 8 + [1 / 8] * 8 + [0] * 8, 365)
SUN = np.tile(np.maximum(np.sin((np.arange(24) - 6) * np.pi / 12), 0), 365)
FORK_POLES = [(45 * n, 0) for n in range(14)] + [(0, 45 * n) for n in range(1, 13)]
FORK_SPANS = [(0 if n == 14 else n - 1, n) for n in range(1, 26)]


@cache
def plain():
    """A project, and bare level ground about 2 km wide."""
    with TemporaryDirectory() as folder:
        path = Path(folder) / "corners.csv"
        path.write_text("latitude,longitude\n9.995,19.995\n10.005,20.005\n")
        project = load_project(path, {"site.margin_m": 500})
        return project, build_site(read_inputs(project))


@dataclass
class Wired:
    """A network, with its hourly loss and its graph. Sources go by their kinds, and the rest as P0 and D0, by row."""

    network: Network
    hours: pd.DataFrame

    def __getattr__(self, name):
        return getattr(self.network, name)

    @cached_property
    def loss_kw(self):
        return self.wiring.circuit.loss_kw()

    @cached_property
    def graph(self):
        return self.drawn(nx.DiGraph())

    def drawn(self, graph, number=1, prefix=""):
        tree = self.tree
        layout = tree.layout
        assets = [Asset(prefix + source.kind, source.kind, source.size) for source in tree.sources]
        placed = list(zip(assets, tree.gantries[tree.compound_of]))
        leading = {gantry: asset.id for asset, gantry in reversed(placed)}
        poles = [Bus(leading.get(n, f"{prefix}P{n}"), "pole", (0, 0)) for n in range(len(layout.poles))]
        spans = [Branch(poles[a].id, poles[b].id) for a, b in layout.spans]
        customers = [Customer(f"{prefix}D{row}") for row in layout.members]
        drops = [Branch(poles[pole].id, one.id, "drop") for pole, one in zip(layout.pole_of, customers)]
        busbars = [Branch(leading[gantry], asset.id) for asset, gantry in placed if leading[gantry] != asset.id]
        feeds = feeds_kw(tree.sources, self.hours)
        add_grid(graph, Parts(layout, poles, spans, drops, customers, assets, busbars), self.network, feeds, number)
        points = {pole.id: ("pole", xy) for pole, xy in zip(poles, layout.poles)}
        points |= {one.id: ("dwelling", xy) for one, xy in zip(customers, tree.site.xy[layout.members])}
        points |= {asset.id: ("source", layout.poles[gantry]) for asset, gantry in placed}
        for name, (kind, xy) in points.items():
            graph.nodes[name].update(id=name, kind=kind, xy=xy)
        for asset in assets:
            graph.nodes[asset.id]["source"] = asset.kind
        for start, end, edge in graph.edges(points, data=True):
            edge["length_m"] = np.hypot(*(points[start][1] - points[end][1]))
        return graph


@dataclass
class Village:
    site: object
    layout: Layout
    demand: Demand
    settings: object

    def sources(self, **placed):
        """Each kind as (size, x, y), moved to its cell's centre."""
        lattice = self.site.lattice
        cells = {kind: int(lattice.cell_of(np.array(place[1:], float))) for kind, place in placed.items()}
        return tuple(Source(kind, placed[kind][0], *map(float, lattice.centre(n)), n) for kind, n in cells.items())

    def hours(self, **columns):
        return pd.DataFrame(
            dict.fromkeys((*COLUMNS, "inverter_kw", "dc_spill_kw"), 0.0)
            | {"demand_kw": self.demand.total_kw()}
            | columns
        )

    def wire(self, sources=None, **columns):
        sources = sources or self.sources(genset=(self.demand.total_kw().max(), -20, 0))
        hours = self.hours(**columns)
        return Wired(design_network(self.site, self.layout, sources, self.demand, hours, self.settings), hours)

    def network_cost(self, sources, estimate=None):
        """The first source is the slack, and each runs at its size all year."""
        estimate = estimate or estimate_network(self.site, self.layout, self.demand, self.settings)
        feed, cell = np.zeros((1, len(KINDS))), np.full((1, len(KINDS)), sources[0].cell)
        for source in sources:
            feed[0, KINDS.index(source.kind)], cell[0, KINDS.index(source.kind)] = source.size, source.cell
        return estimate.network_cost(feed, feed, cell, np.array([sources[0].cell]))


def village(poles, spans, pole_of, daily_kwh=1.0, mills=(), own_peak=3.0, **network):
    """Each dwelling stands 10 m from its pole. `mills` are three-phase, and work by day."""
    project, site = plain()
    poles, pole_of = np.array(poles, float), np.array(pole_of)
    rows = np.arange(len(pole_of))
    xy = poles[pole_of] + 10 * np.stack([np.cos(rows), np.sin(rows)], axis=1)
    table = pd.DataFrame({"id": rows.astype(str)})
    site = replace(site, xy=xy, dwellings=table, footprints=np.full(len(rows), None))
    mill, shapes = np.isin(rows, mills), np.stack([EVENING / EVENING[:24].sum(), WORKDAY])
    daily = np.where(mill, 30.0, daily_kwh)
    peak = own_peak * daily * shapes.max(axis=1)[mill.astype(int)]
    demand = Demand(shapes, ("home", "mill"), mill.astype(int), daily, peak, 6.0 * mill, 24.0 * mill, mill)
    settings = project.changed({f"network.{key}": value for key, value in network.items()}).settings
    return Village(site, Layout(poles, np.array(spans, int).reshape(-1, 2), rows, pole_of), demand, settings)


def street(count, each=2, **given):
    """Poles 45 m apart, going east, with `each` dwellings on each."""
    poles = [(45 * n, 0) for n in range(count)]
    return village(poles, [(n, n + 1) for n in range(count - 1)], np.repeat(np.arange(count), each), **given)


def sprawl(count, seed, **given):
    """A random tree with uneven loads."""
    rng, poles, spans = np.random.default_rng(seed), [np.zeros(2)], []
    for pole in range(1, count):
        above, angle = int(rng.integers(max(pole - 4, 0), pole)), rng.uniform(-2, 2)
        poles.append(poles[above] + rng.uniform(25, 49) * np.array([np.cos(angle), np.sin(angle)]))
        spans.append((above, pole))
    pole_of = np.repeat(np.arange(count), rng.integers(1, 5, count))
    given["daily_kwh"] = given.get("daily_kwh", 1.0) * rng.uniform(0.3, 2, len(pole_of))
    return village(poles, spans, pole_of, **given)


def forked(**given):
    """A pole near the plant, with a street of 13 poles to the east and one of 12 to the north. Each has a dwelling."""
    return village(FORK_POLES, FORK_SPANS, range(26), **given)


def of_kind(network, kind):
    return [data for _, data in network.graph.nodes(data=True) if data["kind"] == kind]


def lines(network):
    return [edge for *_, edge in network.graph.edges(data=True) if edge["kind"] == "line" and edge["length_m"]]


def annual(network, settings):
    rules, terms = settings.network, settings.economics
    factor = installed_factor(rules.life_years, terms, rules.upkeep_share)
    return network.capital * factor + network.loss_kw.sum() * terms.loss_price
