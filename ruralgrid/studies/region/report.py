"""A district's report."""

from typing import Any

import numpy as np
import pandas as pd

from ruralgrid.outputs import records
from ruralgrid.outputs.pages import charts, page
from ruralgrid.outputs.pages.text import counted
from ruralgrid.outputs.report.plan import stand_ins
from ruralgrid.project.load import Project
from ruralgrid.project.schema import PlanSettings
from ruralgrid.studies.region.overview import HEADINGS, SUPPLY_COLOURS, headline_figures
from ruralgrid.studies.region.ranking import Ranking
from ruralgrid.studies.region.settings import SettingsWithRegion

SECTIONS = (*PlanSettings.model_fields, "region")
MEASURES = {"capital": "capital for each building", "lcoe": "cost of a kWh", "subsidy": "subsidy for each connection"}
MOST_POINTS = 600  # of a curve
MOST_ROWS = 30  # of a table that the workbook has whole
MOST_YEARS = 40  # of a chart
FORMATS = {
    **dict.fromkeys(("capital", "annual", "supply_annual", "line_share_annual", "cumulative_capital"), ",.0f"),
    **dict.fromkeys(("capital_per_building", "subsidy_per_connection", "length_m"), ",.0f"),
    **dict.fromkeys(("lcoe", "turning_import_price"), ".3f"),
    "voltage_drop": ".1%",
}


def district_report(
    project: Project[SettingsWithRegion], ranking: Ranking, record: records.Record, overview: str
) -> str:
    settings = project.settings
    sections: dict[str, list[Any]] = {"The district": [page.embedded_map(overview)]}
    if ranking.shared.is_national:
        sections["Extension or mini-grid"] = _extension(settings, ranking, record)
    elif len(ranking.grids) > 1:
        sections["Sharing a plant"] = _sharing(settings, ranking)
    sections["Settlements, ranked"] = [_ranked(settings, ranking)]
    sections["Roll-out"] = _rollout(settings, ranking.works)
    estimated = stand_ins(settings, synthetic_weather=settings.weather.file is None)
    return page.report_html(
        record["name"],
        kind="District plan",
        lead=_lead(ranking, record),
        figures=headline_figures(record),
        answer=[_curve(settings, ranking.works)],
        warnings=record["warnings"],
        sections=sections,
        folded={"Assumptions": [page.assumptions(project, SECTIONS, estimated)]},
    )


def _lead(ranking: Ranking, record: records.Record) -> str:
    figures = ranking.shared.figures
    if not figures["grids"]:
        return "No extension of the national grid pays." if ranking.shared.is_national else ""
    supply = "the national grid" if ranking.shared.is_national else "a neighbour's plant"
    saving = record["annual"] - record["least_cost_annual"]
    return (
        f"Supply {figures['grids']:,} of the {counted(len(ranking.grids), 'grid')} from {supply}, by "
        f"{figures['line_km']:,.1f} km of line. That saves {saving:,.0f} {record['project']['economics']['currency']} "
        f"a year, or {saving / record['annual']:.0%}, against a plant for each."
    )


def _table(frame: pd.DataFrame, columns: list[str], **options: Any) -> Any:
    """Those of `columns` that hold something."""
    frame = frame[[name for name in columns if name in frame and frame[name].notna().any()]]
    return page.table(frame, FORMATS, headings=HEADINGS | {"id": "Grid"}, **options) if frame.size else None


def _curve(settings: SettingsWithRegion, works: pd.DataFrame) -> Any:
    is_wired = works["work"] != "home systems"
    served = {
        "Buildings served": works["cumulative_connections"],
        "Of them, by wire": (works["connections"] * is_wired).cumsum(),
    }
    shown = np.unique(np.linspace(0, len(works), MOST_POINTS).astype(int))
    return charts.lines(
        np.append(0, works["cumulative_capital"])[shown],
        {name: np.append(0, counts)[shown] for name, counts in served.items()},
        title="Connections against budget",
        note=f"Works are built in the order of their {MEASURES[settings.region.rank_by]}, each after its line.",
        x_label=f"Capital ({settings.economics.currency})",
        y_label="Buildings",
    )


def _extension(settings: SettingsWithRegion, ranking: Ranking, record: records.Record) -> list[Any]:
    figures = record["extension"]
    money = settings.economics.currency
    ways = {
        "This plan": record["least_cost_annual"],
        "A line of its own wherever that pays": figures["each_alone_annual"],
        "A mini-grid for each": record["annual"],
        "Extension to all": figures["to_all_annual"],
    }
    known = {name: annual for name, annual in ways.items() if annual is not None}
    comparison = charts.bars(
        known,
        {"Annual cost": list(known.values())},
        title=f"The whole district's annual cost ({money})",
        note="" if len(known) == len(ways) else "No network was found that reaches every grid within the limits.",
    )
    price = (
        "the hourly prices of grid.price_file"
        if settings.grid.price_file
        else f"{settings.grid.import_price:g} {money} a kWh"
    )
    basis = (
        f"An extended grid has its own transformers and low-voltage design. It pays for imports and losses at {price}, "
        "and has no plant, compound or staff of its own."
    )
    turning = (
        f"Money is in {money}. An extended grid is better off with its own plant above its turning price, and a "
        "mini-grid is worth connecting below it. A dash means that even free imports would not connect it."
    )
    columns = ["id", "connected", "supply", "annual", "supply_annual", "line_share_annual", "turning_import_price"]
    margin = (ranking.grids["turning_import_price"] - ranking.gathered.loads["import_price"]).abs()
    grids = ranking.grids.loc[margin.sort_values(kind="stable").index]
    return [
        comparison,
        page.bullets([basis, _outages(settings, ranking), *_limits(settings, ranking)]),
        _table(grids, columns, title="Each grid's supply, the closest choices first", note=turning, max_rows=MOST_ROWS),
        _lines(ranking),
    ]


def _outages(settings: SettingsWithRegion, ranking: Ranking) -> str:
    if not (share := ranking.shared.figures["outage_share"]):
        return "Outages are neither priced nor backed up, since grid.outages is 0: the national grid never fails."
    money = settings.economics.currency
    cost = f"That comes to {ranking.grids['outage_annual'].sum():,.0f} {money} a year, which is in the annual cost."
    if settings.region.outages == "priced":
        remedy = f"priced, at {settings.region.unserved_price:g} {money} for each kWh that goes unserved"
    else:
        remedy = "backed up, by a genset for the peak of each extended grid"
    return f"The national grid is out for {share:.1%} of the year. Its outages are {remedy}. {cost}"


def _limits(settings: SettingsWithRegion, ranking: Ranking) -> list[str]:
    figures = ranking.shared.figures
    if not figures["grids"]:
        return []
    draw = f"At their peak they draw {figures['peak_kw']:,.0f} kW"
    if ranking.shared.is_national:
        most_kw = settings.region.grid_capacity_kw
        draw += ", with no limit set" if most_kw is None else f", of the {most_kw:,.0f} kW that the grid can give"
    sentences = [
        f"The {settings.medium_voltage.voltage_kv:g} kV lines drop at most {figures['worst_voltage_drop']:.1%}, "
        f"against a limit of {settings.region.max_voltage_drop:.1%}. {draw}.",
        "The grids beyond a line share its cost in proportion to what each saves, so none pays more than on its own.",
    ]
    if not settings.site.elevation:
        sentences.append("With no site.elevation, the lines are routed with no knowledge of hills or of the sea.")
    return sentences


def _lines(ranking: Ranking) -> Any:
    columns = ["from", "to", "length_m", "conductor", "voltage_drop", "capital", "year"]
    return _table(ranking.shared.lines, columns, title="The new lines", max_rows=MOST_ROWS)


def _sharing(settings: SettingsWithRegion, ranking: Ranking) -> list[Any]:
    guests = ranking.grids[ranking.grids["supplied_by"].notna()]
    if guests.empty:
        return ["No grid is cheaper on a line from a neighbour's plant than with its own."]
    columns = ["id", "connected", "supplied_by", "annual", "supply_annual", "line_share_annual"]
    basis = (
        "These grids are cheaper on a line from a neighbour's plant, enlarged for them, than with their own. The "
        "enlargement is an estimate: plan each group as one site, with ruralgrid plan, before building it."
    )
    note = f"Money is in {settings.economics.currency}."
    table = _table(guests, columns, note=note)
    return [basis, table, page.bullets(_limits(settings, ranking)), _lines(ranking)]


def _ranked(settings: SettingsWithRegion, ranking: Ranking) -> Any:
    table = ranking.settlements.copy()
    table["settlement"] = [
        page.Link(name, f"{folder}/map.html") if isinstance(folder, str) else name
        for name, folder in zip(table["name"], table["folder"])
    ]
    note = (
        f"Ranked by {MEASURES[settings.region.rank_by]}. The three measures are those of each settlement's own plan, "
        f"and the last two those of its mini-grids. Money is in {settings.economics.currency}. "
        + ("The subsidy needs report.tariff. " if settings.report.tariff is None else "")
        + "region.xlsx has every row and column."
    )
    columns = ["rank", "settlement", "supply", "buildings", "capital_per_building", "lcoe", "subsidy_per_connection"]
    return _table(table, [*columns, "supply_annual", "year"], note=note)


def _rollout(settings: SettingsWithRegion, works: pd.DataFrame) -> list[Any]:
    columns = ["order", "year", "work", "name", "connections", "capital", "cumulative_capital"]
    order = _table(works, columns, title="The works, in order", max_rows=MOST_ROWS)
    if (budget := settings.region.yearly_budget) is None:
        return ["No line comes before the one that feeds it. Give region.yearly_budget to see the years.", order]
    last_year = int(works["year"].max())
    early = works[works["year"] <= MOST_YEARS]
    years = range(1, min(last_year, MOST_YEARS) + 1)
    served = {
        str(work).capitalize(): own.groupby("year")["connections"].sum().reindex(years, fill_value=0).cumsum()
        for work, own in early[early["work"] != "line"].groupby("work")
    }
    colours = {name: SUPPLY_COLOURS.get(name.lower(), SUPPLY_COLOURS["stand-alone"]) for name in served}
    title = "Buildings served by the end of each year"
    return [
        f"At {budget:,.0f} {settings.economics.currency} a year the district takes {counted(last_year, 'year')}. What "
        "is not spent in one year is carried to the next, and no line comes before the one that feeds it.",
        charts.columns(years, served, title=title, x_label="Year", y_label="Buildings", colours=colours)
        if served
        else None,
        order,
    ]
