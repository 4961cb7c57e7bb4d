"""One priced tree through a site's dwellings, with no sources or conductors."""

from dataclasses import dataclass

import numpy as np

from ruralgrid.finance.costs import BillLine
from ruralgrid.model.result import Figures
from ruralgrid.network.model import Layout
from ruralgrid.network.routing.layout import lay_out
from ruralgrid.network.routing.structures import Structures, structures, warn_of_ground
from ruralgrid.project.cables import DROP_WIRE, usual_price_m
from ruralgrid.project.schema import PlanSettings
from ruralgrid.runtime import messages
from ruralgrid.runtime.errors import InfeasibleError, InputError
from ruralgrid.site.matrix import Site

EFFORT = 5.0
"""The layout is all of the answer here, and a tenth of it in a plan."""


@dataclass(frozen=True)
class Survey:
    site: Site
    layout: Layout
    structures: Structures
    bill: tuple[BillLine, ...]

    @property
    def figures(self) -> Figures:
        """The `network` of `plan.json`."""
        tree = self.layout
        unsupplied = int((self.site.dwellings["supply"] != "existing").sum())
        return {
            "poles": len(tree.poles),
            "line_m": round(tree.span_m.sum(), 2),
            "drop_m": round(tree.drop_m(self.site.xy).sum(), 2),
            "capital": round(sum(line.total for line in self.bill), 2),
            "worst_voltage_drop": None,
            "worst_voltage_rise": None,
            "connected": len(tree.members),
            "standalone": unsupplied - len(tree.members),
        }


def survey_route(site: Site, settings: PlanSettings) -> Survey:
    """The tree that joins the most dwellings. Those it cannot reach are named in a warning."""
    rules = settings.network
    wanted = np.flatnonzero(~site.dwellings["supply"].isin(("standalone", "existing")))
    if not len(wanted):
        raise InputError("Every dwelling's supply is 'standalone' or 'existing', so there is nothing to lay out.")
    trees = lay_out(site, wanted, settings, EFFORT)
    if not trees:
        raise InfeasibleError(
            f"No pole can stand within network.max_drop_m = {rules.max_drop_m:g} of any dwelling:"
            " all are in water or site.no_go."
        )
    tree = trees[0]
    if len(unreached := np.setdiff1d(wanted, tree.members)):
        messages.warn("dwellings_left_out_of_layout", site.dwellings["id"].iloc[unreached])
    built = structures(site, tree, np.empty(0, int), settings)
    warn_of_ground(site, tree, built, rules)
    strung_m = tree.span_m[tree.given.spans["status"] != "existing"]
    wire = (
        BillLine("network", "Line", float(strung_m.sum()), "m", usual_price_m(rules)),
        BillLine("network", DROP_WIRE, float(tree.drop_m(site.xy).sum()), "m", rules.drop_price_m),
    )
    return Survey(site, tree, built, (*built.bill, *wire))
