"""The real island and its terrain, repeated to make 400,000 buildings. It takes an hour or more on two cores."""

import json
import resource
import sys
import tempfile
import time
from pathlib import Path

import pandas as pd
import rasterio
from affine import Affine

import ruralgrid
from benchmarks.region import ISLAND
from benchmarks.timing import import_baseline_s, run_python, table

COPIES = 11
COLUMNS = 4
STEP_DEG = 0.5


def write_country(folder: Path, copies: int) -> Path:
    """Returns its project file."""
    folder.mkdir()
    island = pd.read_csv(ISLAND / "buildings.csv")
    with rasterio.open(ISLAND / "dem.tif") as source:
        profile = source.profile
        heights = source.read()
    for copy in range(copies):
        north, east = (STEP_DEG * steps for steps in divmod(copy, COLUMNS))
        moved = island.assign(osm_id=f"{copy}/" + island["osm_id"], lat=island["lat"] + north, lon=island["lon"] + east)
        moved.round(7).to_csv(folder / "buildings.csv", mode="a", header=not copy, index=False)
        a, b, west, d, e, top = profile["transform"][:6]
        placed = profile | {"transform": Affine(a, b, west + east, d, e, top + north)}
        with rasterio.open(folder / f"terrain-{copy}.tif", "w", **placed) as tile:
            tile.write(heights)
    terrain = json.dumps([f"terrain-{copy}.tif" for copy in range(copies)])
    site = f'[site]\ndwellings = "buildings.csv"\nelevation = {terrain}\n'
    (folder / "project.toml").write_text(f'name = "Synthetic country"\n{site}[region]\nsummaries_only = true\n')
    return folder / "project.toml"


def coordinate(project: Path) -> None:
    """Plan it from this process, and leave what that took beside the project file."""
    out = project.parent / "out"
    start = time.perf_counter()
    result = ruralgrid.region(ruralgrid.load_project(project), out)
    result.save(out)
    figures = {
        "buildings": result.summary["buildings"],
        "failed": result.summary["failed"],
        "seconds": time.perf_counter() - start,
        "own_s": time.process_time(),
        "own_mb": resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024,
        "bytes": sum(path.stat().st_size for path in out.rglob("*") if path.is_file()),
    }
    (project.parent / "figures.json").write_text(json.dumps(figures))


def main() -> None:
    if not ISLAND.is_dir():
        print("\nThe country benchmark needs the real data sets beside this checkout.")
        return
    rows = []
    with tempfile.TemporaryDirectory() as scratch:
        for copies in (1, COPIES):
            project = write_country(Path(scratch, str(copies)), copies)
            run_python("-m", "benchmarks.country", project)
            own = json.loads((project.parent / "figures.json").read_text())
            count = own["buildings"]
            each = (f"{1000 * own[key] / count:.2f}" for key in ("seconds", "own_s"))
            whole = f"{own['seconds'] / import_baseline_s():.0f}"
            rows.append((f"{count:,}", own["failed"], whole, *each, f"{own['own_mb']:.0f}", own["bytes"] // count))
    times = ("import baselines", "ms a building", "the coordinator's ms a building")
    table("A country", ("buildings", "failed", *times, "the coordinator's peak MB", "bytes a building"), rows)


if __name__ == "__main__":
    coordinate(Path(sys.argv[1]))
