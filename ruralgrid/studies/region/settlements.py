"""A district's buildings, grouped into settlements that low voltage can serve."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from ruralgrid.model.geography import EARTH_M
from ruralgrid.runtime.arrays import Flags, Floats, Ints
from ruralgrid.studies.region.settings import RegionSettings

OUTSKIRTS = 3
"""A lone building within this many links of a settlement is planned with it, and may get its wire."""

SCATTER_M = 4000.0
"""The other lone buildings are planned together in patches of about this width."""


@dataclass(frozen=True)
class Settlement:
    name: str  # from its place, so that it outlasts changes elsewhere in the district
    rows: Ints
    longitude: float
    latitude: float
    scattered: bool  # lone buildings, too far apart for a grid
    wanting: int  # how many of its buildings have no supply yet


def grouped(points: Floats, rules: RegionSettings) -> tuple[Ints, Flags]:
    """Each building's group, before any is split, and whether it is a lone one. `points` come from `in_space`."""
    group = _linked(points, rules.link_m)
    lone = np.bincount(group)[group] < rules.min_buildings
    if lone.any() and not lone.all():
        away, nearest = KDTree(points[~lone]).query(points[lone], distance_upper_bound=OUTSKIRTS * rules.link_m)
        adopted = np.flatnonzero(lone)[np.isfinite(away)]
        group[adopted] = group[~lone][nearest[np.isfinite(away)]]
        lone[adopted] = False
    return group, lone


def find_settlements(dwellings: pd.DataFrame, rules: RegionSettings, taken: set[str] | None = None) -> list[Settlement]:
    """Each building is in exactly one. The largest come first. `taken` holds the names in use, and gains theirs."""
    points = in_space(dwellings["longitude"].to_numpy(), dwellings["latitude"].to_numpy())
    group, lone = grouped(points, rules)
    parts = [
        (rows, False) for whole in _rows_by(group, ~lone) for rows in _split(points, whole, rules, rules.max_width_m)
    ]
    patch = _numbered(points // SCATTER_M)
    parts += [(rows, True) for whole in _rows_by(patch, lone) for rows in _split(points, whole, rules, np.inf)]
    is_wanting = dwellings.reindex(columns=["supply"])["supply"].ne("existing").to_numpy()
    settlements = []
    taken = set() if taken is None else taken
    for rows, scattered in sorted(parts, key=lambda part: (-len(part[0]), part[0][0])):
        x, y, z = points[rows].mean(axis=0)
        longitude, latitude = np.degrees([np.arctan2(y, x), np.arctan2(z, np.hypot(x, y))]).tolist()
        name = f"{'ns'[latitude < 0]}{abs(latitude):.4f}-{'ew'[longitude < 0]}{abs(longitude):.4f}"
        while name in taken:
            name += "b"
        taken.add(name)
        settlements.append(Settlement(name, rows, longitude, latitude, scattered, int(is_wanting[rows].sum())))
    return settlements


def in_space(longitude: Floats, latitude: Floats) -> Floats:
    """Metres from the Earth's centre: short distances come out right anywhere, with no projection."""
    east = np.radians(longitude)
    north = np.radians(latitude)
    return EARTH_M * np.stack([np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)], axis=-1)


def _linked(points: Floats, link_m: float) -> Ints:
    """Single linkage. One building stands for each small cube, so that a town's pairs stay few."""
    cube = _numbered(points // (link_m / 5))
    first = np.unique(cube, return_index=True)[1]
    pairs = KDTree(points[first]).query_pairs(link_m, output_type="ndarray")
    links = coo_array((np.ones(len(pairs), bool), tuple(pairs.T)), shape=(len(first), len(first)))
    return connected_components(links, directed=False)[1][cube]


def _numbered(cubes: Floats) -> Ints:
    return pd.DataFrame(cubes).groupby([0, 1, 2]).ngroup().to_numpy()


def _rows_by(group: Ints, chosen: np.ndarray) -> list[Ints]:
    rows = np.flatnonzero(chosen)
    rows = rows[np.argsort(group[rows], kind="stable")]
    return np.split(rows, np.flatnonzero(np.diff(group[rows])) + 1) if len(rows) else []


def _split(points: Floats, rows: Ints, rules: RegionSettings, max_width_m: float) -> Iterator[Ints]:
    """Cut across the longest axis, where the buildings are thinnest near the fair share, until each part fits."""
    centred = points[rows] - points[rows].mean(axis=0)
    axis = np.linalg.eigh(centred.T @ centred)[1][:, -1]
    along = centred @ (axis * np.sign(axis[np.abs(axis).argmax()]))
    pieces = int(np.ceil(max(len(rows) / rules.max_buildings, np.ptp(along) / max_width_m)))
    if pieces < 2:
        yield np.sort(rows)
        return
    order = np.argsort(along, kind="stable")
    fair = len(rows) * (pieces // 2) / pieces
    slack = len(rows) / (6 * pieces)
    window = len(rows) // 100 + 1
    cuts = np.arange(max(int(fair - slack), 1), min(int(fair + slack) + 1, len(rows) - 1) + 1)
    gap = along[order][np.minimum(cuts + window - 1, len(rows) - 1)] - along[order][np.maximum(cuts - window, 0)]
    for part in np.split(rows[order], [cuts[gap.argmax()]]):
        yield from _split(points, part, rules, max_width_m)
