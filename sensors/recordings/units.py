"""Units as files spell them, and the factor from each to m/s²."""

import math
import re
import unicodedata
from dataclasses import dataclass
from functools import lru_cache

from sensors.arrays import FloatArray
from sensors.errors import InputError
from sensors.recordings.recording import Quantity

G = 9.80665
ACCELERATION = {
    "m/s2": 1.0, "cm/s2": 1e-2, "mm/s2": 1e-3, "um/s2": 1e-6, "ft/s2": 0.3048, "in/s2": 0.0254,
    "g": G, "mg": 1e-3 * G, "ug": 1e-6 * G, "gal": 1e-2,
}  # fmt: skip
# What a converter or a logger gives: the quantity, and the size of the unit. "fs" is a WAV file's full scale.
RAW = {"v": ("v", 1.0), "mv": ("v", 1e-3), "uv": ("v", 1e-6), "counts": ("counts", 1.0), "fs": ("fs", 1.0)}
MOTION: dict[Quantity, dict[str, float]] = {
    "acceleration": ACCELERATION,
    "velocity": {"m/s": 1.0, "cm/s": 1e-2, "mm/s": 1e-3, "um/s": 1e-6, "nm/s": 1e-9, "in/s": 0.0254},
    "displacement": {
        "m": 1.0,
        "cm": 1e-2,
        "mm": 1e-3,
        "um": 1e-6,
        "nm": 1e-9,
        "inch": 0.0254,
        "mil": 2.54e-5,
    },
    "strain": {"strain": 1.0, "mm/m": 1e-3, "microstrain": 1e-6},
}
FORCE = {"n": 1.0, "kn": 1e3, "lbf": 4.4482216, "kgf": G}
SECONDS = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9, "min": 60.0, "h": 3600.0, "days": 86400.0}
CELSIUS = {"°c": (1.0, 0.0), "k": (1.0, -273.15), "°f": (5 / 9, -160 / 9)}  # factor and offset
HERTZ = {"hz": 1.0, "khz": 1e3, "rad/s": 1 / math.tau, "rpm": 1 / 60}
TURNING = {"rad/s", "deg/s"}
UNRELATED = {
    "pa",
    "hpa",
    "kpa",
    "mpa",
    "bar",
    "mbar",
    "psi",
    "%",
    "%rh",
    "ut",
    "gauss",
    "deg",
    "rad",
    "rpm",
    "dbm",
}
KNOWN = {"db"}.union(*MOTION.values(), RAW, FORCE, SECONDS, CELSIUS, HERTZ, TURNING, UNRELATED)

SPELLINGS = {
    "g": r"g'?s|gn|g-?force|gpk",
    "mg": r"milli-?g",
    "v": r"volts?|voltage.*",
    "mv": r"millivolts?",
    "counts": r"count|cts|lsb|raw|adc|bits|digits",
    "s": r"secs?|seconds?|sek|sekunden?",
    "ms": r"msecs?|millis|millisec(ond)?s?",
    "us": r"usecs?|micros|microsec(ond)?s?",
    "ns": r"nsecs?|nanos|nanosec(ond)?s?",
    "min": r"mins|minutes?",
    "h": r"hours?",
    "°c": r"(deg(rees?)?|o)?c|celsius",
    "°f": r"(deg(rees?)?|o)?f|fahrenheit",
    "k": r"kelvin",
    "n": r"newtons?",
    "lbf": r"pounds?|lbs?",
    "days": r"day",
    "deg": r"°|degs|degrees?|grad",
    "rad": r"radians?",
    "deg/s": r"dps|(°|deg(rees?)?)/s(ec)?",
    "in/s": r"ips|in(ch)?/sec",
    "inch": r"in|inches",
    "mil": r"mils",
    "strain": r"ε|m/m|mm/mm|in/in",
    "microstrain": r"u(e|ε|ɛ|eps|str|strain)|um/m|micro-?strains?",
}
PER_SECOND_SQUARED = re.compile(r"(m|cm|mm|um|ft|in)(/?s(ec)?2|[.·*]?s-2|/s(ec)?/s(ec)?|/ss|ps2|/s\W)")


def fold(text: str) -> str:
    """The same text for every way of typing it: case, accents' encoding, width and spacing."""
    return " ".join(unicodedata.normalize("NFKC", text).casefold().split())


@lru_cache(maxsize=1024)
def canonical(unit: str) -> str:
    unit = re.sub(r"[\s^{}\[\]()_]|\*\*", "", fold(unit)).replace("μ", "u").replace("−", "-")
    if length := PER_SECOND_SQUARED.fullmatch(unit):
        return f"{length[1]}/s2"
    return next((name for name, pattern in SPELLINGS.items() if re.fullmatch(pattern, unit)), unit)


def is_unit(text: str) -> bool:
    """A frequency response's unit is one for each unit of force, and may be in dB."""
    return re.sub(rf"^db(re1?)?(?=.)|/({'|'.join(FORCE)}|v)$", "", canonical(text)) in KNOWN


def ratio(unit: str, other: str) -> float:
    """How many of the other make one. A ValueError where they measure different things."""
    unit, other = canonical(unit), canonical(other)
    volts = {name: size for name, (quantity, size) in RAW.items() if quantity == "v"}
    for sizes in ({unit: 1.0}, volts, SECONDS, HERTZ, FORCE, *MOTION.values()):
        if unit in sizes and other in sizes:
            return sizes[unit] / sizes[other]
    raise ValueError(unit)


def to_celsius(values: FloatArray, unit: str) -> FloatArray:
    factor, offset = CELSIUS.get(canonical(unit), (1.0, 0.0))
    return values * factor + offset


def check_unit(unit: str) -> None:
    known = [name for units in MOTION.values() for name in units]
    if canonical(unit) not in (*known, *RAW):
        raise InputError(f'the unit "{unit}" is unknown. Choose from {", ".join(known)}, V, mV, counts')


def split_unit(label: str) -> tuple[str, str]:
    """A column's name and unit, from `a (g)`, `a [g]`, `a / g`, `a in g` or `accel_g`."""
    label = unicodedata.normalize("NFKC", label).strip()
    if (found := re.fullmatch(r"(.*?)\s*[(\[{]((?:[^(\[{]|\([^()]*\))+)[)\]}]", label)) and is_unit(found[2]):
        return found[1], found[2].strip()
    if found := re.fullmatch(r"(CH\d)(m?V)", label):
        return found[1], found[2]
    for mark in re.finditer(r"\s+in\s+|\s*[/,]\s*|[_ ]", label):
        name, unit = label[: mark.start()], label[mark.end() :]
        # One letter after an underscore may just tell channels apart, as in ch_f and ch_g.
        is_plain = len(unit) > 1 or mark[0] not in "_ " or re.match(r"acc|a$|t$|time|.*[xyz\d]$", fold(name))
        if fold(unit) in ("in", "strain", "day", "min", "bar"):  # also ordinary words
            continue
        if name and is_plain and is_unit(unit) and (len(unit) > 1 or canonical(unit) in ("g", "s", "v")):
            return name, unit
    return label, ""


@dataclass(frozen=True)
class Sensitivity:
    """So many of `unit` for each m/s²."""

    value: float
    unit: str

    @classmethod
    def parse(cls, text: str) -> "Sensitivity":
        found = re.fullmatch(r"(\d*\.?\d+(?:e[-+]?\d{1,2})?) ?([^/]+)/(.+)", fold(text))
        if found and (value := float(found[1])):
            above, below = canonical(found[2]), canonical(found[3])
            if above in RAW and below in ACCELERATION:
                return cls(value / ACCELERATION[below], above)
            if above in ACCELERATION and below in RAW:
                return cls(1 / (value * ACCELERATION[above]), below)
        raise InputError(
            f'the sensitivity "{text}" is not understood. Write it as in "100 mV/g", "10.2 mV/(m/s2)", '
            '"16384 counts/g" or "3.9 mg/LSB"'
        )


def to_si(unit: str, sensitivity: str | None) -> float | None:
    """The factor to m/s², or None where nothing says what it is."""
    name = canonical(unit)
    if name in ACCELERATION:  # already converted, whatever the sensor's sensitivity was
        return ACCELERATION[name]
    if sensitivity is None:
        return None if name else 1.0
    given = Sensitivity.parse(sensitivity)
    quantity, size = RAW[given.unit]
    own_quantity, own_size = RAW.get(name or given.unit, (None, 1.0))
    if own_quantity != quantity:
        raise InputError(
            f'a channel in {unit} cannot take the sensitivity "{sensitivity}". Give it in {unit}/g'
        )
    return own_size / size / given.value
