"""What is deleted, and when. Each call does a small part, so that frames are not kept waiting."""

import math
import sqlite3
import time

from monitor.config.service import ServiceConfig

DAY = 86_400
ROWS = 200
MODES_DAYS = 731  # so that a baseline can take in every season, twice


def expire_samples(store: sqlite3.Connection, service: ServiceConfig) -> bool:
    """Whether there may be more to do. Samples that the core has yet to see never go, nor kept records."""
    cutoff = time.time() - service.raw_days * DAY
    excess = store.execute("SELECT bytes FROM raw_size").fetchone()[0] - service.raw_gigabytes * 1e9
    oldest = store.execute(
        """SELECT frames.rowid, frames.at, length(samples) FROM frames CROSS JOIN streams ON id = stream
        WHERE NOT kept AND frames.at < ? AND frames.position + count <= streams.position
        ORDER BY frames.at LIMIT ?""",
        (math.inf if excess > 0 else cutoff, ROWS),
    ).fetchall()
    expired = []
    for frame, at, size in oldest:
        if excess > 0 or at < cutoff:
            expired.append((frame,))
            excess -= size
    store.executemany("DELETE FROM frames WHERE rowid = ?", expired)
    store.execute(
        "DELETE FROM records WHERE id IN (SELECT id FROM records WHERE kept IS NULL AND at < ? LIMIT ?)",
        (cutoff, ROWS),
    )
    return len(expired) == ROWS


def expire_history(store: sqlite3.Connection, service: ServiceConfig) -> bool:
    """Whether there may be more to do. A beam's latest reading stays, and each alarm's latest diagnosis."""
    limits = {"cutoff": time.time() - service.history_days * DAY, "rows": ROWS}
    limits["modes"] = min(limits["cutoff"], time.time() - MODES_DAYS * DAY)
    deleted = [
        store.execute(statement, limits).rowcount
        for statement in (
            """DELETE FROM readings WHERE at < :cutoff AND id IN (SELECT id FROM readings
            WHERE id NOT IN (SELECT reading FROM beams WHERE reading IS NOT NULL) ORDER BY id LIMIT :rows)""",
            """DELETE FROM diagnoses WHERE asked_at < :cutoff AND id IN (SELECT id FROM diagnoses AS d
            WHERE evidence IS NULL
            AND (alarm IS NULL OR EXISTS (SELECT 1 FROM diagnoses WHERE alarm = d.alarm AND id > d.id))
            ORDER BY id LIMIT :rows)""",
            """DELETE FROM events WHERE at < :cutoff AND id IN
            (SELECT id FROM events WHERE kind IN ('gap', 'error', 'set-aside', 'clock')
            ORDER BY id LIMIT :rows)""",
            """DELETE FROM record_modes WHERE rowid IN
            (SELECT rowid FROM record_modes WHERE NOT kept AND at < :modes LIMIT :rows)""",
        )
    ]
    if max(deleted) < ROWS:
        store.execute(
            "DELETE FROM runs WHERE at < :cutoff AND stop < (SELECT position FROM streams WHERE id = stream)",
            limits,
        )
    return max(deleted) == ROWS
