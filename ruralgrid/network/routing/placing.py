"""Where a pole may stand: within reach of the far end of each of its wires, which is an intersection of discs.

The cheapest layouts put poles in the tight corners of those intersections, which chance alone would seldom find.
"""

import math
from typing import Any

import numpy as np

from ruralgrid.network.routing.edits import POLE, TUGGED, UNSETTLED, Tree, gap, heft_m, place, touch, uniform
from ruralgrid.network.routing.pricing import distance
from ruralgrid.runtime.subroutines import inner

WIRE = np.dtype([(name, "f8") for name in ("x", "y", "reach_m", "price_m")] + [("number", "i8")])
"""The far end of a drop or a link."""

HAIR_M = 1e-6
"""A pole stands this far inside a disc, so that rounding cannot put it outside."""

TO_THE_MEDIAN = 0.35
"""The share of unsettled poles that also move toward their cheapest place. That move is blind to roofs."""

RIPPLES = 5
"""How many poles deep a pull may spread along the line."""


@inner
def _list_wires(tree: Tree, terms: Any, pole: Any) -> None:
    """A pole's drops, and then its links. One that is within the trial's slack of saving a span must save it."""
    nodes, _, trial, wires = tree
    below = pole.drop
    for index in range(pole.drops + pole.degree):
        if index == pole.drops:
            below = pole.child
        other = nodes[below if below >= 0 else pole.parent]
        wire = wires[index]
        wire.x = other.x
        wire.y = other.y
        wire.number = other.number
        if index < pole.drops:
            wire.reach_m = terms.drop_m
            wire.price_m = terms.drop_price_m
        else:
            wire.reach_m = max(math.ceil((gap(pole, other) - trial.slack_m) / terms.span_m), 1) * terms.span_m
            wire.price_m = terms.line_m + heft_m(terms, other if below >= 0 else pole)
        below = other.next


@inner
def _excess(wire: Any, x: float, y: float) -> float:
    """Positive where a place is out of a wire's reach."""
    return (x - wire.x) * (x - wire.x) + (y - wire.y) * (y - wire.y) - wire.reach_m * wire.reach_m


@inner
def _tightest(wires: Any, first: int, last: int, x: float, y: float) -> int:
    """The wire whose reach a place is farthest beyond, or -1."""
    tightest = -1
    most = 0.0
    for index in range(first, last):
        excess = _excess(wires[index], x, y)
        tightest = index if excess > most else tightest
        most = max(most, excess)
    return tightest


@inner
def _pulled(wire: Any, x: float, y: float) -> tuple[float, float]:
    share = min((wire.reach_m - HAIR_M) / distance(x, y, wire.x, wire.y), 1.0)
    return wire.x + (x - wire.x) * share, wire.y + (y - wire.y) * share


@inner
def _corner(a: Any, b: Any, x: float, y: float) -> tuple[float, float]:
    """Where the edges of two discs meet, on the side of a place. NaN if they do not."""
    dx = b.x - a.x
    dy = b.y - a.y
    square = dx * dx + dy * dy
    own = (a.reach_m - HAIR_M) * (a.reach_m - HAIR_M) / square
    along = (1 + own - (b.reach_m - HAIR_M) * (b.reach_m - HAIR_M) / square) / 2
    if not own >= along * along:
        return math.nan, math.nan
    aside = math.copysign(math.sqrt(own - along * along), dx * (y - a.y) - dy * (x - a.x))
    return a.x + along * dx - aside * dy, a.y + along * dy + aside * dx


@inner
def _within_reach(wires: Any, count: int, aim_x: float, aim_y: float) -> tuple[float, float]:
    """The place nearest to an aim that the first `count` wires all reach, or NaN. At most two are taut there."""
    x = aim_x
    y = aim_y
    taut = -1
    for _ in range(5):
        tightest = _tightest(wires, 0, count, x, y)
        if tightest < 0:
            return x, y
        x, y = _pulled(wires[tightest], aim_x, aim_y)
        if taut >= 0 and _excess(wires[taut], x, y) > 0:
            x, y = _corner(wires[tightest], wires[taut], aim_x, aim_y)
        taut = tightest
    return math.nan, math.nan


@inner
def _toward_median(wires: Any, count: int, x: float, y: float) -> tuple[float, float]:
    """One of Weiszfeld's steps toward the place where the wires cost least."""
    sum_x = 0.0
    sum_y = 0.0
    total = 1e-9
    for index in range(count):
        wire = wires[index]
        weight = wire.price_m / (distance(x, y, wire.x, wire.y) + 1)
        sum_x = sum_x + weight * (wire.x - x)
        sum_y = sum_y + weight * (wire.y - y)
        total = total + weight
    return x + sum_x / total, y + sum_y / total


@inner
def settle(tree: Tree, terms: Any, number: int, step_m: float, to_the_median: bool) -> bool:
    """Move a pole by a random step, and then within reach of its wires. False if no place reaches all its drops.

    Where its links cannot reach too, or at times after a step, it tugs at the poles that are left too far away.
    """
    nodes, _, trial, wires = tree
    pole = nodes[number]
    if pole.role != POLE or not pole.warm:
        return True
    _list_wires(tree, terms, pole)
    drops: Any = np.int64(pole.drops)
    count = drops + pole.degree
    aim_x = pole.x + step_m * (uniform(trial) - 0.5)
    aim_y = pole.y + step_m * (uniform(trial) - 0.5)
    if to_the_median:
        aim_x, aim_y = _toward_median(wires, count, aim_x, aim_y)
    x, y = _within_reach(wires, drops if step_m and uniform(trial) < 0.2 else count, aim_x, aim_y)
    if math.isnan(x):
        link = _tightest(wires, drops, count, pole.x, pole.y)
        if link >= 0:
            aim_x, aim_y = _pulled(wires[link], pole.x, pole.y)
        x, y = _within_reach(wires, drops, aim_x, aim_y)
        if math.isnan(x):
            return False
    for index in range(drops, count):
        if _excess(wires[index], x, y) > 0:
            touch(tree, wires[index].number).restless |= TUGGED
    if x != pole.x or y != pole.y:
        place(tree, number, x, y)
    return True


@inner
def settle_all(tree: Tree, terms: Any) -> bool:
    """Place each pole that the trial has unsettled, and those that they tug at in turn."""
    nodes, log, trial, _ = tree
    for _ in range(RIPPLES):
        calm = True
        for entry in range(trial.logged):
            node = nodes[log[entry].number]
            if node.restless:
                to_the_median = node.restless & UNSETTLED > 0 and uniform(trial) < TO_THE_MEDIAN
                node.restless = 0
                calm = False
                if not settle(tree, terms, node.number, 0.0, to_the_median):
                    return False
        if calm:
            break
    return True
