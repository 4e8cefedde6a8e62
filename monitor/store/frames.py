"""Writing frames. Each sample is stored once, however often and in whatever frames it comes."""

import sqlite3
import time
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field
from types import MappingProxyType
from typing import NamedTuple

from monitor.store.runs import Run, cover
from sensors.frame import Frame

BYTES_A_FRAME = 100  # beside its samples, as the trigger that counts expired frames has it
NO_TAILS: Mapping[str, None] = MappingProxyType({})


@dataclass
class Tally:
    """What a batch of frames brought one beam."""

    frames: int = 0
    duplicates: int = 0  # frames with nothing new
    late: int = 0  # frames that are stored, but that the core has gone past
    samples: int = 0  # for the core to take
    seconds: float = 0.0  # of the longest frame
    moves_a_run: bool = False  # begins, joins or ends one, and does not just extend the latest
    streams: list[str] = field(default_factory=list)  # that had new samples
    tail: "Tail | None" = None


class Tail(NamedTuple):
    """The open end of a beam's latest stream. A frame that begins there needs nothing looked up."""

    name: str
    stop: int
    stream: int
    run: int  # its start


def add_frames(
    store: sqlite3.Connection, frames: list[Frame], tails: Mapping[str, Tail | None] = NO_TAILS
) -> dict[str, Tally]:
    """`tails` are those of the last tallies that were committed."""
    beams: dict[str, list[Frame]] = defaultdict(list)
    for frame in frames:
        beams[frame.beam].append(frame)
    now, tallies, writes = time.time(), {}, _Writes()
    for beam, batch in beams.items():
        tally = tallies[beam] = Tally(frames=len(batch))
        if not _extend(batch, tails.get(beam), tally, writes, now):
            streams: dict[str, list[Frame]] = defaultdict(list)
            for frame in batch:
                streams[frame.stream].append(frame)
            for name, its_frames in streams.items():
                _fit_in(store, name, its_frames, tally, writes, now)
    writes.make(store)
    return tallies


def count_refusals(store: sqlite3.Connection, refusals: dict[str, tuple[int, str]]) -> None:
    """Each beam has a number of frames, and the reason for the last."""
    store.executemany(
        "UPDATE beams SET frames_refused = frames_refused + ?, last_refusal = ? WHERE name = ?",
        [(count, reason, beam) for beam, (count, reason) in refusals.items()],
    )


@dataclass
class _Writes:
    frames: list[tuple[object, ...]] = field(default_factory=list)
    runs: list[tuple[int, int, int]] = field(default_factory=list)
    streams: list[tuple[int, float, int]] = field(default_factory=list)
    beams: list[tuple[int, float, int, str]] = field(default_factory=list)
    size: int = 0

    def add(self, parts: list[Frame], stream: int, stop: int, now: float) -> None:
        samples = 0
        for part in parts:
            content, count = part.samples.astype("<f4", copy=False).tobytes(), len(part.samples)
            self.frames.append(
                (stream, part.index, count, part.time, part.rate, part.temperature, now, content)
            )
            self.size += len(content) + BYTES_A_FRAME
            samples += count
        self.streams.append((stop, now, stream))
        self.beams.append((samples, now, stream, parts[0].beam))

    def make(self, store: sqlite3.Connection) -> None:
        if not self.frames:
            return
        store.executemany(
            "INSERT INTO frames (stream, position, count, time, rate, temperature, at, samples) "
            "VALUES (?, ?, ?, ?, ?, ?, ?, ?)",
            self.frames,
        )
        store.executemany("UPDATE runs SET stop = ? WHERE stream = ? AND start = ?", self.runs)
        store.executemany("UPDATE streams SET stop = ?, at = ? WHERE id = ?", self.streams)
        store.executemany(
            "UPDATE beams SET samples_stored = samples_stored + ?, last_frame_at = ?, last_stream = ? "
            "WHERE name = ?",
            self.beams,
        )
        store.execute("UPDATE raw_size SET bytes = bytes + ?", (self.size,))


def _extend(frames: list[Frame], tail: Tail | None, tally: Tally, writes: _Writes, now: float) -> bool:
    """The usual case: whether the frames simply go on from the tail."""
    if tail is None:
        return False
    name, stop, stream, run = tail
    for frame in frames:
        if frame.index != stop or frame.stream != name or frame.last:
            return False
        stop += len(frame.samples)
    tally.samples, tally.seconds = stop - tail.stop, len(frame.samples) / frame.rate
    tally.tail, tally.streams = Tail(name, stop, stream, run), [name]
    writes.runs.append((stop, stream, run))
    writes.add(frames, stream, stop, now)
    return True


def _fit_in(
    store: sqlite3.Connection, name: str, frames: list[Frame], tally: Tally, writes: _Writes, now: float
) -> None:
    """Frames of one stream, in any order and with any overlap."""
    beam, query = frames[0].beam, "SELECT id, position, stop FROM streams WHERE beam = ? AND name = ?"
    if (known := store.execute(query, (beam, name)).fetchone()) is None:
        store.execute("INSERT INTO streams (beam, name, at) VALUES (?, ?, ?)", (beam, name, now))
    stream, position, stop = known or store.execute(query, (beam, name)).fetchone()
    tally.moves_a_run |= position >= stop  # a new stream, or one that the core had finished
    runs = before = runs_around(store, stream, min(f.index for f in frames), max(f.end for f in frames))
    parts: list[Frame] = []
    for frame in frames:
        runs, new = cover(runs, frame, now)
        parts += new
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
    is_open = runs[-1].stop == stop and not runs[-1].closed
    tally.tail = Tail(name, stop, stream, runs[-1].start) if is_open else None
    if parts:
        tally.streams.append(name)
        writes.add(parts, stream, stop, now)


def runs_around(store: sqlite3.Connection, stream: int, start: int, stop: int, limit: int = -1) -> list[Run]:
    """In order: the last run to begin before `start`, and those that begin from there up to `stop`."""
    rows = store.execute(
        """SELECT start, stop, at, closed FROM runs WHERE stream = ?1 AND start <= ?3
        AND start >= (SELECT coalesce(max(start), 0) FROM runs WHERE stream = ?1 AND start < ?2)
        ORDER BY start LIMIT ?4""",
        (stream, start, stop, limit),
    )
    return [Run(*row) for row in rows]
