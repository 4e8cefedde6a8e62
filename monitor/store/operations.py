"""Carrying out what operators have asked for."""

import math
import sqlite3
import time
from collections.abc import Container

from monitor.config.beam import BeamConfig
from monitor.pipeline.follow import Progress, latest_case
from monitor.store import alarms, baselines, caches, diagnoses, events, holds, marks
from monitor.store.states import standing_alarm


def carry_out(store: sqlite3.Connection, beam: BeamConfig, judged_until: float | None = None) -> None:
    """What changes the baseline waits for `judged_until`, which is given only between two steps of the core.

    A new baseline also waits until the samples that came before the request have been judged, because they
    may be from before the repair.
    """
    for action in _waiting(store, beam.name):
        kind, note = action["kind"], action["note"]
        if kind == "acknowledge":
            _acknowledge(store, beam.name, note, action["at"])
        elif kind == "diagnose":
            if not _diagnose_now(store, beam.name):
                continue
        elif judged_until is None or (kind == "new-baseline" and action["at"] >= judged_until):
            continue
        elif kind == "new-baseline":
            if alarms.acknowledge(store, beam.name, note, math.inf):
                _tell_acknowledged(store, beam.name, note)
            baselines.learn_again(store, beam.name)
            events.announce(
                store, beam.name, "new-baseline", events.noted("A new baseline was asked for.", note)
            )
        else:
            (marks.take if kind == "mark-healthy" else marks.undo)(store, action["mark"], note)
        _finish(store, action)


def dismiss_removed(store: sqlite3.Connection, beam: str, configured: Container[str]) -> None:
    """No record will ever end the alarm of a beam that has left the configuration, so acknowledging does."""
    for action in _waiting(store, beam):
        if action["kind"] == "acknowledge":
            if standing_alarm(store, beam):
                alarms.acknowledge(store, beam, action["note"], math.inf)
                alarms.forget_acknowledged(store, beam)
                _tell_acknowledged(store, beam, action["note"])
            holds.release_renamed(store, configured)
            _finish(store, action)


def _waiting(store: sqlite3.Connection, beam: str) -> list[sqlite3.Row]:
    query = "SELECT * FROM actions WHERE beam = ? AND done_at IS NULL ORDER BY id"
    return store.execute(query, (beam,)).fetchall()


def _finish(store: sqlite3.Connection, action: sqlite3.Row) -> None:
    store.execute("UPDATE actions SET done_at = ? WHERE id = ?", (time.time(), action["id"]))


def _acknowledge(store: sqlite3.Connection, beam: str, note: str, asked_at: float) -> None:
    if alarms.acknowledge(store, beam, note, asked_at):
        _tell_acknowledged(store, beam, note)
        events.announce_healthy(store, beam)


def _tell_acknowledged(store: sqlite3.Connection, beam: str, note: str) -> None:
    events.announce(store, beam, "acknowledge", events.noted("The alarm was acknowledged.", note))


def _diagnose_now(store: sqlite3.Connection, beam: str) -> bool:
    """False while the smoother has yet to be derived again."""
    if not caches.are_ready(store, beam):
        return False
    try:
        case = latest_case(caches.unpack(caches.get(store, beam, caches.PROGRESS) or b"", Progress))
    except caches.StaleError:
        caches.drop(store, beam)
        return False
    if case and baselines.in_use(store, beam):
        diagnoses.ask(store, beam, diagnoses.Request.of(case), is_by_operator=True)
        events.log(store, beam, "diagnosis", f"A diagnosis of record {case.record.record} was asked for.")
    else:
        events.log(store, beam, "diagnosis", "A diagnosis was asked for, but no record has been judged yet.")
    return True
