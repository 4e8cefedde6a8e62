"""What every way of receiving gives the monitor."""

from collections.abc import Awaitable, Callable
from dataclasses import dataclass

from sensors.frame import Frame, FrameError, decode


@dataclass(frozen=True)
class Delivery:
    """A frame, or why a message was none. Call `settle` once it is durable, or with the reason to refuse it."""

    frame: Frame | FrameError
    settle: Callable[[FrameError | None], Awaitable[None]]


def frame_or_error(payload: bytes) -> Frame | FrameError:
    try:
        return decode(payload)
    except FrameError as error:
        return error
