"""Spread records over worker processes for --jobs, keeping their order."""

import multiprocessing
import os
import signal
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import BrokenExecutor, Future, ProcessPoolExecutor
from contextlib import contextmanager
from itertools import islice
from typing import Any

from surfwave.cli.common.records import Input, Outcome, Output, Record, attempt_parcel
from surfwave.errors import SurfwaveError

_STOPPING = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)

# The workers are forked, and so inherit the job even if it cannot be pickled.
_work: Callable[[Any], Any]


def _start_worker(work: Callable[[Any], Any]) -> None:
    global _work
    _work = work
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGHUP, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    signal.pthread_sigmask(signal.SIG_UNBLOCK, _STOPPING)
    threading.Thread(target=_end_with_parent, daemon=True).start()


def _end_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)


def _run_parcel(records: list[Record[Any]]) -> tuple[list[Outcome[Any]], int]:
    return attempt_parcel(_work, records)


@contextmanager
def _signals_held() -> Iterator[None]:
    """Keep a signal from a new worker, and from the pool's threads, until each is ready for it."""
    before = signal.pthread_sigmask(signal.SIG_BLOCK, _STOPPING)
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def _until_error(
    records: Iterable[Record[Input]], errors: list[Exception]
) -> Iterator[Record[Input]]:
    """Hold back an error in reading, so that the records before it come out as with one job."""
    try:
        yield from records
    except Exception as error:
        errors.append(error)


def attempt_in_parallel(
    work: Callable[[Input], Output], records: Iterable[Record[Input]], jobs: int
) -> Iterator[Outcome[Output]]:
    """Yield the outcome of each record, with at most two parcels a worker under way."""
    errors: list[Exception] = []
    remaining = _until_error(records, errors)
    pending: deque[Future[tuple[list[Outcome[Output]], int]]] = deque()
    pool = ProcessPoolExecutor(jobs, multiprocessing.get_context("fork"), _start_worker, (work,))
    size = 1
    try:
        while True:
            while len(pending) < 2 * jobs and (parcel := list(islice(remaining, size))):
                with _signals_held():
                    pending.append(pool.submit(_run_parcel, parcel))
            if not pending:
                break
            outcomes, size = pending[0].result()
            pending.popleft()
            yield from outcomes
    except BrokenExecutor:
        raise SurfwaveError("a worker was killed, perhaps for want of memory") from None
    finally:
        if pending:
            for worker in multiprocessing.active_children():
                worker.terminate()
        # A worker that was ended in mid-message would leave the pool waiting for the rest.
        pool.shutdown(wait=not pending, cancel_futures=True)
    if errors:
        raise errors[0]
