"""A plan's money, year by year: what it costs, what tariff covers that, and what an operator would earn.

These are the payments behind `costs.annual_factor`, so their present value is the net present cost.
"""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ruralgrid.finance.accounts import Accounts, Outlays, accounts, least_for_return, present_value
from ruralgrid.finance.costs import CostItem, replacements, salvage_price, salvage_share
from ruralgrid.project.sections.economics import EconomicsSettings
from ruralgrid.project.sections.finance import FinanceSettings
from ruralgrid.project.sections.report import ReportSettings
from ruralgrid.runtime.arrays import Floats

GRID_COSTS = ("capital", "replacements", "running", "salvage")
OTHER_COSTS = ("standalone", "emissions")
"""Costs of the plan that the grids' operator does not pay."""


GENERAL = ""
"""In place of a kind of customer: all who pay `report.tariff`."""

MAX_TARIFF_MULTIPLE = 1e6
"""A tariff is looked for up to this many times the costs of a kWh."""


@dataclass(frozen=True)
class Finance:
    """The figures are the grids' alone. `None` is a figure with no answer."""

    years: pd.DataFrame  # in constant money, from year 0; salvage is a negative cost
    payments: pd.DataFrame
    sold_kwh: pd.DataFrame  # from year 0, with a column for each of `tariffs`
    # Before tax and loans, in constant money:
    break_even_tariff: float | None = None
    grant: float = 0.0
    tariff_after_grant: float | None = None
    tariff: float | None = None
    mean_tariff: float | None = None
    npv: float | None = None
    irr: float | None = None
    payback_years: float | None = None
    # In nominal money:
    loan: float | None = None
    project_irr: float | None = None  # before tax and the loan
    equity_irr: float | None = None
    min_dscr: float | None = None
    target_return: float | None = None
    tariff_for_return: float | None = None
    grant_for_tariff: float | None = None
    # With no tariff given, these three are at `tariff_for_return`:
    tariffs: dict[str, float] = field(default_factory=dict)
    accounts: pd.DataFrame = field(default_factory=pd.DataFrame)
    shown: dict[str, float | None] = field(default_factory=dict)  # the workbook's results

    @property
    def figures(self) -> dict[str, float | None]:
        """As in `plan.json`."""
        return {name: value for name, value in vars(self).items() if not isinstance(value, pd.DataFrame | dict)}


def finance(
    items: Iterable[CostItem],
    served_kwh: ArrayLike,
    connections: int,
    terms: EconomicsSettings,
    offer: ReportSettings,
    funding: FinanceSettings | None = None,
    own_tariffs: Mapping[str, tuple[float, Floats]] | None = None,
) -> Finance:
    """`served_kwh` is that of every year, or has a value for each.

    `own_tariffs` holds, for each kind of customer that has one, its price and its part of `served_kwh`.
    """
    funding = funding or FinanceSettings()
    own_tariffs = own_tariffs or {}
    yearly_kwh = np.append(0.0, np.broadcast_to(np.asarray(served_kwh, float), terms.project_years))
    by_kind = {kind: np.append(0.0, kwh) for kind, (_, kwh) in own_tariffs.items()}
    sold_kwh = pd.DataFrame({GENERAL: np.maximum(yearly_kwh - sum(by_kind.values()), 0), **by_kind})
    rate = terms.discount_rate
    paid = payments(items, terms)
    years = yearly_costs(paid, terms)
    operators_payments = paid[paid["column"].isin(GRID_COSTS)]
    if not yearly_kwh.any():
        return Finance(years, operators_payments, sold_kwh)

    time = operators_payments["time"].to_numpy()
    amount = operators_payments["amount"].to_numpy()
    present_cost = float((amount * (1 + rate) ** -time).sum())
    capital, replaced, running, salvage = (years[name].to_numpy() for name in GRID_COSTS)
    outlays = Outlays(capital + replaced, running, -salvage)
    grant = float(offer.grant_share * capital[0] + offer.connection_grant * connections)
    paying_kwh = present_value(yearly_kwh, rate) * funding.collection_share
    target_return = (1 + rate) * (1 + funding.inflation) - 1 if funding.target_return is None else funding.target_return
    tariff_for_return = least_for_return(
        lambda tariff: accounts(outlays, tariff * yearly_kwh, grant, funding)["equity"],
        target_return,
        MAX_TARIFF_MULTIPLE * np.abs(amount).sum() / paying_kwh,
    )
    general = (tariff_for_return or 0.0) if offer.tariff is None else offer.tariff
    tariffs = {GENERAL: general, **{kind: price for kind, (price, _) in own_tariffs.items()}}
    billed = sold_kwh.to_numpy() @ list(tariffs.values())
    revenue = billed * funding.collection_share
    books = accounts(outlays, billed, grant, funding)
    shown = {
        **_nominal(books, target_return, funding),
        "npv": grant + present_value(revenue, rate) - present_cost,
        "break_even_tariff": present_cost / paying_kwh,
    }
    found = Finance(
        years,
        operators_payments,
        sold_kwh,
        break_even_tariff=present_cost / paying_kwh,
        grant=grant,
        tariff_after_grant=max(present_cost - grant, 0) / paying_kwh,
        loan=float(books["borrowed"][0]),
        target_return=target_return,
        tariff_for_return=tariff_for_return,
        tariffs=tariffs,
        accounts=pd.DataFrame({**books, "billed": billed}),
        shown=shown,
    )
    if offer.tariff is None:
        return found

    net = books["grant"] + revenue - capital - replaced - running - salvage
    return replace(
        found,
        years=years.assign(grant=books["grant"], revenue=revenue, net=net, cumulative=net.cumsum()),
        tariff=offer.tariff,
        mean_tariff=present_value(revenue, rate) / paying_kwh,
        npv=shown["npv"],
        irr=internal_rate(np.r_[time, books["year"]], np.r_[-amount, books["grant"] + revenue], rate),
        payback_years=payback_years(net + salvage),
        project_irr=shown["project_irr"],
        equity_irr=shown["equity_irr"],
        min_dscr=shown["min_dscr"],
        grant_for_tariff=least_for_return(
            lambda grant: accounts(outlays, billed, grant, funding)["equity"], target_return, float(capital[0])
        ),
    )


def _nominal(books: Accounts, target_return: float, funding: FinanceSettings) -> dict[str, float | None]:
    year = books["year"].astype(float)
    first_repaid = funding.grace_years + 1
    return {
        "project_irr": internal_rate(year, books["project"], target_return),
        "equity_irr": internal_rate(year, books["equity"], target_return),
        "equity_npv": present_value(books["equity"], target_return),
        "min_dscr": float(np.nanmin(books["dscr"])) if books["borrowed"][0] else None,
        "loan_payment": float(books["interest"][first_repaid] + books["repayment"][first_repaid]),
    }


def payments(items: Iterable[CostItem], terms: EconomicsSettings) -> pd.DataFrame:
    """Every payment: its item, its column of the cash flow, its time in years, its amount and the year it shows in."""
    rows = [
        (item.item, item.item if item.item in OTHER_COSTS else column, time, amount)
        for item in items
        for column, time, amount in _payments_of(item, terms)
    ]
    paid = pd.DataFrame(rows, columns=["item", "column", "time", "amount"]).astype({"time": float, "amount": float})
    paid["year"] = np.ceil(paid["time"].to_numpy() - 1e-9).astype(int)
    return paid


def _payments_of(item: CostItem, terms: EconomicsSettings) -> Iterator[tuple[str, float, float]]:
    in_service = item.in_service(terms)
    bought = item.year - 1
    life = item.life_years or in_service.project_years
    renewals = int(replacements(life, in_service))
    if not item.owned:
        yield "capital", bought, item.capital
    for count in range(1, renewals + 1):
        yield "replacements", bought + count * life, item.capital * item.replacement_share
    if item.annual_running:
        for year in range(item.year, (item.last_year or terms.project_years) + 1):
            yield "running", year, item.annual_running
    if renewals or not item.owned:
        price = item.capital * float(salvage_price(life, in_service, item.replacement_share))
        yield "salvage", terms.project_years, -price * float(salvage_share(life, in_service))


def yearly_costs(paid: pd.DataFrame, terms: EconomicsSettings) -> pd.DataFrame:
    """A replacement shows in the year when it falls due, and is discounted from its exact time."""
    year, time, amount, column = (paid[name].to_numpy() for name in ("year", "time", "amount", "column"))

    def by_year(amounts: Floats) -> Floats:
        return np.bincount(year, amounts, terms.project_years + 1).astype(float)

    columns = {name: by_year(amount * (column == name)) for name in GRID_COSTS + OTHER_COSTS}
    present_cost = by_year(amount * (1 + terms.discount_rate) ** -time)
    totals = {"cost": by_year(amount), "present_cost": present_cost}
    return pd.DataFrame({"year": range(terms.project_years + 1), **columns, **totals})


def internal_rate(time: Floats, net: Floats, near: float) -> float | None:
    """The rate at which `net` is worth nothing now. Replacements can give several: this is the one nearest `near`."""
    from scipy.optimize import brentq

    if net[time == 0].sum() > -0.005:
        return None  # nothing was put in

    def worth(rate: float) -> float:
        return float((net * (1 + rate) ** -time).sum())

    rates = np.geomspace(0.1, 101, 400) - 1
    gains = (net * (1 + rates[:, None]) ** -time).sum(axis=1) > 0
    roots = [brentq(worth, rates[n], rates[n + 1]) for n in np.flatnonzero(gains[:-1] & ~gains[1:])]
    return min(roots, key=lambda root: abs(root - near), default=None)


def payback_years(net: Floats) -> float | None:
    """When the running total of yearly flows last climbs out of debt, undiscounted."""
    total = np.cumsum(net)
    owing = np.flatnonzero(total < -0.005)
    if not len(owing):
        return 0.0
    last = int(owing[-1])
    return None if last == len(net) - 1 else last + float(-total[last] / net[last + 1])
