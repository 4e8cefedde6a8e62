"""Frames from every source into the store. Each is answered only once it is durable."""

import asyncio
import logging
import sqlite3
import time
from collections.abc import Callable
from dataclasses import dataclass, field

from monitor.service.admission import refusal
from monitor.service.parts import Parts
from monitor.store.frames import Tally, add_frames, count_refusals
from sensors.errors import InputError
from sensors.frame import Frame, FrameError
from sensors.transports.delivery import Delivery, Expected, Source, UnreachableError
from sensors.transports.schemes import listen

log = logging.getLogger(__name__)

# Beyond a full batch we stop receiving, and the publishers wait.
BATCH_FRAMES = 512
BATCH_BYTES = 8 * 2**20
# Waking up costs more than a frame, and a commit more than several. So a fleet's frames gather in their
# sockets for a moment, and are then taken together.
GATHER_SECONDS_A_BEAM = 0.002
MAX_GATHER_SECONDS = 0.05
ENOUGH_FRAMES = 32  # for a commit of their own
TAKING_SECONDS = 0.002  # for the receivers to take what has gathered
NO_GATHERING_SECONDS = 2.0  # after a wait that gathered nothing: that publisher waits for each answer
RETRY_SECONDS = (0.2, 2.0)  # the first pause and the longest


@dataclass
class _Batch:
    verdicts: list[tuple[Delivery, FrameError | None]] = field(default_factory=list)
    frames: list[Frame] = field(default_factory=list)
    refusals: dict[str, tuple[int, str]] = field(default_factory=dict)
    size: int = 0

    @property
    def is_full(self) -> bool:
        return len(self.verdicts) >= BATCH_FRAMES or self.size >= BATCH_BYTES

    def write(self, store: sqlite3.Connection) -> dict[str, Tally]:
        count_refusals(store, self.refusals)
        return add_frames(store, self.frames)


class Intake:
    def __init__(self, parts: Parts, beams: int, on_stored: Callable[[str, Tally], None]) -> None:
        self._parts, self._on_stored = parts, on_stored
        self._batch = _Batch()
        self._gather_seconds = min(MAX_GATHER_SECONDS, GATHER_SECONDS_A_BEAM * (beams - 1))
        self._gathers_from, self._is_gathering = 0.0, False
        self._has_frames, self._may_receive = asyncio.Event(), asyncio.Event()

    async def receive(self, source: Source, tried: asyncio.Future[None]) -> None:
        """`tried` is done once frames can arrive, or the other end was found absent."""
        health, name = self._parts.health, str(source.address)
        beams, pause = {beam.name: beam for beam in source.beams}, RETRY_SECONDS[0]
        while True:
            try:
                async with listen(source) as deliveries:
                    health.clear(name)
                    pause = RETRY_SECONDS[0]
                    if not tried.done():
                        tried.set_result(None)
                    async for delivery in deliveries:
                        self._add(delivery, beams, name)
                        while self._batch.is_full or self._is_gathering:
                            self._may_receive.clear()
                            await self._may_receive.wait()
            except Exception as error:  # whatever goes wrong at one source, the others go on
                if not tried.done() and not isinstance(error, UnreachableError):
                    tried.set_exception(error)
                    return
                if not isinstance(error, InputError) and health.is_due(f"traceback of {name}"):
                    log.exception("A fault at %s.", name)
                health.report(name, f"No frames can arrive from {name}, and we keep trying: {error}.")
            if not tried.done():
                tried.set_result(None)
            await asyncio.sleep(pause)
            pause = min(2 * pause, RETRY_SECONDS[1])

    async def store(self) -> None:
        """What arrives during one commit makes up the next."""
        metrics = self._parts.metrics
        while True:
            await self._has_frames.wait()
            await self._gather()
            self._has_frames.clear()
            batch, self._batch = self._batch, _Batch()
            self._may_receive.set()
            with metrics.seconds.labels("commit").time():
                tallies = await self._parts.store.call(batch.write)
            for beam, tally in tallies.items():
                self._on_stored(beam, tally)
                new = tally.frames - tally.duplicates - tally.late
                for kind, count in (("new", new), ("duplicate", tally.duplicates), ("late", tally.late)):
                    if count:
                        metrics.frames.labels(beam, kind).inc(count)
            for delivery, refused in batch.verdicts:
                await delivery.settle(refused)

    async def _gather(self) -> None:
        before = len(self._batch.verdicts)
        is_worth_it = self._gather_seconds and before < ENOUGH_FRAMES and not self._batch.is_full
        if not is_worth_it or time.monotonic() < self._gathers_from:
            return
        self._is_gathering = True
        await asyncio.sleep(self._gather_seconds)
        self._is_gathering = False
        self._may_receive.set()
        await asyncio.sleep(TAKING_SECONDS)
        if len(self._batch.verdicts) == before:
            self._gathers_from = time.monotonic() + NO_GATHERING_SECONDS

    def _add(self, delivery: Delivery, beams: dict[str, Expected], source: str) -> None:
        batch, frame = self._batch, delivery.frame
        refused = refusal(frame, beams)
        batch.verdicts.append((delivery, refused))
        if isinstance(frame, Frame):
            batch.size += frame.samples.nbytes
            if refused is None:
                batch.frames.append(frame)
        if refused is not None:
            for beam in [frame.beam] if frame.beam and frame.beam in beams else beams:
                batch.refusals[beam] = (batch.refusals.get(beam, (0, ""))[0] + 1, str(refused))
            if self._parts.health.is_due(f"refusal at {source}"):
                log.warning(
                    "Refused a frame at %s: %s. More within a minute are only counted.", source, refused
                )
        self._has_frames.set()
