"""A plant that could be delivered: its coupling, gensets, motors, ground, taxes, and what the report says of them."""

from dataclasses import replace

import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st

import ruralgrid
from ruralgrid.api.starter import start_project
from ruralgrid.energy.motors import MotorStart, least_to_start
from ruralgrid.evaluation import evaluate
from ruralgrid.finance.costs import CostItem, installed_annual, installed_factor, taxes
from ruralgrid.outputs.wording import worded
from ruralgrid.settings import Settings
from ruralgrid.site.arrays import outline
from tests.villages import FRAME, QUICK, cluster, designed, written

WIRED = {"network.standalone": False, "search.effort": 0.1, "wind.enabled": False}
TAXED = {"economics.development_price": 10_000, "economics.duty_share": 0.2, "economics.vat_share": 0.1}


@pytest.fixture(scope="module")
def homes(tmp_path_factory):
    return written(tmp_path_factory.mktemp("village"), cluster(30), kind=["mill", *[""] * 29])


@pytest.fixture(scope="module")
def plan(homes):
    return ruralgrid.plan(ruralgrid.load_project(homes, {**QUICK, **WIRED, **TAXED}))


def of_kind(found, kind):
    return [source for source in found.result.sources if source["kind"] == kind]


def test_an_ac_array_is_held_to_its_inverter_and_a_dc_one_is_not(homes):
    ac, dc = (designed(homes, {**WIRED, "pv.coupling": side, "pv.size": 33}) for side in ("ac", "dc"))
    assert of_kind(ac, "inverter")[0]["size"] >= 33 > of_kind(dc, "inverter")[0]["size"]
    assert (of_kind(ac, "pv")[0]["price"], of_kind(dc, "pv")[0]["price"]) == (781, 781 * 0.95)
    assert not ac.result.violations and not dc.result.violations
    hours = dc.result.hours[0]
    assert hours["pv_dc_kw"].equals(hours["pv_kw"]) and not ac.result.hours[0]["pv_dc_kw"].any()
    system = dc.result.system
    recoupled = replace(system, assets=tuple(replace(asset, coupling=None) for asset in system.assets))
    assert "max_ac_pv_ratio" in {one.rule for one in evaluate(dc.site_model, recoupled).violations}


def test_several_gensets_share_a_load_that_one_would_carry_at_a_crawl(homes):
    diesel = {**WIRED, "pv.enabled": False, "battery.enabled": False, "genset.size": 24}
    one, three = (designed(homes, {**diesel, "genset.max_units": count}) for count in (1, 3))
    assert [(source["size"], source["kva"]) for source in of_kind(three, "genset")] == [(8, 10)] * 3
    assert three.result.energy["fuel_l"] < 0.6 * one.result.energy["fuel_l"]
    assert three.annual == pytest.approx(three.grids[0].annual, rel=1e-3)


def test_fuel_can_reach_every_place_where_a_genset_may_stand(homes):
    site_model = designed(
        homes, {**WIRED, "site.margin_m": 300, "pv.enabled": False, "battery.enabled": False}
    ).site_model
    site = site_model.site

    def furthest_m(kind):
        places = shapely.points(site.lattice.centre(np.flatnonzero(site_model.ground.allowed[kind])))
        return shapely.distance(places, shapely.multipoints(site.xy)).max()

    assert furthest_m("genset") <= 100 < furthest_m("battery")


def test_a_motor_starts_on_top_of_the_other_load():
    assert least_to_start(Settings(), [MotorStart(30, 9)], 0.78) == pytest.approx({"inverter": 19.5, "genset": 25})
    assert least_to_start(Settings(), [MotorStart(6, 100)])["inverter"] == 6  # it cannot be alone with 100 kW


def test_a_motors_dip_follows_from_the_lines_before_it(plan):
    graph = plan.graph
    ohm, node = 0.0, "h0"
    while graph.nodes[node]["kind"] != "source":
        above = min(graph[node], key=lambda name: graph.nodes[name]["distance_m"])
        edge = graph[above][node]
        ohm += (0.35 * edge["r_ohm_km"] + 0.9367 * edge["x_ohm_km"]) * edge["length_m"] / 1000
        node = above
    share = 24_000 * ohm / 230**2 * (1 / 3 if graph.nodes["h0"]["phase"] == "ABC" else 2)
    assert graph.nodes["h0"]["motor_dip"] == pytest.approx(share / (1 + share), rel=0.1)


def test_duty_and_vat_are_paid_again_with_each_replacement():
    terms = Settings(economics={"duty_share": 0.2, "vat_share": 0.1, "discount_rate": 0}).economics
    items = [CostItem("battery", 1000.0, 0.0, 10), CostItem("compounds", 500.0)]
    assert [(one.item, one.capital) for one in taxes(items, terms)] == [
        ("duty", 200),
        *(("vat", x) for x in (100, 50, 20)),
    ]
    by_hand = (2 * 1320 + 265 * 1.1) / 20
    assert installed_annual(items[:1], terms) == pytest.approx(by_hand)
    assert 1000 * installed_factor(10, terms) == pytest.approx(by_hand)


def test_development_duty_and_vat_are_items_and_lines_of_the_bill(plan):
    capital = {item["item"]: item["capital"] for item in plan.summary["cost"]["items"]}
    equipment = sum(capital.get(name, 0) for name in ("pv", "genset", "battery", "inverter", "network", "connections"))
    assert (capital["development"], capital["duty"]) == pytest.approx((10_000, 0.2 * equipment))
    assert capital["vat"] == pytest.approx(0.1 * (sum(capital.values()) - capital["vat"]))
    assert plan.bill["total"].sum() == pytest.approx(sum(capital.values()))


def test_the_array_has_its_true_area_clear_of_roofs_and_lines(plan):
    shapes = {}
    for feature in plan.geojson["features"]:
        shape = shapely.transform(shapely.geometry.shape(feature["geometry"]), FRAME.to_metres)
        shapes.setdefault(feature["properties"]["kind"], []).append(shape)
    (array,) = shapes["array"]
    size_kw = next(source["size"] for source in plan.summary["sources"] if source["kind"] == "pv")
    assert array.area == pytest.approx(10 * size_kw, rel=1e-3) and array.exterior.is_ccw
    assert shapely.distance(array, shapes["dwelling"]).min() > 4
    assert shapely.distance(array, shapes["line"] + shapes["drop"]).min() > 1
    assert shapely.distance(array, shapes["source"]).min() < 25


@given(st.integers(0, 999), st.floats(20, 3000))
def test_an_outline_keeps_to_the_free_ground_and_takes_what_it_needs(seed, area_m2):
    roofs = shapely.points(np.random.default_rng(seed).uniform(-60, 60, (25, 2)))
    free = shapely.box(-60, -60, 60, 60).difference(shapely.union_all(shapely.buffer(roofs, 6, quad_segs=2)))
    ground = outline(free, np.zeros(2), area_m2)
    assert ground.geom_type == "Polygon" and ground.difference(free).area < 1e-6
    assert ground.area >= 0.999 * area_m2


def test_an_array_that_lines_hem_in_moves_whole_to_the_nearest_ground_with_room():
    by_source = [shapely.box(-20, 2, 20, 10), shapely.box(-20, -12, 20, -2)]  # 320 and 400 m²
    beyond = shapely.box(-20, 30, 20, 60)
    moved = outline(shapely.union_all([*by_source, beyond]), np.zeros(2), 600)
    assert moved.symmetric_difference(shapely.box(-20, 30, 20, 45)).area < 0.01
    assert outline(shapely.union_all(by_source), np.zeros(2), 600).equals(by_source[1])


def test_the_report_shows_the_bill_the_risk_the_diagram_and_every_rule_of_the_controller(plan, tmp_path):
    report = (plan.save(tmp_path) / "report.html").read_text("utf-8")
    tariff = plan.summary["finance"]["break_even_tariff"]
    assert f"{tariff * 365 / 12:,.2f}" in report and "If people use half" in report
    assert "Single-line diagram" in report and "AC bus" in report and "These costs leave out" not in report
    if plan.summary["grids"][0]["reserve_soc"]:
        assert "inverter can pass" in report


def test_half_the_demand_nearly_doubles_the_tariff_of_a_plant_with_no_fuel(homes):
    found = designed(homes, {**WIRED, "genset.enabled": False})
    assert found.affordability.half_demand_tariff == pytest.approx(2 * found.affordability.tariff, rel=0.05)
    assert any("demand.daily_kwh" in warning for warning in worded(found.diagnostics.warnings))


def test_init_writes_a_metered_demand_and_typical_taxes_with_their_sources(homes, tmp_path):
    path, _ = start_project(homes, tmp_path, {"economics.vat_share": 0.16})
    written_settings = ruralgrid.load_project(path).settings
    terms = written_settings.economics
    assert (written_settings.demand.daily_kwh, terms.duty_share, terms.vat_share) == (0.35, 0.2, 0.16)
    assert "Benin" in path.read_text("utf-8")
