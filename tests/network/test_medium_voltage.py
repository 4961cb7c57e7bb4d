"""Both voltages on trees that are given, with no search for a plant."""

from dataclasses import astuple, replace
from itertools import combinations, product

import numpy as np
import pytest

from ruralgrid.model.system import Transformer
from ruralgrid.network.design import Network, fed_tree
from ruralgrid.network.medium.backbone import Backbones, medium_voltage_surface
from ruralgrid.network.medium.design import TwoLevelLayout, TwoLevelTree
from ruralgrid.network.medium.estimator import TwoLevelEstimator, free_zoner, network_annual
from ruralgrid.network.medium.zoning import Zoning
from ruralgrid.network.model import DROP, POLE, SPAN, Given, Layout, blanks
from ruralgrid.runtime.errors import InfeasibleError
from tests.network.wired import village


def test_two_transformers_and_a_line_give_the_published_voltages():
    """400 V, 50 kVA, 3 km of ACSR 34/6, 50 kVA, 300 m of 0.770 + j0.100 Ω/km, and 30 kW at power factor 0.9.

    OpenDSS gives the figures below and 3,798 W, and pandapower agrees within 0.0001 and 2 W.
    """
    cable = {"name": "Test", "r_ohm_km": 0.77, "ampacity_a": 150, "price_m": 2}
    rules = {"voltage_v": 400 / 3**0.5, "conductor_temperature_c": 20, "conductors": [cable], "max_bundles": 1}
    mill = village([(3300, 0)], [], [0], mills=(0,), **rules)
    site = replace(mill.site, xy=mill.layout.poles)
    settings = mill.settings.model_copy(
        update={"demand": mill.settings.demand.model_copy(update={"power_factor": 0.9})}
    )
    spans = np.array([("new", name, 3, 100.0, False) for name in ("", "ACSR 34/6", "", "Test")], SPAN)
    layout = Layout(
        np.array([(0, 0), (0, 0), (3000, 0), (3000, 0), (3300, 0)], float),
        np.array([(0, 1), (1, 2), (3, 2), (3, 4)]),
        np.array([0]),
        np.array([4]),
        settled=Given(blanks(POLE, 5), spans, blanks(DROP, 1)),
    )
    kinds = np.array(["transformer", "mv_line", "transformer", "line"])
    units = dict.fromkeys((0, 2), Transformer("", 50, 1.0))
    both = TwoLevelLayout(layout, np.array([0]), np.isin(range(5), (1, 2)), np.array([0, 0, 3, 3, 4]), kinds, units)
    sources = mill.sources(genset=(50, 0, 0))
    tree = TwoLevelTree(site, mill.demand, settings, layout, both.gantries, sources, np.array([0]), both=both)
    circuit = tree.verified(tree.basis(mill.hours())).circuit
    flow = circuit.solve(np.array([[1.0]]))  # the mill's 30 kWh, all in one hour
    assert flow.voltage[1:5, 0] == pytest.approx(np.outer([0.9721, 0.9712, 0.9435, 0.8918], [1, 1, 1]), abs=2e-4)
    assert 1000 * flow.loss_kw[0] == pytest.approx(3798, rel=0.002)
    assert circuit.loss_kw().min() == pytest.approx(0.25, rel=0.001)


def scattered(seed, count=5):
    """A few large loads, some hundreds of metres apart."""
    random = np.random.default_rng(seed)
    poles = [np.array([-600.0, 0])]
    spans = []
    for pole in range(1, count):
        above = int(random.integers(max(pole - 2, 0), pole))
        angle = random.uniform(-0.9, 0.9)
        poles.append(poles[above] + random.uniform(200, 450) * np.array([np.cos(angle), np.sin(angle)]))
        spans.append((above, pole))
    pole_of = np.repeat(np.arange(count), random.integers(2, 7, count))
    return village(poles, spans, pole_of, daily_kwh=random.uniform(40, 100, len(pole_of)), own_peak=1.3, phases=3)


def every_zoning(feeder):
    """Every set of cuts, with every place for the transformer of each zone that has a load."""
    for count in range(1, len(feeder)):
        for cuts in combinations(range(1, len(feeder)), count):
            top = list(range(len(feeder)))
            for node in range(1, len(feeder)):
                top[node] = node if node in cuts else top[feeder.parent[node]]
            zones = [[node for node in range(len(feeder)) if top[node] == cut] for cut in cuts]
            yield from (Zoning(cuts, hubs, 0.0) for hubs in product(*zones))


def found_and_best(place):
    sources = place.sources(genset=(100, -620, 0))
    hours = place.hours()
    estimator = TwoLevelEstimator.of(place.site, place.layout, place.demand, place.settings)
    found = estimator.design_network(place.site, place.layout, sources, place.demand, hours, place.settings)
    tree = fed_tree(place.site, place.layout, sources, place.demand, place.settings)
    backbones = Backbones(medium_voltage_surface(place.site, place.settings), place.settings, tree.layout, tree.feeder)
    annuals = []
    for zoning in every_zoning(tree.feeder):
        zoned = TwoLevelTree.over(tree, backbones.laid(zoning, tied=False))
        try:
            annuals.append(network_annual(Network(zoned, zoned.wired(zoned.basis(hours)))))
        except InfeasibleError:
            continue
    return found, np.array(annuals)


@pytest.mark.slow
def test_the_transformers_are_within_a_hundredth_of_the_best_of_all():
    found, annuals = found_and_best(scattered(0))
    assert len(found.wiring.transformers) > 1
    assert len(annuals) > 40 and np.median(annuals) > 1.05 * annuals.min()
    assert network_annual(found) <= 1.01 * annuals.min()


def zoner_of(place):
    return free_zoner(place.site, place.layout, place.demand, place.settings)


def test_a_zoning_has_one_price_whichever_was_priced_before():
    place = scattered(1, count=9)
    used = zoner_of(place)
    for is_cut in np.random.default_rng(0).random((40, 8)) < 0.25:
        cuts = (1 + np.flatnonzero(is_cut)).tolist()
        assert astuple(used.priced(cuts)) == astuple(replace(used).priced(cuts))


def test_zones_still_cost_money_where_the_service_drops_take_the_whole_limit():
    poles = [(50 * pole, 0) for pole in range(5)]
    zoner = zoner_of(village(poles, [(pole, pole + 1) for pole in range(4)], np.arange(5), daily_kwh=1e6))
    assert all(0 < zoning.annual < np.inf for zoning in zoner.zonings)
