"""States, numbers and times as a person reads them."""

import math
import time
from dataclasses import dataclass

from monitor.pipeline.results import Interval, State

SHORTEST_IN_METRES = 10.0  # as in the core's sentences, a shorter beam is told in millimetres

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


def rank(state: State) -> int:
    """0 is the worst."""
    return list(STATE_LABELS).index(state)


@dataclass(frozen=True)
class Ruler:
    """The unit in which positions on one beam are told."""

    per_metre: float
    unit: str
    decimals: int

    @classmethod
    def along(cls, length: float) -> "Ruler":
        return cls(1, "m", 2) if length >= SHORTEST_IN_METRES else cls(1000, "mm", 0)

    def place(self, metres: float) -> str:
        return f"{metres * self.per_metre:.{self.decimals}f} {self.unit}"

    def stretch(self, interval: Interval) -> str:
        """Rounded outwards, so that it never claims more than is known."""
        steps = 10**self.decimals
        low, high = (round(end * self.per_metre * steps, 6) for end in interval)
        low, high = math.floor(low) / steps, math.ceil(high) / steps
        return f"{low:.{self.decimals}f}–{high:.{self.decimals}f} {self.unit}"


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
    decimals = 1 - math.floor(math.log10(sd) + math.log10(5))  # two digits for 10 to 19, else one
    return f"{_fixed(value, decimals)} ± {_fixed(sd, decimals)}"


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
    return time.localtime(min(max(unix_seconds, 0), 32e9))


def moment(unix_seconds: float) -> str:
    """In the monitor's own time zone."""
    return time.strftime("%Y-%m-%d %H:%M:%S", local(unix_seconds))


def zone() -> str:
    return time.strftime("%Z")
