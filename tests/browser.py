"""Pages in real Chromium, with the network blocked."""

import os
import shutil
from contextlib import contextmanager
from pathlib import Path

import pytest

DESKTOP, PHONE = 1280, 390


def _without_browser(reason):
    if os.environ.get("RURALGRID_REQUIRE_BROWSER") == "1":
        pytest.fail(reason)
    pytest.skip(reason)


@contextmanager
def chromium():
    try:
        from playwright.sync_api import sync_playwright
    except ImportError:
        _without_browser("playwright is not installed")
    with sync_playwright() as playwright:
        names = ("chromium", "chromium-browser", playwright.chromium.executable_path, "google-chrome")
        program = next(filter(None, map(shutil.which, names)), None)
        if not program:
            _without_browser("there is no Chromium: run `playwright install chromium`")
        browser = playwright.chromium.launch(executable_path=program)
        yield browser
        browser.close()


@contextmanager
def browse(path, width=DESKTOP, height=800):
    """Playwright's page of a file. Any request beyond it, console error or sideways scroll fails the test.

    A screen narrower than a desk's is a phone's or a tablet's: it takes touches, and obeys the viewport tag.
    """
    with chromium() as browser:
        phone = {"is_mobile": True, "has_touch": True} if width < DESKTOP else {}
        page = browser.new_page(viewport={"width": width, "height": height}, offline=True, **phone)
        faults = []
        page.on("request", lambda sent: sent.url.startswith(("file:", "data:")) or faults.append(sent.url))
        page.on("requestfailed", lambda sent: faults.append(sent.url))
        page.on("console", lambda message: message.type == "error" and faults.append(message.text))
        page.on("pageerror", lambda error: faults.append(str(error)))
        page.goto(Path(path).absolute().as_uri())
        yield page
        assert not faults
        assert page.evaluate("document.documentElement.scrollWidth") <= width


def click_feature(page, identifier):
    """Click a map's point with the mouse, close up, and return its popup's text."""
    x, y = page.evaluate(
        """(id) => {
            const { map, items } = window.ruralgrid, { place } = items.find((item) => item.properties.id === id);
            map.closePopup().setView(place, 20, { animate: false });
            const corner = map.getContainer().getBoundingClientRect(), at = map.latLngToContainerPoint(place);
            return [corner.x + at.x, corner.y + at.y];
        }""",
        identifier,
    )
    page.wait_for_selector(".leaflet-popup", state="detached")
    page.mouse.click(x, y)
    return page.inner_text(".leaflet-popup-content")


def unfold(page):
    """Open each folded section of a report."""
    page.locator(".fold > details > summary").evaluate_all("all => all.forEach((one) => one.click())")


def canvas(tab):
    return tab.evaluate(
        "new Promise((done) => requestAnimationFrame(() => done(document.querySelector('canvas').toDataURL())))"
    )
