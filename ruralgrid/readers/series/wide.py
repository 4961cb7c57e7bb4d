"""Tables with time across their columns, turned to have a row for each reading."""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from ruralgrid.readers.series.choices import SeriesChoices
from ruralgrid.readers.series.columns import FILL_VALUES
from ruralgrid.readers.series.dates import MONTHS, clock_hours, days_of, text_hours
from ruralgrid.readers.series.members import is_member
from ruralgrid.readers.series.record import MONTH_DAYS
from ruralgrid.readers.series.stamps import (
    PARTS,
    TIME_OF_DAY,
    holds_dates,
    holds_times,
    month_numbers,
    names_time,
)
from ruralgrid.readers.tables import has_header
from ruralgrid.readers.tables.values import DATE, is_missing
from ruralgrid.readers.words import column_named, slug, words
from ruralgrid.runtime import messages
from ruralgrid.runtime.arrays import Floats
from ruralgrid.runtime.errors import InputError

NOT_A_TIME = re.compile(r"status|flag|qual|meter|house|hh|customer|user|client|casa|station|column")
"""In the stem of numbered headings that number something else."""

STEPS_A_DAY = (24, 48, 96, 144, 288)


@dataclass(frozen=True)
class ColumnsAcross:
    """Columns that each hold one `part` of the time: an hour, a day, a month, a year or a date."""

    part: str
    columns: list[str]
    places: Sequence[float] | Sequence[str]  # which one, for each column
    stem: str = ""  # the words that their headings share
    moved_h: float = 0.0  # how far hours that ran to midnight have been moved back, to the start of their steps


def is_wide_header(names: Sequence[str]) -> bool:
    """True for slugs such as year, 1, 2, ... 12, which would otherwise pass for a row of values."""
    runs = [list(run.values()) for run in _numbered(names).values()]
    counts = [len(numbers) for numbers in runs if _counts_up(numbers)]
    clocks = sum(bool(re.fullmatch(r"\d\d?_\d\d(_00)?(_[km]?wh?)?", name)) for name in names)
    across_a_day = any(count in STEPS_A_DAY for count in (clocks, *counts))
    if any(map(names_time, names)):
        return across_a_day or bool(counts)
    return across_a_day and any(map(is_member, names))


def as_long_table(table: pd.DataFrame, choices: SeriesChoices) -> pd.DataFrame:
    """The table with a row for each reading. One that has that already is left as it is."""
    path = choices.path
    if across := _columns_across(table):
        first, last = across.columns[0], across.columns[-1]
        messages.note("series_across", file=path.name, part=across.part, first=first, last=last)
        table = _melted(_rows_of_years(table, path) if across.part == "month" else table, across, choices)
    return _typical_days_repeated(table, path)


def _numbered(names: Sequence[str]) -> dict[str, dict[str, int]]:
    """The slugs that hold one number, by the words around it."""
    runs: dict[str, dict[str, int]] = defaultdict(dict)
    for name in names:
        found = re.fullmatch(r"(\D*)(\d{1,4})((?:_?[^\W\d_]\w*)?)", slug(name))
        if found and not NOT_A_TIME.search(found[1] + found[3]):
            runs[slug(f"{found[1]} {found[3]}")][name] = int(found[2])
    return {stem: dict(sorted(run.items(), key=lambda item: item[1])) for stem, run in runs.items()}


def _counts_up(numbers: list[int]) -> bool:
    counts_years = len(numbers) > 1 and 1800 < numbers[0] < 2200
    return bool((counts_years or (len(numbers) >= 12 and numbers[0] < 2)) and (np.diff(numbers) == 1).all())


def _part(table: pd.DataFrame, part: str) -> str | None:
    return column_named(table.columns, PARTS[part])


def _columns_across(table: pd.DataFrame) -> ColumnsAcross | None:
    """Headings stand for a part of the time only where the rows give the other parts, and not that one."""
    headings = table.attrs["headings"]
    dates = next((name for name in table.columns[:50] if holds_dates(table[name])), None)
    has_hours = any(holds_times(table[name]) for name in table.columns[:10]) or _part(table, "hour") is not None
    clocks = {name: found[1] for name in table if (found := TIME_OF_DAY.fullmatch(_clock(headings[name])))}
    if not has_header(table) and len(table) in (365, 366) and table.shape[1] in STEPS_A_DAY:
        return ColumnsAcross("hour", list(table), np.linspace(0, 24, table.shape[1], endpoint=False).tolist())
    if len(clocks) >= 12:
        hours = np.array([clock_hours(text.rstrip("hH"))[0] for text in clocks.values()])
        first = headings[next(iter(clocks))]
        stem = slug(first.replace(_clock(first), ""))
        is_a_day = np.isfinite(hours).all() and len(set(hours)) == len(hours)
        starts, moved_h = _starts(hours)
        return ColumnsAcross("hour", list(clocks), starts.tolist(), stem, moved_h) if is_a_day else None
    months = {name: own[0] for name in table if (own := [word for word in words(name) if word in MONTHS])}
    if len(months) == len({MONTHS[word] for word in months.values()}) == 12:
        first = next(iter(months))
        stem = slug(first).replace(months[first], "")
        return ColumnsAcross("month", list(months), [MONTHS[word] for word in months.values()], slug(stem))
    dated = [name for name in table if DATE.match(headings[name]) and name not in clocks]
    if len(dated) > 1 and not dates:
        return ColumnsAcross("date", dated, [headings[name] for name in dated])
    for stem, run in _numbered(list(table.columns)).items():
        numbers = list(run.values())
        if _counts_up(numbers) and (part := _numbered_part(table, numbers, dates, has_hours)):
            places = np.arange(len(run)) * 24 / len(run) if part == "hour" else np.array(numbers)
            moved_h = numbers[0] * 24 / len(run) if part == "hour" else 0.0
            return ColumnsAcross(part, list(run), places.tolist(), stem, moved_h)
    return None


def _clock(heading: str) -> str:
    """A heading such as "kWh 18:00" or "18:00 (kW)", less its unit."""
    return re.sub(r"^[^\d:]+(?=\d\d?:)|(?i:[ _(\[]+[km]?wh?[)\]]?$)", "", heading)


def _rows_of_years(table: pd.DataFrame, path: Path) -> pd.DataFrame:
    """With a plain year in each row, where the file has water years such as 2019/20, or means and extremes below."""
    column = next((name for name in table if {*words(name)} & {*PARTS["year"]}), table.columns[0])
    years = table[column].str.extract(r"^((?:18|19|20)\d\d)(?: ?[-/–] ?\d{2,4})?$")[0]
    summaries = years.isna() & ~table[column].str.contains(r"\d") & (table[column] != "")
    if years.isna().all() or not (years.notna() | summaries).all() or slug(column) in MONTHS:
        return table
    if summaries.any():
        messages.note("series_not_years", file=path.name, labels=table[column][summaries].tolist())
    return table.assign(**{column: years.astype(object)})[~summaries].rename(columns={column: "year"})


def _numbered_part(table: pd.DataFrame, numbers: list[int], dates: str | None, has_hours: bool) -> str | None:
    has_month = _part(table, "month") is not None
    has_day = _part(table, "day") is not None
    if numbers[0] > 1800:
        return "year" if has_month and not (dates or _part(table, "year")) else None
    if len(numbers) == 31:
        by_month = _is_monthly(table[dates]) if dates else has_month and not has_day
        return "day" if by_month else None
    if len(numbers) == 12:
        return "month" if (_part(table, "year") or has_day) and not (dates or has_month) else None
    timed = has_hours or (dates and table[dates].str.contains(r"[1-9]\d?:\d\d|:\d?[1-9]").any())
    by_day = (
        dates
        or has_day
        or has_month
        or column_named(table.columns, ("date", "fecha", "data"))
        or len(table) in (1, 365, 366)
        or any(map(is_member, table.columns))
    )
    return "hour" if len(numbers) in STEPS_A_DAY and by_day and not timed else None


def _is_monthly(dates: pd.Series) -> bool:
    with messages.collecting():
        hours = np.unique(text_hours(dates, SeriesChoices(Path(str(dates.name)), ""))[0])
    return bool((np.diff(hours) >= 28 * 24).all())


def _starts(hours: Floats) -> tuple[Floats, float]:
    """Times that run to midnight mark the ends of their steps. Also how far they were moved."""
    if hours.max() == 24 or (hours[0] > 0 and hours[-1] == 0 and hours[-2] > 22):
        ends = np.where(hours == 0, 24, hours)
        return np.asarray(ends - ends.min()), float(ends.min())
    return hours, 0.0


def _melted(table: pd.DataFrame, across: ColumnsAcross, choices: SeriesChoices) -> pd.DataFrame:
    """Of the other columns, it keeps those of time and of labels: a row's total or mean is no reading."""
    kept = [name for name in table if name not in across.columns and _is_time_or_label(table, name)]
    long = table[kept].iloc[np.repeat(np.arange(len(table)), len(across.columns))].copy()
    places = np.tile(across.places, len(table))
    is_time_word = names_time(across.stem) or across.stem in ("", "he", "d", "m")
    value = "value" if is_time_word or across.stem in kept else across.stem
    long[value] = table[across.columns].to_numpy(object).ravel()
    dates = next((name for name in kept if holds_dates(table[name])), None)
    if across.part == "hour":
        long["hour"] = _texts(places // 1)
        long["minute"] = _texts(np.round(places % 1 * 60))
    elif across.part == "day" and dates:
        months = text_hours(table[dates], choices)[0].astype("int64").astype("datetime64[h]").astype("datetime64[M]")
        count = np.repeat(months.astype(int), len(across.columns))
        long = long[[name for name in long if not (name == dates or names_time(name))]]
        long = long.assign(year=_texts(1970 + count // 12), month=_texts(count % 12 + 1), day=_texts(places))
    else:
        long[across.part] = places.astype(object) if across.part == "date" else _texts(places)
    headings = {name: table.attrs["headings"].get(name, name) for name in long}
    unit = table.attrs["units"].get(across.columns[0], "")
    corner = next(iter(table.attrs["headings"].values()))  # where such a table often has its unit
    long.attrs = table.attrs | {
        "headings": headings,
        "units": {value: unit},
        "value_column": value,
        "moved_h": across.moved_h,
        "preamble": f"{table.attrs['preamble']}\n{corner}",
    }
    return _without_unreal_days(long, value, choices.path)


def _is_time_or_label(table: pd.DataFrame, name: str) -> bool:
    if re.search(r"status|total|sum|max|min(?!ut)|mean|medi|aver|avg|annual|anual", slug(name)):
        return False
    return names_time(name) or is_member(name) or holds_dates(table[name]) or list(table.columns).index(name) < 6


def _texts(numbers: np.ndarray) -> np.ndarray:
    return numbers.astype(int).astype(str).astype(object)


def _without_unreal_days(table: pd.DataFrame, value: str, path: Path) -> pd.DataFrame:
    """A grid of days by months has cells for 31 April and the like, which must hold nothing."""
    year, month, day = (_part(table, part) for part in ("year", "month", "day"))
    if not (month and day):
        return table
    years = pd.to_numeric(table[year], errors="coerce").to_numpy(float) if year else np.full(len(table), 2000.0)
    months = month_numbers(table[month])
    days = pd.to_numeric(table[day], errors="coerce").to_numpy(float)
    leap_day = (months == 2) & (days == 29) & (year is None)
    unreal = (np.isnan(days_of(years, months, days)) | leap_day) & (days > 28) & (days < 32)
    numbers = pd.to_numeric(table[value].str.replace(",", "."), errors="coerce")
    held = (~table[value].map(is_missing) & numbers.notna() & ~numbers.isin((0, *FILL_VALUES))).to_numpy()
    if (wrong := unreal & held & ~leap_day).any():
        raise InputError(
            f"{path.name}: row {table.index[wrong][0]} has a value for day {days[wrong][0]:g} of month "
            f"{months[wrong][0]:g}, which has no such day. Check that its columns have not slipped."
        )
    return table[~unreal]


def _typical_days_repeated(table: pd.DataFrame, path: Path) -> pd.DataFrame:
    """Rows with a month and an hour but no day are each month's usual day."""
    month = _part(table, "month")
    if not month or _part(table, "day") or _part(table, "doy") or len(table) > 12 * 288:
        return table
    has_hours = _part(table, "hour") or any(holds_times(table[name]) for name in table)
    months = month_numbers(table[month])
    if not has_hours or np.isnan(months).any() or any(holds_dates(table[name]) for name in table):
        return table
    messages.note("series_typical_days", file=path.name)
    lengths = MONTH_DAYS[months.astype(int) - 1]
    days = np.concatenate([np.arange(1, length + 1) for length in lengths])
    long = table.iloc[np.repeat(np.arange(len(table)), lengths)].assign(day=_texts(days))
    long.attrs = table.attrs | {"headings": table.attrs["headings"] | {"day": "day"}}
    return long
