"""A folder of results as a group of styled layers."""

from __future__ import annotations

from pathlib import Path

from qgis.core import (
    QgsCategorizedSymbolRenderer,
    QgsFillSymbol,
    QgsLineSymbol,
    QgsMarkerSymbol,
    QgsPalLayerSettings,
    QgsProject,
    QgsRendererCategory,
    QgsVectorLayer,
    QgsVectorLayerSimpleLabeling,
)

PLAN_LAYERS = {
    "source": "Sources",
    "transformer": "Transformers",
    "intake": "Intakes",
    "pole": "Poles",
    "dwelling": "Dwellings",
    "mv_line": "Medium-voltage lines",
    "line": "Lines",
    "drop": "Drops",
    "penstock": "Penstocks",
    "array": "Arrays",
}
"""The layers that `plan.gpkg` may hold, from the top of the map down. Each brings its own style."""

BLUE, ORANGE, GREEN, GREY, RED = "#0072b2", "#e69f00", "#009e73", "#8a949e", "#b42318"
GRID_SUPPLY = {"extension": ("Extend the national grid", GREEN), "": ("Mini-grid", BLUE)}
BUILDING_SUPPLY = {
    "grid": ("On a grid", BLUE),
    "standalone": ("Stand-alone", ORANGE),
    "existing": ("Supplied already", GREY),
    "": ("Not planned", RED),
}
"""The legend's entry and colour for each `supply`. The blank one takes any other."""


def plan_layers(folder: Path) -> list[QgsVectorLayer]:
    layers = (_opened(folder / "plan.gpkg", title, table) for table, title in PLAN_LAYERS.items())
    return [layer for layer in layers if layer is not None]


def region_layers(folder: Path) -> list[QgsVectorLayer]:
    grids = _opened(folder / "region.gpkg", "Grids", "grids")
    lines = _opened(folder / "region.gpkg", "Medium-voltage lines", "lines")
    buildings = _opened(folder / "region.gpkg", "Buildings", "buildings")
    settlements = _opened(folder / "region.gpkg", "Settlements", "settlements")
    if grids is not None:
        _colour_by_supply(grids, GRID_SUPPLY, {"name": "square", "size": "3.2", "outline_color": "white"})
    if lines is not None:
        lines.renderer().setSymbol(QgsLineSymbol.createSimple({"line_color": GREEN, "line_width": "0.7"}))
    if buildings is not None:
        _colour_by_supply(buildings, BUILDING_SUPPLY, {"size": "1.2", "outline_style": "no"})
    if settlements is not None:
        settlements.renderer().setSymbol(QgsFillSymbol.createSimple({"color": "138,148,158,50", "outline_color": GREY}))
        _label(settlements, "rank || '. ' || name")
    return [layer for layer in (grids, lines, buildings, settlements) if layer is not None]


def add_group(project: QgsProject, title: str, layers: list[QgsVectorLayer]) -> None:
    group = project.layerTreeRoot().insertGroup(0, title)
    for layer in layers:
        project.addMapLayer(layer, addToLegend=False)
        group.addLayer(layer)


def _opened(path: Path, title: str, table: str) -> QgsVectorLayer | None:
    """None where the results have no such layer."""
    layer = QgsVectorLayer(f"{path}|layername={table}", title, "ogr")
    return layer if layer.isValid() and layer.featureCount() else None


def _colour_by_supply(layer: QgsVectorLayer, legend: dict[str, tuple[str, str]], marker: dict[str, str]) -> None:
    categories = [
        QgsRendererCategory(supply, QgsMarkerSymbol.createSimple({**marker, "color": colour}), label)
        for supply, (label, colour) in legend.items()
    ]
    # A layer with no such field takes the blank entry.
    layer.setRenderer(QgsCategorizedSymbolRenderer("coalesce(attribute('supply'), 'none')", categories))


def _label(layer: QgsVectorLayer, expression: str) -> None:
    labels = QgsPalLayerSettings()
    labels.fieldName = expression
    labels.isExpression = True
    labels.dist = 3
    text = labels.format()
    text.setSize(8)
    text.buffer().setEnabled(True)
    labels.setFormat(text)
    layer.setLabeling(QgsVectorLayerSimpleLabeling(labels))
    layer.setLabelsEnabled(True)
