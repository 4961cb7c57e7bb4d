"""Solar home systems, sized for the same demand and reliability as the grid."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from ruralgrid.energy.demand import Demand
from ruralgrid.energy.dispatch import Designs, Dispatcher, HourlySeries
from ruralgrid.energy.priority import home_system_limits
from ruralgrid.energy.ratings import real_share
from ruralgrid.energy.years import last_year_capacity_share
from ruralgrid.finance.costs import BillLine, CostItem, installed_factor, overhead_share, taxed_factor
from ruralgrid.model.kinds import BATTERY, INVERTER, KINDS, PV
from ruralgrid.project.schema import PlanSettings
from ruralgrid.runtime.arrays import Floats
from ruralgrid.runtime.language import phrase

PV_STEPS = np.geomspace(1.05, 12, 32)
"""Arrays tried, as multiples of the one whose yield equals the demand."""

MOST_DAYS = 12.0
BISECTION_STEPS = 11
LEAST_PV_SCALE = 0.2
"""A panel can be put on a pole or a roof, so no dwelling is taken to have less than this of the open sun."""

SIZES = ["pv_kw", "battery_kwh", "inverter_kw"]


@dataclass(frozen=True)
class HomeSystemSizer:
    """The dispatch is linear in the sizes, so a system for one kWh a day scales to any dwelling of the same shape."""

    pv_kw_per_kw: Floats
    settings: PlanSettings
    _by_shape: dict[tuple[bytes, float], tuple[float, float]] = field(default_factory=dict, repr=False)

    def sized(self, demand: Demand, pv_scale: Floats) -> pd.DataFrame:
        """A row for each dwelling: its `SIZES`, and whether they are `reliable` or only the largest tried."""
        limits = home_system_limits(demand.has_priority, self.settings.economics)
        per_kwh = np.zeros((len(limits), 2))
        for shape, limit in set(zip(demand.shape_of.tolist(), limits.tolist())):
            alike = (demand.shape_of == shape) & (limits == limit)
            per_kwh[alike] = self._cheapest_per_kwh(demand.shapes[shape], limit)
        pv_kw, battery_kwh = (per_kwh * demand.daily_kwh[:, None]).T
        inverter_kw = np.maximum(
            demand.peak_kw / real_share("inverter", self.settings), demand.surge_kw / self.settings.inverter.surge_ratio
        )
        return pd.DataFrame(
            {
                "pv_kw": _rounded_up(pv_kw / np.maximum(pv_scale, LEAST_PV_SCALE), 0.01),
                "battery_kwh": _rounded_up(battery_kwh, 0.05),
                "inverter_kw": _rounded_up(inverter_kw, 0.05),
                "reliable": per_kwh[:, 1] < MOST_DAYS,
            }
        )

    def unserved_share(self, shape: Floats, pv_kw: Floats, battery_kwh: Floats) -> Floats:
        """Of systems that each serve one kWh a day, in the last year of their batteries."""
        size = np.zeros((len(pv_kw), len(KINDS)))
        size[:, PV] = pv_kw
        size[:, BATTERY] = battery_kwh * last_year_capacity_share(self.settings.standalone.life_years, self.settings)
        size[:, INVERTER] = 1e3
        untied = self.settings.model_copy(update={"grid": type(self.settings.grid)()})
        return Dispatcher(HourlySeries(shape, self.pv_kw_per_kw), untied).totals(Designs(size)).unserved_kwh / 365

    def _cheapest_per_kwh(self, shape: Floats, most_share: float) -> tuple[float, float]:
        """For each array, bisection finds the least battery that keeps the limit on unserved energy."""
        if (known := self._by_shape.get((shape.tobytes(), most_share))) is not None:
            return known
        prices = self.settings.standalone
        limit = most_share + 1e-4 / 365
        pv_kw = PV_STEPS * 365 / max(self.pv_kw_per_kw.sum(), 1.0)
        low = np.zeros(len(pv_kw))
        high = np.full(len(pv_kw), MOST_DAYS)
        for _ in range(BISECTION_STEPS):
            middle = (low + high) / 2
            enough = self.unserved_share(shape, pv_kw, middle) <= limit
            low = np.where(enough, low, middle)
            high = np.where(enough, middle, high)
        price = pv_kw * prices.pv_price + high * prices.battery_price
        best = np.argmin(np.where(high < MOST_DAYS, price, np.inf)) if (high < MOST_DAYS).any() else -1
        return self._by_shape.setdefault((shape.tobytes(), most_share), (pv_kw[best], high[best]))


def home_system_prices(systems: pd.DataFrame, settings: PlanSettings) -> Floats:
    prices = settings.standalone
    each = [prices.pv_price, prices.battery_price, prices.inverter_price]
    return prices.kit_price + systems[SIZES].to_numpy(float) @ each


def home_system_annuals(systems: pd.DataFrame, settings: PlanSettings) -> Floats:
    own = settings.standalone
    annual_share = installed_factor(own.life_years, settings.economics, own.upkeep_share)
    return home_system_prices(systems, settings) * annual_share


def home_systems_item(systems: pd.DataFrame, settings: PlanSettings) -> CostItem:
    """One item with its own installation, contingency and taxes, so that none enters the grids' cost of energy."""
    price = float(home_system_prices(systems, settings).sum())
    loaded = 1 + overhead_share(settings.economics)
    own = settings.standalone
    return CostItem(
        "standalone",
        price * loaded,
        price * own.upkeep_share,
        own.life_years,
        taxed_factor(settings.economics) / loaded,
    )


def home_systems_bill(systems: pd.DataFrame, settings: PlanSettings) -> list[BillLine]:
    counted = systems.groupby(SIZES).size().reset_index(name="count")
    prices = home_system_prices(counted, settings) * (1 + overhead_share(settings.economics))
    return [
        BillLine("standalone", _described(*sizes), count, "each", price)
        for (*sizes, count), price in zip(counted.itertuples(index=False), prices.tolist())
    ]


def _described(pv_kw: float, battery_kwh: float, inverter_kw: float) -> str:
    return phrase(
        "Solar home system, installed: {pv_kw:g} kW, {battery_kwh:g} kWh, {inverter_kw:g} kW inverter",
        pv_kw=pv_kw,
        battery_kwh=battery_kwh,
        inverter_kw=inverter_kw,
    )


def _rounded_up(values: Floats, step: float) -> Floats:
    return (np.ceil(values / step - 1e-6) * step).round(4)
