"""The compiled loop of annealing: the poles within a window are melted and cooled, and kept so if that is cheaper.

The `journal` holds each node that the cooling has touched, as it was before.
"""

import math
from typing import Any

import numpy as np

from ruralgrid.network.routing.edits import (
    FIXED,
    MOVED,
    POLE,
    RELINKED,
    UNUSED,
    Tree,
    attach,
    conclude,
    neighbour,
    rise_of,
    touch,
    uniform,
)
from ruralgrid.network.routing.moves import any_neighbour, propose
from ruralgrid.network.routing.placing import settle, settle_all
from ruralgrid.network.routing.pricing import Ground, checksum, distance
from ruralgrid.runtime.arrays import Ints
from ruralgrid.runtime.compiled import kernel
from ruralgrid.runtime.subroutines import bare, inner

SOURCES = checksum("pricing.py", "edits.py", "placing.py", "moves.py")

STAGE = np.dtype([(name, "f8") for name in ("temperature", "strictness", "trials", "polishing", "hope")])
"""`trials` are for each warm pole, and `polishing` is the share of them that only move it.

A cooling is given up after a stage that leaves each warm pole dearer than before by more than `hope`.
"""

DODGES = 3


@inner
def _reprice(tree: Tree, ground: Ground, journal: Any, strictness: float) -> None:
    ground[0].strictness = strictness
    for entry in range(tree[2].noted):
        touch(tree, journal[entry].number).change = RELINKED | MOVED
    conclude(tree, journal, rise_of(tree, ground, math.inf) <= math.inf)


@inner
def _warm(tree: Tree, x: float, y: float, radius_m: float) -> int:
    """Warm the touched poles that are within a circle, and their neighbours within it. Returns how many."""
    nodes, log, trial, _ = tree
    entry = 0
    count = 0
    while entry < trial.logged:
        node = nodes[log[entry].number]
        entry += 1
        if (node.role == POLE or node.role == FIXED) and distance(x, y, node.x, node.y) <= radius_m:
            node.warm = True
            count += 1
            for index in range(node.degree):
                touch(tree, neighbour(nodes, node, index))
    return count


@inner
def _next_pole(tree: Tree, terms: Any, journal: Any, temperature: float) -> int:
    """The warm poles take turns, but one that is at fault, and its neighbours, get more. -1 if none is left."""
    nodes, _, trial, _ = tree
    node = nodes[journal[trial.due].number]
    faulty = node.extra + node.footing > terms.over_roof * terms.strictness > 10 * temperature
    if faulty and trial.turn % 32:
        return any_neighbour(tree, node.number) if trial.turn % 2 else node.number
    for _ in range(trial.noted):
        trial.due = trial.due + 1 if trial.due + 1 < trial.noted else 0
        node = nodes[journal[trial.due].number]
        if node.warm and node.role != UNUSED:
            return node.number
    return -1


@inner
def _passes(tree: Tree, ground: Ground, limit: float) -> bool:
    """Whether a change adds no more than `limit`. If only a roof spoils it, a pole may step aside a few times."""
    nodes, _, trial, _ = tree
    terms = ground[0]
    for dodges_left in range(DODGES, -1, -1):
        if not settle_all(tree, terms):
            break
        if rise_of(tree, ground, limit) <= limit:
            return True
        if trial.culprit < 0 or not dodges_left:
            break
        culprit = nodes[trial.culprit]
        at_the_other_end = culprit.extra > culprit.footing and uniform(trial) < 0.5
        pole = culprit.parent if at_the_other_end else culprit.number
        if not settle(tree, terms, pole, terms.span_m / 3, False):
            break
    return False


@inner
def _rise_so_far(tree: Tree, journal: Any) -> float:
    rise = 0.0
    for entry in range(tree[2].noted):
        old = journal[entry]
        node = tree[0][old.number]
        rise += node.base + node.extra + node.footing - old.base - old.extra - old.footing
    return rise


@inner
def _close(tree: Tree, journal: Any, undo: bool) -> None:
    nodes, _, trial, _ = tree
    for entry in range(trial.noted):
        number = journal[entry].number
        if undo:
            nodes[number] = journal[entry]
        nodes[number].warm = nodes[number].noted = False
    trial.noted = trial.due = 0


@kernel(_nrt=False)
def cool(
    tree: Tree, ground: Ground, journal: Any, near: Ints, marks: Ints, parents: Ints,
    homes: Ints, pole: int, x: float, y: float, radius_m: float, stages: Any, sources: int = SOURCES,
) -> None:  # fmt: skip
    """The window is a circle, which holds `homes` and `pole`. The first call hangs the nodes from their `parents`."""
    tree = bare(tree)
    ground = bare(ground)
    journal, near, marks = bare((journal, near, marks))
    nodes, _, trial, _ = tree
    terms = ground[0]
    for number in range(0 if trial.turn else len(parents)):
        attach(tree, number, parents[number])
        nodes[number].change |= MOVED
    _reprice(tree, ground, journal, stages[-1].strictness)
    _close(tree, journal, False)
    trial.turn += 1

    unused = trial.unused
    touch(tree, pole)
    for index in range(len(homes)):
        touch(tree, nodes[homes[index]].parent)
    count = _warm(tree, x, y, radius_m)
    conclude(tree, journal, True)
    rise = 0.0
    for step in range(len(stages)):
        stage = stages[step]
        _reprice(tree, ground, journal, stage.strictness)
        for _ in range(int(stage.trials * count + 0.5)):
            trial.turn += 1
            due = _next_pole(tree, terms, journal, stage.temperature)
            if due < 0 or trial.unused < 0:
                break
            home = homes[trial.turn % len(homes)] if len(homes) else -1
            limit = -stage.temperature * math.log(1 - uniform(trial))
            sound = propose(tree, terms, near, marks, due, home, limit, stage.polishing)
            conclude(tree, journal, sound and _passes(tree, ground, limit))
        rise = _rise_so_far(tree, journal)
        if rise > stage.hope * count:
            break
    _close(tree, journal, rise > 0)
    if rise > 0:
        trial.unused = trial.unused_before = unused
