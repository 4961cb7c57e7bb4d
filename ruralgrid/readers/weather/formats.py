"""Each service's file, as a table and what its header says of the place and the clock."""

import io
import json
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from pathlib import Path
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from ruralgrid.readers.files import content_format, decoded, read_bytes
from ruralgrid.readers.series.dates import MONTHS
from ruralgrid.readers.series.stamps import names_time
from ruralgrid.readers.tables import read_table, table_of
from ruralgrid.readers.tables.cells import HEAD_ROWS, text_sheets
from ruralgrid.readers.tables.values import is_text
from ruralgrid.readers.weather.means import months_down
from ruralgrid.readers.weather.model import clock_offset_h
from ruralgrid.readers.weather.place import position_in
from ruralgrid.readers.weather.quantities import SUN, quantity_of
from ruralgrid.readers.words import slug
from ruralgrid.runtime import messages
from ruralgrid.runtime.arrays import YEAR
from ruralgrid.runtime.errors import InputError

KEY = "weather.file"
ENDINGS = (".epw", ".csv", ".json", ".xlsx", ".txt")
"""Of the file to read in a zip, the likeliest first."""

NUMBER = r"(-?\d+(?:[.,]\d+)?)"
EPW_COLUMNS = {
    0: "year",
    1: "month",
    2: "day",
    3: "hour",
    6: "temperature",
    13: "ghi",
    14: "dni",
    15: "dhi",
    21: "wind",
}
SAM_NAMES = {"beam": "dni", "dn": "dni", "df": "dhi", "gh": "ghi"}
EPW_MISSING = {"temperature": 99.9, "ghi": 9999, "dni": 9999, "dhi": 9999, "wind": 999}


@dataclass(frozen=True)
class WeatherOrigin:
    """What is not known is None."""

    table: pd.DataFrame
    service: str = "a plain table"
    latitude: float | None = None
    longitude: float | None = None
    zone_h: float | None = None  # the stamps' offset from UTC
    local_h: float | None = None  # that of the place's own clock
    centre_h: float | None = None  # from a stamp to the middle of the time that its irradiance stands for
    ending: bool = False  # true where irradiance is the mean of the step before the stamp
    tilt_deg: float | None = None  # of the plane, for irradiance on one
    azimuth_deg: float | None = None  # clockwise from north
    tracking: bool = False
    includes_horizon: bool = False
    wind_height_m: float | None = None
    full_output: float | None = None  # what a column of PV output would be in 1,000 W/m² at 25 °C


def read_source(path: Path, key: str = KEY, wanted: str = "sun", sheet: str | None = None) -> WeatherOrigin:
    """`wanted` is "sun" or "wind": it decides between the tables of a file that has several."""
    source = _read_any(path, key, SUN if wanted == "sun" else (wanted,), sheet)
    if source.table.empty:
        raise InputError(f"{path.name} ({key}) has no rows of values. Download or save it again.")
    return replace(source, table=months_down(source.table))


def _read_any(path: Path, key: str, wanted: Sequence[str], sheet: str | None) -> WeatherOrigin:
    raw = read_bytes(path, key, endings=ENDINGS)
    if sheet or content_format(raw) in ("zip", "workbook", "html"):
        sheet_key = "weather.sheet" if key == KEY else ""
        return _from_table(read_table(path, key, wanted=_is_header, sheet=sheet, sheet_key=sheet_key))
    text = decoded(raw, path.name, key)
    try:
        if text.lstrip().startswith("{"):
            return _from_json(json.loads(text), f"{path.name} ({key})", wanted)
        if re.match(r'\s*"?LOCATION"?[,;\t]', text) and "DATA PERIODS" in text[:20_000]:
            return _epw(text.lstrip(), path)
    except (ValueError, KeyError, TypeError, IndexError, AttributeError, RecursionError) as error:
        # Python's own words for a missing key or a wrong type would tell the user nothing.
        why = f" ({error})" if isinstance(error, ValueError) else ""
        raise InputError(f"{path.name} ({key}) is cut short or malformed{why}. Download it again.") from error
    comments = re.match(r'("?#.*\n)*', text)
    assert comments
    if "renewables.ninja" in comments[0].lower():
        text = "\n" * comments[0].count("\n") + text[comments.end() :]
        return _ninja(table_of(text_sheets(text, path, key), path, key, None), comments[0])
    if "utc_offset_seconds" in text[:300]:
        text = _one_block(text, wanted)
    table = _tidy_table(text, path, key)
    return _from_table(table_of(text_sheets(text, path, key), path, key, _is_header) if table is None else table)


def _one_block(text: str, wanted: Sequence[str]) -> str:
    """Open-Meteo's CSV has a table for each step. This keeps its place, and the longest table with what is wanted."""
    place, *blocks = re.split(r'(?m)^(?="?time"?[,;\t])', text)

    def merit(block: str) -> tuple[bool, int]:
        return _has(re.split(r"[,;\t]", block.partition("\n")[0]), wanted), block.count("\n")

    return place + max(blocks, key=merit) if len(blocks) > 1 else text


def _has(headings: Iterable[str], wanted: Sequence[str]) -> bool:
    return any(quantity_of(slug(heading)) in wanted for heading in headings)


def _tidy_table(text: str, path: Path, key: str) -> pd.DataFrame | None:
    """Years of hours just as a service wrote them, read several times faster. None for anything less tidy."""
    lines = text.split("\n", HEAD_ROWS)
    if len(lines) <= HEAD_ROWS or '"' in text:
        return None
    with messages.collecting():
        head = table_of(text_sheets("\n".join(lines[:-1]), path, key), path, key, _is_header)
    if not (head.attrs["preamble"] and head.attrs["separator"] == "," and len(head) and _is_header([*map(slug, head)])):
        return None
    first = int(head.index[0])
    body, _, legend = "\n".join(lines[first - 1 :]).partition("\n\n")
    if re.search(r"(?m)^\W*\d", legend):
        return None
    try:
        table = pd.read_csv(io.StringIO(body), header=None, dtype={0: object}, skip_blank_lines=False, low_memory=False)
    except ValueError:
        return None
    worded = any(is_text(table[name]) for name in table.columns[1:])
    if table.shape[1] != head.shape[1] or table.isna().any(axis=None) or worded:
        return None
    table = table.set_axis(head.columns, axis=1).set_axis(first + np.arange(len(table)))
    table.attrs = head.attrs
    return table if table.iloc[-1, 0][:1].isdigit() else None


def _is_header(names: Sequence[str]) -> bool:
    by_month = sum(name in MONTHS for name in names) == 12
    return by_month or (any(map(names_time, names)) and any(quantity_of(n) and not names_time(n) for n in names))


def _number(pattern: str, text: str) -> float | None:
    found = re.search(pattern + NUMBER, text, re.IGNORECASE)
    return float(found[1].replace(",", ".")) if found else None


def _from_table(table: pd.DataFrame) -> WeatherOrigin:
    above = table.attrs["preamble"]
    lines = [line.split(table.attrs["separator"] or ",") for line in above.splitlines() if line.strip(",;\t ")]
    facts = {slug(name): _number("^ *", value) for name, value in zip(*lines[:2])} if len(lines) > 1 else {}
    place = (facts.get("latitude"), facts.get("longitude"))
    source = WeatherOrigin(table, "a plain table", *(position_in(above) if None in place else place))
    if "pvwatts" in above.lower() or ("Array Tilt" in above and "DC System Size" in above):
        return _pvwatts(source)
    if "etr_w/m^2" in table and lines and len(station := [cell for cell in lines[0] if cell.strip()]) >= 7:
        zone, latitude, longitude = (_number("^ *", cell) for cell in station[-4:-1])
        return WeatherOrigin(table, "TMY3", latitude, longitude, zone_h=zone, ending=True, wind_height_m=10.0)
    if "NASA/POWER" in above or "-END HEADER-" in above:
        units = {slug(name): unit for name, unit in re.findall(r"(?m)^(\w+) .*\(([^()]*)\)\W*$", above)}
        table.attrs["units"] = {name: units.get(slug(name), "") for name in table} | units
        return _nasa(source, in_utc="UTC" in above)
    if "decimal degrees" in above or {"g_h", "g_i", "gb_i"} & {slug(name) for name in table}:
        slope, aspect = (_number(rf"{name}\W*?", above) for name in ("slope", "azimuth"))
        return _pvgis(source, _number(r"time offset \(h\)\W*?", above), slope, aspect, horizon=True)
    if (seconds := facts.get("utc_offset_seconds")) is not None:
        return _open_meteo(source, seconds, dict(zip(*lines[:2])).get("timezone", ""))
    if (zone := facts.get("time_zone")) is not None:
        instant = 0.0 if "minute" in table else None
        nsrdb = "NSRDB" in above  # whose wind is MERRA-2's, at 2 m
        local = facts.get("local_time_zone")
        return replace(
            source,
            table=_renamed(table, SAM_NAMES),
            service="NSRDB" if nsrdb else "SAM CSV",
            zone_h=zone,
            local_h=local,
            centre_h=instant,
            wind_height_m=2.0 if nsrdb else None,
        )
    tilt = _number(r"\b(?:tilt|inclinaison|inclinaci.n)\b[^\d\n]{0,15}", above)
    return replace(source, tilt_deg=tilt if tilt is not None and tilt <= 90 else None)


def _renamed(table: pd.DataFrame, names: dict[str, str]) -> pd.DataFrame:
    """With the first word of some headings changed."""
    new = {name: re.sub(r"^[a-z]+", lambda word: names.get(word[0], word[0]), name) for name in table}
    if len(set(new.values())) < len(new):
        return table
    renamed = table.rename(columns=new)
    renamed.attrs = table.attrs | {"units": {new[name]: unit for name, unit in table.attrs["units"].items()}}
    return renamed


def _pvwatts(source: WeatherOrigin) -> WeatherOrigin:
    """Its beam is normal to the sun, and its hours are those of local standard time."""
    above = source.table.attrs["preamble"]
    tilt, azimuth = (_number(rf"Array {name}[^\d\n]*", above) for name in ("Tilt", "Azimuth"))
    return replace(
        source,
        table=_renamed(source.table, SAM_NAMES),
        service="PVWatts",
        centre_h=0.5,
        tilt_deg=tilt,
        azimuth_deg=azimuth,
        tracking="-axis" in above.lower(),
    )


def _nasa(source: WeatherOrigin, in_utc: bool) -> WeatherOrigin:
    """Its other clock, local solar time, goes by bands of 15° of longitude."""
    local = None if source.longitude is None else clock_offset_h(source.longitude)
    return replace(source, service="NASA POWER", zone_h=0 if in_utc else local, centre_h=0.5)


def _pvgis(
    source: WeatherOrigin, offset_h: float | None, slope: float | None, aspect: float | None, horizon: bool
) -> WeatherOrigin:
    """Its irradiance is that of an instant, and its azimuth is from the south. Only a tracker lacks either angle.

    It applies the terrain's `horizon` unless told not to, and only its JSON says whether it did.
    """
    source.table.attrs["units"] = {name: "W/m2" for name in source.table if name.startswith("g")}
    return replace(
        source,
        service="PVGIS",
        zone_h=0,
        centre_h=offset_h or 0.0,
        tilt_deg=slope,
        azimuth_deg=None if aspect is None else (aspect + 180) % 360,
        tracking=slope is None or aspect is None,
        includes_horizon=horizon,
    )


def _open_meteo(source: WeatherOrigin, offset_s: float, zone_name: str) -> WeatherOrigin:
    """Its offset is the one in force on the day of download, which may be summer time, for the whole series."""
    instant = any(slug(name).startswith("shortwave_radiation_instant") for name in source.table)
    zone = offset_s / 3600
    local = _standard_offset_h(zone_name.strip()) if zone else None
    if zone and source.longitude is not None and local not in (zone, zone - 0.5, zone - 1):
        local = zone - 1 if zone - source.longitude / 15 > 1 else zone  # with no zone's name, by the sun
    return replace(
        source, service="Open-Meteo", zone_h=zone, local_h=local, ending=not instant, centre_h=0.0 if instant else None
    )


def _standard_offset_h(zone_name: str) -> float | None:
    """That of a zone such as Europe/Rome, in the season without summer time."""
    if not re.fullmatch(r"\w+(/[\w+-]+)+", zone_name):
        return None
    try:
        zone = ZoneInfo(zone_name)
    except (KeyError, ValueError, OSError):
        return None
    offsets = [zone.utcoffset(datetime(YEAR, month, 15)) for month in (1, 7)]
    return min(offset.total_seconds() for offset in offsets if offset is not None) / 3600


def _ninja(table: pd.DataFrame, comments: str) -> WeatherOrigin:
    """Its irradiance is on the plane, in kW/m². Its azimuth of 180° faces the equator, in either hemisphere."""
    latitude, longitude, capacity, loss, tilt, azimuth, tracking = (
        _number(rf'"{name}"+: *"*', comments)
        for name in ("lat", "lon", "capacity", "system_loss", "tilt", "azim", "tracking")
    )
    if azimuth is not None and (latitude or 0) < 0:
        azimuth = (azimuth + 180) % 360
    loss = (loss or 0) / (100 if (loss or 0) >= 1 else 1)
    table = table.rename(columns={"irradiance_direct": "poa_direct", "irradiance_diffuse": "poa_diffuse"})
    table.attrs["units"] = {"poa_direct": "kW/m2", "poa_diffuse": "kW/m2"}
    return WeatherOrigin(
        table.drop(columns="local_time", errors="ignore"), "Renewables.ninja", latitude, longitude,
        zone_h=0, centre_h=0.5,
        tilt_deg=tilt, azimuth_deg=azimuth, tracking=bool(tracking),
        wind_height_m=_number(r'"height"+: *"*', comments) or 2.0,
        full_output=capacity * (1 - loss) if capacity and tilt is not None else None,
    )  # fmt: skip


def _epw(text: str, path: Path) -> WeatherOrigin:
    lines = text.split("\n")
    separator = lines[0].replace('"', "")[8]
    place = [
        float(cell.strip('" ').replace(",", "."))
        for cell in re.split(separator + r'(?=(?:[^"]*"[^"]*")*[^"]*$)', lines[0])[6:9]
    ]
    start = next(n for n, line in enumerate(lines) if "DATA PERIODS" in line) + 1
    rows = {
        n + 1: line.replace('"', "").split(separator, 22)
        for n, line in enumerate(lines)
        if n >= start and line.strip(",;\t ")
    }
    if short := next((n for n, row in rows.items() if len(row) < 22), None):
        raise ValueError(f"row {short:,} has too few values")
    table = pd.DataFrame(
        {name: [row[n].strip() for row in rows.values()] for n, name in EPW_COLUMNS.items()}, list(rows), dtype=object
    )
    for name, missing in EPW_MISSING.items():
        table.loc[pd.to_numeric(table[name], errors="coerce") >= missing, name] = ""
    source = WeatherOrigin(table, "EPW", place[0], place[1], zone_h=place[2], centre_h=0.5, wind_height_m=10.0)
    if (offset_h := _number(r"Irradiance Time Offset \(h\): *", "\n".join(lines[:start]))) is not None:
        # PVGIS keeps its rows in UTC, whatever zone it writes above, and counts its offset from the hour's end.
        return replace(
            source, service="PVGIS's EPW", zone_h=0, local_h=place[2], centre_h=1 + offset_h, includes_horizon=True
        )
    return source


def _frame(stamps: Sequence[Any], values: dict[str, Any], units: dict[str, str]) -> pd.DataFrame:
    columns = {name.lower(): np.array(column, float) for name, column in values.items()}
    table = pd.DataFrame({"time": np.array([str(stamp) for stamp in stamps], object), **columns})
    table.index = pd.RangeIndex(1, len(table) + 1, name="value")
    table.attrs["units"] = {name.lower(): unit for name, unit in units.items()}
    return table


def _from_json(reply: dict[str, Any], origin: str, wanted: Sequence[str]) -> WeatherOrigin:
    if "parameter" in reply.get("properties", {}):
        series = reply["properties"]["parameter"]
        stamps = [stamp for stamp in next(iter(series.values()), ()) if not re.fullmatch(r"ANN|\d{4}13", stamp)]
        units = {name: about.get("units", "") for name, about in reply.get("parameters", {}).items()}
        times = [re.sub(r"^(\d{4})(\d\d)$", r"\1-\2", stamp) for stamp in stamps]
        table = _frame(times, {name: [own.get(stamp) for stamp in stamps] for name, own in series.items()}, units)
        header = reply.get("header", {})
        longitude, latitude = reply["geometry"]["coordinates"][:2]
        table = table.replace(header.get("fill_value", -999), -999.0)
        source = WeatherOrigin(table, "", float(latitude), float(longitude))
        return _nasa(source, in_utc=str(header.get("time_standard")).upper() == "UTC")
    if "outputs" in reply:
        rows = reply["outputs"].get("tmy_hourly") or reply["outputs"]["hourly"]
        place = reply["inputs"]["location"]
        clock = next(name for name in rows[0] if name.startswith("time"))
        table = _frame(
            [row[clock] for row in rows], {n: [row.get(n) for row in rows] for n in rows[0] if n != clock}, {}
        )
        fixed = reply["inputs"].get("mounting_system", {}).get("fixed")
        slope, aspect = (float(fixed[name]["value"]) if fixed else None for name in ("slope", "azimuth"))
        source = WeatherOrigin(table, "", float(place["latitude"]), float(place["longitude"]))
        horizon = bool(reply["inputs"].get("meteo_data", {}).get("use_horizon", True))
        return _pvgis(source, float(place.get("irradiance_time_offset") or 0), slope, aspect, horizon)
    if steps := [step for step in ("hourly", "minutely_15", "daily") if step in reply]:
        step = max(steps, key=lambda step: _has(reply[step], wanted))
        values = {name: column for name, column in reply[step].items() if quantity_of(slug(name)) or name == "time"}
        others = {name: [None] * len(values["time"]) for name in reply[step] if name not in values}
        table = _frame(values.pop("time"), values | others, reply.get(f"{step}_units", {}))
        source = WeatherOrigin(table, "", float(reply["latitude"]), float(reply["longitude"]))
        return _open_meteo(source, float(reply.get("utc_offset_seconds", 0)), str(reply.get("timezone")))
    said = reply.get("message") or reply.get("reason") or reply.get("messages")
    what = f"a service's error ({str(said)[:200]})" if said else "JSON, but not from NASA POWER, PVGIS or Open-Meteo"
    raise InputError(f"{origin} is {what}. Download the hourly weather again.")
