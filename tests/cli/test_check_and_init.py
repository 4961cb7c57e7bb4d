import json
import re
import shutil
import tomllib

import pandas as pd
import pytest
import shapely

import ruralgrid
from tests.readers.saving import written

EXAMPLE = ruralgrid.example_path("cimitarra").parent


def test_check_gives_the_files_own_totals(run):
    code, out, _ = run("check", "--example", "cimitarra", "--json")
    summary, homes = json.loads(out), pd.read_csv(EXAMPLE / "dwellings.csv")[["longitude", "latitude"]]
    assert (code, summary["dwellings"]["count"]) == (0, 7)
    assert summary["dwellings"]["bounds"] == [*homes.min(), *homes.max()]
    assert summary["demand_kwh"] == pytest.approx(pd.read_csv(EXAMPLE / "load.csv")["load_kw"].sum())
    assert summary["river"]["mean_m3_s"] == pytest.approx(pd.read_csv(EXAMPLE / "flow.csv")["discharge_m3_s"].mean())
    assert summary["weather"]["estimated"]
    assert summary["weather"]["peak_hour"] in (11, 12)
    assert f"{summary['demand_kwh']:,.0f} kWh a year" in run("check", "--example", "cimitarra")[1]


@pytest.mark.parametrize(
    ("sets", "said"),
    [
        (["site.no_go=square.csv", "pv.at=[1.502, 30.5]"], "pv.at is inside a no-go area"),
        (["site.no_go=ring.csv", "pv.at=[1.502, 30.5]"], "no line can reach it"),
        (["hydro.size=3"], "hydro.size is set, but hydro is off"),
        (["hydro.at=[1.502, 30.5]"], "hydro.at is set, but hydro is off"),
        (["genset.size=3", "genset.noise_distance_m=2000"], "no ground where the genset may stand"),
    ],
)
def test_check_refuses_what_plan_refuses(run, tmp_path, monkeypatch, sets, said):
    monkeypatch.chdir(tmp_path)
    square, hole = (shapely.Point(30.5, 1.502).buffer(degrees, cap_style="square") for degrees in (8e-4, 4e-4))
    written(tmp_path, f'wkt\n"{square}"\n', "square.csv")
    written(tmp_path, f'wkt\n"{square - hole}"\n', "ring.csv")
    arguments = [written(tmp_path, "lat,lon\n1.5,30.5\n1.5,30.5003\n"), *(f"--set={text}" for text in sets)]
    checked, planned = (
        (code, error.splitlines()[-1]) for code, _, error in (run(c, *arguments) for c in ("check", "plan"))
    )
    assert checked == planned
    assert checked[0] in (2, 3) and said in checked[1]


def test_check_passes_a_pin_that_a_line_can_reach(run):
    assert run("check", "--example", "cimitarra", "--set", "battery.at=[6.2195, -73.8485]")[0] == 0


def test_check_describes_a_district_that_plan_refuses(run, tmp_path):
    rows = "".join(f"{1 + n // 100 * 3e-4:.4f},{30 + n % 100 * 3e-4:.4f}\n" for n in range(10_001))
    path = written(tmp_path, f"lat,lon\n{rows}")
    summary = ruralgrid.check(ruralgrid.load_project(path)).summary
    assert summary["dwellings"]["count"] == 10_001
    assert "`plan` will refuse" in summary["warnings"][0]
    code, _, error = run("plan", path, "--out", tmp_path / "plan")
    assert code == 2
    assert "more than 10,000 dwellings" in error
    assert run("init", path, "--out", tmp_path)[0] == 0


def test_init_picks_up_what_serves_and_never_overwrites(run, tmp_path):
    field = shutil.copytree(EXAMPLE, tmp_path / "fïeld (copy)", ignore=shutil.ignore_patterns("*.toml"))
    written(field, '{"type": "LineString", "coordinates": [[10, 10], [11, 11]]}', "roads.geojson")
    written(field, "not weather", "weather.csv")
    arguments = "init", field / "dwellings.csv", "--out", tmp_path / "new", "--set", "pv.at=[6.22, -73.85]"
    code, out, _ = run(*arguments)
    text = (tmp_path / "new/project.toml").read_text("utf-8")
    given = tomllib.loads(text)
    assert code == 0
    assert set(given["site"]) == {"dwellings", "elevation", "irradiance", "wind_speed", "hydro_potential"}
    assert (given["demand"], given["pv"]) == ({"file": "../fïeld (copy)/load.csv"}, {"at": [6.22, -73.85]})
    assert "roads.geojson was left out" in out
    assert "weather.csv was left out" in out
    assert ruralgrid.check(ruralgrid.load_project(tmp_path / "new")).summary["river"]["file"] == "flow.csv"
    assert run(*arguments)[0] == 2
    assert (tmp_path / "new/project.toml").read_text("utf-8") == text


def test_every_commented_line_is_a_setting(run, tmp_path):
    run("init", written(tmp_path, "lat,lon\n1.5,30.5\n"), "--out", tmp_path)
    path = tmp_path / "project.toml"
    opened, count = re.subn(r"(?m)^# (\w+ = )", r"\1", path.read_text("utf-8"))
    path.write_text(opened, "utf-8")
    assert count > 10
    assert ruralgrid.load_project(path).settings.site.elevation == tmp_path / "dem.tif"
