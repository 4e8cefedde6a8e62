"""Baselines: saving one, starting a new one, and making sure that the one in use fits the configuration."""

import sqlite3
from dataclasses import dataclass

import msgspec

from monitor.config.beam import BeamConfig
from monitor.modal.windows import Cursor
from monitor.pipeline.follow import Progress, relearn
from monitor.pipeline.learning import Baseline
from monitor.pipeline.listening import Listening, samples_wanted
from monitor.pipeline.results import Reading
from monitor.store import alarms, events, records
from monitor.store.packing import from_json, pack, to_json, unpack


@dataclass(frozen=True)
class Learned:
    time: float
    summary: str
    baseline: bytes

    @classmethod
    def of(cls, baseline: Baseline) -> "Learned":
        return cls(baseline.summary.time, to_json(baseline.summary), pack(baseline))


def settings(beam: BeamConfig) -> dict[str, object]:
    """What a baseline holds for. Two ways of writing down the same beam come to the same."""
    described = {
        "geometry": beam.beam,
        "sensors": beam.sensors,
        "sample_rate": beam.sample_rate,
        "excitation": beam.excitation,
        "window_seconds": beam.window_seconds,
    }
    return from_json(to_json(described), dict[str, object])


def take_up(store: sqlite3.Connection, beam: BeamConfig) -> None:
    """Make the store ready to follow this beam, from where it was left if the settings are the same."""
    name, now = beam.name, settings(beam)
    store.execute("INSERT OR IGNORE INTO beams (name) VALUES (?)", (name,))
    store.execute(
        "INSERT OR IGNORE INTO cursors VALUES (?, NULL, ?, ?, ?)",
        (name, samples_wanted(beam, Cursor()), to_json(now), pack(Progress())),
    )
    then = _stored_settings(store.execute("SELECT settings FROM cursors WHERE beam = ?", (name,)).fetchone())
    if changed := [key for key in then if then[key] != now.get(key)]:
        _start_afresh(store, beam, f"The configuration has changed ({', '.join(changed)}).")
    _save_progress(store, beam, load_progress(store, name))  # a release may cut windows of another length


def save(store: sqlite3.Connection, beam: BeamConfig, learned: Learned, reading: Reading | None) -> None:
    """A new baseline, or a refinement of the one in use."""
    values = (learned.time, learned.summary, learned.baseline, beam.name)
    query = """UPDATE baselines SET time = ?, body = ?, baseline = ?
        WHERE id = (SELECT baseline FROM beams WHERE name = ?)"""
    if store.execute(query, values).rowcount:
        return
    added = store.execute(
        "INSERT INTO baselines (time, body, baseline, beam, settings) VALUES (?, ?, ?, ?, ?)",
        (*values, to_json(settings(beam))),
    )
    store.execute("UPDATE beams SET baseline = ? WHERE name = ?", (added.lastrowid, beam.name))
    records.keep_learned(store, beam.name)
    if reading:
        records.keep(store, beam.name, reading.record, "baseline")
    events.announce(
        store, beam.name, "baseline", "The baseline is learned. Records are now judged against it."
    )


def learn_again(store: sqlite3.Connection, beam: BeamConfig) -> None:
    """The old baselines stay in the store, with their records."""
    store.execute("UPDATE baselines SET retired = 1 WHERE beam = ?", (beam.name,))
    _use(store, beam.name, None)
    _save_progress(store, beam, relearn(load_progress(store, beam.name)))


def load_progress(store: sqlite3.Connection, beam: str) -> Progress:
    """Where it cannot be read, only the record under way is lost. That must not keep other beams down."""
    packed = store.execute("SELECT progress FROM cursors WHERE beam = ?", (beam,)).fetchone()[0]
    try:
        return unpack(packed, Progress)
    except (msgspec.DecodeError, ValueError):
        events.announce_error(store, beam, "The stored estimates cannot be read, and are begun again.")
        query = "SELECT body FROM readings WHERE beam = ? ORDER BY id DESC LIMIT 1"
        latest = store.execute(query, (beam,)).fetchone()
        return Progress(Listening(records=from_json(latest["body"], Reading).record if latest else 0))


def _start_afresh(store: sqlite3.Connection, beam: BeamConfig, why: str) -> None:
    """Nothing that was measured with other settings is judged with these."""
    name, now = beam.name, settings(beam)
    earlier = store.execute(
        "SELECT id, settings FROM baselines WHERE beam = ? AND NOT retired ORDER BY id DESC", (name,)
    )
    fitting = next((row["id"] for row in earlier.fetchall() if _stored_settings(row) == now), None)
    _use(store, name, fitting)
    _save_progress(store, beam, Progress(Listening(records=load_progress(store, name).listening.records)))
    store.execute("UPDATE cursors SET settings = ? WHERE beam = ?", (to_json(now), name))
    store.execute("UPDATE streams SET position = stop WHERE beam = ? AND position < stop", (name,))
    store.execute("UPDATE diagnoses SET evidence = NULL WHERE beam = ? AND evidence IS NOT NULL", (name,))
    consequence = (
        "The baseline that was learned with these settings is in use again."
        if fitting
        else "A new baseline will be learned, so the beam must be sound. Undo the change for the old one."
    )
    events.announce(store, name, "new-baseline", f"{why} {consequence}")


def _use(store: sqlite3.Connection, beam: str, baseline: int | None) -> None:
    store.execute(
        "UPDATE beams SET baseline = ?, reading = NULL, failure = NULL, announced_faults = '{}' "
        "WHERE name = ?",
        (baseline, beam),
    )
    records.keep_learning(store, beam, ())
    alarms.forget_acknowledged(store, beam)


def _save_progress(store: sqlite3.Connection, beam: BeamConfig, progress: Progress) -> None:
    store.execute(
        "UPDATE cursors SET wanted = ?, progress = ? WHERE beam = ?",
        (samples_wanted(beam, progress.listening.cursor), pack(progress), beam.name),
    )


def _stored_settings(row: sqlite3.Row) -> dict[str, object]:
    return from_json(row["settings"], dict[str, object])
