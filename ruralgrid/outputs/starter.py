"""The short, commented project file that `init` and `fetch` write."""

import json
import os
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from ruralgrid.outputs.folder import save_folder
from ruralgrid.project.load import Project
from ruralgrid.runtime.errors import InputError

NAME = "project.toml"
SUGGESTED: dict[str, dict[str, Any]] = {
    "site": {"dwellings": "homes.csv", "elevation": "dem.tif", "roads": "roads.geojson", "no_go": "no_go.geojson"},
    "weather": {"file": "weather.csv"},
    "river": {"runoff_l_s_km2": 20},
    "demand": {"daily_kwh": None, "growth_rate": None, "file": "load.csv"},
    "economics": {
        "currency": None,
        "exchange_rate": 1,
        "discount_rate": None,
        "fuel_price": None,
        "max_unserved_share": None,
        "development_price": None,
        "duty_share": None,
        "vat_share": None,
    },
    "pv": {"price": None},
    "battery": {"price": None},
    "network": {"pole_price": None, "max_voltage_drop": None},
}
"""The keys that most projects set, each with an example, or None to show its default."""


_NIGERIA = "from one Nigerian planner's model (unconfirmed). Give your own, in your currency"
TYPICAL = {
    "demand.daily_kwh": (0.35, "The mean metered on mini-grids in Benin; Kenya's is 0.11 (both unconfirmed)."),
    "economics.development_price": (19750, f"This, the duty and the VAT are {_NIGERIA}."),
    "economics.duty_share": (0.2, ""),
    "economics.vat_share": (0.075, ""),
}
"""What `init` writes where a default is only kept for the projects that rely on it, and the value's source."""


def with_typical_values(project: Project) -> Project:
    """Whatever the user has given stays. A metered load needs no household's figure."""
    settings = project.settings
    changes = {}
    for key, (value, _) in TYPICAL.items():
        section, name = key.split(".")
        if name not in getattr(settings, section).model_fields_set and not (
            section == "demand" and settings.demand.file
        ):
            changes[key] = value * settings.economics.dollar if name.endswith("_price") else value
    return project.changed(changes)


def refuse_overwrite(folder: Path) -> None:
    if os.path.lexists(folder / NAME):
        raise InputError(f"{folder / NAME} exists already. Edit it, or choose another folder with --out.")


def save_starter(project: Project, count: int, folder: Path) -> Path:
    refuse_overwrite(folder)
    return save_folder(folder, {NAME: starter_text(project, count, folder)}) / NAME


def starter_text(project: Project, count: int, folder: Path) -> str:
    """Every setting that `project` was given, as a file for `folder`."""
    return "\n".join(_lines(project, count, folder)) + "\n"


def _lines(project: Project, count: int, folder: Path) -> Iterator[str]:
    given = project.settings.model_dump(exclude_unset=True, exclude_none=True)
    yield f"# A ruralgrid project of {count:,} dwellings. Paths are relative to this file."
    yield "# A line that starts with # shows a default or an example: remove the # to change it."
    yield "format = 1"
    yield f"name = {toml_value(project.settings.name, folder)}"
    for key in (key for key, own in given.items() if own and isinstance(own, tuple)):
        yield f"{key} = {toml_value(given[key], folder)}"
    for section in dict.fromkeys([*SUGGESTED, *(name for name, own in given.items() if isinstance(own, dict))]):
        yield f"\n[{section}]"
        settings = getattr(project.settings, section)
        own = given.get(section, {})
        suggested = SUGGESTED.get(section, {})
        for key in dict.fromkeys([*own, *suggested]):
            value = own.get(key, suggested.get(key) or getattr(settings, key))
            typical, source = TYPICAL.get(f"{section}.{key}", (0, ""))
            if source and value in (typical, typical * project.settings.economics.dollar):
                yield f"# {source}"
            field = type(settings).model_fields[key]
            meaning = re.split(r"(?<=\w\w)\. ", field.description)[0].rstrip(".")
            unit = f" ({unit})" if (unit := (field.json_schema_extra or {}).get("unit")) else ""
            yield f"{'# ' * (key not in own)}{key} = {toml_value(value, folder)}".ljust(36) + f" # {meaning}{unit}"


def toml_value(value: Any, folder: Path) -> str:
    if isinstance(value, dict):
        pairs = ", ".join(f"{toml_value(key, folder)} = {toml_value(own, folder)}" for key, own in value.items())
        return "{" + pairs + "}"
    if isinstance(value, tuple | list):
        parts = [toml_value(part, folder) for part in value]
        return parts[0] if len(parts) == 1 and isinstance(value[0], Path) else f"[{', '.join(parts)}]"
    if isinstance(value, Path):
        whole = value.parent.resolve() / value.name
        try:
            value = Path(os.path.relpath(whole, folder.resolve())).as_posix()
        except ValueError:  # on another drive
            value = whole.as_posix()
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")
