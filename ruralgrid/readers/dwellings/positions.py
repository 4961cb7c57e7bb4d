"""Where the rows of a table are."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path

import numpy as np
import pandas as pd
import shapely

from ruralgrid.model.geography import distance_m
from ruralgrid.readers.dwellings.angles import angle, pair
from ruralgrid.readers.dwellings.columns import Columns
from ruralgrid.readers.tables import has_header
from ruralgrid.readers.tables.values import parsed, rows_named
from ruralgrid.readers.vectors import ROLE_WORDS, WKT_COLUMNS
from ruralgrid.readers.vectors.features import (
    enclosed,
    looks_projected,
    outline,
    shapes_in_degrees,
    system_of,
    to_degrees,
)
from ruralgrid.readers.words import slug, vocabulary, words
from ruralgrid.runtime import messages
from ruralgrid.runtime.arrays import Floats
from ruralgrid.runtime.errors import InputError

DEGREES = (
    vocabulary("longitude longitud lon long lng longitute gpslon gpslong gpslongitude decimallongitude londd"),
    vocabulary("latitude latitud lat lattitude gpslat gpslatitude decimallatitude latdd"),
)
AXES = (
    DEGREES,
    (vocabulary("x xcoord coordx"), vocabulary("y ycoord coordy")),
    (vocabulary("easting eastings east este est leste e"), vocabulary("northing northings north norte nord n")),
)
NEGATIVE = (vocabulary("w west oeste ouest o"), vocabulary("s south sur sud sul"))
POSITIVE = (vocabulary("e east este est leste l"), vocabulary("n north norte nord"))
SEXAGESIMAL = (
    (vocabulary("min minutes minutos"), 1 / 60),
    (vocabulary("sec seg seconds secondes segundos"), 1 / 3600),
)
PAIR_COLUMNS = vocabulary(
    "geopoint gps location position coordinates coords coordenadas coordonnees ubicacion posicion localisation "
    "localizacao posicao latlon latlng geoshape"
)
WKT = re.compile(r"(SRID=\d+;)?\s*(MULTI)?(POINT|POLYGON|LINESTRING)\s*Z?M?\s*\(", re.IGNORECASE)
GEOJSON = re.compile(r'\{.{0,80}"(type|coordinates)"\s*:\s*("(Multi)?(Point|Polygon)"|\[)')
DEVICE_POSITION = re.compile(r"(^|_)(start|end|background|device|phone|enumerator|interviewer|audit|meta|submission)")
"""In the heading of where a survey app was when a form was opened or sent."""

OTHER_THINGS = re.compile(r"(^|_)(plot|parcel|field|water|well|pole|track|road|member|appliance)")
SAMPLE_ROWS = 50
SAME_PLACE_M = 20.0


@dataclass(frozen=True)
class Positions:
    """Longitude and latitude for each row, NaN where there is none; and its shape, None where the file draws none."""

    degrees: Floats
    shapes: np.ndarray
    faults: list[str] = field(default_factory=list)


def names_positions(names: Sequence[str]) -> bool:
    return bool(_axis_columns(names)) or any(name in (*WKT_COLUMNS, *PAIR_COLUMNS) for name in names)


def _axis_columns(names: Sequence[str]) -> list[tuple[str, str]]:
    """Pairs of east and north columns, the likeliest first."""
    found = []
    for east_words, north_words in AXES:
        east, north = (
            {name: [word for word in words(name) if word not in own] for name in names if _has_word(name, own, other)}
            for own, other in ((east_words, north_words), (north_words, east_words))
        )
        alike = [(x, y) for x in east for y in north if east[x] == north[y]]
        lone = len(east) == len(north) == 1 and east_words == DEGREES[0]
        found += sorted(alike or (list(zip(east, north)) if lone else []), key=lambda xy: bool(east[xy[0]]))
    return found


def _has_word(name: str, own: Sequence[str], other: Sequence[str]) -> bool:
    """Whether a heading has one of the words `own`, and none of `other`."""
    return not set(words(name)).isdisjoint(own) and set(words(name)).isdisjoint(other)


def holds_position(cell: str) -> bool:
    return _is_shape(cell) or _is_pair(cell)


def positions_of(
    columns: Columns, shapes: np.ndarray | None, crs: str | None, east_first: bool | None = None
) -> Positions:
    """From a layer's `shapes`, or else from the columns of a table. A closed line is a building's outline."""
    found = _table_positions(columns, crs, east_first) if shapes is None else Positions(centres(shapes), shapes)
    outlines = enclosed(found.shapes)
    closed = shapely.get_dimensions(outlines) > shapely.get_dimensions(found.shapes)
    if not closed.any():
        return found
    messages.warn("closed_lines_taken", file=columns.path.name, count=int(closed.sum()))
    return Positions(np.where(closed[:, None], centres(outlines), found.degrees), outlines, found.faults)


def _table_positions(columns: Columns, crs: str | None, east_first: bool | None) -> Positions:
    table = columns.table
    path = columns.path
    origin = f"{path.name} (site.dwellings)"
    samples = {name: list(islice(filter(None, table[name].to_numpy()), SAMPLE_ROWS)) for name in table}
    drawn = [name for name, cells in samples.items() if any(map(_is_shape, cells))]
    chosen = _named_columns(columns) or _likeliest_columns(columns, samples, drawn)
    if not chosen:
        raise InputError(
            f"{origin} has no positions. Its columns are {messages.listed(table.columns, 40)}. Name them latitude and "
            "longitude, or give their headings in site.columns.latitude and .longitude, or in site.columns.position."
        )
    if chosen[0] in drawn:
        shapes = _from_wkt(table[chosen[0]], crs, origin)
        return Positions(centres(shapes), shapes)
    if len(chosen) == 1:
        return _from_pairs(table[chosen[0]], path, east_first)
    degrees, faults = _from_columns(table, chosen, path, crs, origin)
    own = [name for name in drawn if not OTHER_THINGS.search(slug(name))]
    shapes = _from_wkt(table[own[0]], crs, origin) if own else np.full(len(table), None, object)
    return Positions(np.where(np.isnan(degrees), centres(shapes), degrees), shapes, faults)


def _named_columns(columns: Columns) -> tuple[str, ...]:
    if position := columns.named_by(columns.settings.position):
        return (position,)
    east = columns.named_by(columns.settings.longitude)
    north = columns.named_by(columns.settings.latitude)
    return (east, north) if east and north else ()


def _likeliest_columns(columns: Columns, samples: dict[str, list[str]], drawn: list[str]) -> tuple[str, ...]:
    """An east and a north column, or one that holds both. A survey may place the phone or a well, besides the house."""
    found: list[tuple[str, ...]] = [xy for xy in _axis_columns(list(samples)) if len(samples[xy[0]])]
    if not found and (bare := _headerless_columns(columns.table, columns.path)):
        return bare
    found = [xy for xy in found if not any(_has_word(xy[0], units, ()) for units, _ in SEXAGESIMAL)] or found
    found += [(name,) for name in drawn]
    found += [(name,) for name, cells in samples.items() if sum(map(_is_pair, cells)) > len(cells) / 2]
    if len(found) < 2:
        return found[0] if found else ()
    head = columns.table.head(SAMPLE_ROWS)
    places = {names: _rough_degrees(head, names, columns.path) for names in found}

    def unlikeliness(names: tuple[str, ...]) -> tuple[bool, ...]:
        heading = slug(names[0])
        known = places[names][np.isfinite(places[names]).all(axis=1)]
        is_one_spot = len(known) > 2 and distance_m(known, known[0]).max() < SAME_PLACE_M
        is_sparse = (columns.table[names[0]] == "").mean() > 0.5
        is_named = len(known) > 0 and bool(re.search(ROLE_WORDS["dwellings"], heading))
        return (
            is_sparse,
            bool(DEVICE_POSITION.search(heading)),
            is_one_spot,
            bool(OTHER_THINGS.search(heading)),
            not is_named,
        )

    chosen = min(found, key=unlikeliness)
    if rivals := [names for names in found if (distance_m(places[names], places[chosen]) > SAME_PLACE_M).any()]:
        is_sure = all(DEVICE_POSITION.search(slug(names[0])) for names in rivals)
        say = messages.note if is_sure and not any(unlikeliness(chosen)[:3]) else messages.warn
        headings = [" and ".join(map(columns.heading, names[::-1])) for names in (chosen, *rivals)]
        say("positions_taken", file=columns.path.name, taken=headings[0], others=headings[1:])
    return chosen


def _rough_degrees(head: pd.DataFrame, names: tuple[str, ...], path: Path) -> Floats:
    """Enough to compare sets of positions. NaN where they are not plain degrees."""
    cells = head[names[0]]
    if len(names) == 2:
        degrees = np.column_stack([parsed(head, name, path, small=True)[0] for name in names])
    elif any(map(_is_shape, cells)):
        degrees = centres(_shapes_in(cells))
    else:
        degrees = np.array([_place(cell) for cell in cells], float)
    are_plain = (np.abs(degrees) <= (180, 90)).all(axis=1, keepdims=True) & (degrees % 1 > 0).any(axis=1, keepdims=True)
    return np.where(are_plain, degrees, np.nan)


def centres(shapes: np.ndarray) -> Floats:
    found = np.full((len(shapes), 2), np.nan)
    with np.errstate(invalid="ignore"):
        xy, rows = shapely.get_coordinates(shapely.centroid(shapes), return_index=True)
    found[rows] = xy
    return found


def _is_shape(cell: str) -> bool:
    return bool(WKT.match(cell) or GEOJSON.match(cell))


def _shapes_in(cells: pd.Series) -> np.ndarray:
    with np.errstate(all="ignore"):  # a number that overflows is named with its row later
        if any(map(GEOJSON.match, cells.head(SAMPLE_ROWS))):
            return np.asarray(shapely.from_geojson(cells.to_numpy(), on_invalid="ignore"))
        if cells.iloc[0].upper().startswith("SRID="):
            cells = cells.str.replace(r"(?i)^SRID=\d+;", "", regex=True)
        return np.asarray(shapely.from_wkt(cells.to_numpy(), on_invalid="fix"))


def _from_wkt(cells: pd.Series, crs: str | None, origin: str) -> np.ndarray:
    own = re.match(r"SRID=(\d+);", cells.iloc[0], re.IGNORECASE)
    return shapes_in_degrees(_shapes_in(cells), int(own[1]) if own else None, crs, origin)


def _headerless_columns(table: pd.DataFrame, path: Path) -> tuple[str, str] | None:
    """In a table with no header, the first two neighbouring columns of decimals."""
    if has_header(table):
        return None
    decimal = [table[name].head(SAMPLE_ROWS).str.fullmatch(r"[-−]?\d+[.,]\d+|.*[°º].*").mean() > 0.5 for name in table]
    for n in range(len(decimal) - 1):
        if decimal[n] and decimal[n + 1]:
            first, second = table.columns[n : n + 2]
            xy = np.column_stack(
                [parsed(table.head(SAMPLE_ROWS), name, path, small=True)[0] for name in (first, second)]
            )
            order = messages.diagnostic("order_easting_first" if looks_projected(xy) else "order_latitude_first")
            messages.note("positions_without_header", file=path.name, first=first, second=second, order=order)
            return (first, second) if looks_projected(xy) else (second, first)
    return None


def _from_columns(
    table: pd.DataFrame, columns: tuple[str, ...], path: Path, crs: str | None, origin: str
) -> tuple[Floats, list[str]]:
    in_degrees = not set(words(columns[0])).isdisjoint(DEGREES[0])
    xy = np.column_stack([parsed(table, name, path, small=in_degrees or crs is None)[0] for name in columns])
    crossed = np.zeros(len(table), bool)
    for axis, name in enumerate(columns):
        cells = table[name].to_numpy()
        for row in np.flatnonzero(np.isnan(xy[:, axis]) & (cells != "")):
            xy[row, axis], shown = angle(cells[row])
            crossed[row] |= shown == ("latitude", "longitude")[axis]
        if in_degrees:
            xy[:, axis] += _minutes_and_seconds(table, name, axis, path)
            xy[:, axis] = np.where(_negative(table, name, axis, path), -np.abs(xy[:, axis]), xy[:, axis])
    system = system_of(xy, None, crs, origin)
    if system is None and not in_degrees and has_header(table):
        unused = messages.diagnostic("crs_not_needed") if crs else ""
        messages.note("positions_in_degrees", file=path.name, east=columns[0], north=columns[1], unused=unused)
    faults = [f"Latitude and longitude are swapped in {rows_named(table.index[crossed])}, as their letters show."]
    nowhere = (xy == 0).all(axis=1, keepdims=True)  # a receiver with no fix, in any system
    return np.where(nowhere, 0, to_degrees(xy, system)), faults if crossed.any() else []


def _minutes_and_seconds(table: pd.DataFrame, name: str, axis: int, path: Path) -> Floats | float:
    """What columns such as `lat_min` and `lat_sec` add to the whole degrees in the column `name`."""
    parts = [
        (other, share)
        for other in table
        for units, share in SEXAGESIMAL
        if other != name and _has_word(other, DEGREES[axis], ()) and _has_word(other, units, ())
    ]
    if not parts or not table[name].str.fullmatch(r"([-−]?\d+)?").all():
        return 0.0
    rest = np.sum([parsed(table, other, path, small=True)[0] * share for other, share in parts], axis=0)
    return np.where(table[name].str.match("[-−]"), -rest, rest)


def _negative(table: pd.DataFrame, name: str, axis: int, path: Path) -> np.ndarray:
    """Rows that a heading such as "latitude (S)", or a column of letters, puts south or west."""
    heading = set(words(name))
    if heading & set(NEGATIVE[axis]) and not heading & set(POSITIVE[axis]) and "d_m_s" not in slug(name):
        messages.note("positions_south" if axis else "positions_west", file=path.name, column=name)
        return np.ones(len(table), bool)
    at = table.columns.get_loc(name)
    for other in table.columns[max(at - 1, 0) : at + 2]:
        letters = {slug(cell) for cell in table[other].head(SAMPLE_ROWS)}
        hemisphere = re.search(r"hemis|ref|dir|^(n_?s|e_?[wo]|column_\d+)$|^l(at|on)", slug(other))
        if hemisphere and letters <= {*NEGATIVE[axis], *POSITIVE[axis], ""}:
            return np.asarray(table[other].map(slug).isin(NEGATIVE[axis]))
    return np.zeros(len(table), bool)


def _is_pair(cell: str) -> bool:
    return len(re.findall(r"[.,]\d|[°º]", cell[:200])) > 1 and bool(np.isfinite(_place(cell)[0]))


def _place(cell: str, east_first: bool = False) -> tuple[float, float]:
    return pair(cell.partition(";")[0] if cell.count(";") > 1 else cell, east_first)


def _from_pairs(cells: pd.Series, path: Path, east_first: bool | None) -> Positions:
    if east_first is None:
        east_first = bool(re.search(r"(lon|lng).*lat|(^|_)x_?y(_|$)", slug(str(cells.name))))
    order = messages.diagnostic("order_longitude_first" if east_first else "order_latitude_first")
    messages.note("positions_in_pairs", file=path.name, column=cells.name, order=order)
    degrees = np.array([_place(cell, east_first) for cell in cells], float)
    shapes = np.full(len(cells), None, object)
    for row, cell in enumerate(cells):
        if cell.count(";") > 1:  # a geoshape: the corners of a building
            corners = np.reshape([pair(corner, east_first) for corner in cell.split(";") if corner.strip()], (-1, 2))
            shapes[row] = outline(corners, closed=True) if np.isfinite(corners).all() else None
            degrees[row] = centres(shapes[row : row + 1])[0]
    return Positions(degrees, shapes)
