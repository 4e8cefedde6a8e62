"""An operator's action is a row that the service picks up."""

import sqlite3
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Literal

from sensors.errors import InputError

Action = Literal["acknowledge", "new-baseline", "diagnose"]
MarkAction = Literal["mark-healthy", "unmark"]  # marks.py asks for these
MAX_NOTE_LENGTH = 2000


def request(store: sqlite3.Connection, beam: str, action: Action, note: str = "") -> int:
    with requesting(store, note) as note:
        return add(store, beam, action, note)


@contextmanager
def requesting(store: sqlite3.Connection, note: str) -> Iterator[str]:
    """One transaction, and the note as it can be stored."""
    if len(note) > MAX_NOTE_LENGTH:
        raise InputError(f"the note has {len(note)} characters. Shorten it to {MAX_NOTE_LENGTH}")
    try:
        with store:
            yield note.encode(errors="replace").decode()
    except sqlite3.OperationalError as error:
        raise InputError(
            f"the request cannot be stored: {error}. Check the disk, and who may write there"
        ) from None


def add(
    store: sqlite3.Connection, beam: str, action: Action | MarkAction, note: str, mark: int | None = None
) -> int:
    query = "INSERT INTO actions (beam, at, kind, note, mark) VALUES (?, ?, ?, ?, ?)"
    return store.execute(query, (beam, time.time(), action, note, mark)).lastrowid or 0


def is_done(store: sqlite3.Connection, action: int) -> bool:
    return store.execute("SELECT done_at FROM actions WHERE id = ?", (action,)).fetchone()[0] is not None


def beams_with_requests(store: sqlite3.Connection) -> list[str]:
    return [row[0] for row in store.execute("SELECT DISTINCT beam FROM actions WHERE done_at IS NULL")]
