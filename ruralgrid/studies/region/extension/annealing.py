"""Simulated annealing of which grids are served, and by which tree.

Node 0 is the supply. Every other node always hangs from a parent, so the tree spans them all, and a link is built only
where some grid beyond it is served. A feeder is all that hangs from one link to the supply. Feeders share nothing but
the supply's capacity, so a move sizes only the one or two that it touches.
"""

from typing import Any

import numpy as np

from ruralgrid.runtime.arrays import Floats, Ints
from ruralgrid.runtime.compiled import kernel
from ruralgrid.runtime.subroutines import inner


def _record(numbers: str, counts: str = "") -> np.dtype:
    return np.dtype([*((name, float) for name in numbers.split()), *((name, np.int64) for name in counts.split())])


NODE = _record(
    "prize peak_kw kwh beyond_kw beyond_kwh drop feeder_annual feeder_kw",
    "link served parent child sibling served_beyond wire first_link last_link",
)
"""A junction has no `peak_kw`. `link` and `served` are the choice, and what follows from it is worked out here."""

LINK = _record("km annual price_kwh most_kw", "start end from_plant")
"""`annual` is with the cheapest wire. The price and the limit are the supply's, on a link that starts from it."""

WIRE = _record("annual_km loss_km drop_km most_kw")
"""For a km: its yearly cost above the cheapest wire's; its loss in kW for a kW squared; its drop for a kW."""

LIMITS = _record("most_drop most_kw loss_hours")

SERVE_MOVED, SERVE_NEW_PARENT, DROP_LEFT_BEHIND = range(3)
LONGEST_TURN = 6  # links that one move may reverse
LARGEST_GROUP = 24  # nodes that one move may start to serve
COOLING = 0.003  # the last temperature, of the first
WORK_A_MOVE = 6  # besides the nodes that it visits


@kernel(_nrt=False)
def improve(
    nodes: Any, links: Any, links_at: Ints, wires: Any, limits: Any, wanted: Ints, dice: Floats, heat: float, work: int,
    queue: Ints, flipped: Ints,
) -> float:  # fmt: skip
    """Serve each of `wanted` that the limits allow, anneal, and drop what does not pay. Returns the yearly gain.

    `nodes` is altered in place. `work` counts visits to nodes. `dice` are random shares, and the last two are scratch.
    """
    _link_up(nodes, links)
    state = nodes, links, wires, limits[0], queue
    for node in range(1, len(nodes)):
        if nodes[node].parent == 0:
            _settle(state, node, 0, 0, 0, np.inf)
    for node in wanted:
        flipped[0] = node
        _try_flipping(state, flipped, 1, np.inf)
    _drop_losers(state, flipped)
    queue[-1] = 0  # the work done
    throw = 0
    while queue[-1] < work:
        throw = (throw + 5) % (len(dice) - 5)
        allowance = -heat * COOLING ** (queue[-1] / work) * np.log(dice[throw])
        node = 1 + int(dice[throw + 1] * (len(nodes) - 1))
        kind = dice[throw + 2]
        queue[-1] += WORK_A_MOVE
        if kind < 0.7:
            own = nodes[node]
            link = links_at[own.first_link + int(dice[throw + 3] * (own.last_link - own.first_link))]
            turn = int(dice[throw + 4] ** 2 * LONGEST_TURN)
            _try_hanging(state, flipped, node, link, turn, int(kind * 10), allowance)
        elif kind < 0.8:
            size = 1 + int(dice[throw + 3] ** 2 * LARGEST_GROUP)
            _try_flipping(state, flipped, _group(nodes, node, dice[throw + 4] < 0.5, size, queue, flipped), allowance)
        else:
            flipped[0] = node
            flipped[1] = 1 + int(dice[throw + 3] * (len(nodes) - 1))
            is_swap = kind < 0.9 and nodes[node].served != nodes[flipped[1]].served and nodes[flipped[1]].peak_kw > 0
            if nodes[node].peak_kw > 0:
                _try_flipping(state, flipped, 1 + is_swap, allowance)
    if work:
        _drop_losers(state, flipped)
    gain = 0.0
    for node in range(1, len(nodes)):
        if nodes[node].parent == 0:
            gain -= _size_feeder(state, node, np.inf)[0]
    return gain


@inner
def _link_up(nodes: Any, links: Any) -> None:
    """Fill in all that follows from each node's `link` and `served`."""
    for node in nodes:
        node.parent = node.child = node.served_beyond = 0
        node.feeder_annual = node.feeder_kw = 0.0
    for node in range(1, len(nodes)):
        _hang(nodes, links, node, nodes[node].link)
    for node in range(1, len(nodes)):
        _count(nodes, node, nodes[node].served)


@inner
def _count(nodes: Any, node: int, more: int) -> None:
    while node and more:
        nodes[node].served_beyond += more
        node = nodes[node].parent


@inner
def _hang(nodes: Any, links: Any, node: int, link: int) -> None:
    """Move a node, with all beyond it, to the other end of `link`. The supply keeps no list of its children."""
    own = nodes[node]
    if own.parent:
        _count(nodes, own.parent, -own.served_beyond)
        before = nodes[own.parent].child
        if before == node:
            nodes[own.parent].child = own.sibling
        else:
            while nodes[before].sibling != node:
                before = nodes[before].sibling
            nodes[before].sibling = own.sibling
    own.link = link
    own.parent = links[link].start + links[link].end - node
    if own.parent:
        own.sibling = nodes[own.parent].child
        nodes[own.parent].child = node
        _count(nodes, own.parent, own.served_beyond)


@inner
def _flip(nodes: Any, node: int) -> None:
    nodes[node].served = 1 - nodes[node].served
    _count(nodes, node, 2 * nodes[node].served - 1)


@inner
def _head(nodes: Any, node: int) -> int:
    """The first node of its feeder."""
    while nodes[node].parent:
        node = nodes[node].parent
    return node


@inner
def _beyond(nodes: Any, top: int, built_only: bool, most: int, queue: Ints) -> int:
    """List `top` and the nodes beyond it in `queue`, parents first, and count them."""
    queue[0] = top
    count = 1
    place = 0
    while place < count < most:
        child = nodes[queue[place]].child
        while child:
            if nodes[child].served_beyond or not built_only:
                queue[count] = child
                count += 1
            child = nodes[child].sibling
        place += 1
    queue[-1] += count
    return count


@inner
def _group(nodes: Any, top: int, serve: bool, size: int, queue: Ints, flipped: Ints) -> int:
    """List in `flipped` the unserved grids among the first nodes beyond `top`, or else all the served ones."""
    count = 0
    for place in range(_beyond(nodes, top, not serve, size if serve else len(nodes), queue)):
        if nodes[queue[place]].peak_kw > 0 and nodes[queue[place]].served != serve:
            flipped[count] = queue[place]
            count += 1
    return count


@inner
def _drop_losers(state: Any, flipped: Ints) -> None:
    """Stop serving each branch, and each grid, that costs more than it saves."""
    nodes, _, _, _, queue = state
    has_dropped = True
    while has_dropped:
        has_dropped = False
        for node in range(len(nodes) - 1, 0, -1):
            if nodes[node].served_beyond > nodes[node].served:
                has_dropped |= _try_flipping(state, flipped, _group(nodes, node, False, 0, queue, flipped), 0.0)
            if nodes[node].served:
                flipped[0] = node
                has_dropped |= _try_flipping(state, flipped, 1, 0.0)


@inner
def _try_flipping(state: Any, flipped: Ints, count: int, allowance: float) -> bool:
    """Serve the first of `flipped` that were unserved, and the reverse. They are on at most two feeders."""
    nodes = state[0]
    if not count:
        return False
    for place in range(count):
        _flip(nodes, flipped[place])
    one = _head(nodes, flipped[0])
    other = _head(nodes, flipped[count - 1])
    if _settle(state, one, other, one, other, allowance):
        return True
    for place in range(count):
        _flip(nodes, flipped[place])
    return False


@inner
def _try_hanging(state: Any, path: Ints, node: int, link: int, turn: int, also: int, allowance: float) -> None:
    """Hang `node` from `link`, and bring along up to `turn` of the nodes before it, which then hang from it.

    `also` may name a further change, without which the move would seldom pay.
    """
    nodes, links, _, _, queue = state
    target = links[link].start + links[link].end - node
    top = node
    turned = 0
    while turned < turn and nodes[top].parent:
        top = nodes[top].parent
        turned += 1
    above = target
    while above and above != top:
        above = nodes[above].parent
        queue[-1] += 1
    if above or link == nodes[node].link:  # it would close a loop, or change nothing
        return
    left = nodes[top].parent
    turning = (node, target, left)[also] if also <= DROP_LEFT_BEHIND else 0
    if nodes[turning].peak_kw == 0 or nodes[turning].served != (also == DROP_LEFT_BEHIND):
        turning = 0
    is_unbuilt = not (turning or nodes[top].served_beyond)
    # Unbuilt links cost nothing, but are kept short so that they are good ones when they come to be built.
    if is_unbuilt and links[link].annual - links[nodes[top].link].annual > allowance:
        return
    old_head = _head(nodes, node)
    target_head = _head(nodes, target)
    moving = node
    for step in range(turned + 1):
        following = nodes[moving].parent
        path[2 * step] = moving
        path[2 * step + 1] = nodes[moving].link
        _hang(nodes, links, moving, path[2 * step - 1] if step else link)
        moving = following
    if turning:
        _flip(nodes, turning)
    if is_unbuilt or _settle(state, _head(nodes, node), _head(nodes, left), old_head, target_head, allowance):
        return
    if turning:
        _flip(nodes, turning)
    for step in range(turned, -1, -1):
        _hang(nodes, links, path[2 * step], path[2 * step + 1])


@inner
def _settle(state: Any, one: int, other: int, old_one: int, old_other: int, allowance: float) -> bool:
    """Keep two feeders in place of two old ones, if they hold the limits and add less than `allowance` a year.

    Each goes by its head, and 0 is none. The supply's own record holds what all the feeders draw.
    """
    nodes, _, _, limits, _ = state
    most_annual = nodes[old_one].feeder_annual + allowance
    spare_kw = limits.most_kw - nodes[0].beyond_kw
    freed_kw = nodes[old_one].feeder_kw
    if old_other != old_one:
        most_annual += nodes[old_other].feeder_annual
        freed_kw += nodes[old_other].feeder_kw
    other_annual, other_kw = _size_feeder(state, other if other != one else 0, np.inf)
    if other_annual == np.inf:
        return False
    annual, drawn_kw = _size_feeder(state, one, most_annual - other_annual)
    if annual + other_annual >= most_annual or drawn_kw + other_kw - freed_kw > max(spare_kw, 0.0):
        return False
    nodes[old_one].feeder_annual = nodes[old_other].feeder_annual = 0.0
    nodes[old_one].feeder_kw = nodes[old_other].feeder_kw = 0.0
    nodes[other].feeder_annual = other_annual
    nodes[other].feeder_kw = other_kw
    nodes[one].feeder_annual = annual
    nodes[one].feeder_kw = drawn_kw
    nodes[0].beyond_kw += drawn_kw + other_kw - freed_kw
    return True


@inner
def _size_feeder(state: Any, head: int, most_annual: float) -> tuple[float, float]:
    """Choose a feeder's wires. Returns its yearly cost less its prizes, and the kW that it draws with its losses.

    Each link takes the wire of least yearly cost. While the voltage is too low, the link on the way to the lowest node
    that mends it most cheaply takes a heavier one. The cost is infinite where none will do, or past `most_annual`.
    """
    nodes, links, wires, limits, queue = state
    if not (head and nodes[head].served_beyond):
        return 0.0, 0.0
    supply = links[nodes[head].link]
    count = _beyond(nodes, head, True, len(nodes), queue)
    loss_price = supply.price_kwh * limits.loss_hours
    annual = 0.0
    for place in range(count - 1, -1, -1):
        own = nodes[queue[place]]
        own.beyond_kw = own.peak_kw * own.served
        own.beyond_kwh = own.kwh * own.served
        child = own.child
        while child:
            if nodes[child].served_beyond:
                own.beyond_kw += nodes[child].beyond_kw
                own.beyond_kwh += nodes[child].beyond_kwh
            child = nodes[child].sibling
        least = np.inf
        for wire in range(len(wires)):
            annual_km = _wire_annual_km(wires[wire], own.beyond_kw, loss_price)
            if annual_km < least:
                least = annual_km
                own.wire = wire
        if least == np.inf:
            return np.inf, 0.0
        annual += links[own.link].annual + links[own.link].km * least - own.prize * own.served
    annual += supply.price_kwh * nodes[head].beyond_kwh
    if nodes[head].beyond_kw > supply.most_kw or (supply.from_plant and nodes[head].served) or annual >= most_annual:
        return np.inf, 0.0
    if nodes[_lowest(state, count, True)].drop > limits.most_drop:
        return np.inf, 0.0
    while annual < most_annual:
        lowest = _lowest(state, count, False)
        if nodes[lowest].drop <= limits.most_drop:
            break
        annual += _strengthen(state, lowest, loss_price)
    drawn_kw = nodes[head].beyond_kw
    for place in range(count):
        own = nodes[queue[place]]
        drawn_kw += links[own.link].km * wires[own.wire].loss_km * (own.beyond_kw / (1 - limits.most_drop)) ** 2
    return annual, drawn_kw


@inner
def _wire_annual_km(wire: Any, carried_kw: float, loss_price: float) -> float:
    return wire.annual_km + loss_price * wire.loss_km * carried_kw**2 if carried_kw <= wire.most_kw else np.inf


@inner
def _lowest(state: Any, count: int, on_heaviest: bool) -> int:
    """Work out the drop at each node of `queue`, and return the one with the most."""
    nodes, links, wires, _, queue = state
    lowest = queue[0]
    for place in range(count):
        own = nodes[queue[place]]
        wire = wires[len(wires) - 1 if on_heaviest else own.wire]
        own.drop = nodes[own.parent].drop + links[own.link].km * wire.drop_km * own.beyond_kw
        if own.drop > nodes[lowest].drop:
            lowest = queue[place]
    queue[-1] += count // 2
    return lowest


@inner
def _strengthen(state: Any, lowest: int, loss_price: float) -> float:
    """Give one link on the way to `lowest` a heavier wire, and return what that adds to the yearly cost."""
    nodes, links, wires, limits, _ = state
    excess = nodes[lowest].drop - limits.most_drop
    least = added = np.inf
    chosen = chosen_wire = 0
    node = lowest
    while node:
        own = nodes[node]
        km = links[own.link].km
        now = _wire_annual_km(wires[own.wire], own.beyond_kw, loss_price)
        for wire in range(own.wire + 1, len(wires)):
            dearer = km * (_wire_annual_km(wires[wire], own.beyond_kw, loss_price) - now)
            mended = min(km * own.beyond_kw * (wires[own.wire].drop_km - wires[wire].drop_km), excess)
            if mended > 0 and dearer < least * mended:
                least = dearer / mended
                added = dearer
                chosen = node
                chosen_wire = wire
        node = own.parent
    nodes[chosen].wire = chosen_wire
    return added
