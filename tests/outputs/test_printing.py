"""A plan's first page, and the whole report on paper."""

import re

import numpy as np
import pytest

import ruralgrid
from ruralgrid.project.load import known_keys
from ruralgrid.project.schema import PlanSettings
from tests.browser import browse
from tests.outputs.villages import planned

SHEET_PX = (688, 1009)  # A4 within its margins

# A PDF records the page of whatever a link leads to. So each block gets a link to its first and its last element.
MARK_BLOCKS = """() => [...document.querySelectorAll("header, figure, table")].map((block, number) => {
    const inside = [...block.querySelectorAll("h1, h3, p, li, th, td, .keys, .x-label, iframe, figcaption")]
        .filter((one) => !one.matches(".links"));
    return [inside[0] ?? block, inside.at(-1) ?? block].map((one, end) => {
        one.id ||= `mark${number}x${end}`;
        const link = Object.assign(document.createElement("a"), { href: `#${one.id}`, textContent: "." });
        document.querySelector("footer").append(link);
        return one.id;
    });
})"""
MEASURE_BLOCKS = """() => [...document.querySelectorAll("header, figure, table")].map((block) => {
    const box = block.getBoundingClientRect();
    return [box.right, box.height];
})"""
LENGTHEN = """() => {
    const texts = document.createTreeWalker(document.querySelector("header"), NodeFilter.SHOW_TEXT);
    while (texts.nextNode()) {
        const text = texts.currentNode.data.trim();
        if (/[a-z]{3}/.test(text)) texts.currentNode.data += " " + text.slice(0, text.length / 5);
    }
}"""


@pytest.fixture(scope="module")
def report(tmp_path_factory):
    """With as much on its first page as a plan is likely to have."""
    more = {"development_price": 20_000, "duty_share": 0.2, "vat_share": 0.16, "currency": "XOF", "exchange_rate": None}
    settings = {f"economics.{key}": value for key, value in more.items()} | {"demand.daily_kwh": None}
    plan = ruralgrid.open_plan(planned().folder, {**settings, "finance.debt_share": 0.6, "site.elevation": None})
    return plan.save(tmp_path_factory.mktemp("printed")) / "report.html"


def test_the_first_page_names_the_guesses_and_no_setting(report):
    header = re.search("(?s)<header.*</header>", report.read_text("utf-8"))[0]
    text = re.sub("<[^>]*>", " ", header)
    for words in (
        "still in US dollars",
        "stock figure, 1 kWh",
        "quotes for solar panels",
        "sunshine comes from a model",
    ):
        assert words in text
    assert "At this tariff, the costs are not covered." in text
    assert "These costs include studies and permits, import duty and VAT." in text
    assert [key for key in known_keys(PlanSettings) if re.search("[._]", key) and key in text] == []
    assert "_" not in text


def test_it_unfolds_on_a4_with_nothing_cut_and_a_first_page_that_has_room_for_french(report):
    with browse(report) as tab:
        tab.evaluate(LENGTHEN)
        marks = tab.evaluate(MARK_BLOCKS)
        pdf = tab.pdf(prefer_css_page_size=True).decode("latin-1")
        assert tab.locator("details[open]").count() == 0
        tab.set_viewport_size({"width": SHEET_PX[0], "height": SHEET_PX[1]})
        tab.emulate_media(media="print")
        rights, heights = np.transpose(tab.evaluate(MEASURE_BLOCKS))
    sizes = np.array(re.findall(r"/MediaBox \[0 0 (\d+)\S* (\d+)", pdf), int)
    assert np.abs(sizes - (595, 842)).max() <= 1  # A4, in points
    page_of = dict(re.findall(r"/(mark\w+) \[(\d+) 0 R", pdf))
    assert len(marks) > 50 and heights.min() > 0 and rights.max() <= SHEET_PX[0] + 1
    cut = [page_of[first] != page_of[last] for first, last in marks]
    assert not cut[0]
    assert (heights[cut] > SHEET_PX[1]).all()  # only a list that is longer than a sheet runs on
    assert len(set(page_of.values())) >= len(sizes) - 1
