"""The frame: a run of consecutive samples from one beam, in binary or in JSON."""

import math
import re
import struct
from dataclasses import dataclass, replace
from typing import Any, cast

import msgspec
import numpy as np

from sensors.arrays import FloatArray
from sensors.errors import InputError
from sensors.json_rows import json_rows

MAX_BYTES = 4 * 2**20
MAX_CHANNELS = 256
MAX_RATE_HZ = 1e6
RATE_TOLERANCE = 0.05  # of the configured rate, beyond which the monitor refuses a frame
MAX_NAME_BYTES = 255
MAX_FLOAT32 = float(np.finfo(np.float32).max)
TIME_RANGE = (-1e10, 1e11)  # the years 1653 to 5138: milliseconds since 1970 lie beyond it
MAX_INDEX = 2**62  # leaves room for the frame's own samples in a signed 64-bit integer

TOO_LARGE = f"the frame is over the limit of {MAX_BYTES} bytes; send fewer rows"
_FLOAT32 = np.dtype("<f4")

MAGIC = b"BW"
VERSION = 1
LAST_FLAG = 1
# magic, version, flags, bytes of beam, bytes of stream, channels, index, time, rate, temperature
HEADER = struct.Struct("<2sBBBBHQddf")
JSON_BEAM = re.compile(rb'"beam"\s{0,9}:\s{0,9}("[^"]{1,%d}")' % MAX_NAME_BYTES)


class FrameError(InputError):
    """A frame that cannot be taken."""

    beam: str | None = None  # where a message that is no frame still names one


@dataclass(frozen=True)
class Frame:
    beam: str
    stream: str  # changes whenever the publisher starts counting again
    index: int  # of the first sample, within the stream
    time: float  # of the first sample, in Unix seconds
    rate: float
    samples: FloatArray  # read-only once decoded, and 32-bit from a binary frame
    temperature: float | None = None
    last: bool = False  # the stream ends here, so an unfinished window need not wait for more

    def __post_init__(self) -> None:
        if not 0 < len(self.beam.encode()) <= MAX_NAME_BYTES:
            raise FrameError(f"beam must be 1 to {MAX_NAME_BYTES} bytes long")
        if not 0 < len(self.stream.encode()) <= MAX_NAME_BYTES:
            raise FrameError(f"stream must be 1 to {MAX_NAME_BYTES} bytes long")
        if not 0 <= self.index <= MAX_INDEX:
            raise FrameError("index must lie between 0 and 2^62")
        if not 0 < self.rate <= MAX_RATE_HZ:
            raise FrameError(f"rate is {self.rate:g} Hz; it must be above 0 and at most {MAX_RATE_HZ:g}")
        if not TIME_RANGE[0] < self.time < TIME_RANGE[1]:
            raise FrameError(f"time is {self.time:g}; it must be in Unix seconds, not milliseconds")
        if not abs(self.temperature or 0.0) <= MAX_FLOAT32:
            raise FrameError("temperature must be finite; leave it out where there is none")
        if self.samples.ndim != 2 or not len(self.samples) or not 0 < self.samples.shape[1] <= MAX_CHANNELS:
            raise FrameError(f"samples must be one or more rows of 1 to {MAX_CHANNELS} values")
        if not are_storable(self.samples):
            raise FrameError("samples must be finite 32-bit numbers")

    @property
    def end(self) -> int:
        """Index of the sample after this frame."""
        return self.index + len(self.samples)

    def part(self, start: int, stop: int) -> "Frame":
        """The samples with indices from `start` up to `stop`."""
        if (start, stop) == (self.index, self.end):
            return self
        return replace(
            self,
            index=start,
            time=self.time + (start - self.index) / self.rate,
            samples=self.samples[start - self.index : stop - self.index],
            last=self.last and stop == self.end,
        )


def are_storable(samples: FloatArray) -> bool:
    """Whether all are finite as 32-bit numbers."""
    if samples.dtype != _FLOAT32:
        return bool(np.abs(samples).max() <= MAX_FLOAT32)
    # Only a number above 10^38, infinity or NaN has such a top byte. Unlike numpy, this search keeps the
    # interpreter's lock, which would take far longer to get back than the search does.
    tops = samples.tobytes()[3::4]
    return not (0x7F in tops or 0xFF in tops) or bool(np.isfinite(samples).all())


class _JsonFrame(msgspec.Struct, omit_defaults=True):
    beam: str
    stream: str
    index: int
    time: float
    rate: float
    samples: msgspec.Raw
    temperature: float | None = None
    last: bool = False


def to_binary(frame: Frame) -> bytes:
    beam, stream = frame.beam.encode(), frame.stream.encode()
    temperature = math.nan if frame.temperature is None else frame.temperature
    header = HEADER.pack(
        MAGIC, VERSION, LAST_FLAG * frame.last, len(beam), len(stream), frame.samples.shape[1],
        frame.index, frame.time, frame.rate, temperature,
    )  # fmt: skip
    return header + beam + stream + frame.samples.astype(_FLOAT32, copy=False).tobytes()


def to_json(frame: Frame) -> bytes:
    fields = vars(frame) | {"samples": msgspec.Raw(msgspec.json.encode(frame.samples.tolist()))}
    return msgspec.json.encode(_JsonFrame(**cast(dict[str, Any], fields)))


def decode(payload: bytes) -> Frame:
    """The frame in either encoding, or a FrameError."""
    try:
        if len(payload) > MAX_BYTES:
            raise FrameError(TOO_LARGE)
        return _from_binary(payload) if payload.startswith(MAGIC) else _from_json(payload)
    except FrameError as error:
        error.beam = _beam_named(payload[:MAX_BYTES])
        raise


def _beam_named(payload: bytes) -> str | None:
    try:
        if payload.startswith(MAGIC):
            return payload[HEADER.size : HEADER.size + HEADER.unpack_from(payload)[3]].decode() or None
        named = JSON_BEAM.search(payload)
        return msgspec.json.decode(named[1], type=str) if named else None
    except (struct.error, UnicodeDecodeError, msgspec.DecodeError):
        return None


def _from_binary(payload: bytes) -> Frame:
    if len(payload) < HEADER.size:
        raise FrameError(f"the frame is shorter than its {HEADER.size}-byte header")
    _, version, flags, beam_bytes, stream_bytes, channels, index, time, rate, celsius = HEADER.unpack_from(
        payload
    )
    if version != VERSION:
        raise FrameError(f"the frame is of version {version}; this release reads version {VERSION}")
    beam_end = HEADER.size + beam_bytes
    names_end = beam_end + stream_bytes
    if not channels or len(payload) <= names_end or (len(payload) - names_end) % (4 * channels):
        raise FrameError(f"the frame's length does not fit whole rows of {channels} channels")
    try:
        beam, stream = payload[HEADER.size : beam_end].decode(), payload[beam_end:names_end].decode()
    except UnicodeDecodeError:
        raise FrameError("beam and stream must be UTF-8") from None
    rows = (len(payload) - names_end) // (4 * channels)
    samples: FloatArray = np.ndarray((rows, channels), _FLOAT32, payload, names_end)
    temperature = None if math.isnan(celsius) else celsius
    return Frame(beam, stream, index, time, rate, samples, temperature, bool(flags & LAST_FLAG))


def _from_json(payload: bytes) -> Frame:
    try:
        fields = msgspec.json.decode(payload, type=_JsonFrame)
    except (msgspec.DecodeError, UnicodeDecodeError, RecursionError) as error:
        raise FrameError(f"neither a binary nor a JSON frame: {error}") from None
    try:
        samples = json_rows(bytes(fields.samples))
    except ValueError as error:
        raise FrameError(str(error)) from None
    return Frame(
        fields.beam, fields.stream, fields.index, fields.time, fields.rate, samples,
        fields.temperature, fields.last,
    )  # fmt: skip
