import numpy as np
import pandas as pd
import pvlib
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from ruralgrid.energy.pv import plane_irradiance
from ruralgrid.energy.shading import Sky
from ruralgrid.energy.synthetic import clear_year_w_m2, synthetic_weather
from ruralgrid.project.sections.sources import PvSettings
from ruralgrid.readers.weather import Weather, read_weather
from ruralgrid.readers.weather.noise import autocorrelated_noise
from ruralgrid.readers.weather.sun import sun_position
from ruralgrid.site.horizon import horizons_deg
from tests.site.scenery import Scenery, value_at

FLAT = PvSettings(tilt_deg=0)
YEAR = synthetic_weather(35, 0, 1)
SKY = Sky.of(YEAR, PvSettings())


def on_the_equator(beam, diffuse):
    height = np.maximum(np.cos(np.radians(sun_position(0, 0, 0)[0])), 0)
    dni, dhi = beam * (height > 0), diffuse * (height > 0)
    return Weather(0, 0, 0, dni * height + dhi, np.full(8760, 25.0), None, dni_w_m2=dni, dhi_w_m2=dhi)


def test_the_sun_is_where_the_exact_algorithm_puts_it():
    times = pd.date_range("2025-01-01 00:30", periods=8760, freq="h", tz="Etc/GMT-3")[::37]
    exact = pvlib.solarposition.get_solarposition(times, -12.3, 43.6)
    assert sun_position(-12.3, 43.6, 3)[0][::37] == pytest.approx(exact["zenith"].to_numpy(), abs=0.6)


def test_the_parts_of_the_light_add_up_to_pvlibs_total():
    zenith, azimuth = sun_position(35, 0, 0)
    day = np.arange(8760) // 24 + 1
    split = pvlib.irradiance.erbs(YEAR.ghi_w_m2, zenith, day, max_zenith=85)
    total = pvlib.irradiance.get_total_irradiance(
        35, 180, zenith, azimuth, split["dni"], YEAR.ghi_w_m2, split["dhi"],
        dni_extra=pvlib.irradiance.get_extra_radiation(day), albedo=0.2, model="haydavies",
    )  # fmt: skip
    assert plane_irradiance(YEAR, PvSettings()) == pytest.approx(total["poa_global"], abs=0.01)


def test_the_skyline_of_a_wall_and_of_a_cone(tmp_path):
    place = Scenery(tmp_path).raster("elevation", lambda x, y: 100 + 200 * (x > 200))
    skyline = horizons_deg(place.survey().site.terrain, np.array([[5.0, 5.0]]))[0]
    expected = np.degrees(np.arctan(198.5 / 200 * np.maximum(np.sin(np.radians(np.arange(36) * 10)), 0)))
    assert skyline == pytest.approx(expected, abs=2)
    place.raster("elevation", lambda x, y: 100 + 0.5 * np.hypot(x - 5, y - 5))
    skyline = horizons_deg(place.survey().site.terrain, np.array([[5.0, 5.0]]))[0]
    assert skyline == pytest.approx(np.full(36, np.degrees(np.arctan(0.5))), abs=0.2)


def test_a_wall_to_the_east_hides_the_sun_until_it_is_45_degrees_up(tmp_path):
    place = Scenery(tmp_path, latitude=0, longitude=0).raster("elevation", lambda x, y: 100 + 200 * (x > 200))
    scene = place.survey({"pv.tilt_deg": 0})
    resources, cell = scene.resources, scene.site.lattice.cell_of([5, 5])
    skyline = horizons_deg(scene.site.terrain, np.array([[5.0, 5.0]]))[0]
    equinox = Sky.of(on_the_equator(800, 0), FLAT).hourly_share(skyline)[79 * 24 :][:24]
    assert equinox[6:9] == pytest.approx(0, abs=0.06)
    assert equinox[9:18] == pytest.approx(1, abs=0.11)
    assert resources.pv_at(cell)[7::24].sum() < 0.6 * resources.pv_kw_per_kw[7::24].sum()
    yearly = resources.pv_at(cell).sum() / resources.pv_kw_per_kw.sum()
    assert resources.pv_scale[cell] == pytest.approx(yearly, abs=0.005)
    assert value_at(scene, resources.pv_scale, 300, 0) == pytest.approx(1)


def test_a_bowl_leaves_the_cosine_squared_of_an_even_sky():
    share = Sky.of(on_the_equator(0, 200), FLAT).hourly_share(np.full(36, 30.0))
    assert share[12::24] == pytest.approx(0.75, abs=0.001)


@given(arrays(float, 36, elements=st.floats(0, 89)))
def test_the_yearly_shade_is_the_sum_of_the_hourly(skyline):
    hourly, output = SKY.hourly_share(skyline), YEAR.ghi_w_m2
    assert ((hourly >= 0) & (hourly <= 1)).all()
    assert SKY.yearly_share(skyline[None], output)[0] == pytest.approx((hourly * output).sum() / output.sum())


@pytest.mark.parametrize("cover", [0.4, 40])
def test_shade_is_a_share_or_a_percentage(tmp_path, cover):
    place = Scenery(tmp_path).raster("shade", lambda x, y: cover * (x > 0))
    scene = place.survey()
    assert [value_at(scene, scene.resources.pv_scale, x, 0) for x in (-100, 100)] == pytest.approx([1, 0.6])
    assert place.survey({"site.shade_opacity": 0.5}).resources.pv_scale.min() == pytest.approx(0.8)


@pytest.mark.parametrize("days", [1, 365])
def test_ghi_and_pvout_set_the_year_by_day_or_by_year(tmp_path, days):
    place = Scenery(tmp_path).raster("irradiance", lambda x, y: 1500 / days, file="GHI.tif")
    resources = place.survey().resources
    assert resources.weather.ghi_w_m2.sum() == pytest.approx(1500e3)
    assert resources.pv_scale == pytest.approx(1)
    assert "estimated" in place.warnings
    place.raster("irradiance", lambda x, y: 1500 / days, file="PVOUT.tif")
    assert place.survey().resources.pv_at(0).sum() == pytest.approx(1500, rel=1e-3)
    assert place.survey({"pv.derating": 0.425}).resources.pv_at(0).sum() == pytest.approx(750, rel=1e-3)


def test_a_wind_raster_sets_the_mean_at_its_own_height(tmp_path):
    place = Scenery(tmp_path).raster("wind_speed", lambda x, y: 6 + 2.0 * (x > 0))
    scene = place.survey({"site.wind_height_m": 50, "wind.hub_height_m": 20, "wind.shear_exponent": 0.2})
    means = [value_at(scene, scene.resources.wind_scale, x, 0) * scene.resources.wind_m_s.mean() for x in (-99, 99)]
    assert means == pytest.approx([6 * 0.4**0.2, 8 * 0.4**0.2])


def test_persistent_noise_follows_its_recursion():
    noise, expected = np.random.default_rng(3).normal(size=500), [0.0]
    for value in noise:
        expected.append(0.8 * expected[-1] + 0.6 * value)
    assert autocorrelated_noise(np.random.default_rng(3), 300, 0.8) == pytest.approx(expected[201:])


@given(st.floats(-85, 85), st.floats(-180, 180), st.integers(0, 99))
def test_a_synthetic_year_is_dark_at_night_and_under_a_clear_sky(latitude, longitude, seed):
    year = synthetic_weather(latitude, longitude, seed)
    assert (year.ghi_w_m2 >= 0).all()
    assert (year.ghi_w_m2 <= 1.1 * clear_year_w_m2(latitude, longitude, year.utc_offset_h)).all()


def darkest(year, days):
    """The mean sun of the darkest run of days, as a share of a clear sky."""
    clear = clear_year_w_m2(year.latitude, year.longitude, year.utc_offset_h)
    share = year.ghi_w_m2.reshape(365, 24).sum(axis=1) / clear.reshape(365, 24).sum(axis=1)
    return np.convolve(share, np.ones(days) / days, "valid").min()


RECORDS = (
    "nasa_power_hourly_delhi_2015-2020.csv",
    "open_meteo_rome_2020-2024.csv",
    "pvgis_tmy_45N_8E.csv",
    "nsrdb_boston_tmy.csv",
    "denver_tmy3.epw",
)


def test_a_synthetic_year_has_the_total_and_the_dark_spells_of_real_ones(data):
    errors = []
    for file in RECORDS:
        real = read_weather(data / "weather" / file, 40, 10)
        place, total = (real[0].latitude, real[0].longitude), np.mean([year.ghi_w_m2.sum() for year in real])
        assert synthetic_weather(*place, 1).ghi_w_m2.sum() == pytest.approx(total, rel=0.15)
        made = [synthetic_weather(*place, seed, total / 1000) for seed in range(10)]
        ours, theirs = (np.mean([[darkest(y, days) for days in (1, 3, 7)] for y in years], 0) for years in (made, real))
        errors.append(ours - theirs)
    # One climate stands for all: it has no bias over the records, but a single one's worst days can differ by 0.2.
    assert np.mean(errors, axis=0) == pytest.approx(0, abs=0.05)
    assert np.array(errors)[:, 2] == pytest.approx(0, abs=0.12)
