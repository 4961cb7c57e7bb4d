"""The settings of `[region]`."""

from typing import Literal

from ruralgrid.project.fields import ASSUMED, Files, Section, money, section, setting
from ruralgrid.project.schema import PlanSettings


class RegionSettings(Section):
    link_m: float = setting(
        100.0, "Buildings nearer than this to each other are one settlement.", "m", ASSUMED, ge=10, le=1000
    )
    min_buildings: int = setting(15, "A smaller group is no candidate for a grid of its own.", "", ASSUMED, ge=1)
    max_buildings: int = setting(1000, "A larger settlement is split.", "", ASSUMED, ge=10, le=5000)
    max_width_m: float = setting(2500.0, "A wider settlement is split.", "m", ASSUMED, ge=200, le=10_000)
    grid_lines: Files = setting((), "Lines or substations of the national grid, from which it may be extended.")
    grid_capacity_kw: float | None = setting(
        None, "Most that the national grid can give the district at its peak. By default there is no limit.", "kW", ge=0
    )
    max_voltage_drop: float = setting(
        0.10, "Most drop along the shared medium-voltage lines.", "share", ASSUMED, ge=0.005, le=0.3
    )
    off_road_share: float = setting(
        0.3,
        "How much dearer a shared line is away from `site.roads`, if those are given.",
        "share",
        ASSUMED,
        ge=0,
        le=5,
    )
    outages: Literal["priced", "backed-up"] = setting(
        "priced", "Whether `grid.outages` cost `unserved_price`, or each extended grid has a genset for them."
    )
    unserved_price: float = money(1.0, "Worth of the energy that an outage leaves unserved.", "a kWh", ASSUMED, ge=0)
    detour_share: float = setting(
        0.3, "How much longer than straight a line is in the quick check, `extension_km`.", "share", ASSUMED, ge=0, le=5
    )
    rank_by: Literal["capital", "lcoe", "subsidy"] = setting(
        "capital", "What comes first: the least capital a building, cost of a kWh, or grant that `report.tariff` needs."
    )
    yearly_budget: float | None = money(None, "Capital for each year of the roll-out.", "a year", gt=0)
    summaries_only: bool = setting(False, "Keep no folder for a settlement, unless `full_outputs` names it.")
    full_outputs: tuple[str, ...] = setting(
        (), 'Settlements that get the report, the bill and the GIS files too, by name, or `["all"]`.'
    )


class SettingsWithRegion(PlanSettings):
    region: RegionSettings = section(RegionSettings, "A whole district.")
