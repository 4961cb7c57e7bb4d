"""The report's account of the low-voltage network."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from ruralgrid.outputs.map.leaflet import Feature
from ruralgrid.outputs.map.symbols import PHASES
from ruralgrid.outputs.pages import charts, page
from ruralgrid.outputs.pages.page import Block, Figure
from ruralgrid.outputs.pages.text import shown
from ruralgrid.outputs.records import Record
from ruralgrid.outputs.report.headline import length
from ruralgrid.runtime.language import term, tr

_TRANSFORMER_FORMATS = {"kva": "g", "peak_kva": ".1f", "tap": ".3f", "customers": ",.0f", "no_load_w": ",.0f"}


def network_blocks(summary: Record, features: Sequence[Feature]) -> Iterator[Block]:
    if not summary["network"]["connected"]:
        return
    by_kind: dict[str, list[Record]] = {"line": [], "mv_line": [], "pole": [], "transformer": []}
    for feature in features:
        by_kind.get(feature["properties"]["kind"], []).append(feature["properties"])
    voltage_kv = summary["project"]["medium_voltage"]["voltage_kv"]
    yield page.figure_row(_figures(summary))
    yield _voltages(features, summary["project"]["network"])
    yield page.side_by_side(_lines(by_kind["line"], tr("Lines"), tr("Phases")), _poles(by_kind["pole"]))
    yield _transformers(by_kind["transformer"], voltage_kv)
    yield _lines(by_kind["mv_line"], tr("Lines, {kv:g} kV", kv=voltage_kv), tr("Wires"))
    if len(summary["grids"]) > 1:
        headings = {
            "grid": tr("Grid"),
            "connected": tr("Connected"),
            "phases": tr("Phases"),
            "peak_kw": tr("Peak (kW)"),
        }
        yield page.table(pd.DataFrame(summary["grids"], columns=list(headings)), headings=headings, title=tr("Grids"))


def _figures(summary: Record) -> Iterator[Figure]:
    network = summary["network"]
    rules = summary["project"]["network"]
    poles_each = tr("{poles:.2f} a connection", poles=network["poles"] / network["connected"])
    line_each = tr("{metres:,.0f} m a connection", metres=network["line_m"] / network["connected"])
    yield Figure(tr("Poles"), shown(network["poles"]), poles_each)
    yield Figure(tr("Line"), length(network["line_m"]), line_each)
    for label, key in (
        (tr("Worst voltage drop at a customer"), "voltage_drop"),
        (tr("Worst voltage rise at a customer"), "voltage_rise"),
    ):
        yield Figure(label, shown(network[f"worst_{key}"], ".1%"), tr("limit {share:.1%}", share=rules[f"max_{key}"]))


def _voltages(features: Sequence[Feature], rules: Record) -> Block:
    """Each span as a stroke from its near end to its far end, and each customer as a dot."""
    edges = [one["properties"] for one in features if one["properties"]["kind"] in ("line", "drop")]
    points = {own["id"]: own for one in features if "distance_m" in (own := one["properties"]) and "id" in own}
    ends = {
        name: (own["distance_m"], rules["voltage_v"] * (1 - (own.get("voltage_drop") or 0)))
        for name, own in points.items()
    }
    homes: dict[str, list[tuple[float, float]]] = {}
    strokes = []
    for edge in edges:
        if edge["to"] not in ends:
            continue
        if edge["kind"] == "drop":
            homes.setdefault(points[edge["to"]]["phase"], []).append(ends[edge["to"]])
        elif edge["length_m"]:
            strokes.append((ends[edge["from"]], ends[edge["to"]]))
    floor = rules["voltage_v"] * (1 - rules["max_voltage_drop"])
    names = {phase: tr("Phase {phase}", phase=phase) for phase in (*PHASES, *homes)}
    return charts.scatter(
        {names[phase]: tuple(np.transpose(homes[phase])) for phase in sorted(homes)},
        strokes=strokes,
        title=tr("Voltage against distance"),
        x_label=tr("Distance from the main plant along the line (m)"),
        y_label=tr("V, phase to neutral"),
        y_marks={tr("Limit, {volts:.0f} V", volts=floor): floor},
        colours={names[phase]: colour for phase, colour in PHASES.items()},
        note=tr(
            "Dots are customers; lines are spans, on their lowest phase. Each is at the peak that it is sized for."
        ),
        height=230,
    )


def _lines(spans: list[Record], title: str, phases_heading: str) -> Block:
    """A row for each conductor, the thinnest first. A busbar within a compound is no span."""
    lengths_m: dict[tuple[str, int], list[float]] = {}
    for span in sorted((one for one in spans if one["length_m"]), key=lambda one: (one["ampacity_a"], one["phases"])):
        lengths_m.setdefault((span["conductor"], span["phases"]), []).append(span["length_m"])
    if not lengths_m:
        return None
    headings = {"conductor": tr("Conductor"), "phases": phases_heading, "spans": tr("Spans"), "m": tr("Length (m)")}
    rows = [(*alike, len(own), sum(own)) for alike, own in lengths_m.items()]
    return page.table(pd.DataFrame(rows, columns=list(headings)), {"m": ",.0f"}, headings=headings, title=title)


def _poles(poles: list[Record]) -> Block:
    stays: dict[str, list[int]] = {}
    for pole in poles:
        stays.setdefault(pole["class"], []).append(pole["stays"])
    if not stays:
        return None
    headings = {"class": tr("Class"), "poles": tr("Poles"), "stays": tr("Stays")}
    rows = [(term("class", name).capitalize(), len(own), sum(own)) for name, own in sorted(stays.items())]
    return page.table(pd.DataFrame(rows, columns=list(headings)), headings=headings, title=tr("Poles"))


def _transformers(transformers: list[Record], voltage_kv: float) -> Block:
    if not transformers:
        return None
    headings = {
        "id": tr("Transformer"),
        "on": tr("Stands on"),
        "steps": tr("Steps"),
        "phase": tr("Phase"),
        "kva": tr("Rating (kVA)"),
        "peak_kva": tr("Peak (kVA)"),
        "tap": tr("Tap"),
        "customers": tr("Customers"),
        "no_load_w": tr("No-load loss (W)"),
    }
    table = pd.DataFrame(transformers, columns=list(headings))
    table["steps"] = [term("steps", way) for way in table["steps"]]
    return page.table(
        table,
        _TRANSFORMER_FORMATS,
        headings=headings,
        title=tr("Transformers, {kv:g} kV", kv=voltage_kv),
        note=tr("A tap is the no-load ratio, going away from the main plant. No-load loss runs in every hour."),
    )
