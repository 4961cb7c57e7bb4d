"""A whole island on two workers, with a made-up line of the national grid. It takes some minutes."""

import json
import tempfile
import time
from pathlib import Path

from benchmarks.timing import DATA, import_baseline_s, run_python, table

ISLAND = DATA / "sites" / "comoros-anjouan-district"
MADE_UP_LINE = 'name,wkt\nMade up,"LINESTRING (44.385 -12.182, 44.40 -12.172, 44.42 -12.165, 44.435 -12.155)"\n'


def planned(folder: Path, *sets: str) -> tuple[float, float]:
    """Seconds, and the peak MB of the largest process."""
    given = (f"site.elevation={ISLAND / 'dem.tif'}", "name=Anjouan, with a made-up grid line", *sets)
    flags = [word for setting in given for word in ("--set", setting)]
    start = time.perf_counter()
    memory = run_python("-m", "ruralgrid", "region", ISLAND / "buildings.csv", *flags, "--workers", 2, "--out", folder)
    return time.perf_counter() - start, memory


def main() -> None:
    if not ISLAND.is_dir():
        print("\nThe region benchmark needs the real data sets beside this checkout.")
        return
    with tempfile.TemporaryDirectory() as scratch:
        out = Path(scratch, "out")
        Path(scratch, "made-up.csv").write_text(MADE_UP_LINE)
        line = f"region.grid_lines={Path(scratch, 'made-up.csv')}"
        whole_s, memory = planned(out, line)
        record = json.loads((out / "region.json").read_text("utf-8"))
        disk = sum(path.stat().st_size for path in out.rglob("*") if path.is_file())
        again_s = planned(out, line, "grid.import_price=0.25")[0]
    extension = record["extension"]
    rows = (
        (
            "buildings, settlements, grids",
            f"{record['buildings']:,}, {len(record['settlements'])}, {len(record['grids'])}",
        ),
        ("buildings that failed", record["failed"]),
        ("grids extended, km of line", f"{extension['grids']}, {extension['line_km']:.1f}"),
        ("two workers, times the import baseline", f"{whole_s / import_baseline_s():.0f}"),
        ("a rerun at another import price, which is mostly the extension, of that", f"{again_s / whole_s:.0%}"),
        ("peak MB of the largest process", f"{memory:.0f}"),
        ("a worker's ms a building", f"{2000 * whole_s / record['buildings']:.1f}"),
        ("kB on disk a building", f"{disk / 1000 / record['buildings']:.1f}"),
    )
    table("A district", ("measure", "result"), rows)
