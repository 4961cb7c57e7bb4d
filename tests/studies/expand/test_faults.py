"""What a user is told when the input is wrong, or the limits cannot be met."""

import json

import pytest

from ruralgrid import InfeasibleError, InputError
from ruralgrid.studies.expand import commit
from tests.studies.expand.villages import BUSES, LINES, LOSSY, expanded, genset, project

THIRD = BUSES + "hill,0.4,-12.31,43.6\n"
PV = {"kind": "pv", "kw": 10, "price_kw": 900, "life_years": 25}


@pytest.mark.parametrize(
    ("tables", "words"),
    [
        ({"buses": THIRD, "lines": LINES + "far,hill,1,0,0,\nhill,plant,1,0,0,\n"}, "loop through buses"),
        ({"buses": THIRD}, "island: no line joins bus hill"),
        ({"lines": LINES + "far,moon,1,0,0,\n"}, "unknown bus 'moon'"),
        ({"units": [genset(20, "moon")]}, "unknown bus 'moon'"),
        ({"candidates": [{**PV, "bus": "far; moon"}]}, "unknown bus 'moon'"),
        ({"loads": {"moon_kw": [1] * 24}}, "moon_kw names an unknown bus"),
        ({"pipes": "from,to\nplant,moon\n"}, "unknown bus 'moon'"),
        ({"settings": {"expand.cases": [{"name": "a", "buses": "moon"}]}}, "unknown bus 'moon'"),
        ({"settings": {"expand.pv_area_m2.moon": 5}}, "unknown bus 'moon'"),
        ({"settings": {"expand.cases": [{"name": "a", "allow": "batery"}]}}, "'batery' is neither"),
        ({"settings": {"expand.price_factors.sun": 2}}, "'sun' is not one of"),
        ({"lines": "from,to,length_km\nplant,far,1\n"}, "needs r_ohm_km"),
        ({"buses": None, "lines": None}, "no network to expand"),
    ],
)
def test_a_fault_in_the_input_is_named(tmp_path, tables, words):
    with pytest.raises(InputError, match=words):
        expanded(tmp_path, **{"units": [genset(20)], **tables})


@pytest.mark.parametrize(
    ("tables", "words"),
    [
        ({"loads": {"far_kw": [10] * 19 + [23] + [10] * 4}}, "power falls 3 kW short at 19:00"),
        ({"lines": LOSSY, "settings": {"network.max_voltage_drop": 0.02}}, "bus far is 0.96.*max_voltage_drop"),
        ({"lines": LINES.replace("0,\n", "0,10\n")}, "line plant to far must carry more than its rating"),
        ({"loads": {"far_kw": [10] * 24, "far_heat_kw": [4] * 24}}, "heating falls 4 kW short at bus far"),
        ({"loads": {"far_kw": [10] * 24, "far_cooling_kw": [4] * 24}}, "cooling falls 4 kW short"),
        ({"loads": {"far_kw": [10] * 24, "far_kvar": [30] * 24}}, "reactive power"),
        (
            {"units": [genset(9)], "candidates": [PV], "settings": {"expand.pv_area_m2": 1}},
            "power falls 1 kW short.*PV fills expand.pv_area_m2",
        ),
    ],
)
def test_an_infeasible_case_says_which_limit_binds(tmp_path, tables, words):
    with pytest.raises(InfeasibleError, match=words):
        expanded(tmp_path, **{"units": [genset(20)], **tables})


def test_the_exit_codes(tmp_path, run):
    project(tmp_path, units=[genset(5)])
    code, _, err = run("expand", tmp_path / "project.toml", "--out", tmp_path / "out")
    assert (code, "kW short" in err) == (3, True)
    assert run("expand", tmp_path / "project.toml", "--set", "expand.units=none.csv", "--out", tmp_path / "out")[0] == 2
    assert not (tmp_path / "out").exists()


def test_an_infeasible_case_among_others_is_reported_with_them(tmp_path):
    cases = {"expand.cases": [{"name": "as it is", "allow": []}, {"name": "grown"}]}
    result = expanded(tmp_path, cases, units=[genset(8)], candidates=[genset(5, price=900, life_years=10)])
    first, second = json.loads((result.save(tmp_path / "out") / "expand.json").read_text("utf-8"))["cases"]
    assert (first["status"], first["objective"], second["status"]) == ("infeasible", None, "optimal")
    assert "2 kW short" in first["reason"]
    assert first["reason"] in result.warnings[0]


def test_at_the_time_limit_the_best_design_is_given_and_called_so(tmp_path):
    offers = [genset(25, price=900, life_years=10)]
    result = expanded(tmp_path, {"expand.time_limit_s": 1e-6}, units=[genset(20)], candidates=offers)
    (case,) = result.summary["cases"]
    assert case["status"] == "time limit"
    assert case["bound"] < case["objective"] == pytest.approx(8760 * 4)
    assert (
        "cut short by the time limit of 1e-06 s before it reached a gap of 0%. Its design is the best"
        in result.warnings[0]
    )


def test_a_day_that_rounding_cannot_serve_goes_to_branch_and_bound(tmp_path, monkeypatch):
    monkeypatch.setattr(commit.Dive, "run", lambda *given: False)
    assert expanded(tmp_path, units=[genset(20)]).cases["objective"][0] == pytest.approx(8760 * 4)


def test_the_ac_load_flow_reports_a_limit_that_the_linear_model_kept(tmp_path):
    # 10 kW through 2.4 ohm at 400 V arrives at 0.8162 pu. The linear model takes losses at the nominal voltage.
    line = LINES.replace("0.5,0,0", "1,2.4,0")
    rules = {"network.max_voltage_drop": 0.18, "expand.loss_pieces": 40}
    result = expanded(tmp_path, rules, units=[genset(20)], lines=line)
    assert "falls to 0.8162 pu at far" in result.warnings[0]
    assert result.summary["cases"][0]["ac_check"]["voltage_error_pu"] > 0.003


def test_a_schedule_that_the_ac_load_flow_faults_is_eased(tmp_path):
    # The far genset is dearer, so it gives only what holds the voltage, which the linear model puts too high.
    line, units = LINES.replace("0.5,0,0", "1,2.4,0"), [genset(20), genset(5, "far", price_kwh=0.2)]
    rules = {"network.max_voltage_drop": 0.15, "expand.loss_pieces": 40}
    (strict,) = expanded(tmp_path, rules, units=units, lines=line).summary["cases"]
    (eased,) = expanded(tmp_path, rules | {"expand.gap": 0.02}, units=units, lines=line).summary["cases"]
    assert strict["ac_check"]["limits_broken"]
    assert eased["ac_check"]["min_voltage_pu"] >= 0.85
    assert strict["objective"] < eased["objective"]
    assert (eased["status"], eased["gap"] <= 0.005) == ("optimal", True)


@pytest.mark.parametrize(("table", "header"), [("units", "kind,kw,bus\n"), ("pipes", "from,to\n")])
def test_a_table_with_no_rows_is_refused(tmp_path, table, header):
    with pytest.raises(InputError, match=rf"{table}.csv \(expand.{table}\) lists no"):
        expanded(tmp_path, **{"units": [genset(20)], table: header})


def test_an_empty_table_of_candidates_is_a_warning(tmp_path):
    result = expanded(tmp_path, units=[genset(20)], candidates="kind,kw\n")
    assert "candidates.csv (expand.candidates) lists no unit" in result.warnings[0]


@pytest.mark.parametrize(("listed", "named"), [("{}", "{}.0"), ("{}.0", "{}"), ("0{}", "{}"), ("Bus {}", "bus_{}")])
def test_a_bus_is_known_however_a_spreadsheet_saved_it(tmp_path, listed, named):
    (a, b), (one, ten) = ([spelling.format(n) for n in (1, 10)] for spelling in (listed, named))
    tables = {
        "buses": BUSES.replace("plant", a).replace("far", b),
        "lines": LINES.replace("plant", one).replace("far", ten),
        "pipes": f"from,to\n{one},{ten}\n",
        "units": [genset(20, one), {"kind": "burner", "bus": one, "kw": 9, "efficiency": 1}],
        "candidates": [{**PV, "bus": f"{one};{ten}", "area_m2_kw": 8}],
        "loads": {f"{ten}_kw": [10] * 24, f"{ten} heat (kW)": [2] * 24},
    }
    limits = {"expand.pv_area_m2": {one: 80, ten: 16}, "expand.cases": [{"name": "far", "buses": [ten]}]}
    result = expanded(tmp_path, limits, **tables)
    assert result.additions[["bus", "kw"]].to_numpy().tolist() == [[b, 2]]
    assert result.dispatch.groupby("bus")[["demand_kw", "piped_heat_kw"]].mean().loc[b].tolist() == [10, 2]


def test_two_columns_for_one_load_are_refused(tmp_path):
    with pytest.raises(InputError, match="name the same load"):
        expanded(tmp_path, units=[genset(20)], loads={"far_kw": [10] * 24, "far-kw": [3] * 24})
