import json

import numpy as np
import pytest

import ruralgrid
from ruralgrid.network.electrical.loadflow import load_flow
from ruralgrid.readers.inputs import read_inputs
from tests.network.wired import sprawl
from tests.villages import QUICK, cluster, written

SPLIT = {"network.phases": "split", "network.voltage_v": 120}


def test_the_neutral_carries_the_difference_of_the_legs():
    """100 m of 1.043 Ω/km in each wire, with 30 A and 10 A: one leg falls 5.215 V, and the other rises 1.043 V."""
    expected_v = np.array([120 - 5.215, 120 + 1.043])
    load_kva = np.array([[[0, 0]], [expected_v * [30, 10] / 1000]], complex)
    ohm = np.array([0, 0.1043], complex)
    flow = load_flow(np.array([-1, 0]), ohm, ohm, load_kva, 120.0)
    assert 120 * flow.voltage[1, 0] == pytest.approx(expected_v, abs=1e-3)
    assert 1000 * flow.loss_kw[0] == pytest.approx(0.1043 * (30**2 + 10**2 + 20**2), rel=1e-4)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("phases", [1, 3, "split"])
def test_sizes_only_taper(phases, seed):
    network = sprawl(25, seed, phases=phases, daily_kwh=2.5 if phases == 3 else 1).wire()
    parent = network.feeder.parent
    ohm_km = network.wiring.circuit.bundles.z_ohm_km.real[: len(parent)]
    assert len(set(ohm_km[1:])) > 1
    assert (ohm_km >= ohm_km[parent])[parent > 0].all()


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("split")
    homes = written(folder, cluster(36), daily_kwh=1.5)
    return ruralgrid.plan(ruralgrid.load_project(homes, {**QUICK, **SPLIT})).save(folder / "plan")


def test_a_plan_balances_its_legs_and_opens_again(folder):
    plan = ruralgrid.open_plan(folder)
    assert plan.summary["violations"] == []
    assert plan.summary["cost"] == json.loads((folder / "plan.json").read_text("utf-8"))["cost"]
    legs = plan.dwellings.groupby("phase")["design_kw"].sum()
    assert list(legs.index) == ["A", "B"] and legs.min() > 0.8 * legs.max()
    assert plan.spans["phases"].max() == 2
    assert [point["phase"] for point in plan.graph.nodes.values() if point.get("slack")] == ["AB"]


def test_its_own_network_can_be_given_as_standing(folder):
    project = ruralgrid.load_project(folder, {"network.existing": folder / "plan.geojson"})
    assert max(span.phases for span in read_inputs(project).standing.branches) == 2


def test_opendss_agrees(folder):
    dss = pytest.importorskip("opendssdirect")
    dss.Text.Command(f'Redirect "{folder / "network.dss"}"')
    plan = ruralgrid.open_plan(folder)
    slack = next(point for point in plan.graph.nodes.values() if point.get("slack"))
    lost_kw = slack["design_kw"] + sum(
        point["design_kw"] * {"source": 1, "dwelling": -1}[point["kind"]]
        for point in plan.graph.nodes.values()
        if point["kind"] != "pole" and point["id"] != slack["id"]
    )
    assert lost_kw > 0.01
    assert dss.Circuit.LineLosses()[0] == pytest.approx(lost_kw, rel=0.005)


def test_a_design_of_another_kind_is_refused(folder):
    with pytest.raises(ruralgrid.InputError, match="`phases` must be"):
        ruralgrid.open_plan(folder, {"network.phases": 3})
