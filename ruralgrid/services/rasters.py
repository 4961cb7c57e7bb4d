"""Terrain from Copernicus and land cover from WorldCover, each as one GeoTIFF around the site.

A tile that GLO-30 withholds comes from GLO-90. One that both lack (HTTP 404) is sea at 0 m, and one that WorldCover
lacks is open water. No other failure is taken for sea, and nor is the site's own tile. The layout of the Copernicus
buckets is known only from other clients.
"""

import math
from collections.abc import Callable

import numpy as np
from affine import Affine
from rasterio.io import MemoryFile

from ruralgrid.model.geography import Bounds
from ruralgrid.readers.raster_units import OPEN_WATER
from ruralgrid.runtime import messages
from ruralgrid.runtime.errors import InputError
from ruralgrid.services.client import Client
from ruralgrid.services.model import Credit, Download, ServiceError
from ruralgrid.services.tiles import MAX_PIXELS, Piece, read_piece

COPERNICUS_NOTICE = (
    "Produced using Copernicus {product} © DLR e.V. 2010-2014 and © Airbus Defence and Space GmbH 2014-2018 provided "
    "under COPERNICUS by the European Union and ESA; all rights reserved. The organisations in charge of the "
    "Copernicus programme by law or by delegation do not incur any liability for any use of the Copernicus {product}."
)
"""The licence's own words for data that has been adapted."""

WORLDCOVER_CREDIT = Credit(
    "© ESA WorldCover",
    "ESA WorldCover 10 m 2021 v200, cut to the site, under CC BY 4.0. © ESA WorldCover project 2021; contains "
    "modified Copernicus Sentinel data (2021) processed by the ESA WorldCover consortium.",
)
EDGE_NUDGE_DEG = 1e-7
"""Copernicus has pixels centred on whole degrees. They belong to the tile to their south-east."""

Corner = tuple[int, int]
"""A tile's west and south. Its west may be beyond 180°, as the site's box is."""


def fetch_terrain(client: Client, bounds: Bounds, latitude: float, longitude: float) -> Download:
    settings = client.settings
    coarse = []

    def tile(north: str, east: str, box: Bounds) -> Piece | None:
        fine, whole = (f"Copernicus_DSM_COG_{seconds}_{north}_00_{east}_00_DEM" for seconds in (10, 30))
        try:
            if piece := read_piece(client, f"{settings.copernicus_url}/{fine}/{fine}.tif", box):
                return piece
        except ServiceError as error:
            if error.status != 403:
                raise
        # GLO-30 withholds some land. GLO-90 has it all, so only what that lacks too is sea.
        if piece := read_piece(client, f"{settings.copernicus_90_url}/{whole}/{whole}.tif", box):
            coarse.append(north + east)
        return piece

    pieces = _pieces("Copernicus", bounds, 1, tile, (longitude, latitude))
    if coarse:
        messages.warn("fetched_coarse_terrain", tiles=coarse)
    content = _mosaic(pieces, bounds, 1, np.float32(0), np.nan)
    products = ["WorldDEM-30", "WorldDEM-90"] if coarse else ["WorldDEM-30"]
    notices = " ".join(COPERNICUS_NOTICE.format(product=product) for product in products)
    credit = Credit("Copernicus DEM © DLR, Airbus", f"Copernicus DEM, cut to the site. {notices}")
    return Download("elevation.tif", content, _about(pieces, "sea, at 0 m"), credit)


def fetch_land_cover(client: Client, bounds: Bounds, latitude: float, longitude: float) -> Download:
    def tile(north: str, east: str, box: Bounds) -> Piece | None:
        name = f"ESA_WorldCover_10m_2021_v200_{north}{east}_Map.tif"
        return read_piece(client, f"{client.settings.worldcover_url}/{name}", box)

    pieces = _pieces("WorldCover", bounds, 3, tile, (longitude, latitude))
    content = _mosaic(pieces, bounds, 3, np.uint8(OPEN_WATER), 0)
    return Download("land_cover.tif", content, _about(pieces, "open water"), WORLDCOVER_CREDIT)


def _about(pieces: dict[Corner, Piece | None], sea: str) -> str:
    missing = sum(piece is None for piece in pieces.values())
    found = len(pieces) - missing
    about = f"from {found} tiles" if found > 1 else f"from {found} tile"
    if missing:
        about += f"; {missing} not published, and taken as {sea}"
    return about


def _pieces(
    service: str, bounds: Bounds, side: int, tile: Callable[[str, str, Bounds], Piece | None], site: tuple[float, float]
) -> dict[Corner, Piece | None]:
    """The part within `bounds` of each tile, which is `side` degrees wide and named for its south-west corner."""
    west, south, east, north = bounds
    corners = [
        (x * side, y * side)
        for x in range(math.floor(west / side), math.floor((east + EDGE_NUDGE_DEG) / side) + 1)
        for y in range(math.floor((south - EDGE_NUDGE_DEG) / side), math.floor(north / side) + 1)
    ]
    pieces = {}
    for done, (x, y) in enumerate(corners):
        messages.progress(f"Fetching tiles from {service}", done, len(corners))
        turn = (x + 180) % 360 - 180 - x
        names = f"{'NS'[y < 0]}{abs(y):02}", f"{'EW'[x + turn < 0]}{abs(x + turn):03}"
        box = max(west, x) + turn, max(south, y), min(east, x + side) + turn, min(north, y + side)
        try:
            pieces[x, y] = tile(*names, box)
        except ServiceError as error:
            raise ServiceError(f"{service}, tile {''.join(names)}: {error}") from error
        if pieces[x, y] is None and (site[0] - x) % 360 < side and 0 <= site[1] - y < side:
            raise InputError(
                f"{service} has no tile at the site ({''.join(names)}), as on the open sea. "
                "Check the position, latitude first, and the service's address"
            )
    return pieces


def _mosaic(pieces: dict[Corner, Piece | None], bounds: Bounds, side: int, sea: np.generic, nodata: float) -> bytes:
    """A GeoTIFF on the grid of the finest tile. Each pixel comes from the tile that it is in, so no seam is left."""
    found = {corner: piece for corner, piece in pieces.items() if piece}
    finest = min(found.values(), key=lambda piece: piece.across * piece.down)
    west, south, east, north = bounds
    xs = _centres(finest.west + 360 * round((west - finest.west) / 360), finest.across, west, east)
    ys = _centres(finest.north, finest.down, south, north)[::-1]
    if not 0 < len(xs) * len(ys) <= MAX_PIXELS:
        raise InputError(f"the site needs {len(xs) * len(ys):,} pixels, and the limit is {MAX_PIXELS:,}")
    values = np.full((len(ys), len(xs)), sea)
    heights = isinstance(sea, np.floating)
    for (x, y), piece in found.items():
        columns = (xs + EDGE_NUDGE_DEG) // side == x // side
        rows = (ys - EDGE_NUDGE_DEG) // side == y // side
        own = piece.values.astype(sea.dtype)
        if piece.nodata is not None:
            own[piece.values == piece.nodata] = nodata
        own = _sampled(own, ((xs[columns] - piece.west + 180) % 360 - 180) / piece.across, 1, heights)
        values[np.ix_(rows, columns)] = _sampled(own, (piece.north - ys[rows]) / piece.down, 0, heights)
    grid = Affine(finest.across, 0, xs[0] - finest.across / 2, 0, -finest.down, ys[0] + finest.down / 2)
    layout = {"driver": "GTiff", "tiled": True, "compress": "deflate", "predictor": 3 if heights else 1, "count": 1}
    with MemoryFile() as memory:
        with memory.open(
            width=len(xs), height=len(ys), dtype=values.dtype, crs="EPSG:4326", transform=grid, nodata=nodata, **layout
        ) as file:
            file.write(values, 1)
        return bytes(memory.read())


def _centres(known: float, step: float, low: float, high: float) -> np.ndarray:
    return known + step * np.arange(math.ceil((low - known) / step), math.floor((high - known) / step) + 1)


def _sampled(values: np.ndarray, at: np.ndarray, axis: int, smooth: bool) -> np.ndarray:
    """`values` at fractional indices. Heights are interpolated, since steps would read as cliffs; classes never are."""
    at = at.clip(0, values.shape[axis] - 1)
    if not smooth or np.allclose(at, at.round(), rtol=0, atol=1e-3):
        return values.take(at.round().astype(int), axis)
    before, after = (values.take(index.astype(int), axis) for index in (np.floor(at), np.ceil(at)))
    return np.asarray(before + (after - before) * np.expand_dims(at % 1, 1 - axis), values.dtype)
