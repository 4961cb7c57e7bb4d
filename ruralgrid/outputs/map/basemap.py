"""The ground under a map, drawn from the site's own data: relief, contours, water, roads and buildings."""

from collections.abc import Iterator
from itertools import groupby
from typing import Any

import numpy as np
import shapely
from scipy.ndimage import gaussian_filter, map_coordinates

from ruralgrid.model.geography import Bounds, Lattice
from ruralgrid.outputs.map.leaflet import Feature, Overlay, Style
from ruralgrid.outputs.pages.colours import GREEN, VERMILION
from ruralgrid.runtime.arrays import Flags, Floats
from ruralgrid.runtime.language import phrase, tr
from ruralgrid.site.matrix import Site
from ruralgrid.site.terrain import Terrain

STYLES = {
    "contour": Style(phrase("Contours"), "#d9cdb4", size=0.6, backdrop=True, group=phrase("Contours")),
    "index_contour": Style(phrase("Contours"), "#c8b896", size=1, backdrop=True, group=phrase("Contours")),
    "height": Style(phrase("Contours"), shape="none", backdrop=True, tag="height", group=phrase("Contours")),
    "water": Style(phrase("Water"), "#c3dff0", fill=1, backdrop=True),
    "river": Style(phrase("Streams"), "#8fc1e3", size=1.8, backdrop=True),
    "road_edge": Style(phrase("Roads"), "#c4bcae", size=6, backdrop=True, group=phrase("Roads")),
    "road": Style(phrase("Roads"), "#ffffff", size=4, backdrop=True, group=phrase("Roads")),
    "footprint": Style(phrase("Buildings"), "#c9c1b6", size=0.6, fill=0.7, backdrop=True),
    "plot": Style(phrase("Land on offer"), GREEN, dashed=True, fill=0.1, backdrop=True),
    "no_go": Style(phrase("No-go areas"), VERMILION, dashed=True, fill=0.12, backdrop=True),
}
SHADES = ("#b9b8ad", "#dad8cd", "#f5f3ec", "#fbfaf6", "#ffffff")
"""From shadow to full light. The middle one is the map's paper, so level ground has no edge."""

BEYOND_M = 700.0
"""How far past the position matrix the ground is drawn."""

MOST_CONTOURS = 40
MOST_CELLS = 120_000


def bounds_of(site: Site, lattice: Lattice) -> Bounds:
    """A lattice in degrees, measured through its middle, where its grid north is true."""
    west, south, east, north = lattice.bounds
    x, y = (west + east) / 2, (south + north) / 2
    edges = site.frame.to_degrees([(west, y), (x, south), (east, y), (x, north)])
    return edges[0, 0], edges[1, 1], edges[2, 0], edges[3, 1]


def ground(site: Site) -> tuple[list[Feature], Overlay | None]:
    """The base's features, and its relief where the terrain is known."""
    shapes = {
        "water": _water(site),
        "river": _near(site, _streams(site)),
        **dict.fromkeys(("road_edge", "road"), _near(site, site.roads)),
        "footprint": site.footprints[~shapely.is_missing(site.footprints)],
        "no_go": _near(site, [site.no_go]),
        "plot": _near(site, [] if site.plots is None else site.plots),
    }
    features = [one for kind, members in shapes.items() for one in _features(site, kind, members)]
    if site.terrain is None:
        return features, None
    lattice, height = _heights(site, site.terrain)
    if np.isnan(height).all():
        return features, None
    relief = Overlay(
        tr("Relief"), hillshade(height, lattice.cell_m), bounds_of(site, lattice), ramp=SHADES, limits=(-1, 1)
    )
    return [*_contours(site, lattice, height), *features], relief


def _reach(site: Site) -> Floats:
    return np.add(site.lattice.bounds, np.array([-1, -1, 1, 1]) * BEYOND_M)


def _near(site: Site, shapes: Any) -> Any:
    return shapely.simplify(shapely.intersection(shapely.make_valid(shapes), shapely.box(*_reach(site))), 0.5)


def _features(site: Site, kind: str, shapes: Any) -> Iterator[Feature]:
    """One feature for all of a kind's lines, and one for each area."""
    parts = shapely.get_parts(shapely.get_parts(np.asarray(shapes, object)))
    parts = parts[~shapely.is_empty(parts)]
    if lines := _coordinates(site, parts[shapely.get_dimensions(parts) == 1]):
        yield {"properties": {"kind": kind}, "geometry": {"type": "MultiLineString", "coordinates": lines}}
    rings, area_of = shapely.get_rings(parts[shapely.get_dimensions(parts) == 2], return_index=True)
    for _, own in groupby(zip(area_of.tolist(), _coordinates(site, rings)), lambda pair: pair[0]):
        yield {"properties": {"kind": kind}, "geometry": {"type": "Polygon", "coordinates": [ring for _, ring in own]}}


def _coordinates(site: Site, lines: Any) -> list[Any]:
    if not len(lines):
        return []
    points = site.frame.to_degrees(shapely.get_coordinates(lines)).round(6)
    return [part.tolist() for part in np.split(points, np.cumsum(shapely.get_num_coordinates(lines))[:-1])]


def _tracer(lattice: Lattice, values: Floats) -> Any:
    from contourpy import contour_generator

    return contour_generator(*lattice.axes, values)


def _outlines(lattice: Lattice, cells: Flags) -> list[Any]:
    if not cells.any() or min(lattice.shape) < 2:
        return []
    points, offsets = _tracer(lattice, gaussian_filter(cells.astype(np.float32), 0.7)).filled(0.5, 2)
    rings = (np.split(xy, ends[1:-1]) for xy, ends in zip(points, offsets))
    return [shapely.Polygon(shell, holes).simplify(1) for shell, *holes in rings]


def _water(site: Site) -> list[Any]:
    if site.terrain is None or site.sea is None:
        return _outlines(site.lattice, site.water)
    return _outlines(site.terrain.lattice, site.terrain.sea) + _outlines(site.lattice, site.water & ~site.sea)


def _streams(site: Site) -> Any:
    """The mapped streams, or else those found in the terrain."""
    if len(site.rivers) or site.streams is None:
        return site.rivers
    return [shapely.line_merge(shapely.multilinestrings(site.streams.lines)).simplify(site.streams.step_m / 2)]


def _heights(site: Site, terrain: Terrain) -> tuple[Lattice, Floats]:
    """The land's heights around the position matrix, resampled so that a coarse model shows no facets."""
    corners = np.reshape(_reach(site), (2, 2))
    corners = np.clip(corners, *np.reshape(terrain.lattice.bounds, (2, 2)))
    cell_m = max(terrain.lattice.cell_m / 2.5, float(np.sqrt(np.ptp(corners, axis=0).prod() / MOST_CELLS)))
    lattice = Lattice.covering(corners, cell_m, cell_m)
    source = terrain.lattice
    at = source.row_and_column(lattice.centre(np.arange(lattice.size)))
    height = map_coordinates(terrain.height_m, at, order=1, cval=np.nan).reshape(lattice.shape)
    known = np.isfinite(height)
    sigma = max(0.5 * source.cell_m / cell_m, 0.6)
    total, weight = (gaussian_filter(np.where(known, part, 0.0), sigma) for part in (height, 1.0))
    return lattice, np.where(known, total / np.maximum(weight, 1e-9), np.nan)


def hillshade(height: Floats, cell_m: float) -> Floats:
    """Light from the north-west, from -1 to 1, which fades out at the edge."""
    southward, eastward = np.gradient(height, cell_m)
    rows, columns = (np.minimum(np.arange(n), np.arange(n)[::-1]) / (n / 12) for n in height.shape)
    fade = np.minimum(rows, 1)[:, None] * np.minimum(columns, 1)
    light = np.tanh(1.2 * (southward + eastward) - 0.6 * np.hypot(southward, eastward)) * fade
    return np.round(light * 32) / 32  # fewer tones make a smaller file


def _contours(site: Site, lattice: Lattice, height: Floats) -> Iterator[Feature]:
    low, high = np.nanmin(height), np.nanmax(height)
    spread = float(np.ptp(np.nanpercentile(height, [10, 90])))
    # A satellite model's noise is a few metres, so finer contours would draw only that.
    finest = 5 if site.resolution_m.get("elevation", 0) > 15 else 1
    step = next((n for n in (1, 2, 5, 10, 20, 50, 100) if n >= max(finest, spread / MOST_CONTOURS)), 200)
    tracer = _tracer(lattice, height)
    for count in range(int(low // step) + 1, int(high // step) + 1):
        lines = [shapely.LineString(xy) for xy in tracer.lines(count * step) if len(xy) > 8]
        lines = shapely.simplify(np.array(lines, object), lattice.cell_m / 10, preserve_topology=False)
        yield from _features(site, "contour" if count % 5 else "index_contour", lines)
        if len(lines) and not count % 5:
            whole = shapely.multilinestrings(lines)
            spots = shapely.line_interpolate_point(whole, np.linspace(0.1, 0.9, 6), normalized=True)
            for spot in site.frame.to_degrees(shapely.get_coordinates(spots)).round(6).tolist():
                properties = {"kind": "height", "height": f"{count * step} m"}
                yield {"properties": properties, "geometry": {"type": "Point", "coordinates": spot}}
