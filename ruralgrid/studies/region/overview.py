"""A district's overview map, and the headline figures that it shares with the report."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import shapely
from scipy.ndimage import map_coordinates

from ruralgrid.model.geography import METRES_A_DEGREE, bounds_around
from ruralgrid.outputs import records
from ruralgrid.outputs.map.basemap import SHADES, hillshade
from ruralgrid.outputs.map.leaflet import Colouring, Overlay, Style, credited, feature_map
from ruralgrid.outputs.pages.colours import BLUE, GREEN, INK, ORANGE, PINK
from ruralgrid.outputs.pages.text import counted
from ruralgrid.project.load import Project
from ruralgrid.readers import rasters
from ruralgrid.studies.region.ranking import Ranking
from ruralgrid.studies.region.settings import SettingsWithRegion

SUPPLY_COLOURS = {"extension": GREEN, "mini-grid": BLUE, "shared plant": PINK, "stand-alone": ORANGE}
RELIEF_PIXELS = 900
ALWAYS_NAMED = 10
"""So many of the first settlements are named from afar. The others are named once few are in view."""

HEADINGS = {
    "supply_annual": "Annual cost of that supply",
    "supply_capital": "Capital of that supply",
    "line_share_annual": "Its share of the lines, a year",
    "line_share_capital": "Its share of the lines' capital",
    "turning_import_price": "Import price at which it turns",
    "annual": "Annual cost with its own plant",
    "capital_per_building": "Capital a building",
    "lcoe": "Cost of a kWh",
    "subsidy_per_connection": "Subsidy a connection",
}
"""Of the figures that are money. The last four are those of a settlement's own plan."""


@dataclass(frozen=True)
class Backdrop:
    """What the overview map shows beneath the settlements."""

    grid_lines: Any
    no_go: Any
    terrain: rasters.Raster | None


def overview_map(
    project: Project[SettingsWithRegion], ranking: Ranking, backdrop: Backdrop, record: records.Record
) -> Any:
    table = ranking.settlements
    money = project.settings.economics.currency
    headings = {name: f"{text} ({money})" for name, text in HEADINGS.items()}
    outlines = ranking.gathered.details["outline"][table.loc[table["grids"] > 0, "name"]]
    features = [_shape(line, {"kind": "national"}) for line in backdrop.grid_lines]
    features += [_shape(area, {"kind": "no_go"}) for area in backdrop.no_go]
    features += [_shape(outline, {"kind": "outline"}) for outline in outlines]
    for line in line_features(ranking):
        own = line["properties"]
        shown = ("kind", "from", "to", "length_m", "conductor", "current_a", "voltage_drop", "capital", "year")
        features.append({**line, "properties": {key: own[key] for key in shown}})
    for row in table[::-1].to_dict("records"):  # the first in rank is drawn last, and its name wins
        keys = ("name", "rank", "supply", "year", "buildings", "connected", "standalone", *HEADINGS)
        own = {"kind": "settlement", **{key: row.get(key) for key in keys}}
        if row["rank"] <= ALWAYS_NAMED:
            own |= {"style": "first", "_first": f"{row['rank']}. {row['name']}"}
        else:
            own["_later"] = f"{row['rank']}. {row['name']}"
        if isinstance(row["folder"], str):
            own["link"] = f"{row['folder']}/map.html"
        features.append(records.feature((row["longitude"], row["latitude"]), own))
    for row in ranking.gathered.failures.to_dict("records"):
        features.append(records.feature((row.pop("longitude"), row.pop("latitude")), {"kind": "failed", **row}))
    kinds = ("settlement", "first")
    scales = {"capital_per_building": ",.0f", "lcoe": ".2f", "subsidy_per_connection": ",.0f"}
    scales["turning_import_price"] = ".2f"
    kv = project.settings.medium_voltage.voltage_kv
    return feature_map(
        features,
        title=record["name"],
        styles={
            "no_go": Style("No-go area", "#b42318", backdrop=True, size=1, fill=0.1),
            "outline": Style("Village extent", "#7a8794", backdrop=True, size=1, fill=0.2),
            "national": Style("National grid", INK, size=3, dashed=True, backdrop=True),
            "mv_line": Style(f"New {kv:g} kV line", GREEN if ranking.shared.is_national else PINK, size=3.5),
            "settlement": Style("Other settlements", BLUE, size=11, size_by="buildings", tag="_later"),
            "first": Style(f"Settlements 1 to {ALWAYS_NAMED}", BLUE, size=11, size_by="buildings", tag="_first"),
            "failed": Style("Not planned", "#b42318", shape="triangle", size=8),
        },
        colourings=[
            Colouring("Supply", "supply", SUPPLY_COLOURS),
            *(Colouring(headings[key], key, format=spec, kinds=kinds) for key, spec in scales.items()),
            Colouring("Year of the roll-out", "year", format=".0f"),
        ],
        facts=headline_figures(record),
        headings=headings | {"capital": f"Capital ({money})"},
        warnings=record["warnings"],
        links={"Report": "report.html"},
        relief=_relief(backdrop.terrain, table) if backdrop.terrain else None,
        **credited(project.settings.report),
    )


def line_features(ranking: Ranking) -> list[records.Record]:
    return [
        records.feature(shapely.get_coordinates(row.pop("geometry")), {"kind": "mv_line", **row})
        for row in ranking.shared.lines.to_dict("records")
    ]


def headline_figures(record: records.Record) -> list[tuple[str, str, str]]:
    """With the supply of least cost for each settlement."""
    money = record["project"]["economics"]["currency"]
    count = len(record["settlements"]) + len(record["failures"])
    figures = [("Buildings", f"{record['buildings']:,}", f"{count:,} settlements to supply")]
    extended = record.get("extension", {"connected": 0, "grids": 0})
    if "extension" in record:
        figures.append(
            ("On the national grid", f"{extended['connected']:,}", f"by {extended['line_km']:,.1f} km of line")
        )
    grids = len(record["grids"]) - extended["grids"]
    figures.append(
        ("On a mini-grid", f"{record['connected'] - extended['connected']:,}", f"on {counted(grids, 'grid')}")
    )
    figures.append(("Stand-alone", f"{record['standalone']:,}", "solar home systems"))
    if record["existing"]:
        figures.append(("Supplied already", f"{record['existing']:,}", "in no demand or cost"))
    if record["failed"]:
        figures.append(("Not planned", f"{record['failed']:,}", "see the warnings"))
    figures.append(("Capital", f"{record['least_cost_capital']:,.0f} {money}", ""))
    figures.append(("Annual cost", f"{record['least_cost_annual']:,.0f} {money}", "capital and running"))
    return figures


def _relief(terrain: rasters.Raster, settlements: pd.DataFrame) -> Overlay:
    west, south, east, north = bounds = bounds_around(settlements["longitude"], settlements["latitude"], 4000)
    across = np.cos(np.radians((south + north) / 2))
    step = max((east - west) * across, north - south) / RELIEF_PIXELS
    column, row = terrain.pixels(*np.meshgrid(np.arange(west, east, step / across), np.arange(north, south, -step)))
    height = map_coordinates(terrain.values, [row - 0.5, column - 0.5], order=1, cval=np.nan)
    light = hillshade(np.nan_to_num(height), step * METRES_A_DEGREE)
    return Overlay("Relief", np.where(np.nan_to_num(height) == 0, np.nan, light), bounds, ramp=SHADES, limits=(-1, 1))


def _shape(shape: Any, properties: records.Record) -> records.Record:
    return {"type": "Feature", "properties": properties, "geometry": records.plain(shapely.geometry.mapping(shape))}
