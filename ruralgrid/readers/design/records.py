"""The features of a design file, with their values as a GIS may have saved them."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

import networkx as nx
import numpy as np
import pandas as pd
import shapely

from ruralgrid.model.system import Position, Status, position_of
from ruralgrid.readers.vectors import EVERY_LAYER, read_layer
from ruralgrid.readers.vectors.geojson import geojson_layer
from ruralgrid.readers.words import slug, words
from ruralgrid.runtime import messages
from ruralgrid.runtime.errors import InputError

MAX_FEATURES = 200_000
FEATURE_KINDS = ("pole", "source", "dwelling", "line", "drop", "mv_line", "transformer", "intake", "penstock", "array")
REPEATED_ID = "several points have this id. Clear it on the new ones, and they will be given their own"
_FLAGS = dict.fromkeys(("true", "yes", "1", "t", "y"), True) | dict.fromkeys(("false", "no", "0", "f", "n"), False)
_POINT_WORDS = {"pole": "pole", "source": "source", "dwelling": "dwelling", "intake": "intake"}
_POINT_WORDS |= dict.fromkeys(("customer", "house", "household", "home"), "dwelling")
_LINE_WORDS = {"drop": "drop", "penstock": "penstock", "line": "line", "span": "line"}
"""The kind that the last word of a layer's name stands for. `pole` and `drop` count anywhere in it, and come first."""


@dataclass
class Faults:
    """All that is wrong with a file, so that one error can name it all."""

    origin: str
    found: dict[str, list[str]] = field(default_factory=dict)

    def add(self, fault: str, feature: str) -> None:
        self.found.setdefault(fault, []).append(feature)

    def refuse(self) -> None:
        if self.found:
            lines = [f"{messages.listed(dict.fromkeys(names))}: {fault}." for fault, names in self.found.items()]
            raise InputError(f"In {self.origin}: " + "\n  ".join(lines))


@dataclass(frozen=True)
class DrawnFeature:
    values: dict[str, Any]  # those that are not blank, by their names in lower case
    points: tuple[Position, ...]  # one, or a line's corners; none if it has no shape or is an area
    faults: Faults

    @cached_property
    def kind(self) -> str:
        """A feature may leave its kind to the name of its layer or folder, or to a waypoint's type."""
        if given := self.text("kind"):
            return given.lower()
        names = [[word.removesuffix("s") for word in words(self.text(key) or "")] for key in ("folder", "type")]
        label = {word for name in names for word in name if word in (name[-1], "pole", "drop")}
        known = {0: {"array": "array"} | _POINT_WORDS | _LINE_WORDS, 1: _POINT_WORDS}.get(len(self.points), _LINE_WORDS)
        return next((kind for word, kind in known.items() if word in label), "")

    @property
    def name(self) -> str:
        """For a message."""
        if self.text("from") and self.text("to") and self.kind != "transformer":
            return f"{self.text('from')} to {self.text('to')}"
        place = f" at {self.points[0][1]:.6f}, {self.points[0][0]:.6f}" if self.points else ""
        return self.text("id") or f"the {self.kind or 'feature'}{place}"

    @property
    def status(self) -> Status:
        return "existing" if self.flag("existing") else "locked" if self.flag("locked") else "new"

    def refuse(self, fault: str) -> None:
        self.faults.add(fault, self.name)

    def text(self, key: str) -> str | None:
        value = self.values.get(key)
        if isinstance(value, float) and value.is_integer():
            value = int(value)
        return None if value is None else str(value)

    def number(self, key: str, least: float = 0.0, most: float = 1e12) -> float | None:
        if key not in self.values:
            return None
        try:
            value = float(self.values[key])
        except (TypeError, ValueError):
            value = math.nan
        if least <= value <= most:
            return value
        self.refuse(f"`{key}` must be a number from {least:g} to {most:g}, with a point for its decimals")
        return None

    def choice(self, key: str, options: Iterable[str]) -> Any:
        """One of `options`, in any letter case or spacing."""
        if (given := self.text(key)) is None:
            return None
        known = list(options)
        plain = _plain(given.removesuffix(".0"))  # a column of whole numbers with blanks becomes one of decimals
        found = given if given in known else {_plain(option): option for option in known}.get(plain)
        if found is None:
            self.refuse(f"`{key}` must be blank or one of {messages.listed(known)}")
        return found

    def flag(self, key: str) -> bool:
        value = self.values.get(key, False)
        return value if isinstance(value, bool) else bool(_FLAGS.get(self.choice(key, _FLAGS)))


def _plain(text: str) -> str:
    return slug(text.replace("×", "x").replace("²", "2")).replace("_", "")


def features_of_file(path: Path, key: str, faults: Faults) -> list[DrawnFeature]:
    layer = read_layer(path, key, EVERY_LAYER, None, MAX_FEATURES)
    records = layer.table.to_dict("records") or [{}] * len(layer.shapes)  # a table with no columns gives no rows
    return _drawn(records, layer.shapes, faults)


def features_of_geojson(collection: Mapping[str, Any], faults: Faults) -> list[DrawnFeature]:
    try:
        layer = geojson_layer([dict(collection)], Path(faults.origin), "design")
    except (TypeError, ValueError, AttributeError, shapely.errors.ShapelyError) as error:
        raise InputError(f"{faults.origin} holds a malformed feature ({error}).") from error
    records = [feature.get("properties") or {} for feature in collection.get("features", ())]
    return _drawn(records, layer.shapes, faults)


def features_of_graph(graph: nx.Graph, faults: Faults) -> list[DrawnFeature]:
    """Of a plan's `.graph`, which keeps its intakes and penstocks as features under `works`."""
    records = [{**point, "id": name} for name, point in graph.nodes.items() if point.get("kind") != "mv"]
    point_of = {name: point["on"] for name, point in graph.nodes.items() if point.get("kind") == "mv"}
    try:
        shapes = [shapely.Point(point["longitude"], point["latitude"]) for point in records]
    except (KeyError, TypeError, ValueError) as error:
        raise InputError(f"In {faults.origin}: every node needs a `longitude` and a `latitude`.") from error
    branches = [
        {**branch, "from": point_of.get(start, start), "to": point_of.get(end, end)}
        for start, end, branch in graph.edges(data=True)
    ]
    works = features_of_geojson({"type": "FeatureCollection", "features": graph.graph.get("works", [])}, faults)
    return [*_drawn([*records, *branches], [*shapes, *[None] * len(branches)], faults), *works]


def _drawn(records: list[Any], shapes: Any, faults: Faults) -> list[DrawnFeature]:
    if len(records) > MAX_FEATURES:
        raise InputError(f"{faults.origin} has over {MAX_FEATURES:,} features. Clip it to the site.")
    parts, owners = shapely.get_parts(np.array(shapes, object), return_index=True)
    not_areas = shapely.get_dimensions(parts) < 2
    corners, part_of = shapely.get_coordinates(parts[not_areas], return_index=True)
    if not (np.abs(corners) <= (361, 90)).all():
        raise InputError(f"{faults.origin} has positions that are not on Earth. Check its coordinate system.")
    points: dict[int, dict[int, list[Position]]] = {}
    for corner, part, owner in zip(corners.tolist(), part_of.tolist(), owners[not_areas][part_of].tolist()):
        points.setdefault(owner, {}).setdefault(part, []).append(position_of(corner))
    return [
        DrawnFeature(_not_blank(record), tuple(own), faults)
        for row, record in enumerate(records)
        for own in points.get(row, {0: []}).values()
    ]


def _not_blank(record: Mapping[Any, Any]) -> dict[str, Any]:
    values = {}
    for key, value in record.items():
        if isinstance(value, str):
            value = value.strip() or None
        if value is not None and value is not pd.NA and value == value:  # NaN is unequal to itself
            values[str(key).lower()] = value
    return values
