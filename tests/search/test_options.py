"""One more option must not make a plan dearer."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import ruralgrid
from tests.villages import FRAME, cluster, designed, written

SCATTER = 0.005
"""What two seeds of one search may differ by. Where the site is not planned twice, an option is another seed."""

FAR = FRAME.to_degrees(np.array([600.0, 300.0]))[::-1].tolist()
PLANNED_TWICE = [{"grid.at": FAR}, {"genset.max_units": 2}, {"pv.coupling": "split"}]
NARROWER = [
    *({f"{kind}.enabled": False} for kind in ("pv", "wind", "genset", "battery", "medium_voltage")),
    *({"pv.coupling": side} for side in ("ac", "dc")),
    *({"network.phases": count} for count in (1, 3)),
]


def village(folders, seed):
    """Its dwellings, and its settings."""
    random = np.random.default_rng(seed)
    homes = written(folders.mktemp("options"), cluster(12, seed=seed, spacing=random.uniform(20, 60)))
    usual = {
        "search.seed": seed,
        "network.standalone": False,
        "demand.daily_kwh": random.uniform(0.3, 3),
        "economics.fuel_price": random.uniform(0.6, 2),
    }
    return homes, usual


@pytest.mark.slow
@pytest.mark.parametrize("option", PLANNED_TWICE, ids=lambda option: next(iter(option)))
@settings(max_examples=2)
@given(seed=st.integers(0, 99))
def test_an_option_that_is_planned_twice_never_costs_more(tmp_path_factory, option, seed):
    homes, usual = village(tmp_path_factory, seed)
    usual |= {"search.effort": 0.1, "grid.import_price": 5}
    assert designed(homes, usual | option).annual <= designed(homes, usual).annual


@pytest.mark.slow
@settings(max_examples=3)
@given(seed=st.integers(0, 99))
def test_no_narrower_project_is_cheaper_beyond_the_searchs_scatter(tmp_path_factory, seed):
    homes, usual = village(tmp_path_factory, seed)
    usual["search.effort"] = 1
    widest = designed(homes, usual).annual
    savings = {str(narrower): 1 - designed(homes, usual | narrower).annual / widest for narrower in NARROWER}
    assert {name: saving for name, saving in savings.items() if saving > SCATTER} == {}


@pytest.mark.slow
@pytest.mark.parametrize("hydro_price", [2456, 25_000], ids=["worth building", "too dear"])
def test_a_stream_never_costs_more_beyond_the_searchs_scatter(hydro_price):
    example = ruralgrid.example_path("cimitarra")
    usual = {"search.effort": 1, "hydro.price": hydro_price}
    dry = designed(example, usual | {"hydro.enabled": False}).annual
    assert designed(example, usual).annual <= dry * (1 + SCATTER)
