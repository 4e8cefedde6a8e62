"""The core over whole recordings: the same steps that the live service takes, in a plain loop."""

import logging
from collections.abc import Iterable, Iterator
from dataclasses import replace

from monitor.config.beam import BeamConfig
from monitor.modal.record import RecordModes
from monitor.pipeline.follow import Progress, Step, advance
from monitor.pipeline.judging import Case, diagnose
from monitor.pipeline.learning import Baseline, learn_baseline
from monitor.pipeline.listening import block_at, records_in, too_short
from monitor.pipeline.results import Diagnosis, Result, State
from monitor.pipeline.wording import AT_REST
from sensors.errors import InputError
from sensors.recordings.recording import Recording

log = logging.getLogger("beamwatch")

# Of several records in one recording, the one that matters most speaks for it.
BY_SEVERITY: tuple[State, ...] = ("inconclusive", "healthy", "sensor-fault", "changed", "damaged")


def learn(config: BeamConfig, recordings: Iterable[Recording]) -> Baseline:
    """From every record in the recordings."""
    heard: list[RecordModes] = []
    silent: list[str] = []
    channels: tuple[str, ...] = ()
    why = "No recording was given."
    for recording in recordings:
        channels = channels or recording.channels
        found = [e for e in records_in(config, None, _ordered(config, recording, channels)) if len(e.modes)]
        heard += [replace(evidence, record=len(heard) + k) for k, evidence in enumerate(found, start=1)]
        if not found:
            silent, why = [*silent, recording.name], too_short(config, recording) or AT_REST
    if not heard:
        raise InputError(f"no baseline can be learned from {', '.join(silent) or 'nothing'}. {why}")
    if silent:
        log.warning("Left out of the baseline: %s. %s", ", ".join(silent), why)
    return replace(learn_baseline(config, heard), channels=channels)


def judge(config: BeamConfig, baseline: Baseline, recording: Recording) -> Diagnosis:
    found = records_in(
        config, baseline.reference.sensor_noise, _ordered(config, recording, baseline.channels)
    )
    diagnoses = [diagnose(config, baseline, Case(evidence)) for evidence in found]
    if not diagnoses:
        result = Result(recording.name, "inconclusive", too_short(config, recording) or AT_REST)
        return Diagnosis(recording.start_time or 0.0, 0, result)
    worst = max(
        diagnoses, key=lambda d: (BY_SEVERITY.index(d.result.state), len(d.result.modes), d.statistic or 0)
    )
    return replace(worst, result=replace(worst.result, record=recording.name))


def follow(config: BeamConfig, baseline: Baseline | None, recordings: Iterable[Recording]) -> Iterator[Step]:
    """The live path, with all that it carries from record to record."""
    progress = Progress()
    for recording in recordings:
        for run in recording.runs:
            position = 0
            while position < len(run.samples):
                step = advance(
                    config,
                    baseline,
                    progress,
                    block_at(config, recording, run, position, progress.listening.cursor),
                )
                position, progress, baseline = (
                    position + step.consumed,
                    step.progress,
                    step.baseline or baseline,
                )
                yield step


def _ordered(config: BeamConfig, recording: Recording, channels: tuple[str, ...]) -> Recording:
    """A logger may write the baseline's channels in another order. That is no swap of sensors."""
    own = recording.channels
    if config.channels or own == channels or sorted(set(own)) != sorted(channels):
        return recording
    order = [own.index(name) for name in channels]
    runs = tuple(replace(run, samples=run.samples[:, order]) for run in recording.runs)
    return replace(recording, channels=channels, runs=runs)
