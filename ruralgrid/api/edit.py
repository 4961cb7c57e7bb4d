"""`ruralgrid.open_plan` and `ruralgrid.evaluate`: a stored or edited design, priced with no search."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, TypeAlias

import networkx as nx
import numpy as np

from ruralgrid.api.plan import Plan
from ruralgrid.api.sites import site_model_of
from ruralgrid.evaluation.changes import changed_figures, changed_parts
from ruralgrid.model.kinds import KINDS
from ruralgrid.model.system import System
from ruralgrid.outputs.records import warnings
from ruralgrid.outputs.wording import phrased
from ruralgrid.outputs.wording.stored import recognised
from ruralgrid.planner import PlannedSite, price
from ruralgrid.project.load import Overrides, Project
from ruralgrid.readers.design import read_system, records
from ruralgrid.readers.design.stored import as_written, completed_from, plan_folder, plan_project, read_summary
from ruralgrid.runtime import messages
from ruralgrid.runtime.errors import InputError
from ruralgrid.runtime.language import translations
from ruralgrid.search.wider_site import reaching
from ruralgrid.settings import Settings
from ruralgrid.site_model import SiteModel

Design: TypeAlias = Plan | nx.Graph | Mapping[str, Any] | str | Path

OF_THE_SEARCH = ("warnings", "notes", "alternatives", "hydro_case", "staging", "grid_breakeven_km", "siting", "bound")
"""Fields of `plan.json` that a search gives or adds to. They are kept for as long as nothing has changed."""

_WORDED = ("name", "why_none")  # of an alternative

SEARCH_ONLY_SETTINGS = re.compile(
    r"sources|network\.(existing|locked|standalone)|search\..*|(pv|wind|hydro|genset|battery|inverter|grid)\.at"
)
"""Settings that change no given design."""


@dataclass(frozen=True)
class _StoredPlan:
    """The plan that a design was copied from."""

    summary: dict[str, Any]
    features: list[records.DrawnFeature]
    faults: records.Faults
    folder: Path | None = None

    @classmethod
    def in_folder(cls, folder: Path) -> "_StoredPlan":
        summary = read_summary(folder)
        if "sources" not in summary:
            raise InputError(f"{folder} holds a layout, which has no sources. Plan with it as network.locked instead.")
        faults = records.Faults("plan.geojson")
        features = records.features_of_file(folder / "plan.geojson", "the stored design", faults)
        return cls(summary, features, faults, folder)

    @classmethod
    def of_plan(cls, plan: Plan) -> "_StoredPlan":
        faults = records.Faults("the plan")
        return cls(plan.summary, records.features_of_geojson(plan.geojson, faults), faults)


def open_plan(folder: str | Path, overrides: Overrides | None = None) -> Plan:
    """The plan in a folder, worked out again from its design and its inputs, under any `overrides`."""
    if (found := plan_folder(Path(folder))) is None:
        raise InputError(f"{folder} holds no plan.json. Give a folder that `ruralgrid plan` wrote.")
    return evaluate(plan_project(Settings, found, overrides), found)


def evaluate(project: Project, design: Design) -> Plan:
    """Check and price a design. Only its blanks are chosen, and the rules that it breaks are its `violations`.

    `design` is a plan, a plan's folder, an edited copy of `plan.geojson` or `plan.gpkg`, or of a plan's `.graph` or
    `.geojson`. The site is kept between calls, so that pricing an edit is quick.
    """
    stored = _stored(project, design)
    project = _with_stored_radius(project, stored)
    site_model = _site_model(project)
    settings = _settings_changed_since(stored, project) if stored else []
    messages.progress("Pricing the design")
    with messages.collecting() as diagnostics:
        features, faults = _features(design, stored)
        system = _system(features, faults, stored, site_model)
        _warn_of_idle_settings(project, system, settings)
        powerhouses = np.reshape([system.bus[one.id].position for one in system.assets if one.kind == "hydro"], (-1, 2))
        if (wider := reaching(project, site_model.site, site_model.site.frame.to_metres(powerhouses))) is not project:
            site_model = _site_model(wider)
        priced = price(site_model, system)
        messages.repeat(priced.diagnostics)
    priced = replace(priced, diagnostics=diagnostics)
    if stored is None:
        return Plan(priced)
    with messages.collecting():
        is_unedited = features is stored.features
        before = priced.result.system if is_unedited else _system(stored.features, stored.faults, stored, site_model)
    return Plan(priced, _compared_with_stored(stored, before, priced, settings))


def _stored(project: Project, design: Design) -> _StoredPlan | None:
    if isinstance(design, Plan):
        return _StoredPlan.of_plan(design)
    folder = project.plan_folder
    if isinstance(design, str | Path):
        folder = plan_folder(Path(design)) or folder or plan_folder(Path(design).parent)
    return _StoredPlan.in_folder(folder) if folder else None


def _with_stored_radius(project: Project, stored: _StoredPlan | None) -> Project:
    """Where the project leaves the hydro search's radius open, the one that the plan was made with holds."""
    match stored and stored.summary:
        case {"project": {"hydro": {"search_radius_m": radius_m}}} if radius_m:
            if project.settings.hydro.search_radius_m is None:
                return project.changed({"hydro.search_radius_m": radius_m})
    return project


def _features(design: Design, stored: _StoredPlan | None) -> tuple[list[records.DrawnFeature], records.Faults]:
    if stored and (isinstance(design, Plan) or (isinstance(design, str | Path) and plan_folder(Path(design)))):
        return stored.features, stored.faults
    faults = records.Faults(Path(design).name if isinstance(design, str | Path) else "the design")
    if isinstance(design, str | Path):
        return records.features_of_file(Path(design).expanduser(), "the design", faults), faults
    if isinstance(design, nx.Graph):
        return records.features_of_graph(design, faults), faults
    collection = getattr(design, "__geo_interface__", design)
    if not isinstance(collection, Mapping):
        raise InputError("A design is a plan, a plan's folder, a file, a graph or a GeoJSON feature collection.")
    return records.features_of_geojson(collection, faults), faults


def _system(
    features: list[records.DrawnFeature], faults: records.Faults, stored: _StoredPlan | None, site_model: SiteModel
) -> System:
    if stored:
        with as_written(Path("plan.json")):
            features = completed_from(features, stored.features, stored.summary)
    return read_system(features, faults, site_model.settings, site_model.site.frame)


def _site_model(project: Project) -> SiteModel:
    try:
        return site_model_of(project)
    except InputError as error:
        missing = [name for path, name in project.stored_names.items() if str(path) in str(error) and not path.exists()]
        if missing:
            raise InputError(
                f"The plan in {project.plan_folder} was made from {missing[0]}, which is not there. Put the plan's "
                "inputs in that folder, or in its parent."
            ) from error
        raise


def _compared_with_stored(
    stored: _StoredPlan, before: System, priced: PlannedSite, settings: list[dict[str, Any]]
) -> dict[str, Any]:
    """More fields for `plan.json`: what has changed, and what is kept of the stored plan's search."""
    kinds = dict(zip(priced.site_model.site.dwellings["id"], priced.site_model.demand.kinds))
    parts = list(changed_parts(_with_kinds(before, kinds), _with_kinds(priced.result.system, kinds)))
    with as_written(Path("plan.json")):
        changes = {"figures": changed_figures(stored.summary, priced.result), "parts": parts, "settings": settings}
    kept = {} if parts or settings else {name: stored.summary[name] for name in OF_THE_SEARCH if name in stored.summary}
    known = translations(priced.project.settings.report.language).messages
    for name, found in (("warnings", warnings(priced)), ("notes", phrased(priced.diagnostics.notes))):
        if name in kept:
            fresh = {text: text for text in found}
            earlier = [fresh.get(text) or recognised(text, known) for text in kept[name]]
            kept[name] = list(dict.fromkeys([*earlier, *found]))
    if rows := kept.get("alternatives"):
        kept["alternatives"] = [
            row | {key: recognised(row[key], known) for key in _WORDED if row.get(key)} for row in rows
        ]
    return {**kept, "changes": changes}


def _with_kinds(system: System, kinds: dict[str, str]) -> System:
    """A blank kind is the one that the inputs give, and 1.0 left all blank."""
    customers = (one if one.kind else replace(one, kind=kinds.get(one.id)) for one in system.customers)
    return replace(system, customers=tuple(customers))


def _settings_changed_since(stored: _StoredPlan, project: Project) -> list[dict[str, Any]]:
    """An older version's settings are compared as they open today. The language changes no figure."""
    before = stored.summary["project"]
    after = project.record()
    if stored.folder and before != after:
        before = plan_project(Settings, stored.folder).record()
    return [one for one in _changed_settings(before, after) if one["setting"] != "report.language"]


def _changed_settings(before: dict[str, Any], after: dict[str, Any], prefix: str = "") -> Iterator[dict[str, Any]]:
    for key in (key for key in after if key in before):
        if isinstance(before[key], dict) and isinstance(after[key], dict) and not prefix:
            yield from _changed_settings(before[key], after[key], f"{key}.")
        elif before[key] != after[key]:
            yield {"setting": prefix + key, "before": before[key], "after": after[key]}


def _warn_of_idle_settings(project: Project, system: System, changed: list[dict[str, Any]]) -> None:
    """Settings that steer the search, and that the design contradicts."""
    settings = project.settings
    idle = []
    for kind in KINDS:
        own = settings.source(kind)
        added = sum(one.size for one in system.assets if one.kind == kind and one.year == 1) - settings.given_size(kind)
        if own.size is not None and system.assets and abs(own.size - added) > 1e-6:
            idle.append(f"{kind}.size")
        elif not own.enabled and added > 1e-6:
            idle.append(f"{kind}.enabled")
    if idle:
        messages.warn("design_overrides_settings", keys=idle)
    if keys := [one["setting"] for one in changed if SEARCH_ONLY_SETTINGS.fullmatch(one["setting"])]:
        messages.warn("settings_steer_the_search", keys=keys, count=len(keys))
