"""A district that is handled a tile at a time, up to what its workers are sent."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import ruralgrid
from gis_data.writers import write_raster
from ruralgrid.model.geography import Frame, Lattice
from ruralgrid.outputs.wording import worded
from ruralgrid.readers.dwellings import read_dwellings
from ruralgrid.site.matrix import build_site
from ruralgrid.studies.region import tiles
from ruralgrid.studies.region.api import _read_district
from ruralgrid.studies.region.settlements import find_settlements
from tests.villages import FRAME, cluster, written


def jobs_of(folder, xy, sets):
    district = _read_district(ruralgrid.load_project(written(folder, xy), sets), folder)[0]
    return sorted(district.jobs(), key=lambda job: int(job.inputs.dwellings["id"][0][1:]))


@settings(max_examples=12)
@given(st.integers(0, 2**32 - 1), st.sampled_from([30.0, 180.0]))
def test_villages_at_the_corner_of_four_tiles_are_those_that_no_tiles_would_give(tmp_path_factory, seed, longitude):
    folder = tmp_path_factory.mktemp("tiles")
    rng = np.random.default_rng(seed)
    towns = [rng.normal(rng.uniform(-700, 700, 2), rng.uniform(20, 200), (rng.integers(5, 90), 2)) for _ in range(5)]
    path = written(folder, np.vstack(towns), Frame(longitude, -16.0))
    project = ruralgrid.load_project(path, {"region.max_buildings": 60}).settings
    tiles.spill(project, folder)
    found = [tile.load() for tile in tiles.settle(folder, project.region, set())]
    assert sorted(row for dwellings, _ in found for row in dwellings.index) == list(range(sum(map(len, towns))))
    villages = {one.name: list(own.index[one.rows]) for own, many in found for one in many if not one.scattered}
    whole = find_settlements(read_dwellings(path), project.region)
    assert villages == {one.name: list(one.rows) for one in whole if not one.scattered}


def test_neighbours_are_seen_across_a_tiles_edge_and_share_a_load_file(tmp_path):
    (tmp_path / "load.csv").write_text("load_kw\n" + "10\n" * 8760)
    xy = np.vstack([cluster(16, (-500, 5000)), cluster(24, (500, 5000))])
    jobs = jobs_of(tmp_path, xy, {"demand.file": tmp_path / "load.csv", "site.margin_m": 400})
    assert len(list(tmp_path.glob("*.tile"))) == 2
    assert [len(job.neighbours) for job in jobs] == [24, 16]
    assert [job.inputs.load_years_kw.mean() for job in jobs] == pytest.approx([4, 6])


def test_a_gap_in_the_sun_takes_the_districts_nearest_value(tmp_path):
    lattice = Lattice(-3000.0, 8000.0, 250.0, 24, 24)
    sun = np.tile(np.repeat([1700.0, 2100.0, np.nan], 8), (24, 1))
    write_raster(tmp_path / "ghi.tif", sun, FRAME, lattice)
    eastings = (-2000, 1130, 2500, 40_000, -9000)  # covered; at the rim; in a gap; in another tile; beyond the edge
    jobs = jobs_of(
        tmp_path, np.vstack([cluster(16, (x, 5000)) for x in eastings]), {"site.irradiance": tmp_path / "ghi.tif"}
    )
    found = [build_site(job.inputs).layers["irradiance"].mean() for job in jobs]
    assert found == pytest.approx([1700, 2100, 2100, 2100, 1700], abs=0.1)
    said = ["nearest value in the district" in " ".join(worded(job.inputs.diagnostics.warnings)) for job in jobs]
    assert said == [False, True, True, True, True]
