"""A report in one file, which prints to A4.

A section is a list of blocks: a string is a paragraph, a data frame is a table, and the functions here and in
`charts` make the rest. Every string is shown as text; `None` is left out.
"""

import json
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import cache
from itertools import groupby
from operator import attrgetter
from typing import Any, NamedTuple, TypeAlias

import jinja2
import pandas as pd
from markupsafe import Markup
from pydantic import BaseModel

from ruralgrid.outputs.pages.text import decimals_for, heading, href, is_missing, shown, template_text
from ruralgrid.project.load import Project
from ruralgrid.runtime.language import current_language, model_made_notice, number, phrase, term, tr, translated

Block: TypeAlias = str | pd.DataFrame | None

_NONE = phrase("none")


class Figure(NamedTuple):
    """A headline figure."""

    label: str
    value: str
    note: str = ""


class Link(NamedTuple):
    """A link to a file beside the report. It may be a table's cell."""

    text: str
    path: str


class Tagged(NamedTuple):
    """A table's cell, with a word of warning beside it."""

    text: str
    tag: str


@cache
def _templates() -> jinja2.Environment:
    loader = jinja2.FunctionLoader(template_text)
    templates = jinja2.Environment(
        loader=loader, autoescape=True, trim_blocks=True, undefined=jinja2.StrictUndefined, finalize=translated
    )
    templates.globals.update(tr=tr, term=term, language=current_language, model_made_notice=model_made_notice)
    return templates


def _block(name: str, *arguments: Any) -> Markup:
    return Markup(getattr(_templates().get_template("blocks.html").module, name)(*arguments))


def _html(block: Block) -> Markup:
    if isinstance(block, pd.DataFrame):
        return table(block)
    return block if isinstance(block, Markup) else Markup("<p>{}</p>").format(translated(block)) if block else Markup()


def report_html(
    title: str,
    *,
    kind: str = "",
    lead: str = "",
    figures: Iterable[Sequence[str]] = (),
    answer: Iterable[Block] = (),
    warnings: Iterable[str] = (),
    sections: Mapping[str, Iterable[Block]] | None = None,
    folded: Mapping[str, Iterable[Block]] | None = None,
) -> str:
    """The page. Its first screen has `kind` above the title, a `lead` sentence, `figures`, `answer` and `warnings`.

    `folded` sections follow the others, and open on a click or for print. With them, the answer has a sheet of paper
    to itself, and the warnings come after it.
    """
    page = _templates().get_template("page.html")
    return page.render(
        title=title,
        kind=kind,
        lead=lead,
        figures=[Figure(*figure) for figure in figures],
        answer=_joined(answer),
        warnings=[_apart_from_its_list(translated(warning)) for warning in warnings],
        sections=_bodies(sections or {}),
        folded=_bodies(folded or {}),
        style=Markup(template_text("page.css")),
    )


def _joined(blocks: Iterable[Block]) -> Markup:
    return Markup("\n").join(map(_html, blocks))


def _bodies(sections: Mapping[str, Iterable[Block]]) -> dict[str, Markup]:
    return {name: body for name, blocks in sections.items() if (body := _joined(blocks)).strip()}


def _apart_from_its_list(warning: str) -> tuple[str, str]:
    """A warning, and apart from it any long list of settings that ends it, which opens on a click."""
    said, _, listed = warning.rpartition(": ")
    return (f"{said}:", listed) if re.fullmatch(r"(\w+\.\w+, ){6,}\w+\.\w+\.", listed) else (warning, "")


def table(
    frame: pd.DataFrame,
    formats: Mapping[str, str] | None = None,
    *,
    headings: Mapping[str, str] | None = None,
    title: str = "",
    note: str = "",
    strong: Iterable[int] = (),
    right: Iterable[str] = (),
    max_rows: int = 200,
) -> Markup:
    """A frame without its index. `formats` maps a column to a format such as `,.0f` or `.1%`, and `strong` lists
    the rows to stress (-1 is the last). Numbers and the columns of `right` are set right.
    A column called `length_m` is headed `Length (m)`, unless `headings` has other words for it."""
    if len(frame) > max_rows:
        note = tr("The first {shown:,} of {count:,} rows. {note}", shown=max_rows, count=len(frame), note=note)
    stressed = {row % len(frame) for row in strong if len(frame)}
    names = [str(name) for name in frame.columns]
    columns = [_cells(column, (formats or {}).get(str(name), "")) for name, column in frame.head(max_rows).items()]
    titles = [headings[name] if headings and name in headings else heading(name) for name in names]
    heads = [(text, numeric or name in right) for name, text, (_, numeric) in zip(names, titles, columns)]
    rows = list(zip(*(cells for cells, _ in columns)))
    return _block("table", heads, rows, stressed, title, note, _least_letters([titles, *rows]))


def _least_letters(rows: Sequence[Sequence[str]]) -> int:
    """How narrow a table can be wrapped, with its gaps. On paper, the type of a wide one shrinks to fit."""
    words = (re.sub("<[^>]*>", "", " ".join(column)).split(" ") for column in zip(*rows))
    return sum(max(map(len, column)) + 2 for column in words)


def _cells(column: pd.Series, spec: str) -> tuple[list[str], bool]:
    """A column's texts, and whether they are numbers. Numbers of one column share their decimals."""
    values = column.tolist()
    known = [value for value in values if not is_missing(value)]
    numbers = [value for value in known if isinstance(value, int | float) and not isinstance(value, bool)]
    numeric = bool(numbers) and len(numbers) == len(known)
    if numeric and not spec:
        sizes = sorted(abs(value) for value in numbers if value)
        whole = all(value == round(value) for value in numbers)
        spec = f",.{0 if whole else decimals_for(sizes[len(sizes) // 2])}f"
        spec = {"year": ".0f", "latitude": ".5f", "longitude": ".5f"}.get(str(column.name).lower(), spec)
    return [_cell(value, spec) for value in values], numeric


def _cell(value: Any, spec: str) -> str:
    if isinstance(value, Tagged):
        return Markup('{} <span class="status estimated">{}</span>').format(*value)
    return _anchor(value) if isinstance(value, Link) else shown(value, spec)


def _anchor(link: Link) -> Markup:
    return Markup('<a href="{}">{}</a>').format(href(link.path), link.text)


def links(*targets: Link) -> Markup:
    return Markup('<p class="links">{}</p>').format(Markup(" ").join(map(_anchor, targets)))


def subheading(text: str) -> Markup:
    return Markup("<h3>{}</h3>").format(text)


def strong(text: str) -> Markup:
    return Markup("<strong>{}</strong>").format(text)


def panel(title: str, *blocks: Block) -> Markup:
    """A titled part of the answer. With nothing in it, it is left out."""
    body = _joined(blocks)
    return Markup('<div class="panel"><h2>{}</h2>{}</div>').format(title, body) if body.strip() else Markup()


def bullets(sentences: Iterable[str]) -> Markup:
    items = Markup().join(Markup("<li>{}</li>").format(sentence) for sentence in sentences)
    return Markup("<ul>{}</ul>").format(items) if items else Markup()


def figure_row(figures: Iterable[Sequence[str]]) -> Markup:
    """Figures like the headline's, within a section."""
    items = [Figure(*figure) for figure in figures]
    return _block("figures", items) if items else Markup()


def side_by_side(*blocks: Block) -> Markup:
    """Blocks in two columns, or in one on a phone."""
    cells = Markup().join(Markup("<div>{}</div>").format(html) for html in map(_html, blocks) if html)
    return Markup('<div class="pair">{}</div>').format(cells) if cells else Markup()


def embedded_map(html: str, link: str = "map.html") -> Markup:
    """The text of a map (`leaflet.map_html`) inside the page, with a link to its own file unless `link` is empty."""
    return _block("map", html, href(link))


def assumptions(project: Project, sections: Iterable[str], estimated: Mapping[str, str] | None = None) -> Markup:
    """Every setting of `sections`, marked given or default. `estimated` maps `section.key` to what stood in for it."""
    return assumption_tables(project, assumption_rows(project, sections, estimated))


def assumption_tables(project: Project, frame: pd.DataFrame) -> Markup:
    """The same, from the frame of `assumption_rows`."""
    rows = list(frame.itertuples(index=False))
    groups = [
        (name, _meaning(type(project.settings).model_fields[name].description), list(own))
        for name, own in groupby(rows, attrgetter("section"))
    ]
    return _block("assumptions", groups, Counter(frame["status"]))


def assumption_rows(
    project: Project, sections: Iterable[str], estimated: Mapping[str, str] | None = None
) -> pd.DataFrame:
    """The same as a frame: section, key, meaning, value, unit, status, source."""
    names = [name for name in sections if isinstance(getattr(project.settings, name), BaseModel)]
    values = project.record(names)
    rows = [
        (name, *row)
        for name in names
        for row in _settings(getattr(project.settings, name), values[name], f"{name}.", estimated or {})
    ]
    return pd.DataFrame(rows, columns=["section", "key", "meaning", "value", "unit", "status", "source"])


def _settings(section: BaseModel, values: Any, prefix: str, estimated: Mapping[str, str]) -> Iterator[tuple[str, ...]]:
    off = values.get("enabled") is False
    if all(field.default is None for field in type(section).model_fields.values()) and prefix.count(".") > 1:
        values = {name: values[name] for name in section.model_fields_set}  # a table of overrides assumes nothing
    for name, field in type(section).model_fields.items():
        key = prefix + name
        extra = field.json_schema_extra if isinstance(field.json_schema_extra, dict) else {}
        meaning = _meaning(field.description)
        unit = term("unit", str(extra.get("unit", "")))
        if name not in values or (off and name != "enabled"):
            continue
        if isinstance(getattr(section, name), BaseModel):
            yield from _settings(getattr(section, name), values[name], f"{key}.", estimated)
        elif key in estimated:
            yield key, meaning, estimated[key], "", "estimated", ""
        else:
            given = name in section.model_fields_set
            value = _value(values[name])
            source = "" if given else tr(str(extra.get("source", "")))
            yield (
                key,
                meaning,
                translated(value),
                "" if value is _NONE or isinstance(values[name], str) else unit,
                "given" if given else "default",
                source,
            )


def _meaning(description: str | None) -> str:
    return tr(description or "").replace("`", "")


def _value(value: Any) -> str:
    if value is None or value in ([], {}, ""):
        return _NONE
    between_values, between_entries = ("; ", " | ") if "," in number(0.5) else (", ", "; ")
    if isinstance(value, list):
        between = between_entries if isinstance(value[0], list | dict) else between_values
        return between.join(translated(_value(item)) for item in value)
    if isinstance(value, dict):
        return between_values.join(
            f"{key} {translated(_value(item))}" for key, item in value.items() if item is not None
        )
    return number(value, ".10g") if isinstance(value, float) else value if isinstance(value, str) else json.dumps(value)
