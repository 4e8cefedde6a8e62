"""The counts that the metrics show."""

import sqlite3
from collections.abc import Container
from dataclasses import dataclass


@dataclass(frozen=True)
class Census:
    beams: list[sqlite3.Row]
    store_bytes: int
    unsent: dict[str, float]  # notices, by receiver


def take_census(store: sqlite3.Connection, names: Container[str]) -> Census:
    beams = store.execute(
        """SELECT *,
        coalesce((SELECT acknowledged_at IS NULL FROM alarms WHERE beam = name ORDER BY id DESC LIMIT 1), 0)
            AS alarm_open,
        (SELECT count(*) FROM diagnoses INDEXED BY diagnoses_pending
            WHERE beam = name AND evidence IS NOT NULL) AS pending
        FROM beams"""
    )
    unsent = (
        "SELECT receiver, (SELECT count(*) FROM events WHERE notice IS NOT NULL AND id > sent) FROM outbox"
    )
    return Census(
        [b for b in beams if b["name"] in names], used_bytes(store), dict(store.execute(unsent).fetchall())
    )


def used_bytes(store: sqlite3.Connection) -> int:
    """The file does not shrink, but what is deleted is used again."""
    pages, free, size = (
        store.execute(f"PRAGMA {name}").fetchone()[0]
        for name in ("page_count", "freelist_count", "page_size")
    )
    return int((pages - free) * size)
