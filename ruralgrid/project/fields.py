"""How a setting is declared: once, with its unit, default, meaning and the default's source."""

from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, ValidationInfo, field_validator
from pydantic.fields import FieldInfo

ASSUMED = "planning assumption"


class Section(BaseModel):
    """A table of the project file."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, defer_build=True)

    @field_validator("*", mode="before")
    @classmethod
    def _refuse_flag_as_number(cls, value: Any, info: ValidationInfo) -> Any:
        kind = cls.model_fields[info.field_name or ""].annotation
        if isinstance(value, bool) and "bool" not in str(kind):
            raise ValueError("cannot be true or false")
        return value


def setting(default: Any, meaning: str, unit: str = "", source: str = "", **limits: Any) -> Any:
    """A key of a section. `limits` are pydantic's (`ge`, `gt`, `le`, `lt`); `...` makes the key required."""
    return Field(default, description=meaning, json_schema_extra={"unit": unit, "source": source}, **limits)


def money(default: Any, meaning: str, unit: str, source: str = "", **limits: Any) -> Any:
    """A setting in the project's currency. Its default is in US dollars, and `economics.exchange_rate` converts it."""
    extra: dict[str, Any] = {"unit": unit, "source": source, "money": True}
    return Field(default, description=meaning, json_schema_extra=extra, **limits)


def date_order_setting(file: str) -> Any:
    return setting(None, f"How to read 01/02/2025 in {file}. By default as its other dates show.")


def stamps_setting(file: str) -> Any:
    return setting(None, f"Which end of its step a stamp in {file} marks. By default as `check` says.")


def zone_setting(file: str) -> Any:
    meaning = f"Clock of the stamps in {file}. By default the site's, unless they are marked as UTC."
    return setting(None, meaning, "h", ge=-12, le=14)


def is_money(field: FieldInfo) -> bool:
    return isinstance(field.json_schema_extra, dict) and "money" in field.json_schema_extra


def section(kind: type[Section], meaning: str) -> Any:
    return Field(default_factory=kind, description=meaning)


def _made_absolute(path: Path, info: ValidationInfo) -> Path:
    folder = (info.context or {}).get("folder")
    return path if folder is None else folder / path.expanduser()


def _as_list(value: Any) -> Any:
    return [value] if isinstance(value, str | Path) else value


def _one_or_several(value: Any) -> Any:
    paths = _as_list(value)
    if not (isinstance(paths, list | tuple) and paths and all(isinstance(path, str | Path) for path in paths)):
        raise ValueError("must be a file, or a list of files")
    return paths[0] if len(paths) == 1 else paths


def _as_names(value: Any) -> Any:
    """The number of a station, a meter or a bus may be written without quotes."""
    names = value if isinstance(value, list | tuple) else [value]
    return [str(name) if type(name) in (int, float) else name for name in names]


def _on_earth(place: tuple[float, float]) -> tuple[float, float]:
    if not (abs(place[0]) <= 90 and abs(place[1]) <= 180):
        raise ValueError("must be [latitude, longitude] in degrees")
    return place


File = Annotated[Path, AfterValidator(_made_absolute)]
"""A path, made absolute against the project file's folder (or the working directory, for an override)."""

Files = Annotated[tuple[File, ...], BeforeValidator(_as_list)]
FileOrFiles = Annotated[File | tuple[File, ...], BeforeValidator(_one_or_several)]
Tiles = FileOrFiles
"""A raster: one file, or several that lie side by side."""

Heading = Annotated[str, BeforeValidator(lambda name: str(name) if type(name) is int else name)]
Names = Annotated[tuple[str, ...], BeforeValidator(_as_names)]
"""Headings, labels or ids in a file: one, or a list."""

DateOrder = Literal["day-first", "month-first"]
StampPlace = Literal["start", "end"]

Place = Annotated[tuple[float, float], AfterValidator(_on_earth)]
