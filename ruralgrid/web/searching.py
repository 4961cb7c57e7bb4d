"""The search, in a process of its own: the page stays quick beside it, and cancelling stops it at once.

The server writes a job as a line of JSON, and reads lines of progress and then one of the outcome.
"""

import json
import os
import queue
import signal
import subprocess
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from ruralgrid.runtime.language import phrase, speaking, translated

SITING = "siting.json"
"""Beside a search's results: each source's map of the cost of placing it elsewhere, as the page draws it."""


class SearchProcess:
    """It is kept between searches, so that only the first waits for the libraries."""

    def __init__(self) -> None:
        root = str(Path(__file__).resolve().parents[2])
        program = f"import sys; sys.path.append({root!r}); from {__name__} import work; work()"
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-c", program], stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True
        )

    @property
    def is_alive(self) -> bool:
        return self._process.poll() is None

    def run(self, job: dict[str, Any], progress: Callable[[dict[str, Any]], None]) -> str | None:
        """Wait for a search. Returns why it failed, if it did."""
        assert self._process.stdin and self._process.stdout
        with suppress(OSError, ValueError):
            print(json.dumps(job), file=self._process.stdin, flush=True)
            for line in self._process.stdout:
                news = json.loads(line)
                if "failure" in news:
                    return news["failure"]  # type: ignore[no-any-return]
                progress(news)
        self.stop()
        return phrase("The search stopped unexpectedly. The terminal that runs the server may say why.")

    def stop(self) -> None:
        self._process.kill()
        self._process.wait()


def work() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the server, which then stops this
    to_server = os.fdopen(os.dup(1), "w")
    os.dup2(2, 1)  # what a library prints must not be taken for news
    jobs: queue.Queue[str] = queue.Queue()

    def tell(**news: Any) -> None:
        to_server.write(json.dumps(news) + "\n")
        to_server.flush()

    def listen() -> None:
        for line in sys.stdin:
            jobs.put(line)
        os._exit(0)  # the server has gone, however it went

    # On Windows, a thread that waits on a pipe can block the loading of a library.
    import ruralgrid.api.plan  # noqa: F401
    from ruralgrid.runtime import messages
    from ruralgrid.runtime.errors import RuralgridError

    threading.Thread(target=listen, daemon=True).start()
    while True:
        job = json.loads(jobs.get())
        try:
            with messages.listening(lambda stage, done, total: tell(stage=stage, done=done, total=total)):
                _search(Path(job["store"]), job["settings"], job["plan"])
        except RuralgridError as error:
            with speaking(job["language"]):
                tell(failure=translated(str(error)))
        else:
            tell(failure=None)


def _search(folder: Path, settings: dict[str, Any], name: str) -> None:
    from ruralgrid.api.plan import plan
    from ruralgrid.outputs.map.layers import overlays
    from ruralgrid.outputs.map.leaflet import map_content
    from ruralgrid.runtime import messages
    from ruralgrid.web.projects import project_of
    from ruralgrid.web.store import Store

    store = Store(folder)
    found = plan(project_of(store, settings))
    messages.progress("Writing the report")
    found.save(store.plans / name / "results")
    maps = {}
    for way in ("alone", "with_compound"):
        siting = {kind: replace(own, annual=getattr(own, way)) for kind, own in found._design.siting.items()}
        with speaking(found.project.settings.report.language):
            rasters = [overlay for overlay in overlays(replace(found._design, siting=siting)) if overlay.kinds]
            pictures = map_content([], title="", rasters=rasters)["rasters"]
        maps[way] = {picture["kinds"][0].removeprefix("place:"): picture for picture in pictures}
    (store.plans / name / SITING).write_text(json.dumps(maps), "utf-8")
