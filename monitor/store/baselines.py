"""Baselines: saving one, starting a new one, and which records make one up."""

import sqlite3
from dataclasses import dataclass

import numpy as np
from msgspec.structs import replace

from monitor.config.beam import BeamConfig
from monitor.pipeline.learning import Baseline
from monitor.store import alarms, caches, events, holds, modes, records
from monitor.store.forms import configuration, results
from monitor.store.forms.configuration import Setup
from monitor.store.forms.place import Place
from monitor.store.packing import from_json, to_json

MOST_MARKED = 10_000  # records from all marks together; of more, an even selection
LEAST_A_MARK = 200  # however many marks there are

IN_MARK = f"""beam = :beam AND number BETWEEN :first AND :last AND +time BETWEEN :start AND :end
    AND setup = (SELECT setup FROM baselines WHERE id = :origin) AND {modes.MAY_HAVE_MODES}"""


@dataclass(frozen=True)
class Learned:
    time: float
    summary: str
    cache: bytes
    records: tuple[int, ...] = ()  # where it was learned live

    @classmethod
    def of(cls, baseline: Baseline, records: tuple[int, ...] = ()) -> "Learned":
        return cls(baseline.summary.time, results.write(baseline.summary), caches.pack(baseline), records)


def in_use(store: sqlite3.Connection, beam: str) -> sqlite3.Row | None:
    query = "SELECT baselines.* FROM beams JOIN baselines ON id = baseline WHERE name = ?"
    row: sqlite3.Row | None = store.execute(query, (beam,)).fetchone()
    return row


def configuration_of(baseline: sqlite3.Row, current: BeamConfig) -> BeamConfig:
    sensors = from_json(baseline["setup"], Setup).sensors
    return configuration.read(baseline["configuration"], current, sensors)


def marks_of(store: sqlite3.Connection, baseline: sqlite3.Row) -> list[sqlite3.Row]:
    query = "SELECT * FROM marks WHERE beam = ? AND origin = ? AND taken_at NOT NULL AND undone_at IS NULL"
    return store.execute(query, (baseline["beam"], baseline["origin"])).fetchall()


def records_of(store: sqlite3.Connection, baseline: sqlite3.Row) -> list[int]:
    """Those that it was learned from, and those that were marked as healthy since."""
    numbers, marks = set(from_json(baseline["records"], list[int])), marks_of(store, baseline)
    for mark in marks:
        query = f"SELECT number FROM record_modes WHERE {IN_MARK} ORDER BY number"
        marked = [row[0] for row in store.execute(query, dict(mark))]
        taken = min(len(marked), max(LEAST_A_MARK, MOST_MARKED // len(marks)))
        numbers |= {marked[place] for place in np.linspace(0, len(marked) - 1, taken).round().astype(int)}
    return sorted(numbers)


def save(store: sqlite3.Connection, beam: BeamConfig, learned: Learned) -> None:
    """A baseline that was learned live, or a refinement of it by its last record's later windows."""
    name, known = beam.name, in_use(store, beam.name)
    values = (learned.time, learned.summary, to_json(learned.records))
    modes.keep(store, name, learned.records)
    caches.put(store, name, caches.BASELINE, learned.cache)
    if known:
        store.execute(
            "UPDATE baselines SET time = ?, body = ?, records = ? WHERE id = ?", (*values, known["id"])
        )
        if marks_of(store, known):
            caches.put(store, name, caches.BASELINE, None)
        return
    added = store.execute(
        """INSERT INTO baselines (time, body, records, configuration, beam, setup)
        SELECT ?, ?, ?, ?, beam, setup FROM cursors WHERE beam = ?""",
        (*values, configuration.write(beam), name),
    ).lastrowid
    store.execute("UPDATE baselines SET origin = id WHERE id = ?", (added,))
    store.execute("UPDATE beams SET baseline = ? WHERE name = ?", (added, name))
    records.keep_learned(store, name, learned.records)
    events.announce(store, name, "baseline", "The baseline is learned. Records are now judged against it.")


def revise(store: sqlite3.Connection, beam: BeamConfig, learned: Learned) -> None:
    """The one in use, derived again. Earlier results keep the row that they were made under."""
    name, known, keys = beam.name, in_use(store, beam.name), configuration.write(beam)
    caches.put(store, name, caches.BASELINE, learned.cache)
    if known is None or (known["body"], known["configuration"]) == (learned.summary, keys):
        return
    added = store.execute(
        """INSERT INTO baselines (body, configuration, beam, time, origin, setup, records, typical)
        SELECT ?, ?, beam, time, origin, setup, records, typical FROM baselines WHERE id = ?""",
        (learned.summary, keys, known["id"]),
    ).lastrowid
    store.execute("UPDATE beams SET baseline = ? WHERE name = ?", (added, name))
    store.execute(
        "UPDATE diagnoses SET baseline = ? WHERE beam = ? AND baseline = ? AND evidence IS NOT NULL",
        (added, name, known["id"]),
    )


def learn_again(store: sqlite3.Connection, beam: str) -> None:
    """At an operator's word. The old baselines stay in the store, with their records."""
    store.execute("UPDATE baselines SET retired = 1 WHERE beam = ?", (beam,))
    place = from_json(store.execute("SELECT place FROM cursors WHERE beam = ?", (beam,)).fetchone()[0], Place)
    use(store, beam, None, replace(place, has_latest=False, diagnosed_windows=0))
    alarms.forget_acknowledged(store, beam)


def use(store: sqlite3.Connection, beam: str, baseline: int | None, place: Place) -> None:
    """Go on from `place` with another baseline, or with none."""
    store.execute(
        """UPDATE beams SET baseline = ?, reading = NULL, failure = NULL, announced_faults = '{}',
        announced_limit = NULL WHERE name = ?""",
        (baseline, beam),
    )
    store.execute(
        "UPDATE cursors SET place = ?, learning = '[]', growth = NULL, rejudge = 0 WHERE beam = ?",
        (to_json(place), beam),
    )
    records.keep_learning(store, beam, ())
    holds.release(store, beam)
    caches.drop(store, beam)
