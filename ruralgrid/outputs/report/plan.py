"""A plan's `report.html`: one page for whoever decides, then the warnings, the map and the folded evidence."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from ruralgrid.outputs.map.leaflet import Feature
from ruralgrid.outputs.pages import charts, page
from ruralgrid.outputs.pages.colours import INK
from ruralgrid.outputs.pages.page import Block, Link
from ruralgrid.outputs.records import Record
from ruralgrid.outputs.report import headline
from ruralgrid.outputs.report.alternatives import why_blocks
from ruralgrid.outputs.report.changes import change_blocks, violation_blocks
from ruralgrid.outputs.report.customers import customer_blocks
from ruralgrid.outputs.report.doubts import risk_blocks
from ruralgrid.outputs.report.energy import energy_blocks
from ruralgrid.outputs.report.first_page import first_page
from ruralgrid.outputs.report.funding import funding_blocks
from ruralgrid.outputs.report.headline import currency_of, money
from ruralgrid.outputs.report.money import cost_blocks, money_blocks
from ruralgrid.outputs.report.network import network_blocks
from ruralgrid.outputs.report.places import place_blocks
from ruralgrid.outputs.report.purchases import bill_of_materials
from ruralgrid.outputs.report.single_line import plant_blocks
from ruralgrid.outputs.report.years import year_blocks
from ruralgrid.outputs.wording import worded
from ruralgrid.planner import PlannedSite
from ruralgrid.project.schema import PlanSettings
from ruralgrid.runtime.language import phrase, tr, translated

SECTIONS = tuple(PlanSettings.model_fields)
_FILES = {
    "map.html": phrase("The map, for a phone or a printer. It needs no network."),
    "bill.xlsx": phrase("The bill of materials, the pole and span schedules, the customers and the cash flow."),
    "bill_unpriced.xlsx": phrase(
        "For bidders: the bill with its prices left blank and live totals, the poles and the spans."
    ),
    "finance.xlsx": phrase(
        "The loan, tax and returns, in live formulas: change the tariff or the rate, and see the cover."
    ),
    "plan.gpkg": phrase("Styled layers for QGIS. Edit them, and price the edits with `ruralgrid evaluate`."),
    "plan.kmz": phrase("For Google Earth."),
    "poles.gpx": phrase("Waypoints for staking."),
    "network.dss": phrase("The network at peak demand, for OpenDSS."),
    "position_matrix.tif": phrase("Every layer of the ground, in named bands."),
    "plan.json": phrase("These figures, for programs; with plan.geojson and dispatch.csv."),
}


def plan_report(
    design: PlannedSite,
    summary: Record,
    features: Sequence[Feature],
    dispatch: pd.DataFrame,
    assumed: pd.DataFrame,
    map_text: str,
) -> str:
    """`assumed` is the frame of `page.assumption_rows`."""
    finance = design.result.finance
    return page.report_html(
        summary["name"],
        kind=tr("Electrification plan"),
        lead=headline.lead(summary),
        answer=first_page(design, summary),
        warnings=summary["warnings"],
        sections={
            tr("Broken rules"): violation_blocks(summary),
            tr("What changed"): change_blocks(summary),
            tr("Map"): [page.embedded_map(map_text)],
        },
        folded={
            tr("Customers"): customer_blocks(summary),
            tr("Costs"): cost_blocks(summary),
            tr("Why this design"): why_blocks(summary),
            tr("Money"): [*money_blocks(summary, finance.years), *funding_blocks(summary, finance.accounts)],
            tr("If an assumption is wrong"): risk_blocks(design, summary),
            tr("The years"): year_blocks(summary, design.result.years),
            tr("Energy"): energy_blocks(summary, dispatch),
            tr("The plant"): plant_blocks(summary, [dict(one) for one in features]),
            tr("Network"): network_blocks(summary, features),
            tr("Places"): place_blocks(summary),
            tr("Bill of materials"): [bill_of_materials(design, summary)],
            tr("Search"): _search(design, summary),
            tr("Assumptions"): _assumptions(design, assumed),
            tr("Files"): [_files(has_accounts=len(finance.accounts) > 0)],
        },
    )


def _search(design: PlannedSite, summary: Record) -> Iterator[Block]:
    histories = [np.array(grid.history) for grid in design.grids if len(grid.history) > 1]
    if histories and np.isfinite(total := _summed(histories)).any():
        search = summary["project"]["search"]
        yield charts.steps(
            np.arange(1, len(total) + 1),
            {"best": total},
            title=tr("Convergence"),
            x_label=tr("Iteration"),
            y_label=tr("Estimated cost of the grids, {currency} a year", currency=currency_of(summary)),
            zero=False,
            height=150,
            colours={"best": INK},
            note=tr(
                "The best design so far ({method}, seed {seed}). The last step is the polish. "
                "The plan's own figures are from the exact design that followed.",
                method=tr("particle swarm") if search["method"] == "pso" else search["method"],
                seed=search["seed"],
            ),
        )
    if bound := summary["bound"]:
        yield tr(
            "In these places and on this network, no sizes and no way of running them can supply the demand for less "
            "than {bound} a year. The plan's sources cost {supply}, so at most {gap:.1%} of that could be saved. "
            "The bound buys fractions of a unit and knows the weather.",
            bound=money(bound["lower_bound"], summary),
            supply=money(bound["supply"], summary),
            gap=bound["gap"],
        )


def _summed(histories: Sequence[np.ndarray]) -> np.ndarray:
    longest = max(map(len, histories))
    return np.sum([np.pad(history, (0, longest - len(history)), "edge") for history in histories], axis=0)


def stand_ins(settings: PlanSettings, synthetic_weather: bool) -> dict[str, str]:
    """What stood in for missing data, by the key that would replace it."""
    found = {"weather.file": tr("a synthetic year")} if synthetic_weather else {}
    if settings.demand.file is None:
        found["demand.file"] = tr("a typical day for each kind of dwelling")
    if settings.site.elevation is None:
        found["site.elevation"] = tr("level ground")
    return found


def estimated(design: PlannedSite) -> dict[str, str]:
    settings = design.site_model.settings
    resources = design.site_model.resources
    found = stand_ins(settings, resources.weather.estimated)
    if settings.river.file is None and len(resources.hydro.cell):
        found["river.file"] = tr("from the runoff") if settings.river.runoff_l_s_km2 else tr("a steady flow")
    return found


def _assumptions(design: PlannedSite, assumed: pd.DataFrame) -> Iterator[Block]:
    if design.diagnostics.notes:
        yield page.subheading(tr("How the inputs were understood"))
        yield page.bullets(worded(design.diagnostics.notes))
        yield page.subheading(tr("Settings"))
    yield page.assumption_tables(design.project, assumed)


def _files(has_accounts: bool) -> Block:
    rows = [
        (Link(name, name), translated(holds))
        for name, holds in _FILES.items()
        if has_accounts or name != "finance.xlsx"
    ]
    return pd.DataFrame(rows, columns=[tr("File"), tr("Holds")])
