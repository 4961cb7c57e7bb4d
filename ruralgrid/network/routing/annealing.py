"""Simulated annealing of a tree: its poles move, merge and split, drops change poles, and links are exchanged.

The whole tree is cooled once. Then small windows of it are melted and cooled again, and each is kept only if it ends
cheaper. A cooling's luck differs from place to place, and this keeps the good luck of every place.
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.spatial import KDTree

from ruralgrid.network.routing.cooling import STAGE, cool
from ruralgrid.network.routing.edits import FIXED, HOME, NODE, POLE, TRIAL, WHOLE
from ruralgrid.network.routing.placing import WIRE
from ruralgrid.network.routing.surface import Surface
from ruralgrid.runtime.arrays import Floats, Ints


@dataclass(frozen=True)
class Schedule:
    """Temperatures are shares of the price of a pole and its span. Below `set_at`, little changes but the places."""

    melt_at: float
    set_at: float
    steps: int
    quenching: float  # the share of the trials that take it from there to nothing
    hope: float  # a cooling is given up if, near its end, each pole is dearer by this share


WHOLE_TREE = Schedule(0.13, 0.03, 20, 0.12, math.inf)
WINDOW = Schedule(0.14, 0.03, 6, 0.27, 0.03)

WHOLE_SHARE = 0.5
"""Of the trials. The windows have the rest."""

WINDOW_POLES = 5, 12
"""A window reaches past at least the first of these numbers of poles, and holds at most the second."""

WINDOW_TRIALS = 400
"""For each pole in a window."""

LENIENT, FIRM, STRICT = 0.08, 0.45, 10.0
"""What roofs and clearances weigh as the tree melts, as it sets, and at the end."""

REPAIRS = 8
"""How many more times a window is laid on each fault, such as a span over a roof, once the trials are spent."""


@dataclass(frozen=True)
class Sketch:
    """A tree of links, without the poles that stand evenly along them."""

    poles: Floats
    parent: Ints  # of each pole; -1 for the root
    pole_of: Ints  # for each dwelling
    price: float = math.inf  # with every preference and penalty, once it has been annealed


@dataclass(frozen=True)
class Homes:
    xy: Floats
    near: Ints  # as `moves.NEAREST` describes it


@dataclass(frozen=True)
class Flows:
    """What the power of a tree that is rooted at its plant adds to a metre of each link on its way."""

    line_m: float  # the price of a metre that carries nothing
    load_m: Floats  # of heavier wire, for each dwelling
    fed_m: Floats  # and for each fixed pole
    drawn: Floats  # each dwelling's share of the energy
    given: Floats  # and the share that each fixed pole sends in
    loss_m: tuple[float, float]  # of losses: times a link's net share of the energy, and times its square


NOBODY = Homes(np.empty((0, 2)), np.empty(0, np.int64))


def anneal(
    surface: Surface,
    sketch: Sketch,
    homes: Homes,
    trials: int,
    random: np.random.Generator,
    fixed: tuple[int, ...] = (),
    flows: Flows | None = None,
) -> Sketch:
    """A tree for the same dwellings that is no dearer. The `fixed` poles stay, and are numbered first if they were."""
    tree = _WorkingTree(surface, sketch, homes, random, fixed, flows)
    tree.cool_whole(_stages(surface, WHOLE_TREE, WHOLE_SHARE * trials / len(sketch.poles)))
    usual = _stages(surface, WINDOW, WINDOW_TRIALS)
    thorough = _stages(surface, WINDOW, 2 * WINDOW_TRIALS)
    most_trials = 2 * trials  # there may be no way round a fault
    while tree.trials < trials:
        tree.cool_windows(thorough, most_trials, at_faults=True)
        tree.cool_windows(usual, trials, at_faults=False)
    for _ in range(REPAIRS):
        tree.cool_windows(thorough, most_trials, at_faults=True)
    return tree.sketch()


def _stages(surface: Surface, schedule: Schedule, trials_a_pole: float) -> Any:
    terms = surface.ground[0]
    unit = terms["pole"] + terms["line_m"] * terms["span_m"]
    stages = np.zeros(schedule.steps + 4, STAGE)
    warm, quench = np.split(stages, [schedule.steps])
    along = np.linspace(0, 1, schedule.steps)
    warm["temperature"] = unit * schedule.melt_at * (schedule.set_at / schedule.melt_at) ** along
    warm["strictness"] = LENIENT * (FIRM / LENIENT) ** along
    warm["trials"] = trials_a_pole * (1 - schedule.quenching) / schedule.steps
    warm["polishing"] = 0.2
    warm["hope"] = math.inf
    quench["temperature"] = unit * schedule.set_at * np.array([0.3, 0.05, 0.005, 0])
    quench["strictness"] = 2 * FIRM, STRICT, STRICT, STRICT
    quench["trials"] = trials_a_pole * schedule.quenching * np.array([0.3, 0.3, 0.3, 0.5])
    quench["polishing"] = 0.45
    quench["hope"] = unit * schedule.hope + 4 * quench["temperature"]
    return stages


class _WorkingTree:
    """The arrays that the compiled loop changes. The dwellings are the first nodes, then the poles, then spares."""

    def __init__(
        self, surface: Surface, sketch: Sketch, homes: Homes, random: np.random.Generator,
        fixed: tuple[int, ...], flows: Flows | None,
    ) -> None:  # fmt: skip
        self.random = random
        self.count = count = len(homes.xy)
        self.homes = KDTree(homes.xy)
        self.terms = np.array([surface.ground[0]])[0]  # a copy, whose strictness can change
        self.nodes = nodes = _nodes(sketch, homes, surface.span_m)
        held = [count + pole for pole in fixed]
        nodes["role"][held] = FIXED
        if flows:
            self._load(flows, held)
        parents = np.concatenate([sketch.pole_of + count, np.where(sketch.parent < 0, -1, sketch.parent + count)])
        self.trial = np.zeros(1, TRIAL)[0]
        self.trial["random"] = random.integers(2**63)
        self.trial["unused"] = self.trial["unused_before"] = len(parents)
        tree = nodes, nodes.copy(), self.trial, np.zeros(len(nodes), WIRE)
        ground = self.terms, *surface.ground[1:]
        self.arrays = tree, ground, nodes.copy(), homes.near, np.full(len(nodes), -1), parents

    def _load(self, flows: Flows, held: list[int]) -> None:
        unit = (flows.load_m.sum() + flows.fed_m.sum() + 1e-9 * flows.line_m) / WHOLE
        self.terms["line_m"] = flows.line_m
        self.terms["heft_m"] = unit
        self.terms["loss_m"], self.terms["square_m"] = flows.loss_m
        self.nodes["load"][: self.count] = flows.load_m / unit + 1
        self.nodes["net"][: self.count] = flows.drawn * WHOLE
        self.nodes["fed"][held] = flows.fed_m / unit
        self.nodes["net"][held] = -flows.given * WHOLE

    @property
    def trials(self) -> int:
        return int(self.trial["turn"])

    def cool_whole(self, stages: Any) -> None:
        first_pole = self.count
        cool(*self.arrays, np.arange(self.count, dtype=np.int64), first_pole, 0.0, 0.0, math.inf, stages)

    def cool_windows(self, stages: Any, until_trials: int, at_faults: bool) -> None:
        """Circles around at most a quarter of the poles, each centred somewhere on its pole's link."""
        poles = self._poles()
        chosen = poles[self._is_at_fault(poles)] if at_faults else poles
        chosen = self.random.permutation(chosen)[: len(poles) // 4 + 1]
        if not len(chosen):
            return
        own = self._xy(chosen)
        above = self._xy(np.where(self.nodes["parent"][chosen] < 0, chosen, self.nodes["parent"][chosen]))
        centres = own + (above - own) * self.random.random((len(chosen), 1))
        sizes = self.random.integers(*WINDOW_POLES, len(chosen)).clip(max=len(poles) - 1)
        nearest_m = KDTree(self._xy(poles)).query(centres, WINDOW_POLES[1])[0]
        radii_m = np.maximum(nearest_m[np.arange(len(chosen)), sizes], np.hypot(*(own - centres).T)) + 0.01
        within = self.homes.query_ball_point(centres, radii_m)
        for pole, (x, y), radius_m, homes in zip(chosen, centres, radii_m, within):
            is_mended = at_faults and not self._is_at_fault(pole)  # by an earlier window
            if self.trials < until_trials and not is_mended:
                cool(*self.arrays, np.array(homes, np.int64), pole, x, y, radius_m, stages)

    def sketch(self) -> Sketch:
        nodes = self.nodes
        poles = self._poles()
        number = np.full(len(nodes) + 1, -1)
        number[poles] = np.arange(len(poles))
        price = float((nodes["base"] + nodes["extra"] + nodes["footing"]).sum())
        return Sketch(self._xy(poles), number[nodes["parent"][poles]], number[nodes["parent"][: self.count]], price)

    def _poles(self) -> Ints:
        return np.flatnonzero((self.nodes["role"] == POLE) | (self.nodes["role"] == FIXED))

    def _xy(self, numbers: Ints) -> Floats:
        return np.column_stack([self.nodes["x"][numbers], self.nodes["y"][numbers]])

    def _is_at_fault(self, poles: Ints) -> Any:
        """Whether each pays a penalty, for its place or for its link."""
        return self.nodes["footing"][poles] + self.nodes["extra"][poles] >= STRICT * self.terms["over_roof"]


def _nodes(sketch: Sketch, homes: Homes, span_m: float) -> Any:
    """The dwellings, the poles, and a list of spare nodes; none is linked yet."""
    length_m = np.hypot(*(sketch.poles - sketch.poles[sketch.parent])[sketch.parent >= 0].T).sum()
    count = len(homes.xy)
    used = len(homes.xy) + len(sketch.poles)
    nodes = np.zeros(used + min(count, len(sketch.poles)) + int(length_m / span_m) + 16, NODE)
    nodes["number"] = np.arange(len(nodes))
    nodes["parent"] = nodes["child"] = nodes["drop"] = -1
    nodes["next"] = np.append(nodes["number"][1:], -1)
    nodes["x"][:used], nodes["y"][:used] = np.vstack([homes.xy, sketch.poles]).T
    nodes["role"][:count] = HOME
    nodes["role"][count:used] = POLE
    return nodes
