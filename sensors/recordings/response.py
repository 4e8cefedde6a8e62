"""A frequency response, from a table with an axis of frequencies and two columns for each channel."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from sensors.arrays import ComplexArray, FloatArray
from sensors.errors import InputError
from sensors.recordings.columns import find_column, left_out, quantities, scales
from sensors.recordings.options import Choice, ReadOptions
from sensors.recordings.recording import FrequencyResponse
from sensors.recordings.roles import is_time_name, parted_words, words
from sensors.recordings.table import Column, Table
from sensors.recordings.units import FORCE, HERTZ, canonical

AXIS_NAME = re.compile(r"f|hz|(freq|fréq|frec)\w*( domain| axis| vector)?|частота|频率|周波数")
PARTS = {
    "real": r"re|real(teil)?",
    "imaginary": r"im|imag(inary|inärteil)?",
    "phase": r"ph|phi|phase|fase|angle|arg|deg|degrees|rad",
    "magnitude": r"mag|magn|magnitude?|amp|ampl|amplitude?|abs|mod|modulus|gain|betrag|db",
    "coherence": r"coh|coherence",
}
FEWEST_LINES = 8
NEPERS_PER_DB = np.log(10) / 20
WIDEST_RADIANS = 60.0  # unwrapped over some twenty modes; in degrees, one resonance spans more


def frequency_axis(table: Table) -> int | None:
    """The column that makes the table a spectrum, if there is one."""
    columns = list(zip(table.columns, table.head.T, strict=True))
    if any(is_time_name(c.name) and not _is_axis_name(c) and len(np.unique(v)) > 1 for c, v in columns):
        return None
    for number, (column, values) in enumerate(columns):
        steps = np.diff(values[np.isfinite(values)])
        if _is_axis_name(column) and len(steps) > 1 and max(np.mean(steps > 0), np.mean(steps < 0)) > 0.9:
            return number
    return None


def _is_axis_name(column: Column) -> bool:
    return canonical(column.unit) in ("hz", "khz") or bool(AXIS_NAME.fullmatch(words(column.name)))


def read_response(
    name: str, table: Table, axis: int, channels: Sequence[Choice] | None, options: ReadOptions
) -> FrequencyResponse:
    columns, pairs = table.columns, _pairs(table, axis)
    for column, values in zip(columns, table.head.T, strict=True):
        if column.name == columns[axis].name and not np.array_equal(
            values, table.head[:, axis], equal_nan=True
        ):
            raise InputError("its responses each have frequencies of their own. Export them on one axis")
    named = [_channel(columns[first], number) for number, (first, _) in enumerate(pairs, start=1)]
    chosen = [_choose(columns, pairs, named, choice) for choice in channels or ()] or range(len(pairs))
    wanted = [axis, *(column for number in chosen for column in pairs[number])]
    rows, notes = _lines(table.whole(wanted), columns[axis])
    responses = [
        _complex(columns[first], columns[second], rows[:, 2 * n + 1], rows[:, 2 * n + 2], notes)
        for n, (first, second) in enumerate(pairs[number] for number in chosen)
    ]
    used = [named[number] for number in chosen]
    unused = {
        n: _part(column) or "not part of a response"
        for n, column in enumerate(columns)
        if n not in wanted and (column.label or np.isfinite(table.head[:, n]).any())
    }
    return FrequencyResponse(
        name,
        tuple(channel.name for channel in used),
        rows[:, 0],
        np.column_stack(responses) * scales(used, options)[0],
        columns[wanted[1]].start_time,
        notes=(*table.notes, *dict.fromkeys(notes), *left_out(columns, unused)),
        quantities=quantities(used, options),
    )


def _part(column: Column) -> str | None:
    if column.kind != "number":
        return None
    text = re.sub(r"(?<=[a-z])(?=\d)", " ", f"{parted_words(column.name)} {words(column.unit)}")
    if "db" in text.split():  # as in "dB re 1 g"
        return "magnitude"
    found = (part for part, word in PARTS.items() if re.search(rf"\b({word})\b", text))
    return next(found, "phase" if canonical(column.unit) == "deg" else None)


def _pairs(table: Table, axis: int) -> list[tuple[int, int]]:
    """Each channel's real and imaginary columns, or else its magnitude and phase."""
    for column in table.columns:
        if column.kind == "text" and _part(replace(column, kind="number")):
            raise InputError(f"its column {column.name!r} holds text. Save plain numbers such as -1.25")
    parts = [None if n == axis else _part(column) for n, column in enumerate(table.columns)]
    for n in range(1, len(parts)):
        if parts[n] == "phase" and parts[n - 1] is None and n - 1 != axis and "magnitude" not in parts[n:]:
            parts[n - 1] = "magnitude"  # it bears the channel's name
    for both in (("real", "imaginary"), ("magnitude", "phase")):
        first, second = ([n for n, own in enumerate(parts) if own == part] for part in both)
        if first and len(first) == len(second):
            return list(zip(first, second, strict=True))
    raise InputError(
        f"it holds a spectrum (its column {table.columns[axis].name!r} is an axis of frequencies), but no "
        "frequency response: that needs columns named magnitude and phase, or real and imaginary, for each "
        "channel. Export those, or the time signal"
    )


def _channel(column: Column, number: int) -> Column:
    """Its name without the part, and the unit of the response alone."""
    name = re.sub(rf"(?<![^\W_])({'|'.join(PARTS.values())}|part)(?![^\W\d_])", "", column.name, flags=re.I)
    unit = re.sub(rf"^db(re1?)?|/({'|'.join(FORCE)})$", "", canonical(column.unit))
    return replace(column, name=name.strip(" _-:.()[]|") or str(number), unit=unit, label="")


def _choose(
    columns: Sequence[Column], pairs: list[tuple[int, int]], named: list[Column], choice: Choice
) -> int:
    """By the channel's name, or by the name or the number of either of its columns."""
    names = [words(channel.name) for channel in named]
    if isinstance(choice, str) and not choice.isdigit() and words(choice) in names:
        return names.index(words(choice))
    column = find_column(columns, choice)
    for number, pair in enumerate(pairs):
        if column in pair:
            return number
    raise InputError(f'"{choice}" is no response. Choose from {", ".join(repr(c.name) for c in named)}')


def _lines(rows: FloatArray, axis: Column) -> tuple[FloatArray, list[str]]:
    """The whole ones, rising, with the frequency in Hz."""
    is_kept = np.isfinite(rows).all(axis=1) & (rows[:, 0] >= 0)
    lacking = np.count_nonzero(~is_kept & np.isfinite(rows).any(axis=1))
    notes = [f"{lacking} row(s) lack a value or lie below 0 Hz, and are left out"] if lacking else []
    rows = rows[is_kept]
    if len(rows) < FEWEST_LINES:
        raise InputError(f"only {len(rows)} of its frequencies have every value. Export the response again")
    rows = rows[::-1] if rows[0, 0] > rows[-1, 0] else rows
    if (is_back := np.diff(rows[:, 0]) <= 0).any():
        raise InputError(
            f"its column {axis.name!r} repeats or goes back after {rows[is_back.argmax(), 0]:g}. "
            "Save one response in a file, with enough digits to tell its frequencies apart"
        )
    rows[:, 0] *= HERTZ.get(canonical(axis.unit), 1.0)
    return rows, notes


def _complex(
    first: Column, second: Column, one: FloatArray, two: FloatArray, notes: list[str]
) -> ComplexArray:
    if _part(second) == "imaginary":
        return np.asarray(one + 1j * two, np.complex128)
    angle = re.search(r"\b(deg|rad)", f"{canonical(second.unit)} {parted_words(second.name)}")
    in_degrees = angle[1] == "deg" if angle else np.abs(two).max() > WIDEST_RADIANS
    phase = np.radians(two) if in_degrees else two
    says_db = bool(re.search(r"\bdb", words(f"{first.name} {first.unit}")))
    in_db = says_db or (not first.unit and _seems_decibels(one, phase))
    assumed = [f"the magnitude is taken {'to be in dB' if in_db else 'as linear, not in dB'}"] * (
        not says_db and not first.unit
    ) + [f"the phase is taken to be in {'degrees' if in_degrees else 'radians'}"] * (not angle)
    if assumed:
        notes.append(f"{' and '.join(assumed)}, by the values. A header such as 'Phase (deg)' states a unit")
    if (np.abs(one).max() > 1000) if in_db else (one.min() < 0):
        raise InputError(
            f"its column {first.name!r} runs from {one.min():g} to {one.max():g}, which no magnitude "
            f"{'in dB' if in_db else f'in {first.unit}'} does. "
            "State its unit in the header, as in 'Magnitude (dB)'"
        )
    return np.asarray((np.exp(NEPERS_PER_DB * one) if in_db else one) * np.exp(1j * phase), np.complex128)


def _seems_decibels(values: FloatArray, phase: FloatArray) -> bool:
    """Across a resonance, the logarithm of the magnitude moves about as much as the phase does in radians."""
    if values.min() <= 0 or values.max() > 200:
        return bool(values.min() < 0)
    turned = np.abs(np.angle(np.exp(1j * np.diff(phase)))).sum()
    as_db, as_linear = (np.abs(np.diff(logs)).sum() for logs in (NEPERS_PER_DB * values, np.log(values)))
    return bool(as_linear < 0.6 * turned < as_db)
