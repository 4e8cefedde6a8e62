"""Lines of data to rows of numbers. numpy reads clean blocks; any other is read a cell at a time."""

import math
import warnings
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from sensors.arrays import FloatArray
from sensors.errors import InputError
from sensors.recordings.options import setting
from sensors.recordings.table import HEAD_ROWS
from sensors.recordings.text.cells import (
    NO_DELIMITER,
    SPACE,
    dressed_number,
    has_digit,
    is_missing,
    number,
    split,
)
from sensors.recordings.text.dates import seconds
from sensors.recordings.text.layout import Layout, is_blank
from sensors.recordings.text.lines import Lines

# A few garbled lines are gaps. More than this share mean that the file is misunderstood.
MOST_UNREADABLE = 0.02
FEW_UNREADABLE = 10
PART_LINES = 200  # so that one odd cell does not slow a whole block


def _cell_reader(layout: Layout, column: int) -> Callable[[str], float]:
    if layout.kinds[column] not in ("number", "text"):
        return partial(seconds, order=layout.date_order)
    if column in layout.dresses:
        name, unit = layout.dresses[column]
        return partial(dressed_number, decimal=layout.decimals[column], name=name, unit=unit)
    return partial(number, decimal=layout.decimals[column])


class RowReader:
    """Reads the `wanted` columns. What cannot be read becomes NaN, and is counted."""

    def __init__(self, layout: Layout, wanted: Sequence[int]) -> None:
        self._layout, self._wanted = layout, wanted
        self._readers = {n: _cell_reader(layout, n) for n in wanted}
        self.rows, self._unreadable, self._first_fault = 0, 0, ""
        self._remarks, self._first_remark = 0, ""

    def read(self, block: Lines) -> FloatArray:
        rows = self._read(block.first, block.lines)
        self.rows += len(rows)
        return rows

    def check(self) -> None:
        if self._unreadable > max(FEW_UNREADABLE, MOST_UNREADABLE * self.rows):
            raise InputError(
                f"{self._first_fault}, and {self._unreadable - 1} more lines are as bad. Save plain numbers "
                f"such as -1.25, or check {setting('decimal')} and {setting('delimiter')}"
            )

    def notes(self) -> list[str]:
        faults = f"{self._unreadable} line(s) cannot be read: {self._first_fault}"
        remarks = f"{self._remarks} remark(s) among the data are passed over, such as {self._first_remark}"
        return [faults] * bool(self._unreadable) + [remarks] * bool(self._remarks)

    def _remark(self, line_number: int, text: str) -> None:
        self._remarks += 1
        self._first_remark = self._first_remark or f"{text.strip()[:60]!r} in line {line_number + 1}"

    def _read(self, first: int, lines: list[str]) -> FloatArray:
        if (rows := self._at_once(lines)) is not None:
            return rows
        if len(lines) > PART_LINES:
            starts = range(0, len(lines), PART_LINES)
            return np.concatenate([self._read(first + n, lines[n : n + PART_LINES]) for n in starts])
        filled = []
        for line_number, line in enumerate(lines, first):
            if not is_blank(line):
                filled.append(self._row(line_number, line))
            elif line.strip():
                self._remark(line_number, line)
        return np.array(filled).reshape(-1, len(self._wanted))

    def _at_once(self, lines: list[str]) -> FloatArray | None:
        layout, text = self._layout, "\n".join(lines)
        delimiter, width = layout.delimiter, len(layout.kinds)
        filled = len(lines) - lines.count("")
        cells = len(text.split()) if delimiter in (SPACE, NO_DELIMITER) else text.count(delimiter) + filled
        if not filled or cells != width * filled or "#" in text:
            return None
        if "," in layout.decimals:
            if layout.dresses or "." in layout.decimals or "." in text or delimiter == ",":
                return None
            lines = text.replace(",", ".").split("\n")
        converters: dict[int | str, Callable[[str], float]] = {
            n: read
            for n, read in self._readers.items()
            if layout.kinds[n] not in ("number", "text") or n in layout.dresses
        }
        try:
            with warnings.catch_warnings(action="ignore"):
                rows = np.loadtxt(
                    lines, delimiter=None if delimiter in (SPACE, NO_DELIMITER) else delimiter, comments=None,
                    usecols=self._wanted, converters=converters or None, ndmin=2, quotechar='"',
                )  # fmt: skip
        except ValueError:
            return None
        return rows if len(rows) == filled else None  # an open quote swallows lines

    def _row(self, line_number: int, line: str) -> list[float]:
        kinds, cells = self._layout.kinds, split(line, self._layout.delimiter)
        row, fault = [math.nan] * len(self._wanted), ""
        # Extra cells are lines run together, or a remark. Between blanks, nothing shows which is missing.
        is_long = kinds[-1] != "text" and any(has_digit(cell) for cell in cells[len(kinds) :])
        is_short = self._layout.delimiter == SPACE and any(kind != "text" for kind in kinds[len(cells) :])
        if is_long or is_short:
            fault = f"line {line_number + 1} has {len(cells)} cells instead of {len(kinds)}"
        else:
            if remark := " ".join(cells[len(kinds) :]).strip():
                self._remark(line_number, remark)
            for place, column in enumerate(self._wanted):
                cell = cells[column] if column < len(cells) else ""
                try:
                    row[place] = self._readers[column](cell)
                except ValueError:
                    if not is_missing(cell) and not fault:
                        fault = f"line {line_number + 1} has {cell[:40]!r} in column {column + 1}"
            if (
                kinds[0] != "text" and cells[0].isalpha() and not is_missing(cells[0])
            ):  # as in a row of totals
                row = [math.nan] * len(row)
                fault = fault or f"line {line_number + 1} begins with {cells[0][:40]!r}"
        if fault:
            self._unreadable += 1
            self._first_fault = self._first_fault or fault
        return row


def data_lines(blocks: Iterator[Lines], layout: Layout, notes: list[str]) -> Iterator[Lines]:
    """Without the header, and without a last line that was cut off."""
    for block in blocks:
        skipped = max(0, layout.start - block.first)
        lines = block.lines[skipped:]
        if block.is_unfinished and len(lines) > 1 and _is_cut_off(lines, layout.delimiter):
            notes.append(f"its last line, {lines.pop()[-40:]!r}, looks cut off and is left out")
        yield replace(block, first=block.first + skipped, lines=lines)


def _is_cut_off(lines: Sequence[str], delimiter: str) -> bool:
    """Whether the last line has fewer cells, or a shorter last cell, than any of those before it."""
    rows = [split(line, delimiter) for line in lines[-100:] if not is_blank(line)]
    sizes = [(len(row), len(row[-1].lstrip("+-"))) for row in rows]
    return len(sizes) > 8 and not is_blank(lines[-1]) and sizes[-1] < min(sizes[:-1])


def head_rows(lines: Sequence[str], layout: Layout) -> FloatArray:
    """The first rows of every column, with NaN for text."""
    data = [line for line in lines[layout.start : layout.start + HEAD_ROWS] if not is_blank(line)]
    wanted = [number for number, kind in enumerate(layout.kinds) if kind != "text"]
    rows = np.full((len(data), len(layout.kinds)), np.nan)
    if wanted:
        rows[:, wanted] = RowReader(layout, wanted).read(Lines(layout.start, data, 0.0))
    return rows[:-1] if len(rows) > 2 else rows  # the last may be cut off
