"""Worker processes on this machine. Unlike in the standard library's pool, one's death harms no other."""

import asyncio
import multiprocessing
import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from multiprocessing.connection import Connection
from typing import TypeVar, cast

from monitor.service.children import start_child
from monitor.service.jobs import warm_up
from monitor.service.workers.executor import JOB_SECONDS, Failure, Job, NoWorkerError, WorkerLostError

T = TypeVar("T")


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class LocalPool:
    def __init__(self, size: int) -> None:
        self._size = size
        self._idle: list[_Worker] = []
        self._waiters = ThreadPoolExecutor(size, "waiter")

    async def start(self, offer: Callable[[int], None]) -> None:
        with suppress(NoWorkerError):  # the first job tries again, and says why not
            self._idle.extend(_Worker() for _ in range(self._size))
        offer(self._size)

    async def run(self, job: Job[T]) -> T | Failure:
        self._idle = [worker for worker in self._idle if worker.is_alive()]
        worker = self._idle.pop(0) if self._idle else _Worker()  # in turn, so that all stay warm
        try:
            result = await asyncio.get_running_loop().run_in_executor(self._waiters, worker.do, job)
        except TimeoutError:
            worker.kill()
            return Failure(f"no result after {JOB_SECONDS:.0f} s")
        except BaseException:
            worker.kill()
            raise
        self._idle.append(worker)
        return result

    async def close(self) -> None:
        while self._idle:
            self._idle.pop().kill()
        self._waiters.shutdown()


class _Worker:
    def __init__(self) -> None:
        self._is_ready = False
        try:
            its_jobs, self._jobs = multiprocessing.Pipe(duplex=False)
            self._results, its_results = multiprocessing.Pipe(duplex=False)
            with its_jobs, its_results:
                self._process = start_child("worker", _work, its_jobs, its_results)
        except OSError as error:
            raise NoWorkerError(f"no worker process can be started: {error}") from None

    def do(self, job: Job[T]) -> T | Failure:
        try:
            self._is_ready = self._is_ready or self._results.recv()
            self._jobs.send(job)
            has_answered = self._results.poll(JOB_SECONDS)
            result = self._results.recv() if has_answered else None
        except (EOFError, OSError):
            if self._is_ready:
                raise WorkerLostError("a worker process died") from None
            raise NoWorkerError("a worker process died as it started") from None
        if not has_answered:
            raise TimeoutError
        return cast(T | Failure, result)

    def is_alive(self) -> bool:
        return self._process.is_alive()

    def kill(self) -> None:
        self._process.kill()
        self._process.join()


def _work(jobs: Connection, results: Connection) -> None:
    warm_up()
    with suppress(EOFError, BrokenPipeError):
        results.send(True)
        while True:
            results.send(jobs.recv().do())
