"""A beam's history, thinned to what a figure can show."""

import json
import sqlite3
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from monitor.pipeline.results import Reading, Result
from monitor.store.history import HOUR, damage_points, reading_points
from monitor.store.packing import from_json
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
    """The first and last time of which anything is known."""
    first, last, first_hour, last_hour = store.execute(
        "SELECT (SELECT min(time) FROM readings WHERE beam = :beam), "
        "(SELECT max(time) FROM readings WHERE beam = :beam), "
        "(SELECT min(hour) FROM trends WHERE beam = :beam AND quantity = 'frequency_hz'), "
        "(SELECT max(hour) FROM trends WHERE beam = :beam AND quantity = 'frequency_hz')",
        {"beam": beam},
    ).fetchone()
    if first is None:
        return None if first_hour is None else (first_hour * HOUR, (last_hour + 1) * HOUR)
    has_expired = first_hour is not None and first_hour < first // HOUR
    return first_hour * HOUR if has_expired else first, last


def trends(store: sqlite3.Connection, beam: str, start: float, end: float) -> Trends:
    is_coarse = end - start > LONGEST_FROM_READINGS or _lacks_readings(store, beam, start, end)
    grouped = defaultdict(list)
    for quantity, number, *values in (_from_hours if is_coarse else _from_results)(store, beam, start, end):
        grouped[quantity, number].append(values)
    bands: dict[str, dict[int, Band]] = defaultdict(dict)
    for (quantity, number), points in sorted(grouped.items()):
        bands[quantity][number] = _thinned(np.array(points), start, end)
    alarms, baselines = (_marks(store, table, beam, start, end) for table in ("alarms", "baselines"))
    return Trends(start, end, dict(bands), alarms, baselines)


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


def _from_hours(store: sqlite3.Connection, beam: str, start: float, end: float) -> Iterator[Row]:
    """Series by series, which follows the table's key and takes half the time of one query."""
    hours = {"first": start // HOUR, "last": end // HOUR, "each": 1 + int((end - start) / HOUR / POINTS)}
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


def _from_results(store: sqlite3.Connection, beam: str, start: float, end: float) -> Iterator[Row]:
    for time, body in _bodies(store, "readings", "body", beam, start, end):
        for quantity, number, value, low, high in reading_points(from_json(body, Reading)):
            yield quantity, number, time, value, low, high
    for time, body in _bodies(store, "diagnoses", "result", beam, start, end):
        for quantity, number, value, low, high in damage_points(from_json(body, Result)):
            yield quantity, number, time, value, low, high


def _bodies(
    store: sqlite3.Connection, table: str, column: str, beam: str, start: float, end: float
) -> list[sqlite3.Row]:
    ids = store.execute(f"SELECT id FROM {table} WHERE beam = ? AND time BETWEEN ? AND ?", (beam, start, end))
    every = [number for (number,) in ids]
    chosen = every[:: -(1 + len(every) // MOST_ROWS)]
    return store.execute(
        f"SELECT time, {column} FROM {table} "
        f"WHERE id IN (SELECT value FROM json_each(?)) AND {column} NOT NULL",
        (json.dumps(chosen),),
    ).fetchall()


def _thinned(points: FloatArray, start: float, end: float) -> Band:
    time, mean, low, high = points[np.argsort(points[:, 0])].T
    buckets = ((time - start) * POINTS / max(end - start, 1e-9)).astype(int)
    firsts, counts = np.unique(buckets, return_index=True, return_counts=True)[1:]
    return Band(
        np.add.reduceat(time, firsts) / counts,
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
    return [time for (time,) in rows]
