"""A step's settings as a project, and back. Every file that they name lies in the store."""

import json
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from ruralgrid.project.examples import example_path, examples
from ruralgrid.project.load import Project, project_from, read_project, with_sidecars
from ruralgrid.project.schema import PlanSettings
from ruralgrid.runtime.errors import InputError
from ruralgrid.runtime.language import tr
from ruralgrid.settings import Settings
from ruralgrid.web.store import Record, Step, Store

LANGUAGE = "report.language"
READING_DWELLINGS = tuple(
    f"site.{name}"
    for name in (
        *("columns", "sheet", "layers", "encoding", "leave_out", "join_m"),
        *("min_area_m2", "max_area_m2", "min_confidence", "people_per_dwelling"),
    )
)
"""The settings that say who is in a file of dwellings."""


def project_of(store: Store, settings: Record) -> Project:
    project = project_from(PlanSettings, settings, store.files, origin="the settings")
    for path in project.file_names():
        store.name_of(path)
    return replace(project, folder=store.plans)  # in which no input lies, so results call each by its bare name


def settings_of(store: Store, project: Project, copies: Mapping[Path, Path] | None = None) -> Record:
    """Those that were given, and that a plan uses. `copies` stand in for files that lie elsewhere."""
    given = project.settings.model_dump(include=set(PlanSettings.model_fields), exclude_unset=True)
    settings: Record = json.loads(json.dumps(given, default=lambda path: store.name_of((copies or {}).get(path, path))))
    return settings


def changed(store: Store, settings: Record, changes: Mapping[str, Any]) -> Record:
    """Each value replaces the whole of its key, and None puts the default back."""
    merged: Record = json.loads(json.dumps(settings))
    for key, value in changes.items():
        *sections, last = key.split(".")
        table = merged
        for name in sections:
            table = table.setdefault(name, {})
        table.pop(last, None)
        if value is not None:
            table[last] = value
    return settings_of(store, project_of(store, merged))


def with_changes(store: Store, step: Step, changes: Mapping[str, Any]) -> Step:
    """A design is of its dwellings, so it goes when they are read anew."""
    settings = changed(store, step.settings, changes)
    if any(key.startswith(("site.dwellings", "site.crs", *READING_DWELLINGS)) for key in changes):
        return Step(step.label, settings, spare_files=step.spare_files)
    locks = {key: locked for key, locked in step.locks.items() if key not in changes}
    is_same = settings == step.settings or set(changes) == {LANGUAGE}
    return replace(step, settings=settings, locks=locks, as_planned=step.as_planned and is_same)


def given_value(settings: Record, key: str) -> Any:
    value: Any = settings
    for name in key.split("."):
        value = value.get(name) if isinstance(value, dict) else None
    return value


def given_files(settings: Record, key: str) -> list[str]:
    value = given_value(settings, key) or []
    return [value] if isinstance(value, str) else list(value)


def taken_in(store: Store, project: Project) -> Record:
    """The settings of a project from elsewhere, with copies of its files. The originals are only read."""
    copies = {}
    for path in project.file_names():
        if not path.is_file():
            raise InputError(f"There is no file {path}. Check the path.")
        try:
            copies[path] = store.add_copies(with_sidecars(path))
        except OSError as error:
            raise InputError(f"{path} cannot be copied to {store.files} ({error.strerror}).") from error
    return settings_of(store, project, copies)


def page_examples() -> list[dict[str, str]]:
    """The bundled examples that have dwellings to plan for."""
    projects = {name: read_project(Settings, example_path(name)).settings for name in examples()}
    return [
        {"name": name, "title": settings.name, "about": tr(examples()[name].partition(", for `")[0])}
        for name, settings in projects.items()
        if settings.site.dwellings
    ]
