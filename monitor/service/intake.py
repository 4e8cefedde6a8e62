"""Frames from every source into the store. Each is answered only once it is durable."""

import asyncio
import logging
import sqlite3
import time
from collections.abc import AsyncIterator, Callable
from dataclasses import dataclass, field

from monitor.service.admission import refusal
from monitor.service.parts import Parts
from monitor.service.sessions import Former
from monitor.store.frames import Tail, Tally, add_frames, count_refusals
from monitor.store.taking_up import note_first_frame
from sensors.errors import InputError
from sensors.frame import Frame, FrameError
from sensors.transports.delivery import Delivery, Expected, Source, UnreachableError
from sensors.transports.schemes import listen

log = logging.getLogger(__name__)

# Beyond a full batch we stop receiving, and the publishers wait.
BATCH_FRAMES = 2048
BATCH_BYTES = 8 * 2**20
# Waking up costs more than a frame, and a commit more than several. So a fleet's frames gather in their
# sockets for a moment, and are then taken together.
GATHER_SECONDS_A_BEAM = 0.004
MAX_GATHER_SECONDS = 0.4  # well within the second after which a publisher sends again
TAKING_SECONDS = 0.002  # for the receivers to take what has gathered
TRICKLE_FRAMES = 32  # no more in that time, and they have taken it all
NO_GATHERING_SECONDS = 2.0  # after a wait that gathered nothing: the senders are waiting for answers
RETRY_SECONDS = (0.2, 2.0)  # the first pause and the longest
STARVED_SECONDS = 60.0  # of refused frames and no others: the beam is then not being watched


def gather_seconds(beams: int) -> float:
    return min(MAX_GATHER_SECONDS, GATHER_SECONDS_A_BEAM * (beams - 1))


@dataclass
class _Batch:
    verdicts: list[tuple[Delivery, FrameError | None]] = field(default_factory=list)
    frames: list[Frame] = field(default_factory=list)
    refusals: dict[str, tuple[int, str]] = field(default_factory=dict)
    firsts: list[Frame] = field(default_factory=list)  # since the start, of their beams
    size: int = 0

    @property
    def is_full(self) -> bool:
        return len(self.verdicts) >= BATCH_FRAMES or self.size >= BATCH_BYTES

    def write(self, store: sqlite3.Connection, tails: dict[str, Tail | None]) -> dict[str, Tally]:
        if self.refusals:
            count_refusals(store, self.refusals)
        for frame in self.firsts:
            note_first_frame(store, frame)
        return add_frames(store, self.frames, tails)


class Intake:
    def __init__(
        self, parts: Parts, sensors: dict[str, int], on_stored: Callable[[str, Tally], None]
    ) -> None:
        """`sensors` has each beam's number of them, or 0 where its first frame is to say."""
        self._parts, self._sensors, self._on_stored = parts, sensors, on_stored
        self._unheard, self._refused_since = set(sensors), dict[str, float]()
        self._tails: dict[str, Tail | None] = {}
        self._batch = _Batch()
        self._gather_seconds = gather_seconds(len(sensors))
        self._gathers_from, self._is_gathering, self._is_behind = 0.0, False, False
        self._has_frames, self._may_receive = asyncio.Event(), asyncio.Event()

    async def receive(self, source: Source, tried: asyncio.Future[None], formers: list[Former]) -> None:
        """`tried` is done once frames can arrive, or the other end was found absent."""
        health, name, pause = self._parts.health, str(source.address), RETRY_SECONDS[0]
        while True:
            try:
                async with listen(source) as deliveries:
                    health.clear(name)
                    pause = RETRY_SECONDS[0]
                    if not tried.done():
                        tried.set_result(None)
                    for former in formers:
                        await former.hold_back(source)
                    await self.take(deliveries, source)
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

    async def take(self, deliveries: AsyncIterator[Delivery], source: Source) -> None:
        beams, name = {beam.name: beam for beam in source.beams}, str(source.address)
        async for delivery in deliveries:
            self._add(delivery, beams, name)
            while self._batch.is_full or self._is_gathering:
                self._may_receive.clear()
                await self._may_receive.wait()

    async def store(self) -> None:
        """What arrives during one commit makes up the next."""
        metrics = self._parts.metrics
        while True:
            await self._has_frames.wait()
            has_gathered = await self._gather()
            self._has_frames.clear()
            batch, self._batch = self._batch, _Batch()
            self._is_gathering, self._is_behind = has_gathered, batch.is_full
            self._may_receive.set()
            with metrics.seconds.labels("commit").time():
                tallies = await self._parts.store.call(batch.write, self._tails)
            for beam, tally in tallies.items():
                self._on_stored(beam, tally)
                self._tails[beam] = tally.tail
                metrics.count_frames(beam, tally)
            for delivery, refused in batch.verdicts:
                await delivery.settle(refused)

    async def _gather(self) -> bool:
        """Whether it was worth it. A broker or publisher that allows few frames in flight fills only the
        first half of the wait.
        """
        if not self._gather_seconds or self._is_behind or time.monotonic() < self._gathers_from:
            return False
        for _ in range(2):
            self._is_gathering = True
            await asyncio.sleep(self._gather_seconds / 2)
            self._is_gathering, before = False, len(self._batch.verdicts)
            self._may_receive.set()
            taken = before - TRICKLE_FRAMES - 1
            while len(self._batch.verdicts) - taken > TRICKLE_FRAMES:
                taken = len(self._batch.verdicts)
                await asyncio.sleep(TAKING_SECONDS)
            if self._batch.is_full:
                return False
        if len(self._batch.verdicts) == before:
            self._gathers_from = time.monotonic() + NO_GATHERING_SECONDS
        return len(self._batch.verdicts) > before

    def _add(self, delivery: Delivery, beams: dict[str, Expected], source: str) -> None:
        batch, frame = self._batch, delivery.frame
        refused = refusal(frame, beams, self._sensors)
        batch.verdicts.append((delivery, refused))
        if isinstance(frame, Frame):
            batch.size += frame.samples.nbytes
            if refused is None:
                batch.frames.append(frame)
                if frame.beam in self._unheard or self._refused_since:
                    self._welcome(frame)
        if refused is not None:
            self._note_refusal(refused, frame.beam if frame.beam in beams else None, beams, source)
        self._has_frames.set()

    def _welcome(self, frame: Frame) -> None:
        if frame.beam in self._unheard:
            self._unheard.remove(frame.beam)
            self._sensors[frame.beam] = frame.samples.shape[1]
            self._batch.firsts.append(frame)
        if self._refused_since.pop(frame.beam, None) is not None:
            self._parts.health.clear(f'the frames of beam "{frame.beam}"')

    def _note_refusal(
        self, why: FrameError, beam: str | None, beams: dict[str, Expected], source: str
    ) -> None:
        """One that names no beam of its source counts for all of them."""
        health, refusals = self._parts.health, self._batch.refusals
        for each in [beam] if beam else beams:
            refusals[each] = (refusals.get(each, (0, ""))[0] + 1, str(why))
        health.remark(f"refusals at {source}", f"Refused a frame at {source}: {why}.", beam)
        if (
            beam
            and time.monotonic() - self._refused_since.setdefault(beam, time.monotonic()) > STARVED_SECONDS
        ):
            health.report(f'the frames of beam "{beam}"', f'Every frame of beam "{beam}" is refused: {why}.')
