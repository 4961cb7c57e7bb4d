from itertools import product

import networkx as nx
import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st

import ruralgrid
from ruralgrid.energy.dispatch import Designs, Dispatcher, HourlySeries
from ruralgrid.planner import design
from ruralgrid.readers.inputs import read_inputs
from ruralgrid.search.partition import _best_forest, _best_subtree
from ruralgrid.site_model import build_site_model
from tests.villages import cluster, designed, standalone, written

CHEAP_GRID = {"economics.staff_price": 500, "economics.compound_price": 500}


@given(st.integers(0, 2**32 - 1), st.integers(1, 7))
def test_the_forest_and_the_subtree_match_brute_force(seed, count):
    rng = np.random.default_rng(seed)
    parent = np.array([0, *(rng.integers(n) for n in range(1, count))])
    prize, line, plant = rng.uniform(-3, 9, count), rng.uniform(0, 8, count) * (np.arange(count) > 0), rng.uniform(0, 8)
    worth = {}
    # Each pole is unused, fed from its parent, or the top of a grid of its own.
    for states in product("-ft", repeat=count):
        if all(state != "f" or (pole and states[parent[pole]] != "-") for pole, state in enumerate(states)):
            worth[states] = sum(
                {"-": 0, "f": prize[n] - line[n], "t": prize[n] - plant}[s] for n, s in enumerate(states)
            )
    for solve, most in ((_best_forest, count), (_best_subtree, 1)):
        part = solve(np.arange(count), parent, prize, line, plant)
        found = tuple("-" if top < 0 else "t" if top == pole else "f" for pole, top in enumerate(part))
        assert worth[found] == pytest.approx(max(value for states, value in worth.items() if states.count("t") <= most))


@pytest.mark.slow
def test_a_far_house_is_stand_alone_unless_it_is_forced(tmp_path):
    xy = [*cluster(30), (900, 0)]
    assert standalone(designed(written(tmp_path, xy), CHEAP_GRID)) == [30]
    forced = designed(written(tmp_path, xy, supply=["standalone", *[""] * 29, "grid"]), CHEAP_GRID)
    assert standalone(forced) == [0]


def test_two_villages_get_two_grids_unless_one_is_asked_for(tmp_path):
    path = written(tmp_path, [*cluster(25), *cluster(20, (1500, 0))])
    two, one = (
        designed(path, {**CHEAP_GRID, "medium_voltage.enabled": False}),
        designed(path, {**CHEAP_GRID, "network.one_grid": True, "network.standalone": False}),
    )
    assert [len(grid.members) for grid in two.grids] == [25, 20]
    assert [len(grid.members) for grid in one.grids] == [45]
    assert two.annual < one.annual


@pytest.mark.slow
def test_a_village_too_long_for_the_voltage_is_cut(tmp_path):
    street = [(35 * n, 12 * (n % 2)) for n in range(60)]
    sets = {"network.phases": 1, "network.max_voltage_drop": 0.03, "network.standalone": False, "demand.daily_kwh": 8}
    sets["medium_voltage.enabled"] = False
    found = designed(written(tmp_path, street), sets)
    assert len(found.grids) > 1 and not standalone(found)
    assert all(grid.network.worst_drop <= 0.03 for grid in found.grids)
    assert nx.is_forest(found.result.graph)
    with pytest.raises(ruralgrid.InfeasibleError, match="max_voltage_drop"):
        designed(tmp_path / "homes.csv", {**sets, "network.one_grid": True})


def test_a_home_system_meets_the_grids_reliability_and_a_smaller_one_does_not(tmp_path):
    found = designed(written(tmp_path, cluster(2), daily_kwh=[0.8, 3]))
    site_model = found.site_model
    assert standalone(found) == [0, 1]
    for row, (pv, battery, inverter) in enumerate(
        vars(one.home_system).values() for one in found.result.system.customers
    ):
        year = HourlySeries(site_model.demand.total_kw(np.array([row])), site_model.resources.pv_kw_per_kw)
        faded = battery * (0.8 + 0.1 / site_model.settings.standalone.life_years)  # the mean of its last year
        size = np.array([pv, 0, 0, 0, faded, inverter, 0]) * np.array([[1], [0.9]])
        unserved = Dispatcher(year, site_model.settings).totals(Designs(size)).unserved_kwh / year.demand_kw.sum()
        assert unserved[0] <= 0.01 < unserved[1]


def wet_village(data, max_voltage_drop, more=None):
    sets = {"search.effort": 0.2, "river.runoff_l_s_km2": 60, "economics.staff_price": 0}
    sets |= {"network.max_voltage_drop": max_voltage_drop, "medium_voltage.enabled": False} | (more or {})
    return design(
        build_site_model(read_inputs(ruralgrid.load_project(data / "sites/comoros-miringoni", sets))), explain=False
    )


def test_a_straighter_tree_is_tried_before_a_village_is_cut_in_two(data):
    (grid,) = wet_village(data, 0.02).grids
    assert len(grid.members) == 206 and grid.network.worst_drop <= 0.02


def test_two_grids_never_take_the_same_water(data):
    found = wet_village(data, 0.01, {"network.max_bundles": 1})
    reaches = [shapely.LineString(grid.scheme.penstock_xy) for grid in found.grids if grid.scheme]
    assert len(reaches) > 1
    assert not any(a.intersects(b) for n, a in enumerate(reaches) for b in reaches[:n])
