"""When each row of a table is."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from ruralgrid.readers.series.choices import SeriesChoices
from ruralgrid.readers.series.dates import MONTHS, checked_hours, clock_hours, days_of, from_digits, text_hours
from ruralgrid.readers.tables import has_header
from ruralgrid.readers.tables.values import DATE, numbers, parsed
from ruralgrid.readers.words import column_named, slug, vocabulary, words
from ruralgrid.runtime import messages
from ruralgrid.runtime.arrays import YEAR, Floats

PARTS = {
    "year": vocabulary("year yr yyyy ano anio annee"),
    "month": vocabulary("month mo mm mes mois"),
    "day": vocabulary("day dy dd dia jour"),
    "doy": vocabulary("doy day_of_year"),
    "hour": vocabulary("hour hr hh h hours hour_of_day hour_ending hour_utc hora heure"),
    "minute": vocabulary("minute min minuto"),
}
TIME_WORDS = frozenset(vocabulary("time date datetime timestamp fecha data tiempo temps horodatage unix epoch"))
TIME_OF_DAY = re.compile(r"(\d{1,2}(?:[:h]\d\d(?::\d\d)?| ?[ap]m|h)(?: ?[ap]\.?m\.?)?)(?: ?[-–] ?\d.*)?", re.IGNORECASE)
EXCEL_1970 = 25_569


@dataclass(frozen=True)
class Stamps:
    """Hours since 1970 on one unbroken clock."""

    hours: Floats
    zone_h: float | None  # that clock's offset from UTC, where the file gives it
    columns: tuple[str, ...]
    epoch: bool = False  # true for Unix times, which are UTC whatever else the file says
    moved_h: float = 0.0  # how far times that ran to 24 have been moved back, to the start of their steps

    @property
    def step_h(self) -> float:
        steps = np.diff(np.unique(self.hours))
        if not len(steps):
            return 1.0
        seconds = round(float(np.quantile(steps, 0.5, method="lower")) * 3600)
        return max(seconds, 1) / 3600

    @property
    def ends_at_midnight(self) -> bool:
        """True where they run from one step after midnight to midnight, as stamps of each step's end do."""
        return bool(np.isclose(self.hours.min() % 24, self.step_h) and self.hours.max() % 24 == 0)

    def to_start_h(self, choices: SeriesChoices, ending: bool) -> float:
        """From each stamp to the start of its step. `ending` is the guess, for want of a setting."""
        place = choices.stamps.place or ("end" if ending or self.moved_h else "start")
        choices.note_guess("stamps_mark", "stamps", place=place)
        if place == "start":
            return self.moved_h
        return 0.0 if self.moved_h else -self.step_h


def names_time(name: str) -> bool:
    """Whether a heading is that of a stamp, or of a part of one."""
    own = set(words(name))
    return "zone" not in own and (bool(own & TIME_WORDS) or any(slug(name) in names for names in PARTS.values()))


def read_stamps(table: pd.DataFrame, choices: SeriesChoices) -> Stamps | None:
    """None for a table with no dates."""
    path = choices.path
    stamps = _from_one_column(table, choices) or _from_parts(table, path)
    if stamps is None:
        return None
    hours: Floats = np.round(stamps.hours * 3600) / 3600
    in_utc = any({"utc", "gmt"} & set(words(name)) for name in stamps.columns)
    zone = 0.0 if stamps.zone_h is None and in_utc else stamps.zone_h
    if zone is None:
        hours = _without_summer_time(hours, path)
    return Stamps(hours, zone, stamps.columns, stamps.epoch, table.attrs.get("moved_h") or stamps.moved_h)


def _mostly(cells: pd.Series, pattern: str | re.Pattern[str]) -> bool:
    head = [cell for cell in cells.iloc[:20] if isinstance(cell, str)]
    return sum(bool(re.fullmatch(pattern, cell)) for cell in head) > len(head) / 2


def holds_times(cells: pd.Series) -> bool:
    return _mostly(cells, TIME_OF_DAY) and cells.nunique() > 1


def holds_dates(cells: pd.Series) -> bool:
    def dated(cell: object) -> bool:
        if not isinstance(cell, str) or TIME_OF_DAY.fullmatch(cell) or re.fullmatch(r"[\d .]+,\d+|\d+( \d{3})+", cell):
            return False
        named = re.search(r"\d", cell) and any(word in MONTHS for word in words(cell)) and len(cell) < 45
        return bool(named or DATE.match(cell) or re.fullmatch(r"\d{4}[-/]\d\d?|\d\d?[-/]\d{4}|\d{8}[T ]\d.*", cell))

    return sum(map(dated, cells.iloc[:20])) > min(len(cells), 20) / 2


def _from_one_column(table: pd.DataFrame, choices: SeriesChoices) -> Stamps | None:
    path = choices.path
    dated = [name for name in table.columns[:50] if holds_dates(table[name])]
    if dated:
        # The one that changes most, and not the day that a station was built.
        column = max(dated, key=lambda name: table[name].nunique()) if len(dated) > 1 else dated[0]
        clock = next((name for name in table if _mostly(table[name], TIME_OF_DAY)), None)
        if clock and not _mostly(table[column], r".*(?<!00):\d\d.*|.*:\d\d.*(?<!00:00)"):
            starts = table[clock].str.replace(r" ?[-–] ?\d.*", "", regex=True).str.replace(r"(?i)h$", ":00", regex=True)
            days = table[column].str.removesuffix(" 00:00:00")
            hours, zones = text_hours((days + " " + starts).rename(column), choices)
            dated.append(clock)
        else:
            hours, zones = text_hours(table[column], choices)
        if np.isfinite(zones).all():  # summer time is the larger offset
            return Stamps(hours - zones + zones.min(), float(zones.min()), tuple(dated))
        checked_hours(np.where(np.isfinite(zones), np.nan, hours), table[column], path)
        return _with_hour(table, hours, tuple(dated), path)
    for column in table.columns[:5]:
        if (names_time(column) or column == "column_1") and (stamps := _from_number(table, column, path)):
            return stamps
    return None


def _from_number(table: pd.DataFrame, column: str, path: Path) -> Stamps | None:
    """Dates in digits, Unix times, or a spreadsheet's day numbers."""
    if all(len(str(cell)) < 5 for cell in table[column].iloc[:20]):
        return None
    values = parsed(table, column, path, small=True)[0]
    if np.isnan(values).mean() > 0.5 or table.shape[1] < 2 or np.nanmin(values) == np.nanmax(values):
        return None
    middle = float(np.nanmedian(values))
    length = len(str(int(middle)))
    if length in (8, 10, 12) and 1900 <= middle // 10 ** (length - 4) <= 2100:
        hours = from_digits(np.where(np.abs(values) < 1e13, values, 0).astype("int64"), length)
        if np.isfinite(hours).mean() > 0.9:
            return _with_hour(table, checked_hours(hours, table[column], path), (column,), path)
    if length in (9, 10, 12, 13):
        return Stamps(
            checked_hours(values / (3600 if length < 12 else 3.6e6), table[column], path), 0.0, (column,), True
        )
    if 10_000 < middle < 80_000 and np.nanmin(values) > 3000 and names_time(column):
        messages.note("stamps_day_numbers", file=path.name, column=column)
        minutes = np.round((values - EXCEL_1970) * 1440)
        return _with_hour(table, checked_hours(minutes / 60, table[column], path), (column,), path)
    return None


def _with_hour(table: pd.DataFrame, hours: Floats, columns: tuple[str, ...], path: Path) -> Stamps:
    """Bare dates take their time of day from the columns of hours and minutes, if there are any."""
    hour, minute = (column_named(table.columns, PARTS[part]) for part in ("hour", "minute"))
    hour = hour or next((name for name in table if name not in columns and _mostly(table[name], TIME_OF_DAY)), None)
    if hour is None or hour in columns or (hours % 24).any() or table[hour].isin(["", "--:--"]).all():
        return Stamps(hours, None, columns)
    given = _hours_of_day(table, hour, path)
    clock = checked_hours(np.where((given >= 0) & (given <= 24), given, np.nan), table[hour], path)
    ending = bool(clock.min() == 1 and clock.max() == 24)
    minutes = np.asarray(numbers(table, minute, path) if minute else [0.0])
    if ending and np.ptp(minutes) == 0:
        minutes = np.zeros(1)
    return Stamps(hours + clock - ending + minutes / 60, None, (*columns, hour, minute or hour), moved_h=float(ending))


def _hours_of_day(table: pd.DataFrame, column: str, path: Path) -> Floats:
    if not _mostly(table[column], TIME_OF_DAY):
        return parsed(table, column, path, small=True)[0]
    starts = {cell: TIME_OF_DAY.fullmatch(cell) for cell in table[column].unique()}
    hours = {cell: clock_hours(found[1].rstrip("hH"))[0] if found else np.nan for cell, found in starts.items()}
    return table[column].map(hours).to_numpy(float)


def _from_parts(table: pd.DataFrame, path: Path) -> Stamps | None:
    year, month, day, doy = (column_named(table.columns, PARTS[part]) for part in ("year", "month", "day", "doy"))
    if not has_header(table):
        year, month, day = _bare_parts(table)
    if year and doy and not month:
        dates = days_of(numbers(table, year, path), np.ones(1), np.ones(1)) + numbers(table, doy, path) - 1
        return _with_hour(table, checked_hours(dates * 24, table[doy], path), (year, doy), path)
    if not month or not (year or day):
        return None
    months = month_numbers(table[month])
    days = numbers(table, day, path) if day else np.ones(len(table))
    years = numbers(table, year, path) if year else np.full(len(table), YEAR - ((months == 2) & (days == 29)).any())
    hours = checked_hours(days_of(years, months, days) * 24, table[day or month], path)
    return _with_hour(table, hours, tuple(name for name in (year, month, day) if name), path)


def _bare_parts(table: pd.DataFrame) -> tuple[str | None, str | None, str | None]:
    """Year, month and day as neighbouring columns with no headings."""
    patterns = (r"(18|19|20)\d\d", r"0?[1-9]|1[012]", r"[0-3]?\d")
    for n in range(table.shape[1] - 3):
        year, month, day = table.columns[n : n + 3]
        if all(_mostly(table[name], pattern) for name, pattern in zip((year, month, day), patterns)):
            return year, month, day
    return None, None, None


def month_numbers(cells: pd.Series) -> Floats:
    known = MONTHS | {form: n for n in range(1, 13) for form in (str(n), f"{n:02}", f"{n}_0")}
    return cells.map({cell: known.get(slug(str(cell)), np.nan) for cell in cells.unique()}).to_numpy(float)


def month_column(table: pd.DataFrame) -> str | None:
    """The column that names each of the twelve months once."""
    twelve = np.arange(1, 13)
    named = (name for name in table if names_time(name) or name == table.columns[0])
    return next((name for name in named if np.array_equal(np.sort(month_numbers(table[name])), twelve)), None)


def time_of_day(table: pd.DataFrame, path: Path) -> Stamps | None:
    """The rows of one day, from a column of times or of hours."""
    column = next((name for name in table if _mostly(table[name], TIME_OF_DAY)), None)
    column = column or column_named(table.columns, (*PARTS["hour"], "time"))
    if column is None or table.shape[1] < 2:
        return None
    hours = _hours_of_day(table, column, path)
    if not (np.all((hours >= 0) & (hours <= 24)) and len(np.unique(hours)) == len(hours) > 1):
        return None
    moved_h = Stamps(hours, None, ()).step_h if hours.max() == 24 and hours.min() > 0 else 0.0
    return Stamps(hours - moved_h, None, (column,), moved_h=table.attrs.get("moved_h") or moved_h)


def _without_summer_time(hours: Floats, path: Path) -> Floats:
    """A clock that skips an hour in one season and repeats one in another is put on standard time."""
    steps = np.diff(hours)
    if len(steps) < 100 or not 0 < (usual := float(np.median(steps))) <= 1:
        return hours
    at_night = (hours[:-1] + 1) % 24 <= 4
    jumps = np.where(at_night & np.isclose(np.abs(steps - usual), 1), np.sign(steps - usual), 0)
    changes = np.flatnonzero(jumps)
    seasons = np.diff(hours[changes]) / 24
    if len(changes) < 2 or (np.diff(jumps[changes]) == 0).any() or ((seasons < 100) | (seasons > 265)).any():
        return hours
    messages.note("stamps_summer_time", file=path.name)
    ahead = np.concatenate([[0], jumps.cumsum()])
    return hours - (ahead - ahead.min())
