"""One case, solved to a proven gap.

Once the sizes are known, the days have nothing to do with each other. So the relaxation gives a design and a lower
bound, and that design's days are then committed one by one. If the two lie further apart than the gap, the tree
searches the rival designs. Only if that fails too does HiGHS get the whole programme.
"""

import math
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from typing import Literal

import numpy as np

from ruralgrid.arrays import Floats
from ruralgrid.studies.expand.clock import LEAST_S, Clock, OutOfTimeError
from ruralgrid.studies.expand.commit import Design, Trial, branch_and_bound, cheaper
from ruralgrid.studies.expand.hull import Hulls
from ruralgrid.studies.expand.model import Model
from ruralgrid.studies.expand.outline import Outline, outline, rounded, undominated
from ruralgrid.studies.expand.relaxation import Relaxation, export_limit, relative_gap
from ruralgrid.studies.expand.system import System
from ruralgrid.studies.expand.tree import Tree

Status = Literal["optimal", "time limit", "feasible", "infeasible"]
"""`feasible` is a design whose gap is still open, although the clock stopped nothing."""

# Shares of the time that is left when each step begins. The rest is kept for committing what the step finds.
FIRST_SHARE, SURVEY_SHARE, TIGHTEN_SHARE = 0.5, 0.5, 0.7
MOST_DESIGNS = 25
DEAR_SHARE, FEWEST_DEAR = 0.05, 8  # of the objective; and how many such units are worth setting aside
# With less time than this allows, HiGHS is still at the root of the whole programme when it ends.
COLUMNS_A_SECOND = 200


@dataclass(frozen=True)
class Outcome:
    status: Status
    design: Design | None
    bound: float
    needs_s: float = 0.0  # the time limit at which the whole programme would be tried, if it was left out

    @property
    def gap(self) -> float:
        return relative_gap(self.design.objective, self.bound) if self.design else np.inf


def solve(system: System, upper: Floats, start: Design | None = None) -> Outcome:
    """The best design with no size above `upper`. `start` is one that is known to lie within it."""
    limit_s = system.settings.time_limit_s
    patient = Clock(max(limit_s, LEAST_S))
    clock = Clock(limit_s, patient)
    # Buying nothing is quick to try, and leaves a design to give whenever the time is up.
    best = start or Trial(Hulls(system, system.existing), system.existing).commit(patient.part(FIRST_SHARE))
    clock, upper = clock if best else patient, undominated(system, upper)
    if best:  # a unit that alone costs more than a known design need not enter any programme
        upper[system.whole & (system.annual_price > best.objective + export_limit(system).sum())] = 0
    first, modest, dear_bound = _first_look(system, upper, clock.part(FIRST_SHARE))
    search = Search(Relaxation(system, modest, clock), best)
    search.run(first)
    bound = min(search.bound, dear_bound)
    if dear_bound < search.bound and not search.is_closed(dear_bound):  # a dear unit may pay after all
        search = Search(Relaxation(system, upper, clock), search.best)
        search.run(None)
        bound = max(bound, search.bound)
    if search.is_closed(bound):
        return Outcome("optimal" if search.best else "infeasible", search.best, bound)
    return Outcome("time limit" if patient.ran_out else "feasible", search.best, bound, search.needs_s)


def _first_look(system: System, upper: Floats, clock: Clock) -> tuple[Outline | None, Floats, float]:
    """The outline, the sizes that it was made within, and a bound on the designs that they leave out.

    A catalogue's largest units are efficient, so every relaxation buys a sliver of them. They are set aside together.
    """
    first = None
    with suppress(OutOfTimeError):
        if (upper > system.existing).any() and (first := outline(system, upper, clock)):
            dear = system.whole & (upper > 0) & (system.annual_price > DEAR_SHARE * abs(first.bound))
            if dear.sum() >= FEWEST_DEAR and (modest := outline(system, np.where(dear, 0, upper), clock)):
                with_one = outline(system, upper, clock, one_of=dear)
                if with_one and relative_gap(with_one.bound, modest.bound) > DEAR_SHARE / 2:
                    return modest, np.where(dear, 0, upper), with_one.bound
    return first, upper, np.inf


class Search:
    """The steps that raise `bound` and lower `best`. Each is taken only while the gap is open."""

    def __init__(self, relaxation: Relaxation, best: Design | None) -> None:
        self.relaxation, self.best, self.system = relaxation, best, relaxation.system
        self.gap, self.needs_s = self.system.settings.gap, 0.0
        self._bound = -np.inf

    @property
    def bound(self) -> float:
        return max(self._bound, self.relaxation.bound)

    def is_closed(self, bound: float) -> bool:
        return relative_gap(self.best.objective, bound) <= self.gap + 1e-9 if self.best else bound == np.inf

    def run(self, first: Outline | None) -> None:
        if first:
            self.relaxation.adopt(first)
        for step in (lambda: self._relaxed(first), self._branched, self._whole):
            if not self.is_closed(self.bound):
                with suppress(OutOfTimeError):
                    step()

    @contextmanager
    def _step(self, share: float) -> Iterator[None]:
        """Give the relaxation a share of the time left, and go on with what it has when that is up."""
        whole = self.relaxation.clock
        self.relaxation.clock = whole.part(share)
        with suppress(OutOfTimeError):
            yield
        self.relaxation.clock = whole

    def _relaxed(self, first: Outline | None) -> None:
        relaxation, system = self.relaxation, self.system
        with self._step(SURVEY_SHARE):
            if first:
                relaxation.mend(rounded(system, first.sizes, relaxation.upper))
            else:
                relaxation.consider(np.minimum(self.best.sizes, relaxation.upper) if self.best else system.existing)
            relaxation.survey(first.sizes if first else None, max(1.5 * self.gap, 1e-3))
        with self._step(TIGHTEN_SHARE):
            relaxation.tighten(max(self.gap / 2, 1e-5), MOST_DESIGNS)

    def _branched(self) -> None:
        relaxation, system = self.relaxation, self.system
        # Committing needs only the units that a design has, so it may fit where the design's trial did not.
        designs = [relaxation.best, relaxation.pending]
        with self._step(FIRST_SHARE):
            designs[0] = None if relaxation.best is None else relaxation.tidied(relaxation.best)
        hulls = Hulls(system, relaxation.upper)
        trials = [Trial(hulls, sizes) for sizes in designs if sizes is not None]
        for trial in trials:
            if not self.is_closed(self.bound) and not (self.best and (self.best.sizes == trial.sizes).all()):
                self.best = cheaper(self.best, trial.commit(relaxation.clock))
        if self.best and not self.is_closed(self.bound):
            tree = Tree(relaxation, hulls, self.best, trials)
            with self._step(TIGHTEN_SHARE if self._whole_programme_s() <= system.settings.time_limit_s else 1):
                tree.search()
            self.best, self._bound = tree.best, tree.bound

    def _whole(self) -> None:
        """Every day and every decision at once, without the candidates that cannot beat `best` by the gap."""
        relaxation, system, best = self.relaxation, self.system, self.best
        if (needs_s := self._whole_programme_s()) > system.settings.time_limit_s:
            self.needs_s = needs_s
            return
        relaxation.clock.check()
        below = best.objective - self.gap * abs(best.objective) if best else np.inf
        upper = np.maximum(relaxation.useful(below), best.sizes) if best else relaxation.upper
        model = Model(system, system.existing, upper, integer=True).invest()
        found, bound = branch_and_bound(model, best, relaxation.clock, self.gap)
        self.best = cheaper(best, found)
        self._bound = max(self._bound, min(bound, below if (upper < relaxation.upper).any() else np.inf))

    def _whole_programme_s(self) -> float:
        """Nothing while there is no design, since the whole programme is then the last hope of one."""
        if not self.best:
            return 0
        day = Model(self.system.each_day()[0], self.best.sizes, self.best.sizes, integer=True)
        return math.ceil(day.lp.columns * len(self.system.days.names) / COLUMNS_A_SECOND)
