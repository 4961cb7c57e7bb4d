import numpy as np
import pytest

from gis_data.writers import write_raster
from ruralgrid.model.geography import Lattice
from ruralgrid.outputs.records import summary
from ruralgrid.studies.region.outcome import outcome_of
from tests.villages import FRAME, cluster, designed, written


def test_a_good_streams_spare_energy_costs_what_a_plan_for_twice_the_load_adds(tmp_path):
    lattice = Lattice(-200.0, 200.0, 20.0, 20, 20)
    potential_kw = np.zeros(lattice.shape)
    potential_kw[10, 14] = 300
    write_raster(tmp_path / "hydro.tif", potential_kw, FRAME, lattice)
    sets = {"site.hydro_potential": tmp_path / "hydro.tif", "network.standalone": False, "search.effort": 0.1}
    homes = written(tmp_path, cluster(16))
    own, doubled = (designed(homes, {**sets, "demand.daily_kwh": kwh, "wind.enabled": False}) for kwh in (3, 6))
    outcome = outcome_of(own, summary(own))
    offer = outcome["loads"][0]["offers"][0]
    assert outcome["grids"][0]["hydro_kw"] > 0 and offer["times"] == 1
    assert offer["annual"] == pytest.approx(doubled.annual - own.annual, rel=0.1)
