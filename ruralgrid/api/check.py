"""`ruralgrid.check`: what was understood of a project's inputs."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import shapely

from ruralgrid.energy.demand import Demand, build_demand
from ruralgrid.energy.years import growth_factor
from ruralgrid.model.geography import bounds_around, extent_m
from ruralgrid.network.routing.layout import lay_out
from ruralgrid.outputs.records import FORMAT
from ruralgrid.outputs.wording import worded
from ruralgrid.project.load import Project
from ruralgrid.readers.inputs import MAX_DWELLINGS, Inputs, read_inputs
from ruralgrid.readers.weather import Weather
from ruralgrid.runtime import messages
from ruralgrid.runtime.arrays import Floats
from ruralgrid.search.limits import check_places
from ruralgrid.search.partition import SKETCH_EFFORT, is_fixed
from ruralgrid.search.problem import Problem
from ruralgrid.site.matrix import MAX_EXTENT_M, Site, middle_of_district
from ruralgrid.site_model import SiteModel, build_site_model

Facts = dict[str, Any]
MAX_CHECKED = 200_000
"""Dwellings. A district is described too, with a warning that it is beyond one plan."""


@dataclass(frozen=True)
class InputCheck:
    """`summary` is what `check --json` prints. `dwellings` has a row for each, with the demand that it was given."""

    summary: Facts
    dwellings: pd.DataFrame

    @property
    def warnings(self) -> list[str]:
        return list(self.summary["warnings"])


def check(project: Project) -> InputCheck:
    """Read every input of a plan and say what was understood, or refuse the input as `plan` would."""
    inputs = read_inputs(project, MAX_CHECKED)
    with messages.collecting() as diagnostics:
        messages.repeat(inputs.diagnostics)
        site_model = _checked_site_model(inputs)
        messages.repeat(site_model.diagnostics)
        demand = build_demand(inputs)
    return understood(inputs, site_model, demand, diagnostics)


def understood(inputs: Inputs, site_model: SiteModel, demand: Demand, diagnostics: messages.Diagnostics) -> InputCheck:
    """`inputs` and `demand` are the site model's own, but for a district, of which that holds only the middle."""
    project = inputs.project
    site = site_model.site
    weather = site_model.resources.weather
    dwellings = inputs.dwellings.drop(columns="footprint").assign(
        kind=demand.kinds, daily_kwh=demand.daily_kwh, motor_kw=demand.motor_kw, peak_kw=demand.peak_kw
    )
    summary = {
        "format": FORMAT,
        "name": project.settings.name,
        "dwellings": _dwellings(inputs),
        "demand_kwh": _rounded(demand.total_kw().sum()),
        "demand": _demand(inputs, demand, dwellings),
        "weather": _weather(weather, inputs.weather_years),
        "river": _series(project.settings.river.file, inputs.flow_years_m3_s, "m3_s"),
        "import_price": _series(project.settings.grid.price_file, inputs.import_price, "price"),
        "rasters": {name: _raster(inputs, site, name) for name in inputs.rasters},
        "vectors": {name: _vector(inputs, site, name) for name in inputs.vectors},
        "notes": worded(diagnostics.notes),
        "warnings": worded(diagnostics.warnings),
    }
    return InputCheck(summary, dwellings)


def _checked_site_model(inputs: Inputs) -> SiteModel:
    """What a plan does before it searches, so that `check` refuses what `plan` would."""
    if (own := middle_of_district(inputs)) is inputs:
        site_model = build_site_model(inputs)
        _check_places(site_model)
        return site_model
    count = len(table := inputs.dwellings)
    spread_m = extent_m(table["longitude"], table["latitude"]).max()
    messages.warn(
        "beyond_one_plan", count=count, spread_km=spread_m / 1000, most=MAX_DWELLINGS, most_km=MAX_EXTENT_M / 1000
    )
    return build_site_model(replace(own, load_years_kw=None))  # the district's load is not the middle's


def _check_places(site_model: SiteModel) -> None:
    """Whether a line can reach a source that is pinned or fixed in size shows only once there is a tree."""
    wanted = np.flatnonzero(site_model.site.dwellings["supply"] != "standalone")
    if is_fixed(site_model) and len(wanted):
        messages.progress("Checking the sources' places")
        with messages.collecting():  # what is said of a trial tree is not true of the inputs
            for tree in lay_out(site_model.site, wanted, site_model.settings, SKETCH_EFFORT)[:1]:
                check_places(Problem.of(site_model, tree))


def _rounded(value: Any) -> float:
    return float(f"{value:.7g}")


def _file(path: Path | None) -> str | None:
    return path.name if path else None


def _peak_hour(hourly: Floats) -> int:
    return int(hourly.reshape(-1, 24).mean(axis=0).argmax())


def _dwellings(inputs: Inputs) -> Facts:
    table = inputs.dwellings
    west, south, east, north = bounds_around(table["longitude"], table["latitude"])
    return {
        "file": ", ".join(path.name for path in inputs.project.settings.site.dwellings_files),
        "count": len(table),
        "bounds": [round(degrees - 360 * (degrees > 180), 7) for degrees in (west, south, east, north)],
        "extent_m": extent_m(table["longitude"], table["latitude"]).round().tolist(),
        "footprints": int(table["footprint"].notna().sum()),
        "with_daily_kwh": int(table["daily_kwh"].notna().sum()),
        "forced_grid": int((table["supply"] == "grid").sum()),
        "forced_standalone": int((table["supply"] == "standalone").sum()),
        "existing_supply": int((table["supply"] == "existing").sum()),
        "priority": int(table["priority"].sum()),
    }


def _demand(inputs: Inputs, demand: Demand, dwellings: pd.DataFrame) -> Facts:
    settings = inputs.project.settings.demand
    load = demand.total_kw()
    return {
        "file": _file(settings.file),
        "estimated": settings.file is None,
        "mean_kw": _rounded(load.mean()),
        "peak_kw": _rounded(load.max()),
        "peak_hour": _peak_hour(load),
        "growth_factor": _rounded(growth_factor(inputs.project.settings)),
        "motor_kw": _rounded(demand.motor_kw.max()),
        "surge_kw": _rounded(demand.surge_kw.max()),
        "kinds": {
            kind: {"count": len(own), "daily_kwh": _rounded(own.sum())}
            for kind, own in dwellings[dwellings["supply"] != "existing"].groupby("kind")["daily_kwh"]
        },
    }


def _weather(weather: Weather, years: Sequence[Weather]) -> Facts:
    plane = weather.plane_w_m2
    wind = weather.wind_m_s
    return {
        "origin": weather.origin,
        "estimated": weather.estimated,
        "latitude": weather.latitude,
        "longitude": weather.longitude,
        "utc_offset_h": weather.utc_offset_h,
        "ghi_kwh_m2": _rounded(weather.ghi_w_m2.sum() / 1000),
        "plane_kwh_m2": None if plane is None else _rounded(plane.sum() / 1000),
        "peak_hour": _peak_hour(weather.ghi_w_m2),
        "temperature_c": _rounded(weather.temperature_c.mean()),
        "wind_m_s": None if wind is None else _rounded(wind.mean()),
        "wind_height_m": weather.wind_height_m,
        "years_ghi_kwh_m2": [_rounded(year.ghi_w_m2.sum() / 1000) for year in years],
    }


def _series(path: Path | None, values: Floats | None, unit: str) -> Facts | None:
    if values is None:
        return None
    figures = {"mean": values.mean(), "min": values.min(), "max": values.max()}
    named = {f"{name}_{unit}": _rounded(value) for name, value in figures.items()}
    return {"file": _file(path), "years": len(np.atleast_2d(values)), **named}


def _raster(inputs: Inputs, site: Site, name: str) -> Facts:
    """Its range is over the position matrix."""
    layer = np.nan_to_num(site.layers[name])
    return {
        "file": inputs.rasters[name].name,
        "unit": site.units[name],
        "pixel_m": round(float(site.resolution_m[name]), 1),
        "min": _rounded(layer.min()),
        "max": _rounded(layer.max()),
        **({"height_m": inputs.rasters[name].height_m} if name == "wind_speed" else {}),
    }


def _vector(inputs: Inputs, site: Site, name: str) -> Facts:
    """Of the features near the site."""
    shapes = site.frame.shapes_to_metres(inputs.vectors[name].geometry.to_numpy())
    return {
        "files": [path.name for path in getattr(inputs.project.settings.site, name)],
        "count": len(shapes),
        "length_m": round(float(shapely.length(shapes[shapely.get_dimensions(shapes) == 1]).sum())),
        "area_m2": round(float(shapely.area(shapes).sum())),
    }
