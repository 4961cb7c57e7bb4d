"""Why this design: what the plainer ones would cost, and how near the national grid would have to be."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np

from ruralgrid.energy.home_systems import SIZES, home_systems_item
from ruralgrid.energy.ratings import real_share
from ruralgrid.energy.years import demand_shares
from ruralgrid.finance.costs import annual_cost, installed_factor, levelised
from ruralgrid.model.kinds import KINDS
from ruralgrid.model.result import Result
from ruralgrid.network.design import Network
from ruralgrid.project.schema import PlanSettings
from ruralgrid.runtime import messages
from ruralgrid.runtime.errors import RuralgridError
from ruralgrid.runtime.language import phrase
from ruralgrid.search.finish import Grid, finished, settled
from ruralgrid.search.grids import Served
from ruralgrid.search.partition import is_fixed
from ruralgrid.search.polish import SIZING, other_hydro_site, polish
from ruralgrid.search.problem import INFEASIBLE, Problem
from ruralgrid.search.space import Space
from ruralgrid.search.stages import sized_on_every_year, through_every_year
from ruralgrid.search.without import (
    LARGER_PLOT,
    WITHOUT,
    feasible,
    kinds_of,
    quickly_designed,
    with_larger_plot,
    without,
)
from ruralgrid.site_model import SiteModel

UNCOORDINATED: str = phrase("Sized first, placed at the load centre")
MAKE_UPS: dict[str, tuple[str, ...]] = {
    phrase("Diesel only"): ("genset",),
    phrase("Solar and battery only"): ("pv", "battery"),
}


@dataclass(frozen=True)
class Alternative:
    """The whole site's costs under another design. Its numbers are None where `why_none` gives a reason."""

    name: str
    annual: float | None = None
    capital: float | None = None
    lcoe: float | None = None
    sizes: dict[str, float] = field(default_factory=dict)  # summed over the grids
    why_none: str = ""


Rivals = dict[str, list[Grid] | str]
"""For each alternative, its version of each grid, or why there is none."""


def rivals(site_model: SiteModel, served: Served) -> tuple[tuple[Grid, ...], Rivals]:
    """The plan's grids, each the cheapest that was met, and the other plants on the same trees."""
    messages.progress("Pricing the alternatives")
    grids = served.grids
    found = _without_each(served, {})
    assert served.sketch
    problems = [grid.searched for grid in grids] or [Problem.of(site_model, served.sketch)]
    for name, kinds in MAKE_UPS.items():
        wider = [versions for kind, row in WITHOUT.items() if kind not in kinds and (versions := found.get(row))]
        known = [grid for versions in wider if not isinstance(versions, str) for grid in versions]
        found[name] = _attempt(partial(only, kinds=kinds, known=known), problems)
    if grids:
        found[UNCOORDINATED] = _attempt(uncoordinated, grids)
    grids = never_dearer(grids, found)
    plainer = {name: versions for name, versions in found.items() if name not in WITHOUT.values()}
    found = _without_each(replace(served, grids=grids), found) | plainer
    roomy = _attempt(with_larger_plot, grids)
    if not isinstance(roomy, str) and any(one is not grid for one, grid in zip(roomy, grids)):
        found[LARGER_PLOT] = roomy
    return grids, found


def plan_without(served: Served, kind: str) -> list[Grid] | str:
    """The grids that would still pay without a kind of generator, or why there is no design."""
    versions = _attempt(partial(without, kind=kind), served.wired_without(kind))
    return versions if isinstance(versions, str) else [grid for grid in versions if served.is_kept(grid)]


def _without_each(served: Served, known: Rivals) -> Rivals:
    built = {name: kind for kind, name in WITHOUT.items() if kind in kinds_of(served.grids)}
    return {name: known[name] if name in known else plan_without(served, kind) for name, kind in built.items()}


def _attempt(design: Callable[[Any], Grid], starts: Sequence[Problem] | Sequence[Grid]) -> list[Grid] | str:
    try:
        with messages.listening(None), messages.collecting():
            return [design(start) for start in starts]
    except RuralgridError as error:
        return str(error)


def only(problem: Problem, kinds: tuple[str, ...], known: Sequence[Grid] = ()) -> Grid:
    """The best plant of these sources alone, whatever the user has fixed or switched off.

    Each of `known` won a search that had these sources and more. One that took no others needs no second search.
    """
    settings = problem.settings
    if not is_fixed(problem.site_model) and all(settings.source(kind).enabled for kind in kinds):
        for grid in known:
            if grid.searched.layout is problem.layout and kinds_of([grid]) - {"inverter"} == set(kinds):
                return grid
    changes = {
        kind: settings.source(kind).model_copy(
            update={"size": None} if kind == "inverter" else {"size": None, "enabled": kind in kinds}
        )
        for kind in KINDS
    }
    changes["grid"] = changes["grid"].model_copy(update={"min_self_sufficiency": 0.0})
    return quickly_designed(problem.under(settings.model_copy(update={**changes, "sources": ()})), None)


def uncoordinated(grid: Grid) -> Grid:
    """Sizes and the hydro site chosen with no thought of the network, the plant put at the load centre, then wired.

    It is resized only if the losses then break the limit on unserved energy.
    """
    space = Space(grid.searched)
    start = grid.choice.take(0)
    start.cell[:] = space.load_centre
    blind = replace(grid.searched, wired=False)
    choice = polish(
        space, space.placed(start), (*SIZING, lambda space, choice: other_hydro_site(space, choice, False)), blind
    )[0]
    plain = finished(grid.searched, choice)
    return plain if plain.score < INFEASIBLE else feasible(settled(plain))


def through_the_years(others: Rivals, grids: Sequence[Grid]) -> Rivals:
    """Each alternative with the same freedom to buy in stages as the plan's `grids`."""
    each = {id(grid): grid for versions in others.values() if not isinstance(versions, str) for grid in versions}
    with messages.listening(None), messages.collecting():
        staged = {key: as_staged(grid, grids) for key, grid in each.items()}
    return {
        name: versions if isinstance(versions, str) else [staged[id(grid)] for grid in versions]
        for name, versions in others.items()
    }


def as_staged(rival: Grid, grids: Sequence[Grid]) -> Grid:
    """In the years that are given, or else in those that were chosen for the largest of `grids`."""
    years = rival.problem.settings.stages.years
    if isinstance(years, str):
        years = grids[0].problem.lifetime.stage_years if grids else (1,)
    return sized_on_every_year(rival) if years == (1,) else through_every_year(rival, years, quickly=True)


def never_dearer(grids: Sequence[Grid], others: Rivals) -> tuple[Grid, ...]:
    """Each grid, or a rival that the user's settings allow, should the search have missed a cheaper one."""
    best = list(grids)
    for name, versions in others.items():
        if name == LARGER_PLOT:  # that land is not on offer
            continue
        by_tree = {} if isinstance(versions, str) else {id(rival.searched.layout): rival for rival in versions}
        for n, grid in enumerate(best):
            rival = by_tree.get(id(grid.searched.layout), grid)
            settings = grid.problem.settings
            on_offer = all(
                np.isin(size, on_sale) for size, on_sale in zip(rival.choice.size[0], grid.searched.available_sizes)
            )
            free = on_offer and not is_fixed(grid.problem.site_model)
            if rival.score < grid.score and (free or name == UNCOORDINATED):
                problems = {"problem": rival.problem.under(settings), "searched": grid.searched}
                best[n] = replace(rival, history=grid.history, **problems)  # type: ignore[arg-type]
    return tuple(best)


def alternatives(
    site_model: SiteModel, others: Rivals, result_of: Callable[[list[Grid]], Result]
) -> tuple[Alternative, ...]:
    rows = []
    priced: dict[tuple[int, ...], Result] = {}  # two alternatives may be one design
    for name, grids in others.items():
        if isinstance(grids, str):
            rows.append(Alternative(name, why_none=grids))
            continue
        if (key := tuple(map(id, grids))) not in priced:
            priced[key] = result_of(grids)
        rows.append(_of_result(name, priced[key]))
    return *rows, _all_standalone(site_model)


def caution_small_plot(site_model: SiteModel, result: Result, others: Sequence[Alternative]) -> None:
    plan = _of_result("", result)
    for roomy in others:
        if roomy.name == LARGER_PLOT and roomy.annual and plan.annual and roomy.annual < plan.annual:
            size_kw = plan.sizes.get("pv", 0.0)
            messages.warn(
                "plot_limits_array",
                size_kw=size_kw,
                wanted_kw=roomy.sizes["pv"],
                more_m2=(roomy.sizes["pv"] - size_kw) * site_model.settings.pv.area_m2_kw,
                saving=plan.annual - roomy.annual,
                share=1 - roomy.annual / plan.annual,
                currency=site_model.settings.economics.currency,
            )


def breakeven_km(grids: Sequence[Grid], result: Result) -> float | None:
    """The length of medium-voltage line at which the national grid, on the same poles, costs what the plants do."""
    if not grids or grids[0].problem.settings.grid.enabled:
        return None
    settings = grids[0].problem.settings
    correction_km = unsearched_annual(grids, result) / extension_km_annual(settings)
    return max(sum(map(extension_budget_km, grids)) + correction_km, 0.0)


def unsearched_annual(grids: Sequence[Grid], result: Result) -> float:
    """What the plants cost beyond the search's price. That has given sources as new, and no upkeep of old lines."""
    terms = grids[0].problem.settings.economics
    plants = [item for item in result.items if item.item not in ("standalone", "network")]
    searched = [item for grid in grids for item in grid.items if item.item != "network"]
    return float(annual_cost(plants, terms) - annual_cost(searched, terms))


def extension_budget_km(grid: Grid) -> float:
    """The line that one grid's plant, compounds and staff would pay for, after a transformer and the imports."""
    settings = grid.problem.settings
    drawn_kw = grid.hours["demand_kw"].to_numpy() + grid.loss_kw
    import_cost = (drawn_kw * grid.problem.site_model.import_price).sum()
    supply = tie_annual(drawn_kw.max(), drawn_kw.sum(), import_cost, settings)
    return float((grid.score - wires_annual(grid.network, settings) - supply) / extension_km_annual(settings))


def wires_annual(network: Network, settings: PlanSettings) -> float:
    """Of a network and its meters."""
    terms = settings.economics
    rules = settings.network
    lines = network.capital * installed_factor(rules.life_years, terms, rules.upkeep_share)
    return float(lines + network.meters_capital * installed_factor(terms.connection_life_years, terms))


def tie_annual(peak_kw: Any, drawn_kwh: Any, import_cost: Any, settings: PlanSettings) -> Any:
    """Of a connection to the national grid and its imports, from the figures of the highest year."""
    terms = settings.economics
    utility = settings.grid
    connection = tie_price(peak_kw, settings) * installed_factor(utility.life_years, terms, utility.upkeep_share)
    imports = import_cost + drawn_kwh * utility.co2_kg_kwh * terms.co2_price
    return connection + imports * levelised(demand_shares(settings), terms)


def tie_price(peak_kw: Any, settings: PlanSettings) -> Any:
    utility = settings.grid
    return np.ceil(peak_kw / real_share("grid", settings) / utility.step) * utility.step * utility.price


def extension_km_annual(settings: PlanSettings) -> float:
    terms = settings.economics
    utility = settings.grid
    return terms.extension_price_km * float(installed_factor(utility.life_years, terms, utility.upkeep_share))


def _of_result(name: str, result: Result) -> Alternative:
    sizes: dict[str, float] = {}
    for asset in sorted(result.system.assets, key=lambda asset: KINDS.index(asset.kind)):
        sizes[asset.kind] = round(sizes.get(asset.kind, 0.0) + asset.size, 3)
    return Alternative(name, result.cost["annual"], result.cost["capital"], result.cost["lcoe"], sizes)


def _all_standalone(site_model: SiteModel) -> Alternative:
    terms = site_model.settings.economics
    unsupplied = (site_model.site.dwellings["supply"] != "existing").to_numpy()
    homes = site_model.home_sizer.sized(site_model.demand, site_model.pv_scale_at_homes)[unsupplied]
    item = home_systems_item(homes, site_model.settings)
    annual = float(item.annual(terms))
    served_kwh = site_model.demand.daily_kwh[unsupplied].sum() * 365 * (1 - terms.max_unserved_share)
    served_kwh *= levelised(demand_shares(site_model.settings), terms)
    sizes = {kind: round(size, 3) for kind, size in zip(("pv", "battery", "inverter"), homes[SIZES].sum()) if size}
    return Alternative(
        phrase("All stand-alone"), annual, item.capital, annual / served_kwh if served_kwh else None, sizes
    )
