"""What sources must remember through a restart. Each key names the version of what it holds."""

import sqlite3
from collections import defaultdict


def load(store: sqlite3.Connection) -> dict[str, dict[str, bytes]]:
    """By session and key, the oldest first."""
    found: dict[str, dict[str, bytes]] = defaultdict(dict)
    for session, key, value in store.execute("SELECT session, key, value FROM sessions ORDER BY rowid"):
        found[session][key] = value
    return dict(found)


def change(store: sqlite3.Connection, session: str, changes: dict[str, bytes | None]) -> None:
    """None removes a key."""
    store.executemany("DELETE FROM sessions WHERE session = ? AND key = ?", [(session, k) for k in changes])
    store.executemany(
        "INSERT INTO sessions (session, key, value) VALUES (?, ?, ?)",
        [(session, key, value) for key, value in changes.items() if value is not None],
    )
