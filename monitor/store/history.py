"""Readings, and the hourly trends that are kept beside them."""

import sqlite3
import time
from collections.abc import Iterable, Iterator

from monitor.pipeline.results import Diagnosis, Mode, Reading, Result
from monitor.store.forms import results

HOUR = 3600
SD_TO_95 = 1.96
UNNUMBERED = 100  # a mode that the model lacks is kept under this plus its track

Point = tuple[str, int, float, float, float]  # quantity, number, value, and the ends of its interval


def add_reading(
    store: sqlite3.Connection, beam: str, reading: Reading, body: str | None = None, is_new: bool = True
) -> None:
    """One that only judges a record again is in the trends already."""
    added = store.execute(
        "INSERT INTO readings (beam, time, at, body) VALUES (?, ?, ?, ?)",
        (beam, reading.time, time.time(), body or results.write(reading)),
    )
    store.execute("UPDATE beams SET reading = ?, failure = NULL WHERE name = ?", (added.lastrowid, beam))
    if is_new:
        _roll_up(store, beam, reading.time, reading_points(reading))


def latest_reading(store: sqlite3.Connection, beam: str) -> Reading | None:
    row = store.execute(
        "SELECT body FROM beams JOIN readings ON id = reading WHERE name = ?", (beam,)
    ).fetchone()
    return row and results.read(row["body"], Reading)


def add_damage_trend(store: sqlite3.Connection, beam: str, diagnosis: Diagnosis) -> None:
    _roll_up(store, beam, diagnosis.time, damage_points(diagnosis.result))


def damage_points(result: Result) -> Iterator[Point]:
    for number, site in enumerate(result.damage, start=1):
        lower, upper = site.position_intervals_m[0] if site.position_intervals_m else (site.position_m,) * 2
        yield "compliance_m", number, site.compliance_m, *site.compliance_interval_m
        yield "position_m", number, site.position_m, lower, upper
        if site.depth:
            yield "depth_ratio", number, site.depth.crack_ratio, *site.depth.crack_ratio_interval


def series_number(mode: Mode) -> int | None:
    """Under which a mode's trends are kept. None for a peak that the baseline does not have."""
    return mode.number or (mode.track and UNNUMBERED + mode.track)


def reading_points(reading: Reading) -> Iterator[Point]:
    for mode in reading.modes:
        if number := series_number(mode):
            hertz, margin = mode.frequency_hz, SD_TO_95 * mode.frequency_sd_hz
            yield "frequency_hz", number, hertz, hertz - margin, hertz + margin
            if (ratio := mode.damping_ratio) is not None:
                yield "damping_ratio", number, ratio, ratio, ratio
    for number, site in enumerate(reading.estimate.sites if reading.estimate else [], start=1):
        size, margin = site.compliance_m, SD_TO_95 * site.compliance_sd_m
        yield "record_compliance_m", number, size, size - margin, size + margin
    for quantity, value in (("temperature", reading.temperature), ("statistic", reading.statistic)):
        if value is not None:
            yield quantity, 0, value, value, value


def _roll_up(store: sqlite3.Connection, beam: str, when: float, points: Iterable[Point]) -> None:
    store.executemany(
        """INSERT INTO trends VALUES (?1, ?3, ?4, ?2, 1, ?5, ?5, ?5, ?6, ?7)
        ON CONFLICT DO UPDATE SET count = count + 1, total = total + ?5,
            lowest = min(lowest, ?5), highest = max(highest, ?5),
            total_lower = total_lower + ?6, total_upper = total_upper + ?7""",
        [(beam, int(when // HOUR), *point) for point in points],
    )
