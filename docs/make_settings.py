"""Write `settings.md` from the schema: `python docs/make_settings.py`. A test fails when the page is out of date."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any, Literal, get_args, get_origin

from pydantic import BaseModel
from pydantic.fields import FieldInfo

from ruralgrid.settings import Settings

HEAD = """# Settings

<!-- Made by make_settings.py from the schema. Edit the schema, not this page. -->

A project file is TOML. A plan needs only `site.dwellings`; `--set section.key=value` overrides any key. A path in the
file is relative to the file, and a path in `--set` to the working directory. A `_share` is from 0 to 1. Default prices
are US dollars, which `economics.exchange_rate` converts: see [currency](finance.md#currency). A "planning
assumption" has no published source: replace it with a local quotation before buying.
"""


def _models(kind: Any) -> list[type[BaseModel]]:
    if isinstance(kind, type) and get_origin(kind) is None and issubclass(kind, BaseModel):
        return [kind]
    return [model for part in get_args(kind) for model in _models(part)]


def _default(field: FieldInfo) -> str:
    if field.is_required():
        return "required"
    value = field.get_default(call_default_factory=True)
    if value is None or value in ((), {}, ""):
        return ""
    if _models(field.annotation):
        return "built in"
    return f"`{value:g}`" if isinstance(value, float) else f"`{json.dumps(value, ensure_ascii=False)}`"


def _row(name: str, field: FieldInfo) -> str:
    extra = field.json_schema_extra if isinstance(field.json_schema_extra, dict) else {}
    meaning = field.description or ""
    if get_origin(field.annotation) is Literal and len(options := get_args(field.annotation)) > 1:
        meaning += " One of " + ", ".join(f"`{json.dumps(option)}`" for option in options) + "."
    cells = (f"`{name}`", _default(field), extra.get("unit", ""), meaning, extra.get("source", ""))
    return "| " + " | ".join(str(cell).replace("|", "\\|") for cell in cells) + " |"


def _section(path: str, title: str, meaning: str, model: type[BaseModel]) -> Iterator[str]:
    yield f"\n## {title}\n\n{meaning}\n"
    yield "| key | default | unit | meaning | source of the default |\n|---|---|---|---|---|"
    for name, field in model.model_fields.items():
        if field.annotation not in _models(field.annotation):
            yield _row(name, field)
    for name, field in model.model_fields.items():
        for inner in _models(field.annotation)[:1]:
            key = f"{path}.{name}".lstrip(".")
            heading = f"`[{key}]`" if field.annotation is inner else f"Each entry of `{key}`"
            yield from _section(key, heading, field.description or "", inner)


def page() -> str:
    return "\n".join([HEAD.rstrip(), *_section("", "At the top", "Before any section.", Settings), ""])


if __name__ == "__main__":
    Path(__file__).with_name("settings.md").write_text(page(), "utf-8")
