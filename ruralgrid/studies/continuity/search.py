"""The exact front, without joining the fronts of groups that a bound rules out.

At a fixed exchange rate (a slope) between cost and hours, the best solution is a plain sum over the tree. A pass up
the tree finds it for many slopes, and the groups that win give a first front. A pass down then gives each group the
best that any solution with it can reach. Only a group that might beat the first front enters the dynamic programme.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ruralgrid.runtime.arrays import Flags, Floats, Ints
from ruralgrid.studies.continuity.fronts import CENTS, SAVED, TIE_H, Front, PlantOptions, TreeFronts
from ruralgrid.studies.continuity.groups import Groups, next_below
from ruralgrid.studies.continuity.savings import Savings

SLOPES = 64
MAX_WORK = 3e9
"""Pairs of points that one search may add before it settles for the front that it has."""

_BLOCK = 2048
_SCREENED = 512


@dataclass(frozen=True)
class FoundFront:
    front: Front
    exact: bool  # among the listed groups
    dollar: float

    @property
    def annual_cost(self) -> Floats:
        return self.front.points[:, CENTS] / 100 * self.dollar

    @property
    def saved_h(self) -> Floats:
        return self.front.points[:, SAVED]


def find_front(savings: Savings, groups: Groups, max_work: float = MAX_WORK) -> FoundFront:
    parent = savings.zones.parent
    slopes = _slopes(savings)
    inside, winners = _upward(savings, groups, slopes)
    sure = [_choices(savings, chosen, np.full(len(chosen), np.inf)) for chosen in winners]
    first = TreeFronts(parent)
    final = TreeFronts(parent)
    exact = True
    for top in reversed(range(len(parent))):
        first.offer(top, sure[top])
    contenders = list(_downward(savings, groups, slopes, inside, _Threshold.of(first.of_zone[0], slopes, inside[0])))
    for top, (topped, most_cents) in reversed(list(enumerate(contenders))):
        final.offer(top, sure[top])
        for start in range(0, len(topped), _SCREENED):
            if not (exact := exact and final.work < max_work):
                break
            block = topped[start : start + _SCREENED]
            limits = most_cents[start : start + _SCREENED]
            good = final.improving(top, block, limits, savings.cents, savings.in_groups(block, slopes[:0])[0])
            if good.any():
                final.offer(top, _choices(savings, block[good], limits[good]))
    return FoundFront(final.of_zone[0], exact, savings.dollar)


def _slopes(savings: Savings) -> Floats:
    """Hours a cent, falling from more than any plant earns to nothing."""
    zones = savings.zones
    priced = savings.cents[savings.cents > 0]
    most_h = (zones.fed_through * savings.fault_h).sum(axis=1).max() or 1.0
    steepest = most_h / (priced[0] if len(priced) else 1.0)
    return np.r_[steepest * np.geomspace(1, 1e-4, SLOPES - 9), steepest * np.geomspace(5e-5, 1e-8, 8), 0.0]


def _blocks(savings: Savings, groups: Ints, slopes: Floats, inside: Floats) -> Iterator[tuple[Ints, Floats, Flags]]:
    """Some groups; at each slope, the best worth of each with all beyond it; and the zones next below each."""
    for start in range(0, len(groups), _BLOCK):
        block = groups[start : start + _BLOCK]
        below = next_below(block, savings.zones.parent)
        yield block, savings.in_groups(block, slopes)[2] + below.astype(float) @ inside, below


def _upward(savings: Savings, groups: Groups, slopes: Floats) -> tuple[Floats, list[Ints]]:
    """`[zone, slope]`: the best worth of a zone and all beyond it; and for each zone, the groups that win."""
    count = len(groups.by_top)
    winners = []
    inside = np.zeros((count, len(slopes)))
    for top in reversed(range(count)):
        best = np.full(len(slopes), -np.inf)
        winner = np.zeros(len(slopes), np.int64)
        for block, worth, _ in _blocks(savings, groups.by_top[top], slopes, inside):
            for k in np.flatnonzero(worth.max(axis=0) > best):
                best[k] = worth[:, k].max()
                winner[k] = block[worth[:, k].argmax()]
        inside[top] = best
        winners.append(np.unique(np.r_[1 << top, winner]))
    return inside, winners[::-1]


@dataclass(frozen=True)
class _Threshold:
    """A new point beats an inner corner of the first front. Each corner is judged at the slope that bounds it best."""

    worth: Floats  # for each slope, the least worth of its corners
    most_cents: Floats  # and the dearest of them

    @classmethod
    def of(cls, first: Front, slopes: Floats, best: Floats) -> "_Threshold":
        cents = np.r_[first.points[1:, CENTS] - 1, 1e30]
        saved_h = first.points[:, SAVED] + TIE_H / 2
        judge = np.argmin(best + cents[:, None] * slopes, axis=1)
        worth = np.full(len(slopes), np.inf)
        most_cents = np.zeros(len(slopes))
        np.minimum.at(worth, judge, saved_h - slopes[judge] * cents)
        np.maximum.at(most_cents, judge, cents)
        return cls(worth, most_cents)


def _downward(
    savings: Savings, groups: Groups, slopes: Floats, inside: Floats, threshold: _Threshold
) -> Iterator[tuple[Ints, Floats]]:
    """For each zone, its groups that might beat the threshold, and the dearest solution where each might."""
    outside = np.full_like(inside, -np.inf)  # the best worth of everything else, if a zone tops a group
    outside[0] = 0.0
    for top, topped in enumerate(groups.by_top):
        limits = []
        for _, worth, below in _blocks(savings, topped, slopes, inside):
            worth += outside[top]
            for zone in np.flatnonzero(below.any(axis=0)):
                outside[zone] = np.maximum(outside[zone], worth[below[:, zone]].max(axis=0) - inside[zone])
            limits.append(np.where(worth > threshold.worth, threshold.most_cents, -1).max(axis=1))
        most_cents = np.concatenate(limits)
        yield topped[most_cents >= 0], most_cents[most_cents >= 0]


def _choices(savings: Savings, groups: Ints, most_cents: Floats) -> list[PlantOptions]:
    saved, site, _ = savings.in_groups(groups, np.zeros(0))
    choices = []
    for row, (group, limit) in enumerate(zip(groups.tolist(), most_cents.tolist())):
        if len(kept := np.flatnonzero((saved[row] >= 0) & (savings.cents <= limit))):
            points = np.column_stack([savings.cents[kept], saved[row, kept]])
            choices.append(PlantOptions(group, points, savings.plants[kept], site[row, kept], limit))
    return choices
