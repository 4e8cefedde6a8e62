"""How far each receiver has got through the notices."""

import sqlite3

from monitor.store.events import Notice
from monitor.store.packing import from_json

BATCH = 100


def register(store: sqlite3.Connection, receivers: list[str]) -> None:
    """A new receiver is told only of what happens from now on."""
    known = {row[0] for row in store.execute("SELECT receiver FROM outbox")}
    store.executemany("DELETE FROM outbox WHERE receiver = ?", [(gone,) for gone in known - set(receivers)])
    store.executemany(
        "INSERT OR IGNORE INTO outbox (receiver, sent) SELECT ?, coalesce(max(id), 0) FROM events",
        [(name,) for name in receivers],
    )


def unsent(store: sqlite3.Connection, receiver: str) -> list[Notice]:
    rows = store.execute(
        """SELECT notice FROM events WHERE notice IS NOT NULL
        AND id > (SELECT sent FROM outbox WHERE receiver = ?) ORDER BY id LIMIT ?""",
        (receiver, BATCH),
    )
    return [from_json(row[0], Notice) for row in rows]


def mark_sent(store: sqlite3.Connection, receiver: str, notice: int) -> None:
    store.execute("UPDATE outbox SET sent = ? WHERE receiver = ?", (notice, receiver))
