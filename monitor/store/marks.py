"""Marking records as healthy, so that the baseline takes them in. Only an operator does that."""

import sqlite3
import time
from datetime import UTC, datetime, timedelta
from typing import Any

from monitor.store import actions, baselines, caches, events
from monitor.store.states import HEALTHY_RECORDS, standing_alarm
from sensors.errors import InputError

Period = tuple[float, float]
ALWAYS: Period = (-1e300, 1e300)


def ask_to_mark(
    store: sqlite3.Connection,
    beam: str,
    note: str = "",
    period: Period | None = None,
    alarm: int | None = None,
) -> int:
    """The records of a period, or those that tripped an alarm, so far. Returns the action."""
    if (baseline := baselines.in_use(store, beam)) is None:
        raise InputError(
            f'beam "{beam}" has no baseline yet that records could join. Wait until it is learned'
        )
    (start, end), first, last = period or ALWAYS, 0, 2**62
    if start > end:
        raise InputError("the period ends before it begins. Swap the two dates")
    if period is None:
        query = "SELECT first_record, last_record FROM alarms WHERE beam = ? AND id = ?"
        if (tripped := store.execute(query, (beam, alarm)).fetchone()) is None:
            raise InputError(f'beam "{beam}" has no alarm {alarm}. `beamwatch marks` lists its alarms')
        first, last = tripped
    mark = {
        "beam": beam,
        "origin": baseline["origin"],
        "first": first,
        "last": last,
        "start": start,
        "end": end,
    }
    found = store.execute(
        "SELECT min(number) AS first, max(number) AS last, min(time) AS start, max(time) AS end, "
        f"count(*) AS records FROM record_modes WHERE {baselines.IN_MARK}",
        mark,
    ).fetchone()
    if not found["records"]:
        raise InputError(_none_found(store, mark, "in that period" if period else "of that alarm"))
    with actions.requesting(store, note) as note:
        added = store.execute(
            """INSERT INTO marks (beam, origin, at, note, alarm, first, last, start, end, records)
            VALUES (:beam, :origin, :at, :note, :alarm, :first, :last, :start, :end, :records)""",
            mark | dict(found) | {"at": time.time(), "note": note, "alarm": alarm},
        )
        return actions.add(store, beam, "mark-healthy", note, added.lastrowid)


def ask_to_undo(store: sqlite3.Connection, beam: str, mark: int, note: str = "") -> int:
    query = "SELECT undone_at FROM marks WHERE beam = ? AND id = ?"
    if (found := store.execute(query, (beam, min(abs(mark), 2**62))).fetchone()) is None or mark < 0:
        raise InputError(f'beam "{beam}" has no mark {mark}. `beamwatch marks` lists them')
    if found["undone_at"] is not None:
        raise InputError(f"mark {mark} is undone already")
    with actions.requesting(store, note) as note:
        return actions.add(store, beam, "unmark", note, mark)


def take(store: sqlite3.Connection, number: int, note: str) -> None:
    """It ends the alarm that it was asked for by, or whose records all lie within it."""
    mark = store.execute("UPDATE marks SET taken_at = ? WHERE id = ? RETURNING *", (time.time(), number))
    found: dict[str, Any] = dict(mark.fetchall()[0])
    beam, alarm = found["beam"], standing_alarm(store, found["beam"])
    if not _derive_again(store, found):
        text = f"Mark {number} has no effect, because its baseline is no longer in use."
        events.log(store, beam, "set-aside", text)
        return
    store.execute(f"UPDATE record_modes SET kept = 1 WHERE {baselines.IN_MARK}", found)
    text = f"Mark {number}: {described(found)} marked as healthy, and taken into the baseline."
    if alarm and (
        alarm["id"] == found["alarm"]
        or found["first"] <= alarm["first_record"] <= alarm["last_record"] <= found["last"]
    ):
        store.execute(
            """UPDATE alarms SET acknowledged_at = coalesce(acknowledged_at, ?), note = coalesce(note, ?),
            healthy_records = ?, mark = ? WHERE id = ?""",
            (time.time(), note, HEALTHY_RECORDS, number, alarm["id"]),
        )
        store.execute("UPDATE beams SET announced_limit = NULL WHERE name = ?", (beam,))
        store.execute("UPDATE cursors SET growth = NULL WHERE beam = ?", (beam,))
        store.execute("UPDATE beams SET reading = NULL WHERE name = ?", (beam,))
        text += " That ends the alarm."
    events.announce(store, beam, "mark-healthy", events.noted(text, note))


def undo(store: sqlite3.Connection, number: int, note: str) -> None:
    """An alarm that it ended is open again, unless a later one has taken its place."""
    query = "UPDATE marks SET undone_at = ? WHERE id = ? AND undone_at IS NULL RETURNING *"
    for mark in map(dict, store.execute(query, (time.time(), number)).fetchall()):
        beam = mark["beam"]
        reopened = _derive_again(store, mark) and store.execute(
            """UPDATE alarms SET acknowledged_at = NULL, healthy_records = 0, mark = NULL
            WHERE mark = ? AND id = (SELECT max(id) FROM alarms WHERE beam = ?)""",
            (number, beam),
        ).rowcount  # fmt: skip
        text = f"Mark {number} is undone: {described(mark)} no longer part of the baseline."
        events.announce(store, beam, "mark-healthy", events.noted(text, note))
        if reopened:
            events.announce(store, beam, "alarm", f"The alarm that mark {number} ended is open again.")


def described(mark: dict[str, Any]) -> str:
    if mark["records"] == 1:
        return f"the record of {utc(mark['start'])} UTC is"
    return f"{mark['records']} records from {utc(mark['start'])} to {utc(mark['end'])} UTC are"


def utc(seconds: float) -> str:
    return f"{datetime(1970, 1, 1, tzinfo=UTC) + timedelta(seconds=seconds):%Y-%m-%d %H:%M:%S}"


def _derive_again(store: sqlite3.Connection, mark: dict[str, Any]) -> bool:
    """Whether the mark is of the baseline in use."""
    baseline = baselines.in_use(store, mark["beam"])
    if baseline is None or baseline["origin"] != mark["origin"]:
        return False
    store.execute("UPDATE cursors SET rejudge = 1 WHERE beam = :beam", mark)
    caches.drop(store, mark["beam"])
    return True


def _none_found(store: sqlite3.Connection, mark: dict[str, Any], which: str) -> str:
    query = f"SELECT min(time), max(time) FROM record_modes WHERE {baselines.IN_MARK}"
    everything = {"first": 0, "last": 2**62, "start": ALWAYS[0], "end": ALWAYS[1]}
    start, end = store.execute(query, mark | everything).fetchone()
    stored = "" if start is None else f" Such records run from {utc(start)} to {utc(end)} UTC."
    return (
        f'beam "{mark["beam"]}" has no stored record {which} that shows modes and was measured as its '
        f"baseline was.{stored} Choose another period"
    )
