"""Fly the swarm over one grid's sizes and places, and polish its best design."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from ruralgrid.model.kinds import GENSET, HYDRO, KINDS
from ruralgrid.runtime import messages
from ruralgrid.runtime.arrays import Flags, Floats, Ints
from ruralgrid.search.polish import EVERYTHING, Move, polish
from ruralgrid.search.problem import Choices
from ruralgrid.search.space import Space
from ruralgrid.search.swarm import Trials, first_of_each, fly

PARTICLES, LEAST_PARTICLES = 256, 64
ITERATIONS, LEAST_ITERATIONS = 70, 4

HYDRO_BAND_M = 200.0
"""Powerhouses whose distances from the lines differ by this much make different make-ups."""

RUNNERS_UP = 7

QUICK = 0.1
"""The effort of a search for a design that is only to be compared with the plan."""


@dataclass(frozen=True)
class Found:
    best: Choices  # one row
    score: float  # on the estimate of its network
    runners_up: Choices  # the best of each of the next few make-ups, unpolished
    behind: Floats  # the share by which each of those trailed the swarm's best
    history: tuple[float, ...]  # the best score after each iteration, and after the polish


@dataclass
class Logbook:
    """The swarm's objective. It keeps every point that was tried, with its true score."""

    space: Space
    met: list[tuple[Floats, Ints, Floats]] = field(default_factory=list)  # positions, make-ups and scores

    @property
    def is_place(self) -> Flags:
        return self.space.is_place

    def __call__(self, position: Floats, done: float) -> Trials:
        choices = self.space.decode(position)
        priced = self.space.problem.price(choices)
        make_up = self._make_up(choices)
        self.met.append((position.copy(), make_up, priced.score))
        messages.progress("Searching sizes and places", round(100 * done), 100)
        return Trials(position.copy(), priced.annual, priced.breach.sum(axis=1), make_up)

    def ranked(self, count: int) -> tuple[Choices, Floats]:
        """The best design of each of the best make-ups, and its score."""
        position, make_up, score = map(np.concatenate, zip(*self.met))
        rows = first_of_each(make_up, score)[:count]
        return self.space.decode(position[rows]), score[rows]

    @property
    def history(self) -> list[float]:
        return np.minimum.accumulate([score.min() for _, _, score in self.met]).tolist()

    def _make_up(self, choices: Choices) -> Ints:
        """One number for: which sources, coupled how, together or apart, with which genset and how far a fall."""
        problem = self.space.problem
        has = choices.size > 0
        is_parted = (choices.used_cell != choices.main[:, None]).any(axis=1)
        traits = np.column_stack([has, problem.dc_kw(choices) > 0, is_parted]) @ (1 << np.arange(len(KINDS) + 2))
        genset = np.searchsorted(problem.available_sizes[GENSET], choices.size[:, GENSET])
        fall_m = np.nan_to_num(problem.estimate.spurs.length_m[choices.cell[:, HYDRO]], posinf=0) * has[:, HYDRO]
        return traits + (genset << 16) + ((fall_m // HYDRO_BAND_M).astype(np.int64) << 32)


def explore(
    space: Space, effort: float = 1.0, moves: Sequence[Move] = EVERYTHING, like: Choices | None = None
) -> Found:
    """`effort` is shared between particles and iterations. The best design is perhaps `like` one that is known."""
    problem = space.problem
    search = problem.settings.search
    rng = np.random.default_rng(search.seed)
    effort *= search.effort
    particles = LEAST_PARTICLES * max(round(PARTICLES / LEAST_PARTICLES * effort**0.5), 1)
    iterations = max(round(ITERATIONS * effort * PARTICLES / particles), LEAST_ITERATIONS)
    logbook = Logbook(space)
    fly(logbook, space.start(particles, rng, like), iterations, search.method, rng)
    messages.progress("Polishing the best design")
    ranked, scores = logbook.ranked(1 + RUNNERS_UP)
    best, score = polish(space, ranked.take(0), moves)
    behind = (scores[1:] - scores[0]) / max(abs(scores[0]), 1e-9)
    return Found(best, score, ranked.take(np.arange(1, len(ranked))), behind, (*logbook.history, score))
