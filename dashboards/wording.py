"""States, numbers and times as a person reads them."""

import math
import time
from contextlib import suppress
from datetime import datetime

from monitor.pipeline.results import State

LAST_SECOND = 32e9  # of the calendar, on every platform

# From the worst to the best.
STATE_LABELS: dict[State, str] = {
    "damaged": "Damaged",
    "changed": "Changed",
    "sensor-fault": "Sensor fault",
    "no-data": "No data",
    "inconclusive": "Inconclusive",
    "learning": "Learning",
    "healthy": "Healthy",
}
CAUSE_LABELS = {
    "lost-stiffness": "lost stiffness",
    "mass": "a change of mass",
    "support": "a changed support",
    "weather": "the weather",
    "unexplained": "something that the model cannot explain",
}


def rank(state: State) -> int:
    """0 is the worst."""
    return list(STATE_LABELS).index(state)


def probability(share: float) -> str:
    """Nothing is ever certain."""
    if not 0.01 <= share <= 0.99:
        return "over 99\u00a0%" if share > 0.99 else "under 1\u00a0%"
    return f"{100 * share:.0f}\u00a0%"


def change(share: float, sd: float = 0.0) -> str:
    """In per cent, with its sign, to the place where its standard deviation begins."""
    decimals = min(max(_decimals(100 * sd), 1), 3) if 0 < sd < math.inf else 3
    text = f"{100 * share:+.{decimals}f}"
    return text.replace("-", "−") if float(text) else text[1:]


def digits(value: float | None, significant: int = 3) -> str:
    """So many significant digits, with an exponent only where zeros would swamp them."""
    if value is None or not math.isfinite(value):
        return "–"
    if value == 0:
        return "0"
    rounded = f"{value:.{significant - 1}e}"
    mantissa, exponent = rounded.split("e")
    if not -4 <= int(exponent) < 7:
        return f"{mantissa}e{int(exponent)}".replace("-", "−")
    return _fixed(float(rounded), significant - 1 - int(exponent))


def with_sd(value: float, sd: float) -> str:
    """Both to the place where the standard deviation begins."""
    if not (0 < sd < math.inf and math.isfinite(value)):
        return digits(value, 5)
    return f"{_fixed(value, _decimals(sd))} ± {_fixed(sd, _decimals(sd))}"


def _decimals(sd: float) -> int:
    return 1 - math.floor(math.log10(sd) + math.log10(5))  # two digits for 10 to 19, else one


def _fixed(value: float, decimals: int) -> str:
    return f"{value:z,.{max(decimals, 0)}f}".replace(",", "\u202f").replace("-", "−")


def count(number: int, noun: str = "") -> str:
    return f"{_fixed(number, 0)} {noun}{'s' if noun and number != 1 else ''}".strip()


def age(seconds: float | None) -> str:
    if seconds is None:
        return "never"
    for unit, size in (("day", 86400), ("hour", 3600), ("minute", 60)):
        if seconds >= 2 * size:
            return f"{count(int(seconds // size), unit)} ago"
    return f"{seconds:.0f} s ago" if seconds >= 3 else "just now"


def local(unix_seconds: float) -> time.struct_time:
    """A publisher's clock may say anything, so the time is first brought within the calendar."""
    return time.localtime(min(max(unix_seconds, 0), LAST_SECOND))


def moment(unix_seconds: float) -> str:
    """In the monitor's own time zone."""
    return time.strftime("%Y-%m-%d %H:%M:%S", local(unix_seconds))


def day(unix_seconds: float) -> str:
    return time.strftime("%Y-%m-%d", local(unix_seconds))


def typed_moment(text: str) -> float | None:
    """Of a date, or a date and a time, in the monitor's time zone; or of Unix seconds."""
    with suppress(ValueError, OverflowError, OSError):
        is_number = text.replace(".", "", 1).isdigit()
        seconds = float(text) if is_number else datetime.fromisoformat(text.strip()).timestamp()
        return min(seconds, LAST_SECOND)
    return None


def zone() -> str:
    return time.strftime("%Z")
