"""ZeroMQ sockets, and messages through one on the event loop."""

import asyncio
from collections.abc import Iterator
from contextlib import contextmanager, suppress

import zmq

from sensors.frame import MAX_BYTES, MAX_NAME_BYTES, FrameError
from sensors.transports.address import Address
from sensors.transports.delivery import MESSAGES_A_TURN

MAX_MESSAGE_BYTES = 8 * MAX_BYTES  # up to this an oversized frame is answered; beyond it the peer is cut off
HUGE_MESSAGE = (
    f"a message of over {MAX_MESSAGE_BYTES >> 20} MiB was thrown away unread; send one frame a message"
)
ROOM_SECONDS = 1.0
# As plain numbers: arithmetic on pyzmq's flags takes longer than sending.
HAS_MESSAGE, HAS_ROOM, SENDER = int(zmq.POLLIN), int(zmq.POLLOUT), int(zmq.SRCFD)
NOW, MORE_NOW = int(zmq.NOBLOCK), int(zmq.NOBLOCK | zmq.SNDMORE)


@contextmanager
def open_socket(kind: int, address: Address) -> Iterator[zmq.Socket]:
    """A socket that closes at once, with its context, and notices a peer that has vanished."""
    with zmq.Context() as context, context.socket(kind) as socket:
        socket.linger = 0
        socket.ipv6 = ":" in address.host
        socket.maxmsgsize = MAX_MESSAGE_BYTES
        socket.tcp_keepalive, socket.tcp_keepalive_idle, socket.tcp_keepalive_intvl = 1, 30, 10
        yield socket


class Mailbox:
    """What zmq.asyncio does for a socket, but it wakes the loop only while someone waits for a message."""

    def __init__(self, socket: zmq.Socket) -> None:
        self.senders: set[int] = set()  # descriptors of the connections that messages came by
        self.has_been_empty = False
        self._socket, self._descriptor = socket, socket.fileno()
        self._has_message, self._has_room = asyncio.Event(), asyncio.Event()
        self._taken = 0
        self.is_awaited = self._will_look = False
        self._complaint: FrameError | None = None

    async def receive(self) -> list[bytes]:
        """Of a message's parts, the first two and the last. A message that is too large is a FrameError."""
        self._taken += 1
        if self._taken % MESSAGES_A_TURN == 0:
            await asyncio.sleep(0)
        while self._complaint is None:
            try:
                return self._take()
            except zmq.Again:
                self.has_been_empty = True
            if self.is_empty():
                await self._wait()
        complaint, self._complaint = self._complaint, None
        raise complaint

    def is_empty(self) -> bool:
        return not self._look() & HAS_MESSAGE

    def complain(self, error: FrameError) -> None:
        """For `receive` to raise."""
        self._complaint = error
        self._has_message.set()

    def send_now(self, *parts: bytes) -> None:
        """The message is dropped where no peer takes it."""
        try:
            for part in parts[:-1]:
                self._socket.send(part, MORE_NOW)
            self._socket.send(parts[-1], NOW)
        except zmq.ZMQError:  # no room, or closed meanwhile
            pass
        if self.is_awaited and not self._will_look:  # once, after all that is sent in this turn
            self._will_look = True
            asyncio.get_running_loop().call_soon(self._look)

    async def send(self, payload: bytes) -> None:
        """The message is dropped where no peer takes it soon.

        Only `receive` watches the socket, so one must be waiting for this to learn of a new peer.
        """
        if not self._has_room.is_set():
            with suppress(TimeoutError):
                async with asyncio.timeout(ROOM_SECONDS):
                    await self._has_room.wait()
        self.send_now(payload)

    def _take(self) -> list[bytes]:
        part = self._socket.recv(NOW, copy=False)
        parts: list[bytes] = []
        size = len(part)
        while part.more:
            if len(parts) < 2:
                parts.append(part.bytes)
            part = self._socket.recv(NOW, copy=False)
            size += len(part)
        self.senders.add(part.get(SENDER))
        if size > MAX_MESSAGE_BYTES + MAX_NAME_BYTES:  # a ROUTER adds its peer's name
            raise FrameError(HUGE_MESSAGE)
        parts.append(part.bytes)
        return parts

    async def _wait(self) -> None:
        loop, self.is_awaited = asyncio.get_running_loop(), True
        loop.add_reader(self._descriptor, self._look)
        try:
            await self._has_message.wait()
        finally:
            self.is_awaited = False
            loop.remove_reader(self._descriptor)

    def _look(self) -> int:
        """The descriptor signals only a change, and any use of the socket may swallow that signal."""
        self._will_look = False
        events = 0 if self._socket.closed else int(self._socket.get(zmq.EVENTS))
        for flag, event in ((HAS_MESSAGE, self._has_message), (HAS_ROOM, self._has_room)):
            if events & flag:
                event.set()
            else:
                event.clear()
        return events
