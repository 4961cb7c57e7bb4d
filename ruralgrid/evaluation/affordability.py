"""What a household would pay, and what it would have to pay if people used less than was planned for."""

from dataclasses import dataclass, replace

import numpy as np

from ruralgrid.energy.years import growth_factor
from ruralgrid.evaluation import tariff_after_grant
from ruralgrid.evaluation.customers import with_customers
from ruralgrid.model.result import Result
from ruralgrid.readers.kind_words import HOUSEHOLD
from ruralgrid.runtime import messages
from ruralgrid.site_model import SiteModel

MONTH_DAYS = 365 / 12


@dataclass(frozen=True)
class Affordability:
    monthly_kwh: float | None  # of the median household on a grid, in year 1
    tariff: float  # the household's own, or else the general one, or else the one that breaks even after any grant
    half_demand_tariff: float  # which breaks even after any grant, on the same plant and lines

    @property
    def monthly_bill(self) -> float | None:
        return self.monthly_kwh and self.monthly_kwh * self.tariff


def affordability(site_model: SiteModel, result: Result) -> Affordability | None:
    """None where no grid sells anything."""
    finance = result.finance
    if finance.tariff_after_grant is None:
        return None
    with messages.collecting():
        model = with_customers(site_model, result.system)
        demand = model.demand
        halved = replace(demand, daily_kwh=demand.daily_kwh / 2, peak_kw=demand.peak_kw / 2)
        customers = tuple(replace(customer, daily_kwh=None) for customer in result.system.customers)
        at_half = tariff_after_grant(replace(model, demand=halved), replace(result.system, customers=customers)) or 0.0
    homes = [
        row
        for row, customer in enumerate(customers)
        if demand.kinds[row].startswith(HOUSEHOLD) and result.graph.nodes[customer.id]["grid"]
    ]
    general = finance.tariff_after_grant if finance.tariff is None else finance.tariff
    if not homes:
        return Affordability(None, general, at_half)
    median = homes[np.argsort(demand.daily_kwh[homes], kind="stable")[len(homes) // 2]]
    tariff = finance.tariffs.get(demand.kinds[median], general)
    monthly_kwh = float(demand.daily_kwh[median]) / growth_factor(site_model.settings) * MONTH_DAYS
    return Affordability(monthly_kwh, tariff, at_half)


def home_system_monthly(result: Result) -> float | None:
    """What the mean home system costs to own and keep, a month."""
    for item in result.cost["items"]:
        if item["item"] == "standalone":
            return float(item["annual_capital"] + item["annual_running"]) / result.network["standalone"] / 12
    return None
