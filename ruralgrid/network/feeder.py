"""A layout seen from its main plant, with its nodes in the order that a crew walks them."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ruralgrid.network.model import SPAN, Layout, blanks, outward
from ruralgrid.network.radial import Radial
from ruralgrid.runtime.arrays import Flags, Floats, Ints


@dataclass(frozen=True)
class Feeder:
    """Node 0 is the main plant. Every other comes after its parent, and stands for the span that feeds it too."""

    parent: Ints
    length_m: Floats
    reach_m: Floats  # to the furthest end beyond each node
    pole: Ints  # each node's row in the layout's poles
    span: Ints  # and in its spans
    node_of: Ints  # for each member
    remote: Ints  # the node of each compound but the main one
    spans: np.ndarray  # what is given of each node's span
    drops: np.ndarray  # and of each member's drop

    @classmethod
    def of(cls, layout: Layout, gantries: Ints) -> "Feeder":
        """The first of `gantries` is the main plant's. At a tee, the walk takes the short branches first."""
        count = len(layout.poles)
        root = int(gantries[0])
        order, parent, span = outward(layout.spans, count, root)
        length_m = np.append(layout.span_m, 0)[span]
        with_span_m = length_m.tolist()  # to the furthest end, from the start of each pole's span
        reach_m = [0.0] * count
        branches: list[list[int]] = [[] for _ in range(count)]
        for pole, above in zip(order[:0:-1].tolist(), parent[order[:0:-1]].tolist()):
            with_span_m[pole] += reach_m[pole]
            reach_m[above] = max(reach_m[above], with_span_m[pole])
            branches[above].append(pole)
        walk = []
        waiting = [root]
        while waiting:
            walk.append(pole := waiting.pop())
            waiting += sorted(branches[pole], key=lambda other: (-with_span_m[other], span[other]))
        node = np.append(np.argsort(walk), -1)
        return cls(
            parent=node[parent[walk]],
            length_m=length_m[walk],
            reach_m=np.array(reach_m)[walk],
            pole=np.array(walk),
            span=span[walk],
            node_of=node[layout.pole_of],
            remote=node[gantries[1:]],
            spans=np.append(layout.given.spans, blanks(SPAN, 1))[span[walk]],
            drops=layout.given.drops,
        )

    def __len__(self) -> int:
        return len(self.parent)

    @cached_property
    def tree(self) -> Radial:
        return Radial(self.parent, np.arange(1, len(self)))

    @cached_property
    def distance_m(self) -> Floats:
        return self.tree.along(self.length_m)

    @cached_property
    def children(self) -> list[list[int]]:
        children: list[list[int]] = [[] for _ in range(len(self))]
        for node, above in enumerate(self.parent[1:].tolist(), 1):
            children[above].append(node)
        return children

    @cached_property
    def leads_to_dwelling(self) -> Flags:
        return self.tree.beyond(np.bincount(self.node_of, minlength=len(self))) > 0

    @cached_property
    def as_strung(self) -> "Feeder":
        """As the current flows: a span with its own cable starts at the plant, and is as long as that whole cable."""
        own = self.spans["own_cable"]
        if not own.any():
            return self
        parent = np.where(own, 0, self.parent)
        length_m = np.where(own, self.distance_m, self.length_m)
        reach_m = np.zeros(len(self))
        for node in range(len(self) - 1, 0, -1):
            reach_m[parent[node]] = max(reach_m[parent[node]], reach_m[node] + length_m[node])
        return replace(self, parent=parent, length_m=length_m, reach_m=reach_m)

    def path_to(self, node: int) -> list[int]:
        """The spans between a node and the plant."""
        path = []
        while node > 0:
            path.append(node)
            node = self.parent[node]
        return path

    def at_poles(self, values: Floats) -> Floats:
        """The largest of the members' values at each node, or 0."""
        most = np.zeros(len(self))
        np.maximum.at(most, self.node_of, values)
        return most
