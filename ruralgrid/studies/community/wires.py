"""What it costs to join a group's households with poles and wires of their own."""

from dataclasses import dataclass

import numpy as np

from ruralgrid.finance.costs import installed_factor
from ruralgrid.network.model import Layout
from ruralgrid.network.routing.layout import lay_out
from ruralgrid.network.routing.structures import structures
from ruralgrid.project.cables import usual_price_m
from ruralgrid.project.schema import PlanSettings
from ruralgrid.runtime.arrays import Ints
from ruralgrid.site.matrix import Site


@dataclass(frozen=True)
class Wires:
    layout: Layout
    capital: float
    annual: float


def wire(site: Site, rows: Ints, settings: PlanSettings) -> Wires | None:
    """None where no one tree reaches them all. Lines are at the usual price: there is no load flow."""
    rules = settings.network
    trees = lay_out(site, np.sort(rows), settings)
    if not trees or len(trees[0].members) < len(rows):
        return None
    layout = trees[0]
    poles = sum(line.total for line in structures(site, layout, np.empty(0, int), settings).bill)
    wires = layout.span_m.sum() * usual_price_m(rules) + layout.drop_m(site.xy).sum() * rules.drop_price_m
    capital = float(poles + wires * (1 + rules.wire_allowance_share))
    annual_share = float(installed_factor(rules.life_years, settings.economics, rules.upkeep_share))
    return Wires(layout, capital, capital * annual_share)
