"""The shared lines of 10,000 synthetic settlements, among hills, roads, lakes and reserves. It takes a minute."""

import json
import sys
import tempfile
import time
from pathlib import Path

import geopandas as gpd
import numpy as np
import shapely
from scipy import ndimage

from benchmarks.timing import import_baseline_s, run_python, table
from gis_data.writers import write_raster
from ruralgrid.model.geography import Lattice
from ruralgrid.studies.region.extension.national import read_national_grid
from ruralgrid.studies.region.extension.network import share_lines
from tests.studies.region.exact import FRAME, settings_with, synthetic_grids

SETTLEMENTS = 10_000
WIDTH_M = 300_000.0


def choose(folder: Path) -> None:
    """Make the country up, choose its lines, and leave the figures in `folder`."""
    rng = np.random.default_rng(23)
    lattice = Lattice(-20_000.0, WIDTH_M + 20_000, 200.0, 1700, 1700)
    hills = ndimage.zoom(rng.normal(size=(34, 34)), 50, order=2)
    height_m = np.maximum(300 * (hills + 1.8), 0)  # about 3% is under water
    write_raster(folder / "terrain.tif", height_m, FRAME, lattice)
    xy = rng.uniform(0, WIDTH_M, (2 * SETTLEMENTS, 2))
    xy = xy[height_m.ravel()[lattice.cell_of(xy)] > 30][:SETTLEMENTS]
    reserves = shapely.buffer(shapely.points(rng.uniform(0, WIDTH_M, (20, 2))), 4000)
    roads = shapely.get_parts(shapely.delaunay_triangles(shapely.multipoints(xy[:300]), only_edges=True))
    lines = shapely.linestrings([[(x, 0), (x + 20_000, WIDTH_M)] for x in (30_000, 130_000, 230_000)])
    layers = {"site__no_go": reserves, "site__roads": roads, "region__grid_lines": lines}
    for key, shapes in layers.items():
        in_degrees = FRAME.shapes_to_degrees(shapely.segmentize(shapes, 5000))
        gpd.GeoSeries(in_degrees, crs=4326).to_file(folder / f"{key}.geojson")
    files = {key: folder / f"{key}.geojson" for key in layers}
    settings = settings_with(
        folder, None, site__elevation=folder / "terrain.tif", medium_voltage__voltage_kv=33, **files
    )
    peak_kw = rng.lognormal(np.log(10), 0.9, len(xy))
    grids, loads = synthetic_grids(xy, peak_kw, 5000 + peak_kw * rng.uniform(700, 1300, len(xy)))

    start = time.process_time()
    national = read_national_grid(settings, grids[["longitude", "latitude"]].to_numpy())
    shared = share_lines(grids, loads, national, settings)
    figures = {
        "seconds": time.process_time() - start,
        "saving": 1 - shared.supplies["supply_annual"].sum() / grids["annual"].sum(),
        "saving_alone": (shared.savings["each_alone"] or 0.0) / grids["annual"].sum(),
        **{key: float(shared.figures[key]) for key in ("grids", "line_km", "worst_voltage_drop")},
    }
    (folder / "figures.json").write_text(json.dumps(figures))


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        memory = run_python("-m", "benchmarks.extension", scratch)
        figures = json.loads(Path(scratch, "figures.json").read_text())
    rows = (
        ("time, times the import baseline", f"{figures['seconds'] / import_baseline_s():.1f}"),
        ("peak MB", f"{memory:.0f}"),
        ("settlements extended, km of line", f"{figures['grids']:,.0f}, {figures['line_km']:,.0f}"),
        ("worst voltage drop", f"{figures['worst_voltage_drop']:.1%}"),
        ("saving on all mini-grids", f"{figures['saving']:.1%}"),
        ("the same, with each priced alone", f"{figures['saving_alone']:.1%}"),
    )
    table(f"The shared lines of {SETTLEMENTS:,} synthetic settlements", ("measure", "result"), rows)


if __name__ == "__main__":
    choose(Path(sys.argv[1]))
