"""The manual's tender: one project file, from anchor customers to a pack for bidders."""

import json

import pandas as pd
import pytest
import shapely

import ruralgrid
from tests.browser import PHONE, browse

EXAMPLE = ruralgrid.example_path("tender")


@pytest.fixture(scope="module")
def plan():
    return ruralgrid.plan(ruralgrid.load_project(EXAMPLE, {"search.effort": 0.3}))


@pytest.fixture(scope="module")
def folder(plan, tmp_path_factory):
    return plan.save(tmp_path_factory.mktemp("tender"))


def test_the_clinic_keeps_its_limit_while_households_are_allowed_eight_percent(plan, folder):
    year = pd.read_csv(folder / "dispatch.csv").sum(numeric_only=True)
    assert year["priority_kw"] == pytest.approx((14 + 24) * 365, rel=1e-4)
    assert year["priority_unserved_kw"] < 0.00101 * year["priority_kw"]
    assert (
        0.02 < (year["unserved_kw"] - year["priority_unserved_kw"]) / (year["demand_kw"] - year["priority_kw"]) <= 0.08
    )
    assert plan.violations.empty and not any("dollar" in warning for warning in plan.warnings)


def test_the_plant_and_its_whole_array_are_in_the_plot(plan):
    plot = shapely.geometry.shape(
        json.loads(EXAMPLE.with_name("plots.geojson").read_bytes())["features"][0]["geometry"]
    )
    own = [one for one in plan.geojson["features"] if one["properties"]["kind"] in ("source", "array")]
    assert all(plot.buffer(1e-7).contains(shapely.geometry.shape(one["geometry"])) for one in own)
    drawn_m2 = sum(one["properties"].get("area_m2", 0) for one in own)
    assert drawn_m2 == pytest.approx(10 * plan.sources.set_index("kind").at["pv", "size"], rel=0.01)
    assert any("limits the array" in warning for warning in plan.warnings)


def test_the_report_shows_the_kinds_the_groups_and_the_switching_on_a_phone(folder):
    with browse(folder / "report.html", PHONE) as page:
        page.click("summary:has-text('Customers')")
        text = page.inner_text("section:has(h2:text-is('Customers'))")
    assert all(words in text for words in ("Clinic, with priority", "Mill", "7.5", "Availability", "contactor"))


def test_it_passes_the_independent_audit(folder, audit):
    assert audit(folder) == []
