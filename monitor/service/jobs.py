"""What workers do: the core, between the store's forms. A job returns None where a cache cannot be read."""

from dataclasses import replace
from functools import cache, lru_cache

import msgspec
import numpy as np
from threadpoolctl import threadpool_limits

from monitor.config.beam import BeamConfig
from monitor.modal.record import RecordModes
from monitor.modal.windows import Block, Cursor
from monitor.pipeline.follow import Progress, Step, advance, latest_case, take_record
from monitor.pipeline.growth import Growth
from monitor.pipeline.judging import Case, diagnose
from monitor.pipeline.learning import Baseline, learn_baseline
from monitor.pipeline.listening import Listening, lengths, listen, samples_wanted
from monitor.pipeline.results import Diagnosis
from monitor.store.baselines import Learned
from monitor.store.caches import StaleError, pack, unpack
from monitor.store.derivation import Derived, Sources, Unfitted
from monitor.store.diagnoses import Pending, Request
from monitor.store.forms import modes, results
from monitor.store.forms.place import Place, write_growth
from monitor.store.modes import Stored
from monitor.store.steps import Outcome, Task, Verdict
from sensors.errors import InputError

NEVER_ENOUGH = 2**62  # records for a baseline


@cache
def warm_up() -> None:
    """One BLAS thread a worker. The matrices are small, and results must not depend on the cores."""
    threadpool_limits(1)


def take_step(beam: BeamConfig, task: Task) -> Outcome | None:
    warm_up()
    try:
        baseline = unpack(task.baseline, Baseline) if task.baseline else None
        before = unpack(task.progress, Progress)
    except StaleError:
        return None
    if task.resumed:
        before = replace(before, listening=replace(before.listening, cursor=task.resumed.cursor))
    block = _in_full(task.block)
    if task.hold:
        step = advance(msgspec.structs.replace(beam, baseline_records=NEVER_ENOUGH), None, before, block)
        reading = step.reading and replace(
            step.reading, state="inconclusive", reason=task.hold, records_learned=0
        )
        step = replace(step, progress=replace(step.progress, learning=()), reading=reading)
    else:
        step = advance(beam, baseline, replace(before, learning=_learning(task)), block)
    return _outcome(beam, task, before, step)


def pass_over(beam: BeamConfig, task: Task, why: str) -> Outcome:
    """Go on after a block that the core could not take, without the estimates that may be the cause."""
    place = Place(records=task.place.records, strikes=task.place.strikes)
    # So may a record that the baseline was about to be learned from.
    learning = () if task.baseline else task.learning[task.learning_modes is not None :]
    failure = f"A window could not be judged, and was passed over: {why}"
    progress = pack(place.progress(growth=task.growth))
    wanted, consumed = samples_wanted(beam, place.cursor), len(task.block.samples)
    return Outcome(progress, place, wanted, consumed, learning, growth=task.growth, failure=failure)


def make_diagnosis(pending: Pending) -> Diagnosis | None:
    warm_up()
    config, facts, request = pending.config, pending.facts, pending.request
    try:
        baseline = unpack(pending.cached_baseline, Baseline) if pending.cached_baseline else None
        case = unpack(request.case, Case) if request.case and baseline else None
    except StaleError:
        return None
    baseline = baseline or _learned(config, facts.healthy if facts else [])
    if case is None:
        record = modes.read(request.evidence)
        step = _caught_up(config, baseline, [*map(modes.read, facts.recent if facts else []), record])
        listening = Listening(records=record.record, latest=record)
        case = latest_case(replace(step.progress, listening=listening)) or Case(record)
    return results.read(results.write(diagnose(config, baseline, case)), Diagnosis)


def derive(beam: BeamConfig, sources: Sources) -> Derived:
    """The baseline from its records, and the smoother caught up with the latest."""
    warm_up()
    latest = modes.read(sources.latest, sources.spectrum) if sources.latest else None
    progress = sources.place.progress(latest, sources.growth)
    if sources.facts is None:
        return Derived(pack(progress), sources.place, sources.growth)
    baseline = _learned(beam, sources.facts.healthy)
    recent = [
        latest if latest and latest.record == r.record else r for r in map(modes.read, sources.facts.recent)
    ]
    step = _caught_up(beam, baseline, recent, progress.growth if sources.growth else None)
    diagnosed = step.progress.diagnosed_windows if sources.rejudge else progress.diagnosed_windows
    progress = replace(step.progress, listening=progress.listening, diagnosed_windows=diagnosed)
    derived = Derived(pack(progress), Place.of(progress), write_growth(progress.growth), Learned.of(baseline))
    if not (sources.rejudge and step.reading):
        return derived
    return replace(
        derived,
        verdict=Verdict.of(step.reading),
        to_diagnose=Request.of(step.to_diagnose) if step.to_diagnose else None,
    )


def fit_again(beam: BeamConfig, record: Unfitted) -> Stored | None:
    """The modes of a record of format 1, from its samples."""
    warm_up()
    block, position, found = _in_full(record.block), 0, {}
    listening = Listening(Cursor(struck=record.is_struck))
    while position < len(block.samples):
        part = block.part(position, position + samples_wanted(beam, listening.cursor))
        heard = listen(beam, None, listening, part)
        position, listening = position + heard.consumed, heard.listening
        if heard.record:
            found[heard.record.record] = heard.record
    best = max(found.values(), key=lambda each: len(each.modes), default=None)
    return Stored.of(replace(best, record=record.number)) if best else None


def _outcome(beam: BeamConfig, task: Task, before: Progress, step: Step) -> Outcome:
    block, reading, cursor = task.block, step.reading, step.progress.listening.cursor
    lead, end = (
        before.listening.cursor.lead,
        round((reading.time - block.time) * block.rate) if reading else 0,
    )
    start = lead if step.record and step.record.windows[0].seconds else 0  # an ambient one takes in its lead
    learning = tuple(record.record for record in step.progress.learning)
    return Outcome(
        progress=pack(replace(step.progress, learning=())),
        place=Place.of(step.progress),
        wanted=samples_wanted(beam, cursor),
        consumed=step.consumed,
        learning=learning,
        growth=write_growth(step.progress.growth),
        verdict=Verdict.of(reading) if reading else None,
        window=range(start - lengths(beam).guard, end)
        if step.record and start < end <= len(block.samples)
        else None,
        record=Stored.of(step.record) if step.record else None,
        baseline=Learned.of(step.baseline, learning or _last_learned(beam, task, step))
        if step.baseline
        else None,
        to_diagnose=Request.of(step.to_diagnose) if step.to_diagnose else None,
    )


def _last_learned(beam: BeamConfig, task: Task, step: Step) -> tuple[int, ...]:
    """The records of a baseline that has just become final."""
    newest = [step.record.record] if step.record and len(step.record.modes) else []
    return tuple(dict.fromkeys([*task.learning, *newest]))[-beam.baseline_records :]


def _learning(task: Task) -> tuple[RecordModes, ...]:
    """Until a baseline can be complete, the core only counts its records, so thousands cost little."""
    if task.learning_modes is not None:
        return tuple(map(modes.read, task.learning_modes))
    return tuple(map(_stand_in, task.learning))


@lru_cache(maxsize=2**14)
def _stand_in(number: int) -> RecordModes:
    return RecordModes(number, 0.0, (), {}, np.empty(0), None, None)


def _learned(beam: BeamConfig, records: list[bytes]) -> Baseline:
    if not records:
        raise InputError("none of them is stored")
    return learn_baseline(beam, list(map(modes.read, records)))


def _caught_up(
    beam: BeamConfig, baseline: Baseline, records: list[RecordModes], growth: Growth | None = None
) -> Step:
    """A history of growth that is given reaches further back than the records do, so it takes their place."""
    step = Step(Progress(growth=growth or Growth()), 0)
    for record in records:
        # The latest record replaces itself in that history. The earlier ones need no forecast.
        known = growth if record is records[-1] else Growth()
        progress = replace(step.progress, growth=known) if growth and known else step.progress
        step = take_record(beam, baseline, progress, record)
    return step


def _in_full(block: Block) -> Block:
    """Samples are stored, and travel, as 32-bit numbers."""
    return replace(block, samples=block.samples.astype(float))
