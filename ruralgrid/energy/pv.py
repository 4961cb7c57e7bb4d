"""What a kilowatt of PV gives."""

import numpy as np

from ruralgrid.project.sections.sources import PvSettings
from ruralgrid.readers.weather import Weather
from ruralgrid.readers.weather.sun import plane_orientation, sun_position
from ruralgrid.runtime.arrays import HOURS, Floats


def orientation(pv: PvSettings, latitude: float) -> tuple[float, float]:
    """The array's tilt and azimuth in degrees."""
    return plane_orientation(latitude, pv.tilt_deg, pv.azimuth_deg)


def plane_parts(weather: Weather, pv: PvSettings) -> tuple[Floats, Floats, Floats]:
    """W/m² on the array from the sun's direction, the rest of the sky and the ground.

        from the sun    = DNI cos θ + DHI A cos θ / cos z,  with A = DNI / E₀
        from the sky    = DHI (1 − A) (1 + cos β) / 2
        from the ground = 0.2 GHI (1 − cos β) / 2

    θ is the sun's angle to the array's normal, z its zenith angle and β the tilt. DNI, DHI, GHI and the irradiance
    above the atmosphere, E₀, are in W/m². This is the sky of Hay and Davies (1980). Where the weather has only GHI, it
    is split by the correlation of Erbs, Klein and Duffie (1982). Both are computed by pvlib.
    """
    from pvlib import irradiance

    zenith, azimuth = sun_position(weather.latitude, weather.longitude, weather.utc_offset_h)
    day = np.arange(HOURS) // 24 + 1
    plane = orientation(pv, weather.latitude)
    dni = weather.dni_w_m2
    dhi = weather.dhi_w_m2
    if dni is None or dhi is None:
        split = irradiance.erbs(weather.ghi_w_m2, zenith, day, max_zenith=85)
        dni = split["dni"]
        dhi = split["dhi"]
    extra = irradiance.get_extra_radiation(day)
    sky = irradiance.haydavies(*plane, dhi, dni, extra, zenith, azimuth)
    even = np.minimum(np.maximum(dhi * (1 - dni / extra), 0) * (1 + np.cos(np.radians(plane[0]))) / 2, sky)
    beam = irradiance.beam_component(*plane, zenith, azimuth, dni) + sky - even
    ground = irradiance.get_ground_diffuse(plane[0], weather.ghi_w_m2, albedo=0.2)
    return np.nan_to_num(beam), np.nan_to_num(even), np.nan_to_num(ground)


def plane_irradiance(weather: Weather, pv: PvSettings) -> Floats:
    """W/m² on the array."""
    return np.sum(plane_parts(weather, pv), axis=0) if weather.plane_w_m2 is None else weather.plane_w_m2


def output_per_kw(plane_w_m2: Floats, air_c: Floats, pv: PvSettings) -> Floats:
    """kW from each kW of rating.

        T_cell = T_air + G (NOCT − 20 °C) / (800 W/m²)
        output = derating × G / (1000 W/m²) × (1 + γ (T_cell − 25 °C)),  held between 0 and 1

    G is the irradiance on the array in W/m², temperatures are in °C, and γ is `temperature_coefficient`, a share for
    each °C. This is Rodriguez et al. 2022, Eq. 1, with the temperature term scaled by the rating, at which its inverter
    clips.
    """
    cell_c = air_c + plane_w_m2 * (pv.noct_c - 20) / 800
    return np.clip(pv.derating * plane_w_m2 / 1000 * (1 + pv.temperature_coefficient * (cell_c - 25)), 0, 1)


def pv_kw_per_kw(weather: Weather, pv: PvSettings) -> Floats:
    return output_per_kw(plane_irradiance(weather, pv), weather.temperature_c, pv)
