"""Makes one beam's frames from the messages of its CP-SENS channels."""

import math
import time
import zlib
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import partial
from itertools import pairwise

from sensors.devices.alignment import Aligner, Block, rows
from sensors.devices.cpsens_messages import Data, Metadata, decode_data, decode_metadata
from sensors.devices.cpsens_runs import Mark, Run
from sensors.errors import InputError
from sensors.frame import Frame, FrameError
from sensors.transports.delivery import Delivery, Expected

METADATA_SECONDS = 12.0  # it comes every 10 s
MOST_WAITING = 30_000  # messages of one beam


@dataclass(eq=False)
class Receipt:
    """One message. `release` is called once all of its samples are stored or given up."""

    topic: str
    payload: bytes
    release: Callable[[], None]
    waiting: float = math.inf  # samples that wait for metadata or for another channel
    unsettled: float = math.inf

    def settle(self, samples: float = math.inf) -> None:
        self.unsettled = self.unsettled - samples if samples < self.unsettled else 0
        if not self.unsettled:
            self.waiting = 0
            self.release()


@dataclass(frozen=True)
class Place:
    """How far a beam has come. After the monitor's restart, what is sent again is known by it."""

    stream: str
    mark: Mark
    metadata: dict[str, Metadata]


Part = Block[tuple[Data, Receipt]]
DeviceRun = Run[tuple[Data, Receipt]]


@dataclass
class Channel:
    name: str
    topic: str | None = None
    metadata: Metadata | None = None
    early: list[tuple[Data, Receipt]] = field(default_factory=list)  # waiting for the metadata
    run: DeviceRun | None = None


class Assembler:
    def __init__(self, beam: Expected, prefix: str, place: Place | None = None) -> None:
        if not beam.channels:
            raise InputError(
                f'beam "{beam.name}": a CP-SENS source needs `channels`: for each sensor, what follows '
                f'{prefix}/ in its topic, as in channels = ["1/acc/raw", "2/acc/raw"]'
            )
        self.beam, self.place, self._depth = beam, place, prefix.count("/") + bool(prefix)
        self._channels = [Channel(str(name).removesuffix("/data").strip("/")) for name in beam.channels]
        self._most_waiting = MOST_WAITING // len(self._channels)
        if place:
            run = self._new_run(place.mark)
            run.stream = place.stream
            for number, channel in enumerate(self._channels):
                channel.run, channel.metadata = run, place.metadata.get(channel.name)
                run.latest[number] = place.mark

    def channel_of(self, topic: str) -> int | None:
        stem, _, kind = topic.rpartition("/")
        below = "/".join(stem.split("/")[self._depth :]) + "/"
        matches = (
            n for n, c in enumerate(self._channels) if stem == c.name or below.startswith(c.name + "/")
        )
        return next(matches, None) if kind in ("data", "metadata") else None

    def take(self, number: int, receipt: Receipt) -> Iterator[Delivery]:
        """A message of the channel with that number."""
        channel, (stem, _, kind) = self._channels[number], receipt.topic.rpartition("/")
        try:
            if channel.topic not in (None, stem):
                raise FrameError(f'the channel "{channel.name}" is {channel.topic} already. Name it in full')
            channel.topic = stem
            if kind == "metadata":
                channel.metadata = decode_metadata(receipt.payload)
                receipt.settle()
            else:
                channel.early.append((decode_data(receipt.payload), receipt))
        except FrameError as error:
            receipt.settle()
            yield self._refusal(f"{receipt.topic}: {error}")
        if metadata := channel.metadata or self._assumed_metadata(channel):
            channel.metadata, early, channel.early = metadata, channel.early, []
            for message in early:
                yield from self._align(number, *message, metadata)

    def _assumed_metadata(self, channel: Channel) -> Metadata | None:
        """Once none has come in time: the configured rate, and the size of a sample from the indices."""
        early = channel.early
        is_overdue = early and abs(early[-1][0].index - early[0][0].index) > METADATA_SECONDS * self.beam.rate
        if not is_overdue and len(early) < self._most_waiting:
            return None
        is_double = any(len(a.body) == 8 * (b.index - a.index) for (a, _), (b, _) in pairwise(early))
        return Metadata(None, 8 if is_double else 4)

    def _align(self, number: int, data: Data, receipt: Receipt, metadata: Metadata) -> Iterator[Delivery]:
        try:
            block = Block(data.index, data.values(metadata.sample_bytes), (data, receipt))
        except FrameError as error:
            receipt.settle()
            yield self._refusal(f"{receipt.topic}: {error}")
            return
        receipt.waiting = receipt.unsettled = len(block.values)
        run = self._join_run(number, Mark(block.index, block.end, data.time, zlib.crc32(receipt.payload)))
        for stretch in run.aligner.add(number, block):
            for part in stretch:
                part.tag[1].waiting -= len(part.values)
            yield self._delivery(run, stretch)
        dropped = run.aligner.give_up(run.reach - run.horizon, self._most_waiting)
        _release(dropped)
        if dropped and (silent := self._lagging(run, dropped[0].index)):
            yield self._refusal(
                f"samples are dropped, since none to match them come from the channels {silent}"
            )
            if any(c.run not in (None, run) for c in self._channels):  # they may have parted by mistake
                for channel in self._channels:
                    self._move(channel, None)

    def _join_run(self, number: int, mark: Mark) -> DeviceRun:
        """The nearest run that the message fits, or a new one."""
        runs = dict.fromkeys(channel.run for channel in self._channels if channel.run)
        distances = {run: far for run in runs if (far := run.distance(number, mark)) is not None}
        run = min(distances, key=distances.__getitem__) if distances else self._new_run(mark)
        self._move(self._channels[number], run)
        run.note(number, mark)
        return run

    def _move(self, channel: Channel, run: DeviceRun | None) -> None:
        """A run ends when its last channel leaves it."""
        left, channel.run = channel.run, run
        if left and left is not run and all(c.run is not left for c in self._channels):
            _release(left.aligner.give_up(math.inf, 0))

    def _new_run(self, mark: Mark) -> DeviceRun:
        return Run(self.beam.rate, Aligner(len(self._channels)), mark)

    def _lagging(self, run: DeviceRun, index: int) -> str:
        return ", ".join(
            c.name for n, c in enumerate(self._channels) if n not in run.latest or run.latest[n].index < index
        )

    def _delivery(self, run: DeviceRun, stretch: list[Part]) -> Delivery:
        metadata = {c.name: c.metadata for c in self._channels if c.metadata and c.metadata.rate}
        rates = sorted({told.rate or 0.0 for told in metadata.values()}) or [self.beam.rate]
        if len(rates) > 1:
            why = f"the channels are at {rates[0]:g} and {rates[-1]:g} Hz. Give them one rate"
            return self._refusal(why, stretch)
        first, (data, _), rate = stretch[0], stretch[0].tag, rates[0]
        run.stamp = run.stamp or (first.end, time.time())
        then = (data.index, data.time) if data.time else run.stamp
        start = then[1] + (first.index - then[0]) / rate
        try:
            frame = Frame(self.beam.name, run.stream, first.index, start, rate, rows(stretch))
        except FrameError as error:
            return self._refusal(str(error), stretch)
        place = Place(run.stream, Mark(first.index, first.end, start if data.time else None), metadata)
        if self.place is None or self.place.stream != run.stream:
            self.place = place
        return Delivery(frame, partial(self._settled, stretch, place))

    def _refusal(self, reason: str, stretch: Sequence[Part] = ()) -> Delivery:
        error = FrameError(reason)
        error.beam = self.beam.name
        return Delivery(error, partial(self._settled, stretch, None))

    async def _settled(self, stretch: Sequence[Part], place: Place | None, _: FrameError | None) -> None:
        if place and self.place and place.stream == self.place.stream:
            self.place = place
        _release(stretch)


def _release(parts: Sequence[Part]) -> None:
    for part in parts:
        part.tag[1].settle(len(part.values))
