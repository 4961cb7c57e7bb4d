"""The compiled changes that annealing tries on a tree. One that returns False has failed, and must be undone."""

import math
from typing import Any

from ruralgrid.network.routing.edits import (
    FIXED,
    POLE,
    UNSETTLED,
    Tree,
    attach,
    gap,
    heft_m,
    insert,
    merge,
    neighbour,
    place,
    touch,
    uniform,
)
from ruralgrid.network.routing.pricing import distance, link_base
from ruralgrid.runtime.arrays import Ints
from ruralgrid.runtime.subroutines import inner

SHIFT, SPLIT, REMOVE, JUMP, CHANGE_POLE = 0.3, 0.38, 0.5, 0.58, 0.83
"""Running shares of the trials. The rest exchange links."""

LONGEST_LOOP = 120
"""Links are exchanged only within loops of at most about this many, which keeps the time linear."""


@inner
def any_neighbour(tree: Tree, pole: int) -> int:
    node = tree[0][pole]
    return neighbour(tree[0], node, int(uniform(tree[2]) * node.degree)) if node.degree else pole


@inner
def settle(tree: Tree, terms: Any, number: int, step_m: float) -> None:
    """Move a pole by a random step, or with none toward its best place; then pull it within reach of its wires."""
    nodes, _, trial = tree
    pole = nodes[number]
    if pole.role != POLE or pole.cold:
        return
    x, y = pole.x + step_m * (uniform(trial) - 0.5), pole.y + step_m * (uniform(trial) - 0.5)
    roaming = not step_m and uniform(trial) < 0.7
    for _ in range(2 if roaming else 0):  # Weiszfeld's steps toward the weighted median
        sum_x = 1e-9 * x
        sum_y = 1e-9 * y
        total = 1e-9
        home = pole.drop
        for index in range(pole.degree + pole.drops):
            if index < pole.degree:
                other = nodes[neighbour(nodes, pole, index)]
                price = terms.line_m + heft_m(terms, pole if other.number == pole.parent else other)
            else:
                other = nodes[home]
                price = terms.drop_price_m
                home = other.next
            weight = price / (distance(x, y, other.x, other.y) + 1)
            sum_x = sum_x + weight * other.x
            sum_y = sum_y + weight * other.y
            total = total + weight
        x, y = sum_x / total, sum_y / total
    slack_m = 0.4 * terms.span_m * uniform(trial)  # a link this little over a whole number of spans is pulled in
    for _ in range(6):
        pulled = False
        home = pole.drop
        for index in range(pole.degree + pole.drops):
            other = nodes[neighbour(nodes, pole, index) if index < pole.degree else home]
            length = distance(x, y, other.x, other.y)
            if index < pole.degree:
                limit = max(math.ceil((length - slack_m) / terms.span_m), 1) * terms.span_m
            else:
                limit = terms.drop_m
                home = other.next
            if length > limit:
                share = (limit - 0.3 * min(length - limit, 1.0) - 1e-6) / length  # overshooting ends the zigzag
                x = other.x + (x - other.x) * share
                y = other.y + (y - other.y) * share
                pulled = True
        if not pulled:
            break
    if step_m or x != pole.x or y != pole.y:
        place(tree, number, x, y)


@inner
def _tidy(tree: Tree, number: int) -> int:
    """Take away a pole left with no work, and any that led only to it. Returns a pole that remains."""
    pole = tree[0][number]
    while pole.role == POLE and not pole.cold and not pole.drops and 0 < pole.degree < 3:
        heir = any_neighbour(tree, number)
        was_end = pole.degree == 1
        merge(tree, number, heir)
        number = heir
        pole = tree[0][heir]
        if not was_end:
            break
    return number


@inner
def _rehome(tree: Tree, terms: Any, near: Ints, home: int, shunned: int) -> bool:
    """Hang a dwelling from another pole. If that is full, one of its dwellings moves on in turn."""
    nodes, _, trial = tree
    for _ in range(4):
        node = nodes[home]
        best = shunned
        least = 2 * terms.drop_m
        for index in range(near.shape[1] + nodes[node.parent].degree):
            if index < near.shape[1]:
                other = nodes[near[home, index]].parent
            else:
                other = neighbour(nodes, nodes[node.parent], index - near.shape[1])
            score = gap(node, nodes[other])
            if score < least and other != node.parent and other != shunned:
                score += terms.drop_m * 0.5 * (uniform(trial) + (nodes[other].drops >= terms.drops))
                if score < least:
                    best = other
                    least = score
        if best == shunned:
            return False
        pole = nodes[best]
        leaving = nodes[best].drop
        for _ in range(int(uniform(trial) * pole.drops)):
            leaving = nodes[leaving].next
        attach(tree, home, best)
        if gap(node, pole) > terms.drop_m:
            _unsettle(tree, best)
        if pole.drops <= terms.drops:
            return True
        home = leaving
    return False


@inner
def _tap(tree: Tree, terms: Any, pole: int, toward: Any) -> int:
    """A new pole on one of a pole's links, near to a node."""
    other = any_neighbour(tree, pole)
    a, b = tree[0][pole], tree[0][other]
    length = gap(a, b)
    if length < 1:
        return pole
    share = ((toward.x - a.x) * (b.x - a.x) + (toward.y - a.y) * (b.y - a.y)) / length**2
    spans = math.ceil(length / terms.span_m)
    if spans > 1:  # where a pole stands already
        return insert(tree, pole, other, min(max(int(share * spans + 0.5), 1), spans - 1) / spans)
    return insert(tree, pole, other, min(max(share, 0.2), 0.8))


@inner
def _exchange(tree: Tree, terms: Any, marks: Ints, mark: int, a: int, b: int, limit: float) -> bool:
    """Link two poles, and cut a dear link of the loop that this makes."""
    nodes, _, trial = tree
    if a == b or nodes[a].parent == b or nodes[b].parent == a:
        return False
    one = a
    two = b
    top = -1
    marks[a] = marks[b] = mark
    for _ in range(LONGEST_LOOP):
        if nodes[one].parent >= 0:
            one = nodes[one].parent
            if marks[one] == mark:
                top = one
                break
            marks[one] = mark
        one, two = two, one
    if top < 0:
        return False
    cut = a
    start = a
    most = -1.0
    heft = 0.0
    for end in (a, b):
        number = end
        while number != top:
            node = nodes[number]
            carried = gap(node, nodes[node.parent]) * heft_m(terms, node) if terms.heft_m else 0.0
            price = (node.base + node.extra - carried) * (1 + (1.5 if terms.heft_m else 0.4) * uniform(trial))
            heft += carried
            if price > most:
                cut = number
                start = end
                most = price
            number = node.parent
    if link_base(terms, gap(nodes[a], nodes[b])) > nodes[cut].base + nodes[cut].extra + limit + 0.2 * heft:
        return False
    loose = nodes[cut].parent
    above = a + b - start
    attach(tree, cut, -1)
    while start >= 0:  # the branch now hangs by its other end
        following = nodes[start].parent
        attach(tree, start, above)
        above = start
        start = following
    for end in (_tidy(tree, cut), _tidy(tree, loose), a, b):
        _unsettle(tree, end)
    return True


@inner
def _unsettle(tree: Tree, number: int) -> None:
    touch(tree, number).change |= UNSETTLED


@inner
def _jump(tree: Tree, terms: Any, near: Ints, pole: int) -> bool:
    """Move a pole far, and find other poles for the dwellings that it leaves behind."""
    nodes, _, trial = tree
    node = nodes[pole]
    step_m = 1.5 * terms.drop_m
    place(tree, pole, node.x + step_m * (uniform(trial) - 0.5), node.y + step_m * (uniform(trial) - 0.5))
    home = node.drop
    while home >= 0:
        following = nodes[home].next
        if gap(nodes[home], node) > terms.drop_m and not _rehome(tree, terms, near, home, pole):
            return False
        home = following
    settle(tree, terms, pole, 1e-9)
    return node.drops > 0 or node.degree > 1


@inner
def _remove(tree: Tree, terms: Any, near: Ints, pole: int, kind: float) -> bool:
    """Do without a pole, or leave it only as a junction."""
    nodes = tree[0]
    node = tree[0][pole]
    heir = any_neighbour(tree, pole)
    while node.drops and (kind < 0.67 or node.drops + nodes[heir].drops > terms.drops):
        if not _rehome(tree, terms, near, node.drop, pole):
            return False
    if node.degree < 3 or node.drops or kind < 0.33:
        merge(tree, pole, heir)
        pole = _tidy(tree, heir)
    _unsettle(tree, pole)
    return True


@inner
def _split(tree: Tree, terms: Any, pole: int, kind: float) -> None:
    """Set a new pole on a link: as a bend, as a Steiner point, or to take the drops that lie nearer to it."""
    (nodes, _, trial), node = tree, tree[0][pole]
    other = any_neighbour(tree, pole)
    spans = math.ceil(gap(node, nodes[other]) / terms.span_m)
    new = insert(tree, pole, other, (1 + int(uniform(trial) * (spans - 1))) / spans if spans > 1 else 0.4)
    third = any_neighbour(tree, pole)
    if third == new or kind < 0.3:
        settle(tree, terms, new, terms.span_m * max(1.0, spans / 3) * uniform(trial))
    elif third == node.parent:
        attach(tree, new, third)
        attach(tree, pole, new)
    else:
        attach(tree, third, new)
    home = node.drop if kind < 0.5 else -1
    while home >= 0:
        following = nodes[home].next
        if gap(nodes[home], nodes[new]) < gap(nodes[home], node):
            attach(tree, home, new)
        home = following
    if nodes[new].drops or nodes[new].degree > 2:
        _unsettle(tree, new)
        _unsettle(tree, _tidy(tree, pole))


@inner
def _change_pole(tree: Tree, terms: Any, near: Ints, home: int, kind: float) -> bool:
    """Hang a dwelling from another pole, or from a new one on a line nearby."""
    nodes, _, trial = tree
    old = nodes[home].parent
    if kind < 0.25:
        new = _tap(tree, terms, nodes[near[home, int(uniform(trial) ** 2 * near.shape[1])]].parent, nodes[home])
        attach(tree, home, new)
        _unsettle(tree, new)
    elif not _rehome(tree, terms, near, home, -1 - home):
        return False
    if not nodes[old].drops or uniform(trial) < 0.5:
        _unsettle(tree, _tidy(tree, old))
    return True


@inner
def propose(
    tree: Tree, terms: Any, near: Ints, warm: Ints, pairs: Ints, marks: Ints, turn: int, pole: int, limit: float
) -> bool:
    nodes, _, trial = tree
    move = uniform(trial)
    kind = uniform(trial)
    node = nodes[pole]
    if move < SHIFT:
        settle(tree, terms, pole, (terms.drop_m + limit / terms.line_m) * uniform(trial) ** 2)
        if kind < 0.3:
            _unsettle(tree, any_neighbour(tree, pole))
        return True
    if not node.degree:
        return False
    if move < SPLIT:
        _split(tree, terms, pole, kind)
        return True
    if move < REMOVE:
        return node.role == POLE and _remove(tree, terms, near, pole, kind)
    if not len(pairs):
        return False
    if move < JUMP:
        return _jump(tree, terms, near, pole)
    if move < CHANGE_POLE:
        return _change_pole(tree, terms, near, warm[turn % len(warm)], kind)
    side = int(2 * uniform(trial))
    a, b = nodes[pairs[turn % len(pairs), side]].parent, nodes[pairs[turn % len(pairs), 1 - side]].parent
    if node.role == FIXED:  # a spur may join the tree anywhere
        a = any_neighbour(tree, pole) if side else pole
    elif a == b or kind < 0.25:
        a, b = pole, any_neighbour(tree, any_neighbour(tree, pole))
    elif kind > 0.7 and node.drops:
        a, b = any_neighbour(tree, pole), nodes[near[node.drop, int(uniform(trial) * near.shape[1])]].parent
        a, b = (a, b) if side else (pole, any_neighbour(tree, b))
    elif kind < 0.5:
        b = any_neighbour(tree, b)
    if a != b and uniform(trial) < 0.3:
        b = _tap(tree, terms, b, nodes[a])
    return _exchange(tree, terms, marks, turn, a, b, limit)
