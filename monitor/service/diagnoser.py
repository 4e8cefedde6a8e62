"""Works through one beam's pending diagnoses."""

import asyncio
from collections.abc import Callable

from monitor.config.beam import BeamConfig
from monitor.service import jobs
from monitor.service.parts import Parts
from monitor.service.workers.executor import Failure
from monitor.service.workers.turns import Urgency
from monitor.store import caches, diagnoses


class Diagnoser:
    def __init__(self, beam: BeamConfig, parts: Parts, on_stale: Callable[[], None]) -> None:
        self._beam, self._parts, self._on_stale = beam, parts, on_stale
        self._wake = asyncio.Event()

    def wake(self) -> None:
        self._wake.set()

    async def run(self) -> None:
        store, name = self._parts.store, self._beam.name
        while True:
            self._wake.clear()
            if not await store.call(diagnoses.has_pending, name):
                await self._wake.wait()
                continue
            is_first = await store.call(diagnoses.awaits_first, name)
            await self._diagnose(Urgency.FIRST_DIAGNOSIS if is_first else Urgency.DIAGNOSIS)

    async def _diagnose(self, urgency: Urgency) -> None:
        beam, store, workers = self._beam, self._parts.store, self._parts.workers
        async with workers.turn(urgency):
            pending = await store.call(diagnoses.newest_pending, beam)  # as late as can be
            if pending is None:
                return
            with self._parts.metrics.seconds.labels("diagnosis").time():
                diagnosis = await workers.run(jobs.make_diagnosis, pending)
        if isinstance(diagnosis, Failure):
            await store.call(diagnoses.give_up, beam.name, pending, diagnosis.why)
            self._parts.health.show(
                f"diagnosis of {beam.name}", f"A diagnosis failed: {diagnosis.why}", beam.name
            )
        elif diagnosis is None:
            await store.call(caches.drop, beam.name)
            self._on_stale()
        else:
            await store.call(diagnoses.finish, beam, pending, diagnosis)
