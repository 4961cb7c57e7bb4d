import os
import subprocess
import sys
from pathlib import Path

import ruralgrid

WORKER = """
import pathlib, sys, time
from ruralgrid.runtime import compiled, turns

@compiled.kernel()
def doubled(number):
    return 2 * number

turns.take_turns_to_compile()
pathlib.Path(sys.argv[1]).touch()
while len(list(pathlib.Path().glob("*.ready"))) < 2:
    time.sleep(0.005)
print(doubled(4), len(doubled.stats.cache_misses))
"""


def test_of_two_workers_that_need_a_kernel_at_once_only_one_compiles_it(tmp_path):
    (tmp_path / "worker.py").write_text(WORKER)
    variables = {"PYTHONPATH": str(Path(ruralgrid.__file__).parents[1]), "NUMBA_CACHE_DIR": str(tmp_path / "cache")}
    workers = [
        subprocess.Popen(
            [sys.executable, "worker.py", name], cwd=tmp_path, env=os.environ | variables, stdout=subprocess.PIPE
        )
        for name in ("a.ready", "b.ready")
    ]
    try:
        assert sorted(worker.communicate(timeout=120)[0].split() for worker in workers) == [[b"8", b"0"], [b"8", b"1"]]
    finally:
        for worker in workers:
            worker.kill()
