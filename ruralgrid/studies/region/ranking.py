"""A district's settlements side by side: the supply of least cost for each, and which come first."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ruralgrid.runtime import messages
from ruralgrid.search.compare import extension_km_annual, tie_annual
from ruralgrid.studies.region.extension.national import NationalGrid
from ruralgrid.studies.region.extension.network import SharedLines, share_lines
from ruralgrid.studies.region.gathering import Gathered
from ruralgrid.studies.region.rollout import line_names, roll_out
from ruralgrid.studies.region.settings import SettingsWithRegion

RANK_COLUMNS = {"capital": "capital_per_building", "lcoe": "lcoe", "subsidy": "subsidy_per_connection"}


@dataclass(frozen=True)
class Ranking:
    gathered: Gathered
    settlements: pd.DataFrame  # in the order of their rank
    grids: pd.DataFrame
    shared: SharedLines
    works: pd.DataFrame  # the roll-out


def rank(gathered: Gathered, national: NationalGrid | None, settings: SettingsWithRegion) -> Ranking:
    grids = gathered.grids.copy()
    grids.insert(0, "id", [f"{name}/{number}" for name, number in zip(grids["settlement"], grids["grid"])])
    table = gathered.settlements.copy()
    budget_km = _budget_km(gathered, settings)
    if national and len(grids):
        straight_km = national.nearest(grids[["longitude", "latitude"]].to_numpy())[0]
        length_km = straight_km * (1 + settings.region.detour_share)
        saving = (budget_km - length_km) * extension_km_annual(settings)
        grids["extension_km"] = length_km.round(3)
        grids["extension_annual"] = (grids["annual"] - saving).round(2)
        grids["cheaper"] = np.where(saving > 0, "extension", "mini-grid")
        table["extension_saving"] = _summed(saving.clip(lower=0), grids, table)
    grids["breakeven_km"] = budget_km.clip(lower=0).round(3)

    shared = share_lines(grids, gathered.loads, national, settings)
    if national and not settings.grid.outages and shared.figures["grids"]:
        messages.warn("grid_never_fails")
    grids = grids.join(shared.supplies)
    works = roll_out(gathered, grids, shared, settings)
    year_of = dict(zip(works["name"], works["year"]))
    grids["year"] = grids["id"].map(year_of)
    shared.lines["year"] = line_names(shared.lines).map(year_of)
    table = _with_supply(table, grids, year_of, shared.is_national)

    served = table["buildings"] - table["existing"]
    table["capital_per_building"] = (table["capital"] / served).round(2)
    keys = list(dict.fromkeys([RANK_COLUMNS[settings.region.rank_by], "capital_per_building", "name"]))
    table = table.assign(cumulative_buildings=served).sort_values(keys, ignore_index=True)
    table.insert(0, "rank", table.index + 1)
    table["cumulative_buildings"] = table["cumulative_buildings"].cumsum()
    table["cumulative_capital"] = table["capital"].cumsum().round(2)
    return Ranking(gathered, table, grids, shared, works)


def breakevens_km(gathered: Gathered, settings: SettingsWithRegion) -> dict[str, float]:
    """The `grid_breakeven_km` of the plan of each settlement that has a grid, at the present prices."""
    budget_km = _budget_km(gathered, settings).groupby(gathered.grids["settlement"]).sum()
    correction_km = gathered.details["unsearched_annual"].reindex(budget_km.index) / extension_km_annual(settings)
    return dict((budget_km + correction_km).clip(lower=0).round(7).items())


def _budget_km(gathered: Gathered, settings: SettingsWithRegion) -> pd.Series:
    """The line that each grid's plant would pay for, by the quick check that `plan` makes too."""
    loads = gathered.loads[["drawn_kw", "drawn_kwh", "import_price", "wires_annual"]].astype(float)
    supply = tie_annual(loads["drawn_kw"], loads["drawn_kwh"], loads["drawn_kwh"] * loads["import_price"], settings)
    return (gathered.grids["annual"] - loads["wires_annual"] - supply) / extension_km_annual(settings)


def _summed(values: Any, grids: pd.DataFrame, table: pd.DataFrame) -> pd.Series:
    """Over each settlement's grids."""
    return table["name"].map(values.groupby(grids["settlement"]).sum()).fillna(0.0).round(2)


def _with_supply(table: pd.DataFrame, grids: pd.DataFrame, year_of: dict[str, Any], is_national: bool) -> pd.DataFrame:
    """A settlement's supply, and the price at which that turns, are those of its largest grid."""
    largest = grids[grids["grid"] == 1].set_index("settlement")
    supply = largest["supply"].mask(largest["supplied_by"].notna() & (not is_national), "shared plant")
    table = table.assign(
        supply=table["name"].map(supply).fillna("stand-alone"),
        supply_annual=(table["annual"] + _summed(grids["supply_annual"] - grids["annual"], grids, table)).round(2),
        supply_capital=(table["capital"] + _summed(grids["supply_capital"] - grids["capital"], grids, table)).round(2),
        line_share_annual=_summed(grids["line_share_annual"], grids, table),
        line_share_capital=_summed(grids["line_share_capital"], grids, table),
    )
    if is_national:
        table["turning_import_price"] = table["name"].map(largest["turning_import_price"])
    # The year of its largest grid, or else of its home systems.
    table["year"] = table["name"].map(year_of | largest["year"].to_dict())
    return table
