"""The plugin, installed from its zip into QGIS: once with the real command, and then with a stand-in."""

import json
import os
import shlex
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import geopandas as gpd
import numpy as np
import pytest
import rasterio
import shapely

import ruralgrid
from qgis_plugin.build import build
from tests.villages import cluster

HERE = Path(__file__).parent
QUICK = ["search.effort=0.1", "site.margin_m=60", "network.standalone=false", "genset.enabled=false"]


def program(path, *command):
    path.write_text(f'#!/bin/sh\nexec {shlex.join(map(str, command))} "$@"\n')
    path.chmod(0o755)
    return str(path)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    if not shutil.which("qgis_process"):
        (pytest.fail if os.environ.get("RURALGRID_REQUIRE_QGIS") else pytest.skip)("there is no qgis_process")
    return tmp_path_factory.mktemp("qgis")


@pytest.fixture(scope="module")
def environment(folder):
    """A new user's QGIS, with the plugin on."""
    zipfile.ZipFile(build(folder)).extractall(folder / "plugins")
    settings = folder / "profiles/default/QGIS/QGIS3.ini"
    settings.parent.mkdir(parents=True)
    settings.write_text("[PythonPlugins]\nruralgrid_qgis=true\n")
    inherited = {name: value for name, value in os.environ.items() if not name.startswith(("PYTHON", "GDAL", "PROJ"))}
    return {
        **inherited,
        "PATH": os.pathsep.join([str(Path(shutil.which("qgis_process")).parent), os.defpath]),
        "QT_QPA_PLATFORM": "offscreen",
        "QGIS_CUSTOM_CONFIG_PATH": str(folder),
        "QGIS_PLUGINPATH": str(folder / "plugins"),
        "RURALGRID_PROGRAM": program(folder / "stand-in", sys.executable, "-S", HERE / "stand_in.py"),
        "READY_RESULTS": str(folder / "ready"),
        **dict.fromkeys(("PYTHONPATH", "GDAL_DRIVER_PATH"), str(folder / "of QGIS")),
    }


@pytest.fixture(scope="module")
def seen(folder, environment):
    homes = gpd.GeoSeries.from_xy(*(cluster(9) + np.array([500_000, 8_700_000])).T, crs=32736)
    homes.to_file(folder / "my homes.shp")
    source = Path(ruralgrid.__file__).parents[1]
    program(folder / "real", "env", f"PYTHONPATH={source}", sys.executable, "-m", "ruralgrid")
    ready = folder / "ready"
    ruralgrid.layout(ruralgrid.load_project(folder / "my homes.shp", QUICK)).save(ready / "layout")
    (ready / "region").mkdir()
    point = shapely.Point(33, 0)
    line = shapely.LineString([point, (33.1, 0)])
    for name, shape in (("settlements", point.buffer(0.01)), ("grids", point), ("buildings", point), ("lines", line)):
        gpd.GeoDataFrame(geometry=[shape], crs=4326).to_file(ready / "region/region.gpkg", layer=name)
    header = "ncols 2\nnrows 2\nxllcorner 499000\nyllcorner 9999000\ncellsize 1000\nNODATA_value -9\n"
    (folder / "heights.asc").write_text(header + "1.5 2\n3 -9\n")
    command = ["python3", HERE / "in_qgis.py", folder, *QUICK]
    done = subprocess.run(command, env=environment, capture_output=True, text=True, timeout=600)
    assert done.returncode == 0, done.stderr
    return json.loads((folder / "seen.json").read_text())


def test_the_real_command_plans_a_village(seen, folder):
    summary = json.loads((folder / "ready/plan/plan.json").read_bytes())
    assert (summary["name"], summary["network"]["connected"]) == ("my homes", 9)
    assert summary["sources"][0]["longitude"] == pytest.approx(33, abs=0.002)  # the middle of UTM zone 36
    assert len(seen["ready/plan"]["progress"]) > 3
    assert any("The weather is estimated" in warning for warning in seen["ready/plan"]["warnings"])


def test_that_plan_passes_the_independent_audit(seen, folder, audit):
    assert audit(folder / "ready/plan") == []


def test_qgis_process_runs_it(seen, folder, environment):
    # Debian 12's launcher passes the program an option that it lacks.
    program = shutil.which("qgis_process.bin") or "qgis_process"
    command = [program, "run", "ruralgrid:plan", "--", "DWELLINGS=my homes.shp", "OUTPUT=from a shell"]
    done = subprocess.run(command, env=environment, cwd=folder, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert len(gpd.read_file(folder / "from a shell/given/dwellings.gpkg")) == 9


def test_a_selection_of_a_memory_layer_and_a_raster_reach_the_command(seen, folder):
    call = json.loads((folder / "plan/call.json").read_text())
    homes = gpd.read_file(folder / "plan/given" / Path(call["site"]).name).sort_values("id")
    assert homes["id"].tolist() == ["é0", "é2"]
    metres_a_degree = 110_574.3 * 0.9996  # at the equator, on UTM's central meridian
    assert homes.get_coordinates().to_numpy().ravel() == pytest.approx([33, 0, 33, -200 / metres_a_degree], abs=1e-8)
    with rasterio.open(folder / "plan/given/elevation/my_heights.tif") as heights:
        assert (heights.crs.to_epsg(), heights.bounds.left) == (32736, 499_000)
        assert heights.read(1, masked=True).tolist() == [[1.5, 2], [3, None]]
    assert call["sets"].pop("site.elevation").endswith('my_heights.tif"')
    assert call["sets"] == {"name": r'"Año \"1\""', "demand.daily_kwh": "0.3", "a.b": "1", "c.d": "two words"}
    assert not {"PYTHONPATH", "GDAL_DRIVER_PATH"} & set(call["environment"])
    assert (seen["plan"]["warnings"], seen["plan"]["progress"]) == (["Warning: Año seco."], [25])


def test_results_are_loaded_in_order_and_styled(seen):
    plan, layout, region = (seen[name]["legends"] for name in ("plan", "layout", "region"))
    assert list(plan) == ["Sources", "Poles", "Dwellings", "Lines", "Drops", "Arrays"]
    assert {"Solar PV", "Battery"} <= set(plan["Sources"])
    assert any(label.endswith(" pole") for label in layout["Poles"]) and "Sources" not in layout
    assert list(region) == ["Grids", "Medium-voltage lines", "Buildings", "Settlements"]
    assert "Stand-alone" in region["Buildings"]


def test_an_unsaved_edit_is_what_gets_evaluated(seen, folder):
    project = ruralgrid.load_project(folder / "plan")
    changes = ruralgrid.evaluate(project, folder / "evaluate/given/design.gpkg").summary["changes"]
    assert [(one["id"], one["change"], one["after"]) for one in changes["parts"]] == [("G1-battery", "size", 77)]


def test_cancelling_ends_the_command_and_its_workers(seen, folder):
    assert (seen["cancelled"]["succeeded"], seen["cancelled"]["legends"]) == (False, {})
    for pid in json.loads((folder / "cancelled/pids.json").read_text()):
        state = Path(f"/proc/{pid}/stat")
        assert not state.exists() or state.read_text().split()[2] == "Z"


@pytest.mark.parametrize(
    ("case", "words"),
    [
        ("failed", "In homes: no dwellings.\n  Give some."),
        ("no crs", "has no coordinate system"),
        ("missing", 'absent" was not found. ruralgrid is installed apart from QGIS'),
    ],
)
def test_a_failure_says_what_to_do(seen, case, words):
    assert not seen[case]["succeeded"] and words in "".join(seen[case]["errors"])
