"""A table of natural frequencies that other software found: one record a row, in columns f1, f2 and so on."""

import re

import numpy as np

from sensors.arrays import FloatArray
from sensors.errors import InputError
from sensors.recordings.columns import left_out, special_column
from sensors.recordings.options import ReadOptions, setting
from sensors.recordings.recording import FrequencyTable
from sensors.recordings.roles import column_roles, is_time_name, words
from sensors.recordings.table import Column, Table
from sensors.recordings.timing import UNIX_SECONDS, named_unit
from sensors.recordings.units import HERTZ, SECONDS, canonical, to_celsius

MODE_NAME = re.compile(r"(?:f|fn|freq|frequency|mode) ?([1-9]\d?)(?: hz| freq| frequency)?")
SPREADSHEET_1970 = 25569  # the number of that day
SHORTEST_RECORD_S = 0.5  # rows that follow faster are samples, of channels that happen to be named so


def mode_columns(table: Table) -> dict[int, int]:
    """The number of the mode in each column that holds one. Empty if this is no table of frequencies."""
    modes = {
        number: int(found[1])
        for number, column in enumerate(table.columns)
        if (found := MODE_NAME.fullmatch(words(column.name))) and canonical(column.unit) in ("", *HERTZ)
    }
    values = table.head[:, list(modes)]
    if not (values > 0).any() or np.count_nonzero(values < 0) > 0.2 * np.isfinite(values).sum():
        return {}
    for column, times in zip(table.columns, table.head.T, strict=True):
        known = times[np.isfinite(times)]
        if is_time_name(column.name) and column.kind in ("number", "datetime") and len(known) > 64:
            seconds = SECONDS[named_unit(column) or "s"]
            if 0 < np.ptp(known) * seconds < SHORTEST_RECORD_S * (len(known) - 1):
                return {}
    return modes


def read_table(name: str, table: Table, modes: dict[int, int], options: ReadOptions) -> FrequencyTable:
    columns, roles = table.columns, column_roles(table)
    _check_modes(table, modes)
    others = [n for n in range(len(columns)) if n not in modes]
    dated = [n for n in others if columns[n].kind in ("datetime", "date")]
    named = [n for n in others if is_time_name(columns[n].name) or words(columns[n].name) == "date"]
    time = special_column(
        columns, options.time_column, dated + [n for n in named if roles[n] != "temperature"]
    )
    is_day = time is not None and columns[time].kind == "date"
    clock = next((n for n in others if is_day and columns[n].kind == "clock"), None)
    temperature = special_column(
        columns, options.temperature_column, [n for n in others if roles[n] == "temperature"]
    )
    wanted = [*modes, *(n for n in (time, clock, temperature) if n is not None)]
    if time is not None and columns[time].kind in ("text", "clock"):
        raise InputError(
            f"its column {columns[time].name!r} holds no dates that can be read in one way only. "
            f"Write them as 2025-01-31 10:00, or give {setting('date_order')}, "
            f"or ignore them with {setting('time_column', 'none')}"
        )
    rows = table.whole(wanted)
    is_filled = np.isfinite(rows).any(axis=1)
    cells = dict(zip(wanted, rows[is_filled].T, strict=True))
    notes = [f"{np.count_nonzero(~is_filled)} row(s) that hold no record are passed over"] * (
        not is_filled.all()
    )

    frequencies = np.full((is_filled.sum(), max(modes.values())), np.nan)
    for number, mode in modes.items():
        frequencies[:, mode - 1] = cells[number] * HERTZ.get(canonical(columns[number].unit), 1.0)
    if (is_void := frequencies <= 0).any():
        notes.append(f"{is_void.sum()} frequencies of 0 or less are taken as missing modes")
        frequencies[is_void] = np.nan
    times = None if time is None else _unix_seconds(columns[time], cells[time], options, notes)
    if times is not None and clock is not None:
        times = times + cells[clock]
    order = _in_order(times, len(frequencies), notes)
    unused = {n: "no frequency, time or temperature" for n in others if n not in wanted and columns[n].label}
    return FrequencyTable(
        name,
        frequencies[order],
        None if times is None else times[order],
        None if temperature is None else to_celsius(cells[temperature], columns[temperature].unit)[order],
        (*table.notes, *notes, *left_out(columns, unused)),
    )


def _check_modes(table: Table, modes: dict[int, int]) -> None:
    for number, mode in modes.items():
        if list(modes.values()).count(mode) > 1:
            raise InputError(
                f"several of its columns hold mode {mode}. Name them f1, f2 and so on, each once"
            )
        if table.columns[number].kind != "number":
            raise InputError(
                f"its column {table.columns[number].name!r} holds text. Write frequencies as plain numbers "
                "in Hz, and leave the cell of a missing mode empty"
            )


def _unix_seconds(
    column: Column, values: FloatArray, options: ReadOptions, notes: list[str]
) -> FloatArray | None:
    if not np.isfinite(values).any():
        return None
    if column.kind != "number":
        return values
    middle = np.nanmedian(values)
    fitting = (
        unit for unit in ("s", "ms", "us", "ns") if UNIX_SECONDS[0] < middle * SECONDS[unit] < UNIX_SECONDS[1]
    )
    unit = options.time_unit or named_unit(column) or next(fitting, None)
    days = (values - SPREADSHEET_1970) * SECONDS["days"]
    if not unit and UNIX_SECONDS[0] < np.nanmin(days) <= np.nanmax(days) < UNIX_SECONDS[1]:
        notes.append(f"its column {column.name!r} is taken as a spreadsheet's dates, in days since 1900")
        return np.round(days, 1)
    if not unit:
        notes.append(
            f"its column {column.name!r} holds no dates and no Unix times, and is taken as seconds. "
            "A header such as 'time (days)' states another unit"
        )
    return values * SECONDS[unit or "s"]


def _in_order(times: FloatArray | None, rows: int, notes: list[str]) -> np.ndarray:
    """A row without a time stays behind the one above it."""
    if times is None:
        return np.arange(rows)
    latest_known = np.maximum.accumulate(np.where(np.isfinite(times), np.arange(rows), 0))
    order = np.argsort(np.nan_to_num(times[latest_known], nan=-np.inf), kind="stable")
    if (np.diff(order) < 0).any():
        notes.append("its rows are not in the order of their times, and are put in that order")
    return order
