"""The cheapest layout whose poles stand on given candidates, on level open ground: an integer programme on HiGHS.

It shares no code with the annealer. Spans are arcs that lead away from the pole of the first dwelling. Whatever set of
candidates serves a dwelling must hold that pole or be entered by an arc, and such cuts are found by maximum flow. The
relaxation is solved for each number of poles. Its reduced costs rule out most arcs, and HiGHS branches on the rest.
"""

import math
import time
from dataclasses import dataclass
from itertools import count

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import breadth_first_order, maximum_flow
from scipy.spatial.distance import cdist

from ruralgrid.runtime.arrays import Flags, Floats
from ruralgrid.runtime.lp import Programme, Solution, run

UNIT = 10**6
"""scipy's flows are whole numbers."""

VIOLATED = 0.01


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

    def broken_cuts(self, values: Floats) -> list[Floats]:
        """For each dwelling that a unit of flow cannot reach, the tightest cuts: nearest to it, and to the root."""
        source, sink = self.places, self.places + 1
        cuts = []
        for home in range(1, self.homes):
            first, own = self.home == 0, self.home == home
            tails = np.concatenate([self.tail, np.full(first.sum(), source), self.host[own]]).astype(np.int32)
            heads = np.concatenate([self.head, self.host[first], np.full(own.sum(), sink)]).astype(np.int32)
            widths = UNIT * values[np.concatenate([self.arc, self.drop[first], self.drop[own]])]
            # A little width on every arc favours the cuts with fewest arcs.
            graph = csr_array((widths.astype(np.int32) + 2, (tails, heads)), shape=(sink + 1, sink + 1))
            flow = maximum_flow(graph, source, sink)
            spare = (graph - flow.flow) > 0
            reaching = np.isin(self.pole, breadth_first_order(spare.T, sink, return_predecessors=False))
            if (row := self.cut(home, reaching)) @ values < -VIOLATED:
                cuts.append(row)
        return cuts


class _Relaxation:
    def __init__(self, model: _Model) -> None:
        self.model = model
        self.solver = model.programme(np.ones(len(model.prices), bool), integer=False).loaded()
        self.first_cut = self.solver.getNumRow()
        self.cuts: list[Floats] = []

    def solve(self, least: float, most: float, ceiling: float, deadline: float) -> Solution:
        """With so many poles. It stops early once it passes `ceiling`."""
        self.solver.changeRowBounds(0, least, most)
        while True:
            found = run(self.solver)
            if found.objective >= ceiling or time.process_time() > deadline:
                return found
            if not (broken := self.model.broken_cuts(found.values)):
                return found
            self._drop_slack_cuts()
            for row in broken:
                columns = np.flatnonzero(row)
                self.solver.addRow(0, np.inf, len(columns), columns.astype(np.int32), row[columns])
            self.cuts += broken

    def _drop_slack_cuts(self) -> None:
        slack = np.array(self.solver.getSolution().row_value[self.first_cut :]) > 0.2
        self.solver.deleteRows(int(slack.sum()), (self.first_cut + np.flatnonzero(slack)).astype(np.int32))
        self.cuts = [row for row, gone in zip(self.cuts, slack) if not gone]


def _branched(
    model: _Model, cuts: list[Floats], allowed: Flags, poles: int, ceiling: float, seconds: float
) -> Solution:
    """A flow of one unit to each pole keeps the tree whole, whichever cuts are missing."""
    lp = model.programme(allowed, integer=True)
    lp.equal((1, model.pole), to=poles, over=0)
    for row in cuts:
        columns = np.flatnonzero(row * allowed)
        lp.add(lp.blank_rows((), lower=0), (row[columns], columns))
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
