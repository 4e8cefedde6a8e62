"""Keeps what was worked out from simulated samples, until the code that it came from changes."""

import hashlib
import json
import os
import pickle
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar

ROOT = Path(__file__).resolve().parents[2]
SOURCES = (
    "simulator/*.py", "monitor/modal/**/*.py", "monitor/beam/*.py", "monitor/config/simulation.py",
    "monitor/config/structure.py", "monitor/config/section.py", "monitor/pipeline/listening.py",
    "benchmarks/accuracy/bound.py",
)  # fmt: skip
RECENT = 512  # kept in memory, so that a row's variants share their records

Value = TypeVar("Value")
_recent: dict[str, Any] = {}


def cached(folder: Path | None, inputs: object, make: Callable[[], Value]) -> Value:
    """`inputs` is all that `make` depends on, as JSON values. The files are pickles: use only your own."""
    key = hashlib.sha256(json.dumps(inputs, sort_keys=True).encode()).hexdigest()[:32]
    if key not in _recent:
        _recent[key] = make() if folder is None else _stored(folder / source_hash() / key, make)
    value: Value = _recent[key]
    if len(_recent) > RECENT:
        del _recent[next(iter(_recent))]
    return value


@cache
def source_hash() -> str:
    paths = sorted(path for pattern in SOURCES for path in ROOT.glob(pattern))
    return hashlib.sha256(b"".join(path.read_bytes() for path in paths)).hexdigest()[:12]


def _stored(path: Path, make: Callable[[], Value]) -> Value:
    if path.exists():
        value: Value = pickle.loads(path.read_bytes())
        return value
    value, unfinished = make(), path.with_suffix(f".{os.getpid()}")
    path.parent.mkdir(parents=True, exist_ok=True)
    unfinished.write_bytes(pickle.dumps(value))
    unfinished.replace(path)
    return value
