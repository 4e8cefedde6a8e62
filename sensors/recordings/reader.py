"""The one way in: a file is parsed and checked from end to end, and then streams out as runs of samples."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass, replace
from itertools import pairwise
from pathlib import Path

import numpy as np

from sensors.arrays import FloatArray
from sensors.errors import InputError
from sensors.recordings.columns import Selection, select
from sensors.recordings.formats import open_table
from sensors.recordings.options import Choice, ReadOptions, setting
from sensors.recordings.recording import Recording, Run
from sensors.recordings.spool import Spool
from sensors.recordings.table import Column, Table
from sensors.recordings.timing import Timing, check_rate, counted_timing, measured_timing, stated_timing
from sensors.recordings.units import CELSIUS, canonical

DAY = 86400.0
LARGEST_VALUE = 1e30  # instruments write more, such as 9.9e37, for an overload

Progress = Callable[[float], None]


@dataclass(frozen=True)
class OpenRecording:
    """A recording of any length. `runs` may be called again and again."""

    name: str
    format: str
    columns: Sequence[Column]
    selection: Selection
    timing: Timing
    notes: tuple[str, ...]
    spool: Spool  # the channels in m/s², and then the temperature

    @property
    def channels(self) -> tuple[str, ...]:
        return tuple(self.columns[number].name for number in self.selection.channels)

    def runs(self) -> Iterator[Run]:
        """In pieces of bounded size: one that starts where the last one ended continues it."""
        lost_before = np.r_[0, np.cumsum(self.timing.gap_samples)]
        for start, block in self.spool.blocks():
            rows = start + np.flatnonzero(np.isfinite(block[:, :-1]).all(axis=1))
            index = rows + lost_before[np.searchsorted(self.timing.gap_rows, rows, side="right")]
            edges = [0, *np.flatnonzero(np.diff(index) > 1) + 1, len(rows)] if len(rows) else []
            for first, stop in pairwise(edges):
                piece = block[rows[first] - start : rows[stop - 1] - start + 1]
                celsius = piece[np.isfinite(piece[:, -1]), -1]
                yield Run(int(index[first]), piece[:, :-1], float(celsius.mean()) if len(celsius) else None)


@contextmanager
def open_recording(
    path: str | Path,
    channels: Sequence[Choice] | None = None,
    options: ReadOptions = ReadOptions(),
    default_rate: float | None = None,
    progress: Progress = lambda _: None,
) -> Iterator[OpenRecording]:
    """`default_rate` serves where neither the file nor the options state one."""
    with ExitStack() as spools:
        try:
            with open_table(Path(path), options) as table:
                selection = select(table, channels, options)
                stated = stated_timing([table.columns[n] for n in selection.channels], options, default_rate)
                if selection.time is None:
                    check_rate(stated)  # before the long part
                samples = spools.enter_context(closing(Spool(len(selection.channels) + 1)))
                times = spools.enter_context(closing(Spool(1)))
                holes = _parse(table, selection, samples, times, progress)
            timing = check_rate(_timing(table, selection, times, stated, options))
        except InputError as error:
            raise InputError(f"{path}: {error}") from None
        notes = (*table.notes, *selection.notes, *timing.notes, *holes)
        if len(timing.gap_rows):
            notes += (
                f"its times show {len(timing.gap_rows)} gap(s), of {timing.gap_samples.sum()} samples in all",
            )
        yield OpenRecording(Path(path).name, table.format, table.columns, selection, timing, notes, samples)


def read_recording(
    path: str | Path,
    channels: Sequence[Choice] | None = None,
    options: ReadOptions = ReadOptions(),
    default_rate: float | None = None,
) -> Recording:
    with open_recording(path, channels, options, default_rate) as recording:
        return in_memory(recording)


def in_memory(recording: OpenRecording) -> Recording:
    groups: list[list[Run]] = []
    for piece in recording.runs():
        if groups and groups[-1][-1].end == piece.index:
            groups[-1].append(piece)
        else:
            groups.append([piece])
    timing = recording.timing
    runs = tuple(map(_joined, groups))
    return Recording(
        recording.name, recording.channels, timing.rate, runs, timing.start_time, recording.notes
    )


def _joined(pieces: list[Run]) -> Run:
    known = [(piece.temperature, len(piece.samples)) for piece in pieces if piece.temperature is not None]
    celsius = sum(value * rows for value, rows in known) / sum(rows for _, rows in known) if known else None
    return Run(pieces[0].index, np.concatenate([piece.samples for piece in pieces]), celsius)


def in_units(
    block: FloatArray, columns: Sequence[Column], selection: Selection
) -> tuple[FloatArray, FloatArray]:
    """From the wanted columns, the channels in m/s² and the temperature in °C; NaN where missing."""
    block, count = np.where(np.abs(block) < LARGEST_VALUE, block, np.nan), len(selection.channels)
    celsius = np.full(len(block), np.nan)
    if selection.temperature is not None:
        factor, offset = CELSIUS.get(canonical(columns[selection.temperature].unit), (1.0, 0.0))
        celsius = block[:, count] * factor + offset
    return block[:, :count] * selection.scales, celsius


def _parse(table: Table, selection: Selection, samples: Spool, times: Spool, progress: Progress) -> list[str]:
    """Fills the spools, and tells of the rows that lack a value."""
    missing, whole, latest = np.zeros(len(selection.channels), int), 0, np.nan
    for block, done in table.blocks(selection.wanted):
        block[np.isinf(block)] = np.nan
        if selection.time is not None:
            block = block[~np.isnan(block).all(axis=1)]  # the times will show whether anything is lost here
            if table.columns[selection.time].kind == "clock":
                latest = _pass_midnight(block[:, -1], latest)
            times.append(block[:, -1])
            block[np.isnan(block[:, -1])] = np.nan
        values, celsius = in_units(block, table.columns, selection)
        samples.append(np.column_stack([values, celsius]))
        missing += np.isnan(values).sum(axis=0)
        whole += int(np.isfinite(values).all(axis=1).sum())
        progress(done)
    emptiest = table.columns[selection.channels[missing.argmax()]].name
    if not samples.rows:
        raise InputError("it holds no samples. Export the recording again")
    if whole <= samples.rows / 2:
        raise InputError(
            f"only {whole} of its {samples.rows} rows have every value; {emptiest!r} lacks {missing.max()}. "
            f"Choose channels that were sampled together, with {setting('channels')}"
        )
    if lacking := samples.rows - whole:
        return [f"{lacking} row(s) lack a value, most often of {emptiest!r}, and are left as gaps"]
    return []


def _pass_midnight(clock: FloatArray, latest: float) -> float:
    """Makes times of day count on from `latest`, in place, and gives the new latest."""
    known = np.isfinite(clock)
    if known.any():
        before = [latest] if np.isfinite(latest) else []
        values = np.r_[before, clock[known]]
        days = np.r_[0, np.cumsum(np.maximum(0, np.rint(-np.diff(values) / DAY)))]
        clock[known] = (values + DAY * days)[len(before) :]
        return float(clock[known][-1])
    return latest


def _timing(
    table: Table, selection: Selection, times: Spool, stated: Timing | None, options: ReadOptions
) -> Timing | None:
    if selection.time is None:
        return stated
    column = table.columns[selection.time]
    timing = (
        counted_timing(times, column, stated)
        if selection.is_counter and not options.time_unit
        else measured_timing(times, column, stated, options)
    )
    if timing.start_time is None and selection.date is not None:
        is_day = table.columns[selection.date].kind == "date"
        start = table.head[0, selection.date] + (table.head[0, selection.time] if is_day else 0.0)
        if np.isfinite(start) and (column.kind == "clock" or not is_day):
            return replace(timing, start_time=float(start))
    return timing
