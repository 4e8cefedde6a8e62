"""What every way of receiving is told, and what it gives the monitor."""

from collections.abc import Awaitable, Callable
from dataclasses import dataclass

from sensors.errors import InputError
from sensors.frame import Frame, FrameError, decode
from sensors.transports.address import Address
from sensors.transports.credentials import Credentials

MESSAGES_A_TURN = 64  # of a backlog, before other tasks may run


class UnreachableError(InputError):
    """The other end is absent, or has gone. Unlike other bad input, trying again may help."""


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


@dataclass(frozen=True)
class Delivery:
    """A frame, or why a message was none. Call `settle` once it is durable, or with the refusal."""

    frame: Frame | FrameError
    settle: Callable[[FrameError | None], Awaitable[None]]


def frame_or_error(payload: bytes) -> Frame | FrameError:
    try:
        return decode(payload)
    except FrameError as error:
        return error.with_traceback(None)  # which would hold on to the payload
