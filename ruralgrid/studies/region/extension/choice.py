"""The tree of least yearly cost, the plainer ones that it must beat, and the prices at which it changes."""

import heapq
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np

from ruralgrid.network.radial import Radial
from ruralgrid.runtime.arrays import Flags, Floats, Ints
from ruralgrid.studies.region.extension import annealing

DIRECTNESS = (0.0, 0.2, 0.5, 1.0)
"""What a start counts of the way back to the supply: 0 gives the shortest network, and 1 the shortest paths."""

WORK_A_NODE = 15_000
MOST_WORK = 120_000_000
ROUNDS = 40
HEATS = (0.1, 0.3, 0.2, 0.8)
"""Each round's first temperature, of a typical link's yearly cost. It is lower if there is no time to cool slowly."""

MOST_PRICES = 60
FEWEST_PRICES = 14
NODES_AT_ALL_PRICES = 60_000
DICE = 500_003


@dataclass(frozen=True)
class Candidates:
    """All that could be built, in the records of `annealing`. Every node can be reached from node 0."""

    nodes: Any
    links: Any
    wires: Any  # by falling drop
    limits: Any

    @cached_property
    def links_at(self) -> tuple[Ints, Ints]:
        """The links in the order of their nodes, and where each node's begin."""
        ends = np.concatenate([self.links["start"], self.links["end"]])
        order = np.argsort(ends, kind="stable")
        return order % len(self.links), np.searchsorted(ends[order], np.arange(len(self.nodes) + 1))


@dataclass(frozen=True)
class SizedTree:
    nodes: Any  # with each one's link, parent and wire, and what it carries
    gain: float  # a year, at the project's prices, over leaving every grid its own plant
    kwh: float  # that it buys in a year, losses included

    @property
    def served(self) -> Flags:
        return np.asarray(self.nodes["served"] > 0)

    def gain_at(self, rise: float) -> float:
        """Were a kWh dearer by `rise`."""
        return self.gain - rise * self.kwh


@dataclass(frozen=True)
class Decision:
    best: SizedTree
    each_alone: SizedTree  # a line of its own for each grid where that pays
    to_all: SizedTree | None  # None if no network was found that serves all within the limits
    turning_rise: Floats  # for each node, the change in the price of a kWh at which its choice turns, or NaN


def decide(candidates: Candidates, seed: int, effort: float = 1.0, import_price: float | None = None) -> Decision:
    """Other prices are tried if `import_price` is given."""
    search = _Search(candidates, np.random.default_rng([seed, 3]), effort)
    prize = candidates.nodes["prize"]
    alone = search.started(search.star, prize)
    starts = [alone, *(search.started(tree, prize) for tree in search.spanning_trees)]
    to_all = search.to_all()
    if to_all:
        starts.append(search.improved(to_all.nodes, prize))
    trees = [*starts, search.annealed(max(starts, key=lambda tree: tree.gain), prize, 1.0)]
    if import_price is not None:
        trees += search.at_other_prices(max(trees, key=lambda tree: tree.gain), import_price)
    best = search.improved(max(trees, key=lambda tree: tree.gain).nodes, prize)
    turning = np.full(len(prize), np.nan)
    if import_price is not None:
        turning = np.where(best.served, _turns(best, trees, np.inf), _turns(best, trees, -import_price))
    return Decision(best, alone, to_all, turning)


def _turns(tree: SizedTree, trees: list[SizedTree], farthest: float) -> Floats:
    """Follow the best of `trees` as the price changes toward `farthest`, and note where each node first turns.

    A tree's gain is a straight line in the price, so the next best tree is the one whose line is crossed first.
    """
    first = tree.served
    turns = np.full(len(first), np.nan)
    while others := [other for other in trees if (tree.kwh - other.kwh) * np.sign(farthest) > 0]:
        crossings = np.array([_crossing(tree, other) for other in others])
        nearest = int((crossings * np.sign(farthest)).argmin())
        if abs(crossings[nearest]) > abs(farthest):
            break
        tree = others[nearest]
        turns[np.isnan(turns) & (tree.served != first)] = crossings[nearest]
    return turns


def _crossing(one: SizedTree, other: SizedTree) -> float:
    return (one.gain - other.gain) / (one.kwh - other.kwh)


@dataclass(frozen=True)
class _Search:
    candidates: Candidates
    rng: np.random.Generator
    effort: float

    @cached_property
    def star(self) -> Ints:
        """Each node's cheapest link from the supply, where it has one."""
        links = self.candidates.links
        direct = np.flatnonzero(links["start"] == 0)
        direct = direct[np.argsort(-links["annual"][direct], kind="stable")]
        star = self.spanning_trees[0].copy()
        star[links["end"][direct]] = direct
        return star

    @cached_property
    def spanning_trees(self) -> list[Ints]:
        return [self._spanning_tree(directness) for directness in DIRECTNESS]

    def _spanning_tree(self, directness: float) -> Ints:
        """Each node's link, in a tree between Prim's and Dijkstra's."""
        links = self.candidates.links
        annual = links["annual"].tolist()
        both_ends = (links["start"] + links["end"]).tolist()
        links_at, first = (part.tolist() for part in self.candidates.links_at)
        link_of = [-1] * len(self.candidates.nodes)
        waiting = [(0.0, 0, 0, 0.0)]
        while waiting:
            _, node, link, way_back = heapq.heappop(waiting)
            if link_of[node] < 0:
                link_of[node] = link
                for onward in links_at[first[node] : first[node + 1]]:
                    if link_of[other := both_ends[onward] - node] < 0:
                        key = annual[onward] + directness * way_back
                        heapq.heappush(waiting, (key, other, onward, way_back + annual[onward]))
        return np.array(link_of)

    def started(self, link_of: Ints, prize: Floats) -> SizedTree:
        nodes = self.candidates.nodes.copy()
        nodes["link"] = link_of
        return self.grown(nodes, prize)

    def grown(self, nodes: Any, prize: Floats) -> SizedTree:
        """With those further grids that would pay on the same links, nearest first, as far as the limits allow."""
        return self.improved(nodes, prize, self._worth_serving(nodes["link"], prize))

    def _worth_serving(self, link_of: Ints, prize: Floats) -> Ints:
        """The best part of a tree, voltage aside. A scarce supply's kW are given a price that rations them."""
        nodes = self.candidates.nodes
        links = self.candidates.links[link_of]
        parent = links["start"] + links["end"] - np.arange(len(nodes))
        parent[0] = -1
        tree = Radial.of(parent)
        energy = tree.along(links["price_kwh"] * (parent == 0)) * nodes["kwh"]
        outward = list(zip(tree.order.tolist(), parent[tree.order].tolist()))

        def paying(price_kw: float) -> Flags:
            own = np.maximum(prize - energy - price_kw * nodes["peak_kw"], 0)
            branch = (own - links["annual"]).tolist()
            for node, above in reversed(outward):
                branch[above] += max(branch[node], 0)
            is_cut = (np.array(branch) <= 0) & (parent >= 0)
            return np.asarray((own > 0) & (tree.along(is_cut) == 0))

        def overloads(price_kw: float) -> bool:
            return bool(nodes["peak_kw"][paying(price_kw)].sum() > self.candidates.limits["most_kw"][0])

        low = 0.0
        if np.isfinite(self.candidates.limits["most_kw"][0]) and overloads(low):
            high = float((prize / np.maximum(nodes["peak_kw"], 1e-9)).max())
            for _ in range(14):
                middle = (low + high) / 2
                low, high = (middle, high) if overloads(middle) else (low, middle)
        chosen = np.flatnonzero(paying(low))
        return chosen[np.argsort(tree.along(links["km"] * (parent >= 0))[chosen], kind="stable")]

    def to_all(self) -> SizedTree | None:
        """The cheapest network that serves every grid, found by making each prize greater than any line's cost."""
        nodes = self.candidates.nodes
        links = self.candidates.links
        is_grid = nodes["peak_kw"] > 0
        if links["from_plant"].any() or nodes["peak_kw"].sum() > self.candidates.limits["most_kw"][0]:
            return None
        dearest = links["annual"].max() + links["price_kwh"].max() * nodes["kwh"].max()
        prize = 1000 * dearest * is_grid

        def worth(tree: SizedTree) -> tuple[int, float]:
            return tree.served.sum(), tree.gain

        start = max((self.started(tree, prize) for tree in (self.star, *self.spanning_trees[::2])), key=worth)
        tree = self.annealed(start, prize, 0.5)
        return tree if tree.served[is_grid].all() else None

    def at_other_prices(self, best: SizedTree, import_price: float) -> list[SizedTree]:
        """From free imports up to a price at which none pays. The next price is where most is left in doubt."""
        nodes = self.candidates.nodes
        highest = float((nodes["prize"] / np.maximum(nodes["kwh"], 1e-9)).max()) - import_price
        count = min(max(NODES_AT_ALL_PRICES // len(nodes), FEWEST_PRICES), MOST_PRICES)

        def solved(rise: float, *starts: SizedTree) -> SizedTree:
            prize = nodes["prize"] - rise * nodes["kwh"]
            start = max((self.grown(one.nodes, prize) for one in starts), key=lambda tree: tree.gain_at(rise))
            return self.annealed(start, prize, 1 / count)

        nobody = self.improved(best.nodes, np.full(len(nodes), -1.0))
        found = {max(highest, 1e-9): nobody, -import_price: solved(-import_price, best), 0.0: best}
        settled: set[tuple[float, float]] = set()
        while len(found) < count:
            doubts = {
                (low, high): (high - low) * (found[low].served != found[high].served).sum()
                for low, high in pairwise(sorted(found))
                if (low, high) not in settled and found[low].kwh > found[high].kwh
            }
            if not any(doubts.values()):
                break
            low, high = max(doubts, key=doubts.__getitem__)
            margin = (high - low) / 20
            rise = float(np.clip(_crossing(found[low], found[high]), low + margin, high - margin))
            found[rise] = tree = solved(rise, found[low], found[high])
            if any((tree.served == found[end].served).all() for end in (low, high)):  # no other tree lies between
                settled |= {(low, rise), (rise, high)}
        return list(found.values())

    def annealed(self, start: SizedTree, prize: Floats, share: float) -> SizedTree:
        """`share` is of the whole work. The result is never worse than `start`, by these prizes."""
        wanted_work = WORK_A_NODE * len(prize) * ROUNDS
        work = share * self.effort**0.5 * min(wanted_work, MOST_WORK)
        rounds = max(round(ROUNDS * work / wanted_work), 1)
        is_line = self.candidates.links["start"][start.nodes["link"][1:]] > 0
        own = self.candidates.links["annual"][start.nodes["link"][1:]]
        heat = np.median(own[is_line] if is_line.any() else own) * min(ROUNDS * work / wanted_work, 1) ** 0.5

        def gain(tree: SizedTree) -> float:
            return tree.gain + float((prize - self.candidates.nodes["prize"]) @ tree.served)

        best = start
        for number in range(rounds):
            tree = self.improved(best.nodes, prize, heat=heat * HEATS[number % len(HEATS)], work=int(work / rounds))
            best = max(best, tree, key=gain)
        return best

    @cached_property
    def _dice(self) -> Floats:
        return np.maximum(self.rng.random(DICE), 1e-12)

    def improved(
        self, nodes: Any, prize: Floats, wanted: Ints | None = None, heat: float = 0.0, work: int = 0
    ) -> SizedTree:
        """By `prize`, which need not be the true one. The result is valued by the true one."""
        candidates = self.candidates
        links_at, first = candidates.links_at
        nodes = nodes.copy()
        nodes["prize"] = prize
        nodes["first_link"] = first[:-1]
        nodes["last_link"] = first[1:]
        nodes["beyond_kw"] = 0
        wanted = np.zeros(0, np.int64) if wanted is None else wanted[nodes["served"][wanted] == 0]
        dice = np.roll(self._dice, self.rng.integers(DICE)) if work else self._dice
        scratch = np.zeros((2, len(nodes) + 2 * annealing.LONGEST_TURN + 2), np.int64)
        problem = candidates.links, links_at, candidates.wires, candidates.limits
        gain = annealing.improve(nodes, *problem, wanted, dice, float(heat), work, *scratch)
        built = nodes[nodes["served_beyond"] > 0]
        loss_kw = candidates.links["km"][built["link"]] * candidates.wires["loss_km"][built["wire"]]
        kwh = nodes["kwh"] @ nodes["served"] + candidates.limits["loss_hours"][0] * loss_kw @ built["beyond_kw"] ** 2
        return SizedTree(nodes, gain - float((prize - candidates.nodes["prize"]) @ nodes["served"]), float(kwh))
