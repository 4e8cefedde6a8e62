"""An alarm opens on the first tripped reading, and stays open until someone acknowledges it."""

import sqlite3
import time

from monitor.config.beam import BeamConfig
from monitor.pipeline.results import Damage, Diagnosis, Reading, Result
from monitor.store import records
from monitor.store.events import announce, announce_healthy, log
from monitor.store.forms import results
from monitor.store.history import SD_TO_95
from monitor.store.states import HEALTHY_RECORDS, finding, standing_alarm

# Beyond the intervals, which fail one time in twenty: what the same damage never shows by chance.
CLEAR_GROWTH = 1.2  # of the compliance
CLEAR_MOVE = 0.03  # of the beam's length
STILL_OPEN = "The latest records are healthy again. The alarm stays open until it is acknowledged."


def note_reading(store: sqlite3.Connection, beam: str, reading: Reading) -> None:
    alarm = standing_alarm(store, beam)
    if reading.state == "changed" and alarm is None:
        _open(store, beam, reading.time, reading.record)
        announce(store, beam, "alarm", reading.reason, when=reading.time)
    elif reading.state == "changed" and alarm:
        store.execute(
            "UPDATE alarms SET record = ?1, last_record = ?1, healthy_records = 0 WHERE id = ?2",
            (reading.record, alarm["id"]),
        )
    elif reading.state == "healthy" and alarm and reading.record != alarm["record"]:
        store.execute(
            "UPDATE alarms SET record = ?, healthy_records = healthy_records + 1 WHERE id = ?",
            (reading.record, alarm["id"]),
        )
        if alarm["healthy_records"] + 1 == HEALTHY_RECORDS and alarm["acknowledged_at"] is None:
            log(store, beam, "state", STILL_OPEN, reading.time)
        elif alarm["healthy_records"] + 1 == HEALTHY_RECORDS:
            announce_healthy(store, beam)


def note_diagnosis(store: sqlite3.Connection, beam: BeamConfig, row: int, diagnosis: Diagnosis) -> bool:
    """Tell of an alarm's first finding and of worse ones. After an acknowledgement, worse is a new alarm.

    Returns whether it was told of.
    """
    alarm, result = standing_alarm(store, beam.name), diagnosis.result
    own_alarm = store.execute("SELECT alarm FROM diagnoses WHERE id = ?", (row,)).fetchone()[0]
    if alarm is None:
        is_news = raises_alarm = own_alarm is None and result.state == "damaged"  # an operator asked for it
    else:
        known = alarm["announced"] and results.read(alarm["announced"], Result)
        is_news = not known or is_worse(result, known, beam.length)
        raises_alarm = bool(known) and is_news and alarm["acknowledged_at"] is not None
    if not is_news:
        return False
    if raises_alarm:
        opened = _open(store, beam.name, diagnosis.time, diagnosis.record)
        store.execute("UPDATE diagnoses SET alarm = ? WHERE beam = ? AND id >= ?", (opened, beam.name, row))
    _remember(store, beam.name, result)
    announce(
        store, beam.name, "alarm" if raises_alarm else "diagnosis", result.reason, result, diagnosis.time
    )
    return True


def is_worse(result: Result, known: Result, length: float) -> bool:
    """Whether a change or damage has appeared, or damage has clearly grown or is largest in a new place."""
    if result.state == "changed":
        return known.state not in ("changed", "damaged") or (
            known.state == "changed" and _has_grown(result, known)
        )
    if result.state != "damaged" or not result.damage:
        return False
    if known.state != "damaged" or not known.damage:
        return True
    least = sum(site.compliance_interval_m[0] for site in result.damage)
    most_known = sum(site.compliance_interval_m[1] for site in known.damage)
    size, size_known = (sum(site.compliance_m for site in each.damage) for each in (result, known))
    has_moved = all(_distance(result.damage[0], site) > CLEAR_MOVE * length for site in known.damage)
    return has_moved or (least > most_known and size > CLEAR_GROWTH * size_known)


def acknowledge(store: sqlite3.Connection, beam: str, note: str, asked_at: float) -> bool:
    """Whether there was an open alarm. One that opened after the request is not the one that was meant."""
    alarm = standing_alarm(store, beam)
    if alarm is None or alarm["acknowledged_at"] is not None or asked_at < alarm["at"] <= time.time():
        return False
    store.execute(
        "UPDATE alarms SET acknowledged_at = ?, note = ? WHERE id = ?", (time.time(), note, alarm["id"])
    )
    if (seen := finding(store, alarm["id"])) and seen.state in ("damaged", "changed"):
        _remember(store, beam, seen)  # growth is measured from what the operator saw
    return True


def forget_acknowledged(store: sqlite3.Connection, beam: str) -> None:
    """Against another baseline, any change is news."""
    store.execute(
        "UPDATE alarms SET healthy_records = max(healthy_records, ?) WHERE beam = ?", (HEALTHY_RECORDS, beam)
    )


def _open(store: sqlite3.Connection, beam: str, when: float, record: int) -> int | None:
    records.keep(store, beam, record, "alarm")
    query = (
        "INSERT INTO alarms (beam, time, at, record, first_record, last_record) VALUES (?, ?, ?, ?4, ?4, ?4)"
    )
    return store.execute(query, (beam, when, time.time(), record)).lastrowid


def _remember(store: sqlite3.Connection, beam: str, result: Result) -> None:
    store.execute(
        "UPDATE alarms SET announced = ? WHERE id = (SELECT max(id) FROM alarms WHERE beam = ?)",
        (results.write(result), beam),
    )


def _has_grown(result: Result, known: Result) -> bool:
    """Without a site to go by: whether a mode has clearly moved further than any had."""
    if not (result.changes and known.changes):
        return False
    least = max(abs(change.lasting) - SD_TO_95 * change.lasting_sd for change in result.changes)
    most_known = max(abs(change.lasting) + SD_TO_95 * change.lasting_sd for change in known.changes)
    return least > CLEAR_GROWTH * most_known


def _distance(one: Damage, other: Damage) -> float:
    """Between their nearest intervals; negative where they overlap."""
    ours, theirs = (site.position_intervals_m or [(site.position_m,) * 2] for site in (one, other))
    return min(max(a[0] - b[1], b[0] - a[1]) for a in ours for b in theirs)
