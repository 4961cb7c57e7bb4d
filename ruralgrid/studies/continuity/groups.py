"""Connected groups of zones (Eq. 3). A group is an integer with a bit for each zone; its top is its lowest bit."""

from dataclasses import dataclass

import numpy as np

from ruralgrid.runtime.arrays import Flags, Floats, Ints

MAX_GROUPS = 2_000_000


@dataclass(frozen=True)
class Groups:
    by_top: tuple[Ints, ...]
    count: int  # of all connected groups, listed or not
    most_zones: int  # in a listed group

    @property
    def complete(self) -> bool:
        return self.most_zones == len(self.by_top)

    @property
    def partitions(self) -> int:
        """Each switch either parts two groups or lies inside one."""
        return int(2 ** (len(self.by_top) - 1))

    def totals(self, values: Floats) -> Floats:
        """The sum of `values` over each group."""
        groups = np.concatenate(self.by_top)
        return sum((value * (groups >> zone & 1) for zone, value in enumerate(values)), np.zeros(len(groups)))


def connected_groups(parent: Ints, limit: int = MAX_GROUPS) -> Groups:
    """Every group; or, past `limit`, every group up to the largest size that keeps within it."""
    sizes = [np.array([0, 1]) for _ in parent]  # how many groups of each size have this top
    for zone in range(len(parent) - 1, 0, -1):
        sizes[parent[zone]] = np.convolve(sizes[parent[zone]], np.r_[1, sizes[zone][1:]])
    up_to = np.cumsum(sum(np.pad(counts, (0, len(parent) + 1 - len(counts))) for counts in sizes))
    most = max(int(np.searchsorted(up_to, limit, "right")) - 1, 1)
    by_top = [np.array([1 << zone], np.int64) for zone in range(len(parent))]
    for zone in range(len(parent) - 1, 0, -1):
        upper = by_top[parent[zone]]
        lower = by_top[zone]
        held = np.bitwise_count(lower)
        room = most - np.bitwise_count(upper).astype(int)
        joined = [(upper[room >= size, None] | lower[held == size]).ravel() for size in np.unique(held)]
        by_top[parent[zone]] = np.concatenate([upper, *joined])
    return Groups(tuple(by_top), int(up_to[-1]), most)


def members(group: int) -> list[int]:
    return [zone for zone in range(group.bit_length()) if group >> zone & 1]


def next_below(groups: Ints, parent: Ints) -> Flags:
    """`[group, zone]` is true where the zone is outside the group and its parent is inside."""
    inside = np.unpackbits(groups.astype("<i8").view(np.uint8).reshape(-1, 8), axis=1, bitorder="little").view(bool)
    return inside[:, parent] & ~inside[:, : len(parent)]  # the substation's parent is the last bit, which is never set
