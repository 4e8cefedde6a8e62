"""Carrying out what operators have asked for."""

import math
import sqlite3
import time

from monitor.config.beam import BeamConfig
from monitor.pipeline.follow import latest_case
from monitor.store import alarms, baselines, diagnoses, events


def carry_out(store: sqlite3.Connection, beam: BeamConfig, judged_until: float = -math.inf) -> None:
    """A new baseline waits until the samples that came before the request have been judged, because they may
    be from before the repair. So give `judged_until` only between two steps of the core.
    """
    waiting = store.execute(
        "SELECT * FROM actions WHERE beam = ? AND done_at IS NULL ORDER BY id", (beam.name,)
    )
    due = [row for row in waiting.fetchall() if row["kind"] != "new-baseline" or row["at"] < judged_until]
    for action in due:
        if action["kind"] == "acknowledge":
            _acknowledge(store, beam.name, action["note"], action["at"])
        elif action["kind"] == "new-baseline":
            _acknowledge(store, beam.name, action["note"], math.inf)
            baselines.learn_again(store, beam)
            events.announce(
                store, beam.name, "new-baseline", _noted("A new baseline was asked for.", action["note"])
            )
        else:
            _diagnose_now(store, beam.name)
        store.execute("UPDATE actions SET done_at = ? WHERE id = ?", (time.time(), action["id"]))


def _acknowledge(store: sqlite3.Connection, beam: str, note: str, asked_at: float) -> None:
    if alarms.acknowledge(store, beam, note, asked_at):
        events.announce(store, beam, "acknowledge", _noted("The alarm was acknowledged.", note))


def _diagnose_now(store: sqlite3.Connection, beam: str) -> None:
    evidence = latest_case(baselines.load_progress(store, beam))
    if evidence and store.execute("SELECT baseline FROM beams WHERE name = ?", (beam,)).fetchone()[0]:
        diagnoses.ask(store, beam, diagnoses.Request.of(evidence))
        events.log(store, beam, "diagnosis", f"A diagnosis of record {evidence.record.record} was asked for.")
    else:
        events.log(store, beam, "diagnosis", "A diagnosis was asked for, but no record has been judged yet.")


def _noted(text: str, note: str) -> str:
    return f"{text} Note: {note}" if note else text
