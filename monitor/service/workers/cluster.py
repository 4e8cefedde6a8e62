"""Workers of a dask.distributed cluster."""

import asyncio
import logging
from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar, cast
from uuid import uuid4

from monitor.service.health import Health
from monitor.service.workers.executor import JOB_SECONDS, Failure, Job, NoWorkerError, WorkerLostError
from sensors.errors import InputError
from sensors.tasks import cancel_all

T = TypeVar("T")

CLUSTER = "the cluster"
CONNECT_SECONDS = 5.0
CHECK_SECONDS = 1.0


class Cluster:
    """While the scheduler is away, or has no workers, jobs wait and frames go on being stored."""

    def __init__(self, scheduler: str, size: int | None, health: Health) -> None:
        try:
            import distributed
            from distributed.comm import get_address_host_port
        except ImportError:
            raise InputError("`scheduler` needs dask.distributed. Install beamwatch[cluster]") from None
        try:
            get_address_host_port(scheduler)
        except (ValueError, NotImplementedError):
            raise InputError(
                f'scheduler is "{scheduler}". Write tcp://HOST:PORT or tls://HOST:PORT'
            ) from None
        for chatty in ("distributed", "distributed.client"):  # a traceback for each try; we say it in a line
            logging.getLogger(chatty).setLevel(logging.CRITICAL)
        self._dask, self._scheduler, self._size, self._health = distributed, scheduler, size, health
        self._client: Any = None
        self._connecting = asyncio.Lock()
        self._watching: list[asyncio.Task[None]] = []

    async def start(self, offer: Callable[[int], None]) -> None:
        self._offer = offer
        self._watching.append(asyncio.create_task(self._watch()))
        await self._wait_for_workers()

    async def run(self, job: Job[T]) -> T | Failure:
        if self._client is None or self._client.status != "running" or self._connecting.locked():
            await self._wait_for_workers()
        client = self._client
        result = asyncio.create_task(self._submit(client, job))
        try:
            for _ in range(round(JOB_SECONDS / CHECK_SECONDS)):  # time without workers does not count
                if (await asyncio.wait([result], timeout=CHECK_SECONDS))[0]:
                    return result.result()
                await self._wait_for_workers()
                if client is not self._client:
                    raise NoWorkerError("the scheduler was lost")
            return Failure(
                f"no result after {JOB_SECONDS:.0f} s. Restart the dask worker that is stuck on it"
            )
        finally:
            result.cancel()

    async def _submit(self, client: Any, job: Job[T]) -> T | Failure:
        try:
            return cast(
                T | Failure, await client.submit(job.do, key=f"{job.function.__name__}-{uuid4().hex}")
            )
        except self._dask.KilledWorker:
            raise WorkerLostError("a worker of the cluster died") from None
        except Exception as error:
            raise NoWorkerError(
                f"the cluster cannot run a job ({error!r}). "
                "Its scheduler and workers must be running, with this release of Beamwatch"
            ) from None

    async def close(self) -> None:
        await cancel_all(self._watching)
        await self._disconnect()

    async def _watch(self) -> None:
        """So that a lost cluster shows before a job needs it."""
        while True:
            await asyncio.sleep(CHECK_SECONDS)
            await self._wait_for_workers()

    async def _disconnect(self) -> None:
        client, self._client = self._client, None
        if client is not None:
            with suppress(OSError, TimeoutError):
                await asyncio.wait_for(client.close(), CONNECT_SECONDS)

    async def _wait_for_workers(self) -> None:
        async with self._connecting:
            while True:
                try:
                    if threads := await asyncio.wait_for(self._threads(), 2 * CONNECT_SECONDS):
                        self._health.clear(CLUSTER)
                        return self._offer(self._size or threads)
                    trouble = f"The cluster has no workers. Start one with `dask worker {self._scheduler}`."
                except OSError:
                    await self._disconnect()
                    trouble = f"No scheduler answers at {self._scheduler}. Start one with `dask scheduler`."
                except Exception as error:  # such as tls:// without certificates
                    await self._disconnect()
                    trouble = f"The scheduler at {self._scheduler} cannot be used: {error}"
                self._health.report(CLUSTER, trouble)
                await asyncio.sleep(CHECK_SECONDS)

    async def _threads(self) -> int:
        if self._client is None or self._client.status != "running":
            await self._disconnect()
            self._client = await self._dask.Client(
                self._scheduler, asynchronous=True, timeout=CONNECT_SECONDS, set_as_default=False
            )
        return int(sum((await self._client.nthreads()).values()))
