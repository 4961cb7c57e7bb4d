"""Numbers, as they are written in different countries."""

import re
import unicodedata
from collections.abc import Iterable
from pathlib import Path

import numpy as np
import pandas as pd

from ruralgrid.readers.words import quoted, slug
from ruralgrid.runtime import messages
from ruralgrid.runtime.arrays import Flags, Floats
from ruralgrid.runtime.errors import InputError

MISSING = frozenset(["", "-", "--", "—", "–", "na", "n/a", "#n/a", "nan", "null", "none", "nd", "n/d", "s/d"])
DATE = re.compile(r"\d{1,4}[-/. ](\d{1,2}|[^\W\d]{3,10}\.?)[-/. ]\d|\d+:\d\d|[^\W\d]{3,10}\.? \d{1,2},? \d{4}")
NUMERAL = re.compile(r"[-−–+(]?[.,]?\d[\d.,'’\s]*([eE][-+]?\d+)?[-)]?( ?[kM]?Wh?)?")
ANGLE = re.compile(r"[NSEWO]? ?-?\d[\d.,]* ?[°º]")
AMBIGUOUS = re.compile(r"[-+]?[1-9]\d{0,2}([.,])\d{3}")
"""A number whose one mark could be a decimal mark or stand between thousands."""

DECIMAL = re.compile(r"[-+]?\d*([.,])\d+([eE][-+]?\d+)?")
PLAIN = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?")
GROUPED = re.compile(r"([-+]?[1-9]\d{0,2}([., '’])\d{3}(?:\2\d{3})*)(?:(?!\2)([.,])(\d+))?")


def is_missing(cell: str) -> bool:
    return cell.lower() in MISSING


def is_text(cells: pd.Series) -> bool:
    """False for a column that came as numbers. Text is of the type `object` up to pandas 2, and may be `str` after."""
    return not pd.api.types.is_numeric_dtype(cells)


def is_value(cell: str) -> bool:
    """True for what looks like a number, an angle, a date or a time, and so not like a heading."""
    return bool(NUMERAL.fullmatch(cell.replace("．", ".").replace("－", "-")) or DATE.match(cell) or ANGLE.match(cell))


def decimal_mark(cells: Iterable[str]) -> str:
    """The decimal marks that some cell shows beyond doubt: "", ".", "," or ",."."""
    marks = set()
    for cell in cells:
        if (found := DECIMAL.fullmatch(cell)) and not AMBIGUOUS.fullmatch(cell):
            marks.add(found[1])
        elif (found := GROUPED.fullmatch(cell)) and found[3]:
            marks.add(found[3])
    return "".join(sorted(marks))


def numbers(table: pd.DataFrame, column: str, path: Path, blank: float | None = None) -> Floats:
    """A column of `read_table` as numbers. A blank cell, or one such as "n/a", is `blank`; an error if that is None."""
    values, empty = parsed(table, column, path)
    if (wrong := np.isnan(values) & ~(empty & (blank is not None))).any():
        raise InputError(f"{path.name}: {not_numbers(table, column, wrong)}")
    return values if blank is None else np.where(empty, blank, values)


def not_numbers(table: pd.DataFrame, column: str, wrong: Flags) -> str:
    cell = table[column].to_numpy()[wrong][0]
    return (
        f"{column} is not a number in {rows_named(table.index[wrong])} ({quoted(cell) if cell else 'blank'}). "
        "Write a plain number there."
    )


def rows_named(rows: pd.Index) -> str:
    """'row 4', or 'features 4, 9' where the index has that name."""
    rows = rows.unique()
    shown = messages.listed(rows[:10]) + (f" and {len(rows) - 10:,} more" if len(rows) > 10 else "")
    return f"{rows.name or 'row'}{'s' * (len(rows) > 1)} {shown}"


def rows_phrase(rows: pd.Index) -> messages.Diagnostic:
    """`rows_named`, as a value for a diagnostic."""
    return messages.diagnostic(f"file_{rows.name or 'row'}s", count=len(rows), rows=rows.tolist())


def parsed(table: pd.DataFrame, column: str, path: Path, small: bool = False) -> tuple[Floats, Flags]:
    """A column's numbers (NaN where there is none) and its blanks. `small` numbers have no thousands to mark."""
    if not is_text(table[column]):
        known = table[column].to_numpy(float)
        return np.where(np.isfinite(known), known, np.nan), np.isnan(known)
    cells = table[column].to_numpy(object)
    empty = cells == ""
    try:
        if "_" in "".join(cells):  # which Python alone takes for a mark between thousands
            raise ValueError
        values = np.where(empty, "nan", cells).astype(float)
        sure = small or any("." in cell and not AMBIGUOUS.fullmatch(cell) for cell in cells)
        if (sure or "." not in "".join(cells)) and np.isfinite(values[~empty]).all():
            return values + 0.0, empty
    except ValueError:
        pass
    codes, texts = pd.factorize(cells)
    tidy = [_tidied(text, column) for text in texts]
    doubtful = {found[1]: text for text in tidy if (found := AMBIGUOUS.fullmatch(text))}
    thousands = "".join(
        mark for mark, text in doubtful.items() if not small and _marks_thousands(text, mark, tidy, table, column, path)
    )
    values = np.array([_number(text, thousands) for text in tidy], float)
    values[~np.isfinite(values)] = np.nan
    return values[codes] + 0.0, np.array([is_missing(text) for text in texts], bool)[codes]


def _tidied(text: str, column: str) -> str:
    """With plain digits and a leading minus, and without a unit that the heading gives too."""
    if not text.isascii():
        text = re.sub("[−–‐]", "-", text if re.search("[²³¹]", text) else unicodedata.normalize("NFKC", text))
    if not text or (text[-1].isdigit() and text[0] != "'"):
        return text
    unit = re.fullmatch(r"(.*\d) ?([^\W\d][\w/]*)", text)
    if unit and f"_{slug(column)}".endswith(f"_{slug(unit[2])}"):
        return unit[1]
    negative = re.fullmatch(r"\(([\d.,' ]+)\)|([\d.,' ]+)-", text)
    return f"-{negative[1] or negative[2]}" if negative else text.removeprefix("'")


def _number(text: str, thousands: str) -> float:
    if either := AMBIGUOUS.fullmatch(text):
        return float(text.replace(either[1], "" if either[1] in thousands else "."))
    if PLAIN.fullmatch(plain := text.replace(",", ".")):
        return float(plain)
    if grouped := GROUPED.fullmatch(text):
        return float(f"{grouped[1].replace(grouped[2], '')}.{grouped[4] or 0}")
    return np.nan


def _marks_thousands(text: str, mark: str, cells: list[str], table: pd.DataFrame, column: str, path: Path) -> bool:
    """Whether the mark in a number such as 1,234 stands between thousands. Refuses to guess."""
    shown = decimal_mark(cells)
    if mark in shown:
        return False
    grouped = (GROUPED.fullmatch(cell) for cell in cells if not AMBIGUOUS.fullmatch(cell))
    if any(found and found[2] == mark for found in grouped):
        return True
    wholes = [int(cell) for cell in cells if cell.isascii() and cell.isdigit() and len(cell) < 16]
    among_hundreds = bool(wholes) and np.median(wholes) >= 100 > abs(float(text.replace(",", ".")))
    # Files that are separated by semicolons usually have decimal commas.
    usual = table.attrs.get("decimal") or ("," if mark == "," and table.attrs.get("separator") == ";" else ".")
    if not shown and not among_hundreds and mark in usual:
        return False
    raise InputError(
        f"{path.name}: {column} holds {quoted(text)}, which could be {text.replace(mark, '')} or a decimal. "
        f"Write it with no mark between thousands, or as {text}0 if it is a decimal."
    )
