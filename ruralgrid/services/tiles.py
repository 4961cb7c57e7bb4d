"""A window of a GeoTIFF on a server.

The file's head and the blocks under the window are written at their own offsets in an otherwise empty local file, which
GDAL then reads. So GDAL never uses the network, and every byte comes under the client's limits, retries and cache.
"""

import math
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import rasterio

from ruralgrid.model.geography import Bounds
from ruralgrid.runtime.errors import InputError
from ruralgrid.services.cache import Reply
from ruralgrid.services.client import ByteRange, Client
from ruralgrid.services.model import ServiceError, TransientError

HEAD_BYTES = 1 << 17
"""Several times the index of a cloud-optimised tile of either service."""

MAX_TILE_BYTES = 2_000_000_000
MAX_PIXELS = 200_000_000
TIFF_SIGNATURES = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")


@dataclass(frozen=True)
class Piece:
    """Pixels in rows from the north. `west` and `north` are of the first one's centre; all are in degrees."""

    values: np.ndarray
    west: float
    north: float
    across: float
    down: float
    nodata: float | None


def read_piece(client: Client, url: str, bounds: Bounds) -> Piece | None:
    """The pixels in and just around `bounds`. None if the server has no such file."""
    head = client.part(url, (0, HEAD_BYTES), _check_tiff)
    if head.status == 404:
        return None
    path = client.scratch / "tile.tif"
    name = url.rpartition("/")[2]
    path.write_bytes(head.body)
    if len(head.body) < head.file_bytes <= MAX_TILE_BYTES:
        with suppress(InputError):  # a file that is not cloud-optimised is read whole
            _fill(client, url, head, path, bounds)
            return _read(path, name, bounds)
    if len(head.body) < head.file_bytes:
        path.write_bytes(client.part(url, None, _check_tiff).body)
    return _read(path, name, bounds)


def _check_tiff(reply: Reply) -> None:
    if reply.status != 404 and not reply.body.startswith(TIFF_SIGNATURES):
        raise TransientError("its reply is not a GeoTIFF")


def _fill(client: Client, url: str, head: Reply, path: Path, bounds: Bounds) -> None:
    def same_file(reply: Reply) -> None:
        if (reply.status, reply.file_bytes, reply.version) != (206, head.file_bytes, head.version):
            raise ServiceError("the file has changed", 412)

    with path.open("r+b") as file:
        file.truncate(head.file_bytes)
    with _opened(path, path.name) as source:
        byte_ranges = _byte_ranges(source, bounds, head.file_bytes)
    with path.open("r+b") as file:
        for byte_range in byte_ranges:
            try:
                part = client.part(url, byte_range, same_file)
            except ServiceError as error:
                if error.status in (412, 416):
                    raise InputError("its index is of another version of the file") from error
                raise
            file.seek(byte_range[0])
            file.write(part.body)


def _byte_ranges(source: Any, bounds: Bounds, file_bytes: int) -> list[ByteRange]:
    """Where the window's blocks are in the file. Neighbours are joined, to save calls."""
    (top, bottom), (left, right) = _window(source, bounds)
    height, width = source.block_shapes[0]
    blocks = []
    for row in range(top // height, (bottom - 1) // height + 1):
        for column in range(left // width, (right - 1) // width + 1):
            start, size = (
                int(source.get_tag_item(f"BLOCK_{item}_{column}_{row}", "TIFF", bidx=1) or 0)
                for item in ("OFFSET", "SIZE")
            )
            if not (start and size and start + size <= file_bytes):
                raise InputError("its index is not in its head")
            blocks.append((start, start + size))
    byte_ranges: list[ByteRange] = []
    for start, stop in sorted(blocks):
        joins = byte_ranges and 0 <= start - byte_ranges[-1][1] < 1024 and stop - byte_ranges[-1][0] < 16_000_000
        byte_ranges.append((byte_ranges.pop()[0] if joins else start, stop))
    return byte_ranges


def _window(source: Any, bounds: Bounds) -> tuple[tuple[int, int], tuple[int, int]]:
    """The rows and the columns of the pixels around `bounds`."""
    west, south, east, north = bounds
    grid = source.transform
    left = math.floor((west - grid.c) / grid.a) - 1
    right = math.ceil((east - grid.c) / grid.a) + 1
    top = math.floor((north - grid.f) / grid.e) - 1
    bottom = math.ceil((south - grid.f) / grid.e) + 1
    if min(left, top) < -3 or right > source.width + 3 or bottom > source.height + 3:
        raise InputError("a tile does not cover the place that it is named for")
    if (right - left) * (bottom - top) > MAX_PIXELS:
        raise InputError(f"a tile has over {MAX_PIXELS:,} pixels around the site")
    return (max(top, 0), min(bottom, source.height)), (max(left, 0), min(right, source.width))


def _read(path: Path, name: str, bounds: Bounds) -> Piece:
    with _opened(path, name) as source:
        rows, columns = _window(source, bounds)
        grid = source.transform
        west = grid.c + (columns[0] + 0.5) * grid.a
        north = grid.f + (rows[0] + 0.5) * grid.e
        return Piece(source.read(1, window=(rows, columns)), west, north, grid.a, -grid.e, source.nodata)


@contextmanager
def _opened(path: Path, name: str) -> Iterator[Any]:
    try:
        with rasterio.Env(GDAL_CACHEMAX=32_000_000), warnings.catch_warnings():
            warnings.simplefilter("ignore", rasterio.errors.NotGeoreferencedWarning)
            with rasterio.open(path, driver="GTiff") as source:
                if not (source.crs and source.crs.is_geographic and source.transform.a > 0 > source.transform.e):
                    raise InputError(f"{name} is not laid out in degrees")
                yield source
    except (rasterio.errors.RasterioError, rasterio.errors.CRSError) as error:
        raise InputError(f"{name} is damaged") from error
