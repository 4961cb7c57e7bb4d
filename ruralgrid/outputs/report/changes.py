"""The report's account of an edited design: the rules that it breaks, and what changed."""

from collections import Counter
from collections.abc import Iterator

import pandas as pd

from ruralgrid.outputs.pages import page
from ruralgrid.outputs.pages.page import Block
from ruralgrid.outputs.pages.text import shown
from ruralgrid.outputs.records import Record
from ruralgrid.outputs.report.headline import currency_of
from ruralgrid.runtime.language import phrase, tr, translated

_FIGURES = {
    "cost.capital": (phrase("Capital"), ",.0f"),
    "cost.annual": (phrase("Annual cost"), ",.0f"),
    "cost.lcoe": (phrase("Cost of a kWh"), ",.3f"),
    "energy.demand_kwh": (phrase("Demand (kWh a year)"), ",.0f"),
    "energy.unserved_kwh": (phrase("Unserved (kWh a year)"), ",.0f"),
    "energy.fuel_l": (phrase("Diesel (litres a year)"), ",.0f"),
    "network.connected": (phrase("Connected"), ",.0f"),
    "network.standalone": (phrase("Stand-alone"), ",.0f"),
    "network.poles": (phrase("Poles"), ",.0f"),
    "network.line_m": (phrase("Line (m)"), ",.0f"),
    "network.drop_m": (phrase("Drops (m)"), ",.0f"),
    "network.worst_voltage_drop": (phrase("Worst voltage drop"), ".2%"),
}
_PARTS = {
    "pole": phrase("Pole"),
    "source": phrase("Source"),
    "dwelling": phrase("Customer"),
    "line": phrase("Span"),
    "mv_line": phrase("Medium-voltage span"),
    "drop": phrase("Drop"),
    "transformer": phrase("Transformer"),
    "intake": phrase("Intake"),
}


def violation_blocks(summary: Record) -> Iterator[Block]:
    if violations := summary["violations"]:
        headings = {"id": tr("Where"), "text": tr("What"), "rule": tr("Rule")}
        note = tr("Each is ringed on the map, and all are in plan.json.")
        rows = [[translated(one[key]) for key in headings] for one in violations]
        yield page.table(pd.DataFrame(rows, columns=list(headings)), headings=headings, note=note)


def lead(changes: Record) -> str:
    edits = {(one["id"], one["kind"], one["change"] if "before" not in one else "changed") for one in changes["parts"]}
    counts = Counter((kind, how) for _, kind, how in sorted(edits))
    if changes["settings"]:
        counts["setting", "changed"] = len(changes["settings"])
    if not counts:
        return tr("Against the stored plan: the same design and settings.")
    listed = [_edited(_counted(kind, count), how) for (kind, how), count in counts.items()]
    return tr("Against the stored plan: {edits:and}.", edits=listed)


def _counted(kind: str, count: int) -> str:
    return {
        "pole": tr("{count:,} {count:pole|poles}", count=count),
        "source": tr("{count:,} {count:source|sources}", count=count),
        "dwelling": tr("{count:,} {count:customer|customers}", count=count),
        "line": tr("{count:,} {count:span|spans}", count=count),
        "mv_line": tr("{count:,} medium-voltage {count:span|spans}", count=count),
        "drop": tr("{count:,} {count:drop|drops}", count=count),
        "transformer": tr("{count:,} {count:transformer|transformers}", count=count),
        "intake": tr("{count:,} {count:intake|intakes}", count=count),
        "setting": tr("{count:,} {count:setting|settings}", count=count),
    }[kind]


def _edited(things: str, how: str) -> str:
    """A language whose participles agree with their nouns can write "addition of {things}"."""
    return {
        "added": tr("{things} added", things=things),
        "removed": tr("{things} removed", things=things),
        "moved": tr("{things} moved", things=things),
        "changed": tr("{things} changed", things=things),
    }[how]


def figure_rows(changes: Record) -> list[tuple[str, str, str, str]]:
    """Those that differ as they are shown."""
    rows = []
    for one in changes["figures"]:
        label, spec = _FIGURES[one["figure"]]
        before = shown(one["before"], spec)
        after = shown(one["after"], spec)
        if before != after:
            rows.append((translated(label), before, after, shown(one["change"], f"+{spec}")))
    return rows


def change_blocks(summary: Record) -> Iterator[Block]:
    if not (changes := summary.get("changes")):
        return
    yield lead(changes)
    if rows := figure_rows(changes):
        headings = {"figure": tr("Figure"), "before": tr("Stored"), "after": tr("Now"), "change": tr("Change")}
        yield page.table(
            pd.DataFrame(rows, columns=list(headings)),
            headings=headings,
            right=["before", "after", "change"],
            note=tr("Money is in {currency}.", currency=currency_of(summary)),
        )
    edits = [(f"{translated(_PARTS[one['kind']])} {translated(one['id'])}", _how(one)) for one in changes["parts"]]
    edits += [(one["setting"], _from_to(one)) for one in changes["settings"]]
    if edits:
        yield pd.DataFrame(edits, columns=[tr("Edited"), tr("How")])


def _how(part: Record) -> str:
    if "before" in part:
        return f"{part['change']} {_from_to(part)}"
    if "distance_m" in part:
        return tr("moved by {metres:g} m", metres=part["distance_m"])
    return tr("added") if part["change"] == "added" else tr("removed")


def _from_to(change: Record) -> str:
    values = {
        key: shown(change[key], "g") if type(change[key]) is float else change[key] for key in ("before", "after")
    }
    if change["after"] is None:
        return tr("cleared, from {before}", **values)
    return tr("set to {after}", **values) if change["before"] is None else tr("from {before} to {after}", **values)
