import numpy as np
import pytest
from rasterio.io import MemoryFile

from ruralgrid.readers.weather import read_weather
from ruralgrid.services.model import ServiceError
from ruralgrid.services.rasters import fetch_land_cover, fetch_terrain
from ruralgrid.services.weather import fetch_weather
from tests.hearing import hearing
from tests.services.server import cover, height_m, nasa_power, tile


def pixels(fetcher, client, latitude, longitude, reach=0.05):
    """The values, and the longitude and latitude of each."""
    box = longitude - reach, latitude - reach, longitude + reach, latitude + reach
    with client.rejecting_unreadable():
        download = fetcher(client, box, latitude, longitude)
    with MemoryFile(download.content) as memory, memory.open() as file:
        assert file.bounds == pytest.approx(box, abs=max(file.res))
        rows, columns = np.indices(file.shape) + 0.5
        return file.read(1), file.bounds.left + columns * file.res[0], file.bounds.top - rows * file.res[1]


def tiles_asked(server, service="copernicus"):
    return {path.split("/")[2][22:-7] for path, _ in server.asked(service)}


@pytest.mark.parametrize(
    ("place", "names"),
    [
        ((-1.5, -72.3), {"S02_00_W073"}),
        ((0.01, -0.01), {"N00_00_W001", "N00_00_E000", "S01_00_W001", "S01_00_E000"}),
        ((-16.5, 179.99), {"S17_00_E179", "S17_00_W180"}),
        ((-16.5, -179.99), {"S17_00_E179", "S17_00_W180"}),
        ((50.01, 8.5), {"N49_00_E008", "N50_00_E008"}),  # where the pixels widen
    ],
)
def test_every_pixel_is_in_its_place_across_tiles(server, client, place, names):
    values, x, y = pixels(fetch_terrain, client(), *place)
    assert tiles_asked(server) == names
    assert np.abs(values - height_m(x, y)).max() < 0.01  # a pixel's shift would be metres
    values, x, y = pixels(fetch_land_cover, client(), *place)
    assert (values == cover(x, y)).all()


def test_a_window_is_a_small_part_of_the_tile_and_any_server_gives_the_same(server, client):
    window = pixels(fetch_terrain, client(), -1.5, -72.3)[0]
    assert server.sent < len(tile("copernicus", -2, -73)) / 5
    for server.ranges, server.driver in ((False, "COG"), (True, "GTiff")):
        assert (pixels(fetch_terrain, client(cache_days=0), -1.5, -72.3)[0] == window).all()


def test_a_tile_that_changed_since_its_head_was_saved_is_read_whole(server, client):
    pixels(fetch_terrain, client(), -1.5, -72.3)
    server.version, server.sent = '"2"', 0
    values, x, y = pixels(fetch_terrain, client(), -1.9, -72.9)
    assert server.sent > len(tile("copernicus", -2, -73)) and np.abs(values - height_m(x, y)).max() < 0.01


def test_a_missing_tile_is_sea(server, client):
    server.sea = {"S02W072", "S03W072"}
    values, x, y = pixels(fetch_terrain, client(), -1.5, -72.02)
    assert values == pytest.approx(np.where(x > -72.0001, 0, height_m(x, y)), abs=0.01)
    values, x, y = pixels(fetch_land_cover, client(), -1.5, -72.02)
    assert (values == np.where(x > -72, 80, cover(x, y))).all()
    with pytest.raises(ServiceError, match=r"no tile at the site \(S02W072\)"):
        pixels(fetch_terrain, client(), -1.5, -71.5)


@pytest.mark.parametrize("forbidden", [False, True])
def test_withheld_land_comes_from_the_coarser_model_with_no_seam(server, client, forbidden):
    server.withheld, server.faults["copernicus"] = {"S02W073"}, [(403,)] * forbidden
    with hearing() as said:
        values, x, y = pixels(fetch_terrain, client(), -1.5, -72.02)
    errors = np.abs(values - height_m(x, y))
    assert errors.max() < 4 and np.median(errors[x < -72]) < 0.05
    assert tiles_asked(server, "copernicus_90") == {"S02_00_W073"} and "90 m terrain" in said.warnings[0]


@pytest.mark.parametrize("withheld", [set(), {"S02W073"}])
def test_the_terrain_carries_its_licences_notice_for_adapted_data(server, client, withheld):
    server.withheld = withheld
    notice = fetch_terrain(client(), (-72.03, -1.51, -71.99, -1.49), -1.5, -72.02).credit.full
    assert "Produced using Copernicus WorldDEM-30 © DLR e.V. 2010-2014 and © Airbus" in notice
    assert "do not incur any liability for any use of the Copernicus WorldDEM-30" in notice
    assert ("Produced using Copernicus WorldDEM-90" in notice) == bool(withheld)


@pytest.mark.parametrize(
    ("fault", "words"),
    [
        ((403,), "HTTP 403"),
        ((503,), "HTTP 503"),
        ((200, b"<html/>"), "not a GeoTIFF"),
        ((206, b"II*\0", {"Content-Range": "bytes 4-7/8"}), "another part"),
        (lambda handler: handler.send(200, tile("copernicus", -2, -73)[:200_000]), "damaged"),
        (lambda handler: handler.send(200, tile("copernicus", 0, 0)), "does not cover"),
    ],
)
def test_a_failed_tile_is_never_sea_and_is_not_kept(server, client, fault, words):
    server.always = {"copernicus": fault, "copernicus_90": fault}
    with pytest.raises(ServiceError, match=words):
        pixels(fetch_terrain, client(), -1.5, -72.02)
    server.always = {}
    assert pixels(fetch_terrain, client(), -1.5, -72.02)[0].min() > 100


def years_of(download, folder, place):
    (folder / "read.json").write_bytes(download.content)
    return read_weather(folder / "read.json", *place)


@pytest.mark.parametrize("place", [(-1.5, -72.3), (-16.5, 177.0)])
def test_nasa_power_is_asked_a_year_at_a_time(server, client, tmp_path, place):
    with hearing() as said:
        download = fetch_weather(client(weather_years=2, last_year=2024), *place)
    years = years_of(download, tmp_path, place)
    assert [query["start"] for _, query in server.asked("nasa_power")] == ["20230101", "20240101"]
    assert len(years) == 2 and not said.warnings
    assert {year.ghi_w_m2.reshape(365, 24).mean(0).argmax() for year in years} <= {11, 12}


def test_pvgis_stands_in_when_nasa_power_gives_only_fill_values(server, client, tmp_path):
    _, reply = nasa_power(
        {"latitude": 1, "longitude": 33, "start": "20230101", "end": "20231231", "parameters": "ALLSKY_SFC_SW_DWN"}
    )
    sun = reply["properties"]["parameter"]["ALLSKY_SFC_SW_DWN"]
    sun.update(dict.fromkeys(sun, -999.0))
    server.faults["nasa_power"] = [(200, reply)]
    with hearing() as said:
        download = fetch_weather(client(weather_years=1), 1, 33)
    assert "PVGIS instead of NASA POWER" in said.warnings[0] and "no irradiance" in said.warnings[0]
    assert len(years_of(download, tmp_path, (1, 33))) == 1 and server.asked("pvgis")[0][1]["usehorizon"] == "0"
    assert fetch_weather(client(weather_years=1), 1, 33).name == "weather_nasa_power.json"


def test_a_real_pvgis_reply_is_taken(server, client, data, tmp_path):
    server.always["pvgis"] = (200, (data / "weather/pvgis_tmy_45N_8E.json").read_bytes())
    (year,) = years_of(fetch_weather(client(weather_service="pvgis"), 45, 8), tmp_path, (45, 8))
    (saved,) = read_weather(data / "weather/pvgis_tmy_45N_8E.json", 45, 8)
    assert (year.ghi_w_m2 == saved.ghi_w_m2).all() and not server.asked("nasa_power")
