"""Plans with medium voltage: planned, exported, stored and edited."""

import json
from functools import cache

import numpy as np
import pytest

import ruralgrid
from ruralgrid.api.plan import Plan
from ruralgrid.api.sites import site_model_of
from ruralgrid.evaluation.operation import operate
from ruralgrid.evaluation.parts import split
from ruralgrid.outputs.gis.dss import dss_text
from ruralgrid.planner import design
from ruralgrid.readers.feeders.plan import read_plan
from tests.editing import PLAIN, drawn, of_kind, point, rules, xy_of
from tests.villages import FRAME, cluster, written

HAMLETS = np.vstack([cluster(16), cluster(16, (2200, 0), 1), cluster(4, (3000, 1300), 2)])
DIESEL = {**PLAIN, "site.cell_m": 20, "network.one_grid": True, "pv.enabled": False, "battery.enabled": False}
CASES = {
    "three-phase": {},
    "two-wire": {"network.phases": 1},
    "split": {"network.phases": "split", "network.voltage_v": 120},
    "tie": {"grid.at": FRAME.to_degrees((-1500, 0))[::-1].tolist()},
    "remote array": {
        "pv.enabled": True,
        "pv.size": 44,
        "pv.at": FRAME.to_degrees((-1500, 0))[::-1].tolist(),
        "battery.enabled": True,
        "battery.at": FRAME.to_degrees((0, 90))[::-1].tolist(),
    },
}


@pytest.fixture(scope="module")
def planned(tmp_path_factory):
    homes = written(tmp_path_factory.mktemp("hamlets"), HAMLETS, daily_kwh=[10] * 32 + [3] * 4)

    @cache
    def of(case):
        project = ruralgrid.load_project(homes, DIESEL | CASES[case])
        return Plan(design(site_model_of(project), explain=False))

    return of


def properties(plan, kind):
    return [one["properties"] for one in of_kind(plan.geojson, kind)]


@pytest.mark.parametrize("case", CASES)
def test_opendss_finds_our_voltages_and_losses(planned, case, tmp_path):
    dss = pytest.importorskip("opendssdirect")
    found = planned(case)._design
    result = found.result
    assert result.violations == () and result.network["transformers"] > 1
    text = dss_text(result.graph, [one.id for one in result.system.customers], found.site_model.settings)
    (tmp_path / "network.dss").write_text(text, "utf-8")
    dss.Text.Command(f'Redirect "{tmp_path / "network.dss"}"')
    assert dss.Solution.Converged()

    network = operate(found.site_model, split(found.site_model, result.system)[0][0]).network
    circuit = network.wiring.circuit
    flow = network.wiring.voltages.flow
    for node, row in enumerate(network.tree.layout.members, len(network.feeder)):
        dss.Circuit.SetActiveElement(f"Load.g1_d{row + 1}")
        phase, neutral = np.array(dss.CktElement.Voltages()).view(complex)
        theirs = abs(phase - neutral) / circuit.loads.volts
        assert theirs == pytest.approx(flow.voltage[node, 0, circuit.phase[node]], abs=2e-4)
    assert dss.Circuit.Losses()[0] / 1000 == pytest.approx(flow.loss_kw[0], rel=0.005)
    peak = circuit.loads.case_hour[0]
    assert circuit.loss_kw()[peak] == pytest.approx(flow.loss_kw[0], rel=1e-6)


@pytest.mark.parametrize("case", CASES)
def test_a_stored_design_has_the_same_figures(planned, case):
    plan = planned(case)
    again = ruralgrid.evaluate(plan.project, plan.graph if case == "tie" else plan.geojson)
    assert again.geojson == plan.geojson
    assert again.summary["cost"] == plan.summary["cost"]
    assert plan.bill["total"].sum() == pytest.approx(plan.summary["cost"]["capital"], abs=0.1)


def test_each_kind_of_grid_has_its_own_wires(planned):
    def kinds(case):
        plan = planned(case)
        return {one["phases"] for one in properties(plan, "mv_line")}, {
            one["phase"] for one in properties(plan, "transformer")
        }

    assert kinds("three-phase") == ({2, 3}, {"A", "ABC"})
    assert kinds("two-wire") == ({2}, {"A"})
    assert kinds("split") == ({2}, {"AB"})


def test_far_sources_join_at_medium_voltage(planned):
    assert point(planned("tie").geojson, "G1-grid")["properties"]["level"] == "mv"
    assert "G1-pv" in {one["on"] for one in properties(planned("remote array"), "transformer")}
    assert any("could not switch on its transformers" in text for text in planned("remote array").warnings)


def test_cores_lose_in_every_hour_and_fittings_are_billed(planned):
    plan = planned("three-phase")
    transformers = properties(plan, "transformer")
    served = plan.dispatch[plan.dispatch["unserved_kw"] == 0]
    assert served["loss_kw"].min() >= sum(one["no_load_w"] for one in transformers) / 1000
    bought = plan.bill.set_index("description")["quantity"]
    wires = sum(len(one["mv_phase"]) for one in transformers)
    assert bought["Fuse cut-out, 11 kV"] == bought["Surge arrester, 11 kV"] == wires
    assert bought["Medium-voltage earth"] == len(transformers)
    assert bought[bought.index.str.startswith("Pole")].sum() == plan.summary["network"]["poles"]
    assert 50 < max(one["length_m"] for one in properties(plan, "mv_line")) <= 70


def test_a_fault_passes_through_the_transformer(planned):
    plan = planned("tie")
    for one in properties(plan, "transformer"):
        rated_a = 1000 * one["kva"] / (len(one["phase"]) * 230)
        assert point(plan.geojson, one["on"])["properties"]["fault_a"] < 0.85 * rated_a / one["impedance_share"]


def busiest(collection):
    own = (one["properties"] for one in of_kind(collection, "transformer"))
    return max((one for one in own if one["on"].startswith("G1-P")), key=lambda one: one["peak_kva"])


def test_a_low_tap_or_a_small_rating_breaks_its_rule(planned):
    plan = planned("two-wire")
    edited = plan.geojson
    transformer = busiest(edited)
    transformer.update(tap=0.95, kva=10)
    broken = rules(ruralgrid.evaluate(plan.project, edited))
    assert ("kva", transformer["id"]) in broken
    assert "max_voltage_drop" in {rule for rule, _ in broken}


def test_a_transformer_that_is_drawn_blank_is_chosen(planned):
    plan = planned("three-phase")
    edited = plan.geojson
    old = busiest(edited)
    place = xy_of(point(edited, old["on"]))
    edited["features"] = [one for one in edited["features"] if one["properties"] is not old]
    without = ruralgrid.evaluate(plan.project, edited)
    assert without.summary["network"]["connected"] == len(HAMLETS) - old["customers"]
    edited["features"].append(drawn(place + 2, kind="transformer"))
    mended = ruralgrid.evaluate(plan.project, edited)
    new = point(mended.geojson, "new-T1")["properties"]
    assert rules(mended) == set()
    assert [new[key] for key in ("on", "kva", "tap")] == [old[key] for key in ("on", "kva", "tap")]


def test_what_lies_beyond_a_deleted_span_is_still_bought(planned):
    plan = planned("three-phase")
    edited = plan.geojson
    edited["features"].remove(next(one for one in of_kind(edited, "mv_line") if one["properties"]["phases"] == 2))
    cut = ruralgrid.evaluate(plan.project, edited)
    assert {rule for rule, _ in rules(cut)} == {"not_connected"}
    assert cut.bill.loc[cut.bill["description"].str.startswith("Transformer,"), "quantity"].sum() == len(
        properties(plan, "transformer")
    )


@pytest.mark.parametrize(
    ("change", "words"),
    [({"kva": 33}, "a rating in medium_voltage.transformers"), ({"on": "nowhere"}, "no point has the id nowhere")],
)
def test_a_faulty_transformer_is_named(planned, change, words):
    plan = planned("three-phase")
    edited = plan.geojson
    transformer = busiest(edited)
    transformer.update(change)
    with pytest.raises(ruralgrid.InputError, match=f"{transformer['id']}: .*{words}"):
        ruralgrid.evaluate(plan.project, edited)


def test_every_file_shows_it_and_the_studies_refuse_it(planned, tmp_path):
    import openpyxl

    plan = planned("three-phase")
    folder = plan.save(tmp_path / "plan")
    assert "Transformers, 11 kV" in (folder / "report.html").read_text("utf-8")
    assert "Medium-voltage lines" in (folder / "map.html").read_text("utf-8")
    assert {"MV spans", "Transformers"} <= set(openpyxl.load_workbook(folder / "bill.xlsx", read_only=True).sheetnames)
    from_layers = ruralgrid.evaluate(plan.project, folder / "plan.gpkg")
    assert from_layers.summary["cost"] == json.loads((folder / "plan.json").read_text("utf-8"))["cost"]
    with pytest.raises(ruralgrid.InputError, match="has medium voltage"):
        read_plan(folder, "expand.plan")


@pytest.mark.parametrize("status", ["existing", "locked"])
def test_it_is_planned_beside_given_lines_and_only_on_poles_still_to_be_bought(status, tmp_path, audit):
    street = [(x, y) for x in range(0, 200, 40) for y in (-15, 15)]
    homes = written(tmp_path, np.vstack([street, cluster(12, (2200, 0)), cluster(12, (-2000, 0))]), daily_kwh=10)
    line = drawn([(x, 0) for x in range(0, 161, 40)], conductor="ABC 50 mm²", phases=3)
    (tmp_path / "line.geojson").write_text(json.dumps({"type": "FeatureCollection", "features": [line]}))
    project = ruralgrid.load_project(homes, DIESEL | {f"network.{status}": tmp_path / "line.geojson"})
    plan = Plan(design(site_model_of(project), explain=False))
    given = {one["id"] for one in properties(plan, "pole") if one.get(status)}
    spans = [one for one in properties(plan, "line") if one.get(status)]
    assert len(given) == 5 and [one["conductor"] for one in spans] == ["ABC 50 mm²"] * 4
    assert plan.summary["network"]["transformers"] >= 3 and rules(plan) == set()
    is_existing = status == "existing"
    carrying = {one[end] for one in properties(plan, "mv_line") for end in ("from", "to")}
    assert bool(given & carrying) != is_existing
    bought = plan.bill.loc[plan.bill["description"].str.startswith("Pole"), "quantity"].sum()
    assert bought == plan.summary["network"]["poles"] - 5 * is_existing
    assert ruralgrid.evaluate(project, plan.geojson).summary["cost"] == plan.summary["cost"]
    assert audit(plan.save(tmp_path / "plan", brief=True)) == []


def test_a_small_village_keeps_its_plan_unless_it_is_forced(tmp_path):
    homes = written(tmp_path, cluster(12), daily_kwh=3)
    off, auto, on = (
        design(site_model_of(ruralgrid.load_project(homes, DIESEL | {"medium_voltage.enabled": enabled})), False).result
        for enabled in (False, "auto", True)
    )
    assert auto.system == off.system
    assert on.network["transformers"] == 2 and on.cost["annual"] > off.cost["annual"] and on.violations == ()
