"""Where each beam stands now."""

import sqlite3
from dataclasses import dataclass, field

from monitor.pipeline.results import Forecast, Result, State
from monitor.store.forms import results
from monitor.store.views.results import standing_damage


@dataclass(frozen=True)
class Alarm:
    id: int
    time: float  # of the data that raised it
    at: float  # by the monitor's clock, as in the log


@dataclass(frozen=True)
class Status:
    name: str
    state: State = "no-data"
    reason: str = "The monitor has not seen this beam yet."
    samples_stored: int = 0
    frames_refused: int = 0
    last_refusal: str | None = None
    gaps: int = 0
    samples_missed: int = 0
    last_frame_at: float | None = None
    baseline: int | None = None
    reading: int | None = None
    alarm: Alarm | None = None  # only while it is open
    finding: Result | None = None  # of the latest diagnosis
    silent: bool = False
    statistic: float | None = None  # these three are the latest reading's
    warnings: list[str] = field(default_factory=list)
    forecast: Forecast | None = None  # only where the diagnosis has found damage


def status(store: sqlite3.Connection, beam: str) -> Status:
    row = store.execute(
        "SELECT name, state, reason, samples_stored, frames_refused, last_refusal, gaps, samples_missed, "
        "last_frame_at, baseline, reading FROM beams WHERE name = ?",
        (beam,),
    ).fetchone()
    if row is None:
        return Status(beam)
    alarm = store.execute(
        "SELECT id, time, at, acknowledged_at FROM alarms WHERE beam = ? ORDER BY id DESC LIMIT 1", (beam,)
    ).fetchone()
    finding = store.execute(
        "SELECT result FROM diagnoses WHERE beam = ? AND result IS NOT NULL ORDER BY id DESC LIMIT 1", (beam,)
    ).fetchone()
    is_open = alarm and alarm["acknowledged_at"] is None
    silent, latest = store.execute(
        """SELECT silent, (SELECT json_extract(body, '$.statistic', '$.warnings', '$.forecast') FROM readings
        WHERE id = reading) FROM beams WHERE name = ?""",
        (beam,),
    ).fetchone()
    statistic, warnings, forecast = results.read(
        latest or "[null, null, null]", tuple[float | None, list[str] | None, Forecast | None]
    )
    return Status(
        **row,
        silent=bool(silent),
        statistic=statistic,
        warnings=warnings or [],
        forecast=forecast if forecast and standing_damage(store, beam) else None,
        alarm=Alarm(alarm["id"], alarm["time"], alarm["at"]) if is_open else None,
        finding=results.read(finding["result"], Result) if finding else None,
    )
