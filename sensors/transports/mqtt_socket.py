"""Shares the socket to a broker with aiomqtt, which connects, subscribes and keeps the connection alive.

Messages and receipts bypass it. All that reaches into aiomqtt's and paho's private parts is in this file.
"""

import asyncio
from collections import deque
from dataclasses import dataclass
from typing import Any, cast

import aiomqtt

from sensors.transports.mqtt_packets import (
    DISCONNECT,
    PUBACK,
    PUBLISH,
    Message,
    Splitter,
    read_message,
    read_receipt,
)

READ_BYTES = 2**18
MAX_QUEUED_BYTES = 64 * 2**20
MESSAGE_OVERHEAD_BYTES = 300
NAP_SECONDS = 0.5  # longer than the monitor lets frames gather, and far shorter than a keep-alive


@dataclass(frozen=True)
class Terms:
    """What a broker says of itself when it lets us in. The defaults hold where it says nothing."""

    has_session: bool = False
    packet_bytes: int = 2**28
    qos: int = 1
    in_flight: int = 2**16 - 1
    retains: bool = True
    session_seconds: int | None = None  # where it keeps a session for another time than we asked


class SharedSocket:
    def __init__(self, client: aiomqtt.Client) -> None:
        self.terms = Terms()
        self.inbox: deque[Message] = deque()
        self.receipts: dict[int, int] = {}  # a message's number to the broker's reason code
        self.changed = asyncio.Event()
        self.has_overflowed = self.is_lost = False
        self.farewell: int | None = None  # the reason code with which the broker hung up

        self._client, self._loop = client, asyncio.get_running_loop()
        self._splitter, self._for_paho, self._unwritten = Splitter(), bytearray(), list[bytes]()
        self._queued_bytes, self._is_at_end, self._may_nap = 0, False, False
        self._nap: asyncio.TimerHandle | None = None
        self._paho = cast(Any, client._client)
        self._receive, self._paho._sock_recv = self._paho._sock_recv, self._give_paho
        self._paho.on_socket_open, self._paho.on_socket_register_write = self._on_open, self._write_soon
        self._paho.on_connect, self._paho.on_disconnect = self._on_connect, self._on_disconnect

    def take(self) -> Message:
        message = self.inbox.popleft()
        self._queued_bytes -= len(message.payload) + MESSAGE_OVERHEAD_BYTES
        if not self.inbox:
            self._may_nap = True
            if self._nap:
                self._watch()
        return message

    def write(self, packet: bytes) -> None:
        """With all others that come before the loop's next turn."""
        if not self._unwritten:
            self._loop.call_soon(self.flush)
        self._unwritten.append(packet)

    def flush(self) -> None:
        if self._unwritten and self._paho.socket():
            self._paho._packet_queue(0, b"".join(self._unwritten), 0, 0)
        self._unwritten.clear()

    def hang_up(self) -> None:
        self._paho.disconnect()

    def _watch(self) -> None:
        if self._nap:
            self._nap.cancel()
            self._nap = None
        if channel := self._paho.socket():
            self._loop.add_reader(channel.fileno(), self._read)

    def _read(self) -> None:
        if self.inbox and self._may_nap:  # nobody takes them now, and many are read as cheaply as one
            self._loop.remove_reader(self._paho.socket().fileno())
            self._may_nap, self._nap = False, self._loop.call_later(NAP_SECONDS, self._watch)
            return
        try:
            chunk = self._receive(READ_BYTES)
            self._is_at_end = not chunk
            for packet in self._splitter.packets(chunk):
                self._sort(*packet)
        except BlockingIOError:
            return
        except (OSError, ValueError, IndexError):
            self._is_at_end = True
        try:
            while (self._for_paho or self._is_at_end) and self._paho.socket():
                self._paho.loop_read()
        except Exception:  # paho raises all kinds at a packet that it does not understand
            self._paho._loop_rc_handle(1)
        self.changed.set()

    def _sort(self, data: bytes, start: int, body: int, end: int) -> None:
        kind = data[start] & 0xF0
        if kind == PUBLISH:
            # Once too full we take nothing more, so that what the broker must send again has no holes.
            self.has_overflowed |= self._queued_bytes > MAX_QUEUED_BYTES
            if not self.has_overflowed:
                self.inbox.append(message := read_message(data, start, body, end))
                self._queued_bytes += len(message.payload) + MESSAGE_OVERHEAD_BYTES
        elif kind == PUBACK:
            number, code = read_receipt(data, body, end)
            self.receipts[number] = code
        else:
            self._for_paho += data[start:end]
            if kind == DISCONNECT and end > body:
                self.farewell = data[body]

    def _give_paho(self, count: int) -> bytes:
        if not self._for_paho and not self._is_at_end:
            raise BlockingIOError
        given = bytes(self._for_paho[:count])
        del self._for_paho[:count]
        return given

    def _on_open(self, *arguments: Any) -> None:
        self._client._on_socket_open(*arguments)
        self._loop.call_soon_threadsafe(self._watch)  # in place of the reader that aiomqtt adds

    def _on_connect(self, paho: Any, data: object, flags: Any, code: Any, said: Any) -> None:
        """Neither library heeds any of the broker's limits."""
        self.terms = Terms(
            flags.session_present,
            getattr(said, "MaximumPacketSize", Terms.packet_bytes),
            min(getattr(said, "MaximumQoS", Terms.qos), Terms.qos),
            getattr(said, "ReceiveMaximum", Terms.in_flight),
            bool(getattr(said, "RetainAvailable", Terms.retains)),
            getattr(said, "SessionExpiryInterval", None),
        )
        if seconds := getattr(said, "ServerKeepAlive", 0):
            paho._keepalive = min(paho._keepalive, max(1, seconds - 1))  # paho looks only once a second
        self._client._on_connect(paho, data, flags, code, said)

    def _on_disconnect(self, *arguments: Any) -> None:
        self.is_lost = True
        self.changed.set()
        self._client._on_disconnect(*arguments)
        if self._client._disconnected.done() and not self._client._disconnected.cancelled():
            self._client._disconnected.exception()  # or asyncio would log that nobody asked for it

    def _write_soon(self, _client: object, _data: object, channel: Any) -> None:
        """Unlike aiomqtt, it watches only a socket that is full, and none that a dying broker has closed."""

        def write() -> None:
            if channel.fileno() >= 0:
                self._paho.loop_write()
            if channel.fileno() >= 0 and self._paho.want_write():
                self._loop.add_writer(channel.fileno(), self._paho.loop_write)

        self._loop.call_soon_threadsafe(write)
