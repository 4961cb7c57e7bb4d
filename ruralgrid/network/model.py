"""What the network's modules hand to each other and to the planner."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import breadth_first_order

from ruralgrid.model.kinds import size_unit
from ruralgrid.model.system import Branch, Bus
from ruralgrid.runtime.arrays import Flags, Floats, Ints

POLE = np.dtype([("status", "U8"), ("height_m", float)])
SPAN = np.dtype([("status", "U8"), ("conductor", object), ("phases", int), ("device_a", float), ("own_cable", bool)])
DROP = np.dtype([("status", "U8"), ("conductor", object), ("phase", int)])
BLANK = {POLE: ("new", np.nan), SPAN: ("new", "", 0, np.nan, False), DROP: ("new", "", -1)}


def blanks(kind: np.dtype, count: int) -> np.ndarray:
    return np.array([BLANK[kind]], kind).repeat(count)


def given_of(poles: Iterable[Bus], spans: Iterable[Branch]) -> tuple[np.ndarray, np.ndarray]:
    given_poles = [(bus.status, bus.height_m) for bus in poles]  # numpy takes None for NaN
    given_spans = [
        (span.status, span.conductor or "", span.phases or 0, span.device_a, span.own_cable) for span in spans
    ]
    return np.array(given_poles, POLE), np.array(given_spans, SPAN)


@dataclass(frozen=True)
class Given:
    """What is settled already of each pole, span and drop of a layout. Only what is `BLANK` is still to be chosen."""

    poles: np.ndarray  # of `POLE`
    spans: np.ndarray
    drops: np.ndarray


@dataclass(frozen=True)
class Layout:
    """Poles, spans and drops: one tree, with no sources or conductors yet."""

    poles: Floats  # x and y of each
    spans: Ints  # the two poles of each
    members: Ints  # the dwellings served, by their row in the site's table, rising
    pole_of: Ints  # for each member
    fitted: "Fitted | None" = None  # its spurs, if it was laid for a plant
    settled: Given | None = None

    @cached_property
    def given(self) -> Given:
        counts = len(self.poles), len(self.spans), len(self.members)
        return self.settled or Given(*map(blanks, (POLE, SPAN, DROP), counts))

    @cached_property
    def spurs_laid(self) -> dict[bytes, tuple[object, int, Floats, Ints]]:
        """By the place that each leads to: its ground, its first pole, and its own poles and spans."""
        return {}

    @property
    def has_standing_parts(self) -> bool:
        """Whether any pole is existing or locked, so that the tree cannot be laid again."""
        return bool((self.given.poles["status"] != "new").any())

    @property
    def span_m(self) -> Floats:
        return np.hypot(*(self.poles[self.spans[:, 0]] - self.poles[self.spans[:, 1]]).T)

    def drop_m(self, xy: Floats) -> Floats:
        return np.hypot(*(self.poles[self.pole_of] - xy[self.members]).T)

    def along(self, shares: Floats) -> Floats:
        """Points at some shares of the way along each span: span, share, then x and y."""
        start, end = self.poles[self.spans[:, :1]], self.poles[self.spans[:, 1:]]
        return start + (end - start) * shares[:, None]

    def serving(self, members: Ints, gantries: int = 0) -> "Layout":
        """The least part of the tree that joins some of its members, its first `gantries` poles and the locked ones.

        Lines that stand are never cut: it has the whole of each that it touches.
        """
        given = self.given
        staying = np.isin(self.members, members)
        needed = np.bincount(self.pole_of[staying], minlength=len(self.poles)) > 0
        needed[:gantries] = True
        needed |= given.poles["status"] == "locked"
        kept = np.ones(len(self.spans), bool)
        while (idle := (np.bincount(self.spans[kept].ravel(), minlength=len(needed)) == 1) & ~needed).any():
            kept &= ~idle[self.spans].any(axis=1)
        needed[self.spans[kept].ravel()] = True
        while (beside := (given.spans["status"] != "new") & ~kept & needed[self.spans].any(axis=1)).any():
            kept |= beside
            needed[self.spans[beside].ravel()] = True
        served = replace(self, members=self.members[staying], pole_of=self.pole_of[staying])
        return replace(served, settled=self.settled and replace(given, drops=given.drops[staying])).within(needed, kept)

    def within(self, poles: Flags, spans: Flags | None = None) -> "Layout":
        """Some of its poles, with their members, and the spans between them or those that are given."""
        given = self.given
        spans = poles[self.spans[:, 0]] & poles[self.spans[:, 1]] if spans is None else spans
        served = poles[self.pole_of]
        number = np.cumsum(poles) - 1
        settled = self.settled and Given(given.poles[poles], given.spans[spans], given.drops[served])
        links = number[self.spans[spans]]
        return Layout(self.poles[poles], links, self.members[served], number[self.pole_of[served]], None, settled)

    def extended(self, poles: Floats, spans: Ints) -> "Layout":
        """With more poles after its own, and more spans."""
        settled = self.settled and replace(
            self.settled,
            poles=np.append(self.settled.poles, blanks(POLE, len(poles))),
            spans=np.append(self.settled.spans, blanks(SPAN, len(spans))),
        )
        whole = np.vstack([self.poles, poles]), np.vstack([self.spans, spans])
        return Layout(*whole, self.members, self.pole_of, None, settled)


def outward(spans: Ints, count: int, root: int = 0) -> tuple[Ints, Ints, Ints]:
    """A tree's poles, each after its parent; and each pole's parent and the span to it, which are -1 at the root."""
    first, second = spans.T.astype(np.int32)
    links = coo_array((np.ones(len(spans)), (first, second)), shape=(count, count))
    order, parent = breadth_first_order(links.tocsr(), root, directed=False)
    span = np.full(count, -1)
    span[np.where(parent[first] == second, first, second)] = np.arange(len(spans))
    return order.astype(np.int64), np.maximum(parent, -1).astype(np.int64), span


@dataclass(frozen=True)
class Fitted:
    """A tree with the spurs that were laid together with it, for compounds at certain places."""

    whole: Layout
    gantries: Ints  # the poles of `whole` that stand for the compounds


@dataclass(frozen=True)
class Source:
    """One piece of a plant. Sources at the same place share a compound."""

    kind: str
    size: float
    x: float
    y: float
    cell: int
    year: int = 1  # its first in service
    given: int | None = None  # its place among the project's `[[sources]]`
    coupling: str | None = None  # of an array

    @property
    def unit(self) -> str:
        return size_unit(self.kind)
