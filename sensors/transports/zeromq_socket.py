"""ZeroMQ sockets, and messages through one on the event loop."""

import asyncio
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import TypeVar

import zmq

from sensors.frame import MAX_BYTES
from sensors.transports.address import Address
from sensors.transports.delivery import MESSAGES_A_TURN

S = TypeVar("S", bound=zmq.Socket)

MAX_MESSAGE_BYTES = 8 * MAX_BYTES  # up to this an oversized frame is answered; beyond it the peer is cut off
ROOM_SECONDS = 1.0
# As plain numbers: arithmetic on pyzmq's flags takes longer than sending.
HAS_MESSAGE, HAS_ROOM, NOW, MORE_NOW = map(
    int, (zmq.POLLIN, zmq.POLLOUT, zmq.NOBLOCK, zmq.NOBLOCK | zmq.SNDMORE)
)


@contextmanager
def open_socket(context: zmq.Context[S], kind: int, address: Address) -> Iterator[S]:
    """A socket that closes at once, with its context, and notices a peer that has vanished."""
    with context, context.socket(kind) as socket:
        socket.linger = 0
        socket.ipv6 = ":" in address.host
        socket.maxmsgsize = MAX_MESSAGE_BYTES
        socket.tcp_keepalive, socket.tcp_keepalive_idle, socket.tcp_keepalive_intvl = 1, 30, 10
        yield socket


class Mailbox:
    """What zmq.asyncio does for a socket, but it wakes the loop only while someone waits for a message."""

    def __init__(self, socket: zmq.Socket) -> None:
        self._socket, self._descriptor = socket, socket.fileno()
        self._has_message, self._has_room = asyncio.Event(), asyncio.Event()
        self._taken = 0

    async def receive(self) -> list[bytes]:
        self._taken += 1
        if self._taken % MESSAGES_A_TURN == 0:
            await asyncio.sleep(0)
        while True:
            with suppress(zmq.Again):
                if self._look() & HAS_MESSAGE:
                    parts = [self._socket.recv(NOW, copy=False)]
                    while parts[-1].more:
                        parts.append(self._socket.recv(NOW, copy=False))
                    return [part.bytes for part in parts]
            asyncio.get_running_loop().add_reader(self._descriptor, self._look)
            try:
                await self._has_message.wait()
            finally:
                asyncio.get_running_loop().remove_reader(self._descriptor)

    async def send(self, *parts: bytes) -> None:
        """The message is dropped where no peer takes it soon.

        Only `receive` watches the socket, so one must be waiting for this to learn of a new peer.
        """
        if not self._has_room.is_set():
            with suppress(TimeoutError):
                async with asyncio.timeout(ROOM_SECONDS):
                    await self._has_room.wait()
        if not self._socket.closed:
            with suppress(zmq.Again):
                for number, part in enumerate(parts, start=1):
                    self._socket.send(part, MORE_NOW if number < len(parts) else NOW)
            self._look()

    def _look(self) -> int:
        """The descriptor signals only a change, and any use of the socket may swallow that signal."""
        events = int(self._socket.get(zmq.EVENTS))
        for flag, event in ((HAS_MESSAGE, self._has_message), (HAS_ROOM, self._has_room)):
            if events & flag:
                event.set()
            else:
                event.clear()
        return events
