"""What sun, wind and water offer in each cell and hour."""

import math
from dataclasses import dataclass, field, replace

import numpy as np

from ruralgrid.energy.hydro import HydroSites, find_hydro
from ruralgrid.energy.pv import pv_kw_per_kw
from ruralgrid.energy.shading import Sky
from ruralgrid.energy.synthetic import synthetic_weather, synthetic_wind
from ruralgrid.energy.wind import at_hub
from ruralgrid.model.geography import Lattice
from ruralgrid.project.schema import PlanSettings
from ruralgrid.project.sections.sources import PvSettings
from ruralgrid.readers.inputs import Inputs
from ruralgrid.readers.raster_units import PVOUT
from ruralgrid.readers.weather import Weather, typical
from ruralgrid.runtime import messages
from ruralgrid.runtime.arrays import HOURS, Floats
from ruralgrid.site.ground import Ground
from ruralgrid.site.horizon import horizons_deg
from ruralgrid.site.matrix import Site
from ruralgrid.site.sampling import stretched
from ruralgrid.site.terrain import Terrain

MOST_SKYLINES = 5000
"""The yearly shade is computed at this many cells at most, and interpolated between them."""

MOST_RASTER_DISAGREEMENT = 0.2
"""A raster of irradiance that differs from the weather by more than this share is warned of."""


@dataclass(frozen=True)
class Shading:
    """The terrain's shade, for any cell."""

    sky: Sky
    terrain: Terrain
    lattice: Lattice
    unshaded_scale: Floats  # `pv_scale` under an open sky

    def hourly_scale(self, cell: int) -> Floats:
        horizon = horizons_deg(self.terrain, self.lattice.centre([cell]))[0]
        return self.unshaded_scale[cell] * self.sky.hourly_share(horizon)


@dataclass(frozen=True)
class Resources:
    """Hourly series for the site, and flat arrays that scale them for each cell."""

    weather: Weather
    pv_kw_per_kw: Floats
    pv_scale: Floats  # a cell's yearly yield over that of `pv_kw_per_kw`
    wind_m_s: Floats  # at hub height; zero where nothing is known of the wind
    wind_scale: Floats
    hydro: HydroSites
    layers: dict[str, Floats] = field(default_factory=dict)  # derived, in rows and columns; NaN for nothing to show
    shading: Shading | None = None

    def pv_scale_at(self, cell: int) -> Floats:
        """For each hour, a cell's output over the open site's. It serves for other years of weather too."""
        return self.shading.hourly_scale(cell) if self.shading else np.full(HOURS, self.pv_scale[cell])

    def pv_at(self, cell: int) -> Floats:
        """A kW's exact hourly output in one cell."""
        return np.minimum(self.pv_kw_per_kw * self.pv_scale_at(cell), 1)


def site_weather(inputs: Inputs, site: Site) -> Weather:
    """The typical year of the record, or a synthetic one with the irradiance raster's total."""
    if inputs.weather_years:
        return typical(inputs.weather_years)
    place = (site.frame.latitude, site.frame.longitude)
    seed = inputs.project.settings.demand.seed
    weather = synthetic_weather(*place, seed)
    basis = "weather_by_latitude"
    if "irradiance" in site.layers:
        total = _mean_at_dwellings(site, site.layers["irradiance"])
        basis = "weather_by_raster"
        if site.units.get("irradiance") == PVOUT:
            total *= weather.ghi_w_m2.sum() / 1000 / pv_kw_per_kw(weather, PvSettings()).sum()
        weather = synthetic_weather(*place, seed, total)
    messages.warn("weather_synthetic", basis=messages.diagnostic(basis))
    return inputs.wind.put_into([weather])[0] if inputs.wind else weather


def build_resources(inputs: Inputs, site: Site, ground: Ground) -> Resources:
    settings = inputs.project.settings
    weather = site_weather(inputs, site)
    sun = pv_kw_per_kw(weather, settings.pv)
    pv_scale = _sun_scale(site, weather, settings)
    shading = None
    layers = {}
    if site.terrain and settings.pv.enabled:
        shading = Shading(_sky(weather, settings.pv, site, site.terrain), site.terrain, site.lattice, pv_scale)
        passing = _unshaded_share(shading, sun)
        pv_scale = pv_scale * passing.ravel()
        layers["horizon_loss_share"] = 1 - passing
    if np.ptp(pv_scale) > 0:
        layers["pv_yield_kwh_kw"] = pv_scale.reshape(site.lattice.shape) * sun.sum()
    if "slope" in site.layers:
        layers["slope_deg"] = np.degrees(np.arctan(site.layers["slope"]))
    layers = {name: np.where(site.water, np.nan, layer) for name, layer in layers.items()}
    weather, wind, wind_scale = _wind(inputs, site, weather)
    hydro = find_hydro(inputs, site, ground)
    return Resources(weather, sun, pv_scale, wind, wind_scale, hydro, layers | _water_layers(site, hydro), shading)


def _sky(weather: Weather, pv: PvSettings, site: Site, terrain: Terrain) -> Sky:
    """The light that the terrain can still take."""
    sky = Sky.of(weather, pv)
    if not weather.includes_horizon:
        return sky
    xy = site.frame.to_metres([[weather.longitude, weather.latitude]])
    if not (np.isfinite(xy).all() and terrain.lattice.holds(xy).all()):
        messages.note("weather_horizon_elsewhere")
        return sky
    messages.note("weather_horizon_included")
    return sky.above(horizons_deg(terrain, xy)[0])


def _mean_at_dwellings(site: Site, layer: Floats) -> float:
    return float(layer.ravel()[site.lattice.cell_of(site.xy)].mean())


def _sun_scale(site: Site, weather: Weather, settings: PlanSettings) -> Floats:
    """Each cell's sun over the weather's, from the rasters of irradiance and shade.

        scale = the raster's yearly total / the weather's × (1 − shade_opacity × shade)

    Both totals are GHI in kWh/m², or both are the default array's yield in kWh/kW. Shade is a share of the cell. Every
    hour is scaled alike, which is this project's assumption.
    """
    scale = np.ones(site.lattice.size)
    if "irradiance" in site.layers:
        # PVOUT is taken as the yield of the default array, so that the project's own tilt and losses still count.
        pvout = site.units.get("irradiance") == PVOUT
        own = pv_kw_per_kw(weather, PvSettings()).sum() if pvout else weather.ghi_w_m2.sum() / 1000
        scale = site.layers["irradiance"].ravel().astype(float) / max(own, 1e-9)
        if abs((ratio := _mean_at_dwellings(site, scale)) - 1) > MOST_RASTER_DISAGREEMENT:
            messages.warn("weather_and_raster_disagree", ratio=ratio)
    if "shade" in site.layers:
        scale = scale * (1 - settings.site.shade_opacity * site.layers["shade"].ravel())
    return scale


def _unshaded_share(shading: Shading, sun: Floats) -> Floats:
    """The share of the year's output that the terrain lets through to each cell."""
    lattice = shading.lattice
    stride = math.ceil(math.sqrt(lattice.size / MOST_SKYLINES))
    rows, columns = (np.unique(np.append(np.arange(0, count, stride), count - 1)) for count in lattice.shape)
    xy = lattice.centre((rows[:, None] * lattice.columns + columns).ravel())
    share = shading.sky.yearly_share(horizons_deg(shading.terrain, xy), sun).reshape(len(rows), len(columns))
    between = (np.interp(np.arange(known[-1] + 1), known, np.arange(len(known))) for known in (rows, columns))
    return stretched(share, *between)


def _wind(inputs: Inputs, site: Site, weather: Weather) -> tuple[Weather, Floats, Floats]:
    """The weather with its wind, that wind at hub height in m/s, and each cell's multiple of it.

        multiple = at_hub(the raster's mean speed) / the mean of at_hub(the hourly speed)

    So the raster gives each cell's mean and the weather gives the hours, which is this project's assumption.
    """
    settings = inputs.project.settings
    wind = settings.wind
    speed = site.layers.get("wind_speed")
    if speed is not None and wind.enabled and (weather.wind_m_s is None or not weather.wind_m_s.any()):
        messages.warn("wind_hours_estimated")
        weather = replace(weather, wind_m_s=synthetic_wind(settings.demand.seed), wind_height_m=10.0)
    hourly = np.zeros(HOURS) if weather.wind_m_s is None else at_hub(weather.wind_m_s, weather.wind_height_m, wind)
    if speed is None or not hourly.any():
        return weather, hourly, np.ones(site.lattice.size)
    height_m = inputs.rasters["wind_speed"].height_m
    assert height_m is not None
    return weather, hourly, at_hub(speed.ravel().astype(float), height_m, wind) / hourly.mean()


def _water_layers(site: Site, hydro: HydroSites) -> dict[str, Floats]:
    if not (site.streams and site.terrain):
        return {}
    lattice = site.lattice
    streams = site.streams
    under = site.terrain.lattice.cell_of(lattice.centre(np.arange(lattice.size)))
    catchment = streams.all_catchments_km2.ravel()[under]
    along = np.zeros(lattice.size)
    flowing = np.flatnonzero(streams.down >= 0)
    for share in np.linspace(0, 1, math.ceil(1.5 * streams.step_m / lattice.cell_m) + 1):
        xy = streams.xy[flowing] * (1 - share) + streams.xy[streams.down[flowing]] * share
        inside = lattice.holds(xy)
        np.maximum.at(along, lattice.cell_of(xy[inside]), streams.catchment_km2[flowing[inside]])
    layers = {"catchment_km2": catchment, "stream_catchment_km2": along, "hydro_kw": hydro.best_kw}
    return {
        name: np.where(layer > 0, layer, np.nan).reshape(lattice.shape)
        for name, layer in layers.items()
        if layer is not None
    }
