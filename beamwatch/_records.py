"""Records as a program holds them, and their way to the measurements that files give."""

import logging
import os
from collections.abc import Iterable, Iterator
from dataclasses import KW_ONLY, dataclass, replace
from datetime import date, datetime
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from monitor.config.beam import BeamConfig
from monitor.config.recordings import read_for_beam
from sensors.arrays import FloatArray
from sensors.errors import InputError
from sensors.recordings import read_measurement, recording_paths
from sensors.recordings.from_array import array_recording
from sensors.recordings.options import ReadOptions
from sensors.recordings.recording import FrequencyResponse, FrequencyTable, Measurement, Recording

log = logging.getLogger("beamwatch")

Time = float | date | np.datetime64 | str


@dataclass(frozen=True, eq=False)
class Samples:
    """An array of shape (time, sensor), with what else is known of it."""

    values: ArrayLike
    _: KW_ONLY
    rate: float | None = None
    time: Time | None = None  # of the first sample
    temperature: float | None = None  # °C


@dataclass(frozen=True, eq=False)
class Response:
    """A frequency response: complex values of shape (line, sensor), at rising frequencies."""

    frequency_hz: ArrayLike
    values: ArrayLike
    _: KW_ONLY
    time: Time | None = None
    temperature: float | None = None


@dataclass(frozen=True, eq=False)
class Frequencies:
    """A table of shape (row, mode), in Hz. Each row is a record, and NaN is a missing mode."""

    values: ArrayLike
    _: KW_ONLY
    times: ArrayLike | None = None
    temperatures: ArrayLike | None = None

    def __getitem__(self, rows: Any) -> "Frequencies":
        def part(column: ArrayLike | None) -> Any:
            return None if column is None else np.asarray(column)[rows]

        return Frequencies(part(self.values), times=part(self.times), temperatures=part(self.temperatures))

    __iter__ = None  # or `list(table)` would go through `__getitem__`


Record = ArrayLike | Samples | Response | Frequencies | str | os.PathLike[str]


def measurements(
    beam: BeamConfig, records: Record | Iterable[Record], rate: float | None
) -> Iterator[Measurement]:
    """From one record or many. A folder stands for its files, and an array is named by its place."""
    is_single = isinstance(records, str | os.PathLike | Samples | Response | Frequencies) or (
        getattr(records, "ndim", 3) < 3
    )
    if not is_single and not isinstance(records, Iterable):
        raise InputError(f"records is {records!r}. Give a list of arrays, files or folders")
    listed: Any = [records] if is_single else records
    for number, record in enumerate(listed, start=1):
        if isinstance(record, str | os.PathLike):
            yield from (measurement(beam, path, rate) for path in recording_paths([Path(record)]))
        else:
            found = measurement(beam, record, rate)
            yield found if is_single else replace(found, name=f"{found.name} {number}")


def measurement(beam: BeamConfig | None, record: Record, rate: float | None) -> Measurement:
    if isinstance(record, str | os.PathLike):
        path = Path(record)
        found = read_for_beam(path, beam) if beam else read_measurement(path, None, ReadOptions(rate=rate))
        for note in found.notes:
            log.warning("%s: %s.", found.name, note)
        return found
    if isinstance(record, Frequencies):
        return _table(record)
    if isinstance(record, Response):
        return _response(record, len(beam.sensors) if beam else 0)
    rate = beam.sample_rate if beam and rate is None else rate
    return _recording(record if isinstance(record, Samples) else Samples(record), rate)


def _recording(samples: Samples, rate: float | None) -> Recording:
    recording = array_recording(samples.values, rate if samples.rate is None else samples.rate)
    time, temperature = _circumstances(samples)
    runs = tuple(replace(run, temperature=temperature) for run in recording.runs)
    return replace(recording, runs=runs, start_time=time)


def _response(response: Response, sensors: int) -> FrequencyResponse:
    lines, values = _numbers(response.frequency_hz, "frequency_hz"), np.asarray(response.values)
    values = values[:, None] if values.ndim == 1 else values
    if values.dtype.kind != "c" or values.ndim != 2 or lines.shape != values.shape[:1] or not values.size:
        raise InputError(
            "a response needs complex values of shape (line, sensor), and a frequency for each line"
        )
    if not (np.isfinite(values).all() and lines[0] >= 0 and (np.diff(lines) > 0).all()):
        raise InputError("a response's values must be finite, and its frequencies must rise from 0 or above")
    if sensors and values.shape[1] != sensors:
        raise InputError(f"the response has {values.shape[1]} channels and the beam has {sensors} sensors")
    channels = tuple(map(str, range(1, values.shape[1] + 1)))
    return FrequencyResponse("response", channels, lines, values.astype(complex), *_circumstances(response))


def _table(table: Frequencies) -> FrequencyTable:
    values = np.atleast_2d(_numbers(table.values, "frequencies"))
    if values.ndim != 2 or not values.size:
        raise InputError(f"the frequencies' shape is {values.shape}; it must be (row, mode)")
    times = None if table.times is None else np.atleast_1d(_unix_seconds(table.times))
    celsius = (
        None if table.temperatures is None else np.atleast_1d(_numbers(table.temperatures, "temperatures"))
    )
    for name, column in (("times", times), ("temperatures", celsius)):
        if column is not None and column.shape != values.shape[:1]:
            raise InputError(
                f"there are {column.size} {name} for {len(values)} rows of frequencies. Give one for each row"
            )
    return FrequencyTable("table", values, times, celsius)


def _circumstances(record: Samples | Response) -> tuple[float | None, float | None]:
    """Its time and temperature."""
    time, celsius = _unix_seconds(record.time), _numbers(record.temperature, "temperature")
    if time.ndim or celsius.ndim:
        raise InputError("a record takes one time, that of its start, and one temperature")
    return float(time) if np.isfinite(time) else None, float(celsius) if np.isfinite(celsius) else None


def _numbers(values: Any, name: str) -> FloatArray:
    try:
        if not np.iscomplexobj(values):
            return np.ma.filled(np.ma.asarray(values, dtype=float), np.nan)
    except (TypeError, ValueError):
        pass
    raise InputError(f"{name} must be real numbers")


def _unix_seconds(times: Any) -> FloatArray:
    """A date without a time zone is taken as UTC, as in a file."""

    def seconds(time: Any) -> float:
        time = datetime.fromisoformat(time) if isinstance(time, str) else time
        if isinstance(time, datetime) and time.tzinfo:
            return time.timestamp()
        if isinstance(time, date | np.datetime64):
            return np.nan if time != time else float(np.array(time, "M8[us]").astype(float)) / 1e6
        return np.nan if time is None else float(time)

    try:
        given = np.asarray(times)
        return np.reshape([seconds(time) for time in given.ravel()], given.shape)
    except (TypeError, ValueError):
        raise InputError(
            'a time must be Unix seconds, a datetime, or text such as "2025-01-31 10:00"'
        ) from None
