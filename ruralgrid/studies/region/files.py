"""A district's own files: `region.json`, the shared lines, a GeoPackage, a workbook, a report and an overview map."""

from pathlib import Path
from typing import Any

import pandas as pd

from ruralgrid.outputs import records
from ruralgrid.outputs.folder import Content
from ruralgrid.outputs.gis.geopackage import writing_geopackage
from ruralgrid.outputs.map.leaflet import map_html
from ruralgrid.outputs.sheets.workbook import DEGREES, MONEY, PERCENT, WHOLE, Sheet, workbook_bytes
from ruralgrid.project.load import Project
from ruralgrid.studies.region.overview import HEADINGS, line_features
from ruralgrid.studies.region.ranking import Ranking
from ruralgrid.studies.region.report import SECTIONS, district_report
from ruralgrid.studies.region.settings import SettingsWithRegion


def summary(project: Project[SettingsWithRegion], ranking: Ranking, warnings: list[str]) -> records.Record:
    table = ranking.settlements
    counts = ranking.gathered.counts
    shared = ranking.shared
    annual = table["annual"].sum()
    lines = dict(shared.figures)
    if shared.is_national:
        for name, saving in shared.savings.items():
            lines[f"{name}_annual"] = None if saving is None else round(annual - saving, 2)
    figures = {
        "buildings": counts.total(),
        "connected": counts["grid"],
        **{supply: counts[supply] for supply in ("standalone", "existing", "failed")},
        **{key: round(table[key].sum(), 2) for key in ("capital", "annual", "npc")},
        "least_cost_annual": round(table["supply_annual"].sum(), 2),
        "least_cost_capital": round(table["supply_capital"].sum(), 2),
        _lines_name(ranking): lines,
        "settlements": table.to_dict("records"),
        "grids": ranking.grids.to_dict("records"),
        "rollout": ranking.works.to_dict("records"),
        "failures": ranking.gathered.failures.to_dict("records"),
    }
    head = {"format": records.FORMAT, "name": project.settings.name, "warnings": warnings}
    return {**head, **records.plain(figures, 7), "project": project.record(SECTIONS)}


def contents(
    project: Project[SettingsWithRegion], ranking: Ranking, record: records.Record, overview: Any
) -> dict[str, Content]:
    map_text = map_html(overview)
    return {
        "region.json": records.json_text(record),
        f"{_lines_name(ranking)}.geojson": records.geojson_text(line_features(ranking)),
        "region.gpkg": lambda path: _write_geopackage(path, ranking),
        "region.xlsx": _workbook(ranking),
        "map.html": map_text,
        "report.html": district_report(project, ranking, record, map_text),
    }


def _lines_name(ranking: Ranking) -> str:
    return "extension" if ranking.shared.is_national else "sharing"


def _workbook(ranking: Ranking) -> bytes:
    frames = {
        "Settlements": ranking.settlements,
        "Grids": ranking.grids,
        "Shared lines": ranking.shared.lines.drop(columns="geometry"),
        "Transformers": ranking.shared.transformers,
        "Roll-out": ranking.works,
        "Not planned": ranking.gathered.failures,
    }
    whole = ("capital", "annual", "npc", "saving", "_m", "_kwh", "_l")
    formats = {
        **{name: WHOLE for frame in frames.values() for name in frame if name.endswith(whole)},
        **dict.fromkeys(("capital_per_building", "subsidy_per_connection"), MONEY),
        **dict.fromkeys(("lcoe", "turning_import_price"), "0.000"),
        **dict.fromkeys(("latitude", "longitude"), DEGREES),
        "voltage_drop": PERCENT,
    }
    headings = {name: text for name, text in HEADINGS.items() if name.startswith(("supply_", "line_share", "turning"))}
    sheets = {name: Sheet(frame, formats, headings=headings) for name, frame in frames.items() if len(frame)}
    return workbook_bytes(sheets)


def _write_geopackage(path: Path, ranking: Ranking) -> None:
    import geopandas as gpd

    def write(layer: str, frame: pd.DataFrame, shapes: Any = None) -> None:
        if len(frame):
            shapes = gpd.points_from_xy(frame["longitude"], frame["latitude"]) if shapes is None else shapes
            table = gpd.GeoDataFrame(frame.reset_index(drop=True), geometry=shapes, crs=4326)
            table.to_file(path, layer=layer, mode="a" if layer in begun else "w", dataset_options={"VERSION": "1.2"})
            begun.add(layer)

    begun: set[str] = set()
    lines = ranking.shared.lines
    outlines = ranking.gathered.details["outline"][ranking.settlements["name"]]
    with writing_geopackage(path):
        write("settlements", ranking.settlements, outlines.to_numpy())
        write("grids", ranking.grids)
        write("lines", lines.drop(columns="geometry"), lines["geometry"].to_numpy())
        write("transformers", ranking.shared.transformers)
        for buildings in ranking.gathered.buildings():
            write("buildings", buildings)
