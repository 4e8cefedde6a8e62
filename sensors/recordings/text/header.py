"""What the lines above the data say: the columns' names and units, and perhaps the rate."""

import re
from collections.abc import Sequence

from sensors.recordings.roles import is_time_name
from sensors.recordings.table import Column
from sensors.recordings.text.cells import SPACE, is_missing, is_number, number, proven_decimal, split
from sensors.recordings.text.dates import moment_kind
from sensors.recordings.text.layout import Layout
from sensors.recordings.units import SECONDS, canonical, fold, is_unit, split_unit

HEADER_LINES = 12  # names and units are never farther above the data
VALUE = (
    r"[\s_(\[]*(?P<before>k?hz|[mμu]?s)?[\s)\]:=,;\"]*(?:- )?"
    r"(?P<value>\d+(?:[.,]\d+)*(?:e[-+]?\d{1,2})?)[\s,;\"]*(?P<after>[a-zμ/%]*)"
)
RATE = re.compile(r"(?:sampl(?:e|ing)[ _]?(?:rate|freq(?:uency)?)|\bfs|^\W*rate|abtastrate)" + VALUE)
STEP = re.compile(r"(?:sampl(?:e|ing)[ _]?(?:interval|period)|time[ _]?step|\bdt|delta[ _]?t)" + VALUE)
STEP_UNITS = {"": 1.0, **SECONDS}
RATE_UNITS = {"": 1.0, "hz": 1.0, "khz": 1e3, "s/s": 1.0, "ks/s": 1e3, "sps": 1.0, "samples/s": 1.0}


def read_header(lines: Sequence[str], layout: Layout) -> list[Column]:
    width = len(layout.kinds)
    above = [line for line in lines[: layout.start] if line.strip(layout.delimiter + " ")][-HEADER_LINES:]
    rows = [row for line in above if (row := _cells(line, layout))]
    units = next((row for row in reversed(rows) if _is_units(row, is_alone=len(rows) == 1)), [""] * width)
    names = max(reversed([row for row in rows if row is not units]), key=_likeness, default=[""] * width)
    if not any(units) and names in rows[:-1]:  # a row in which only some are units that we know
        units = [cell if is_unit(cell) else "" for cell in rows[rows.index(names) + 1]]
    rate = _stated_rate(lines[: layout.start], layout)
    columns = []
    for place, (label, unit, kind) in enumerate(zip(names, units, layout.kinds, strict=True), start=1):
        name, own_unit = split_unit(label)
        unit = "" if is_missing(unit) else re.sub(r"^[(\[](.*)[)\]]$", r"\1", unit)
        is_setting = place - 1 in layout.settings
        columns.append(
            Column(name or str(place), own_unit or unit, kind, rate, label=label, holds_settings=is_setting)
        )
    return columns


def _cells(line: str, layout: Layout) -> list[str] | None:
    """The line's cells, if it has one for each column."""
    line, width = re.sub(r"^\s*(#|%|//)+ *(?=[^,;\t])", "", line), len(layout.kinds)
    splits = [split(line, layout.delimiter)]
    if layout.delimiter == SPACE:  # names hold spaces too
        with_units = re.findall(r"\S+(?: [(\[][^)\]]*[)\]])?", line)
        splits += [re.split(r"\s{2,}|\t", line.strip()), with_units, split(line, ",")]
        if layout.kinds[:2] == ("date", "clock"):  # one name over both halves of a timestamp
            splits += [["date", *row] for row in splits]
    for row in splits:
        if len(row) >= width and not any(row[width:-1]):
            return row[:width]
        # The data may end in a delimiter, or a remark.
        if len(row) == width - 1 > 1 and layout.delimiter != SPACE:
            return [*row, ""]
    return None


def _is_units(row: list[str], is_alone: bool) -> bool:
    """Columns called a to g are not units, for all that c, f and g are."""
    cells = [cell for cell in row if not is_missing(cell)]
    known = [cell for cell in cells if is_unit(cell)]
    return bool(known) and (len(known) == len(cells) if is_alone else 2 * len(known) >= len(cells))


def _likeness(row: list[str]) -> tuple[bool, int, int]:
    """To a row of names."""
    names = {cell for cell in row if not (is_missing(cell) or is_number(cell) or moment_kind(cell))}
    has_time = any(is_time_name(split_unit(name)[0]) for name in names)
    return has_time and not any(map(moment_kind, row)), len(names), -sum(map(is_unit, names))


def _stated_rate(preamble: Sequence[str], layout: Layout) -> float | None:
    for line in preamble:
        for pattern, units, power in ((RATE, RATE_UNITS, 1), (STEP, STEP_UNITS, -1)):
            found = pattern.search(fold(line[:200]))
            if not found or not is_number(found["value"]):
                continue
            value = number(found["value"], proven_decimal([found["value"]]) or layout.decimals[0])
            if value and (unit := canonical(found["before"] or found["after"])) in units:
                return float(f"{(value * units[unit]) ** power:.12g}")
    return None
