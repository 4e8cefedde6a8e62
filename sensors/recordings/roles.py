"""What a column seems to be, from its name, its unit and its first values."""

import re
from typing import Literal

import numpy as np

from sensors.arrays import FloatArray
from sensors.errors import InputError
from sensors.recordings.recording import Quantity
from sensors.recordings.table import Column, Table
from sensors.recordings.units import CELSIUS, FORCE, MOTION, SECONDS, TURNING, UNRELATED, canonical, fold

Role = Literal[
    "signal", "time", "counter", "temperature", "force", "derived", "flag", "gyroscope", "position",
    "other quantity", "sparse", "settings", "text", "empty",
]  # fmt: skip

TIME_NAME = re.compile(
    r"((elapsed|relative|rel|absolute|abs|unix|epoch|utc|sample|date) ?)?time"
    r" ?(stamp|elapsed|domain|vector)?s?|t|ts|x value|epoch|unix|elapsed|seconds( elapsed)?"
    r"|(milli|micro|nano)?sec(ond)?s?|millis|micros|zeit|temps|tempo|tiempo|tijd|czas|время|时间|時間|時刻|시간"
)
COUNTER_NAME = re.compile(
    r"(sample|row|scan|seq|sequence|packet|frame|record)s? ?(no|nr|num|number|index|id|count|counter)?"
    r"|index|idx|count|counter|unnamed 0"
)
TEMPERATURE_NAME = re.compile(r"(.* )?(temp|temp[eé]ratur[ea]?|температура|温度)( ?\d+| .*)?")
SENSOR_NAME = re.compile(r"(sensor|channel|axis|device|node)( ?(id|name|no|number))?|id")
# What stands beside the sensors in a logger's file. A unit outranks these names.
BESIDE_SENSORS: dict[Role, str] = {
    "flag": r"(.* )?(valid|validity|flags?|status|quality|trig(ger)?|marker|event|sync|checksum|crc)( ?\d+)?",
    "derived": r"absolute acceleration|(.* )?(magnitude|resultant|norm|vector sum|rms|peak detect)",
    "force": r"(.* )?(force|hammer|load ?cell|kraft|fuerza|força|forza|martillo|marteau)( ?\d+| .*)?",
    "gyroscope": r"(.* )?(gyro?|gyroscope|angular|rotation) ?([xyz]|rate.*|vel.*| .*)?",
    "position": r"(.* )?(pos|position|loc|location)( ?[xyz])?|lat|latitude|lon|lng|longitude|alt|altitude",
    "other quantity": (
        r"(.* )?(pressure|humidity|battery|v ?batt?|rssi|magnetometer|magnetic|quat(ernions?)?|orientation)"
        r"( .*)?|magn? ?[xyz]|roll|pitch|yaw|heading|azimuth|rpm"
    ),
}
# An inertial unit's other axes, which these letters mean only beside ax, ay and az.
BESIDE_AXES: dict[Role, str] = {"gyroscope": r"[gw] ?[xyz]", "other quantity": r"[mbh] ?[xyz]|q ?[wxyz0-3]|p"}
QUANTITY_NAMES: dict[Quantity, str] = {
    "acceleration": r"acc\w*",
    "strain": r"(micro)?strain\d*|sg\d*|dms\d*|dehnung",
    "velocity": r"vel\d*|velocity\d*|geophone\d*|mobility",
    "displacement": r"displ?\d*|displacement\d*|deflection\d*|lvdt\d*|receptance|compliance",
}
FEWEST_RAMP_ROWS = 8  # a signal may rise for fewer by chance


def words(name: str) -> str:
    return re.sub(r"[\W_]+", " ", fold(name)).strip()


def parted_words(name: str) -> str:
    """With `estAngularRateX` taken apart too."""
    return words(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name))


def is_time_name(name: str) -> bool:
    return bool(TIME_NAME.fullmatch(words(name)))


def quantity(name: str, unit: str) -> Quantity | None:
    """What a channel measures, by its unit or else by its name."""
    by_unit = (own for own, units in MOTION.items() if canonical(unit) in units)
    by_name = (own for own, word in QUANTITY_NAMES.items() if re.search(rf"\b({word})\b", parted_words(name)))
    return next(by_unit, None) or next(by_name, None)


def column_roles(table: Table) -> list[Role]:
    columns, head = table.columns, table.head
    roles = [_role(column, values) for column, values in zip(columns, head.T, strict=True)]
    for n, column in enumerate(columns):
        if roles[n] == "signal" and not column.unit and _is_ramp(head[:, n]):
            if "time" not in roles:  # no name gives it away
                roles[n] = "time"
            elif _is_count(head[:, n]):
                roles[n] = "counter"
    _refuse_stacked(table, roles)
    signals = [n for n, role in enumerate(roles) if role == "signal"]
    for n in reversed(signals):
        if _is_length(head, n, [own for own in signals if roles[own] == "signal"]):
            roles[n] = "derived"
    signals = [n for n in signals if roles[n] == "signal"]
    has_axes = any(re.fullmatch(r"a(cc\w*)? ?[xyz]", words(columns[n].name)) for n in signals)
    filled = np.isfinite(head).sum(axis=0)
    beside = {
        n: "sparse" if filled[n] <= filled[signals].max() / 4 else _beside(columns[n], head[:, n], has_axes)
        for n in signals
    }
    if None in beside.values():  # or else these are the sensors, for want of others
        roles = [beside.get(n) or role for n, role in enumerate(roles)]
    return roles


def _role(column: Column, values: FloatArray) -> Role:
    name, unit, known = words(column.name), canonical(column.unit), values[np.isfinite(values)]
    if column.kind != "number":
        return "time" if column.kind != "text" else "settings" if column.holds_settings else "text"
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
        or ((unit in SECONDS or "time" in name) and known[-1] > known[0] and (np.diff(known) >= 0).all())
    ):
        return "time"
    if len(known) > 1 and np.median(np.diff(known)) == 1 and not (known % 1).any():
        wraps = len(known) > 64 and np.mean(np.diff(known) == 1) > 0.9
        return "counter" if is_ramp or wraps or COUNTER_NAME.fullmatch(name) else "signal"
    return "signal"


def _beside(column: Column, values: FloatArray, has_axes: bool) -> Role | None:
    """What it is, if it is no vibration sensor."""
    name, unit = parted_words(column.name), canonical(column.unit)
    by_unit: dict[Role, bool] = {
        "force": unit in FORCE, "gyroscope": unit in TURNING, "other quantity": unit in UNRELATED,
    }  # fmt: skip
    if role := next((role for role, fits in by_unit.items() if fits), None):
        return role
    patterns = [*BESIDE_SENSORS.items(), *(BESIDE_AXES.items() if has_axes else ())]
    role = next((role for role, pattern in patterns if re.fullmatch(pattern, name)), None)
    measures = quantity(column.name, column.unit)
    if role == "flag" and quantity("", unit):  # the channel that triggers the others
        return None
    if role in ("flag", "derived") or (role, measures) in (
        ("position", "displacement"),
        ("gyroscope", "velocity"),
    ):
        return role
    if measures or re.match(r"g force", name):
        return None
    is_switch = set(values[np.isfinite(values)]) == {0, 1} and np.mean(np.diff(values) != 0) < 0.02
    return role or ("flag" if is_switch and not unit else None)


def _is_length(head: FloatArray, column: int, signals: list[int]) -> bool:
    """Whether it is the length of the vector in the two or three columns beside it, as apps add."""
    values, place = head[:, column], signals.index(column)
    if (values < 0).any() or len(levels := np.unique(values[np.isfinite(values)])) < FEWEST_RAMP_ROWS:
        return False
    rounding = 2 * np.diff(levels).min() + 2e-6 * levels[-1] + 1e-3 * np.ptp(levels)
    before, after = signals[:place], signals[place + 1 :]
    with np.errstate(over="ignore", invalid="ignore"):
        return any(
            len(axes) > 1
            and np.mean(np.abs(np.linalg.norm(head[:, axes], axis=1) - values) <= rounding) > 0.99
            for axes in (before[-3:], before[-2:], after[:3])
        )


def _is_count(values: FloatArray) -> bool:
    steps = np.diff(values[np.isfinite(values)])
    return bool(np.mean(np.isclose(steps, np.median(steps), rtol=1e-3, atol=0)) > 0.9)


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
