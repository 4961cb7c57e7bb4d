"""Buildings, roads and streams from OpenStreetMap, through Overpass."""

import json
from typing import Any

from ruralgrid.model.geography import Bounds
from ruralgrid.readers.vectors.osm import USES
from ruralgrid.services.client import Client
from ruralgrid.services.model import Credit, Download, ServiceError, TransientError

CREDIT = Credit(
    "© OpenStreetMap contributors",
    "© OpenStreetMap contributors, under the Open Database License (ODbL). https://www.openstreetmap.org/copyright",
)
# A lorry must reach the plant, so footpaths and roads that are only planned do not count.
NOT_ROADS = "path|footway|steps|bridleway|cycleway|corridor|platform|proposed|construction|abandoned"
WAYS = {
    "roads": (f'way["highway"]["highway"!~"^({NOT_ROADS})$"]',),
    "rivers": (
        'way["waterway"~"^(river|stream|canal|drain|ditch|tidal_channel|riverbank)$"]',
        'way["natural"="water"]',
        'relation["natural"="water"]',
    ),
}


def fetch_buildings(client: Client, latitude: float, longitude: float, radius_m: float) -> Download | None:
    """With them come the points that mark a shop, a school or a clinic. None where nothing is mapped."""
    wanted = [f'{kind}["building"]' for kind in ("node", "way", "relation")] + [f'node["{use}"]' for use in USES]
    reply = _ask(client, [f"{what}(around:{radius_m:.0f},{latitude:.6f},{longitude:.6f})" for what in wanted])
    count = sum(item.get("tags", {}).get("building", "no") != "no" for item in reply["elements"])
    return _download("buildings", reply, count, f"within {radius_m:,.0f} m")


def fetch_ways(client: Client, name: str, bounds: Bounds) -> Download | None:
    """The `roads` or the `rivers` that reach `bounds`. None where nothing is mapped."""
    reply = _ask(client, [f"{what}({box})" for what in WAYS[name] for box in _boxes(bounds)])
    count = len(reply["elements"])
    return _download(name, reply, count, "feature" if count == 1 else "features")


def _download(name: str, reply: dict[str, Any], count: int, what: str) -> Download | None:
    return Download(f"{name}_osm.json", json.dumps(reply).encode(), f"{count:,} {what}", CREDIT) if count else None


def _boxes(bounds: Bounds) -> list[str]:
    """South, west, north and east; two boxes where the 180th meridian runs through."""
    west, south, east, north = bounds
    sides = [(max(west + turn, -180), min(east + turn, 180)) for turn in (-360, 0, 360)]
    return [f"{south:.5f},{left:.5f},{north:.5f},{right:.5f}" for left, right in sides if left < right]


def _ask(client: Client, statements: list[str]) -> dict[str, Any]:
    settings = client.settings
    # The server is silent while it works, so it must give up before we do.
    query = f"[out:json][timeout:{max(int(0.75 * settings.timeout_s), 1)}];({';'.join(statements)};);out geom;"
    try:
        return client.document(
            settings.overpass_url, {"data": query}, _check, post=True, wait_s=settings.overpass_wait_s
        )
    except ServiceError as error:
        raise ServiceError(f"Overpass: {error}") from error


def _check(reply: dict[str, Any]) -> None:
    """A query that ran out of time or memory still comes as HTTP 200, with some elements or none."""
    if "error" in (remark := reply.get("remark", "")).lower():
        raise TransientError(" ".join(remark.split())[:200].rstrip("."))
    if not all(item["type"] and isinstance(item.get("tags", {}), dict) for item in reply["elements"]):
        raise ValueError
