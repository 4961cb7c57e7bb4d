"""The map and the report in Chromium. `browse` fails on any request, console error or sideways scroll."""

import re

import numpy as np
import pandas as pd
import pytest

from ruralgrid.outputs.map import leaflet as maps
from ruralgrid.outputs.pages import charts, page
from ruralgrid.runtime.errors import InputError
from tests.browser import DESKTOP, PHONE, browse, canvas, click_feature, unfold
from tests.outputs.villages import NAMES, TITLE, of_kind, planned

both_widths = pytest.mark.parametrize("width", [DESKTOP, PHONE])


@both_widths
def test_the_map_switches_layers_and_answers_a_click_on_a_pole(width):
    pole = of_kind(planned().features, "pole")[2]
    name, (longitude, latitude) = pole["properties"]["id"], pole["geometry"]["coordinates"]
    with browse(planned().folder / "map.html", width) as tab:
        assert tab.title() == tab.inner_text("h1") == TITLE
        assert "The weather is estimated" in tab.inner_text(".panel")
        assert all(tab.is_visible(part) for part in (".north", ".leaflet-control-scale", ".credits", ".relief"))
        assert tab.evaluate("document.documentElement.scrollHeight === innerHeight")
        assert name in click_feature(tab, name).splitlines()
        assert tab.input_value(".place input") == f"{latitude:.6f}, {longitude:.6f}"
        tab.click(".place button")
        assert tab.inner_text(".place button") == "Copied"
        tab.click(".leaflet-popup-close-button")
        tab.click(".whole")
        if width == PHONE:
            tab.click(".fold")
        pictures = {canvas(tab)}
        for colouring in ("Phase", "Voltage drop"):
            tab.select_option("[name=colouring]", label=colouring)
            pictures.add(canvas(tab))
        for layer in ("Poles", "Contours"):
            tab.uncheck(f"[name={layer}]")
            pictures.add(canvas(tab))
        assert len(pictures) == 5
        for overlay in tab.locator("[name=raster] option").all_inner_texts()[1:]:
            tab.select_option("[name=raster]", label=overlay)
            assert tab.locator("img.overlay").count() == 1 and tab.locator(".ramp").count() == 2
            assert (tab.locator(".badge[title=Estimated]").count() > 0) == overlay.startswith("Siting")
        if width == PHONE:
            tab.click(".fold")
        assert name not in click_feature(tab, name).splitlines()[:2]  # poles are off


def test_names_are_text_on_the_map_and_can_be_found():
    with browse(planned().folder / "map.html") as tab:
        for n, name in enumerate(NAMES):
            click_feature(tab, name)
            assert tab.locator(".item h3").all_inner_texts() == [name, NAMES[n - 1]]
        assert tab.locator("b, i:not(.classes i), r").count() == 0
        tab.fill(".find", "h30")
        tab.press(".find", "Enter")
        tab.wait_for_selector(".item:has-text('Stand-alone') h3:text-is('H30')")


@both_widths
def test_the_report_answers_first_and_its_map_works(width):
    summary = planned().summary
    with browse(planned().folder / "report.html", width) as tab:
        assert tab.title() == tab.inner_text("h1") == TITLE
        head, cost = tab.inner_text("header"), summary["cost"]
        for text in (f"{cost['capital']:,.0f}", f"{cost['lcoe']:.3f}", f"{cost['connection']:,.0f}", "<i>{{1}}"):
            assert text in head
        assert tab.locator(".warnings li").all_inner_texts() == summary["warnings"]
        if width == DESKTOP:
            money = tab.locator("header .pair").bounding_box()
            assert money["y"] + money["height"] < 800
            assert tab.locator("main").bounding_box()["height"] < 3200
        assert not tab.locator(".chart").first.is_visible()
        unfold(tab)
        titles = set(tab.locator(".chart h3").all_inner_texts())
        assert {"A typical week", "The worst week", "Energy by month", "Battery, day by day"} <= titles
        assert {"Voltage against distance", "Convergence", "The operator's cash"} <= titles
        status = {key: tab.inner_text(f"tr:has(code:text-is('{key}')) .status") for key in ("tariff", "fuel_price")}
        assert status == {"tariff": "given", "fuel_price": "default"}
        assert "a synthetic year" in tab.locator(".assumptions tr:has(.estimated)").first.inner_text()
        assert (
            tab.frames[1].evaluate("ruralgrid.items.filter((item) => item.layer.tag === 'id').length")
            == (summary["network"]["poles"])
        )


@pytest.mark.parametrize("case", ["standalone", "national", "two grids", "dateline"])
def test_other_shapes_of_plan_read_well(case):
    with browse(planned(case).folder / "report.html") as tab:
        unfold(tab)
        assert not re.search(r"\b(nan|NaN|None|inf|undefined)\b", tab.inner_text("main"))
        assert not re.search(r"\bnan\b", "".join(tab.locator("svg").evaluate_all("all => all.map(s => s.innerHTML)")))
        assert f"{planned(case).summary['cost']['capital']:,.0f}" in tab.inner_text("header")
        assert tab.frames[1].evaluate("ruralgrid.map.getZoom()") > 13  # the village, and not the globe


def test_the_report_says_what_imports_are_taken_to_emit():
    said = [
        "imports at 0.5 kg a kWh" in (planned(c).folder / "report.html").read_text("utf-8")
        for c in ("national", "mixed")
    ]
    assert said == [True, False]


def test_a_notebook_shows_the_summary_and_the_map(tmp_path):
    (path := tmp_path / "cell.html").write_text('<meta charset="utf-8">' + planned().plan._repr_html_(), "utf-8")
    with browse(path) as tab:
        assert tab.inner_text("h3") == tab.frames[1].inner_text("h1") == TITLE
        assert f"{planned().summary['cost']['capital']:,.0f}" in tab.inner_text("table")


def test_any_map_reads_its_overlays_back_and_keeps_imagery_off(tmp_path):
    def point(name, place, **more):
        return {"properties": {"kind": name, "id": name, **more}, "geometry": {"type": "Point", "coordinates": place}}

    bounds = (10, 0, 10.02, 0.02)
    sheet = maps.feature_map(
        [point(NAMES[0], [10, 0], link="javascript:x y/map.html"), point(NAMES[1], [10.02, 0.02])],
        title="Any",
        rasters=[
            maps.Overlay("Numbers", [[0, 25], [100, np.nan]], bounds, "kW"),
            maps.Overlay("Codes", [[1, 5], [1, 1]], bounds, classes={1: ("One", "#112233"), 5: ("Five", "#445566")}),
        ],
        imagery=("http://127.0.0.1:1/{z}/{x}/{y}", "Tiles"),
    )
    (path := tmp_path / "map.html").write_text(maps.map_html(sheet), "utf-8")
    with browse(path) as tab:
        assert not tab.is_checked("[name=Imagery]")
        for overlay, expected in (("Numbers", r"about 2[45](\.\d)? kW"), ("Codes", "Five")):
            tab.select_option("[name=raster]", label=overlay)
            box = tab.wait_for_selector("img.overlay").bounding_box()
            tab.mouse.click(box["x"] + box["width"] * 0.75, box["y"] + box["height"] * 0.4)
            assert re.fullmatch(expected, tab.inner_text(".item h3"))
            tab.click(".leaflet-popup-close-button")
            tab.wait_for_selector(".leaflet-popup", state="detached")
        click_feature(tab, NAMES[0])
        assert tab.evaluate("document.querySelector('.item a').href").startswith(tmp_path.as_uri())


@pytest.mark.parametrize(
    "url", ["tiles/{z}/{x}/{y}", "https://tiles.test/{z}/{x}", "https://tiles.test/{z}/{x}/{y}?{key}"]
)
def test_a_faulty_imagery_address_is_refused(url):
    with pytest.raises(InputError, match=r"report\.imagery_url"):
        planned().plan._design.project.changed({"report.imagery_url": url})


def test_names_are_text_in_every_block_and_chart(tmp_path):
    name, x = TITLE, [0, 1, 2]
    look = dict.fromkeys(("title", "note", "x_label", "y_label"), name) | {"x_marks": {name: 1}, "y_marks": {name: 1}}
    series = {name: [1, 3, 2], "other": [2, np.nan, -1]}
    blocks = [
        name,
        pd.DataFrame({name: [name, page.Link(name, name)]}),
        page.bullets([name]),
        *(draw(x, series, **look) for draw in (charts.lines, charts.steps, charts.areas)),
        *(draw([name] * 3, series, **look) for draw in (charts.bars, charts.columns)),
        charts.tornado([name], [1], [3], 2, sides=(name, "high"), **look),
        charts.ranges(series, **look),
        charts.scatter({name: (x, x)}, joined=[name], labels={name: (1, 1)}, **look),
        charts.histogram(x, **look),
    ]
    text = page.report_html(name, lead=name, figures=[(name,) * 3], warnings=[name], sections={name: blocks})
    (path := tmp_path / "report.html").write_text(text, "utf-8")
    with browse(path) as tab:
        shown = tab.text_content("main")
        assert shown.count(name) == shown.count("Ñandú") > 60
        assert tab.locator("script, r, b:not(.keys b)").count() == 0


def test_a_bar_is_as_long_as_its_value(tmp_path):
    chart = charts.bars(["a", "b"], {"one": [10, 30], "two": [5, 10]})
    (path := tmp_path / "report.html").write_text(page.report_html("Bars", answer=[chart]), "utf-8")
    with browse(path) as tab:
        boxes = [bar.bounding_box() for bar in tab.locator("rect").all()]
        unit = boxes[0]["width"] / 10
        assert [box["width"] / unit for box in boxes] == pytest.approx([10, 30, 5, 10], abs=0.05)
        assert (boxes[3]["x"] - boxes[1]["x"]) / unit == pytest.approx(30, abs=0.05)
        assert tab.locator("text.figure").all_text_contents() == ["15", "40"]


def test_the_map_is_foliums_and_links_to_no_server():
    import folium

    assert isinstance(planned().plan.map(), folium.Map)
    assert not re.search(r"""(src=|url\()["']?http""", (planned().folder / "map.html").read_text("utf-8"))
