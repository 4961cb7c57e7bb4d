import gc
import json
import os
import re
import subprocess
import sys
import threading
import time
from pathlib import Path

import geopandas as gpd
import numpy as np
import openpyxl
import pandas as pd
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st

import ruralgrid
from ruralgrid.model.geography import Frame
from ruralgrid.runtime import engine
from ruralgrid.studies.region.settings import RegionSettings
from ruralgrid.studies.region.settlements import find_settlements
from tests.browser import browse
from tests.villages import FRAME, QUICK, cluster, written

distributed = pytest.importorskip("distributed")

SETS = {**QUICK, "economics.staff_price": 500, "economics.compound_price": 500}
ROLL_OUT = {"report.tariff": 0.3, "region.yearly_budget": 40_000}
TOWNS = [
    cluster(36),
    cluster(30, (2000, 0)),
    cluster(25, (0, 2500)),
    cluster(20, (2000, 2500)),
    cluster(3, (5000, 0), spacing=400),
]
COUNT = sum(map(len, TOWNS))


def settlement_files(folder):
    return {
        path.relative_to(folder): path.read_bytes() for path in folder.glob("settlements/*/*") if path.suffix != ".html"
    }


@pytest.fixture(scope="module")
def district(tmp_path_factory):
    folder = tmp_path_factory.mktemp("district")
    line = FRAME.shapes_to_degrees(shapely.LineString([(-200, -500), (-200, 500)]))
    gpd.GeoSeries([line], crs=4326).to_file(folder / "line.geojson")
    project = ruralgrid.load_project(
        written(folder, np.vstack(TOWNS)),
        {**SETS, "region.grid_lines": folder / "line.geojson", "report.credits": "Our census", **ROLL_OUT},
    )
    result = ruralgrid.region(project, folder / "out", workers=1)
    return project, result, result.save(folder / "out")


@given(st.integers(0, 2**32 - 1), st.sampled_from([30.0, 180.0]))
def test_every_building_is_in_one_settlement_within_the_limits(seed, longitude):
    rng = np.random.default_rng(seed)
    towns = [rng.normal(rng.uniform(-4000, 4000, 2), rng.uniform(0, 300), (rng.integers(1, 300), 2)) for _ in range(4)]
    xy = np.vstack(towns)
    dwellings = pd.DataFrame(Frame(longitude, -16.0).to_degrees(xy), columns=["longitude", "latitude"])
    found = find_settlements(dwellings, RegionSettings(max_buildings=80, max_width_m=600))
    assert sorted(np.concatenate([settlement.rows for settlement in found])) == list(range(len(xy)))
    assert len({settlement.name for settlement in found}) == len(found)
    assert all(len(s.rows) <= 80 and (s.scattered or np.ptp(xy[s.rows], axis=0).max() < 1000) for s in found)


def test_each_settlement_is_planned_and_the_files_agree(district, audit):
    _, result, out = district
    record = json.loads((out / "region.json").read_text("utf-8"))
    assert (record["buildings"], record["connected"], record["standalone"], record["failed"]) == (
        COUNT,
        COUNT - 3,
        3,
        0,
    )
    plans = [json.loads((out / s["folder"] / "plan.json").read_text("utf-8")) for s in record["settlements"]]
    assert all(audit(out / s["folder"]) == [] for s in record["settlements"])
    assert sum(plan["cost"]["capital"] for plan in plans) == pytest.approx(record["capital"])
    assert {path.name for path in (out / record["settlements"][0]["folder"]).glob("[!.]*")} == {
        "plan.json",
        "plan.geojson",
        "dispatch.csv",
        "years.csv",
        "map.html",
    }
    assert result.settlements["capital_per_building"].is_monotonic_increasing
    assert sorted(gpd.read_file(out / "region.gpkg", layer="buildings")["id"]) == sorted(f"h{n}" for n in range(COUNT))
    assert openpyxl.load_workbook(out / "region.xlsx")["Settlements"].max_row == len(plans) + 1


def test_extension_wins_beside_the_line_and_loses_far_from_it(district):
    grids = district[1].grids.sort_values("extension_km")
    assert grids["cheaper"].iloc[[0, -1]].tolist() == ["extension", "mini-grid"]
    assert grids["extension_km"].iloc[0] == pytest.approx(0.2 * 1.3, abs=0.15)
    assert ((grids["extension_km"] < grids["breakeven_km"]) == (grids["extension_annual"] < grids["annual"])).all()


@pytest.mark.parametrize("name", ["map.html", "report.html"])
def test_the_pages_open_offline(district, name):
    with browse(district[2] / name) as page:
        assert f"{COUNT}" in page.inner_text("body")


def test_the_overview_credits_its_data_and_its_panel_reads_whole(district):
    with browse(district[2] / "map.html") as page:
        assert "Our census" in page.inner_text("body")
        assert re.fullmatch(
            r"The weather is estimated\. Hydro is off\. \d+ more warnings\.", page.inner_text("summary")
        )
        assert page.evaluate("[...document.querySelectorAll('.base')].every((e) => e.scrollWidth <= e.clientWidth)")


def test_the_least_cost_plan_adds_up_in_every_file(district):
    _, result, out = district
    record = json.loads((out / "region.json").read_text("utf-8"))
    grids = pd.DataFrame(record["grids"])
    extension = record["extension"]
    assert set(grids["supply"]) == {"extension", "mini-grid"}
    saving = (grids["annual"] - grids["supply_annual"]).sum()
    assert record["least_cost_annual"] == pytest.approx(record["annual"] - saving, abs=0.05)
    assert record["least_cost_annual"] <= min(extension["each_alone_annual"], extension["to_all_annual"]) + 0.05
    lines = gpd.read_file(out / "extension.geojson")
    assert lines["length_m"].sum() / 1000 == pytest.approx(extension["line_km"], abs=0.001)
    assert set(lines["to"]) >= set(grids["id"][grids["supply"] == "extension"])
    assert len(gpd.read_file(out / "region.gpkg", layer="lines")) == len(lines)
    assert pd.read_excel(out / "region.xlsx", "Shared lines")["Capital"].sum() == pytest.approx(extension["capital"])
    works = result.rollout
    assert works["cumulative_capital"].iloc[-1] == pytest.approx(record["least_cost_capital"], abs=0.1)
    assert works["cumulative_connections"].iloc[-1] == COUNT
    assert (works["cumulative_capital"] <= 40_000 * works["year"]).all() and works["year"].nunique() > 2
    order = dict(zip(works["name"], works["order"]))
    assert all(
        order[f"{start} to {end}"] < order[end] for start, end in zip(lines["from"], lines["to"]) if end in order
    )
    assert "The national grid is taken never to fail" in " ".join(result.warnings)


def test_an_extended_grid_costs_what_a_plan_with_a_tie_does(district, tmp_path):
    grid = district[1].grids.query("supply == 'extension' and connected == 36").iloc[0]
    sets = dict.fromkeys([f"{kind}.enabled" for kind in ("pv", "wind", "genset", "battery")], False)
    sets |= {"economics.staff_price": 0, "economics.compound_price": 0, "economics.max_unserved_share": 0}
    sets |= {"grid.at": FRAME.to_degrees([-70, 0])[::-1].tolist(), "medium_voltage.enabled": True}
    plan = ruralgrid.plan(ruralgrid.load_project(written(tmp_path, TOWNS[0]), {**QUICK, **sets}))
    assert grid["supply_annual"] - grid["line_share_annual"] == pytest.approx(plan.summary["cost"]["annual"], rel=0.05)


def test_other_prices_lines_and_ranks_reuse_the_settlements_and_restate_their_plans(district, tmp_path):
    project, result, _ = district
    out = result.save(tmp_path / "out")
    (tmp_path / "prices.csv").write_text("price\n" + "0.4\n" * 8760)
    dear = {"grid.import_price": 0.4, "economics.extension_price_km": 30_000, "region.rank_by": "lcoe"}
    flat = ruralgrid.region(project.changed(dear), out)
    assert flat.reused == len(TOWNS) and flat.settlements["lcoe"].dropna().is_monotonic_increasing
    assert flat.summary["least_cost_annual"] > result.summary["least_cost_annual"]
    for row in flat.grids.itertuples():
        plan = json.loads((out / "settlements" / row.settlement / "plan.json").read_text("utf-8"))
        assert plan["project"]["grid"]["import_price"] == 0.4
        assert plan["grid_breakeven_km"] == pytest.approx(row.breakeven_km, abs=0.02)
    by_file = {**dear, "grid.import_price": None, "grid.price_file": tmp_path / "prices.csv"}
    hourly = ruralgrid.region(project.changed(by_file), out)
    assert hourly.reused == len(TOWNS)
    assert hourly.summary["least_cost_annual"] == pytest.approx(flat.summary["least_cost_annual"], abs=0.05)
    alone = ruralgrid.region(project.changed({"region.grid_lines": None, "region.rank_by": "subsidy"}), out)
    assert alone.reused == len(TOWNS) and "extension" not in alone.summary
    assert alone.settlements["subsidy_per_connection"].dropna().is_monotonic_increasing
    assert not (alone.save(out) / "extension.geojson").exists()


@pytest.mark.parametrize(("import_price", "is_extended"), [(0.01, True), (5, False)])
def test_the_terminal_says_whose_costs_stand_beside_an_extension(district, tmp_path, run, import_price, is_extended):
    project, result, folder = district
    sets = {**SETS, **ROLL_OUT, "report.credits": "Our census", "grid.import_price": import_price}
    sets["region.grid_lines"] = str(folder.parent / "line.geojson")
    options = [word for key, value in sets.items() for word in ("--set", f"{key}={json.dumps(value)}")]
    code, said, _ = run("region", *project.settings.site.dwellings_files, "--out", result.save(tmp_path), *options)
    assert code == 0 and f"{len(TOWNS)} kept from an earlier run" in said
    assert ("  extension  " in said) == ("each settlement's own mini-grid" in said) == is_extended


def test_the_subsidy_is_the_present_loss_at_the_tariff_for_each_connection(district):
    annuity = (1 - 1.1**-20) / 0.1
    for row in district[1].settlements.query("standalone == 0").itertuples():
        loss = (row.annual - 0.3 * row.annual / row.lcoe) * annuity
        assert row.subsidy_per_connection == pytest.approx(loss / row.connected, rel=0.02)
    with pytest.raises(ruralgrid.InputError, match=r"needs report\.tariff"):
        ruralgrid.region(district[0].changed({"region.rank_by": "subsidy", "report.tariff": None}))


def test_a_second_save_gives_the_same_bytes(district, tmp_path):
    _, result, first = district
    for path in result.save(tmp_path).glob("*.*"):
        assert path.is_dir() or path.read_bytes() == (first / path.name).read_bytes(), path.name


def test_a_district_is_not_saved_over_the_settlements_of_a_later_run(district, tmp_path):
    project, result, _ = district
    out = result.save(tmp_path)
    earlier = ruralgrid.region(project, out)
    (abandoned := next(out.glob("settlements/*")) / ".writing-0a1b2c3d").mkdir()
    assert earlier.save(out) and not abandoned.exists()
    receipt = next(out.glob(".finished/*.json"))
    receipt.write_text(json.dumps(json.loads(receipt.read_text()) | {"fingerprint": "of other inputs"}))
    with pytest.raises(ruralgrid.InputError, match="have changed since this run"):
        earlier.save(out)


def test_a_plans_folder_is_refused_before_any_settlement_is_saved(district, tmp_path):
    (tmp_path / "plan.json").write_text('{"format": 1, "sources": []}')
    for attempt in (lambda: ruralgrid.region(district[0], tmp_path), lambda: district[1].save(tmp_path)):
        with pytest.raises(ruralgrid.InputError, match="results of `ruralgrid plan`"):
            attempt()
    assert [path.name for path in tmp_path.iterdir()] == ["plan.json"]


def test_a_rerun_redoes_only_what_changed_and_one_failure_stops_no_other(district, tmp_path):
    project, result, _ = district
    out = result.save(tmp_path / "out")
    assert ruralgrid.region(project, out).reused == len(TOWNS)
    (out / "settlements" / result.settlements["name"][0] / "notes.txt").write_text("mine")
    # The second town's demand outgrows every conductor, and the first town goes.
    homes = written(
        tmp_path, np.vstack(TOWNS), daily_kwh=np.repeat([1, 9e4, 1, 1, 1], list(map(len, TOWNS))), supply=""
    )
    table = pd.read_csv(homes).iloc[len(TOWNS[0]) :]
    table.assign(
        supply=np.where(table["daily_kwh"] > 1, "grid", ""), daily_kwh=table["daily_kwh"].replace(1, np.nan)
    ).to_csv(homes, index=False)
    again = ruralgrid.region(project.changed({"site.dwellings": homes}), out, workers=1)
    again.save(out)
    assert (again.reused, again.summary["failed"], len(again.settlements)) == (3, len(TOWNS[1]), 3)
    assert "has no plan" in again.warnings[0]
    assert [path.name for path in out.glob("settlements/*/notes.txt")] == ["notes.txt"]
    assert len(list(out.glob("settlements/*/plan.json"))) == 4  # the failed town keeps its earlier plan


@pytest.mark.slow
def test_a_killed_worker_loses_nothing(district, tmp_path):
    project, _, first = district
    variables = {**os.environ, "PYTHONPATH": str(Path(ruralgrid.__file__).parents[1]), **engine.ONE_THREAD}
    shared = [
        "--host",
        "127.0.0.1",
        "--no-dashboard",
        "--dashboard-address",
        "127.0.0.1:0",
        "--scheduler-file",
        "s.json",
    ]

    def start(role, *flags):
        command = [sys.executable, "-m", f"distributed.cli.dask_{role}", *shared, *flags]
        return subprocess.Popen(
            command, cwd=tmp_path, env=variables, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
        )

    processes = [start("scheduler", "--port", "0")]
    processes += [
        start("worker", "--no-nanny", "--nthreads", "1", "--name", name, "--local-directory", ".") for name in "ab"
    ]
    try:
        with distributed.Client(scheduler_file=str(tmp_path / "s.json"), timeout=60, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=60)
            doomed = next(
                address for address, info in client.scheduler_info()["workers"].items() if info["name"] == "a"
            )
            killed = []

            def kill_while_busy():
                for _ in range(6000):
                    if client.processing().get(doomed):
                        killed.append(processes[1].kill())
                        return
                    time.sleep(0.01)

            killer = threading.Thread(target=kill_while_busy)
            killer.start()
            result = ruralgrid.region(project, tmp_path / "out", scheduler=client.scheduler.address)
            killer.join()
    finally:
        for process in processes:
            process.kill()
            process.wait()
    assert killed and result.summary["failed"] == 0
    assert settlement_files(result.save(tmp_path / "out")) == settlement_files(first)
    assert (tmp_path / "out/region.json").read_bytes() == (first / "region.json").read_bytes()


def test_a_local_cluster_listens_on_loopback_only_keeps_the_order_and_forgets_its_jobs():
    import psutil

    with engine.cluster(workers=1):
        assert engine.mapped(abs, [-3, 2, -1], "Testing") == [3, 2, 1]
        ours = [psutil.Process(), *psutil.Process().children(recursive=True)]
        hosts = {link.laddr.ip for process in ours for link in process.net_connections() if link.status == "LISTEN"}
        assert sum(result for _, result in engine.each(len, ([0] * 10 for _ in range(60)))) == 600
        gc.collect()
        kept = sum(type(thing) is engine._Parcel for thing in gc.get_objects())
    assert hosts == {"127.0.0.1"} and kept < 20


def test_a_pin_is_refused(district):
    with pytest.raises(ruralgrid.InputError, match=r"pv\.at"):
        ruralgrid.region(district[0].changed({"pv.at": [-12, 30]}))


def test_buildings_that_have_supply_are_neither_planned_nor_counted_as_served(tmp_path):
    path = written(tmp_path, np.vstack([cluster(12), cluster(12, (2000, 0)), cluster(3, (5000, 0), spacing=400)]))
    supply = [*["existing"] * 14, *[""] * 10, "existing", "", ""]
    pd.read_csv(path).assign(supply=supply).to_csv(path, index=False)
    result = ruralgrid.region(ruralgrid.load_project(path, {**SETS, "region.summaries_only": True}), workers=1)
    summary = result.summary
    assert (summary["existing"], summary["connected"] + summary["standalone"], summary["failed"]) == (15, 12, 0)
    assert (result.buildings["supply"] == "existing").tolist() == [one == "existing" for one in supply]
    table = result.settlements
    assert table["cumulative_buildings"].iloc[-1] == (table["connected"] + table["standalone"]).sum() == 12
    assert table["capital_per_building"].tolist() == pytest.approx(
        table["capital"] / (table["connected"] + table["standalone"]), abs=0.01
    )
    assert "Supplied already" in (result.save(tmp_path / "out") / "report.html").read_text()
    assert not (tmp_path / "out/settlements").exists() and table["folder"].isna().all()
