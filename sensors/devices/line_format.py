"""What a device's lines hold. It is learned from the first of them, as a text file's layout is."""

import re
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from dataclasses import replace

import numpy as np

from sensors.arrays import FloatArray, IntArray
from sensors.recordings.columns import check_count, select
from sensors.recordings.options import Choice, ReadOptions
from sensors.recordings.reader import in_units
from sensors.recordings.spool import Spool
from sensors.recordings.table import HEAD_ROWS, Table
from sensors.recordings.text.cells import split
from sensors.recordings.text.header import read_header
from sensors.recordings.text.layout import find_layout, is_blank
from sensors.recordings.text.lines import Lines
from sensors.recordings.text.rows import RowReader, head_rows
from sensors.recordings.timing import Timing, measured_timing, stated_timing, time_grid

LABEL = re.compile(r"(?<![\w.:])([^\W\d]\w*) ?[:=] ?(?=[-+.\d])")  # x:0.1, as Arduino's plotter reads
UNKNOWN = -1  # samples lost
COUNTER_TOPS = (2**8 - 1, 2**16 - 1, 2**32 - 1)


def looks_like_samples(line: str, sensors: int) -> bool:
    line = LABEL.sub("", line)
    numbers = len(re.findall(r"[-+]?\d[\d.]*(?:e[-+]?\d+)?", line, re.IGNORECASE))
    return numbers >= 1 and len(re.findall(r"[^-+.,;:|\s\deE]", line)) < numbers + (sensors or numbers)


class LineFormat:
    def __init__(
        self, lines: Sequence[str], sensors: int, channels: Sequence[Choice] | None, options: ReadOptions
    ) -> None:
        labels, plain = LABEL.findall(lines[len(lines) * 3 // 4]), [LABEL.sub("", line) for line in lines]
        self._has_labels = bool(labels)
        self._layout = layout = find_layout(plain[: 2 * HEAD_ROWS], options)
        self.first_line = layout.start
        columns = read_header(lines, layout).columns
        if len(labels) == len(columns):
            columns = [replace(column, name=label) for column, label in zip(columns, labels, strict=True)]
        table = Table("lines", columns, head_rows(plain, layout), lambda _: iter(()))
        self._selection = selection = select(table, channels, options, sensors)
        if sensors:  # a structure with no model need not list them
            check_count([columns[number].name for number in selection.channels], sensors)
        self._columns, self._options, self.notes = columns, options, selection.notes
        self._reader = RowReader(layout, selection.wanted)
        self._latest = np.nan
        self._first_times = self._rows(lines[layout.start :])[:, -1]
        if selection.time is not None:
            with self._first_climb() as times:
                grid = time_grid(times, columns[selection.time], None)
            self._step, self._longest_step = grid.step, 1.5 * grid.step + 2 * grid.scatter

    @property
    def counts_samples(self) -> bool:
        """Whether a time or a counter shows what is lost."""
        return self._selection.time is not None

    def own_timing(self, default_rate: float) -> Timing:
        """What the lines themselves say, for when their arrival says nothing."""
        selection, options = self._selection, self._options
        stated = stated_timing(
            [self._columns[number] for number in selection.channels], options, default_rate
        )
        if selection.time is None or selection.is_counter:
            return stated or Timing(default_rate, "the configuration")
        with self._first_climb() as times:
            return measured_timing(times, self._columns[selection.time], stated, options)

    def read(self, lines: Sequence[str]) -> tuple[FloatArray, FloatArray, IntArray]:
        """The good lines' samples and temperatures, and how many were lost before each and at the end."""
        rows = self._rows(lines)
        samples, celsius = in_units(rows, self._columns, self._selection)
        good = np.flatnonzero(
            np.isfinite(samples).all(axis=1) & (np.isfinite(rows[:, -1]) | (not self.counts_samples))
        )
        if not self.counts_samples:
            return samples[good], celsius[good], np.diff(np.r_[-1, good, len(rows)]) - 1
        times = np.r_[self._latest, rows[good, -1]]
        steps, self._latest = np.nan_to_num(np.diff(times)), times[-1]
        lost = np.where(steps > self._longest_step, np.minimum(np.rint(steps / self._step) - 1, 2**40), 0)
        has_wrapped = np.isin(times[:-1], COUNTER_TOPS) & (times[1:] == 0)
        lost[(steps < self._step - self._longest_step) & ~has_wrapped] = UNKNOWN
        return samples[good], celsius[good], np.r_[lost, 0].astype(np.int64)

    def _rows(self, lines: Sequence[str]) -> FloatArray:
        """Unlike a file's, a line here may have lost its beginning, so it must have every cell."""
        width, delimiter = len(self._layout.kinds), self._layout.delimiter
        plain = [LABEL.sub("", line) if self._has_labels else line for line in lines if not is_blank(line)]
        whole = [line if len(split(line, delimiter)) == width else "nan" for line in plain]
        return self._reader.read(Lines(0, whole, 0.0))

    @contextmanager
    def _first_climb(self) -> Iterator[Spool]:
        """The longest rise among the first times: a counter may wrap, and a device may start again."""
        times = self._first_times[np.isfinite(self._first_times)]
        with closing(Spool(1)) as spool:
            spool.append(max(np.split(times, np.flatnonzero(np.diff(times) < 0) + 1), key=len))
            yield spool
