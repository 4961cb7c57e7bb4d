"""The finished settlements, read back a tile at a time into tables that have no row for a building."""

import re
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import shapely

from ruralgrid.energy.demand import make_shapes
from ruralgrid.model.geography import unwrapped
from ruralgrid.readers.inputs import Inputs
from ruralgrid.readers.series import typical_year
from ruralgrid.runtime import messages
from ruralgrid.studies.region.jobs import District
from ruralgrid.studies.region.settlements import Settlement
from ruralgrid.studies.region.store import SettlementStore

OUTLINE_DEG = 0.0003
COMMONEST = 8
GRID_COLUMNS = ["settlement", "grid", "latitude", "longitude", "connected", "annual", "capital"]
LOAD_COLUMNS = ["demand_kwh", "drawn_kwh", "drawn_kw", "daily_kwh_by_shape", "wires_annual", "tie", "offers"]


@dataclass(frozen=True)
class Gathered:
    settlements: pd.DataFrame
    details: pd.DataFrame  # by settlement's name: its outline, its home systems, and `unsearched_annual`
    grids: pd.DataFrame
    loads: pd.DataFrame  # a row for each of `grids`, with what the worker found of its load, and its `import_price`
    failures: pd.DataFrame
    counts: Counter[str]  # of the buildings, by their supply
    building_files: list[Path]

    def buildings(self) -> Iterator[pd.DataFrame]:
        """A table for each tile, indexed by each building's place in the district."""
        return map(pd.read_pickle, self.building_files)


def gather(district: District, store: SettlementStore, failures: Mapping[str, str]) -> Gathered:
    """It also warns of the failures, and of what the settlements' own plans warn of most often."""
    rows = []
    details = {}
    grids = []
    loads = []
    failed = []
    counts: Counter[str] = Counter()
    warnings = _Warnings()
    for tile in district.tiles:
        dwellings, settlements = tile.load()
        degrees = dwellings[["longitude", "latitude"]].to_numpy(float)
        name_of = np.empty(len(dwellings), object)
        grid_of = np.full(len(dwellings), -1)
        for settlement in settlements:
            name = name_of[settlement.rows] = settlement.name
            if name in failures:
                failed.append({**_place(settlement), "reason": failures[name]})
                messages.warn("settlement_failed", name=name, buildings=len(settlement.rows), reason=failures[name])
            elif settlement.wanting:
                outcome = store.outcome(name)
                grid_of[settlement.rows] = outcome["grid_of"]
                sizes = {"existing": len(settlement.rows) - settlement.wanting, "grids": len(outcome["grids"])}
                rows.append({**_place(settlement), **sizes, **outcome["figures"], "folder": outcome["folder"]})
                details[name] = {
                    "outline": _outline(degrees[settlement.rows]),
                    "unsearched_annual": outcome["unsearched_annual"],
                    **{f"homes_{key}": value for key, value in outcome["homes"].items()},
                }
                grids += [{"settlement": name, "grid": n, **one} for n, one in enumerate(outcome["grids"], 1)]
                loads += outcome["loads"]
                warnings.add(outcome["warnings"])
        has_supply = (dwellings["supply"] == "existing").to_numpy()
        supply = np.select([has_supply, grid_of > 0, grid_of == 0], ["existing", "grid", "standalone"], "failed")
        counts.update(pd.Series(supply).value_counts().to_dict())
        buildings = dwellings[["id", "latitude", "longitude"]].assign(settlement=name_of, supply=supply)
        buildings.assign(grid=grid_of.clip(0)).to_pickle(tile.path.with_suffix(".buildings"))
    warnings.repeat_commonest(len(rows))
    load_table = pd.DataFrame(loads, columns=LOAD_COLUMNS)
    return Gathered(
        pd.DataFrame(rows).astype({"lcoe": float, "subsidy_per_connection": float}),
        pd.DataFrame.from_dict(details, orient="index"),
        pd.DataFrame(grids) if grids else pd.DataFrame({name: np.zeros(0) for name in GRID_COLUMNS}),
        load_table.assign(import_price=_import_prices(district.inputs, load_table["daily_kwh_by_shape"])),
        pd.DataFrame(failed, columns=["name", "latitude", "longitude", "buildings", "reason"]),
        counts,
        [tile.path.with_suffix(".buildings") for tile in district.tiles],
    )


def _place(settlement: Settlement) -> dict[str, Any]:
    place = {"latitude": round(settlement.latitude, 6), "longitude": round(settlement.longitude, 6)}
    return {"name": settlement.name, **place, "buildings": len(settlement.rows)}


def _outline(degrees: Any) -> Any:
    corners = np.column_stack([unwrapped(degrees[:, 0]), degrees[:, 1]])
    return shapely.multipoints(corners).convex_hull.buffer(OUTLINE_DEG, 2)


@dataclass
class _Warnings:
    """The settlements' own. Those that differ only in their numbers are of one kind."""

    counts: Counter[str] = field(default_factory=Counter)  # of the settlements with each kind
    first: dict[str, str] = field(default_factory=dict)
    varying: set[str] = field(default_factory=set)

    def add(self, sentences: list[str]) -> None:
        plain = (re.sub(r"^Grid \d+: ", "", sentence) for sentence in sentences)
        for kind, sentence in {re.sub(r"\d[\d,.]*", "0", sentence): sentence for sentence in plain}.items():
            self.counts[kind] += 1
            if self.first.setdefault(kind, sentence) != sentence:
                self.varying.add(kind)

    def repeat_commonest(self, settlements: int) -> None:
        alike_first = sorted(self.counts, key=lambda kind: (kind in self.varying, -self.counts[kind]))
        shown = {kind for kind, _ in self.counts.most_common(COMMONEST)}
        for kind in filter(shown.__contains__, alike_first):
            count = self.counts[kind]
            code = "in_every_settlement" if count == settlements else "in_some_settlements"
            code = "like_this_in_settlements" if kind in self.varying else code
            messages.warn(code, warning=self.first[kind], count=count, settlements=settlements)
        if len(self.counts) > COMMONEST:
            messages.warn("more_in_settlements", count=len(self.counts) - COMMONEST)


def _import_prices(inputs: Inputs, daily_kwh_by_shape: pd.Series) -> Any:
    """What each grid pays for a kWh, on average over the hours in which it uses them."""
    settings = inputs.project.settings
    if inputs.import_price is None or daily_kwh_by_shape.empty:
        return settings.grid.import_price
    use = pd.DataFrame(daily_kwh_by_shape.tolist()).fillna(0.0)
    if inputs.load_years_kw is None:
        shapes = make_shapes(settings.demand, list(use), settings.demand.seed)
    else:
        shapes = typical_year(inputs.load_years_kw)[None]
    return use.to_numpy() @ (shapes @ inputs.import_price / shapes.sum(axis=1)) / use.sum(axis=1).clip(lower=1e-12)
