"""Diagnoses: asked for with their record, and filled in when a worker is free."""

import sqlite3
import time
from dataclasses import dataclass

from monitor.config.beam import BeamConfig
from monitor.pipeline.judging import Case
from monitor.pipeline.results import Diagnosis
from monitor.store import alarms, baselines, caches, events, forecasts
from monitor.store.facts import Facts, facts_of
from monitor.store.forms import modes, results
from monitor.store.history import add_damage_trend, latest_reading
from monitor.store.states import standing_alarm


@dataclass(frozen=True)
class Request:
    record: int
    time: float
    evidence: bytes  # the record, in its stored form
    case: bytes | None = None  # a cache

    @classmethod
    def of(cls, case: Case) -> "Request":
        record = case.record
        return cls(record.record, record.time, modes.write(record, with_spectrum=True), caches.pack(case))


@dataclass(frozen=True)
class Pending:
    id: int
    baseline: int
    request: Request
    config: BeamConfig  # which is an earlier one where its baseline is no longer in use
    cached_baseline: bytes | None
    facts: Facts | None  # where a cache is missing


def ask(store: sqlite3.Connection, beam: str, request: Request, is_by_operator: bool = False) -> None:
    """It takes the place of an earlier request for the same record."""
    alarm = standing_alarm(store, beam)
    asked = store.execute(
        """INSERT INTO diagnoses (beam, baseline, record, time, alarm, asked_at, evidence, by_operator)
        SELECT name, baseline, ?2, ?3, ?4, ?5, ?6, ?7 FROM beams WHERE name = ?1
        ON CONFLICT DO UPDATE SET alarm = coalesce(?4, alarm), asked_at = ?5, evidence = ?6,
        by_operator = by_operator OR ?7 RETURNING id""",
        (
            beam,
            request.record,
            request.time,
            alarm and alarm["id"],
            time.time(),
            request.evidence,
            is_by_operator,
        ),
    ).fetchall()[0][0]
    caches.put(store, beam, caches.case_of(asked), request.case)


def has_pending(store: sqlite3.Connection, beam: str) -> bool:
    """None counts while the baseline is being derived again."""
    query = "SELECT 1 FROM diagnoses INDEXED BY diagnoses_pending WHERE beam = ? AND evidence IS NOT NULL"
    return store.execute(query, (beam,)).fetchone() is not None and caches.are_ready(store, beam)


def awaits_first(store: sqlite3.Connection, beam: str) -> bool:
    """Whether the beam has an alarm and no finding for it."""
    alarm = standing_alarm(store, beam)
    return alarm is not None and alarm["announced"] is None


def newest_pending(store: sqlite3.Connection, beam: BeamConfig) -> Pending | None:
    """The newest first, because it says what the beam is like now."""
    name = beam.name
    row = store.execute(
        """SELECT id, baseline, record, time, evidence FROM diagnoses INDEXED BY diagnoses_pending
        WHERE beam = ? AND evidence IS NOT NULL ORDER BY id DESC LIMIT 1""",
        (name,),
    ).fetchone()
    if row is None or not caches.are_ready(store, name):
        return None
    baseline = store.execute("SELECT * FROM baselines WHERE id = ?", (row["baseline"],)).fetchone()
    config, cached, case = beam, None, None
    if store.execute(
        "SELECT 1 FROM beams WHERE name = ? AND baseline = ?", (name, baseline["id"])
    ).fetchone():
        cached, case = (
            caches.get(store, name, part) for part in (caches.BASELINE, caches.case_of(row["id"]))
        )
    else:
        config = baselines.configuration_of(baseline, beam)
    facts = None if cached and case else facts_of(store, baseline, row["record"] - 1, with_healthy=not cached)
    request = Request(row["record"], row["time"], row["evidence"], case)
    return Pending(row["id"], baseline["id"], request, config, cached, facts)


def finish(store: sqlite3.Connection, beam: BeamConfig, pending: Pending, diagnosis: Diagnosis) -> None:
    name, result = beam.name, diagnosis.result
    done = store.execute(
        """UPDATE diagnoses SET time = ?, done_at = ?, state = ?, result = ?, body = ?
        WHERE id = ? AND baseline = ? RETURNING by_operator""",
        (diagnosis.time, time.time(), result.state, results.write(result), results.write(diagnosis),
         pending.id, pending.baseline),
    ).fetchall()  # fmt: skip
    if not done:  # the baseline was derived again meanwhile, so it stays pending
        return
    _end(store, name, pending)
    add_damage_trend(store, name, diagnosis)
    is_current = store.execute(
        """SELECT 1 FROM diagnoses JOIN beams ON name = beam AND beams.baseline = diagnoses.baseline
        WHERE id = ?1
        AND NOT EXISTS (SELECT 1 FROM diagnoses WHERE beam = ?2 AND id > ?1 AND state IS NOT NULL)""",
        (pending.id, name),
    ).fetchone()
    is_told = is_current and alarms.note_diagnosis(store, beam, pending.id, diagnosis)
    if done[0]["by_operator"] and not is_told:
        text = f"The diagnosis of record {diagnosis.record} says {result.state}. {result.reason}"
        events.log(store, name, "diagnosis", text, diagnosis.time)
    forecasts.announce_if_near(store, beam, latest_reading(store, name))
    events.announce_state(store, name)


def give_up(store: sqlite3.Connection, beam: str, pending: Pending, why: str) -> None:
    _end(store, beam, pending)
    events.announce_error(store, beam, f"The diagnosis of record {pending.request.record} failed: {why}")


def _end(store: sqlite3.Connection, beam: str, pending: Pending) -> None:
    """Newer evidence, come meanwhile, stays pending."""
    query = "UPDATE diagnoses SET evidence = NULL, by_operator = 0 WHERE id = ? AND evidence = ?"
    if store.execute(query, (pending.id, pending.request.evidence)).rowcount:
        caches.put(store, beam, caches.case_of(pending.id), None)
