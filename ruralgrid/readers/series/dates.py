"""Dates and times written as text."""

import re
from pathlib import Path

import numpy as np
import pandas as pd

from ruralgrid.readers.series.choices import SeriesChoices
from ruralgrid.readers.tables.values import rows_named
from ruralgrid.readers.words import quoted, slug
from ruralgrid.runtime.arrays import Floats, Ints
from ruralgrid.runtime.errors import InputError

MONTH_NAMES = (
    "january enero janvier janeiro", "february febrero fevrier fevereiro", "march marzo mars marco",
    "april abril avril", "may mayo mai maio", "june junio juin junho", "july julio juillet julho",
    "august agosto aout", "september septiembre septembre setembro", "october octubre octobre outubro",
    "november noviembre novembre novembro", "december diciembre decembre dezembro",
)  # fmt: skip
MONTHS = {
    name[:length]: n + 1
    for n, names in enumerate(MONTH_NAMES)
    for name in names.split()
    for length in (3, 4, None)
    if name[:length] != "jui"
}
STAMP = re.compile(
    r"(\d{8}(?=[:T ]\d{4})|.*?)"
    r"(?:(?:^|[T ,_:]+)(\d{1,2}[:h]\d\d.*|(?<=\d{8}[:T ])\d{4}.*|\d{1,2} ?[AaPp]\.?[Mm]\.?))?"
)
CLOCK = re.compile(
    r"(\d{1,2})(?:[:h]?(\d\d)(?::?(\d\d(?:[.,]\d+)?))?)? ?(?:([ap])\.? ?m\.?)? ?(z|utc|gmt)?"
    r" ?(?:([-+])(\d\d?):?(\d\d)?)?"
)
ISO = re.compile(r"\d{4}-\d\d-\d\d([T ]\d\d:\d\d(:\d\d)?)?")
PVGIS = re.compile(r"\d{8}:\d{4}")


def days_of(year: Floats, month: Floats, day: Floats) -> Floats:
    """Days since 1970; NaN for a date that the calendar lacks."""
    sound = (
        (year >= 1800) & (year <= 2200) & (month >= 1) & (month <= 12) & (day >= 1) & ((year + month + day) % 1 == 0)
    )
    months = np.where(sound, (year - 1970) * 12 + month - 1, 0).astype("int64").astype("datetime64[M]")
    first, following = (m.astype("datetime64[D]").astype(float) for m in (months, months + 1))
    return np.where(sound & (first + day <= following), first + day - 1, np.nan)


def from_digits(digits: Ints, length: int) -> Floats:
    """Hours since 1970, from YYYYMMDD, YYYYMMDDHH or YYYYMMDDHHMM."""
    date, clock = np.divmod(digits * 10 ** (12 - length), 10_000)
    year, month, day = (part.astype(float) for part in (date // 10_000, date // 100 % 100, date % 100))
    return np.where(clock <= 2400, days_of(year, month, day) * 24 + clock // 100 + clock % 100 / 60, np.nan)


def clock_hours(text: str) -> tuple[float, float]:
    """A time of day in hours, and its offset from UTC; each NaN where it is not given or not valid."""
    found = CLOCK.fullmatch(text.lower().strip())
    if not found:
        return np.nan, np.nan
    hour, minute, second = (float((part or "0").replace(",", ".")) for part in found.group(1, 2, 3))
    if hour > (12 if found[4] else 24) or minute > 59 or second > 60:
        return np.nan, np.nan
    if found[4]:
        hour = hour % 12 + 12 * (found[4] == "p")
    zone_h = 0 if found[5] else np.nan
    if found[6]:
        zone_h = (-1 if found[6] == "-" else 1) * (int(found[7]) + int(found[8] or 0) / 60)
    return hour + minute / 60 + second / 3600, zone_h


def text_hours(cells: pd.Series, choices: SeriesChoices) -> tuple[Floats, Floats]:
    """Hours since 1970 as written, and offsets from UTC (NaN where there is none)."""
    path = choices.path
    texts = cells.tolist()
    no_zone = np.full(len(cells), np.nan)
    if all(map(PVGIS.fullmatch, texts)):
        return checked_hours(from_digits(np.array([int(t[:8] + t[9:]) for t in texts]), 12), cells, path), no_zone
    if all(map(ISO.fullmatch, texts)):
        try:
            return np.array(texts, "datetime64[s]").astype(float) / 3600, no_zone
        except ValueError:  # 24:00, or a fault that is named below
            pass
    parts = [found.groups("") if (found := STAMP.fullmatch(text)) else ("", "") for text in texts]
    (date_of, dates), (time_of, times) = (pd.factorize(np.array(part, object)) for part in zip(*parts))
    clocks = np.array([clock_hours(time) if time else (0, np.nan) for time in times])[time_of]
    days = _days([_fields(date) for date in dates], len(times) > 1, choices)[date_of]
    return checked_hours(days * 24 + clocks[:, 0], cells, path), clocks[:, 1]


def checked_hours(hours: Floats, cells: pd.Series, path: Path) -> Floats:
    if (wrong := ~np.isfinite(hours)).any():
        raise InputError(
            f"{path.name}: {cells.name} is not a date and time in {rows_named(cells.index[wrong])} "
            f"({quoted(cells[wrong].iloc[0])}). Write it like 2025-01-31 18:00."
        )
    return hours


def _fields(date: str) -> tuple[float, float, float, bool]:
    """Year, month and day; and whether the last two could be the other way round."""
    if re.fullmatch(r"\d{8}", date):
        date = f"{date[:4]}-{date[4:6]}-{date[6:]}"
    words = re.findall(r"[0-9]+|[a-z]+", slug(date))
    digits = [word for word in words if word.isdigit() and len(word) < 5]
    month = [MONTHS[word] for word in words if word in MONTHS][-1:]
    if len(digits) + len(month) == 2 and (month or max(map(len, digits)) == 4):  # a month, with no day
        digits = [*digits, "1"] if len(digits[0]) == 4 else ["1", *digits]
        is_ambiguous = False
    else:
        is_ambiguous = not month
    if len(digits) + len(month) != 3 or any(word.isdigit() and len(word) > 4 for word in words):
        return np.nan, np.nan, np.nan, False
    values = [*map(int, digits[:1]), *month, *map(int, digits[1:])]
    if len(digits[0]) == 4:
        return values[0], values[1], values[2], False
    century = 0 if len(digits[-1]) > 2 else 2000 if values[2] < 50 else 1900
    return century + values[2], values[1], values[0], is_ambiguous


def _days(fields: list[tuple[float, float, float, bool]], timed: bool, choices: SeriesChoices) -> Floats:
    """Dates such as 01/02/2024 are read in the order that makes them all real, and one unbroken record."""
    year, month, day, is_ambiguous = np.array(fields, float).T
    day_first = days_of(year, month, day)
    if not is_ambiguous.any():
        return day_first
    month_first = np.where(is_ambiguous, days_of(year, day, month), day_first)
    faults = np.isnan(day_first).sum() - np.isnan(month_first).sum()
    if order := choices.stamps.date_order:
        is_month_first = order == "month-first"
        if faults and is_month_first != (faults > 0):
            setting = f"{choices.stamps.prefix}date_order"
            raise InputError(f'{choices.origin} has dates that cannot be "{order}". Change or remove {setting}.')
    elif faults or np.isnan(day_first).any():
        is_month_first = faults > 0
    elif not timed and len(day) > 1 and (np.ptp(day) == 0 or np.ptp(month) == 0):
        is_month_first = np.ptp(month) == 0  # a value for each month
    else:
        is_month_first = np.ptp(month_first) < np.ptp(day_first)
    choices.note_guess("stamps_month_first" if is_month_first else "stamps_day_first", "date_order")
    return month_first if is_month_first else day_first
