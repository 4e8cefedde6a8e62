"""What every way of sending gives a publisher."""

from collections.abc import AsyncIterator, Awaitable, Callable
from dataclasses import dataclass

from sensors.transports.answer import Answer


@dataclass(frozen=True)
class Link:
    send: Callable[[bytes], Awaitable[None]]  # may lose the frame; only an answer says that it arrived
    answers: AsyncIterator[Answer]
    deposit: Callable[[bytes], Awaitable[None]] | None = None  # sends, and returns once a broker holds it
