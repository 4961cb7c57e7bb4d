"""KML and GPX. GDAL's drivers would drop a placemark's data, or the folders within folders."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

import shapely

from ruralgrid.readers.vectors.features import Layer, outline
from ruralgrid.runtime import messages
from ruralgrid.runtime.errors import InputError


def xml_root(text: str, path: Path, key: str) -> Element:
    """The document, with no namespace in its tags."""
    if "<!ENTITY" in text:
        raise InputError(f"{path.name} ({key}) defines XML entities, which are not read. Export it again.")
    # Google Earth uses prefixes that it never declares.
    text = re.sub(r'\sxsi:schemaLocation="[^"]*"', "", text.strip())
    try:
        root = ElementTree.fromstring(re.sub(r"^<\?xml[^>]*>", "", text))
    except ElementTree.ParseError as error:
        raise InputError(f"{path.name} ({key}) is not valid XML ({error}). Export it again.") from error
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
    return root


def _text(element: Element, tag: str) -> str:
    return (element.findtext(tag) or "").strip()


def kml_layer(root: Element, path: Path) -> Layer:
    if root.find(".//NetworkLink") is not None:
        messages.warn("kml_links_not_followed", file=path.name)
    records = []
    shapes = []
    for folder, mark in _placemarks(root, ""):
        record = {"name": _text(mark, "name"), "folder": folder, "description": _description(mark)}
        record |= {data.get("name", ""): _text(data, "value") for data in mark.iter("Data")}
        record |= {data.get("name", ""): (data.text or "").strip() for data in mark.iter("SimpleData")}
        records.append(record)
        shapes.append(_placemark_shape(mark))
    return Layer.of(records, shapes, name="waypoints")


def _description(mark: Element) -> str:
    """As HTML, whether that was written as text or as elements."""
    element = mark.find("description")
    if element is None:
        return ""
    return (element.text or "").strip() + "".join(ElementTree.tostring(part, "unicode") for part in element)


def _placemarks(parent: Element, folder: str) -> Iterator[tuple[str, Element]]:
    for child in parent:
        if child.tag == "Placemark":
            yield folder, child
        elif child.tag in ("Folder", "Document"):
            inner = f"{folder}/{_text(child, 'name')}" if child.tag == "Folder" else folder
            yield from _placemarks(child, inner.removeprefix("/"))


def _points(element: Element) -> list[tuple[float, float]]:
    tuples = re.sub(r"\s*,\s*", ",", _text(element, ".//coordinates")).split()
    points = [[float(number) for number in point.split(",")] for point in tuples]
    if any(len(point) not in (2, 3) for point in points):
        raise ValueError("not longitude, latitude and height")
    return [(point[0], point[1]) for point in points]


def _placemark_shape(mark: Element) -> Any:
    """Its areas, else its lines, else its points: a point beside an outline only carries the label."""
    try:
        areas = [
            shapely.Polygon(_points(ring), [_points(hole) for hole in polygon.findall("innerBoundaryIs/LinearRing")])
            for polygon in mark.iter("Polygon")
            for ring in polygon.findall("outerBoundaryIs")
        ]
        lines = [outline(_points(line), closed=False) for line in (*mark.iter("LineString"), *mark.iter("LinearRing"))]
        for track in mark.iter("Track"):
            lines.append(
                outline([[*map(float, (at.text or "").split()[:2])] for at in track.iter("coord")], closed=False)
            )
        parts = areas or lines or [outline(_points(point)[:1], closed=False) for point in mark.iter("Point")]
    except ValueError:
        return None
    return parts[0] if len(parts) == 1 else shapely.union_all(shapely.make_valid(parts)) if parts else None


def gpx_layer(root: Element, closed: bool) -> Layer:
    """Waypoints as points; tracks and routes as lines, or as outlines if `closed`."""
    records = []
    shapes = []
    for mark in root.findall("wpt"):
        extras = {extra.tag: (extra.text or "").strip() for extra in mark.findall("extensions//*") if not len(extra)}
        records.append({"name": _text(mark, "name"), "type": _text(mark, "type")} | extras)
        shapes.append(_track([mark], closed=False))
    for way in (*root.findall("trk"), *root.findall("rte")):
        for part in way.findall("trkseg") or [way]:
            if len(points := [*part.findall("trkpt"), *part.findall("rtept")]) > 1:
                records.append({"name": _text(way, "name")})
                shapes.append(_track(points, closed))
    return Layer.of(records, shapes, name="waypoints")


def _track(points: list[Element], closed: bool) -> Any:
    try:
        corners = [[float(at.get(axis, "").replace(",", ".")) for axis in ("lon", "lat")] for at in points]
        return outline(corners, closed)
    except ValueError:
        return None
