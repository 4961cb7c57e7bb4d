"""What the sun's path says of a record: its clock, its nights, and its irradiance on the level."""

from functools import lru_cache

import numpy as np

from ruralgrid.runtime.arrays import HOURS, Floats


@lru_cache(maxsize=8)
def sun_position(latitude: float, longitude: float, utc_offset_h: float, steps: int = 1) -> tuple[Floats, Floats]:
    """Zenith and azimuth in degrees, in the middle of each of an hour's `steps`, all year (Spencer 1971)."""
    from pvlib import solarposition

    hour = (np.arange(HOURS * steps) + 0.5) / steps
    day = hour / 24 + 0.5
    declination = solarposition.declination_spencer71(day)
    solar_h = hour + longitude / 15 - utc_offset_h + solarposition.equation_of_time_spencer71(day) / 60
    angle = np.radians(15 * (solar_h % 24 - 12))
    zenith = solarposition.solar_zenith_analytical(np.radians(latitude), angle, declination)
    azimuth = solarposition.solar_azimuth_analytical(np.radians(latitude), angle, declination, zenith)
    return np.degrees(zenith), np.degrees(azimuth)


def plane_orientation(latitude: float, tilt_deg: float | None, azimuth_deg: float | None) -> tuple[float, float]:
    """Tilt and azimuth in degrees, the azimuth clockwise from north. Where one is not given:

        tilt = max(|latitude|, 10°), facing the equator

    This is the installers' rule of thumb, not an optimum. Under 10° of tilt, rain does not clean a module.
    """
    if tilt_deg is None:
        tilt_deg = max(abs(latitude), 10.0)
    if azimuth_deg is None:
        azimuth_deg = 180.0 if latitude >= 0 else 0.0
    return tilt_deg, azimuth_deg


def clear_sky_w_m2(zenith: Floats) -> Floats:
    """Haurwitz 1945."""
    height = np.maximum(np.cos(np.radians(zenith)), 0)
    return np.asarray(1098 * height * np.exp(-0.057 / np.maximum(height, 1e-6)))


def lateness_h(irradiance: Floats, middles_h: Floats, longitude: float, utc_offset_h: float) -> float:
    """How long after solar noon the middle of a record's daylight comes, from -12 to 12 hours.

    Irradiance counts only up to 100 W/m², so that dawn and dusk decide, and afternoon cloud does not.
    """
    light = np.clip(np.nan_to_num(irradiance), 0, 100)
    middle = np.angle(np.sum(light * np.exp(2j * np.pi * (middles_h % 24) / 24))) * 12 / np.pi
    return float((middle + longitude / 15 - utc_offset_h) % 24 - 12)


def level_irradiance(
    plane: Floats, tilt_deg: float | Floats, azimuth_deg: float | Floats, sun: tuple[Floats, Floats]
) -> Floats:
    """The global irradiance that would give `plane`, by Erbs's split and an even sky."""
    from pvlib import irradiance

    zenith = sun[0]
    day = np.arange(HOURS) // 24 + 1
    beam = np.maximum(irradiance.aoi_projection(tilt_deg, azimuth_deg, *sun), 0)
    sky = (1 + np.cos(np.radians(tilt_deg))) / 2
    ghi = plane
    most = np.maximum(1.1 * clear_sky_w_m2(zenith), plane)
    for _ in range(6):
        parts = irradiance.erbs(ghi, zenith, day, max_zenith=85)
        modelled = parts["dni"] * beam + parts["dhi"] * sky + 0.2 * ghi * (1 - sky)
        ghi = np.minimum(ghi * (plane / np.maximum(modelled, 1e-6)) ** 0.7, most)
    return np.asarray(ghi)
