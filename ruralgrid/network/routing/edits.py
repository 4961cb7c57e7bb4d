"""Compiled edits to a tree of poles and dwellings, which are priced together and then kept or undone.

`tree` is the nodes, a log of them as they were before this trial, the trial's own state, and room for a pole's wires.
Dwellings are the first nodes. Each node hangs from its `parent`, in a list of poles (`child`) or of dwellings (`drop`).
Where the root is a plant, each node sums the `Flows` beyond it, in whole numbers so that nothing drifts.
"""

import math
from typing import Any

import numpy as np

from ruralgrid.network.routing.pricing import (
    MASK,
    SHARP,
    STRAIGHT,
    Ground,
    crossings,
    distance,
    link_base,
    link_extra,
    standing,
)
from ruralgrid.runtime.subroutines import inner

Tree = tuple[Any, Any, Any, Any]

UNUSED, POLE, FIXED, HOME = range(4)
RELINKED, MOVED = 1, 2  # what a trial did to a node
UNSETTLED, TUGGED = 1, 2  # why a pole is restless: its wires have changed, or a neighbour has moved away

WHOLE = 2**28

NODE = np.dtype(
    [(name, "f8") for name in ("x", "y", "base", "extra", "footing")]
    + [(name, "i8") for name in ("parent", "child", "drop", "next", "number")]
    + [(name, "i4") for name in ("load", "fed", "net")]
    + [(name, "i2") for name in ("drops", "degree")]
    + [(name, "i1") for name in ("role", "change", "restless")]
    + [(name, "?") for name in ("logged", "noted", "warm")],  # in the log; in the journal; free to move or go
    align=True,
)
TRIAL = np.dtype(
    [("random", "u8"), ("slack_m", "f8")]
    + [(name, "i8") for name in ("turn", "due", "culprit", "logged", "noted", "unused", "unused_before")]
)


@inner
def uniform(trial: Any) -> float:
    """Knuth's MMIX generator: the same numbers on every machine and thread."""
    trial.random = trial.random * np.uint64(6364136223846793005) + np.uint64(1442695040888963407)
    return np.int64(trial.random >> np.uint64(11)) / 2.0**53  # type: ignore[return-value]


@inner
def gap(a: Any, b: Any) -> float:
    return distance(a.x, a.y, b.x, b.y)


@inner
def touch(tree: Tree, number: int) -> Any:
    """A node, ready to be changed."""
    nodes, log, trial, _ = tree
    node = nodes[number]
    if not node.logged:
        log[trial.logged] = node
        trial.logged += 1
        node.logged = True
    return node


@inner
def neighbour(nodes: Any, pole: Any, index: int) -> int:
    """One of a pole's `degree` neighbours."""
    if pole.parent >= 0 and index == pole.degree - 1:
        return pole.parent
    other = pole.child
    for _ in range(index):
        other = nodes[other].next
    return other


@inner
def heft_m(terms: Any, node: Any) -> float:
    """What heavier conductors and losses add to a metre of a pole's link. A feed's wire serves the load too."""
    net = abs(node.net) / WHOLE
    return terms.heft_m * max(node.load, node.fed) + net * (terms.loss_m + net * terms.square_m)


@inner
def _reroute(tree: Tree, node: Any, old: int, new: int) -> None:
    """Take what a node carries off one path and put it on another, until they meet. Loads rise toward the root."""
    nodes = tree[0]
    while old != new and (node.load or node.fed or node.net):
        leaving = new < 0 or (old >= 0 and nodes[old].load - node.load <= nodes[new].load)
        above = touch(tree, old if leaving else new)
        sign = -1 if leaving else 1
        above.load += sign * node.load
        above.fed += sign * node.fed
        above.net += sign * node.net
        old, new = (above.parent, new) if leaving else (old, above.parent)


@inner
def _unlink(tree: Tree, number: int) -> None:
    nodes = tree[0]
    node = touch(tree, number)
    node.change |= RELINKED
    if node.parent < 0:
        return
    above = touch(tree, node.parent)
    if node.role == HOME:
        before = above.drop
        above.drops -= 1
        above.drop = node.next if before == number else before
    else:
        before = above.child
        above.degree -= 1
        node.degree -= 1
        above.child = node.next if before == number else before
    if before != number:
        while nodes[before].next != number:
            before = nodes[before].next
        touch(tree, before).next = node.next
    node.parent = -1


@inner
def attach(tree: Tree, number: int, parent: int) -> None:
    """Hang a node from another, or with -1 from none."""
    node = tree[0][number]
    _reroute(tree, node, node.parent, parent)
    _unlink(tree, number)
    if parent < 0:
        return
    above = touch(tree, parent)
    node.parent = parent
    if node.role == HOME:
        node.next = above.drop
        above.drop = number
        above.drops += 1
    else:
        node.next = above.child
        above.child = number
        above.degree += 1
        node.degree += 1


@inner
def place(tree: Tree, number: int, x: float, y: float) -> None:
    pole = touch(tree, number)
    pole.x = x
    pole.y = y
    pole.change = RELINKED | MOVED
    if pole.parent >= 0:
        touch(tree, pole.parent)
    for below in (pole.child, pole.drop):
        while below >= 0:
            node = touch(tree, below)
            node.change |= RELINKED
            below = node.next


@inner
def insert(tree: Tree, a: int, b: int, share: float) -> int:
    """A new pole on the link between two neighbours, some share of the way from the first."""
    nodes, _, trial, _ = tree
    number = trial.unused
    pole = touch(tree, number)
    trial.unused = pole.next
    pole.role = POLE
    pole.change = RELINKED | MOVED
    pole.warm = True
    pole.x, pole.y = nodes[a].x + share * (nodes[b].x - nodes[a].x), nodes[a].y + share * (nodes[b].y - nodes[a].y)
    below = a if nodes[a].parent == b else b
    attach(tree, number, a + b - below)
    attach(tree, below, number)
    return number


@inner
def merge(tree: Tree, number: int, heir: int) -> None:
    """Take a pole away, leaving its links and drops to a neighbour."""
    pole = touch(tree, number)
    trial = tree[2]
    if pole.parent != heir:
        attach(tree, heir, pole.parent)
    while max(pole.child, pole.drop) >= 0:
        attach(tree, max(pole.child, pole.drop), heir)
    _unlink(tree, number)
    pole.role, pole.next, trial.unused = UNUSED, trial.unused, number


@inner
def _stays(nodes: Any, pole: Any) -> int:
    if pole.degree != 2:
        return pole.degree if pole.degree < 2 else pole.degree - 2
    a = nodes[pole.child]
    b = nodes[pole.parent if pole.parent >= 0 else a.next]
    turn = ((pole.x - a.x) * (b.x - pole.x) + (pole.y - a.y) * (b.y - pole.y)) / (gap(a, pole) * gap(pole, b))
    return (turn < STRAIGHT) + (turn < SHARP)


@inner
def rise_of(tree: Tree, ground: Ground, limit: float) -> float:
    """What the trial adds to the price. The ground is slow to read, so it is read only while the trial can pass.

    If it is a penalty that fails the trial, the pole that pays it is noted as the `culprit`.
    """
    nodes, log, trial, _ = tree
    terms = ground[0]
    rise = 0.0
    trial.culprit = -1
    for entry in range(trial.logged):
        old = log[entry]
        node = nodes[old.number]
        length = gap(node, nodes[node.parent]) if node.parent >= 0 else 0.0
        if (length > terms.drop_m and node.role == HOME) or node.drops > terms.drops:
            return math.inf
        if node.role == FIXED and (node.degree > 1 or node.drops):  # a gantry has one span and no drop
            return math.inf
        if node.role != old.role and not node.warm:
            return math.inf
        if node.role == HOME:
            node.base = length * terms.drop_price_m
        elif node.role == UNUSED:
            node.base = node.footing = 0.0
        else:
            node.base = terms.pole + link_base(terms, length) + length * heft_m(terms, node)
            if terms.stay:
                node.base += terms.stay * _stays(nodes, node)
        node.extra = 0.0 if node.change else node.extra
        node.footing = 0.0 if node.change & MOVED else node.footing
        rise += node.base + node.extra + node.footing - old.base - old.extra - old.footing
    for entry in range(trial.logged if rise <= limit else 0):
        node = nodes[log[entry].number]
        if node.change & MOVED and node.role == POLE:
            node.footing = standing(ground, node.x, node.y)
            rise += node.footing
        if rise <= limit and node.change and node.parent >= 0:
            above = nodes[node.parent]
            if node.role != HOME:
                node.extra = link_extra(ground, node.x, node.y, above.x, above.y)
                rise += node.extra
            elif terms.fenced and crossings(ground, above.x, above.y, node.x, node.y) & MASK > 1:
                return math.inf  # a drop may enter a no-go area to reach a dwelling there, but not cross one
        if rise > limit:
            trial.culprit = node.number if node.footing + node.extra >= terms.over_roof * terms.strictness else -1
            break
    return rise


@inner
def conclude(tree: Tree, journal: Any, kept: bool) -> None:
    """Keep a trial that has been priced, or undo it. The journal can still undo one that is kept."""
    nodes, log, trial, _ = tree
    for entry in range(trial.logged):
        number = log[entry].number
        if not kept:
            nodes[number] = log[entry]
            continue
        node = nodes[number]
        node.logged = False
        node.change = node.restless = 0
        if not node.noted:
            node.noted = True
            journal[trial.noted] = log[entry]
            trial.noted += 1
    trial.unused = trial.unused_before = trial.unused if kept else trial.unused_before
    trial.logged = 0
