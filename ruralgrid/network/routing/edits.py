"""Compiled edits to a tree of poles and dwellings, which are priced together and then kept or undone.

`tree` is always a triple: the nodes, a log of them as they were before this trial, and the trial's own state.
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

Tree = tuple[Any, Any, Any]

UNUSED, POLE, FIXED, HOME = range(4)
RELINKED, MOVED, UNSETTLED = 1, 2, 4  # what a trial did to a node; an unsettled pole has yet to find its place

WHOLE = 2**28

NODE = np.dtype(
    [(name, "f8") for name in ("x", "y", "base", "extra", "footing")]
    + [(name, "i8") for name in ("parent", "child", "drop", "next", "drops", "number")]
    + [(name, "i4") for name in ("load", "fed", "net")]
    + [(name, "i2") for name in ("role", "logged", "change", "degree")]
    + [("cold", "?")],  # such a pole stays where it is
    align=True,
)
TRIAL = np.dtype([("random", "u8"), ("logged", "i8"), ("unused", "i8"), ("unused_before", "i8")])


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
    nodes, log, trial = tree
    node = nodes[number]
    if not node.logged:
        log[trial.logged] = node
        trial.logged += 1
        node.logged = 1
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
    nodes, _, trial = tree
    number = trial.unused
    pole = touch(tree, number)
    trial.unused = pole.next
    pole.role = POLE
    pole.change = RELINKED | MOVED
    pole.cold = False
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
def _rise(tree: Tree, ground: Ground, limit: float) -> float:
    """What the trial adds to the price. The ground is slow to read, so it is read only while the trial can pass."""
    (nodes, log, trial), terms, rise = tree, ground[0], 0.0
    for entry in range(trial.logged):
        old = log[entry]
        node = nodes[old.number]
        length = gap(node, nodes[node.parent]) if node.parent >= 0 else 0.0
        if (length > terms.drop_m and node.role == HOME) or node.drops > terms.drops:
            return math.inf
        if node.role == FIXED and (node.degree > 1 or node.drops):  # a gantry has one span and no drop
            return math.inf
        if node.cold and (node.role != old.role or node.x != old.x):
            return math.inf
        if node.role == HOME:
            node.base = length * terms.drop_price_m
        elif node.role == UNUSED:
            node.base = node.footing = 0.0
        else:
            node.base = terms.pole + link_base(terms, length) + terms.stay * _stays(nodes, node)
            node.base += length * heft_m(terms, node)
        node.extra = 0.0 if node.change else node.extra
        node.footing = 0.0 if node.change & MOVED else node.footing
        rise += node.base + node.extra + node.footing - old.base - old.extra - old.footing
    for entry in range(trial.logged):
        node = nodes[log[entry].number]
        if rise <= limit and node.change & MOVED and node.role == POLE:
            node.footing = standing(ground, node.x, node.y)
            rise += node.footing
        if rise <= limit and node.change and node.parent >= 0:
            above = nodes[node.parent]
            if node.role != HOME:
                node.extra = link_extra(ground, node.x, node.y, above.x, above.y)
                rise += node.extra
            elif terms.fenced and crossings(ground, above.x, above.y, node.x, node.y) & MASK > 1:
                return math.inf  # a drop may enter a no-go area to reach a dwelling there, but not cross one
    return rise


@inner
def decide(tree: Tree, ground: Ground, limit: float) -> None:
    """Keep the trial if it adds no more than `limit` to the price, and else undo it."""
    nodes, log, trial = tree
    kept = limit > -math.inf and _rise(tree, ground, limit) <= limit
    for entry in range(trial.logged):
        number = log[entry].number
        if kept:
            nodes[number].logged = nodes[number].change = 0
        else:
            nodes[number] = log[entry]
    trial.unused = trial.unused_before = trial.unused if kept else trial.unused_before
    trial.logged = 0
