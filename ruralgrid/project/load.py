"""From a project file and overrides to checked settings."""

import copy
import difflib
import glob
import itertools
import json
import tomllib
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Generic, get_args

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails
from typing_extensions import TypeVar

from ruralgrid.project.schema import PlanSettings
from ruralgrid.runtime.errors import InputError

Overrides = Mapping[str, Any] | Iterable[str]
INPUTS = "inputs"
"""The folder, within a plan's, that holds copies of its input files."""

SIDECARS = (".shx", ".dbf", ".prj", ".cpg", ".aux.xml", ".tfw", ".wld", ".hdr", ".msk")
MAX_PROJECT_BYTES = 1_000_000
MAX_DEPTH = 20  # of tables and lists, far more than any setting needs
TYPE_ERROR_WORDS = {
    "path_type": "should be the name of one file, in quotes",
    "string_type": "should be text, in quotes",
    "tuple_type": "should be a list, in square brackets",
    "dict_type": "should be a section of settings",
    "model_type": "should be a section of settings",
}
"""In place of pydantic's words, which name Python's types."""

Schema = TypeVar("Schema", bound=PlanSettings, covariant=True, default=PlanSettings)
"""The sections that a project is known to have: a plan's, and perhaps a study's."""


@dataclass(frozen=True)
class Project(Generic[Schema]):
    """Checked settings, and the folder that their paths are relative to."""

    settings: Schema
    folder: Path
    plan_folder: Path | None = None  # of the stored plan that it was read from
    stored_names: Mapping[Path, str] = field(default_factory=dict)  # what that plan calls each of its files

    def changed(self, overrides: Overrides) -> "Project[Schema]":
        """This project with some keys set anew. A value of `None` puts a key back to its default."""
        return self._with_settings(_overridden(self.settings.model_dump(exclude_unset=True), overrides))

    def record(self, sections: Iterable[str] = PlanSettings.model_fields) -> dict[str, Any]:
        """The settings of `sections` as JSON values, defaults filled in, with no path of this computer."""
        plain = self.settings.model_dump(include=set(sections))
        recorded: dict[str, Any] = _with_paths(plain, self.file_names(sections).__getitem__)
        return recorded

    def file_names(self, sections: Iterable[str] = PlanSettings.model_fields) -> dict[Path, str]:
        """What results call each file: its path from the project's folder, or else its name. No two are the same."""
        paths: list[Path] = []
        _with_paths(self.settings.model_dump(include=set(sections)), paths.append)
        names = {path: self.stored_names[path] for path in paths if path in self.stored_names}
        for path in (path for path in paths if path not in names):
            name = path.relative_to(self.folder).as_posix() if path.is_relative_to(self.folder) else path.name
            others = (f"{count}/{name}" for count in itertools.count(2))
            names[path] = next(free for free in itertools.chain([name], others) if free not in names.values())
        return names

    def with_files(self, moved: Mapping[Path, Path]) -> "Project[Schema]":
        return self._with_settings(
            _with_paths(self.settings.model_dump(exclude_unset=True), lambda path: str(moved[path]))
        )

    def with_defaults_unset(self) -> "Project[Schema]":
        """The same settings, where a key counts as given only if it differs from its default."""
        with suppress(InputError):
            plain = self._with_settings(self.settings.model_dump(exclude_unset=True, exclude_defaults=True))
            if plain.record() == self.record():  # a price in another currency can equal its default in dollars
                return plain
        return self

    def _with_settings(self, given: dict[str, Any]) -> "Project[Schema]":
        return replace(self, settings=_validated(type(self.settings), given, Path.cwd(), "the override"))


def with_sidecars(path: Path) -> list[Path]:
    """A file and those that must go with it, such as a shapefile's; none if it is missing."""
    if not path.is_file():
        return []
    beside = sorted(path.parent.glob(f"{glob.escape(path.stem)}.*"))
    return [path, *(other for other in beside if other != path and other.name.lower().endswith(SIDECARS))]


def stored_name(name: str) -> str:
    """Where the copy of a file lies within a plan's `INPUTS`."""
    return "/".join("up" if part == ".." else part for part in name.split("/"))


def _with_paths(settings: dict[str, Any], convert: Callable[[Path], object]) -> Any:
    """Dumped settings as JSON values, with each path converted."""
    return json.loads(json.dumps(settings, default=convert))


def read_project(schema: type[Schema], path: str | Path, overrides: Overrides | None = None) -> Project[Schema]:
    """Read a project file, or take `path` as a file of dwellings with every default."""
    path = Path(path).expanduser().absolute()
    if path.is_dir() and (path / "project.toml").is_file():
        path /= "project.toml"
    if path.is_dir():
        raise InputError(f"{path} is a folder with no project.toml. Give a project file or a file of dwellings.")
    if not path.is_file():
        raise InputError(f"{path}: no such file. Give a project file or a file of dwellings.")
    is_project = path.suffix.lower() == ".toml"
    given: dict[str, Any] = _read_toml(path) if is_project else {"site": {"dwellings": path.name}}
    given.setdefault("name", path.parent.name if path.stem == "project" else path.stem)
    return project_from(schema, given, path.parent, overrides, path.name)


def project_from(
    schema: type[Schema],
    given: dict[str, Any],
    folder: Path,
    overrides: Overrides | None = None,
    origin: str = "the project",
) -> Project[Schema]:
    """A project from its sections as plain values, such as the `project` of a `plan.json`."""
    _refuse_deep(given, origin)
    changes = _as_mapping(overrides or {})
    # Overridden keys are left out at first, so that an override can mend a faulty file.
    own = _overridden(given, dict.fromkeys(changes))
    try:
        located = _validated(schema, own, folder, origin).model_dump(exclude_unset=True)
    except InputError:
        if not changes:
            raise
        mended = _validated(schema, _overridden(own, changes), folder, f"{origin} with its overrides")
        located = mended.model_dump(exclude_unset=True)
    return Project(_validated(schema, _overridden(located, changes), Path.cwd(), "the override"), folder)


def _read_toml(path: Path) -> dict[str, Any]:
    try:
        if path.stat().st_size > MAX_PROJECT_BYTES:
            raise InputError(f"{path.name}: over 1 MB, so not a project file.")
        raw = path.read_bytes()
        text = raw.decode("utf-16" if raw[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
        return tomllib.loads(text)
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}).") from error
    except UnicodeDecodeError as error:
        line = raw[: error.start].count(b"\n") + 1
        raise InputError(f"{path.name}, line {line}: not UTF-8 text. Save the file as UTF-8.") from error
    except RecursionError as error:
        raise _too_deep(path.name) from error
    except ValueError as error:
        hint = "Put text in quotes, write decimals with a point, and write paths with / between folders."
        raise InputError(f"{path.name}: {error}. {hint}") from error


def parse_value(text: str) -> Any:
    """A TOML value, or else the bare text."""
    try:
        return tomllib.loads(f"value = {text}")["value"]
    except RecursionError as error:
        raise _too_deep("the override") from error
    except ValueError:
        return text.strip()


def _refuse_deep(value: Any, origin: str, depth: int = 0) -> None:
    if depth > MAX_DEPTH:
        raise _too_deep(origin)
    if isinstance(value, Mapping | list | tuple):
        for part in value.values() if isinstance(value, Mapping) else value:
            _refuse_deep(part, origin, depth + 1)


def _too_deep(origin: str) -> InputError:
    return InputError(f"In {origin}: lists or tables are nested over {MAX_DEPTH} deep. Check its brackets and dots.")


def _as_mapping(overrides: Overrides) -> dict[str, Any]:
    if isinstance(overrides, Mapping):
        return dict(overrides)
    changes = {}
    for text in [overrides] if isinstance(overrides, str) else overrides:
        key, equals, value = text.partition("=")
        if not equals or not key.strip():
            raise InputError(f"--set {text}: write it as section.key=value.")
        parsed = parse_value(value)
        changes[key.strip()] = value.strip() if key.strip() == "name" and not isinstance(parsed, str) else parsed
    return changes


def _overridden(given: dict[str, Any], overrides: Overrides) -> dict[str, Any]:
    merged = copy.deepcopy(given)
    for key, value in _as_mapping(overrides).items():
        *sections, last = key.split(".")
        table = merged
        for name in sections:
            if value is None and name not in table:
                table = {}
                break
            table = table.setdefault(name, {})
            if not isinstance(table, dict):
                raise InputError(f"{key}: {name} is a value, not a section.")
        if value is None:
            table.pop(last, None)
        elif isinstance(value, Mapping) and isinstance(table.get(last), dict):
            table[last] = {**table[last], **value}
        else:
            table[last] = value
    _refuse_deep(merged, "the override")
    return merged


def _validated(schema: type[Schema], given: dict[str, Any], folder: Path, origin: str) -> Schema:
    try:
        return schema.model_validate(given, context={"folder": folder})
    except ValidationError as error:
        faults = dict.fromkeys(_error_text(schema, fault) for fault in error.errors())
        raise InputError(f"In {origin}: " + "\n  ".join(faults)) from error


def _error_text(schema: type[PlanSettings], fault: ErrorDetails) -> str:
    key = ".".join(str(part) for part in fault["loc"])
    if fault["type"] == "extra_forbidden":
        return f"{key} is not a setting. Did you mean {_nearest_key(schema, key)}?"
    if key == "format":
        return f"format = {fault['input']!r} is not one that this version reads. Use format = 1, or a newer ruralgrid."
    reason = fault["msg"].removeprefix("Value error, ").replace("Input should", "should")
    reason = TYPE_ERROR_WORDS.get(fault["type"], reason)
    if isinstance(fault["input"], dict):
        return f"[{key}] {reason}." if key else f"{reason}."
    return f"{key} = {json.dumps(fault['input'], default=str, ensure_ascii=False)}: {reason}."


def known_keys(model: type[BaseModel], prefix: str = "") -> list[str]:
    keys = []
    for name, setting in model.model_fields.items():
        keys.append(prefix + name)
        for kind in (setting.annotation, *get_args(setting.annotation)):
            if isinstance(kind, type) and issubclass(kind, BaseModel):
                keys += known_keys(kind, f"{prefix}{name}.")
    return keys


def _nearest_key(schema: type[PlanSettings], key: str) -> str:
    keys = known_keys(schema)
    key = key.lower()
    elsewhere = [known for known in keys if known.rpartition(".")[2] == key.rpartition(".")[2]]
    if len(elsewhere) == 1:
        return elsewhere[0]
    return difflib.get_close_matches(key, keys, n=1, cutoff=0)[0]
