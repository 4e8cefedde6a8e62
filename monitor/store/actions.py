"""An operator's action is a row that the service picks up."""

import sqlite3
import time
from typing import Literal

from sensors.errors import InputError

Action = Literal["acknowledge", "new-baseline", "diagnose"]
MAX_NOTE_LENGTH = 2000


def request(store: sqlite3.Connection, beam: str, action: Action, note: str = "") -> int:
    if len(note) > MAX_NOTE_LENGTH:
        raise InputError(f"the note has {len(note)} characters. Shorten it to {MAX_NOTE_LENGTH}")
    try:
        with store:
            added = store.execute(
                "INSERT INTO actions (beam, at, kind, note) VALUES (?, ?, ?, ?)",
                (beam, time.time(), action, note.encode(errors="replace").decode()),
            )
    except sqlite3.OperationalError as error:
        raise InputError(
            f"the request cannot be stored: {error}. Check the disk, and who may write there"
        ) from None
    return added.lastrowid or 0


def is_done(store: sqlite3.Connection, action: int) -> bool:
    return store.execute("SELECT done_at FROM actions WHERE id = ?", (action,)).fetchone()[0] is not None


def beams_with_requests(store: sqlite3.Connection) -> list[str]:
    return [row[0] for row in store.execute("SELECT DISTINCT beam FROM actions WHERE done_at IS NULL")]
