"""Putting a weather record on its local standard time."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ruralgrid.project.sections.demand import WeatherSettings
from ruralgrid.readers.series.choices import SeriesChoices, StampChoices
from ruralgrid.readers.series.columns import readings
from ruralgrid.readers.series.record import MONTHLY_H, YEAR_START_H, Record, hour_of_year, hourly, is_typical_year
from ruralgrid.readers.series.stamps import Stamps, read_stamps
from ruralgrid.readers.series.timing import timing_by_row_count, timing_by_stamps
from ruralgrid.readers.weather.formats import WeatherOrigin
from ruralgrid.readers.weather.model import clock_offset_h
from ruralgrid.readers.weather.sun import lateness_h
from ruralgrid.runtime import messages
from ruralgrid.runtime.arrays import Floats
from ruralgrid.runtime.errors import InputError

MOST_LATENESS_H = 0.7
"""Beyond this, a clock is wrong. Hills, and a plane that faces east or west, account for less."""


def choices_of(path: Path, key: str, settings: WeatherSettings) -> SeriesChoices:
    stamps = StampChoices("weather.", settings.date_order, settings.stamps, settings.utc_offset_h)
    return SeriesChoices(path, key, stamps=stamps)


def stamps_of(table: pd.DataFrame, column: str | None, choices: SeriesChoices) -> Stamps:
    """Where the table has none, they follow from the number of rows and the daily cycle of `column`."""
    if stamps := read_stamps(table, choices):
        return stamps
    if len(table) == 12 and (timing := timing_by_stamps(table, choices)[0]) and timing.step_h >= MONTHLY_H:
        return Stamps(timing.starts, None, ())
    if len(table) < 365 and len(table) != 12:
        raise InputError(
            f"{choices.origin} has {len(table):,} rows and no dates. Give a year of hours, or twelve monthly means."
        )
    values = readings(table, column, choices.path) if column else np.zeros(len(table))
    timing = timing_by_row_count(table, values, choices)
    return Stamps(np.nan_to_num(timing.starts, nan=float(np.nanmax(timing.starts)) + 1), None, ())


def local_clock_h(source: WeatherOrigin, zone_h: float | None, longitude: float) -> float:
    """The zone that the file states, unless that is UTC or far from the sun's; else the longitude's."""
    stated = source.local_h if source.local_h is not None else zone_h or None
    near = stated is not None and abs((stated - longitude / 15 + 12) % 24 - 12) <= 2.5
    return stated if stated is not None and near else clock_offset_h(longitude)


def on_local_clock(
    source: WeatherOrigin, stamps: Stamps, values: Floats, longitude: float, choices: SeriesChoices
) -> tuple[Record, float]:
    """The record, whose first row is irradiance, in local hours; and that clock's offset from UTC.

    Where the user gives the stamps' offset, the sun moves nothing.
    """
    path = choices.path
    told_h = choices.stamps.zone_h
    hours = stamps.hours
    rows = source.table.index
    step = stamps.step_h
    to_middle_h = _to_middle_h(source, stamps, choices)
    if to_middle_h < 0:
        hours = hours - step
        to_middle_h = to_middle_h + step
    if mixed := is_typical_year(hours):  # before any shift can carry an hour into another month's year
        into, _, leap_day = hour_of_year(hours)
        hours = into[~leap_day] + YEAR_START_H
        rows = rows[~leap_day]
        values = values[:, ~leap_day]
    zone = stamps.zone_h if stamps.zone_h is not None else source.zone_h
    zone = zone if told_h is None else told_h
    local = local_clock_h(source, source.zone_h if stamps.epoch else zone, longitude)
    middles = hours + to_middle_h + (0 if zone is None else local - zone)
    late = lateness_h(values[0], middles, longitude, local) if np.ptp(hours) > 300 * 24 else 0.0
    off_the_sun: dict[str, Any] = {"file": path.name, "late_h": abs(late), "side": "after" if late > 0 else "before"}
    if abs(late) > MOST_LATENESS_H and told_h is not None:
        messages.warn("weather_off_the_sun", **off_the_sun)
    elif abs(late) > MOST_LATENESS_H:
        middles = middles - round(late)
        cause = messages.diagnostic("weather_clock_not_local" if zone is None else "weather_clock_not_as_stated")
        messages.warn("weather_moved", cause=cause, moved_h=-round(late), **off_the_sun)
        late -= round(late)
    if zone is None and abs(late) > 0.3:
        local += round(2 * late) / 2  # a half-hour zone, or readings of an instant
    code = "weather_in_no_zone" if zone is None else "weather_in_zone" if zone else "weather_in_utc"
    stated = messages.diagnostic(code, zone_h=zone)
    messages.note("weather_clock", file=path.name, service=source.service, stamped=stated, local_h=local)
    record = hourly(np.round((middles - step / 2) * 3600) / 3600, values, step, rows, path)
    return replace(record, dated=record.dated and not mixed and bool(stamps.columns)), local


def _to_middle_h(source: WeatherOrigin, stamps: Stamps, choices: SeriesChoices) -> float:
    step = stamps.step_h
    is_local = stamps.zone_h != 0
    ending = source.ending or (stamps.ends_at_midnight and is_local)
    if not choices.stamps.place:
        if source.centre_h is not None:
            return source.centre_h
        if not ending and step == 1 and (stamps.hours % 1 == 0.5).all() and is_local:
            choices.note_guess("stamps_mark", "stamps", place="middle")
            return 0.0
    return stamps.to_start_h(choices, ending) + step / 2
