"""One step of following a structure: its next window, then learning the baseline or running the smoother."""

from dataclasses import dataclass, field, replace

import numpy as np

from monitor.config.beam import BeamConfig
from monitor.modal.listing import described
from monitor.modal.record import RecordModes
from monitor.modal.windows import Block
from monitor.pipeline import verdict
from monitor.pipeline.growth import Growth, follow_growth
from monitor.pipeline.judging import Case
from monitor.pipeline.learning import Baseline, learn_baseline
from monitor.pipeline.listening import Listening, listen
from monitor.pipeline.results import Reading
from monitor.pipeline.stages import drawing_of
from monitor.pipeline.wording import AT_REST, fault_sentence, named_faults
from monitor.smoother.state import Tracking


@dataclass(frozen=True)
class Progress:
    """All that is carried from step to step, beside the baseline."""

    listening: Listening = field(default_factory=Listening)
    learning: tuple[RecordModes, ...] = ()  # the records of a baseline that is not yet final
    tracking: Tracking = field(default_factory=Tracking)  # may be begun again at any time
    diagnosed_windows: int = 0  # how many windows the latest record had when it last went to diagnosis
    growth: Growth = field(default_factory=Growth)


@dataclass(frozen=True)
class Step:
    progress: Progress
    consumed: int  # the next block starts this many samples on
    reading: Reading | None = None
    baseline: Baseline | None = None  # learned, or refined, in this step
    to_diagnose: Case | None = None
    record: RecordModes | None = None  # the latest, if this step added a window to it


def advance(config: BeamConfig, baseline: Baseline | None, progress: Progress, block: Block) -> Step:
    """Take the next block, of `samples_wanted` samples or, at a gap or the stream's end, fewer."""
    noise = baseline.reference.sensor_noise if baseline else None
    is_alike = noise is not None and len(noise) == block.samples.shape[1]
    heard = listen(config, noise if is_alike else None, progress.listening, block)
    if heard.listening.records > progress.listening.records:
        progress = _for_next_record(progress)
    step = Step(replace(progress, listening=heard.listening), heard.consumed, record=heard.record)
    if baseline is None or progress.learning:
        return _learn(config, baseline, step)
    return _queue_again(_watch(config, baseline, step, heard.record) if heard.record else step)


def take_record(config: BeamConfig, baseline: Baseline, progress: Progress, record: RecordModes) -> Step:
    """Take a whole record that did not come as a stream. Records are numbered in the order taken."""
    return _watch(config, baseline, Step(_for_next_record(progress), 0, record=record), record)


def latest_case(progress: Progress) -> Case | None:
    """The latest record, as it would go to diagnosis."""
    latest = progress.listening.latest
    return Case(latest, progress.tracking.finding) if latest else None


def _for_next_record(progress: Progress) -> Progress:
    return replace(progress, tracking=progress.tracking.for_next_record(), diagnosed_windows=0)


def _learn(config: BeamConfig, baseline: Baseline | None, step: Step) -> Step:
    """The baseline stands from the last record's first window on, and is final once that record is over."""
    records, news = step.progress.learning, step.record
    is_over, is_heard = step.progress.listening.cursor.is_between_records, bool(news and len(news.modes))
    if news and is_heard:
        records = (*(r for r in records if r.record != news.record), news)[-config.baseline_records :]
    has_enough = is_heard and baseline is None and len(records) == config.baseline_records
    learned = learn_baseline(config, list(records)) if has_enough or (baseline and is_over) else None
    baseline = learned or baseline
    progress = replace(step.progress, learning=() if baseline and is_over else records)
    reading = _learning_reading(config, baseline, news, len(records)) if news else None
    return replace(step, progress=progress, reading=reading, baseline=learned)


def _learning_reading(
    config: BeamConfig, baseline: Baseline | None, record: RecordModes, count: int
) -> Reading:
    numbers, faults, warnings = np.full(len(record.modes), -1), record.faults, list(record.warnings)
    reading = replace(
        _blank_reading(record), reason=f"Learning the baseline: {count} of {config.baseline_records} records."
    )
    if (drawing := drawing_of(config)) and len(numbers) and (baseline is None or baseline.summary.has_model):
        found, guesses = drawing.number(record.modes)
        numbers[found] = guesses
    if baseline:
        faults, warnings = baseline.reference.faults | faults, baseline.summary.warnings + warnings
        reading = replace(
            reading, state="sensor-fault" if faults else "healthy", reason="The baseline is learned."
        )
    if faults:
        reading = replace(reading, reason=f"{reading.reason} {fault_sentence(config, faults)}.")
    elif not len(numbers):
        reading = replace(reading, reason=f"{reading.reason} {AT_REST}")
    return replace(
        reading, modes=described(record.modes, numbers), sensor_faults=named_faults(config, faults),
        records_learned=count, warnings=warnings,
    )  # fmt: skip


def _watch(config: BeamConfig, baseline: Baseline, step: Step, record: RecordModes) -> Step:
    """A record goes to diagnosis with the first of its windows that trips the alarm."""
    tracking = verdict.track(config, baseline, step.progress.tracking, record)
    finding = tracking.finding
    assert finding is not None
    state, reason = verdict.first_verdict(config, baseline, finding)
    estimate = verdict.estimate(config, baseline.reference, finding)
    date, sites = record.time if record.is_dated else None, estimate.sites if estimate else []
    growth, forecast = follow_growth(config, step.progress.growth, record.record, date, sites)
    reading = replace(
        _blank_reading(record),
        state=state,
        reason=reason,
        modes=verdict.watched_modes(baseline.reference, finding),
        sensor_faults=named_faults(config, finding.departure.faults),
        statistic=finding.statistic,
        estimate=estimate,
        records_learned=baseline.summary.records,
        warnings=verdict.all_warnings(baseline, record, finding),
        forecast=forecast,
    )
    step = replace(step, progress=replace(step.progress, tracking=tracking, growth=growth), reading=reading)
    is_due = verdict.is_tripped(config, finding) and not step.progress.diagnosed_windows
    return _queued(step, record) if is_due else step


def _queue_again(step: Step) -> Step:
    """Once a diagnosed record is over, its later windows sharpen the diagnosis."""
    progress, record = step.progress, step.progress.listening.latest
    is_over = progress.listening.cursor.is_between_records
    if record and is_over and 0 < progress.diagnosed_windows < len(record.windows):
        return _queued(step, record)
    return step


def _queued(step: Step, record: RecordModes) -> Step:
    progress = replace(step.progress, diagnosed_windows=len(record.windows))
    return replace(step, progress=progress, to_diagnose=Case(record, progress.tracking.finding))


def _blank_reading(record: RecordModes) -> Reading:
    window = len(record.windows) - 1
    return Reading(record.time, record.record, window, "learning", "", temperature=record.temperature)
