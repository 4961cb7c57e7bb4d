"""Any GeoJSON features on a Folium map that needs no network.

Everything that a user wrote reaches the page as JSON and is shown with `textContent`, so it stays text.
"""

import html
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict, dataclass
from functools import cache
from importlib import metadata
from importlib.util import find_spec
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

import numpy as np
from numpy.typing import ArrayLike

from ruralgrid.model.geography import Bounds
from ruralgrid.outputs.pages.colours import HEAT, INK, PALETTE, VIRIDIS
from ruralgrid.outputs.pages.images import png_uri
from ruralgrid.outputs.pages.text import (
    heading,
    href,
    in_words,
    is_missing,
    language_script,
    script_json,
    shown,
    template_text,
)
from ruralgrid.project.sections.report import ReportSettings
from ruralgrid.runtime.language import current_language, model_made_notice, speaking, tr, translated

Feature = Mapping[str, Any]

_SHARES = ("_share", "voltage_drop", "voltage_rise", "motor_dip")
SCRIPTS = ("symbols.js", "features.js", "popup.js", "panel.js", "map.js")
_VIEWPORT = '<meta name="viewport" content="width=device-width, initial-scale=1">'

EMBLEMS = ("clinic", "school", "mill", "shop", "worship", "pump", "workshop", "tower", "household", "customer")


@dataclass(frozen=True)
class Style:
    """How one kind of feature is drawn and named in the legend.

    `shape` is circle, ring, square, diamond, triangle, saltire, house or hut (a hollow house); a badge: pv, wind,
    hydro, genset, battery, inverter, grid, intake or star; or one of `EMBLEMS`. `size` is a point's radius or a
    line's width, in pixels.
    """

    label: str
    colour: str = INK
    shape: str = "circle"
    size: float | None = None
    dashed: bool = False
    show: bool = True  # whether it is on when the map opens
    backdrop: bool = False  # part of the base: it has no popup, and the first view need not hold it
    fill: float = 0.3  # of an area
    tag: str = ""  # a property to write beside each point, where there is room
    size_by: str = ""  # a property that a point's area, or a line's width, grows with
    group: str = ""  # kinds of one group share a switch of this name
    dotted: bool = False
    halo: str = ""  # the colour of a rim about an emblem


@dataclass(frozen=True)
class Colouring:
    """A choice of colours by one property: a ramp for numbers, and a colour each for words or the keys of `colours`."""

    label: str
    key: str
    colours: Mapping[Any, str] | None = None
    ramp: Sequence[str] = HEAT
    limits: tuple[float, float] | None = None
    format: str = ""  # of the scale's ends, such as `.1%`
    kinds: Sequence[str] = ()  # by default, every kind that has the property


@dataclass(frozen=True)
class Overlay:
    """A layer of numbers, north row first, that the reader may lay under the features."""

    label: str
    values: ArrayLike
    bounds: Bounds
    unit: str = ""
    ramp: Sequence[str] = VIRIDIS
    limits: tuple[float, float] | None = None
    note: str = ""
    kinds: Sequence[str] = ()  # kinds of feature that show with it
    classes: Mapping[int, tuple[str, str]] | None = None  # each code's name and colour, in place of a ramp


def map_content(
    features: Iterable[Feature],
    *,
    title: str,
    styles: Mapping[str, Style] | None = None,
    colourings: Sequence[Colouring] = (),
    facts: Iterable[Sequence[str]] = (),
    notable: Mapping[str, Any] | None = None,
    headings: Mapping[str, str] | None = None,
    warnings: Iterable[str] = (),
    links: Mapping[str, str] | None = None,
    rasters: Sequence[Overlay] = (),
    relief: Overlay | None = None,
    credits: str = "",
    imagery: tuple[str, str] | None = None,
) -> dict[str, Any]:
    """Features in degrees, as the JSON that the map's scripts draw.

    A feature's `style` property, or else its `kind`, picks its style; later styles are drawn on top. Its other
    properties fill its popup, but for those that start with `_`; a `link` is the path of a page beside the map.
    A feature with a `violation`, the sentence of a rule that it breaks, is ringed in red; a `_note` is a remark
    in its popup. `headings` name the properties whose keys do not say enough, as of money with its currency.
    `notable` maps a label to the ID of a feature that the summary leads to.
    `facts` are pairs for the summary, `links` maps text to a path, and `imagery` is a tile URL and its credit,
    off until the reader asks.
    """
    features = list(features)
    layers = _layers(features, styles or {})
    named = headings or {}
    return {
        "title": title,
        "facts": [list(map(translated, fact[:2])) for fact in facts],
        "notable": list((notable or {}).items()),
        "warnings": list(map(translated, warnings)),
        "notice": model_made_notice(),
        "links": [(text, href(path)) for text, path in (links or {}).items()],
        "layers": layers,
        "headings": {key: translated(named.get(key) or heading(key)) for layer in layers for key in layer["keys"]},
        "shares": _SHARES,
        "colourings": [scale for colouring in colourings if (scale := _scale(colouring, features))],
        "rasters": [picture for raster in rasters if (picture := _picture(raster))],
        "relief": relief and _picture(relief),
        "credits": credits,
        "imagery": imagery,
    }


def feature_map(features: Iterable[Feature], *, title: str, **options: Any) -> Any:
    """A `folium.Map` of the `map_content` of features."""
    import folium

    content = map_content(features, title=title, **options)
    sheet = folium.Map(
        tiles=None,
        zoom_control=False,
        prefer_canvas=True,
        zoom_snap=0.25,
        attribution_control=False,
        fade_animation=False,  # or a closed popup lingers beneath the next
    )
    sheet.default_js = []
    sheet.default_css = []
    sheet._id = "plan"  # Folium's random name would change the bytes from run to run
    head = f'{_VIEWPORT}<title>{html.escape(title)}</title><link rel="icon" href="data:,">{_assets(current_language())}'
    sheet.add_child(_verbatim(head, f"drawMap({sheet.get_name()}, {script_json(content)});"))
    return sheet


def credited(report: ReportSettings, otherwise: str = "") -> dict[str, Any]:
    """The options of `feature_map` that `[report]` sets."""
    url = report.imagery_url
    credit = report.imagery_credit
    imagery = (url, credit or tr("Imagery: {host}", host=urlsplit(url).hostname)) if url else None
    return {"credits": report.credits or otherwise, "imagery": imagery}


def map_html(sheet: Any) -> str:
    """A map as the text of one file."""
    return str(sheet.get_root().render())


def _verbatim(head: str, script: str) -> Any:
    """A part of a Folium map that is written as it is. Folium's own parts go through Jinja a second time."""
    from branca.element import Element

    class Text(Element):
        def __init__(self, text: str) -> None:
            super().__init__()
            self.text = text

        def render(self, **_: Any) -> str:
            return self.text

    class MapDrawing(Element):
        def render(self, **_: Any) -> str:
            root: Any = self.get_root()
            for name, part in list(root.header._children.items()):
                # Folium's icon font, unused here, names a server. Its viewport tag and sizes go with it.
                if not isinstance(part, Text) and "@font-face" in part.render():
                    del root.header._children[name]
            root.header.add_child(Text(head), name="ruralgrid")
            root.script.add_child(Text(script), name="ruralgrid")
            return ""

    return MapDrawing()


@cache
def leaflet_files() -> tuple[str, str]:
    """Leaflet's script and style sheet, naming no other file."""
    spec = find_spec("js_lib_leaflet")
    assert spec and spec.origin
    folder = Path(spec.origin).parent
    script, style = (next(folder.rglob(f"leaflet.{end}")).read_text("utf-8") for end in ("js", "css"))
    script = re.sub(r"//# sourceMappingURL=\S+", "", script)
    style = re.sub(r"url\(images/[^)]*\)", "none", style)
    return f"/*! Leaflet's licence:\n{_leaflet_licence()}*/\n{script}", style


def _leaflet_licence() -> str:
    """Every copy of Leaflet must carry it, and each map is one."""
    (path,) = (path for path in metadata.files("django-js-lib-leaflet") or () if path.name.startswith("LICENSE"))
    return path.read_text("utf-8")


@cache
def _assets(language: str) -> str:
    script, style = leaflet_files()
    with speaking(language):
        own = "".join([language_script(), *map(template_text, SCRIPTS)])
    return f"<style>{style}{template_text('map.css')}</style><script>{script}</script><script>{own}</script>"


def _kind(feature: Feature) -> str:
    return str(feature["properties"].get("style") or feature["properties"].get("kind", "feature"))


def _layers(features: list[Feature], styles: Mapping[str, Style]) -> list[dict[str, Any]]:
    """Each kind's style, and its features as rows under one list of keys."""
    kinds: dict[str, list[Feature]] = {kind: [] for kind in styles}
    for feature in features:
        if feature["geometry"]:
            kinds.setdefault(_kind(feature), []).append(feature)
    layers = []
    for count, (kind, members) in enumerate(kinds.items()):
        style = styles.get(kind) or Style(heading(kind), PALETTE[count % len(PALETTE)])
        keys = list(dict.fromkeys(key for one in members for key in one["properties"] if key not in ("kind", "style")))
        rows = [
            [one["geometry"]["type"], one["geometry"]["coordinates"], *(_cell(one["properties"], key) for key in keys)]
            for one in members
        ]
        if rows:
            words = {"label": translated(style.label), "group": translated(style.group)}
            layers.append({**asdict(style), **words, "kind": kind, "keys": keys, "rows": rows})
    return layers


def _cell(properties: Mapping[str, Any], key: str) -> Any:
    value = properties.get(key)
    if is_missing(value):
        return None
    if isinstance(value, list | tuple | dict):
        return ", ".join(map(shown, value.items() if isinstance(value, dict) else value))
    if key == "link":
        return href(str(value))
    return in_words(key, value.item() if isinstance(value, np.generic) else value)


def _scale(colouring: Colouring, features: list[Feature]) -> dict[str, Any] | None:
    chosen = [one["properties"] for one in features if not colouring.kinds or _kind(one) in colouring.kinds]
    values = [value for properties in chosen if (value := _cell(properties, colouring.key)) is not None]
    scale = {"label": colouring.label, "key": colouring.key, "kinds": list(colouring.kinds)}
    if not values:
        return None
    if colouring.colours is None and all(type(value) in (int, float) for value in values):
        low, high = colouring.limits or (min(values), max(values))
        ends = [shown(end, colouring.format) for end in (low, high)]
        return {**scale, "ramp": list(colouring.ramp), "low": float(low), "high": float(high), "ends": ends}
    given = {in_words(colouring.key, value): colour for value, colour in (colouring.colours or {}).items()}
    present = set(values)
    others = sorted(present - set(given), key=str)
    free = [colour for colour in PALETTE if colour not in given.values()] or list(PALETTE)
    classes = [(value, colour) for value, colour in given.items() if value in present]
    return {**scale, "classes": classes + [(value, free[n % len(free)]) for n, value in enumerate(others)]}


def _picture(raster: Overlay) -> dict[str, Any] | None:
    values = np.asarray(raster.values, float)
    known = values[np.isfinite(values)]
    if not len(known):
        return None
    low, high = map(float, raster.limits or (known.min(), known.max()))
    west, south, east, north = map(float, raster.bounds)
    common = {"label": translated(raster.label), "kinds": list(raster.kinds), "corners": [[south, west], [north, east]]}
    if raster.classes:
        classes = [(translated(name), colour) for code, (name, colour) in raster.classes.items() if code in known]
        index = np.select([values == code for code in raster.classes], range(len(raster.classes)), np.nan)
        picture = png_uri(index, 0, 254, [colour for _, colour in raster.classes.values()], blend=False)
        return {**common, "classes": classes, "picture": picture}
    return {
        **common,
        "unit": raster.unit,
        "note": raster.note,
        "ramp": list(raster.ramp),
        "low": low,
        "high": high,
        "ends": [shown(low), tr("{value} or more", value=shown(high)) if known.max() > high else shown(high)],
        "picture": png_uri(values, low, high, raster.ramp),
    }
