"""The years on record for each uncertain input, and what stands in where there are too few."""

from dataclasses import dataclass, replace

import numpy as np

from ruralgrid.energy.demand import make_shapes
from ruralgrid.energy.pv import output_per_kw, plane_irradiance
from ruralgrid.energy.synthetic import synthetic_weather
from ruralgrid.energy.wind import at_hub
from ruralgrid.readers.inputs import Inputs
from ruralgrid.readers.series import typical_year
from ruralgrid.readers.weather import Weather
from ruralgrid.runtime import messages
from ruralgrid.runtime.arrays import HOURS, Floats
from ruralgrid.search.finish import Grid
from ruralgrid.site_model import SiteModel
from ruralgrid.studies.uncertainty.settings import SettingsWithUncertainty

ENOUGH_YEARS = 3
MADE_UP_YEARS = 10


@dataclass(frozen=True)
class WeatherAndLoadYears:
    """Each array has a row of 8,760 hours for each year, and they need not have the same number."""

    plane_w_m2: Floats
    temperature_c: Floats
    pv_kw_per_kw: Floats  # before any cell's shade
    wind_m_s: Floats  # at hub height
    flow: Floats
    price: Floats
    shapes: Floats  # for each year, the demand's shapes
    real_weather: int  # how many of the years were measured
    real_flow: int

    def load_kw(self, grid: Grid) -> Floats:
        demand = grid.problem.site_model.demand
        return np.array([replace(demand, shapes=shapes).total_kw(grid.members) for shapes in self.shapes])


def gather(inputs: Inputs[SettingsWithUncertainty], site_model: SiteModel) -> WeatherAndLoadYears:
    settings = site_model.settings
    resources = site_model.resources
    weathers = inputs.weather_years or _made_up(resources.weather, settings.demand.seed)
    if inputs.wind:
        weathers = inputs.wind.put_into(weathers)
    plane = np.array([plane_irradiance(weather, settings.pv) for weather in weathers])
    temperature = np.array([weather.temperature_c for weather in weathers])
    flow = resources.hydro.flow[None] if resources.hydro.flow_years is None else resources.hydro.flow_years
    return WeatherAndLoadYears(
        plane_w_m2=plane,
        temperature_c=temperature,
        pv_kw_per_kw=output_per_kw(plane, temperature, settings.pv),
        wind_m_s=np.array([_at_hub(weather, site_model) for weather in weathers]),
        flow=flow,
        price=np.broadcast_to(site_model.import_price, (1, HOURS)),
        shapes=_shapes(inputs, site_model),
        real_weather=len(inputs.weather_years),
        real_flow=0 if inputs.flow_years_m3_s is None else len(flow),
    )


def _made_up(planned: Weather, seed: int) -> tuple[Weather, ...]:
    messages.warn("synthetic_weather_years", count=MADE_UP_YEARS)
    place = (planned.latitude, planned.longitude)
    total = planned.ghi_w_m2.sum() / 1000
    return planned, *(synthetic_weather(*place, seed + n, total) for n in range(1, MADE_UP_YEARS))


def _at_hub(weather: Weather, site_model: SiteModel) -> Floats:
    if weather.wind_m_s is None or not weather.wind_m_s.any():
        return site_model.resources.wind_m_s
    return at_hub(weather.wind_m_s, weather.wind_height_m, site_model.settings.wind)


def _shapes(inputs: Inputs[SettingsWithUncertainty], site_model: SiteModel) -> Floats:
    given = site_model.settings.demand
    demand = site_model.demand
    if (metered := inputs.load_years_kw) is not None:
        return (metered * demand.shapes[0].sum() / typical_year(metered).sum())[:, None]
    return np.array([make_shapes(given, demand.names, given.seed + n) for n in range(MADE_UP_YEARS)])
