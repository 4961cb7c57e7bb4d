import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ruralgrid.project.sections.economics import EconomicsSettings
from ruralgrid.studies.continuity import search
from ruralgrid.studies.continuity.catalogue import build_catalogue
from ruralgrid.studies.continuity.groups import connected_groups, members
from ruralgrid.studies.continuity.outages import OutageConditions, Shortfalls, tabulate
from ruralgrid.studies.continuity.reliability import Microgrid, customer_mean, interaction, knee, spread_share
from ruralgrid.studies.continuity.savings import Savings
from ruralgrid.studies.continuity.search import find_front
from ruralgrid.studies.continuity.settings import ContinuitySettings
from ruralgrid.studies.continuity.study import unserved_by_table, unserved_hour_by_hour
from tests.studies.continuity import oracle

PAPER = [-1, 0, 1, 1]
TERMS = EconomicsSettings(discount_rate=0.0558, salvage="annuity")
PLANTS = build_catalogue(ContinuitySettings(), TERMS)


def two_days(seed=0, repair_h=6.0, charge=1.0):
    rng = np.random.default_rng(seed)
    return OutageConditions(
        rng.uniform(0.1, 1, 48), np.maximum(-np.cos(np.arange(48) * np.pi / 12), 0), repair_h, charge
    )


def plant(pv=0, genset=0, kw=0, kwh=0):
    sizes = np.column_stack([PLANTS.pv_kw, PLANTS.genset_kw, PLANTS.battery_kw, PLANTS.battery_kwh])
    return int(np.flatnonzero((sizes == [pv, genset, kw, kwh]).all(axis=1))[0])


def random_zones(rng, count, reach=99):
    parent = [-1, *(rng.integers(max(0, zone - reach), zone) for zone in range(1, count))]
    return oracle.make_zones(
        parent, rng.integers(20, 600, count), rng.uniform(10, 300, count), rng.uniform(1, 9, count)
    )


def solved(zones, year, plants, hourly=False, **limits):
    groups = connected_groups(zones.parent)
    table = tabulate(year, plants, groups.totals(zones.peak_kw), hourly)
    return find_front(Savings.of(zones, zones.overhead_km, table, plants.annual_cost), groups, **limits), table


def test_the_papers_groups_and_partitions():
    groups = connected_groups(np.array(PAPER))
    listed = {tuple(members(group)) for topped in groups.by_top for group in topped.tolist()}
    assert listed == {group for partition in oracle.partitions(PAPER) for group in partition}
    assert (len(listed), groups.count, groups.partitions, groups.complete) == (11, 11, 8, True)


def test_too_many_groups_are_limited_by_size():
    groups = connected_groups(np.array([-1] + [0] * 30), limit=5000)
    assert (groups.count, groups.most_zones, groups.complete) == (2**30 + 30, 4, False)
    assert sum(map(len, groups.by_top)) == 31 + 30 + 435 + 4060


def test_the_matrix_of_equation_21():
    zones = oracle.make_zones(PAPER, [1] * 4, [1] * 4)
    table = Shortfalls(np.array([1.0, 3.0]), np.array([[1, 0.46, 0.38]] * 2), False, False)
    matrix = interaction(zones, [Microgrid((0, 1, 2), 2, 1), Microgrid((3,), 3, 2)], unserved_by_table(zones, table))
    assert matrix == pytest.approx(np.array([[1, 0, 0, 0], [0.19, 1, 0, 0], [0.19, 0, 1, 0], [0.38, 0.38, 0, 1]]))


def test_the_annual_costs_behind_table_5():
    assert len(PLANTS) == 5 * 4 * 17
    assert [round(PLANTS.annual_cost[plant(genset=kw)]) for kw in (100, 200, 400)] == [3244, 6316, 12631]
    # The paper prints whole euros, and no rate.
    batteries = [PLANTS.annual_cost[plant(kw=100, kwh=kwh)] for kwh in (30, 100, 250)]
    assert batteries == pytest.approx([2105, 3344, 5998], abs=1)


@given(st.integers(0, 999), st.integers(1, 9), st.floats(0, 1), st.floats(20, 1500))
def test_unserved_shares_match_a_plain_run_and_the_bounds_never_exceed_it(seed, hours, charge, peak_kw):
    year, plants = two_days(seed, float(hours), charge), PLANTS.only(np.random.default_rng(seed).choice(340, 4))
    sizes = list(zip(plants.pv_kw, plants.genset_kw, plants.battery_kw, plants.battery_kwh))
    bounds, hourly = (year.unserved_share(plants, peak_kw, by_hour) for by_hour in (False, True))
    for shares, by_hour in ((bounds, False), (hourly, True)):
        assert shares == pytest.approx([oracle.coefficient(year, peak_kw, size, by_hour) for size in sizes], abs=1e-9)
    assert (bounds <= hourly + 1e-9).all()


@pytest.mark.parametrize("hourly", [False, True])
def test_a_repair_of_part_of_an_hour(hourly):
    flat = OutageConditions(np.ones(24), np.zeros(24), 2.5)
    assert flat.unserved_share(PLANTS, 80, hourly)[plant(kw=100, kwh=100)] == pytest.approx(1 - 100 / 200)


@settings(max_examples=80)
@given(st.integers(1, 7), st.integers(0, 10**6), st.booleans())
def test_the_front_equals_brute_force(count, seed, hourly):
    rng = np.random.default_rng(seed)
    zones, year = random_zones(rng, count), two_days(seed)
    for values in (zones.customers[1:], zones.peak_kw, zones.overhead_km):
        values[rng.random(len(values)) < 0.1] = 0
    plants = PLANTS.only(np.r_[0, plant(genset=100), rng.choice(np.arange(1, 140), 3, replace=False)])
    found, table = solved(zones, year, plants, hourly)
    expected = oracle.brute_force(zones, zones.overhead_km, year, plants, hourly)
    assert found.exact
    assert found.annual_cost == pytest.approx(expected[:, 0])
    assert expected[0, 1] - found.saved_h == pytest.approx(expected[:, 1], abs=1e-7)
    for point, (cost, saidi_h) in enumerate(expected):
        microgrids = list(found.front.microgrids(point))
        covered = [zone for microgrid in microgrids for zone in microgrid.zones]
        assert len(covered) == len(set(covered))
        assert sum(plants.annual_cost[microgrid.plant] for microgrid in microgrids) == pytest.approx(cost)
        matrix = interaction(zones, microgrids, unserved_by_table(zones, table))
        assert customer_mean(zones, matrix @ zones.overhead_km) == pytest.approx(saidi_h, abs=1e-7)


@pytest.mark.parametrize("seed", range(6))
def test_the_bound_loses_nothing_on_larger_trees(seed):
    zones, year = random_zones(np.random.default_rng(seed), 13), two_days(seed)
    bounded, table = solved(zones, year, PLANTS, hourly=seed % 2 == 1)
    savings, groups = Savings.of(zones, zones.overhead_km, table, PLANTS.annual_cost), connected_groups(zones.parent)
    every = search.TreeFronts(zones.parent)
    for top, topped in reversed(list(enumerate(groups.by_top))):
        every.offer(top, search._choices(savings, topped, np.full(len(topped), np.inf)))
    assert bounded.front.points[:, :2] == pytest.approx(every.of_zone[0].points[:, :2], abs=1e-8)


def test_a_search_out_of_work_says_so():
    found, _ = solved(random_zones(np.random.default_rng(0), 9), two_days(), PLANTS, max_work=10)
    assert not found.exact
    assert (np.diff(found.saved_h) > 0).all()


def test_monte_carlo_faults_agree_with_the_analytic_saidi():
    rng, year, years = np.random.default_rng(5), two_days(), 6000
    zones = oracle.make_zones(PAPER, [40, 585, 1386, 771], [20, 150, 350, 190])
    faults = np.array([1.32, 1.19, 1.32, 0.73])
    microgrids = [Microgrid((1, 2), 2, plant(genset=100, kw=100, kwh=250)), Microgrid((3,), 3, plant(100, 0, 100, 100))]
    matrix = interaction(zones, microgrids, unserved_hour_by_hour(zones, year, PLANTS))
    sizes = np.column_stack([PLANTS.pv_kw, PLANTS.genset_kw, PLANTS.battery_kw, PLANTS.battery_kwh]).tolist()
    # Customers are shed in proportion to the shortfall, and an hour counts by its load, as Eq. 20 has it.
    customer_h, everything = np.zeros(years), {0, 1, 2, 3}
    for fault, rate in enumerate(faults):
        cut_off = everything - oracle.reached(PAPER, 0, everything - {fault})
        live = [m for m in microgrids if m.site in cut_off - {fault}]
        islands = [(list(oracle.reached(PAPER, m.site, set(m.zones) - {fault})), sizes[m.plant]) for m in live]
        for when in np.repeat(np.arange(years), rng.poisson(rate, years)):
            start, hours = rng.integers(48), dict.fromkeys(cut_off, 6.0)
            for island, size in islands:
                load = year.load_share * zones.peak_kw[island].sum()
                lost = oracle.lost_kwh(load, year.pv_kw_per_kw, start, 6, size, 1.0, hourly=True)
                hours |= dict.fromkeys(island, lost / load.mean())
            customer_h[when] += sum(zones.customers[zone] * h for zone, h in hours.items())
    saidi_h = customer_h / zones.customers.sum()
    error = saidi_h.std() / np.sqrt(years)
    assert error < 0.01 * saidi_h.mean()
    assert customer_mean(zones, matrix @ faults * 6) == pytest.approx(saidi_h.mean(), abs=3 * error)


def test_interpolated_shares_are_close():
    year, loads = two_days(), np.random.default_rng(0).uniform(10, 5000, 400)
    table = tabulate(year, PLANTS, loads, hourly=False)
    assert table.interpolated
    for kw in loads[:20]:
        assert [table.at(kw, n) for n in range(340)] == pytest.approx(year.unserved_share(PLANTS, kw, False), abs=4e-3)


def test_knee_and_spread_by_hand():
    assert knee(np.array([0, 1, 2, 4, 500.0]), np.array([10, 7, 3, 2, 1.99])) == 2
    assert knee(np.zeros(1), np.ones(1)) == 0
    assert spread_share(oracle.make_zones([-1, 0, 0], [0, 5, 5], [1] * 3), np.array([99, 2, 6.0])) == 0.5
