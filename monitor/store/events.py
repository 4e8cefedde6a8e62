"""The log of events. Those that people are told of carry a notice, and make up the outbox."""

import sqlite3
import time
from dataclasses import dataclass

from monitor.pipeline.results import Reading, Result, State
from monitor.store.packing import from_json, to_json
from monitor.store.states import HEALTHY_RECORDS, standing_alarm, update_state

NOTICE_VERSION = 1
ERROR_SECONDS = 3600.0  # an error that comes with every window is told of only so often


@dataclass(frozen=True)
class Notice:
    version: int
    id: int  # the same each time that this notice is sent
    at: float
    beam: str
    kind: str
    state: State
    text: str
    diagnosis: Result | None


def log(store: sqlite3.Connection, beam: str, kind: str, text: str) -> int:
    query = "INSERT INTO events (beam, at, kind, text) VALUES (?, ?, ?, ?)"
    return store.execute(query, (beam, time.time(), kind, text)).lastrowid or 0


def was_logged(store: sqlite3.Connection, beam: str, kind: str, within_seconds: float) -> bool:
    query = "SELECT at FROM events WHERE beam = ? AND kind = ? ORDER BY id DESC LIMIT 1"
    latest = store.execute(query, (beam, kind)).fetchone()
    return latest is not None and abs(time.time() - latest["at"]) < within_seconds


def announce(
    store: sqlite3.Connection, beam: str, kind: str, text: str, result: Result | None = None
) -> None:
    """Log it and tell people, with the state that the beam is now in."""
    state, event = update_state(store, beam)["state"], log(store, beam, kind, text)
    notice = Notice(NOTICE_VERSION, event, time.time(), beam, kind, state, text, result)
    store.execute("UPDATE events SET notice = ? WHERE id = ?", (to_json(notice), event))
    store.execute("UPDATE beams SET announced_state = ? WHERE name = ?", (state, beam))


def announce_error(store: sqlite3.Connection, beam: str, text: str) -> None:
    if not was_logged(store, beam, "error", ERROR_SECONDS):
        announce(store, beam, "error", text)


def announce_state(store: sqlite3.Connection, beam: str) -> None:
    """Update the state, and tell of a change that nothing else tells of.

    A beam at rest is `inconclusive` between its ring-downs; that is no news.
    """
    row = update_state(store, beam)
    is_calm = row["state"] in ("healthy", "learning") and row["announced_faults"] == "{}"
    if row["state"] != row["announced_state"] and (
        row["announced_state"] == "no-data" or (is_calm and not standing_alarm(store, beam))
    ):
        announce(store, beam, "state", row["reason"])


def announce_faults(store: sqlite3.Connection, beam: str, reading: Reading) -> None:
    """Once a sensor: a fault that comes and goes, as clipping does within a ring-down, is one fault."""
    row = store.execute("SELECT announced_faults FROM beams WHERE name = ?", (beam,)).fetchone()
    before = from_json(row[0], dict[str, int])
    now = before | {f"{fault.position_m:g}": reading.record for fault in reading.sensor_faults}
    if reading.state != "inconclusive":
        now = {position: seen for position, seen in now.items() if reading.record - seen <= HEALTHY_RECORDS}
    if now != before:
        store.execute("UPDATE beams SET announced_faults = ? WHERE name = ?", (to_json(now), beam))
    news = [
        f"The sensor at {fault.position_m:g} m is faulty: {fault.kind}."
        for fault in reading.sensor_faults
        if f"{fault.position_m:g}" not in before
    ]
    news += [f"The sensor at {position} m works again." for position in before if position not in now]
    if news:
        announce(store, beam, "sensor-fault", " ".join(news))


def set_silent(store: sqlite3.Connection, beam: str, seconds: float | None) -> None:
    """Nothing has come for so long; or, with None, samples are coming."""
    query = "UPDATE beams SET silent = ?1 WHERE name = ?2 AND silent != ?1"
    has_changed = store.execute(query, (seconds is not None, beam)).rowcount
    if has_changed and seconds is not None:
        announce(store, beam, "no-data", f"No samples have arrived for {seconds:.0f} s.")
    elif has_changed:
        announce(store, beam, "state", "Samples are arriving.")
    else:
        announce_state(store, beam)
