"""Which of a table's columns are the channels, the time and the temperature."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from sensors.arrays import FloatArray
from sensors.errors import InputError
from sensors.frame import MAX_CHANNELS
from sensors.recordings.options import Choice, ReadOptions, for_each, setting
from sensors.recordings.recording import Quantity
from sensors.recordings.roles import Role, column_roles, is_time_name, quantity, words
from sensors.recordings.table import Column, Table
from sensors.recordings.units import CELSIUS, MOTION, SECONDS, canonical, fold, to_si

LEFT_OUT: dict[Role, str] = {
    "signal": "not chosen",
    "time": "times that are not used",
    "counter": "a counter",
    "temperature": "a temperature that is not used",
    "force": "a force that is not used",
    "derived": "computed from other columns",
    "flag": "a flag or a trigger",
    "gyroscope": "a gyroscope",
    "position": "a position",
    "other quantity": "no vibration",
    "sparse": "empty in most rows",
    "settings": "the instrument's settings",
    "text": "text",
    "empty": "no value in the first rows",
}
# The first release took these for sensors, but for a column that is called a magnitude.
ONCE_SENSORS: tuple[Role, ...] = ("force", "derived", "flag", "gyroscope", "position", "other quantity")
MAGNITUDE_NAME = re.compile(r"absolute acceleration|(.* )?magnitude")


@dataclass(frozen=True)
class Selection:
    """Columns by their place in the table."""

    channels: tuple[int, ...]
    units: tuple[str, ...]  # in which they are read
    scales: tuple[float, ...]  # to m/s², with the sign
    quantities: tuple[Quantity, ...]
    time: int | None  # a time, or a count of samples
    is_counter: bool
    date: int | None  # where the time is only that of the day
    temperature: int | None
    force: int | None
    roles: tuple[Role, ...]
    notes: tuple[str, ...]

    @property
    def wanted(self) -> list[int]:
        """The columns to read: the channels, and then any temperature, force and time."""
        return [*self.channels, *(n for n in (self.temperature, self.force, self.time) if n is not None)]


def select(
    table: Table, channels: Sequence[Choice] | None, options: ReadOptions, sensors: int = 0
) -> Selection:
    """`sensors` is how many the beam has, or 0 if that is unknown."""
    columns = table.columns
    roles = column_roles(table)
    chosen = [find_column(columns, choice) for choice in channels or ()]
    for number in chosen:
        _check_channel(columns[number], number, roles[number], chosen)
    chosen = chosen or _counted(columns, roles, options, sensors)
    doubts = _doubts(columns, [n for n in chosen if roles[n] in ONCE_SENSORS], is_named=bool(channels))
    for number in chosen:
        roles[number] = "signal"

    def with_role(role: Role) -> list[int]:
        return [number for number, own in enumerate(roles) if own == role]

    def special(choice: Choice | None, role: Role, candidates: list[int]) -> int | None:
        number = special_column(columns, choice, candidates)
        if number is not None and choice is not None:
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
    in_degrees = [n for n in with_role("temperature") if _is_in_degrees(columns[n], table.head[:, n])]
    temperature = special(options.temperature_column, "temperature", in_degrees)
    force = special(options.force_column, "force", with_role("force"))
    dates = [n for n in finest_first if columns[n].kind in ("date", "datetime") and n != time]
    date = dates[0] if dates and time is not None else None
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
    used = [columns[number] for number in chosen]
    factors, notes = scales(used, options)
    if force is not None:
        notes += (
            f"{_listed(columns, force)} is taken as the force of a hammer or a shaker, and not as a sensor. "
            f"If it is a sensor, choose it with {setting('channels')}",
        )
    unused = {
        n: LEFT_OUT[role]
        for n, role in enumerate(roles)
        if n not in (*chosen, time, date, temperature, force)
        and (role != "empty" or (columns[n].label and columns[n].unit != "s"))
    }
    is_counter = time is not None and roles[time] == "counter"
    return Selection(
        tuple(chosen), _units(used, options), factors, quantities(used, options), time, is_counter, date,
        temperature, force, tuple(roles), doubts + notes + left_out(columns, unused),
    )  # fmt: skip


def _counted(columns: Sequence[Column], roles: list[Role], options: ReadOptions, sensors: int) -> list[int]:
    """The first release's channels, where only they come to the number of sensors. Otherwise none."""
    named = (options.time_column, options.temperature_column, options.force_column)
    others = [special_column(columns, choice, []) for choice in named]
    counted = [
        n
        for n, role in enumerate(roles)
        if n not in others
        and (
            role == "signal"
            or (role in ONCE_SENSORS and not MAGNITUDE_NAME.fullmatch(words(columns[n].name)))
        )
    ]
    return counted if len(counted) == sensors and any(roles[n] != "signal" for n in counted) else []


def _doubts(columns: Sequence[Column], doubtful: list[int], is_named: bool) -> tuple[str, ...]:
    why = "it is chosen" if is_named else "`sensors` counts it. If it is none, take it out of `sensors`"
    return tuple(
        f"{_listed(columns, n)} does not look like a vibration sensor, but is taken as one because {why}"
        for n in doubtful
    )


def special_column(columns: Sequence[Column], choice: Choice | None, candidates: list[int]) -> int | None:
    """The column that an option names, or else the first candidate."""
    if choice is None:
        return candidates[0] if candidates else None
    return None if fold(str(choice)) == "none" else find_column(columns, choice)


def left_out(columns: Sequence[Column], reasons: Mapping[int, str]) -> tuple[str, ...]:
    """The note that names each column that is not used."""
    groups = [
        f"{', '.join(_listed(columns, n) for n, own in reasons.items() if own == reason)} ({reason})"
        for reason in dict.fromkeys(reasons.values())
    ]
    return (f"left out: {'; '.join(groups)}",) if groups else ()


def _listed(columns: Sequence[Column], number: int) -> str:
    name = columns[number].name
    return f"column {number + 1}" if name == str(number + 1) else repr(name)


def check_count(channels: Sequence[str], sensors: int) -> None:
    if len(channels) != sensors:
        advice = "List those to use as `channels`" if len(channels) > sensors else "Make `sensors` match"
        raise InputError(
            f"it has {len(channels)} channel(s), {', '.join(map(repr, channels[:20]))}, and the beam has "
            f"{sensors} sensor(s). {advice} in [[beam]]; `beamwatch inspect` shows how a file is read"
        )


def find_column(columns: Sequence[Column], choice: Choice) -> int:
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


def _units(columns: Sequence[Column], options: ReadOptions) -> tuple[str, ...]:
    asked = for_each("unit", options.unit, len(columns))
    return tuple(
        unit or column.unit or column.shared_unit for column, unit in zip(columns, asked, strict=True)
    )


def quantities(columns: Sequence[Column], options: ReadOptions) -> tuple[Quantity, ...]:
    """Empty where all are acceleration, or unknown. A sensitivity makes a channel one of acceleration."""
    units = _units(columns, options)
    found = [quantity(c.name, unit) or "acceleration" for c, unit in zip(columns, units, strict=True)]
    return () if options.sensitivity or set(found) == {"acceleration"} else tuple(found)


def scales(columns: Sequence[Column], options: ReadOptions) -> tuple[tuple[float, ...], tuple[str, ...]]:
    """Each channel's factor to m/s², and what the user should know about them.

    Channels of another quantity are brought to the unit of the first of them.
    """
    units = _units(columns, options)
    sensitivities = for_each("sensitivity", options.sensitivity, len(columns))
    signs = for_each("sign", options.sign, len(columns))
    factors, notes, unscaled, first_sizes = [], [], [], dict[str, float]()
    for column, unit, sensitivity, sign in zip(columns, units, sensitivities, signs, strict=True):
        if column.unit and canonical(unit) != canonical(column.unit):
            notes.append(f"{column.name!r} is read in {unit} as asked, though the file says {column.unit}")
        factor, measures = to_si(unit, sensitivity), quantity("", unit)
        if not factor and measures:
            size = MOTION[measures][canonical(unit)]
            factor = size / first_sizes.setdefault(measures, size)
        elif not factor:
            unscaled.append(f"{column.name!r} ({unit})")
        factors.append((factor or 1.0) * sign)
    if unscaled:
        notes.append(
            f"not in a unit of acceleration, so taken as they stand: {', '.join(unscaled)}. "
            f"For volts or counts, give {setting('sensitivity')}"
        )
    measured = zip(columns, quantities(columns, options), strict=False)
    if others := [f"{column.name!r} as {own}" for column, own in measured if own != "acceleration"]:
        notes.append(f"taken {', '.join(others)}. If that is wrong, give {setting('unit')}")
    return tuple(factors), tuple(notes)


def _precedence(column: Column, values: FloatArray) -> tuple[bool, int, bool]:
    """Of several times: one that is called so, then the finest, then one that states its unit."""
    has_unit = column.kind != "number" or canonical(column.unit) in SECONDS
    return not (has_unit or is_time_name(column.name)), -len(np.unique(values)), not has_unit


def _is_in_degrees(column: Column, values: FloatArray) -> bool:
    """A logger may write a thermometer's raw counts, or -999 where it has none."""
    return canonical(column.unit) in CELSIUS or abs(float(np.median(values[np.isfinite(values)]))) < 500


def _check_channel(column: Column, number: int, role: Role, chosen: list[int]) -> None:
    if chosen.count(number) > 1:
        raise InputError(f"column {number + 1}, {column.name!r}, is chosen twice. Give each sensor its own")
    if column.kind != "number" or (role == "time" and is_time_name(column.name)):
        held = "text" if role == "text" else "times"
        raise InputError(
            f"column {number + 1}, {column.name!r}, holds {held}, not samples. "
            "Columns count from 1, the time column among them; `beamwatch inspect` lists them"
        )
