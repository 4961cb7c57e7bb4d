"""The columns of a weather table, in the units used here."""

import re
from collections.abc import Mapping
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ruralgrid.readers.series.columns import heading_with_unit, readings, unit_in
from ruralgrid.readers.tables.values import is_missing, is_text, is_value, rows_named
from ruralgrid.readers.words import column_named, slug
from ruralgrid.runtime import messages
from ruralgrid.runtime.arrays import Floats
from ruralgrid.runtime.errors import InputError

OTHER_QUANTITIES = (
    r"clear_?sky|clrsky|cielo|units|toa|extra|terrestrial|zenith|azimuth|angle|albedo|flag|uncert|source|long_?wave|"
    r"_lw_|_par_|_uv|_kt|dew|rocio|soil|module|panel|cell|apparent|wet|_m(ax|in)(_|$)|direction|direccion|dir(_|$)|gust|"
    r"^direct_radiation|^irradiance_direct|duration|^etr|_net(_|$)|chill|turbine|wind_(power|output|kw|run)|"
    r"(^|_)(std|stdev|sd|sigma)(_|$)|illum|^wind_deg"
)
PATTERNS = {
    "beam": r"^gb_i|^poa_direct",
    "sky": r"^gd_i|^poa_(sky_)?diffuse",
    "ground": r"^gr_i|^poa_ground",
    "plane": r"^g_i(_|$)|^poa|(^|_)gti|tilted|in_?plane|plane_of|inclin|incident",
    "dni": r"(^|_)dni|^gb_n|direct_normal",
    "dhi": r"(^|_)dhi|^gd_h|sw_diff$|sw_diff_|diffus|difus",
    "direct": r"direct|beam",  # of no use alone, and not to be taken for the global
    "ghi": r"(^|_)ghi|^g_h(_|$)|^h_h_|allsky_sfc_sw_dwn|shortwave|swgdn|^ssrd|^global|"
    r"irradia|radia[ctç]|rayonnement|insola|ensoleil|^solar(_[kwm]|$)",
    "temperature": r"^t2m(_c|$)|temp|^t(_?amb|_?air|a)?(_c|_k|_f|$)|dry_?bulb|^t_?dry",
    "wind": r"^ws(\d|_|$)|wind|^wspd|viento|(^|_)vento?(_|$)",
}
TILTED = r"tilt|slope|(^|_)(poa|array)(_|$)|\d_?deg"
SUN = ("ghi", "plane", "beam", "sky", "ground", "dni", "dhi")
WATTS = {"w_m2": 1.0, "wm2": 1.0, "w_m_2": 1.0, "kw_m2": 1000.0, "kw_m_2": 1000.0}
WATT_HOURS = {
    "wh": 1.0,
    "kwh": 1000.0,
    "kw_hr": 1000.0,
    "mj": 1e6 / 3600,
    "kj": 1000 / 3600,
    "j": 1 / 3600,
    "j_cm2": 1e4 / 3600,
}
WIND_M_S = {
    "km_h": 1 / 3.6,
    "kmh": 1 / 3.6,
    "kph": 1 / 3.6,
    "mph": 0.44704,
    "mp_h": 0.44704,
    "kn": 0.514444,
    "kt": 0.514444,
    "knots": 0.514444,
}
MOST_HEIGHT_M = 300
LIMITS = {"temperature": (-90, 65, "°C"), "wind": (0, 80, "m/s")} | dict.fromkeys(SUN, (-50, 1800, "W/m²"))


@lru_cache(maxsize=1024)
def quantity_of(name: str) -> str | None:
    """What a heading's slug stands for."""
    if re.search(OTHER_QUANTITIES, name) or len(name) > 60 or name in ("temps", "tempo"):
        return None
    found = next((quantity for quantity, pattern in PATTERNS.items() if re.search(pattern, name)), None)
    return "plane" if found == "ghi" and re.search(TILTED, name) else found


def columns_of(table: pd.DataFrame, named: Mapping[Any, str], path: Path) -> dict[str, str]:
    """The column for each quantity: the one `named`, or else the likeliest whose values fit.

    Of several winds, that is the one nearest a small turbine.
    """
    chosen = {quantity: _named_column(table, quantity, heading, path) for quantity, heading in named.items() if heading}
    found: dict[str, list[str]] = {}
    for column in table:
        quantity = quantity_of(slug(column))
        if quantity in ("ghi", "plane") and (tilt := tilt_deg(table, column)) is not None:
            quantity = "plane" if tilt else "ghi"
        if quantity and quantity not in named and column not in chosen.values() and _fits(table[column], quantity):
            found.setdefault(quantity, []).append(column)
    found.get("wind", []).sort(key=lambda column: abs(np.log((height_m(column) or 10) / 20)))
    found.get("ghi", []).sort(key=lambda column: not re.search("ghi|global|horiz", slug(column)))
    if "plane" in chosen:
        found = {quantity: names for quantity, names in found.items() if quantity not in SUN}
    return {quantity: names[0] for quantity, names in found.items()} | chosen


def _named_column(table: pd.DataFrame, quantity: str, heading: str, path: Path) -> str:
    column = column_named(table.columns, [slug(heading), f"column_{heading}"])
    if column is None:
        raise InputError(
            f"{path.name} has no column {heading} (weather.columns.{quantity}). "
            f"Its columns are {messages.listed(table.columns, 20)}."
        )
    return column


def _fits(cells: pd.Series, quantity: str) -> bool:
    """False for a column of words or of nothing, and for a "wind" that goes round the compass."""
    sample = cells.iloc[:: len(cells) // 500 + 1]
    if is_text(cells):
        given = [cell for cell in sample if not is_missing(cell)] or [cell for cell in cells if cell]
        if 2 * sum(is_value(cell.split(" ")[0]) for cell in given) <= len(given):
            return False
    values = pd.to_numeric(sample, errors="coerce")
    return not (quantity == "wind" and values.between(120, 360).mean() > 0.3)


def tilt_deg(table: pd.DataFrame, column: str) -> float | None:
    """The tilt in a heading such as "Irradiance, tilt 15" or "Radiation 15°"."""
    heading = table.attrs.get("headings", {}).get(column, column)
    found = re.search(
        r"(?i)(?:tilt|slope|inclin)[a-zé]*[ _=:(]*(\d\d?(?:\.\d+)?)(?!\d)|\b(\d\d?) ?(?:[°º]|deg)", heading
    )
    return float(found[1] or found[2]) if found else None


def height_m(name: str) -> float | None:
    """The height in a heading or a file's name, such as WS50M or "wind at 30 m"."""
    found = re.search(
        r"(\d+(?:\.\d+)?)(?:m(?!in|ph)|[ _]m(?:et(?:er|re|ro)s?)?(?![a-z]))(?![_/]?s(?![a-z]))", name.lower()
    )
    return float(found[1]) if found and 0 < float(found[1]) <= MOST_HEIGHT_M else None


def read_quantity(
    table: pd.DataFrame, quantity: str, column: str, step_h: float | Floats, path: Path, told: str | None = None
) -> Floats:
    """Mean W/m², °C or m/s over each row's step; NaN where it is missing. A unit that is `told` replaces the file's."""
    values = readings(table, column, path)
    heading = slug(told) if told else heading_with_unit(table, column)
    if "j" not in heading.split("_"):  # in joules, any of these could be a reading
        no_data = (9999, 99999, 999999) if quantity in SUN else (999, 999.9, 9999)
        values = np.where(np.isin(values, no_data), np.nan, values)
    if not np.isfinite(values).any():
        return values
    if quantity == "temperature":
        values = _celsius(values, heading, column, path)
    elif quantity == "wind":
        if unit := unit_in(heading, WIND_M_S):
            _say_converted(path, column, unit.replace("_", "/"), "wind")
            values = values * WIND_M_S[unit]
    else:
        values = values * _sun_factor(values, heading, column, step_h, path)
    low, high, unit = LIMITS[quantity]
    if (wrong := (values < low) | (values > high)).any():
        raise InputError(
            f"{path.name}: {column} is outside {low} to {high:,} {unit} in {rows_named(table.index[wrong])}. "
            f"Correct it, leave it blank, or set {_unit_setting(quantity)} or weather.columns."
        )
    return np.maximum(values, 0) + 0.0 if quantity in SUN else values  # a pyranometer reads just under zero at night


def _unit_setting(quantity: str) -> str:
    return f"weather.{'irradiance' if quantity in SUN else quantity}_unit"


def _say_converted(path: Path, column: str, unit: str, quantity: str) -> None:
    setting = _unit_setting(quantity)
    messages.note(
        "weather_converted", file=path.name, column=column, unit=unit, to=LIMITS[quantity][2], setting=setting
    )


def _celsius(values: Floats, heading: str, column: str, path: Path) -> Floats:
    if heading == "k" or (np.nanmedian(values) > 200 and heading not in ("c", "f")):
        _say_converted(path, column, "kelvin", "temperature")
        return values - 273.15
    if re.search(r"(^|_)(f|degf|fahrenheit)(_|$)", heading):
        _say_converted(path, column, "°F", "temperature")
        return (values - 32) / 1.8
    return values


def _sun_factor(values: Floats, heading: str, column: str, step_h: float | Floats, path: Path) -> float | Floats:
    """To W/m², from the heading's unit; or, with none, from the only unit that the size of the values allows."""
    long_step = np.min(step_h) >= 24
    mean = float(np.nanmean(values))
    if unit := unit_in(heading, WATT_HOURS):
        is_daily = re.search(r"(^|_)(day|daily|d|dia|jour|j)(_|$)", heading) or mean * WATT_HOURS[unit] < 12_000
        over_h = 24 if long_step and is_daily else step_h
        if unit != "wh" or np.any(over_h != 1):
            spelt = {"wh": "Wh", "mj": "MJ", "kj": "kJ", "j": "J"}.get(unit, "J" if "cm" in unit else "kWh")
            each = "day" if np.all(over_h == 24) else "month" if long_step else "step"
            area = "cm²" if "cm" in unit else "m²"
            messages.note("weather_sun_unit", file=path.name, column=column, unit=f"{spelt}/{area}", step=each)
        return WATT_HOURS[unit] / over_h
    if unit := unit_in(heading, WATTS):
        return WATTS[unit]
    if long_step:
        if mean < 8.5:
            messages.note("weather_sun_unit_guessed", file=path.name, column=column, unit="kWh/m² a day")
            return 1000 / 24
        raise InputError(
            f"{path.name}: {column} names no unit. Set weather.irradiance_unit, such as kWh/m2/day, kWh/m2 or W/m2."
        )
    if 0 < np.nanmax(values) < 1.6:
        messages.note("weather_sun_unit_guessed", file=path.name, column=column, unit="kW/m²")
        return 1000.0
    return 1.0
