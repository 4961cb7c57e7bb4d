"""The report's answer to whether the hydro is worth a survey."""

from collections.abc import Iterator

import pandas as pd

from ruralgrid.outputs.pages import page
from ruralgrid.outputs.pages.page import Block
from ruralgrid.outputs.pages.text import shown
from ruralgrid.outputs.records import Record
from ruralgrid.outputs.report.headline import currency_of, money
from ruralgrid.runtime.arrays import YEAR
from ruralgrid.runtime.language import term, tr


def hydro_blocks(summary: Record) -> Iterator[Block]:
    if not (case := summary["hydro_case"]):
        return
    yield page.subheading(tr("Is the hydro worth a survey?"))
    amount = money(abs(case["saving_annual"]), summary)
    if case["saving_annual"] <= 0:
        yield tr(
            "No. The best plan without hydro costs {amount} a year less, even with the flow that is assumed.",
            amount=amount,
        )
        return
    saving = tr(
        "Hydro saves {amount} a year, which is {share:.0%} of the best plan without it.",
        amount=amount,
        share=case["saving_share"],
    )
    yield f"{saving} {_limit(case)}"
    for intake in case["intakes"] if case["breakeven_share"] is not None else ():
        task = _what_to_measure(intake, case)
        yield tr("Grid {grid}: {rule}", grid=intake["grid"], rule=task) if len(summary["grids"]) > 1 else task
    yield _seasons(case, summary)
    yield tr("The uncertainty study also varies the head and the cost of the works, and says how often hydro wins.")


def _seasons(case: Record, summary: Record) -> Block:
    seasons = pd.DataFrame(case["seasons"][::-1])
    columns = {tr("Dry season"): [tr("{share:.0%} of the assumed flow", share=one) for one in seasons["flow_share"]]}
    for intake in case["intakes"]:
        values = {"month": _month(case["driest_month"]), "grid": intake["grid"], "unit": intake["unit"]}
        if len(summary["grids"]) > 1:
            title = tr("In {month}, grid {grid} ({unit})", **values)
        else:
            title = tr("In {month} ({unit})", **values)
        columns[title] = list(seasons["flow_share"] * intake["assumed"])
    saved = tr("Hydro saves ({currency} a year)", currency=currency_of(summary))
    formats = {**dict.fromkeys(columns, ",.1f"), saved: ",.0f"}
    note = tr("Estimates, each with the plant designed anew by a short search.")
    return page.table(pd.DataFrame({**columns, saved: seasons["saving_annual"]}), formats, note=note)


def _limit(case: Record) -> str:
    season = _season(case["dry_months"])
    if case["breakeven_share"] is None:
        return tr(
            "With the plant resized to suit, it would save something even with no water at all {season}.", season=season
        )
    return tr(
        "It stops paying if the stream carries under {share:.0%} of its assumed flow {season}, "
        "even with the plant resized to suit.",
        share=case["breakeven_share"],
        season=season,
    )


def _what_to_measure(intake: Record, case: Record) -> str:
    values = {
        "month": _month(case["driest_month"]),
        "least": f"{shown(intake['breakeven'], ',.1f')} {intake['unit']}",
        "assumed": f"{shown(intake['assumed'], ',.1f')} {intake['unit']}",
    }
    if intake["unit"] == "kW":
        return tr("Survey the site in {month}. It must give over {least}, and the plan assumes {assumed}.", **values)
    return tr(
        "Gauge the whole stream at the intake in {month}. It must carry over {least}, and the plan assumes {assumed}.",
        **values,
    )


def _month(number: int) -> str:
    return term("month", pd.Timestamp(YEAR, number, 1).month_name())


def _season(months: list[int]) -> str:
    if len(months) == 12:
        return tr("all year")
    firsts = [month for month in months if (month - 2) % 12 + 1 not in months]
    runs = []
    for first in firsts:
        last = first
        while last % 12 + 1 in months:
            last = last % 12 + 1
        if first == last:
            runs.append(tr("in {month}", month=_month(first)))
        else:
            runs.append(tr("from {first} to {last}", first=_month(first), last=_month(last)))
    return tr("{things:and}", things=runs)
