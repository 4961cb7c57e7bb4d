"""Irradiance that a file gives on a plane, or in parts, and the global irradiance that goes with it."""

import numpy as np

from ruralgrid.readers.weather.formats import WeatherOrigin
from ruralgrid.readers.weather.sun import level_irradiance, plane_orientation
from ruralgrid.runtime import messages
from ruralgrid.runtime.arrays import Floats

MOST_BEAM_SCALE = 1.5
"""Near dawn and dusk, a larger factor would give a beam stronger than any."""

MOST_PARTS_ERROR = 0.05
"""Beam and diffuse that miss the year's global by more than this share are not taken as they are."""


def on_the_level(
    plane: Floats, source: WeatherOrigin, latitude: float, sun: tuple[Floats, Floats], file: str
) -> Floats:
    """An estimate of the global irradiance. The array uses `plane` itself."""
    if source.tracking:
        messages.warn("weather_on_tracker", file=file)
        return level_irradiance(plane, np.minimum(sun[0], 90), np.nan_to_num(sun[1]), sun)
    tilt, azimuth = plane_orientation(latitude, source.tilt_deg, source.azimuth_deg)
    if source.tilt_deg is None or source.azimuth_deg is None:
        code = "weather_on_unknown_plane"
    elif np.cos(np.radians(azimuth)) * latitude > 5 and tilt > 5:
        code = "weather_on_poleward_plane"
    else:
        code = "weather_on_plane"
    messages.warn(code, file=file, tilt_deg=tilt, azimuth_deg=azimuth)
    return level_irradiance(plane, tilt, azimuth, sun)


def global_of(dni: Floats, dhi: Floats, zenith: Floats) -> Floats:
    """GHI = DNI cos(zenith) + DHI, all in W/m²."""
    return np.asarray(dni * np.maximum(np.cos(np.radians(zenith)), 0) + dhi)


def parts_of_global(
    ghi: Floats, dni: Floats, dhi: Floats, zenith: Floats, source: WeatherOrigin, file: str
) -> tuple[Floats, Floats]:
    """Beam and diffuse, scaled in each hour to add up to the global where the file's own do not.

    NASA POWER corrects the two for bias apart from the global, so that they never quite add up.
    """
    summed = global_of(dni, dhi, zenith)
    share = float(summed.sum() / ghi.sum())
    if source.service != "NASA POWER" and abs(share - 1) <= MOST_PARTS_ERROR:
        return dni, dhi
    messages.note("weather_parts_scaled", file=file, share=round(share, 2))
    beam = dni * np.minimum(ghi / np.maximum(summed, 1e-9), MOST_BEAM_SCALE)
    return beam, np.maximum(ghi - global_of(beam, np.zeros(1), zenith), 0)
