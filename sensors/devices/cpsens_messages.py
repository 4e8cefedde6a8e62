"""The two messages of a CP-SENS channel: binary data, and JSON metadata."""

import struct
from dataclasses import dataclass

import msgspec
import numpy as np

from sensors.arrays import FloatArray
from sensors.frame import MAX_BYTES, MAX_INDEX, TIME_RANGE, FrameError

# header length, version, seconds, nanoseconds, index of the first sample
HEADER = struct.Struct("<HHQQQ")
EARLIEST_TIME = 1e9  # in 2001; a clock that is not set starts in 1970, 1980 or 2000
MAX_METADATA_BYTES = 2**18
SAMPLE_BYTES = {"float": 4, "float32": 4, "single": 4, "double": 8, "float64": 8}


@dataclass(frozen=True)
class Data:
    index: int
    time: float | None  # none from version 1, or from a clock that is not set
    body: bytes

    def values(self, sample_bytes: int) -> FloatArray:
        if len(self.body) % sample_bytes:
            raise FrameError(f"its length does not fit whole samples of {sample_bytes} bytes")
        with np.errstate(invalid="ignore"):
            return np.frombuffer(self.body, f"<f{sample_bytes}").astype(float)


@dataclass(frozen=True)
class Metadata:
    rate: float | None
    sample_bytes: int


def decode_data(payload: bytes) -> Data:
    if not HEADER.size < len(payload) <= MAX_BYTES:
        raise FrameError(f"it has {len(payload)} bytes; CP-SENS data have {HEADER.size + 4} to {MAX_BYTES}")
    length, _, seconds, nanoseconds, index = HEADER.unpack_from(payload)
    if not HEADER.size <= length < len(payload) or index > MAX_INDEX:
        raise FrameError("it does not start with a CP-SENS header")
    time = seconds + 1e-9 * nanoseconds
    return Data(index, time if EARLIEST_TIME < time < TIME_RANGE[1] else None, payload[length:])


def decode_metadata(payload: bytes) -> Metadata:
    try:
        fields = msgspec.json.decode(payload[:MAX_METADATA_BYTES])
        rates = [float(step["Sampling"]) for step in fields.get("Analysis chain", ()) if "Sampling" in step]
        kind = str(fields.get("Data", {}).get("Type", "float")).lower()
    except (msgspec.DecodeError, ValueError, TypeError, AttributeError, OverflowError, RecursionError):
        raise FrameError("it is not CP-SENS metadata in JSON") from None
    if kind not in SAMPLE_BYTES:
        raise FrameError(f"its Data.Type is {kind[:20]!r}; float and double are read")
    # The last step of the chain made these samples.
    return Metadata(rates[-1] if rates and 0 < rates[-1] < np.inf else None, SAMPLE_BYTES[kind])
