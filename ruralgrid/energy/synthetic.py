"""A made-up year of weather, for a site that has none."""

import numpy as np
from scipy.special import ndtr

from ruralgrid.readers.weather import Weather, clock_offset_h
from ruralgrid.readers.weather.noise import autocorrelated_noise
from ruralgrid.readers.weather.sun import clear_sky_w_m2, sun_position
from ruralgrid.runtime import messages
from ruralgrid.runtime.arrays import HOURS, Floats

CLEAR_SHARE = 0.72
"""The year's irradiation, of a clear sky's, where nothing says otherwise."""

DARKEST_DAY = 0.05
DAY_MEMORY = 0.45
CLEAR_BIAS = 1.5
"""Days bunch toward a clear sky, with a long dark tail (Kumaraswamy's distribution). It is fitted to five records."""


def clear_year_w_m2(latitude: float, longitude: float, utc_offset_h: float) -> Floats:
    return clear_sky_w_m2(sun_position(latitude, longitude, utc_offset_h)[0])


def synthetic_wind(seed: int) -> Floats:
    """Hours of wind in m/s, with Rayleigh's distribution and a mean of 3 m/s.

        v ∝ √(−ln Φ(x)),  x(t) = 0.9 x(t − 1) + noise

    Φ is the normal distribution and x has unit variance. Rayleigh's is the distribution that IEC 61400-12-1 rates a
    turbine's yield by. The mean and the hour's memory are planning assumptions.
    """
    speed = np.sqrt(-np.log(ndtr(autocorrelated_noise(np.random.default_rng([seed, 1, 1]), HOURS, 0.9))))
    return 3 * speed / speed.mean()


def synthetic_weather(latitude: float, longitude: float, seed: int, ghi_kwh_m2: float | None = None) -> Weather:
    """Clear skies dimmed by spells of cloud, with exactly `ghi_kwh_m2` in the year: a duller place has more spells.

        clear (W/m²) = 1098 cos z exp(−0.057 / cos z)
        GHI (W/m²)   ∝ clear × (k + 0.7 k (1.05 − k) x),  the bracket held between 0.03 and 1.05
        air (°C)     = 27 − 0.007 φ² − φ / 4.5 × cos(2π (day − 20) / 365) + 5 k cos(2π (hour − 14.5) / 24)

    z is the sun's zenith angle, φ the latitude in degrees, k the day's share of a clear sky (see `_cloud`) and x
    standard normal noise that persists from hour to hour. The clear sky is Haurwitz's (1945). The flicker and the
    temperature are this project's own assumptions.
    """
    rng = np.random.default_rng([seed, 1])
    offset = clock_offset_h(longitude)
    clear = clear_year_w_m2(latitude, longitude, offset)
    total = CLEAR_SHARE * clear.sum() if ghi_kwh_m2 is None else 1000 * ghi_kwh_m2
    daily = _cloud(rng, clear.reshape(365, 24).sum(axis=1), total).repeat(24)
    # Broken cloud flickers; a clear or an overcast day hardly does.
    ghi = clear * np.clip(daily + 0.7 * daily * (1.05 - daily) * autocorrelated_noise(rng, HOURS, 0.6), 0.03, 1.05)
    hour = np.arange(HOURS)
    season = -np.cos(2 * np.pi * (hour - 480) / HOURS) * latitude / 4.5
    temperature = 27 - 0.007 * latitude**2 + season + 5 * daily * np.cos(2 * np.pi * (hour % 24 - 14.5) / 24)
    ghi *= total / ghi.sum()
    return Weather(
        latitude, longitude, offset, ghi, temperature, synthetic_wind(seed), estimated=True, origin="synthetic"
    )


def stand_in_weather(latitude: float, longitude: float, seed: int) -> Weather:
    """A synthetic year for a place with neither a record nor a raster. The user is warned."""
    messages.warn("stand_in_weather")
    return synthetic_weather(latitude, longitude, seed)


def _cloud(rng: np.random.Generator, clear_wh_m2: Floats, total_wh_m2: float) -> Floats:
    """Each day's share of a clear sky. The seed orders the days, but every seed has the same ones.

        k = k₀ + (1 − k₀) (1 − (1 − p)^b)^c

    p is the day's rank from 0 to 1, k₀ is `DARKEST_DAY` and b is `CLEAR_BIAS`; c is chosen to give the year's total in
    Wh/m². This is the quantile function of Kumaraswamy's distribution, with 1/b and 1/c for its two shapes.
    """
    rank = (autocorrelated_noise(rng, 365, DAY_MEMORY).argsort().argsort() + 0.5) / 365
    shares = DARKEST_DAY + (1 - DARKEST_DAY) * (1 - (1 - rank) ** CLEAR_BIAS) ** np.geomspace(0.1, 10, 300)[:, None]
    return shares[np.abs((shares * clear_wh_m2).sum(axis=1) - total_wh_m2).argmin()]
