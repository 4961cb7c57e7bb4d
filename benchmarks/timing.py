"""What the benchmarks share. Every figure is a ratio of two timings from the same run."""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterable, Sequence
from functools import cache
from pathlib import Path

DATA = Path(__file__).resolve().parents[2] / "shared" / "data"
IMPORTS = "import geopandas, rasterio, networkx, folium, numba, pvlib, pyswarms"

# A child's peak memory starts from its parent's, so a small process stands between.
LAUNCHER = """
import os, sys
_, status, usage = os.wait4(os.posix_spawn(sys.argv[1], sys.argv[1:], os.environ), 0)
print("", usage.ru_maxrss)
sys.exit(bool(status))
"""


def best_of(work: Callable[[], object], repeats: int = 3, clock: Callable[[], float] = time.perf_counter) -> float:
    """The shortest of several timings, in seconds."""
    timings = []
    for _ in range(repeats):
        start = clock()
        work()
        timings.append(clock() - start)
    return min(timings)


def best_in_turns(works: Sequence[Callable[[], object]], rounds: int) -> list[float]:
    """The shortest timing of each. They take turns, so that a machine whose speed drifts treats them alike."""
    timings = [[best_of(work, 1) for work in works] for _ in range(rounds)]
    return [min(own) for own in zip(*timings)]


def run_python(*arguments: object, env: dict[str, str] | None = None) -> float:
    """Run Python in a scratch folder, and return the peak MB of its largest process (Linux)."""
    variables = {**os.environ, "PYTHONPATH": str(Path(__file__).resolve().parents[1]), "PYTHONDONTWRITEBYTECODE": ""}
    command = [sys.executable, "-S", "-c", LAUNCHER, sys.executable, *map(str, arguments)]
    with tempfile.TemporaryDirectory() as scratch:
        done = subprocess.run(command, cwd=scratch, env=variables | (env or {}), capture_output=True, text=True)
    if done.returncode:
        raise RuntimeError(done.stdout + done.stderr)
    return int(done.stdout.split()[-1]) / 1024


def in_baselines(work: Callable[[], object], rounds: int = 5) -> float:
    """The time of some work over the import baseline's."""
    own, baseline = best_in_turns([work, lambda: run_python("-c", IMPORTS)], rounds)
    return own / baseline


def command_s(*arguments: object, repeats: int = 2) -> float:
    """Seconds for a whole `ruralgrid` command."""
    return best_of(lambda: run_python("-m", "ruralgrid", *arguments), repeats)


@cache
def import_baseline_s() -> float:
    return best_of(lambda: run_python("-c", IMPORTS))


def table(title: str, headings: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    print(f"\n## {title}\n\n| {' | '.join(headings)} |\n|{'---|' * len(headings)}")
    for row in rows:
        print(f"| {' | '.join(map(str, row))} |", flush=True)
