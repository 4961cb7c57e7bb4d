"""What a kWh costs at the plant, before any network is known: the price by which dwellings are given a wire."""

from dataclasses import replace

import numpy as np

from ruralgrid.finance.costs import installed_annual
from ruralgrid.model.kinds import KINDS
from ruralgrid.network.model import Layout
from ruralgrid.runtime import messages
from ruralgrid.search.explore import QUICK, explore
from ruralgrid.search.polish import SIZING
from ruralgrid.search.problem import Problem
from ruralgrid.search.space import Space
from ruralgrid.site_model import SiteModel

LOSS_SHARE = 0.02


def energy_price(site_model: SiteModel, sketch: Layout) -> float:
    """The yearly cost of the cheapest plant for a sketch's dwellings, without hydro, over their demand."""
    settings = site_model.settings
    terms = settings.economics
    # Who gets a wire should not turn on the search's seed or effort.
    changes = {"search": type(settings.search)(), "hydro": type(settings.hydro)(enabled=False), "sources": ()}
    changes |= {kind: settings.source(kind).model_copy(update={"size": None}) for kind in KINDS if kind != "hydro"}
    problem = replace(Problem.of(site_model, sketch).under(settings.model_copy(update=changes)), wired=False)
    if not (np.any(problem.allowed) and problem.demand_kwh):
        return terms.loss_price
    with messages.listening(None):
        choice = explore(Space(problem), QUICK, SIZING).best
    plant = [item.first() for item in problem.price(choice).items if item.item in (*KINDS, "emissions")]
    annual = installed_annual(plant, terms)
    return float(annual / problem.demand_kwh * (1 + LOSS_SHARE))
