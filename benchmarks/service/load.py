"""A fleet's frames in real time, from samples that were encoded beforehand.

It resends nothing and only discards the answers, so that it leaves the cores to the monitor.
"""

import resource
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager, suppress

import numpy as np
import paho.mqtt.client as mqtt
import zmq

from benchmarks.reference import BEAM
from benchmarks.service.records import FRAME_ROWS, RECORD_SECONDS
from sensors.arrays import FloatArray
from sensors.frame import HEADER, LAST_FLAG, MAGIC, VERSION
from sensors.transports.address import Address

FRAME_SECONDS = FRAME_ROWS / BEAM["sample_rate"]
RECORD_FRAMES = round(RECORD_SECONDS / FRAME_SECONDS)
STREAM = b"load"
STEP_SECONDS = 0.005  # the frames that are due within it go together

Send = Callable[[int, bytes], None]


def allow_many_sockets() -> None:
    """For this process and the monitors that it starts."""
    hard = resource.getrlimit(resource.RLIMIT_NOFILE)[1]
    resource.setrlimit(resource.RLIMIT_NOFILE, (min(hard, 16_384) if hard > 0 else 16_384, hard))


def encoded(record: FloatArray) -> list[bytes]:
    return [rows.astype("<f4").tobytes() for rows in np.split(record, RECORD_FRAMES)]


def publish(
    sources: list[str],
    beams: int,
    record: Callable[[int, int], list[bytes]],
    count: int,
    is_stopped: Callable[[], bool],
) -> tuple[int, float]:
    """`count` ring-downs from each beam, out of step, and the same to every source.

    Returns the samples sent to each, and how far the sending fell behind its clock.
    """
    frames, delay = 0, 0.0
    with ExitStack() as stack:
        senders = [stack.enter_context(_sender(Address.parse(source), beams)) for source in sources]
        began, start = time.monotonic(), time.time()
        for tick in range((count + 1) * RECORD_FRAMES):
            for beam in range(beams):
                early = began + (tick + beam / beams) * FRAME_SECONDS - time.monotonic()
                if early > STEP_SECONDS:
                    time.sleep(early)
                delay, sent = max(delay, -early), tick - beam * RECORD_FRAMES // beams
                if 0 <= sent < count * RECORD_FRAMES:
                    rows = record(beam, sent // RECORD_FRAMES)[sent % RECORD_FRAMES]
                    payload = _frame(
                        beam, sent, start + tick * FRAME_SECONDS, sent + 1 == count * RECORD_FRAMES, rows
                    )
                    for send in senders:
                        send(beam, payload)
                    frames += 1
            if is_stopped():
                raise InterruptedError
    return frames * FRAME_ROWS, delay


def _frame(beam: int, number: int, when: float, is_last: bool, rows: bytes) -> bytes:
    name = f"beam-{beam}".encode()
    header = HEADER.pack(
        MAGIC, VERSION, LAST_FLAG * is_last, len(name), len(STREAM), len(BEAM["sensors"]),
        number * FRAME_ROWS, when, BEAM["sample_rate"], np.nan,
    )  # fmt: skip
    return header + name + STREAM + rows


def _sender(address: Address, beams: int) -> AbstractContextManager[Send]:
    return (_over_mqtt if address.has_broker else _over_zeromq)(address, beams)


@contextmanager
def _over_zeromq(address: Address, beams: int) -> Iterator[Send]:
    def send(beam: int, payload: bytes) -> None:
        sockets[beam].send(payload)
        with suppress(zmq.Again):
            sockets[beam].recv(zmq.NOBLOCK)

    context = zmq.Context()
    context.set(zmq.MAX_SOCKETS, beams + 16)
    sockets = [context.socket(zmq.DEALER) for _ in range(beams)]
    try:
        for socket in sockets:
            socket.sndhwm = socket.rcvhwm = 0
            socket.connect(address.endpoint)
        yield send
    finally:
        context.destroy(linger=60_000)


@contextmanager
def _over_mqtt(address: Address, _: int) -> Iterator[Send]:
    def send(_: int, payload: bytes) -> None:
        last[:] = [client.publish(address.topic, payload, qos=1)]

    client, last = mqtt.Client(mqtt.CallbackAPIVersion.VERSION2), list[mqtt.MQTTMessageInfo]()
    client.max_inflight_messages = 0
    client.connect(address.host, address.port)
    client.loop_start()
    try:
        yield send
        for message in last:
            message.wait_for_publish(60)
    finally:
        client.disconnect()
        client.loop_stop()
