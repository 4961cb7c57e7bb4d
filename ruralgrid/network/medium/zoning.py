"""Where to cut a low-voltage tree into zones, and where each zone's transformer stands.

It is a capacitated facility location on the tree, solved by local search over the cuts, at the quick `zone_prices`.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from ruralgrid.network.feeder import Feeder
from ruralgrid.network.medium.zone_prices import FREE, TIE, PricedNodes, ZonePrices, price_zoning
from ruralgrid.network.model import Layout
from ruralgrid.runtime.arrays import Flags, Floats

CANDIDATES = 64
"""So many cuts are tried across the whole tree. The best then slide to their neighbours."""

LEAST_GAIN = 1e-4


@dataclass(frozen=True)
class Zoning:
    cuts: tuple[int, ...]  # the feeder's nodes whose spans are taken out
    hubs: tuple[int, ...]  # those with a transformer, but for the plant's own
    annual: float = field(compare=False)  # of lines, poles, transformers and their losses, estimated


@dataclass(frozen=True)
class Zoner:
    """The search for one tree. `fed_kw` is the most that each remote compound feeds or draws."""

    prices: ZonePrices
    feeder: Feeder
    layout: Layout
    fed_kw: Floats
    root: int

    @cached_property
    def xy(self) -> Floats:
        """Of each node."""
        return self.layout.poles[self.feeder.pole]

    def priced(self, cuts: Iterable[int]) -> Zoning:
        cuts = tuple(sorted(cuts))
        self._cut[:] = False
        self._cut[[0, *cuts]] = True
        annual, count = price_zoning(*self._arguments)
        return Zoning(cuts, tuple(self._nodes.hubs[int(self.root != FREE) : count].tolist()), annual)

    def place_annuals(self, zoning: Zoning) -> Floats:
        """For each node, what its zone's lines would cost with the transformer there."""
        self.priced(zoning.cuts)
        return self._nodes.places.copy()

    @cached_property
    def zonings(self) -> list[Zoning]:
        return list(self.search())

    def search(self) -> Iterator[Zoning]:
        """The best found with each number of cuts, from the fewest, until two more bring no gain."""
        best = self.priced(self.feeder.children[0] if self.root == TIE else ())
        fixed = set(best.cuts)
        annuals = [best.annual]
        yield best
        while len(annuals) < 3 or min(annuals[-2:]) < min(annuals[:-2]):
            options = [self.priced((*best.cuts, cut)) for cut in self._candidates if cut not in best.cuts]
            options = [one for one in options if len(one.hubs) > len(best.hubs)]
            if not options:
                return
            best = self._improved(min(options, key=_annual), fixed)
            annuals.append(best.annual)
            yield best

    def near(self, node: int) -> list[int]:
        """The spans that meet a node's, and may be cut."""
        feeder = self.feeder
        above = int(feeder.parent[node])
        meeting = (above, *feeder.children[above], *feeder.children[node])
        return [other for other in meeting if other != node and self._may_cut[other]]

    def _improved(self, best: Zoning, fixed: set[int]) -> Zoning:
        """Each cut in turn moves to wherever is best, until none gains."""
        while True:
            before = best
            for cut in set(before.cuts) - fixed:
                others = [other for other in best.cuts if other != cut]
                places = {*self._candidates, *(far for near in self.near(cut) for far in (near, *self.near(near)))}
                options = (self.priced((*others, place)) for place in sorted(places - set(best.cuts)))
                best = min([best, *(one for one in options if len(one.hubs) == len(best.hubs))], key=_annual)
            if not best.annual < (1 - LEAST_GAIN) * before.annual:
                return best

    @cached_property
    def _candidates(self) -> list[int]:
        """The spans at the compounds, and a spread of those that part the most load."""
        feeder = self.feeder
        beyond = feeder.tree.beyond(self._load)[1:]
        ranked = 1 + np.argsort(-np.minimum(beyond, self._load.sum() - beyond), kind="stable")
        ranked = ranked[self._may_cut[ranked]]
        parting = np.sort(ranked[: max(len(ranked) // 2, CANDIDATES)])
        spread = parting[:: -(-len(parting) // CANDIDATES) or 1]
        return sorted({*spread.tolist(), *feeder.remote.tolist(), *filter(self._may_cut.item, feeder.children[0])})

    @cached_property
    def _may_cut(self) -> Flags:
        """A span that stands or is locked stays at low voltage."""
        return (self.feeder.spans["status"] == "new") & (self.feeder.parent >= 0)

    @cached_property
    def _load(self) -> Floats:
        """A given pole counts as a trace of load, so that no cut leaves it in no zone."""
        is_given = self.layout.given.poles["status"][self.feeder.pole] != "new"
        return np.bincount(self.feeder.node_of, self.prices.share, len(self.feeder)) + 1e-9 * is_given

    @cached_property
    def _cut(self) -> Flags:
        return np.zeros(len(self.feeder), bool)

    @cached_property
    def _nodes(self) -> PricedNodes:
        return PricedNodes.blank(len(self.feeder))

    @cached_property
    def _arguments(self) -> tuple:
        prices = self.prices
        feeder = self.feeder
        fed = np.bincount(feeder.remote, self.fed_kw / prices.peak_kw + 1e-9, len(feeder))
        tree = np.ascontiguousarray(feeder.parent, np.int64), feeder.length_m, np.ascontiguousarray(self.xy), self._cut
        tables = prices.line_m, prices.drop_m, prices.transformer, prices.pole, prices.medium_m, prices.limits
        may_carry = may_carry_medium_voltage(self.layout)[feeder.pole]
        return *tree, np.column_stack([self._load, fed]), may_carry, self.root, *tables, *self._nodes


def may_carry_medium_voltage(layout: Layout) -> Flags:
    """The poles that can still be bought tall enough: not one that stands, nor one whose height is given."""
    poles = layout.given.poles
    return (poles["status"] != "existing") & np.isnan(poles["height_m"])


def _annual(zoning: Zoning) -> float:
    return zoning.annual
