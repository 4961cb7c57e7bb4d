"""A folder written by `plan`, read back for a study to start from."""

import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ruralgrid.project.schema import PlanSettings
from ruralgrid.readers.design.stored import as_written, plan_folder, plan_project, read_summary
from ruralgrid.readers.feeders.model import FeederTables, radial_feeder
from ruralgrid.readers.tables import numbers, read_table
from ruralgrid.runtime.arrays import HOURS, Floats
from ruralgrid.runtime.errors import InputError

Record = dict[str, Any]


@dataclass(frozen=True)
class SavedGrid:
    """One grid of a plan. Its feeder is rooted at the slack, and a dwelling's `peak_kw` is its `design_kw`."""

    feeder: FeederTables
    sources: pd.DataFrame  # as in plan.json, with bus (a row of `feeder.buses`), design_kw and slack
    hours: pd.DataFrame  # 8,760 rows of the columns of dispatch.csv, without `grid` and `time`
    year: int = 1  # of the project, which those hours are from

    def size(self, kind: str) -> float:
        """Of all its sources of a kind, in every stage."""
        return float(self.sources["size"][self.sources["kind"] == kind].sum())

    def output_per_kw(self, kind: str) -> Floats | None:
        """Each hour's output for a kW of a renewable kind. None if it had none in service."""
        in_service = (self.sources["kind"] == kind) & (self.sources["year"] <= self.year)
        size_kw = self.sources["size"][in_service].sum()
        return self.hours[f"{kind}_kw"].to_numpy() / size_kw if size_kw else None


@dataclass(frozen=True)
class SavedPlan:
    summary: Record  # plan.json
    grids: tuple[SavedGrid, ...]


def read_plan(path: Path, key: str) -> SavedPlan:
    if (folder := plan_folder(path)) is None:
        raise InputError(f"{key}: {path} holds no plan.json. Give a folder that `ruralgrid plan` wrote.")
    summary = read_summary(folder)
    project = plan_project(PlanSettings, folder)
    if "sources" not in summary:
        raise InputError(
            f"{folder} holds a layout, with no sources or loads. Give a folder that `ruralgrid plan` wrote."
        )
    if not summary["sources"]:
        raise InputError(f"The plan in {folder} has no grid: every dwelling is stand-alone.")
    if project.settings.network.phases == "split":
        raise InputError(
            f"The plan in {folder} is split phase, and this study takes only single-phase and three-phase feeders. "
            'Plan again with network.phases = "auto".'
        )
    if any(summary.get("network", {}).get(key) for key in ("transformers", "mv_line_m")):
        raise InputError(
            f"The plan in {folder} has medium voltage, and this study can start only from a low-voltage plan. "
            "Plan again with medium_voltage.enabled = false, or give the feeder as tables."
        )
    dispatch = read_table(folder / "dispatch.csv", key, ("grid", "demand_kw"))
    kv = project.settings.network.voltage_v * np.sqrt(3) / 1000
    with as_written(folder / "plan.geojson"):
        features = json.loads((folder / "plan.geojson").read_bytes())["features"]
        grids = []
        for number in sorted({source["grid"] for source in summary["sources"]} - {None}):
            feeder, points = _feeder(features, number, kv)
            sources = _sources([s for s in summary["sources"] if s["grid"] == number], points, feeder)
            hours = _hours(dispatch, number, folder / "dispatch.csv")
            grids.append(SavedGrid(feeder, sources, hours, summary.get("energy", {}).get("year", 1)))
    return SavedPlan(summary, tuple(grids))


def _feeder(features: list[Record], number: int, kv: float) -> tuple[FeederTables, list[Record]]:
    """A grid's feeder, and the properties of its sources."""
    kinds = ("dwelling", "pole", "source")
    points = [f for f in features if f["properties"]["kind"] in kinds and f["properties"].get("grid") == number]
    buses = pd.DataFrame([_bus(point["properties"], point["geometry"]["coordinates"], kv) for point in points])
    ids = set(buses["id"])
    everything = [feature["properties"] for feature in features]
    edges = [e for e in everything if e["kind"] in ("line", "drop") and {str(e["from"]), str(e["to"])} & ids]
    sources = [point["properties"] for point in points if point["properties"]["kind"] == "source"]
    slack = [str(source["id"]) for source in sources if source["slack"]][0]  # noqa: RUF015 (none is an IndexError)
    return radial_feeder(f"grid {number}", buses, pd.DataFrame(map(_line, edges)), slack), sources


def _bus(point: Record, position: list[float], kv: float) -> Record:
    dwelling = point["kind"] == "dwelling"
    return {
        "id": str(point["id"]),
        "longitude": float(position[0]),
        "latitude": float(position[1]),
        "kv": kv,
        "customers": float(dwelling),
        "peak_kw": float(point["design_kw"]) if dwelling else 0.0,
        "kind": point["kind"],
        "phase": point.get("phase") or "ABC",
    }


def _line(edge: Record) -> Record:
    km = edge["length_m"] / 1000
    return {
        "id": f"{edge['from']} to {edge['to']}",
        "from_bus": str(edge["from"]),
        "to_bus": str(edge["to"]),
        "length_km": km,
        **{name: edge[f"{name}_km"] * km for name in ("r_ohm", "x_ohm", "neutral_r_ohm")},
        **{name: edge[name] for name in ("ampacity_a", "phases", "conductor", "kind")},
    }


def _sources(listed: list[Record], points: list[Record], feeder: FeederTables) -> pd.DataFrame:
    row = {bus: number for number, bus in enumerate(feeder.buses["id"])}
    wired = {
        key: {"bus": row[str(p["id"])], "design_kw": p["design_kw"], "slack": p["slack"]}
        for p in points
        for key in (p["id"], p["source"])
    }
    at_plant = {"bus": 0, "design_kw": 0.0, "slack": False}
    return pd.DataFrame(
        [{"year": 1, **source, **wired.get(source.get("id", source["kind"]), at_plant)} for source in listed]
    )


def _hours(dispatch: pd.DataFrame, number: int, path: Path) -> pd.DataFrame:
    rows = dispatch[numbers(dispatch, "grid", path) == number]
    if len(rows) != HOURS:
        raise InputError(f"{path} has {len(rows):,} hours for grid {number}, not {HOURS:,}. Run the plan again.")
    return pd.DataFrame({name: numbers(rows, name, path) for name in rows if name not in ("grid", "time")})
