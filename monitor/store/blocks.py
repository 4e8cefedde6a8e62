"""Reading frames back as the blocks that the core wants, in order and never across a gap."""

import sqlite3
import time
from dataclasses import dataclass

import numpy as np

from monitor.modal.windows import Block
from monitor.store.frames import runs_around

TURN_SECONDS = 600.0  # where two streams of one beam go on side by side, each waits no longer for its turn


@dataclass(frozen=True)
class Span:
    """Where the next block lies."""

    stream: int
    start: int
    count: int
    missed: int  # samples in a gap just before it
    arrived_at: float  # of its last sample
    is_whole: bool  # or else cut short, where its run ends


@dataclass(frozen=True)
class Shortfall:
    """There is no block until about so many more samples have come, or the beam has fallen silent."""

    samples: int = 1
    is_timed: bool = False  # time alone may bring a block, as a gap or another stream is waiting


def next_span(store: sqlite3.Connection, beam: str, horizon: float, is_silent: bool) -> Span | Shortfall:
    """What has been missing for `horizon` seconds is given up on."""

    def is_past(at: float, seconds: float = horizon) -> bool:
        return abs(time.time() - at) > seconds  # also once the clock has jumped back

    current, wanted = store.execute("SELECT stream, wanted FROM cursors WHERE beam = ?", (beam,)).fetchone()
    streams = store.execute(
        """SELECT id, position, stop FROM streams INDEXED BY streams_unfinished
        WHERE beam = ? AND position < stop ORDER BY id IS NOT ?, id LIMIT 2""",
        (beam, current),
    ).fetchall()
    if not streams:
        return Shortfall()
    (stream, position, stop), *others = streams
    run, *later = [run for run in runs_around(store, stream, position, stop, 3) if run.stop > position]
    if run.start > position and not is_past(run.at):
        return Shortfall(is_timed=True)

    start = max(position, run.start)
    count = min(wanted, run.stop - start)
    arrived_at = _arrival(store, stream, start + count - 1)
    if count == wanted or run.closed:
        is_ready = True
    elif later:
        is_ready = is_past(later[0].at) and is_past(arrived_at)
    elif others:
        waiting_since = _arrival(store, others[0]["id"], others[0]["position"])
        is_ready = is_past(arrived_at) or is_past(waiting_since, max(horizon, TURN_SECONDS))
    else:
        is_ready = is_silent and is_past(arrived_at)
    if not is_ready:
        return Shortfall(1 if later else wanted - count, is_timed=bool(later or others))
    return Span(stream, start, count, start - position if position else 0, arrived_at, count == wanted)


def read_block(store: sqlite3.Connection, stream: int, start: int, count: int) -> Block:
    """Its rate and temperature are medians over its samples, so they do not depend on the frames' sizes."""
    rows = store.execute(
        """SELECT position, count, time, rate, temperature, samples FROM frames
        WHERE stream = ?1 AND position < ?3
        AND position >= (SELECT max(position) FROM frames WHERE stream = ?1 AND position <= ?2)
        ORDER BY position""",
        (stream, start, start + count),
    ).fetchall()
    positions, counts, times, rates, temperatures, contents = zip(*rows, strict=True)
    covered = slice(start - positions[0], start - positions[0] + count)
    samples = np.frombuffer(b"".join(contents), "<f4").reshape(sum(counts), -1)[covered]
    celsius = np.repeat(np.array(temperatures, dtype=float), counts)[covered]
    return Block(
        samples.astype(float),
        float(np.median(np.repeat(rates, counts)[covered])),
        times[0] + covered.start / rates[0],
        None if np.isnan(celsius).all() else float(np.nanmedian(celsius)),
    )


def _arrival(store: sqlite3.Connection, stream: int, index: int) -> float:
    """When the frame came that holds this index, or else the first one after it."""
    at: float = store.execute(
        """SELECT at FROM frames WHERE stream = ?1 AND position + count > ?2 AND position >=
        (SELECT coalesce(max(position), 0) FROM frames WHERE stream = ?1 AND position <= ?2)
        ORDER BY position LIMIT 1""",
        (stream, index),
    ).fetchone()[0]
    return at
