"""The report's account of the loan, tax and the owners' return."""

from collections.abc import Iterator

import pandas as pd

from ruralgrid.outputs.pages import charts, page
from ruralgrid.outputs.pages.colours import BLUE, VERMILION
from ruralgrid.outputs.pages.page import Block, Figure
from ruralgrid.outputs.pages.text import shown
from ruralgrid.outputs.records import Record
from ruralgrid.outputs.report.headline import currency_of, money, rate
from ruralgrid.runtime.language import tr


def funding_blocks(summary: Record, accounts: pd.DataFrame) -> Iterator[Block]:
    """Only where the project gives a tariff or any of the terms."""
    finance = summary["finance"]
    terms = summary["project"]["finance"]
    currency = currency_of(summary)
    has_terms = any(terms[name] for name in ("debt_share", "tax_rate", "inflation", "target_return"))
    if accounts.empty or not (has_terms or finance["tariff"] is not None):
        return
    yield page.subheading(tr("For the owners and the lender"))
    yield f"{_loan(summary, accounts)} {_other_terms(terms)}"
    yield page.figure_row(_figures(finance, currency))
    if finance["tariff"] is None:
        return
    lent = accounts.dropna(subset="dscr")
    if short := lent.loc[lent["dscr"] < 1, "year"].tolist():
        yield tr(
            "The grids' cash does not cover the loan in {count} {count:year|years}, first in year {year}.",
            count=len(short),
            year=short[0],
        )
    owners = charts.columns(
        accounts["year"],
        {tr("Paid out"): accounts["equity"].clip(lower=0), tr("Put in"): accounts["equity"].clip(upper=0)},
        title=tr("The owners' cash, after tax and the loan"),
        y_label=tr("{currency}, nominal", currency=currency),
        x_label=tr("Year"),
        colours={tr("Paid out"): BLUE, tr("Put in"): VERMILION},
    )
    cover = None
    if len(lent):
        series = {tr("Cover"): lent["dscr"]}
        cover = charts.columns(lent["year"], series, title=tr("Debt cover"), y_label=tr("Times"), x_label=tr("Year"))
    yield page.side_by_side(owners, cover)
    if has_terms:
        yield _accounts(accounts, currency)


def _accounts(accounts: pd.DataFrame, currency: str) -> Block:
    headings = {
        "year": tr("Year"),
        "revenue": tr("Revenue"),
        "running": tr("Running"),
        "purchases": tr("Purchases"),
        "tax": tr("Tax"),
        "interest": tr("Interest"),
        "repayment": tr("Repayment"),
        "dscr": tr("Cover"),
        "equity": tr("Owners' cash"),
    }
    table = accounts[list(headings)].replace(0.0, float("nan")).assign(year=accounts["year"]).dropna(axis=1, how="all")
    note = tr(
        "In nominal {currency}. Cover is revenue less running cost and tax, over interest and repayment. "
        "The owners pay for replacements and later stages, and get the grant, the loan and the salvage.",
        currency=currency,
    )
    formats = {**dict.fromkeys(headings, ",.0f"), "dscr": ".2f"}
    return page.table(table, formats, headings=headings, title=tr("Accounts"), note=note)


def _loan(summary: Record, accounts: pd.DataFrame) -> str:
    terms = summary["project"]["finance"]
    if not summary["finance"]["loan"]:
        return tr("There is no loan.")
    values = {
        "amount": money(summary["finance"]["loan"], summary),
        "percent": terms["interest_rate"] * 100,
        "years": int(accounts.loc[accounts["repayment"] > 0, "year"].max()),
    }
    if terms["grace_years"]:
        return tr(
            "A loan of {amount} at {percent:g}% runs for {years} {years:year|years}, "
            "with interest only for {grace} {grace:year|years}.",
            grace=terms["grace_years"],
            **values,
        )
    return tr("A loan of {amount} at {percent:g}% runs for {years} {years:year|years}.", **values)


def _other_terms(terms: Record) -> str:
    return tr(
        "Tax is {tax:g}% and inflation {inflation:g}%, and {collected:g}% of what is billed is paid. "
        "Change any of these in finance.xlsx.",
        tax=terms["tax_rate"] * 100,
        inflation=terms["inflation"] * 100,
        collected=terms["collection_share"] * 100,
    )


def _figures(finance: Record, currency: str) -> Iterator[Figure]:
    if finance["tariff"] is not None:
        for title, name, note in (
            (tr("Owners' return"), "equity_irr", tr("nominal, after tax and the loan")),
            (tr("Project's return"), "project_irr", tr("nominal, before tax and the loan")),
        ):
            if finance[name] is None:
                yield Figure(title, tr("none"), tr("nothing is put in, or no rate repays it"))
            else:
                yield Figure(title, shown(finance[name], ".1%"), note)
    if finance["min_dscr"] is not None:
        yield Figure(tr("Least debt cover"), shown(finance["min_dscr"], ".2f"), tr("times the year's payment"))
    tariff = finance["tariff_for_return"]
    yield Figure(
        tr("Tariff for {wanted:.1%}", wanted=finance["target_return"]),
        tr("none") if tariff is None else rate(tariff),
        tr("{currency} a kWh, for all", currency=currency),
    )
    if finance["tariff"] is not None:
        title = tr("Grant for {wanted:.1%}", wanted=finance["target_return"])
        values = {"currency": currency, "tariff": rate(finance["mean_tariff"])}
        if (grant := finance["grant_for_tariff"]) is None:
            yield Figure(title, tr("none will do"), tr("not even the whole capital, at {tariff} a kWh", **values))
        else:
            yield Figure(title, shown(grant, ",.0f"), tr("{currency} in all, at {tariff} a kWh", **values))
