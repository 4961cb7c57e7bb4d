"""The choice of shared lines, on grids whose costs are made up, so that no settlement need be planned."""

import itertools

import geopandas as gpd
import networkx as nx
import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st

from gis_data.writers import write_raster
from ruralgrid.model.geography import Lattice
from ruralgrid.outputs.wording import worded
from ruralgrid.runtime import messages
from ruralgrid.runtime.errors import InputError
from ruralgrid.studies.region.extension import ground
from ruralgrid.studies.region.extension.candidates import find_prospects
from ruralgrid.studies.region.extension.national import read_national_grid
from ruralgrid.studies.region.extension.network import share_lines
from ruralgrid.studies.region.extension.prices import SupplyPrices
from ruralgrid.studies.region.rollout import best_first
from tests.studies.region.exact import FRAME, most_gain, pandapower_drops, settings_with, synthetic_grids

LINE = [(0, -3000), (0, 3000)]
BARE = {  # so that a year's cost is a tenth of the price
    "economics__discount_rate": 0.0,
    "economics__project_years": 10,
    "economics__installation_share": 0.0,
    "economics__contingency_share": 0.0,
    "grid__life_years": 10,
    "grid__upkeep_share": 0.0,
}


@pytest.fixture(autouse=True)
def small_lattice(monkeypatch):
    monkeypatch.setattr(ground, "MOST_CELLS", 12_000)


def national_grid(settings):
    return read_national_grid(settings, FRAME.to_degrees([(1000.0, 0.0)]))


def shared(folder, grids, loads, line=LINE, **sets):
    settings = settings_with(folder, line, **sets)
    return share_lines(grids, loads, national_grid(settings), settings)


def in_metres(lines):
    return FRAME.shapes_to_metres(lines["geometry"].to_numpy())


def drawn(folder, name, shape):
    gpd.GeoSeries([FRAME.shapes_to_degrees(shape)], crs=4326).to_file(folder / f"{name}.geojson")
    return folder / f"{name}.geojson"


def scattered(seed, count, usual_kw):
    rng = np.random.default_rng(seed)
    peak_kw = rng.lognormal(np.log(usual_kw), 0.8, count)
    xy = rng.uniform((1000, -6000), (20_000, 6000), (count, 2))
    return synthetic_grids(xy, peak_kw, 5000 + peak_kw * rng.uniform(600, 1200, count))


def test_one_village_pays_for_its_line_its_imports_and_its_losses_as_worked_by_hand(tmp_path):
    found = shared(tmp_path, *synthetic_grids([(4000, 0)], 20, 30_000), **BARE)
    # 4 km at 25,000, and three cut-outs at 90, three arresters at 60 and an earth at 150.
    assert found.figures["line_km"] == pytest.approx(4, abs=0.002)
    assert found.figures["capital"] == pytest.approx(100_600, rel=5e-4)
    # 1.166 A in three wires of 4 km at 1.002 Ω/km, which is 0.8342 at 70 °C, for 1,500 hours.
    assert found.figures["loss_kwh"] == pytest.approx(24.5, abs=0.1)
    supply = found.supplies.iloc[0]
    assert supply["supply_annual"] == pytest.approx(10_060 + 2000 + 0.15 * (60_000 + 24.5), abs=6)
    assert supply["turning_import_price"] == pytest.approx((30_000 - 12_060) / 60_024.5, abs=2e-4)


@pytest.mark.parametrize(
    ("outages", "added"),
    [
        ("priced", 0.1 * 58_000 * 2.0),
        # A 24 kW genset at 500 runs 876 h at its least load of 7.2 kW, and starts 219 times. Its compound costs 3,000.
        ("backed-up", 1200 + 240 + 300 + 876 * (1.2 * (0.08145 * 24 + 0.246 * 7.2) + 0.03 * 7.2) + 219 * 0.25),
    ],
)
def test_outages_are_priced_or_backed_up(tmp_path, outages, added):
    village = synthetic_grids([(4000, 0)], 20, 60_000)
    sets = {"grid__outages": 219, "region__outages": outages, "region__unserved_price": 2.0}
    supply = shared(tmp_path, *village, **BARE, **sets).supplies.iloc[0]
    assert supply["outage_annual"] == pytest.approx(added, abs=1)
    assert supply["supply_annual"] == pytest.approx(12_060 + 0.9 * 0.15 * 60_024.5 + added, abs=6)


def test_ten_villages_on_one_road_share_the_line_that_none_could_pay_for(tmp_path):
    grids, loads = synthetic_grids([(5000 + 500 * n, 0) for n in range(10)], 10, 5500 + 4000)
    found = shared(tmp_path, grids, loads, **BARE)
    assert found.savings["each_alone"] == 0 and (found.supplies["supply"] == "extension").all()
    assert found.figures["line_km"] == pytest.approx(9.5, abs=0.01)
    assert found.supplies["line_share_annual"].is_monotonic_increasing


def test_two_villages_fork_from_one_line_at_the_steiner_point(tmp_path):
    found = shared(tmp_path, *synthetic_grids([(6000, 1500), (6000, -1500)], 10, 50_000), line=[(0, -1), (0, 1)])
    assert found.figures["line_km"] == pytest.approx(6 + 1.5 * 3**0.5, abs=0.01)


CASES = [
    (0, 15, 8, {}),
    (1, 12, 25, {}),
    (2, 7, 120, {}),
    (3, 6, 40, {"region__grid_capacity_kw": 150}),
]
SLOW_CASES = [
    pytest.param(*case, marks=pytest.mark.slow)
    for case in (
        (3, 12, 40, {"region__grid_capacity_kw": 300}),
        (4, 8, 30, {"region__max_voltage_drop": 0.02}),
        *((seed, 15, 20, {}) for seed in range(5, 9)),
    )
]


@pytest.mark.parametrize(("seed", "count", "usual_kw", "sets"), CASES + SLOW_CASES)
def test_the_choice_is_within_a_percent_of_an_exact_programme(tmp_path, seed, count, usual_kw, sets):
    grids, loads = scattered(seed, count, usual_kw)
    settings = settings_with(tmp_path, LINE, **sets)
    found = share_lines(grids, loads, national_grid(settings), settings)
    annual = found.supplies["supply_annual"].sum()
    gain = grids["annual"].sum() - annual
    prices = SupplyPrices(settings, True)
    candidates = find_prospects(grids, loads, prices.ties(loads), national_grid(settings), prices).candidates
    assert most_gain(candidates, above=gain + 0.009 * annual) - gain < 0.0099 * annual
    assert gain >= max(found.savings["each_alone"], found.savings["to_all"] or 0, 0) - 0.1
    assert found.figures["worst_voltage_drop"] <= settings.region.max_voltage_drop
    assert found.figures["peak_kw"] <= (settings.region.grid_capacity_kw or np.inf)
    if seed == 1:  # the programme does find a good tree, if it is not told to beat one
        assert most_gain(candidates) == pytest.approx(gain, abs=0.001 * annual) and gain > 0.05 * annual


def test_the_lines_are_a_tree_whose_shares_add_up_and_whose_voltages_pandapower_confirms(tmp_path):
    grids, loads = scattered(2, 25, 80)
    found = shared(tmp_path, grids, loads, search__effort=0.1)
    lines = found.lines
    assert nx.is_arborescence(nx.DiGraph(list(zip(lines["from"], lines["to"]))))
    assert lines["conductor"].nunique() > 1 and 0.08 < found.figures["worst_voltage_drop"] <= 0.1
    assert (lines["current_a"] <= lines["ampacity_a"]).all()
    assert shapely.length(in_metres(lines)) == pytest.approx(lines["length_m"], abs=0.2)
    assert (found.supplies["supply_annual"] <= grids["annual"] + 0.01).all()
    assert found.supplies["line_share_annual"].sum() == pytest.approx(lines["annual"].sum(), abs=1)
    assert found.supplies["line_share_capital"].sum() == pytest.approx(lines["capital"].sum(), abs=1)
    assert lines["voltage_drop"].tolist() == pytest.approx(pandapower_drops(lines), abs=2e-5)


def test_each_choice_turns_at_its_turning_price(tmp_path):
    grids, loads = scattered(1, 6, 30)
    first = shared(tmp_path, grids, loads).supplies
    assert first["supply"].nunique() == 2
    for price, turning in first.groupby("turning_import_price"):
        for step, supply in ((-0.003, "extension"), (0.003, "mini-grid")):
            again = shared(tmp_path, grids, loads.assign(import_price=price + step), search__effort=0.1).supplies
            assert (again["supply"][turning.index] == supply).all()


def test_a_line_goes_round_the_sea_and_a_reserve_and_reaches_no_island(tmp_path):
    lattice = Lattice(-3000.0, 6000.0, 50.0, 240, 300)
    bay = shapely.box(1500, -7000, 2500, 1500)
    strait = shapely.box(8000, -7000, 8600, 7000)
    centres = lattice.centre(np.arange(lattice.size))
    write_raster(
        tmp_path / "dem.tif",
        20.0 * ~shapely.contains_xy(bay | strait, *centres.T).reshape(lattice.shape),
        FRAME,
        lattice,
    )
    reserve = shapely.box(4000, -1500, 5000, 2500)
    layers = {"site__elevation": tmp_path / "dem.tif", "site__no_go": drawn(tmp_path, "reserve", reserve)}
    grids, loads = synthetic_grids([(2560, 0), (6000, 0), (9500, 0)], 20, 500_000)
    with messages.collecting() as said:
        found = shared(tmp_path, grids, loads, line=[(0, -500), (0, 0)], **layers)
    assert found.supplies["supply"].tolist() == ["extension", "extension", "mini-grid"]
    assert "can reach g2" in worded(said.warnings)[0]
    assert not shapely.intersects(in_metres(found.lines), bay | strait | reserve).any()
    assert found.figures["line_km"] < 1.15 * (2.12 + 1 + 1.5 + 2.08 + 1 + 1.8)  # by the corners


def test_a_line_follows_a_road_that_is_not_too_far_round(tmp_path):
    road = shapely.LineString([(0, 0), (3000, 1500), (6000, 0)])
    village = synthetic_grids([(6000, 0)], 20, 500_000)
    roads = {"site__roads": drawn(tmp_path, "road", road), "line": [(0, -10), (0, 0)]}
    assert in_metres(shared(tmp_path, *village, **roads).lines)[0].hausdorff_distance(road) < 200
    assert shared(tmp_path, *village, **roads, region__off_road_share=0.05).figures["line_km"] < 6.05


def test_with_no_national_grid_a_neighbour_takes_a_cheap_plants_spare_energy(tmp_path):
    grids, loads = synthetic_grids([(0, 0), (2000, 0), (2000, 1000), (30_000, 0)], [20, 10, 15, 5], 30_000)
    loads.at[0, "offers"] = [{"times": 1, "annual": 3000.0, "capital": 20_000.0}]  # 20 kW more, at 0.05 a kWh
    found = shared(tmp_path, grids, loads, line=None, **BARE)
    assert found.supplies["supplied_by"].fillna("").tolist() == ["", "plant of g0", "", ""]  # both would be 25 kW
    # A 25 kVA step-up at 2,900 loses 75 W and 3.2%, and its fittings cost 600.
    annual = 5000 + 350 + 1000 + 0.05 / 0.968 * (30_000 + 657 + 3)
    assert found.supplies["supply_annual"].tolist() == pytest.approx([30_000, annual, 30_000, 30_000], abs=3)


def test_grid_lines_in_another_projection_give_the_same_line(tmp_path):
    line = gpd.GeoSeries([FRAME.shapes_to_degrees(shapely.LineString(LINE))], crs=4326).to_crs(32735)
    line.to_file(tmp_path / "utm.gpkg")
    (tmp_path / "utm.csv").write_text(f'wkt\n"{line[0].wkt}"\n')
    village = synthetic_grids([(4000, 0)], 20, 90_000)
    for name, told in (("utm.gpkg", {}), ("utm.csv", {"site__crs": "EPSG:32735"})):
        found = shared(tmp_path, *village, line=None, region__grid_lines=tmp_path / name, **told)
        assert found.figures["line_km"] == pytest.approx(4, abs=0.002)
    with pytest.raises(InputError, match=r"utm\.csv .* names no coordinate system"):
        shared(tmp_path, *village, line=None, region__grid_lines=tmp_path / "utm.csv")


@pytest.mark.parametrize(("wkt", "advice"), [("-12 30, -12.1 30", "seem to be swapped"), ("35 -12, 35 -13", "Check")])
def test_grid_lines_far_away_are_named_and_not_extended(tmp_path, wkt, advice):
    (tmp_path / "far.csv").write_text(f'wkt\n"LINESTRING ({wkt})"\n')
    with messages.collecting() as said:
        found = shared(tmp_path, *synthetic_grids([(0, 0)], 20, 1e9), None, region__grid_lines=tmp_path / "far.csv")
    assert "km from the district" in worded(said.warnings)[0] and advice in worded(said.warnings)[0]
    assert found.lines.empty and found.figures["line_km"] == 0


def test_empty_grid_lines_are_refused(tmp_path):
    (tmp_path / "none.geojson").write_text('{"type": "FeatureCollection", "features": []}')
    with pytest.raises(InputError, match=r"none\.geojson .* holds no lines"):
        national_grid(settings_with(tmp_path, None, region__grid_lines=tmp_path / "none.geojson"))


@given(st.integers(0, 2**32 - 1))
def test_no_order_of_works_connects_people_sooner_for_the_money(seed):
    rng = np.random.default_rng(seed)
    cost = rng.uniform(1, 10, 6)
    connections = rng.integers(0, 4, 6).astype(float)
    after = np.array([rng.integers(-1, work) for work in range(6)])

    def is_allowed(order):
        return all(after[work] < 0 or after[work] in order[:place] for place, work in enumerate(order))

    def waiting(order):
        return connections[list(order)] @ cost[list(order)].cumsum()

    order = best_first(cost, connections, after)
    assert sorted(order) == list(range(6)) and is_allowed(order)
    assert waiting(order) == pytest.approx(min(map(waiting, filter(is_allowed, itertools.permutations(range(6))))))
