"""The log of events. Those that people are told of carry a notice, and make up the outbox."""

import sqlite3
import time
from dataclasses import dataclass

from monitor.config.beam import BeamConfig
from monitor.pipeline.naming import sensor_index, sensor_name
from monitor.pipeline.results import Reading, Result, State
from monitor.store.packing import from_json, to_json
from monitor.store.states import HEALTHY_RECORDS, standing_alarm, update_state

NOTICE_VERSION = 1
HEALTHY_AGAIN = "The beam is healthy again."
ERROR_SECONDS = 3600.0  # an error that comes with every window is told of only so often
IDS_SINCE = 1_767_225_600  # the start of 2026
IDS_A_SECOND = 10  # more than any fleet logs on average, and few enough to stay within 32 bits for years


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


def log(store: sqlite3.Connection, beam: str, kind: str, text: str, when: float | None = None) -> int:
    """`when` is the time of the record that it is about."""
    query = "INSERT INTO events (beam, at, kind, text, time) VALUES (?, ?, ?, ?, ?)"
    return store.execute(query, (beam, time.time(), kind, text, when)).lastrowid or 0


def noted(text: str, note: str) -> str:
    return f"{text} Note: {note}" if note else text


def skip_used_ids(store: sqlite3.Connection) -> None:
    """A store that was restored from a backup does not know which ids were sent since, but the clock does."""
    least = int((time.time() - IDS_SINCE) * IDS_A_SECOND)
    if not store.execute(
        "UPDATE sqlite_sequence SET seq = max(seq, ?) WHERE name = 'events'", (least,)
    ).rowcount:
        store.execute("INSERT INTO sqlite_sequence VALUES ('events', max(0, ?))", (least,))


def was_logged(store: sqlite3.Connection, beam: str, kind: str, within_seconds: float) -> bool:
    query = "SELECT at FROM events WHERE beam = ? AND kind = ? ORDER BY id DESC LIMIT 1"
    latest = store.execute(query, (beam, kind)).fetchone()
    return latest is not None and abs(time.time() - latest["at"]) < within_seconds


def announce(
    store: sqlite3.Connection,
    beam: str,
    kind: str,
    text: str,
    result: Result | None = None,
    when: float | None = None,
) -> None:
    """Log it and tell people, with the state that the beam is now in."""
    state, event = update_state(store, beam)["state"], log(store, beam, kind, text, when)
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
        was_unwell = row["announced_state"] in ("changed", "damaged") and row["state"] == "healthy"
        announce(store, beam, "state", f"{HEALTHY_AGAIN} {row['reason']}" if was_unwell else row["reason"])


def announce_healthy(store: sqlite3.Connection, beam: str) -> None:
    """Where an alarm has just ended."""
    row = update_state(store, beam)
    if row["state"] == "healthy" and not standing_alarm(store, beam):
        announce(store, beam, "state", f"{HEALTHY_AGAIN} {row['reason']}")


def announce_faults(store: sqlite3.Connection, beam: BeamConfig, reading: Reading) -> None:
    """Once a sensor: a fault that comes and goes, as clipping does within a ring-down, is one fault."""

    def named(index: int) -> str:
        return "S" + sensor_name(beam, index)[1:]

    row = store.execute("SELECT announced_faults FROM beams WHERE name = ?", (beam.name,)).fetchone()
    before = from_json(row[0], dict[int, int])
    faults = {sensor_index(beam, fault): fault.kind for fault in reading.sensor_faults}
    now = before | dict.fromkeys(faults, reading.record)
    if reading.state != "inconclusive":
        now = {index: seen for index, seen in now.items() if reading.record - seen <= HEALTHY_RECORDS}
    if now != before:
        store.execute("UPDATE beams SET announced_faults = ? WHERE name = ?", (to_json(now), beam.name))
    news = [f"{named(index)} is faulty: {kind}." for index, kind in faults.items() if index not in before]
    news += [f"{named(index)} works again." for index in before if index not in now]
    if news:
        announce(store, beam.name, "sensor-fault", " ".join(news))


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
