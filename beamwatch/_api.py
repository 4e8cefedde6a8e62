"""The functions of the Python API: arrays or files in, and the commands' results out."""

import os
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike
from threadpoolctl import threadpool_limits

from monitor.config.beam import BeamConfig
from monitor.config.file import load_config
from monitor.config.recordings import read_for_beam
from monitor.modal import survey
from monitor.pipeline import batch
from monitor.pipeline.frequencies import diagnose_frequencies
from monitor.pipeline.learning import Baseline
from monitor.pipeline.results import Mode, Result
from monitor.smoother import paper_filter as paper
from sensors.errors import InputError
from sensors.recordings import read_recording, recording_paths
from sensors.recordings.from_array import array_recording
from sensors.recordings.options import ReadOptions
from sensors.recordings.recording import Recording

Record = ArrayLike | str | os.PathLike[str]

_one_thread = threadpool_limits.wrap(limits=1)  # the matrices are small, and threads only slow them


def load_beam(path: str | os.PathLike[str] = "config.toml", name: str | None = None) -> BeamConfig:
    """The beam of that name in a configuration file, or its only one."""
    return load_config(Path(path)).beam(name)


@_one_thread
def learn_baseline(beam: BeamConfig, records: Iterable[Record], *, rate: float | None = None) -> Baseline:
    """The healthy state, from a list of arrays of shape (time, sensor), files or folders."""
    is_single = isinstance(records, str | os.PathLike) or (
        isinstance(records, np.ndarray) and records.ndim < 3
    )
    listed: list[Record] = []
    for record in [records] if is_single else records:
        listed += recording_paths([Path(record)]) if isinstance(record, str | os.PathLike) else [record]  # type: ignore[list-item]
    return batch.learn(beam, (_recording(beam, record, rate) for record in listed))


@_one_thread
def analyze(beam: BeamConfig, baseline: Baseline, record: Record, *, rate: float | None = None) -> Result:
    """The verdict on one array or file. `rate` is an array's, where it is not the configured one."""
    if len(baseline.summary.gains) != len(beam.sensors):
        raise InputError(f'this baseline was not learned for beam "{beam.name}": their sensors differ')
    return batch.judge(beam, baseline, _recording(beam, record, rate)).result


@_one_thread
def find_modes(record: Record, *, rate: float | None = None) -> list[Mode]:
    """The modes in a ring-down or in ambient vibration. An array needs its `rate`."""
    if isinstance(record, str | os.PathLike):
        return survey.find_modes(read_recording(Path(record), None, ReadOptions(rate=rate)))
    return survey.find_modes(array_recording(record, rate))


@_one_thread
def diagnose(
    beam: BeamConfig,
    baseline_hz: Sequence[float],
    measured_hz: Sequence[float],
    *,
    sd_hz: float | None = None,
) -> Result:
    """Locates damage from the lowest frequencies alone."""
    return diagnose_frequencies(beam, baseline_hz, measured_hz, sd_hz)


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
    recording = _recording(beam, record, rate)
    if len(recording.runs) > 1:
        raise InputError(f"{recording.name} has a gap, and the paper's filter needs one unbroken ring-down")
    return paper.paper_filter(
        beam.beam, beam.sensors, recording.runs[0].samples, recording.rate,
        window_seconds=window_seconds, members=members, elements=elements, noise_sd=noise_sd, seed=seed,
    )  # fmt: skip


def _recording(beam: BeamConfig, record: Record, rate: float | None) -> Recording:
    if isinstance(record, str | os.PathLike):
        return read_for_beam(Path(record), beam)
    return array_recording(record, beam.sample_rate if rate is None else rate)
