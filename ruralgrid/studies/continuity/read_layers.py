"""A feeder from a GIS layer of lines and a layer of switches."""

from dataclasses import replace
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import shapely
from scipy.sparse import coo_matrix
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree
from shapely.ops import substring

from ruralgrid.model.geography import Frame
from ruralgrid.readers.feeders.model import FeederTables, radial_feeder
from ruralgrid.readers.feeders.tables import LINE_HEADINGS, given_length_km, line_columns, optional_numbers, renamed
from ruralgrid.readers.vectors import read_vector
from ruralgrid.runtime import messages
from ruralgrid.runtime.arrays import Floats, Ints
from ruralgrid.runtime.errors import InputError

_BY_LENGTH = ["length_km", "r_ohm", "x_ohm", "neutral_r_ohm", "customers", "peak_kw"]


def read_feeder_layers(
    lines: Path,
    switches: Path | None,
    substation: tuple[float, float] | None,
    snap_m: float,
    crs: str | None = None,
) -> FeederTables:
    """Lines are cut wherever another ends on them or a switch stands on them, within `snap_m`.

    They carry `customers` and `peak_kw`, spread along them, and optionally `kv` and the columns of a table of lines.
    """
    layer = _features(lines, "continuity.lines", ("LineString", "MultiLineString"), crs)
    frame = Frame.around(*shapely.get_coordinates(layer.geometry.to_numpy()).T)
    shapes = frame.shapes_to_metres(layer.geometry.to_numpy())
    whole = _attributes(layer, lines, shapely.length(shapes) / 1000)
    parts, owner = shapely.get_parts(shapes, return_index=True)
    switch_xy: Floats = np.empty((0, 2))
    if switches:
        points = _features(switches, "continuity.switches", ("Point", "MultiPoint"), crs)
        switch_xy = frame.to_metres(shapely.get_coordinates(points.geometry.to_numpy()))
    if substation is None:
        messages.warn("substation_assumed", file=lines.name, section="continuity")
    supply = frame.to_metres([substation[::-1]]) if substation else shapely.get_coordinates(parts[0])[:1]
    pieces, part = _cut(parts, np.vstack([_ends(parts), switch_xy, supply]), snap_m)
    bus_of, xy = _joined(_ends(pieces), snap_m)
    degrees = frame.to_degrees(xy)
    near = KDTree(xy)
    ids = np.array([f"({latitude:.6f} {longitude:.6f})" for longitude, latitude in degrees])

    edges = whole.iloc[owner[part]].reset_index(drop=True)
    edges[_BY_LENGTH] = edges[_BY_LENGTH].mul(shapely.length(pieces) / shapely.length(shapes)[owner[part]], axis=0)
    edges["id"] += [f"/{n + 1}" if n else "" for n in edges.groupby("id").cumcount()]
    edges["from_bus"], edges["to_bus"] = ids[bus_of].reshape(2, -1)
    edges["path"] = pd.Series([frame.to_degrees(shapely.get_coordinates(piece)) for piece in pieces], dtype=object)
    stub = (edges["from_bus"] == edges["to_bus"]) & (shapely.length(pieces) <= 3 * snap_m)
    on_stubs = edges[stub].groupby("to_bus")[["customers", "peak_kw"]].sum()
    buses = pd.DataFrame({"id": ids, "longitude": degrees[:, 0], "latitude": degrees[:, 1], "kv": whole["kv"].max()})

    if (gap := near.query(supply[0]))[0] > max(200, snap_m):
        raise InputError(
            f"continuity.substation is {gap[0]:,.0f} m from {lines.name}. Give [latitude, longitude] on it."
        )
    feeder = radial_feeder(lines.name, buses, edges[~stub], ids[gap[1]])
    extra = on_stubs.reindex(feeder.buses["id"], fill_value=0.0)
    at_far_end = {name: np.r_[0, feeder.lines[name]] + extra[name].to_numpy() for name in ("customers", "peak_kw")}
    feeder = replace(feeder, buses=feeder.buses.assign(**at_far_end))
    if switches is None:
        return feeder
    if (off := shapely.distance(shapely.points(switch_xy), shapely.multilinestrings(parts)) > snap_m).any():
        raise InputError(
            f"{switches.name}: switch {messages.listed(np.flatnonzero(off) + 1)} is over {snap_m:g} m from every "
            f"line. Move it, or raise continuity.snap_m."
        )
    return _switched(feeder, list(ids[near.query(switch_xy)[1]]), switches.name)


def _features(path: Path, key: str, kinds: tuple[str, ...], crs: str | None) -> Any:
    layer = read_vector(path, key, crs)
    layer = layer[layer.geom_type.isin(kinds)]
    if layer.empty:
        raise InputError(f"{path.name} ({key}) holds no {kinds[0]}. Give a layer that does.")
    return layer


def _attributes(layer: Any, path: Path, drawn_km: Floats) -> pd.DataFrame:
    table = pd.DataFrame(layer.drop(columns=layer.geometry.name)).astype(object)
    table = table.where(table.notna(), "").map(lambda cell: str(cell).strip())
    table.columns = [str(name).strip().lower() for name in table.columns]
    table.index = np.arange(len(table)) + 1
    # A shapefile cuts its headings to ten letters.
    table = renamed(table, {**LINE_HEADINGS, "undergroun": "underground"})
    if missing := [name for name in ("customers", "peak_kw") if name not in table]:
        raise InputError(f"The lines of {path.name} have no attribute {messages.listed(missing)}. Add it.")
    given = given_length_km(table, path)
    lines = line_columns(table, path, drawn_km if given is None else np.where(np.isnan(given), drawn_km, given))
    lines = lines.assign(
        kv=optional_numbers(table, "kv", path),
        **{name: optional_numbers(table, name, path, 0.0) for name in ("customers", "peak_kw")},
    )
    if lines["kv"].nunique() > 1:
        raise InputError(f"{path.name} has lines of several voltages. Give those of one feeder, at one kv.")
    for name in ("customers", "peak_kw"):
        if (wrong := lines[name] < 0).any():
            raise InputError(f"{path.name}: line {messages.listed(lines['id'][wrong])} has a negative {name}.")
    if (wrong := drawn_km == 0).any():
        raise InputError(f"{path.name}: line {messages.listed(lines['id'][wrong])} is drawn as one point. Remove it.")
    return lines


def _ends(lines: Any) -> Floats:
    """Every line's start, then every line's end."""
    return np.vstack([shapely.get_coordinates(shapely.get_point(lines, end)) for end in (0, -1)])


def _cut(lines: Any, xy: Floats, snap_m: float) -> tuple[Any, Ints]:
    """The pieces of the lines between the points that lie on them, and the line of each piece."""
    points = shapely.points(xy)
    point, line = shapely.STRtree(lines).query(points, "dwithin", distance=snap_m)
    cuts = [[0.0] for _ in lines]
    for along, number in sorted(zip(shapely.line_locate_point(lines[line], points[point]), line)):
        if cuts[number][-1] + snap_m < along < lines[number].length - snap_m:
            cuts[number].append(along)
    spans = [(n, a, b) for n, marks in enumerate(cuts) for a, b in pairwise([*marks, lines[n].length]) if b > a]
    return np.array([substring(lines[n], a, b) for n, a, b in spans]), np.array([n for n, _, _ in spans])


def _joined(xy: Floats, snap_m: float) -> tuple[Ints, Floats]:
    """The bus of each end, and the position of each bus."""
    pairs = KDTree(xy).query_pairs(snap_m * 2**0.5, output_type="ndarray")  # `snap_m` aside and `snap_m` along
    bus_of = connected_components(coo_matrix((np.ones(len(pairs)), pairs.T), (len(xy), len(xy))), directed=False)[1]
    return bus_of, xy[np.unique(bus_of, return_index=True)[1]]


def _switched(feeder: FeederTables, at_buses: list[str], file: str) -> FeederTables:
    leaving = feeder.buses["id"].to_numpy()[feeder.parent[1:]]
    switch = feeder.lines["switch"].to_numpy(copy=True)
    for number, bus in enumerate(at_buses, 1):
        onward = leaving == bus
        if onward.sum() > 1:
            raise InputError(
                f"{file}: switch {number} is on the junction at {bus}. Move it along the line that it opens."
            )
        if not onward.any():
            messages.warn("switch_feeds_nothing", number=number, file=file)
        switch |= onward
    return replace(feeder, lines=feeder.lines.assign(switch=switch))
