"""Worker processes on this machine."""

import asyncio
import multiprocessing
import os
import signal
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from contextlib import contextmanager
from typing import Any, TypeVar

from monitor.service.jobs import warm_up
from monitor.service.workers.executor import WorkerLostError

T = TypeVar("T")

JOB_SECONDS = 600.0  # no estimate takes a hundredth of this, unless it will never end


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class LocalPool:
    """Each worker is a pool of its own, because one death would break all the jobs of a shared pool."""

    def __init__(self, size: int) -> None:
        self._size = size
        self._idle: list[ProcessPoolExecutor] = []

    async def start(self) -> int:
        self._idle = [_spawn() for _ in range(self._size)]
        return self._size

    async def run(self, job: Callable[..., T], *args: Any) -> T:
        worker, is_usable = self._idle.pop() if self._idle else _spawn(), False
        try:
            future = asyncio.wrap_future(worker.submit(job, *args))
            try:
                finished, _ = await asyncio.wait([future], timeout=JOB_SECONDS)
            finally:
                future.cancel()
            if not finished:
                raise TimeoutError(f"no result after {JOB_SECONDS:.0f} s")
            is_usable = not isinstance(future.exception(), BrokenProcessPool)
            return future.result()
        except BrokenProcessPool:
            raise WorkerLostError("a worker process died") from None
        finally:
            if is_usable:
                self._idle.append(worker)
            else:
                _kill(worker)

    async def close(self) -> None:
        while self._idle:
            _kill(self._idle.pop())


def _spawn() -> ProcessPoolExecutor:
    worker = ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), initializer=_become_worker)
    with _interrupts_held():
        worker.submit(warm_up)
    return worker


def _kill(worker: ProcessPoolExecutor) -> None:
    for process in list(worker._processes.values()):  # `kill_workers` from Python 3.14 on
        process.kill()
    worker.shutdown(cancel_futures=True)


@contextmanager
def _interrupts_held() -> Iterator[None]:
    """A child inherits this, so Ctrl-C cannot reach it while it is still importing."""
    if not hasattr(signal, "pthread_sigmask"):
        yield
        return
    before = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def _become_worker() -> None:
    def end_with_monitor() -> None:
        if monitor := multiprocessing.parent_process():
            monitor.join()
            os._exit(0)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=end_with_monitor, daemon=True).start()
