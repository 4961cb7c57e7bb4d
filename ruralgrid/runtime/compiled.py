"""How hot loops are compiled.

numba's cache notices changes to a kernel's own file only, so a kernel and the kernels it calls share a file.
"""

import importlib
import os
import pickle
import zlib
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from contextvars import ContextVar
from functools import cache, partial
from typing import Any, TypeVar, cast

import numba
from numba.core import event, serialize
from numba.core.runtime import rtsys

from ruralgrid.runtime import messages

on_a_worker = ContextVar("on_a_worker", default=False)
"""Set while a job runs on a Dask worker, whose neighbours have the other cores."""

soon_needed: ContextVar[tuple[str, ...]] = ContextVar("soon_needed", default=())
"""Libraries to import while the interpreter would only wait for kernels."""

A = TypeVar("A")
B = TypeVar("B")
F = TypeVar("F", bound=Callable[..., Any])


def kernel(**options: Any) -> Callable[[F], F]:
    """`numba.njit`, cached on disk wherever a folder can be written, and free of the interpreter's lock.

    One that allocates nothing compiles and runs faster with `_nrt=False`. For its callees, see `subroutines`.
    """

    options = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True, **options}

    def compile_lazily(function: F) -> F:
        try:
            compiled: Any = numba.njit(cache=True, **options)(function)
        except RuntimeError:  # neither the install nor the user's cache folder can be written
            return cast(F, numba.njit(**options)(function))
        with suppress(AttributeError):  # compiling is switched off
            compiled._cache._cache_file = _CheckedFiles(compiled._cache._cache_file)
            compiled._cache.load_overload = partial(_loaded, compiled._cache._load_overload)
        return cast(F, compiled)

    return compile_lazily


def _loaded(load: Any, signature: Any, context: Any) -> Any:
    """A kernel from the cache, or None. numba would first import its whole compiler, which finished code can spare."""
    rtsys.initialize(context)
    return load(signature, context)


class _CheckedFiles:
    """A kernel's files in numba's cache. A damaged one is compiled again, and one that cannot be written is skipped.

    numba trusts its files, and would run damaged machine code. It has no public way to check them.
    """

    def __init__(self, files: Any) -> None:
        self.files = files

    def load(self, key: Any) -> Any:
        try:
            entry = self.files.load(key)
        except Exception:  # unpickling a damaged file may raise anything
            self.flush()
            return None
        match entry:
            case (int(checksum), bytes(content)) if checksum == zlib.crc32(content):
                saved_key, code = pickle.loads(content)
                return code if saved_key == key else None
        return None

    def save(self, key: Any, code: Any) -> None:
        content = serialize.dumps((key, code))
        with suppress(Exception):  # the disk is full, or a damaged index could not be replaced
            self.files.save(key, (zlib.crc32(content), content))

    def flush(self) -> None:
        with suppress(OSError):
            self.files.flush()


def threads() -> int:
    """The threads that one process may use: every core, or `NUMBA_NUM_THREADS`."""
    return 1 if on_a_worker.get() else int(vars(numba.config)["NUMBA_NUM_THREADS"])


def mapped(work: Callable[[A], B], jobs: Iterable[A]) -> list[B]:
    """Each job's result, on several threads where there are any. It pays for work that is mostly in kernels."""
    if threads() == 1:
        return list(map(work, jobs))
    results = pool().map(work, jobs)
    for name in soon_needed.get():
        importlib.import_module(name)
    return list(results)


def pool() -> ThreadPoolExecutor:
    return _pool_of(os.getpid())


@cache
def _pool_of(process: int) -> ThreadPoolExecutor:
    """One for each process: a forked child cannot use its parent's threads."""
    return ThreadPoolExecutor(int(vars(numba.config)["NUMBA_NUM_THREADS"]), thread_name_prefix="ruralgrid")


class _Announcer(event.Listener):
    def on_start(self, event: event.Event) -> None:
        messages.progress("Compiling the fast loops (first run only)")

    def on_end(self, event: event.Event) -> None:
        pass


event.register("numba:compile", _Announcer())
