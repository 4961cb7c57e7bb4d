"""Tables of text, from delimited files and workbooks, however they were saved."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import zip_longest
from pathlib import Path

import numpy as np
import pandas as pd

from ruralgrid.readers.files import MAX_BYTES
from ruralgrid.readers.tables.cells import Rows, SourceSheet, read_sheets
from ruralgrid.readers.tables.header import Header, HeaderTest, find_header, named_header
from ruralgrid.readers.tables.values import decimal_mark, is_value, numbers, rows_named
from ruralgrid.readers.words import quoted, slug
from ruralgrid.runtime import messages
from ruralgrid.runtime.errors import InputError

__all__ = ["has_header", "numbers", "read_table", "table_of"]

SUMMARY = re.compile(
    r"(grand |sub-?)?(totals?|totale?s|totaux|sum|suma|somme|soma|average|mean|promedio|moyenne|"
    r"annual|anual|annuel)( g[eé]n[eé]ral)?:?",
    re.IGNORECASE,
)


def read_table(
    path: Path,
    key: str,
    required: tuple[str, ...] = (),
    wanted: HeaderTest | None = None,
    most_rows: int | None = None,
    most_bytes: int = MAX_BYTES,
    sheet: str | None = None,
    sheet_key: str = "",
) -> pd.DataFrame:
    """Every cell as trimmed text ("" if blank), under lower-case headings, indexed by its row in the file.

    In a heading, spaces and brackets become `_`; a column with none is `column_1`, `column_2`, and so on. The header
    is the row that holds `required`, or whose slugs satisfy `wanted`, or else the row above the values. Reading stops
    soon after `most_rows`. `attrs` holds `headings` (as written), `units` (from a row of them) and `preamble`.
    """

    def has_required(names: Sequence[str]) -> bool:
        return {slug(name) for name in required} <= set(names)

    wanted = wanted or (has_required if required else None)
    sheets: Iterable[SourceSheet] = read_sheets(path, key, most_rows, most_bytes)
    if sheet:
        sheets = [replace(one, others=()) for one in sheets_named(list(sheets), sheet, path, sheet_key)]
    table = table_of(sheets, path, key, wanted, sheet_key)
    spelt = {slug(name): name for name in required if name not in table}
    table.columns = [spelt.pop(slug(name), name) for name in table.columns]
    if missing := [name for name in required if name not in table]:
        found = f"Its columns are {messages.listed(table.columns)}"
        raise InputError(f"{path.name} ({key}) has no column {messages.listed(missing)}. {found}. Add or rename one.")
    return table


def has_header(table: pd.DataFrame) -> bool:
    """False for a file whose columns have no headings. A table that came from a layer or a reply always has them."""
    return "headings" not in table.attrs or any(table.attrs["headings"].values())


def sheets_named(sheets: list[SourceSheet], name: str, path: Path, setting: str) -> list[SourceSheet]:
    named = [sheet for sheet in sheets if slug(name) in (slug(sheet.name), slug(Path(sheet.name).stem))]
    if not named:
        names = messages.listed(dict.fromkeys(sheet.name for sheet in sheets))
        choices = f"Its sheets are {names}" if names else "It is one table: remove that setting"
        raise InputError(f"{path.name} has no sheet {name} ({setting}). {choices}.")
    return named


def table_of(
    sheets: Iterable[SourceSheet], path: Path, key: str, wanted: HeaderTest | None, sheet_key: str = ""
) -> pd.DataFrame:
    """The first of a workbook's sheets, or of the ways to split a text, that has the wanted header."""
    first = None
    for sheet in sheets:
        if not any(cell.strip() for row in sheet.head for cell in row):
            continue
        first = first or sheet
        if wanted is None or named_header(sheet.head, wanted) is not None:
            first = sheet
            break
    if first is None:
        raise InputError(f"{path.name} ({key}) is empty. Save or export it again.")
    if first.others:
        advice = messages.diagnostic("setting_changes_that", setting=sheet_key) if sheet_key else ""
        messages.warn("sheets_not_read", file=path.name, sheet=first.name, others=first.others, advice=advice)
    return _data_frame(first, find_header(first.head, wanted), path, key)


def _data_frame(sheet: SourceSheet, header: Header, path: Path, key: str) -> pd.DataFrame:
    rows = sheet.rows()
    end = _end_of_body(rows, header.body, path)
    columns = [_trimmed(column) for column in zip_longest(*rows[header.body : end], fillvalue="")]
    columns += [np.full(end - header.body, "", object)] * (len(header.cells) - len(columns))
    cells = np.array(columns, object).reshape(len(columns), end - header.body)
    index = np.arange(header.body, end) + 1
    filled = cells != ""
    keep = filled.any(axis=0) & ~_rows_without_data(cells, filled, header, index, path)
    if header.cells and sheet.separator and (spilt := filled[len(header.cells) :].any(axis=0) & keep).any():
        raise InputError(
            f"{path.name} ({key}) has more cells than headings in {rows_named(pd.Index(index[spilt]))}. "
            "Put quotes around text or decimals that hold the separator, or give every column a heading."
        )
    if header.units:
        messages.note("table_units_row", file=path.name, row=header.body)
    written = [*header.cells, *[""] * (len(cells) - len(header.cells))]
    used = [n for n, heading in enumerate(written) if heading or filled[n, keep].any()]
    names = _headings(written, used, path)
    table = pd.DataFrame(cells[used][:, keep].T, index[keep], names, dtype=object)
    table.attrs = {
        "headings": {name: written[n] for name, n in zip(names, used)},
        "units": {name: header.units[n] for name, n in zip(names, used) if n < len(header.units)},
        "preamble": "\n".join((sheet.separator or ",").join(row) for row in rows[: header.top]),
        "separator": sheet.separator,
        "decimal": decimal_mark(cells[:, keep][:, :300].ravel()),
    }
    return table


def _trimmed(column: Sequence[str]) -> np.ndarray:
    joined = "".join(column)
    if not joined.isascii():
        column = [
            unicodedata.normalize("NFC", cell).replace("\u200b", "").replace("\xa0", " ").strip() for cell in column
        ]
    elif " " in joined or not joined.isprintable():
        column = [cell.strip() for cell in column]
    return np.array(column, object)


def _end_of_body(rows: Rows, body: int, path: Path) -> int:
    """Where a footer starts: lines of prose at the end, set off by a blank row."""
    end = len(rows)
    worded: list[bool] = []
    for n in range(len(rows) - 1, body, -1):
        cells = [cell.strip() for cell in rows[n] if cell.strip()]
        if any(map(is_value, cells)) or len(cells) > 2:
            break
        if cells:
            worded.append(any(len(cell.split()) > 1 for cell in cells))
        elif 2 * sum(worded) >= len(worded):
            end = n
    if not any(is_value(cell.strip()) for row in rows[body:end][:50] for cell in row):
        return len(rows)  # in a table of words, a footer cannot be told from a row
    if prose := [n + 1 for n in range(end, len(rows)) if "".join(rows[n]).strip()]:
        messages.note("table_footer", file=path.name, row=prose[0])
    return end


def _rows_without_data(
    cells: np.ndarray, filled: np.ndarray, header: Header, index: np.ndarray, path: Path
) -> np.ndarray:
    """Rows that are no data: comments, the header again, and totals at the foot."""
    skipped = np.zeros(len(index), bool)
    if not cells.size:
        return skipped
    for n in np.flatnonzero(filled[0] & (filled.sum(axis=0) == 1)) if len(cells) > 1 else range(len(index)):
        skipped[n] = cells[0, n].startswith(("# ", "```"))
    if header.cells:
        skipped |= (cells[: len(header.cells)] == np.array(header.cells, object)[:, None]).all(axis=0)
    for n in np.flatnonzero(filled.any(axis=0) & ~skipped)[:-4:-1]:
        labels = [cell for cell in cells[:, n] if cell and not is_value(cell)]
        if len(labels) != 1 or not SUMMARY.fullmatch(labels[0]):
            break
        skipped[n] = True
        messages.note("table_totals_row", file=path.name, row=int(index[n]), label=labels[0])
    return skipped


def _headings(written: list[str], used: list[int], path: Path) -> list[str]:
    names: dict[str, None] = {}
    for n in used:
        name = written[n].lower()
        name = re.sub(r"[\s()\[\]]+", " ", name).strip().replace(" ", "_") or f"column_{n + 1}"
        if name in names:
            messages.warn("table_heading_repeated", file=path.name, heading=quoted(written[n]))
        while name in names:
            name += f"_{n + 1}"
        names[name] = None
    return list(names)
