"""The one thread that uses the store, so that the loop never waits for the disk."""

import asyncio
import sqlite3
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, Concatenate, ParamSpec, TypeVar

from monitor.service.health import Health

P = ParamSpec("P")
T = TypeVar("T")

STORE = "the store"
RETRY_SECONDS = 0.5
STALL_SECONDS = 15.0


@dataclass(frozen=True)
class _Job:
    work: Callable[[sqlite3.Connection], Any]
    done: asyncio.Future[Any]


class Writer:
    """Jobs that wait together share a transaction, and so one flush of the disk.

    While the store cannot be written, jobs are tried again and again and their callers wait. Nothing is
    acknowledged meanwhile, so nothing is lost.
    """

    def __init__(self, store: sqlite3.Connection, health: Health, leisure_seconds: float = 0.0) -> None:
        self._store, self._health, self._leisure_seconds = store, health, leisure_seconds
        self._timer: asyncio.TimerHandle | None = None
        self._thread = ThreadPoolExecutor(1, "store")
        self._jobs: list[_Job] = []
        self._has_jobs = asyncio.Event()
        self._busy_since: float | None = None

    async def call(
        self, job: Callable[Concatenate[sqlite3.Connection, P], T], *args: P.args, **kwargs: P.kwargs
    ) -> T:
        """The job's result, once its writes are durable. It may run twice, so it must change nothing else."""
        self._has_jobs.set()
        return await self._queue(lambda store: job(store, *args, **kwargs))

    async def call_at_leisure(
        self, job: Callable[Concatenate[sqlite3.Connection, P], T], *args: P.args, **kwargs: P.kwargs
    ) -> T:
        """The same, but it waits a moment for a transaction that it can share."""
        if self._timer is None:
            self._timer = asyncio.get_running_loop().call_later(self._leisure_seconds, self._has_jobs.set)
        return await self._queue(lambda store: job(store, *args, **kwargs))

    def _queue(self, work: Callable[[sqlite3.Connection], T]) -> asyncio.Future[T]:
        done: asyncio.Future[T] = asyncio.get_running_loop().create_future()
        self._jobs.append(_Job(work, done))
        return done

    @property
    def is_stalled(self) -> bool:
        return self._busy_since is not None and time.monotonic() - self._busy_since > STALL_SECONDS

    async def run(self) -> None:
        while True:
            await self._has_jobs.wait()
            self._has_jobs.clear()
            if self._timer:
                self._timer.cancel()
            jobs, self._jobs, self._timer = self._jobs, [], None
            if await self._attempt(jobs) is None or await self._attempt_singly(jobs):
                self._health.clear(STORE)
            else:
                await asyncio.sleep(RETRY_SECONDS)

    def close(self) -> None:
        self._thread.shutdown()
        self._store.close()

    async def _attempt_singly(self, jobs: list[_Job]) -> bool:
        """So that a job which fails holds up no other, such as one that would make room."""
        stuck: list[_Job] = []
        for number, job in enumerate(jobs):
            error = await self._attempt([job])
            if error and _is_of_the_disk(error):
                self._health.report(
                    STORE,
                    f"The store cannot be written: {error}. No frame is acknowledged until it can. "
                    "Make room on its disk, and close any program that holds it locked.",
                )
                stuck.append(job)
                if _code(error) == sqlite3.SQLITE_BUSY:  # each of the others would wait as long again
                    stuck += jobs[number + 1 :]
                    break
            elif error and not job.done.done():
                job.done.set_exception(error)
        if stuck:
            self._jobs[:0] = stuck
            self._has_jobs.set()
        return not stuck

    async def _attempt(self, jobs: list[_Job]) -> Exception | None:
        self._busy_since = time.monotonic()
        try:
            results = await asyncio.get_running_loop().run_in_executor(self._thread, self._transact, jobs)
        except Exception as error:
            return error
        finally:
            self._busy_since = None
        for job, result in zip(jobs, results, strict=True):
            if not job.done.done():  # or its caller was cancelled
                job.done.set_result(result)
        return None

    def _transact(self, jobs: list[_Job]) -> list[Any]:
        try:
            self._store.execute("BEGIN IMMEDIATE")
            results = [job.work(self._store) for job in jobs]
            self._store.commit()
        except Exception:
            self._store.rollback()
            with suppress(sqlite3.Error):  # on a full disk, this lets the log start again from its beginning
                self._store.execute("PRAGMA wal_checkpoint(PASSIVE)")
            raise
        return results


def _code(error: Exception) -> int:
    return getattr(error, "sqlite_errorcode", 0) & 0xFF


def _is_of_the_disk(error: Exception) -> bool:
    return _code(error) in (
        sqlite3.SQLITE_FULL, sqlite3.SQLITE_IOERR, sqlite3.SQLITE_BUSY, sqlite3.SQLITE_READONLY,
        sqlite3.SQLITE_CANTOPEN, sqlite3.SQLITE_NOMEM, sqlite3.SQLITE_PROTOCOL,
    )  # fmt: skip
