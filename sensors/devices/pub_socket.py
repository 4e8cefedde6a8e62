"""An existing ZeroMQ PUB socket as a source: `zmq+sub://HOST:PORT[/TOPIC][?samples=TYPE]`.

A PUB socket resends nothing. Frames carry an index, so their losses show as gaps. Bare samples do not, so
a lost connection, a bad message or a pause is made a gap.
"""

import asyncio
import io
import re
import secrets
import time
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

import msgspec
import numpy as np
import zmq

from sensors.arrays import FloatArray
from sensors.errors import InputError
from sensors.frame import MAGIC, MAX_BYTES, RATE_TOLERANCE, Frame, FrameError, are_storable
from sensors.json_rows import json_rows
from sensors.transports.delivery import (
    Delivery,
    Expected,
    Source,
    UnreachableError,
    frame_or_error,
    unanswered,
)
from sensors.transports.zeromq_peers import Peers
from sensors.transports.zeromq_socket import Mailbox, open_socket

SAMPLE_TYPES = {"float32": "<f4", "float64": "<f8", "int16": "<i2", "int32": "<i4"}
GATHER_SECONDS = 0.1  # bare samples are joined for so long, so that one a message is no burden on the store
MOST_GATHERED_VALUES = 2**15
PAUSE_SECONDS = 1.0  # of silence beyond what the next message's samples account for


@asynccontextmanager
async def listen(source: Source) -> AsyncIterator[AsyncIterator[Delivery]]:
    address = source.address
    if address.query not in ("", *(f"samples={name}" for name in SAMPLE_TYPES)):
        raise InputError(f"{address}: after the ?, write samples= and one of {', '.join(SAMPLE_TYPES)}")
    if address.query and not source.beams[0].sensors:
        raise InputError(f"{address}: binary samples do not show where a row ends. Give the beam `sensors`")
    with open_socket(zmq.SUB, address) as socket, Peers(socket, mailbox := Mailbox(socket)) as peers:
        socket.subscribe(address.topic)
        try:
            socket.connect(address.endpoint)
        except zmq.ZMQError as error:
            raise InputError(f"cannot connect to {address}: {error}. Check the host's name") from None
        yield _deliveries(mailbox, peers, source)


async def _deliveries(mailbox: Mailbox, peers: Peers, source: Source) -> AsyncIterator[Delivery]:
    bare = _BareStream(source.beams[0])
    while True:
        frames: list[Frame | FrameError] = []
        had_to_wait = mailbox.is_empty()
        try:
            async with asyncio.timeout(GATHER_SECONDS):
                parts = await mailbox.receive()
            if had_to_wait and peers.has_lost_one:  # it may have come by the next connection
                frames = bare.skip()
            frames += _take(parts, source, bare)
        except TimeoutError:
            pass
        except FrameError as error:
            frames = [*bare.skip(), error.with_traceback(None)]
        is_lost = peers.has_lost_one and mailbox.is_empty()
        for frame in [*frames, *bare.frames(finish=is_lost)]:
            yield Delivery(frame, unanswered)
        if is_lost:  # only a new socket is sure to connect again
            raise UnreachableError(f"the connection to the PUB socket at {source.address} was lost")


def _take(parts: list[bytes], source: Source, bare: "_BareStream") -> list[Frame | FrameError]:
    topic, kind = source.address.topic.encode(), source.address.query.removeprefix("samples=")
    payload = parts[-1]
    if len(parts) == 1 and topic:
        payload = (
            payload[len(topic) :] if kind else re.sub(rb"^[^\s{\[]*? ", b"", payload[len(topic) :], count=1)
        )
    if not kind and (payload.startswith(MAGIC) or b'"stream"' in payload):
        return [frame_or_error(payload)]
    try:
        if len(source.beams) > 1:
            raise FrameError("bare samples name no beam. Give each beam a topic of its own in `source`")
        return bare.add(bare_samples(payload, kind, source.beams[0].sensors))
    except FrameError as error:
        return [*bare.skip(), error.with_traceback(None)]


def bare_samples(payload: bytes, kind: str, sensors: int) -> FloatArray:
    """Rows from little-endian numbers of that `kind`, or without one, from JSON or lines of text.

    With 0 `sensors`, a row may have any length.
    """
    if len(payload) > MAX_BYTES:
        raise FrameError(f"the message has {len(payload)} bytes and the limit is {MAX_BYTES}")
    rows: FloatArray
    try:
        if kind:
            with np.errstate(invalid="ignore"):
                rows = np.frombuffer(payload, SAMPLE_TYPES[kind]).reshape(-1, sensors).astype(float)
        elif payload.lstrip().startswith((b"[", b"{")):
            rows = _from_json(payload.strip(), sensors)
        else:
            rows = _from_text(payload)
    except (ValueError, RecursionError, msgspec.DecodeError):
        rows = np.zeros(0)
    if rows.ndim != 2 or not rows.size or rows.shape[1] != (sensors or rows.shape[1]):
        raise FrameError(
            f"the message is neither a frame nor rows of {sensors or 'equally many'} numbers. "
            "For binary samples, end `source` with ?samples=float32"
        )
    if not are_storable(rows):
        raise FrameError("samples must be finite 32-bit numbers")
    return rows


class _Wrapped(msgspec.Struct):
    samples: msgspec.Raw


def _from_json(payload: bytes, sensors: int) -> FloatArray:
    wrapped = payload if payload.startswith(b"{") else b'{"samples":%b}' % payload
    text = bytes(msgspec.json.decode(wrapped, type=_Wrapped).samples)
    depth = text.count(b"[")
    if depth > 1:
        return json_rows(text)
    row = json_rows(b"[%b]" % text if depth else b"[[%b]]" % text)
    return row.T if sensors == 1 else row


def _from_text(payload: bytes) -> FloatArray:
    text = payload.translate(bytes.maketrans(b",;\r", b"  \n"))
    if not text.strip():
        raise ValueError
    return np.loadtxt(io.BytesIO(text), comments=None, ndmin=2)


class _BareStream:
    """Numbers samples that come without an index, and joins them into frames."""

    def __init__(self, beam: Expected) -> None:
        self._beam = beam
        self._rows: list[FloatArray] = []
        self._stream, self._index, self._values = secrets.token_hex(6), 0, 0
        self._latest = self._gathered_since = self._start = 0.0

    def add(self, rows: FloatArray) -> list[Frame | FrameError]:
        now, span = time.monotonic(), len(rows) / self._beam.rate
        before = self.skip() if now - self._latest > span * (1 + RATE_TOLERANCE) + PAUSE_SECONDS else []
        if self._rows and self._rows[0].shape[1] != rows.shape[1]:
            before += self._flush()
        if not self._rows:
            self._gathered_since, self._start = now, time.time() - span
        self._rows.append(rows)
        self._latest, self._values = now, self._values + rows.size
        return before

    def skip(self) -> list[Frame | FrameError]:
        """Something is lost here. Returns what came before it."""
        frames = self._flush()
        self._index += bool(self._index)
        return frames

    def frames(self, finish: bool) -> list[Frame | FrameError]:
        is_due = (
            time.monotonic() - self._gathered_since > GATHER_SECONDS or self._values > MOST_GATHERED_VALUES
        )
        return self._flush() if is_due or finish else []

    def _flush(self) -> list[Frame | FrameError]:
        if not self._rows:
            return []
        beam = self._beam
        index, rows = self._index, np.concatenate(self._rows)
        self._rows, self._index, self._values = [], index + len(rows), 0
        try:
            return [Frame(beam.name, self._stream, index, self._start, beam.rate, rows)]
        except FrameError as error:  # too many channels
            return [error]
