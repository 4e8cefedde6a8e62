"""The log."""

import sqlite3
from dataclasses import dataclass

from monitor.store.views.results import LAST_ID


@dataclass(frozen=True)
class Event:
    id: int
    beam: str
    at: float
    kind: str
    text: str
    time: float | None = None  # of the record, where the event is about one


def events(store: sqlite3.Connection, beam: str | None, most: int, before: int = LAST_ID) -> list[Event]:
    """Of one beam or of all, the latest first."""
    which = "" if beam is None else "beam = :beam AND"
    rows = store.execute(
        f"SELECT id, beam, at, kind, text, time FROM events WHERE {which} id < :before "
        "ORDER BY id DESC LIMIT :most",
        {"beam": beam, "before": before, "most": most},
    )
    return [Event(*row) for row in rows]


def is_waiting(store: sqlite3.Connection, beam: str) -> bool:
    """Whether the service has yet to take up an operator's action."""
    return bool(store.execute("SELECT 1 FROM actions WHERE beam = ? AND done_at IS NULL", (beam,)).fetchone())
