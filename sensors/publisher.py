"""Sends a beam's samples to a monitor."""

import logging
import math
import secrets
import time as clock
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from sensors.errors import InputError
from sensors.frame import Frame, FrameError, decode, to_binary
from sensors.transports.address import Address
from sensors.transports.backlog import Held
from sensors.transports.courier import Courier
from sensors.transports.credentials import ANONYMOUS, Credentials

log = logging.getLogger(__name__)

MAX_FRAME_VALUES = 2**15  # 128 kB, which any broker takes
DROP_WARNING_SECONDS = 60.0
GRACE_SECONDS = 0.5  # for the frames in flight, after an error or Ctrl-C


class Publisher:
    """One stream of one beam. Use it in a `with` block, and call `send` with each block of samples.

    Frames are held, and resent, until the monitor has stored them. By default `send` never waits, and the
    oldest frames are dropped once more than `buffer_megabytes` are held. With `block`, `send` waits for the
    monitor instead, and nothing is dropped. If nobody has answered within `patience` seconds of the first
    frame, an InputError says so.
    """

    def __init__(
        self,
        source: str,
        beam: str,
        rate: float,
        *,
        credentials: Credentials = ANONYMOUS,
        block: bool = False,
        buffer_megabytes: float = 64.0,
        patience: float = 20.0,
    ) -> None:
        self.beam = beam
        self.rate = rate  # may be changed between two sends, as a measured rate settles
        self.stream, self.index = secrets.token_hex(6), 0
        self._block, self._buffer_bytes, self._patience = block, buffer_megabytes * 1e6, patience
        self._anchor: tuple[float, int, float] | None = None  # a time, its index, and the rate since
        self._latest: Held | None = None
        self._warned_at = -math.inf
        self._is_closed = False
        self._courier = Courier(Address.parse(source), credentials, beam, self.stream, patience)

    def __enter__(self) -> "Publisher":
        return self

    def __exit__(self, kind: type[BaseException] | None, *_: object) -> None:
        if kind is None:
            self.close()
            return
        try:
            deadline = clock.monotonic() + GRACE_SECONDS
            with self._courier.lock:
                while self._courier.backlog and clock.monotonic() < deadline:
                    self._courier.wait()
        finally:
            self._abandon()

    @property
    def dropped(self) -> int:
        """Samples given up on: the buffer overflowed, or the monitor refused them."""
        return self._courier.dropped

    def send(
        self,
        samples: ArrayLike,
        *,
        time: float | None = None,
        temperature: float | None = None,
        last: bool = False,
    ) -> None:
        """`samples` is (time, sensor). `time` is the first sample's; by default it follows on.

        `last` says that a recording ends here, so that the monitor judges it without waiting for more.
        """
        if self._is_closed:
            raise InputError("this publisher is closed. Make a new one")
        try:
            rows = np.asarray(samples, dtype=float)
        except (TypeError, ValueError):
            raise FrameError("samples must be rows of numbers, all of one length") from None
        if rows.ndim != 2:
            raise FrameError(f"samples must have the shape (time, sensor), not {rows.shape}")
        if not len(rows):
            return
        index, start = self.index, self._start_time(time)
        self.index += len(rows)  # even if these are no frame, so that they leave a gap
        whole = Frame(self.beam, self.stream, index, start, self.rate, rows, temperature, last)
        step = MAX_FRAME_VALUES // rows.shape[1]
        for first in range(index, whole.end, step):
            part = whole.part(first, min(first + step, whole.end))
            self._latest = Held(part.index, len(part.samples), to_binary(part))
            self._hold(self._latest)
        self._raise_what_went_wrong()

    def skip(self, samples: int) -> None:
        """Say that so many samples were lost, so that the monitor does not bridge them."""
        if samples < 0:
            raise InputError(f"cannot skip {samples} samples. To count afresh, make a new publisher")
        self.index += int(samples)

    def flush(self) -> None:
        """Wait until the monitor has all that was sent. Without `block`, give up once patience runs out."""
        courier, began = self._courier, clock.monotonic()
        with courier.lock:
            while courier.backlog and not (courier.failure or courier.refusal):
                waited = clock.monotonic() - max(courier.waiting_since, began)
                if not self._block and waited > self._patience + 1:  # the courier gives its reason first
                    raise InputError(courier.why_unanswered())
                courier.wait()
        self._raise_what_went_wrong()

    def close(self) -> None:
        """End the stream, and wait as `flush` does."""
        if self._is_closed:
            return
        try:
            self.flush()
            if self._latest and not (frame := decode(self._latest.payload)).last:
                # The last row again: a duplicate, which says that nothing follows.
                ending = replace(frame.part(frame.end - 1, frame.end), last=True)
                self._hold(Held(ending.index, 0, to_binary(ending)))
                self.flush()
        finally:
            self._abandon()

    def _start_time(self, time: float | None) -> float:
        if time is None and self._anchor:
            then, index, rate = self._anchor
            time = then + (self.index - index) / rate
            if rate == self.rate:
                return time
        time = clock.time() if time is None else float(time)
        if math.isfinite(time) and self.rate > 0:
            self._anchor = (time, self.index, self.rate)
        return time

    def _hold(self, held: Held) -> None:
        courier = self._courier
        with courier.lock:
            while self._block and courier.backlog.is_window_full and not courier.failure:
                courier.wait()
            if courier.failure:
                raise courier.failure
            courier.add(held)
            dropped = courier.dropped
            while not self._block and courier.backlog.size > self._buffer_bytes and len(courier.backlog) > 1:
                courier.dropped += courier.backlog.drop_oldest().rows
            has_dropped = courier.dropped > dropped
        if has_dropped and clock.monotonic() - self._warned_at > DROP_WARNING_SECONDS:
            self._warned_at = clock.monotonic()
            log.warning("The buffer is full. Dropped the oldest samples: %d so far.", self.dropped)

    def _raise_what_went_wrong(self) -> None:
        courier = self._courier
        with courier.lock:
            error, courier.refusal = courier.failure or courier.refusal, None
        if error:
            raise error

    def _abandon(self) -> None:
        if self._is_closed:
            return
        self._is_closed = True
        self._courier.stop()
        if self.dropped or self._courier.backlog.rows:
            log.warning(
                "Of %d samples, %d were dropped or refused, and %d more were never acknowledged.",
                self.index, self.dropped, self._courier.backlog.rows,
            )  # fmt: skip
