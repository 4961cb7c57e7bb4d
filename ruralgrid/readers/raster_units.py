"""What each raster's values mean: brought to one unit, or refused where they cannot be what their key says."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from ruralgrid.project.sections.site import SiteSettings
from ruralgrid.readers.rasters import Raster, read_raster
from ruralgrid.readers.words import slug
from ruralgrid.runtime import messages
from ruralgrid.runtime.arrays import Floats
from ruralgrid.runtime.errors import InputError

GHI = "kWh/m² a year"
PVOUT = "kWh/kWp a year"
WORLDCOVER = (10, 20, 30, 40, 50, 60, 70, 80, 90, 95, 100)
TREES, SHRUBS, OPEN_WATER, WETLAND, MANGROVE = 10, 20, 80, 90, 95  # among those classes

USUAL_WIND_HEIGHT_M = 10.0
HIGHEST_WIND_M = 200
"""A larger figure in a name is a pixel's size."""

# Units that a file may state, and what turns each into ours.
STATED_UNITS = {
    "elevation": {r"ft|feet|foot|us survey foot": 0.3048, r"cm": 0.01, r"dm": 0.1},
    "wind_speed": {r"km/h|kmh|km h-1": 1 / 3.6, r"kn|kt|knots?": 0.514444, r"mph": 0.44704},
    "hydro_potential": {r"w": 0.001, r"mw": 1000.0},
    "irradiance": {r"w/m[2²]|w m-2": 8.76, r"mj.*": 1 / 3.6, r"kj.*": 1 / 3600, r"wh.*": 0.001},
}


def in_standard_units(raster: Raster, name: str, path: Path | tuple[Path, ...], site: SiteSettings) -> Raster:
    """`raster` in the unit that the position matrix holds for the layer `name`."""
    origin = f"{raster.name} (site.{name})"
    if name == "elevation" and site.elevation_unit:
        raster = replace(raster, unit=site.elevation_unit)
    values = raster.values
    for pattern, factor in STATED_UNITS.get(name, {}).items():
        if re.fullmatch(pattern, raster.unit.lower()):
            values = values * np.float32(factor)
            messages.note("raster_converted", origin=origin, unit=raster.unit)
    if name in ("irradiance", "land_cover"):
        values = _without(values, values <= 0)
    elif name == "shade":
        values = _without(values, (values < 0) | np.isin(values, (200, 253, 254, 255)))  # codes for water and gaps
    elif name != "elevation":
        values = _without(values, values < 0)
    if name == "hydro_potential":  # any power is possible, and off the streams it may hold no data
        return replace(raster, values=values, unit="kW")
    if np.isnan(values).all():
        raise no_data(raster, name)
    low = float(np.nanmin(values))
    high = float(np.nanmax(values))

    def expect(holds: bool | np.bool_, what: str) -> None:
        if not holds:
            raise InputError(
                f"{origin} holds values from {low:,.4g} to {high:,.4g} around the site, which "
                f"are not {what}. Convert the file, or check that it is the right one."
            )

    if name == "elevation":
        expect(low > -11_000 and -450 < high < 8900, "heights in metres")
        if not raster.unit and re.search("foot|feet", raster.crs.linear_units.lower()):
            messages.warn("raster_laid_out_in_feet", origin=origin)
        return replace(raster, values=values, unit="m")
    if name == "wind_speed":
        expect(high < 30 and np.nanmedian(values) < 16, "mean wind speeds in m/s")
        return replace(raster, values=values, unit="m/s", height_m=_wind_height_m(raster, site.wind_height_m, origin))
    if name == "land_cover":
        known = np.isin(values, np.array(WORLDCOVER, np.float32)) | np.isnan(values)
        expect(bool(known.all()), f"ESA WorldCover classes ({messages.listed(WORLDCOVER, 11)})")
        return replace(raster, values=values, unit="class")
    if name == "shade":
        expect(high <= 100.001, "shares (0 to 1) or percentages")
        percent = high > 1.001 or _is_percent_elsewhere(path)
        messages.note("raster_shade_percent" if percent else "raster_shade_share", origin=origin)
        return replace(raster, values=np.minimum(values / (100 if percent else 1), 1), unit="share")
    days = 365 if high < 10 else 1
    expect(500 < np.nanmedian(values) * days < 3000 and high * days < 3300, "kWh/m² or kWh/kWp, a day or a year")
    unit = _sun_unit(raster, site)
    messages.note("raster_pvout" if unit == PVOUT else "raster_ghi", origin=origin, days=days)
    return replace(raster, values=values * days, unit=unit)


def no_data(raster: Raster, name: str) -> InputError:
    return InputError(
        f"{raster.name} (site.{name}) does not cover the site: it has no data there. "
        "Give a raster that does, or remove the key."
    )


def _without(values: Floats, missing: np.ndarray) -> Floats:
    return np.where(missing, np.float32(np.nan), values)


def _wind_height_m(raster: Raster, given_m: float | None, origin: str) -> float:
    """The height of a wind raster: from the setting, the file's name, or its tags."""
    named = _heights_m(raster.name) or _heights_m(raster.description)
    if len(named) > 1:
        named = [height for height in named if abs(height / raster.pixel_m - 1) > 0.15]
    if given_m is not None:
        if len(named) == 1 and named[0] != given_m:
            messages.warn("raster_wind_height_disputed", origin=origin, named_m=named[0], height_m=given_m)
        return given_m
    if len(named) > 1:
        raise InputError(f"{origin} names several heights: {messages.listed(named)} m. Set site.wind_height_m.")
    height_m = float(named[0]) if named else USUAL_WIND_HEIGHT_M
    code = "raster_wind_height_named" if named else "raster_wind_height_assumed"
    messages.note(code, origin=origin, height_m=height_m)
    return height_m


def _heights_m(text: str) -> list[int]:
    """As in wind-speed_100m, ws50 or "at 80 metres"."""
    with_unit = r"(?<!\d)(\d+)_?m(?:et(?:er|re|ro)s?|agl)?(?![a-z]|_s(?:_|$))"
    after_word = r"(?:speed|wind|(?<![a-z])ws|height)_?(\d+0)(?:_|$)"
    found = re.findall(with_unit, slug(text)) or re.findall(after_word, slug(text))
    return sorted({int(digits) for digits in found if 2 <= int(digits) <= HIGHEST_WIND_M})


def _is_percent_elsewhere(path: Path | tuple[Path, ...]) -> bool:
    """A window with nothing over 1 may be bare ground in a map of percentages."""
    sample = read_raster(path, "site.shade", None, 250_000).values
    return bool(((sample > 1.001) & (sample <= 100)).any())


def _sun_unit(raster: Raster, site: SiteSettings) -> str:
    """The two overlap in value, so only the file's name and tags can tell them apart."""
    if site.irradiance_kind != "auto":
        return PVOUT if site.irradiance_kind == "pvout" else GHI
    told = f"{raster.name} {raster.unit} {raster.description}".lower()
    if other := re.search(r"(?<![a-z])(dni|dif|gti|opta)(?![a-z])", raster.name.lower()):
        raise InputError(
            f"{raster.name} (site.irradiance) is named as {other[1].upper()}, not GHI or PVOUT. "
            "Give one of those, or set site.irradiance_kind if the name misleads."
        )
    return PVOUT if re.search(r"pvout|kwh/kwp|photovoltaic (power|electricity)", told) else GHI
