"""Watches a ZeroMQ socket's connections, and cuts off one that sends a message without end.

ZeroMQ limits the size of each part, but not their number, and holds them all before it shows us the first.
Only the kernel knows how much has come meanwhile. Linux tells; elsewhere such a message is read to its end.
"""

import asyncio
import mmap
import os
import socket as sockets
import struct
import sys
from contextlib import suppress

import zmq
from zmq.utils.monitor import parse_monitor_message

from sensors.frame import MAX_BYTES, FrameError
from sensors.transports.zeromq_socket import HAS_MESSAGE, HUGE_MESSAGE, MAX_MESSAGE_BYTES, Mailbox

QUEUED_MESSAGES = 16  # from one peer; with the largest message, this bounds what a peer can make us hold
LOOK_SECONDS = 0.04
BYTES_RECEIVED = struct.Struct("=128xQ")  # in Linux's tcp_info


class Peers:
    """Enter it before the socket binds or connects."""

    def __init__(self, socket: zmq.Socket, mailbox: Mailbox) -> None:
        self.has_lost_one = False
        self._socket, self._mailbox = socket, mailbox
        # By descriptor: its bytes at the first look that followed its last whole message
        self._received: dict[int, int | None] = {}
        self._statm: int | None = None
        self._resident = 0

    def __enter__(self) -> "Peers":
        events = zmq.EVENT_ACCEPTED | zmq.EVENT_CONNECTED | zmq.EVENT_DISCONNECTED
        self._events = self._socket.get_monitor_socket(events)
        with suppress(OSError):
            self._statm = os.open("/proc/self/statm", os.O_RDONLY)
        self._timer = asyncio.get_running_loop().call_later(LOOK_SECONDS, self._look)
        return self

    def __exit__(self, *_: object) -> None:
        self._timer.cancel()
        self._socket.disable_monitor()
        self._events.close(linger=0)
        if self._statm is not None:
            os.close(self._statm)

    def _look(self) -> None:
        self._timer = asyncio.get_running_loop().call_later(LOOK_SECONDS, self._look)
        while int(self._events.get(zmq.EVENTS)) & HAS_MESSAGE:
            event = parse_monitor_message(self._events.recv_multipart())
            if event["event"] == zmq.EVENT_DISCONNECTED:
                self.has_lost_one = True
                self._received.pop(event["value"], None)
            else:
                self._received[event["value"]] = 0
        if self._has_memory_moved():  # which is far cheaper to ask than each connection
            mailbox = self._mailbox
            # Unless we have taken all whole messages, they may be what a peer's bytes are.
            limit = MAX_MESSAGE_BYTES + (1 if mailbox.has_been_empty else QUEUED_MESSAGES) * MAX_BYTES
            for descriptor in list(self._received):
                if descriptor in mailbox.senders:
                    self._received[descriptor] = None
                else:
                    with suppress(OSError, struct.error):
                        self._check(descriptor, limit)
            mailbox.senders.clear()
        self._mailbox.has_been_empty = self._mailbox.is_awaited

    def _has_memory_moved(self) -> bool:
        if self._statm is None:
            return False
        resident = int(os.pread(self._statm, 100, 0).split()[1]) * mmap.PAGESIZE
        if abs(resident - self._resident) < MAX_BYTES:
            return False
        self._resident = resident
        return True

    def _check(self, descriptor: int, limit: int) -> None:
        if sys.platform != "linux":
            return
        with sockets.fromfd(descriptor, sockets.AF_INET, sockets.SOCK_STREAM) as copy:
            info = copy.getsockopt(sockets.IPPROTO_TCP, sockets.TCP_INFO, BYTES_RECEIVED.size)
            (received,) = BYTES_RECEIVED.unpack(info)
            if (before := self._received[descriptor]) is None:
                self._received[descriptor] = received
            elif received - before > limit:
                del self._received[descriptor]
                copy.shutdown(sockets.SHUT_RDWR)
                self._mailbox.complain(FrameError(HUGE_MESSAGE))
