"""What a column seems to be, from its name, its unit and its first values."""

import re
from typing import Literal

import numpy as np

from sensors.arrays import FloatArray
from sensors.errors import InputError
from sensors.recordings.table import Column, Table, not_a_recording
from sensors.recordings.units import CELSIUS, SECONDS, canonical, fold

TIME_NAME = re.compile(
    r"((elapsed|relative|rel|absolute|abs|unix|epoch|utc|sample|date) ?)?time"
    r" ?(stamp|elapsed|domain|vector)?s?|t|ts|x value|epoch|unix|elapsed|seconds( elapsed)?"
    r"|secs?|millis|micros|zeit|temps|tempo|tiempo|tijd|czas|время|时间|時間|時刻|시간"
)
COUNTER_NAME = re.compile(
    r"(sample|row|scan|seq)s? ?(no|nr|num|number|index|id)?|index|idx|counter|unnamed 0"
)
TEMPERATURE_NAME = re.compile(r"(.* )?(temp|temp[eé]ratur[ea]?|температура|温度)( ?\d+| .*)?")
SPECTRUM_NAME = re.compile(r"f|freq\w*( domain)?")
DERIVED_NAME = re.compile(r"absolute acceleration|(.* )?magnitude")  # phone apps add the vector's length
SENSOR_NAME = re.compile(r"(sensor|channel|axis|device|node)( ?(id|name|no|number))?|id")
FEWEST_RAMP_ROWS = 8  # a signal may rise for fewer by chance

Role = Literal["signal", "time", "counter", "temperature", "derived", "text", "empty"]


def words(name: str) -> str:
    return re.sub(r"[\W_]+", " ", fold(name)).strip()


def is_time_name(name: str) -> bool:
    return bool(TIME_NAME.fullmatch(words(name)))


def column_roles(table: Table) -> list[Role]:
    columns = table.columns
    roles = [_role(column, values) for column, values in zip(columns, table.head.T, strict=True)]
    if not any(role == "time" for role in roles):  # no name gives it away
        ramps = (
            n
            for n, c in enumerate(columns)
            if roles[n] == "signal" and not c.unit and _is_ramp(table.head[:, n])
        )
        if (ramp := next(ramps, None)) is not None:
            roles[ramp] = "time"
    _refuse_spectrum(table, roles)
    _refuse_stacked(table, roles)
    return roles


def _role(column: Column, values: FloatArray) -> Role:
    name, unit, known = words(column.name), canonical(column.unit), values[np.isfinite(values)]
    if column.kind != "number":
        return "text" if column.kind == "text" else "time"
    if not len(known):
        return "empty"
    is_ramp = _is_ramp(known)
    if (
        unit in CELSIUS
        or TEMPERATURE_NAME.fullmatch(name)
        or (column.name == "T" and not unit and not is_ramp)
    ):
        return "temperature"
    if (
        canonical(name) in ("ms", "us")
        or TIME_NAME.fullmatch(name)
        or (is_ramp and (unit in SECONDS or canonical(name) in SECONDS or "time" in name))
    ):
        return "time"
    counts_by_one = len(known) > 1 and np.median(np.diff(known)) == 1 and not (known % 1).any()
    if counts_by_one and (is_ramp or COUNTER_NAME.fullmatch(name)):
        return "counter"
    return "derived" if DERIVED_NAME.fullmatch(name) else "signal"


def _is_ramp(values: FloatArray) -> bool:
    """Whether it climbs like a clock, which may be coarse, jitter and jump ahead. No vibration does."""
    values = values[np.isfinite(values)]
    if len(values) < FEWEST_RAMP_ROWS:
        return False
    with np.errstate(over="ignore", invalid="ignore"):
        lag = max(1, len(values) // 8)
        climbs = values[lag:] - values[:-lag]
        typical = np.median(climbs)
        is_even = np.quantile(np.abs(climbs - typical), 0.6) < 0.05 * typical
        return bool(is_even and climbs.min() > 0 and np.mean(np.diff(values) < 0) < 0.05)


def _refuse_spectrum(table: Table, roles: list[Role]) -> None:
    if any(role == "time" and is_time_name(c.name) for c, role in zip(table.columns, roles, strict=True)):
        return
    for column, values in zip(table.columns, table.head.T, strict=True):
        is_frequency = canonical(column.unit) in ("hz", "khz") or SPECTRUM_NAME.fullmatch(words(column.name))
        if is_frequency and len(values) > 2 and (np.diff(values) > 0).all():
            raise not_a_recording(f"its column {column.name!r} is an axis of frequencies")


def _refuse_stacked(table: Table, roles: list[Role]) -> None:
    """A database's export has one row for each sensor and instant, which would read as one fast channel."""
    labels = [
        column.name
        for column, values in zip(table.columns, table.head.T, strict=True)
        if SENSOR_NAME.fullmatch(words(column.name)) and len(np.unique(values)) <= len(values) / 8
    ]
    times = [values for values, role in zip(table.head.T, roles, strict=True) if role == "time"]
    if labels and times and all(np.mean(np.diff(values) == 0) > 0.45 for values in times):
        raise InputError(
            f"its sensors seem to take turns down the rows, named in {labels[0]!r}. "
            "Save it with one column for each sensor and no such column"
        )
