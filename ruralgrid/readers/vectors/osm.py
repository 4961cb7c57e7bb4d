"""OpenStreetMap XML and Overpass replies. One file can hold buildings, roads and streams: the key picks."""

from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element

import shapely

from ruralgrid.readers.vectors.features import Layer, outline
from ruralgrid.runtime.errors import InputError

Item = dict[str, Any]
LAYER_NAME = "osm"
USES = ("amenity", "shop", "craft", "healthcare", "man_made")


def xml_elements(root: Element) -> list[Item]:
    """The elements of an XML file, as Overpass gives them in JSON."""

    def place(element: Element) -> Item:
        return {axis: float(element.attrib[axis]) for axis in ("lat", "lon") if axis in element.attrib}

    def item(element: Element) -> Item:
        found = {"type": element.get("type", element.tag), **place(element)}
        if len(element):
            found["tags"] = {tag.get("k"): tag.get("v") for tag in element.findall("tag")}
            found["nodes"] = [node.get("ref") for node in element.findall("nd")]
            found["geometry"] = [place(node) for node in element.findall("nd") if "lat" in node.attrib]
            found["members"] = [item(member) | {"ref": member.get("ref")} for member in element.findall("member")]
            found["center"] = next(map(place, element.findall("center")), None)
        return found | {"id": element.get("id")}

    kinds = ("node", "way", "relation")
    return [item(element) for element in root if element.tag in kinds and element.get("action") != "delete"]


def _role(tags: Item) -> str:
    if tags.get("building", "no") != "no":
        return "dwellings"
    if "highway" in tags:
        return "roads"
    if "waterway" in tags or tags.get("natural") == "water":
        return "rivers"
    # A shop is often a point, and a school its grounds, which give a building its kind.
    return "dwellings" if any(use in tags for use in USES) else ""


def osm_layer(elements: list[Item], remark: str, role: str, path: Path, key: str) -> Layer:
    if "error" in remark.lower():
        raise InputError(f"{path.name} ({key}) is a failed Overpass reply ({remark.strip()}). Download it again.")
    known: dict[tuple[str, Any], Item] = {}
    for item in elements:  # a reply can give an element twice, once without its tags
        name = item["type"], item.get("id")
        known[name] = known[name] | {k: v for k, v in item.items() if v} if name in known else item
    picked = role in ("dwellings", "roads", "rivers")
    records = []
    shapes = []
    for item in known.values():
        tags = item.get("tags")
        if tags and (not picked or _role(tags) == role) and (item["type"] != "node" or role == "dwellings"):
            area = role != "roads" and tags.get("waterway", "riverbank") == "riverbank" and "highway" not in tags
            records.append({**tags, "id": f"{item['type']}/{item['id']}"})
            shapes.append(_shape(item, known, area))
    return Layer.of(records, shapes, name=LAYER_NAME)


def _points(item: Item, known: dict[tuple[str, Any], Item]) -> list[tuple[float, float]]:
    nodes = item.get("geometry") or [known.get(("node", node)) for node in item.get("nodes", ())]
    return [(node["lon"], node["lat"]) for node in nodes if node and "lat" in node]


def _shape(item: Item, known: dict[tuple[str, Any], Item], area: bool) -> Any:
    if points := _points(item, known):
        return outline(points, area and (points[0] == points[-1] or "building" in item["tags"]))
    members = [member for member in item.get("members", ()) if member["type"] == "way"]
    ways = [member if member.get("geometry") else known.get(("way", member["ref"]), {}) for member in members]
    if lines := [shapely.linestrings(points) for way in ways if len(points := _points(way, known)) > 1]:
        joined = shapely.union_all(lines)
        return filled if area and not (filled := shapely.build_area(joined)).is_empty else joined
    centre = item.get("center") or item
    return shapely.Point(centre["lon"], centre["lat"]) if "lat" in centre else None
