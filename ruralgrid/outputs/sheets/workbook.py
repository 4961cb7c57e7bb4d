"""Workbooks in which text is always text, and only a `Formula` is a formula."""

import io
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any

import pandas as pd

from ruralgrid.outputs.pages.text import heading, in_words, is_missing, printable
from ruralgrid.runtime.language import model_made_notice, translated

WHOLE = "#,##0"
MONEY = "#,##0.00"
PERCENT = "0.0%"
DEGREES = "0.000000"
FIRST_ROW = 2
"""The row of a frame's first line, as a formula names it: the headings are row 1."""

_MAX_LETTERS = 32767
_WIDEST_COLUMN = 100
_LINE_POINTS = 15


@dataclass(frozen=True)
class Formula:
    """A live formula, and the value that shows in readers that do not calculate."""

    text: str
    value: float | str


@dataclass(frozen=True)
class Cell:
    """A value with a format of its own, and perhaps a name that formulas use. An input is blue."""

    value: Any
    format: str = "General"
    name: str = ""
    is_input: bool = False


@dataclass(frozen=True)
class Sheet:
    """A frame without its index. `formats` maps a column to Excel's number format; `strong` lists rows in bold."""

    frame: pd.DataFrame
    formats: Mapping[str, str] = field(default_factory=dict)
    strong: Sequence[int] = ()
    notes: Sequence[str] = ()
    headings: Mapping[str, str] = field(default_factory=dict)  # for columns whose names do not say enough
    names: Mapping[str, str] = field(default_factory=dict)  # for a column, the name that formulas use
    is_list: bool = True  # its rows may be sorted and filtered


def first_notes(project_name: str) -> list[str]:
    """What a workbook's first sheet says under its table, before its own notes."""
    return [project_name, *filter(None, [model_made_notice()])]


def workbook_bytes(sheets: Mapping[str, Sheet | pd.DataFrame]) -> bytes:
    """An .xlsx file. A column called `length_m` is headed `Length (m)`. Phrases and terms are translated."""
    import xlsxwriter

    buffer = io.BytesIO()
    with xlsxwriter.Workbook(buffer, {"in_memory": True}) as book:
        book.set_properties({"created": datetime(2000, 1, 1)})  # the same inputs give the same bytes
        for name, sheet in sheets.items():
            _write_sheet(
                book, book.add_worksheet(translated(name)), sheet if isinstance(sheet, Sheet) else Sheet(sheet)
            )
    return buffer.getvalue()


def _write_sheet(book: Any, page: Any, sheet: Sheet) -> None:
    from xlsxwriter.utility import xl_range_abs

    def define(name: str, first_row: int, last_row: int, column: int) -> None:
        book.define_name(name, f"='{page.name}'!{xl_range_abs(first_row, column, last_row, column)}")

    frame = sheet.frame
    styles = {}
    widths = []
    strong = {row % len(frame) for row in sheet.strong if len(frame)}
    head = {"bold": True, "font_color": "#ffffff", "bg_color": "#075985", "valign": "vcenter", "text_wrap": True}
    for column, (name, series) in enumerate(frame.items()):
        values = [in_words(str(name), value) for value in series.tolist()]
        title = translated(sheet.headings.get(str(name)) or heading(str(name)))
        texts = [len(value) for value in values if isinstance(value, str)]
        apart = {"align": "left", "indent": 1 if column else 0}  # from the numbers on its left
        _write_cell(page, 0, column, title, book.add_format(head | (apart if texts else {"align": "right"})))
        widths.append(min(max([11, len(title) * 0.7, *texts]) + 3, _WIDEST_COLUMN))
        page.set_column(column, column, widths[-1])
        if name in sheet.names:
            define(sheet.names[str(name)], 1, max(len(frame), 1), column)
        for row, value in enumerate(values):
            cell = value if isinstance(value, Cell) else Cell(value, sheet.formats.get(str(name), "General"))
            if cell.name:
                define(cell.name, row + 1, row + 1, column)
            key = cell.format, row in strong, cell.is_input, cell is value, bool(column) and isinstance(value, str)
            if key not in styles:
                stress = {"bold": True, "bg_color": "#e8eef2"} if key[1] else {}
                stress |= {"font_color": "#0000ff", "bg_color": "#fff9e5"} if cell.is_input else {}
                stress |= {"align": "right"} if cell is value else apart if key[-1] else {}
                styles[key] = book.add_format({"num_format": cell.format, **stress})
            _write_cell(page, row + 1, column, cell.value, styles[key])
    _write_notes(book, page, list(map(translated, sheet.notes)), len(frame) + 2, widths)
    if sheet.is_list and not strong and frame.size:
        page.autofilter(0, 0, len(frame), frame.shape[1] - 1)
    page.set_row(0, 32)
    page.freeze_panes(1, 0)
    page.repeat_rows(0)
    page.set_paper(9)  # A4
    page.set_landscape()
    page.fit_to_pages(1, 0)


def _write_notes(book: Any, page: Any, notes: list[str], first_row: int, widths: list[float]) -> None:
    """Each wraps under the table, or a long one would shrink the whole sheet on paper."""
    style = book.add_format({"italic": True, "font_color": "#566270", "text_wrap": True, "valign": "top"})
    for row, note in enumerate(notes, first_row):
        page.merge_range(row, 0, row, len(widths) - 1, "", style)
        page.set_row(row, _LINE_POINTS * math.ceil(max(len(note), 1) / sum(widths)))
        _write_cell(page, row, 0, note, style)


def _write_cell(page: Any, row: int, column: int, value: Any, style: Any) -> None:
    if isinstance(value, Formula):
        stored = value.value if isinstance(value.value, str | bool) else float(value.value)
        page.write_formula(row, column, value.text, style, stored)
    elif is_missing(value):
        page.write_blank(row, column, None, style)
    elif isinstance(value, bool):
        page.write_boolean(row, column, value, style)
    elif isinstance(value, int | float):
        page.write_number(row, column, value, style)
    elif (text := printable(value)[:_MAX_LETTERS]).startswith("<r>") and text.endswith("</r>"):
        # XlsxWriter takes such a string for its own rich-text XML, and would write it unescaped.
        page.write_rich_string(row, column, text[:1], text[1:2], text[2:], style)
    else:
        page.write_string(row, column, text, style)
