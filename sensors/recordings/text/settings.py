"""What an instrument states about its samples: above them, in comments, or in cells beside them."""

import re
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import pairwise

from sensors.recordings.text.cells import is_number, number, proven_decimal
from sensors.recordings.text.dates import date_order, seconds
from sensors.recordings.units import SECONDS, canonical, fold, is_unit

VALUE = (
    r"[\s_(\[]*(?P<before>k?hz|[mμu]?s)?[\s)\]:=,;\"]*(?:- |ch\d:|analog:)?\+?"
    r"(?P<value>\d+(?:[.,]\d+)*(?:e[-+]?\d{1,3})?)(?![\d.])[\s,;\"]*(?:(?P<after>[a-zμ/%]+)\b(?![\w ]*[:=]))?"
)
RATE = re.compile(
    r"(?:(?:sampl(?:e|ing)|scan|acquisition)[ _]?(?:rate|freq(?:uency)?)|data[ _]?rate|samples per second"
    r"|\b(?:fs|odr|srate)|^\W*rate|abtast(?:rate|frequenz))" + VALUE
)
STEP = re.compile(
    r"(?:sampl(?:e|ing)[ _]?(?:interval|period)|time[ _]?(?:step|interval|increment)|\bdt|delta[ _]?[tx]"
    r"|\b[tx][ _]?inc(?:r|rement)?|^\W*(?:increment|interval))" + VALUE
)
LENGTH = re.compile(r"(?:\bnpts|record length|\bnum(?:ber of|\.)? (?:samples|points))" + VALUE)
START = re.compile(
    r"start[ _]?(?:time|date)\W+(?P<date>\d+[-/.]\d+[-/.]\d+)[\st,;]+"
    r"(?P<clock>\d+:\d+:\d+(?:\.\d+)?(?: ?[ap]m)?\S*)"
)
CHANNEL_UNITS = re.compile(r"((vertical|y|y axis|data|value|channel|acc\w*)[ _]?)?units?")
TIME_UNIT = re.compile(r"(horizontal|x|x axis|time)[ _]?units?")
SOURCE = re.compile(r"source|channel|channel name")
STEP_UNITS = {"": 1.0, **SECONDS}
RATE_UNITS = {"": 1.0, "hz": 1.0, "khz": 1e3, "mhz": 1e6, "sps": 1.0, "samples/s": 1.0} | {
    f"{prefix}{word}/s": size for prefix, size in (("", 1.0), ("k", 1e3), ("m", 1e6)) for word in ("s", "sa")
}


@dataclass(frozen=True)
class Settings:
    rate: float | None = None
    length: int | None = None  # in samples
    start_time: float | None = None
    time_unit: str = ""
    units: tuple[str, ...] = ()  # of the channels: one for all, or one for each
    names: tuple[str, ...] = ()


def read_settings(rows: Sequence[Sequence[str]], decimal: str = ".") -> Settings:
    """From rows of cells. A value follows its key in the same cell or the next, or stands beneath it."""
    statements = [fold(" , ".join(row)[:400]) for row in rows] + [
        fold(f"{key} {value}")
        for keys, values in pairwise(rows)
        for key, value in zip(keys, values, strict=False)
        if is_number(value) and not is_number(key)
    ]
    step, length = _stated(statements, STEP, STEP_UNITS, decimal), _stated(statements, LENGTH, None, decimal)
    rate = _stated(statements, RATE, RATE_UNITS, decimal) or (step and 1 / step)
    return Settings(
        float(f"{rate:.12g}") if rate else None,
        int(length) if length else None,
        _start_time(statements),
        next(filter(is_unit, _texts(rows, TIME_UNIT)), ""),
        tuple(filter(is_unit, _texts(rows, CHANNEL_UNITS))),
        _texts(rows, SOURCE),
    )


def _stated(
    statements: Iterable[str], pattern: re.Pattern[str], units: dict[str, float] | None, decimal: str
) -> float | None:
    for found in filter(None, map(pattern.search, statements)):
        unit = canonical(found["before"] or found["after"] or "")
        if is_number(found["value"]) and (units is None or unit in units):
            value = number(found["value"], proven_decimal([found["value"]]) or decimal)
            if 0 < value < 1e15:
                return value * (units[unit] if units else 1.0)
    return None


def _start_time(statements: Iterable[str]) -> float | None:
    for found in filter(None, map(START.search, statements)):
        with suppress(ValueError):
            if order := date_order([found["date"]]):
                return seconds(f"{found['date']} {found['clock']}", order)
    return None


def _texts(rows: Sequence[Sequence[str]], key: re.Pattern[str]) -> tuple[str, ...]:
    """The values after such a key, without a channel's name before them, as in CH1:V."""
    for row in filter(None, rows):
        first, *rest = re.split(r"\s*[:=]\s*", row[0], maxsplit=1)
        if key.fullmatch(fold(first).strip("#%/;! ")):
            return tuple(cell.rpartition(":")[2] for cell in (*rest, *row[1:]) if cell)
    return ()
