"""What each grid would save on a shared supply, and what each line would cost."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from ruralgrid.energy.costs import genset_life_years, operating_costs
from ruralgrid.energy.dispatch import Totals
from ruralgrid.energy.ratings import real_share
from ruralgrid.energy.utility import grid_up
from ruralgrid.energy.years import demand_shares
from ruralgrid.finance.costs import CostItem, installed_annual, installed_factor, levelised, overhead_share
from ruralgrid.network.medium.equipment import StrungWires, fittings_price
from ruralgrid.project.sections.medium_voltage import BareConductor
from ruralgrid.runtime.arrays import HOURS, Floats
from ruralgrid.search.compare import tie_price
from ruralgrid.studies.region.extension.annealing import WIRE
from ruralgrid.studies.region.settings import SettingsWithRegion


@dataclass(frozen=True)
class SupplyPrices:
    settings: SettingsWithRegion
    is_national: bool  # else the supply is a neighbour's plant

    @cached_property
    def line_worth(self) -> float:
        """The yearly cost of a unit of a line's price."""
        utility = self.settings.grid
        return float(installed_factor(utility.life_years, self.settings.economics, utility.upkeep_share))

    @cached_property
    def installed(self) -> float:
        """The capital that a unit of price needs."""
        return 1 + overhead_share(self.settings.economics)

    @cached_property
    def usual_share(self) -> float:
        """The levelised demand, of the highest year's."""
        return levelised(demand_shares(self.settings), self.settings.economics)

    @cached_property
    def down_share(self) -> float:
        """Of the year, in which the supply is out."""
        return float(1 - grid_up(self.settings.grid, self.settings.demand.seed).mean()) * self.is_national

    @cached_property
    def emissions_price_kwh(self) -> float:
        return self.settings.grid.co2_kg_kwh * self.settings.economics.co2_price

    @cached_property
    def conductors(self) -> list[BareConductor]:
        """By falling impedance."""
        return sorted(self.settings.medium_voltage.conductors, key=lambda wire: -abs(self.ohm_km(wire)))

    def ohm_km(self, conductor: BareConductor) -> complex:
        return StrungWires(conductor, 3, 1000.0).ohm_km(self.settings)

    def ampacity_a(self, conductor: BareConductor) -> float:
        return conductor.ampacity_a * self.settings.network.ampacity_share

    @cached_property
    def wire_price_km(self) -> Floats:
        """What each of `conductors` adds to `economics.extension_price_km`, which is for the cheapest."""
        price = np.array([StrungWires(wire, 3, 1000.0).price for wire in self.conductors])
        return np.asarray((price - price.min()) * (1 + self.settings.network.wire_allowance_share))

    @cached_property
    def wires(self) -> Any:
        """Drops and currents are taken at the lowest voltage allowed, and so the load flow finds no more.

        drop ≤ |Z| S / (V² (1 − max_voltage_drop)),  loss = R S² / V²
        """
        settings = self.settings
        kv = settings.medium_voltage.voltage_kv
        power_factor = settings.demand.power_factor
        lowest = 1 - settings.region.max_voltage_drop
        ohm_km = np.array([self.ohm_km(wire) for wire in self.conductors])
        wires = np.zeros(len(ohm_km), WIRE)
        wires["annual_km"] = self.wire_price_km * self.line_worth
        wires["loss_km"] = ohm_km.real / (1000 * (kv * power_factor) ** 2)
        wires["drop_km"] = abs(ohm_km) / (1000 * kv**2 * power_factor * lowest)
        ampacity_a = np.array([self.ampacity_a(wire) for wire in self.conductors])
        wires["most_kw"] = math.sqrt(3) * kv * lowest * power_factor * ampacity_a
        return wires

    def loss_hours(self, ties: pd.DataFrame) -> float:
        """The year's loss over that in the hour of the peak, levelised."""
        squares = levelised(demand_shares(self.settings) ** 2, self.settings.economics)
        return float(np.average(ties["loss_hours"], weights=ties["peak_kw"]) * squares * (1 - self.down_share))

    def ties(self, loads: pd.DataFrame) -> pd.DataFrame:
        """What each grid that can take a supply draws, and its `annual` and `capital` with no line or energy."""
        loads = loads[loads["tie"].notna()]
        ties = pd.DataFrame(loads["tie"].tolist(), loads.index)
        ties["kwh"] = ties["drawn_kwh"] * self.usual_share * (1 - self.down_share)
        if self.is_national:
            # As in a plan with a tie, `grid.price` includes one transformer.
            largest = [max(one["price"] for one in transformers) for transformers in ties["transformers"]]
            connection = (tie_price(ties["peak_kw"], self.settings) - largest).clip(lower=0)
            outage_annual, backup_capital = self._outages(loads, ties)
            ties["annual"] += connection * self.line_worth + outage_annual
            ties["capital"] += connection * self.installed + backup_capital
            ties["outage_annual"] = outage_annual
        return ties

    def _outages(self, loads: pd.DataFrame, ties: pd.DataFrame) -> tuple[Any, Any]:
        """The yearly cost of the energy that goes unserved, or else of a genset that serves it; and its capital."""
        settings = self.settings
        if settings.region.outages == "priced" or not self.down_share:
            return loads["demand_kwh"] * self.usual_share * self.down_share * settings.region.unserved_price, 0.0
        genset = settings.genset
        needed_kw = ties["peak_kw"].to_numpy() / (genset.max_load * real_share("genset", settings))
        on_sale = np.sort(genset.sizes)
        listed_kw = on_sale[np.searchsorted(on_sale[:-1], needed_kw)]
        size_kw = np.where(needed_kw <= listed_kw, listed_kw, np.ceil(needed_kw / genset.step) * genset.step)
        hours = np.full(len(ties), HOURS * self.down_share)
        made_kwh = ties["drawn_kwh"].to_numpy() * self.usual_share * self.down_share
        made_kwh = np.maximum(made_kwh, genset.min_load * size_kw * hours)
        fuel_l = genset.fuel_idle_l_kw * size_kw * hours + genset.fuel_slope_l_kwh * made_kwh
        none = np.zeros(len(ties))
        totals = Totals(none, made_kwh, hours, none + settings.grid.outages, fuel_l, none, none, none, none)
        price = size_kw * genset.price
        running = price * genset.upkeep_share + sum(operating_costs(totals, settings).values())
        items = [
            CostItem("genset", price, running, genset_life_years(hours, settings), genset.replacement_share),
            CostItem("compounds", none + settings.economics.compound_price),
        ]
        return installed_annual(items, settings.economics), (price + settings.economics.compound_price) * self.installed

    @property
    def tap_price(self) -> float:
        """Of the cut-outs, arresters and earth where a line leaves the national grid."""
        return fittings_price(3, self.settings)

    def step_up(self, peak_kw: float) -> tuple[float, float, float]:
        """A plant's transformers: their price, their yearly kWh at no load, and the share lost at full load."""
        kva = peak_kw / self.settings.demand.power_factor
        options = []
        for unit in self.settings.medium_voltage.on_sale(3):
            count = math.ceil(kva / unit.kva)
            price = count * (unit.price + self.tap_price)
            options.append((price, count * unit.no_load_w * HOURS / 1000, unit.load_loss_w / (1000 * unit.kva)))
        return min(options, default=(math.inf, 0.0, 0.0))
