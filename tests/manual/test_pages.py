"""What can be checked without running a page's commands."""

import re
import tomllib

import pytest
from mkdocs.commands.build import build
from mkdocs.config import load_config

from ruralgrid.project.load import project_from
from ruralgrid.settings import Settings
from tests.manual.following import NOT_RUN, RUN_BY_CI
from tests.manual.pages import FENCED, PAGES, ROOT, blocks, commands_of


def test_no_command_hides_from_the_tests():
    for page, text in PAGES.items():
        assert {language for language, _ in FENCED.findall(text)} <= {"sh", "python", "toml", "text"}, page
        prose = FENCED.sub("", text)
        assert not re.findall(r"(?m)^ {4}(?:ruralgrid|python|pip|dask|qgis_process) .*", prose), page


def test_the_commands_that_no_page_runs_are_accounted_for():
    in_the_manual = {command for page in PAGES for command in commands_of(page)}
    assert (RUN_BY_CI | NOT_RUN).keys() <= in_the_manual
    for script, line in RUN_BY_CI.values():
        assert line in (ROOT / script).read_text("utf-8")


@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page, "toml")])
def test_each_sample_of_a_project_file_is_valid(page, tmp_path):
    for _, sample in blocks(page, "toml"):
        assert project_from(Settings, tomllib.loads(sample), tmp_path, []).settings != Settings()


def test_each_setting_that_a_page_names_exists():
    sections = {name: getattr(field.annotation, "model_fields", None) for name, field in Settings.model_fields.items()}
    outputs = (ROOT / "tests/promises.txt").read_text("utf-8")
    unknown = [
        (page, f"{section}.{key}")
        for page, text in PAGES.items()
        for section, key in re.findall(r"`(\w+)\.(?!csv|json|md|geojson|gpkg|xlsx|html)(\w+)[` ]", text)
        if sections.get(section) and key not in sections[section] and f"{section}.{key}" not in outputs
    ]
    assert unknown == []


def test_the_manual_stays_short():
    assert sum(len(text.split()) for page, text in PAGES.items() if page not in ("README.md", "settings.md")) < 25_000


@pytest.mark.manual
def test_the_site_builds_strictly_and_loads_nothing_from_the_network(tmp_path):
    build(load_config(str(ROOT / "mkdocs.yml"), strict=True, site_dir=str(tmp_path)))
    files = [*tmp_path.rglob("*.html"), *tmp_path.rglob("*.css")]
    loaded = re.compile(r"""(?:\bsrc=|<link[^>]*href=|url\(|@import )["']?((?:https?:)?//[^"') ]*)""")
    assert len(files) > len(PAGES)
    assert [address for file in files for address in loaded.findall(file.read_text("utf-8"))] == []
