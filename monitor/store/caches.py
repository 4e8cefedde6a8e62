"""What the core derives, kept only to save deriving it again. Nothing is lost where a cache is dropped.

It packs any tree of the monitor's dataclasses, arrays and plain values. Unlike a pickle, it can name no code
but those classes, and unpacking runs none of theirs.
"""

import dataclasses
import hashlib
import sqlite3
import sys
from contextlib import suppress
from functools import cache
from importlib import metadata
from typing import Any, TypeVar, get_args, get_type_hints

import msgspec
import numpy as np
from msgspec.msgpack import Ext

from monitor.config.beam import BeamConfig
from monitor.pipeline.follow import Progress
from monitor.pipeline.judging import Case
from monitor.pipeline.learning import Baseline
from monitor.store.forms import configuration

T = TypeVar("T")

BASELINE, PROGRESS = "baseline", "progress"
_ARRAY, _TUPLE, _DICT, _OBJECT = range(4)


class StaleError(Exception):
    """A cache cannot be read."""


def case_of(diagnosis: int) -> str:
    return f"case {diagnosis}"


def get(store: sqlite3.Connection, beam: str, part: str) -> bytes | None:
    row = store.execute("SELECT content FROM caches WHERE beam = ? AND part = ?", (beam, part)).fetchone()
    return row and row[0]


def put(store: sqlite3.Connection, beam: str, part: str, content: bytes | None) -> None:
    if content is None:
        store.execute("DELETE FROM caches WHERE beam = ? AND part = ?", (beam, part))
    else:
        query = "INSERT INTO caches VALUES (?1, ?2, ?3) ON CONFLICT DO UPDATE SET content = ?3"
        store.execute(query, (beam, part, content))


def drop(store: sqlite3.Connection, beam: str) -> None:
    """A baseline that could not be derived is then tried again too."""
    store.execute("DELETE FROM caches WHERE beam = ?", (beam,))
    query = "UPDATE cursors SET hold = NULL, hold_reason = NULL WHERE beam = ? AND hold = 'failure'"
    store.execute(query, (beam,))


def are_ready(store: sqlite3.Connection, beam: str) -> bool:
    """Whether the next step has all that it needs."""
    query = """SELECT EXISTS (SELECT 1 FROM caches WHERE beam = ?1 AND part = 'progress')
        AND (baseline IS NULL OR hold IS NOT NULL
            OR EXISTS (SELECT 1 FROM caches WHERE beam = ?1 AND part = 'baseline'))
        FROM beams JOIN cursors ON beam = name WHERE name = ?1"""
    return bool(store.execute(query, (beam,)).fetchone()[0])


def fingerprint(beam: BeamConfig) -> str:
    """Of the release and its classes, and then of the configuration."""
    return f"{_layout()} {_digest(configuration.write(beam))}"


def pack(value: object) -> bytes:
    return msgspec.msgpack.encode(_plain(value))


def unpack(packed: bytes, kind: type[T]) -> T:
    try:
        value = _decode(packed)
    except (msgspec.DecodeError, ValueError, TypeError, KeyError, AttributeError) as error:
        raise StaleError(str(error)) from None
    if not isinstance(value, kind):
        raise StaleError(f"it holds no {kind.__name__}")
    return value


def _plain(value: Any) -> object:
    kind: Any = type(value)
    if value is None or kind in (float, int, str, bool, bytes):
        return value
    if isinstance(value, np.ndarray):
        is_transposed = (
            value.flags.f_contiguous and value.ndim > 1
        )  # the order of a sum decides its last digit
        content = (value.T if is_transposed else value).tobytes()
        return _ext(_ARRAY, [value.dtype.str, value.shape, is_transposed, content])
    if isinstance(value, np.generic):
        return value.item()
    if kind is list:
        return [item if type(item) is float else _plain(item) for item in value]
    if kind is tuple:
        return _ext(_TUPLE, [_plain(item) for item in value])
    if kind is dict:
        return _ext(_DICT, [(_plain(key), _plain(item)) for key, item in value.items()])
    fields = {name: _plain(getattr(value, name)) for name in _field_names(kind)}
    return _ext(_OBJECT, [kind.__module__, kind.__name__, fields])


def _ext(code: int, parts: list[Any]) -> Ext:
    return Ext(code, msgspec.msgpack.encode(parts))


def _from_ext(code: int, content: memoryview) -> object:
    parts = _decode(content)
    if code == _ARRAY:
        dtype, shape, is_transposed, values = parts
        return np.frombuffer(values, dtype).reshape(shape, order="F" if is_transposed else "C").copy("K")
    if code != _OBJECT:
        return tuple(parts) if code == _TUPLE else dict(parts)
    module, name, fields = parts
    kind = getattr(sys.modules[module], name) if module.startswith("monitor.") else None
    if not isinstance(kind, type) or tuple(fields) != _field_names(kind):
        raise ValueError(f"{name} has changed")
    if issubclass(kind, tuple):
        return tuple.__new__(kind, fields.values())
    value: object = object.__new__(kind)
    for field, item in fields.items():
        object.__setattr__(value, field, item)
    return value


def _decode(packed: bytes | memoryview) -> Any:
    return msgspec.msgpack.decode(packed, ext_hook=_from_ext)


@cache
def _field_names(kind: Any) -> tuple[str, ...]:
    return kind._fields if issubclass(kind, tuple) else tuple(f.name for f in dataclasses.fields(kind))


@cache
def _layout() -> str:
    described, waiting = {}, [Baseline, Progress, Case]
    while waiting:
        kind = waiting.pop()
        waiting += get_args(kind)
        if dataclasses.is_dataclass(kind) and str(kind) not in described:
            described[str(kind)] = [(field.name, str(field.type)) for field in dataclasses.fields(kind)]
            with suppress(NameError):  # what such a class holds is still checked as it is unpacked
                waiting += get_type_hints(kind).values()
    release = ""
    with suppress(metadata.PackageNotFoundError):
        release = metadata.version("beamwatch")
    return _digest(f"{release} {described}")


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:16]
