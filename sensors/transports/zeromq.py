"""ZeroMQ: the monitor binds a ROUTER, and a publisher connects a DEALER and is answered frame by frame."""

from collections.abc import AsyncIterator
from functools import partial

import msgspec
import zmq
import zmq.asyncio

from sensors.errors import InputError
from sensors.frame import Frame, FrameError, to_binary
from sensors.transports.address import Address
from sensors.transports.delivery import Delivery, frame_or_error


async def receive(address: Address) -> AsyncIterator[Delivery]:
    async def answer(peer: bytes, frame: Frame | FrameError, error: FrameError | None) -> None:
        reply = {key: getattr(frame, key) for key in ("beam", "stream", "index") if isinstance(frame, Frame)}
        await socket.send_multipart(
            [peer, msgspec.json.encode(reply | ({"error": str(error)} if error else {}))]
        )

    with zmq.asyncio.Context() as context, context.socket(zmq.ROUTER) as socket:
        socket.linger = 0
        try:
            socket.bind(address.endpoint)
        except zmq.ZMQError as error:
            raise InputError(f"cannot listen on {address.endpoint}: {error}. Choose another source") from None
        while True:
            peer, *_, payload = await socket.recv_multipart()
            frame = frame_or_error(payload)
            yield Delivery(frame, partial(answer, peer, frame))


class Sender:
    def __init__(self, address: Address) -> None:
        self._socket = zmq.asyncio.Context.instance().socket(zmq.DEALER)
        self._socket.linger = 0
        self._socket.connect(address.endpoint)

    async def __aenter__(self) -> "Sender":
        return self

    async def __aexit__(self, *_: object) -> None:
        self._socket.close()

    async def send(self, frame: Frame) -> None:
        await self._socket.send(to_binary(frame))
        if error := msgspec.json.decode(await self._socket.recv()).get("error"):
            raise FrameError(f"the monitor refused a frame: {error}")
