"""Calls from the pages' process into the service's loop, as lines of JSON over a socket pair."""

import asyncio
import logging
import socket
from collections.abc import Callable, Mapping
from contextlib import closing, suppress
from itertools import count
from typing import Any, TypeVar

import msgspec

from sensors.errors import InputError

T = TypeVar("T")

PATIENCE_SECONDS = 5.0  # a loop that is blocked for longer is not taking frames either
LONGEST_LINE = 2**26  # the metrics of many beams

log = logging.getLogger(__name__)


class Reply(msgspec.Struct):
    number: int
    value: Any = None
    refusal: str | None = None


async def answer_calls(end: socket.socket, functions: Mapping[str, Callable[..., object]]) -> None:
    """Returns when the other end is closed."""
    reader, writer = await asyncio.open_connection(sock=end)
    with closing(writer), suppress(ConnectionError):
        while (line := await reader.readline()).endswith(b"\n"):
            number, name, arguments = msgspec.json.decode(line)
            try:
                reply = Reply(number, functions[name](*arguments))
            except InputError as error:
                reply = Reply(number, refusal=str(error))
            except Exception:
                log.exception("The dashboard's call of %s failed", name)
                continue  # the caller reports a monitor that does not answer
            writer.write(msgspec.json.encode(reply) + b"\n")
            await writer.drain()


class Caller:
    def __init__(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        self._reader, self._writer = reader, writer
        self._turn, self._numbers = asyncio.Lock(), count()

    @classmethod
    async def at(cls, end: socket.socket) -> "Caller":
        return cls(*await asyncio.open_connection(sock=end, limit=LONGEST_LINE))

    async def call(self, returns: type[T], name: str, *arguments: object) -> T:
        """Raises OSError if the monitor does not answer, and InputError if it refuses."""
        async with asyncio.timeout(PATIENCE_SECONDS), self._turn:
            number = next(self._numbers)
            self._writer.write(msgspec.json.encode([number, name, arguments]) + b"\n")
            await self._writer.drain()
            while (reply := await self._next_reply()).number != number:
                pass  # it answers a call that has been given up
        if reply.refusal:
            raise InputError(reply.refusal)
        return msgspec.convert(reply.value, returns)

    async def _next_reply(self) -> Reply:
        if not (line := await self._reader.readline()).endswith(b"\n"):
            raise ConnectionResetError("the monitor has stopped")
        return msgspec.json.decode(line, type=Reply)
