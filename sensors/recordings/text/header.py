"""What the lines above the data, and the cells beside them, say of each column."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import groupby

from sensors.recordings.roles import is_time_name
from sensors.recordings.table import Column
from sensors.recordings.text.cells import NO_DELIMITER, SPACE, is_missing, is_number, split
from sensors.recordings.text.dates import moment_kind
from sensors.recordings.text.layout import SETTINGS_LINES, Layout
from sensors.recordings.text.settings import CHANNEL_UNITS, TIME_UNIT, Settings, read_settings
from sensors.recordings.units import SECONDS, canonical, fold, is_unit, split_unit

HEADER_LINES = 12  # names and units are never farther above the data
COMMENT_MARK = re.compile(r"^\s*(?:(?:#|%|//|!)+ *(?=[^,;\t])|;+ *(?=[^;]*$))")
# A word that says what the rest of its line is, as in "Columns: time, a".
LINE_LABEL = re.compile(
    r"\W*(headers?|columns?|column names|names|fields|labels|format|data|units)\s*(:\s*|$)", re.I
)


@dataclass(frozen=True)
class Header:
    columns: list[Column]
    length: int | None  # the number of samples that it states
    notes: list[str]


def read_header(lines: Sequence[str], layout: Layout) -> Header:
    width = len(layout.kinds)
    above = {n: line for n, line in enumerate(lines[: layout.start]) if line.strip(layout.delimiter + " ")}
    rows = {n: row for n in list(above)[-HEADER_LINES:] if (row := _cells(above[n], layout))}
    names_line, units_line = _names_and_units(rows, above, width)
    names, units = ((rows[n] if n is not None else [""] * width) for n in (names_line, units_line))
    columns = [_column(place, names[place], units[place], layout) for place in range(width)]
    stated = read_settings([_statement(line, layout) for line in above.values()], layout.decimals[0])
    columns, length = _with_settings(columns, range(layout.filled), stated), stated.length
    for settings, places in _beside(lines, layout):
        columns, length = _with_settings(columns, places, settings), length or settings.length
    notes = []
    if others := [n + 1 for n in above if n not in (names_line, units_line)]:
        where = f"line {others[0]}" if len(others) == 1 else f"lines {others[0]} to {others[-1]}"
        notes.append(f"{where}, above the data, {'is' if len(others) == 1 else 'are'} read only for settings")
    if absent := [repr(name) for name in names[width:] if name and fold(name) != "comment"]:
        notes.append(f"its header also names {', '.join(absent)}, for which the rows have no cell")
    return Header(columns, length, notes)


def _column(place: int, label: str, unit: str, layout: Layout) -> Column:
    cell_name, cell_unit = layout.dresses.get(place, ("", ""))
    name, own_unit = split_unit(label or cell_name)
    unit = "" if is_missing(unit) or CHANNEL_UNITS.fullmatch(fold(unit)) else unit
    unit = cell_unit or own_unit or re.sub(r"^[(\[](.*)[)\]]$", r"\1", unit)
    is_setting = place in layout.settings and bool({place - 1, place + 1} & set(layout.settings))
    return Column(
        name or str(place + 1),
        unit,
        layout.kinds[place],
        label=label,
        holds_settings=is_setting,
    )


def _names_and_units(
    rows: dict[int, list[str]], above: dict[int, str], width: int
) -> tuple[int | None, int | None]:
    """The numbers of their lines. A comment gives the names only where nothing else does."""
    unit_lines = [n for n, row in rows.items() if _is_units(row, is_alone=len(rows) == 1)]
    units = unit_lines[-1] if unit_lines else None
    plain = [n for n in rows if n != units and not COMMENT_MARK.match(above[n].lstrip('"'))]
    last = max((n for n in above if n != units and re.search(r"\w", above[n])), default=-1)
    comments = [n for n in rows if n != units and (n == last or _has_time(rows[n]))]
    names = max(reversed(plain or comments), key=lambda n: _likeness(rows[n], width), default=None)
    if units is None and names is not None:  # a row in which only some are units that we know
        units = next((n for n in rows if n > names and any(map(is_unit, rows[n]))), None)
        if units is not None:
            rows[units] = [cell if is_unit(cell) else "" for cell in rows[units]]
    return names, units


def _cells(line: str, layout: Layout) -> list[str] | None:
    """The line's cells, if it has one for each column and states no setting."""
    width, delimiter = len(layout.kinds), layout.delimiter
    line = line.replace('"', "") if line.startswith('"#') else line  # as a spreadsheet saves a comment
    is_comment = bool(COMMENT_MARK.match(line)) and not (delimiter == ";" and line.startswith(";"))
    line = COMMENT_MARK.sub("", line) if is_comment else line
    if (label := LINE_LABEL.match(line)) and ":" in label[0]:
        line = line[label.end() :]
    splits = [split(line, delimiter)]
    if delimiter == SPACE:  # names hold spaces too
        with_units = re.findall(r"\S+(?: [(\[][^)\]]*[)\]])?", line)
        splits += [re.split(r"\s{2,}|\t", line.strip()), with_units, split(line, ",")]
        if layout.kinds[:2] == ("date", "clock"):  # one name over both halves of a timestamp
            splits += [["date", *row] for row in splits]
    for row in splits:
        while len(row) > width and (
            LINE_LABEL.fullmatch(row[0]) or (not row[0] and LINE_LABEL.fullmatch(row[1]))
        ):
            row = row[1:]
        if is_comment and LINE_LABEL.fullmatch(row[0] if row else "") and _has_time(row[1:2]):
            row = row[1:]
        # Settings may stand past the last column of data, with their values in the next row.
        row = row[: layout.filled] + ["" if _is_setting(cell) else cell for cell in row[layout.filled :]]
        if len(row) == width - 1 > 1 and delimiter != SPACE and (not is_comment or _has_time(row)):
            row = [*row, ""]  # the data may end in a delimiter, or a remark
        spare = 0 if is_comment and not _has_time(row) else width if delimiter != SPACE else 1
        if (
            len(row) >= width
            and sum(map(bool, row[width:])) <= spare
            and not _states_settings(row, is_comment)
        ):
            return row
    return None


def _is_setting(cell: str) -> bool:
    return is_number(cell) or bool(re.search(r"=|^(start|increment)$", fold(cell)))


def _states_settings(row: list[str], is_comment: bool) -> bool:
    """A word and then a number is a setting, unless the numbers name the columns."""
    first, *values = [cell for cell in row if cell] or [""]
    if (is_comment or len(row) == 1) and any(re.search(r"=|: ", cell) for cell in row):
        return True
    if TIME_UNIT.fullmatch(fold(first)) or any(map(moment_kind, row)):
        return True
    is_numbered = is_number(first) or is_time_name(split_unit(first)[0]) or is_unit(first)
    labels = [float(cell) for cell in values if re.fullmatch(r"\d+(\.\d+)?", cell)]
    is_numbered |= values == ["1"] or (len(labels) == len(values) > 1 and labels == sorted(set(labels)))
    return not is_numbered and bool(values) and is_number(values[0])


def _is_units(row: list[str], is_alone: bool) -> bool:
    """Columns called a to g are not units, for all that c, f and g are."""
    cells = [cell for cell in row if not is_missing(cell)]
    known = [cell for cell in cells if is_unit(cell) and fold(cell) != "count"]
    if _has_time([cell for cell in cells if cell not in known and fold(cell) != "ts"]):
        return False
    return bool(known) and (len(known) == len(cells) if is_alone else 2 * len(known) >= len(cells))


def _has_time(row: list[str]) -> bool:
    return any(is_time_name(split_unit(cell)[0]) for cell in row)


def _likeness(row: list[str], width: int) -> tuple[bool, bool, int, int]:
    """To a row of names."""
    names = {cell for cell in row if not (is_missing(cell) or is_number(cell))}
    return _has_time(row), not any(row[width:]), len(names), -all(map(is_unit, names))


def _statement(line: str, layout: Layout) -> list[str]:
    return [line] if layout.delimiter in (SPACE, NO_DELIMITER) else split(line, layout.delimiter)


def _beside(lines: Sequence[str], layout: Layout) -> list[tuple[Settings, list[int]]]:
    """Each block of settings beside the data, with the columns that follow it, or else those before it."""
    rows = [split(line, layout.delimiter) for line in lines[layout.start :][:SETTINGS_LINES]]
    groups = [
        list(own)
        for _, own in groupby(
            range(max((layout.filled - 1, *layout.settings)) + 1), layout.settings.__contains__
        )
    ]
    return [
        (
            read_settings(
                [[row[n] for n in group if n < len(row) and row[n]] for row in rows], layout.decimals[0]
            ),
            groups[place + 1] if place + 1 < len(groups) else groups[place - 1],
        )
        for place, group in enumerate(groups)
        if group[0] in layout.settings
    ]


def _with_settings(columns: list[Column], places: Sequence[int], settings: Settings) -> list[Column]:
    """Settings give these columns what the header did not."""
    columns = [
        replace(c, rate=c.rate or settings.rate, start_time=c.start_time or settings.start_time)
        for c in columns
    ]
    numbers = [n for n in places if columns[n].kind == "number"]
    times = [n for n in numbers if is_time_name(columns[n].name) or canonical(columns[n].unit) in SECONDS]
    if not times and settings.time_unit and len(numbers) > 1 and not columns[numbers[0]].label:
        times = numbers[:1]
        columns[times[0]] = replace(columns[times[0]], name="time")
    for n in times:
        columns[n] = replace(columns[n], unit=columns[n].unit or settings.time_unit)
    channels = [n for n in numbers if n not in times]
    units = [unit for unit in settings.units if canonical(unit) not in SECONDS]
    if len(units) == 1 < len(channels):
        columns = [replace(c, shared_unit=units[0]) if n in channels else c for n, c in enumerate(columns)]
    if len(units) == len(channels):
        for n, unit in zip(channels, units, strict=True):
            columns[n] = replace(columns[n], unit=columns[n].unit or unit)
    if len(settings.names) == len(channels) and not any(columns[n].label for n in channels):
        for n, name in zip(channels, settings.names, strict=True):
            columns[n] = replace(columns[n], name=name)
    return columns
