"""In a funder's words: what each assumption would cost if it were wrong, and which figures are guesses."""

from collections.abc import Iterator, Sequence

import pandas as pd

from ruralgrid.evaluation.guesses import guesses, typical_prices
from ruralgrid.evaluation.risks import Risk
from ruralgrid.outputs.pages import page
from ruralgrid.outputs.pages.page import Block, Tagged
from ruralgrid.outputs.pages.text import shown, source_name
from ruralgrid.outputs.records import Record
from ruralgrid.outputs.report.headline import currency_of, money, rate
from ruralgrid.planner import PlannedSite
from ruralgrid.runtime.language import phrase, tr, translated

ON_THE_FIRST_PAGE = 3
_PRICED = {
    "pv": phrase("solar panels"),
    "wind": phrase("wind turbines"),
    "hydro": phrase("the hydro plant"),
    "genset": phrase("generators"),
    "battery": phrase("batteries"),
    "inverter": phrase("inverters"),
    "grid": phrase("the link to the national grid"),
    "network": phrase("poles and lines"),
    "connections": phrase("meters"),
    "compounds": phrase("fenced land"),
    "standalone": phrase("home systems"),
    "fuel": phrase("diesel"),
    "imports": phrase("energy from the national grid"),
    "staff": phrase("staff"),
}
_GUESSES = {
    "positions": phrase("The dwellings' places are estimated from a count of people, and so are the lines."),
    "pv": phrase("The sunshine comes from a model, not from a record of the weather."),
    "wind": phrase("The hours of wind come from a model, not from a mast."),
    "hydro": phrase("The stream's flow is estimated, with no gauge's record behind it."),
    "ground": phrase("The ground is taken to be level, for want of a map of its heights."),
    "discount_rate": phrase("The cost of money is a usual figure, not an investor's or a lender's offer."),
}


def greatest_risks(design: PlannedSite, summary: Record) -> Block:
    return _risk_table(design, summary, design.risks[:ON_THE_FIRST_PAGE])


def risk_blocks(design: PlannedSite, summary: Record) -> Iterator[Block]:
    if len(design.risks) > ON_THE_FIRST_PAGE:
        yield tr(
            "Each assumption goes wrong alone, on the same plant and lines and with the same grant. "
            "The uncertainty study varies them together, and sizes the plant anew."
        )
        yield _risk_table(design, summary, design.risks)


def _risk_table(design: PlannedSite, summary: Record, risks: Sequence[Risk]) -> Block:
    if not risks:
        return None
    guessed = guesses(design.site_model, design.result, design.diagnostics)
    sells = design.affordability is not None
    rows = []
    for risk in risks:
        planned, adverse = _in_words(risk, summary)
        assumed = Tagged(planned, tr("guess")) if risk.assumption in guessed else planned
        outcome = rate(risk.outcome) if sells else shown(risk.outcome, ",.0f")
        rows.append((assumed, adverse, outcome, risk.rise_share))
    currency = currency_of(summary)
    headings = {
        "planned": tr("The plan assumes that"),
        "adverse": tr("If instead"),
        "outcome": tr("Tariff to break even ({currency} a kWh)", currency=currency)
        if sells
        else tr("Annual cost ({currency})", currency=currency),
        "rise": tr("Change"),
    }
    return page.table(
        pd.DataFrame(rows, columns=list(headings)), {"rise": "+.0%"}, headings=headings, right=["outcome"]
    )


def _in_words(risk: Risk, summary: Record) -> tuple[str, str]:
    """What the plan assumes, and what may happen instead."""
    planned = risk.planned
    adverse = risk.adverse
    match risk.assumption:
        case "demand":
            return tr("Customers use {kwh} kWh a day in all", kwh=shown(planned)), tr("They use half as much")
        case "capital":
            assumed = tr("Equipment and works cost {amount}", amount=money(planned, summary))
            if summary["grids"] and summary["network"]["standalone"]:
                assumed = tr("Equipment and works cost {amount}, home systems aside", amount=money(planned, summary))
            return assumed, tr("They cost a quarter more")
        case "discount_rate":
            return (
                tr("Money costs {percent:g}% a year above inflation", percent=planned * 100),
                tr("It costs {percent:g}%", percent=adverse * 100),
            )
        case "battery_life":
            return tr("A battery lasts {years:.1f} years", years=planned), tr("It lasts half as long")
        case "standalone_life":
            return tr("A home system lasts {years:.1f} years", years=planned), tr("It lasts half as long")
        case "fuel":
            assumed = tr("Diesel costs {price} {currency} a litre", price=shown(planned), currency=currency_of(summary))
            return assumed, tr("It costs half as much again")
        case "imports":
            assumed = tr("Energy from the national grid costs {amount} a year", amount=money(planned, summary))
            return assumed, tr("It costs half as much again")
        case "staff":
            return tr("Staff cost {amount} a year", amount=money(planned, summary)), tr("They cost half as much again")
        case "collection":
            return (
                tr("Customers pay {percent:g}% of their bills", percent=planned * 100),
                tr("They pay {percent:g}%", percent=adverse * 100),
            )
        case "hydro":
            return tr("The stream flows as expected"), tr("It gives the turbine half the water")
        case "wind":
            return tr("The wind blows as expected"), tr("It is a fifth slower")
    return tr("The sun shines as expected"), tr("It gives a tenth less")


def guess_blocks(design: PlannedSite, summary: Record) -> Iterator[Block]:
    sentences = list(_guess_sentences(design, summary))
    yield page.bullets(sentences) or tr("The project gives its own demand, weather and main prices.")
    if count := len(summary["warnings"]):
        yield tr("Have an engineer read the {count:,} {count:warning|warnings} after this page.", count=count)


def _guess_sentences(design: PlannedSite, summary: Record) -> Iterator[str]:
    guessed = guesses(design.site_model, design.result, design.diagnostics)
    if "dollars" in guessed:
        yield page.strong(
            tr(
                "Some prices are still in US dollars, but were counted as {currency}. "
                "Do not rely on any cost here until they are converted.",
                currency=currency_of(summary),
            )
        )
    if "default_demand" in guessed:
        yield tr(
            "A household's use is a stock figure, {kwh:g} kWh a day. Mini-grids are reported to sell far less.",
            kwh=design.site_model.settings.demand.daily_kwh,
        )
    elif "demand" in guessed:
        yield tr("The demand is a forecast, not a record from meters.")
    if priced := list(typical_prices(design.site_model, design.result)):
        things = [_PRICED.get(name) or source_name(name) for name in priced]
        yield tr("Typical prices stand in for quotes for {things:and}.", things=things)
    yield from (translated(sentence) for name, sentence in _GUESSES.items() if name in guessed)
