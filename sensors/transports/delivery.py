"""What every way of receiving is told, and what it gives the monitor."""

from collections.abc import Awaitable, Callable
from dataclasses import dataclass, field
from typing import NamedTuple

from sensors.errors import InputError
from sensors.frame import Frame, FrameError, decode
from sensors.transports.address import Address
from sensors.transports.credentials import Credentials

MESSAGES_A_TURN = 64  # of a backlog, before other tasks may run


class UnreachableError(InputError):
    """The other end is absent, or has gone. Unlike other bad input, trying again may help."""


class NoSessionError(InputError):
    """A broker answers, but keeps nothing under the name of a former source's session."""


class Shelf:
    """What a source must remember from one connection to the next. The monitor's own is on its disk."""

    def __init__(self) -> None:
        self.items: dict[str, bytes] = {}  # the oldest first

    async def change(self, changes: dict[str, bytes | None]) -> None:
        """All or none. None removes an item."""
        for key, value in changes.items():
            if value is None:
                self.items.pop(key, None)
            else:
                self.items[key] = value


@dataclass(frozen=True)
class Expected:
    """A beam that is configured at a source."""

    name: str
    rate: float
    sensors: int
    channels: tuple[str | int, ...] | None = None


@dataclass(frozen=True)
class Source:
    address: Address
    credentials: Credentials
    beams: tuple[Expected, ...]
    session: str  # the same after a restart, so that a broker keeps what came meanwhile
    shelf: Shelf = field(default_factory=Shelf)
    is_former: bool = False  # no longer configured: only what its broker still holds is wanted


class Delivery(NamedTuple):
    """A frame, or why a message was none. Call `settle` once it is durable, or with the refusal."""

    frame: Frame | FrameError
    settle: Callable[[FrameError | None], Awaitable[None]]


async def unanswered(_: FrameError | None) -> None:
    """Settles what takes no answer."""


def frame_or_error(payload: bytes) -> Frame | FrameError:
    try:
        return decode(payload)
    except FrameError as error:
        return error.with_traceback(None)  # which would hold on to the payload
