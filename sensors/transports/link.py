"""What every way of sending gives a publisher."""

from collections.abc import AsyncIterator, Awaitable, Callable
from dataclasses import dataclass

from sensors.frame import MAX_BYTES
from sensors.transports.answer import Answer


@dataclass(frozen=True)
class Link:
    send: Callable[[bytes], Awaitable[None]]  # may lose the frame; only an answer says that it arrived
    answers: AsyncIterator[Answer]
    # Where there is a broker: sends, waits for its receipt, and says whether it will pass the frame on.
    deposit: Callable[[bytes], Awaitable[bool]] | None = None
    largest_bytes: int = MAX_BYTES  # of a frame
