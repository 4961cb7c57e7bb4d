"""Weather files, as whole years on local standard time."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from ruralgrid.project.sections.demand import WeatherSettings
from ruralgrid.readers.series import record
from ruralgrid.readers.series.columns import readings, value_columns
from ruralgrid.readers.series.record import MONTH_DAYS, MONTHLY_H, Record, RecordedYear
from ruralgrid.readers.series.stamps import Stamps
from ruralgrid.readers.tables import has_header
from ruralgrid.readers.weather import means
from ruralgrid.readers.weather.clock import choices_of, local_clock_h, on_local_clock, stamps_of
from ruralgrid.readers.weather.formats import KEY, WeatherOrigin, read_source
from ruralgrid.readers.weather.model import MAX_GAP_H, Weather, clock_offset_h, site_clock_h, typical
from ruralgrid.readers.weather.place import place_of
from ruralgrid.readers.weather.plane import global_of, on_the_level, parts_of_global
from ruralgrid.readers.weather.quantities import columns_of, read_quantity, tilt_deg
from ruralgrid.readers.weather.sun import clear_sky_w_m2, sun_position
from ruralgrid.readers.weather.wind import USUAL_HEIGHT_M, WindRecord, read_wind, wind_height_m
from ruralgrid.runtime import messages
from ruralgrid.runtime.arrays import HOURS, Floats
from ruralgrid.runtime.errors import InputError

__all__ = ["Weather", "WindRecord", "clock_offset_h", "read_weather", "read_wind", "site_clock_h", "typical"]

USUAL_AIR_C = 25.0
YEARLY_KWH_M2 = (400, 4000)


def read_weather(
    path: Path, latitude: float, longitude: float, settings: WeatherSettings | None = None
) -> tuple[Weather, ...]:
    """Each whole year of a file, with the wind of any `wind_file`. The site's position stands in where it has none."""
    settings = settings or WeatherSettings()
    years = _read_years(path, (latitude, longitude), settings)
    if not settings.wind_file:
        return years
    return read_wind(settings.wind_file, (latitude, longitude), years[0].utc_offset_h, settings).put_into(years)


def _read_years(path: Path, site: tuple[float, float], settings: WeatherSettings) -> tuple[Weather, ...]:
    origin = f"{path.name} ({KEY})"
    source = read_source(path, sheet=settings.sheet)
    latitude, longitude = place_of(settings.at or (source.latitude, source.longitude), site, origin)
    columns = _columns(source, settings, path, origin)
    source = _with_plane(source, columns, settings)
    choices = choices_of(path, KEY, settings)
    stamps = stamps_of(source.table, columns.get("ghi"), choices)
    series = _series(source, columns, stamps, settings, path)
    values = np.array(list(series.values()))
    if not np.isfinite(values[0]).any() or not np.nanmax(values[0]):
        raise InputError(f"{origin} has no irradiance: every value is missing or zero. Download it again.")
    if stamps.step_h >= 24:
        offset = local_clock_h(source, source.zone_h, longitude)
        hours = record.hourly(record.starts_of(stamps, choices), values, stamps.step_h, source.table.index, path)
        hours = replace(hours, dated=hours.dated and len(source.table) != 12)
    else:
        hours, offset = on_local_clock(source, stamps, values, longitude, choices)
    sun = sun_position(latitude, longitude, offset)
    years = _years(hours, list(series), sun[0] if stamps.step_h < 24 else None, path, origin)
    if stamps.step_h >= 24:
        years = _from_means(years, stamps.step_h >= MONTHLY_H, sun[0], path)
    blank = Weather(
        latitude, longitude, offset, np.zeros(0), np.zeros(0), None,
        wind_height_m(source, columns["wind"], settings, path) if "wind" in columns else USUAL_HEIGHT_M,
        estimated=stamps.step_h >= 24,
        includes_horizon=source.includes_horizon if settings.includes_horizon is None else settings.includes_horizon,
    )  # fmt: skip
    return tuple(_weather(blank, label, year, source, path) for label, year in years)


def _columns(source: WeatherOrigin, settings: WeatherSettings, path: Path, origin: str) -> dict[str, str]:
    """The columns to read: those of one kind of irradiance, and of the air."""
    table = source.table
    named = {**settings.columns, "wind": ""} if settings.wind_file else settings.columns
    found = columns_of(table, named, path)
    if source.full_output and "electricity" in table:
        found["output"] = "electricity"
    if not found and not has_header(table) and len(bare := value_columns(table, ())) == 1:
        messages.note("weather_bare_column", file=path.name)
        found["ghi"] = bare[0]
    tilt = settings.plane_tilt_deg if settings.plane_tilt_deg is not None else source.tilt_deg
    is_level = "ghi" in named or re.search(r"ghi|horiz|^g\W?_?h", found.get("ghi", "ghi"))
    if tilt and not is_level and "plane" not in found:
        found["plane"] = found.pop("ghi")
    kinds = (("ghi", "dni", "dhi"), ("ghi",), ("dhi", "dni"), ("plane",), ("beam", "sky", "ground"), ("beam", "sky"))
    sun = next((kind for kind in (*kinds, ("output",)) if found.keys() >= set(kind)), None)
    if sun is None:
        wanted = {"NASA POWER": "ALLSKY_SFC_SW_DWN", "Open-Meteo": "shortwave_radiation"}.get(source.service, "ghi")
        clear = " Clear-sky irradiance leaves out the clouds." * any("clr" in name or "clear" in name for name in table)
        wind = " For wind alone, use weather.wind_file." * ("wind" in found)
        raise InputError(
            f"{origin} has no irradiance. Its columns are {messages.listed(table.columns)}.{clear} Set "
            f"weather.columns.ghi to one of them, or give a file with the global horizontal irradiance, {wanted}.{wind}"
        )
    columns = {name: found[name] for name in (*sun, "temperature", "wind") if name in found}
    taken = [messages.diagnostic("weather_column", quantity=name, column=column) for name, column in columns.items()]
    if has_header(table) and any(name != column for name, column in columns.items()):
        messages.note("weather_columns", file=path.name, taken=taken)
    return columns


def _with_plane(source: WeatherOrigin, columns: dict[str, str], settings: WeatherSettings) -> WeatherOrigin:
    """The plane that the irradiance is on: by the settings, or else its heading, or else the file's title."""
    headed = tilt_deg(source.table, columns["plane"]) if "plane" in columns else None
    tilt = next((tilt for tilt in (settings.plane_tilt_deg, headed, source.tilt_deg) if tilt is not None), None)
    azimuth = source.azimuth_deg if settings.plane_azimuth_deg is None else settings.plane_azimuth_deg
    tracking = source.tracking and settings.plane_tilt_deg is None
    return replace(source, tilt_deg=tilt, azimuth_deg=azimuth, tracking=tracking)


def _series(
    source: WeatherOrigin, columns: dict[str, str], stamps: Stamps, settings: WeatherSettings, path: Path
) -> dict[str, Floats]:
    """Each quantity in its unit. The first is the irradiance: `ghi`, or else `dhi` or `plane`."""
    step_h: float | Floats = stamps.step_h
    if stamps.step_h >= MONTHLY_H:
        step_h = 24.0 * MONTH_DAYS[record.MONTH_OF_HOUR[record.hour_of_year(stamps.hours)[0].astype(int)]]

    def read(quantity: str) -> Floats:
        units = {"temperature": settings.temperature_unit, "wind": settings.wind_unit}
        unit = units.get(quantity, settings.irradiance_unit)
        return read_quantity(source.table, quantity, columns[quantity], step_h, path, unit)

    rest: dict[str, Floats] = {name: read(name) for name in ("temperature", "wind") if name in columns}
    if "ghi" in columns:
        split = ("dni", "dhi") if {"dni", "dhi"} <= columns.keys() and stamps.step_h < 24 else ()
        return {"ghi": read("ghi"), **{name: read(name) for name in split}, **rest}
    if "dhi" in columns:
        if stamps.step_h >= 24:
            raise InputError(
                f"{path.name} ({KEY}) has means of beam and diffuse irradiance, which do not give the global. "
                "Set weather.columns.ghi or weather.columns.plane, or give hours."
            )
        return {"dhi": read("dhi"), "dni": read("dni"), **rest}
    if "plane" in columns or "beam" in columns:
        parts = ["plane"] if "plane" in columns else [name for name in ("beam", "sky", "ground") if name in columns]
        plane = np.sum([read(name) for name in parts], axis=0)
    else:
        messages.note("weather_from_output", file=path.name)
        share = np.clip(readings(source.table, columns["output"], path) / (source.full_output or 1), 0, 1.3)
        heat = 0.004 * 25 / 0.8  # a usual module's loss in each kW/m², in air at 25 °C
        plane = 1000 * (1 - np.sqrt(1 - 4 * heat * share)) / (2 * heat)
    return {"ghi" if source.tilt_deg == 0 and not source.tracking else "plane": plane, **rest}


def _years(
    hours: Record, names: list[str], zenith: Floats | None, path: Path, origin: str
) -> list[tuple[str, dict[str, Floats]]]:
    """Whole years with short gaps filled. A year needs its irradiance; any other quantity may be dropped."""
    years = record.whole_years(hours, path, MAX_GAP_H)
    if not years:
        raise record.too_short(hours, origin)
    if zenith is not None:
        years = [_dark_at_night(year, names, zenith) for year in years]
    years = record.usable_years(years, hours, ["the irradiance"] * (2 if names[0] == "dhi" else 1), MAX_GAP_H, origin)
    found: list[tuple[str, dict[str, Floats]]] = [(year.label, {}) for year in years]
    for n, name in enumerate(names):
        gaps = (record.long_gap(year.values[n], year.hours, hours, MAX_GAP_H) for year in years)
        if gap := next(filter(None, gaps), ""):
            messages.warn("weather_quantity_dropped", origin=origin, quantity=name, gap=gap)
            continue
        missing = sum(int(np.isnan(year.values[n]).sum()) for year in years)
        record.say_filled("weather_filled", missing, len(years), file=path.name, quantity=name)
        straight_h = 2 if name in ("temperature", "wind") else 0
        for year, (_, quantities) in zip(years, found):
            quantities[name] = record.with_gaps_filled(year.values[n], daily=True, straight_h=straight_h)
    return found


def _dark_at_night(year: RecordedYear, names: list[str], zenith: Floats) -> RecordedYear:
    """Loggers often skip the night. Its missing irradiance is zero, except within a gap that lasts for days."""
    values = year.values.copy()
    for row, name in zip(values, names):
        if name not in ("temperature", "wind"):
            missing = np.isnan(row)
            lengths = record.gaps(missing)[1]
            missing[missing.copy()] = np.repeat(lengths <= MAX_GAP_H, lengths)
            row[missing & (zenith > 88)] = 0
    return replace(year, values=values)


def _from_means(
    years: list[tuple[str, dict[str, Floats]]], monthly: bool, zenith: Floats, path: Path
) -> list[tuple[str, dict[str, Floats]]]:
    messages.warn("weather_from_means", file=path.name, step="monthly" if monthly else "daily")
    clear = clear_sky_w_m2(zenith)
    of_the_air = {"temperature": means.temperature_hours, "wind": means.wind_hours}

    def hourly(name: str, values: Floats) -> Floats:
        return of_the_air[name](values) if name in of_the_air else means.sun_hours(values, clear, monthly)

    return [(label, {name: hourly(name, values) for name, values in year.items()}) for label, year in years]


def _weather(blank: Weather, label: str, year: dict[str, Floats], source: WeatherOrigin, path: Path) -> Weather:
    sun = sun_position(blank.latitude, blank.longitude, blank.utc_offset_h)
    plane = year.get("plane")
    if plane is None and "ghi" not in year:
        year = year | {"ghi": global_of(year["dni"], year["dhi"], sun[0])}
    given = year["ghi"] if plane is None else plane
    if not YEARLY_KWH_M2[0] <= given.sum() / 1000 <= YEARLY_KWH_M2[1]:
        raise InputError(
            f"{path.name} ({KEY}): its irradiance comes to {given.sum() / 1000:,.0f} kWh/m² a year, which no place "
            "has. Set weather.irradiance_unit, or weather.columns.ghi if the wrong column was read."
        )
    if given[sun[0] > 98].sum() > 0.01 * given.sum():
        messages.warn("weather_light_at_night", file=path.name)
    if "temperature" not in year:
        messages.warn("weather_no_temperature", file=path.name, air_c=USUAL_AIR_C)
    split = {"dni", "dhi"} <= year.keys()
    dni, dhi = parts_of_global(given, year["dni"], year["dhi"], sun[0], source, path.name) if split else (None, None)
    return replace(
        blank,
        ghi_w_m2=given if plane is None else on_the_level(plane, source, blank.latitude, sun, path.name),
        temperature_c=year.get("temperature", np.full(HOURS, USUAL_AIR_C)),
        wind_m_s=year.get("wind"),
        dni_w_m2=dni,
        dhi_w_m2=dhi,
        plane_w_m2=plane,
        origin=f"{path.name}, {label}".removesuffix(", "),
        label=label,
    )
