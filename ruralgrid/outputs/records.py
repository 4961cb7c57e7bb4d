"""A design as `plan.json`, `plan.geojson` and `dispatch.csv`: the three files that others rely on."""

import json
import math
from collections.abc import Iterator
from dataclasses import asdict
from itertools import groupby
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from shapely.geometry.polygon import Polygon, orient

from ruralgrid.energy.dispatch import COLUMNS, PRIORITY_COLUMNS
from ruralgrid.model.result import Result, Violation
from ruralgrid.outputs.wording import in_a_row, phrased
from ruralgrid.outputs.wording.violations import violation_sentence, violation_summary
from ruralgrid.planner import PlannedSite
from ruralgrid.runtime.arrays import HOURS, YEAR
from ruralgrid.site.matrix import Site

FORMAT = 1
Record = dict[str, Any]


def plain(value: Any, decimals: int = 6) -> Any:
    """JSON's own types, rounded so that the last bits of a sum never show. NaN becomes null."""
    if type(value) in (str, int, bool):
        return value
    if isinstance(value, dict):
        return {key: plain(item, decimals) for key, item in value.items()}
    if isinstance(value, list | tuple | np.ndarray):
        return [plain(item, decimals) for item in value]
    if isinstance(value, float | np.floating):
        return round(float(value), decimals) + 0.0 if math.isfinite(value) else None
    return value.item() if isinstance(value, np.generic) else value


def json_text(record: Any) -> str:
    return json.dumps(record, indent=1, ensure_ascii=False, allow_nan=False) + "\n"


def geojson_text(features: list[Record]) -> str:
    lines = ",\n".join(json.dumps(feature, ensure_ascii=False, allow_nan=False) for feature in features)
    return f'{{"type": "FeatureCollection", "features": [\n{lines}\n]}}\n'


def feature(coordinates: Any, properties: Record) -> Record:
    """A point or a line. A line that crosses the 180th meridian runs on past it, and so stays one short piece."""
    points = np.array(coordinates, float)
    if points.ndim == 2:
        turns = np.round((points[0, 0] - points[:, 0]) / 360)
        points[:, 0] += 360 * turns
    geometry = {"type": "Point" if points.ndim == 1 else "LineString", "coordinates": points.round(8).tolist()}
    return {"type": "Feature", "properties": plain(properties), "geometry": geometry}


def area_feature(polygon: Any, properties: Record) -> Record:
    """Its outer ring runs anticlockwise, as RFC 7946 asks."""
    rings = [np.array(ring.coords) for ring in (polygon.exterior, *polygon.interiors)]
    for ring in rings:
        ring[:, 0] += 360 * np.round((polygon.exterior.coords[0][0] - ring[:, 0]) / 360)
    oriented = orient(Polygon(rings[0], rings[1:]))
    corners = [np.round(ring.coords, 8).tolist() for ring in (oriented.exterior, *oriented.interiors)]
    return {"type": "Feature", "properties": plain(properties), "geometry": {"type": "Polygon", "coordinates": corners}}


def features(result: Result) -> list[Record]:
    graph = result.graph
    broken: dict[frozenset[str], list[str]] = {}
    for violation in result.violations:
        broken.setdefault(frozenset(violation.features), []).append(violation_sentence(violation))

    def marked(*ids: str) -> Record:
        return {"violation": in_a_row(broken[frozenset(ids)])} if frozenset(ids) in broken else {}

    place = {name: (point["longitude"], point["latitude"]) for name, point in graph.nodes.items()}
    points = [
        feature(place[name], {key: own[key] for key in own if key not in ("longitude", "latitude")} | marked(name))
        for name, own in graph.nodes.items()
        if own["kind"] != "mv"
    ]
    branches = []
    for ends, own in graph.edges.items():
        start, end = (graph.nodes[name].get("on") or name for name in ends)
        if own["kind"] == "transformer":
            points.append(feature(place[start], own | marked(own["id"])))
        else:
            named = {"kind": own["kind"], "from": start, "to": end}
            branches.append(feature([place[start], place[end]], named | own | marked(start, end)))
    arrays = [area_feature(polygon, own) for polygon, own in result.arrays]
    return [*points, *branches, *(feature(path, own) for path, own in result.works), *arrays]


def dispatch(result: Result) -> pd.DataFrame:
    time = pd.date_range(str(YEAR), periods=HOURS, freq="h")
    frames = [hours.round(5).add(0.0).assign(grid=number, time=time) for number, hours in enumerate(result.hours, 1)]
    order = ["grid", "time", *COLUMNS, *(PRIORITY_COLUMNS if result.priority else ())]
    return pd.concat(frames, ignore_index=True)[order] if frames else pd.DataFrame(columns=order)


def dispatch_text(hours: pd.DataFrame) -> str:
    stamps = np.datetime_as_string(hours["time"].to_numpy("datetime64[m]")).tolist()
    columns = hours.columns[2:]
    used = [name for name in columns if hours[name].to_numpy().any()]  # the others need no formatting, which is slow
    row = "%d,%s" + "".join(",%.5f" if name in used else ",0.00000" for name in columns)
    rows = zip(hours["grid"].tolist(), stamps, *(hours[name].tolist() for name in used))
    return "\n".join([",".join(hours.columns), *(row % values for values in rows), ""])


def summary(design: PlannedSite) -> Record:
    """The content of `plan.json`."""
    result = design.result
    figures = {
        "sources": result.sources,
        "grids": result.grids,
        "stages": result.stages,
        "staging": design.staging and asdict(design.staging),
        "energy": result.energy,
        "customer_kinds": result.customer_kinds,
        "priority": result.priority,
        "network": result.network,
        "cost": result.cost,
        "finance": result.finance.figures,
        "violations": [_of_violation(violation) for violation in result.violations],
        "alternatives": [asdict(alternative) for alternative in design.alternatives],
        "hydro_case": design.hydro_case and asdict(design.hydro_case),
        "grid_breakeven_km": design.grid_breakeven_km,
        "siting": list(_other_places(design)),
        "bound": (bound := design.bound) and {**asdict(bound), "gap": bound.gap, "dispatch_gap": bound.dispatch_gap},
    }
    head = {
        "format": FORMAT,
        "name": design.site_model.settings.name,
        "warnings": warnings(design),
        "notes": phrased(design.diagnostics.notes),
    }
    return {**head, **plain(figures, 7), "project": design.project.record()}


def warnings(design: PlannedSite) -> list[str]:
    return [*violation_summary(design.result.violations), *phrased(design.diagnostics.warnings)]


def _of_violation(violation: Violation) -> Record:
    record = {"rule": violation.rule, "id": violation.id, "value": violation.value, "limit": violation.limit}
    price = {} if violation.restring_price is None else {"restring_price": round(violation.restring_price, 2)}
    return {**record, **price, "text": violation_sentence(violation)}


def _place(site: Site, xy: ArrayLike, cell: int) -> Record:
    longitude, latitude = site.frame.to_degrees(xy)
    row, column = divmod(cell, site.lattice.columns)
    return {"latitude": latitude, "longitude": longitude, "row": row, "column": column}


def _other_places(design: PlannedSite) -> Iterator[Record]:
    site = design.site_model.site
    for kind, siting in design.siting.items():
        for grid, places in groupby(siting.places, lambda place: place.grid):
            for rank, place in enumerate(places, 1):
                yield {
                    "kind": kind,
                    "grid": grid,
                    "rank": rank,
                    **_place(site, site.compound_xy(place.cell), place.cell),
                    "distance_m": place.distance_m and round(place.distance_m, 1),
                    "annual": round(place.annual, 2),
                    "extra_annual": round(place.extra, 2),
                }
