"""Readings, baselines and diagnoses."""

import sqlite3
from dataclasses import dataclass

from monitor.pipeline.results import BaselineSummary, Damage, Diagnosis, Mode, Reading, State
from monitor.store.packing import from_json
from monitor.store.states import finding, standing_alarm

LAST_ID = 2**63 - 1


@dataclass(frozen=True)
class Entry:
    """A finished diagnosis, without its evidence."""

    id: int
    time: float
    state: State
    baseline: int
    done_at: float  # moves on when its record is diagnosed again


def reading(store: sqlite3.Connection, number: int | None) -> Reading | None:
    row = store.execute("SELECT body FROM readings WHERE id = ?", (number,)).fetchone()
    return row and from_json(row["body"], Reading)


def recent_statistics(store: sqlite3.Connection, beam: str, most: int) -> list[tuple[float, float]]:
    """The time and alarm statistic of those of the latest readings that have one, oldest first."""
    rows = store.execute(
        "SELECT time, json_extract(body, '$.statistic') FROM readings "
        "WHERE beam = ? ORDER BY id DESC LIMIT ?",
        (beam, most),
    )
    return [(time, statistic) for time, statistic in rows if statistic is not None][::-1]


def recent_modes(store: sqlite3.Connection, beam: str, most: int) -> list[Mode]:
    """From the latest reading that has any, looking back so many."""
    rows = store.execute(
        "SELECT json_extract(body, '$.modes') FROM readings WHERE beam = ? ORDER BY id DESC LIMIT ?",
        (beam, most),
    ).fetchall()
    return next((from_json(modes, list[Mode]) for (modes,) in rows if modes not in (None, "[]")), [])


def baseline(store: sqlite3.Connection, number: int | None) -> BaselineSummary | None:
    row = store.execute("SELECT body FROM baselines WHERE id = ?", (number,)).fetchone()
    return row and from_json(row["body"], BaselineSummary)


def diagnosis(store: sqlite3.Connection, number: int) -> Diagnosis | None:
    row = store.execute("SELECT body FROM diagnoses WHERE id = ? AND body IS NOT NULL", (number,)).fetchone()
    return row and from_json(row["body"], Diagnosis)


def standing_damage(store: sqlite3.Connection, beam: str) -> list[Damage]:
    """The sites behind the beam's state. They stand with their alarm, even while the beam is silent."""
    alarm = standing_alarm(store, beam)
    found = alarm and finding(store, alarm["id"])
    return found.damage if found else []


def entries_until(store: sqlite3.Connection, beam: str, most: int, last: int = LAST_ID) -> list[Entry]:
    """The latest first."""
    return _entries(store, "id <= ? ORDER BY id DESC", beam, last, most)


def entries_after(store: sqlite3.Connection, beam: str, most: int, number: int) -> list[Entry]:
    """The latest first."""
    return _entries(store, "id > ? ORDER BY id", beam, number, most)[::-1]


def _entries(store: sqlite3.Connection, order: str, beam: str, number: int, most: int) -> list[Entry]:
    rows = store.execute(
        "SELECT id, time, state, baseline, done_at FROM diagnoses "
        f"WHERE beam = ? AND state IS NOT NULL AND {order} LIMIT ?",
        (beam, number, most),
    )
    return [Entry(*row) for row in rows]
