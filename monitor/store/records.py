"""Where each record lies among the raw samples, and which records are kept for good."""

import sqlite3
import time
from typing import Literal

Reason = Literal["learning", "baseline", "alarm"]
MOST_KEPT = 100  # of a baseline's records as samples; all are kept as modes

# The frames that overlap a record.
_FRAMES = """stream = :stream AND position < :stop AND position + count > :start AND position >=
    (SELECT coalesce(max(position), 0) FROM frames WHERE stream = :stream AND position <= :start)"""


def add_window(
    store: sqlite3.Connection, beam: str, number: int, when: float, stream: int, span: range
) -> None:
    latest = store.execute(
        "SELECT * FROM records WHERE beam = ? ORDER BY id DESC LIMIT 1", (beam,)
    ).fetchone()
    if latest is None or (latest["number"], latest["stream"]) != (number, stream):
        store.execute(
            "INSERT INTO records (beam, number, time, at, stream, start, stop) VALUES (?, ?, ?, ?, ?, ?, ?)",
            (beam, number, when, time.time(), stream, span.start, span.stop),
        )
        return
    store.execute("UPDATE records SET stop = ? WHERE id = ?", (span.stop, latest["id"]))
    if latest["kept"]:
        _keep_frames(store, stream, span.start, span.stop)


def keep(store: sqlite3.Connection, beam: str, number: int, reason: Reason) -> None:
    record = store.execute(
        "SELECT * FROM records WHERE beam = ? AND number = ? ORDER BY id DESC LIMIT 1", (beam, number)
    ).fetchone()
    if record and not record["kept"]:
        store.execute("UPDATE records SET kept = ? WHERE id = ?", (reason, record["id"]))
        _keep_frames(store, record["stream"], record["start"], record["stop"])


def keep_learning(store: sqlite3.Connection, beam: str, numbers: tuple[int, ...]) -> None:
    """Keep just the first of these for the baseline that is being learned."""
    missing = set(numbers[:MOST_KEPT])
    for record in store.execute(
        "SELECT * FROM records WHERE beam = ? AND kept = 'learning'", (beam,)
    ).fetchall():
        if record["number"] in missing:
            missing.remove(record["number"])
        else:
            store.execute("UPDATE records SET kept = NULL WHERE id = ?", (record["id"],))
            store.execute(
                f"""UPDATE frames SET kept = 0 WHERE {_FRAMES} AND NOT EXISTS (SELECT 1 FROM records
                WHERE beam = :beam AND records.kept IS NOT NULL AND records.stream = :stream
                AND records.start < position + count AND records.stop > position)""",
                dict(record),
            )
    for number in missing:
        keep(store, beam, number, "learning")


def keep_learned(store: sqlite3.Connection, beam: str, numbers: tuple[int, ...]) -> None:
    keep_learning(store, beam, numbers)
    store.execute("UPDATE records SET kept = 'baseline' WHERE beam = ? AND kept = 'learning'", (beam,))


def _keep_frames(store: sqlite3.Connection, stream: int, start: int, stop: int) -> None:
    store.execute(
        f"UPDATE frames SET kept = 1 WHERE {_FRAMES} AND NOT kept",
        {"stream": stream, "start": start, "stop": stop},
    )
