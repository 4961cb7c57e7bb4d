"""Who is served: the customers by kind, and the supply and the switching of those with and without priority."""

from collections.abc import Iterator, Sequence

import networkx as nx
import pandas as pd

from ruralgrid.evaluation.operation import OperatedGrid
from ruralgrid.model.result import Figures, feature_name
from ruralgrid.project.sections.economics import EconomicsSettings

SHORT_KW = 1e-3
"""An hour with less than this unserved counts as fully served."""


def customer_kinds(graph: nx.DiGraph) -> list[Figures]:
    """A row for each kind, with those who have priority apart. The largest use comes first."""
    points = [point for point in graph.nodes.values() if point["kind"] == "dwelling" and point["supply"] != "existing"]
    groups: dict[tuple[str, bool], list[Figures]] = {}
    for point in points:
        groups.setdefault((point["customer_kind"], bool(point.get("priority"))), []).append(point)
    rows = [
        {
            "kind": kind,
            "priority": priority,
            "count": len(own),
            "connected": sum(point["grid"] is not None for point in own),
            "daily_kwh": sum(point["daily_kwh"] for point in own),
            "peak_kw": max(point["peak_kw"] for point in own),
            "motor_kw": max(point.get("motor_kw", 0.0) for point in own),
        }
        for (kind, priority), own in groups.items()
    ]
    return sorted(rows, key=lambda row: (-round(row["daily_kwh"], 6), row["kind"]))


def priority(operated: Sequence[OperatedGrid], graph: nx.DiGraph, terms: EconomicsSettings) -> list[Figures]:
    """For each grid on which anyone has priority, in the year that `energy` shows."""
    found = []
    for number, grid in enumerate(operated, 1):
        hours = grid.hours
        ids = [customer.id for customer in grid.parts.customers]
        if favoured := [name for name in ids if graph.nodes[name].get("priority")]:
            others_kw = hours["demand_kw"] - hours["priority_kw"]
            others_short_kw = hours["unserved_kw"] - hours["priority_unserved_kw"]
            first = _group(hours["priority_kw"], hours["priority_unserved_kw"], terms.max_priority_unserved_share)
            rest = _group(others_kw, others_short_kw, terms.max_unserved_share)
            cuts = list(_cuts(graph, favoured))
            found.append(
                {
                    "grid": number,
                    "priority": {"customers": len(favoured), **first},
                    "others": {"customers": len(ids) - len(favoured), **rest},
                    "switched_spans": [feature_name((start, end)) for start, end in cuts if end not in ids],
                    "switched_customers": [end for _, end in cuts if end in ids],
                }
            )
    return found


def _group(demand_kw: pd.Series, unserved_kw: pd.Series, most_share: float) -> Figures:
    short_hours = int((unserved_kw > SHORT_KW).sum())
    return {
        "demand_kwh": round(float(demand_kw.sum()), 3),
        "unserved_kwh": round(float(unserved_kw.sum()), 3),
        "unserved_share": float(unserved_kw.sum() / max(demand_kw.sum(), 1e-9)),
        "limit": most_share,
        "short_hours": short_hours,
        "availability": 1 - short_hours / len(demand_kw),
    }


def _cuts(graph: nx.DiGraph, favoured: list[str]) -> Iterator[tuple[str, str]]:
    """The fewest spans and drops whose opening sheds all the others, and leaves these customers with every source."""
    number = graph.nodes[favoured[0]]["grid"]
    sources = [name for name, point in graph.nodes.items() if point["kind"] == "source" and point["grid"] == number]
    live = {*favoured, *sources}
    live |= {name for end in live for name in nx.ancestors(graph, end)}
    for start, end in graph.edges:
        if start in live and end not in live:
            beyond = {end, *nx.descendants(graph, end)}
            if any(graph.nodes[name]["kind"] == "dwelling" for name in beyond):
                yield start, end
