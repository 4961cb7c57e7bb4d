"""Hourly weather from NASA POWER or PVGIS."""

import json
from datetime import date, timedelta
from typing import Any

from ruralgrid.readers.weather import read_weather
from ruralgrid.runtime import messages
from ruralgrid.services.client import Client
from ruralgrid.services.model import Credit, Download, ServiceError

NASA_CREDIT = Credit(
    "NASA POWER",
    "NASA Langley Research Center, Prediction Of Worldwide Energy Resources (POWER) project, hourly data. "
    "https://power.larc.nasa.gov",
)
PVGIS_CREDIT = Credit(
    "PVGIS © European Union",
    "Photovoltaic Geographical Information System (PVGIS), Joint Research Centre, © European Union. "
    "https://re.jrc.ec.europa.eu",
)
PARAMETERS = ("ALLSKY_SFC_SW_DWN", "ALLSKY_SFC_SW_DNI", "ALLSKY_SFC_SW_DIFF", "T2M", "WS10M")
FIRST_YEAR = 2001
LAG = timedelta(days=120)
"""A year is asked for only this long after its end, since its last days come late."""


def fetch_weather(client: Client, latitude: float, longitude: float) -> Download:
    services = {"nasa-power": ("NASA POWER", _nasa_power), "pvgis": ("PVGIS", _pvgis)}
    failures: list[str] = []
    for choice, (name, ask) in services.items():
        if client.settings.weather_service not in ("auto", choice):
            continue
        try:
            with client.rejecting_unreadable(), messages.collecting() as diagnostics:
                download = ask(client, round(latitude, 4), round(longitude, 4))
                (path := client.scratch / download.name).write_bytes(download.content)
                read_weather(path, latitude, longitude)
        except ServiceError as error:
            failures.append(f"{name}: {error}")
            continue
        messages.repeat(messages.Diagnostics(warnings=diagnostics.warnings))
        for why in failures:
            messages.warn("fetched_other_weather", service=name, failure=why)
        return download
    raise ServiceError("; ".join(failures))


def _nasa_power(client: Client, latitude: float, longitude: float) -> Download:
    """A call for each year, since long spans are refused, joined into one reply."""
    last = client.settings.last_year or (date.today() - LAG).year - 1
    years = range(max(last - client.settings.weather_years + 1, FIRST_YEAR), last + 1)
    fields = {"latitude": latitude, "longitude": longitude, "community": "re", "parameters": ",".join(PARAMETERS)}
    fields |= {"format": "json", "time-standard": "utc"}
    replies = []
    for done, year in enumerate(years):
        messages.progress("Fetching the weather from NASA POWER", done, len(years))
        span = {"start": f"{year}0101", "end": f"{year}1231"}
        replies.append(client.document(client.settings.nasa_power_url, fields | span, _check_nasa))
    series: dict[str, dict[str, Any]] = {}
    for reply in replies:
        for name, values in reply["properties"]["parameter"].items():
            series.setdefault(name, {}).update(values)
    joined = replies[0] | {"properties": {"parameter": series}}
    joined["header"] |= {"end": f"{last}1231"}
    joined.pop("times", None)  # the server's own timing, which would make each download differ
    about = f"hourly, {years[0]} to {last}" if len(years) > 1 else f"hourly, {last}"
    return Download("weather_nasa_power.json", json.dumps(joined).encode(), about, NASA_CREDIT)


def _check_nasa(reply: dict[str, Any]) -> None:
    series = reply["properties"]["parameter"]
    if not (series and all(isinstance(part, dict) for part in (reply["header"], *series.values()))):
        raise ValueError


def _pvgis(client: Client, latitude: float, longitude: float) -> Download:
    messages.progress("Fetching the weather from PVGIS")
    # A plan finds the hills' shade from the terrain, so it must not be in the weather too.
    fields = {"lat": latitude, "lon": longitude, "usehorizon": 0, "outputformat": "json"}
    reply = client.document(f"{client.settings.pvgis_url}/tmy", fields, lambda reply: reply["outputs"]["tmy_hourly"])
    return Download("weather_pvgis.json", json.dumps(reply).encode(), "a typical year of hours", PVGIS_CREDIT)
