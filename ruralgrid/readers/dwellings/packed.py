"""Columns that hold other columns: OpenStreetMap's tags in one cell, and the table in a placemark's description."""

import html
import re
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ruralgrid.readers.dwellings.columns import Columns
from ruralgrid.readers.tables.cells import html_rows
from ruralgrid.readers.words import slug, vocabulary

TAG_COLUMNS = vocabulary("tags other_tags all_tags osm_tags")
DESCRIPTIONS = vocabulary("description descriptio desc popupinfo")
MOST_FIELDS = 200
QUOTED_PAIR = re.compile(r"""(["'])([\w:]{1,80})\1\s*(?:=>|:)\s*(["'])((?:\\.|(?!\3)[^\\]){0,500})\3""")
"""As in JSON, and in the hstore that GDAL writes."""

BARE_PAIR = re.compile(r"(?:^|[;,|{\n])\s*([\w:]{1,80})\s*=>?\s*([^;,|}\n]*)")


def unpacked(columns: Columns) -> tuple[Columns, bool]:
    """With a column for each packed field, and whether any were tags. A column of its own keeps what it holds."""
    table = columns.table
    has_tags = False
    for column in columns.with_headings((*TAG_COLUMNS, *DESCRIPTIONS, "properties")):
        is_tags = slug(column) in TAG_COLUMNS
        records = [(described if slug(column) in DESCRIPTIONS else _tags)(cell) for cell in table[column].tolist()]
        counts = pd.Series([field for record in records for field in record], dtype=object).value_counts()
        # A district's rarest tags are many, and the one on its only clinic is among them.
        fields = [field for n, field in enumerate(counts.index) if n < MOST_FIELDS or (is_tags and ":" not in field)]
        if not fields:
            continue
        has_tags |= is_tags
        own = {slug(name): name for name in table}
        added = {}
        for field in fields[: 2 * MOST_FIELDS]:
            name = own.get(slug(field), field)
            values = np.fromiter((record.get(field, "") for record in records), object, len(records))
            given = replace(columns, table=table).text(name).to_numpy()
            added[name] = np.where(given == "", values, given)
        attrs = table.attrs
        kept = table.drop(columns=[column, *added], errors="ignore")
        table = pd.concat([kept, pd.DataFrame(added, table.index, dtype=object)], axis=1)
        table.attrs = attrs
    return replace(columns, table=table), has_tags


def _tags(cell: Any) -> dict[str, str]:
    if isinstance(cell, list | np.ndarray):  # a map, as Parquet gives it
        cell = {str(pair[0]): pair[1] for pair in cell if isinstance(pair, list | tuple) and len(pair) == 2}
    if isinstance(cell, dict):
        return {str(key): str(value) for key, value in cell.items() if isinstance(value, str | int | float)}
    if not isinstance(cell, str):
        return {}
    quoted = {found[2]: found[4] for found in QUOTED_PAIR.finditer(cell)}
    return quoted or {key: value.strip() for key, value in BARE_PAIR.findall(cell)}


def described(cell: Any) -> dict[str, str]:
    """The rows of a table of two columns, or else lines such as "Type: school"."""
    if not isinstance(cell, str):
        return {}
    if pairs := [row for row in html_rows(cell) if len(row) == 2]:
        return {key.rstrip(": "): value for key, value in pairs if key.rstrip(": ") and value != "<Null>"}
    text = html.unescape(re.sub(r"<[^<>]*>", "", re.sub(r"(?i)<br\s*/?>|</(p|div|li)>", "\n", cell)))
    return {key.strip(): value.strip() for key, value in re.findall(r"(?m)^ *(\w[^:=\n]{0,40})[:=](?!//)(.*)", text)}
