"""`plan.kmz`, for Google Earth. Its icons travel inside it."""

import io
import zipfile
from collections.abc import Mapping, Sequence
from functools import cache
from xml.sax.saxutils import escape

from ruralgrid.outputs.map.leaflet import EMBLEMS, Feature, Style
from ruralgrid.outputs.map.popups import popup_headings, with_source_terms
from ruralgrid.outputs.map.symbols import BROKEN, file_styles
from ruralgrid.outputs.pages.colours import INK
from ruralgrid.outputs.pages.text import heading, printable, shown

_OUTLINES = {
    "square": [(8, 8), (56, 8), (56, 56), (8, 56)],
    "diamond": [(32, 1), (63, 32), (32, 63), (1, 32)],
    "triangle": [(32, 2), (62, 56), (2, 56)],
    "house": [(32, 2), (58, 26), (58, 58), (6, 58), (6, 26)],
    "saltire": [
        *((16, 2), (32, 18), (48, 2), (62, 16), (46, 32), (62, 48)),
        *((48, 62), (32, 46), (16, 62), (2, 48), (18, 32), (2, 16)),
    ],
    "star": [(32, 1), (42, 22), (63, 32), (42, 42), (32, 63), (22, 42), (1, 32), (22, 22)],
}
_IN_BALLOON = (
    *("violation", "customer_kind", "priority", "supply", "pole", "existing", "locked", "source"),
    *("id", "name", "from", "to", "size", "unit", "price_kw", "price_kwh", "year", "coupling"),
    *("class", "height_m", "stays", "on", "kva", "tap", "voltage_kv"),
    *("conductor", "length_m", "phase", "daily_kwh", "voltage_drop", "pv_kw", "battery_kwh", "gross_head_m"),
)
_FORMATS = {"voltage_drop": ".1%", "year": ".0f"}


def kmz_bytes(features: Sequence[Feature], name: str, currency: str) -> bytes:
    of_money = popup_headings(currency)
    headings = {key: _xml(of_money.get(key) or heading(key)) for key in _IN_BALLOON}
    folders = dict[str, list[str]]()
    used: dict[Style, int] = {}
    for one, style in zip(features, file_styles(features)):
        # Every emblem is a star here, so its folder and its label tell the kind of customer.
        kind = style.label if style.shape in EMBLEMS else ""
        mark = _placemark(one, used.setdefault(style, len(used)), kind, headings)
        folder = BROKEN if style.group == BROKEN else kind or style.group or style.label
        folders.setdefault(folder, []).append(mark)
    parts = [
        '<?xml version="1.0" encoding="UTF-8"?>\n<kml xmlns="http://www.opengis.net/kml/2.2"><Document>',
        f"<name>{_xml(name)}</name>",
        *(_style(style, number) for style, number in used.items()),
        *(f"<Folder><name>{_xml(label)}</name>\n{''.join(marks)}</Folder>" for label, marks in folders.items()),
        "</Document></kml>\n",
    ]
    icons = {f"icons/{shape}.png": _icon(shape) for shape in sorted({_shape(style) for style in used})}
    with zipfile.ZipFile(buffer := io.BytesIO(), "w") as archive:
        for path, content in {"doc.kml": "\n".join(parts).encode(), **icons}.items():
            archive.writestr(zipfile.ZipInfo(path), content, zipfile.ZIP_DEFLATED, 3)  # ZipInfo has a fixed date
    return buffer.getvalue()


def _xml(text: object) -> str:
    return escape(printable(text))


def _placemark(feature: Feature, style: int, kind: str, headings: Mapping[str, str]) -> str:
    own = with_source_terms(feature["properties"])
    geometry = feature["geometry"]
    title = own.get("id") or (f"{own['from']} to {own['to']}" if "from" in own else heading(own["kind"]))
    title = f"{kind}: {title}" if kind else title
    rows = "".join(
        f"<tr><td>{name}</td><td>{escape(shown(own[key], _FORMATS.get(key, '')))}</td></tr>"
        for key, name in headings.items()
        if own.get(key) not in (None, "")
    )
    # A balloon is HTML within XML, and Google Earth fills in $[...] there.
    balloon = escape(f"<table>{rows.replace('$', '&#36;')}</table>")
    if geometry["type"] == "Point":
        shape = "<Point><coordinates>{:.8f},{:.8f}</coordinates></Point>".format(*geometry["coordinates"])
    elif geometry["type"] == "Polygon":
        outer, *holes = (f"<LinearRing>{_coordinates(ring)}</LinearRing>" for ring in geometry["coordinates"])
        inner = "".join(f"<innerBoundaryIs>{hole}</innerBoundaryIs>" for hole in holes)
        shape = f"<Polygon><tessellate>1</tessellate><outerBoundaryIs>{outer}</outerBoundaryIs>{inner}</Polygon>"
    else:
        shape = f"<LineString><tessellate>1</tessellate>{_coordinates(geometry['coordinates'])}</LineString>"
    words = f'<name>{_xml(title)}</name><Snippet maxLines="0"/><description>{balloon}</description>'
    return f"<Placemark>{words}<styleUrl>#s{style}</styleUrl>{shape}</Placemark>\n"


def _coordinates(points: Sequence[Sequence[float]]) -> str:
    return "<coordinates>" + " ".join(f"{x:.8f},{y:.8f}" for x, y in points) + "</coordinates>"


def _shape(style: Style) -> str:
    shape = "star" if style.shape in EMBLEMS else "house" if style.shape == "hut" else style.shape
    return shape if shape in _OUTLINES else "circle"


def _style(style: Style, number: int) -> str:
    """Imagery is dark, so new poles are white. Few things are labelled: thousands of names would hide the village."""
    rgb = "#ffffff" if style.colour == INK else style.colour
    labelled = style.size is None or style.shape in EMBLEMS or style.group == BROKEN
    bgr = rgb[5:7] + rgb[3:5] + rgb[1:3]
    colour = f"<color>ff{bgr}</color>"
    scale = 1.3 if style.halo else 1.0 if labelled else 0.45
    icon = f"<scale>{scale}</scale><Icon><href>icons/{_shape(style)}.png</href></Icon>"
    return (
        f'<Style id="s{number}"><IconStyle>{colour}{icon}</IconStyle>'
        f"<LabelStyle><scale>{0.8 if labelled else 0}</scale></LabelStyle>"
        f"<LineStyle>{colour}<width>{max(style.size or 0, 1.5)}</width></LineStyle>"
        f"<PolyStyle><color>{round(255 * style.fill):02x}{bgr}</color></PolyStyle>"
        "<BalloonStyle><text>$[description]</text></BalloonStyle></Style>"
    )


@cache
def _icon(shape: str) -> bytes:
    """White, for Google Earth to tint."""
    from PIL import Image, ImageDraw

    image = Image.new("RGBA", (64, 64))
    if shape in _OUTLINES:
        ImageDraw.Draw(image).polygon(_OUTLINES[shape], "white", "black", 4)
    else:
        ImageDraw.Draw(image).ellipse((6, 6, 58, 58), "white", "black", 4)
    image.save(buffer := io.BytesIO(), "PNG")
    return buffer.getvalue()
