"""Compiled prices of a pole and of a line, anywhere on a cost surface. Infinite means forbidden.

`ground` is always the triple of `Surface.ground`: the terms, the cells, and the edges of shapes filed by cell.
"""

import math
import zlib
from pathlib import Path
from typing import Any

import numpy as np

from ruralgrid.runtime.arrays import Floats
from ruralgrid.runtime.compiled import kernel
from ruralgrid.runtime.subroutines import bare, inner

Ground = tuple[Any, Any, Any]


def checksum(*files: str) -> int:
    """numba's cache watches a kernel's own file only. As a default argument, this makes it watch others as well."""
    return zlib.crc32(b"".join(Path(__file__).with_name(name).read_bytes() for name in files))


SOURCES = checksum("pricing.py")

NO_GO, BANK, WALL, STREAM, ROAD = range(5)
"""Kinds of edge. The first three bound areas; a dwelling with no footprint is a wall of no length."""

BITS, MASK = 12, 4095  # `crossings` packs a count for each kind into one number
SAMPLES = 5  # places along a span where the ground is read
MIN_SPAN_M = 2.0
STRAIGHT = math.cos(math.radians(5))
SHARP = math.cos(math.radians(60))
ANCHOR = 0.5137, 0.4709
"""Where in a cell it is known what areas cover it: off centre, so that no round coordinate falls on it."""

CELL = np.dtype(
    [(name, "f4") for name in ("pole", "line_m", "height_m")]  # what the ground adds to each, and its height
    + [(name, "i4") for name in ("first", "last")]  # the cell's slice of the edges
    + [(name, "i2") for name in ("barred", "roofs")]  # how many areas cover its anchor
)
EDGE = np.dtype([(name, "f8") for name in ("ax", "ay", "bx", "by", "keep_m", "price")] + [("kind", "i8")])
TERMS = np.dtype(
    [(name, "f8") for name in ("west_m", "north_m", "cell_m", "span_m", "drop_m")]
    + [(name, "f8") for name in ("pole", "stay", "line_m", "drop_price_m", "crossing", "lift_m")]
    + [(name, "f8") for name in ("heft_m", "loss_m", "square_m")]  # of flows, where there are any
    + [(name, "f8") for name in ("sag", "room_m", "road_m", "max_lift_m", "over_roof", "breach", "strictness")]
    + [(name, "i8") for name in ("rows", "columns", "drops", "fenced", "uneven")]
)


@inner
def distance(ax: float, ay: float, bx: float, by: float) -> float:
    return math.sqrt((ax - bx) * (ax - bx) + (ay - by) * (ay - by))


@inner
def cell_at(terms: Any, x: float, y: float) -> int:
    row, column = (terms.north_m - y) / terms.cell_m, (x - terms.west_m) / terms.cell_m
    return int(row) * terms.columns + int(column) if 0 <= row < terms.rows and 0 <= column < terms.columns else -1


@inner
def _meeting(edge: Any, x: float, y: float, dx: float, dy: float) -> tuple[float, int]:
    """How far along a ray an edge cuts it (-1 if not), and +1 or -1 as the ray enters or leaves the edge's area."""
    a, b = dx * (edge.ay - y) - dy * (edge.ax - x), dx * (edge.by - y) - dy * (edge.bx - x)
    if (a > 0) == (b > 0):
        return -1.0, 0
    return ((edge.ax - x) * (edge.by - y) - (edge.ay - y) * (edge.bx - x)) / (b - a), 1 if b > 0 else -1


@inner
def standing(ground: Ground, x: float, y: float) -> float:
    """What a pole costs at a place, beyond its price."""
    terms, cells, edges = ground
    number = cell_at(terms, x, y)
    if number < 0:
        return math.inf
    cell = cells[number]
    from_x = terms.west_m + (number % terms.columns + ANCHOR[0]) * terms.cell_m
    from_y = terms.north_m - (number // terms.columns + ANCHOR[1]) * terms.cell_m
    barred = cell.barred + 0
    roofs = cell.roofs + 0
    worst = 0.0
    for index in range(cell.first, cell.last):
        edge = edges[index]
        along, way = _meeting(edge, from_x, from_y, x - from_x, y - from_y)
        if 0 <= along < 1:
            barred += way * (edge.kind < WALL)
            roofs += way * (edge.kind == WALL)
        dx, dy = edge.bx - edge.ax, edge.by - edge.ay
        along = min(max(((x - edge.ax) * dx + (y - edge.ay) * dy) / (dx * dx + dy * dy + 1e-12), 0.0), 1.0)
        gap = distance(x, y, edge.ax + along * dx, edge.ay + along * dy)
        if gap < edge.keep_m:
            weight = min(terms.strictness, 1.0) if edge.kind == ROAD else terms.strictness  # a verge is only a wish
            worst = max(worst, weight * edge.price * (2 - gap / edge.keep_m))  # sloped, to lead a pole out
    if barred > 0:
        return math.inf
    return cell.pole + (3 * terms.breach * terms.strictness if roofs > 0 else worst)


@inner
def crossings(ground: Ground, ax: float, ay: float, bx: float, by: float) -> int:
    """The edges of each kind that a straight line cuts, walking the cells under it."""
    terms, cells, edges = ground
    u = (ax - terms.west_m) / terms.cell_m
    v = (terms.north_m - ay) / terms.cell_m
    du = (bx - ax) / terms.cell_m
    dv = (ay - by) / terms.cell_m
    column = int(u)
    row = int(v)
    start = 0.0
    found = 0
    while start < 1 and 0 <= row < terms.rows and 0 <= column < terms.columns:
        leave_u = (column + (du > 0) - u) / du if du else math.inf
        leave_v = (row + (dv > 0) - v) / dv if dv else math.inf
        end = min(min(leave_u, leave_v), 1.0)
        cell = cells[row * terms.columns + column]
        for index in range(cell.first, cell.last):
            if start <= _meeting(edges[index], ax, ay, bx - ax, by - ay)[0] < end:
                found += 1 << BITS * edges[index].kind
        if leave_u < leave_v:
            column += 1 if du > 0 else -1
        else:
            row += 1 if dv > 0 else -1
        start = end
    return found


@inner
def crossing_price(terms: Any, found: int) -> float:
    if found & MASK:
        return math.inf
    wet = (found >> BITS * BANK & MASK) + (found >> BITS * STREAM & MASK) > 0
    return terms.crossing * wet + terms.strictness * terms.over_roof * (found >> BITS * WALL & MASK)


@inner
def _height_m(terms: Any, cells: Any, x: float, y: float) -> float:
    u = min(max((x - terms.west_m) / terms.cell_m - 0.5, 0.0), terms.columns - 1.000001)
    v = min(max((terms.north_m - y) / terms.cell_m - 0.5, 0.0), terms.rows - 1.000001)
    upper = int(v) * terms.columns + int(u)
    lower = upper + terms.columns
    u = u - int(u)
    v = v - int(v)
    north = cells[upper].height_m * (1 - u) + cells[upper + 1].height_m * u
    return north * (1 - v) + (cells[lower].height_m * (1 - u) + cells[lower + 1].height_m * u) * v


@inner
def _span_extra(ground: Ground, ax: float, ay: float, bx: float, by: float) -> float:
    terms, cells, _ = ground
    found = crossings(ground, ax, ay, bx, by)
    length = distance(ax, ay, bx, by)
    price = crossing_price(terms, found)
    dip = terms.sag * length * length
    if terms.uneven:
        sag = 4 * dip
        start = _height_m(terms, cells, ax, ay)
        end = _height_m(terms, cells, bx, by)
        dip = 0.0
        for sample in range(SAMPLES):
            t = (sample + 0.5) / SAMPLES
            x, y = ax + t * (bx - ax), ay + t * (by - ay)
            price += cells[max(cell_at(terms, x, y), 0)].line_m * length / SAMPLES
            dip = max(dip, sag * t * (1 - t) + _height_m(terms, cells, x, y) - start - t * (end - start))
    breach = terms.breach * terms.strictness
    lift = dip - terms.room_m + (terms.road_m if found >> BITS * ROAD else 0.0)
    if lift > 0:
        price += 2 * lift * terms.lift_m + (breach if lift > terms.max_lift_m else 0.0)
        price += terms.lift_m  # poles come in whole metres
    return price + (breach * (2 - length / MIN_SPAN_M) if length < MIN_SPAN_M else 0.0)


@inner
def link_base(terms: Any, length_m: float) -> float:
    """A link is a straight line between two poles, with as few as may be set evenly between them."""
    between = math.ceil(length_m / terms.span_m) - 1 if length_m > terms.span_m else 0
    return length_m * terms.line_m + between * terms.pole


@inner
def link_extra(ground: Ground, ax: float, ay: float, bx: float, by: float) -> float:
    """What the ground adds to a link's price."""
    spans = max(math.ceil(distance(ax, ay, bx, by) / ground[0].span_m), 1)
    price = 0.0
    x = ax
    y = ay
    for span in range(1, spans + 1):
        next_x = ax + (bx - ax) * span / spans
        next_y = ay + (by - ay) * span / spans
        if span < spans:
            price += standing(ground, next_x, next_y)
        price += _span_extra(ground, x, y, next_x, next_y)
        if price == math.inf:
            break
        x, y = next_x, next_y
    return price


@kernel(_nrt=False)
def price_all(ground: Ground, what: int, a: Floats, b: Floats, prices: Floats) -> None:
    """Poles at `a` (0), links from `a` to `b` (1), or how often those cut the edge of a no-go area (2)."""
    ground = bare(ground)
    for n in range(len(a)):
        ax = a[n, 0]
        ay = a[n, 1]
        bx = b[n, 0]
        by = b[n, 1]
        if what == 0:
            prices[n] = standing(ground, ax, ay)
        elif what == 1:
            prices[n] = link_base(ground[0], distance(ax, ay, bx, by)) + link_extra(ground, ax, ay, bx, by)
        else:
            prices[n] = crossings(ground, ax, ay, bx, by) & MASK
