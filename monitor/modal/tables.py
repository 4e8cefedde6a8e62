"""A table of frequencies from other software: each row is one record's modes."""

from collections.abc import Iterator

import numpy as np

from monitor.modal.estimates import ModalEstimates
from monitor.modal.record import RecordModes, WindowFit
from sensors.arrays import FloatArray
from sensors.recordings.recording import FrequencyTable

UNDATED_STEP = 3600.0  # s: rows without dates are taken as hourly, which is how most such tables are kept


def table_records(table: FrequencyTable, after: float = 0.0) -> Iterator[RecordModes]:
    """Numbered from 1. Where the table has no dates, its rows follow the time `after`."""
    blank = np.full(len(table.frequencies_hz), np.nan)
    stated = blank if table.times is None else table.times
    temperatures = blank if table.temperatures is None else table.temperatures
    for row, time in enumerate(_filled(stated, after).tolist()):
        temperature = float(temperatures[row]) if np.isfinite(temperatures[row]) else None
        yield row_record(
            row + 1, time, table.frequencies_hz[row], temperature, bool(np.isfinite(stated[row]))
        )


def row_record(
    record: int,
    time: float,
    frequencies_hz: FloatArray,
    temperature: float | None = None,
    is_dated: bool = True,
) -> RecordModes:
    """A row says nothing of damping, shapes or its own error: the baseline learns how rows scatter."""
    # Besides an empty cell, programs write 0, -1 or -999 for a mode that they did not find.
    found = np.flatnonzero(np.isfinite(frequencies_hz) & (frequencies_hz > 0))
    columns = found[np.argsort(frequencies_hz[found], kind="stable")]
    count = len(columns)
    zeros, unknown, shapes = np.zeros(count), np.full(count, np.nan), np.empty((count, 0))
    omega = 2 * np.pi * frequencies_hz[columns]
    modes = ModalEstimates(omega, zeros, zeros, unknown, unknown, np.ones(count), shapes, shapes)
    return RecordModes(
        record, time, (WindowFit(modes, np.arange(count), 0.0),), {}, np.empty(0), None, temperature,
        columns=tuple(columns.tolist()), is_dated=is_dated,
    )  # fmt: skip


def _filled(times: FloatArray, after: float) -> FloatArray:
    """A row without a date stands between its neighbours."""
    rows, dated = np.arange(len(times)), np.flatnonzero(np.isfinite(times))
    return np.interp(rows, dated, times[dated]) if len(dated) else after + UNDATED_STEP * (rows + 1)
