"""The whole story: from a project's inputs to a finished design, and from an edited design to its price."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property

from ruralgrid.completion import complete, unwired
from ruralgrid.energy.home_systems import home_system_annuals
from ruralgrid.evaluation import evaluate
from ruralgrid.evaluation.affordability import Affordability, affordability
from ruralgrid.evaluation.costs import prices_not_paid
from ruralgrid.evaluation.risks import Risk, risks
from ruralgrid.model.kinds import SOURCE_KINDS
from ruralgrid.model.result import Result
from ruralgrid.model.system import System
from ruralgrid.project.currency import narrow_dollar_warning
from ruralgrid.project.load import Project
from ruralgrid.runtime import messages
from ruralgrid.runtime.arrays import Floats
from ruralgrid.runtime.errors import InfeasibleError
from ruralgrid.search import compare
from ruralgrid.search.bound import Bound, bound_of
from ruralgrid.search.cautions import caution
from ruralgrid.search.claims import exclude_neighbours_land_and_water
from ruralgrid.search.finish import Grid
from ruralgrid.search.grids import Served, design_grids
from ruralgrid.search.hydro_case import HydroCase, hydro_case
from ruralgrid.search.medium_voltage import with_linked_falls
from ruralgrid.search.options import with_fewer_options
from ruralgrid.search.problem import INFEASIBLE
from ruralgrid.search.proposal import propose
from ruralgrid.search.siting_maps import Siting, siting_maps
from ruralgrid.search.stages import in_stages, sized_on_every_year, with_margin
from ruralgrid.search.staging_case import StagingCase, staging_case
from ruralgrid.search.wider_site import with_far_fall
from ruralgrid.search.without import WITHOUT
from ruralgrid.site_model import SiteModel

WIRING_RULES = {"max_voltage_drop", "max_voltage_rise", "ampacity_a", "guard_a", "fuse_a", "breaker_a", "trip_ratio"}
ENERGY_RULES = {"max_unserved_share", "max_priority_unserved_share", "min_self_sufficiency"}
MARGINS = (0.0, 0.03, 0.15)


@dataclass(frozen=True)
class PlannedSite:
    """A design's result. The fields after `diagnostics` are the search's, so a design that was only priced has none."""

    site_model: SiteModel
    result: Result
    diagnostics: messages.Diagnostics
    grids: tuple[Grid, ...] = ()  # in the result's order; a study prices other sizes and years on them
    grid_breakeven_km: float | None = None  # the national grid is cheaper if it is nearer than this
    served: Served | None = None
    alternatives: tuple[compare.Alternative, ...] = ()
    hydro_case: HydroCase | None = None
    siting: dict[str, Siting] = field(default_factory=dict)
    bound: Bound | None = None
    staging: StagingCase | None = None

    @property
    def project(self) -> Project:
        return self.site_model.inputs.project

    @cached_property
    def affordability(self) -> Affordability | None:
        """It runs the plant again, so only a report asks for it."""
        return affordability(self.site_model, self.result)

    @cached_property
    def risks(self) -> list[Risk]:
        """It may run the plant once more."""
        return risks(self.site_model, self.result, self.affordability)

    @property
    def annual(self) -> float:
        return float(self.result.cost["annual"])

    @property
    def standing(self) -> tuple[int, float]:
        """The least is best."""
        return len(self.result.violations), self.annual


def price(site_model: SiteModel, system: System) -> PlannedSite:
    """A given design, with its blanks chosen and no search."""
    with messages.collecting() as diagnostics:
        messages.repeat(site_model.diagnostics)
        result = evaluate(site_model, complete(site_model, system))
        messages.repeat(result.diagnostics)
    narrow_dollar_warning(diagnostics, prices_not_paid(result))
    return PlannedSite(site_model, result, diagnostics)


def design(
    site_model: SiteModel, explain: bool = True, bound: bool = False, neighbours: Floats | None = None
) -> PlannedSite:
    """`explain` adds the alternatives and the siting maps, and `bound` the lower bound.

    `neighbours` holds the longitude and latitude of other settlements' buildings, whose ground and water are theirs.
    """
    found = _searched(site_model, explain, neighbours)
    for plainer in with_fewer_options(site_model, found.grids):
        with suppress(InfeasibleError):
            other = design(plainer, explain, neighbours=neighbours)
            if other.standing < found.standing:
                found = _as_planned_for(site_model, other)
    return replace(found, bound=bound_of(found.grids)) if bound and found.grids else found


def _as_planned_for(site_model: SiteModel, plainer: PlannedSite) -> PlannedSite:
    """A plan that was found with fewer options, under the settings that the user gave."""
    with messages.collecting() as diagnostics:
        messages.repeat(plainer.diagnostics)
        if site_model.settings.grid.enabled and not plainer.site_model.settings.grid.enabled:
            messages.warn("source_not_worth_building", kind="grid", noun=SOURCE_KINDS["grid"].noun)
    own = replace(plainer.site_model, inputs=site_model.inputs, settings=site_model.settings)
    return replace(plainer, site_model=own, diagnostics=diagnostics)


def _searched(site_model: SiteModel, explain: bool, neighbours: Floats | None) -> PlannedSite:
    if neighbours is not None:
        site_model = exclude_neighbours_land_and_water(site_model, site_model.site.frame.to_metres(neighbours))
    with messages.collecting() as of_the_search:
        homes = site_model.home_sizer.sized(site_model.demand, site_model.pv_scale_at_homes)
        home_annual = home_system_annuals(homes, site_model.settings)
        served = design_grids(site_model, home_annual)
    if neighbours is None:  # in a district, a far fall may be another settlement's
        site_model, served = with_far_fall(site_model, served)
    if served.partition:
        with messages.collecting():  # the evaluation says what is true of the grids that are kept
            served = replace(served, grids=with_linked_falls(served.partition, served.grids))
    with messages.collecting() as diagnostics:
        messages.repeat(site_model.diagnostics)
        messages.repeat(of_the_search)
        grids = served.grids
        rivals: compare.Rivals = {}
        if explain and served.sketch:
            grids, rivals = compare.rivals(site_model, served)
        built_once = tuple(map(sized_on_every_year, grids))
        grids = tuple(map(in_stages, built_once))
        rivals = compare.through_the_years(rivals, grids)
        grids, result = _within_limits(site_model, compare.never_dearer(grids, rivals))
        caution(site_model, grids, home_annual, served.unreached)
        messages.repeat(result.diagnostics)
        found = PlannedSite(site_model, result, diagnostics, grids, compare.breakeven_km(grids, result), served)
        if explain:
            found = _explained(found, rivals, built_once)
            compare.caution_small_plot(site_model, result, found.alternatives)
    narrow_dollar_warning(diagnostics, prices_not_paid(result))
    return found


def without_hydro(plan: PlannedSite) -> PlannedSite | None:
    """The best plan with no hydro, as among the alternatives. None if the plan builds none, or cannot do without."""
    if not (plan.served and any(grid.scheme for grid in plan.grids)):
        return None
    if isinstance(grids := compare.plan_without(plan.served, "hydro"), str):
        return None
    with messages.collecting() as diagnostics:
        staged, result = _within_limits(plan.site_model, [compare.as_staged(grid, plan.grids) for grid in grids])
        return PlannedSite(plan.site_model, result, diagnostics, staged)


def _explained(plan: PlannedSite, rivals: compare.Rivals, built_once: Sequence[Grid]) -> PlannedSite:
    site_model = plan.site_model
    swarmed = [grid.swarmed or grid for grid in plan.grids]
    with messages.collecting():  # what these would say of other designs is not true of the plan
        siting = siting_maps(swarmed, plan.annual)
        others = compare.alternatives(site_model, rivals, lambda grids: _result_of(site_model, grids))
        case = None
        for other in others:
            if other.name == WITHOUT["hydro"] and other.annual is not None:
                case = hydro_case(swarmed, plan.annual, rivals[other.name], other.annual)
        staging = None
        if site_model.settings.stages.are_wanted and plan.grids:
            staging = staging_case(plan.grids, plan.result, *_within_limits(site_model, built_once))
    return replace(plan, alternatives=others, siting=siting, hydro_case=case, staging=staging)


def _within_limits(site_model: SiteModel, grids: Sequence[Grid]) -> tuple[tuple[Grid, ...], Result]:
    """The search's years are not traced. Where the evaluation finds one past a limit, that grid is sized again."""
    result = _result_of(site_model, grids)
    for margin in MARGINS:
        short = {
            result.graph.nodes[one.features[0]].get("grid") for one in result.violations if one.rule in ENERGY_RULES
        }
        if not (short := short & {number for number, grid in enumerate(grids, 1) if grid.score < INFEASIBLE}):
            break
        grids = [with_margin(grid, margin) if number in short else grid for number, grid in enumerate(grids, 1)]
        result = _result_of(site_model, grids)
    return tuple(grids), result


def _result_of(site_model: SiteModel, grids: Sequence[Grid]) -> Result:
    """The search wires a grid for its estimate of the first year's feeds. Where that fails, it is wired again."""
    system = complete(site_model, propose(site_model, grids))
    result = evaluate(site_model, system)
    if all(grid.network.wiring.holds for grid in grids) and any(one.rule in WIRING_RULES for one in result.violations):
        again = evaluate(site_model, complete(site_model, unwired(system)))
        return min(result, again, key=lambda one: len(one.violations))
    return result
