"""A design's spans and drops, joined to its points."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise

import networkx as nx
import numpy as np

from ruralgrid.model.geography import Frame
from ruralgrid.model.system import BUSBAR, SAME_COMPOUND_M, Branch, Bus, Ids, Position, System
from ruralgrid.project.cables import DROP_WIRE, bundle_labels
from ruralgrid.project.schema import PlanSettings
from ruralgrid.readers.design.medium_voltage import mv_span, transformer_on
from ruralgrid.readers.design.records import DrawnFeature, Faults
from ruralgrid.runtime import messages
from ruralgrid.runtime.arrays import Floats

END_REACH_M = 30.0
"""A line that names no end joins the nearest point within this."""

CORNER_REACH_M = 5.0
"""And on its way, each pole that is this near one of its corners."""

TOUCHING_M = 2.0


@dataclass(frozen=True)
class _Points:
    buses: dict[str, Bus]
    frame: Frame

    @cached_property
    def _xy(self) -> Floats:
        return self.frame.to_metres(np.reshape([bus.position for bus in self.buses.values()], (-1, 2)))

    @cached_property
    def _kinds(self) -> np.ndarray:
        return np.array([bus.kind for bus in self.buses.values()])

    def nearest(self, position: Position, kinds: Sequence[str]) -> tuple[float, str]:
        """How far the nearest point of some kinds is, and its id."""
        away_m = np.hypot(*(self._xy - self.frame.to_metres(position)).T)
        away_m[~np.isin(self._kinds, kinds)] = np.inf
        return (float(away_m.min()), list(self.buses)[away_m.argmin()]) if len(away_m) else (np.inf, "")


def read_branches(
    features: Sequence[DrawnFeature], buses: dict[str, Bus], removed: set[str], settings: PlanSettings, frame: Frame
) -> list[Branch]:
    """Each drop starts at its pole. `removed` are the sources whose size is 0."""
    drawn = [
        one for one in features if one.kind in ("line", "drop", "mv_line") or (not one.kind and len(one.points) != 1)
    ]
    points = _Points(buses, frame)
    substitutes = _substitutes(drawn, buses)
    rules = settings.network
    labels = bundle_labels(rules)
    branches: list[Branch] = []
    redrawn = []
    for feature in drawn:
        named = [substitutes.get(name or "", name) for name in (feature.text("from"), feature.text("to"))]
        is_left_busbar = feature.text("conductor") == BUSBAR and (named[0] == named[1] or not set(named) & set(buses))
        if set(named) & removed or (is_left_busbar and any(named)):
            continue
        if unknown := [name for name in named if name and name not in buses]:
            feature.refuse(f"no point has the id {unknown[0]}. Delete this line too, or give it another end")
            continue
        if named[0] and named[1] and _is_redrawn(feature, buses[named[0]], buses[named[1]], points):
            redrawn.append(feature.name)
        for start, end in pairwise(_points_passed(feature, named, points)):
            if feature.kind == "mv_line":
                branches += mv_span(feature, buses[start], buses[end], settings)
            else:
                branches += _branch(feature, buses[start], buses[end], labels, rules.most_phases)
    ids = Ids(name for one in features if (name := one.text("id")))
    for feature in (one for one in features if one.kind == "transformer" and one.text("on") not in removed):
        if name := _point_under(feature, substitutes, points):
            branches += transformer_on(feature, buses[name], ids, settings)
    if redrawn:
        messages.warn("lines_drawn_elsewhere", dict.fromkeys(redrawn))
    return [*branches, *_busbars_to_added(branches, buses, frame)]


def _is_redrawn(line: DrawnFeature, start: Bus, end: Bus, points: _Points) -> bool:
    """Whether its shape touches a pole or a dwelling that it does not name."""
    kinds = list({start.kind, end.kind} - {"source"})
    strays = (corner for corner in line.points if corner not in (start.position, end.position))
    touched = (points.nearest(corner, kinds) for corner in strays)
    return any(away_m <= TOUCHING_M and name not in (start.id, end.id) for away_m, name in touched)


def _substitutes(drawn: list[DrawnFeature], buses: dict[str, Bus]) -> dict[str, str]:
    """For each source that has gone, another of its compound. Busbars have no length, so a GIS cannot pick them."""
    busbars = nx.Graph(
        (one.text("from") or "", one.text("to") or "") for one in drawn if one.text("conductor") == BUSBAR
    )
    substitutes = {}
    for gone in busbars.nodes - buses.keys() - {""}:
        if left := [name for name in nx.bfs_tree(busbars, gone) if name in buses]:
            substitutes[gone] = left[0]
    return substitutes


def _point_under(transformer: DrawnFeature, substitutes: dict[str, str], points: _Points) -> str | None:
    """The id of what a transformer is on: the one that it names, or else the nearest pole or source."""
    if name := transformer.text("on"):
        if substitutes.get(name, name) in points.buses:
            return substitutes.get(name, name)
        transformer.refuse(f"no point has the id {name}. Delete this transformer too, or change its `on`")
        return None
    if len(transformer.points) == 1:
        away_m, name = points.nearest(transformer.points[0], ("pole", "source"))
        if away_m <= END_REACH_M:
            return name
    transformer.refuse(f"a transformer needs its `on`, or to be a point within {END_REACH_M:g} m of a pole or source")
    return None


def _points_passed(feature: DrawnFeature, named: list[str | None], points: _Points) -> list[str]:
    """The ids that a line passes, from one end to the other."""
    if named[0] and named[1]:
        return [named[0], named[1]]
    if len(feature.points) < 2:
        feature.refuse("a line needs its `from` and `to`, or a shape")
        return []
    first, *corners, last = feature.points
    carrying = ["pole", "source"]
    by_kind = {"line": [(carrying, carrying)], "drop": [(["pole"], ["dwelling"]), (["dwelling"], ["pole"])]}
    by_kind["mv_line"] = by_kind["line"]
    ways = by_kind.get(feature.kind, [([*carrying, "dwelling"], [*carrying, "dwelling"])])
    options = [[points.nearest(first, start), points.nearest(last, end)] for start, end in ways]
    ends = min(options, key=lambda option: option[0][0] + option[1][0])
    if known := named[0] or named[1]:
        alone = _Points({known: points.buses[known]}, points.frame)
        kind = [points.buses[known].kind]
        nearer_end = 1 if alone.nearest(last, kind) < alone.nearest(first, kind) else 0
        ends[nearer_end] = 0.0, known
    if max(away_m for away_m, _ in ends) > END_REACH_M:
        feature.refuse(f"an end is over {END_REACH_M:g} m from any point that it could join. Add a pole there")
        return []
    passed = (points.nearest(corner, ("pole",)) for corner in corners if feature.kind != "drop")
    between = dict.fromkeys(name for away_m, name in passed if away_m <= CORNER_REACH_M)
    return [ends[0][1], *(name for name in between if name not in (ends[0][1], ends[1][1])), ends[1][1]]


def _branch(feature: DrawnFeature, start: Bus, end: Bus, labels: list[str], most_phases: int) -> Iterator[Branch]:
    """Nothing, if it is at fault. With its conductor cleared, its device is blank too."""
    if start.kind == "dwelling":
        start, end = end, start
    is_drop = feature.kind == "drop" or (not feature.kind and end.kind == "dwelling")
    if start is end:
        feature.refuse("both ends are the same point")
    elif is_drop and (start.kind, end.kind) != ("pole", "dwelling"):
        feature.refuse("a drop must join a pole to a dwelling")
    elif not is_drop and end.kind == "dwelling":
        feature.refuse("a line joins poles and sources. Make this one a drop")
    else:
        conductor = feature.choice("conductor", [DROP_WIRE, *labels] if is_drop else [*labels, BUSBAR])
        phases = feature.choice("phases", ("1", str(most_phases)))
        branch = Branch(
            start.id, end.id, "drop" if is_drop else "line", conductor, phases and int(phases), status=feature.status
        )
        if conductor and not is_drop:
            device_a = feature.number("fuse_a", 0, 1e5) or feature.number("breaker_a", 0, 1e5) or 0.0
            branch = replace(branch, device_a=device_a, own_cable=bool(feature.number("own_cable_m", 0, 1e5)))
        yield branch


def _busbars_to_added(branches: list[Branch], buses: dict[str, Bus], frame: Frame) -> Iterator[Branch]:
    """A source that is put in a compound needs no line drawn."""
    linked = {end for branch in branches for end in (branch.start, branch.end)}
    sources = [bus for bus in buses.values() if bus.kind == "source"]
    wired = _Points({bus.id: bus for bus in sources if bus.id in linked}, frame)
    for added in (bus for bus in sources if bus.id not in linked):
        away_m, neighbour = wired.nearest(added.position, ("source",))
        if away_m < SAME_COMPOUND_M:
            yield Branch(neighbour, added.id)


def refuse_loops(system: System, faults: Faults) -> None:
    pairs = Counter(frozenset((branch.start, branch.end)) for branch in system.branches)
    drops = Counter(branch.end for branch in system.branches if branch.kind == "drop")
    for branch in system.branches:
        if pairs[frozenset((branch.start, branch.end))] > 1:
            faults.add(
                "drawn twice, which makes a loop. Delete one, or clear `from` and `to` if it was split", branch.id
            )
        elif branch.kind == "drop" and drops[branch.end] > 1:
            faults.add("two drops to one dwelling make a loop. Delete one", branch.id)
    if faults.found or not system.buses or nx.is_forest(system.graph):
        return
    # New spans are the likeliest cause, so they are named first.
    on_loop = [system.graph.edges[ends]["branch"] for ends in nx.find_cycle(system.graph)]
    for branch in sorted(on_loop, key=lambda branch: branch.conductor is not None):
        faults.add("these spans form a loop, and the network must be radial. Delete one", branch.id)
