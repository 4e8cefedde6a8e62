"""Plain values as JSON."""

from typing import TypeVar

import msgspec
import numpy as np

T = TypeVar("T")


def to_json(value: object) -> str:
    return msgspec.json.encode(value, enc_hook=_to_plain).decode()


def from_json(text: str, kind: type[T]) -> T:
    return msgspec.json.decode(text, type=kind)


def _to_plain(value: np.ndarray | np.generic) -> object:
    return value.tolist()
