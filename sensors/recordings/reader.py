"""A recording is parsed and checked from end to end, and then streams out as runs of samples."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, closing
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
from msgspec import structs

from sensors.arrays import FloatArray
from sensors.errors import InputError
from sensors.recordings.columns import Selection, select
from sensors.recordings.looks import blanked, hammer
from sensors.recordings.options import Choice, ReadOptions, setting
from sensors.recordings.recording import Recording, Run
from sensors.recordings.roles import quantity
from sensors.recordings.spool import Spool
from sensors.recordings.table import LARGEST_VALUE, Column, Table
from sensors.recordings.timing import Timing, check_rate, counted_timing, measured_timing, stated_timing
from sensors.recordings.units import FORCE, canonical, to_celsius

DAY = 86400.0
LISTED_BLANKS = 4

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
    spool: Spool  # the channels in m/s², the force where there is one, and then the temperature

    @property
    def channels(self) -> tuple[str, ...]:
        return tuple(self.columns[number].name for number in self.selection.channels)

    def runs(self) -> Iterator[Run]:
        """In pieces of bounded size: one that starts where the last one ended continues it."""
        lost_before, count = np.r_[0, np.cumsum(self.timing.gap_samples)], len(self.selection.channels)
        for start, block in self.spool.blocks():
            rows = start + np.flatnonzero(np.isfinite(block[:, :-1]).all(axis=1))
            index = rows + lost_before[np.searchsorted(self.timing.gap_rows, rows, side="right")]
            edges = [0, *np.flatnonzero(np.diff(index) > 1) + 1, len(rows)] if len(rows) else []
            for first, stop in pairwise(edges):
                piece = block[rows[first] - start : rows[stop - 1] - start + 1]
                celsius = piece[np.isfinite(piece[:, -1]), -1]
                yield Run(
                    int(index[first]),
                    piece[:, :count],
                    float(celsius.mean()) if len(celsius) else None,
                    None if self.selection.force is None else piece[:, count],
                )


def parse_recording(
    name: str,
    table: Table,
    channels: Sequence[Choice] | None,
    options: ReadOptions,
    default_rate: float | None,
    progress: Progress,
    spools: ExitStack,
    sensors: int,
) -> OpenRecording:
    selection = select(table, channels, options, sensors)
    stated = stated_timing([table.columns[n] for n in selection.channels], options, default_rate)
    if selection.time is None:
        check_rate(stated)  # before the long part
    width = len(selection.channels) + (selection.force is not None) + 1
    samples, times = (spools.enter_context(closing(Spool(own))) for own in (width, 1))
    holes = _parse(table, selection, samples, times, progress)
    holes += _remove_blanks(samples, len(selection.channels))
    are_all_sensors = channels or len(selection.channels) == sensors  # one that fell off looks like a hammer
    if not are_all_sensors and selection.force is None and options.force_column is None:
        selection = _part_hammer(table, selection, options, samples)
    timing = check_rate(_timing(table, selection, times, samples, stated, options))
    notes = (*table.notes, *selection.notes, *timing.notes, *holes)
    if len(timing.gap_rows):
        notes += (
            f"its times show {len(timing.gap_rows)} gap(s), of {timing.gap_samples.sum()} samples in all",
        )
    return OpenRecording(name, table.format, table.columns, selection, timing, notes, samples)


def _remove_blanks(samples: Spool, channels: int) -> list[str]:
    stretches = blanked(samples, channels)
    for start, stop in stretches:
        for first, block in samples.blocks(start, stop):
            samples.write(first, np.full_like(block, np.nan))
    listed = ", ".join(f"{start + 1} to {stop}" for start, stop in stretches[:LISTED_BLANKS])
    more = f" and {len(stretches) - LISTED_BLANKS} more stretches" * (len(stretches) > LISTED_BLANKS)
    note = (
        f"data rows {listed}{more} hold one value, as where an instrument blanks or freezes, and are left out"
    )
    return [note] if stretches else []


def _part_hammer(table: Table, selection: Selection, options: ReadOptions, samples: Spool) -> Selection:
    """A channel that does not say what it measures, and looks like a hammer's, becomes the force."""
    columns, count = [table.columns[n] for n in selection.channels], len(selection.channels)
    unknown = [place for place, column in enumerate(columns) if not quantity(column.name, column.unit)]
    lists = [own for own in (options.unit, options.sensitivity, options.sign) if isinstance(own, tuple)]
    if any(len(own) > 1 for own in lists) or (place := hammer(samples, count, unknown)) is None:
        return selection  # a value for each channel says that all are sensors
    for start, block in samples.blocks():
        force = block[:, place] / selection.scales[place]
        samples.write(start, np.insert(np.delete(block, place, axis=1), count - 1, force, axis=1))
    return select(table, None, structs.replace(options, force_column=selection.channels[place] + 1))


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
        recording.name, recording.channels, timing.rate, runs, timing.start_time, recording.notes,
        recording.selection.quantities,
    )  # fmt: skip


def _joined(pieces: list[Run]) -> Run:
    known = [(piece.temperature, len(piece.samples)) for piece in pieces if piece.temperature is not None]
    celsius = sum(value * rows for value, rows in known) / sum(rows for _, rows in known) if known else None
    forces = [piece.force for piece in pieces if piece.force is not None]
    samples = np.concatenate([piece.samples for piece in pieces])
    return Run(pieces[0].index, samples, celsius, np.concatenate(forces) if forces else None)


def in_units(
    block: FloatArray, columns: Sequence[Column], selection: Selection
) -> tuple[FloatArray, FloatArray]:
    """From the wanted columns, the channels in m/s² and the temperature in °C; NaN where missing."""
    block, count = np.where(np.abs(block) < LARGEST_VALUE, block, np.nan), len(selection.channels)
    celsius = np.full(len(block), np.nan)
    if selection.temperature is not None:
        celsius = to_celsius(block[:, count], columns[selection.temperature].unit)
    return block[:, :count] * selection.scales, celsius


def _parse(table: Table, selection: Selection, samples: Spool, times: Spool, progress: Progress) -> list[str]:
    """Fills the spools, and tells of the rows that lack a value."""
    missing, whole, latest = np.zeros(samples.width - 1, int), 0, np.nan
    for block, done in table.blocks(selection.wanted):
        block[np.isinf(block)] = np.nan
        if selection.time is not None:
            block = block[~np.isnan(block).all(axis=1)]  # the times will show whether anything is lost here
            if table.columns[selection.time].kind == "clock":
                latest = _pass_midnight(block[:, -1], latest)
            times.append(block[:, -1])
            block[np.isnan(block[:, -1])] = np.nan
        values, celsius = in_units(block, table.columns, selection)
        if selection.force is not None:
            newtons = FORCE.get(canonical(table.columns[selection.force].unit), 1.0)
            force = block[:, selection.wanted.index(selection.force)]
            values = np.column_stack(
                [values, newtons * np.where(np.abs(force) < LARGEST_VALUE, force, np.nan)]
            )
        samples.append(np.column_stack([values, celsius]))
        missing += np.isnan(values).sum(axis=0)
        whole += int(np.isfinite(values).all(axis=1).sum())
        progress(done)
    signals = [n for n in selection.wanted if n in selection.channels or n == selection.force]
    emptiest = table.columns[signals[missing.argmax()]].name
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
    table: Table,
    selection: Selection,
    times: Spool,
    samples: Spool,
    stated: Timing | None,
    options: ReadOptions,
) -> Timing | None:
    if selection.time is None:
        return stated
    column = table.columns[selection.time]
    timing = (
        counted_timing(times, column, stated)
        if selection.is_counter and not options.time_unit
        else measured_timing(times, column, stated, options, samples)
    )
    if timing.start_time is None and selection.date is not None:
        is_day = table.columns[selection.date].kind == "date"
        start = table.head[0, selection.date] + (table.head[0, selection.time] if is_day else 0.0)
        if np.isfinite(start) and (column.kind == "clock" or not is_day):
            return replace(timing, start_time=float(start))
    return timing
