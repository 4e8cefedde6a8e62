"""Diagnoses: asked for with their evidence, and filled in when a worker is free."""

import sqlite3
import time
from dataclasses import dataclass

from monitor.config.beam import BeamConfig
from monitor.pipeline.judging import Case
from monitor.pipeline.results import Diagnosis
from monitor.store import alarms
from monitor.store.events import announce_error, announce_state
from monitor.store.history import add_damage_trend
from monitor.store.packing import pack, to_json
from monitor.store.states import standing_alarm


@dataclass(frozen=True)
class Request:
    record: int
    time: float
    evidence: bytes

    @classmethod
    def of(cls, case: Case) -> "Request":
        return cls(case.record.record, case.record.time, pack(case))


@dataclass(frozen=True)
class Pending:
    id: int
    baseline: bytes
    request: Request


def ask(store: sqlite3.Connection, beam: str, request: Request) -> None:
    """It takes the place of an earlier request for the same record."""
    alarm = standing_alarm(store, beam)
    store.execute(
        """INSERT INTO diagnoses (beam, baseline, record, time, alarm, asked_at, evidence)
        SELECT name, baseline, ?2, ?3, ?4, ?5, ?6 FROM beams WHERE name = ?1
        ON CONFLICT DO UPDATE SET alarm = coalesce(?4, alarm), asked_at = ?5, evidence = ?6""",
        (beam, request.record, request.time, alarm and alarm["id"], time.time(), request.evidence),
    )


def has_pending(store: sqlite3.Connection, beam: str) -> bool:
    query = "SELECT 1 FROM diagnoses INDEXED BY diagnoses_pending WHERE beam = ? AND evidence IS NOT NULL"
    return store.execute(query, (beam,)).fetchone() is not None


def awaits_first(store: sqlite3.Connection, beam: str) -> bool:
    """Whether the beam has an alarm and no finding for it."""
    alarm = standing_alarm(store, beam)
    return alarm is not None and alarm["announced"] is None


def newest_pending(store: sqlite3.Connection, beam: str) -> Pending | None:
    """The newest first, because it says what the beam is like now."""
    row = store.execute(
        """SELECT d.id, baselines.baseline, record, d.time, evidence
        FROM diagnoses AS d INDEXED BY diagnoses_pending
        JOIN baselines ON baselines.id = d.baseline WHERE d.beam = ? AND evidence IS NOT NULL
        ORDER BY d.id DESC LIMIT 1""",
        (beam,),
    ).fetchone()
    return row and Pending(row[0], row[1], Request(*row[2:]))


def finish(store: sqlite3.Connection, beam: BeamConfig, pending: Pending, diagnosis: Diagnosis) -> None:
    result = diagnosis.result
    store.execute(
        """UPDATE diagnoses SET time = ?, done_at = ?, state = ?, result = ?, body = ?,
        evidence = nullif(evidence, ?) WHERE id = ?""",  # newer evidence, come meanwhile, stays pending
        (diagnosis.time, time.time(), result.state, to_json(result), to_json(diagnosis),
         pending.request.evidence, pending.id),
    )  # fmt: skip
    add_damage_trend(store, beam.name, diagnosis)
    is_current = store.execute(
        """SELECT 1 FROM diagnoses JOIN beams ON name = beam AND beams.baseline = diagnoses.baseline
        WHERE id = ?1
        AND NOT EXISTS (SELECT 1 FROM diagnoses WHERE beam = ?2 AND id > ?1 AND state IS NOT NULL)""",
        (pending.id, beam.name),
    ).fetchone()
    if is_current:
        alarms.note_diagnosis(store, beam, pending.id, diagnosis)
    announce_state(store, beam.name)


def give_up(store: sqlite3.Connection, beam: str, pending: Pending, why: str) -> None:
    query = "UPDATE diagnoses SET evidence = nullif(evidence, ?) WHERE id = ?"
    store.execute(query, (pending.request.evidence, pending.id))
    announce_error(store, beam, f"The diagnosis of record {pending.request.record} failed: {why}")
