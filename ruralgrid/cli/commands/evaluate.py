from pathlib import Path
from typing import Annotated, Any

import typer

from ruralgrid.cli import terminal
from ruralgrid.cli.commands.plan import OUTPUT_LIBRARIES, show
from ruralgrid.cli.options import Example, Out, Seed, Sets, out_folder, project_of
from ruralgrid.runtime.errors import InputError

StoredPlan = Annotated[
    Path | None, typer.Argument(metavar="[INPUT]", help="A plan's folder. With --design, a project file will do.")
]
DesignFile = Annotated[
    Path | None, typer.Option("--design", metavar="FILE", help="An edited copy of plan.gpkg or plan.geojson.")
]


def command(
    path: StoredPlan = None,
    design: DesignFile = None,
    example: Example = None,
    out: Out = None,
    sets: Sets = None,
    seed: Seed = None,
) -> None:
    """Check and price a stored or edited design, with no search."""
    project = project_of(path, example, sets, seed, stored_first=True)
    source = design or project.plan_folder
    if source is None:
        raise InputError("There is no design to evaluate. Give a plan's folder, or name a file with --design.")
    folder = out_folder(out, project, "evaluate")
    with terminal.progress_bar():
        from ruralgrid.api.edit import evaluate
        from ruralgrid.outputs.folder import was_edited
        from ruralgrid.runtime import compiled, messages

        compiled.soon_needed.set(OUTPUT_LIBRARIES)
        if design is None and was_edited(source, "plan.gpkg"):
            messages.warn("edited_geopackage_not_read", path=str(source / "plan.gpkg"))
        result = evaluate(project, source)
        result.save(folder)
    show(result.summary)
    if changes := result.summary.get("changes"):
        _show_changes(changes)
    terminal.close(result.warnings, folder, "report.html")


def _show_changes(changes: dict[str, Any]) -> None:
    from ruralgrid.outputs.report.changes import figure_rows, lead

    terminal.say(f"{lead(changes)}\n")
    if rows := figure_rows(changes):
        terminal.table(("", "Stored", "Now", "Change"), rows)
