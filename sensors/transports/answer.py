"""What the monitor says to each frame."""

import msgspec

from sensors.frame import Frame, FrameError


class Answer(msgspec.Struct, frozen=True, omit_defaults=True):
    """Without `error`, the frame is durable. A refusal names as much of the frame as could be read."""

    beam: str | None = None
    stream: str | None = None
    index: int | None = None
    error: str | None = None


def encode_answer(frame: Frame | FrameError, refusal: FrameError | None) -> bytes:
    stream, index = (frame.stream, frame.index) if isinstance(frame, Frame) else (None, None)
    return msgspec.json.encode(Answer(frame.beam, stream, index, None if refusal is None else str(refusal)))


def decode_answer(payload: bytes) -> Answer:
    """What is no answer is taken as an answer to no frame."""
    try:
        return msgspec.json.decode(payload, type=Answer)
    except (msgspec.DecodeError, UnicodeDecodeError, RecursionError):
        return Answer()
