"""Following a page as its reader would: each command and Python block in turn, in the working directory."""

import re
import shlex
import shutil
from pathlib import Path

from tests.manual.pages import PAGES, blocks, commands
from tests.web.serving import Served

RUN_BY_CI = {
    "python3 -m venv .venv": (".ci/run", "python3 -m venv .venv"),
    '.venv/bin/pip install -q -e ".[test]"': (".ci/run", '.venv/bin/pip install -q -e ".[test]"'),
    ".venv/bin/pytest -q -n auto": (".ci/run", ".venv/bin/pytest -q -n auto\n"),
    "mkdocs build --strict": (".ci/run", ".venv/bin/mkdocs build --strict"),
    ".venv/bin/pip install -q .": (".ci/core", "package=.\n"),
    'pip install ".[all]"': (".ci/core", 'package=".[all]"'),
}
"""Commands that install or test the project, each with the script that runs it and the text that does so."""

NOT_RUN = {
    ".ci/run": "it runs these tests",
    "pytest -n auto -m slow": "it takes longer than CI has",
    "python -m benchmarks": "it takes longer than CI has",
    "python docs/make_settings.py": "it writes in the checkout; test_architecture.py runs its function",
    "python -m tests.promises": "it writes in the checkout; test_promises.py runs its functions",
    "python -m tests.catalogues": "it writes in the checkout; the tests of the languages run its functions",
    "python qgis_plugin/build.py": "it writes in the checkout; test_plugin.py runs its function",
    'pipx install ".[all]"': "it installs for the whole user; .ci/core installs the same with pip",
    "qgis_process plugins enable ruralgrid_qgis": "it needs the plugin in a QGIS profile",
    "qgis_process run ruralgrid:plan -- DWELLINGS=homes.gpkg OUTPUT=village": "the same; test_plugin.py runs it",
}
"""Commands that are not run as they are written, each with the reason."""

QUICK = {
    "uncertainty": {"uncertainty.years": 50, "uncertainty.sizing_years": 20, "search.effort": 0.1},
    "community": {"community.draws": 1, "community.group_sizes": [1, 10]},
    "expand": {"expand.days": 2},
    "region": {"search.effort": 0.1},
}
"""Settings that make a command's work smaller."""


def follow(page, run, settings=QUICK):
    """`run` is the fixture. `settings` has, for some of ruralgrid's commands, the settings to add to it."""
    names = {"__name__": "__main__"}
    for language, block in blocks(page, "sh", "python"):
        if language == "python":
            exec(compile(block, page, "exec"), names)
            continue
        for command in commands(block):
            if command not in RUN_BY_CI | NOT_RUN:
                _run(command, run, settings)
    named = map(Path, re.findall(r"`([\w./-]+/[\w.-]+\.\w+)`", PAGES[page]))
    missing = [path for path in named if Path(path.parts[0]).is_dir() and not path.exists()]
    assert missing == [], f"{page} names results that were not written: {missing}"


def _run(command, run, settings):
    program, *arguments = shlex.split(command)
    if program == "cp":
        shutil.copy(*arguments)
        return
    assert Path(program).name == "ruralgrid", f"No test knows how to run: {command}"
    assert arguments[0] != "fetch" or "fetch" in settings, "fetch may run only against the stand-in"
    for key, value in settings.get(arguments[0], {}).items():
        arguments += ["--set", f"{key}={value}"]
    if arguments[0] == "serve":
        with Served("served", *arguments[1:]) as served:
            assert served.ask("view")[0] == 200
        assert served.process.returncode == 0
    else:
        code, _, errors = run(*arguments)
        assert code == 0, f"{command}\n{errors}"
