"""`network.existing` and `network.locked`: poles and spans that stand, or are surveyed."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from itertools import pairwise

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from ruralgrid.model.geography import Frame
from ruralgrid.model.system import BUSBAR, Branch, Bus, Ids, Position, Status, System, position_of
from ruralgrid.project.cables import bundle_labels, thinnest
from ruralgrid.project.sections.network import NetworkSettings
from ruralgrid.readers.design.branches import CORNER_REACH_M, refuse_loops
from ruralgrid.readers.design.records import FEATURE_KINDS, DrawnFeature, Faults, features_of_file
from ruralgrid.readers.dwellings.packed import described
from ruralgrid.readers.layers import MAX_PIN_M
from ruralgrid.readers.words import slug
from ruralgrid.runtime import messages
from ruralgrid.runtime.arrays import Floats

MAX_POLES = 10_000
SAME_POLE_M = 0.3


@dataclass
class _Poles:
    frame: Frame
    ids: Ids
    buses: list[Bus] = field(default_factory=list)
    xy: Floats = field(default_factory=lambda: np.empty((0, 2)))

    def at(self, position: Position, reach_m: float, status: Status, name: str | None = None) -> int:
        """The row of the pole within reach of a position. Where there is none, one is added."""
        xy = self.frame.to_metres(position)
        away_m = np.hypot(*(self.xy - xy).T)
        if away_m.min(initial=np.inf) <= reach_m:
            return int(away_m.argmin())
        name = self.ids.named(name) if name else self.ids.numbered(status[0].upper())
        self.buses.append(Bus(name, "pole", position_of(position), status))
        self.xy = np.vstack([self.xy, xy])
        return len(self.buses) - 1


def read_standing(rules: NetworkSettings, dwellings: pd.DataFrame) -> System:
    """A plan's own file may be given: its dwellings, drops and sources are passed over."""
    if not (rules.existing or rules.locked):
        return System()
    homes = dwellings[["longitude", "latitude"]].to_numpy(float)
    frame = Frame.around(*homes.T)
    files: list[tuple[Status, list[DrawnFeature], Faults]] = []
    for status in ("existing", "locked"):
        for path in getattr(rules, status):
            faults = Faults(f"{path.name} (network.{status})")
            features = features_of_file(path, f"network.{status}", faults)
            files.append((status, _usable(features, faults, KDTree(frame.to_metres(homes)), frame), faults))
    poles = _Poles(frame, Ids(dwellings["id"]))
    for status, features, _ in files:
        for point in (one for one in features if len(one.points) == 1):
            row = poles.at(point.points[0], SAME_POLE_M, status, point.text("id") or point.text("name"))
            poles.buses[row] = replace(poles.buses[row], height_m=point.number("height_m", 3, 60))
    spans: dict[frozenset[str], Branch] = {}
    for status, features, faults in files:
        count = len(poles.buses)
        for span in (span for one in features if len(one.points) > 1 for span in _spans(one, status, poles, rules)):
            spans.setdefault(frozenset((span.start, span.end)), span)
        refuse_loops(System(tuple(poles.buses), tuple(spans.values())), faults)
        faults.refuse()
        points = sum(len(one.points) == 1 for one in features)
        added = len(poles.buses) - count
        messages.note("standing_read", origin=faults.origin, poles=points, lines=len(features) - points, added=added)
    if unknown := [key for key, span in spans.items() if span.status == "existing" and not span.conductor]:
        messages.note("existing_conductor_assumed", count=len(unknown), conductor=thinnest(rules))
        spans |= {key: replace(spans[key], conductor=thinnest(rules)) for key in unknown}
    return System(tuple(poles.buses), tuple(spans.values()))


def _with_described_fields(feature: DrawnFeature) -> DrawnFeature:
    """With the fields of a placemark's description. `plan.kmz` has no others, and files customers by their kinds."""
    told = {slug(heading): value for heading, value in described(feature.values.get("description")).items() if value}
    if "id" not in told and "to" not in told:
        return feature
    fields: dict[str, object] = {key: told[key] for key in ("id", "to", "height_m", "conductor") if key in told}
    if "to" in told and "phase" in told:
        fields["phases"] = len(told["phase"])
    if not feature.kind and told.keys() & {"daily_kwh", "energy_a_day_kwh"}:
        fields["kind"] = "dwelling"
    elif not feature.kind and told.keys() >= {"size", "unit"}:
        fields["kind"] = "source"
    return replace(feature, values=fields | feature.values)


def _usable(features: list[DrawnFeature], faults: Faults, homes: KDTree, frame: Frame) -> list[DrawnFeature]:
    features = [_with_described_fields(one) for one in features]
    dwellings = {one.text("id") for one in features if one.kind == "dwelling"} - {None}
    own = [one for one in features if one.kind in ("pole", "line") or one.kind not in FEATURE_KINDS]
    own = [
        one for one in own if one.text("conductor") != BUSBAR and (one.text("kind") or one.text("to") not in dwellings)
    ]
    usable = [one for one in own if one.points]
    if len(own) < len(features):
        messages.note("standing_passed_over", origin=faults.origin, count=len(features) - len(own))
    if shapeless := sum(not one.points for one in own):
        messages.warn("standing_without_shape", origin=faults.origin, count=shapeless)
    if not usable:
        faults.add("give poles as points and spans as lines", "no poles or spans")
    if sum(max(len(one.points) - 1, 1) for one in usable) > 2 * MAX_POLES:
        faults.add("clip the file to the site", f"over {MAX_POLES:,} poles and their spans")
    faults.refuse()
    for feature in usable:
        away_m = homes.query(np.nan_to_num(frame.to_metres(feature.points), posinf=1e9))[0]
        if away_m.max() > MAX_PIN_M:
            feature.refuse(f"over {MAX_PIN_M / 1000:g} km from any dwelling. Clip the file to the site")
    faults.refuse()
    return usable


def _spans(line: DrawnFeature, status: Status, poles: _Poles, rules: NetworkSettings) -> Iterator[Branch]:
    conductor = line.choice("conductor", bundle_labels(rules))
    phases = line.choice("phases", ("1", str(rules.most_phases)))
    corners = [poles.at(corner, CORNER_REACH_M, status) for corner in line.points]
    for start, end in pairwise(corners):
        for a, b in pairwise(_along(start, end, status, poles, rules.max_span_m) if start != end else ()):
            yield Branch(poles.buses[a].id, poles.buses[b].id, "line", conductor, phases and int(phases), status=status)


def _along(start: int, end: int, status: Status, poles: _Poles, span_m: float) -> list[int]:
    """The poles of a straight run. One that is too long for a span takes in the poles beside it.

    If it is surveyed but not built, it then gains as many more as it needs.
    """
    run = poles.xy[end] - poles.xy[start]
    length_m = float(np.hypot(*run))
    if length_m <= span_m:
        return [start, end]
    along_m, aside_m = ((poles.xy - poles.xy[start]) @ np.array([run, (-run[1], run[0])]).T / length_m).T
    beside = np.flatnonzero((abs(aside_m) <= CORNER_REACH_M) & (along_m > 1) & (along_m < length_m - 1))
    stops = [start, *beside[np.argsort(along_m[beside])].tolist(), end]
    if status == "existing":
        return stops
    whole = [start]
    for a, b in pairwise(stops):
        count = int(np.ceil(np.hypot(*(poles.xy[b] - poles.xy[a])) / span_m))
        between = np.linspace(poles.xy[a], poles.xy[b], count + 1)[1:-1]
        whole += [*(poles.at(position_of(poles.frame.to_degrees(xy)), SAME_POLE_M, status) for xy in between), b]
    return whole
