"""A lower bound on a grid's cost of supply, for any sizes on offer and any controller, in the plan's places.

The cost with perfect foresight is convex in the sizes, so each plant that is priced gives a plane that lies under it.
The least of those planes over all the sizes is a bound, and also says which plant to price next (Benders' method).
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ruralgrid.finance.costs import installed_annual, installed_factor
from ruralgrid.model.kinds import GENSET, HYDRO, KINDS, PV
from ruralgrid.project.schema import PlanSettings
from ruralgrid.runtime import messages
from ruralgrid.runtime.arrays import Floats, Ints
from ruralgrid.runtime.lp import Programme
from ruralgrid.search.finish import Grid
from ruralgrid.search.foresight import DC_PV, SIZES, WATER, Foresight
from ruralgrid.search.problem import Choices, Priced, Problem

MOST_PLANES = 80
CLOSE_ENOUGH = 0.002
"""The share of the cost by which further planes could still raise the bound."""

STRIDE = 0.4
"""The next plant is this far from the best yet toward the planes' least, which at first is far out."""

SCARCITY = 300
"""A kWh that cannot be had costs this many times the plan's own. Any price gives a bound; a high one, a close one."""


@dataclass(frozen=True)
class Bound:
    """Yearly costs of the sources with their fuel, installation and contingency, were every year the hardest."""

    supply: float  # in the plan
    lower_bound: float
    with_these_sizes: float  # the bound with the plan's own sizes: what is left to the plan is its dispatch's doing

    @property
    def gap(self) -> float:
        return (self.supply - self.lower_bound) / abs(self.supply) if self.supply else 0.0

    @property
    def dispatch_gap(self) -> float:
        return (self.supply - self.with_these_sizes) / abs(self.supply) if self.supply else 0.0


def supply_cost(priced: Priced, settings: PlanSettings) -> Floats:
    own = [item for item in priced.items if item.item in (*KINDS, "emissions")]
    return installed_annual(own, settings.economics) + np.zeros(len(priced.annual))


def bound_of(grids: Sequence[Grid]) -> Bound:
    supply = free = fixed = 0.0
    for grid in grids:
        swarmed = grid.swarmed or grid
        problem = _in_its_hardest_year(swarmed)
        choice = swarmed.choice
        totals = problem.dispatcher.summed(problem.trace(choice))
        supply += float(supply_cost(problem.price(choice, totals), problem.settings)[0])
        with_any_sizes, with_these = lower_bounds(problem, choice)
        free += with_any_sizes
        fixed += with_these
    return Bound(supply, free, fixed)


def _in_its_hardest_year(grid: Grid) -> Problem:
    """The grid's problem, were every year its hardest. A faded battery is one with narrower limits."""
    problem = grid.problem
    settings = problem.settings
    hardest = problem.lifetime.hardest(grid.choice.size)
    left = float(hardest.battery[0, 0])
    battery = settings.battery
    faded = {"soc_min": battery.soc_min * left, "soc_max": battery.soc_max * left, "c_rate": battery.c_rate * left}
    steady = {
        "battery": battery.model_copy(
            update={**faded, "life_cycles": battery.life_cycles / left, "end_of_life_share": 1}
        ),
        "pv": settings.pv.model_copy(update={"ageing_share": 0.0}),
        "demand": settings.demand.model_copy(update={"growth_rate": 0.0, "uptake": (1.0,)}),
    }
    aged = problem.dispatcher.on(pv_kw_per_kw=problem.dispatcher.year.pv_kw_per_kw * hardest.pv[0, 0])
    return replace(problem, dispatcher=aged).under(settings.model_copy(update=steady))


def lower_bounds(problem: Problem, choice: Choices) -> tuple[float, float]:
    """With any sizes, and with those of `choice`. `problem` is a finished grid's."""
    messages.progress("Solving for the lower bound")
    scale = abs(float(supply_cost(problem.price(choice), problem.settings)[0]))
    foresight = Foresight.of(problem, choice, SCARCITY * scale / max(problem.demand_kwh, 1.0))
    water_kw, works_annual = _of_turbines(problem, choice, choice.size[:, HYDRO])
    best = np.concatenate([choice.size[0], problem.dc_kw(choice), water_kw])
    master = _Master.of(problem, choice)
    best_works = float(works_annual[0])
    least = with_these = master.add_plane(foresight, best) + best_works
    for _ in range(MOST_PLANES):
        bound, sizes, works = master.solve()
        if bound > least - CLOSE_ENOUGH * scale:
            break
        # Plants part of the way are not on sale. They give good planes until one is as cheap as the bound.
        between = best + STRIDE * (sizes - best)
        between_works = best_works + STRIDE * (works - best_works)
        expected = master.height(between)
        cost = master.add_plane(foresight, between)
        if cost < expected + CLOSE_ENOUGH * scale / 2:
            least = min(least, master.add_plane(foresight, sizes) + works)
            best, best_works = between, between_works
        elif cost + between_works < master.height(best) + best_works:
            best, best_works = between, between_works
    return min(bound, with_these), with_these


@dataclass(frozen=True)
class _Master:
    """The planes, and the choice of sizes under them. Turbines and gensets are whole; the rest come in any amount."""

    lp: Programme
    size: Ints
    annual: Ints
    works: Ints
    planes: list[tuple[float, Floats]]  # each one's height at no size, and its slopes

    @classmethod
    def of(cls, problem: Problem, choice: Choices) -> "_Master":
        on_sale = list(problem.available_sizes)
        if not choice.size[0, HYDRO]:  # it would need a line of its own
            on_sale[HYDRO] = np.zeros(1)
        has_dc = problem.equipment.dc_shares.any() or problem.dc_kw(choice).any()
        least = [*(sizes[0] for sizes in on_sale), 0, 0]
        most = [*(sizes[-1] for sizes in on_sale), np.inf if has_dc else 0, np.inf]
        lp = Programme()
        size = lp.variables(SIZES, least, most)
        annual, works = lp.variables(2, -np.inf, cost=1)
        lp.constrain((1, size[DC_PV]), (-1, size[PV]), upper=0)
        water_kw, works_annual = _of_turbines(problem, choice, on_sale[HYDRO])
        _one_of(lp, (size[HYDRO], on_sale[HYDRO]), (size[WATER], water_kw), (works, works_annual))
        _one_of(lp, (size[GENSET], on_sale[GENSET]))
        return cls(lp, size, annual, works, [])

    def add_plane(self, foresight: Foresight, sizes: Floats) -> float:
        cost, slopes = foresight.annual(sizes)
        self.planes.append((cost - float(slopes @ sizes), slopes))
        self.lp.add(self.lp.constrain((1, self.annual), lower=self.planes[-1][0]), (-slopes, self.size))
        return cost

    def height(self, sizes: Floats) -> float:
        return max(float(start + slopes @ sizes) for start, slopes in self.planes)

    def solve(self) -> tuple[float, Floats, float]:
        """The bound, the sizes at which it is met, and the yearly cost of their hydro works."""
        solution = self.lp.solve()
        sizes = solution[self.size].clip(0)
        sizes[DC_PV] = min(sizes[DC_PV], sizes[PV])
        return solution.bound, sizes, float(solution[self.works])


def _one_of(lp: Programme, *columns: tuple[Ints, Floats]) -> None:
    """Hold some variables to the values in one row of a table."""
    is_chosen = lp.variables(len(columns[0][1]), upper=1, integer=True)
    lp.equal((1, is_chosen), to=1, over=0)
    for variable, values in columns:
        lp.add(lp.equal((-1, variable)), (values, is_chosen))


def _of_turbines(problem: Problem, choice: Choices, turbines_kw: Floats) -> tuple[Floats, Floats]:
    """For each: the mean flow's power under the net head of its pipe, and the yearly cost of its intake and pipe."""
    if not turbines_kw.any():
        return 0 * turbines_kw, 0 * turbines_kw
    hydro = problem.settings.hydro
    plants = choice.repeated(len(turbines_kw))
    plants.size[:, HYDRO] = turbines_kw
    factor = installed_factor(hydro.life_years, problem.settings.economics, hydro.upkeep_share, hydro.replacement_share)
    water_kw = problem.site_model.resources.hydro.mean_output_kw(plants.hydro_site, turbines_kw)
    return water_kw * (turbines_kw > 0), problem.hydro_works(plants) * factor
