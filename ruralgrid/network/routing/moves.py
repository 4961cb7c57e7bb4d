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
from ruralgrid.network.routing.placing import settle
from ruralgrid.network.routing.pricing import link_base
from ruralgrid.runtime.arrays import Ints
from ruralgrid.runtime.subroutines import inner

SPLIT, REMOVE, JUMP, CHANGE_POLE, SWAP = 0.08, 0.18, 0.28, 0.53, 0.68
"""Running shares of the trials that do more than move a pole. The rest exchange links."""

NEAREST, NATURAL = 10, 8
"""`near` is flat. For each dwelling it lists the nearest, itself among them, and then its Delaunay neighbours."""

LONGEST_CHAIN = 7
"""Of dwellings that each take the place of the next."""

MOST_SLACK = 0.6
"""A link that is over a whole number of spans by up to this share of one may be pulled in, to save a pole."""

LONGEST_LOOP = 120
"""Links are exchanged only within loops of at most about this many, which keeps the time linear."""


@inner
def any_neighbour(tree: Tree, pole: int) -> int:
    node = tree[0][pole]
    return neighbour(tree[0], node, int(uniform(tree[2]) * node.degree)) if node.degree else pole


@inner
def _tidy(tree: Tree, number: int) -> int:
    """Take away a pole left with no work, and any that led only to it. Returns a pole that remains."""
    pole = tree[0][number]
    while pole.role == POLE and pole.warm and not pole.drops and 0 < pole.degree < 3:
        heir = any_neighbour(tree, number)
        was_end = pole.degree == 1
        merge(tree, number, heir)
        number = heir
        pole = tree[0][heir]
        if not was_end:
            break
    return number


@inner
def _near(near: Ints, home: int, rank: int) -> int:
    return near[home * (NEAREST + NATURAL) + rank]


@inner
def _other_pole(tree: Tree, terms: Any, near: Ints, home: Any, shunned: int) -> int:
    """A pole near a dwelling, and if it can be, one with room; or -1."""
    nodes, _, trial, _ = tree
    own = nodes[home.parent]
    best = -1
    least = 2.2 * terms.drop_m
    for index in range(NEAREST + own.degree):
        if index < NEAREST:
            other = nodes[_near(near, home.number, index)].parent
        else:
            other = neighbour(nodes, own, index - NEAREST)
        if other != home.parent and other != shunned:
            pole = nodes[other]
            score = gap(home, pole) + 0.5 * terms.drop_m * (uniform(trial) + (pole.drops >= terms.drops))
            best = other if score < least else best
            least = min(score, least)
    return best


@inner
def _ousted(tree: Tree, terms: Any, pole: Any, newcomer: Any) -> int:
    """The dwelling that must leave a pole if another is to come, or -1. It is on the far side."""
    nodes, _, trial, _ = tree
    ousted = -1
    most = 0.0
    other = pole.drop
    while other >= 0:
        score = gap(newcomer, nodes[other])
        if score > 2 * terms.drop_m:  # no place reaches both
            return other
        score += 0.5 * terms.drop_m * uniform(trial)
        ousted = other if score > most else ousted
        most = max(score, most)
        other = nodes[other].next
    return ousted if pole.drops >= terms.drops else -1


@inner
def _hang(tree: Tree, terms: Any, home: int, pole: int) -> None:
    attach(tree, home, pole)
    if gap(tree[0][home], tree[0][pole]) > terms.drop_m or uniform(tree[2]) < 0.25:
        _unsettle(tree, pole)


@inner
def _rehome(tree: Tree, terms: Any, near: Ints, home: int, shunned: int) -> bool:
    """Hang a dwelling from another pole. If that cannot keep all of its own, one of them moves on in turn."""
    nodes = tree[0]
    for _ in range(LONGEST_CHAIN):
        pole = _other_pole(tree, terms, near, nodes[home], shunned)
        if pole < 0:
            return False
        ousted = _ousted(tree, terms, nodes[pole], nodes[home])
        _hang(tree, terms, home, pole)
        if ousted < 0:
            return True
        home = ousted
    return False


@inner
def _swap(tree: Tree, terms: Any, near: Ints, home: int, kind: float) -> bool:
    """Two dwellings that are near each other change poles."""
    nodes = tree[0]
    other = _near(near, home, 1 + int(kind * (NEAREST - 1)))
    mine = nodes[home].parent
    theirs = nodes[other].parent
    longest_m = max(gap(nodes[home], nodes[theirs]), gap(nodes[other], nodes[mine]))
    if mine == theirs or longest_m > 1.5 * terms.drop_m:
        return False
    _hang(tree, terms, home, theirs)
    _hang(tree, terms, other, mine)
    return True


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
def _exchange(tree: Tree, terms: Any, marks: Ints, a: int, b: int, limit: float) -> bool:
    """Link two poles, and cut a dear link of the loop that this makes."""
    nodes, _, trial, _ = tree
    if a == b or nodes[a].parent == b or nodes[b].parent == a:
        return False
    mark = trial.turn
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
    touch(tree, number).restless |= UNSETTLED


@inner
def _jump(tree: Tree, terms: Any, near: Ints, pole: int) -> bool:
    """Move a pole far, and find other poles for the dwellings that it leaves behind."""
    nodes, _, trial, _ = tree
    node = nodes[pole]
    if node.role != POLE or not node.warm:
        return False
    step_m = 1.5 * terms.drop_m
    place(tree, pole, node.x + step_m * (uniform(trial) - 0.5), node.y + step_m * (uniform(trial) - 0.5))
    home = node.drop
    while home >= 0:
        following = nodes[home].next
        if gap(nodes[home], node) > terms.drop_m and not _rehome(tree, terms, near, home, pole):
            return False
        home = following
    _unsettle(tree, pole)
    return node.drops > 0 or node.degree > 1


@inner
def _remove(tree: Tree, terms: Any, near: Ints, pole: int, kind: float) -> bool:
    """Do without a pole, or leave it only as a junction."""
    nodes = tree[0]
    node = nodes[pole]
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
    nodes, _, trial, _ = tree
    node = nodes[pole]
    other = any_neighbour(tree, pole)
    spans = math.ceil(gap(node, nodes[other]) / terms.span_m)
    new = insert(tree, pole, other, (1 + int(uniform(trial) * (spans - 1))) / spans if spans > 1 else 0.4)
    third = any_neighbour(tree, pole)
    if third == new or kind < 0.3:
        settle(tree, terms, new, terms.span_m * max(1.0, spans / 3) * uniform(trial), False)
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
    nodes, _, trial, _ = tree
    old = nodes[home].parent
    if kind < 0.3:
        beside = _near(near, home, int(uniform(trial) ** 2 * NEAREST))
        new = _tap(tree, terms, nodes[beside].parent, nodes[home])
        attach(tree, home, new)
        _unsettle(tree, new)
    elif not _rehome(tree, terms, near, home, -1):
        return False
    if not nodes[old].drops or uniform(trial) < 0.5:
        _unsettle(tree, _tidy(tree, old))
    return True


@inner
def _shift(tree: Tree, terms: Any, pole: int, limit: float, kind: float) -> bool:
    if kind > 0.8:
        _unsettle(tree, pole)
        return True
    if kind < 0.3:
        _unsettle(tree, any_neighbour(tree, pole))
    return settle(tree, terms, pole, (terms.drop_m + limit / terms.line_m) * uniform(tree[2]) ** 2, False)


@inner
def _two_poles(tree: Tree, near: Ints, pole: int, home: int, kind: float) -> tuple[int, int]:
    """Poles that might be linked: mostly those of two dwellings that are natural neighbours."""
    nodes, _, trial, _ = tree
    node = nodes[pole]
    side = uniform(trial) < 0.5
    a = nodes[home].parent
    b = nodes[_near(near, home, NEAREST + int(uniform(trial) * NATURAL))].parent
    if node.role == FIXED:  # a spur may join the tree anywhere
        return any_neighbour(tree, pole) if side else pole, b
    if a == b or kind < 0.25:
        return pole, any_neighbour(tree, any_neighbour(tree, pole))
    if kind > 0.7 and node.drops:
        b = nodes[_near(near, node.drop, int(uniform(trial) * NEAREST))].parent
        return (any_neighbour(tree, pole), b) if side else (pole, any_neighbour(tree, b))
    return a, any_neighbour(tree, b) if kind < 0.5 else b


@inner
def propose(
    tree: Tree, terms: Any, near: Ints, marks: Ints, pole: int, home: int, limit: float, polishing: float
) -> bool:
    """Make one change, at a pole or at a dwelling (-1 if there is none). `limit` is the most that it may add."""
    nodes, _, trial, _ = tree
    trial.slack_m = MOST_SLACK * terms.span_m * uniform(trial)
    move = uniform(trial)
    kind = uniform(trial)
    if uniform(trial) < polishing or not nodes[pole].degree:
        return _shift(tree, terms, pole, limit, kind)
    if move < SPLIT:
        _split(tree, terms, pole, kind)
        return True
    if move < REMOVE:
        return nodes[pole].role == POLE and _remove(tree, terms, near, pole, kind)
    if home < 0:
        return False
    if move < JUMP:
        return _jump(tree, terms, near, pole)
    if move < CHANGE_POLE:
        return _change_pole(tree, terms, near, home, kind)
    if move < SWAP:
        return _swap(tree, terms, near, home, kind)
    a, b = _two_poles(tree, near, pole, home, kind)
    if a != b and uniform(trial) < 0.3:
        b = _tap(tree, terms, b, nodes[a])
    return _exchange(tree, terms, marks, a, b, limit)
