"""One step of the core, as it is taken from the store and put back in one transaction."""

import sqlite3
from dataclasses import dataclass

from monitor.config.beam import BeamConfig
from monitor.modal.windows import Block
from monitor.pipeline.follow import Progress, Step
from monitor.pipeline.listening import lengths, samples_wanted
from monitor.pipeline.results import Reading
from monitor.store import alarms, baselines, diagnoses, events, history, records
from monitor.store.blocks import Span, read_block
from monitor.store.packing import from_json, pack, to_json

GAP_LOG_SECONDS = 60.0  # every gap is counted, but they are logged only so often


@dataclass(frozen=True)
class Task:
    """The core's state stays packed, so that only workers spend time on it."""

    baseline: bytes | None
    progress: bytes
    block: Block


@dataclass(frozen=True)
class Outcome:
    progress: bytes
    wanted: int
    consumed: int
    reading: Reading | None = None
    window: range | None = None  # of the reading, with its impact, counted from the block's start
    learning: tuple[int, ...] = ()  # the records that a baseline is being learned from
    baseline: baselines.Learned | None = None
    to_diagnose: diagnoses.Request | None = None
    failure: str | None = None
    is_within_record: bool = False

    @classmethod
    def of(cls, beam: BeamConfig, before: Progress, block: Block, step: Step) -> "Outcome":
        reading, baseline, evidence = step.reading, step.baseline, step.to_diagnose
        lead, end = (
            before.listening.cursor.lead,
            round((reading.time - block.time) * block.rate) if reading else 0,
        )
        has_window = lead < end <= len(block.samples)  # a reading may also close the record before
        return cls(
            pack(step.progress),
            samples_wanted(beam, step.progress.listening.cursor),
            step.consumed,
            reading and from_json(to_json(reading), Reading),  # which refuses a NaN
            range(lead - lengths(beam).guard, end) if has_window else None,
            tuple(record.record for record in step.progress.learning),
            baselines.Learned.of(baseline) if baseline else None,
            diagnoses.Request.of(evidence) if evidence else None,
            is_within_record=step.progress.listening.cursor.has_had_window,
        )


def load_task(store: sqlite3.Connection, beam: str, span: Span) -> Task:
    baseline, progress = store.execute(
        """SELECT baselines.baseline, progress FROM beams JOIN cursors ON cursors.beam = name
        LEFT JOIN baselines ON id = beams.baseline WHERE name = ?""",
        (beam,),
    ).fetchone()
    return Task(baseline, progress, read_block(store, span.stream, span.start, span.count))


def commit_step(
    store: sqlite3.Connection, beam: BeamConfig, span: Span, task: Task, outcome: Outcome
) -> None:
    name, reading = beam.name, outcome.reading
    store.execute(
        "UPDATE streams SET position = ? WHERE id = ?", (span.start + outcome.consumed, span.stream)
    )
    store.execute(
        "UPDATE cursors SET stream = ?, wanted = ?, progress = ? WHERE beam = ?",
        (span.stream, outcome.wanted, outcome.progress, name),
    )
    if span.missed:
        _note_gap(store, beam, span)
    if reading or outcome.failure:
        store.execute("UPDATE beams SET failure = ? WHERE name = ?", (outcome.failure, name))
    if reading:
        history.add_reading(store, name, reading)
    if reading and outcome.window:
        window = range(max(0, span.start + outcome.window.start), span.start + outcome.window.stop)
        began = task.block.time + (window.start - span.start) / task.block.rate
        records.add_window(store, name, reading.record, began, span.stream, window)
    if outcome.baseline:
        baselines.save(store, beam, outcome.baseline, reading)
    elif task.baseline is None:
        records.keep_learning(store, name, outcome.learning)
    if reading:
        alarms.note_reading(store, name, reading)
        events.announce_faults(store, name, reading)
    if outcome.to_diagnose:
        diagnoses.ask(store, name, outcome.to_diagnose)
    if outcome.failure:
        events.announce_error(store, name, outcome.failure)
    if reading or outcome.failure or outcome.baseline:
        events.announce_state(store, name)


def _note_gap(store: sqlite3.Connection, beam: BeamConfig, span: Span) -> None:
    store.execute(
        "UPDATE beams SET gaps = gaps + 1, samples_missed = samples_missed + ? WHERE name = ?",
        (span.missed, beam.name),
    )
    if not events.was_logged(store, beam.name, "gap", GAP_LOG_SECONDS):
        seconds = span.missed / beam.sample_rate
        text = (
            f"{span.missed} samples ({seconds:.3g} s) never arrived, from index {span.start - span.missed}."
        )
        events.log(store, beam.name, "gap", text)
