"""A text file's delimiter, where its data start and what each column holds, from its first lines."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import groupby
from typing import TypeVar

from sensors.errors import InputError
from sensors.recordings.options import NAMED_DELIMITERS, ReadOptions, setting
from sensors.recordings.table import Kind, check_width
from sensors.recordings.text.cells import (
    NO_DELIMITER,
    SPACE,
    has_digit,
    is_missing,
    is_number,
    proven_decimal,
    split,
    undressed,
)
from sensors.recordings.text.dates import date_order, moment_kind
from sensors.recordings.units import is_unit

T = TypeVar("T")

DELIMITERS = ("\t", ";", "|", ",", SPACE)  # a comma or a space may be part of a cell, so they come last
JUDGED_LINES = 200
SETTINGS_LINES = 60
NUMERIC_JUNK = re.compile(r"(?=\D*\d)[-+.,;|\s\deE]+")  # what a wrong delimiter leaves of numbers
# A spreadsheet's #N/A is no comment, and nor is a row whose first cell, before a semicolon, is empty.
COMMENT = re.compile(r"\"?#(?![A-Z/0]+[!?]|N/A)|%|//|```|!|; *(?!(?i:nan|inf))[^\W\d][^;]*$")


@dataclass(frozen=True)
class Layout:
    delimiter: str
    start: int  # the first line of data, counted from 0
    kinds: tuple[Kind, ...]
    decimals: tuple[str, ...]
    date_order: str | None = None
    notes: tuple[str, ...] = ()
    settings: tuple[int, ...] = ()  # the columns in which settings stand beside the first rows
    filled: int = 0  # the columns up to the last that holds anything
    dresses: Mapping[int, tuple[str, str]] = field(default_factory=dict)  # a name and a unit within the cells


def is_blank(line: str) -> bool:
    """Empty or a comment."""
    line = line.strip()
    return not line or bool(COMMENT.match(line))


def find_layout(lines: Sequence[str], options: ReadOptions) -> Layout:
    candidates = [line for line in lines if not is_blank(line) and has_digit(line)]
    later = candidates[len(candidates) // 2 :]  # past any preamble
    body = later[:: len(later) // JUDGED_LINES + 1]
    delimiter = NAMED_DELIMITERS.get(options.delimiter or "", options.delimiter) or _delimiter(body, options)
    rows = [split(line, delimiter) for line in body]
    kinds = column_kinds(rows)
    settings = _settings_columns(candidates, rows, delimiter, kinds)
    kinds = tuple("text" if n in settings else kind for n, kind in enumerate(kinds))
    start = _first_data_line(lines, delimiter, kinds, _dresses(_columns(rows, len(kinds)), kinds))
    start = _with_faulty_rows(lines, start, delimiter, kinds)
    return describe(lines, start, delimiter, options, _width(lines, start, delimiter, len(kinds)), settings)


def _with_faulty_rows(lines: Sequence[str], start: int, delimiter: str, kinds: Sequence[Kind]) -> int:
    """A bad cell in one of the first rows beneath the names must not turn those rows into a header."""
    for number in range(start - 1, max(-1, start - 5), -1):
        row = split(lines[number], delimiter)
        cells = [cell for cell, kind in zip(row, kinds, strict=False) if kind != "text"]
        if len(row) < len(kinds) - kinds.count("text"):
            break
        if not any(map(_is_value, cells)):
            return number + 1
        if is_blank(lines[number]) or not all(has_digit(cell) or is_missing(cell) for cell in cells):
            break
    return start


def describe(
    lines: Sequence[str],
    start: int,
    delimiter: str,
    options: ReadOptions,
    width: int,
    settings: tuple[int, ...] = (),
) -> Layout:
    """The layout of data that are known to begin at `start`."""
    data = [line for line in lines[start:] if not is_blank(line)]
    rows = [split(line, delimiter) for line in data[:: len(data) // JUDGED_LINES + 1]]
    kinds = tuple("text" if n in settings else kind for n, kind in enumerate(column_kinds(rows, width)))
    columns = _columns(rows, width)
    numbers = [
        [undressed(cell)[1] for cell in cells if kind == "number"]
        for cells, kind in zip(columns, kinds, strict=True)
    ]
    dates = [c for cells, kind in zip(columns, kinds, strict=True) if kind.startswith("date") for c in cells]
    order, notes = options.date_order or date_order(dates), []
    if order is None:
        kinds = tuple("clock" if k == "datetime" else "text" if k == "date" else k for k in kinds)
        notes.append(
            f"the date in {dates[0]!r} can be read in two ways, so only the time of day is used. "
            f"To keep the date, give {setting('date_order')}: dmy or mdy"
        )
    decimals = (options.decimal,) * len(kinds) if options.decimal else _decimals(numbers, delimiter)
    filled = max((n + 1 for n, cells in enumerate(columns) if any(cells)), default=width)
    return Layout(
        delimiter, start, kinds, decimals, order, tuple(notes), settings, filled, _dresses(columns, kinds)
    )


def _columns(rows: Sequence[Sequence[str]], width: int) -> list[list[str]]:
    return [[row[n] for row in rows if n < len(row)] for n in range(width)]


def _width(lines: Sequence[str], start: int, delimiter: str, usual: int) -> int:
    """A logger may add its slow sensors to some rows only. Lines that ran together are fewer."""
    if delimiter in (SPACE, NO_DELIMITER):
        return usual
    longer = [line for line in lines[start:] if line.count(delimiter) >= usual and not is_blank(line)]
    wider = Counter(len(split(line, delimiter)) for line in longer)
    above = [line for line in lines[max(0, start - 3) : start] if line.strip()]
    named = {len(split(line, delimiter)) - label for line in above for label in (0, 1)}
    has_names = any(not is_blank(line) or len(split(line, delimiter)) == usual for line in above[-1:])
    return max(
        [
            usual,
            *(n for n, rows in wider.items() if (rows > 2 and n in named) or (rows > 10 and not has_names)),
        ]
    )


def _dresses(columns: Sequence[Sequence[str]], kinds: Sequence[Kind]) -> dict[int, tuple[str, str]]:
    """The name and the unit that a column's cells bear. The unit may have the next column to itself."""
    found = {}
    for n, cells in enumerate(columns):
        if kinds[n] == "number" and (parts := [undressed(cell) for cell in cells if not is_missing(cell)]):
            name, unit = _commonest([(name, unit) for name, _, unit in parts])
            following = set(columns[n + 1]) if n + 1 < len(columns) else set()
            if not unit and len(following) == 1 and is_unit(beside := following.pop()):
                unit = beside
            if name or unit:
                found[n] = (name, unit)
    return found


def column_kinds(rows: Sequence[Sequence[str]], width: int = 0) -> tuple[Kind, ...]:
    rows = [row for row in rows if any(map(_is_value, row))]
    if not rows:
        raise InputError(
            "it holds no rows of numbers. Export the recording again, with one row for each instant; "
            f"if the rows are there, give {setting('delimiter')}"
        )
    width = width or _commonest([len(row) for row in rows])
    check_width(width)
    return tuple(_kind([row[n] for row in rows if n < len(row)]) for n in range(width))


def _settings_columns(
    lines: Sequence[str], later: Sequence[Sequence[str]], delimiter: str, kinds: Sequence[Kind]
) -> tuple[int, ...]:
    """Columns that hold words, and perhaps values, beside the first rows of data, and are then empty."""
    is_filled = [any(n < len(row) and row[n] for row in later) for n in range(len(kinds))]
    numbers = [n for n, kind in enumerate(kinds) if is_filled[n] and kind != "text"]
    first = [split(line, delimiter) for line in lines[:SETTINGS_LINES]]
    data = [row for row in first if all(n < len(row) and _is_value(row[n]) for n in numbers)]
    found: list[int] = []
    for filled, group in groupby(range(len(kinds)), is_filled.__getitem__):
        columns = list(group)
        cells = [row[n] for row in data for n in columns if n < len(row) and not is_missing(row[n])]
        if not filled and not all(map(_is_value, cells)):
            found += columns
    return tuple(found)


def _commonest(values: Sequence[T]) -> T:
    return Counter(values).most_common(1)[0][0]


def _is_value(cell: str) -> bool:
    return is_number(undressed(cell)[1]) or moment_kind(cell) is not None


def _kind(cells: Sequence[str]) -> Kind:
    kinds: list[Kind] = [
        "number" if is_number(undressed(cell)[1]) else moment_kind(cell) or "text"
        for cell in cells
        if not is_missing(cell)
    ]
    # A column with many numbers is one of numbers, and its other cells are then reported, not passed over.
    return "number" if 4 * kinds.count("number") >= len(kinds) else _commonest(kinds)


def _delimiter(body: Sequence[str], options: ReadOptions) -> str:
    def junk(delimiter: str) -> float:
        rows = [split(line, delimiter) for line in body]
        cells = [cell for row in rows for cell in row]
        if _commonest([len(row) for row in rows]) < 2 or not any(map(_is_value, cells)):
            return 1.0
        return round(sum(bool(NUMERIC_JUNK.fullmatch(c)) and not _is_value(c) for c in cells) / len(cells), 1)

    scores = {delimiter: junk(delimiter) for delimiter in DELIMITERS} if body else {}
    best = min(scores, key=scores.__getitem__, default=NO_DELIMITER)
    if scores.get(best, 1.0) == 1.0:
        return NO_DELIMITER
    if best == "," and options.decimal != "." and not any('"' in line for line in body):
        width = _commonest([line.count(",") + 1 for line in body])
        if options.decimal == "," or _splits_decimals(body):
            if width == 2:
                return NO_DELIMITER
            if scores[SPACE] < 1.0:
                return SPACE
            raise InputError(
                f"commas seem to be both its decimal mark and its delimiter, as in {body[0][:60]!r}. Save it "
                f"with semicolons; if these are whole numbers, give {setting('decimal', '.')}"
            )
    return best


def _splits_decimals(body: Sequence[str]) -> bool:
    """Whole numbers have no -0 and no leading zeros; the halves of -0,5 and 1,05 do."""
    rows = [line.strip().split(",") for line in body[:-1] or body]
    wholes, fractions = ([cell for row in rows for cell in row[first::2]] for first in (0, 1))
    is_possible = all(re.fullmatch(r"\d+(e[-+]?\d+)?", cell.partition(SPACE)[0], re.I) for cell in fractions)
    is_proven = "-0" in wholes or any(re.match(r"0\d", cell) for cell in fractions)
    return is_possible and is_proven and not any("." in line for line in body)


def _first_data_line(
    lines: Sequence[str], delimiter: str, kinds: Sequence[Kind], dresses: Mapping[int, tuple[str, str]]
) -> int:
    def is_data(line: str) -> bool:
        row = split(line, delimiter)
        for n, (name, _, unit) in enumerate(map(undressed, row[: len(kinds)])):
            if kinds[n] != "text" and (name or unit) and (n not in dresses or name != dresses[n][0]):
                return False
        cells = [cell for cell, kind in zip(row, kinds, strict=False) if kind != "text"]
        is_whole = len(cells) == len(kinds) - kinds.count("text") or (delimiter != SPACE and len(cells) > 1)
        return is_whole and any(map(_is_value, cells)) and all(_is_value(c) or is_missing(c) for c in cells)

    filled = [
        number for number, line in enumerate(lines) if not is_blank(line) and line.strip(delimiter + " ")
    ]
    for place, number in enumerate(filled):
        # A preamble may hold a line of numbers too, but not several in a row.
        if all(is_data(lines[later]) for later in filled[place : place + 3]):
            first_two = [split(lines[own], delimiter) for own in filled[:2]]
            return number + (place == 0 and len(filled) > 1 and _are_names(*first_two))
    return next((number for number in filled if is_data(lines[number])), filled[len(filled) // 2])


def _are_names(first: Sequence[str], second: Sequence[str]) -> bool:
    """Columns may be numbered, or named by position: a few short, rising numbers above longer ones."""
    cells = [cell for cell in first if cell]
    if len(cells) < 2 or not all(re.fullmatch(r"\d{1,4}(\.\d{1,3})?", cell) for cell in cells):
        return False
    values = [float(cell) for cell in cells]
    is_numbering = values in ([*range(len(cells))], [*range(1, len(cells) + 1)])
    is_rising = len(cells) > 2 and values == sorted(set(values))
    are_longer = sum(map(len, second)) > sum(map(len, cells)) + 2 * len(cells)
    return (is_numbering or (is_rising and are_longer)) and any("." in cell for cell in second)


def _decimals(columns: Sequence[Sequence[str]], delimiter: str) -> tuple[str, ...]:
    shared = proven_decimal(cell for cells in columns for cell in cells) or _unproven_decimal(
        columns, delimiter
    )
    return tuple(proven_decimal(cells) or shared for cells in columns)


def _unproven_decimal(columns: Sequence[Sequence[str]], delimiter: str) -> str:
    """Every number with a mark looks like 1,250 or 1.250. Beside a 987, that may be a thousands separator."""
    for cells in columns:
        if marked := next((cell for cell in cells if is_number(cell) and re.search("[.,]", cell)), None):
            mark = "." if "." in marked else ","
            is_doubtful = any(re.fullmatch(r"[-+]?\d{2,3}", cell) for cell in cells)
            if is_doubtful and (mark, delimiter) != (".", ","):
                raise InputError(
                    f"{marked!r} may have a decimal mark or a thousands separator. "
                    f"Give the decimal mark with {setting('decimal')}"
                )
            return mark
    return "."
