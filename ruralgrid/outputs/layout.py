"""A layout alone, as the content of `plan.json` and `plan.geojson`."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ruralgrid.model.system import Ids, position_of
from ruralgrid.network.feeder import Feeder
from ruralgrid.network.routing.survey import Survey
from ruralgrid.outputs.records import FORMAT, Record, feature, plain
from ruralgrid.outputs.wording import phrased
from ruralgrid.project.load import Project
from ruralgrid.runtime import messages
from ruralgrid.runtime.language import phrase


@dataclass(frozen=True)
class LayoutTables:
    """A row for each feature, with its properties in `plan.geojson`. Points have a longitude and latitude too."""

    dwellings: pd.DataFrame
    poles: pd.DataFrame
    lines: pd.DataFrame
    drops: pd.DataFrame


def tables(survey: Survey) -> LayoutTables:
    """Poles are numbered along the line from one of its ends, and spans point away from there."""
    site = survey.site
    tree = survey.layout
    homes = survey.site.dwellings
    start = int(np.argmin(np.bincount(tree.spans.ravel(), minlength=len(tree.poles))))
    feeder = Feeder.of(tree, np.array([start]))
    order = feeder.pole
    standing = {bus.position: bus.id for bus in site.standing.buses}
    ids = Ids([*homes["id"], *site.standing.bus])
    degrees = site.frame.to_degrees(tree.poles)
    names = np.empty(len(order), object)
    for pole in order:
        names[pole] = standing.get(position_of(degrees[pole])) or ids.numbered("G1-P")
    wired = np.isin(np.arange(len(homes)), tree.members)
    unwired = np.where(homes["supply"] == "existing", "existing", "standalone")
    dwellings = homes[["id", "name", "longitude", "latitude"]].assign(
        supply=np.where(wired, "grid", unwired), grid=np.where(wired, np.array(1, object), np.array(None))
    )
    poles = pd.DataFrame({"id": names, "longitude": degrees[:, 0], "latitude": degrees[:, 1], "grid": 1})
    spans = feeder.span[1:]
    ends = {"from": names[order[feeder.parent[1:]]], "to": names[order[1:]]}
    lines = pd.DataFrame({**ends, "grid": 1, "length_m": tree.span_m[spans]})
    served = homes["id"].to_numpy()[tree.members]
    return LayoutTables(
        dwellings,
        poles.join(survey.structures.poles).assign(**_statuses(tree.given.poles)).iloc[order].reset_index(drop=True),
        lines.join(survey.structures.spans.iloc[spans].reset_index(drop=True)).assign(**_statuses(feeder.spans[1:])),
        pd.DataFrame({"from": names[tree.pole_of], "to": served, "grid": 1, "length_m": tree.drop_m(site.xy)}),
    )


def _statuses(given: np.ndarray) -> dict[str, Any]:
    return {status: given["status"] == status for status in ("existing", "locked")}


def features(found: LayoutTables) -> list[Record]:
    place = {}
    records = []
    for kind, table in (("dwelling", found.dwellings), ("pole", found.poles)):
        for row in _rows(table):
            place[row["id"]] = row.pop("longitude"), row.pop("latitude")
            records.append(feature(place[row["id"]], {"kind": kind, **row}))
    for kind, table in (("line", found.lines), ("drop", found.drops)):
        records += [feature([place[row["from"]], place[row["to"]]], {"kind": kind, **row}) for row in _rows(table)]
    return records


def _rows(table: pd.DataFrame) -> list[dict[Any, Any]]:
    return list(table.to_dict("records"))


def summary(project: Project, survey: Survey, diagnostics: messages.Diagnostics) -> Record:
    bill = [
        {name: getattr(line, name) for name in ("description", "quantity", "unit", "unit_price", "total")}
        for line in survey.bill
    ]
    head = {
        "format": FORMAT,
        "name": project.settings.name,
        "warnings": phrased(diagnostics.warnings),
        "notes": phrased(diagnostics.notes),
    }
    return {**head, "network": plain(survey.figures), "bill": plain(bill, 2), "project": project.record()}


def facts(record: Record) -> list[tuple[str, str]]:
    network = record["network"]
    money = record["project"]["economics"]["currency"]
    allowance = record["project"]["network"]["wire_allowance_share"]
    return [
        (phrase("Dwellings"), phrase("{connected:,} connected, {standalone:,} stand-alone", **network)),
        (phrase("Poles"), phrase("{poles:,}", **network)),
        (phrase("Line"), phrase("{line_m:,.0f} m", **network)),
        (phrase("Drops"), phrase("{drop_m:,.0f} m", **network)),
        (phrase("Capital"), phrase("{capital:,.0f} {currency}", capital=network["capital"], currency=money)),
        (phrase("Sag and slack"), phrase("buy {percent:g}% more wire: not in the capital", percent=allowance * 100)),
    ]
