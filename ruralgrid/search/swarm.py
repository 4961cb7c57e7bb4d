"""A particle swarm that is divided into tribes.

Plants of different make-ups suit sizes so different that no path of small steps leads from one to another. So the swarm
remembers the best design of each make-up, and a tribe of particles follows each of the best few. As the search goes on
the poorer tribes are disbanded, and their particles join the better ones.
"""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from ruralgrid.runtime.arrays import Flags, Floats, Ints
from ruralgrid.search.flights import FLIGHTS, new_swarm, remember_bests

FIRST_TRIBE_SIZE, LAST_TRIBES = 8, 4
SETTLED_AT = 0.85
"""The share of the iterations after which no more tribes are disbanded."""

FIRST_PENALTY, LAST_PENALTY = 2.0, 30.0
"""A design that sheds 1% too much is taken to cost this many percent more. The cheapest designs lie on such a limit,
and a swarm finds them sooner if at first it may pass to either side."""

LURE, STIFFENING, MOST_STIFFNESS = 0.04, 2.0, 1e6
"""Some limits are dearer than that to keep. The penalty is stiffened in each iteration in which a design past a limit
looks cheaper than any within them by more than `LURE`."""

STALLED, HASTE = 0.0003, 3
"""An iteration in which the best leaders gain less than this share counts as so many, so an easy search ends early."""

STRAYED = 10.0
"""A particle counts a design of another make-up than its tribe's at this many times its cost."""

SCOUT_SHARE, STEP_SHARE, BORROW_SHARE = 0.15, 0.3, 0.05
"""Of the particles, in each iteration: those that leave their flight to try a variant of their leader."""

STEP_LENGTH, STEP_NOISE = 0.6, 0.01


@dataclass(frozen=True)
class Trials:
    """Points of the unit cube that have been priced: a row for each."""

    position: Floats
    cost: Floats
    breach: Floats  # 0 within the limits, and else how far past them, as a share
    make_up: Ints

    def penalised(self, weight: float) -> Floats:
        return self.cost + weight * self.breach

    def take(self, rows: Ints) -> "Trials":
        return Trials(*(values[rows] for values in vars(self).values()))

    def joined(self, others: "Trials") -> "Trials":
        return Trials(*map(np.concatenate, zip(vars(self).values(), vars(others).values())))


@dataclass
class Memory:
    """The swarm's leaders, and what a design is charged for being past a limit. None that is can be the answer."""

    leaders: Trials  # the best of each make-up; the best first
    soundest: Trials  # the cheapest within the limits, or else the nearest to them
    stiffness: float = 1.0
    weight: float = 0.0  # of a breach, in money
    has_stalled: bool = False

    def learn(self, trials: Trials, done: float) -> None:
        known = self.soundest.joined(trials)
        self.soundest = known.take(np.lexsort((known.cost, known.breach))[:1])
        scale = abs(float(self.soundest.cost[0]))
        is_first = not self.weight
        self.weight = scale * self.stiffness * FIRST_PENALTY * (LAST_PENALTY / FIRST_PENALTY) ** done**2

        before = np.sort(self.leaders.penalised(self.weight))[:LAST_TRIBES].mean()
        known = self.leaders.joined(known)
        self.leaders = known.take(first_of_each(known.make_up, known.penalised(self.weight)))
        after = self.leaders.penalised(self.weight)
        self.has_stalled = before - after[:LAST_TRIBES].mean() <= STALLED * scale and not is_first

        if self.soundest.breach[0] or self.soundest.cost[0] - after[0] > LURE * (1 - done) * scale:
            self.stiffness = min(self.stiffness * STIFFENING, MOST_STIFFNESS)
            self.has_stalled = False
        else:
            self.stiffness = max(self.stiffness / STIFFENING**0.5, 1)


class Objective(Protocol):
    @property
    def is_place(self) -> Flags:
        """For each axis, whether it says where something stands. A good place suits most make-ups."""

    def __call__(self, position: Floats, done: float) -> Trials:
        """`done` is the share of the search that is over."""


def first_of_each(group: Ints, score: Floats) -> Ints:
    """The row with the least score in each group; the best first."""
    order = np.argsort(score, kind="stable")
    return order[np.sort(np.unique(group[order], return_index=True)[1])]


def fly(objective: Objective, start: Floats, iterations: int, method: str, rng: np.random.Generator) -> None:
    """For at most so many iterations. The objective keeps what is found."""
    swarm = new_swarm(start, rng)
    trials = objective(swarm.position, 0.0)
    memory = Memory(trials, trials)
    tribe = trials.make_up
    first_tribes = max(len(start) // FIRST_TRIBE_SIZE, LAST_TRIBES)
    counted = 1
    while counted < iterations:
        done = counted / iterations
        memory.learn(trials, done)
        leaders = memory.leaders
        counted += HASTE if memory.has_stalled else 1
        cost = trials.penalised(memory.weight)
        remember_bests(swarm, cost + STRAYED * np.abs(cost) * (trials.make_up != tribe))

        tribe_count = round(first_tribes * (LAST_TRIBES / first_tribes) ** min(done / SETTLED_AT, 1))
        rank = _shared_out(tribe, leaders.make_up[:tribe_count])
        swarm.pbest_cost[leaders.make_up[rank] != tribe] = np.inf
        tribe = leaders.make_up[rank]

        swarm.best_pos = leaders.position[rank]
        FLIGHTS[method](swarm, done, rng)
        rows, position, velocity = _variants(swarm.pbest_pos, leaders.position, rank, objective.is_place, rng)
        swarm.position[rows] = position
        swarm.velocity[rows] = velocity
        trials = objective(swarm.position, done)


def _shared_out(tribe: Ints, kept: Ints) -> Ints:
    """Each particle's place in `kept`. The tribes are of one size, and as many particles as can stay in their own."""
    size = len(tribe) // len(kept)
    belongs = tribe[:, None] == kept
    stays = belongs & (belongs.cumsum(axis=0) <= size)
    rank = stays.argmax(axis=1)
    vacancies = np.repeat(np.arange(len(kept)), size - stays.sum(axis=0))
    rank[np.flatnonzero(~stays.any(axis=1))[: len(vacancies)]] = vacancies
    return rank


def _variants(
    own_best: Floats, leaders: Floats, rank: Ints, is_place: Flags, rng: np.random.Generator
) -> tuple[Ints, Floats, Floats]:
    """Some particles, each with a position near its leader's and a velocity. `rank` is each particle's leader."""
    counts = (len(rank) * np.array([SCOUT_SHARE, STEP_SHARE, BORROW_SHARE])).astype(int)
    scouts, steppers, borrowers, _ = np.split(rng.permutation(len(rank)), counts.cumsum())
    position = leaders[rank]
    velocity = np.zeros(position.shape)

    # Hydro sites and cells that are neighbours on an axis may be nothing alike, so a scout draws one axis afresh.
    position[scouts, rng.integers(len(is_place), size=len(scouts))] = rng.random(len(scouts))

    # A tribe's bests come to lie along the limit on unserved energy, and so does the way from one to another.
    by_tribe = np.argsort(rank, kind="stable")
    first = np.searchsorted(rank[by_tribe], rank[steppers])
    ahead, behind = own_best[by_tribe[first + rng.integers(np.bincount(rank)[rank[steppers]], size=(2, len(first)))]]
    velocity[steppers] = (STEP_LENGTH * (ahead - behind) + rng.normal(0, STEP_NOISE, ahead.shape)) * ~is_place

    lenders = leaders[rng.integers(min(LAST_TRIBES, len(leaders)), size=len(borrowers))]
    position[borrowers] = np.where(is_place, lenders, position[borrowers])

    rows = np.concatenate([scouts, steppers, borrowers])
    return rows, (position + velocity)[rows].clip(0, 1), velocity[rows]
