"""The lines that are chosen: their load flow, their cost, and each grid's share of it."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import shapely

from ruralgrid.model.geography import unwrapped
from ruralgrid.network.radial import Radial
from ruralgrid.runtime import messages
from ruralgrid.runtime.arrays import Floats, Ints
from ruralgrid.studies.region.extension.candidates import Prospects, find_prospects, mean_import_price
from ruralgrid.studies.region.extension.choice import Decision, decide
from ruralgrid.studies.region.extension.national import NationalGrid
from ruralgrid.studies.region.extension.prices import SupplyPrices
from ruralgrid.studies.region.settings import SettingsWithRegion

NATIONAL_GRID = "national grid"
"""The `from` of each line that leaves it."""

SWEEPS = 30
LINE_COLUMNS = [
    *("from", "to", "length_m", "conductor", "voltage_kv", "r_ohm_km", "x_ohm_km", "ampacity_a", "current_a"),
    *("load_kw", "voltage_drop", "loss_kwh", "capital", "annual", "geometry"),
]
"""`load_kw` and `voltage_drop` are at the `to` end, in the hour of the peak."""


@dataclass(frozen=True)
class SharedLines:
    is_national: bool  # else neighbours share plants
    lines: pd.DataFrame  # each after the one that feeds it
    supplies: pd.DataFrame  # a row for each of the district's grids
    transformers: pd.DataFrame  # of the grids that are supplied
    figures: dict[str, Any]
    savings: dict[str, float | None]  # a year, of the plainer ways to extend, against all mini-grids


def share_lines(
    grids: pd.DataFrame, loads: pd.DataFrame, national: NationalGrid | None, settings: SettingsWithRegion
) -> SharedLines:
    """`grids` has each one's `id`, place, `annual` and `capital`, and `loads` what its worker found of its load."""
    prices = SupplyPrices(settings, national is not None)
    supplies = grids[["annual", "capital"]].astype(float).add_prefix("supply_")
    supplies.insert(0, "supply", "mini-grid")
    supplies = supplies.assign(supplied_by=None, line_share_annual=0.0, line_share_capital=0.0, voltage_drop=np.nan)
    if national:
        supplies = supplies.assign(turning_import_price=np.nan, outage_annual=0.0)
    lines = pd.DataFrame({name: np.zeros(0) for name in LINE_COLUMNS})
    savings: dict[str, float | None] = {"each_alone": 0.0, "to_all": None}
    drawn_kw = 0.0
    can_take = loads["tie"].notna()
    reached = grids.index[:0]
    if can_take.sum() > (national is None):
        messages.progress("Routing the shared lines")
        ties = prices.ties(loads)
        if prospects := find_prospects(grids, loads, ties, national, prices):
            messages.progress("Choosing the shared lines")
            import_price = mean_import_price(loads, ties) if national else None
            decision = decide(prospects.candidates, settings.search.seed, settings.search.effort, import_price)
            built = _Built(prospects, decision, prices, grids["id"])
            lines = built.lines()
            drawn_kw = built.drawn_kw
            supplies.update(built.supplies(grids, ties))
            reached = pd.Index(prospects.grid_of[prospects.grid_of >= 0])
            if national:
                rise = decision.turning_rise[prospects.grid_of >= 0]
                supplies.loc[reached, "turning_import_price"] = (loads["import_price"][reached] + rise).round(4)
            savings["each_alone"] = decision.each_alone.gain
            if decision.to_all and len(reached) == len(grids):
                savings["to_all"] = decision.to_all.gain
    if national:
        _warn_of_unreached(grids["id"], can_take, reached)
    supplied = supplies.index[supplies["supplied_by"].notna()]
    units = [{"grid": grids["id"][row], **one} for row in supplied for one in loads["tie"][row]["transformers"]]
    transformers = pd.DataFrame(units, columns=["grid", "latitude", "longitude", "kva"])
    figures = {
        "grids": len(supplied),
        "connected": grids["connected"][supplied].sum(),
        "line_km": round(lines["length_m"].sum() / 1000, 3),
        "capital": round(lines["capital"].sum(), 2),
        "annual": round(lines["annual"].sum(), 2),
        "worst_voltage_drop": max(lines["voltage_drop"], default=0.0),
        "peak_kw": round(drawn_kw, 2),
        "loss_kwh": round(lines["loss_kwh"].sum(), 1),
        "transformers": len(transformers),
    }
    if national:
        figures |= {"outages": settings.region.outages, "outage_share": prices.down_share}
    return SharedLines(prices.is_national, lines, supplies, transformers, figures, savings)


def _warn_of_unreached(ids: pd.Series, can_take: pd.Series, reached: pd.Index) -> None:
    if not can_take.all():
        messages.warn("grids_without_transformers", names=ids[~can_take].tolist())
    if len(cut_off := ids[can_take].drop(reached)):
        messages.warn("grids_out_of_reach", names=cut_off.tolist())


class _Built:
    """The links that are built. Each goes by the node that it feeds, and each node comes after its parent."""

    def __init__(self, prospects: Prospects, decision: Decision, prices: SupplyPrices, ids: pd.Series) -> None:
        every = decision.best.nodes
        spanning = Radial.of(np.append(-1, every["parent"][1:]))
        self.numbers: Ints = spanning.order[every["served_beyond"][spanning.order] > 0]
        self.nodes = nodes = every[self.numbers]
        place = np.full(len(every), -1)
        place[self.numbers] = np.arange(len(nodes))
        self.tree = Radial.of(place[nodes["parent"]])
        self.prospects = prospects
        self.prices = prices
        self.links = links = prospects.links.iloc[nodes["link"]]
        self.grid_of = prospects.grid_of[self.numbers]
        junction = np.cumsum(self.grid_of < 0)
        self.ids = np.array(
            [ids[row] if row >= 0 else f"junction {n}" for row, n in zip(self.grid_of, junction)], object
        )
        is_head = self.tree.parent < 0
        self.head = self.tree.along(np.arange(len(nodes)) * is_head).astype(int)
        self.source = np.array([NATIONAL_GRID if prices.is_national else f"plant of {one}" for one in self.ids], object)
        self.price_kwh = links["price_kwh"].to_numpy()[self.head]

        km = links["length_m"].to_numpy() / 1000
        hours = prospects.candidates.limits["loss_hours"][0]
        self.loss_kwh = km * prices.wires["loss_km"][nodes["wire"]] * nodes["beyond_kw"] ** 2 * hours
        price = links["price"].to_numpy() + km * prices.wire_price_km[nodes["wire"]]
        self.capital = price * prices.installed
        self.annual = price * prices.line_worth + links["idle_annual"].to_numpy() + self.loss_kwh * self.price_kwh

        self.ohm_km = np.array([prices.ohm_km(wire) for wire in prices.conductors])[nodes["wire"]]
        self.load_kw = nodes["peak_kw"] * nodes["served"]
        self.drop, kva = self._load_flow(km * self.ohm_km)
        self.current_a = abs(kva) / (math.sqrt(3) * prices.settings.medium_voltage.voltage_kv)
        self.drawn_kw = float(kva[is_head].real.sum())

    def _load_flow(self, ohm: np.ndarray) -> tuple[Floats, np.ndarray]:
        """Each node's drop, and its link's current as kVA at the nominal voltage, by backward and forward sweeps.

        The loads are balanced and of constant power, all are at their peaks together, and the supply is at 1 per unit.
        """
        settings = self.prices.settings
        load_kva = self.load_kw * complex(1, math.tan(math.acos(settings.demand.power_factor)))
        volts = np.ones(len(ohm), complex)
        for _ in range(SWEEPS):
            current = self.tree.beyond((load_kva / volts).conj())
            volts = 1 - self.tree.along(ohm * current / (1000 * settings.medium_voltage.voltage_kv**2))
        return 1 - abs(volts), current

    def lines(self) -> pd.DataFrame:
        conductors = [self.prices.conductors[wire] for wire in self.nodes["wire"]]
        shapes = []
        for corners, end, node in zip(self.links["corners"], self.links["end"], self.numbers):
            longitude, latitude = self.prospects.frame.to_degrees(corners if end == node else corners[::-1]).T
            shapes.append(shapely.linestrings(unwrapped(longitude).round(7), latitude.round(7)))
        columns = (
            np.where(self.tree.parent < 0, self.source, self.ids[self.tree.parent]),
            self.ids,
            self.links["length_m"].to_numpy().round(1),
            [wire.name for wire in conductors],
            self.prices.settings.medium_voltage.voltage_kv,
            self.ohm_km.real.round(5),
            self.ohm_km.imag.round(5),
            np.round([self.prices.ampacity_a(wire) for wire in conductors], 1),
            self.current_a.round(2),
            self.load_kw.round(3),
            self.drop.round(6),
            self.loss_kwh.round(1),
            self.capital.round(2),
            self.annual.round(2),
            shapes,
        )
        return pd.DataFrame(dict(zip(LINE_COLUMNS, columns)))

    def supplies(self, grids: pd.DataFrame, ties: pd.DataFrame) -> pd.DataFrame:
        """Of the grids that are served."""
        served = self.nodes["served"] > 0
        rows = self.grid_of[served]
        saving = (self.nodes["prize"] - self.price_kwh * self.nodes["kwh"]) * served
        share_annual, share_capital = (part[served] for part in self._shared_out(saving))
        enlargement = (self.links["capital_kwh"].to_numpy()[self.head] * self.nodes["kwh"])[served]
        columns = {
            "supply": "extension" if self.prices.is_national else "mini-grid",
            "supply_annual": (grids["annual"][rows] - saving[served] + share_annual).round(2),
            "supply_capital": (ties["capital"][rows] + enlargement + share_capital).round(2),
            "supplied_by": self.source[self.head][served],
            "line_share_annual": share_annual.round(2),
            "line_share_capital": share_capital.round(2),
            "voltage_drop": self.drop[served].round(6),
        }
        if self.prices.is_national:
            columns["outage_annual"] = ties["outage_annual"][rows].round(2)
        return pd.DataFrame(columns, rows)

    def _shared_out(self, saving: Floats) -> tuple[Floats, Floats]:
        """Each node's share of the lines' yearly cost and capital.

        From the far ends inward, the grids beyond a line pay for it in proportion to what each still saves. Every
        branch saves more than it costs, so no grid pays more than its own plant would cost.
        """
        left = np.maximum(self.tree.beyond(saving) - self.tree.beyond(self.annual) + self.annual, 1e-9)
        paid = np.column_stack([self.annual, self.capital]) / left[:, None]  # for each unit that a node there saves
        kept = 1 - paid[:, 0]
        for node in self.tree.order:
            paid[node] += kept[node] * paid[self.tree.parent[node]]
        return saving * paid[:, 0], saving * paid[:, 1]
