"""The report's account of the hourly year, for all grids together."""

from collections.abc import Iterable, Iterator

import numpy as np
import pandas as pd

from ruralgrid.model.kinds import RENEWABLES
from ruralgrid.outputs.pages import charts, page
from ruralgrid.outputs.pages.colours import SOURCES, VERMILION
from ruralgrid.outputs.pages.page import Block, Figure
from ruralgrid.outputs.pages.text import shown, source_name
from ruralgrid.outputs.records import Record
from ruralgrid.outputs.report.controller import controller_blocks
from ruralgrid.runtime.arrays import HOURS, YEAR, Floats
from ruralgrid.runtime.language import phrase, tr, translated

WEEK = 168
_TRACE_KW = 1e-4  # less is rounding
_OTHER_FLOWS = {
    "unserved": phrase("Unserved"),
    "spilled": phrase("Spilled"),
    "charging": phrase("Charging"),
    "exported": phrase("Exported"),
}
_COLOURS = {
    **SOURCES,
    "pv": "#f3c13a",  # lighter than on the map, to stand apart from what is unserved
    "unserved": VERMILION,
    "spilled": "#dcdfe3",
    "charging": "#8fd3bf",
    "exported": "#e6bcd3",
}


def energy_blocks(summary: Record, dispatch: pd.DataFrame) -> Iterator[Block]:
    if dispatch.empty:
        return
    hours = dispatch.drop(columns="grid").groupby("time").sum()
    flows = _flows(hours)
    typical, worst, why = weeks(hours)
    yield page.figure_row(_figures(summary["energy"], hours))
    if len(summary["grids"]) > 1:
        yield tr("The charts add the grids together. dispatch.csv has each one's hours.")
    surplus = tr("Supply above the line of demand charges the battery or is lost.")
    yield _week(hours, flows, typical, tr("A typical week"), surplus)
    yield _week(hours, flows, worst, tr("The worst week"), why)
    yield from _months(hours, flows)
    if capacity := sum(source["size"] for source in summary["sources"] if source["kind"] == "battery"):
        yield _battery(hours["stored_kwh"].to_numpy() / capacity, summary["project"]["battery"])
    yield from controller_blocks(summary)
    yield _emissions(summary)


def _figures(energy: Record, hours: pd.DataFrame) -> list[Figure]:
    made = sum(energy[f"{kind}_kwh"] for kind in RENEWABLES)
    peak = tr("kWh a year, peak {kw} kW", kw=shown(hours["demand_kw"].max()))
    short = tr("kWh, in {hours:,} {hours:hour|hours}", hours=int((hours["unserved_kw"] > _TRACE_KW).sum()))
    running = tr(
        "litres, {hours:,} {hours:hour|hours}, {starts:,} {starts:start|starts}",
        hours=energy["genset_hours"],
        starts=energy["genset_starts"],
    )
    return [
        Figure(tr("Demand"), shown(energy["demand_kwh"]), peak),
        Figure(tr("Unserved"), shown(energy["unserved_kwh"], ",.0f"), short),
        Figure(tr("Spilled"), shown(energy["spill_kwh"] / made if made else 0, ".0%"), tr("of renewable output")),
        Figure(tr("Diesel"), shown(energy["fuel_l"], ",.0f"), running),
    ]


def _emissions(summary: Record) -> Block:
    energy = summary["energy"]
    if not energy["co2_kg"]:
        return None
    causes = [tr("the diesel")] if energy["fuel_l"] else []
    if energy["import_kwh"]:
        causes.append(tr("imports at {kg:g} kg a kWh (grid.co2_kg_kwh)", kg=summary["project"]["grid"]["co2_kg_kwh"]))
    return tr(
        "It emits {tonnes} t of CO₂ a year, from {causes:and}.", tonnes=shown(energy["co2_kg"] / 1000), causes=causes
    )


def weeks(hours: pd.DataFrame) -> tuple[int, int, str]:
    """The first hours of the most typical and of the worst seven days, and why that is the worst."""
    daily = hours.to_numpy().reshape(-1, 24, hours.shape[1]).sum(axis=1)
    total = pd.DataFrame(daily, columns=hours.columns).rolling(7).sum().dropna().reset_index(drop=True).round(3)
    flows = total.filter(like="_kw").drop(columns="stored_kwh")
    typical = int((flows - flows.mean()).abs().sum(axis=1).to_numpy().argmin())
    bought = total["genset_kw"] + total["import_kw"]
    if total["unserved_kw"].max() > 0:
        strain = total["unserved_kw"]
        why = tr("The most unserved energy: {kwh} kWh.", kwh=shown(total["unserved_kw"].max()))
    elif bought.max() > 0:
        strain = bought
        why = tr("Nothing goes unserved. These days need the most diesel and imports.")
    elif total["stored_kwh"].max() > 0:
        strain = -total["stored_kwh"]
        why = tr("Nothing goes unserved. In these days the battery is lowest.")
    else:
        strain = -total["spill_kw"]
        why = tr("Nothing goes unserved. These days have the least to spare.")
    return 24 * typical, 24 * int(strain.to_numpy().argmax()), why


def _flows(hours: pd.DataFrame) -> dict[str, Floats]:
    """Spill is taken from each renewable in proportion. What is stored or exported is negative."""
    kw = {str(name).removesuffix("_kw"): column.to_numpy() for name, column in hours.items()}
    renewable = sum(kw[kind] for kind in RENEWABLES)
    used = (1 - kw["spill"] / np.maximum(renewable, 1e-9)).clip(0, 1)
    return {
        **{kind: kw[kind] * used for kind in reversed(RENEWABLES)},
        "grid": kw["import"],
        "genset": kw["genset"] - (kw["spill"] - renewable).clip(0),
        "battery": kw["discharge"],
        "unserved": kw["unserved"],
        "spilled": kw["spill"],
        "charging": -kw["charge"],
        "exported": -kw["export"],
    }


def _name(flow: str) -> str:
    return translated(_OTHER_FLOWS[flow]) if flow in _OTHER_FLOWS else source_name(flow)


def _colours(flows: Iterable[str]) -> dict[str, str]:
    return {_name(flow): _COLOURS[flow] for flow in flows}


def _week(hours: pd.DataFrame, flows: dict[str, Floats], start: int, title: str, note: str) -> Block:
    week = slice(start, start + WEEK)
    days = pd.Timestamp(YEAR, 1, 1) + pd.to_timedelta(np.arange(7) + start // 24, "D")
    dates = [tr("{day} {month}", day=day.day, month=charts.MONTHS[day.month - 1]) for day in days]
    edges = np.repeat(np.arange(WEEK + 1), 2)[1:-1]  # each hour is a step, so that areas are energies
    return charts.areas(
        edges,
        {_name(flow): np.repeat(kw[week], 2) for flow, kw in flows.items() if abs(kw[week]).max() > _TRACE_KW},
        over={tr("Demand"): np.repeat(hours["demand_kw"].to_numpy()[week], 2)},
        title=title,
        note=note,
        y_label="kW",
        x_ticks={24 * count + 12: date for count, date in enumerate(dates)},
        colours=_colours(flows),
        height=190,
    )


def _months(hours: pd.DataFrame, flows: dict[str, Floats]) -> Iterator[Block]:
    month = pd.DatetimeIndex(hours.index).month.to_numpy() - 1

    def small(column: str, title: str, unit: str, colour: str) -> Block:
        totals = np.bincount(month, hours[column])
        if totals.max() <= 0.01:
            return None
        return charts.columns(
            charts.MONTHS, {unit: totals}, title=title, y_label=unit, colours={unit: colour}, height=120
        )

    yield charts.columns(
        charts.MONTHS,
        {
            _name(flow): np.bincount(month, kw)
            for flow, kw in flows.items()
            if flow not in ("battery", "charging", "spilled") and abs(kw).max() > _TRACE_KW
        },
        over={tr("Demand"): np.bincount(month, hours["demand_kw"])},
        title=tr("Energy by month"),
        y_label="kWh",
        note=tr("What stands above demand is lost in the lines, the inverter and the battery, or exported."),
        colours=_colours(flows),
        height=170,
    )
    yield page.side_by_side(
        small("spill_kw", tr("Spill by month"), "kWh", "#aab2ba"),
        small("fuel_l", tr("Fuel by month"), tr("litres"), SOURCES["genset"]),
    )


def _battery(state: Floats, battery: Record) -> Block:
    days = state.reshape(HOURS // 24, 24)
    return page.side_by_side(
        charts.lines(
            np.arange(len(days)) + 0.5,
            {tr("Mean"): days.mean(axis=1)},
            bands={tr("Range"): (days.min(axis=1), days.max(axis=1))},
            title=tr("Battery, day by day"),
            y_label=tr("State of charge"),
            y_percent=True,
            x_ticks=charts.MONTH_DAYS,
            colours=dict.fromkeys((tr("Mean"), tr("Range")), SOURCES["battery"]),
            height=160,
        ),
        charts.carpet(
            state,
            battery["soc_min"],
            battery["soc_max"],
            scale=tr("{low:.0%} to {high:.0%} charged", low=battery["soc_min"], high=battery["soc_max"]),
            title=tr("Battery, hour by hour"),
            height=160,
        ),
    )
