"""What was marked as healthy, and the alarms that could be."""

import sqlite3
from dataclasses import dataclass

from monitor.store.views.beams import Alarm


@dataclass(frozen=True)
class Mark:
    id: int
    start: float  # the times of its first and last record
    end: float
    records: int
    note: str
    at: float  # when it was asked for
    alarm: int | None  # where it was asked for by its alarm
    undone: bool


def marks(store: sqlite3.Connection, beam: str) -> list[Mark]:
    """Of the baseline in use, the latest first. A new baseline starts with none."""
    rows = store.execute(
        """SELECT id, start, end, records, note, at, alarm, undone_at FROM marks WHERE beam = ?1 AND origin =
        (SELECT origin FROM beams JOIN baselines ON id = baseline WHERE name = ?1) ORDER BY id DESC""",
        (beam,),
    )
    return [Mark(*row[:-1], undone=row["undone_at"] is not None) for row in rows]  # type: ignore[misc]


def alarms(store: sqlite3.Connection, beam: str, most: int) -> list[Alarm]:
    """Open or not, the latest first."""
    rows = store.execute(
        "SELECT id, time, at FROM alarms WHERE beam = ? ORDER BY id DESC LIMIT ?", (beam, most)
    )
    return [Alarm(*row) for row in rows]
