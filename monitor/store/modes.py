"""Each record's modes: the facts that baselines and the smoother are derived from."""

import sqlite3
import time
from collections.abc import Sequence
from dataclasses import dataclass

from monitor.modal.record import RecordModes
from monitor.store.forms import modes as form
from monitor.store.packing import to_json

# Among a beam's rows, those of a JSON list of numbers.
LISTED = "beam = ? AND number IN (SELECT value FROM json_each(?))"
# A record of format 1 has no count until it is fitted again, and may have modes.
MAY_HAVE_MODES = "count IS NOT 0"


@dataclass(frozen=True)
class Stored:
    number: int
    time: float
    count: int
    content: bytes
    spectrum: bytes | None  # only with the record's first window, as later ones leave it as it is

    @classmethod
    def of(cls, record: RecordModes) -> "Stored":
        spectrum = record.spectrum if len(record.windows) == 1 else None
        count = len(record.windows[0].modes)
        return cls(
            record.record,
            record.time,
            count,
            form.write(record),
            form.write_spectrum(spectrum) if spectrum else None,
        )


def add(store: sqlite3.Connection, beam: str, record: Stored) -> None:
    """It takes the place of what the record's earlier windows gave."""
    store.execute(
        """INSERT INTO record_modes (beam, number, time, at, setup, count, modes)
        SELECT beam, ?2, ?3, ?4, setup, ?5, ?6 FROM cursors WHERE beam = ?1
        ON CONFLICT DO UPDATE SET count = ?5, modes = ?6""",
        (beam, record.number, record.time, time.time(), record.count, record.content),
    )
    if record.spectrum:
        query = "INSERT INTO spectra VALUES (?1, ?2, ?3) ON CONFLICT DO UPDATE SET record = ?2, content = ?3"
        store.execute(query, (beam, record.number, record.spectrum))


def load(store: sqlite3.Connection, beam: str, numbers: Sequence[int]) -> list[bytes]:
    """Those that are stored, in order."""
    query = f"SELECT modes FROM record_modes WHERE {LISTED} AND modes IS NOT NULL ORDER BY number"
    return [row[0] for row in store.execute(query, (beam, to_json(numbers)))]


def spectrum_of(store: sqlite3.Connection, beam: str, number: int) -> bytes | None:
    row = store.execute(
        "SELECT content FROM spectra WHERE beam = ? AND record = ?", (beam, number)
    ).fetchone()
    return row and row[0]


def keep(store: sqlite3.Connection, beam: str, numbers: Sequence[int]) -> None:
    store.execute(f"UPDATE record_modes SET kept = 1 WHERE {LISTED} AND NOT kept", (beam, to_json(numbers)))
