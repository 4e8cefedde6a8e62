"""The running monitor: frames into the store, blocks through the core, verdicts back into the store."""

import asyncio
import logging
import sqlite3
from collections.abc import Awaitable, Callable, Coroutine
from contextlib import AsyncExitStack
from functools import partial
from typing import Any

from monitor.config.file import Config
from monitor.service import sessions
from monitor.service.admission import sources
from monitor.service.follower import Follower
from monitor.service.health import Health
from monitor.service.intake import Intake, gather_seconds
from monitor.service.metrics import Metrics
from monitor.service.notifier import log_notice, notify, register
from monitor.service.parts import Parts
from monitor.service.receivers import Receiver, receivers
from monitor.service.stocktaking import Stocktaking
from monitor.service.workers.pool import Workers
from monitor.service.writer import Writer
from monitor.store import actions, operations, retention, taking_up
from monitor.store.database import locked, open_store
from sensors.tasks import cancel_all

log = logging.getLogger(__name__)

REQUEST_SECONDS = 0.2
EXPIRE_SAMPLES_SECONDS = 2.0
EXPIRE_HISTORY_SECONDS = 3600.0
RESTART_SECONDS = 5.0


class Monitor:
    """It is at work, and its sources are open, from the start of its `async with` block to the end."""

    def __init__(self, config: Config) -> None:
        self._config = config
        self._health = Health()
        self._metrics = Metrics(self._lags, self.problems)
        self._followers: dict[str, Follower] = {}
        self._tasks: list[asyncio.Task[None]] = []

    async def __aenter__(self) -> "Monitor":
        service = self._config.service
        told = [Receiver("log", log_notice), *receivers(service.notify)]
        workers = Workers(self._config, self._health)
        async with AsyncExitStack() as stack:
            stack.enter_context(locked(service.data_dir))
            leisure = gather_seconds(len(self._config.beams))
            self._store = Writer(open_store(service.data_dir, create=True), self._health, leisure)
            stack.callback(self._store.close)
            stack.push_async_callback(workers.close)
            stack.push_async_callback(cancel_all, self._tasks)
            self._start(self._store.run())
            parts = Parts(service, self._store, workers, self._health, self._metrics)
            await register(told, parts)  # first, since taking up the beams may give notices
            identity = await self._store.call(self._take_up)
            self._followers = {beam.name: Follower(beam, parts) for beam in self._config.beams}
            await self._open_sources(parts, identity)
            self._start(workers.start())
            self._start_chores(parts, told)
            self._stack = stack.pop_all()
        return self

    async def __aexit__(self, *_: object) -> None:
        await self._stack.aclose()

    async def run(self) -> None:
        """Until cancelled, or until the service itself cannot go on."""
        failed, _ = await asyncio.wait(self._tasks, return_when=asyncio.FIRST_EXCEPTION)
        for task in failed:
            task.result()

    def problems(self) -> list[str]:
        """Why `/healthz` should fail; empty while all is well."""
        stalled = ["The store has stopped answering. Check its disk."] if self._store.is_stalled else []
        return self._health.troubles() + stalled

    def remarks(self) -> list[str]:
        """What was lately dropped or set aside, without making `/healthz` fail."""
        return self._health.remarks()

    def metrics(self) -> bytes:
        """Prometheus text."""
        return self._metrics.text()

    def _take_up(self, store: sqlite3.Connection) -> str:
        self._last_event = store.execute("SELECT coalesce(max(id), 0) FROM events").fetchone()[0]
        taking_up.take_up(store, self._config.beams)
        return str(store.execute("SELECT name FROM identity").fetchone()[0])

    async def _open_sources(self, parts: Parts, identity: str) -> None:
        setups = await self._store.call(taking_up.setups)
        sensors = {name: setups[name].sensors for name in self._followers}
        intake = Intake(parts, sensors, lambda beam, tally: self._followers[beam].hear(tally))
        self._start(intake.store())
        configured, formers = await sessions.take_up(parts, sources(self._config.beams, identity))
        tried = []
        for source in configured:
            tried.append(asyncio.get_running_loop().create_future())
            self._start(intake.receive(source, tried[-1], formers))
        for outcome in await asyncio.gather(*tried, return_exceptions=True):
            if outcome is not None:
                raise outcome
        for former in formers:
            self._start(former.retire(intake.take))
        self._health.restart_clock()

    def _start_chores(self, parts: Parts, told: list[Receiver]) -> None:
        stocktaking = Stocktaking(parts, self._followers, self._last_event)
        chores: dict[str, Callable[[], Awaitable[None]]] = {
            "operators' requests": self._pass_on_requests,
            "the metrics": stocktaking.count,
            "the look over the beams": stocktaking.run,
            "the expiry of samples": partial(self._expire, retention.expire_samples, EXPIRE_SAMPLES_SECONDS),
            "the expiry of history": partial(self._expire, retention.expire_history, EXPIRE_HISTORY_SECONDS),
        }
        for receiver in told:
            chores[f"the outbox of {receiver.name}"] = partial(notify, receiver, parts)
        for name, follower in self._followers.items():
            chores[f'beam "{name}"'] = follower.run
            chores[f'the diagnoses of beam "{name}"'] = follower.diagnoser.run
        for part, chore in chores.items():
            self._start(self._keep_going(part, chore))

    def _start(self, work: Coroutine[Any, Any, None]) -> None:
        self._tasks.append(asyncio.create_task(work))

    async def _keep_going(self, part: str, chore: Callable[[], Awaitable[None]]) -> None:
        """A fault in one beam, or in one chore, stops no other."""
        while True:
            try:
                await chore()
            except Exception as error:
                if self._health.is_due(f"traceback of {part}"):
                    log.exception("A fault in %s.", part)
                self._health.report(part, f"A fault in {part}, which is tried again: {error!r}.")
            await asyncio.sleep(RESTART_SECONDS)
            self._health.clear(part)

    async def _pass_on_requests(self) -> None:
        while True:
            for beam in await self._store.call_at_leisure(actions.beams_with_requests):
                if beam in self._followers:
                    await self._followers[beam].attend()
                else:
                    await self._store.call(operations.dismiss_removed, beam, self._followers)
            await asyncio.sleep(REQUEST_SECONDS)

    async def _expire(self, some: Callable[..., bool], pause: float) -> None:
        while True:
            if not await self._store.call(some, self._config.service):
                await asyncio.sleep(pause)

    def _lags(self) -> dict[str, float]:
        return {name: follower.lag for name, follower in self._followers.items()}
