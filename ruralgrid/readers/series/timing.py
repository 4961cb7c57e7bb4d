"""The time that each row stands for: by its stamp, or else by the number of rows."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ruralgrid.readers.series.choices import SeriesChoices
from ruralgrid.readers.series.columns import is_counter
from ruralgrid.readers.series.dates import days_of
from ruralgrid.readers.series.record import MONTH_DAYS, YEAR_START_H, starts_of
from ruralgrid.readers.series.stamps import Stamps, month_column, month_numbers, read_stamps, time_of_day
from ruralgrid.runtime import messages
from ruralgrid.runtime.arrays import HOURS, YEAR, Floats
from ruralgrid.runtime.errors import InputError

STEPS_AN_HOUR = (2, 4, 6, 12, 60)
PLAIN_STEPS_H = {24: 1.0, 168: 1.0, 365: 24.0, 366: 24.0, HOURS: 1.0, HOURS + 24: 1.0}
LEAP_YEAR_START_H = YEAR_START_H - HOURS - 24


@dataclass(frozen=True)
class Timing:
    """The start of each row's step in hours since 1970, on the local clock. A row to leave out has NaN."""

    starts: Floats
    step_h: float
    dated: bool
    ending: bool = False  # true where the rows were stamped at their steps' ends


def timing_by_stamps(table: pd.DataFrame, choices: SeriesChoices) -> tuple[Timing | None, tuple[str, ...]]:
    """The timing that a table's columns give, if any, and those columns."""
    if stamps := read_stamps(table, choices):
        starts = starts_of(stamps, choices)
        ending = bool(stamps.hours[0] + stamps.moved_h - starts[0] > 0.9 * stamps.step_h)
        return Timing(starts + _to_site_clock_h(stamps, choices), stamps.step_h, True, ending), stamps.columns
    if len(table) == 12 and (column := month_column(table)):
        return _monthly(month_numbers(table[column])), (column,)
    if day := time_of_day(table, choices.path):
        starts = day.hours + day.to_start_h(choices, False) + _to_site_clock_h(day, choices)
        return Timing(YEAR_START_H + starts % 24, day.step_h, False), day.columns
    return None, ()


def _to_site_clock_h(stamps: Stamps, choices: SeriesChoices) -> float:
    """Stamps are on the site's clock, unless they are marked as UTC or a setting gives their zone."""
    site_h = choices.utc_offset_h
    if site_h is None or stamps.step_h >= 24:
        return 0.0
    zone_h = 0.0 if choices.stamps.zone_h is None and stamps.zone_h == 0 else choices.stamps.zone_h
    if zone_h is None:
        choices.note_guess("stamps_local", "utc_offset_h", site_h=site_h)
        return 0.0
    choices.note_guess("stamps_in_zone", "utc_offset_h", zone_h=zone_h, site_h=site_h)
    return site_h - zone_h


def _monthly(months: Floats) -> Timing:
    return Timing(24 * days_of(np.full(12, YEAR), months, np.ones(12)), 24.0 * MONTH_DAYS.max(), False)


def timing_by_row_count(table: pd.DataFrame, values: Floats, choices: SeriesChoices) -> Timing:
    """The timing of rows with no stamps. They start at midnight on 1 January."""
    file = choices.path.name
    at = _places(table)
    count = int(at.max()) + 1
    advice = messages.diagnostic("setting_changes_that", setting=choices.step_key) if choices.step_key else ""
    if choices.step_minutes:
        step_h = choices.step_minutes / 60
    elif count == 12:
        messages.note("rows_as_months", file=file)
        return _monthly(at + 1)
    elif count == HOURS + 1:
        messages.note("rows_one_too_many", file=file)
        return Timing(YEAR_START_H + np.where(at < HOURS, at, np.nan), 1.0, False)
    elif count in PLAIN_STEPS_H:
        step_h = PLAIN_STEPS_H[count]
    elif steps_a_day := _steps_a_day(count, values):
        step_h = 24 / steps_a_day
        say = messages.note if count == steps_a_day else messages.warn
        say("rows_as_steps", file=file, count=count, days=count // steps_a_day, minutes=60 * step_h, advice=advice)
    elif count % HOURS == 0:
        messages.warn("rows_as_years", file=file, count=count, years=count // HOURS, advice=advice)
        # As common years, so that no day is taken for 29 February.
        years = 24 * days_of(YEAR + at // HOURS, np.ones(1), np.ones(1))
        leap = ((YEAR + at // HOURS) % 4 == 0) & (at % HOURS >= 59 * 24)
        return Timing(years + at % HOURS + 24 * leap, 1.0, False)
    else:
        setting = f"Set {choices.step_key}, or give" if choices.step_key else "Give"
        raise InputError(
            f"{choices.origin} has {count:,} rows of values and no stamps. {setting} 8,760 hours, a day of 24, or a "
            "column of dates and times."
        )
    first = LEAP_YEAR_START_H if round(count * step_h) == HOURS + 24 else YEAR_START_H
    return Timing(first + at * step_h, step_h, False)


def _steps_a_day(count: int, values: Floats) -> int | None:
    """For rows finer than hours: a day or a year of them, or any number of days by the minute."""
    if count in (48, 96):
        return count
    if count < 48 or _daily_cycle(values):
        return None
    whole = (24 * steps for steps in STEPS_AN_HOUR if count / (24 * steps) in (1, 365, 366))
    return next(whole, 1440 if count % 1440 == 0 and count % HOURS else None)


def _places(table: pd.DataFrame) -> Floats:
    """Each row's place from 0: by a column that numbers the rows; a blank row counts if it completes the year."""
    for name in table.columns[:3] if table.shape[1] > 1 else ():
        own = pd.to_numeric(table[name], errors="coerce").to_numpy(float)
        if is_counter(table[name]) and own.min() in (0, 1) and len(np.unique(own)) == len(own):
            return np.asarray(own - own.min())
    in_file = (table.index - table.index[0]).to_numpy(float)
    completes = in_file[-1] + 1 in (24, 365, HOURS) and table.index.is_unique and len(table) > in_file[-1] / 2 + 1
    return in_file if completes else np.arange(len(table), dtype=float)


def _daily_cycle(values: Floats) -> bool:
    """True where values 24 rows apart are more alike than those 12 apart."""
    known = np.nan_to_num(values)
    return bool(np.abs(known[24:] - known[:-24]).mean() < np.abs(known[12:] - known[:-12]).mean())
