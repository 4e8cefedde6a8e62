"""Readings, baselines and diagnoses."""

import sqlite3
from dataclasses import dataclass

from monitor.config.beam import BeamConfig
from monitor.pipeline.results import (
    BaselineSummary,
    Damage,
    Diagnosis,
    Mode,
    OtherPeak,
    Reading,
    Spectrum,
    State,
)
from monitor.store.baselines import configuration_of
from monitor.store.forms import modes as stored_modes
from monitor.store.forms.results import read
from monitor.store.states import standing_finding as standing_finding

LAST_ID = 2**63 - 1


@dataclass(frozen=True)
class Entry:
    """A finished diagnosis, without its evidence."""

    id: int
    time: float
    state: State
    baseline: int
    done_at: float  # moves on when its record is diagnosed again


@dataclass(frozen=True)
class JudgedSpectrum:
    record: int
    time: float
    spectrum: Spectrum  # of its first window
    other_peaks: list[OtherPeak]


def judged_spectrum(store: sqlite3.Connection, beam: str) -> JudgedSpectrum | None:
    """Of the latest record that has one."""
    row = store.execute(
        """SELECT modes, content FROM spectra JOIN record_modes USING (beam)
        WHERE beam = ? AND number = record AND modes IS NOT NULL""",
        (beam,),
    ).fetchone()
    if row is None:
        return None
    record, spectrum = stored_modes.read(row["modes"]), stored_modes.read_spectrum(row["content"])
    return JudgedSpectrum(record.record, record.time, spectrum, list(record.other_peaks))


def config_of(store: sqlite3.Connection, baseline: int | None, current: BeamConfig) -> BeamConfig:
    """The configuration under which a baseline was derived, and its diagnoses were made."""
    query = "SELECT setup, configuration FROM baselines WHERE id = ? AND configuration IS NOT NULL"
    row = store.execute(query, (baseline,)).fetchone()
    return configuration_of(row, current) if row else current


def reading(store: sqlite3.Connection, number: int | None) -> Reading | None:
    row = store.execute("SELECT body FROM readings WHERE id = ?", (number,)).fetchone()
    return row and read(row["body"], Reading)


def recent_statistics(store: sqlite3.Connection, beam: str, most: int) -> list[tuple[float, float]]:
    """The time and alarm statistic of those of the latest readings that have one, oldest first."""
    rows = store.execute(
        "SELECT time, json_extract(body, '$.statistic') FROM readings "
        "WHERE beam = ? ORDER BY id DESC LIMIT ?",
        (beam, most),
    )
    return [(time, statistic) for time, statistic in rows if statistic is not None][::-1]


def recent_modes(store: sqlite3.Connection, beam: str, most: int) -> list[Mode]:
    """From the latest reading that has any, looking back so many; none if the sensors have changed since."""
    query = "SELECT json_extract(setup, '$.sensors') FROM cursors WHERE beam = ?"
    sensors = (store.execute(query, (beam,)).fetchone() or [0])[0]
    rows = store.execute(
        "SELECT json_extract(body, '$.modes') FROM readings WHERE beam = ? ORDER BY id DESC LIMIT ?",
        (beam, most),
    ).fetchall()
    modes = next((read(modes, list[Mode]) for (modes,) in rows if modes not in (None, "[]")), [])
    return modes if modes and sensors in (0, len(modes[0].shape)) else []


def baseline(store: sqlite3.Connection, number: int | None) -> BaselineSummary | None:
    row = store.execute("SELECT body FROM baselines WHERE id = ?", (number,)).fetchone()
    return row and read(row["body"], BaselineSummary)


def diagnosis(store: sqlite3.Connection, number: int) -> Diagnosis | None:
    row = store.execute("SELECT body FROM diagnoses WHERE id = ? AND body IS NOT NULL", (number,)).fetchone()
    return row and read(row["body"], Diagnosis)


def standing_damage(store: sqlite3.Connection, beam: str) -> list[Damage]:
    found = standing_finding(store, beam)
    return found.damage if found else []


def entries_until(store: sqlite3.Connection, beam: str, most: int, last: int = LAST_ID) -> list[Entry]:
    """The latest first."""
    return _entries(store, "id <= ? ORDER BY id DESC", beam, last, most)


def entries_after(store: sqlite3.Connection, beam: str, most: int, number: int) -> list[Entry]:
    """The latest first."""
    return _entries(store, "id > ? ORDER BY id", beam, number, most)[::-1]


def _entries(store: sqlite3.Connection, order: str, beam: str, number: int, most: int) -> list[Entry]:
    rows = store.execute(
        "SELECT id, time, state, baseline, done_at FROM diagnoses "
        f"WHERE beam = ? AND state IS NOT NULL AND {order} LIMIT ?",
        (beam, number, most),
    )
    return [Entry(*row) for row in rows]
