"""Writing frames. Each sample is stored once, however often and in whatever frames it comes."""

import sqlite3
import time
from collections import defaultdict
from dataclasses import dataclass

from monitor.store.runs import Run, cover
from sensors.frame import Frame


@dataclass
class Tally:
    """What a batch of frames brought one beam."""

    frames: int = 0
    duplicates: int = 0  # frames with nothing new
    late: int = 0  # frames that are stored, but that the core has gone past
    samples: int = 0  # for the core to take
    seconds: float = 0.0  # of the longest frame
    moves_a_run: bool = False  # begins, joins or ends one, and does not just extend the latest


def add_frames(store: sqlite3.Connection, frames: list[Frame]) -> dict[str, Tally]:
    streams: dict[tuple[str, str], list[Frame]] = defaultdict(list)
    for frame in frames:
        streams[frame.beam, frame.stream].append(frame)
    tallies: dict[str, Tally] = defaultdict(Tally)
    for (beam, name), batch in streams.items():
        _add_to_stream(store, beam, name, batch, tallies[beam])
    return dict(tallies)


def count_refusals(store: sqlite3.Connection, refusals: dict[str, tuple[int, str]]) -> None:
    """Each beam has a number of frames, and the reason for the last."""
    store.executemany(
        "UPDATE beams SET frames_refused = frames_refused + ?, last_refusal = ? WHERE name = ?",
        [(count, reason, beam) for beam, (count, reason) in refusals.items()],
    )


def _add_to_stream(
    store: sqlite3.Connection, beam: str, name: str, frames: list[Frame], tally: Tally
) -> None:
    now = time.time()
    query = "SELECT id, position, stop FROM streams WHERE beam = ? AND name = ?"
    if (known := store.execute(query, (beam, name)).fetchone()) is None:
        store.execute("INSERT INTO streams (beam, name, at) VALUES (?, ?, ?)", (beam, name, now))
    stream, position, stop = known or store.execute(query, (beam, name)).fetchone()
    tally.moves_a_run |= position >= stop  # a new stream, or one that the core had finished
    runs = before = runs_around(store, stream, min(f.index for f in frames), max(f.end for f in frames))
    parts: list[Frame] = []
    for frame in frames:
        runs, new = cover(runs, frame, now)
        parts += new
        tally.frames += 1
        tally.duplicates += not new
        tally.late += any(part.end <= position for part in new)
        tally.samples += sum(len(part.samples) for part in new if part.end > position)
        tally.seconds = max(tally.seconds, len(frame.samples) / frame.rate)
        tally.moves_a_run |= frame.last or frame.index != stop
        stop = max(stop, frame.end)

    if gone := {run.start for run in before} - {run.start for run in runs}:
        store.executemany("DELETE FROM runs WHERE stream = ? AND start = ?", [(stream, at) for at in gone])
    changed = [(stream, *run) for run in set(runs) - set(before)]
    store.executemany("INSERT OR REPLACE INTO runs VALUES (?, ?, ?, ?, ?)", changed)
    if not parts:
        return
    store.executemany(
        "INSERT INTO frames (stream, position, count, time, rate, temperature, at, samples) "
        "VALUES (?, ?, ?, ?, ?, ?, ?, ?)",
        [
            (
                stream,
                p.index,
                len(p.samples),
                p.time,
                p.rate,
                p.temperature,
                now,
                p.samples.astype("<f4").tobytes(),
            )
            for p in parts
        ],
    )
    store.execute("UPDATE streams SET stop = ?, at = ? WHERE id = ?", (stop, now, stream))
    store.execute(
        "UPDATE beams SET samples_stored = samples_stored + ?, last_frame_at = ?, last_stream = ? "
        "WHERE name = ?",
        (sum(len(part.samples) for part in parts), now, stream, beam),
    )


def runs_around(store: sqlite3.Connection, stream: int, start: int, stop: int, limit: int = -1) -> list[Run]:
    """In order: the last run to begin before `start`, and those that begin from there up to `stop`."""
    rows = store.execute(
        """SELECT start, stop, at, closed FROM runs WHERE stream = ?1 AND start <= ?3
        AND start >= (SELECT coalesce(max(start), 0) FROM runs WHERE stream = ?1 AND start < ?2)
        ORDER BY start LIMIT ?4""",
        (stream, start, stop, limit),
    )
    return [Run(*row) for row in rows]
