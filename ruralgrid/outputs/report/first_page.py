"""The page that a funder reads: what to build, its cost, what customers pay, and what could be wrong.

It names no setting. It fits one sheet of A4, with room for a language that is a fifth longer.
"""

from collections.abc import Iterator

from ruralgrid.evaluation.affordability import Affordability, home_system_monthly
from ruralgrid.outputs.pages import page
from ruralgrid.outputs.pages.page import Block, Figure
from ruralgrid.outputs.pages.text import shown
from ruralgrid.outputs.records import Record
from ruralgrid.outputs.report import headline
from ruralgrid.outputs.report.doubts import greatest_risks, guess_blocks
from ruralgrid.outputs.report.headline import currency_of, rate
from ruralgrid.outputs.report.money import OFTEN_LEFT_OUT, costs_left_out
from ruralgrid.outputs.report.purchases import what_to_build
from ruralgrid.planner import PlannedSite
from ruralgrid.runtime.language import tr


def first_page(design: PlannedSite, summary: Record) -> Iterator[Block]:
    yield page.side_by_side(
        page.panel(tr("What to build"), what_to_build(design, summary)),
        page.panel(tr("What it costs"), page.figure_row(_costs(summary)), _what_is_counted(summary))
        + page.panel(tr("What customers pay"), page.figure_row(_payments(design, summary)), _shortfall(summary)),
    )
    yield page.panel(tr("The assumptions that matter most"), greatest_risks(design, summary))
    yield page.panel(tr("Which figures are guesses"), *guess_blocks(design, summary))


def _costs(summary: Record) -> Iterator[Figure]:
    yield from headline.figures(summary)
    if grant := summary["finance"]["grant"]:
        yield Figure(tr("Grant"), shown(grant, ",.0f"), tr("{currency} of capital", currency=currency_of(summary)))


def _what_is_counted(summary: Record) -> str:
    if left_out := costs_left_out(summary):
        return tr("These costs leave out {costs:and}.", costs=[OFTEN_LEFT_OUT[key] for key in left_out])
    if summary["grids"]:
        return tr("These costs include studies and permits, import duty and VAT.")
    return tr("These costs include import duty and VAT.")


def _payments(design: PlannedSite, summary: Record) -> Iterator[Figure]:
    currency = currency_of(summary)
    if found := design.affordability:
        yield _tariff(found, summary)
        if found.monthly_bill is not None:
            use = tr("{currency} a month, for {kwh} kWh", currency=currency, kwh=shown(found.monthly_kwh))
            yield Figure(tr("A household's bill"), _monthly(found.monthly_bill), use)
        instead = tr(
            "{currency} a kWh to break even, not {tariff}",
            currency=currency,
            tariff=rate(summary["finance"]["tariff_after_grant"]),
        )
        yield Figure(tr("If people use half"), rate(found.half_demand_tariff), instead)
    if (monthly := home_system_monthly(design.result)) is not None:
        yield Figure(
            tr("A home system"), _monthly(monthly), tr("{currency} a month, to cover its cost", currency=currency)
        )


def _tariff(found: Affordability, summary: Record) -> Figure:
    finance = summary["finance"]
    values = {"currency": currency_of(summary), "tariff": rate(finance["tariff_after_grant"])}
    if finance["tariff"] is not None and finance["grant"]:
        note = tr("{currency} a kWh; {tariff} breaks even after the grant", **values)
    elif finance["tariff"] is not None:
        note = tr("{currency} a kWh; {tariff} breaks even", **values)
    elif finance["grant"]:
        note = tr("{currency} a kWh, to break even after the grant", **values)
    else:
        note = tr("{currency} a kWh, to break even", **values)
    return Figure(tr("Tariff"), rate(found.tariff), note)


def _shortfall(summary: Record) -> Block:
    if (summary["finance"]["npv"] or 0) > -0.5:
        return None
    return tr("At this tariff, the costs are not covered.")


def _monthly(amount: float) -> str:
    return shown(amount, ",.2f" if amount < 100 else "")
