"""Sums along a radial network, which is given as each node's parent: -1 at the root."""

from dataclasses import dataclass

import numpy as np

from ruralgrid.runtime.arrays import Floats, Ints
from ruralgrid.runtime.compiled import kernel


@dataclass(frozen=True)
class Radial:
    """A node stands for the branch from its parent too. Values have a row for each node, and may be complex."""

    parent: Ints
    order: Ints  # the nodes that have a parent, each after it

    @classmethod
    def of(cls, parent: Ints) -> "Radial":
        parent = np.ascontiguousarray(parent, np.int64)
        depth = (parent >= 0).astype(int)
        above = np.where(parent >= 0, parent, np.arange(len(parent)))
        for _ in range(len(parent).bit_length()):
            depth = depth + depth[above]
            above = above[above]
        if (parent[above] >= 0).any():
            raise ValueError("the parents form a loop")
        return cls(parent, np.argsort(depth, kind="stable")[np.count_nonzero(parent < 0) :])

    def beyond(self, values: np.ndarray) -> np.ndarray:
        """The sum over each node and all that it feeds."""
        return self._added(values, self.order[::-1].copy(), self.parent[self.order[::-1]])

    def along(self, values: np.ndarray) -> np.ndarray:
        """The sum over the path from the root to each node."""
        return self._added(values, self.parent[self.order], self.order)

    def _added(self, values: np.ndarray, givers: Ints, takers: Ints) -> np.ndarray:
        sums = np.array(values, np.result_type(values, np.float64), order="C")
        if sums.size:
            _add_rows(sums.reshape(len(sums), -1).view(np.float64), givers, takers)
        return sums


@kernel(_nrt=False)
def _add_rows(sums: Floats, givers: Ints, takers: Ints) -> None:
    for step in range(len(givers)):
        for column in range(sums.shape[1]):
            sums[takers[step], column] += sums[givers[step], column]
