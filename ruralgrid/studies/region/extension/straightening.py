"""Routes over a lattice, pulled straight wherever that costs no more. Places are in cells: column, then row."""

import numpy as np

from ruralgrid.runtime.arrays import Flags, Floats, Ints
from ruralgrid.runtime.compiled import kernel
from ruralgrid.runtime.subroutines import inner


@kernel(_nrt=False)
def straighten(
    place: Floats, before: Ints, ends: Ints, price: Floats, barred: Flags, routes: Floats, corners: Ints, path: Ints,
    stack: Ints, so_far: Floats,
) -> int:  # fmt: skip
    """Each row of `ends` is two nodes that touch. Its route is the chain of `before` from each. The second may be -1.

    The nodes at which the routes bend go into `corners`. A row of `routes` gets the length, the price, where the
    corners end, and how many stretches touch a barred cell. Returns the routes done, which is fewer than all if
    `corners` fills. The last three arguments are scratch.
    """
    taken = 0
    for route in range(len(ends)):
        count = _traced(before, ends[route, 0], path, 0)
        for step in range(count // 2):
            path[step], path[count - 1 - step] = path[count - 1 - step], path[step]
        count = _traced(before, ends[route, 1], path, count)
        if taken + count > len(corners):
            return route
        so_far[0] = 0.0
        for step in range(1, count):
            so_far[step] = so_far[step - 1] + _straight(place, path[step - 1], path[step], price, barred)[0]
        # As Douglas and Peucker simplify a line: a stretch that cannot be straight is split at its farthest point.
        corners[taken] = path[0]
        taken += 1
        start = 0
        stack[0] = count - 1
        depth = 1
        while depth:
            stop = stack[depth - 1]
            cost, is_clear = _straight(place, path[start], path[stop], price, barred)
            if stop > start + 1 and not (is_clear and cost <= (so_far[stop] - so_far[start]) * (1 + 1e-9)):
                stack[depth] = _farthest(place, path, start, stop)
                depth += 1
                continue
            routes[route, 0] += _apart(place, path[start], path[stop])
            routes[route, 1] += cost
            routes[route, 3] += not is_clear
            corners[taken] = path[stop]
            taken += 1
            start = stop
            depth -= 1
        routes[route, 2] = taken
    return len(ends)


@inner
def _traced(before: Ints, node: int, path: Ints, count: int) -> int:
    while node >= 0:
        path[count] = node
        count += 1
        node = before[node]
    return count


@inner
def _apart(place: Floats, one: int, other: int) -> float:
    return float(((place[other, 0] - place[one, 0]) ** 2 + (place[other, 1] - place[one, 1]) ** 2) ** 0.5)


@inner
def _farthest(place: Floats, path: Ints, start: int, stop: int) -> int:
    x = place[path[start], 0]
    y = place[path[start], 1]
    across = place[path[stop], 0] - x
    down = place[path[stop], 1] - y
    farthest = (start + stop) // 2
    most = 1e-9
    for step in range(start + 1, stop):
        aside = abs((place[path[step], 0] - x) * down - (place[path[step], 1] - y) * across)
        if aside > most:
            farthest = step
            most = aside
    return farthest


@inner
def _straight(place: Floats, one: int, other: int, price: Floats, barred: Flags) -> tuple[float, bool]:
    """The price of a straight line, by its length in each cell, and whether it keeps out of the barred ones."""
    x = place[one, 0]
    y = place[one, 1]
    across = place[other, 0] - x
    down = place[other, 1] - y
    # The shares of the way at which it leaves the present column and row.
    column_ends = (int(x) + (across > 0) - x) / across if across else np.inf
    row_ends = (int(y) + (down > 0) - y) / down if down else np.inf
    done = mean_price = 0.0
    is_clear = True
    while done < 1:
        until = min(column_ends, row_ends, 1.0)
        if until > done + 1e-12:
            row = int(y + down * (done + until) / 2)
            column = int(x + across * (done + until) / 2)
            mean_price += (until - done) * price[row, column]
            is_clear &= not barred[row, column]
        done = until
        if column_ends <= row_ends:
            column_ends += 1 / abs(across)
        else:
            row_ends += 1 / abs(down)
    return mean_price * _apart(place, one, other), is_clear
