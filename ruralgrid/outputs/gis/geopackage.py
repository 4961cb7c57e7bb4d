"""`plan.gpkg`: a layer for each kind of feature, with the styles that QGIS applies on opening it."""

import json
import sqlite3
from collections.abc import Iterator, Mapping, Sequence
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element, SubElement, tostring

import numpy as np
import shapely

from ruralgrid.outputs.map.leaflet import EMBLEMS, Feature, Style
from ruralgrid.outputs.map.symbols import file_styles
from ruralgrid.outputs.pages.colours import GREEN
from ruralgrid.outputs.pages.text import printable

_QGIS_SHAPES = {
    **{shape: shape for shape in ("square", "diamond", "triangle")},
    **dict.fromkeys(("house", "hut"), "pentagon"),
    **dict.fromkeys(EMBLEMS, "star"),
    "saltire": "cross_fill",
}
_QGIS_SYMBOLS = {
    "Point": ("marker", "SimpleMarker"),
    "LineString": ("line", "SimpleLine"),
    "Polygon": ("fill", "SimpleFill"),
}
_LABEL_OFFSET_MM = {"pole": "1", "source": "6"}
_ADDED = Style("Added since the plan", GREEN, "circle", 4, fill=0.35)
_STAMP = "2000-01-01T00:00:00.000Z"  # the same inputs give the same file
_STYLE_TABLE = """CREATE TABLE layer_styles (
    id INTEGER PRIMARY KEY AUTOINCREMENT NOT NULL, f_table_catalog TEXT(256), f_table_schema TEXT(256),
    f_table_name TEXT(256), f_geometry_column TEXT(256), styleName TEXT(30), styleQML TEXT, styleSLD TEXT,
    useAsDefault BOOLEAN, description TEXT, owner TEXT(30), ui TEXT(30), update_time DATETIME)"""
_STYLE_ROW = "INSERT INTO layer_styles VALUES (NULL, '', '', ?, 'geom', 'ruralgrid', ?, '', 1, '', '', NULL, ?)"
_CONTENTS_ROW = (
    "INSERT INTO gpkg_contents (table_name, data_type, identifier, srs_id) "
    "VALUES ('layer_styles', 'attributes', 'layer_styles', 0)"
)


def write_geopackage(features: Sequence[Feature], path: Path) -> None:
    """Each feature gains `symbol`, its entry in the legend."""
    kinds: dict[str, list[Feature]] = {}
    legends: dict[str, dict[str, Style]] = {}
    for one, style in zip(features, file_styles(features)):
        kind = one["properties"]["kind"]
        symbol = printable(style.label)
        kinds.setdefault(kind, []).append({**one, "properties": {**one["properties"], "symbol": symbol}})
        legends.setdefault(kind, {})[symbol] = style
    with writing_geopackage(path) as statements:
        statements += [(_STYLE_TABLE, []), (_CONTENTS_ROW, [])]
        for kind, members in kinds.items():
            _write_layer(path, kind, members)
            statements.append((_STYLE_ROW, [kind, _qml(kind, members[0]["geometry"]["type"], legends[kind]), _STAMP]))


@contextmanager
def writing_geopackage(path: Path) -> Iterator[list[tuple[str, list[str]]]]:
    """The block writes the layers, and lists any SQL to run after them. The file is then rid of the time."""
    from pyogrio.errors import DataLayerError, DataSourceError

    statements: list[tuple[str, list[str]]] = []
    try:
        yield statements
        with closing(sqlite3.connect(path)) as database, database:
            database.execute("PRAGMA synchronous = OFF")
            for statement in [*statements, ("UPDATE gpkg_contents SET last_change = ?", [_STAMP])]:
                database.execute(*statement)
    except (DataLayerError, DataSourceError, sqlite3.OperationalError) as error:
        raise OSError(f"{path.name} could not be written") from error
    _reset_change_counter(path)


def _reset_change_counter(path: Path) -> None:
    """SQLite counts its writes, twice in its header, and GDAL makes one fewer when two fall in the same millisecond."""
    with path.open("r+b") as file:
        for offset in (24, 92):
            file.seek(offset)
            file.write((1).to_bytes(4, "big"))


def _write_layer(path: Path, kind: str, members: list[Feature]) -> None:
    from pyogrio.raw import write

    shape = members[0]["geometry"]["type"]
    shapes = shapely.from_geojson([json.dumps(one["geometry"]) for one in members])
    names = list(dict.fromkeys(key for one in members for key in one["properties"]))
    columns, masks = zip(*(_column([one["properties"].get(name) for one in members]) for name in names))
    write(
        str(path), shapely.to_wkb(shapes), columns, names, field_mask=masks, layer=kind, driver="GPKG",
        geometry_type=shape, crs="EPSG:4326", layer_options={"SPATIAL_INDEX": "NO"}, dataset_options={"VERSION": "1.2"},
    )  # fmt: skip


def _column(values: list[Any]) -> tuple[Any, Any]:
    """A field's values, and where they are missing."""
    missing = np.array([value is None for value in values])
    if not missing.all() and all(isinstance(value, int | float | None) for value in values):
        filler = next(value for value in values if value is not None)
        return np.array([filler if value is None else value for value in values]), missing
    texts = [value if isinstance(value, str | None) else json.dumps(value, ensure_ascii=False) for value in values]
    return np.array(texts, object), missing


def _qml(kind: str, shape: str, legend: Mapping[str, Style]) -> str:
    symbol_type, layer_class = _QGIS_SYMBOLS[shape]
    root = Element(
        "qgis", version="3.22.0", styleCategories="Symbology|Labeling", labelsEnabled=str(int(kind in _LABEL_OFFSET_MM))
    )
    renderer = SubElement(root, "renderer-v2", type="categorizedSymbol", attr="symbol")
    categories = SubElement(renderer, "categories")
    symbols = SubElement(renderer, "symbols")
    # QGIS hides a feature that is in no category. The blank one takes whatever someone draws.
    for number, (value, style) in enumerate({**legend, "": _ADDED}.items()):
        SubElement(categories, "category", value=value, label=value or style.label, symbol=str(number), render="true")
        symbol = SubElement(symbols, "symbol", name=str(number), type=symbol_type, alpha="1")
        layer = SubElement(symbol, "layer", {"class": layer_class}, enabled="1")
        options = SubElement(layer, "Option", type="Map")
        # Sources share a compound, so each is drawn a little smaller than the last.
        for name, text in _paint(style, shape, max(9 - 1.4 * number, 1.5)).items():
            SubElement(options, "Option", name=name, value=text, type="QString")
    if kind in _LABEL_OFFSET_MM:
        labels = SubElement(SubElement(root, "labeling", type="simple"), "settings")
        text_style = SubElement(
            labels, "text-style", fieldName="id", fontSize="7", textColor="28,39,51,255", textOpacity="1"
        )
        SubElement(text_style, "text-buffer", bufferDraw="1", bufferSize="0.6", bufferColor="255,255,255,255")
        SubElement(labels, "placement", placement="0", dist=_LABEL_OFFSET_MM[kind], distUnits="MM")
        SubElement(
            labels, "rendering", drawLabels="1", obstacle="0", scaleVisibility="1", scaleMin="1", scaleMax="2500"
        )
    return tostring(root, "unicode")


def _paint(style: Style, geometry: str, badge_mm: float) -> dict[str, str]:
    colour = _rgba(style.colour)
    white = "255,255,255,255"
    if geometry == "Polygon":
        tint = _rgba(style.colour, style.fill)
        return {"color": tint, "style": "solid", "outline_color": colour, "outline_width": "0.4"}
    if geometry == "LineString":
        dash = "dot" if style.dotted else "dash" if style.dashed else "solid"
        return {"line_color": colour, "line_width": f"{(style.size or 2) / 4:.2f}", "line_style": dash}
    fill, outline = (white, colour) if style.shape in ("ring", "hut") else (colour, white)
    if style.shape == "saltire":  # its arms are too thin to bear a white rim
        outline = colour
    size = f"{style.size * 0.6 if style.size else badge_mm:.1f}"
    shape = _QGIS_SHAPES.get(style.shape, "circle")
    rim = {"outline_color": outline, "outline_width": "0.3"}
    if style.halo:
        rim = {"outline_color": _rgba(style.halo), "outline_width": "0.7"}
    return {"name": shape, "color": fill, **rim, "size": size, "angle": "45" if style.shape == "saltire" else "0"}


def _rgba(colour: str, opacity: float = 1) -> str:
    return ",".join(map(str, [*bytes.fromhex(colour[1:]), round(255 * opacity)]))
