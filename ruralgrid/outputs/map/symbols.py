"""How each part of a network looks: the same on the map, in QGIS and in Google Earth."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

from ruralgrid.model.kinds import SOURCE_KINDS
from ruralgrid.outputs.map.leaflet import EMBLEMS, Feature, Style
from ruralgrid.outputs.pages.colours import ALARM, BLUE, GREY, INK, ORANGE, PINK, SOURCES, VERMILION, ramp_colours
from ruralgrid.outputs.pages.text import customer_kind_name, heading, source_name
from ruralgrid.runtime.language import phrase, tr, translated

PHASES = {"A": VERMILION, "B": "#009e73", "C": BLUE, "AB": INK, "ABC": INK}
CONDUCTORS = ("#e69f00", VERMILION, "#a02c7d", "#332288")
"""A ramp from the thinnest to the thickest."""

POLE_SHAPES = {"straight": "ring", "angle": "diamond", "tee": "triangle", "end": "square"}
BROKEN = "Broken rules"

_POLE_LABELS = {
    "straight": phrase("Straight pole"),
    "angle": phrase("Angle pole"),
    "tee": phrase("Tee pole"),
    "end": phrase("End pole"),
}
_STATUS_COLOURS = {"existing": "#64707d", "locked": "#8b0aa5"}
_SUPPLIES = {"standalone": phrase("stand-alone"), "existing": phrase("supplied from elsewhere")}
_CUSTOMER_COLOURS = {
    "clinic": "#117733",
    "school": "#332288",
    "mill": "#8c510a",
    "shop": "#44aa99",
    "worship": "#882255",
    "pump": "#0891b2",
    "workshop": "#999933",
    "tower": INK,
    "household": "#4f9bcb",
    "customer": VERMILION,
}
_PRIORITY_HALO = "#ffc400"

_MEDIUM_VOLTAGE = "#00a3b4"

_FIRST = {
    "array": Style(phrase("Solar array"), ORANGE, size=1.5, fill=0.35),
    "penstock": Style(phrase("Penstock"), BLUE, size=3.5, dashed=True),
    "mv_line": Style(phrase("Medium-voltage lines"), _MEDIUM_VOLTAGE, size=7),
    "drop": Style(phrase("Drops"), GREY, size=1.1),
    "dwelling:existing": Style(phrase("Supplied from elsewhere"), _STATUS_COLOURS["existing"], "hut", 3.6),
    "dwelling:standalone": Style(phrase("Stand-alone dwellings"), PINK, "house", 5.5),
    "dwelling": Style(phrase("Connected dwellings"), _CUSTOMER_COLOURS["household"], "house", 3.6),
    "line": Style(phrase("Lines"), VERMILION, size=4.4, size_by="ampacity_a"),
}
_LAST = {
    "transformer": Style(phrase("Transformers"), _MEDIUM_VOLTAGE, "triangle", 9, tag="id"),
    "intake": Style(phrase("Intake"), BLUE, "intake"),
    **{
        kind: Style(SOURCE_KINDS[kind].label, colour, kind, group=phrase("Sources"))
        for kind, colour in reversed(SOURCES.items())
    },
}


def style_name(properties: Mapping[str, Any]) -> str:
    """A feature's kind, or a source's, and after colons whatever else changes its look."""
    kind = properties["kind"]
    name = properties["source"] if kind == "source" else kind
    if kind == "dwelling":
        details = [_unusual_supply(properties), _customer_kind(properties), _priority(properties)]
    else:
        details = [_status(properties) or (properties.get("class", "") if kind == "pole" else "")]
    return ":".join([str(name), *map(str, filter(None, details))])


def _status(properties: Mapping[str, Any]) -> str:
    if properties["kind"] not in ("pole", "line", "source"):
        return ""
    return next((status for status in _STATUS_COLOURS if properties.get(status)), "")


def _unusual_supply(properties: Mapping[str, Any]) -> str:
    return properties["supply"] if properties.get("supply") in _SUPPLIES else ""


def _priority(properties: Mapping[str, Any]) -> str:
    return "priority" if properties["kind"] == "dwelling" and properties.get("priority") else ""


def _customer_kind(properties: Mapping[str, Any]) -> str:
    """Nothing for a household of any tier, unless it has priority."""
    kind = properties.get("customer_kind") or "household"
    if not kind.startswith("household"):
        return kind
    return "household" if _priority(properties) else ""


def network_styles(features: Iterable[Feature]) -> dict[str, Style]:
    """By `style_name`, from the bottom up."""
    properties = [one["properties"] for one in features]
    present = {own["class"] for own in properties if own["kind"] == "pole" and own.get("class")}
    classes = [*sorted(present - set(POLE_SHAPES)), *reversed(POLE_SHAPES)]
    poles = {
        f"pole:{name}": Style(
            _POLE_LABELS.get(name) or tr("{kind} pole", kind=heading(name)),
            INK,
            POLE_SHAPES.get(name, "circle"),
            3.4,
            tag="id",
            group=phrase("Poles"),
        )
        for name in classes
    }
    given = {style_name(own): _given_style(own) for own in properties if _status(own)}
    given_lines = {name: given.pop(name) for name in sorted(given) if name.startswith("line:")}
    customers = {style_name(own): _customer_style(own) for own in properties if _customer_kind(own)}
    return {
        **_FIRST,
        **given_lines,
        "pole": Style(phrase("Poles"), INK, "ring", 3.4, tag="id"),
        **poles,
        **dict(sorted(given.items())),
        **dict(sorted(customers.items(), reverse=True)),
        **_LAST,
    }


def _given_style(properties: Mapping[str, Any]) -> Style:
    """What stands, or is surveyed. Dashes and shapes tell it under any colouring."""
    status = _status(properties)
    colour = _STATUS_COLOURS[status]
    stands = status == "existing"
    group = tr("Existing") if stands else tr("Locked")
    if properties["kind"] == "line":
        label = tr("Existing line") if stands else tr("Locked line")
        return replace(_FIRST["line"], label=label, colour=colour, dashed=stands, dotted=not stands, group=group)
    if properties["kind"] == "pole":
        label = tr("Existing pole") if stands else tr("Locked pole")
        return Style(label, colour, "circle" if stands else "saltire", 4.2, tag="id", group=group)
    kind = properties["source"]
    name = source_name(kind)
    label = tr("{source}, existing", source=name) if stands else tr("{source}, locked", source=name)
    return Style(label, colour, kind, group=group)


def _customer_style(properties: Mapping[str, Any]) -> Style:
    """A kind of the user's own takes the emblem that its name holds, as `maize_mill` does."""
    kind = _customer_kind(properties)
    emblem = next((word for word in kind.split("_") if word in EMBLEMS), "customer")
    supply = _unusual_supply(properties)
    priority = _priority(properties)
    label = ", ".join(
        filter(None, [customer_kind_name(kind), translated(_SUPPLIES.get(supply, "")), priority and tr("priority")])
    )
    colour = _FIRST[f"dwelling:{supply}"].colour if supply else _CUSTOMER_COLOURS[emblem]
    return Style(label, colour, emblem, 8, group=phrase("Other customers"), halo=_PRIORITY_HALO if priority else "")


def conductor_colours(features: Iterable[Feature]) -> dict[str, str]:
    lines = [one["properties"] for one in features if one["properties"]["kind"] == "line"]
    ohms = {
        line["conductor"]: line.get("r_ohm_km") or 0 for line in lines if line.get("conductor") and line["length_m"]
    }
    names = sorted(ohms, key=lambda name: -ohms[name])
    return dict(zip(names, ramp_colours(CONDUCTORS, len(names)) if len(names) > 2 else CONDUCTORS[1::2]))


def file_styles(features: Sequence[Feature]) -> list[Style]:
    """Each feature's style in a file, which has no choice of colourings: a line to be built has its conductor's."""
    styles = network_styles(features)
    wires = {
        name: Style(name, colour, size=3, group=phrase("Lines")) for name, colour in conductor_colours(features).items()
    }

    def style_of(own: Mapping[str, Any]) -> Style:
        name = style_name(own)
        if name == "line" and own.get("conductor") in wires:
            return wires[own["conductor"]]
        return styles.get(name) or Style(heading(own["kind"]))

    properties = [one["properties"] for one in features]
    return [_broken(style_of(own)) if own.get("violation") else style_of(own) for own in properties]


def _broken(style: Style) -> Style:
    """A file cannot ring a feature as the map does, so it is drawn large and red, in its usual shape."""
    size = style.size and max(1.5 * style.size, 4.5)
    label = f"{style.label}, breaks a rule"
    return replace(style, label=label, colour=ALARM, size=size, group=BROKEN, halo=ALARM)
