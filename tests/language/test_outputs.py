"""Whole plans in a pseudo-language, which writes every marked message in Cyrillic. Any Latin word left was missed."""

import json
import re
import socket
import threading
from contextlib import closing, contextmanager
from functools import cache
from html.parser import HTMLParser

import numpy as np
import openpyxl
import pytest

import ruralgrid
from ruralgrid.outputs.map import leaflet
from ruralgrid.project.examples import example_path
from ruralgrid.runtime import language
from tests import catalogues
from tests.browser import browse, chromium
from tests.outputs.test_printing import MEASURE_BLOCKS, SHEET_PX
from tests.test_accounts import recalculated
from tests.villages import cluster, written

MONEY = {"report.tariff": 0.9, "report.grant_share": 0.3, "finance.debt_share": 0.5, "economics.duty_share": 0.1}
GROWTH = {"demand.growth_rate": 0.1, "demand.design_year": 6, "stages.years": [1, 4], "economics.project_years": 8}
DIESEL = {"site.cell_m": 20, "network.one_grid": True, "network.standalone": False, "site.margin_m": 100}
DIESEL |= {f"{kind}.enabled": False for kind in ("pv", "battery", "wind", "hydro")}
FOR_PROGRAMS = ("plan.geojson", "dispatch.csv", "years.csv", "network.dss", "plan.kmz", "plan.gpkg", "poles.gpx")

_CYRILLIC = {ord("a") + n: 0x430 + n for n in range(26)} | {ord("A") + n: 0x410 + n for n in range(26)}
NO_WORDS = re.compile(
    r"""\S*\w[._]\w\S* | \S*\d\S* | \[\w+\] | \{\w+ | "\w+"  # keys, files, ids, sections, TOML and columns
    | \b(k?Wh?|kVA|MWh|USD|COP|LSL|ABC|ACSR|UTM|min|cfs|mph|pvout|ghi|dni|dhi)\b
    | \b(Pelton|Turgo|semi-Kaplan|Leaflet|ruralgrid)\b""",
    re.VERBOSE,
)
ENGLISH_NUMBER = re.compile(r"(?<!= )(?<![\w.,])(\d+\.\d+|\d+,\d{3},\d{3})")


def pseudo(message):
    parts = re.split(r"(\{\w+:(?=[^}]*\|)|\{[^}]*\})", message)
    return "".join(
        part if part.startswith("{") else ENGLISH_NUMBER.sub("0", part).translate(_CYRILLIC) for part in parts
    )


@pytest.fixture(scope="module")
def pseudo_locales(tmp_path_factory):
    folder = tmp_path_factory.mktemp("locales")
    catalogue = catalogues.read("fr")
    for message in catalogue:
        message.string = pseudo(message.id)
    (folder / "fr.po").write_bytes(catalogues.updated(catalogue))
    return folder


@pytest.fixture
def pseudo_french(pseudo_locales, monkeypatch):
    def forget():
        language.translations.cache_clear()
        leaflet._assets.cache_clear()

    monkeypatch.setattr(language, "LOCALES", pseudo_locales)
    forget()
    yield
    forget()


@pytest.fixture(scope="module")
def planned(tmp_path_factory):
    """`planned(case)`: a plan whose language is French."""
    hamlets = np.vstack([cluster(9), cluster(9, (2200, 0), 1)])
    inputs = {
        "hydro": (example_path("cimitarra"), {"report.tariff": 3000}),
        "medium voltage": (written(tmp_path_factory.mktemp("two"), hamlets, daily_kwh=20), DIESEL | MONEY),
        "stages": (written(tmp_path_factory.mktemp("one"), cluster(16), daily_kwh=2), {"site.margin_m": 100} | GROWTH),
        "tender": (example_path("tender"), {}),
    }

    @cache
    def of(case):
        path, given = inputs[case]
        given = {"name": "№ 1", "report.language": "fr", "search.effort": 0.1, **given}
        return ruralgrid.plan(ruralgrid.load_project(path, given))

    return of


def english_in(texts, plan):
    """The texts that have an English number or a Latin word, other than those of the user's own inputs."""
    project = plan.summary["project"]
    own = [*plan.dwellings["id"], *plan.dwellings["name"], *project["demand"]["kinds"], project["report"]["credits"]]
    users = {word.lower() for text in own for word in re.findall("[A-Za-z]+", str(text))}
    found = {
        text.strip()
        for text in texts
        for word in re.findall("[A-Za-z]{3,}", NO_WORDS.sub(" ", text))
        if word.lower() not in users
    }
    return " | ".join(sorted(found | set(filter(ENGLISH_NUMBER.search, texts))))


class ReadText(HTMLParser):
    """What a reader sees of a report. A setting's key and value are as the project file has them."""

    def __init__(self, html):
        super().__init__()
        self.texts = []
        self.tag = ""
        self.in_settings = False
        self.feed(html)

    def handle_starttag(self, tag, attributes):
        self.tag = tag
        if tag == "table":
            self.in_settings = ("class", "assumptions") in attributes
        self.texts += [value for name, value in attributes if name in ("title", "aria-label", "data-more")]

    def handle_endtag(self, tag):
        self.tag = ""

    def handle_data(self, data):
        if self.tag not in ("script", "style", "code") and not (self.in_settings and self.tag == "b"):
            self.texts.append(data)


def workbook_texts(path):
    for sheet in openpyxl.load_workbook(path, read_only=True, data_only=True):
        yield sheet.title
        is_settings = sheet.title == pseudo("Assumptions")
        for row in sheet.iter_rows(values_only=True):
            cells = [row[2], *row[4:]] if is_settings else row
            yield from (cell for cell in cells if isinstance(cell, str))


SEEN = """() => {
    const texts = [], walker = document.createTreeWalker(document.body, NodeFilter.SHOW_TEXT);
    while (walker.nextNode()) if (!walker.currentNode.parentNode.closest("script, style, code, textarea, #language, select[name$='report.language']")) texts.push(walker.currentNode.data);
    for (const name of ["title", "aria-label", "placeholder"]) for (const one of document.querySelectorAll(`[${name}]:not(.entries input)`)) texts.push(one.getAttribute(name));
    return texts;
}"""  # noqa: E501
EVERY_POPUP_AND_LEGEND = """() => {
    const { items, content } = window.ruralgrid;
    const parts = items.filter((item) => !item.layer.backdrop).map((item) => description(item, content));
    const scales = [...content.colourings, ...content.rasters].map((one) => (one.classes ? classKeys(one) : scaleBar(one)));
    document.body.append(...parts, ...scales);
}"""  # noqa: E501


def english_in_folder(plan, folder):
    texts = ReadText((folder / "report.html").read_text("utf-8")).texts
    texts += [text for path in folder.glob("*.xlsx") for text in workbook_texts(path)]
    assert len(texts) > 1000
    return english_in(texts, plan)


def english_in_map(plan, folder):
    with browse(folder / "map.html") as page:
        page.evaluate(EVERY_POPUP_AND_LEGEND)
        texts = page.evaluate(SEEN)
        page.reload()
    assert len(texts) > 300
    return english_in(texts, plan)


@pytest.mark.parametrize(
    "case", ["hydro", *(pytest.param(one, marks=pytest.mark.slow) for one in ("stages", "tender"))]
)
def test_a_plan_shows_no_english(planned, case, pseudo_french, tmp_path):
    plan = planned(case)
    assert plan.summary[{"hydro": "hydro_case", "stages": "stages", "tender": "priority"}[case]]
    plan.save(tmp_path)
    assert english_in_folder(plan, tmp_path) == ""
    assert english_in_map(plan, tmp_path) == ""


def test_an_edited_plan_that_breaks_rules_shows_no_english(planned, pseudo_french, tmp_path):
    planned("medium voltage").save(tmp_path / "stored", brief=True)
    stricter = {"network.max_span_m": 20, "network.max_voltage_drop": 0.001}
    project = planned("medium voltage").project.changed(stricter)
    plan = ruralgrid.evaluate(project, planned("medium voltage"))
    assert plan.summary["network"]["transformers"] and len(set(plan.violations["rule"])) > 1
    plan.save(tmp_path / "out")
    assert english_in_folder(plan, tmp_path / "out") == ""
    assert english_in_map(plan, tmp_path / "out") == ""


def test_a_stored_plan_is_translated_whole_and_programs_read_the_same(planned, pseudo_french, tmp_path):
    stored = planned("hydro").save(tmp_path / "stored")
    english = ruralgrid.open_plan(stored, {"report.language": "en"}).save(tmp_path / "en")
    plan = ruralgrid.open_plan(english, {"report.language": "fr"})
    french = plan.save(tmp_path / "fr")
    assert plan.summary["alternatives"] == planned("hydro").summary["alternatives"]
    assert english_in_folder(plan, french) == ""
    assert [name for name in FOR_PROGRAMS if (english / name).read_bytes() != (french / name).read_bytes()] == []
    text = (french / "plan.json").read_text("utf-8")
    assert text.replace('"language": "fr"', '"language": "en"') == (english / "plan.json").read_text("utf-8")
    assert {type(text) for text in [*plan.warnings, *plan.alternatives["name"], *plan.bill["description"]]} == {str}


def test_each_translated_file_says_that_a_model_made_it(planned, tmp_path):
    planned("medium voltage").save(tmp_path)
    notice = "faite par un modèle d’IA"
    assert notice in "".join(ReadText((tmp_path / "report.html").read_text("utf-8")).texts)
    assert json.dumps(notice)[1:-1] in (tmp_path / "map.html").read_text("utf-8")
    assert [notice in "".join(workbook_texts(path)) for path in tmp_path.glob("*.xlsx")] == [True] * 3


@pytest.mark.slow
def test_libreoffice_recalculates_the_translated_workbooks_to_our_figures(planned, tmp_path):
    """Their formulas name sheets and items, which are translated."""
    stored = planned("medium voltage").save(tmp_path / "stored")
    for name in ("bill.xlsx", "finance.xlsx"):
        openpyxl.load_workbook(stored / name).save(tmp_path / name)  # saving drops the stored values
    for name, book in recalculated(tmp_path).items():
        ours = openpyxl.load_workbook(stored / f"{name}.xlsx", data_only=True)
        for sheet in ours:
            for row, again in zip(sheet.values, book[sheet.title].values):
                assert [cell or None for cell in again] == pytest.approx([cell or None for cell in row], abs=1e-3)


@pytest.mark.slow
@pytest.mark.parametrize("code", catalogues.LANGUAGES)
def test_the_first_page_fits_a_sheet_and_the_tables_its_width(planned, code, tmp_path):
    plan = planned("medium voltage")
    more = {"report.language": code, "economics.development_price": 20_000, "economics.vat_share": 0.16}
    with browse(ruralgrid.evaluate(plan.project.changed(more), plan).save(tmp_path) / "report.html") as tab:
        tab.set_viewport_size({"width": SHEET_PX[0], "height": SHEET_PX[1]})
        tab.emulate_media(media="print")
        rights, heights = np.transpose(tab.evaluate(MEASURE_BLOCKS))
    assert heights.min() > 0 and heights[0] <= SHEET_PX[1] and rights.max() <= SHEET_PX[0] + 1


@contextmanager
def page_of(stored, folder):
    """The page, served from this process so that it has the pseudo-language."""
    uvicorn = pytest.importorskip("uvicorn")
    from ruralgrid.web.app import build_app
    from ruralgrid.web.workbench import Workbench

    with socket.create_server(("127.0.0.1", 0)) as listener, closing(Workbench(folder)) as bench, chromium() as browser:
        port = listener.getsockname()[1]
        bench.open(ruralgrid.load_project(stored))
        server = uvicorn.Server(uvicorn.Config(build_app(bench, "t", port), log_level="warning", ws="none"))
        thread = threading.Thread(target=server.run, args=([listener],))
        thread.start()
        try:
            page = browser.new_page()
            page.set_default_timeout(120_000)
            page.goto(f"http://127.0.0.1:{port}/?token=t")
            page.wait_for_selector("#overview .lead")
            yield page
        finally:
            server.should_exit = True
            thread.join()


@pytest.mark.slow
def test_the_page_shows_no_english_takes_a_decimal_comma_and_changes_language(planned, pseudo_french, tmp_path):
    plan = planned("hydro")
    with page_of(plan.save(tmp_path / "stored"), tmp_path / "work") as page:
        page.click("#tab-settings")
        for number in range(page.locator("#settings .section").count()):
            page.locator("#settings .section").nth(number).click()
        texts = page.evaluate(SEEN)
        page.click("#tab-design")
        page.click("#overview button.row")
        for typed, answer in (("1.500", "#notice.error"), ("0,25", "#figures .figure.broken")):
            page.fill("[name=size]", typed)
            page.press("[name=size]", "Enter")
            page.wait_for_selector(answer)
            texts += page.evaluate(SEEN)
        assert page.evaluate("ruralgrid.items.some((item) => item.properties._size === 0.25)")
        assert english_in([text.removeprefix("1.500") for text in texts], plan) == ""
        page.select_option("#language", "en")
        page.wait_for_selector("text=Broken rules")
        assert page.get_attribute("html", "lang") == "en"
