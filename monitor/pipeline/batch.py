"""The core over whole recordings: the same steps that the live service takes, in a plain loop."""

import logging
from collections.abc import Iterable, Iterator
from dataclasses import replace

import msgspec

from monitor.config.beam import BeamConfig
from monitor.pipeline.baseline.learning import learn_baseline
from monitor.pipeline.baseline.reference import Baseline
from monitor.pipeline.diagnosis.record import diagnose
from monitor.pipeline.evidence import Evidence
from monitor.pipeline.follow import Progress, Step, advance, listen
from monitor.pipeline.results import Diagnosis, Result, State
from monitor.pipeline.windows import Block, Cursor, lengths, samples_wanted
from monitor.pipeline.wording import AT_REST
from sensors.errors import InputError
from sensors.frame import RATE_TOLERANCE
from sensors.recordings.recording import Recording, Run

log = logging.getLogger("beamwatch")

# Of several records in one recording, the one that matters most speaks for it.
BY_SEVERITY: tuple[State, ...] = ("inconclusive", "healthy", "sensor-fault", "changed", "damaged")


def learn(config: BeamConfig, recordings: Iterable[Recording]) -> Baseline:
    """From every record in the recordings."""
    heard: list[Evidence] = []
    silent: list[str] = []
    channels: tuple[str, ...] = ()
    why = "No recording was given."
    for recording in recordings:
        channels = channels or recording.channels
        found = [e for e in records(config, None, _ordered(config, recording, channels)) if len(e.modes)]
        heard += [replace(evidence, record=len(heard) + k) for k, evidence in enumerate(found, start=1)]
        if not found:
            silent, why = [*silent, recording.name], _too_short(config, recording) or AT_REST
    if not heard:
        raise InputError(f"no baseline can be learned from {', '.join(silent) or 'nothing'}. {why}")
    if silent:
        log.warning("Left out of the baseline: %s. %s", ", ".join(silent), why)
    return replace(learn_baseline(config, heard), channels=channels)


def judge(config: BeamConfig, baseline: Baseline, recording: Recording) -> Diagnosis:
    found = records(config, baseline, _ordered(config, recording, baseline.channels))
    diagnoses = [diagnose(config, baseline, evidence) for evidence in found]
    if not diagnoses:
        result = Result(recording.name, "inconclusive", _too_short(config, recording) or AT_REST)
        return Diagnosis(recording.start_time or 0.0, 0, result)
    worst = max(
        diagnoses, key=lambda d: (BY_SEVERITY.index(d.result.state), len(d.result.modes), d.statistic or 0)
    )
    return replace(worst, result=replace(worst.result, record=recording.name))


def records(config: BeamConfig, baseline: Baseline | None, recording: Recording) -> list[Evidence]:
    """Each ring-down, or ambient window, in the recording."""
    config, progress, found = _at_rate(config, recording), Progress(), {}
    for run in recording.runs:
        position = 0
        while position < len(run.samples):
            block = _block(config, recording, run, position, progress.cursor)
            step, news = listen(config, baseline, progress, block)
            position, progress = position + step.consumed, step.progress
            if news:
                found[news.record] = news
        progress = replace(progress, cursor=Cursor())
    return list(found.values())


def follow(config: BeamConfig, baseline: Baseline | None, recordings: Iterable[Recording]) -> Iterator[Step]:
    """The live path, with all that it carries from record to record."""
    progress = Progress()
    for recording in recordings:
        for run in recording.runs:
            position = 0
            while position < len(run.samples):
                step = advance(
                    config, baseline, progress, _block(config, recording, run, position, progress.cursor)
                )
                position, progress, baseline = (
                    position + step.consumed,
                    step.progress,
                    step.baseline or baseline,
                )
                yield step


def _block(config: BeamConfig, recording: Recording, run: Run, position: int, cursor: Cursor) -> Block:
    time = (recording.start_time or 0.0) + (run.index + position) / recording.rate
    return Block(
        run.samples[position : position + samples_wanted(config, cursor)],
        recording.rate,
        time,
        run.temperature,
    )


def _ordered(config: BeamConfig, recording: Recording, channels: tuple[str, ...]) -> Recording:
    """A logger may write the baseline's channels in another order. That is no swap of sensors."""
    own = recording.channels
    if config.channels or own == channels or sorted(set(own)) != sorted(channels):
        return recording
    order = [own.index(name) for name in channels]
    runs = tuple(replace(run, samples=run.samples[:, order]) for run in recording.runs)
    return replace(recording, channels=channels, runs=runs)


def _at_rate(config: BeamConfig, recording: Recording) -> BeamConfig:
    """Windows keep their length in seconds where a recording's rate is well off the configured one."""
    if recording.runs and recording.runs[0].samples.shape[1] != len(config.sensors):
        raise InputError(
            f"{recording.name} has {recording.runs[0].samples.shape[1]} channels and "
            f'beam "{config.name}" has {len(config.sensors)} sensors. Samples are (time, sensor)'
        )
    is_close = abs(recording.rate / config.sample_rate - 1) < RATE_TOLERANCE
    return config if is_close else msgspec.structs.replace(config, sample_rate=recording.rate)


def _too_short(config: BeamConfig, recording: Recording) -> str | None:
    longest = max((len(run.samples) for run in recording.runs), default=0) / recording.rate
    needed = lengths(_at_rate(config, recording)).shortest / recording.rate
    if longest >= needed:
        return None
    return f"The longest unbroken stretch lasts {longest:.3g} s, and this beam needs {needed:.3g} s."
