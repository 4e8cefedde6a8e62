"""Which of a table's columns are the channels, the time and the temperature."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from sensors.arrays import FloatArray
from sensors.errors import InputError
from sensors.frame import MAX_CHANNELS
from sensors.recordings.options import Choice, ReadOptions, for_each, setting
from sensors.recordings.roles import Role, column_roles, is_time_name, words
from sensors.recordings.table import Column, Table
from sensors.recordings.units import SECONDS, canonical, fold, to_si


@dataclass(frozen=True)
class Selection:
    """Columns by their place in the table."""

    channels: tuple[int, ...]
    scales: tuple[float, ...]  # to m/s², with the sign
    time: int | None  # a time, or a count of samples
    is_counter: bool
    date: int | None  # where the time is only that of the day
    temperature: int | None
    roles: tuple[Role, ...]
    notes: tuple[str, ...]

    @property
    def wanted(self) -> list[int]:
        """The columns to read: the channels, then the temperature and the time where there are any."""
        return [*self.channels, *(number for number in (self.temperature, self.time) if number is not None)]


def select(table: Table, channels: Sequence[Choice] | None, options: ReadOptions) -> Selection:
    columns = table.columns
    roles = column_roles(table)
    chosen = [_find(columns, choice) for choice in channels or ()]
    for number in chosen:
        _check_channel(columns[number], number, roles[number], chosen)
        roles[number] = "signal"

    def with_role(role: Role) -> list[int]:
        return [number for number, own in enumerate(roles) if own == role]

    def special(choice: Choice | None, role: Role, candidates: list[int]) -> int | None:
        if choice is None or fold(str(choice)) == "none":
            return candidates[0] if candidates and choice is None else None
        number = _find(columns, choice)
        roles[number] = role
        return number

    finest_first = sorted(with_role("time"), key=lambda n: _precedence(columns[n], table.head[:, n]))
    time = special(options.time_column, "time", finest_first + with_role("counter"))
    unread = [columns[n].name for n in with_role("text") if is_time_name(columns[n].name)]
    if unread and time is None and options.time_column is None:
        raise InputError(
            f"the column {unread[0]!r} holds neither numbers nor dates like 2025-01-31 10:00:00.125. "
            f"Save it so, or ignore it with {setting('time_column', 'none')}"
        )
    temperature = special(options.temperature_column, "temperature", with_role("temperature"))
    dates = [n for n in finest_first if columns[n].kind in ("date", "datetime") and n != time]
    chosen = chosen or with_role("signal")
    if not chosen:
        raise InputError(
            f"none of its columns holds samples as plain numbers, such as -1.25. They are {_listing(columns)}"
        )
    if len(chosen) > MAX_CHANNELS:
        raise InputError(
            f"it has {len(chosen)} channels and the limit is {MAX_CHANNELS}. Save it with one row for each "
            f"instant, or choose with {setting('channels')}"
        )
    scales, notes = _scales([columns[number] for number in chosen], options)
    empty = [repr(columns[n].name) for n in with_role("empty") if columns[n].label and columns[n].unit != "s"]
    if empty and not channels:
        notes += (f"left out, since they have no value in the first rows: {', '.join(empty)}",)
    is_counter = time is not None and roles[time] == "counter"
    return Selection(
        tuple(chosen), scales, time, is_counter, dates[0] if dates else None, temperature, tuple(roles), notes
    )


def check_count(channels: Sequence[str], sensors: int) -> None:
    if len(channels) != sensors:
        advice = "List those to use as `channels`" if len(channels) > sensors else "Make `sensors` match"
        raise InputError(
            f"it has {len(channels)} channel(s), {', '.join(map(repr, channels[:20]))}, and the beam has "
            f"{sensors} sensor(s). {advice} in [[beam]]; `beamwatch inspect` shows how a file is read"
        )


def _find(columns: Sequence[Column], choice: Choice) -> int:
    """The place of the column with that name, or with that number counted from 1."""
    if isinstance(choice, str):
        for spelling in (str, fold, words):
            wanted = spelling(choice)
            found = [
                n for n, c in enumerate(columns) if wanted and wanted in map(spelling, (c.name, c.label))
            ]
            if len(found) == 1:
                return found[0]
            if found:
                numbers = " and ".join(str(number + 1) for number in found)
                raise InputError(f'columns {numbers} are all called "{choice}". Choose by number')
    if re.fullmatch(r"[0-9]{1,9}", str(choice)) and 1 <= int(choice) <= len(columns):
        return int(choice) - 1
    raise InputError(f'it has no column "{choice}". Choose a name or a number from {_listing(columns)}')


def _listing(columns: Sequence[Column], most: int = 20) -> str:
    names = [
        str(number) if column.name == str(number) else f"{number} {column.name!r}"
        for number, column in enumerate(columns[:most], start=1)
    ]
    return ", ".join(names) + (f" and {len(columns) - most} more" if len(columns) > most else "")


def _scales(columns: Sequence[Column], options: ReadOptions) -> tuple[tuple[float, ...], tuple[str, ...]]:
    """Each channel's factor to m/s², and what the user should know about them."""
    units = for_each("unit", options.unit, len(columns))
    sensitivities = for_each("sensitivity", options.sensitivity, len(columns))
    signs = for_each("sign", options.sign, len(columns))
    factors = [to_si(u or c.unit, s) for c, u, s in zip(columns, units, sensitivities, strict=True)]
    notes = [
        f"{column.name!r} is read in {unit} as asked, though the file says {column.unit}"
        for column, unit in zip(columns, units, strict=True)
        if unit and column.unit and canonical(unit) != canonical(column.unit)
    ]
    unscaled = [
        f"{c.name!r} ({u or c.unit})" for c, u, f in zip(columns, units, factors, strict=True) if not f
    ]
    if unscaled:
        notes.append(
            f"not in a unit of acceleration, so taken as they stand: {', '.join(unscaled)}. "
            f"For volts or counts, give {setting('sensitivity')}"
        )
    return tuple((factor or 1.0) * sign for factor, sign in zip(factors, signs, strict=True)), tuple(notes)


def _precedence(column: Column, values: FloatArray) -> tuple[bool, int, bool]:
    """Of several times: one that is called so, then the finest, then one that states its unit."""
    has_unit = column.kind != "number" or canonical(column.unit) in SECONDS
    return not (has_unit or is_time_name(column.name)), -len(np.unique(values)), not has_unit


def _check_channel(column: Column, number: int, role: Role, chosen: list[int]) -> None:
    if chosen.count(number) > 1:
        raise InputError(f"column {number + 1}, {column.name!r}, is chosen twice. Give each sensor its own")
    if column.kind != "number" or (role == "time" and is_time_name(column.name)):
        held = "text" if role == "text" else "times"
        raise InputError(
            f"column {number + 1}, {column.name!r}, holds {held}, not samples. "
            "Columns count from 1, the time column among them; `beamwatch inspect` lists them"
        )
