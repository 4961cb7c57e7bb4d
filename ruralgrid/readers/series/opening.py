"""The steps that every series shares: from a file to its table, and from its readings to whole years."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from ruralgrid.readers.series import record
from ruralgrid.readers.series.choices import SeriesChoices
from ruralgrid.readers.series.members import chosen_rows
from ruralgrid.readers.series.record import Record
from ruralgrid.readers.series.timing import Timing
from ruralgrid.readers.series.wide import as_long_table, is_wide_header
from ruralgrid.readers.tables import has_header, read_table
from ruralgrid.readers.words import slug
from ruralgrid.runtime import messages
from ruralgrid.runtime.arrays import HOURS, Floats
from ruralgrid.runtime.errors import InputError

MAX_GAP_H = 7 * 24
MAX_FLOW_GAP_H = 31 * 24
OTHER_RECORDS = {"cota01", "chuva01"}
"""HidroWeb's zip has the levels and the rain beside the discharge, in the same layout."""


def open_series(choices: SeriesChoices) -> pd.DataFrame:
    """A row for each reading of the chosen meters or station."""
    named = {slug(column) for column in choices.columns}

    def is_header(names: Sequence[str]) -> bool:
        return bool(named and named <= set(names)) or (is_wide_header(names) and OTHER_RECORDS.isdisjoint(names))

    table = read_table(choices.path, choices.key, wanted=is_header, sheet=choices.sheet, sheet_key=choices.sheet_key)
    table = _under_numbered_headings(table)
    if table.empty:
        raise InputError(f"{choices.origin} has no rows of values. Save or export it again.")
    return chosen_rows(as_long_table(table, choices), choices)


def _under_numbered_headings(table: pd.DataFrame) -> pd.DataFrame:
    """pandas heads an unnamed series ",0", which passes for a row of values. RAMP saves its profiles so."""
    numbered = ["", *map(str, range(table.shape[1] - 1))]
    if has_header(table) or table.shape[1] < 2 or table.empty or table.iloc[0].tolist() != numbered:
        return table
    body = table.iloc[1:]
    body.attrs = table.attrs | {"numbered_headings": True}
    return body


def hourly_record(table: pd.DataFrame, timing: Timing, values: Floats, choices: SeriesChoices) -> Record:
    kept = np.isfinite(timing.starts)
    rows = table.index[kept]
    return record.hourly(timing.starts[kept], values[:, kept], timing.step_h, rows, choices.path, timing.dated)


def filled_years(hours: Record, names: list[str], choices: SeriesChoices, flow: bool = False) -> Floats:
    """Years by columns by hours, with short gaps filled. Except for a flow, a shorter record is repeated."""
    file = choices.path.name
    most_gap_h = MAX_FLOW_GAP_H if flow else MAX_GAP_H
    count = hours.values.shape[1]
    years = record.whole_years(hours, choices.path, most_gap_h)
    if repeated := not years:
        if flow:
            raise record.too_short(hours, choices.origin)
        if count < 24:
            raise InputError(f"{choices.origin} covers only {count} hours. Give at least a whole day.")
        count -= count % (168 if count >= 168 else 24)
        years = [record.RecordedYear("", hours.values[:, :count], hours.hours[:count])]
    years = record.usable_years(years, hours, names, most_gap_h, choices.origin)
    missing = sum(int(np.isnan(year.values).sum()) for year in years)
    code = "series_filled_straight" if flow else "series_filled"
    record.say_filled(code, missing, len(names) * len(years), file=file)
    filled = np.array([[record.with_gaps_filled(row, daily=not flow) for row in year.values] for year in years])
    if len(years) > 1 and hours.dated:
        messages.note("series_years", file=file, count=len(years), first=years[0].label, last=years[-1].label)
    if not repeated:
        return filled
    say = messages.warn if hours.dated else messages.note
    say("series_day_repeated" if count == 24 else "series_days_repeated", file=file, days=count // 24)
    first = int(record.hour_of_year(hours.hours[:1])[0][0])
    return np.roll(filled[..., np.arange(HOURS) % count], first, axis=-1)
