from dataclasses import replace

import numpy as np
import pytest

from benchmarks import cases
from benchmarks.bound import FORESEEABLE, with_foresight
from benchmarks.search import best_other_size
from ruralgrid.energy.dispatch import Dispatcher
from ruralgrid.model.kinds import GENSET, HYDRO
from ruralgrid.search.bound import bound_of, lower_bounds, supply_cost
from ruralgrid.search.compare import UNCOORDINATED
from ruralgrid.search.explore import explore
from ruralgrid.search.finish import finished, settled
from ruralgrid.search.polish import SIZING, polish
from ruralgrid.search.problem import INFEASIBLE
from ruralgrid.search.space import Space
from ruralgrid.search.without import WITHOUT, kinds_of


@pytest.fixture(scope="module")
def example():
    return cases.planned("Cimitarra", explain=True)


def test_the_search_finds_the_enumerated_optimum(example):
    on_sale = {"pv": (0, 1.2, 8), "hydro": (0, 4, 5, 6), "genset": (0, 3, 6), "battery": (0, 4.8, 12)}
    problem = cases.small_problem(example.grids[0], on_sale, places=2)
    best, count = cases.enumerated(problem)
    assert count > 40_000 and best < INFEASIBLE
    assert explore(Space(problem)).score == pytest.approx(best, rel=0.005)


def test_no_other_size_of_one_source_is_cheaper(example):
    assert best_other_size(example.grids[0]) <= 0.003 * example.annual


@pytest.mark.parametrize("sets", [["search.seed=2"], ["search.seed=3"], ["search.method=moth-flame"]])
def test_other_seeds_and_methods_agree(example, sets):
    assert cases.planned("Cimitarra", sets).annual == pytest.approx(example.annual, rel=0.005)


def test_the_plan_is_never_dearer_than_its_alternatives(example):
    priced = {row.name: row.annual for row in example.alternatives}
    lacking = {name for kind, name in WITHOUT.items() if kind in kinds_of(example.grids)}
    assert {"Diesel only", "Solar and battery only", "All stand-alone", UNCOORDINATED, *lacking} == set(priced)
    assert all(example.annual <= annual + 1e-6 for annual in priced.values())


@pytest.mark.slow
def test_the_bound_is_under_every_feasible_design(example):
    grid, rng = example.grids[0], np.random.default_rng(0)
    others = grid.choice.repeated(2000)
    others.size[:] = (others.size + np.array([1, 0, 0, 0, 0, 0, 0])) * rng.lognormal(0, 0.5, others.size.shape)
    for kind in (HYDRO, GENSET):
        on_sale = grid.problem.available_sizes[kind]
        others.size[:, kind] = on_sale[np.searchsorted(on_sale[:-1], others.size[:, kind])]
    others.strategy[:], others.reserve_share[:] = rng.integers(3, size=2000), rng.random(2000)
    priced = grid.problem.price(others)
    costs = supply_cost(priced, grid.problem.settings)[priced.score < INFEASIBLE]
    bound = bound_of(example.grids)
    assert len(costs) > 300
    assert 0.75 * bound.supply < bound.lower_bound <= bound.with_these_sizes <= bound.supply
    assert bound.lower_bound <= costs.min()


def test_the_bound_pays_for_the_penstock_and_stays_under_plants_with_and_without_one(data):
    grid, rng = (
        cases.planned("Hamlet", ["battery.enabled=false", "wind.enabled=false"]).grids[0],
        np.random.default_rng(0),
    )
    others = grid.choice.repeated(3000)
    others.size[:] = np.stack([rng.choice(on_sale[:30], 3000) for on_sale in grid.problem.available_sizes], axis=1)
    priced = grid.problem.price(others)
    costs, feasible = supply_cost(priced, grid.problem.settings), priced.score < INFEASIBLE
    assert {*(others.size[feasible, HYDRO] > 0)} == {False, True}
    bound = bound_of([grid])
    assert 0.85 * bound.supply < bound.lower_bound <= min(bound.supply, costs[feasible].min())


def test_the_rule_wastes_under_three_percent_against_foresight(data):
    grid = cases.planned("Hamlet, no hydro", FORESEEABLE).grids[0]
    assert 0.97 < with_foresight(grid) / supply_cost(grid.problem.price(grid.choice), grid.problem.settings)[0] < 1


def test_a_design_that_misses_its_limit_only_in_the_trace_gives_way_to_a_neighbour():
    """Totals that hide 2 kWh of unserved energy stand in for the rounding of single precision."""

    class Hopeful(Dispatcher):
        def totals(self, designs):
            true = super().totals(designs)
            return replace(true, unserved_kwh=np.maximum(true.unserved_kwh - 2, 0))

    grid = cases.planned("Cimitarra, no hydro", ["genset.enabled=false", "search.effort=0.3"]).grids[0]
    problem = grid.searched
    space = Space(replace(problem, dispatcher=Hopeful(problem.dispatcher.year, problem.settings)))
    choice = polish(space, grid.choice, SIZING)[0]
    missed = finished(space.problem, choice)
    assert missed.score >= INFEASIBLE
    assert settled(missed).score == pytest.approx(grid.annual, rel=0.01)


def test_the_bound_of_a_genset_alone_is_its_fuel_at_full_load():
    off = [f"{kind}.enabled=false" for kind in ("pv", "wind", "hydro", "battery")]
    grid = cases.planned("Cimitarra", [*off, "genset.size=10", "genset.price=0"]).grids[0]
    made_kwh = grid.hours["demand_kw"].sum() + grid.loss_kw.sum()
    assert lower_bounds(grid.problem, grid.choice)[0] == pytest.approx(
        made_kwh * (0.2574 + 0.0726 / 0.95) * 0.6, rel=1e-4
    )


def test_a_siting_map_prices_a_pin_as_the_planner_does(example):
    siting, site = example.siting["battery"], example.site_model.site
    here = next(source.cell for source in example.grids[0].sources if source.kind == "battery")
    assert siting.annual.flat[here] == pytest.approx(example.annual)
    place = siting.places[-1]
    assert place.distance_m >= 60
    longitude, latitude = site.frame.to_degrees(site.lattice.centre(place.cell))
    assert cases.planned("Cimitarra", [f"battery.at=[{latitude}, {longitude}]"]).annual == pytest.approx(
        place.annual, rel=0.02
    )
