import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.distance import cdist

from benchmarks.yardsticks.exact_layout import Rules, cheapest_layout
from ruralgrid import load_project
from ruralgrid.network.routing.layout import lay_out
from ruralgrid.network.routing.structures import structures
from ruralgrid.readers.inputs import read_inputs
from ruralgrid.site.matrix import build_site
from tests.network.sites import assert_sound, lines_of, rules, site_of, surveyed

FLAT = {"line_price_m": 10, "pole_price": 800, "drop_price_m": 4, "max_drop_m": 20, "pole_clearance_m": 0}
APART = [(-300, 0), (300, 0)]


def trees(site, settings, effort=1.0):
    found = lay_out(site, np.arange(len(site.xy)), settings, effort)
    for tree in found:
        assert_sound(site, tree, settings)
    return found


def whole(site, settings):
    (tree,) = trees(site, settings)
    assert len(tree.members) == len(site.xy)
    return tree


def capital(site, tree):
    return 800 * len(tree.poles) + 10 * tree.span_m.sum() + 4 * tree.drop_m(site.xy).sum()


@pytest.mark.parametrize(
    ("xy", "poles", "least"),
    [
        ([(0, 0)], 1, 800),
        ([(0, 0), (38, 0)], 1, 800 + 4 * 38),
        ([(0, 0), (0, 24), (24, 0), (24, 24)], 1, 800 + 4 * 48 * 2**0.5),
        ([(0, 0), (235, 0)], 5, 5 * 800 + 10 * 195 + 4 * 40),
    ],
)
def test_small_cases_reach_the_optimum_found_by_hand(xy, poles, least):
    site = site_of(xy)
    tree = whole(site, rules(**FLAT))
    assert len(tree.poles) == poles
    assert capital(site, tree) == pytest.approx(least, rel=0.003)


def test_three_far_dwellings_meet_at_a_steiner_point():
    turns = np.radians([90, 210, 330])
    site = site_of(315 * np.column_stack([np.cos(turns), np.sin(turns)]))
    assert capital(site, whole(site, rules(**FLAT))) == pytest.approx(19 * 800 + 3 * (10 * 295 + 4 * 20), rel=0.003)


@pytest.mark.parametrize("seed", range(4))
def test_two_poles_are_placed_as_well_as_by_brute_force(seed):
    site = site_of(np.random.default_rng(seed).uniform(0, (60, 25), (7, 2)))
    places = np.stack(np.meshgrid(np.arange(0, 61, 1.5), np.arange(0, 26, 1.5)), -1).reshape(-1, 2)
    drops = np.where(cdist(places, site.xy) <= 20, 4 * cdist(places, site.xy), np.inf)
    line = np.where(cdist(places, places) <= 50, 10 * cdist(places, places), np.inf)
    sides = [side for n in range(64) if 2 <= (side := n >> np.arange(7) & 1 == 1).sum() <= 5]
    least = 1600 + min((drops[:, side].sum(1)[:, None] + line + drops[:, ~side].sum(1)).min() for side in sides)
    assert capital(site, whole(site, rules(**FLAT, max_drops_per_pole=5))) <= 1.002 * least < np.inf


@pytest.mark.parametrize(
    "xy",
    [[(5, 5)] * 40, [(12 * n, 0) for n in range(30)], [(70 * n, 70 * n) for n in range(6)] * 2],
    ids=["duplicates", "collinear", "both"],
)
def test_degenerate_points(xy):
    site = site_of(xy)
    tree = whole(site, rules())
    assert cdist(tree.poles, site.xy).min() >= 2 and tree.span_m.min() >= 2


def test_six_houses_far_apart_take_no_more_line_than_their_spanning_tree():
    site = site_of([(0, 0), (3000, 0), (6000, 0), (0, 3000), (3000, 3000), (6000, 3000)], cell_m=30.0)
    assert 0.866 * 15_000 - 200 < whole(site, rules()).span_m.sum() < 0.96 * 15_000


def test_free_materials_are_not_wasted():
    assert len(whole(site_of(APART), rules(pole_price=0, line_price_m=0, drop_price_m=0)).poles) == 12


def test_a_seed_gives_one_layout_whatever_the_order_of_members():
    site = site_of(np.random.default_rng(0).uniform(0, 300, (40, 2)))
    first, again, other = (
        lay_out(site, np.arange(40)[::way], rules(seed), 0.2)[0] for way, seed in ((1, 1), (-1, 1), (1, 2))
    )
    assert np.array_equal(first.poles, again.poles) and not np.array_equal(first.poles, other.poles)


@pytest.mark.parametrize("cell_m", [10.0, 60.0])
def test_a_line_goes_round_a_thin_no_go_area_by_nearly_the_shortest_way(cell_m):
    tree = whole(site_of(APART, cell_m, margin_m=400, no_go=shapely.box(0, -900, 0.5, 300)), rules())
    assert tree.span_m.sum() == pytest.approx(2 * (300 * 2**0.5 - 25), rel=0.04)


def test_a_dwelling_deep_in_a_no_go_area_is_left_out_and_one_at_its_edge_is_served():
    site = site_of([(0, 0), (90, 0), (200, 0)], no_go=shapely.box(-100, -100, 100, 100))
    assert [tree.members.tolist() for tree in trees(site, rules())] == [[1, 2]]


def test_no_drop_crosses_a_no_go_area():
    site = site_of([(-5, 0), (5, 0), (8, 0)], no_go=shapely.box(-1, -900, 1, 900))
    assert [tree.members.tolist() for tree in trees(site, rules())] == [[1, 2], [0]]


@pytest.mark.parametrize(("width_m", "count"), [(30, 1), (60, 2)])
def test_water_is_crossed_only_within_one_span(width_m, count):
    assert len(trees(site_of(APART, water=shapely.box(0, -900, width_m, 900)), rules())) == count


@pytest.mark.parametrize(
    "layer",
    [
        {"land_cover": lambda x, y: np.where((abs(x) < 230) & (abs(y) < 40), 10, 30)},
        {"slope": lambda x, y: np.where((abs(x) < 230) & (abs(y) < 40), 1.5, 0)},
        {"roads": [shapely.LineString([(-300, 5), (-200, 60), (200, 60), (300, 5)])]},
    ],
    ids=["forest", "slope", "road"],
)
def test_a_line_leaves_the_straight_way_for_better_ground(layer):
    straight, tree = whole(site_of(APART), rules()), whole(site_of(APART, **layer), rules(off_road_share=0.3))
    assert abs(straight.poles[:, 1]).max() < 25
    assert abs(tree.poles[abs(tree.poles[:, 0]) < 120, 1]).min() > 35


def test_a_line_does_not_cross_a_bend_of_a_river_twice():
    bend = shapely.LineString([(-20, 900), (-20, -40), (20, -40), (20, 900)])
    tree = whole(site_of(APART, rivers=[bend]), rules(river_crossing_price=300))
    assert not shapely.intersects(bend, lines_of(tree)).any()


def test_poles_and_spans_keep_off_roofs():
    xy = np.random.default_rng(0).uniform(-2, 2, (36, 2)) + 18 * np.column_stack(np.divmod(np.arange(36), 6))
    roofs = shapely.box(*(xy - 4).T, *(xy + 4).T)
    tree = whole(site_of(xy, footprints=list(roofs)), rules())
    assert shapely.distance(shapely.union_all(roofs), shapely.points(tree.poles)).min() >= 2
    assert not shapely.intersects(shapely.union_all(roofs), lines_of(tree)).any()


def test_dwellings_with_no_room_between_them_are_served_with_a_warning():
    xy = 10.0 * np.column_stack(np.divmod(np.arange(81), 9))
    site = site_of(xy, footprints=list(shapely.box(*(xy - 5).T, *(xy + 5).T)))
    _, said = surveyed(site, whole(site, rules()), rules())
    assert any("No room" in warning for warning in said.warnings)
    assert any("a roof under" in warning for warning in said.warnings)


def test_a_span_over_a_ridge_is_shortened_until_it_clears():
    site = site_of([(-120, 0), (130, 0)], elevation=lambda x, y: -0.7 * abs(x - 5))
    assert structures(site, whole(site, rules()), np.empty(0, int), rules()).spans["clearance_m"].min() >= 4.6


@given(
    seed=st.integers(0, 10**6),
    count=st.integers(1, 25),
    cell_m=st.sampled_from([5.0, 10.0, 45.0]),
    span_m=st.sampled_from([10, 35, 50, 120]),
    drop_m=st.sampled_from([3, 20, 60]),
    drops=st.integers(1, 8),
)
def test_every_rule_holds_on_any_ground(seed, count, cell_m, span_m, drop_m, drops):
    random = np.random.default_rng(seed)
    bars = shapely.linestrings(random.uniform(-50, 350, (5, 2, 2)))
    site = site_of(
        random.uniform(0, 300, (count, 2)),
        cell_m,
        no_go=shapely.union_all(shapely.buffer(bars[:2], random.uniform(0.1, 20, 2))),
        water=bars[2].buffer(random.uniform(5, 40)),
        rivers=[bars[3]],
        roads=[bars[4]],
        elevation=lambda x, y: 8 * np.sin(x / 40) * np.cos(y / 55),
    )
    found = trees(site, rules(seed, max_span_m=span_m, max_drop_m=drop_m, max_drops_per_pole=drops), 0.1)
    served = [row for tree in found for row in tree.members]
    clear = ~site.water.ravel()[site.lattice.cell_of(site.xy)] & ~shapely.dwithin(
        site.no_go, shapely.points(site.xy), 1
    )
    assert len(served) == len(set(served)) and set(np.flatnonzero(clear)) <= set(served)


@pytest.mark.parametrize("seed", range(1, 5))
def test_a_dense_real_village_is_wired_with_no_span_over_a_roof(data, seed):
    project = load_project(data / "sites/comoros-miringoni", {"search.seed": seed})
    site = build_site(read_inputs(project))
    (tree,) = trees(site, project.settings, 0.5)
    assert not shapely.intersects(shapely.union_all(site.footprints), lines_of(tree)).any()


def test_a_pole_finds_the_speck_of_ground_that_reaches_all_its_dwellings():
    turns = np.radians([0, 100, 170, 230, 290])
    site = site_of(19.95 * np.column_stack([np.cos(turns), np.sin(turns)]))
    assert len(whole(site, rules(**FLAT)).poles) == 1


def test_a_row_of_poles_is_pulled_taut_to_save_one():
    """Six spans of 50 m and the two end drops of 20 m leave a metre to spare."""
    site = site_of([(0, 0), (65, 9), (125, -9), (165, 9), (225, -9), (265, 9), (339, 0)])
    assert len(whole(site, rules(**FLAT)).poles) == 7


def test_a_small_village_is_as_cheap_as_the_exact_optimum_on_a_lattice():
    site = site_of(np.random.default_rng(0).uniform(0, 80, (10, 2)))
    places = 11.0 * np.column_stack(np.divmod(np.arange(36), 6)) + 12
    ours = capital(site, whole(site, rules(**FLAT, max_drops_per_pole=5)))
    optimum, _ = cheapest_layout(site.xy, places, Rules(), ceiling=1.3 * ours)
    assert ours <= optimum < 1.3 * ours
