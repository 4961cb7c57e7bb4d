"""Simulated annealing of a tree: its poles move, merge and split, drops change poles, and links are exchanged."""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from scipy.spatial import KDTree

from ruralgrid.network.routing.edits import (
    FIXED,
    HOME,
    MOVED,
    NODE,
    POLE,
    RELINKED,
    TRIAL,
    UNSETTLED,
    UNUSED,
    WHOLE,
    Tree,
    attach,
    decide,
    touch,
    uniform,
)
from ruralgrid.network.routing.moves import any_neighbour, propose, settle
from ruralgrid.network.routing.pricing import SOURCES, Ground
from ruralgrid.network.routing.surface import Surface
from ruralgrid.runtime.arrays import Flags, Floats, Ints
from ruralgrid.runtime.compiled import kernel
from ruralgrid.runtime.subroutines import bare

STAGES = np.linspace(0, 1, 40)

TEMPERATURES = 0.22 * (0.016 / 0.22) ** STAGES * np.minimum(12 * (1 - STAGES), 1)
"""As shares of the price of a pole and its span."""

STRICTNESS = np.exp(np.interp(STAGES, [0, 0.33, 0.66, 0.9], np.log([0.02, 0.22, 0.35, 10])))
"""Roofs and clearances weigh next to nothing while the tree melts, and a few times the temperature while it sets."""

REPAIRS, REPAIR_SPANS = 6, 1.2
"""How often at most, and within how many spans, the poles around a fault are annealed again."""


@dataclass(frozen=True)
class Sketch:
    """A tree of links, without the poles that stand evenly along them."""

    poles: Floats
    parent: Ints  # of each pole; -1 for the root
    pole_of: Ints  # for each dwelling
    price: float = math.inf  # with every preference and penalty, once it has been annealed
    faults: Floats = field(default_factory=lambda: np.empty((0, 2)))  # where it pays a penalty


@dataclass(frozen=True)
class Homes:
    xy: Floats
    near: Ints  # a row for each: the nearest few
    pairs: Ints  # natural neighbours, however far apart


@dataclass(frozen=True)
class Flows:
    """What the power of a tree that is rooted at its plant adds to a metre of each link on its way."""

    line_m: float  # the price of a metre that carries nothing
    load_m: Floats  # of heavier wire, for each dwelling
    fed_m: Floats  # and for each fixed pole
    drawn: Floats  # each dwelling's share of the energy
    given: Floats  # and the share that each fixed pole sends in
    loss_m: tuple[float, float]  # of losses: times a link's net share of the energy, and times its square


NOBODY = Homes(np.empty((0, 2)), np.empty((0, 1), np.int64), np.empty((0, 2), np.int64))


def anneal(
    surface: Surface,
    sketch: Sketch,
    homes: Homes,
    trials: int,
    random: np.random.Generator,
    fixed: tuple[int, ...] = (),
    flows: Flows | None = None,
) -> Sketch:
    """A cheaper tree for the same dwellings. The `fixed` poles stay, and are numbered first if they were.

    Where it ends over a roof or too near one, the poles around are melted and cooled again, a few times.
    """
    best = _cooled(surface, sketch, homes, trials, random, fixed, flows, np.empty((0, 2)))
    spent = 0.0
    for _ in range(REPAIRS):
        if not len(best.faults) or spent > 1:  # where no way round exists, the time is at most about doubled
            break
        spent += 1 - _far_from(best.faults, best.poles, surface).mean()
        again = _cooled(surface, best, homes, trials, random, fixed, flows, best.faults)
        best = min(best, again, key=lambda one: one.price)
    return best


def _cooled(
    surface: Surface, sketch: Sketch, homes: Homes, trials: int, random: np.random.Generator,
    fixed: tuple[int, ...], flows: Flows | None, around: Floats,
) -> Sketch:  # fmt: skip
    """One cooling: of the whole tree, or only `around` some places, with their share of the trials."""
    usual = surface.ground[0]
    terms = np.array([usual])[0]  # a copy, whose strictness can change
    count = len(homes.xy)
    nodes = _nodes(sketch, homes, surface.span_m)
    held = [count + pole for pole in fixed]
    nodes["role"][held] = FIXED
    if flows:
        unit = (flows.load_m.sum() + flows.fed_m.sum() + 1e-9 * flows.line_m) / WHOLE
        terms["line_m"], terms["heft_m"], (terms["loss_m"], terms["square_m"]) = flows.line_m, unit, flows.loss_m
        nodes["load"][:count], nodes["fed"][held] = flows.load_m / unit + 1, flows.fed_m / unit
        nodes["net"][:count], nodes["net"][held] = flows.drawn * WHOLE, -flows.given * WHOLE
    used = nodes[: count + len(sketch.poles)]
    pairs = homes.pairs
    if len(around):
        used["cold"] = _far_from(around, np.column_stack([used["x"], used["y"]]), surface)
        pairs = pairs[~used["cold"][pairs].all(axis=1)]
        trials = int(trials * (1 - used["cold"].mean()))
    warm = np.flatnonzero(nodes["cold"][:count] == 0)
    parents = np.concatenate([sketch.pole_of + count, np.where(sketch.parent < 0, -1, sketch.parent + count)])
    trial = np.array([(random.integers(2**63), 0, len(parents), len(parents))], TRIAL)[0]
    tree = (nodes, nodes.copy(), trial)
    ground = (terms, *surface.ground[1:])
    marks = np.full(len(nodes), -1)
    for stage, temperature in enumerate(TEMPERATURES * (usual["pole"] + usual["line_m"] * usual["span_m"])):
        terms["strictness"] = STRICTNESS[stage]
        _run(tree, ground, parents, homes.near, warm, pairs, marks, stage, trials // len(STAGES), temperature)
    standing = (nodes["role"] == POLE) | (nodes["role"] == FIXED)
    number = np.append(np.cumsum(standing) - 1, -1)
    poles = nodes[standing]
    price = float((nodes["base"] + nodes["extra"] + nodes["footing"]).sum())
    xy = np.column_stack([poles["x"], poles["y"]])
    parent = number[poles["parent"]]
    penalty = terms["over_roof"] * terms["strictness"]
    faults = np.vstack([xy[poles["footing"] >= penalty], ((xy + xy[parent]) / 2)[poles["extra"] >= penalty]])
    return Sketch(xy, parent, number[nodes["parent"][:count]], price, faults)


def _far_from(faults: Floats, xy: Floats, surface: Surface) -> Flags:
    return KDTree(faults).query(xy)[0] > REPAIR_SPANS * surface.span_m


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


@kernel(_nrt=False)
def _run(
    tree: Tree, ground: Ground, parents: Ints, near: Ints, warm: Ints, pairs: Ints, marks: Ints,
    stage: int, trials: int, temperature: float, sources: int = SOURCES,
) -> None:  # fmt: skip
    size = len(tree[0])
    tree = bare(tree)
    ground = bare(ground)
    nodes, log, trial = tree
    terms = ground[0]
    for number in range(0 if stage else len(parents)):
        attach(tree, number, parents[number])
    for number in range(size):  # prices change with the strictness
        touch(tree, number).change = RELINKED | MOVED
    decide(tree, ground, math.inf)
    due = len(near)
    for turn in range(stage * trials, (stage + 1) * trials):
        faulty = nodes[due].extra + nodes[due].footing > terms.over_roof * terms.strictness > 10 * temperature
        if not faulty or turn % 32 == 0:  # a pole at fault, and its neighbours, get more turns
            due = due + 1 if due + 1 < size else len(near)
        skipped = 0
        while nodes[due].role == UNUSED or (nodes[due].cold and skipped < size):
            due = due + 1 if due + 1 < size else len(near)
            skipped = skipped + 1
        pole = any_neighbour(tree, due) if faulty and turn % 2 else due
        limit = -temperature * math.log(1 - uniform(trial))
        if trial.unused >= 0 and propose(tree, terms, near, warm, pairs, marks, turn, pole, limit):
            for entry in range(trial.logged):
                if nodes[log[entry].number].change & UNSETTLED:
                    settle(tree, terms, log[entry].number, 0.0)
        else:
            limit = -math.inf
        decide(tree, ground, limit)
