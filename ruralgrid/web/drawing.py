"""Edits to a design's GeoJSON, as a user would make them in a GIS. What is not named here passes through untouched."""

from itertools import pairwise

import networkx as nx
import numpy as np

from ruralgrid.model.geography import Frame
from ruralgrid.model.system import BUSBAR, SAME_COMPOUND_M, Ids, Position
from ruralgrid.outputs.records import feature
from ruralgrid.project.sections.network import NetworkSettings
from ruralgrid.runtime.arrays import Floats
from ruralgrid.runtime.errors import InputError
from ruralgrid.runtime.language import tr
from ruralgrid.web.store import Record

LONGEST_NEW_LINE_M = 10_000.0


class DesignDrawing:
    def __init__(self, collection: Record, frame: Frame, rules: NetworkSettings) -> None:
        self.features: list[Record] = collection["features"]
        self.frame = frame
        self.rules = rules
        self.points = {
            one["properties"]["id"]: one
            for one in self.features
            if one["geometry"]["type"] == "Point" and one["properties"].get("id") is not None
        }

    @property
    def collection(self) -> Record:
        return {"type": "FeatureCollection", "features": self.features}

    def properties(self, name: str, *kinds: str) -> Record:
        if name not in self.points or self.points[name]["properties"]["kind"] not in kinds:
            raise InputError(f"The design has no {' or '.join(kinds)} {name}.")
        own: Record = self.points[name]["properties"]
        return own

    def of_kind(self, kind: str) -> list[Record]:
        return [one["properties"] for one in self.features if one["properties"]["kind"] == kind]

    def position(self, name: str) -> Position:
        longitude, latitude = self.points[name]["geometry"]["coordinates"]
        return longitude, latitude

    def add_point(self, position: Position, own: Record) -> None:
        self.points[own["id"]] = feature(position, own)
        self.features.append(self.points[own["id"]])

    def remove(self, name: str) -> None:
        """A point and its lines."""
        self.cut(name)
        gone = self.points.pop(name)
        self.features = [one for one in self.features if one is not gone]

    def cut(self, name: str) -> None:
        self.features = [one for one in self.features if name not in _ends(one["properties"])]

    def move(self, name: str, position: Position) -> None:
        """With whatever is mounted on it."""
        for own in self.points.values():
            if name in (own["properties"]["id"], own["properties"].get("on")):
                own["geometry"]["coordinates"] = list(position)

    def move_source(self, name: str, position: Position, alone: bool) -> None:
        """With its compound, unless `alone`. Where its spans would be too long, it gets a new line."""
        compound = self._compound(name)
        kind = self.points[name]["properties"]["source"]
        storage = ("battery", "inverter")

        def goes_along(other: str) -> bool:
            own = self.points[other]["properties"]["source"]
            return other == name or (kind in storage and own in storage) or not (alone or own == "hydro")

        moving = [other for other in compound if goes_along(other)]
        staying = [other for other in compound if other not in moving]
        was_at = self.position(name)
        for other in moving:
            self.move(other, position)
        spans = [own for own in self.of_kind("line") if own.get("conductor") != BUSBAR and _ends(own) & set(compound)]
        reaches = all(self._length_m(own["from"], own["to"]) <= self.rules.max_span_m for own in spans)
        moved_m = float(np.hypot(*(self._xy(name) - self.frame.to_metres(was_at))))
        leaves_its_spur = len(spans) == 1 and moved_m > self.rules.max_span_m / 2  # which may now be a detour
        if (reaches and not staying and not leaves_its_spur) or any(map(self._carries_more, moving)):
            return
        joint = staying[0] if staying else self._add_pole(was_at)
        for own in spans:
            own.update({end: joint for end in ("from", "to") if own[end] in compound})
        for other in moving:
            self.cut(other)
        self.features = [one for one in self.features if not _is_busbar_in(one["properties"], compound)]
        for group in (moving, staying):
            for other in group[1:]:
                self._add_line(group[0], other, conductor=BUSBAR)
        self._join(moving[0], self._nearest(self._pruned(joint), position))

    def connect(self, customer: str) -> None:
        """A drop from the nearest live pole with room, or else a new line to a pole beside the customer."""
        graph = self._lines()
        sources = [own["id"] for own in self.of_kind("source") if own.get("level") != "mv"]
        sources += [own["on"] for own in self.of_kind("transformer")]
        live = sorted({name for source in sources for name in nx.node_connected_component(graph, source)})
        if not live:
            raise InputError(tr("There is no grid to join. Plan again, and this customer's wish can be met."))
        taken = [own["from"] for own in self.of_kind("drop")]
        poles = [name for name in live if self._is_pole(name) and taken.count(name) < self.rules.max_drops_per_pole]
        pole = self._nearest(poles, self.position(customer)) if poles else None
        if pole is None or self._length_m(pole, customer) > self.rules.max_drop_m:
            start = self._nearest(live, self.position(customer))
            run = self._xy(start) - self._xy(customer)
            share = min(self.rules.max_drop_m / max(float(np.hypot(*run)), 1e-6), 1) * 0.6
            pole = self._add_pole(self.frame.to_degrees(self._xy(customer) + share * run))
            self._string(start, pole)
        self._add_line(pole, customer, kind="drop")

    def clear_conductors(self) -> None:
        """Have the conductors, phases and fuses of all that is neither locked nor built chosen again."""
        for own in (*self.of_kind("line"), *self.of_kind("drop")):
            if not (own.get("existing") or own.get("locked") or own.get("conductor") == BUSBAR):
                own.update(conductor=None, phases=None)
        for own in self.of_kind("dwelling"):
            own["phase"] = None

    def lock_poles(self, names: list[str], locked: bool) -> None:
        """A span is locked when both its poles are fixed."""
        for own in (self.properties(name, "pole") for name in names):
            own["locked"] = locked and not own.get("existing")
        fixed = {own["id"] for own in self.of_kind("pole") if own.get("locked") or own.get("existing")}
        for own in self.of_kind("line"):
            if _ends(own) & set(names) and not own.get("existing"):
                own["locked"] = _ends(own) <= fixed

    def poles_to_plant(self, pole: str) -> list[str]:
        """A pole, and those between it and its nearest source."""
        paths = nx.single_source_shortest_path(self._lines(), pole)
        ways = [paths[own["id"]] for own in self.of_kind("source") if own["id"] in paths]
        return [name for name in min(ways, key=len, default=[pole]) if self._is_pole(name)]

    def _lines(self) -> nx.Graph:
        graph = nx.Graph((own["from"], own["to"]) for own in self.of_kind("line"))
        graph.add_nodes_from(own["id"] for kind in ("pole", "source") for own in self.of_kind(kind))
        return graph

    def _compound(self, name: str) -> list[str]:
        busbars = nx.Graph((own["from"], own["to"]) for own in self.of_kind("line") if own.get("conductor") == BUSBAR)
        busbars.add_node(name)
        return sorted(nx.node_connected_component(busbars, name))

    def _is_pole(self, name: str) -> bool:
        return bool(self.points[name]["properties"]["kind"] == "pole")

    def _carries_more(self, name: str) -> bool:
        """Whether anything but a span hangs on it."""
        others = (one["properties"] for one in self.features if one["properties"]["kind"] != "line")
        return any(name in _ends(own) or own.get("on") == name for own in others)

    def _is_spare(self, name: str) -> bool:
        """Whether it is a pole that only holds up its spans, and that nobody has fixed."""
        own = self.points[name]["properties"]
        return self._is_pole(name) and not (own.get("existing") or own.get("locked") or self._carries_more(name))

    def _join(self, source: str, start: str) -> None:
        """A source that is put on a spare pole takes its place."""
        if not self._is_spare(start) or self._length_m(start, source) > SAME_COMPOUND_M:
            self._string(start, source)
            return
        spans = [own for own in self.of_kind("line") if start in _ends(own)]
        self.remove(start)
        for own in spans:
            self._string((_ends(own) - {start}).pop(), source)

    def _pruned(self, end: str) -> list[str]:
        """Take down the spur that ends here, as far as it serves nothing. Returns the points that are still joined."""
        graph = self._lines()
        while graph.degree(end) == 1 and self._is_spare(end):
            (onward,) = graph[end]
            graph.remove_node(end)
            self.remove(end)
            end = onward
        return sorted(nx.node_connected_component(graph, end))

    def _nearest(self, names: list[str], position: Position) -> str:
        """A compound that is within reach of a busbar comes before any pole."""
        xy = self.frame.to_metres([self.position(name) for name in names])
        away_m = np.hypot(*(xy - self.frame.to_metres(position)).T)
        in_compound = (away_m < SAME_COMPOUND_M) & ~np.array([self._is_pole(name) for name in names])
        return names[np.lexsort((away_m, ~in_compound))[0]]

    def _string(self, start: str, end: str) -> None:
        """A straight line, on as few poles as its spans need."""
        length_m = self._length_m(start, end)
        if length_m > LONGEST_NEW_LINE_M:
            raise InputError(tr("That place is over {km:g} km from the network.", km=LONGEST_NEW_LINE_M / 1000))
        count = max(int(np.ceil(length_m / self.rules.max_span_m)), 1)
        between = np.linspace(self._xy(start), self._xy(end), count + 1)[1:-1]
        for one, other in pairwise([start, *(self._add_pole(self.frame.to_degrees(xy)) for xy in between), end]):
            self._add_line(one, other)

    def _add_pole(self, position: Position | Floats) -> str:
        name = Ids(self.points).numbered("new-P")
        self.add_point((position[0], position[1]), {"kind": "pole", "id": name})
        return name

    def _add_line(self, start: str, end: str, kind: str = "line", conductor: str | None = None) -> None:
        own = {"kind": kind, "from": start, "to": end, "conductor": conductor}
        self.features.append(feature([self.position(start), self.position(end)], own))

    def _xy(self, name: str) -> Floats:
        return self.frame.to_metres(self.position(name))

    def _length_m(self, one: str, other: str) -> float:
        return float(np.hypot(*(self._xy(one) - self._xy(other))))


def _ends(own: Record) -> set[str]:
    return {own["from"], own["to"]} if "from" in own and "to" in own else set()


def _is_busbar_in(own: Record, compound: list[str]) -> bool:
    return own.get("conductor") == BUSBAR and bool(_ends(own) & set(compound))
