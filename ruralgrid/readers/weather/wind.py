"""Wind from a file of its own."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from ruralgrid.project.sections.demand import WeatherSettings
from ruralgrid.readers.series import record, typical_year
from ruralgrid.readers.series.columns import heading_with_unit, value_columns
from ruralgrid.readers.weather import means
from ruralgrid.readers.weather.clock import choices_of, stamps_of
from ruralgrid.readers.weather.formats import WeatherOrigin, read_source
from ruralgrid.readers.weather.model import MAX_GAP_H, Weather
from ruralgrid.readers.weather.place import place_of
from ruralgrid.readers.weather.quantities import columns_of, height_m, read_quantity
from ruralgrid.runtime import messages
from ruralgrid.runtime.arrays import Floats
from ruralgrid.runtime.errors import InputError

WIND_KEY = "weather.wind_file"
USUAL_HEIGHT_M = 10.0


@dataclass(frozen=True)
class WindRecord:
    """A row of 8,760 hours in m/s for each year, on the site's clock."""

    speeds_m_s: Floats
    labels: tuple[str, ...]
    height_m: float

    def put_into(self, years: Sequence[Weather]) -> tuple[Weather, ...]:
        """Each year of weather gets the wind of that same year, or else of the typical one."""
        own = {label: speed for label, speed in zip(self.labels, self.speeds_m_s) if label}
        usual = typical_year(self.speeds_m_s)
        return tuple(replace(year, wind_m_s=own.get(year.label, usual), wind_height_m=self.height_m) for year in years)


def read_wind(path: Path, site: tuple[float, float], clock_h: float, settings: WeatherSettings) -> WindRecord:
    """`site` is a latitude and a longitude. Stamps that state their zone are moved to the clock of `clock_h`."""
    origin = f"{path.name} ({WIND_KEY})"
    source = read_source(path, WIND_KEY, "wind")
    place_of(settings.at or (source.latitude, source.longitude), site, origin)
    column = _speed_column(source, settings, path, origin)
    choices = choices_of(path, WIND_KEY, settings)
    stamps = stamps_of(source.table, column, choices)
    speed = read_quantity(source.table, "wind", column, stamps.step_h, path, settings.wind_unit)
    starts = record.starts_of(stamps, choices)
    zone_h = source.zone_h if stamps.zone_h is None else stamps.zone_h
    hours = record.hourly(starts, speed[None], stamps.step_h, source.table.index, path, bool(stamps.columns))
    if zone_h is not None and stamps.step_h < 24:
        hours = replace(hours, first_h=hours.first_h + round((clock_h - zone_h + 12) % 24 - 12))
    years = record.whole_years(hours, path, MAX_GAP_H)
    if not years:
        raise record.too_short(hours, origin)
    years = record.usable_years(years, hours, [column], MAX_GAP_H, origin)
    missing = sum(int(np.isnan(year.values).sum()) for year in years)
    record.say_filled("series_filled", missing, len(years), file=path.name)
    speeds = [record.with_gaps_filled(year.values[0], daily=True) for year in years]
    if stamps.step_h >= 24:
        messages.warn("wind_from_means", file=path.name)
        speeds = [means.wind_hours(speed) for speed in speeds]
    height = wind_height_m(source, column, settings, path)
    messages.note("wind_from_own_file", file=path.name, column=column)
    return WindRecord(np.array(speeds), tuple(year.label for year in years), height)


def _speed_column(source: WeatherOrigin, settings: WeatherSettings, path: Path, origin: str) -> str:
    table = source.table
    named = {quantity: heading for quantity, heading in settings.columns.items() if quantity == "wind"}
    if column := columns_of(table, named, path).get("wind"):
        return column
    numeric = value_columns(table, ())
    speeds = [
        name
        for name in numeric
        if re.search(r"speed|veloci|vitesse|m_s$|^value$|^column_", heading_with_unit(table, name))
        and not re.search(r"max|min|gust|std|sd", name)
    ]
    if len(speeds) != 1:
        raise InputError(
            f"{origin} has no column that is plainly the wind's speed. Its columns are "
            f"{messages.listed(table.columns)}. Set weather.columns.wind, or give a file with the speed."
        )
    return speeds[0]


def wind_height_m(source: WeatherOrigin, column: str, settings: WeatherSettings, path: Path) -> float:
    """From the setting, the heading, the service's own or the title; or, for wind alone, the file's name."""
    if settings.wind_height_m:
        return settings.wind_height_m
    title = source.table.attrs.get("preamble", "")
    titled = re.search(
        r"(?i)(?:(?:height|altura|hauteur)\W*|(?:wind|viento|vent)\b.{0,20} (?:at|a|à) )([\d.]+ ?m)\b", title
    )
    own_file = path == settings.wind_file
    stated = height_m(column) or source.wind_height_m or (height_m(titled[1]) if titled else None)
    stated = stated or (height_m(path.stem) if own_file else None)
    say = messages.warn if own_file and not stated else messages.note
    say("wind_height_stated" if stated else "wind_height_assumed", file=path.name, height_m=stated or USUAL_HEIGHT_M)
    return stated or USUAL_HEIGHT_M
