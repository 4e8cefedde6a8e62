"""A beam's history, thinned to what a figure can show."""

import json
import sqlite3
import time
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from monitor.pipeline.results import Reading, Result
from monitor.store.clock import EARLIEST, FURTHEST_AHEAD
from monitor.store.forms.results import read
from monitor.store.history import HOUR, damage_points, reading_points
from sensors.arrays import FloatArray

POINTS = 360  # across a figure
LONGEST_FROM_READINGS = 2 * 86400  # beyond it, the hourly roll-ups are fine enough
MOST_ROWS = 2000  # read whole; of more, an even selection
MOST_MARKS = 200

Row = tuple[str, int, float, float, float, float]  # quantity, number, and a row of `Band`


@dataclass(frozen=True)
class Band:
    """One quantity over time. `low` to `high` holds the values in each bucket and their 95 % intervals."""

    time: FloatArray
    mean: FloatArray
    low: FloatArray
    high: FloatArray


@dataclass(frozen=True)
class Trends:
    start: float
    end: float
    bands: dict[str, dict[int, Band]]  # by the quantity and number of the table `trends`
    alarms: list[float]
    baselines: list[float]


def extent(store: sqlite3.Connection, beam: str) -> tuple[float, float] | None:
    """From the first time of which anything is known, to the latest reading's.

    The first release stored dates such as 1970 and 2096 as they came. They count only if there are no others.
    """
    return _extent(store, beam, EARLIEST, time.time() + 10 * FURTHEST_AHEAD) or _extent(
        store, beam, -1e12, 1e12
    )


def _extent(store: sqlite3.Connection, beam: str, start: float, end: float) -> tuple[float, float] | None:
    limits = {"beam": beam, "start": start, "end": end, "hour": HOUR}
    first, last = store.execute(
        """SELECT (SELECT min(time) FROM readings WHERE beam = :beam AND time BETWEEN :start AND :end),
        (SELECT time FROM readings WHERE beam = :beam AND +time BETWEEN :start AND :end
            ORDER BY id DESC LIMIT 1)""",
        limits,
    ).fetchone()
    query = """SELECT {}(hour) FROM trends WHERE (beam, quantity, number) = (:beam, 'frequency_hz', :number)
        AND hour BETWEEN :start / :hour AND :end / :hour"""
    hours = [
        hour
        for quantity, number in _series(store, beam)
        if quantity == "frequency_hz"
        for which in ("min", "max")
        if (hour := store.execute(query.format(which), limits | {"number": number}).fetchone()[0]) is not None
    ]
    if first is None:
        return (min(hours) * HOUR, (max(hours) + 1) * HOUR) if hours else None
    has_expired = hours and min(hours) < first // HOUR
    return min(hours) * HOUR if has_expired else first, last


def trends(store: sqlite3.Connection, beam: str, start: float, end: float, points: int = POINTS) -> Trends:
    if end - start > LONGEST_FROM_READINGS or _lacks_readings(store, beam, start, end):
        rows = _from_hours(store, beam, start, end, points)
    else:
        rows = _from_results(store, beam, start, end, max(MOST_ROWS, points))
    alarms, baselines = (_marks(store, table, beam, start, end) for table in ("alarms", "baselines"))
    return Trends(start, end, bands_of(rows, start, end, points), alarms, baselines)


def bands_of(
    rows: Iterable[Row], start: float, end: float, points: int = POINTS
) -> dict[str, dict[int, Band]]:
    grouped = defaultdict(list)
    for quantity, number, *values in rows:
        grouped[quantity, number].append(values)
    bands: dict[str, dict[int, Band]] = defaultdict(dict)
    for (quantity, number), series in sorted(grouped.items()):
        bands[quantity][number] = _thinned(np.array(series), start, end, points)
    return dict(bands)


def _lacks_readings(store: sqlite3.Connection, beam: str, start: float, end: float) -> bool:
    """Whether an hour of that time has a roll-up, but no reading any more."""
    query = (
        "SELECT 1 FROM trends WHERE (beam, quantity, number) = (:beam, :quantity, :number) "
        "AND hour BETWEEN :first AND :last AND NOT EXISTS "
        "(SELECT 1 FROM readings WHERE beam = :beam AND time >= hour * :hour AND time < (hour + 1) * :hour)"
    )
    hours = {"beam": beam, "first": start // HOUR, "last": end // HOUR, "hour": HOUR}
    return any(
        store.execute(query, hours | {"quantity": quantity, "number": number}).fetchone()
        for quantity, number in _series(store, beam)
        if quantity == "frequency_hz"
    )


def _from_hours(store: sqlite3.Connection, beam: str, start: float, end: float, points: int) -> Iterator[Row]:
    """Series by series, which follows the table's key and takes half the time of one query."""
    hours = {"first": start // HOUR, "last": end // HOUR, "each": 1 + int((end - start) / HOUR / points)}
    for quantity, number in _series(store, beam):
        for hour, mean, low, high in store.execute(
            "SELECT avg(hour), sum(total) / sum(count), min(min(lowest), sum(total_lower) / sum(count)), "
            "max(max(highest), sum(total_upper) / sum(count)) FROM trends "
            "WHERE (beam, quantity, number) = (:beam, :quantity, :number) AND hour BETWEEN :first AND :last "
            "GROUP BY hour / :each",
            hours | {"beam": beam, "quantity": quantity, "number": number},
        ):
            yield quantity, number, min(max((hour + 0.5) * HOUR, start), end), mean, low, high


def _series(store: sqlite3.Connection, beam: str) -> Iterator[tuple[str, int]]:
    """From one to the next along the table's key. DISTINCT would read every hour that was ever stored."""
    query = "SELECT quantity, number FROM trends WHERE beam = ? AND {} ORDER BY quantity, number LIMIT 1"
    quantity, number = "", 0
    while row := (
        store.execute(query.format("quantity = ? AND number > ?"), (beam, quantity, number)).fetchone()
        or store.execute(query.format("quantity > ?"), (beam, quantity)).fetchone()
    ):
        quantity, number = row
        yield quantity, number


def _from_results(store: sqlite3.Connection, beam: str, start: float, end: float, most: int) -> Iterator[Row]:
    for when, body in _bodies(store, "readings", "body", beam, start, end, most):
        for quantity, number, value, low, high in reading_points(read(body, Reading)):
            yield quantity, number, when, value, low, high
    for when, body in _bodies(store, "diagnoses", "result", beam, start, end, most):
        for quantity, number, value, low, high in damage_points(read(body, Result)):
            yield quantity, number, when, value, low, high


def _bodies(
    store: sqlite3.Connection, table: str, column: str, beam: str, start: float, end: float, most: int
) -> list[sqlite3.Row]:
    ids = store.execute(f"SELECT id FROM {table} WHERE beam = ? AND time BETWEEN ? AND ?", (beam, start, end))
    every = [number for (number,) in ids]
    chosen = every[:: -(1 + len(every) // most)]
    return store.execute(
        f"SELECT time, {column} FROM {table} "
        f"WHERE id IN (SELECT value FROM json_each(?)) AND {column} NOT NULL",
        (json.dumps(chosen),),
    ).fetchall()


def _thinned(rows: FloatArray, start: float, end: float, points: int) -> Band:
    times, mean, low, high = rows[np.argsort(rows[:, 0])].T
    buckets = ((times - start) * points / max(end - start, 1e-9)).astype(int)
    firsts, counts = np.unique(buckets, return_index=True, return_counts=True)[1:]
    return Band(
        np.add.reduceat(times, firsts) / counts,
        np.add.reduceat(mean, firsts) / counts,
        np.minimum.reduceat(low, firsts),
        np.maximum.reduceat(high, firsts),
    )


def _marks(store: sqlite3.Connection, table: str, beam: str, start: float, end: float) -> list[float]:
    rows = store.execute(
        f"SELECT min(time) FROM {table} WHERE beam = :beam AND time BETWEEN :start AND :end "
        "GROUP BY CAST((time - :start) / :step AS INTEGER)",
        {"beam": beam, "start": start, "end": end, "step": max(end - start, 1) / MOST_MARKS},
    )
    return [when for (when,) in rows]
