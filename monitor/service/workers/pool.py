"""The workers, as the rest of the service sees them."""

import logging
from collections.abc import Callable
from typing import Any, TypeVar

from monitor.config.file import Config
from monitor.service.health import Health
from monitor.service.workers.cluster import Cluster
from monitor.service.workers.executor import Executor, WorkerLostError
from monitor.service.workers.local import LocalPool, cores
from monitor.service.workers.turns import Turns
from sensors.errors import InputError

T = TypeVar("T")
log = logging.getLogger(__name__)

ATTEMPTS = 5  # a job that outlives no worker is itself the cause


class JobError(Exception):
    """The job fails, and would again."""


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
        self._turns.open(await self._executor.start())

    async def close(self) -> None:
        await self._executor.close()

    async def run(self, job: Callable[..., T], *args: Any) -> T:
        """Call it within a `turn`."""
        for _ in range(ATTEMPTS):
            try:
                return await self._executor.run(job, *args)
            except WorkerLostError as error:
                if self._health.is_due("lost worker"):
                    log.warning("Trying a job again: %s.", error)
            except InputError as error:
                raise JobError(str(error)) from error
            except Exception as error:
                if self._health.is_due("failed job"):
                    log.exception("An estimator failed.")
                raise JobError(f"{type(error).__name__}: {error}") from error
        raise JobError(f"{ATTEMPTS} workers died on it")
