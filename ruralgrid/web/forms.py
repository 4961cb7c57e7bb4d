"""The settings as forms, made from the schema."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin

from pydantic import BaseModel

from ruralgrid.outputs.pages.text import source_name, words_and_unit
from ruralgrid.outputs.starter import toml_value
from ruralgrid.project.load import Project, parse_value
from ruralgrid.project.schema import PlanSettings
from ruralgrid.runtime.errors import InputError
from ruralgrid.runtime.language import LANGUAGE_NAMES, Phrase, phrase, term, tr, translated
from ruralgrid.web.projects import given_files, given_value
from ruralgrid.web.store import Record

SHORT_FORM = {
    "demand.daily_kwh": phrase("A household's use"),
    "demand.growth_rate": phrase("Growth of demand"),
    "economics.max_unserved_share": phrase("Most energy unserved"),
    "economics.currency": phrase("Currency"),
    "economics.exchange_rate": phrase("Currency for a US dollar"),
    "economics.discount_rate": phrase("Discount rate"),
    "economics.fuel_price": phrase("Diesel price"),
    "pv.price": phrase("Solar PV price"),
    "battery.price": phrase("Battery price"),
    "network.pole_price": phrase("Pole price"),
    "network.max_voltage_drop": phrase("Most voltage drop"),
    "network.standalone": phrase("Allow home systems"),
}
FILE_LABELS = {
    "weather.file": phrase("Weather"),
    "weather.wind_file": phrase("Hourly wind"),
    "river.file": phrase("River flow"),
    "demand.file": phrase("Hourly load"),
    "grid.price_file": phrase("Hourly import price"),
    "site.no_go": phrase("No-go areas"),
    "network.existing": phrase("Existing lines"),
    "network.locked": phrase("Locked lines"),
}


@dataclass(frozen=True)
class FormField:
    key: str
    label: str
    control: Literal["choice", "number", "text", "file", "files", "entries", "toml"]
    options: list[str]  # of a choice, as TOML
    meaning: str
    unit: str
    source: str  # of the default
    is_money: bool
    columns: tuple["FormField", ...] = ()  # of a list of entries, or of a table of them by their names
    option_labels: Sequence[str] = ()


ENTRY_NAME = FormField("", "Name", "text", [], phrase("What it is called."), "", "", is_money=False)


@cache
def form_fields() -> dict[str, FormField]:
    return {field.key: field for field in _fields(PlanSettings, "") if field.key != "format"}


def translated_fields() -> dict[str, FormField]:
    return {key: _translated(field) for key, field in form_fields().items()}


def _translated(field: FormField) -> FormField:
    return replace(
        field,
        label=translated(field.label) if isinstance(field.label, Phrase) else term("heading", field.label),
        option_labels=[_option_label(option) for option in field.options],
        meaning=tr(field.meaning),
        unit=term("unit", field.unit).replace(term("unit", "share"), tr("share (0 to 1)")),
        source=tr(field.source),
        columns=tuple(map(_translated, field.columns)),
    )


def _option_label(option: str) -> str:
    words = {"true": tr("yes"), "false": tr("no")} | {f'"{code}"': name for code, name in LANGUAGE_NAMES.items()}
    return words.get(option) or term("option", option.strip('"'))


def form_sections() -> list[Record]:
    """Keys with no section come first."""
    named = [(name, field) for name, field in PlanSettings.model_fields.items() if _is_section(field.annotation)]
    sections = [
        {"name": name, "label": source_name(name), "meaning": tr(field.description or "")} for name, field in named
    ]
    return [{"name": "", "label": tr("Project"), "meaning": ""}, *sections]


def _is_section(kind: Any) -> bool:
    return get_origin(kind) is None and isinstance(kind, type) and issubclass(kind, BaseModel)


def _fields(model: Any, prefix: str) -> Iterator[FormField]:
    for name, field in model.model_fields.items():
        key = prefix + name
        if _is_section(field.annotation):
            yield from _fields(field.annotation, f"{key}.")
            continue
        extra = field.json_schema_extra or {}
        control, options = _control(list(_alternatives(field.annotation)))
        words, unit = words_and_unit("_".join(key.split(".")[1:]).removesuffix("_c") or name)
        label = FILE_LABELS.get(key, words)
        facts = field.description or "", extra.get("unit") or unit, extra.get("source", "")
        own = FormField(key, label, control, options, *facts, is_money="money" in extra)
        yield from _spread_out(own, field.annotation)


def _spread_out(field: FormField, kind: Any) -> Iterator[FormField]:
    """A list of entries is a table, and a table with known keys has a field for each: neither needs TOML."""
    parts = get_args(kind)
    is_by_name = get_origin(kind) is dict
    if entry := next(filter(_is_section, parts), None) if get_origin(kind) in (dict, tuple) else None:
        yield replace(field, control="entries", columns=(*[ENTRY_NAME] * is_by_name, *_fields(entry, "")))
    elif is_by_name and get_origin(parts[0]) is Literal:
        control, options = _control(list(_alternatives(parts[1])))
        for name in get_args(parts[0]):
            own = replace(field, key=f"{field.key}.{name}", label=f"{field.label}: {name}")
            yield replace(own, control=control, options=options)
    else:
        yield field


def _alternatives(kind: Any) -> Iterator[Any]:
    if get_origin(kind) is Annotated:
        yield from _alternatives(get_args(kind)[0])
    elif get_origin(kind) in (Union, UnionType):
        for part in get_args(kind):
            yield from _alternatives(part)
    elif kind is not NoneType:
        yield kind


def _control(kinds: list[Any]) -> tuple[Any, list[str]]:
    if all(kind is bool or get_origin(kind) is Literal for kind in kinds):
        return "choice", [_text(option) for kind in kinds for option in get_args(kind) or (True, False)]
    if any(get_origin(kind) is tuple and Path in _alternatives(get_args(kind)[0]) for kind in kinds):
        return "files", []
    if kinds in ([Path], [str]):
        return "file" if kinds == [Path] else "text", []
    return "number" if all(kind in (int, float) for kind in kinds) else "toml", []


def _text(value: Any) -> str:
    if isinstance(value, float):
        return f"{value:.12g}"
    return toml_value(_without_blanks(value), Path())


def _without_blanks(value: Any) -> Any:
    """TOML has no None."""
    if isinstance(value, dict):
        return {key: _without_blanks(own) for key, own in value.items() if own is not None}
    return [_without_blanks(own) for own in value] if isinstance(value, list) else value


def form_values(project: Project, settings: Record) -> dict[str, Record]:
    """What each field shows, and whether the user gave it."""
    in_use = project.record()
    values = {}
    for key, field in form_fields().items():
        given = given_value(settings, key)
        value = given_value(in_use, key) if given is None else given
        if field.control in ("file", "files"):
            value = given_files(settings, key)
        elif field.control == "entries":
            rows = [{**own, ENTRY_NAME.key: name} for name, own in value.items()] if isinstance(value, dict) else value
            value = [[_cell(column, given_value(row, column.key)) for column in field.columns] for row in rows]
        else:
            value = '""' if given == "" else _cell(field, value)
        values[key] = {"value": value, "given": given not in (None, [], {})}
    return values


def _cell(field: FormField, value: Any) -> str:
    if value is None or value in ([], {}):
        return ""
    return str(value) if field.control == "text" else _text(value)


def field_of(key: str) -> FormField:
    if key not in form_fields():
        raise InputError(f"{key} is not a setting of a plan.")
    return form_fields()[key]


def parsed(key: str, text: str) -> Any:
    return _parsed(field_of(key), text)


def parsed_entries(key: str, rows: list[list[str]]) -> Any:
    """A table's rows as the setting's value. Blank rows are passed over, and with none it is the default."""
    columns = field_of(key).columns
    typed = [{column.key: _parsed(column, text) for column, text in zip(columns, row)} for row in rows]
    entries = [entry for entry in _without_blanks(typed) if entry]
    if ENTRY_NAME not in columns:
        return entries or None
    by_name = {entry.pop(ENTRY_NAME.key, None): entry for entry in entries}
    if None in by_name or len(by_name) < len(entries):
        raise InputError(tr("Each row of {key} needs a name of its own.", key=key))
    return by_name or None


def _parsed(field: FormField, text: str) -> Any:
    """What was typed, read as `--set` reads it. A blank is the default."""
    if field.control in ("file", "files"):
        raise InputError(f"{field.key} is a file. Add it to the page, rather than naming it.")
    if not text.strip():
        return None
    return text.strip() if field.control == "text" and text.strip() != '""' else parse_value(text)
