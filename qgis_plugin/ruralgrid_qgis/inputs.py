"""Open layers as files that the command can read. What QGIS shows is what is written: selections and edits too."""

from __future__ import annotations

import re
import sqlite3
from contextlib import closing
from pathlib import Path

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsFeature,
    QgsFeatureRequest,
    QgsFields,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingFeatureSource,
    QgsProviderRegistry,
    QgsRasterDataProvider,
    QgsRasterFileWriter,
    QgsRasterLayer,
    QgsRasterPipe,
    QgsVectorFileWriter,
    QgsVectorLayer,
    QgsWkbTypes,
)

DEGREES = "EPSG:4326"
MAX_PIXELS = 400_000_000  # of a raster that has to be copied


def vector_file(source: QgsProcessingFeatureSource, stem: Path, context: QgsProcessingContext) -> Path:
    """A GeoPackage in degrees. A table with no shapes becomes a CSV file, in which ruralgrid looks for positions."""
    path = stem.with_suffix(".csv" if source.wkbType() == QgsWkbTypes.NoGeometry else ".gpkg")
    _write_features(source, path, stem.name, context)
    return path


def design_file(
    stored: Path, edited: dict[str, QgsProcessingFeatureSource], path: Path, context: QgsProcessingContext
) -> Path:
    """A copy of a plan's GeoPackage, with each edited layer in place of its namesake."""
    with closing(sqlite3.connect(stored)) as original, closing(sqlite3.connect(path)) as copy:
        original.backup(copy)  # a copy of the file alone would miss edits that are still in SQLite's journal
    for name, source in edited.items():
        _write_features(source, path, name, context)
    return path


def design_layer_name(layer: QgsVectorLayer) -> str:
    """The layer of `plan.gpkg` that this one is, or is a copy of."""
    kinds = [kind for kind in layer.uniqueValues(layer.fields().lookupField("kind")) if kind]
    table = QgsProviderRegistry.instance().decodeUri(layer.providerType(), layer.source()).get("layerName")
    return str(kinds[0] if len(kinds) == 1 else table or layer.name())


def _write_features(source: QgsProcessingFeatureSource, path: Path, name: str, context: QgsProcessingContext) -> None:
    has_shapes = source.wkbType() != QgsWkbTypes.NoGeometry
    if has_shapes:
        _need_crs(source.sourceCrs(), source.sourceName())
    fields = QgsFields()
    for field in source.fields():
        if field.name().lower() != "fid":  # a GeoPackage's own row number
            fields.append(field)
    options = QgsVectorFileWriter.SaveVectorOptions()
    options.driverName = QgsVectorFileWriter.driverForExtension(path.suffix)
    options.fileEncoding = "UTF-8"
    options.layerName = name
    if path.exists():
        options.actionOnExistingFile = QgsVectorFileWriter.CreateOrOverwriteLayer
    degrees = QgsCoordinateReferenceSystem(DEGREES)
    shape = QgsWkbTypes.Unknown if has_shapes else QgsWkbTypes.NoGeometry
    writer = QgsVectorFileWriter.create(str(path), fields, shape, degrees, context.transformContext(), options)
    off_the_map: list[QgsFeature] = []
    request = QgsFeatureRequest().setDestinationCrs(degrees, context.transformContext())
    request.setTransformErrorCallback(off_the_map.append)
    try:
        # ruralgrid mends a footprint that crosses itself, where Processing would stop at it.
        for feature in source.getFeatures(request, QgsProcessingFeatureSource.FlagSkipGeometryValidityChecks):
            copy = QgsFeature(fields)
            copy.setGeometry(feature.geometry())
            copy.setAttributes([feature[field] for field in fields.names()])
            if not writer.addFeature(copy):
                raise QgsProcessingException(f'"{source.sourceName()}" could not be copied: {writer.errorMessage()}')
    finally:
        del writer  # which closes the file
    if off_the_map:
        raise QgsProcessingException(f'"{source.sourceName()}" has places that are not on Earth. Check its CRS.')


def _need_crs(crs: QgsCoordinateReferenceSystem, name: str) -> None:
    if not crs.isValid():
        raise QgsProcessingException(f'"{name}" has no coordinate system. Set it in Layer Properties > Source.')


class RasterInput:
    """A raster layer, taken in QGIS's main thread so that another may write it."""

    def __init__(self, layer: QgsRasterLayer) -> None:
        provider = layer.dataProvider()
        if not provider.capabilities() & QgsRasterDataProvider.Size:
            raise QgsProcessingException(f'"{layer.name()}" is a picture from a map service. Give a raster of values.')
        _need_crs(layer.crs(), layer.name())
        self.name = layer.name()
        self.crs = layer.crs()
        self.provider = provider.clone()
        self.source = Path(layer.source())
        is_geotiff = self.source.suffix.lower() in (".tif", ".tiff") and self.source.is_file()
        self.is_as_saved = is_geotiff and layer.crs() == provider.crs() and not provider.userNoDataValues(1)

    def file(self, folder: Path, context: QgsProcessingContext) -> Path:
        """Its own GeoTIFF, or else a copy. That keeps the layer's name, from which ruralgrid may read its unit."""
        if self.is_as_saved:
            return self.source.absolute()
        provider = self.provider
        if provider.xSize() * provider.ySize() > MAX_PIXELS:
            raise QgsProcessingException(f'"{self.name}" is too large to copy. Clip it to the site, as a GeoTIFF.')
        folder.mkdir()
        path = folder / (re.sub(r"[^\w-]+", "_", self.name)[:80] + ".tif")
        pipe = QgsRasterPipe()
        pipe.set(provider.clone())
        if QgsRasterFileWriter(str(path)).writeRaster(
            pipe, provider.xSize(), provider.ySize(), provider.extent(), self.crs, context.transformContext()
        ):
            raise QgsProcessingException(f'"{self.name}" could not be copied. Save it as a GeoTIFF, and give that.')
        return path
