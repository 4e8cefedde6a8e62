"""Carries a publisher's frames to the monitor in the background, and resends until they are answered."""

import asyncio
import logging
import threading
import time

from sensors.errors import InputError
from sensors.frame import FrameError
from sensors.tasks import until_one_ends
from sensors.transports.address import Address
from sensors.transports.background import background
from sensors.transports.backlog import Backlog, Held
from sensors.transports.credentials import Credentials
from sensors.transports.delivery import UnreachableError
from sensors.transports.link import Link
from sensors.transports.schemes import connect

log = logging.getLogger(__name__)

RESEND_SECONDS = 1.0  # well within the time that the monitor waits for a missing frame
RECONNECT_SECONDS = 0.5
WARN_SECONDS = 5.0
TICK_SECONDS = 0.5


class Courier:
    """Its public attributes are shared with the caller's thread: hold `lock` to use them."""

    def __init__(
        self, address: Address, credentials: Credentials, beam: str, stream: str, patience: float
    ) -> None:
        # Not the condition itself, whose `with` can be left locked by Ctrl-C. That would stop all publishers.
        self.lock = threading.RLock()
        self._changed = threading.Condition(self.lock)
        self.backlog = Backlog()
        self.failure: BaseException | None = None  # the end of this courier
        self.refusal: FrameError | None = None
        self.dropped = 0
        self.has_reached_monitor = False
        self.waiting_since = time.monotonic()  # for an answer; meaningless while the backlog is empty

        self._address, self._beam, self._stream, self._patience = address, beam, stream, patience
        self._credentials = credentials
        self._unreachable: InputError | None = None
        self._trusts_broker = self._has_deposited = self._has_warned = False
        self._resent_at = 0.0
        self._wake = asyncio.Event()
        self._is_stopped, self._has_ended = asyncio.Event(), threading.Event()
        self._background = background()
        asyncio.run_coroutine_threadsafe(self._run(), self._background.loop)

    def add(self, frame: Held) -> None:
        if not self.backlog:
            self.waiting_since = time.monotonic()
        self.backlog.add(frame)
        self._background.loop.call_soon_threadsafe(self._wake.set)

    def wait(self) -> None:
        """For an answer or a failure, but not for long. The lock is free meanwhile."""
        self._background.selector.hurry()
        self._changed.wait(TICK_SECONDS)

    def stop(self) -> None:
        self._background.loop.call_soon_threadsafe(self._is_stopped.set)
        self._has_ended.wait(WARN_SECONDS)

    def why_unanswered(self) -> str:
        return str(
            self._unreachable
            or f"no monitor answers at {self._address}. "
            "Start `beamwatch run`, and check that it has the same source and credentials"
        )

    async def _run(self) -> None:
        try:
            await until_one_ends(self._carry(), self._is_stopped.wait())
        except Exception as error:
            with self.lock:
                self.failure = error
                self._changed.notify_all()
        finally:
            self._has_ended.set()

    async def _carry(self) -> None:
        while True:
            try:
                async with connect(self._address, self._credentials, self._beam, self._stream) as link:
                    await until_one_ends(self._send(link), self._hear(link), self._watch(link))
            except UnreachableError as error:
                self._unreachable = error
                with self.lock:
                    self.backlog.start_over()
                    self._mind_silence(has_broker=False)
                await asyncio.sleep(RECONNECT_SECONDS)

    async def _send(self, link: Link) -> None:
        while True:
            self._wake.clear()
            with self.lock:
                frame = self.backlog.next_to_send(link.largest_bytes)
            if frame is None:
                await self._wake.wait()
            elif self._trusts_broker and link.deposit:
                if not await link.deposit(frame.payload):
                    raise InputError(self.why_unanswered())
                if not self._has_deposited:
                    log.warning(
                        "No monitor has answered at %s, so frames are left with the broker. "
                        "It drops those that its queue cannot hold.",
                        self._address,
                    )
                self._has_deposited = True
                self._release(frame.index)
            else:
                await link.send(frame.payload)

    async def _hear(self, link: Link) -> None:
        async for answer in link.answers:
            if (answer.beam, answer.stream) != (self._beam, self._stream) or answer.index is None:
                if answer.error and answer.stream is None:
                    raise FrameError(f"the monitor at {self._address} cannot read our frames: {answer.error}")
                continue
            if self._has_warned:
                log.warning("The monitor at %s answers.", self._address)
            self.has_reached_monitor, self._trusts_broker, self._has_warned = True, False, False
            self._release(answer.index, answer.error)

    def _release(self, index: int, error: str | None = None) -> None:
        with self.lock:
            frame = self.backlog.answered(index)
            if frame and error:
                self.dropped += frame.rows
                self.refusal = FrameError(f"the monitor at {self._address} refused a frame: {error}")
            self.waiting_since = time.monotonic()
            self._changed.notify_all()
            if self.backlog.has_unsent:
                self._wake.set()

    async def _watch(self, link: Link) -> None:
        while True:
            await asyncio.sleep(TICK_SECONDS)
            self._unreachable = None  # only now, since a broker may hang up at our first frame
            with self.lock:
                self._mind_silence(has_broker=link.deposit is not None)
                now = time.monotonic()
                if self.backlog and now - max(self.waiting_since, self._resent_at) > RESEND_SECONDS:
                    self.backlog.start_over()
                    self._resent_at = now
                    self._wake.set()

    def _mind_silence(self, has_broker: bool) -> None:
        waited = time.monotonic() - self.waiting_since if self.backlog else 0.0
        if waited > self._patience and not self.has_reached_monitor and not self._trusts_broker:
            if not has_broker:
                raise InputError(self.why_unanswered())
            self._trusts_broker = self._has_warned = True
            self.backlog.start_over()
            self.waiting_since = time.monotonic()
            self._wake.set()
        elif waited > WARN_SECONDS and not self._has_warned:
            log.warning("Holding frames and trying again: %s.", self.why_unanswered())
            self._has_warned = True
