"""The report's account of costs and cash."""

from collections.abc import Iterator

import pandas as pd

from ruralgrid.outputs.pages import charts, page
from ruralgrid.outputs.pages.colours import BLUE, GREEN, GREY, ORANGE, PINK, SKY, VERMILION
from ruralgrid.outputs.pages.page import Block, Figure
from ruralgrid.outputs.pages.text import shown
from ruralgrid.outputs.records import Record
from ruralgrid.outputs.report.headline import currency_of, item_name, rate
from ruralgrid.runtime.language import phrase, tr, translated

OFTEN_LEFT_OUT = {
    "development_price": phrase("studies and permits"),
    "duty_share": phrase("import duty"),
    "vat_share": phrase("VAT"),
}
_CASH_COLUMNS = {
    "year": phrase("Year"),
    "capital": phrase("Capital"),
    "replacements": phrase("Replacements"),
    "running": phrase("Running"),
    "salvage": phrase("Salvage"),
    "standalone": phrase("Stand-alone"),
    "emissions": phrase("Emissions"),
    "cost": phrase("Cost"),
    "present_cost": phrase("Present cost"),
    "grant": phrase("Grant"),
    "revenue": phrase("Revenue"),
    "net": phrase("Net"),
}
_CASH_COLOURS = {
    "capital": BLUE,
    "replacements": ORANGE,
    "running": SKY,
    "salvage": GREEN,
    "standalone": PINK,
    "emissions": GREY,
}


def costs_left_out(summary: Record) -> list[str]:
    """The keys of `OFTEN_LEFT_OUT` that are 0 and would apply."""
    terms = summary["project"]["economics"]
    return [key for key in OFTEN_LEFT_OUT if not terms[key] and (summary["grids"] or key != "development_price")]


def cost_blocks(summary: Record) -> Iterator[Block]:
    items = pd.DataFrame(summary["cost"]["items"])
    currency = currency_of(summary)
    items["annual"] = items["annual_capital"] + items["annual_running"]
    items = items.assign(item=items["item"].map(item_name)).sort_values("annual", ascending=False, kind="stable")
    bought = items[items["capital"] > 0].sort_values("capital", ascending=False, kind="stable")
    yearly = {tr("Capital"): items["annual_capital"], tr("Running"): items["annual_running"]}
    each_year = tr("{currency} a year", currency=currency)
    yield page.side_by_side(
        charts.bars(bought["item"], {tr("Capital"): bought["capital"]}, title=tr("To build"), y_label=currency),
        charts.bars(items["item"], yearly, title=tr("To own and run"), y_label=each_year),
    )
    table = pd.DataFrame([*items.to_dict("records"), {**items.sum(numeric_only=True), "item": tr("Total")}])
    table["share"] = table["annual"] / (summary["cost"]["annual"] or 1)
    headings = {
        "item": tr("Item"),
        "capital": tr("Capital"),
        "annual_capital": tr("Capital, a year"),
        "annual_running": tr("Running, a year"),
        "annual": tr("Total, a year"),
        "share": tr("Share"),
    }
    note = tr(
        "In {currency}. Capital a year spreads the purchase and its replacements, less salvage, over the project.",
        currency=currency,
    )
    yield page.table(
        table, {**dict.fromkeys(headings, ",.0f"), "share": ".0%"}, headings=headings, strong=[-1], note=note
    )
    if keys := costs_left_out(summary):
        yield tr(
            "To count {costs:and}, set {settings:and}.",
            costs=[OFTEN_LEFT_OUT[key] for key in keys],
            settings=[f"economics.{key}" for key in keys],
        )


def money_blocks(summary: Record, years: pd.DataFrame) -> Iterator[Block]:
    terms = summary["project"]["economics"]
    finance = summary["finance"]
    currency = currency_of(summary)
    yield tr(
        "Over {years} {years:year|years} at a real discount rate of {percent:g}%, "
        "in constant money, before tax and loans.",
        years=terms["project_years"],
        percent=terms["discount_rate"] * 100,
    )
    yield page.figure_row(_figures(summary))
    if finance["tariff"] is None and finance["break_even_tariff"] is not None:
        yield tr("Set report.tariff, and any report.grant_share, to see the return and the payback.")
    names = {
        key: translated(name) for key, name in _CASH_COLUMNS.items() if key in years and years[key].abs().max() > 0.5
    }
    yield charts.columns(
        years["year"],
        {names[key]: years[key] for key in _CASH_COLOURS if key in names},
        title=tr("Costs, year by year"),
        y_label=currency,
        x_label=tr("Year"),
        colours={names[key]: colour for key, colour in _CASH_COLOURS.items() if key in names},
    )
    if "net" in years:
        yield charts.columns(
            years["year"],
            {tr("Surplus"): years["net"].clip(lower=0), tr("Outlay"): years["net"].clip(upper=0)},
            over={tr("Running total"): years["cumulative"]},
            title=tr("The operator's cash"),
            y_label=currency,
            x_label=tr("Year"),
            colours={tr("Surplus"): BLUE, tr("Outlay"): VERMILION},
            note=tr("Grant and revenue collected, less the grids' costs. The last year has the salvage."),
        )
    amounts = {key: [amount or None for amount in (*years[key], years[key].sum())] for key in names}
    yield page.table(
        pd.DataFrame({**amounts, "year": [*years["year"], tr("Total")]}),
        dict.fromkeys(names, ",.0f"),
        headings=names,
        title=tr("Cash flow"),
        strong=[-1],
        note=tr("In {currency}. A replacement is discounted from the day that it falls due.", currency=currency),
    )


def _figures(summary: Record) -> Iterator[Figure]:
    finance = summary["finance"]
    currency = currency_of(summary)
    whole = tr("{currency}, the whole plan", currency=currency)
    yield Figure(tr("Net present cost"), shown(summary["cost"]["npc"], ",.0f"), whole)
    if finance["break_even_tariff"] is not None:
        note = tr("{currency} a kWh, with no grant", currency=currency)
        yield Figure(tr("Break-even tariff"), rate(finance["break_even_tariff"]), note)
    if finance["grant"]:
        note = tr("{currency} a kWh, with {grant:,.0f}", currency=currency, grant=finance["grant"])
        yield Figure(tr("After the grant"), rate(finance["tariff_after_grant"]), note)
    if finance["tariff"] is None:
        return
    values = {"currency": currency, "tariff": rate(finance["mean_tariff"])}
    irr = tr("none") if finance["irr"] is None else shown(finance["irr"], ".1%")
    years = finance["payback_years"]
    payback = tr("never") if years is None else tr("{years:.1f} years", years=years)
    yield Figure(tr("Net present value"), shown(finance["npv"], ",.0f"), tr("{currency}, at {tariff} a kWh", **values))
    yield Figure(tr("Internal rate of return"), irr, tr("real, at {tariff} a kWh", **values))
    yield Figure(tr("Payback"), payback, tr("undiscounted"))
