"""The report's two lists of what to buy: a short one for the first page, and the bill of materials."""

import re
from collections import defaultdict
from typing import Any

import numpy as np
import pandas as pd

from ruralgrid.model.kinds import KINDS, SOURCE_KINDS
from ruralgrid.model.system import Asset
from ruralgrid.outputs.pages import page
from ruralgrid.outputs.pages.page import Block
from ruralgrid.outputs.pages.text import shown
from ruralgrid.outputs.records import Record
from ruralgrid.outputs.report import headline
from ruralgrid.outputs.report.headline import currency_of, item_name, length
from ruralgrid.planner import PlannedSite
from ruralgrid.runtime.language import term, tr, translated


def what_to_build(design: PlannedSite, summary: Record) -> Block:
    network = summary["network"]
    capital = {item["item"]: item["capital"] for item in summary["cost"]["items"]}
    described = {kind: _sources(design, kind, size) for kind, size in headline.sizes(summary).items()}
    if network["connected"]:
        described["network"] = _wires(summary)
    if network["standalone"]:
        described["standalone"] = _home_systems(design)
    for item, amount in capital.items():
        if amount and item not in described:
            described[item] = _lines_of(design, item)
    rows = [(item_name(item), words, capital.get(item, 0)) for item, words in described.items()]
    rows.append((tr("Total"), "", summary["cost"]["capital"]))
    headings = {"item": "", "words": "", "capital": currency_of(summary)}
    return page.table(pd.DataFrame(rows, columns=list(headings)), {"capital": ",.0f"}, headings=headings, strong=[-1])


def _sources(design: PlannedSite, kind: str, size: str) -> str:
    """A kind's size, and the whole pieces that make it up."""
    own = [asset for asset in design.result.system.assets if asset.kind == kind]
    if any(asset.existing or asset.year > 1 for asset in own):
        return tr("{things:and}", things=[_size_and_year(asset) for asset in own])
    step = design.site_model.settings.source(kind).step
    counts = np.array([asset.size for asset in own]) / step
    if SOURCE_KINDS[kind].piece and np.allclose(counts, counts.round()):
        values = {"size": size, "count": round(counts.sum()), "step": step, "unit": own[0].unit}
        if kind == "pv":
            return tr("{size}: {count:,} {count:module|modules} of {step:g} {unit}", **values)
        if kind == "wind":
            return tr("{size}: {count:,} {count:turbine|turbines} of {step:g} {unit}", **values)
        return tr("{size}: {count:,} {count:unit|units} of {step:g} {unit}", **values)
    if len(own) > 1:
        return tr("{size} in all, as {count:,} sources", size=size, count=len(own))
    facts = next(source for source in design.result.sources if source["kind"] == kind)
    if "penstock_m" in facts:
        return tr(
            "{size}: {turbine:as turbine}, {head_m:.0f} m of head, {length} of penstock",
            size=size,
            turbine=facts["turbine"],
            head_m=facts["gross_head_m"],
            length=length(facts["penstock_m"]),
        )
    return size


def _size_and_year(asset: Asset) -> str:
    if asset.existing:
        return tr("{size:g} {unit} owned", size=asset.size, unit=asset.unit)
    if asset.year > 1:
        return tr("{size:g} {unit} in year {year}", size=asset.size, unit=asset.unit, year=asset.year)
    return tr("{size:g} {unit} new", size=asset.size, unit=asset.unit)


def _wires(summary: Record) -> str:
    network = summary["network"]
    low = tr(
        "{poles:,} {poles:pole|poles}, {line} of line, {drops} of drops",
        poles=network["poles"],
        line=length(network["line_m"]),
        drops=length(network["drop_m"]),
    )
    if not network["transformers"]:
        return low
    medium = tr(
        "{line} of {kv:g} kV line, {count:,} {count:transformer|transformers}",
        line=length(network["mv_line_m"]),
        kv=summary["project"]["medium_voltage"]["voltage_kv"],
        count=network["transformers"],
    )
    return f"{low}; {medium}"


def _home_systems(design: PlannedSite) -> str:
    systems = [one.home_system for one in design.result.system.customers if one.home_system]
    return tr(
        "{count:,}, on average {watts:,.0f} W and {kwh} kWh",
        count=len(systems),
        watts=1000 * np.mean([one.pv_kw for one in systems]),
        kwh=shown(np.mean([one.battery_kwh for one in systems])),
    )


def _lines_of(design: PlannedSite, item: str) -> str:
    """What the bill holds of a cost item, in a few words."""
    lines = [line for _, line in design.result.bill if line.item == item]
    count = sum(line.quantity for line in lines if line.unit == "each")
    if item == "connections":
        if three_phase := sum(line.quantity for line in lines if "three-phase" in line.description):
            return tr("{count:,.0f}, of which {some:,.0f} three-phase", count=count, some=three_phase)
        return shown(count, ",.0f")
    if item == "compounds":
        if any(line.unit == "lot" for line in lines):
            return tr("{count:,.0f}, with fence, shelter, land and access tracks", count=count)
        return tr("{count:,.0f}, with fence, shelter and land", count=count)
    if item == "development":
        return tr("Studies and permits")
    return ", ".join(
        tr("{percent:.3g}% of {amount:,.0f}", percent=line.quantity * 100, amount=line.unit_price)
        for line in lines
        if line.unit == "of"
    )


def bill_of_materials(design: PlannedSite, summary: Record) -> Block:
    quantities = defaultdict[tuple[str, str, str, float], float](float)
    for _, line in design.result.bill:
        quantities[line.item, line.description, line.unit, line.unit_price] += line.quantity
    # Each grid brings its own lines, so like things are gathered by their item and their first word.
    items = list(dict.fromkeys([*KINDS, *(item for item, *_ in quantities)]))
    first_word = {description: re.findall(r"[^\W\d]+|$", description)[0] for _, description, *_ in quantities}
    words = list(first_word.values())
    rows: list[tuple[Any, ...]] = []
    for key in sorted(quantities, key=lambda key: (items.index(key[0]), words.index(first_word[key[1]]), key[3])):
        _, description, unit, price = key
        quantity = quantities[key]
        amount = tr("{percent:.3g}%", percent=quantity * 100) if unit == "of" else shown(quantity)
        rows.append((translated(description), amount, term("unit", unit), price, quantity * price))
    rows.append((tr("Total"), "", "", "", sum(row[-1] for row in rows)))
    headings = {
        "item": tr("Item"),
        "quantity": tr("Quantity"),
        "unit": tr("Unit"),
        "price": tr("Price"),
        "total": tr("Total"),
    }
    return page.table(
        pd.DataFrame(rows, columns=list(headings)),
        {"price": ",.2f", "total": ",.0f"},
        headings=headings,
        note=tr("In {currency}. bill.xlsx has it grid by grid, with live formulas.", currency=currency_of(summary)),
        strong=[-1],
        right=["quantity", "price"],
        max_rows=len(rows),
    )
