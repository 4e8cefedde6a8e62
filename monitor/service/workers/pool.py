"""The workers, as the rest of the service sees them."""

import asyncio
import logging
from collections.abc import Callable
from typing import Any, TypeVar

from monitor.config.file import Config
from monitor.service.health import Health
from monitor.service.workers.cluster import Cluster
from monitor.service.workers.executor import Executor, Failure, Job, NoWorkerError, WorkerLostError
from monitor.service.workers.local import LocalPool, cores
from monitor.service.workers.turns import Turns

T = TypeVar("T")
log = logging.getLogger(__name__)

WORKERS = "the workers"
RETRY_SECONDS = 1.0
ATTEMPTS = 5  # a job that so many workers die on is itself the cause


class Workers:
    def __init__(self, config: Config, health: Health) -> None:
        service, self._health = config.service, health
        useful = 2 * len(config.beams)  # a beam has one window and one diagnosis under way at most
        self._executor: Executor = (
            Cluster(service.scheduler, service.workers, health)
            if service.scheduler
            else LocalPool(service.workers or min(cores(), useful))
        )
        self._turns = Turns()
        self.turn = self._turns.turn

    async def start(self) -> None:
        await self._executor.start(self._turns.open)

    async def close(self) -> None:
        await self._executor.close()

    async def run(self, function: Callable[..., T], *arguments: Any) -> T | Failure:
        """Call it within a `turn`. It waits for as long as there is no worker."""
        lost = 0
        while lost < ATTEMPTS:
            try:
                result = await self._executor.run(Job(function, arguments))
            except WorkerLostError as error:
                lost += 1
                self._health.remark("lost workers", f"Trying a job again: {error}.")
            except NoWorkerError as error:
                self._health.report(WORKERS, f"Frames are stored, but nothing can be judged: {error}.")
                await asyncio.sleep(RETRY_SECONDS)
            else:
                self._health.clear(WORKERS)
                if isinstance(result, Failure) and result.traceback and self._health.is_due("failed job"):
                    for line in ["An estimator failed.", *result.traceback.splitlines()]:
                        log.error("%s", line)
                return result
        return Failure(f"{ATTEMPTS} workers died on it")
