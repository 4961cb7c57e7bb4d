"""The arguments that commands share."""

import os
import re
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ruralgrid.runtime.errors import InputError

if TYPE_CHECKING:
    from ruralgrid.project.load import Project

Input = Annotated[
    Path | None, typer.Argument(metavar="[INPUT]", help="A project file, a file of dwellings, or a plan's folder.")
]
Example = Annotated[str | None, typer.Option("--example", metavar="NAME", help="Use a bundled example as the input.")]
Out = Annotated[
    Path | None,
    typer.Option("--out", metavar="DIR", help="Folder for the results. [default: maps/NAME, or maps/NAME-COMMAND]"),
]
Sets = Annotated[
    list[str] | None, typer.Option("--set", metavar="SECTION.KEY=VALUE", help="Override a setting. Repeatable.")
]
Seed = Annotated[int | None, typer.Option("--seed", metavar="N", help="Short for --set search.seed=N.")]
Sweep = Annotated[
    str | None,
    typer.Option("--sweep", metavar="SECTION.KEY=A,B,C", help="Run again for each value, and chart the results."),
]
Scheduler = Annotated[
    str | None, typer.Option("--scheduler", metavar="ADDRESS", help="Run the jobs on your own Dask scheduler.")
]
Workers = Annotated[
    int | None, typer.Option("--workers", metavar="N", min=1, help="Run the jobs on N local Dask workers.")
]


def project_of(
    path: Path | None, example: str | None, sets: list[str] | None, seed: int | None, stored_first: bool = False
) -> "Project[Any]":
    """A folder with both a project file and a plan gives the project, unless `stored_first`."""
    from ruralgrid.project.examples import example_path
    from ruralgrid.project.load import read_project
    from ruralgrid.settings import Settings

    if (path is None) == (example is None):
        raise InputError("Give one input: a project file, a file of dwellings, or --example NAME.")
    is_plan = path and (path.name == "plan.json" or (path / "plan.json").is_file())
    if path and is_plan and (stored_first or not (path / "project.toml").exists()):
        from ruralgrid.readers.design.stored import plan_folder, plan_project

        if folder := plan_folder(path):
            return plan_project(Settings, folder, overrides_of(sets, seed))
    return read_project(Settings, path or example_path(example or ""), overrides_of(sets, seed))


def overrides_of(sets: list[str] | None, seed: int | None) -> list[str]:
    return [*(sets or []), *([] if seed is None else [f"search.seed={seed}"])]


def out_folder(out: Path | None, project: "Project | None", command: str = "") -> Path:
    """Where results go, checked now so that no long run ends with nowhere to write."""
    from ruralgrid.outputs.folder import refuse_other_results

    short_name = re.split(r"[,(]", project.settings.name.lower())[0] if project else ""
    slug = "-".join([*re.findall(r"\w+", short_name), command]).strip("-")[:60]
    folder = out or Path("maps") / (slug or "plan")
    nearest = next(path for path in (folder.absolute(), *folder.absolute().parents) if os.path.lexists(path))
    if not nearest.is_dir() or not os.access(nearest, os.W_OK):
        raise InputError(
            f"Cannot write to {folder}: {nearest} is not a folder that can be written. Choose another with --out."
        )
    if command not in ("fetch", "serve"):  # which replace no file
        refuse_other_results(folder, "plan" if command in ("", "evaluate") else command)
    return folder
