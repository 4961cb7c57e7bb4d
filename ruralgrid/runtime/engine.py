"""Where batches of independent jobs run: here, one after another, or on Dask inside a `cluster` block."""

import contextvars
import hashlib
import logging
import os
import pickle
import signal
import tempfile
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from itertools import islice
from pathlib import Path
from typing import Any, TypeVar

from ruralgrid.runtime import messages
from ruralgrid.runtime.errors import InputError, require

Job = TypeVar("Job")
Result = TypeVar("Result")

CONNECT_S = 10
FIRST_WORKER_S = 60
ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "NUMBA_NUM_THREADS"), "1")
IGNORE_CTRL_C = "import signal; signal.signal(signal.SIGINT, signal.SIG_IGN)"
"""A terminal sends Ctrl-C to the workers too. They leave it to this process, which stops them."""

_client: contextvars.ContextVar[Any] = contextvars.ContextVar("client", default=None)


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@contextmanager
def cluster(scheduler: str | None = None, workers: int | None = None) -> Iterator[None]:
    """Send the block's batches to a scheduler, or to local workers on loopback. With neither, they run here."""
    if scheduler and workers:
        raise InputError("Give --scheduler or --workers, not both: a scheduler brings its own workers.")
    if not (scheduler or workers):
        yield
        return
    distributed = require("distributed", "region", "Running on Dask")
    import dask

    with ExitStack() as stack:
        # For its own developers Dask keeps its last thousand messages, and each of them holds a whole job.
        stack.enter_context(dask.config.set({"distributed.admin.low-level-log-length": 2}))
        messages.progress("Starting the workers" if workers else "Joining the scheduler")
        client = _joined(distributed, scheduler, stack) if scheduler else _local(distributed, workers or 1, stack)
        stack.callback(_client.reset, _client.set(client))
        yield


def each(function: Callable[[Job], Result], jobs: Iterable[Job]) -> Iterator[tuple[int, Result | Exception]]:
    """Each job's number and its result, or what it raised, as they finish. Jobs are drawn only as there is room."""
    numbered = enumerate(jobs)
    if (client := _client.get()) is None:
        for number, job in numbered:
            with messages.listening(None):
                outcome = _attempt(function, job)
            yield number, outcome
        return
    from distributed import as_completed

    pending = as_completed(loop=client.loop)
    numbers: dict[str, int] = {}
    while True:
        room = 2 * max(sum(client.nthreads().values()), 1) + 1
        for number, job in islice(numbered, max(room - len(numbers), 0)):
            # The job travels inside its task, not scattered, so a worker that dies takes no input with it.
            future = client.submit(_Parcel(function, job), pure=False, priority=-number)
            numbers[future.key] = number
            pending.add(future)
        if not numbers:
            return
        future = next(pending)
        try:
            outcome = future.result()
        except Exception as error:  # the job took down every worker that tried it, or the scheduler is gone
            if client.status != "running":
                raise InputError("The connection to the scheduler was lost. Run the command again.") from error
            outcome = error
        yield numbers.pop(future.key), outcome


def mapped(function: Callable[[Job], Result], jobs: Sequence[Job], stage: str) -> list[Result]:
    """Every job's result, in order, with progress. The first failure stops the batch."""
    results: dict[int, Result] = {}
    messages.progress(stage, 0, len(jobs))
    for number, outcome in each(function, jobs):
        if isinstance(outcome, Exception):
            raise outcome
        results[number] = outcome
        messages.progress(stage, len(results), len(jobs))
    return [results[number] for number in range(len(jobs))]


def _attempt(function: Callable[[Job], Result], job: Job) -> Result | Exception:
    try:
        return function(job)
    except Exception as error:
        return error


class _Parcel:
    """A job as bytes, which the scheduler passes on unopened, so that it stays light."""

    def __init__(self, function: Callable[[Any], Any], job: Any) -> None:
        self.contents = pickle.dumps((function, job))

    def __call__(self) -> Any:
        from ruralgrid.runtime import compiled, turns

        turns.take_turns_to_compile()
        token = compiled.on_a_worker.set(True)
        try:
            return _attempt(*pickle.loads(self.contents))
        finally:
            compiled.on_a_worker.reset(token)


def _local(distributed: Any, workers: int, stack: ExitStack) -> Any:
    import dask

    scratch = stack.enter_context(tempfile.TemporaryDirectory(prefix="ruralgrid-", ignore_cleanup_errors=True))
    quiet = {"temporary-directory": scratch, "distributed.worker.profile.enabled": False}
    stack.enter_context(dask.config.set(quiet))
    with _deaf_children():
        local = distributed.LocalCluster(
            n_workers=workers,
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address="127.0.0.1:0",
            worker_dashboard_address="127.0.0.1:0",
            scheduler_kwargs={"dashboard": False},
            silence_logs=logging.CRITICAL,
            env=ONE_THREAD,
            preload=[IGNORE_CTRL_C],
        )
        stack.enter_context(local)
    return stack.enter_context(distributed.Client(local, set_as_default=False))


@contextmanager
def _deaf_children() -> Iterator[None]:
    """Processes started in the block do not hear Ctrl-C, even as they start. Windows has only `IGNORE_CTRL_C`."""
    if not hasattr(signal, "pthread_sigmask"):
        yield
        return
    from multiprocessing import resource_tracker

    resource_tracker.ensure_running()  # started later, it would lift the mask
    before = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def _joined(distributed: Any, address: str, stack: ExitStack) -> Any:
    try:
        client = stack.enter_context(distributed.Client(address, timeout=CONNECT_S, set_as_default=False))
    except (OSError, ValueError) as error:
        raise InputError(
            f"No Dask scheduler answers at {address}. Start one with `dask scheduler`, or leave out --scheduler."
        ) from error
    try:
        client.wait_for_workers(1, timeout=FIRST_WORKER_S)
    except TimeoutError as error:
        raise InputError(
            f"The scheduler at {address} has no workers. Start some with `dask worker {address}`."
        ) from error
    try:
        alike = set(client.run(code_digest).values()) == {code_digest()}
    except Exception:  # it could not even import ruralgrid
        alike = False
    if not alike:
        raise InputError(
            f"The scheduler and workers at {address} do not all have this version of ruralgrid. Install it on each."
        )
    return client


def code_digest() -> str:
    """Tells one version of the planner from another, released or not."""
    files = sorted(path for path in Path(__file__).parents[1].rglob("*.py") if "gis_data" not in path.parts)
    return hashlib.sha256(b"".join(path.read_bytes().replace(b"\r\n", b"\n") for path in files)).hexdigest()
