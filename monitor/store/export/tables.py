"""A beam's history as CSV tables, in SI units and UTC."""

import csv
import sqlite3
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from pathlib import Path

from monitor.pipeline.results import Reading, Result
from monitor.store.forms.results import read

Row = tuple[object, ...]
EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
LAST_SECOND = 253_402_300_799  # of the year 9999, which the late end of a forecast may pass
FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


@dataclass(frozen=True)
class Table:
    name: str
    header: str
    selection: str  # from the beam ?1, between the times ?2 and ?3
    rows: Callable[[sqlite3.Row], Iterator[Row]]

    def count(self, store: sqlite3.Connection, beam: str, period: tuple[float, float]) -> int:
        return int(store.execute(f"SELECT count(*) FROM {self.selection}", (beam, *period)).fetchone()[0])

    def write(
        self, store: sqlite3.Connection, beam: str, period: tuple[float, float], folder: Path
    ) -> Iterator[int]:
        """Yields as it goes, for a progress bar."""
        with (folder / f"{self.name}.csv").open("w", newline="", encoding="utf-8") as file:
            writer = csv.writer(file)
            writer.writerow(self.header.split())
            for stored in store.execute(f"SELECT * FROM {self.selection}", (beam, *period)):
                writer.writerows(map(_as_text, row) for row in self.rows(stored))
                yield 1


def _readings(stored: sqlite3.Row) -> Iterator[Row]:
    r = read(stored["body"], Reading)
    faults = "; ".join(
        f"{fault.kind} at sensor {fault.sensor}"
        if fault.position_m is None
        else f"{fault.kind} at {fault.position_m:g} m"
        for fault in r.sensor_faults
    )
    early, late = r.forecast.limit_time_interval if r.forecast else (None, None)
    dates = (
        None if when is None else _utc(when)
        for when in (r.forecast.limit_time if r.forecast else None, early, late)
    )
    smoothed = (r.estimate.stiffness, r.estimate.alpha, r.estimate.beta) if r.estimate else (None,) * 3
    yield (
        _utc(r.time),
        r.record,
        r.window,
        r.state,
        r.statistic,
        r.temperature,
        *smoothed,
        faults,
        r.reason,
        " ".join(r.warnings),
        *dates,
    )


def _modes(stored: sqlite3.Row) -> Iterator[Row]:
    r = read(stored["body"], Reading)
    changes = {change.track: change for change in (r.estimate.changes if r.estimate else [])}
    for mode in r.modes:
        change = changes.get(mode.track or 0)
        yield (
            _utc(r.time),
            r.record,
            r.window,
            mode.number,
            mode.frequency_hz,
            mode.frequency_sd_hz,
            mode.damping_ratio,
            mode.track,
            *((change.change, change.lasting, change.lasting_sd) if change else (None,) * 3),
        )


def _diagnoses(stored: sqlite3.Row) -> Iterator[Row]:
    result = read(stored["result"], Result)
    start = (_utc(stored["time"]), stored["record"], result.state, result.reason)
    causes = "; ".join(f"{cause.cause} {cause.probability:.3f}" for cause in result.causes)
    end = (causes, " ".join(result.warnings))
    for number, site in enumerate(result.damage, start=1):
        intervals = "; ".join(f"{lower:.6g} to {upper:.6g}" for lower, upper in site.position_intervals_m)
        yield (
            *start,
            number,
            site.position_m,
            intervals,
            site.compliance_m,
            *site.compliance_interval_m,
            site.depth and site.depth.crack_ratio,
            *end,
        )
    if not result.damage:
        yield *start, *(None,) * 7, *end


def _events(stored: sqlite3.Row) -> Iterator[Row]:
    yield (
        _utc(stored["at"]),
        stored["kind"],
        stored["text"],
        None if stored["time"] is None else _utc(stored["time"]),
    )


def _marks(stored: sqlite3.Row) -> Iterator[Row]:
    undone = stored["undone_at"] and _utc(stored["undone_at"])
    period = (_utc(stored["start"]), _utc(stored["end"]))
    yield _utc(stored["at"]), stored["id"], *period, stored["records"], undone, stored["note"]


_READINGS = "readings WHERE beam = ?1 AND time BETWEEN ?2 AND ?3 ORDER BY time"
TABLES = (
    Table(
        "readings",
        "time record window state statistic temperature stiffness alpha beta sensor_faults reason "
        "warnings limit_time limit_time_early limit_time_late",
        _READINGS,
        _readings,
    ),
    Table(
        "modes",
        "time record window mode frequency_hz frequency_sd_hz damping_ratio track change lasting lasting_sd",
        _READINGS,
        _modes,
    ),
    Table(
        "diagnoses",
        "time record state reason site position_m position_intervals_m "
        "compliance_m compliance_lower_m compliance_upper_m depth_ratio causes warnings",
        "diagnoses WHERE beam = ?1 AND time BETWEEN ?2 AND ?3 AND result IS NOT NULL ORDER BY time",
        _diagnoses,
    ),
    Table(
        "events",
        "time kind text record_time",
        "events WHERE beam = ?1 AND at BETWEEN ?2 AND ?3 ORDER BY id",
        _events,
    ),
    Table(
        "marks",
        "time mark start end records undone note",
        "marks WHERE beam = ?1 AND end >= ?2 AND start <= ?3 ORDER BY id",
        _marks,
    ),
)


def _utc(seconds: float) -> str:
    return (EPOCH + timedelta(seconds=min(seconds, LAST_SECOND))).isoformat(timespec="milliseconds")


def _as_text(cell: object) -> object:
    """A spreadsheet would run text that begins like a formula."""
    return f"'{cell}" if isinstance(cell, str) and cell.startswith(FORMULA_STARTS) else cell
