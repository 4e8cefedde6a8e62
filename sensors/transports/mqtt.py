"""MQTT: one frame a payload, at QoS 1.

A broker's acknowledgement says little: it may drop the frame later. So the monitor also answers each frame
as it does over ZeroMQ, at TOPIC/answers/STREAM, and our publishers resend until it has.
"""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress
from functools import lru_cache, partial
from urllib.parse import quote

import msgspec

from sensors.errors import InputError
from sensors.frame import Frame, FrameError
from sensors.transports.address import Address
from sensors.transports.answer import Answer, decode_answer, encode_answer
from sensors.transports.broker import connection
from sensors.transports.credentials import Credentials
from sensors.transports.delivery import Delivery, Source, frame_or_error
from sensors.transports.link import Link
from sensors.transports.mqtt_packets import Message
from sensors.transports.subscription import Subscription, subscription

MAX_ANSWERED_TOPIC = 10_000  # characters; the topic of the answer must stay within 65,535 bytes


@lru_cache(4096)
def topic_level(name: str) -> str:
    """Any name as one level of a topic."""
    return quote(name, safe="")


def answers_topic(topic: str, stream: str) -> str:
    return f"{topic}/answers/{topic_level(stream)}"


@asynccontextmanager
async def listen(source: Source) -> AsyncIterator[AsyncIterator[Delivery]]:
    async with subscription(source, source.address.topic) as subscribed:
        yield _deliveries(subscribed)


async def _deliveries(subscribed: Subscription) -> AsyncIterator[Delivery]:
    async def answer(topic: str, number: int, frame: Frame | FrameError, refusal: FrameError | None) -> None:
        broker.acknowledge(number)
        if isinstance(frame, Frame) and len(topic) <= MAX_ANSWERED_TOPIC:
            broker.tell(answers_topic(topic, frame.stream), encode_answer(frame, refusal))

    broker = subscribed.broker
    async for message in subscribed.messages():
        if message is None:
            continue
        frame = frame_or_error(message.payload)
        if isinstance(frame, FrameError) and _is_from_a_monitor(message):
            broker.acknowledge(message.number)
        else:
            yield Delivery(frame, partial(answer, message.topic, message.number, frame))


class _Notice(msgspec.Struct):
    version: int
    beam: str
    kind: str
    state: str
    text: str


def _is_from_a_monitor(message: Message) -> bool:
    """A wildcard also catches answers and notices, our own or another monitor's."""
    with suppress(msgspec.DecodeError, UnicodeDecodeError, RecursionError):
        return bool(msgspec.json.decode(message.payload, type=_Notice))
    return message.topic.split("/")[-2:-1] == ["answers"]


@asynccontextmanager
async def connect(address: Address, credentials: Credentials, beam: str, stream: str) -> AsyncIterator[Link]:
    async def answers() -> AsyncIterator[Answer]:
        while message := await broker.receive():
            broker.acknowledge(message.number)
            yield decode_answer(message.payload)

    topic = address.topic.replace("+", topic_level(beam)).replace("#", topic_level(beam))
    async with connection(address, credentials) as broker:
        with suppress(InputError):  # without answers, the broker's receipts must do
            await broker.subscribe(answers_topic(topic, stream))
        deposit = partial(broker.publish, topic) if broker.terms.qos else None  # QoS 0 has no receipts
        yield Link(partial(broker.post, topic), answers(), deposit, broker.largest_payload(topic))
