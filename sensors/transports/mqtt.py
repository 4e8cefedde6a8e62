"""MQTT: one frame a payload, at QoS 1.

A broker's acknowledgement says little: it may drop the frame later. So the monitor also answers each frame
as it does over ZeroMQ, at TOPIC/answers/STREAM, and our publishers resend until it has.
"""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress
from functools import partial
from urllib.parse import quote

import aiomqtt

from sensors.errors import InputError
from sensors.frame import Frame, FrameError
from sensors.transports.address import Address
from sensors.transports.answer import Answer, decode_answer, encode_answer
from sensors.transports.broker import Connection, connection
from sensors.transports.credentials import Credentials
from sensors.transports.delivery import Delivery, Source, frame_or_error
from sensors.transports.link import Link

MAX_ANSWERED_TOPIC = 10_000  # characters; the topic of the answer must stay within 65,535 bytes


def topic_level(name: str) -> str:
    """Any name as one level of a topic."""
    return quote(name, safe="")


def answers_topic(topic: str, stream: str) -> str:
    return f"{topic}/answers/{topic_level(stream)}"


@asynccontextmanager
async def listen(source: Source) -> AsyncIterator[AsyncIterator[Delivery]]:
    async with connection(source.address, source.credentials, source.session) as broker:
        await broker.subscribe(source.address.topic)
        yield _deliveries(broker)


async def _deliveries(broker: Connection) -> AsyncIterator[Delivery]:
    async def answer(message: aiomqtt.Message, frame: Frame | FrameError, refusal: FrameError | None) -> None:
        broker.acknowledge(message)
        if isinstance(frame, Frame) and len(message.topic.value) <= MAX_ANSWERED_TOPIC:
            await broker.post(
                answers_topic(message.topic.value, frame.stream), encode_answer(frame, refusal), qos=0
            )

    async for message in broker.messages():
        frame = frame_or_error(message.payload)
        if isinstance(frame, FrameError) and message.topic.value.split("/")[-2:-1] == ["answers"]:
            broker.acknowledge(message)  # another monitor's answer, caught by a wildcard
        else:
            message.payload = b""
            yield Delivery(frame, partial(answer, message, frame))


@asynccontextmanager
async def connect(address: Address, credentials: Credentials, beam: str, stream: str) -> AsyncIterator[Link]:
    async def answers() -> AsyncIterator[Answer]:
        async for message in broker.messages():
            broker.acknowledge(message)
            yield decode_answer(message.payload)

    topic = address.topic.replace("+", topic_level(beam)).replace("#", topic_level(beam))
    async with connection(address, credentials) as broker:
        with suppress(InputError):  # without answers, the broker's receipts must do
            await broker.subscribe(answers_topic(topic, stream))
        yield Link(partial(broker.post, topic, qos=1), answers(), deposit=partial(broker.publish, topic))
