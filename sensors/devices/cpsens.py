"""CP-SENS accelerometers as a source: `cpsens+mqtt://HOST:PORT/PREFIX`, with one topic for each channel.

A message is acknowledged to the broker once all of its samples are stored or given up.
"""

import math
import secrets
import time
from collections.abc import AsyncIterator, Callable, Iterator, Sequence
from contextlib import asynccontextmanager
from dataclasses import dataclass, field
from functools import partial
from itertools import pairwise

from sensors.devices.alignment import Aligner, Block, rows
from sensors.devices.cpsens_messages import Data, Metadata, decode_data, decode_metadata
from sensors.errors import InputError
from sensors.frame import Frame, FrameError
from sensors.transports.broker import Connection, connection
from sensors.transports.delivery import Delivery, Expected, Source

HORIZON_SECONDS = 60.0  # how far one channel may lag behind another
METADATA_SECONDS = 12.0  # it comes every 10 s
MOST_WAITING = 30_000  # messages of one beam; a broker sends no more than 65,535 that are unacknowledged
ORIGIN_SECONDS = 10  # streams are named after the time of their index 0, to this precision

Acknowledge = Callable[[], None]


@dataclass(eq=False)
class Receipt:
    data: Data
    acknowledge: Acknowledge
    unsettled: int = 0  # samples

    def settle(self, samples: int) -> None:
        self.unsettled -= samples
        if not self.unsettled:
            self.acknowledge()


@dataclass
class Channel:
    name: str
    topic: str | None = None
    metadata: Metadata | None = None
    early: list[Receipt] = field(default_factory=list)  # waiting for the metadata
    latest: Data | None = None
    restarts: int = 0


@asynccontextmanager
async def listen(source: Source) -> AsyncIterator[AsyncIterator[Delivery]]:
    prefix = source.address.topic.removesuffix("#").rstrip("/")
    beams = [Assembler(beam, prefix) for beam in source.beams]
    async with connection(source.address, source.credentials, source.session) as broker:
        await broker.subscribe(f"{prefix}/#".lstrip("/"))
        yield _deliveries(broker, beams)


async def _deliveries(broker: Connection, beams: list["Assembler"]) -> AsyncIterator[Delivery]:
    async for message in broker.messages():
        topic, acknowledge = message.topic.value, partial(broker.acknowledge, message)
        if beam := next((beam for beam in beams if beam.channel_of(topic) is not None), None):
            for delivery in beam.take(topic, message.payload, acknowledge):
                yield delivery
        else:
            acknowledge()


class Assembler:
    """Makes one beam's frames from its channels' messages."""

    def __init__(self, beam: Expected, prefix: str) -> None:
        if not beam.channels:
            raise InputError(
                f'beam "{beam.name}": a CP-SENS source needs `channels`: for each sensor, what follows '
                f'{prefix}/ in its topic, as in channels = ["1/acc/raw", "2/acc/raw"]'
            )
        self._beam, self._depth = beam, prefix.count("/") + bool(prefix)
        self._channels = [Channel(str(name).removesuffix("/data").strip("/")) for name in beam.channels]
        self._aligner: Aligner[Receipt] = Aligner(len(self._channels))
        self._stream: str | None = None
        self._restarts, self._lead = 0, 0
        self._restarted_at = 0  # the index
        self._first: tuple[int, float] | None = None  # an index and its time, where the device sends none

    def channel_of(self, topic: str) -> int | None:
        stem, _, kind = topic.rpartition("/")
        below = "/".join(stem.split("/")[self._depth :]) + "/"
        matches = (
            n for n, c in enumerate(self._channels) if stem == c.name or below.startswith(c.name + "/")
        )
        return next(matches, None) if kind in ("data", "metadata") else None

    def take(self, topic: str, payload: bytes, acknowledge: Acknowledge) -> Iterator[Delivery]:
        number = self.channel_of(topic) or 0
        channel, (stem, _, kind) = self._channels[number], topic.rpartition("/")
        try:
            if channel.topic not in (None, stem):
                raise FrameError(f'the channel "{channel.name}" is {channel.topic} already. Name it in full')
            channel.topic = stem
            if kind == "metadata":
                channel.metadata = decode_metadata(payload)
                acknowledge()
            else:
                channel.early.append(Receipt(decode_data(payload), acknowledge))
        except FrameError as error:
            acknowledge()
            yield self._refusal(f"{topic}: {error}")
        if metadata := channel.metadata or self._assumed_metadata(channel):
            channel.metadata, receipts, channel.early = metadata, channel.early, []
            for receipt in receipts:
                yield from self._align(number, receipt, metadata)

    def _assumed_metadata(self, channel: Channel) -> Metadata | None:
        """Once none has come in time: the configured rate, and the size of a sample from the indices."""
        data = [receipt.data for receipt in channel.early]
        is_overdue = data and data[-1].index - data[0].index > METADATA_SECONDS * self._beam.rate
        if not is_overdue and len(data) < MOST_WAITING // len(self._channels):
            return None
        is_double = any(len(a.body) == 8 * (b.index - a.index) for a, b in pairwise(data))
        return Metadata(None, 8 if is_double else 4)

    def _align(self, number: int, receipt: Receipt, metadata: Metadata) -> Iterator[Delivery]:
        channel, data = self._channels[number], receipt.data
        try:
            block = Block(data.index, data.values(metadata.sample_bytes), receipt)
        except FrameError as error:
            receipt.acknowledge()
            yield self._refusal(f"{channel.topic}/data: {error}")
            return
        receipt.unsettled = len(block.values)
        if not self._is_current(channel, data):
            receipt.acknowledge()
            return
        for stretch in self._aligner.add(number, block):
            yield Delivery(self._frame(stretch), partial(_settled, stretch))
        self._lead = max(
            self._lead, min(block.end, self._lead + 2 * len(block.values)) if self._lead else block.end
        )
        most = MOST_WAITING // len(self._channels)
        dropped = self._aligner.give_up(self._lead - HORIZON_SECONDS * self._beam.rate, most)
        _release(dropped)
        if dropped and (silent := [c.name for c in self._channels if _lags(c, dropped[0])]):
            yield self._refusal(
                f"samples are dropped, since nothing comes from the channels {', '.join(silent)}"
            )

    def _is_current(self, channel: Channel, data: Data) -> bool:
        """Follows a device that starts counting again, which each channel shows at another moment."""
        horizon, latest = HORIZON_SECONDS * self._beam.rate, channel.latest
        if latest and data.index < latest.index:
            if data.time and latest.time:
                has_restarted = data.time > latest.time
            else:
                has_restarted = data.index == 0 or latest.index - data.index > horizon
            if not has_restarted:  # late, or sent twice
                return channel.restarts == self._restarts
            channel.restarts += 1
        channel.latest = data
        if channel.restarts > self._restarts:
            _release(self._aligner.give_up(math.inf, 0))
            self._restarts, self._stream, self._first = channel.restarts, None, None
            self._lead = self._restarted_at = data.index
        if not latest or self._lead - self._restarted_at > horizon:
            channel.restarts = self._restarts
        return channel.restarts == self._restarts

    def _frame(self, stretch: list[Block[Receipt]]) -> Frame | FrameError:
        rates = sorted({c.metadata.rate for c in self._channels if c.metadata and c.metadata.rate})
        if len(rates) > 1:
            return FrameError(f"the channels are at {rates[0]:g} and {rates[-1]:g} Hz. Give them one rate")
        rate, index, data = rates[0] if rates else self._beam.rate, stretch[0].index, stretch[0].tag.data
        if data.time:
            start = data.time + (index - data.index) / rate
            # The same name after our own restart, so that what is sent again is known as a duplicate.
            self._stream = self._stream or f"cpsens-{round((start - index / rate) / ORIGIN_SECONDS)}"
        else:
            self._first = self._first or (index, time.time() - len(stretch[0].values) / rate)
            start = self._first[1] + (index - self._first[0]) / rate
            self._stream = self._stream or f"cpsens-{secrets.token_hex(6)}"
        try:
            return Frame(self._beam.name, self._stream, index, start, rate, rows(stretch))
        except FrameError as error:
            return error

    def _refusal(self, reason: str) -> Delivery:
        return Delivery(FrameError(reason), partial(_settled, ()))


def _lags(channel: Channel, block: Block[Receipt]) -> bool:
    return channel.latest is None or channel.latest.index < block.index


def _release(blocks: Sequence[Block[Receipt]]) -> None:
    for block in blocks:
        block.tag.settle(len(block.values))


async def _settled(blocks: Sequence[Block[Receipt]], _: FrameError | None) -> None:
    _release(blocks)
