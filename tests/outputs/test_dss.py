import networkx as nx
import numpy as np
import pytest

from ruralgrid.outputs.gis.dss import dss_text
from tests.network.wired import SUN, forked, sprawl, street

dss = pytest.importorskip("opendssdirect")


def networks_text(networks, settings):
    graph = nx.DiGraph()
    for number, network in enumerate(networks, 1):
        network.drawn(graph, number, f"{number}-")
    return dss_text(graph, [name for name, kind in graph.nodes(data="kind") if kind == "dwelling"], settings)


def solve(text, folder):
    (folder / "network.dss").write_text(text, "utf-8")
    dss.Text.Command(f'Redirect "{folder / "network.dss"}"')
    assert dss.Solution.Converged()


def load_voltages(name):
    dss.Circuit.SetActiveElement(f"Load.{name}")
    *phases, neutral = np.array(dss.CktElement.Voltages()).view(complex)
    return abs(np.array(phases) - neutral) / 230


def assert_agrees(network, grid="g1", first=1):
    wiring = network.wiring
    ours, phase = wiring.voltages.flow.voltage[:, 0], wiring.circuit.phase
    for node, row in enumerate(network.tree.layout.members, len(wiring.circuit.feeder)):
        expected = ours[node] if phase[node] == 3 else ours[node, [phase[node]]]
        assert load_voltages(f"{grid}_d{row + first}") == pytest.approx(expected, abs=1e-5)


@pytest.mark.parametrize("phases", [1, 3])
@pytest.mark.parametrize("remote", [False, True])
def test_opendss_finds_our_voltages_and_losses(phases, remote, tmp_path):
    village = sprawl(30, 1, phases=phases, mills=(7,), daily_kwh=0.6 * phases)
    placed = {"hydro": (5, 300, 250), "pv": (3, -20, 0)} if remote else {}
    sources = village.sources(genset=(30, -20, 0), **placed)
    network = village.wire(sources, hydro_kw=5.0 * remote, pv_kw=(1 + 2 * SUN) * remote)
    solve(networks_text([network], village.settings), tmp_path)
    assert_agrees(network)
    assert min(load_voltages(name).min() for name in dss.Loads.AllNames()) < 0.99
    peak = village.demand.total_kw().argmax()
    assert dss.Circuit.LineLosses()[0] == pytest.approx(network.loss_kw[peak], rel=0.005)
    dss.Circuit.SetActiveElement("Vsource.g1_genset")
    given_kw = -sum(dss.CktElement.Powers()[::2])
    assert given_kw == pytest.approx(network.graph.nodes["genset"]["design_kw"], rel=1e-4)


def test_a_thinner_neutral_is_modelled_alike(tmp_path):
    cable = {"name": "Thin neutral", "r_ohm_km": 0.32, "neutral_r_ohm_km": 0.9, "ampacity_a": 250, "price_m": 3}
    village = sprawl(20, 2, phases=3, conductors=[cable], daily_kwh=2)
    network = village.wire()
    solve(networks_text([network], village.settings), tmp_path)
    assert_agrees(network)


def test_a_feeder_with_its_own_cable_starts_at_the_plant(tmp_path):
    village = forked(phases=3, daily_kwh=2, isolation_price_m=1)
    network = village.wire(village.sources(inverter=(30, -20, 0)))
    assert network.own_cable.sum() == 1
    solve(networks_text([network], village.settings), tmp_path)
    assert_agrees(network)


def test_several_grids_solve_side_by_side(tmp_path):
    villages = street(4, phases=1), street(12, phases=3)
    networks = [village.wire() for village in villages]
    solve(networks_text(networks, villages[0].settings), tmp_path)
    assert_agrees(networks[0], "g1")
    assert_agrees(networks[1], "g2", first=9)


def test_a_site_with_no_grid_still_solves(tmp_path):
    solve(networks_text([], street(1).settings), tmp_path)
    assert dss.Loads.Count() == 0


def test_ids_stay_remarks(tmp_path):
    village = street(1)
    ids = ["a\nNew Load.stray bus1=site kw=9", "/* école"]
    graph = nx.relabel_nodes(village.wire().graph, dict(zip(("D0", "D1"), ids)))
    nx.set_node_attributes(graph, {name: name for name in ids}, "id")
    solve(dss_text(graph, ids, village.settings), tmp_path)
    assert dss.Loads.AllNames() == ["g1_d1", "g1_d2"]
