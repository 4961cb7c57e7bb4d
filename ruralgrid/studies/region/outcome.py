"""What is kept of a settlement's plan, with what its grids would cost on a neighbour's or the national supply.

Nothing here depends on the national grid's lines or prices, so those may change without any settlement being planned
again.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from ruralgrid.energy.years import demand_shares
from ruralgrid.finance.costs import annual_cost, installed_annual, levelised, overhead_share
from ruralgrid.model.kinds import HYDRO, KINDS, size_key
from ruralgrid.network.medium.estimator import TwoLevelEstimator
from ruralgrid.network.medium.wiring import TwoLevelWiring
from ruralgrid.network.model import Source
from ruralgrid.planner import PlannedSite
from ruralgrid.project.sections.sources import GridSettings
from ruralgrid.runtime.errors import InfeasibleError
from ruralgrid.search.compare import unsearched_annual, wires_annual
from ruralgrid.search.finish import Grid
from ruralgrid.search.polish import one_size, polish, traded_sizes
from ruralgrid.search.problem import INFEASIBLE
from ruralgrid.search.space import Space
from ruralgrid.studies.region.store import Outcome

ENLARGEMENTS = (2, 5, 12)
"""A plant is priced for so many times its own grid's load."""

STIFF_RATIO = 10
"""The supply behind the transformers is taken to be this much larger than the load, so that they limit a fault."""


def outcome_of(planned: PlannedSite, summary: dict[str, Any]) -> Outcome:
    site_model = planned.site_model
    settings = site_model.settings
    grid_of = np.zeros(len(site_model.site.xy), int)
    for number, grid in enumerate(planned.grids, 1):
        grid_of[grid.members] = number
    homes: dict[str, float] = next((item for item in summary["cost"]["items"] if item["item"] == "standalone"), {})
    homes_kwh = 365 * site_model.demand.daily_kwh[grid_of == 0].sum()
    first_year = planned.result.years.query("year == 1")["capital"].to_numpy(float)
    capitals = first_year / first_year.sum().clip(1e-9) * (summary["cost"]["capital"] - homes.get("capital", 0.0))
    return {
        "figures": {
            **{key: summary["network"][key] for key in ("connected", "standalone", "poles", "line_m")},
            **{key: summary["cost"][key] for key in ("capital", "annual", "npc", "lcoe")},
            **{key: summary["energy"][key] for key in ("demand_kwh", "fuel_l")},
            "subsidy_per_connection": _subsidy(summary),
        },
        "homes": {
            "capital": homes.get("capital", 0.0),
            "annual": homes.get("annual_capital", 0.0) + homes.get("annual_running", 0.0),
            "kwh": homes_kwh * levelised(demand_shares(settings), settings.economics),
        },
        "grids": [_plant(grid, capital) for grid, capital in zip(planned.grids, capitals.tolist())],
        "loads": [{**_load(grid), "tie": _tie(grid), "offers": list(_offers(grid))} for grid in planned.grids],
        "unsearched_annual": unsearched_annual(planned.grids, planned.result) if planned.grids else 0.0,
        "grid_of": grid_of.tolist(),
        "warnings": summary["warnings"],
    }


def _subsidy(summary: dict[str, Any]) -> float | None:
    """The grant for each connection that the tariff needs. Where all the capital is too little, the present loss."""
    finance = summary["finance"]
    if finance["npv"] is None:
        return None
    grant = finance["grant_for_tariff"]
    grant = max(finance["grant"] - finance["npv"], 0.0) if grant is None else grant
    return float(round(grant / summary["network"]["connected"], 2))


def _plant(grid: Grid, capital: float) -> dict[str, Any]:
    site = grid.problem.site_model.site
    longitude, latitude = site.frame.to_degrees(site.lattice.centre(grid.choice.main[0])).round(7).tolist()
    sizes = {size_key(kind): size for kind, size in zip(KINDS[:-1], grid.choice.size[0].tolist())}
    place = {"latitude": latitude, "longitude": longitude, "connected": len(grid.members)}
    return {**place, **sizes, "annual": round(grid.score, 2), "capital": round(capital, 2)}


def _load(grid: Grid) -> dict[str, Any]:
    """In the highest year, on the mini-grid's own lines."""
    demand = grid.problem.site_model.demand
    drawn_kw = grid.hours["demand_kw"].to_numpy() + grid.loss_kw
    daily_kwh = np.bincount(demand.shape_of[grid.members], demand.daily_kwh[grid.members], len(demand.names))
    return {
        "demand_kwh": grid.hours["demand_kw"].sum(),
        "drawn_kwh": drawn_kw.sum(),
        "drawn_kw": drawn_kw.max(),
        "daily_kwh_by_shape": dict(zip(demand.names, daily_kwh.tolist())),
        "wires_annual": wires_annual(grid.network, grid.problem.settings),
    }


def _tie(grid: Grid) -> dict[str, Any] | None:
    """The same poles, wired afresh from transformers on a medium-voltage supply that arrives among the loads.

    None where no such design holds the limits.
    """
    site_model = grid.problem.site_model
    site = site_model.site
    own = site_model.settings
    # With no price for the connection, no transformer is credited to it. That is done once its price is known.
    changes = {"grid": GridSettings(price=0), "medium_voltage": own.medium_voltage.model_copy(update={"enabled": True})}
    settings = own.model_copy(update=changes | {"search": own.search.model_copy(update={"effort": 0.5})})
    layout = replace(grid.problem.layout, fitted=None)
    centre = np.average(site.xy[grid.members], 0, site_model.demand.daily_kwh[grid.members] + 1e-9)
    x, y = place = layout.poles[np.hypot(*(layout.poles - centre).T).argmin()]
    demand_kw = grid.hours["demand_kw"].to_numpy()
    source = Source("grid", STIFF_RATIO * max(demand_kw.max(), 10.0), x, y, int(site.lattice.cell_of(place)))
    try:
        estimator = TwoLevelEstimator.of(site, layout, site_model.demand, settings)
        network = estimator.design_network(site, layout, (source,), site_model.demand, grid.hours, settings)
    except InfeasibleError:
        return None
    wiring = network.wiring
    if not (isinstance(wiring, TwoLevelWiring) and wiring.holds):
        return None
    drawn_kw = demand_kw + wiring.circuit.loss_kw()
    stands = site.frame.to_degrees(network.tree.layout.poles[network.feeder.pole[list(wiring.transformers)]]).round(7)
    return {
        "position": site.frame.to_degrees(place).round(7).tolist(),
        "annual": wires_annual(network, settings),
        "capital": (network.capital + network.meters_capital) * (1 + overhead_share(settings.economics)),
        "peak_kw": drawn_kw.max(),
        "drawn_kwh": drawn_kw.sum(),
        "loss_hours": ((drawn_kw / drawn_kw.max()) ** 2).sum(),
        "transformers": [
            {"longitude": longitude, "latitude": latitude, "kva": one.unit.kva, "price": one.unit.price}
            for (longitude, latitude), one in zip(stands.tolist(), wiring.transformers.values())
        ],
    }


def _offers(grid: Grid) -> Iterator[dict[str, float]]:
    """What the plant would cost more, were it enlarged to send `times` its own grid's load to neighbours.

    Sun, wind and diesel are bought in proportion. A stream is limited and its works are mostly paid for, so a plant
    with hydro is sized again.
    """
    terms = grid.problem.settings.economics
    grid = grid.swarmed or grid
    sources = [item for item in grid.items if item.item in (*KINDS, "emissions")]
    own_annual = float(installed_annual(sources, terms))
    outlay = sum(item.first_outlay for item in grid.items)
    for scale in ENLARGEMENTS:
        if not grid.choice.size[0, HYDRO]:
            capital = (scale - 1) * sum(item.first_outlay for item in sources) * (1 + overhead_share(terms))
            yield {"times": scale - 1, "annual": (scale - 1) * own_annual, "capital": float(capital)}
            continue
        year = grid.problem.dispatcher.year
        dispatcher = grid.problem.dispatcher.on(demand_kw=scale * year.demand_kw, loss=scale * year.loss)
        problem = replace(grid.problem, dispatcher=dispatcher)
        start = grid.choice.take(0)
        for column, on_sale in enumerate(problem.available_sizes):
            start.size[0, column] = on_sale[np.searchsorted(on_sale[:-1], scale * start.size[0, column] - 1e-9)]
        choice, score = polish(Space(problem), problem.coupled(start), (one_size, traded_sizes), problem, rounds=4)
        if score >= INFEASIBLE:
            return
        items = [item.first() for item in problem.price(choice).items]
        annual = annual_cost(items, terms) - grid.annual
        capital = sum(item.first_outlay for item in items) - outlay
        yield {"times": scale - 1, "annual": max(float(annual), 0.0), "capital": max(float(capital), 0.0)}
        if annual > (scale - 1) * own_annual:  # the stream has no more to give
            return
