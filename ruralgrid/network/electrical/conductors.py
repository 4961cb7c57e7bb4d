"""The bundle of least lifetime cost on each span, with a limit on a sum along every path: dynamic programming.

An arc is a span taken in one direction, with all that lies beyond it. Each has a table of the least cost beyond its far
end, by how much of the limit is left there. A rooted tree has one arc for each span; with both directions of each, the
same tables give the cost from every root at once. A table may be in two modes: fed by one phase, or by three.
"""

from dataclasses import dataclass
from functools import cached_property
from itertools import chain

import numpy as np

from ruralgrid.runtime.arrays import Flags, Floats, Ints
from ruralgrid.runtime.compiled import kernel
from ruralgrid.runtime.subroutines import inner

STEPS = 20
"""Entries in a table. They crowd toward the least that can be held, where the cost is steepest."""

_ROUNDING = 1e-12


@dataclass(frozen=True)
class Offers:
    """A row for each arc and a column for each bundle."""

    uses: Floats  # of the limit: a voltage drop, a rise or an impedance
    capital: Floats
    loss_kwh: Floats
    allowed: Flags  # with a middle axis for the mode; each arc and mode allows at least one bundle
    mode: Ints  # for each bundle, that of the table beyond it
    worth: tuple[float, float]  # the yearly cost of a unit of capital and of a kWh lost

    @cached_property
    def annual(self) -> Floats:
        capital_worth, loss_worth = self.worth
        return self.capital * capital_worth + self.loss_kwh * loss_worth

    @cached_property
    def arrays(self) -> tuple[Floats, Flags, Ints, Floats]:
        values = np.stack([self.uses, self.capital, self.loss_kwh], axis=2)
        return values, np.ascontiguousarray(self.allowed), self.mode.astype(np.int64), np.array(self.worth)


@dataclass(frozen=True)
class Picks:
    """For each arc: its bundle, and the capital and losses of it and all beyond."""

    bundle: Ints
    capital: Floats
    loss_kwh: Floats


@dataclass(frozen=True)
class ConductorTables:
    need: Floats  # for each arc and mode: the least of the limit that must be left at its far end
    costs: Floats  # and from there up to the limit, the capital and losses beyond
    limit: float

    @classmethod
    def of(
        cls, children: list[list[int]], order: Ints, reserve: Floats, offers: Offers, limit: float
    ) -> "ConductorTables":
        """`order` has each arc after its children. `reserve` is what its far end itself needs, in each mode."""
        first = np.cumsum([0, *map(len, children)])
        flat = np.fromiter(chain.from_iterable(children), np.int64)
        need = np.array(reserve, float, order="C")
        costs = np.zeros((*need.shape, STEPS, 2))
        _tabulate(first, flat, np.array(order, np.int64), *offers.arrays, need, costs, float(limit))
        return cls(need, costs, float(limit))

    def pick(self, offers: Offers, table: Ints, parent: Ints, mode: int, left: Floats | None = None) -> Picks:
        """The best of each row of `offers`, whose far end has the table `table`.

        A row follows its `parent` and takes what that leaves. One with none starts in `mode`, with `left` or the limit.
        Where the limit cannot be held, a row gets the bundle that comes nearest.
        """
        count = len(table)
        start = np.full(count, self.limit) if left is None else np.array(left, float)
        bundle = np.zeros(count, np.int64)
        found = np.zeros((count, 2))
        rows = np.array(table, np.int64), np.array(parent, np.int64), mode, start, *offers.arrays
        _descend(*rows, self.need, self.costs, self.limit, bundle, found)
        return Picks(bundle, found[:, 0], found[:, 1])


@inner
def _best(
    arc: int, table: int, state: int, left: float, values: Floats, allowed: Flags, mode: Ints, worth: Floats,
    need: Floats, costs: Floats, limit: float,
) -> tuple[int, float, float]:  # fmt: skip
    best = 0
    least_short = np.inf
    least = np.inf
    capital = 0.0
    loss = 0.0
    for bundle in range(len(mode)):
        if not allowed[arc, state, bundle]:
            continue
        below = mode[bundle]
        spare = left - values[arc, bundle, 0] - need[table, below]
        short = max(-spare - _ROUNDING, 0.0)
        if short > least_short:
            continue
        place = np.sqrt(min(max(spare, 0.0) / max(limit - need[table, below], _ROUNDING), 1.0)) * (STEPS - 1)
        step = min(int(place), STEPS - 2)
        part = place - step
        its_capital = values[arc, bundle, 1] + costs[table, below, step, 0] * (1 - part)
        its_capital += costs[table, below, step + 1, 0] * part
        its_loss = values[arc, bundle, 2] + costs[table, below, step, 1] * (1 - part)
        its_loss += costs[table, below, step + 1, 1] * part
        cost = its_capital * worth[0] + its_loss * worth[1]
        if short < least_short or cost < least:
            best = bundle
            least_short = short
            least = cost
            capital = its_capital
            loss = its_loss
    return best, capital, loss


@kernel(_nrt=False)
def _tabulate(
    first: Ints, children: Ints, order: Ints, values: Floats, allowed: Flags, mode: Ints, worth: Floats,
    need: Floats, costs: Floats, limit: float,
) -> None:  # fmt: skip
    for arc in order:
        for state in range(need.shape[1]):
            for entry in range(first[arc], first[arc + 1]):
                child = children[entry]
                least = np.inf
                for bundle in range(len(mode)):
                    if allowed[child, state, bundle]:
                        least = min(least, values[child, bundle, 0] + need[child, mode[bundle]])
                need[arc, state] = max(need[arc, state], least)
            room = max(limit - need[arc, state], 0.0)
            for entry in range(first[arc], first[arc + 1]):
                child = children[entry]
                for step in range(STEPS):
                    left = need[arc, state] + room * (step / (STEPS - 1)) ** 2
                    _, capital, loss = _best(
                        child, child, state, left, values, allowed, mode, worth, need, costs, limit
                    )
                    costs[arc, state, step, 0] += capital
                    costs[arc, state, step, 1] += loss


@kernel(_nrt=False)
def _descend(
    table: Ints, parent: Ints, start: int, left: Floats, values: Floats, allowed: Flags, mode: Ints, worth: Floats,
    need: Floats, costs: Floats, limit: float, bundle: Ints, found: Floats,
) -> None:  # fmt: skip
    for arc in range(len(table)):
        state = start
        above = parent[arc]
        if above >= 0:
            state = mode[bundle[above]]
            left[arc] = left[above]
        bundle[arc], found[arc, 0], found[arc, 1] = _best(
            arc, table[arc], state, left[arc], values, allowed, mode, worth, need, costs, limit
        )
        left[arc] -= values[arc, bundle[arc], 0]
