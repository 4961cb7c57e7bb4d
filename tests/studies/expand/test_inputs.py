"""Tables, typical days, pandapower, a plan's folder and the sweep."""

import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import ruralgrid
from ruralgrid import InputError
from ruralgrid.project.load import project_from
from ruralgrid.readers.feeders.model import radial_feeder
from ruralgrid.settings import Settings
from ruralgrid.studies.expand import wiring
from ruralgrid.studies.expand.assemble import assemble
from ruralgrid.studies.expand.days import typical_days
from ruralgrid.studies.expand.inputs import read_microgrid
from ruralgrid.studies.expand.read_loads import CALENDAR, BusLoads, read_bus_loads
from ruralgrid.studies.expand.read_units import read_units
from ruralgrid.studies.expand.settings import ExpandSettings
from tests.hearing import hearing
from tests.studies.expand.villages import BARE_TERMS, expanded, genset, imbalance_kw, project


def units(tmp_path, text):
    (tmp_path / "units.csv").write_text(text, "utf-8")
    return read_units(tmp_path / "units.csv", "expand.candidates", Settings(), on_offer=True)


def test_blank_cells_take_the_projects_catalogue(tmp_path):
    diesel, battery = units(tmp_path, "Kind;kW;kWh\nDiesel;12,5;\nBattery;2;5\n")
    assert (diesel.kw, diesel.min_kw, diesel.purchases[0].price) == (12.5, 3.75, 12.5 * Settings().genset.price)
    assert diesel.fuel[2] == pytest.approx(12.5 * (0.08145 + 0.246))
    assert [part.price for part in battery.purchases] == [5 * Settings().battery.price, 2 * Settings().inverter.price]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("kind,kw\nreactor,5", "row 2: the kind 'reactor'"),
        ("kind,kw,prise\ngenset,5,1", "Did you mean price"),
        ("kind,kw\ngenset,-5", "kw must be above 0"),
        ("kind,kw,count\ngenset,5,1.5", "whole number"),
        ("kind,kw,min_kw\ngenset,5,6", "min_kw is more than kw"),
        ("kind,kw,kwh\ngenset,5,6", "kwh means nothing for a genset"),
        ("kind,kw,kwh,efficiency\nbattery,5,6,92", "share from 0 to 1"),
        ("kind,kw\nbattery,5", "needs kwh"),
        ("kind,kw,price\ngenset,5,100", "needs life_years"),
        ("kind,kw,efficiency\nfuel cell,5,0.5", "needs price"),
        ("kind,kw,fuel_at_min,fuel_at_max\ngas turbine,50,5,15", "kWh of gas an hour"),
    ],
)
def test_a_faulty_unit_is_named(tmp_path, text, words):
    with pytest.raises(InputError, match=words):
        units(tmp_path, text)


def test_a_fuel_curve_that_bends_downward_is_straightened_aloud(tmp_path):
    with hearing() as said:
        (unit,) = units(tmp_path, "kind,kw,fuel_at_min,fuel_at_mid,fuel_at_max\ngenset,10,1,2.2,3")
    assert unit.fuel == (1, 2, 3)
    assert "9.1% too low" in said.warnings[0]


def loads(tmp_path, columns):
    pd.DataFrame(columns).to_csv(tmp_path / "loads.csv", index=False)
    return read_bus_loads(tmp_path / "loads.csv", "expand.loads", ["Mill 1"], 0.8)


def test_loads_follow_their_clock_and_not_their_order(tmp_path):
    hour = np.arange(24)
    for clock in ({"hour": hour[::-1]}, {"hour": hour[::-1] + 1}, {"time": [f"{h}:00" for h in hour[::-1]]}):
        read = loads(tmp_path, {**clock, "Mill 1 (kW)": hour[::-1]})
        assert read.power_kw[0].tolist() == list(CALENDAR.hour)
    assert read.reactive_kvar[0, 4] == pytest.approx(3)
    from_july = pd.date_range("2023-07-01", periods=8784, freq="h")
    assert loads(tmp_path, {"time": from_july, "mill_1_kw": from_july.month}).power_kw[0].tolist() == list(
        CALENDAR.month
    )


@pytest.mark.parametrize(
    ("columns", "words"),
    [
        ({"mill_1_kw": [1] * 25}, "has 25 rows"),
        ({"mill_1_kw": [1] * 23 + [-1]}, "negative in rows 25"),
        ({"hour": [0, *range(23)], "mill_1_kw": [1] * 24}, "row 3 repeats an hour"),
        ({"time": ["01/02/2025 00:00"] * 24, "mill_1_kw": [1] * 24}, "not a whole local hour"),
    ],
)
def test_faulty_loads_are_named(tmp_path, columns, words):
    with pytest.raises(InputError, match=words):
        loads(tmp_path, columns)


@settings(max_examples=10)
@given(st.integers(0, 1000), st.integers(2, 20), st.sampled_from(["clustered", "monthly"]))
def test_typical_days_keep_the_years_energy_and_clusters_its_peak(seed, count, kind):
    power, sun = np.split(np.random.default_rng(seed).random((3, 8760)), [2])
    year = BusLoads(power, 0 * power, power[::-1], 0 * power)
    days = typical_days(year, {"pv": sun[0]}, ExpandSettings(typical_days=kind, days=count))
    assert (days.weight.sum(), len(days.weight)) == (365, count if kind == "clustered" else 12)
    assert days.power_kw.sum(axis=2) @ days.weight == pytest.approx(power.sum(axis=1))
    assert days.output["pv"].sum(axis=1) @ days.weight == pytest.approx(sun.sum())
    assert (days.power_kw.sum(axis=0).max() == pytest.approx(power.sum(axis=0).max())) == (kind == "clustered")


@given(st.integers(0, 1000), st.integers(1, 12))
def test_a_reduced_feeder_keeps_its_load_and_its_buses_voltages(seed, most):
    rng, ids = np.random.default_rng(seed), [str(n) for n in range(30)]
    buses = pd.DataFrame({"id": ids, "kv": 0.4, "peak_kw": rng.random(30)})
    ends = {"from_bus": [str(rng.integers(max(n - 3, 0), n)) for n in range(1, 30)], "to_bus": ids[1:]}
    lines = pd.DataFrame({"id": ids[1:], **ends, "length_km": 0.1, "r_ohm": rng.random(29) / 10, "x_ohm": 0.0})
    feeder = radial_feeder("test", buses, lines, "0")
    small = wiring.reduced(feeder, [], 20 + 0j, most)
    flow, drop = 20 * small.bus_shares(), np.zeros(len(small.nodes))
    for line in reversed(small.lines()):
        flow[line.start] += flow[line.end]
    for line in small.lines():
        drop[line.end] = drop[line.start] + line.wire.r_pu * flow[line.end]
    whole = wiring.drops_pu(feeder, 20 * small.share + 0j)
    assert len(small.nodes) <= most
    assert flow[0] == pytest.approx(20)
    assert drop == pytest.approx(whole[small.nodes])
    assert (drop + small.margins_pu(20 + 0j)).max() == pytest.approx(whole.max())


def test_case33bw_is_within_one_percent_of_pandapower(tmp_path):
    pandapower, networks = pytest.importorskip("pandapower"), pytest.importorskip("pandapower.networks")
    net = networks.case33bw()
    pandapower.to_json(net, str(tmp_path / "net.json"))
    pandapower.runpp(net, numba=False)
    own = {"expand": {"network": "net.json", "cases": [{"name": "as it is", "allow": []}]}}
    result = ruralgrid.expand(project_from(Settings, own, tmp_path, {**BARE_TERMS, "network.max_voltage_drop": 0.1}))
    hour = result.dispatch.query("hour == 0").set_index("bus").loc[net.bus.index.astype(str)]
    assert hour["voltage_pu"].to_numpy() == pytest.approx(net.res_bus["vm_pu"].to_numpy(), rel=0.01)
    assert hour["ac_voltage_pu"].to_numpy() == pytest.approx(net.res_bus["vm_pu"].to_numpy(), abs=1e-5)
    assert not (result.save(tmp_path / "out") / "map.html").exists()


@pytest.mark.slow
def test_miringoni_with_its_demand_doubled_expands_and_maps(data, run, tmp_path):
    site = ruralgrid.load_project(data / "sites/comoros-miringoni/project.toml", {"search.effort": 0.2})
    plan = ruralgrid.plan(site)
    sets = ("demand_factor=2", "days=2", "max_buses=5", "gap=0.15", "time_limit_s=600")
    arguments = [word for text in sets for word in ("--set", f"expand.{text}")]
    assert run("expand", plan.save(tmp_path / "plan", brief=True), *arguments, "--out", tmp_path / "more")[0] == 0
    (case,) = json.loads((tmp_path / "more/expand.json").read_text("utf-8"))["cases"]
    first_grid = plan.dispatch.query("grid == 1")
    assert case["energy"]["demand_kwh"] == pytest.approx(2 * first_grid["demand_kw"].sum(), rel=1e-4)
    assert case["additions"]
    assert "before buying. This is from the plan." in (tmp_path / "more/report.html").read_text("utf-8")
    assert imbalance_kw(pd.read_csv(tmp_path / "more/dispatch.csv")) < 1e-4
    assert "Bus with new units" in (tmp_path / "more/map.html").read_text("utf-8")


def test_a_plan_with_several_sources_of_a_kind(tmp_path):
    """6 kW of PV in two arrays, 4 kW more after the year of the hours, and two batteries on two inverters."""
    shutil.copytree(Path(__file__).parents[2] / "format_1/plan", tmp_path, dirs_exist_ok=True)
    (tmp_path / "dispatch.csv.gz").rename(tmp_path / "dispatch.csv")
    summary = json.loads((tmp_path / "plan.json").read_text("utf-8"))
    sizes = [("pv", 5, 1), ("pv", 1, 1), ("pv", 4, 9), ("battery", 9, 1), ("battery", 3, 1)]
    sizes += [("inverter", 1, 1), ("inverter", 3, 1)]
    summary["sources"] = [{"kind": kind, "grid": 1, "size": size, "year": year} for kind, size, year in sizes]
    summary["energy"]["year"] = 5
    (tmp_path / "plan.json").write_text(json.dumps(summary))
    settings = project_from(Settings, {"expand": {"plan": "."}}, tmp_path).settings
    system, _ = assemble(read_microgrid(settings), settings)
    kwh_per_kw = system.days.weight @ system.days.output["pv"].sum(axis=1)
    assert kwh_per_kw == pytest.approx(summary["energy"]["pv_kwh"] / 6, rel=1e-4)
    assert [asset.unit.kw for asset in system.assets if asset.existing and asset.kind == "battery"] == [3, 1]


def test_dearer_pv_is_bought_less_in_a_sweep(tmp_path, run):
    offer = {"kind": "pv", "kw": 100, "price_kw": 2000, "life_years": 25}
    project(tmp_path, units=[genset(20, fuel_at_min=0)], candidates=[offer])
    sweep = ("--sweep", "expand.price_factors.pv=0.5,1,20", "--set", "expand.days=2")
    assert run("expand", tmp_path / "project.toml", *sweep, "--out", tmp_path / "out")[0] == 0
    cheap, usual, dear = (row["pv_kw"] for row in json.loads((tmp_path / "out/sweep.json").read_bytes())["results"])
    assert cheap > usual > dear == 0


def test_names_stay_text_and_the_same_input_gives_the_same_bytes(tmp_path):
    name = "=1+1<script>alert(1)</script>"
    tables = {"units": [genset(8)], "candidates": [genset(5, name=name, price=900, life_years=10)]}
    first, second = (expanded(tmp_path, **tables).save(tmp_path / folder) for folder in "ab")
    assert all(file.read_bytes() == (second / file.name).read_bytes() for file in first.iterdir())
    assert not any("<script>alert" in (first / page).read_text("utf-8") for page in ("report.html", "map.html"))
    assert pd.read_csv(first / "additions.csv")["name"][0] == "'" + name
