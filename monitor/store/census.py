"""What the metrics show, and what the store says is not being watched."""

import sqlite3
import time
from collections.abc import Container
from dataclasses import dataclass

from monitor.pipeline.results import Reading, Result
from monitor.store import holds
from monitor.store.forms import results
from monitor.store.states import standing_finding

PATIENCE_SECONDS = 600.0  # of a diagnosis


@dataclass(frozen=True)
class Standing:
    row: sqlite3.Row  # of `beams`, with alarm_open and pending
    finding: Result | None  # of the alarm that stands

    @property
    def reading(self) -> Reading | None:
        """It is read only when the metrics are asked for."""
        return results.read(self.row["body"], Reading) if self.row["body"] else None


@dataclass(frozen=True)
class Census:
    beams: list[Standing]
    store_bytes: int
    unsent: dict[str, float]  # notices, by receiver


def take_census(store: sqlite3.Connection, names: Container[str]) -> Census:
    rows = store.execute(
        """SELECT *, (SELECT body FROM readings WHERE id = reading) AS body,
        coalesce((SELECT acknowledged_at IS NULL FROM alarms WHERE beam = name ORDER BY id DESC LIMIT 1), 0)
            AS alarm_open,
        (SELECT count(*) FROM diagnoses INDEXED BY diagnoses_pending
            WHERE beam = name AND evidence IS NOT NULL) AS pending
        FROM beams"""
    )
    unsent = """SELECT receiver, (SELECT count(*) FROM events WHERE notice IS NOT NULL AND id > sent)
        FROM outbox WHERE removed_at IS NULL"""
    beams = [_standing(store, row) for row in rows.fetchall() if row["name"] in names]
    return Census(beams, used_bytes(store), dict(store.execute(unsent).fetchall()))


def unwatched(store: sqlite3.Connection, names: Container[str]) -> dict[str, str]:
    """Each such beam, with a sentence that says why."""
    held = store.execute("SELECT beam, hold_reason FROM cursors WHERE hold IS NOT NULL")
    found = {beam: f'Beam "{beam}": {reason}' for beam, reason in held if beam in names}
    return found | {beam: holds.for_removed(beam) for beam in holds.removed_in_alarm(store, names)}


def long_pending(store: sqlite3.Connection, names: Container[str]) -> int:
    """How many diagnoses have waited for long."""
    rows = store.execute(
        """SELECT beam, count(*) FROM diagnoses INDEXED BY diagnoses_pending
        WHERE evidence IS NOT NULL AND asked_at < ? GROUP BY beam""",
        (time.time() - PATIENCE_SECONDS,),
    )
    return sum(count for beam, count in rows if beam in names)


def _standing(store: sqlite3.Connection, row: sqlite3.Row) -> Standing:
    found = standing_finding(store, row["name"]) if row["state"] in ("damaged", "changed") else None
    return Standing(row, found)


def used_bytes(store: sqlite3.Connection) -> int:
    """The file does not shrink, but what is deleted is used again."""
    pages, free, size = (
        store.execute(f"PRAGMA {name}").fetchone()[0]
        for name in ("page_count", "freelist_count", "page_size")
    )
    return int((pages - free) * size)
