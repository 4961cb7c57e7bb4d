"""`bill.xlsx`: what to buy, where it goes, who is served, and what it costs year by year."""

from collections.abc import Sequence
from typing import Any

import pandas as pd

from ruralgrid.finance.cash_flow import GRID_COSTS, OTHER_COSTS
from ruralgrid.finance.costs import DUTY_FREE
from ruralgrid.outputs.map.leaflet import Feature
from ruralgrid.outputs.sheets import tables
from ruralgrid.outputs.sheets.workbook import (
    DEGREES,
    FIRST_ROW,
    MONEY,
    PERCENT,
    WHOLE,
    Formula,
    Sheet,
    first_notes,
    workbook_bytes,
)
from ruralgrid.runtime.language import phrase, term, tr

_FORMATS = {
    **dict.fromkeys(("latitude", "longitude"), DEGREES),
    **dict.fromkeys(("length_m", "drop_m", "distance_m", "own_cable_m"), "#,##0.0"),
    **dict.fromkeys(("easting_m", "northing_m"), "0.0"),
    **dict.fromkeys(("daily_kwh", "peak_kw", "design_kw"), "0.00"),
    "voltage_drop": PERCENT,
}
_HEADINGS = {
    "customer_kind": phrase("Kind"),
    "peak_kw": phrase("Its own peak (kW)"),
    "motor_kw": phrase("Largest motor (kW)"),
    "design_kw": phrase("Load in the grid's peak hour (kW)"),
}
_FOR_PROGRAMS = ["input_daily_kwh", "light_kw", "r_ohm_km", "neutral_r_ohm_km", "x_ohm_km"]


def bill_bytes(
    summary: dict[str, Any], bill: pd.DataFrame, years: pd.DataFrame, lists: dict[str, Sheet], assumed: pd.DataFrame
) -> bytes:
    """`lists` are the `schedules`."""
    terms = summary["project"]["economics"]
    notes = [
        *first_notes(summary["name"]),
        tr("Money is in {currency}.", currency=terms["currency"]),
        *summary["warnings"],
    ]
    return workbook_bytes(
        {
            tr("Bill"): _bill(bill, notes),
            **lists,
            tr("Cash flow"): _cash_flow(years, terms["discount_rate"]),
            tr("Assumptions"): assumed,
        }
    )


def unpriced_bill_bytes(summary: dict[str, Any], bill: pd.DataFrame, lists: dict[str, Sheet]) -> bytes:
    """For bidders. It holds none of the plan's prices, and no customer's name."""
    unpriced = bill[~bill["item"].isin(("contingency", "development", "duty", "vat"))].assign(
        unit_price=float("nan"), total=0.0
    )
    unpriced.loc[unpriced["item"] == "installation", ["quantity", "unit"]] = 1, "lot"
    notes = [
        *first_notes(summary["name"]),
        tr(
            "Fill in each Unit price, in {currency}. The totals follow.",
            currency=summary["project"]["economics"]["currency"],
        ),
    ]
    sheets = {name: sheet for name, sheet in lists.items() if name not in (tr("Customers"), tr("Feeders"))}
    return workbook_bytes({tr("Bill"): _bill(unpriced, notes), **sheets})


def schedules(features: Sequence[Feature], grids: Sequence[dict[str, Any]]) -> dict[str, Sheet]:
    frames = {
        tr("Poles"): tables.pole_schedule(features),
        tr("Spans"): tables.span_schedule(features),
        tr("MV spans"): tables.span_schedule(features, "mv_line"),
        tr("Transformers"): tables.kind_table(features, "transformer"),
        tr("Feeders"): tables.feeder_schedule(grids),
        tr("Customers"): tables.customer_list(features),
    }
    return {
        name: Sheet(frame.drop(columns=_FOR_PROGRAMS, errors="ignore"), _FORMATS, headings=_HEADINGS)
        for name, frame in frames.items()
        if len(frame)
    }


def _bill(bill: pd.DataFrame, notes: list[str]) -> Sheet:
    """Columns A to G are those of `tables.bill_table`. Change a quantity or a price, and the totals follow."""
    rows = bill.astype(object).to_dict("records")
    for number, row in enumerate(rows, FIRST_ROW):
        row["total"] = Formula(f"=D{number}*F{number}", row["total"])
        if row["item"] in ("installation", "vat") and row["unit"] == "of":
            row["unit_price"] = Formula(f"=SUM(G{FIRST_ROW}:G{number - 1})", row["unit_price"])
        elif row["item"] == "contingency":
            row["unit_price"] = Formula(f"=F{number - 1}+G{number - 1}", row["unit_price"])
        elif row["item"] == "duty":
            items, totals = (f"{letter}{FIRST_ROW}:{letter}{number - 1}" for letter in "AG")
            exempt = "".join(f'-SUMIF({items},"{term("item", item)}",{totals})' for item in DUTY_FREE)
            row["unit_price"] = Formula(f"=SUM({totals}){exempt}", row["unit_price"])
    total = Formula(f"=SUM(G{FIRST_ROW}:G{FIRST_ROW + len(rows) - 1})", bill["total"].sum())
    frame = pd.DataFrame([*rows, {"item": tr("Total"), "total": total}], dtype=object)
    return Sheet(frame, {"quantity": MONEY, "unit_price": MONEY, "total": MONEY}, [-1], notes)


def _cash_flow(years: pd.DataFrame, rate: float) -> Sheet:
    """Columns: A year, B to E the grids' costs, F and G the others, H cost, I timing, J present cost, then K to N."""
    timing = (years["present_cost"] * (1 + rate) ** years["year"] - years["cost"]).round(6)
    frame = years.copy()
    frame.insert(2 + len(GRID_COSTS + OTHER_COSTS), "timing", timing)
    formulas = {
        "cost": "=SUM(B{0}:G{0})",
        "present_cost": f"=(H{{0}}+I{{0}})/(1+{rate!r})^A{{0}}",
        "net": "=K{0}+L{0}-SUM(B{0}:E{0})",
        "cumulative": f"=SUM(M${FIRST_ROW}:M{{0}})",
    }
    rows: list[dict[Any, Any]] = frame.to_dict("records")
    for number, row in enumerate(rows, FIRST_ROW):
        row.update({name: Formula(text.format(number), row[name]) for name, text in formulas.items() if name in row})
    totals = {
        name: Formula(f"=SUM({letter}{FIRST_ROW}:{letter}{FIRST_ROW + len(rows) - 1})", frame[name].sum())
        for letter, name in zip("BCDEFGHIJKLM", frame.columns[1:])
    }
    notes = [
        tr("The total of Present cost is the net present cost. Money is constant, before tax and loans."),
        tr("Timing is the interest on replacements that fall due before their year's end."),
        tr(
            "Grant, Revenue, Net and Cumulative are the operator's, where a tariff is given: they leave out "
            "Stand-alone and Emissions."
        ),
        tr("These costs are the plan's. They do not follow changes to the Bill sheet."),
    ]
    table = pd.DataFrame([*rows, {"year": tr("Total"), **totals}], dtype=object)
    return Sheet(table, dict.fromkeys(frame.columns[1:], WHOLE), [-1], notes)
