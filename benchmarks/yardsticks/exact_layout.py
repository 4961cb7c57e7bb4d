"""The cheapest layout whose poles stand on given candidates, on level open ground: an integer programme on HiGHS.

It shares no code with the annealer. Spans are arcs that lead away from the pole of the first dwelling. Whatever set of
candidates serves a dwelling must hold that pole or be entered by an arc, and such cuts are found by maximum flow. The
relaxation is solved for each number of poles. Its reduced costs rule out most arcs, and HiGHS branches on the rest.
"""

import math
import time
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import count

import numpy as np
from highspy import HighsBasisStatus
from scipy.sparse import csr_array, vstack
from scipy.sparse.csgraph import breadth_first_order, maximum_flow
from scipy.spatial.distance import cdist

from ruralgrid.runtime.arrays import Flags, Floats
from ruralgrid.runtime.lp import Programme, Solution, run

UNIT = 10**6
"""scipy's flows are whole numbers."""

VIOLATED = 0.01
CUTS_A_ROUND = 40
PATIENCE = 8


@dataclass(frozen=True)
class Rules:
    span_m: float = 50
    drop_m: float = 20
    drops: int = 5
    pole_price: float = 800
    line_price_m: float = 10
    drop_price_m: float = 4


class _Model:
    """The programme without its cuts. Its columns are the poles, then the drops, then the arcs."""

    def __init__(self, homes: Floats, places: Floats, rules: Rules) -> None:
        self.rules = rules
        self.homes = len(homes)
        self.places = len(places)
        self.drop_m = cdist(homes, places)
        span_m = cdist(places, places)
        self.home, self.host = np.nonzero(self.drop_m <= rules.drop_m)
        self.tail, self.head = np.nonzero((span_m <= rules.span_m) & ~np.eye(len(places), dtype=bool))
        self.prices = np.concatenate(
            [
                np.full(len(places), rules.pole_price),
                rules.drop_price_m * self.drop_m[self.home, self.host],
                rules.line_price_m * span_m[self.tail, self.head],
            ]
        )
        self.pole, self.drop, self.arc = np.split(np.arange(len(self.prices)), np.cumsum([len(places), len(self.home)]))

    def programme(self, allowed: Flags, integer: bool) -> Programme:
        """Its first row counts the poles."""
        lp = Programme()
        lp.variables(len(self.prices), upper=allowed, cost=self.prices, integer=integer)
        lp.constrain((1, self.pole), over=0)
        lp.add(lp.blank_rows(self.homes, 1, 1)[self.home], (1, self.drop))
        lp.constrain((1, self.drop), (-1, self.host), upper=0)
        room = lp.constrain((-self.rules.drops, self.pole), upper=0)
        lp.add(room[self.host], (1, self.drop))
        fed = lp.equal((-1, self.pole))
        lp.add(fed[self.head], (1, self.arc))
        lp.add(fed[self.host[self.home == 0]], (1, self.drop[self.home == 0]))
        return lp

    def cut(self, home: int, inside: Flags) -> Floats:
        """The coefficients of a row that is at least 0."""
        row = np.zeros(len(self.prices))
        row[self.arc] = inside[self.head] & ~inside[self.tail]
        row[self.drop] = inside[self.host] * ((self.home == 0).astype(int) - (self.home == home))
        return row

    def rings(self) -> Iterator[Floats]:
        """Cuts along circles around each dwelling, which spare most of the rounds of separation."""
        for home in range(1, self.homes):
            for radius_m in np.arange(self.rules.drop_m, self.drop_m[home].max(), self.rules.drop_m / 3):
                yield self.cut(home, self.drop_m[home] <= radius_m)
                yield self.cut(home, self.drop_m[0] > radius_m)

    def tightest_cuts(self, values: Floats) -> Iterator[Floats]:
        """For each dwelling, the least cuts between it and the root: the nearest to it, and the nearest to the root."""
        source = self.places
        sink = self.places + 1
        first = self.home == 0
        for home in range(1, self.homes):
            own = self.home == home
            tails = np.concatenate([self.tail, np.full(first.sum(), source), self.host[own]]).astype(np.int32)
            heads = np.concatenate([self.head, self.host[first], np.full(own.sum(), sink)]).astype(np.int32)
            widths = UNIT * values[np.concatenate([self.arc, self.drop[first], self.drop[own]])]
            # A little width on every arc favours the cuts with fewest arcs.
            graph = csr_array((widths.astype(np.int32) + 2, (tails, heads)), shape=(sink + 1, sink + 1))
            spare = (graph - maximum_flow(graph, source, sink).flow) > 0
            yield self.cut(home, np.isin(self.pole, breadth_first_order(spare.T, sink, return_predecessors=False)))
            yield self.cut(home, ~np.isin(self.pole, breadth_first_order(spare, source, return_predecessors=False)))


class _Relaxation:
    def __init__(self, model: _Model) -> None:
        self.model = model
        self.solver = model.programme(np.ones(len(model.prices), bool), integer=False).loaded()
        self.first_cut = self.solver.getNumRow()
        self.rings = vstack([csr_array(row[None]) for row in model.rings()], format="csr")
        self.cuts = self.rings[:0]
        self.idle = np.zeros(0)  # for how many rounds each cut has had no price

    def solve(self, least: float, most: float, ceiling: float, deadline: float) -> Solution:
        """With so many poles. It stops early once it passes `ceiling`, or no longer rises."""
        self.solver.changeRowBounds(0, least, most)
        bounds = []
        while True:
            found = run(self.solver)
            bounds.append(found.objective)
            stalled = len(bounds) > PATIENCE and bounds[-1] < (1 + 1e-4) * bounds[-PATIENCE]
            if found.objective >= ceiling or stalled or time.process_time() > deadline:
                return found
            broken = _most_broken(self.rings, found.values)
            if broken.shape[0] < self.model.homes / 4:
                tightest = csr_array(np.array(list(self.model.tightest_cuts(found.values))))
                broken = vstack([broken, _most_broken(tightest, found.values)], format="csr")
            if not broken.shape[0]:
                return found
            self._replace_idle_cuts(broken)

    def _replace_idle_cuts(self, new: csr_array) -> None:
        self.idle = (self.idle + 1) * (np.abs(self.solver.getSolution().row_dual[self.first_cut :]) < 1e-9)
        basic = np.array(self.solver.getBasis().row_status[self.first_cut :]) == HighsBasisStatus.kBasic
        gone = basic & (self.idle > 3)
        self.solver.deleteRows(int(gone.sum()), (self.first_cut + np.flatnonzero(gone)).astype(np.int32))
        rows = new.shape[0]
        self.solver.addRows(rows, np.zeros(rows), np.full(rows, np.inf), new.nnz, new.indptr, new.indices, new.data)
        self.cuts = vstack([self.cuts[np.flatnonzero(~gone)], new], format="csr")
        self.idle = np.append(self.idle[~gone], np.zeros(rows))


def _most_broken(cuts: csr_array, values: Floats) -> csr_array:
    """Those that are broken farthest, for their number of terms."""
    short = cuts @ values
    broken = np.flatnonzero(short < -VIOLATED)
    depth = short[broken] / np.sqrt(np.diff(cuts.indptr)[broken])
    return cuts[broken[np.unique(depth, return_index=True)[1][:CUTS_A_ROUND]]]


def _branched(model: _Model, cuts: csr_array, allowed: Flags, poles: int, ceiling: float, seconds: float) -> Solution:
    """A flow of one unit to each pole keeps the tree whole, whichever cuts are missing."""
    lp = model.programme(allowed, integer=True)
    lp.equal((1, model.pole), to=poles, over=0)
    terms = cuts.tocoo()
    lp.add(lp.blank_rows(cuts.shape[0], lower=0)[terms.row], (terms.data, terms.col))
    arcs = np.flatnonzero(allowed[model.arc])
    flow = lp.variables(len(arcs))
    lp.constrain((1, flow), (1 - poles, model.arc[arcs]), upper=0)
    lp.constrain((1, model.arc[arcs]), (-1, model.tail[arcs]), upper=0)
    balance = lp.equal((-1, model.pole))
    lp.add(balance[model.head[arcs]], (1, flow))
    lp.add(balance[model.tail[arcs]], (-1, flow))
    lp.add(balance[model.host[model.home == 0]], (poles, model.drop[model.home == 0]))
    return lp.solve(options={"time_limit": max(seconds, 1.0), "objective_bound": ceiling, "mip_rel_gap": 1e-4})


def cheapest_layout(
    homes: Floats, places: Floats, rules: Rules, ceiling: float = math.inf, seconds: float = math.inf
) -> tuple[float, float]:
    """The least price found, and a price that none on these `places` can beat. Neither is above `ceiling`."""
    deadline = time.process_time() + seconds
    model = _Model(homes, places, rules)
    relaxation = _Relaxation(model)
    free = relaxation.solve(0, np.inf, ceiling, deadline)
    if free.objective >= ceiling:
        return ceiling, ceiling
    fewest = math.ceil(free[model.pole].sum() - 1e-6)
    best = bound = ceiling
    for counts in (count(fewest), range(fewest - 1, 0, -1)):
        for poles in counts:
            relaxed = relaxation.solve(poles, poles, best, deadline)
            if relaxed.objective >= best:  # the relaxation is convex in the number of poles
                break
            reduced = np.array(relaxation.solver.getSolution().col_dual)
            allowed = relaxed.objective + reduced <= best + 1e-6
            found = _branched(model, relaxation.cuts, allowed, poles, best, deadline - time.process_time())
            best = min(best, found.objective)
            if found.status == "time limit":
                bound = min(bound, max(found.bound, relaxed.objective))
    return best, min(bound, best)
