"""Dates and times of day in cells. A time without a zone is taken as UTC, which no clock change bends."""

import re
from collections.abc import Sequence
from datetime import UTC, datetime
from functools import lru_cache

from sensors.recordings.table import Kind

MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
DATE = (
    r"(?P<date>\d{1,4}(?P<mark>[-/.])\d\d?(?P=mark)\d{1,4}"
    r"|\d\d?[- ][a-z]{3,9}\.?[- ]\d{2,4}|[a-z]{3,9}\.? \d\d?,? \d{4})"
)
CLOCK = (
    r"(?:(?P<hour>\d\d?):)?(?P<minute>\d\d?):(?P<second>\d\d?)(?:[.,:](?P<fraction>\d+))?"
    r" ?(?P<half>[ap]m)? ?(?:z|utc|gmt|(?P<zone>[-+]\d\d):?(?P<zone_minutes>\d\d)?)?"
)
MOMENT = re.compile(rf"(?:{DATE}(?:[t_ ]|, |$) *)?(?P<clock>{CLOCK})?", re.IGNORECASE | re.ASCII)


def moment_kind(cell: str) -> Kind | None:
    found = MOMENT.fullmatch(cell)
    if not cell or not found:
        return None
    return "clock" if not found["date"] else "datetime" if found["clock"] else "date"


def date_order(cells: Sequence[str]) -> str | None:
    """The order of day and month, or None where these dates can be read both ways."""
    dates = {found["date"] for cell in cells if (found := MOMENT.fullmatch(cell)) and found["date"]}
    readings = {}
    for order in ("mdy", "dmy"):
        try:
            readings[order] = [_midnight(date, order) for date in dates]
        except ValueError:
            continue
    is_day_first = all("." in date for date in dates)  # nobody writes the month first with points
    if len(readings) == 2 and readings["dmy"] != readings["mdy"] and not is_day_first:
        return None
    return next(reversed(readings), None)


def seconds(cell: str, order: str | None) -> float:
    """Unix seconds, or seconds since midnight for a time of day alone, or where the order is unknown."""
    found = MOMENT.fullmatch(cell.strip())
    if not found or not found[0]:
        raise ValueError(cell)
    total = _midnight(found["date"], order) if found["date"] and order else 0.0
    if found["clock"]:
        hour, minute, second = int(found["hour"] or 0), int(found["minute"]), int(found["second"])
        if found["date"] and not found["hour"]:  # after a date, 10:30 is in hours and minutes
            hour, minute, second = minute, second, 0
        if found["half"]:
            hour = hour % 12 + 12 * (found["half"].lower() == "pm")
        total += 3600 * hour + 60 * minute + second + float(f"0.{found['fraction'] or 0}")
        if zone := found["zone"]:
            total -= 3600 * int(zone) + 60 * int(zone[0] + (found["zone_minutes"] or "0"))
    return total


@lru_cache(maxsize=64)
def _midnight(date: str, order: str) -> float:
    parts = re.findall(r"\d+|[a-z]+", date.lower())
    if name := next((part for part in parts if part.isalpha()), None):
        month, (day, year) = MONTHS.index(name[:3]) + 1, (int(part) for part in parts if part != name)
    elif len(parts[0]) == 4:
        year, month, day = map(int, parts)
    else:
        day, month, year = map(int, parts if order == "dmy" else (parts[1], parts[0], parts[2]))
    return datetime(year + 2000 * (year < 100), month, day, tzinfo=UTC).timestamp()
