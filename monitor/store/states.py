"""A beam's state, as it follows from its alarm, its silence and its latest reading."""

import json
import sqlite3

from monitor.pipeline.results import Result, State
from monitor.store.forms import results

# So many healthy records end an acknowledged alarm. One would not do: slight damage hides in some records.
HEALTHY_RECORDS = 2


def standing_alarm(store: sqlite3.Connection, beam: str) -> sqlite3.Row | None:
    """The alarm that is open, or that is acknowledged and whose cause has not gone."""
    alarm = store.execute("SELECT * FROM alarms WHERE beam = ? ORDER BY id DESC LIMIT 1", (beam,)).fetchone()
    stands = alarm and (alarm["acknowledged_at"] is None or alarm["healthy_records"] < HEALTHY_RECORDS)
    return alarm if stands else None


def has_open_alarm(store: sqlite3.Connection, beam: str) -> bool:
    alarm = standing_alarm(store, beam)
    return alarm is not None and alarm["acknowledged_at"] is None


def finding(store: sqlite3.Connection, alarm: int) -> Result | None:
    """The alarm's latest diagnosis. One that found nothing does not undo one that found something."""
    for condition in ("state NOT IN ('healthy', 'inconclusive')", "state IS NOT NULL"):
        query = f"SELECT result FROM diagnoses WHERE alarm = ? AND {condition} ORDER BY id DESC LIMIT 1"
        if row := store.execute(query, (alarm,)).fetchone():
            return results.read(row["result"], Result)
    return None


def standing_finding(store: sqlite3.Connection, beam: str) -> Result | None:
    """The diagnosis behind the beam's state. It stands with its alarm, even while the beam is silent."""
    alarm = standing_alarm(store, beam)
    return finding(store, alarm["id"]) if alarm else None


def update_state(store: sqlite3.Connection, beam: str) -> sqlite3.Row:
    """The beam's row, with its state and reason brought up to date."""
    row = store.execute(
        """SELECT beams.*, (SELECT hold_reason FROM cursors WHERE beam = name) AS hold,
        (SELECT json_extract(body, '$.state', '$.reason') FROM readings WHERE id = reading) AS latest
        FROM beams WHERE name = ?""",
        (beam,),
    ).fetchone()
    alarm = standing_alarm(store, beam)
    is_open = alarm is not None and alarm["acknowledged_at"] is None
    state, reason = _by_readings(row)
    if alarm and (result := finding(store, alarm["id"])) is None:
        state, reason = "changed", "The beam differs from its baseline, and has not been diagnosed yet."
    elif alarm and result and result.state != "healthy":
        state, reason = "changed" if result.state == "inconclusive" else result.state, result.reason
    elif is_open:
        reason += " An alarm is open, which the diagnosis did not confirm."
    if row["silent"] and row["last_frame_at"] is not None:
        silence = "Samples have stopped arriving."
        is_alarming = state in ("damaged", "changed") or (is_open and state != "healthy")
        state, reason = (state, f"{reason} {silence}") if is_alarming else ("no-data", silence)
    updated: sqlite3.Row = store.execute(
        "UPDATE beams SET state = ?, reason = ? WHERE name = ? RETURNING *", (state, reason, beam)
    ).fetchall()[0]
    return updated


def _by_readings(beam: sqlite3.Row) -> tuple[State, str]:
    if beam["hold"] or beam["failure"]:
        return "inconclusive", beam["hold"] or beam["failure"]
    if beam["latest"]:
        state, reason = json.loads(beam["latest"])
        return state, reason
    if beam["last_frame_at"] is None:
        return "no-data", "No samples have arrived yet."
    if beam["baseline"] is None:
        return "learning", "Waiting for the first record of the baseline."
    return "inconclusive", "Waiting for a record to judge."
