"""From readings at any step to whole years of hours."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ruralgrid.readers.series.choices import SeriesChoices
from ruralgrid.readers.series.stamps import Stamps
from ruralgrid.readers.tables.values import rows_named, rows_phrase
from ruralgrid.runtime import messages
from ruralgrid.runtime.arrays import HOURS, YEAR, Flags, Floats, Ints
from ruralgrid.runtime.errors import InputError
from ruralgrid.runtime.language import phrase

MONTH_DAYS = np.array([31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31])
MONTH_OF_DAY = np.repeat(np.arange(12), MONTH_DAYS)
MONTH_OF_HOUR = np.repeat(MONTH_OF_DAY, 24)
MONTHLY_H = 28 * 24
MAX_YEARS = 150
MAX_VALUES = 50_000_000
MAX_MISSING_SHARE = 0.1
YEAR_START_H = int(np.datetime64(f"{YEAR}", "h").astype(int))


@dataclass(frozen=True)
class Record:
    """Unbroken hours: a row of means for each quantity, NaN where it is not known."""

    first_h: int  # hours since 1970
    values: Floats
    dated: bool = True

    def when(self, hour: int) -> str:
        moment = pd.Timestamp(np.datetime64(int(hour), "h"))
        time = {"day": moment.day, "month": moment.month_name(), "hour": moment.hour}
        if self.dated:
            return phrase("{day} {month:as month} {year}, {hour:02}:00", year=moment.year, **time)
        return phrase("{day} {month:as month}, {hour:02}:00", **time)

    @property
    def hours(self) -> Ints:
        return self.first_h + np.arange(self.values.shape[1])


def hour_of_year(hours: Floats | Ints) -> tuple[Floats, Ints, Flags]:
    """Each moment's place in a year of 365 days, its year, and whether it falls on 29 February."""
    years = np.floor(hours).astype("int64").astype("datetime64[h]").astype("datetime64[Y]")
    start, end = (y.astype("datetime64[h]").astype("int64") for y in (years, years + 1))
    into = hours - start
    leap = end - start > HOURS
    return into - 24.0 * (leap & (into >= 60 * 24)), years.astype(int) + 1970, leap & (into // 24 == 59)


def is_typical_year(hours: Floats) -> bool:
    """True for one year whose months come from different years."""
    into, years, leap_day = hour_of_year(hours)
    steps = np.diff(into[~leap_day])
    return bool(
        len(steps) and np.ptp(years) > 0 and (steps > 0).all() and steps.max() <= 31 * 24 and np.ptp(into) > 8000
    )


def starts_of(stamps: Stamps, choices: SeriesChoices) -> Floats:
    """The start of each row's step. Stamps that run from just after midnight to midnight are taken for the ends."""
    step = stamps.step_h
    if step == 24 or step >= MONTHLY_H:
        within = stamps.hours - step / 2 * (choices.stamps.place == "end")
        period = "datetime64[D]" if step == 24 else "datetime64[M]"
        periods = np.floor(within).astype("int64").astype("datetime64[h]").astype(period)
        return periods.astype("datetime64[h]").astype(float)
    hours = stamps.hours + stamps.to_start_h(choices, step < 24 and stamps.ends_at_midnight)
    return np.floor(hours) if step == 1 and np.ptp(hours % 1) < 0.02 else hours


def hourly(starts: Floats, values: Floats, step_h: float, rows: pd.Index, path: Path, dated: bool = True) -> Record:
    """Each hour's mean of rows of `values`, which hold from their start for one step."""
    if is_typical_year(starts):
        into, _, leap_day = hour_of_year(starts)
        starts = into[~leap_day] + YEAR_START_H
        values = values[:, ~leap_day]
        rows = rows[~leap_day]
        dated = False
    if np.ptp(starts) > MAX_YEARS * HOURS or np.ptp(starts) * len(values) > MAX_VALUES:
        ends = rows_named(rows[[starts.argmin(), starts.argmax()]])
        raise InputError(f"{path.name} spans {np.ptp(starts) / HOURS:,.0f} years, too long. Check the dates in {ends}.")
    starts, values = _in_order(starts, values, rows, path)
    return resampled(starts, values, step_h, dated)


def resampled(starts: Floats, values: Floats, step_h: float, dated: bool) -> Record:
    first = int(np.floor(starts[0] + min(step_h, 1) / 2))
    if step_h == 1 and not (starts % 1).any():
        means = np.full((len(values), int(starts[-1]) - first + 1), np.nan)
        means[:, starts.astype(int) - first] = values
        return Record(first, means, dated)
    until_next = np.diff(starts, append=starts[-1] + (31 * 24 if step_h >= MONTHLY_H else step_h))
    lasts = np.where(until_next <= max(1.5 * step_h, 1), until_next, step_h)
    corners = np.column_stack([starts, starts + lasts]).ravel() - first
    edges = np.arange(np.ceil(corners[-1] - min(step_h, 1) / 2 - 1e-6) + 1)

    def integral(rate: Floats) -> Floats:
        total = np.concatenate([[0], np.cumsum(rate * lasts)])
        return np.diff(np.interp(edges, np.maximum.accumulate(corners), np.repeat(total, 2)[1:-1]))

    means = np.full((len(values), len(edges) - 1), np.nan)
    for row, quantity in zip(means, values):
        covered = integral(np.isfinite(quantity).astype(float))
        np.divide(integral(np.nan_to_num(quantity)), covered, out=row, where=covered > 1e-4)
    return Record(first, means.round(7) + 0.0, dated)


def _in_order(starts: Floats, values: Floats, rows: pd.Index, path: Path) -> tuple[Floats, Floats]:
    if (np.diff(starts) > 0).all():
        return starts, values
    groups = pd.DataFrame(values.T).groupby(starts)
    differing = np.asarray((groups.transform("max") > groups.transform("min")).any(axis=1))
    if differing.sum() > max(0.01 * len(starts), 2):
        raise InputError(
            f"{path.name} gives different values for the same time in {rows_named(rows[differing])}. "
            "Keep one row for each time, with its full date and time of day."
        )
    if differing.any():
        messages.warn("series_rows_averaged", file=path.name, rows=rows_phrase(rows[differing]))
    elif groups.ngroups < len(starts):
        messages.note("series_rows_repeated", file=path.name, count=len(starts) - groups.ngroups)
    means = groups.mean()
    return means.index.to_numpy(float), means.to_numpy().T


def gaps(missing: Flags) -> tuple[Ints, Ints]:
    """Where each run of missing values starts, and its length."""
    changes = np.flatnonzero(np.diff(missing, prepend=False, append=False))
    return changes[::2], changes[1::2] - changes[::2]


def long_gap(values: Floats, hours: Ints, record: Record, most_h: int) -> str:
    """What makes a series too broken to mend, or ""."""
    missing = np.isnan(values)
    starts, lengths = gaps(missing)
    if lengths.max(initial=0) > most_h:
        start = hours[starts[lengths.argmax()]]
        length = lengths.max()
        return phrase(
            "a gap of {hours:,} hours ({days:,.0f} days) from {start}",
            hours=length,
            days=length / 24,
            start=record.when(start),
        )
    return (
        phrase("no value in {share:.0%} of its hours", share=missing.mean())
        if missing.mean() > MAX_MISSING_SHARE
        else ""
    )


def with_gaps_filled(values: Floats, daily: bool, straight_h: int = 2) -> Floats:
    """Gaps filled: by a straight line, or, past `straight_h` in a `daily` cycle, from that hour of the nearest days."""
    missing = np.isnan(values)
    at = np.arange(len(values))
    if not missing.any():
        return values
    filled = np.interp(at, at[~missing], values[~missing])
    if daily:
        long = np.zeros(len(values), bool)
        lengths = gaps(missing)[1]
        long[missing] = np.repeat(lengths > straight_h, lengths)
        for hour in np.unique(at[long] % 24):
            known = (at % 24 == hour) & ~missing
            wanted = (at % 24 == hour) & long
            if known.any():
                filled[wanted] = np.interp(at[wanted], at[known], values[known])
    return filled


@dataclass(frozen=True)
class RecordedYear:
    """8,760 hours of a record, in the order of the calendar."""

    label: str
    values: Floats
    hours: Ints


def whole_years(record: Record, path: Path, most_lack_h: int) -> list[RecordedYear]:
    """Calendar years, or else runs of 365 days turned to start in January. Each end may lack `most_lack_h`."""
    hours = record.hours
    values = record.values
    into, _, leap_day = hour_of_year(hours)
    if leap_day.any() and len(hours) != HOURS:
        messages.note("series_leap_day", file=path.name)
        hours = hours[~leap_day]
        values = values[:, ~leap_day]
        into = into[~leap_day]
    recorded = len(hours)
    late = int(into[0])
    to_new_year = -late % HOURS
    turned = min(to_new_year, late) <= 24 or recorded - to_new_year < HOURS - 48
    skip = 0 if turned else to_new_year
    count = (recorded - skip + most_lack_h) // HOURS
    if late <= most_lack_h and (recorded + late + most_lack_h) // HOURS > count:  # the first year lacks only its start
        hours = np.concatenate([hours[0] - late + np.arange(late), hours])
        values = np.pad(values, ((0, 0), (late, 0)), constant_values=np.nan)
        into = np.concatenate([np.arange(late), into])
        skip = 0
        count = (len(hours) + most_lack_h) // HOURS
    if count and (spare := skip + max(len(hours) - skip - count * HOURS, 0)) > 24:
        say = messages.warn if spare > HOURS / 2 else messages.note
        say("series_spare_days", file=path.name, days=spare / 24)
    years = []
    for start in skip + HOURS * np.arange(count):
        block = values[:, start : start + HOURS]
        turn = int(into[start])
        lack = HOURS - block.shape[1]
        block = np.pad(block, ((0, 0), (0, lack)), constant_values=np.nan)
        own = np.concatenate([hours[start : start + HOURS], hours[-1] + 1 + np.arange(lack)])
        label = "-".join(map(str, dict.fromkeys(hour_of_year(own[[48, -49]])[1]))) if record.dated else ""
        years.append(RecordedYear(label, np.roll(block, turn, axis=1), np.roll(own, turn)))
    return years


def usable_years(
    years: list[RecordedYear], record: Record, names: list[str], most_h: int, origin: str
) -> list[RecordedYear]:
    """The years with no long gap in the first quantities, which `names` names. It is an error if there are none."""

    def fault(year: RecordedYear) -> str:
        found = ((name, long_gap(row, year.hours, record, most_h)) for name, row in zip(names, year.values))
        return next((phrase("{name:as quantity} has {gap}", name=name, gap=gap) for name, gap in found if gap), "")

    faults = [fault(year) for year in years]
    if all(faults):
        limit = f"Gaps of up to {most_h // 24} days, and {MAX_MISSING_SHARE:.0%} of a year, are filled"
        raise InputError(f"{origin}: {faults[0]}. {limit}: fill this, or give another period.")
    if broken := [year.label for year, fault in zip(years, faults) if fault]:
        messages.warn("series_years_left_out", origin=origin, years=broken, fault=next(filter(None, faults)))
    return [year for year, fault in zip(years, faults) if not fault]


def say_filled(code: str, hours: int, series_count: int, **values: Any) -> None:
    """Filled gaps are a note, or a warning where they come to over a day for each series."""
    if hours:
        say = messages.warn if hours > 24 * series_count else messages.note
        say(code, hours=hours, **values)


def too_short(record: Record, origin: str) -> InputError:
    count = record.values.shape[1]
    length = f"{count:,} hours" if count < 72 else f"{count / 24:,.0f} days"
    return InputError(f"{origin} covers only {length}, from {record.when(record.first_h)}. Give a whole year.")
