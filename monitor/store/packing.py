"""The core's state as MessagePack, with arrays as their type, shape and bytes; and its results as JSON."""

from typing import Any, TypeVar

import msgspec
import numpy as np

T = TypeVar("T")


def pack(value: object) -> bytes:
    return msgspec.msgpack.encode(value, enc_hook=_from_numpy)


def unpack(packed: bytes, kind: type[T]) -> T:
    return msgspec.msgpack.decode(packed, type=kind, dec_hook=_to_array)


def _from_numpy(value: np.ndarray | np.generic) -> object:
    return value.item() if isinstance(value, np.generic) else (value.dtype.str, value.shape, value.tobytes())


def _to_array(_: type, fields: Any) -> np.ndarray:
    dtype, shape, content = fields
    return np.frombuffer(content, dtype).reshape(shape).copy()


def to_json(value: object) -> str:
    return msgspec.json.encode(value, enc_hook=_to_plain).decode()


def from_json(text: str, kind: type[T]) -> T:
    return msgspec.json.decode(text, type=kind)


def _to_plain(value: np.ndarray | np.generic) -> object:
    return value.tolist()
