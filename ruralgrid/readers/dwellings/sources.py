"""From a file of dwellings to its rows: the sheet or the layers that hold them."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import chain
from pathlib import Path

import numpy as np
import pandas as pd
import shapely

from ruralgrid.project.sections.site import SiteSettings
from ruralgrid.readers import vectors
from ruralgrid.readers.dwellings.columns import Columns
from ruralgrid.readers.dwellings.packed import unpacked
from ruralgrid.readers.dwellings.positions import OTHER_THINGS, holds_position, names_positions
from ruralgrid.readers.files import MAX_BYTES, MAX_REGION_BYTES, format_of
from ruralgrid.readers.tables import has_header, sheets_named, table_of
from ruralgrid.readers.tables.cells import SourceSheet, read_sheets
from ruralgrid.readers.tables.header import HeaderTest, named_header
from ruralgrid.readers.words import slug, vocabulary
from ruralgrid.runtime import messages
from ruralgrid.runtime.errors import InputError

KEY = "site.dwellings"
ROWS_A_DWELLING = 2  # which leaves room for poles and lines among them
OSM_IDS = vocabulary("osm_id osmid osm_way_id osm_type full_id")
PARENT_LINKS = vocabulary("parent_index parent_key parentglobalid")
OPEN_BUILDINGS = {"column_3": "area_in_meters", "column_4": "confidence"}


@dataclass(frozen=True)
class DwellingsFile:
    columns: Columns
    shapes: np.ndarray | None  # in degrees; None for a table
    format: str  # "table", or the name that a vector format gives its layer
    is_osm: bool  # whether its columns are OpenStreetMap's tags


def open_dwellings(path: Path, site: SiteSettings, most: int | None) -> DwellingsFile:
    most_bytes = MAX_REGION_BYTES if most is None else MAX_BYTES
    most_rows = None if most is None else ROWS_A_DWELLING * most
    if format_of(path, KEY, most_bytes) in ("tiff", "pbf"):
        raise InputError(f"{path.name} ({KEY}) is a raster or a PBF extract. Give the dwellings as CSV or GeoJSON.")
    if vectors.is_vector(path, KEY, most_bytes):
        layer = vectors.read_layer(path, KEY, "dwellings", site.crs, most_rows, most_bytes, site.encoding, site.layers)
        table = layer.table.set_axis(pd.RangeIndex(1, len(layer.table) + 1, name="feature")).rename(columns=str)
        shapes = layer.shapes
        file_format = layer.name
    else:
        table = _table(path, site, most_rows, most_bytes)
        shapes = None
        file_format = "table"
    refuse_too_many(len(table) / ROWS_A_DWELLING, most, path)
    if shapes is not None:
        table, shapes = _each_point(table, shapes)
    columns, has_tags = unpacked(Columns(table, path, site.columns))
    return DwellingsFile(columns, shapes, file_format, has_tags or file_format == "osm" or _has_osm_ids(columns))


def refuse_too_many(count: float, most: int | None, path: Path) -> None:
    if most is not None and count > most:
        raise InputError(
            f"{path.name} ({KEY}) holds more than {most:,} dwellings, which is the limit. "
            "For a district, use `ruralgrid region`, which finds the villages in it and plans each."
        )


def _has_osm_ids(columns: Columns) -> bool:
    if any(slug(column) in OSM_IDS or column == "@id" for column in columns.table):
        return True
    return "id" in columns.table and any(re.match(r"(way|node)/\d", str(cell)) for cell in columns.table["id"].head(5))


def _each_point(table: pd.DataFrame, shapes: np.ndarray) -> tuple[pd.DataFrame, np.ndarray]:
    """A feature of several points is several dwellings."""
    several = (shapely.get_type_id(shapes) == shapely.GeometryType.MULTIPOINT) & ~shapely.is_empty(shapes)
    if not several.any():
        return table, shapes
    rows = np.repeat(np.arange(len(shapes)), np.where(several, shapely.get_num_geometries(shapes), 1))
    parts = shapes[rows]
    parts[several[rows]] = shapely.get_parts(shapes[several])
    return table.iloc[rows], parts


def _table(path: Path, site: SiteSettings, most_rows: int | None, most_bytes: int) -> pd.DataFrame:
    told = {slug(heading) for heading in (site.columns.position, site.columns.latitude) if heading}

    def wanted(names: Sequence[str]) -> bool:
        return not told.isdisjoint(names) or names_positions(names)

    sheets = read_sheets(path, KEY, most_rows, most_bytes, site.encoding)
    first = next(sheets, None)
    if first is not None and first.name:
        table = _sheet_of_dwellings([first, *sheets], path, site.sheet, wanted)
    else:
        table = table_of(chain([first] if first else [], sheets), path, KEY, wanted)
        _mention_repeat_groups(table, path)
    return _headed_as_open_buildings(table)


def _sheet_of_dwellings(sheets: list[SourceSheet], path: Path, told: str | None, wanted: HeaderTest) -> pd.DataFrame:
    """A survey's first sheet has a row for each form. If the houses were a repeat group, they are on a later one."""

    def is_repeat(sheet: SourceSheet) -> bool:
        return any(slug(cell) in PARENT_LINKS for row in sheet.head[:1] for cell in row)

    def unlikeliness(sheet: SourceSheet) -> tuple[bool, ...]:
        name = slug(Path(sheet.name).stem).removeprefix(slug(path.stem))
        is_named = bool(re.search(vectors.ROLE_WORDS["dwellings"], name))
        has_positions = named_header(sheet.head, wanted) is not None
        has_positions |= any(holds_position(cell) for row in sheet.head[:10] for cell in row)
        is_other = bool(OTHER_THINGS.search(name))
        return sum(map(any, sheet.head)) < 2, not has_positions, is_other, not is_repeat(sheet), not is_named

    def table(name: str) -> pd.DataFrame:
        return table_of([replace(sheet, others=()) for sheet in sheets if sheet.name == name], path, KEY, wanted)

    named = sheets_named(sheets, told, path, "site.sheet") if told else []
    chosen = min(named or sheets, key=unlikeliness)
    if chosen.others and not named:
        messages.warn("dwellings_sheet_taken", file=path.name, sheet=chosen.name, others=chosen.others)
    found = table(chosen.name)
    if "parent_key" in found and "reviewstate" not in found:  # ODK keeps a form's review with the form alone
        for sheet in sheets:
            if {"key", "reviewstate"} <= {slug(cell) for row in sheet.head[:1] for cell in row}:
                forms = table(sheet.name)
                found["reviewstate"] = found["parent_key"].map(dict(zip(forms["key"], forms["reviewstate"]))).fillna("")
    return found


def _mention_repeat_groups(table: pd.DataFrame, path: Path) -> None:
    """ODK writes each repeat group to a file of its own, named after the form's."""
    if "key" in table and "parent_key" not in table:
        beside = [file.name for file in path.parent.glob("*-*.csv") if file.name.startswith(f"{path.stem}-")]
        if beside:
            messages.warn("repeat_group_beside", file=path.name, others=sorted(beside))


def _headed_as_open_buildings(table: pd.DataFrame) -> pd.DataFrame:
    """Google's tiles have no header, and end in a plus code."""
    if has_header(table) or table.shape[1] not in (5, 6) or not table.iloc[:5, -1].str.fullmatch(r"\w+\+\w+").all():
        return table
    renamed = table.rename(columns=OPEN_BUILDINGS)
    renamed.attrs = table.attrs | {"headings": dict.fromkeys(renamed.columns, "")}
    return renamed
