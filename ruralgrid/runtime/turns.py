"""Workers on one machine take turns at numba's compiler, so that one compiles a kernel and the others load it."""

from contextlib import suppress
from functools import cache
from pathlib import Path

from filelock import FileLock
from numba.core import caching, event

LONGEST_WAIT_S = 300
"""After this a worker compiles for itself, since the one before it may have been suspended."""


@cache
def take_turns_to_compile() -> None:
    """From now on, in this process. Where no cache can be written, each must compile and so none waits."""
    with suppress(RuntimeError):
        folder = caching.FunctionCache(_Turns.on_start).cache_path
        event.register("numba:compiler_lock", _Turns(Path(folder, "compiling.lock")))


class _Turns(event.Listener):
    """numba holds its compiler's lock from looking in the cache until it has saved there. This widens that lock."""

    def __init__(self, path: Path) -> None:
        self.lock = FileLock(path, timeout=LONGEST_WAIT_S)

    def on_start(self, event: event.Event) -> None:
        try:
            self.lock.acquire()
        except (OSError, NotImplementedError):  # the wait is over, or this disk has no locks
            self.lock.timeout = 0

    def on_end(self, event: event.Event) -> None:
        self.lock.release()
