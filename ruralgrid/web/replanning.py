"""What the user has edited and locked, as the settings and files of the next search."""

from dataclasses import replace
from typing import Any

import pandas as pd
import shapely
from shapely.geometry import mapping

from ruralgrid.model.system import BUSBAR
from ruralgrid.readers.dwellings import read_dwellings
from ruralgrid.runtime import messages
from ruralgrid.runtime.errors import InputError
from ruralgrid.runtime.language import tr
from ruralgrid.web.projects import READING_DWELLINGS, changed, given_files, given_value, project_of
from ruralgrid.web.store import Record, Step, Store

_OF_A_LOCKED_PART = ("kind", "id", "height_m", "conductor", "phases")


def lock_key(kind: str, what: str) -> str:
    """The setting that holds a source's place (`at`) or `size`. An inverter stands with its battery."""
    return "battery.at" if (kind, what) == ("inverter", "at") else f"{kind}.{what}"


def is_locked(step: Step, key: str) -> bool:
    pins = [key, "inverter.at"] if key == "battery.at" else [key]
    return step.locks.get(key, any(given_value(step.settings, pin) is not None for pin in pins))


def for_search(store: Store, step: Step) -> Step:
    """A step with no design, whose settings alone say all that the search must keep to."""
    settings = with_customers(store, step).settings
    if step.design:
        features = store.read_design(step.design)["features"]
        settings = changed(store, settings, _pins(store, step, features) | _locked_lines(store, step, features))
    return Step(tr("Plan"), settings, surveys=given_files(settings, "network.locked"), spare_files=step.spare_files)


def _pins(store: Store, step: Step, features: list[Record]) -> Record:
    settings = project_of(store, step.settings).settings
    pins: Record = {"inverter.at": None} if "battery.at" in step.locks else {}
    for key, locked in step.locks.items():
        kind, what = key.split(".")
        own = [one for one in features if one["properties"].get("source") == kind]
        if not locked or (what == "at" and not own):
            pins[key] = None
        elif what == "at":
            pins[key] = own[0]["geometry"]["coordinates"][::-1]
        else:
            total = sum(one["properties"]["size"] for one in own if one["properties"]["year"] == 1)
            pins[key] = round(max(total - settings.given_size(kind), 0), 6)
    return pins


def _locked_lines(store: Store, step: Step, features: list[Record]) -> Record:
    """The design's locked parts replace the files that it was planned with. One that was added since stays."""
    locked = [
        {**one, "properties": {key: one["properties"].get(key) for key in _OF_A_LOCKED_PART}}
        for one in features
        if one["properties"].get("locked") and one["properties"].get("conductor") != BUSBAR
    ]
    files = [name for name in given_files(step.settings, "network.locked") if name not in step.surveys]
    if locked:
        files.append(store.add_layer("locked.geojson", locked))
    return {"network.locked": files or None}


def with_customers(store: Store, step: Step) -> Step:
    """With the edits to customers written into a new file of dwellings, in place of the user's."""
    if not step.customers:
        return step
    rows = {row["id"]: row for row in _dwellings(store, step.settings).to_dict("records")}
    for name, edit in step.customers.items():
        rows[name] = None if edit is None else {**rows.get(name, {"id": name}), **edit}
    kept = [row for row in rows.values() if row is not None]
    if not kept:
        raise InputError(tr("That would leave no customer."))
    layer = store.add_layer("customers.geojson", _dwelling_features(kept))
    settings = changed(store, step.settings, {**dict.fromkeys(READING_DWELLINGS), "site.dwellings": layer})
    if lost := sorted({row["id"] for row in kept} - set(_dwellings(store, settings)["id"])):
        raise InputError(tr("{ids:list} would be read as part of another customer. Set them further apart.", ids=lost))
    return replace(step, settings=settings, customers={})


def _dwellings(store: Store, given: Record) -> pd.DataFrame:
    settings = project_of(store, given).settings
    with messages.collecting():
        return read_dwellings(settings.site.dwellings_files, settings.site, own_kinds=settings.demand.kinds)


def _dwelling_features(rows: list[Record]) -> list[Record]:
    """A point on a footprint would be read as that building, so such a footprint is written as a point too."""
    points = [shapely.Point(row["longitude"], row["latitude"]) for row in rows]
    bare = shapely.STRtree([point for point, row in zip(points, rows) if pd.isna(row.get("footprint"))])
    features = []
    for point, row in zip(points, rows):
        footprint: Any = row.get("footprint")
        shape = point if pd.isna(footprint) or len(bare.query(footprint, "intersects")) else footprint
        own = {key: value for key, value in row.items() if key not in ("longitude", "latitude", "footprint")}
        own = {key: value for key, value in own.items() if not pd.isna(value) and value != "" and value is not False}
        features.append({"type": "Feature", "properties": own, "geometry": mapping(shape)})
    return features
