"""The map as a crew uses it, in Chromium, on a desk and on a phone. The village is made by hand."""

import io

import numpy as np
import pytest
from PIL import Image

import ruralgrid
from ruralgrid.outputs.map.layers import place_features
from ruralgrid.outputs.map.leaflet import Colouring, Style, feature_map, map_html
from ruralgrid.outputs.map.network import network_map
from ruralgrid.outputs.map.symbols import network_styles, style_name
from ruralgrid.outputs.records import feature
from ruralgrid.readers.inputs import read_inputs
from ruralgrid.site.matrix import build_site
from tests.browser import DESKTOP, PHONE, browse, canvas, click_feature
from tests.outputs.drawn_village import INVERTER_TERMS, NEW_ENTRIES, at, partly_built, village
from tests.outputs.villages import of_kind, planned
from tests.villages import QUICK, cluster, written

ALARM = (0xE4, 0x00, 0x2B)
HALO = (0xFF, 0xC4, 0x00)


@pytest.fixture(scope="module")
def mapped(tmp_path_factory):
    """`mapped(features)`: the path of their map, with prices in maloti."""
    homes = tmp_path_factory.mktemp("site") / "homes.csv"
    homes.write_text("longitude,latitude\n30,1\n30.001,1\n")
    project = ruralgrid.load_project(homes, {"economics.currency": "LSL"})
    site = build_site(read_inputs(project), hydro=False)

    def write(features, **options):
        path = tmp_path_factory.mktemp("map") / "map.html"
        sheet = network_map(site, features, title="Village", settings=project.settings, **options)
        path.write_text(map_html(sheet), "utf-8")
        return path

    return write


def find(tab, text):
    tab.fill(".find", text)
    tab.press(".find", "Enter")


def rows(tab):
    return dict(zip(tab.locator(".item th").all_inner_texts(), tab.locator(".item td").all_inner_texts()))


def pixel_of(tab, identifier):
    return tab.evaluate(
        """(id) => {
            const { map, items } = ruralgrid, corner = map.getContainer().getBoundingClientRect();
            const at = map.latLngToContainerPoint(items.find((item) => item.place && nameOf(item) === id).place);
            return [corner.x + at.x, corner.y + at.y];
        }""",
        identifier,
    )


def lift_finger(tab):
    """Leaflet takes any two taps within 200 ms for a double tap, and zooms."""
    tab.wait_for_timeout(250)


def in_view(tab, identifier):
    """Whether a point is on the screen, with no popup, panel or control over it."""
    return tab.evaluate(
        """([x, y]) => {
            const top = document.elementFromPoint(x, y);
            return Boolean(top) && !top.closest(".leaflet-popup, .leaflet-control, .panel");
        }""",
        pixel_of(tab, identifier),
    )


def check_on_a_phone(tab, identifier):
    """The page is the phone's own width, Find needs no unfolding, and a popup and the controls keep apart."""
    assert tab.evaluate("[innerWidth, visualViewport.scale]") == [PHONE, 1]
    assert tab.is_visible(".find") and not tab.is_visible(".legend")
    find(tab, identifier)
    assert tab.inner_text(".item h3") == identifier and in_view(tab, identifier)
    popup = tab.locator(".leaflet-popup").bounding_box()
    assert popup["x"] == 0 and popup["y"] + popup["height"] == pytest.approx(800, abs=1)
    for part in (".find", ".fold", ".whole", ".leaflet-control-zoom-in"):
        box = tab.locator(part).bounding_box()
        assert min(box["width"], box["height"]) >= 40 and box["y"] + box["height"] <= popup["y"], part
    covers = "([x, y]) => Boolean(document.elementFromPoint(x, y).closest('.leaflet-popup'))"
    assert all(tab.evaluate(covers, [x, 790]) for x in (30, PHONE - 30))  # the scale bar and the credits lie beneath


def check_after_back(tab):
    """After Report and Back, the controls name what is drawn."""

    def state():
        controls = "all => all.map((one) => one.type === 'checkbox' ? one.checked : one.value)"
        return tab.locator("select, .switch input").evaluate_all(controls), canvas(tab), tab.locator(".overlay").count()

    first = state()
    for choice in tab.locator("select").all():
        choice.select_option(index=1)
    tab.locator(".legend input").last.uncheck()
    changed = state()
    tab.click("a:text-is('Report')")
    tab.wait_for_url("**/report.html")
    tab.go_back()
    assert first != changed and state() in (first, changed)


def check_the_reports_legend(tab):
    frame = tab.frames[1]
    tab.locator(".map iframe").scroll_into_view_if_needed()
    entry = frame.locator(".legend > .switch").last
    before = canvas(frame)
    entry.click()
    assert canvas(frame) != before
    assert entry.locator("input").is_visible() and not entry.locator("input").is_checked()
    assert float(entry.evaluate("(entry) => getComputedStyle(entry).opacity")) < 0.7


def test_a_plans_map_fits_a_phone():
    with browse(planned().folder / "map.html", PHONE) as tab:
        assert all(in_view(tab, one["properties"]["id"]) for one in of_kind(planned().features, "pole"))
        check_on_a_phone(tab, "H20")
        (drop,) = (one["properties"] for one in of_kind(planned().features, "drop") if one["properties"]["to"] == "H20")
        assert rows(tab)["Pole"] == drop["from"]
        tab.tap(".gist")
        assert tab.locator("details p").first.is_visible()


@pytest.mark.slow
def test_a_plans_map_survives_back_and_its_report_says_what_is_hidden_and_what_is_measured():
    with browse(planned().folder / "map.html") as tab:
        check_after_back(tab)
        tab.click("a:text-is('Report')")
        tab.wait_for_url("**/report.html")
        check_the_reports_legend(tab)
        assert "Worst voltage rise at a customer" in tab.text_content("main")
        worst = planned().summary["network"]["worst_voltage_drop"]
        assert f"Worst customer, {worst:.1%} drop" in tab.frames[1].inner_text(".notable")


def test_a_finger_that_misses_still_opens_a_marker_and_is_offered_its_neighbours(mapped):
    with browse(mapped(village()), PHONE) as tab:
        assert min(badge.bounding_box()["width"] for badge in tab.locator(".badges .badge").all()) >= 28
        tab.touchscreen.tap(*pixel_of(tab, "G1-P1"))
        assert tab.inner_text(".item h3") == "G1-P1"
        neighbour = tab.locator(".nearby button").first.inner_text()
        lift_finger(tab)
        tab.locator(".nearby button").first.tap()
        assert tab.inner_text(".item h3") == neighbour != "G1-P1"
        find(tab, "way/5027")
        lift_finger(tab)
        tab.tap(".leaflet-popup-close-button")
        lift_finger(tab)
        assert not tab.is_visible(".leaflet-popup")
        x, y = pixel_of(tab, "way/5027")
        tab.touchscreen.tap(x, y - 21)
        assert tab.inner_text(".item h3") == "way/5027"


def test_find_opens_only_an_exact_match_and_lists_the_rest(mapped):
    twin = feature(at(0, 300), {"kind": "pole", "id": "G2-P2", "grid": 2})
    with browse(mapped([*village(), twin])) as tab:

        def listed():
            return [text.split()[0] for text in tab.locator(".matches button").all_inner_texts()]

        for text, matches in (("way/503", ["way/5037"]), ("P2", ["G1-P2", "G2-P2"]), ("P99", [])):
            find(tab, text)
            assert listed() == matches and not tab.is_visible(".item")
        assert "Nothing on the map" in tab.inner_text(".matches")
        tab.fill(".find", "p1")
        assert listed() == ["G1-P1", "G1-P10", "G1-P11", "G1-P12"]
        tab.press(".find", "Enter")
        assert tab.inner_text(".item h3") == "G1-P1" and listed() == []
        tab.fill(".find", "503")
        tab.click(".matches button")
        assert tab.locator(".item h3").all_inner_texts() == ["way/5037"]


@pytest.mark.parametrize("screen", [(DESKTOP, 800), (PHONE, 800), (640, 360), (700, 900)], ids=str)
def test_a_dwellings_popup_names_its_pole_and_covers_neither(mapped, screen):
    """On a desk, a phone upright and sideways, and a small tablet."""
    with browse(mapped(village()), *screen) as tab:
        for one in of_kind(village(), "dwelling"):
            name = one["properties"]["id"]
            click_feature(tab, name)
            assert rows(tab).items() >= {"Pole": "G1-P1", "Drop wire (m)": "25"}.items()
            assert in_view(tab, name) and in_view(tab, "G1-P1"), name
        tab.click(".item td button")
        assert tab.inner_text(".item h3") == "G1-P1" and rows(tab)["Customers on it"] == "8"


def test_popups_give_the_scheme_the_worst_customer_and_what_each_figure_measures(mapped):
    place = {"kind": "pv", "grid": 1, "rank": 1, "extra_annual": 1621.58, "distance_m": 117}
    places = place_features([place | dict(zip(("longitude", "latitude"), at(100, 100)))])
    path = mapped([*village(), *places], styles={"place:pv": Style("Estimated", shape="star")})
    scheme = {"Turbine": "Pelton", "Turbine size (kW)": "9", "Gross head (m)": "61", "Design flow (l/s)": "27.9"}
    expected = {
        "intake": {**scheme, "Penstock length (m)": "656"},
        "hydro": {**scheme, "Greatest voltage rise at its terminals (not a customer's)": "2.9%"},
        "inverter": {"Peak demand left to it, before any load is shed (kW)": "16.2", **INVERTER_TERMS},
        "way/5007": {"Load in the grid's peak hour (kW)": "0.2"},
        "Solar PV, other place 1": {"Extra cost (LSL a year)": "1,622", "From the chosen place (m)": "117"},
    }
    with browse(path) as tab:
        for name, figures in expected.items():
            find(tab, name)
            assert rows(tab).items() >= figures.items() and not tab.is_visible(".remark")
        assert tab.inner_text(".notable").split("\n") == ["Worst customer, 7.0% drop", "way/5077"]
        tab.click(".notable button")
        assert tab.inner_text(".item h3") == "way/5077" and "worst voltage drop" in tab.inner_text(".remark")


def test_given_parts_and_kinds_of_customer_have_symbols_of_their_own_only_when_present(mapped):
    symbols = """all => Object.fromEntries(all.map((one) => [one.parentNode.nextSibling.textContent, one.innerHTML]))"""
    with browse(mapped(village())) as tab:
        assert not NEW_ENTRIES & set(tab.locator(".legend .swatch").evaluate_all(symbols))
        tab.goto(mapped(partly_built()).as_uri())
        legend = tab.locator(".legend .swatch").evaluate_all(symbols)
        assert set(legend) >= NEW_ENTRIES and len(set(legend.values())) == len(legend)
        assert click_feature(tab, "way/5037").startswith("Mill") and "Priority" not in rows(tab)
        assert click_feature(tab, "way/5067").startswith("Clinic, priority") and rows(tab)["Priority"] == "shed last"
        assert pixels_of(tab, HALO, *of_kind(village(), "dwelling")[6]["geometry"]["coordinates"], 20) > 100
        assert pixels_of(tab, HALO, *of_kind(village(), "dwelling")[1]["geometry"]["coordinates"], 20) == 0
        find(tab, "mill")
        assert tab.inner_text(".item h3") == "way/5037"
        tab.evaluate("(at) => void ruralgrid.map.setView(at, 20, {animate: false})", at(295, 70)[::-1])
        tab.click(".folium-map")
        assert tab.inner_text(".item small") == "Solar array" and rows(tab) == {"Source": "G1-pv"}
        tab.select_option("[name=colouring]", label="Phase")
        colours = "ruralgrid.items.filter((item) => item.properties.phase).map((item) => item.colour)"
        assert set(tab.evaluate(colours)) == {"#d55e00"}


def test_a_drawing_is_replaced_without_the_pages_start_up(mapped):
    with browse(mapped(partly_built())) as tab:
        before = canvas(tab), tab.locator(".leaflet-marker-icon").count()
        tab.evaluate("ruralgrid.features.remove()")
        assert tab.locator("canvas, .leaflet-marker-icon").count() == 0
        tab.evaluate(
            """() => {
                const again = drawFeatures(ruralgrid.map, ruralgrid.content.layers, (items) => (window.chosen = items));
                again.add();
                again.colourBy(ruralgrid.content.colourings[0]);
            }"""
        )
        assert (canvas(tab), tab.locator(".leaflet-marker-icon").count()) == before
        tab.mouse.click(*pixel_of(tab, "G1-P7"))
        assert tab.evaluate("chosen[0].properties.id") == "G1-P7" and not tab.is_visible(".leaflet-popup")


def community(folder):
    quick = {"draws": 1, "group_sizes": 3, "compared_hours": 8, "compared_shares": 0.9}
    given = {f"community.{key}": value for key, value in quick.items()}
    return ruralgrid.community(ruralgrid.load_project(written(folder, cluster(6)), given)), "h1", None


def continuity(folder):
    given = {"continuity.switch_count": 2, "economics.currency": "LSL"}
    return ruralgrid.continuity(ruralgrid.load_project(planned().folder, given)), "plant in", "Cost (LSL a year)"


def expand(folder):
    given = {"expand.typical_days": "clustered", "expand.days": 2, "expand.gap": 0.2}
    return ruralgrid.expand(ruralgrid.load_project(planned().folder, given)), "H20", "Pole"


def region(folder):
    homes = written(folder, np.vstack([cluster(6), cluster(6, (2000, 0))]))
    project = ruralgrid.load_project(homes, {**QUICK, "economics.currency": "LSL"})
    result = ruralgrid.region(project, folder / "out", workers=1)
    return result, result.settlements["name"].iloc[0], "Capital of that supply (LSL)"


@pytest.mark.slow
@pytest.mark.parametrize("study", [community, continuity, expand, region])
def test_a_studys_map_works_as_a_plans_does(study, tmp_path):
    result, wanted, heading = study(tmp_path)
    path = result.save(tmp_path / "out") / "map.html"
    with browse(path, PHONE) as tab:
        tab.fill(".find", wanted)
        tab.locator(".matches button").first.tap()
        assert heading is None or heading in rows(tab)
        assert heading != "Pole" or in_view(tab, rows(tab)["Pole"])
        check_on_a_phone(tab, tab.inner_text(".item h3"))
    with browse(path) as tab:
        assert tab.is_visible(".notable button") == (study is expand)
        check_after_back(tab)
        tab.goto(path.with_name("report.html").as_uri())
        check_the_reports_legend(tab)


def pixels_of(tab, colour, longitude, latitude, zoom):
    """How many pixels within 20 of a place have this colour."""
    tab.evaluate(
        "([at, zoom]) => void ruralgrid.map.setView(at, zoom, {animate: false})", [[latitude, longitude], zoom]
    )
    box = tab.locator(".folium-map").bounding_box()
    clip = {"x": box["x"] + box["width"] / 2 - 20, "y": box["height"] / 2 - 20, "width": 40, "height": 40}
    pixels = np.asarray(Image.open(io.BytesIO(tab.screenshot(clip=clip))).convert("RGB"))
    return int((pixels == colour).all(axis=2).sum())


def test_a_broken_rule_stands_out_at_any_zoom_and_under_any_colouring(tmp_path):
    span = {"kind": "line", "from": "P1", "to": "P2", "length_m": 222, "phase": "A", "voltage_drop": 0.01}
    features = [
        feature([0, 0], {"kind": "pole", "id": "P1"}),
        feature([0.02, 0], {"kind": "pole", "id": "P3", "violation": "It has <b>9</b> drops."}),
        feature([[0.01, 0], [0.012, 0]], {**span, "violation": "The span is too long."}),
    ]
    for one in features:
        one["properties"]["style"] = style_name(one["properties"])
    colourings = [Colouring("Phase", "phase"), Colouring("Voltage drop", "voltage_drop")]
    sheet = feature_map(features, title="Broken", styles=network_styles(features), colourings=colourings)
    (tmp_path / "map.html").write_text(map_html(sheet), "utf-8")
    with browse(tmp_path / "map.html") as tab:
        assert tab.inner_text(".legend .switch").split() == ["!", "Broken", "rule", "2"]
        for colouring, zoom in (("Phase", 13), ("Voltage drop", 21)):
            tab.select_option("[name=colouring]", label=colouring)
            assert pixels_of(tab, ALARM, 0, 0, zoom) == 0
            assert pixels_of(tab, ALARM, 0.02, 0, zoom) > 100
            assert pixels_of(tab, ALARM, 0.011, 0, zoom) > 100
        tab.click(".folium-map")
        assert tab.inner_text(".item").startswith("The span is too long.")
        assert click_feature(tab, "P3").startswith("It has <b>9</b> drops.")
        tab.click(".leaflet-popup-close-button")
        tab.uncheck("[name='Broken rule']")
        assert pixels_of(tab, ALARM, 0.011, 0, 15) == 0
