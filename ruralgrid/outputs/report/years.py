"""The report's account of the years: what to add when, and demand and supply in each."""

from collections.abc import Iterator

import pandas as pd

from ruralgrid.outputs.pages import charts, page
from ruralgrid.outputs.pages.colours import BLUE, VERMILION
from ruralgrid.outputs.pages.page import Block
from ruralgrid.outputs.pages.text import shown
from ruralgrid.outputs.records import Record
from ruralgrid.outputs.report.alternatives import make_up
from ruralgrid.outputs.report.headline import currency_of, money
from ruralgrid.runtime.language import tr


def year_blocks(summary: Record, years: pd.DataFrame) -> Iterator[Block]:
    """Nothing, if every year is the same."""
    energy = [name for name in years.columns if name.endswith(("_kwh", "_l"))]
    total = years.groupby("year")[energy].sum()
    if len(total.round().drop_duplicates()) < 2 and not summary["stages"]:
        return
    yield " ".join(_what_changes(summary, total))
    if summary["stages"]:
        yield _stages(summary)
    if summary["staging"]:
        yield from _staging(summary)
    sources = {
        "renewable_kwh": (tr("Renewables"), "#e6b800"),
        "genset_kwh": (tr("Diesel"), "#6b7280"),
        "import_kwh": (tr("Imports"), BLUE),
        "unserved_kwh": (tr("Unserved"), VERMILION),
    }
    shed = total["unserved_kwh"] / total["demand_kwh"].clip(lower=1e-9)
    yield page.side_by_side(
        charts.columns(
            total.index,
            {name: total[column] / 1000 for column, (name, _) in sources.items() if total[column].max() > 0.5},
            over={tr("Demand"): total["demand_kwh"] / 1000},
            title=tr("Demand and supply"),
            y_label="MWh",
            x_label=tr("Year"),
            colours=dict(sources.values()),
            note=tr("Renewables are the rest of what is served. Diesel and imports include what is lost of them."),
        ),
        charts.columns(
            total.index,
            {tr("Unserved"): shed * 100},
            over={tr("Limit"): [summary["project"]["economics"]["max_unserved_share"] * 100] * len(shed)},
            title=tr("Unserved energy"),
            y_label=tr("% of the demand"),
            x_label=tr("Year"),
            colours={tr("Unserved"): VERMILION},
        ),
    )


def _what_changes(summary: Record, total: pd.DataFrame) -> Iterator[str]:
    project = summary["project"]
    kinds = {source["kind"] for source in summary["sources"]}
    first, last = total["demand_kwh"].to_numpy()[[0, -1]] / 365
    yield tr("Every year is simulated, hour by hour.")
    if abs(last - first) > 0.05:
        yield tr("Demand goes from {first} kWh a day to {last}.", first=shown(first), last=shown(last))
    if "pv" in kinds and project["pv"]["ageing_share"]:
        yield tr("PV loses {percent:g}% a year.", percent=project["pv"]["ageing_share"] * 100)
    if "battery" in kinds and (left := project["battery"]["end_of_life_share"]) < 1:
        yield tr("A battery fades to {share:.0%} of its capacity, and is then replaced.", share=left)
    yield tr("The rest of this report shows the energy of year {year}.", year=summary["energy"]["year"])


def _stages(summary: Record) -> Block:
    headings = {
        "grid": tr("Grid"),
        "year": tr("For year"),
        "added": tr("Add"),
        "at_daily_kwh": tr("When the meters show (kWh a day)"),
        "at_peak_kw": tr("Or a peak of (kW)"),
        "capital": tr("Capital ({currency})", currency=currency_of(summary)),
    }
    rows = [{**stage, "added": make_up(stage["added"], "g")} for stage in summary["stages"]]
    table = pd.DataFrame(rows, columns=list(headings))
    return page.table(
        table if len(summary["grids"]) > 1 else table.drop(columns="grid"),
        {"at_daily_kwh": ",.0f", "at_peak_kw": ",.1f", "capital": ",.0f"},
        headings=headings,
        title=tr("What to add later"),
        note=tr(
            "Go by the meters, not by the year: add each stage when the customers' use, averaged over twelve months, "
            "is about to reach its figure. The poles, the conductors and the array's ground are for the last stage."
        ),
    )


def _staging(summary: Record) -> Iterator[Block]:
    staging = summary["staging"]
    if staging["saving_npc"] <= 0:
        yield tr("Stages would save nothing here, so the whole plant is bought at once.")
        return
    yield page.subheading(
        tr(
            "Stages save {amount}, or {share:.1%} of the net present cost",
            amount=money(staging["saving_npc"], summary),
            share=staging["saving_share"],
        )
    )
    headings = {
        "built": tr("Built"),
        "capital": tr("Capital now"),
        "npc": tr("Net present cost"),
        "flat_npc": tr("If demand stays flat"),
        "flat_loss": tr("Of which wasted"),
    }
    rows = [{**staging["staged"], "built": tr("In stages")}, {**staging["built_once"], "built": tr("All at once")}]
    note = tr(
        "In {currency}. With no growth, later stages are bought only where they are needed or pay. "
        "The waste is the cost over that of a plant sized for no growth, on the same network.",
        currency=currency_of(summary),
    )
    table = pd.DataFrame(rows, columns=list(headings))
    yield page.table(table, dict.fromkeys(headings, ",.0f"), headings=headings, strong=[0], note=note)
