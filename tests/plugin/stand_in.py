"""Takes the place of the `ruralgrid` command. It keeps what it was given in `--out`, and obeys `--set do=...`."""

import json
import os
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

command, site, *options = sys.argv[1:]
pairs = list(zip(options[::2], options[1::2]))
out = Path(dict(pairs)["--out"])
sets = dict(value.split("=", 1) for flag, value in pairs if flag == "--set")
shutil.copytree(Path(os.environ["READY_RESULTS"], command.replace("evaluate", "plan")), out)
shutil.copytree(Path(dict(pairs).get("--design", site)).parent, out / "given")
call = {"command": command, "site": site, "sets": sets, "environment": list(os.environ)}
(out / "call.json").write_text(json.dumps(call))

print("Warning: Año seco.\nSearching... 1 of 4\nWarning: Año seco.", file=sys.stderr)
if sets.get("do") == "fail":
    print("Error: In homes: no dwellings.\n  Give some.", file=sys.stderr)
    sys.exit(2)
if sets.get("do") == "hang":
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # which the worker inherits, as deaf as Dask's are
    worker = subprocess.Popen(["sleep", "100"])
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    (out / "pids.json").write_text(json.dumps([os.getpid(), worker.pid]))
    print("Waiting... 1 of 2", file=sys.stderr)
    time.sleep(100)
