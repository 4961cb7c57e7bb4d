"""The order in which to build a district, with no line before the one that feeds it."""

import heapq
import math

import numpy as np
import pandas as pd

from ruralgrid.energy.years import demand_shares
from ruralgrid.finance.costs import levelised, net_present_cost
from ruralgrid.runtime.arrays import Floats, Ints
from ruralgrid.studies.region.extension.network import NATIONAL_GRID, SharedLines
from ruralgrid.studies.region.gathering import Gathered
from ruralgrid.studies.region.settings import SettingsWithRegion


def roll_out(
    gathered: Gathered, grids: pd.DataFrame, shared: SharedLines, settings: SettingsWithRegion
) -> pd.DataFrame:
    """A row for each work, in order. Its year is the one in which the budgets so far have paid for it."""
    works = _works(gathered, grids, shared, settings)
    terms = settings.economics
    revenue = works["kwh"] * (settings.report.tariff or 0.0) * settings.finance.collection_share
    cost, worth = {
        "capital": (works["capital"], works["connections"]),
        "lcoe": (works["annual"], works["kwh"]),
        "subsidy": ((works["annual"] - revenue) * net_present_cost(1.0, terms), works["connections"]),
    }[settings.region.rank_by]
    order = best_first(cost.to_numpy(float), worth.to_numpy(float), works.index.get_indexer(works["after"]))
    works = works.iloc[order][["work", "name", "settlement", "connections", "capital"]].reset_index(drop=True)
    spent = works["capital"].cumsum().round(2)
    budget = settings.region.yearly_budget
    works.insert(0, "order", works.index + 1)
    works.insert(1, "year", np.ceil(spent / budget - 1e-9).clip(lower=1).astype(int) if budget else None)
    return works.assign(cumulative_connections=works["connections"].cumsum(), cumulative_capital=spent)


def line_names(lines: pd.DataFrame) -> pd.Series:
    return lines["from"].astype(str) + " to " + lines["to"].astype(str)


def best_first(cost: Floats, worth: Floats, after: Ints) -> list[int]:
    """The works by rising cost for their worth, each following the one that `after` names, or -1.

    This is Horn's (1972) rule. The best work of all should follow at once on the one that it waits for, so the two are
    joined and ranked as one. A line, which is worth nothing alone, is thus ranked with the best that it leads to.
    """
    count = len(cost)
    sums = np.column_stack([cost, worth]).tolist()
    runs = [[work] for work in range(count)] + [[]]  # the last is the result, which -1 names
    joined_to = [*range(count), -1]

    def rank(work: int) -> tuple[float, int, int]:
        return sums[work][0] / sums[work][1] if sums[work][1] > 0 else math.inf, work, len(runs[work])

    waiting = sorted(map(rank, range(count)))
    while waiting:
        _, work, length = heapq.heappop(waiting)
        if joined_to[work] != work or length != len(runs[work]):
            continue
        first = int(after[work])
        while joined_to[first] != first:
            first = joined_to[first]
        joined_to[work] = first
        runs[first] += runs[work]
        if first >= 0:
            sums[first] = [sums[first][0] + sums[work][0], sums[first][1] + sums[work][1]]
            heapq.heappush(waiting, rank(first))
    return runs[-1]


def _works(gathered: Gathered, grids: pd.DataFrame, shared: SharedLines, settings: SettingsWithRegion) -> pd.DataFrame:
    """Indexed by a key, which the `after` of another may hold."""
    lines = shared.lines
    ends = lines["to"].astype(str)
    starts = lines["from"].astype(str)
    line_works = {
        "work": "line",
        "name": line_names(lines),
        "settlement": ends.map(dict(zip(grids["id"], grids["settlement"]))),
        "connections": 0,
        "capital": lines["capital"],
        "annual": lines["annual"],
        "kwh": 0.0,
        "key": "line to " + ends,
        "after": np.where(starts.isin(ends) | (starts == NATIONAL_GRID), "line to " + starts, ends),
    }
    is_supplied = grids["supplied_by"].notna()
    grid_works = {
        "work": np.where(is_supplied, "extension" if shared.is_national else "shared plant", "mini-grid"),
        "name": grids["id"],
        "settlement": grids["settlement"],
        "connections": grids["connected"],
        "capital": (grids["supply_capital"] - grids["line_share_capital"]).round(2),
        "annual": grids["supply_annual"] - grids["line_share_annual"],
        "kwh": gathered.loads["demand_kwh"] * levelised(demand_shares(settings), settings.economics),
        "key": grids["id"],
        "after": ["line to " + name if supplied else "" for name, supplied in zip(grids["id"], is_supplied)],
    }
    settlements = gathered.settlements.join(gathered.details, on="name").query("standalone > 0")
    home_works = {
        "work": "home systems",
        "name": settlements["name"],
        "settlement": settlements["name"],
        "connections": settlements["standalone"],
        **{name: settlements[f"homes_{name}"] for name in ("capital", "annual", "kwh")},
        "key": settlements["name"],
        "after": "",
    }
    tables = [pd.DataFrame(columns) for columns in (line_works, grid_works, home_works)]
    return pd.concat([table for table in tables if len(table)]).set_index("key")
