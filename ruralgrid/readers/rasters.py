"""Rasters in any coordinate system, read by window."""

import math
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np
from affine import Affine
from numpy.typing import ArrayLike
from pyproj import Transformer

from ruralgrid.model.geography import Bounds, Frame
from ruralgrid.readers.files import existing
from ruralgrid.runtime import messages
from ruralgrid.runtime.arrays import Floats
from ruralgrid.runtime.errors import InputError

MAX_PIXELS = 9_000_000
"""A larger window is read at every second, third... pixel."""

MAX_UNZIPPED_BYTES = 4_000_000_000

# Formats that hold their own pixels. Others, such as VRT and WMS, can name files and servers elsewhere.
DRIVERS = ("GTiff", "SRTMHGT", "AAIGrid", "HFA", "EHdr", "GPKG", "netCDF", "DTED", "JP2OpenJPEG", "SAGA", "RST", "ENVI")
SUFFIXES = (".tif", ".tiff", ".hgt", ".asc", ".img", ".bil", ".dt1", ".dt2", ".jp2", ".sdat", ".rst")

# What programs write for "no data", often without declaring it.
NO_DATA_VALUES = (-9999.0, -99999.0, -999.0, -32767.0, -32768.0, 32767.0, 65535.0)


@dataclass(frozen=True)
class Raster:
    """A window of a raster, in its own coordinate system. No data is NaN."""

    values: Floats
    transform: Any
    crs: Any
    name: str
    unit: str = ""  # as the file states it, until `raster_units` has converted it
    description: str = ""
    height_m: float | None = None  # of wind speeds, above the ground
    whole: "Raster | None" = None  # of terrain: a coarse copy of the file's whole extent, for large catchments

    def pixels(self, longitude: ArrayLike, latitude: ArrayLike) -> tuple[Floats, Floats]:
        """The column and row of each place. The first pixel spans 0 to 1."""
        return _pixels(self.transform, self.crs, self.values.shape, longitude, latitude)

    def degrees(self, column: ArrayLike, row: ArrayLike) -> Floats:
        """Rows of longitude and latitude."""
        return np.stack(_degrees(self.transform, self.crs, column, row), axis=-1)

    def outline(self) -> Floats:
        """The longitude and latitude of its corners, and of the middle of each side."""
        rows, columns = self.values.shape
        return self.degrees(*np.meshgrid(np.linspace(0, columns, 3), np.linspace(0, rows, 3))).reshape(-1, 2)

    @property
    def pixel_m(self) -> float:
        """A pixel's longer side on the ground."""
        rows, columns = self.values.shape
        corners = self.degrees(columns / 2 + np.array([0, 1, 0]), rows / 2 + np.array([0, 0, 1]))
        xy = Frame.around(*corners[:1].T).to_metres(corners)
        return float(np.hypot(*(xy[1:] - xy[0]).T).max())

    def clipped(self, bounds: Bounds) -> "Raster":
        """A copy of the part within `bounds` (degrees). Where there is none, it is one pixel with no data."""
        rows, columns = self.values.shape
        left, top, right, bottom = _window(self.transform, self.crs, (rows, columns), bounds)
        left = max(left, 0)
        top = max(top, 0)
        values = self.values[top : max(bottom, 0), left : max(right, 0)].copy()
        if not values.size:
            return replace(self, values=np.full((1, 1), np.nan, np.float32))
        return replace(self, values=values, transform=_shifted(self.transform, left, top))


def tiles_of(files: Path | tuple[Path, ...] | None) -> tuple[Path, ...]:
    """The files that a raster's setting names."""
    return (files,) if isinstance(files, Path) else files or ()


def read_raster(
    files: Path | tuple[Path, ...], key: str, bounds: Bounds | None, most_pixels: int = MAX_PIXELS
) -> Raster:
    """The part of a raster that lies within `bounds` (degrees), or all of it, with its scale and offset applied."""
    paths = tiles_of(files)
    windows = [window for path in paths if (window := _read_window(path, key, bounds, most_pixels))]
    if not windows:
        with _opened(paths[0], key) as source:
            raise InputError(
                f"{messages.listed((path.name for path in paths), 3)} ({key}) does not cover the site: it is around "
                f"{_centre(source)}. Give a raster that does, or remove the key."
            )
    return windows[0] if len(windows) == 1 else _mosaic(windows, key, most_pixels)


def _mosaic(tiles: list[Raster], key: str, most_pixels: int) -> Raster:
    """Tiles joined on the grid of the finest. Where they overlap, the first that has data counts."""
    from rasterio.warp import reproject

    name = messages.listed((tile.name for tile in tiles), 3)
    if len(units := {tile.unit for tile in tiles} - {""}) > 1:
        raise InputError(f"{name} ({key}) differ in unit: {messages.listed(sorted(units))}. Give tiles of one layer.")
    finest = min(tiles, key=lambda tile: round(tile.pixel_m, 1))
    outlines = np.vstack([tile.outline() for tile in tiles])
    column, row = np.round(finest.pixels(*outlines.T), 3)
    left = math.floor(column.min())
    top = math.floor(row.min())
    width = math.ceil(column.max()) - left
    height = math.ceil(row.max()) - top
    step = math.ceil(math.sqrt(width * height / most_pixels))
    grid = _shifted(finest.transform, left, top, step, step)
    values = np.full((math.ceil(height / step), math.ceil(width / step)), np.nan, np.float32)
    for tile in reversed(tiles):
        own = tile.transform
        if tile.crs.is_geographic and finest.crs.is_geographic:  # to the same side of the 180th meridian
            own = Affine(own.a, own.b, own.c + 360 * round((grid.c - own.c) / 360), own.d, own.e, own.f)
        reproject(
            tile.values, values, src_transform=own, src_crs=tile.crs, src_nodata=np.nan,
            dst_transform=grid, dst_crs=finest.crs, dst_nodata=np.nan, init_dest_nodata=False,
        )  # fmt: skip
    return replace(finest, values=values, transform=grid, name=name, unit=min(units, default=""))


def _read_window(path: Path, key: str, bounds: Bounds | None, most_pixels: int) -> Raster | None:
    with _opened(path, key) as source:
        left, top, right, bottom = 0, 0, source.width, source.height
        if bounds:
            left, top, right, bottom = _window(source.transform, source.crs, source.shape, bounds)
        top = max(top, 0)
        bottom = min(bottom, source.height)
        pieces = _pieces(source, left, right)
        if not pieces or top >= bottom:
            return None
        width = sum(count for _, _, count in pieces)
        step = math.ceil(math.sqrt(width * (bottom - top) / most_pixels))
        parts = [_read(source, start, top, count, bottom - top, step) for _, start, count in pieces]
        values = parts[0] if len(parts) == 1 else np.hstack(parts)
        steps = width / values.shape[1], (bottom - top) / values.shape[0]
        transform = _shifted(source.transform, pieces[0][0], top, *steps)
        told = " ".join([*source.tags().values(), source.descriptions[0] or ""])
        unit = source.units[0] or source.tags(1).get("units", "")
        return Raster(values, transform, source.crs, path.name, unit.strip(), told[:2000])


@contextmanager
def _opened(path: Path, key: str) -> Iterator[Any]:
    import rasterio

    address = _address(existing(path, key), key)
    try:
        with rasterio.Env(GDAL_CACHEMAX=32_000_000), warnings.catch_warnings():
            warnings.simplefilter("ignore", rasterio.errors.NotGeoreferencedWarning)
            with rasterio.io.DatasetReader(address, driver=list(DRIVERS)) as source:
                _check(source, f"{path.name} ({key})")
                yield source
    except rasterio.errors.RasterioError as error:
        raise InputError(
            f"{path.name} ({key}) cannot be read as a raster: it is damaged, cut short or of another format. "
            "Download it again, or save it as a GeoTIFF."
        ) from error


def _address(path: Path, key: str) -> str:
    """Where GDAL finds the raster: the file itself, or the one raster in a zip file."""
    if path.suffix.lower() == ".vrt":
        raise InputError(f"{path.name} ({key}) only points to other files. Save it as one GeoTIFF (gdal_translate).")
    if path.suffix.lower() != ".zip":
        return str(path.resolve())
    try:
        with zipfile.ZipFile(path) as archive:
            members = [item for item in archive.infolist() if not Path(item.filename).name.startswith(".")]
    except (zipfile.BadZipFile, OSError) as error:
        raise InputError(f"{path.name} ({key}) is not a whole zip file. Download it again.") from error
    rasters = [item for item in members if item.filename.lower().endswith(SUFFIXES)]
    if len(rasters) != 1:
        held = messages.listed(item.filename for item in rasters) or "no raster"
        raise InputError(f"{path.name} ({key}) holds {held}. Unzip it, and name the raster or its tiles.")
    if rasters[0].file_size > MAX_UNZIPPED_BYTES:
        raise InputError(f"{path.name} ({key}) unzips to over {MAX_UNZIPPED_BYTES / 1e9:g} GB. Unzip it first.")
    return f"/vsizip/{{{path.resolve().as_posix()}}}/{rasters[0].filename}"


def _check(source: Any, name: str) -> None:
    if not source.count:
        raise InputError(f"{name} holds several data sets. Save the one to use as a GeoTIFF.")
    placed = source.crs is not None and (source.crs.is_geographic or source.crs.is_projected)
    if not placed or source.transform.is_identity or source.transform.is_degenerate:
        raise InputError(f"{name} names no coordinate system. Assign one in a GIS.")
    if source.count >= 3 and source.colorinterp[0].name == "red":
        raise InputError(f"{name} is a colour picture, not a layer of values. Export the raw data instead.")
    if source.count > 1:
        messages.warn("raster_bands", origin=name, count=source.count)


def _pieces(source: Any, left: int, right: int) -> list[tuple[int, int, int]]:
    """Runs of columns: where each belongs, where it starts in the file, and its length. A world map wraps around."""
    turn = round(360 / abs(source.transform.a)) if source.crs.is_geographic and source.transform.a else math.inf
    if turn <= source.width and right - left < turn:
        runs = [(max(left, lap), min(right, lap + int(turn)), lap) for lap in (-int(turn), 0, int(turn))]
    else:
        runs = [(max(left, 0), min(right, source.width), 0)]
    return [(start, start - lap, stop - start) for start, stop, lap in runs if start < stop]


def _read(source: Any, left: int, top: int, width: int, height: int, step: int) -> Floats:
    shape = math.ceil(height / step), math.ceil(width / step)
    stored = source.read(1, window=((top, top + height), (left, left + width)), out_shape=shape, masked=True)
    with np.errstate(over="ignore"):
        values: Floats = stored.data.astype(np.float32)
    missing = np.ma.getmaskarray(stored) | ~(np.abs(values) < 1e30)
    for fill in NO_DATA_VALUES:
        missing |= values == fill
    values[missing] = np.nan
    values *= source.scales[0]
    values += source.offsets[0]
    return values


def _centre(source: Any) -> str:
    longitude, latitude = _degrees(source.transform, source.crs, source.width / 2, source.height / 2)
    return f"latitude {latitude:.2f}, longitude {longitude:.2f}"


def _window(transform: Any, crs: Any, shape: tuple[int, ...], bounds: Bounds) -> tuple[int, int, int, int]:
    """Left, top, right and bottom of the pixels around `bounds`, which may lie outside the raster."""
    west, south, east, north = bounds
    mesh = np.meshgrid(np.linspace(west, east, 9), np.linspace(south, north, 9).clip(-90, 90))
    column, row = _pixels(transform, crs, shape, *mesh)
    if not (known := np.isfinite(column) & np.isfinite(row)).any():
        return 0, 0, 0, 0
    column, row = column[known], row[known]
    return (
        math.floor(column.min()) - 1,
        math.floor(row.min()) - 1,
        math.ceil(column.max()) + 1,
        math.ceil(row.max()) + 1,
    )


def _pixels(
    transform: Any, crs: Any, shape: tuple[int, ...], longitude: ArrayLike, latitude: ArrayLike
) -> tuple[Floats, Floats]:
    # The places move by whole turns, together, to the side of the 180th meridian that the raster is on.
    middle = float(np.nan_to_num(_degrees(transform, crs, shape[1] / 2, shape[0] / 2)[0], posinf=0))
    east = np.asarray(longitude, float)
    first = east.flat[0]
    east = (first - middle + 180) % 360 - 180 + middle + (east - first + 180) % 360 - 180
    x, y = _from_degrees(crs.to_wkt()).transform(east, np.asarray(latitude, float))
    with np.errstate(invalid="ignore"):
        return _applied(~transform, x, y)


def _degrees(transform: Any, crs: Any, column: ArrayLike, row: ArrayLike) -> tuple[Any, Any]:
    x, y = _applied(transform, column, row)
    longitude, latitude = _from_degrees(crs.to_wkt()).transform(x, y, direction="INVERSE")
    return longitude, latitude


def _applied(t: Any, x: ArrayLike, y: ArrayLike) -> tuple[Floats, Floats]:
    # Written out, since the operator for it differs between versions of affine.
    x, y = np.asarray(x, float), np.asarray(y, float)
    return t.a * x + t.b * y + t.c, t.d * x + t.e * y + t.f


def _shifted(t: Any, left: int, top: int, across: float = 1, down: float = 1) -> Any:
    """The transform of a window, each of whose pixels is `across` by `down` of the raster's."""
    x, y = _applied(t, left, top)
    return Affine(t.a * across, t.b * down, float(x), t.d * across, t.e * down, float(y))


@lru_cache(maxsize=16)
def _from_degrees(wkt: str) -> Transformer:
    return Transformer.from_crs(4326, wkt, always_xy=True, force_over=True)
