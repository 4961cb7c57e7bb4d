"""What a system does and costs."""

from dataclasses import dataclass
from typing import Any

import networkx as nx
import pandas as pd

from ruralgrid.finance.cash_flow import Finance
from ruralgrid.finance.costs import BillLine, CostItem
from ruralgrid.model.system import System
from ruralgrid.runtime import messages
from ruralgrid.runtime.language import phrase

Figures = dict[str, Any]


def feature_name(ids: tuple[str, ...]) -> str:
    """Of a point by its id, or of a span by those of its ends."""
    return phrase("{start} to {end}", start=ids[0], end=ids[1]) if len(ids) == 2 else " to ".join(ids)


@dataclass(frozen=True)
class Violation:
    """A rule that a design breaks."""

    rule: str  # the setting's last name, or one such as `ampacity_a`
    features: tuple[str, ...]  # a point's id, or those of a span's two ends
    value: float | None = None
    limit: float | None = None
    restring_price: float | None = None  # of an overloaded span that stands

    @property
    def id(self) -> str:
        return feature_name(self.features)


@dataclass(frozen=True)
class Result:
    """The figures that `plan.json` holds are under their names there."""

    system: System
    graph: nx.DiGraph  # every point and branch, with its properties in `plan.geojson`; edges lead from the plant
    works: tuple[tuple[Any, Figures], ...]  # intakes and penstocks: the position or path, and the properties
    arrays: tuple[tuple[Any, Figures], ...]  # the ground that each takes, as a polygon in degrees
    hours: tuple[pd.DataFrame, ...]  # each grid's dispatch, in the year that `energy` shows
    years: pd.DataFrame  # a row for each grid and year of the project
    items: tuple[CostItem, ...]
    bill: tuple[tuple[int | None, BillLine], ...]  # with each line's grid; it adds up to the capital
    sources: list[Figures]
    grids: list[Figures]
    stages: list[Figures]  # what is added after the first year
    energy: Figures
    customer_kinds: list[Figures]
    priority: list[Figures]
    network: Figures
    cost: Figures
    finance: Finance
    violations: tuple[Violation, ...]
    diagnostics: messages.Diagnostics
