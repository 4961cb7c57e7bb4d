"""Which column of a file holds what: as `[site.columns]` says, or else as its heading suggests."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

from ruralgrid.project.sections.site import ColumnSettings
from ruralgrid.readers.tables.values import is_missing, parsed
from ruralgrid.readers.words import slug, vocabulary
from ruralgrid.runtime.arrays import Flags, Floats

YES = vocabulary("1 yes y true t x si sim oui vrai verdadero verdadeiro")
NO = vocabulary("0 no n false f non nao faux falso")
SURVEY_APP_PREFIXES = ("meta/", "meta-", "_", "@")  # how the headings start that a survey app adds


@dataclass(frozen=True)
class Columns:
    """A file's rows, indexed by their numbers in it."""

    table: pd.DataFrame
    path: Path
    settings: ColumnSettings

    def only(self, keep: Flags) -> "Columns":
        return self if keep.all() else replace(self, table=self.table[keep])

    def heading(self, column: str) -> str:
        """As the file writes it."""
        return str(self.table.attrs.get("headings", {}).get(column) or column)

    def named_by(self, setting: str | None) -> str | None:
        """The column that a setting names, or "" if it says that there is none. None leaves it to a guess.

        So does a heading that this file lacks, since the setting may be meant for another file of the list.
        """
        if not setting:
            return setting
        exact = [column for column in self.table if setting in (column, self.heading(column))]
        alike = [column for column in self.table if slug(column) == slug(setting) != ""]
        return next(iter(exact or alike or self.with_headings([slug(setting)])), None)

    def with_headings(self, names: Sequence[str]) -> list[str]:
        """The columns with one of these names, earliest name first; then those within a group, as `house/kind` is."""
        own = [column for column in self.table if not column.startswith(SURVEY_APP_PREFIXES)]
        whole = [column for name in names if name for column in own if slug(column) == name]
        grouped = [column for name in names if name for column in own if slug(without_groups(column)) == name]
        return list(dict.fromkeys(whole + grouped))

    def chosen(self, setting: str | None, names: Sequence[str]) -> str:
        """The column that the setting names, or else the first with one of `names`, or else ""."""
        told = self.named_by(setting)
        return next(iter(self.with_headings(names)), "") if told is None else told

    def words(self, column: str) -> list[str]:
        return words_of(self.heading(column))

    def text(self, column: str | None) -> pd.Series:
        """Any column as trimmed text. A whole number has no decimals, and a null or a missing column is blank."""
        if not column or column not in self.table:
            return pd.Series("", self.table.index, object)
        if column in self.table.attrs.get("headings", ()):
            return self.table[column]
        return pd.Series([cell_text(value) for value in self.table[column].tolist()], self.table.index, object)

    def slugs(self, column: str | None) -> pd.Series:
        if not column:
            return self.text(None)
        codes, cells = pd.factorize(self.text(column).to_numpy())
        slugs = np.array(["" if is_missing(cell) else slug(cell) for cell in cells], object)
        return pd.Series(slugs[codes], self.table.index, object)

    def numbers(self, column: str, small: bool = False) -> tuple[Floats, Flags]:
        """NaN where there is none, and the cells that are neither a number nor blank."""
        values, empty = parsed(self.texts([column]), column, self.path, small)
        return values, np.isnan(values) & ~empty

    def texts(self, columns: Sequence[str]) -> pd.DataFrame:
        table = pd.DataFrame(
            {column: self.text(column).to_numpy() for column in columns}, self.table.index, dtype=object
        )
        table.attrs = self.table.attrs
        return table


def words_of(heading: str) -> list[str]:
    """The heading "kWhPerMonth" has kwh, per and month."""
    heading = re.sub(r"(?i)kilowatt[-_ ]?hours?|kw[-_ .]?h(rs?)?", " kwh ", heading)
    return slug(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", heading)).split("_")


def without_groups(column: str) -> str:
    """A survey's heading without its groups."""
    return re.split(r"[/-]|^(?:tags?|properties)[.:_]", column)[-1]


def cell_text(value: object) -> str:
    if isinstance(value, str):
        return unicodedata.normalize("NFC", value).replace("\xa0", " ").strip()
    if isinstance(value, float):
        if np.isnan(value):
            return ""
        # The last zero keeps 1.234 from being taken for thousands.
        return str(int(value)) if value.is_integer() else re.sub(r"(\.\d{3})$", r"\g<1>0", str(float(value)))
    if isinstance(value, list | tuple | np.ndarray):
        return "; ".join(cell_text(part) for part in value if isinstance(part, str | int | float))
    if isinstance(value, dict | bytes) or value is None or value is pd.NA or value is pd.NaT:
        return ""
    return str(value)
