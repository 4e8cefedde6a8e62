"""One step of following a beam: window, sensor check, smoother, alarm rule."""

from dataclasses import dataclass, field, replace

from monitor.config.beam import BeamConfig
from monitor.modal.listing import described
from monitor.modal.record import RecordModes
from monitor.modal.windows import Block
from monitor.pipeline.alarm import assess
from monitor.pipeline.baseline.matching import likely_numbers
from monitor.pipeline.judging import Case
from monitor.pipeline.learning import Baseline, learn_baseline
from monitor.pipeline.listening import Listening, listen
from monitor.pipeline.results import Reading
from monitor.pipeline.tracking import estimate, track
from monitor.pipeline.verdict import first_verdict, is_tripped
from monitor.pipeline.wording import AT_REST, fault_sentence, named_faults
from monitor.smoother.tracking import Tracking
from sensors.errors import InputError


@dataclass(frozen=True)
class Progress:
    """All that is carried from step to step, beside the baseline."""

    listening: Listening = field(default_factory=Listening)
    learning: tuple[RecordModes, ...] = ()  # the records of a baseline that is not yet final
    tracking: Tracking = field(default_factory=Tracking)  # may be begun again at any time
    diagnosed_windows: int = 0  # how many windows the latest record had when it last went to diagnosis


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
    heard = listen(config, baseline.reference.sensor_noise if baseline else None, progress.listening, block)
    if heard.listening.records > progress.listening.records:
        progress = replace(progress, tracking=Tracking(*[progress.tracking.members] * 2), diagnosed_windows=0)
    step, news = Step(replace(progress, listening=heard.listening), heard.consumed), heard.record
    if baseline is None or progress.learning:
        return replace(_learn(config, baseline, step, news), record=news)
    return replace(_queue_again(step if news is None else _watch(config, baseline, step, news)), record=news)


def take_record(config: BeamConfig, baseline: Baseline, progress: Progress, record: RecordModes) -> Step:
    """Take a whole record that did not come as a stream. Records are numbered in the order taken."""
    progress = replace(progress, tracking=Tracking(*[progress.tracking.members] * 2), diagnosed_windows=0)
    return replace(_watch(config, baseline, Step(progress, 0), record), record=record)


def relearn(progress: Progress) -> Progress:
    """Forget the beam but not the place in the stream. Go on from this with no baseline."""
    return Progress(replace(progress.listening, latest=None))


def latest_case(progress: Progress) -> Case | None:
    """The latest record, as it would go to diagnosis."""
    return Case(progress.listening.latest) if progress.listening.latest else None


def _learn(config: BeamConfig, baseline: Baseline | None, step: Step, news: RecordModes | None) -> Step:
    """The baseline stands from the last record's first window on, and is final once that record is over."""
    records, is_over = step.progress.learning, step.progress.listening.cursor.is_between_records
    is_heard = news is not None and len(news.modes) > 0
    if news and is_heard:
        records = (*(r for r in records if r.record != news.record), news)[-config.baseline_records :]
    has_just_enough = is_heard and len(records) == config.baseline_records and len(records[-1].windows) == 1
    learned, refusal = None, ""
    if has_just_enough or (baseline and is_over):
        try:
            learned = learn_baseline(config, list(records))
        except InputError as error:
            refusal = str(error)
    baseline = learned or baseline
    progress = replace(step.progress, learning=() if baseline and is_over else records)
    if news is None or (
        baseline is None and is_heard and len(records) == config.baseline_records and not refusal
    ):
        return Step(progress, step.consumed, baseline=learned)  # a refusal stands until the next record
    reading = _learning_reading(config, baseline, news, len(records))
    if baseline is None and refusal:
        reading = replace(reading, state="inconclusive", reason=refusal)
    return Step(progress, step.consumed, reading, learned)


def _learning_reading(
    config: BeamConfig, baseline: Baseline | None, evidence: RecordModes, count: int
) -> Reading:
    reading = replace(_blank_reading(evidence), records_learned=count)
    if baseline:
        found = assess(config, baseline.reference, evidence)
        modes, faults = described(found.modes, found.numbers), found.faults
        reading = replace(
            reading, state="sensor-fault" if faults else "healthy", reason="The baseline is learned."
        )
    else:
        modes, faults = described(evidence.modes, likely_numbers(config, evidence.modes)), evidence.faults
        reason = f"Learning the baseline: {count} of {config.baseline_records} records."
        reading = replace(reading, reason=reason if modes or faults else f"{reason} {AT_REST}")
    if faults:
        reading = replace(reading, reason=f"{reading.reason} {fault_sentence(config, faults)}.")
    return replace(reading, modes=modes, sensor_faults=named_faults(config, faults))


def _watch(config: BeamConfig, baseline: Baseline, step: Step, evidence: RecordModes) -> Step:
    """A record goes to diagnosis with the first of its windows that trips the rule."""
    progress, found = step.progress, assess(config, baseline.reference, evidence)
    members = track(config, baseline.reference, found, progress.tracking.carried, evidence.record)
    state, reason = first_verdict(config, baseline, found)
    reading = replace(
        _blank_reading(evidence),
        state=state,
        reason=reason,
        modes=described(found.modes, found.numbers),
        sensor_faults=named_faults(config, found.faults),
        statistic=found.statistic,
        estimate=None if members is None else estimate(members),
        records_learned=baseline.summary.records,
    )
    progress = replace(
        progress,
        tracking=Tracking(
            progress.tracking.carried, progress.tracking.carried if members is None else members
        ),
    )
    step = Step(progress, step.consumed, reading)
    return _queued(step, evidence) if is_tripped(config, found) and not progress.diagnosed_windows else step


def _queue_again(step: Step) -> Step:
    """Once a diagnosed record is over, its later windows sharpen the diagnosis."""
    progress, evidence = step.progress, step.progress.listening.latest
    if (
        evidence
        and progress.listening.cursor.is_between_records
        and 0 < progress.diagnosed_windows < len(evidence.windows)
    ):
        return _queued(step, evidence)
    return step


def _queued(step: Step, evidence: RecordModes) -> Step:
    progress = replace(step.progress, diagnosed_windows=len(evidence.windows))
    return replace(step, progress=progress, to_diagnose=Case(evidence))


def _blank_reading(evidence: RecordModes) -> Reading:
    window = len(evidence.windows) - 1
    return Reading(evidence.time, evidence.record, window, "learning", "", temperature=evidence.temperature)
