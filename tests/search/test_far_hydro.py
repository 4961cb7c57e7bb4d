"""Falls beyond the usual radius, which only a medium-voltage line can bring in."""

import numpy as np
import pytest

import ruralgrid
from ruralgrid.api.plan import Plan
from ruralgrid.api.sites import site_model_of
from ruralgrid.energy.hydro import far_falls
from ruralgrid.planner import design
from tests.site.scenery import Scenery, valley

KEYS = {
    "river.runoff_l_s_km2": 40,
    "river.monthly_flow": [1] * 12,
    "hydro.max_penstock_m": 300,
    "network.standalone": False,
    "site.cell_m": 20,
    "site.margin_m": 100,
    "search.effort": 0.2,
    "wind.enabled": False,
    "pv.enabled": False,
    "battery.enabled": False,
}


def with_a_fall(folder, daily_kwh):
    """A level stream, which drops 70 m at 1.8 km south of the village."""

    def height(x, y):
        return valley(x, y, 105, 0.001) + 70 * np.clip((y + 1800) / 40, 0, 1)

    return Scenery(folder, daily_kwh=daily_kwh).raster("elevation", height, (-600, -2400, 800, 1200), 20.0)


def planned(project):
    return Plan(design(site_model_of(project), explain=False))


def kinds(plan):
    return {source["kind"] for source in plan.summary["sources"]}


def test_the_screen_finds_the_falls_head_and_power(tmp_path):
    site_model = with_a_fall(tmp_path, 1).survey(KEYS)
    falls, xy = far_falls(site_model.inputs, site_model.site)
    assert not len(site_model.resources.hydro.cell)
    assert xy[falls.mean_kw.argmax()] == pytest.approx((105, -1900), abs=200)
    # The valley is 1 km wide and 2.8 km long above the fall. A tenth of the flow stays, and the bank takes 3 m.
    frictionless_kw = 9.81 * (2.8 * 0.040 * 0.9) * (70 - 3) * 0.6
    assert 0.85 * frictionless_kw < falls.mean_kw.max() < 1.05 * frictionless_kw


def test_a_far_fall_is_built_where_it_pays_unless_a_radius_is_given(tmp_path):
    place = with_a_fall(tmp_path, 50)
    project = place.project(KEYS)
    far = planned(project)
    near = planned(place.project(KEYS | {"hydro.search_radius_m": 1000}))
    assert "hydro" in kinds(far) - kinds(near)
    assert far.summary["network"]["mv_line_m"] > 1600 and far.summary["violations"] == []
    assert far.summary["cost"]["annual"] < 0.8 * near.summary["cost"]["annual"]
    assert far.summary["project"]["hydro"]["search_radius_m"] in (2000, 2500)
    for its_design in (far, far.geojson):
        again = ruralgrid.evaluate(project, its_design).summary
        assert again["cost"] == far.summary["cost"] and again["violations"] == []


def test_a_small_village_is_not_surveyed_again_for_it(tmp_path):
    plan = planned(with_a_fall(tmp_path, 1).project(KEYS | {"pv.enabled": True, "battery.enabled": True}))
    assert plan.summary["project"]["hydro"]["search_radius_m"] is None


def test_a_raster_of_potential_is_screened_too(tmp_path):
    def potential(x, y):
        return 30.0 * (np.hypot(x - 1510, y - 10) < 5)

    place = Scenery(tmp_path, daily_kwh=50).raster("hydro_potential", potential, (-400, -400, 2000, 400), 20.0)
    assert "hydro" in kinds(planned(place.project(KEYS)))
