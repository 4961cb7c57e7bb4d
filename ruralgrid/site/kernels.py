"""The compiled loops over terrain.

pyflwdir has such loops, and the tests compare with it, but importing it and compiling them takes longer than a plan.
"""

import numpy as np

from ruralgrid.model.geography import EARTH_M
from ruralgrid.runtime.arrays import Flags, Floats, Ints
from ruralgrid.runtime.compiled import kernel

UNSEEN, QUEUED, DRAINED, BARRED = range(4)


@kernel(_nrt=False)
def flood(level: Ints, state: Ints, columns: int, queue: Ints, count: int, heap: Ints, down: Ints, order: Ints) -> int:
    """Search uphill from the first `count` cells of `queue`, always from the lowest cell reached (Metz et al. 2011).

    Water so leaves a pit by its lowest pass and crosses a flat by the shortest way. A cell drains by its steepest
    descent to a cell already drained, or else to the one that reached it. The arrays are flat, with a barred border.
    A key in the heap is a level followed by a place in the queue. It returns how many cells `order` holds.
    """
    size = done = pushed = 0
    while True:
        while pushed < count:
            key = (level[queue[pushed]] << 32) | pushed
            at = size
            while at and heap[(at - 1) >> 1] > key:
                heap[at] = heap[(at - 1) >> 1]
                at = (at - 1) >> 1
            heap[at] = key
            size += 1
            pushed += 1
        if not size:
            return done
        cell = queue[heap[0] & 0xFFFFFFFF]
        size -= 1
        key = heap[size]
        at = 0
        while 2 * at + 1 < size:
            child = 2 * at + 1
            child += heap[child + 1] < heap[child]
            if heap[child] >= key:
                break
            heap[at] = heap[child]
            at = child
        heap[at] = key

        state[cell] = DRAINED
        order[done] = cell
        steepest = 0.0
        done += 1
        for step in range(9):
            other = cell + (step // 3 - 1) * columns + step % 3 - 1
            if state[other] == UNSEEN:
                state[other] = QUEUED
                down[other] = cell
                queue[count] = other
                count += 1
            elif state[other] == DRAINED:
                fall = (level[cell] - level[other]) * (1.0 if step % 2 else 0.5**0.5)
                if fall > steepest:
                    steepest = fall
                    down[cell] = other


@kernel(_nrt=False)
def gather(down: Ints, order: Ints, amount: Floats, stops: Flags) -> None:
    """Add to each cell's amount all that drains to it, in place. Nothing leaves the cells of `stops`."""
    for place in range(len(order) - 1, -1, -1):
        cell = order[place]
        if down[cell] >= 0 and not stops[cell]:
            amount[down[cell]] += amount[cell]


@kernel(_nrt=False)
def scan_horizons(height: Floats, cell_m: float, eyes: Floats, ways: Floats, steps_m: Floats, rise: Floats) -> None:
    """Fill `rise[eye, way]` with the steepest rise over run to the terrain, allowing for the Earth's curve.

    An eye is a row, a column and a height; a way is a unit step in rows and columns.
    """
    for eye in range(len(eyes)):
        for way in range(len(ways)):
            steepest = 0.0
            for step in range(len(steps_m)):
                run = steps_m[step]
                y = eyes[eye, 0] + ways[way, 0] * run / cell_m
                x = eyes[eye, 1] + ways[way, 1] * run / cell_m
                if not (0 <= y < height.shape[0] - 1 and 0 <= x < height.shape[1] - 1):
                    break
                row, column = np.uintp(y), np.uintp(x)
                below = row + np.uintp(1)
                right = column + np.uintp(1)
                upper = height[row, column] + (height[row, right] - height[row, column]) * (x - column)
                lower = height[below, column] + (height[below, right] - height[below, column]) * (x - column)
                above = upper + (lower - upper) * (y - row) - eyes[eye, 2] - run * run * (0.5 / EARTH_M)
                if above > steepest * run:
                    steepest = above / run
            rise[eye, way] = steepest
