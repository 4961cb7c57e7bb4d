"""Least-cost routes over the cells of a cost surface, and the poles that follow one."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ruralgrid.network.routing.pricing import SOURCES, Ground, crossing_price, crossings, link_extra
from ruralgrid.network.routing.surface import Surface, counted
from ruralgrid.runtime.arrays import Flags, Floats, Ints
from ruralgrid.runtime.compiled import kernel
from ruralgrid.runtime.subroutines import bare, inner

STEPS = np.array([(r, c) for r in range(-2, 3) for c in range(-2, 3) if math.gcd(r, c) == 1])
"""Sixteen directions, which make a route at most 2.8% longer than the straight line."""

WAY = np.dtype(
    [(name, "f8") for name in ("price", "meeting")]
    + [("length_m", "f4")]
    + [(name, "i4") for name in ("pole", "before", "across", "slot")]
)
NEW = -1
DONE = -2


@dataclass(frozen=True)
class Field:
    """For each cell, the cheapest way from any of some poles.

    `ways` holds its `price`, `length_m`, `pole` and the cell `before`. Where the ways from two poles meet, `across`
    is the cell on the other side and `meeting` the price from pole to pole.
    """

    surface: Surface
    poles: Floats
    ways: Any

    def path(self, cell: int) -> Floats:
        """From the pole to the cell's centre."""
        cells = [cell]
        before = self.ways["before"]
        while before[cells[-1]] >= 0:
            cells.append(before[cells[-1]])
        return np.vstack([self.poles[self.ways["pole"][cell]], self.surface.lattice.centre(cells[::-1])])

    @cached_property
    def reached(self) -> Ints:
        """The cells that have a way, in order."""
        return np.flatnonzero(self.ways["slot"] != NEW)

    def along(self, price_m: Floats) -> Floats:
        """For each of the cells `reached`, the sum along its way of a price a metre, which is given for the same."""
        ways = self.ways[self.reached]
        before = np.where(ways["before"] < 0, -1, np.searchsorted(self.reached, ways["before"]))
        total = np.append(price_m * (ways["length_m"] - np.append(ways["length_m"], 0)[before]), 0)
        before = np.append(before, -1)
        while before.max() >= 0:  # each pass doubles the stretch that is summed
            total = total + total[before]
            before = before[before]
        return total[:-1]


def spread(surface: Surface, poles: Floats, until: int = -1, limit_m: float = math.inf) -> Field:
    """Dijkstra's search from every pole at once, as far as `limit_m` or `until` a cell is reached."""
    no_way = np.array([(np.inf, np.inf, np.inf, 0, -1, -1, NEW)], WAY)
    ways = np.tile(no_way.view(np.int32), surface.lattice.size).view(WAY)  # numpy copies records field by field
    pole, cell, length_m = doorsteps(surface, poles)
    terms, cells, _ = surface.ground
    price = length_m * (terms["line_m"] + cells["line_m"][cell] + terms["pole"] / terms["span_m"])
    order = np.argsort(price, kind="stable")
    best = order[np.sort(np.unique(cell[order], return_index=True)[1])]  # rising, and so already a heap
    for name, values in (("price", price[best]), ("length_m", length_m[best]), ("pole", pole[best])):
        ways[name][cell[best]] = values
    heap = np.empty(len(ways), np.int64)
    keys = np.empty(len(ways))
    heap[: len(best)], keys[: len(best)], ways["slot"][cell[best]] = cell[best], price[best], np.arange(len(best))
    _spread(surface.ground, surface.dry, surface.cluttered, ways, heap, keys, len(best), int(until), float(limit_m))
    return Field(surface, poles, ways)


def doorsteps(surface: Surface, places: Floats) -> tuple[Ints, Ints, Floats]:
    """Pairs of a place and a cell beside it that a line from there can reach, and how far that is."""
    lattice = surface.lattice
    place, nth = counted(np.full(len(places), 9))
    cell = lattice.cell_of(places[place] + lattice.cell_m * (np.column_stack(np.divmod(nth, 3)) - 1))
    centres = lattice.centre(cell)
    clear = surface.dry[cell] & np.isfinite(surface.link_price(places[place], centres))
    return place[clear], cell[clear], np.hypot(*(places[place] - centres)[clear].T)


def bends(surface: Surface, path: Floats) -> tuple[Floats, float]:
    """The points of a path that make the cheapest chain of links from end to end, and its price."""
    terms = surface.ground[0]
    count = len(path)
    a_span = max(int(surface.span_m / surface.lattice.cell_m), 1)
    skips = np.unique(np.concatenate([np.arange(1, min(2 * a_span, 24) + 2), a_span * np.array([1, 2, 3, 5, 8])]))
    starts = np.maximum(np.arange(count)[:, None] - skips, 0)
    links = surface.link_price(path[starts.ravel()], path.repeat(len(skips), axis=0)).reshape(starts.shape)
    poles = surface.standing(path) + terms["pole"] + terms["stay"]
    poles[-1] = 0
    price = np.zeros(count)
    before = np.zeros(count, int)
    for point in range(1, count):
        options = price[starts[point]] + links[point]
        price[point], before[point] = options.min() + poles[point], starts[point, options.argmin()]
    chain = [count - 1]
    while chain[-1]:
        chain.append(before[chain[-1]])
    return path[chain[::-1]], float(price[-1])


@inner
def _sift(ways: Any, heap: Ints, keys: Floats, size: int, slot: int, cell: int) -> None:
    """Put a cell into a binary heap at a free slot, and move it up or down to its place."""
    key = ways[cell].price
    while True:
        other = (slot - 1) // 2
        if slot == 0 or keys[other] <= key:
            other = 2 * slot + 1
            other += other + 1 < size and keys[other + 1] < keys[other]
            if other >= size or keys[other] >= key:
                break
        heap[slot], keys[slot] = heap[other], keys[other]
        ways[heap[slot]].slot = slot
        slot = other
    heap[slot] = cell
    keys[slot] = key
    ways[cell].slot = slot


@kernel(_nrt=False)
def _spread(
    ground: Ground, dry: Flags, cluttered: Flags, ways: Any, heap: Ints, keys: Floats, size: int, until: int,
    limit_m: float, sources: int = SOURCES,
) -> None:  # fmt: skip
    ground = bare(ground)
    dry, cluttered, ways, heap, keys = bare((dry, cluttered, ways, heap, keys))
    terms, cells, _ = ground
    base_m = terms.line_m + terms.pole / terms.span_m
    while size and heap[0] != until:
        here = heap[0]
        size = size - 1
        _sift(ways, heap, keys, size, size - size, heap[size])
        way = ways[here]
        row = here // terms.columns
        column = here % terms.columns
        way.slot = DONE
        if way.length_m > limit_m:
            continue
        x, y = terms.west_m + (column + 0.5) * terms.cell_m, terms.north_m - (row + 0.5) * terms.cell_m
        for step in range(len(STEPS)):
            down = STEPS[step, 0]
            right = STEPS[step, 1]
            stride_m = terms.cell_m * math.sqrt(down * down + right * right)
            there = -1
            strides = 1
            while 0 <= row + strides * down < terms.rows and 0 <= column + strides * right < terms.columns:
                if dry[here + strides * (down * terms.columns + right)]:
                    there = here + strides * (down * terms.columns + right)
                    break
                strides += 1  # a span may cross water
                if strides * stride_m > terms.span_m:
                    break
            if there < 0 or (ways[there].slot == DONE and ways[there].pole == way.pole):
                continue
            other = ways[there]
            length_m = strides * stride_m
            a = cells[here]
            b = cells[there]
            price = way.price + length_m * (base_m + (a.line_m + b.line_m + (a.pole + b.pole) / terms.span_m) / 2)
            if price >= (way.meeting - other.price if other.slot == DONE else other.price):
                continue
            if cluttered[here]:
                to_x, to_y = x + strides * right * terms.cell_m, y - strides * down * terms.cell_m
                price += crossing_price(terms, crossings(ground, x, y, to_x, to_y))
                if length_m > terms.span_m and link_extra(ground, x, y, to_x, to_y) == math.inf:
                    continue
            if other.slot == DONE:
                if price + other.price < way.meeting:
                    way.meeting = price + other.price
                    way.across = there
            elif price < other.price:
                other.price, other.length_m, other.pole, other.before = price, way.length_m + length_m, way.pole, here
                size += other.slot == NEW
                _sift(ways, heap, keys, size, size - 1 if other.slot == NEW else other.slot + 0, there)
