"""A plan's features and bill as tables."""

from collections.abc import Iterable, Sequence
from typing import Any

import pandas as pd

from ruralgrid.model.geography import to_utm
from ruralgrid.model.result import Figures, Result
from ruralgrid.outputs.map.leaflet import Feature
from ruralgrid.runtime.language import Phrase, translated

_FIRST = ("id", "name", "from", "to", "grid")


def _for_a_frame(value: Any) -> Any:
    """A frame keeps no phrases, so one goes in as plain text in the current language."""
    return str(translated(value)) if isinstance(value, Phrase) else value


def kind_table(features: Iterable[Feature], kind: str) -> pd.DataFrame:
    """The properties of one kind of feature, with each point's position."""
    rows = []
    for one in features:
        if one["properties"]["kind"] == kind:
            own = {key: _for_a_frame(value) for key, value in one["properties"].items()}
            place = one["geometry"]["coordinates"] if one["geometry"]["type"] == "Point" else ()
            rows.append({**own, **dict(zip(("latitude", "longitude"), place[::-1]))})
    table = pd.DataFrame(rows).drop(columns="kind", errors="ignore")
    if "grid" in table:
        table["grid"] = table["grid"].astype("Int64")
    return table[[*(name for name in _FIRST if name in table), *(name for name in table if name not in _FIRST)]]


def pole_schedule(features: Sequence[Feature]) -> pd.DataFrame:
    poles, lines, drops = (kind_table(features, kind) for kind in ("pole", "line", "drop"))
    lines = pd.concat([kind_table(features, "mv_line"), lines])  # a shared pole is fed from its low-voltage line
    if len(poles) and len(lines):
        poles.insert(1, "fed_from", poles["id"].map(dict(zip(lines["to"], lines["from"]))))
    if len(poles) and len(drops):
        poles.insert(poles.shape[1] - 2, "drops", poles["id"].map(drops["from"].value_counts()).fillna(0).astype(int))
    if len(poles):
        zone, easting_m, northing_m = to_utm(poles["longitude"], poles["latitude"])
        poles = poles.assign(utm_zone=_for_a_frame(zone), easting_m=easting_m, northing_m=northing_m)
    return poles


def span_schedule(features: Sequence[Feature], kind: str = "line") -> pd.DataFrame:
    """Spans in the order of the poles that they reach. Links within a compound are left out."""
    lines = kind_table(features, kind)
    if lines.empty:
        return lines
    order = {one["properties"].get("id"): count for count, one in enumerate(features)}
    return lines[lines["length_m"] > 0].sort_values("to", key=lambda to: to.map(order), ignore_index=True)


def feeder_schedule(grids: Iterable[Figures]) -> pd.DataFrame:
    """`grids` are those of `plan.json`."""
    rows = [
        {"grid": grid["grid"], **feeder, "sources": ", ".join(feeder["sources"])}
        for grid in grids
        for feeder in grid["feeders"]
    ]
    return pd.DataFrame(rows).dropna(axis=1, how="all").drop(columns="kind", errors="ignore")


def customer_list(features: Sequence[Feature]) -> pd.DataFrame:
    dwellings = kind_table(features, "dwelling")
    drops = kind_table(features, "drop")
    if len(drops):
        drop_m = dwellings["id"].map(dict(zip(drops["to"], drops["length_m"])))
        dwellings.insert(dwellings.shape[1] - 2, "drop_m", drop_m)
    return dwellings


def bill_table(result: Result) -> pd.DataFrame:
    """Everything to buy, with installation and contingency as shares of it. It adds up to the capital.

    The descriptions are in the current language. `item` and `unit` stay keys.
    """
    rows = [
        (line.item, number, _for_a_frame(line.description), line.quantity, line.unit, line.unit_price, line.total)
        for number, line in result.bill
    ]
    table = pd.DataFrame(rows, columns=["item", "grid", "description", "quantity", "unit", "unit_price", "total"])
    return table.astype({"grid": "Int64", "quantity": float, "unit_price": float, "total": float})
