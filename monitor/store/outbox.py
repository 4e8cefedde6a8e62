"""How far each receiver has got through the notices."""

import sqlite3
import time

from monitor.store.events import Notice
from monitor.store.packing import from_json

BATCH = 100
KEEP_DAYS = 7  # for which the place of a removed receiver waits for a successor


def register(store: sqlite3.Connection, receivers: list[str]) -> dict[str, int]:
    """Returns the receivers that have just been removed with no successor, each with its unsent notices.

    A corrected URL looks like one receiver gone and another new. So a new receiver goes on where the removed
    ones had got to; where there are none, it is told only of what happens from now on.
    """
    now, given_up_at = time.time(), time.time() - KEEP_DAYS * 86400
    rows = store.execute(
        """SELECT receiver, sent, removed_at,
        (SELECT count(*) FROM events WHERE notice IS NOT NULL AND id > sent) AS unsent FROM outbox"""
    ).fetchall()
    new = [name for name in receivers if name not in {row["receiver"] for row in rows}]
    gone = [row for row in rows if row["receiver"] not in receivers]
    owed = [row for row in gone if row["unsent"] and (row["removed_at"] or now) > given_up_at]
    kept = [] if new else owed
    start = min((row["sent"] for row in owed), default=None)
    store.executemany("DELETE FROM outbox WHERE receiver = ?", [row[:1] for row in gone if row not in kept])
    store.executemany(
        "INSERT INTO outbox (receiver, sent) SELECT ?, coalesce(?, max(id), 0) FROM events",
        [(name, start) for name in new],
    )
    store.executemany(
        "UPDATE outbox SET removed_at = ? WHERE receiver = ?",
        [(None, name) for name in receivers] + [(row["removed_at"] or now, row["receiver"]) for row in kept],
    )
    return {row["receiver"]: row["unsent"] for row in kept if row["removed_at"] is None}


def unsent(store: sqlite3.Connection, receiver: str) -> list[Notice]:
    rows = store.execute(
        """SELECT notice FROM events WHERE notice IS NOT NULL
        AND id > (SELECT sent FROM outbox WHERE receiver = ?) ORDER BY id LIMIT ?""",
        (receiver, BATCH),
    )
    return [from_json(row[0], Notice) for row in rows]


def mark_sent(store: sqlite3.Connection, receiver: str, notice: int) -> None:
    store.execute("UPDATE outbox SET sent = ? WHERE receiver = ?", (notice, receiver))
