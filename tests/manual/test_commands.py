"""Each page's commands, from an empty folder, and what the page says that they give."""

import json
from pathlib import Path

import nbformat
import pytest
from nbclient import NotebookClient

from tests.manual.following import follow
from tests.manual.pages import PAGES, ROOT, blocks, fetches

pytestmark = pytest.mark.manual


def plan(folder):
    return json.loads(Path(folder, "plan.json").read_bytes())


def first_village():
    assert plan("first")["network"]["connected"] == 83
    assert plan("second")["cost"]["capital"] > plan("first")["cost"]["capital"]
    assert "genset" not in {source["kind"] for source in plan("no-diesel")["sources"]}
    assert Path("fuel/sweep.html").exists()


def survey():
    assert "max_drop_m" in {violation["rule"] for violation in plan("surveyed")["violations"]}
    assert plan("final")["violations"] == []


def tender():
    assert any("site.plots" in warning for warning in plan("pack")["warnings"])
    assert plan("bid-1")["cost"]["capital"] != plan("pack")["cost"]["capital"]
    assert plan("lender")["finance"]["min_dscr"] > 1


def papers():
    assert plan("paper")["cost"]["annual"] == pytest.approx(11_700, rel=0.02)


def district():
    grids = json.loads(Path("district/region.json").read_bytes())["grids"]
    assert [grid["supply"] for grid in grids] == ["mini-grid"] * 4


OUTCOMES = {
    "first-village.md": first_village,
    "survey.md": survey,
    "tender.md": tender,
    "region.md": district,
    "papers.md": papers,
}


@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page, "sh", "python") and not fetches(page)])
def test_a_page_can_be_followed(page, run, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    follow(page, run)
    if page in OUTCOMES:
        OUTCOMES[page]()


def test_the_notebook_runs_and_is_stored_without_outputs(tmp_path):
    notebook = nbformat.read(ROOT / "docs/first-village.ipynb", as_version=4)
    assert not any(cell.get("outputs") for cell in notebook.cells)
    NotebookClient(notebook, timeout=600).execute(cwd=tmp_path)
    shown = [str(output.get("data")) for cell in notebook.cells for output in cell.get("outputs", [])]
    assert any('<iframe title="Map"' in html for html in shown)
    assert (tmp_path / "first/report.html").exists()
