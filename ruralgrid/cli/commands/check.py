import json
from typing import Annotated

import typer

from ruralgrid.cli import terminal
from ruralgrid.cli.options import Example, Input, Seed, Sets, project_of

AsJson = Annotated[bool, typer.Option("--json", help="Print what was understood as JSON.")]


def command(
    path: Input = None, example: Example = None, as_json: AsJson = False, sets: Sets = None, seed: Seed = None
) -> None:
    """Read every input, and say what was understood."""
    project = project_of(path, example, sets, seed)
    with terminal.progress_bar():
        from ruralgrid.api.check import check
        from ruralgrid.outputs.understood import understood_lines

        summary = check(project).summary
    if as_json:
        print(json.dumps(summary, indent=1))
        return
    terminal.say(f"{summary['name']}\n")
    parts = understood_lines(summary, project.settings.economics.currency)
    rows = [("" if n else title, line) for title, lines in parts.items() for n, line in enumerate(lines)]
    terminal.table((), rows, left=2)
    for note in summary["notes"]:
        terminal.say(f"Note: {note}")
    terminal.close(summary["warnings"])
