"""The report's account of who is served, and of who is shed first."""

from collections.abc import Iterator

import pandas as pd

from ruralgrid.outputs.pages import page
from ruralgrid.outputs.pages.page import Block
from ruralgrid.outputs.pages.text import customer_kind_name
from ruralgrid.outputs.records import Record
from ruralgrid.runtime.language import tr


def customer_blocks(summary: Record) -> Iterator[Block]:
    if kinds := summary["customer_kinds"]:
        yield _kinds(kinds)
    for groups in summary["priority"]:
        several = len(summary["grids"]) > 1
        yield page.subheading(tr("Priority on grid {grid}", grid=groups["grid"]) if several else tr("Priority"))
        yield _availability(groups)
        if groups["others"]["customers"]:
            yield from _switching(groups, summary["grids"][groups["grid"] - 1])


def _kinds(kinds: list[Record]) -> Block:
    headings = {
        "kind": tr("Kind"),
        "count": tr("Customers"),
        "connected": tr("On a grid"),
        "daily_kwh": tr("kWh a day, in all"),
        "share": tr("Share"),
        "peak_kw": tr("Largest own peak (kW)"),
        "motor_kw": tr("Largest motor (kW)"),
    }
    all_kwh = sum(one["daily_kwh"] for one in kinds) or 1
    rows = [
        {
            **one,
            "kind": _kind_name(one),
            "share": one["daily_kwh"] / all_kwh,
            "motor_kw": one["motor_kw"] or None,
        }
        for one in kinds
    ]
    table = pd.DataFrame(rows, columns=list(headings)).dropna(axis=1, how="all")
    formats = {"daily_kwh": ",.1f", "share": ".0%", "peak_kw": ",.1f", "motor_kw": ",.1f"}
    return page.table(table, formats, headings=headings)


def _kind_name(kind: Record) -> str:
    name = customer_kind_name(kind["kind"])
    return tr("{kind}, with priority", kind=name) if kind["priority"] else name


def _availability(groups: Record) -> Block:
    headings = {
        "group": tr("Group"),
        "customers": tr("Customers"),
        "demand_kwh": tr("kWh a year"),
        "unserved_share": tr("Unserved"),
        "limit": tr("Its limit"),
        "short_hours": tr("Hours short"),
        "availability": tr("Availability"),
    }
    names = {"priority": tr("With priority"), "others": tr("The others")}
    rows = [{**groups[key], "group": name} for key, name in names.items() if groups[key]["customers"]]
    formats = {"demand_kwh": ",.0f", "unserved_share": ".2%", "limit": ".2%", "availability": ".2%"}
    note = tr("Availability is the share of hours in which the whole group is fully served, faults and repairs aside.")
    return page.table(pd.DataFrame(rows, columns=list(headings)), formats, headings=headings, note=note)


def _switching(groups: Record, grid: Record) -> Iterator[Block]:
    if soc := grid.get("shed_soc"):
        need = tr(
            "The controller must be able to switch the others off when the plant cannot carry the load, "
            "and to keep the battery at {soc:.0%} or more.",
            soc=soc,
        )
    else:
        need = tr("The controller must be able to switch the others off when the plant cannot carry the load.")
    why = tr(
        "Without that, every customer shares every shortfall. The switchgear is not in the bill. "
        "Either of these will do:"
    )
    yield f"{need} {why}"
    switches = []
    if spans := groups["switched_spans"]:
        switches.append(
            tr("a contactor on {count:,} {count:span|spans} ({spans:list6})", count=len(spans), spans=spans)
        )
    if drops := groups["switched_customers"]:
        switches.append(
            tr("a relay at {count:,} {count:customer|customers} on the lines that stay live", count=len(drops))
        )
    others = groups["others"]["customers"]
    yield page.bullets(
        [
            tr("Meters that the controller can disconnect, for all {count:,} of the others.", count=others),
            tr("In the network, {switches:and}. plan.json lists them under priority.", switches=switches),
        ]
    )
