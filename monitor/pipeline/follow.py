"""One step of following a beam: window, sensor check, smoother, alarm rule."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from monitor.config.beam import BeamConfig
from monitor.estimation import smoother
from monitor.estimation.change import Comparison
from monitor.pipeline.alarm import Assessment, assess
from monitor.pipeline.baseline import Baseline, Reference
from monitor.pipeline.evidence import Evidence, described, first_window, later_window
from monitor.pipeline.learning import learn_baseline
from monitor.pipeline.results import Estimate, Reading
from monitor.pipeline.verdict import first_verdict, is_tripped
from monitor.pipeline.windows import MAX_WINDOWS, Block, Cursor, cut
from monitor.pipeline.wording import AT_REST, fault_sentence, named_faults
from sensors.arrays import FloatArray
from sensors.errors import InputError

ELEMENT_ERROR = 0.1  # share of a change that the smoother's coarse elements cannot follow
DAMPING_FLOOR = 0.01


@dataclass(frozen=True)
class Progress:
    """All that is carried from step to step, beside the baseline."""

    cursor: Cursor = Cursor()
    records: int = 0
    evidence: Evidence | None = None  # of the latest record
    learning: tuple[Evidence, ...] = ()  # the records of a baseline that is not yet final
    carried: FloatArray | None = None  # the smoother's members before the latest record
    members: FloatArray | None = None  # and after its windows so far
    diagnosed_windows: int = 0  # how many windows the latest record had when it was last sent to diagnosis


@dataclass(frozen=True)
class Step:
    progress: Progress
    consumed: int  # the next block starts this many samples on
    reading: Reading | None = None
    baseline: Baseline | None = None  # learned, or refined, in this step
    to_diagnose: Evidence | None = None


def advance(config: BeamConfig, baseline: Baseline | None, progress: Progress, block: Block) -> Step:
    """Take the next block, of `samples_wanted` samples or, at a gap or the stream's end, fewer."""
    progress, consumed, is_new = listen(config, baseline, progress, block)
    step = Step(progress, consumed)
    if baseline is None or progress.learning:
        return _learn(config, baseline, step, is_new)
    return _watch(config, baseline, step, is_new)


def relearn(progress: Progress) -> Progress:
    """Forget the beam but not the place in the stream. Go on from this with no baseline."""
    return Progress(progress.cursor, progress.records)


def listen(
    config: BeamConfig, baseline: Baseline | None, progress: Progress, block: Block
) -> tuple[Progress, int, bool]:
    """Add the block's window to the evidence. Also says how much was consumed, and whether the evidence grew."""
    piece = cut(config, progress.cursor, block)
    moved = replace(progress, cursor=piece.cursor)
    if piece.window is None:
        return moved, piece.consumed, False
    if progress.cursor.window == 0:
        usual_noise = baseline.reference.sensor_noise if baseline else None
        evidence = first_window(
            progress.records + 1, piece.window, config.excitation == "ambient", usual_noise
        )
        moved = replace(
            moved, records=evidence.record, evidence=evidence, carried=progress.members, diagnosed_windows=0
        )
        return moved, piece.consumed, True
    if progress.evidence and (longer := later_window(progress.evidence, piece.window)):
        return replace(moved, evidence=longer), piece.consumed, True
    faded = replace(piece.cursor, window=MAX_WINDOWS) if piece.cursor.window else piece.cursor
    return replace(moved, cursor=faded), piece.consumed, False


def _learn(config: BeamConfig, baseline: Baseline | None, step: Step, is_new: bool) -> Step:
    """The baseline stands from the last record's first window on, and is final once that record is over."""
    progress, evidence = step.progress, step.progress.evidence
    if evidence is None:
        return step
    records = progress.learning
    is_heard = len(evidence.modes) > 0
    if is_new and is_heard:
        records = (*(r for r in records if r.record != evidence.record), evidence)[-config.baseline_records :]
    is_over = progress.cursor.is_between_records
    reading = partial(
        _reading, config, evidence, modes=described(evidence.modes), records_learned=len(records),
        sensor_faults=named_faults(config, evidence.faults),
    )  # fmt: skip
    step = replace(step, progress=replace(progress, learning=records))
    if len(records) < config.baseline_records or not is_heard:
        need = f"Learning the baseline: {len(records)} of {config.baseline_records} records."
        if not is_heard:
            need += f" {fault_sentence(config, evidence.faults)}." if evidence.faults else f" {AT_REST}"
        return replace(step, reading=reading("learning", need) if is_new else None)
    if (is_new and len(evidence.windows) == 1) or (is_over and baseline):
        try:
            step = replace(step, baseline=learn_baseline(config, list(records)))
        except InputError as error:
            if baseline is None:
                return replace(step, reading=reading("inconclusive", str(error)))
    baseline = step.baseline or baseline
    if baseline is None:
        return step
    if is_over:
        step = replace(step, progress=replace(step.progress, learning=()))
    found = assess(config, baseline.reference, evidence)
    reading = partial(
        reading, modes=described(found.modes, found.numbers), sensor_faults=named_faults(config, found.faults)
    )
    if found.faults:
        return replace(
            step,
            reading=reading(
                "sensor-fault", f"{fault_sentence(config, found.faults)}; the baseline is learned without it."
            ),
        )
    return replace(
        step, reading=reading("healthy", "The baseline is learned, and the beam is taken as healthy.")
    )


def _watch(config: BeamConfig, baseline: Baseline, step: Step, is_new: bool) -> Step:
    """A tripped record goes to diagnosis at once, and again when it is over."""
    progress, evidence = step.progress, step.progress.evidence
    if evidence is None:
        return step
    is_due = progress.cursor.is_between_records and 0 < progress.diagnosed_windows < len(evidence.windows)
    if is_new:
        found = assess(config, baseline.reference, evidence)
        members = _smoothed(config, baseline.reference, found, progress.carried, evidence)
        reading = _reading(
            config, evidence, *first_verdict(config, baseline, found),
            modes=described(found.modes, found.numbers), sensor_faults=named_faults(config, found.faults),
            statistic=found.statistic, estimate=None if members is None else _estimate(members),
            records_learned=baseline.summary.records,
        )  # fmt: skip
        progress = replace(progress, members=progress.carried if members is None else members)
        step = replace(step, progress=progress, reading=reading)
        is_due |= is_tripped(config, found) and not progress.diagnosed_windows
    if not is_due:
        return step
    return replace(
        step, progress=replace(progress, diagnosed_windows=len(evidence.windows)), to_diagnose=evidence
    )


def _reading(config: BeamConfig, evidence: Evidence, *verdict, **more) -> Reading:
    return Reading(
        evidence.time,
        evidence.record,
        len(evidence.windows) - 1,
        *verdict,
        temperature=evidence.temperature,
        **more,
    )


def _smoothed(
    config: BeamConfig,
    reference: Reference,
    found: Assessment,
    carried: FloatArray | None,
    evidence: Evidence,
) -> FloatArray | None:
    if found.change is None or found.is_other_beam:
        return None
    comparison = Comparison(
        reference.model(config), reference.calibration.gains, found.change, ELEMENT_ERROR, common_sd=0.0
    )
    modes = found.modes
    sd = np.hypot(modes.decay_sd, (DAMPING_FLOOR + reference.damping_misfit) * modes.decay)
    random = np.random.default_rng([config.seed, evidence.record, len(evidence.windows)])
    decays = smoother.Decays(modes.omega, modes.decay, sd)
    return smoother.smooth(
        carried, comparison, decays, config.smoother_elements, config.smoother_members, random
    )


def _estimate(members: FloatArray) -> Estimate:
    mean, sd = members.mean(axis=0), members.std(axis=0, ddof=1)
    ratio = np.maximum(mean[smoother.DAMAGE], 0)
    stiffness = float(np.exp(mean[smoother.STIFFNESS]))
    (alpha, beta), (alpha_sd, beta_sd) = mean[smoother.DAMPING].tolist(), sd[smoother.DAMPING].tolist()
    return Estimate(
        (ratio / (1 + ratio)).tolist(), (sd[smoother.DAMAGE] / (1 + ratio) ** 2).tolist(),
        stiffness, stiffness * float(sd[smoother.STIFFNESS]), alpha, alpha_sd, beta, beta_sd,
    )  # fmt: skip
