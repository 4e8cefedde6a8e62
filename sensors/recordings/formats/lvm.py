"""LabVIEW's .lvm: a file header, then segments of delimited rows, each perhaps with a header."""

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from decimal import Decimal
from itertools import groupby, takewhile
from pathlib import Path

import numpy as np

from sensors.errors import InputError
from sensors.recordings.options import ReadOptions
from sensors.recordings.table import Blocks, Column, Table, not_a_recording
from sensors.recordings.text.cells import is_missing, is_number, split
from sensors.recordings.text.dates import seconds
from sensors.recordings.text.layout import Layout, describe
from sensors.recordings.text.lines import TextFile
from sensors.recordings.text.rows import RowReader, data_lines, head_rows
from sensors.recordings.units import split_unit

TIME = "X_Value"


@dataclass(frozen=True)
class Header:
    """Each key's cells. They stand over their channels' columns."""

    fields: dict[str, list[str]]

    def cell(self, key: str, column: int) -> str:
        cells = self.fields.get(key, [])
        return cells[column] if column < len(cells) else ""

    def start_time(self, column: int = 1) -> float | None:
        try:
            time = seconds(f"{self.cell('Date', column)} {self.cell('Time', column)}", "dmy")
        except ValueError:
            return None
        return time if time > 1e8 else None  # LabVIEW writes 1904 for a time that it does not know

    def column(self, place: int, label: str) -> Column:
        if label == TIME:
            return Column(label, "s")
        name, unit = split_unit(label)
        column = Column(name or str(place + 1), self.cell("Y_Unit_Label", place) or unit, label=label)
        step = self.cell("Delta_X", place).replace(",", ".")
        try:
            rate, last_digit = 1 / float(step), 10.0 ** int(Decimal(step).as_tuple().exponent)
        except (ValueError, ArithmeticError):
            return column
        return replace(
            column, rate=rate, rate_rounding=last_digit / 2 * rate, start_time=self.start_time(place)
        )


@contextmanager
def open_table(path: Path, options: ReadOptions) -> Iterator[Table]:
    file = TextFile.at(path, options.encoding)
    lines = file.head()
    names_line = next((number for number, line in enumerate(lines) if line.startswith(TIME)), None)
    if names_line is None:
        raise InputError(
            f"its LabVIEW header is not followed by a line that starts with {TIME}. Export it again"
        )
    delimiter = lines[names_line][len(TIME) :][:1] or "\t"
    header = _header(lines[:names_line], delimiter)
    if header.cell("X_Dimension", 1).lower() == "frequency":
        raise not_a_recording("its X_Dimension is Frequency")
    labels = split(lines[names_line].rstrip(), delimiter)
    first_segment = takewhile(lambda line: _is_data(line, delimiter), lines[names_line + 1 :])
    lines = [*lines[: names_line + 1], *first_segment]
    labels = labels[:-1] if labels[-1] == "Comment" else labels
    layout = describe(lines, names_line + 1, delimiter, options, len(labels))
    columns = [header.column(place, label) for place, label in enumerate(labels)]
    notes: list[str] = []

    def blocks(wanted: Sequence[int]) -> Blocks:
        return _segments(file, layout, columns, wanted, header, notes)

    yield Table("LabVIEW .lvm", columns, head_rows(lines, layout), blocks, notes)


def _header(lines: Sequence[str], delimiter: str) -> Header:
    return Header({row[0]: row for line in lines if (row := split(line, delimiter))})


def _is_data(line: str, delimiter: str) -> bool:
    if not line[:1].isalpha() and not line.startswith("*"):
        return True
    first = line.partition(delimiter)[0]
    return is_number(first) or is_missing(first)


def _segments(
    file: TextFile,
    layout: Layout,
    columns: list[Column],
    wanted: Sequence[int],
    first: Header,
    notes: list[str],
) -> Blocks:
    """Later segments are placed by their own headers' times, so that a pause between two stays a gap."""
    reader, channel = RowReader(layout, wanted), columns[wanted[0]]
    has_times = columns[wanted[-1]].name == TIME
    pending: list[str] = []  # the lines of a header
    header, rows_since, latest, shift = first, 0, -math.inf, 0.0
    for block in data_lines(file.blocks(), layout, notes):
        number = block.first
        for is_data, group in groupby(block.lines, lambda line: _is_data(line, layout.delimiter)):
            lines = list(group)
            number += len(lines)
            if not is_data:
                pending = (pending + lines)[-100:]
                continue
            lines = [line if line.strip(layout.delimiter) else "" for line in lines]
            rows = reader.read(replace(block, first=number - len(lines), lines=lines))
            if len(rows) and pending:
                before, header, pending = header, _header(pending, layout.delimiter), []
                if has_times and rows[0, -1] + shift <= latest:  # the times start again
                    shift = _elapsed(first, header) or 0.0
                elif not has_times and not _follows_on(before, header, rows_since, channel):
                    yield np.full((1, len(wanted)), np.nan), block.done
                rows_since = 0
            if len(rows) and has_times:
                rows[:, -1] += shift
                latest = rows[-1, -1]
            rows_since += len(rows)
            yield rows, block.done
        reader.check()
    notes.extend(reader.notes())


def _elapsed(earlier: Header, later: Header) -> float | None:
    start, end = earlier.start_time(), later.start_time()
    return round(end - start, 6) if start and end else None


def _follows_on(before: Header, header: Header, rows: int, channel: Column) -> bool:
    elapsed = _elapsed(before, header)
    if elapsed is None or not channel.rate:
        return False
    return abs(elapsed * channel.rate - rows) < 0.5 + rows * channel.rate_rounding
