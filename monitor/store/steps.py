"""One step of the core, as it is taken from the store and put back in one transaction."""

import sqlite3
from dataclasses import dataclass, replace

from monitor.config.beam import BeamConfig
from monitor.modal.windows import Block
from monitor.pipeline.results import Reading
from monitor.store import alarms, baselines, caches, diagnoses, events, forecasts, history, modes, records
from monitor.store.blocks import Span, read_block
from monitor.store.clock import ON_TIME_SECONDS, Clock, dated
from monitor.store.forms import results
from monitor.store.forms.place import Parked, Place
from monitor.store.marks import utc
from monitor.store.packing import from_json, to_json

GAP_LOG_SECONDS = 60.0  # every gap is counted, but they are logged only so often
MARKED = "The latest record is part of the baseline, so it counts as healthy."


@dataclass(frozen=True)
class Task:
    """The core's state stays packed, so that only workers spend time on it."""

    baseline: bytes | None
    progress: bytes
    block: Block
    place: Place
    learning: tuple[int, ...] = ()  # the records that a baseline is being learned from
    learning_modes: list[bytes] | None = None  # given only once this step may complete it
    growth: str | None = None
    resumed: Place | None = None  # where another stream has its turn
    hold: str | None = None  # why the record is neither learned nor judged
    own_time: float | None = None  # of the block, where that was not believed


@dataclass(frozen=True)
class Verdict:
    reading: Reading
    body: str

    @classmethod
    def of(cls, reading: Reading) -> "Verdict":
        body = results.write(reading)
        return cls(results.read(body, Reading), body)


@dataclass(frozen=True)
class Outcome:
    progress: bytes
    place: Place
    wanted: int
    consumed: int
    learning: tuple[int, ...] = ()
    verdict: Verdict | None = None
    window: range | None = None  # of the verdict, with its impact, counted from the block's start
    record: modes.Stored | None = None
    baseline: baselines.Learned | None = None
    to_diagnose: diagnoses.Request | None = None
    growth: str | None = None
    failure: str | None = None


def place_of(store: sqlite3.Connection, beam: str) -> Place:
    return from_json(store.execute("SELECT place FROM cursors WHERE beam = ?", (beam,)).fetchone()[0], Place)


def load_task(store: sqlite3.Connection, beam: BeamConfig, span: Span) -> Task | None:
    """None where a cache must be derived first."""
    name = beam.name
    row = store.execute(
        """SELECT cursors.*, baseline, (SELECT parked FROM streams WHERE id = ?2) AS parked,
        EXISTS (SELECT 1 FROM streams INDEXED BY streams_unfinished
            WHERE beam = ?1 AND position < stop AND parked NOT NULL) AS is_shared,
        (SELECT content FROM caches WHERE beam = ?1 AND part = 'baseline') AS cached,
        (SELECT content FROM caches WHERE beam = ?1 AND part = 'progress') AS progress
        FROM cursors JOIN beams ON name = beam WHERE beam = ?1""",
        (name, span.stream),
    ).fetchone()
    has_baseline = row["baseline"] is not None and not row["hold"]
    if row["progress"] is None or (has_baseline and row["cached"] is None):
        return None
    block, learning = (
        read_block(store, span.stream, span.start, span.count),
        from_json(row["learning"], list[int]),
    )
    # Two live streams cover the same time, so neither need follow the other.
    last = (
        None
        if row["clock"] is None or row["is_shared"] or span.interrupts
        else Clock(row["clock"], row["clock_at"])
    )
    time = dated(block.time, block.seconds, span.arrived_at, last)
    may_complete = learning and (has_baseline or len(learning) >= beam.baseline_records - 1)
    resumed = (
        from_json(row["parked"], Parked).place if row["parked"] else Place() if span.interrupts else None
    )
    return Task(
        baseline=row["cached"] if has_baseline else None,
        progress=row["progress"],
        block=replace(block, time=time),
        place=from_json(row["place"], Place),
        learning=tuple(learning),
        learning_modes=modes.load(store, name, learning) if may_complete else None,
        growth=row["growth"],
        resumed=resumed,
        hold=row["hold_reason"],
        own_time=None if time == block.time else block.time,
    )


def commit_step(
    store: sqlite3.Connection, beam: BeamConfig, span: Span, task: Task, outcome: Outcome
) -> None:
    name, verdict = beam.name, outcome.verdict
    _move_on(store, name, span, task, outcome)
    if span.missed:
        _note_gap(store, name, span, task.block.rate)
    if task.own_time is not None:
        _note_wrong_time(store, name, task.own_time, task.block.time)
    if outcome.record:
        modes.add(store, name, outcome.record)
    if verdict and outcome.window:
        window = range(max(0, span.start + outcome.window.start), span.start + outcome.window.stop)
        began = task.block.time + (window.start - span.start) / task.block.rate
        records.add_window(store, name, verdict.reading.record, began, span.stream, window)
    if outcome.learning != task.learning:
        store.execute("UPDATE cursors SET learning = ? WHERE beam = ?", (to_json(outcome.learning), name))
        if task.baseline is None and not outcome.baseline:
            records.keep_learning(store, name, outcome.learning)
    if verdict:
        history.add_reading(store, name, verdict.reading, verdict.body)
    if outcome.baseline:
        baselines.save(store, beam, outcome.baseline)
    if verdict:
        _follow_up(store, beam, verdict.reading)
    if outcome.to_diagnose:
        diagnoses.ask(store, name, outcome.to_diagnose)
    if outcome.failure:
        store.execute("UPDATE beams SET failure = ? WHERE name = ?", (outcome.failure, name))
        events.announce_error(store, name, outcome.failure)
    if verdict or outcome.failure or outcome.baseline:
        events.announce_state(store, name)


def note_verdict(store: sqlite3.Connection, beam: BeamConfig, verdict: Verdict, is_new: bool) -> None:
    history.add_reading(store, beam.name, verdict.reading, verdict.body, is_new)
    _follow_up(store, beam, verdict.reading)


def note_marked(store: sqlite3.Connection, beam: str) -> None:
    """No record has come since those of the baseline, which are not judged against themselves."""
    row = store.execute(
        "SELECT body FROM readings WHERE beam = ? ORDER BY id DESC LIMIT 1", (beam,)
    ).fetchone()
    if row is None:
        return
    latest = results.read(row["body"], Reading)
    if latest.state == "changed":
        latest = replace(latest, state="healthy", reason=MARKED, statistic=None, estimate=None, forecast=None)
    history.add_reading(store, beam, latest, is_new=False)


def _follow_up(store: sqlite3.Connection, beam: BeamConfig, reading: Reading) -> None:
    alarms.note_reading(store, beam.name, reading)
    events.announce_faults(store, beam, reading)
    forecasts.announce_if_near(store, beam, reading)


def _move_on(store: sqlite3.Connection, beam: str, span: Span, task: Task, outcome: Outcome) -> None:
    clock = task.block.time + outcome.consumed / task.block.rate
    if span.interrupts:
        wanted, left = store.execute("SELECT wanted, stream FROM cursors WHERE beam = ?", (beam,)).fetchone()
        store.execute(
            "UPDATE streams SET parked = ? WHERE id = ?", (to_json(Parked.at(wanted, task.place)), left)
        )
    store.execute(
        "UPDATE streams SET position = ?, parked = NULL WHERE id = ?",
        (span.start + outcome.consumed, span.stream),
    )
    store.execute(
        """UPDATE cursors SET stream = ?, wanted = ?, place = ?, clock = ?, clock_at = ?,
        growth = ? WHERE beam = ?""",
        (span.stream, outcome.wanted, to_json(outcome.place), clock, span.arrived_at, outcome.growth, beam),
    )
    caches.put(store, beam, caches.PROGRESS, outcome.progress)


def _note_gap(store: sqlite3.Connection, beam: str, span: Span, rate: float) -> None:
    store.execute(
        "UPDATE beams SET gaps = gaps + 1, samples_missed = samples_missed + ? WHERE name = ?",
        (span.missed, beam),
    )
    if not events.was_logged(store, beam, "gap", GAP_LOG_SECONDS):
        seconds = span.missed / rate
        text = (
            f"{span.missed} samples ({seconds:.3g} s) never arrived, from index {span.start - span.missed}."
        )
        events.log(store, beam, "gap", text)


def _note_wrong_time(store: sqlite3.Connection, beam: str, own: float, given: float) -> None:
    if not events.was_logged(store, beam, "clock", events.ERROR_SECONDS):
        is_near = abs(own - given) < 12 * ON_TIME_SECONDS
        cause = "as after a fast replay" if is_near else "so check the device's clock"
        text = (
            f"Samples dated {utc(own)} UTC do not follow the beam's earlier ones or the monitor's clock, "
            f"{cause}. They are judged as usual, and their results are dated {utc(given)} UTC."
        )
        events.log(store, beam, "clock", text)
