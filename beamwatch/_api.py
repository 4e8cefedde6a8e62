"""The functions of the Python API: arrays or files in, and the commands' results out."""

import os
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

import msgspec
import numpy as np
from threadpoolctl import threadpool_limits

from beamwatch._records import Frequencies, Record, Samples, measurement, measurements
from beamwatch._shown import Baseline, BaselineSummary, Plan, Result, Results, Tracked, shown
from monitor.config.beam import BeamConfig, Drawing
from monitor.config.file import convert, load_config
from monitor.modal import survey
from monitor.pipeline import batch
from monitor.pipeline.frequencies import diagnose_frequencies
from monitor.pipeline.planning import planner
from monitor.pipeline.results import Mode
from monitor.smoother import paper_filter as paper
from sensors.errors import InputError
from sensors.recordings.recording import FrequencyTable, Recording

_one_thread = threadpool_limits.wrap(limits=1)  # the matrices are small, and threads only slow them


def load_beam(path: str | os.PathLike[str] = "config.toml", name: str | None = None) -> BeamConfig:
    """The beam of that name in a configuration file, or its only one."""
    return load_config(Path(path)).beam(name)


def describe_beam(like: BeamConfig | None = None, /, **keys: Any) -> BeamConfig:
    """A beam from the keys of a `[[beam]]` table, or another beam with some of its keys replaced.

    One that is only to be planned may lack `sensors` and `sample_rate`. A key set to None takes its default.
    """
    if like is not None and not isinstance(like, BeamConfig):
        raise InputError("give the beam's keys by name, as in describe_beam(length=1.4, ...)")
    own = msgspec.structs.fields(like) if like else ()
    table = {"name": "beam"} | {
        f.name: getattr(like, f.name) for f in own if getattr(like, f.name) != f.default
    }
    table = {key: value for key, value in (table | _plain(keys)).items() if value is not None}
    is_complete = table.get("model") == "none" or {"sensors", "sample_rate"} <= table.keys()
    return convert(table, BeamConfig if is_complete else Drawing, "describe_beam")


@_one_thread
def plan(
    beam: BeamConfig,
    sensors: int | None = None,
    *,
    rate: float | None = None,
    noise: float | None = None,
    damping: float | None = None,
) -> Plan:
    """Proposes where that many sensors should stand, or without a number judges the beam's own."""
    found = planner.plan(beam, sensors, rate, noise, damping)
    return shown(Plan, found, planner.planned_config(beam, found))


@_one_thread
def simulate(beam: BeamConfig, records: int) -> list[Samples]:
    """The first records of the beam's `simulation`."""
    from simulator.records import simulate_recording

    made = (simulate_recording(_instrumented(beam), number) for number in range(_count(records)))
    return [
        Samples(r.runs[0].samples, rate=r.rate, time=r.start_time, temperature=r.runs[0].temperature)
        for r in made
    ]


@_one_thread
def simulate_frequencies(beam: BeamConfig, records: int) -> Frequencies:
    """The same as a table, which is quick enough for a year of records."""
    from simulator.table import simulate_table

    table = simulate_table(_instrumented(beam), _count(records))
    return Frequencies(table.frequencies_hz, times=table.times, temperatures=table.temperatures)


@_one_thread
def learn_baseline(
    beam: BeamConfig, records: Record | Iterable[Record], *, rate: float | None = None
) -> Baseline:
    """The healthy state, from a list of records or folders."""
    learned = batch.learn(beam, measurements(_instrumented(beam), records, rate))
    return shown(Baseline, learned, beam, summary=shown(BaselineSummary, learned.summary, beam))


@_one_thread
def analyze(beam: BeamConfig, baseline: Baseline, record: Record, *, rate: float | None = None) -> Any:
    """The verdict on one record, or for a table a list with one for each row.

    `rate` is an array's, where it is not the configured one.
    """
    _check_belongs(beam, baseline)
    measured = measurement(beam, record, rate)
    found = [shown(Result, each.result, beam) for each in batch.judge_each(beam, baseline, [measured])]
    return shown(Results, found, beam) if isinstance(measured, FrequencyTable) else found[0]


@_one_thread
def track(
    beam: BeamConfig, baseline: Baseline, records: Record | Iterable[Record], *, rate: float | None = None
) -> list[Tracked]:
    """Follows records in order, as the live monitor would. There is one result for each."""
    _check_belongs(beam, baseline)
    found = batch.track(beam, baseline, measurements(beam, records, rate))
    return shown(Results, [shown(Tracked, each, beam) for each in found], beam)


@_one_thread
def find_modes(record: Record, *, rate: float | None = None) -> list[Mode]:
    """The modes in a ring-down, in ambient vibration or in a response. An array needs its `rate`."""
    return survey.find_modes(measurement(None, record, rate))


@_one_thread
def diagnose(
    beam: BeamConfig,
    baseline_hz: Sequence[float],
    measured_hz: Sequence[float],
    *,
    sd_hz: float | Sequence[float] | None = None,
    sd_percent: float | Sequence[float] | None = None,
) -> Result:
    """Locates damage from the lowest frequencies alone."""
    return shown(Result, diagnose_frequencies(beam, baseline_hz, measured_hz, sd_hz, sd_percent), beam)


def paper_filter(
    beam: BeamConfig,
    record: Record,
    *,
    rate: float | None = None,
    window_seconds: float | None = 8.0,
    members: int = 100,
    elements: int = 25,
    noise_sd: float | None = None,
    seed: int = 0,
) -> Iterator[paper.FilterEstimate]:
    """The paper's own filter on one ring-down. With `window_seconds=None` it goes sample by sample."""
    recording = measurement(_instrumented(beam), record, rate)
    if not isinstance(recording, Recording) or not beam.has_model:
        raise InputError("the paper's filter needs a ring-down's samples, and a beam with a model")
    if len(recording.runs) > 1:
        raise InputError(f"{recording.name} has a gap, and the paper's filter needs one unbroken ring-down")
    return paper.paper_filter(
        beam.beam, beam.sensors, recording.runs[0].samples, recording.rate,
        window_seconds=window_seconds, members=members, elements=elements, noise_sd=noise_sd, seed=seed,
    )  # fmt: skip


def _instrumented(beam: BeamConfig) -> BeamConfig:
    if not isinstance(beam, BeamConfig):
        raise InputError("the first argument must be a beam, from describe_beam or load_beam")
    if isinstance(beam, Drawing):
        raise InputError(
            f'beam "{beam.name}" lacks sensors or a sample_rate, so it can only be planned. '
            "Add them with describe_beam(beam, sensors=[...], sample_rate=...)"
        )
    return beam


def _check_belongs(beam: BeamConfig, baseline: Baseline) -> None:
    _instrumented(beam)
    if not isinstance(baseline, Baseline):
        raise InputError("the second argument must be a baseline, from learn_baseline")
    learned_for = baseline._beam or beam
    if len(learned_for.sensors) != len(beam.sensors) or learned_for.model != beam.model:
        raise InputError(
            f'this baseline was not learned for beam "{beam.name}": their sensors or models differ'
        )


def _count(records: int) -> int:
    if not isinstance(records, int | np.integer) or records < 1:
        raise InputError(f"records is {records!r}. Give how many to simulate, 1 or more")
    return int(records)


def _plain(value: Any) -> Any:
    """With numpy's numbers and arrays as Python's own."""
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple | range):
        return [_plain(item) for item in value]
    return value.tolist() if hasattr(value, "tolist") else value
