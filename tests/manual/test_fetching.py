"""The pages that fetch. The stand-in's fixture bars every other address, so they have this module to themselves."""

import pytest

from tests.manual.following import QUICK, follow
from tests.manual.pages import PAGES, fetches
from tests.services.conftest import server  # noqa: F401
from tests.services.server import village


@pytest.mark.manual
@pytest.mark.parametrize("page", [page for page in PAGES if fetches(page)])
def test_a_page_that_fetches_can_be_followed(page, run, server, tmp_path, monkeypatch):  # noqa: F811
    monkeypatch.chdir(tmp_path)
    server.elements = village(-12.29, 43.64)
    stand_in = {f"fetch.{key}": value for key, value in (server.urls | {"weather_years": 1, "last_year": 2023}).items()}
    follow(page, run, QUICK | {"fetch": stand_in})
    assert server.asked("overpass") and server.asked("nasa_power")
