"""The facts that the caches are derived from, and what becomes of a derivation."""

import sqlite3
from dataclasses import dataclass

from monitor.config.beam import BeamConfig
from monitor.modal.windows import Block
from monitor.pipeline.listening import lengths
from monitor.store import baselines, caches, diagnoses, events, holds, modes, steps
from monitor.store.blocks import read_block
from monitor.store.facts import Facts, caught_up_with, facts_of
from monitor.store.forms.configuration import Setup
from monitor.store.forms.place import Place
from monitor.store.packing import from_json, to_json

REFITTED_TO_CATCH_UP = 8  # records of format 1. That release's smoother remembered no more
FROM_MEAN_MODES = (
    "The samples of the baseline's records are missing, so it is derived from its mean modes, and is far "
    "less sensitive. Mark a sound period as healthy, or learn a new baseline."
)


@dataclass(frozen=True)
class Sources:
    place: Place
    latest: bytes | None  # the record under way, with its spectrum beside it
    spectrum: bytes | None
    growth: str | None
    facts: Facts | None  # None without a baseline
    rejudge: bool


@dataclass(frozen=True)
class Derived:
    progress: bytes
    place: Place
    growth: str | None
    baseline: baselines.Learned | None = None
    verdict: steps.Verdict | None = None  # on the latest record, where that is judged again
    to_diagnose: diagnoses.Request | None = None


@dataclass(frozen=True)
class Unfitted:
    """A record of format 1, as its frames."""

    number: int
    block: Block
    is_struck: bool  # it begins just after its impact, and not where its stream does


def load_sources(store: sqlite3.Connection, beam: str) -> Sources:
    cursor = store.execute("SELECT * FROM cursors WHERE beam = ?", (beam,)).fetchone()
    place, baseline = from_json(cursor["place"], Place), baselines.in_use(store, beam)
    latest = modes.load(store, beam, [place.records] if place.has_latest else [])
    return Sources(
        place,
        latest[0] if latest else None,
        modes.spectrum_of(store, beam, place.records),
        cursor["growth"],
        facts_of(store, baseline, place.records) if baseline and not cursor["hold"] else None,
        bool(cursor["rejudge"]),
    )


def commit_derived(store: sqlite3.Connection, beam: BeamConfig, sources: Sources, derived: Derived) -> None:
    name = beam.name
    caches.put(store, name, caches.PROGRESS, derived.progress)
    store.execute(
        "UPDATE cursors SET place = ?, growth = ? WHERE beam = ?",
        (to_json(derived.place), derived.growth, name),
    )
    if derived.baseline:
        baselines.revise(store, beam, derived.baseline)
        store.execute("UPDATE cursors SET rejudge = 0 WHERE beam = ?", (name,))
    if (
        sources.facts
        and (row := baselines.in_use(store, name))
        and row["typical"] in sources.facts.healthy[:1]
    ):
        events.announce_error(store, name, FROM_MEAN_MODES)
    if derived.verdict:
        steps.note_verdict(store, beam, derived.verdict, is_new=False)
    elif derived.baseline and sources.rejudge:
        steps.note_marked(store, name)
    if derived.to_diagnose:
        diagnoses.ask(store, name, derived.to_diagnose)
    if sources.rejudge:
        events.announce_state(store, name)


def fail(store: sqlite3.Connection, beam: str, sources: Sources, why: str) -> None:
    """Go on without what cannot be derived. Records are still fitted and stored, to be caught up with."""
    caches.put(store, beam, caches.PROGRESS, caches.pack(sources.place.progress(growth=sources.growth)))
    if sources.facts:
        holds.hold(store, beam, "failure", holds.for_failure(why))


def next_unfitted(store: sqlite3.Connection, beam: BeamConfig) -> Unfitted | None:
    """One that the baseline or the smoother needs. Those whose frames have expired are given up."""
    if (baseline := baselines.in_use(store, beam.name)) is None:
        return None
    recent = caught_up_with(store, baseline)[-REFITTED_TO_CATCH_UP:]
    needed = to_json(baselines.records_of(store, baseline) + recent)
    query = f"SELECT number FROM record_modes WHERE {modes.LISTED} AND count IS NULL ORDER BY number"
    for (number,) in store.execute(query, (beam.name, needed)).fetchall():
        if found := _unfitted(store, beam, number, from_json(baseline["setup"], Setup)):
            return found
        add_fitted(store, beam.name, number, None)
    return None


def add_fitted(store: sqlite3.Connection, beam: str, number: int, record: modes.Stored | None) -> None:
    store.execute(
        "UPDATE record_modes SET count = ?, modes = ? WHERE beam = ? AND number = ?",
        (record.count if record else 0, record and record.content, beam, number),
    )


def _unfitted(store: sqlite3.Connection, beam: BeamConfig, number: int, setup: Setup) -> Unfitted | None:
    query = "SELECT stream, start, stop FROM records WHERE beam = ? AND number = ? ORDER BY id DESC LIMIT 1"
    if (found := store.execute(query, (beam.name, number)).fetchone()) is None:
        return None
    stream, start, stop = found
    start += lengths(beam).guard if start else 0  # a record was noted with its impact
    query = """SELECT total(min(position + count, ?3) - max(position, ?2)), min(length(samples) / count / 4)
        FROM frames WHERE stream = ?1 AND position < ?3 AND position + count > ?2 AND position >=
        (SELECT coalesce(max(position), 0) FROM frames WHERE stream = ?1 AND position <= ?2)"""
    stored, sensors = store.execute(query, (stream, start, stop)).fetchone()
    if stored < stop - start or sensors != setup.sensors:
        return None
    return Unfitted(number, read_block(store, stream, start, stop - start), is_struck=start > 0)
