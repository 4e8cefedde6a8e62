"""CP-SENS accelerometers as a source: `cpsens+mqtt://HOST:PORT/PREFIX`, with one topic for each channel.

A message is acknowledged to the broker once all of its samples are stored or given up. But a broker sends
only so many that are unacknowledged, and the metadata or the channel that they wait for may be queued behind
them. So whenever the broker pauses, the messages that still wait are put on the shelf, and acknowledged.
"""

import secrets
import time
from collections.abc import AsyncIterator, Iterator
from contextlib import asynccontextmanager
from functools import lru_cache, partial

import msgspec

from sensors.devices.cpsens_assembler import Assembler, Place, Receipt
from sensors.frame import Frame
from sensors.transports.delivery import Delivery, Source
from sensors.transports.subscription import Subscription, subscription

PAUSE_SECONDS = 0.02
SAVE_SECONDS = 2.0  # between notes of how far each beam has come
# The beginnings of keys on the shelf, with the version of what they hold
MESSAGE, PLACE = "cpsens-1/message/", "cpsens-1/place/"


@asynccontextmanager
async def listen(source: Source) -> AsyncIterator[AsyncIterator[Delivery]]:
    prefix = source.address.topic.removesuffix("#").rstrip("/")
    device = _Device(source, prefix)
    async with subscription(source, f"{prefix}/#".lstrip("/")) as subscribed:
        yield device.deliveries(subscribed)


class _Device:
    def __init__(self, source: Source, prefix: str) -> None:
        self._shelf = shelf = source.shelf
        self._places = {
            beam.name: msgspec.json.decode(shelf.items.get(PLACE + beam.name, b"null"), type=Place | None)
            for beam in source.beams
        }  # as the shelf has them
        self._beams = [Assembler(beam, prefix, self._places[beam.name]) for beam in source.beams]
        self._find = lru_cache(4096)(self._beam_and_channel)
        self._fresh: list[Receipt] = []  # since the last pause
        self._finished: list[str] = []  # keys of messages that the shelf need keep no longer
        self._saved_at = time.monotonic()

    async def deliveries(self, subscribed: Subscription) -> AsyncIterator[Delivery]:
        async for receipt in self._receipts(subscribed):
            for delivery in self._take(receipt) if receipt else ():
                if isinstance(frame := delivery.frame, Frame):
                    place = self._places[frame.beam]
                    if place is None or place.stream != frame.stream:
                        await self._save([])  # its name first, so that it goes on after a restart
                yield delivery
            is_due = time.monotonic() - self._saved_at > SAVE_SECONDS
            if receipt is None or is_due:
                waiting, self._fresh = [fresh for fresh in self._fresh if fresh.waiting], []
                if waiting or is_due:
                    await self._save(waiting)

    async def _receipts(self, subscribed: Subscription) -> AsyncIterator[Receipt | None]:
        """First those from the shelf. None stands for a pause."""
        for key, value in list(self._shelf.items.items()):
            if key.startswith(MESSAGE):
                topic, _, payload = value.partition(b"\0")  # which no topic may hold
                yield Receipt(topic.decode(), payload, partial(self._finished.append, key))
        async for message in subscribed.messages(PAUSE_SECONDS):
            if message:
                acknowledge = partial(subscribed.broker.acknowledge, message.number)
                self._fresh.append(Receipt(message.topic, message.payload, acknowledge))
            yield self._fresh[-1] if message else None

    def _take(self, receipt: Receipt) -> Iterator[Delivery]:
        if found := self._find(receipt.topic):
            yield from found[0].take(found[1], receipt)
        else:
            receipt.settle()

    def _beam_and_channel(self, topic: str) -> tuple[Assembler, int] | None:
        found = ((beam, beam.channel_of(topic)) for beam in self._beams)
        return next(((beam, channel) for beam, channel in found if channel is not None), None)

    async def _save(self, waiting: list[Receipt]) -> None:
        changes: dict[str, bytes | None] = dict.fromkeys(self._finished)
        self._finished.clear()
        for assembler in self._beams:
            if assembler.place is not self._places[name := assembler.beam.name]:
                self._places[name] = assembler.place
                changes[PLACE + name] = msgspec.json.encode(assembler.place)
        acknowledgements = [receipt.release for receipt in waiting]
        for receipt in waiting:
            key = MESSAGE + secrets.token_hex(8)
            changes[key] = receipt.topic.encode() + b"\0" + receipt.payload
            receipt.release = partial(self._finished.append, key)
        if changes:
            await self._shelf.change(changes)
        self._saved_at = time.monotonic()
        for acknowledge in acknowledgements:
            acknowledge()
