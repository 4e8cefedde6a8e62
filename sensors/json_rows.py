"""Rows of numbers in JSON, read as one flat list: a million small lists would take seconds to make."""

import struct

import msgspec
import numpy as np

from sensors.arrays import FloatArray

_WITHIN_ROWS = b"0123456789+-.eE \t\r\n"
_numbers = msgspec.json.Decoder(list[float]).decode


def json_rows(text: bytes) -> FloatArray:
    """`text` is valid JSON. Where it is no list of equal rows, a ValueError says so."""
    outline = text.translate(None, _WITHIN_ROWS)
    if not outline.startswith(b"[[") or outline.translate(None, b"[],"):
        raise ValueError("samples must be one or more rows of numbers")
    row, count = outline[1 : outline.index(b"]") + 1], outline.count(b"[") - 1
    if (
        len(outline) != count * (len(row) + 1) + 1
        or outline != b"[" + (row + b",") * (count - 1) + row + b"]"
    ):
        raise ValueError("the rows of samples differ in length")
    try:
        numbers = _numbers(b"[%b]" % text.replace(b"[", b" ").replace(b"]", b" "))
        return np.frombuffer(struct.pack(f"{len(numbers)}d", *numbers)).reshape(count, len(row) - 1)
    except (msgspec.DecodeError, ValueError):
        raise ValueError("each row of samples must hold finite numbers") from None
