"""Where chunks run: here, in threads, in processes, or on a Dask cluster."""

import logging
import multiprocessing
import pickle
import sys
import tempfile
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import (
    BrokenExecutor,
    CancelledError,
    ProcessPoolExecutor,
    ThreadPoolExecutor,
)
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import Any

from threadpoolctl import threadpool_limits

from bayesfatigue.assessment.field.nodes import ChunkResult, Plan, solve_chunk
from bayesfatigue.errors import InputError
from bayesfatigue.kernels import compile_kernels

_AHEAD = 4  # chunks in flight for each worker; this bounds the memory
_PATIENCE = 30.0  # seconds to wait for a cluster that has no worker, or does not answer
_GLANCE = 1.0  # seconds between looks at a cluster, while a result is awaited
_MOST_ON_WINDOWS = 61  # processes that one pool can wait for
_PLAN: list[Plan] = []  # in a worker process, the plan that it was started with

Chunks = Iterable[tuple[Any, ...]]


def _in_order(submit: Callable[..., Any], chunks: Chunks, workers: int) -> Iterator[Any]:
    """The chunks' futures, each once a few more are submitted."""
    waiting: deque[Any] = deque()
    for chunk in chunks:
        waiting.append(submit(*chunk))
        if len(waiting) > _AHEAD * workers:
            yield waiting.popleft()
    while waiting:
        yield waiting.popleft()


def _start(plan: Path) -> None:
    _PLAN.append(pickle.loads(plan.read_bytes()))
    threadpool_limits(1)


def _solve(*chunk: Any) -> ChunkResult:
    return solve_chunk(_PLAN[0], *chunk)


def _run_in(pool: Any, solve: Any, chunks: Chunks, workers: int) -> Iterator[ChunkResult]:
    try:
        for future in _in_order(partial(pool.submit, solve), chunks, workers):
            yield future.result()
    except BrokenExecutor:
        raise InputError(
            "A worker process died, perhaps killed for lack of memory, so there is no result. Run "
            "again with fewer --workers. A script needs `if __name__ == '__main__':` for processes."
        ) from None
    finally:
        pool.shutdown(cancel_futures=True)


def run_locally(plan: Plan, chunks: Chunks, workers: int, processes: bool) -> Iterator[ChunkResult]:
    """The chunks' results, in order."""
    if workers == 1:
        yield from (solve_chunk(plan, *chunk) for chunk in chunks)
    elif not processes:
        yield from _run_in(ThreadPoolExecutor(workers), partial(solve_chunk, plan), chunks, workers)
    else:
        workers = min(workers, _MOST_ON_WINDOWS) if sys.platform == "win32" else workers
        compile_kernels("planes")
        # Sent through a pipe, a large plan would block for ever if its worker died while starting.
        with tempfile.TemporaryDirectory() as folder:
            (file := Path(folder, "plan")).write_bytes(pickle.dumps(plan))
            context = multiprocessing.get_context("spawn")
            pool = ProcessPoolExecutor(workers, context, _start, (file,))
            yield from _run_in(pool, _solve, chunks, workers)


@contextmanager
def connected(scheduler: str | None) -> Iterator[Any]:
    """A client of the Dask scheduler at this address, or None for none."""
    if scheduler is None:
        yield None
        return
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            "A scheduler needs Dask, which is not installed. Run: pip install '.[mesh]'"
        ) from None
    try:
        client = Client(scheduler, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"No Dask scheduler answers at {scheduler} ({error}). Give the address that "
            "`dask scheduler` prints, or none to run here."
        ) from None
    logs = [logging.getLogger(f"distributed.{name}") for name in ("client", "batched")]
    for log in logs:
        log.addFilter(_is_routine)
    try:
        if not _await_workers(client, scheduler):
            raise InputError(
                f"The scheduler at {scheduler} has no workers. Start some: dask worker {scheduler}"
            )
        yield client
    finally:
        with suppress(OSError):
            client.close(timeout=5 * _GLANCE)
        for log in logs:
            log.removeFilter(_is_routine)


def _is_routine(record: logging.LogRecord) -> bool:
    """Dask logs tracebacks over a lost scheduler, which our own error explains."""
    return record.levelno < logging.ERROR and not record.exc_info


def _lost(address: str) -> InputError:
    return InputError(
        f"The Dask scheduler at {address} was lost, so there is no result. Start it and its "
        "workers again, then repeat the run."
    )


def _await_workers(client: Any, address: str) -> int:
    """The threads of the cluster's workers, or 0 if none has come in good time."""
    deadline = time.monotonic() + _PATIENCE
    while True:
        try:
            threads = sum(client.nthreads(callback_timeout=_PATIENCE).values())
        except Exception:  # a broken connection shows in many ways
            raise _lost(address) from None
        if threads or time.monotonic() > deadline:
            return int(threads)
        time.sleep(_GLANCE / 5)


def _held(plan: Plan) -> Plan:
    return plan


def _result(future: Any, client: Any, address: str) -> ChunkResult:
    """Wait for as long as the cluster has a worker. Dask itself would wait for ever."""
    while True:
        with suppress(TimeoutError):
            future.exception(timeout=_GLANCE)
            # Fetching waits too, if the worker dies with the result.
            return client.sync(
                partial(client.gather, future, asynchronous=True), callback_timeout=_PATIENCE
            )
        if not _await_workers(client, address):
            raise InputError(
                f"The scheduler at {address} lost all its workers, and none came in "
                f"{_PATIENCE:g} s, so there is no result. Start some, then repeat the run."
            )


def run_on_cluster(plan: Plan, chunks: Chunks, client: Any) -> Iterator[ChunkResult]:
    """The chunks' results, in order. The scheduler repeats the work of a worker that is lost."""
    from distributed import KilledWorker

    address = client.scheduler.address
    try:
        # The result of a task can be made again, whereas scattered data dies with its worker.
        shared = client.submit(_held, plan, pure=False)
        submit = partial(client.submit, solve_chunk, shared, pure=False)
        for future in _in_order(submit, chunks, max(_await_workers(client, address), 2)):
            yield _result(future, client, address)
    except KilledWorker:
        raise InputError(
            f"Worker after worker of the scheduler at {address} died on one chunk, so there is no "
            "result. Give them more memory, and the same version of bayesfatigue."
        ) from None
    except InputError:
        raise
    except Exception as error:
        if isinstance(error, CancelledError | OSError) or client.status != "running":
            raise _lost(address) from None
        raise
