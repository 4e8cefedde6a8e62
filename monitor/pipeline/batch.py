"""The core over whole files: the same steps that the live service takes, in a plain loop.

`learn`, `judge` and `track` take measurements of any kind; `learn_records` and its two fellows take their
modes. Work on one file or row stands inside `guard(name)`, so that a caller can go on after a fault.
"""

import logging
from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager, nullcontext
from dataclasses import replace

from monitor.config.beam import BeamConfig
from monitor.modal.record import RecordModes
from monitor.modal.tables import table_records
from monitor.pipeline.follow import Progress, Step, advance
from monitor.pipeline.judging import Case, diagnose
from monitor.pipeline.learning import Baseline, learn_baseline
from monitor.pipeline.listening import block_at, records_in, too_short
from monitor.pipeline.results import Diagnosis, Result, State, Tracked
from monitor.pipeline.series import EMPTY_ROW, Series
from monitor.pipeline.wording import AT_REST
from sensors.arrays import FloatArray
from sensors.errors import InputError
from sensors.recordings.recording import FrequencyResponse, FrequencyTable, Measurement, Recording

log = logging.getLogger("beamwatch")

Guard = Callable[[str], AbstractContextManager[object]]

# Of several records in one recording, the one that matters most speaks for it.
BY_SEVERITY: tuple[State, ...] = ("inconclusive", "healthy", "sensor-fault", "changed", "damaged")


def learn(config: BeamConfig, measurements: Iterable[Measurement], guard: Guard = nullcontext) -> Baseline:
    """From every record in the measurements."""
    records: list[RecordModes] = []
    silent: list[str] = []
    channels: tuple[str, ...] = ()
    why = "Name at least one healthy recording or table that can be read."
    for measurement in measurements:
        with guard(measurement.name):
            after = records[-1].time if records else 0.0
            found = [r for r in _records(config, measurement, channels, None, after) if len(r.modes)]
            records += found
            if not found:
                silent, why = [*silent, measurement.name], _why_silent(config, measurement)
            elif not channels and not isinstance(measurement, FrequencyTable):
                channels = measurement.channels
    if not records:
        raise InputError(f"no baseline can be learned from {', '.join(silent) or 'nothing'}. {why}")
    if silent:
        log.warning("Left out of the baseline: %s. %s", ", ".join(silent), why)
    return replace(learn_records(config, records), channels=channels)


def judge(config: BeamConfig, baseline: Baseline, measurement: Measurement) -> Diagnosis:
    """Each of its records is judged on its own, and the gravest verdict is returned under its name."""
    diagnoses = [judge_record(config, baseline, record) for record in _against(config, baseline, measurement)]
    if not diagnoses:
        result = Result(measurement.name, "inconclusive", _why_silent(config, measurement))
        return Diagnosis(_date(measurement) or 0.0, 0, result)
    worst = max(
        diagnoses, key=lambda d: (BY_SEVERITY.index(d.result.state), len(d.result.modes), d.statistic or 0)
    )
    return _named(worst, measurement.name)


def judge_each(
    config: BeamConfig, baseline: Baseline, measurements: Iterable[Measurement], guard: Guard = nullcontext
) -> Iterator[Diagnosis]:
    """One verdict for each recording or frequency response, and one for each row of a table."""
    for measurement in measurements:
        if not isinstance(measurement, FrequencyTable):
            with guard(measurement.name):
                yield judge(config, baseline, measurement)
            continue
        for row in table_records(measurement):
            with guard(name := _name(measurement, row.record)):
                yield _named(judge_record(config, baseline, row), name)


def track(
    config: BeamConfig,
    baseline: Baseline,
    measurements: Iterable[Measurement],
    guard: Guard = nullcontext,
    series: Series | None = None,
) -> Iterator[Tracked]:
    """One result for each record, in order. A caller that wants the latest diagnosis brings the `series`."""
    series = series or Series(config, baseline)
    for measurement in measurements:
        with guard(measurement.name):
            records = _against(config, baseline, measurement, series.time)
            if not records:
                why = _why_silent(config, measurement)
                yield Tracked(measurement.name, "inconclusive", why, time=_date(measurement))
            for number, record in enumerate(records, start=1):
                with guard(name := _name(measurement, number, len(records))):
                    yield series.take(record, name)


def learn_records(config: BeamConfig, records: Iterable[RecordModes]) -> Baseline:
    found = (record for record in records if len(record.modes))
    numbered = [replace(record, record=number) for number, record in enumerate(found, start=1)]
    if not numbered:
        raise InputError("no baseline can be learned, because no record holds a mode")
    return learn_baseline(config, numbered)


def judge_record(config: BeamConfig, baseline: Baseline, record: RecordModes) -> Diagnosis:
    if record.columns == ():
        return Diagnosis(
            record.time, record.record, Result(f"record {record.record}", "inconclusive", EMPTY_ROW)
        )
    return diagnose(config, baseline, Case(record))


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


def _against(
    config: BeamConfig, baseline: Baseline, measurement: Measurement, after: float = 0.0
) -> list[RecordModes]:
    noise = baseline.reference.sensor_noise
    return _records(config, measurement, baseline.channels, noise if len(noise) else None, after)


def _records(
    config: BeamConfig,
    measurement: Measurement,
    channels: tuple[str, ...],
    usual_noise: FloatArray | None,
    after: float,
) -> list[RecordModes]:
    """A measurement without a date follows the time `after`, as it would in a replay."""
    if isinstance(measurement, FrequencyTable):
        return list(table_records(measurement, after))
    records = records_in(config, usual_noise, _ordered(config, measurement, channels))
    if measurement.start_time is not None:
        return records
    return [replace(record, time=after + record.time, is_dated=False) for record in records]


def _ordered(
    config: BeamConfig, measurement: Recording | FrequencyResponse, channels: tuple[str, ...]
) -> Recording | FrequencyResponse:
    """A logger may write the baseline's channels in another order. That is no swap of sensors."""
    own = measurement.channels
    if channels and not config.sensors and len(own) != len(channels):
        raise InputError(
            f"{measurement.name} has {len(own)} channels ({', '.join(own)}) and the baseline has "
            f"{len(channels)} ({', '.join(channels)}). Choose the same ones in both with the key channels"
        )
    if config.channels or own == channels or sorted(set(own)) != sorted(channels):
        return measurement
    order = [own.index(name) for name in channels]
    quantities = tuple(measurement.quantities[k] for k in order) if measurement.quantities else ()
    if isinstance(measurement, FrequencyResponse):
        return replace(
            measurement, channels=channels, quantities=quantities, values=measurement.values[:, order]
        )
    runs = tuple(replace(run, samples=run.samples[:, order]) for run in measurement.runs)
    return replace(measurement, channels=channels, quantities=quantities, runs=runs)


def _why_silent(config: BeamConfig, measurement: Measurement) -> str:
    if isinstance(measurement, FrequencyTable):
        return "No row of the table holds a frequency."
    return (too_short(config, measurement) if isinstance(measurement, Recording) else None) or AT_REST


def _date(measurement: Measurement) -> float | None:
    return None if isinstance(measurement, FrequencyTable) else measurement.start_time


def _name(measurement: Measurement, number: int, records: int = 1) -> str:
    if isinstance(measurement, FrequencyTable):
        return f"{measurement.name}, row {number}"
    return f"{measurement.name}, record {number}" if records > 1 else measurement.name


def _named(diagnosis: Diagnosis, name: str) -> Diagnosis:
    return replace(diagnosis, result=replace(diagnosis.result, record=name))
