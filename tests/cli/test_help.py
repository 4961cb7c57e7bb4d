"""typer before 0.16 fails these with today's click. `.ci/core lowest` runs them on the lowest that is declared."""

import subprocess
import sys

import pytest

import ruralgrid
from ruralgrid.cli import COMMANDS
from ruralgrid.studies import STUDIES


@pytest.mark.parametrize("command", [*COMMANDS, *STUDIES])
def test_each_command_is_listed_and_has_its_help(run, command):
    assert f"\n  {command} " in run("--help")[1]
    code, said, _ = run(command, "--help")
    assert code == 0 and said.startswith(f"Usage: ruralgrid {command} ")


def test_the_version_is_shown_and_a_wrong_flag_is_bad_input(run):
    assert run("--version")[:2] == (0, f"ruralgrid {ruralgrid.__version__}\n")
    code, _, error = run("plan", "--no-such-flag")
    assert code == 2 and "--no-such-flag" in error


def test_the_help_loads_no_heavy_library():
    script = (
        "import sys; from ruralgrid.cli import build_app; build_app(); print({'numpy', 'pandas'} & set(sys.modules))"
    )
    assert subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stdout == "set()\n"
