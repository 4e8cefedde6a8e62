"""Workers of a dask.distributed cluster."""

import asyncio
from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar
from uuid import uuid4

from monitor.service.health import Health
from monitor.service.workers.executor import WorkerLostError
from sensors.errors import InputError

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
        self._dask, self._scheduler, self._size, self._health = distributed, scheduler, size, health
        self._client: Any = None
        self._connecting = asyncio.Lock()

    async def start(self) -> int:
        threads = await self._wait_for_workers()
        return self._size or threads

    async def run(self, job: Callable[..., T], *args: Any) -> T:
        while True:
            client = self._client
            if client is not None and client.status == "running":
                # In a closure, so that dask does not take our dataclasses apart in search of its own.
                future = client.submit(lambda: job(*args), key=f"{job.__name__}-{uuid4().hex}", pure=False)
                while not future.done() and client is self._client:
                    try:
                        await self._dask.wait(future, timeout=CHECK_SECONDS)
                    except TimeoutError:
                        await self._wait_for_workers()
                    except (self._dask.client.FutureCancelledError, self._dask.client.FuturesCancelledError):
                        break
                if future.status in ("finished", "error"):
                    return await self._result(future)
            await self._wait_for_workers()

    async def close(self) -> None:
        client, self._client = self._client, None
        if client is not None:
            with suppress(OSError, TimeoutError):
                await asyncio.wait_for(client.close(), CONNECT_SECONDS)

    async def _result(self, future: Any) -> Any:
        try:
            return await future
        except (self._dask.KilledWorker, self._dask.client.FutureCancelledError, OSError):
            raise WorkerLostError("a worker of the cluster died") from None

    async def _wait_for_workers(self) -> int:
        """The number of their threads."""
        async with self._connecting:
            while True:
                try:
                    if threads := await asyncio.wait_for(self._threads(), 2 * CONNECT_SECONDS):
                        self._health.clear(CLUSTER)
                        return threads
                    trouble = f"The cluster has no workers. Start one with `dask worker {self._scheduler}`."
                except (OSError, TimeoutError, RuntimeError):
                    await self.close()
                    trouble = f"No scheduler answers at {self._scheduler}. Start one with `dask scheduler`."
                self._health.report(CLUSTER, trouble)
                await asyncio.sleep(CHECK_SECONDS)

    async def _threads(self) -> int:
        if self._client is None or self._client.status != "running":
            await self.close()
            self._client = await self._dask.Client(
                self._scheduler, asynchronous=True, timeout=CONNECT_SECONDS, set_as_default=False
            )
        return int(sum((await self._client.nthreads()).values()))
