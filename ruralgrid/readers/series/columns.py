"""Which column of a table holds a quantity, and in what unit."""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from ruralgrid.readers.series.choices import SeriesChoices
from ruralgrid.readers.series.stamps import names_time
from ruralgrid.readers.tables.values import is_missing, is_text, is_value, numbers, rows_named
from ruralgrid.readers.words import column_named, slug, vocabulary
from ruralgrid.runtime import messages
from ruralgrid.runtime.arrays import Floats
from ruralgrid.runtime.errors import InputError

QUANTITY = re.compile(r"(^|_)(k?wh?|load|demand|flow|price)(_|$)")
QUANTITY_LABELS = vocabulary(
    "unit units uom unidad unidade unite unidadmedida variable parameter parametro etiqueta descripcionserie"
)
FILL_VALUES = (-99, -99.9, -99.99, -999, -999.9, -999.99, -9999, -9999.9, -99999, -999999)


def heading_with_unit(table: pd.DataFrame, column: str, labelled: bool = True) -> str:
    """A column's heading with its unit, as a slug. A long table is `labelled` with those in columns of their own."""
    labels = [table[name] for name in table.columns[:50] if labelled and slug(name) in QUANTITY_LABELS]
    said = [str(cells.iloc[0]) for cells in labels if (cells == cells.iloc[0]).all()]
    heading = slug(" ".join([column, table.attrs.get("units", {}).get(column, ""), *said]))
    heading = re.sub(r"(?<![^_])k_w", "kw", heading)
    return re.sub(r"(load|power|demand|energy)([km]?wh?)$", r"\1_\2", heading)


def unit_in(text: str, units: Mapping[str, object]) -> str | None:
    """The longest of `units` that a slug holds as whole words."""
    return next((unit for unit in sorted(units, key=len, reverse=True) if f"_{unit}_" in f"_{text}_"), None)


def is_counter(cells: pd.Series) -> bool:
    """True for a column that numbers the rows, or the hours of each day."""
    values = pd.to_numeric(cells.iloc[:200], errors="coerce").to_numpy(float)
    return len(values) > 2 and bool(np.mean(np.abs(np.diff(values)) == 1) > 0.9) and np.ptp(values) > 2


def value_columns(table: pd.DataFrame, taken: Sequence[str]) -> list[str]:
    """The columns of numbers, other than stamps and row numbers."""
    if melted := table.attrs.get("value_column"):
        return [melted]

    def numeric(cells: pd.Series) -> bool:
        given = [cell for cell in cells.iloc[:: len(cells) // 200 + 1] if not is_missing(cell)]
        return sum(is_value(re.sub(r"(?<=\d) ?[^\W\d][\w/]*$", "", c)) and ":" not in c for c in given) > len(given) / 2

    found = [name for name in table if name not in taken and numeric(table[name])]
    if len(table.columns) == 1:
        return found
    return [name for name in found if QUANTITY.search(slug(name)) or not (names_time(name) or is_counter(table[name]))]


def named_columns(table: pd.DataFrame, taken: Sequence[str], choices: SeriesChoices) -> list[str]:
    """The columns that the settings name. One with no heading goes by its number, from 1."""
    found = []
    for name in choices.columns:
        column = column_named(table.columns, [slug(name), f"column_{name}"])
        if column is None:
            offered = messages.listed(value_columns(table, taken) or table.columns, 20)
            raise InputError(f"{choices.origin} has no column {name} ({choices.column_key}). It has {offered}.")
        found.append(column)
    return list(dict.fromkeys(found))


def narrowed(table: pd.DataFrame, names: list[str], patterns: Sequence[str]) -> list[str]:
    """What each of `patterns` in turn leaves, where it leaves any. A station's number or height is no reading."""
    for pattern in patterns:
        names = [name for name in names if re.search(pattern, heading_with_unit(table, name, labelled=False))] or names
    return [name for name in names if QUANTITY.search(slug(name)) or table[name].nunique() > 1] or names


def one_column(
    table: pd.DataFrame,
    taken: Sequence[str],
    patterns: Sequence[str],
    choices: SeriesChoices,
    among: Sequence[str] = (),
) -> str:
    """The column that the settings name; or else the one column of numbers, or of `among`, that is left."""
    if choices.columns:
        return named_columns(table, taken, choices)[0]
    found = value_columns(table, taken)
    if not found:
        raise InputError(f"{choices.origin} has no column of values. Its columns are {messages.listed(table.columns)}.")
    left = narrowed(table, list(among or found), patterns)
    if len(left) > 1:
        raise which_column(left, choices)
    others = [name for name in found if name != left[0] and table[name].nunique() > 1]
    if others and choices.column_key:
        messages.note(
            "series_column_taken", file=choices.path.name, column=left[0], others=others, setting=choices.column_key
        )
    return left[0]


def which_column(names: Sequence[str], choices: SeriesChoices) -> InputError:
    advice = f"Set {choices.column_key} to one of them" if choices.column_key else "Keep only one"
    if choices.column_key == "demand.column":
        advice += ", or to a list of those to add up"
    return InputError(
        f"{choices.origin} has several columns that could be meant: {messages.listed(names, 20)}. {advice}."
    )


def unit_from_cells(table: pd.DataFrame, column: str, units: Mapping[str, object]) -> tuple[pd.DataFrame, str | None]:
    """Where the same unit is typed beside the numbers: the table without it, and that unit."""
    typed = re.fullmatch(r"[-\d.,\s]+([^\W\d].*)", next((cell for cell in table[column] if not is_missing(cell)), ""))
    if not typed or slug(typed[1]) not in units:
        return table, None
    return table.assign(**{column: table[column].str.removesuffix(typed[1]).str.strip()}), slug(typed[1])


def readings(table: pd.DataFrame, column: str, path: Path, signed: bool = True) -> Floats:
    """A column's numbers, NaN for blanks and fill values such as -999."""
    cells = table[column]
    values = numbers(table, column, path, np.nan) if is_text(cells) else cells.to_numpy(float)
    if (filler := np.isin(values, FILL_VALUES)).any():
        count = int(filler.sum())
        messages.note("series_fill_value", file=path.name, value=float(values[filler][0]), column=column, count=count)
        values = np.where(filler, np.nan, values)
    if not signed and (wrong := values < 0).any():
        raise InputError(
            f"{path.name}: {column} is negative in {rows_named(table.index[wrong])}. Correct it, or leave it blank."
        )
    if (wrong := np.abs(values) > 1e12).any():
        raise InputError(f"{path.name}: {column} is impossibly large in {rows_named(table.index[wrong])}. Correct it.")
    return values
