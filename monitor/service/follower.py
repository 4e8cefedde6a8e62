"""Follows one beam: takes each block through the core, and minds its silence and its operator's requests."""

import asyncio
import math
import sqlite3
import time
from contextlib import suppress
from typing import NamedTuple

from monitor.config.beam import BeamConfig
from monitor.service import jobs
from monitor.service.deriving import derive_again
from monitor.service.diagnoser import Diagnoser
from monitor.service.parts import Parts
from monitor.service.publishers import Publishers
from monitor.service.workers.executor import Failure
from monitor.service.workers.turns import Urgency
from monitor.service.writer import STORE
from monitor.store import caches
from monitor.store.blocks import Shortfall, Span, next_span
from monitor.store.events import set_silent
from monitor.store.frames import Tally
from monitor.store.operations import carry_out
from monitor.store.steps import Outcome, Task, commit_step, load_task, place_of
from sensors.transports.address import Address

LOOK_SECONDS = 1.0  # between looks while a gap settles, or once frames have paused
PAUSE_SECONDS = 8.0  # without a frame, before a ring-down that has no verdict yet is judged as far as it came
LATE = "Frames came after the wait for them had ended. They are stored, but not judged."
SMALL = (
    2**14
)  # samples. A longer block is read only once a worker is free, or a fleet's would fill the memory


class _Taken(NamedTuple):
    span: Span
    task: Task
    outcome: Outcome


class _Next(NamedTuple):
    found: Span | Shortfall
    is_ready: bool  # or else the caches must be derived first
    task: Task | None


class Follower:
    """It holds nothing that matters: all that a restart needs is in the store."""

    def __init__(self, beam: BeamConfig, parts: Parts) -> None:
        self._wake = asyncio.Event()
        self.diagnoser = Diagnoser(beam, parts, self._wake.set)
        self.publishers = Publishers(parts.config.reorder_seconds)
        self._beam, self._parts, self._source = beam, parts, str(Address.parse(beam.source))
        self._samples_seen = self._wake_at_samples = 0
        self._heard_at = time.monotonic()
        self._frame_seconds = 0.0
        self._is_within_record = False
        self._is_silent: bool | None = None  # as we last told the store
        self._has_requests = False
        self._waiting_since: float | None = None

    @property
    def lag(self) -> float:
        """How long ago the block that is being judged was complete, in seconds."""
        return 0.0 if self._waiting_since is None else max(0.0, time.time() - self._waiting_since)

    @property
    def _silence_seconds(self) -> float:
        return max(self._beam.silence_seconds, 2 * self._frame_seconds)

    @property
    def _ending_seconds(self) -> float:
        """The pause that ends a run: short only where a verdict waits and a wrong guess costs little."""
        if self._is_within_record or self._beam.excitation == "ambient":
            return self._silence_seconds
        return min(self._silence_seconds, max(PAUSE_SECONDS, 2 * self._frame_seconds))

    def hear(self, tally: Tally) -> None:
        if tally.samples:
            self._samples_seen += tally.samples
            self._heard_at = time.monotonic()
            self._frame_seconds = tally.seconds
            self.publishers.hear(tally.streams, self._heard_at, tally.seconds)
        if tally.late:
            self._parts.health.remark("late frames", LATE, self._beam.name)
        if self._samples_seen >= self._wake_at_samples or tally.moves_a_run:
            self._wake.set()

    async def attend(self) -> None:
        """Do what an operator has asked for: at once, or else before the next step."""
        await self._parts.store.call(carry_out, self._beam)
        self.diagnoser.wake()
        self._has_requests = True
        self._wake.set()

    async def run(self) -> None:
        place = await self._parts.store.call(place_of, self._beam.name)
        self._is_within_record, taken = place.cursor.has_had_window, None
        while True:
            self._wake.clear()
            seen = self._wake_at_samples = self._samples_seen
            quiet = time.monotonic() - self._heard_at
            if seen and quiet < self._silence_seconds:
                await self._set_silent(None)
            (found, is_ready, task), taken = await self._look(quiet, taken), None
            if not is_ready:
                self._waiting_since = found.arrived_at if isinstance(found, Span) and found.is_whole else None
                await derive_again(self._beam, self._parts)
                self.diagnoser.wake()
                continue
            if isinstance(found, Span):
                taken = await self._judge(found, task)
                continue
            self._waiting_since = None
            if quiet > self._silence_seconds and self._parts.health.steady_seconds(STORE) > LOOK_SECONDS:
                await self._set_silent(quiet)
            self._wake_at_samples = seen + (found.samples if self._is_silent is False else 1)
            if self._samples_seen < self._wake_at_samples:
                await self._sleep(found)

    async def _sleep(self, shortfall: Shortfall) -> None:
        """Until woken, or until time alone could bring a block or silence."""

        def seconds_left() -> float:
            pause = self._silence_seconds if shortfall.is_all_judged else self._ending_seconds
            return 0.0 if shortfall.is_timed else self._heard_at + pause - time.monotonic()

        longest = max(LOOK_SECONDS, min(self._beam.silence_seconds, PAUSE_SECONDS))
        shortest = longest if shortfall.is_all_judged and self._is_silent else LOOK_SECONDS
        while True:
            with suppress(TimeoutError):
                async with asyncio.timeout(min(max(seconds_left(), shortest), longest)):
                    await self._wake.wait()
            if self._wake.is_set() or seconds_left() <= 0:
                return

    async def _look(self, quiet: float, taken: _Taken | None) -> _Next:
        """Commit the step that was taken, and see what comes next."""
        # Frames that could not have reached us are not missing yet.
        beam, steady = self._beam, self._parts.health.steady_seconds(STORE, self._source)
        horizon = self._parts.config.reorder_seconds
        horizon = horizon if steady > horizon else math.inf
        is_silent = min(quiet, steady) > self._ending_seconds
        has_requests, self._has_requests = self._has_requests, False

        def look(store: sqlite3.Connection) -> _Next:
            if taken:
                commit_step(store, beam, *taken)
            found = next_span(store, beam.name, horizon, is_silent)
            if has_requests:  # which leave the place in the stream as it is
                carry_out(store, beam, found.arrived_at if isinstance(found, Span) else math.inf)
            task = load_task(store, beam, found) if isinstance(found, Span) and found.count <= SMALL else None
            return _Next(found, task is not None or caches.are_ready(store, beam.name), task)

        coming = await self._parts.store.call_at_leisure(look)
        if taken and taken.outcome.verdict:
            self._parts.metrics.seconds.labels("verdict").observe(self.lag)
        if has_requests or (taken and taken.outcome.to_diagnose):
            self.diagnoser.wake()
        return coming

    async def _judge(self, span: Span, task: Task | None) -> _Taken | None:
        """None where a cache is missing or stale."""
        beam, store, workers = self._beam, self._parts.store, self._parts.workers
        self._waiting_since = span.arrived_at if span.is_whole else self._waiting_since or time.time()
        async with workers.turn(Urgency.WINDOW):
            if (task := task or await store.call(load_task, beam, span)) is None:
                return None
            with self._parts.metrics.seconds.labels("window").time():
                outcome = await workers.run(jobs.take_step, beam, task)
        if outcome is None:
            await store.call(caches.drop, beam.name)
            return None
        if isinstance(outcome, Failure):
            outcome = jobs.pass_over(beam, task, outcome.why)
        self._is_within_record = outcome.place.cursor.has_had_window
        return _Taken(span, task, outcome)

    async def _set_silent(self, seconds: float | None) -> None:
        if self._is_silent != (seconds is not None):
            await self._parts.store.call(set_silent, self._beam.name, seconds)
            self._is_silent = seconds is not None
