import json

import numpy as np
import pandas as pd
import pytest
import shapely

import ruralgrid
from benchmarks.layout import RULES
from tests.browser import browse, click_feature


def dwellings(folder, longitude, latitude, **columns):
    pd.DataFrame({"longitude": longitude, "latitude": latitude, **columns}).to_csv(folder / "homes.csv", index=False)
    return folder / "homes.csv"


def area(folder, shape):
    (folder / "no_go.geojson").write_text(shapely.to_geojson(shape))
    return folder / "no_go.geojson"


def summary(folder):
    return json.loads((folder / "plan.json").read_text("utf-8"))


@pytest.mark.slow
def test_it_is_a_fifth_cheaper_than_offgridplanner(data, audit, tmp_path):
    shares = []
    for village in pd.read_csv(data / "layout-baseline/offgridplanner.csv").itertuples():
        result = ruralgrid.layout(ruralgrid.load_project(data / f"layout-baseline/{village.village}.csv", RULES))
        assert not audit(result.save(tmp_path / village.village))
        network = result.summary["network"]
        assert network["connected"] == village.dwellings
        assert network["capital"] == pytest.approx(
            800 * network["poles"] + 10 * network["line_m"] + 4 * network["drop_m"], abs=0.1
        )
        shares.append(network["capital"] / village.capital)
    assert max(shares) <= 0.88 and np.exp(np.log(shares).mean()) <= 0.78


def test_a_real_village_with_a_no_go_area_through_it(data, audit, run, tmp_path):
    no_go = area(tmp_path, shapely.box(43.6345, -12.3022, 43.6395, -12.3021))
    project = data / "sites/comoros-miringoni/project.toml"
    assert run("layout", project, "--out", tmp_path / "free")[0] == 0
    assert run("layout", project, "--set", f"site.no_go={no_go}", "--out", tmp_path / "out")[0] == 0
    assert audit(tmp_path / "free", no_go) and not audit(tmp_path / "out", no_go)
    assert summary(tmp_path / "out")["network"]["connected"] == 206


@pytest.mark.parametrize("count", [1, 2, 4])
@pytest.mark.parametrize(("longitude", "latitude"), [(33, 0), (36, -15), (180, -16.8)])
def test_a_few_dwellings_anywhere(count, longitude, latitude, audit, run, tmp_path):
    step = 0.0008 * (np.arange(count) - 0.5)
    path = dwellings(tmp_path, (longitude + step + 180) % 360 - 180, latitude + step)
    assert run("layout", path, "--out", tmp_path / "out")[0] == 0
    assert not audit(tmp_path / "out")
    assert summary(tmp_path / "out")["network"]["line_m"] <= 126 * (count - 1)


def test_a_dwelling_that_cannot_be_reached_is_named(audit, run, tmp_path):
    path = dwellings(
        tmp_path, [30, 30.001, 30.004, 30.002], 1.0, id=["G1-P1", "b", "island", "d"], supply=[*[""] * 3, "standalone"]
    )
    no_go = area(tmp_path, shapely.Point(30.004, 1).buffer(0.001).exterior.buffer(0.0001))
    code, out, _ = run("layout", path, "--set", f"site.no_go={no_go}", "--out", tmp_path / "out")
    assert code == 0 and "stand-alone: island." in out
    assert not audit(tmp_path / "out", no_go)
    assert summary(tmp_path / "out")["network"]["standalone"] == 2


def test_with_nowhere_to_stand_the_limit_is_named(run, tmp_path):
    no_go = area(tmp_path, shapely.box(29, 0, 31, 2))
    code, _, error = run(
        "layout", dwellings(tmp_path, [30], [1]), "--set", f"site.no_go={no_go}", "--out", tmp_path / "o"
    )
    assert code == 3 and "site.no_go" in error


def test_the_same_bytes_twice_and_a_map_that_opens(run, tmp_path):
    for name in "ab":
        assert run("layout", "--example", "cimitarra", "--out", tmp_path / name)[0] == 0
    for name in ("plan.json", "plan.geojson", "plan.gpkg"):
        assert (tmp_path / "a" / name).read_bytes() == (tmp_path / "b" / name).read_bytes()
    with browse(tmp_path / "a/map.html") as page:
        assert "end" in click_feature(page, "G1-P1").lower()


def test_the_buyer_is_told_that_the_wire_has_no_allowance(run, tmp_path):
    path = dwellings(tmp_path, [30, 30.001], 1.0)
    out = run("layout", path, "--set", "network.wire_allowance_share=0.08", "--out", tmp_path / "out")[1]
    assert "buy 8% more wire" in out and "buy 8% more wire" in (tmp_path / "out/map.html").read_text("utf-8")
