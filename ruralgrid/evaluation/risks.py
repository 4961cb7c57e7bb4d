"""Which assumptions matter most: each goes wrong in turn, on the same plant and lines and with the same grant.

The measure is the tariff that breaks even after any grant. Where no grid sells energy, it is the annual cost.
The steps below are planning assumptions: each is about as large a miss as a funder should be ready for.
`outputs/report/doubts.py` has them in words.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from ruralgrid.evaluation import tariff_after_grant
from ruralgrid.evaluation.affordability import Affordability
from ruralgrid.finance.cash_flow import OTHER_COSTS
from ruralgrid.finance.costs import CostItem, annual_cost, levelised, recovery_factor, taxed_factor
from ruralgrid.model.result import Result
from ruralgrid.project.schema import PlanSettings
from ruralgrid.site_model import SiteModel

CAPITAL_RISE_SHARE = 0.25
RUNNING_RISE_SHARE = 0.5  # of diesel, of imports and of staff
DISCOUNT_RISE = 0.03
UNPAID_SHARE = 0.1  # of what is now collected
LIFE_LEFT_SHARE = 0.5
RESOURCE_LEFT_SHARE = {"hydro": 0.5, "wind": 0.8, "pv": 0.9}
"""Of the stream's flow, the wind's speed and the sun."""

NEGLIGIBLE_SHARE = 0.001


@dataclass(frozen=True)
class Risk:
    assumption: str
    planned: float  # the assumption's value in the plan, and if it goes wrong
    adverse: float
    outcome: float  # the measure, if it goes wrong
    rise_share: float | None  # of the plan's own measure; None if a grant leaves nothing to pay


@dataclass(frozen=True)
class _Case:
    """All that the measure depends on."""

    settings: PlanSettings
    items: Sequence[CostItem]
    grant: float = 0.0
    paid_kwh: Sequence[float] | None = None  # in each year

    def measure(self, more_annual: float = 0.0) -> float:
        terms = self.settings.economics
        annual = float(annual_cost(self.items, terms)) + more_annual
        if self.paid_kwh is None:
            return annual
        granted = self.grant * float(recovery_factor(terms.discount_rate, terms.project_years))
        return max(annual - granted, 0.0) / levelised(self.paid_kwh, terms)


_Trial = tuple[str, float, float, float]
"""A risk's first four fields."""


def risks(site_model: SiteModel, result: Result, affordability: Affordability | None) -> list[Risk]:
    """The worst first. One that would cost next to nothing is left out."""
    settings = site_model.settings
    if affordability is None:
        case = _Case(settings, result.items)
        trials = list(_of_purchases(case, "standalone"))
    else:
        own_items = [item for item in result.items if item.item not in OTHER_COSTS]
        paid_kwh = result.finance.sold_kwh.sum(axis=1).to_numpy()[1:] * settings.finance.collection_share
        case = _Case(settings, own_items, result.finance.grant, paid_kwh.tolist())
        daily_kwh = result.energy["demand_kwh"] / 365
        trials = [
            ("demand", daily_kwh, daily_kwh / 2, affordability.half_demand_tariff),
            *_of_purchases(case, "battery"),
            *_of_running(case, result),
            *_of_weather(site_model, result),
        ]
    planned = case.measure()
    found = [Risk(*trial, trial[-1] / planned - 1 if planned else None) for trial in trials]
    return sorted(
        (risk for risk in found if risk.outcome > planned * (1 + NEGLIGIBLE_SHARE)), key=lambda risk: -risk.outcome
    )


def _of_purchases(case: _Case, wearing: str) -> Iterator[_Trial]:
    """Their price, the cost of the money for them, and the life of the item `wearing`."""
    terms = case.settings.economics
    capital = sum(item.first_outlay for item in case.items)
    dearer = [replace(item, capital=item.capital * (1 + CAPITAL_RISE_SHARE)) for item in case.items]
    yield "capital", capital, capital * (1 + CAPITAL_RISE_SHARE), replace(case, items=dearer).measure()

    rate = terms.discount_rate + DISCOUNT_RISE
    at_rate = case.settings.model_copy(update={"economics": terms.model_copy(update={"discount_rate": rate})})
    yield "discount_rate", terms.discount_rate, rate, replace(case, settings=at_rate).measure()

    if worn := [item for item in case.items if item.item == wearing]:
        sooner = [replace(item, life_years=item.life_years * LIFE_LEFT_SHARE) for item in worn]
        more_annual = float(annual_cost(sooner, terms) - annual_cost(worn, terms))
        if wearing != "standalone":  # whose item holds its own duty and VAT
            more_annual *= taxed_factor(terms)
        yield f"{wearing}_life", worn[0].life_years, sooner[0].life_years, case.measure(more_annual)


def _of_running(case: _Case, result: Result) -> Iterator[_Trial]:
    terms = case.settings.economics
    fuel_l = result.years.groupby("year")["fuel_l"].sum().reindex(range(1, terms.project_years + 1), fill_value=0)
    traded = float(annual_cost((item for item in case.items if item.item == "grid" and not item.asset), terms))
    staff = float(annual_cost((item for item in case.items if item.item == "staff"), terms))
    for name, planned, annual in (
        ("fuel", terms.fuel_price, terms.fuel_price * levelised(fuel_l, terms)),
        ("imports", traded, traded),
        ("staff", staff, staff),
    ):
        yield name, planned, planned * (1 + RUNNING_RISE_SHARE), case.measure(annual * RUNNING_RISE_SHARE)
    collected = case.settings.finance.collection_share
    yield "collection", collected, collected * (1 - UNPAID_SHARE), case.measure() / (1 - UNPAID_SHARE)


def _of_weather(site_model: SiteModel, result: Result) -> Iterator[_Trial]:
    """Every year is dispatched again, so only the source that stands to lose the most energy is tried."""
    lost_kwh = {
        kind: result.energy[f"{kind}_kwh"] * (1 - left ** (3 if kind == "wind" else 1))
        for kind, left in RESOURCE_LEFT_SHARE.items()
    }
    kind = max(lost_kwh, key=lost_kwh.__getitem__)
    if not lost_kwh[kind]:
        return
    left = RESOURCE_LEFT_SHARE[kind]
    resources = site_model.resources
    if kind == "hydro":
        poorer = replace(resources, hydro=replace(resources.hydro, flow=resources.hydro.flow * left))
    elif kind == "wind":
        poorer = replace(resources, wind_m_s=resources.wind_m_s * left)
    else:
        poorer = replace(resources, pv_kw_per_kw=resources.pv_kw_per_kw * left)
    if tariff := tariff_after_grant(replace(site_model, resources=poorer), result.system):
        yield kind, 1.0, left, tariff
