"""Reading frames back as the blocks that the core wants, in order and never across a gap."""

import sqlite3
import time
from dataclasses import dataclass, replace

import numpy as np

from monitor.modal.windows import Block
from monitor.store.forms.place import Parked
from monitor.store.frames import runs_around
from monitor.store.packing import from_json

MOST_STREAMS = 8  # that take turns; any others wait until one of these has ended


@dataclass(frozen=True)
class Span:
    """Where the next block lies."""

    stream: int
    start: int
    count: int
    missed: int  # samples in a gap just before it
    arrived_at: float  # of its last sample
    is_whole: bool  # or else cut short, where its run ends
    interrupts: bool = False  # another stream, which is live too


@dataclass(frozen=True)
class Shortfall:
    """There is no block until about so many more samples have come, or the beam has fallen silent."""

    samples: int = 1
    is_timed: bool = False  # time alone may bring a block, as a gap or another stream is waiting
    is_all_judged: bool = False


def next_span(store: sqlite3.Connection, beam: str, horizon: float, is_silent: bool) -> Span | Shortfall:
    """What has been missing for `horizon` seconds is given up on.

    Streams are taken one after the other. But where the current one is live, and another has waited that
    long beside it, they take turns block by block.
    """
    current, wanted = store.execute("SELECT stream, wanted FROM cursors WHERE beam = ?", (beam,)).fetchone()
    streams = store.execute(
        """SELECT id, position, stop, parked FROM streams INDEXED BY streams_unfinished
        WHERE beam = ? AND position < stop ORDER BY id IS NOT ?, id LIMIT ?""",
        (beam, current, MOST_STREAMS),
    ).fetchall()
    if not streams:
        return Shortfall(is_all_judged=True)
    first, *others = streams
    found = _next_in(store, first, wanted, horizon, is_silent or bool(others))
    if isinstance(found, Span):
        return found
    for other in others:
        if _is_past(_arrival(store, other["id"], other["position"]), horizon):
            turn = _next_in(store, other, wanted, horizon, may_end=True)
            if isinstance(turn, Span):
                return replace(turn, interrupts=first["id"] == current)
    return replace(found, is_timed=True) if others else found


def _next_in(
    store: sqlite3.Connection, row: sqlite3.Row, wanted: int, horizon: float, may_end: bool
) -> Span | Shortfall:
    stream, position, stop, parked = row
    wanted = from_json(parked, Parked).wanted if parked else wanted
    run, *later = [run for run in runs_around(store, stream, position, stop, 3) if run.stop > position]
    if run.start > position and not _is_past(run.at, horizon):
        return Shortfall(is_timed=True)
    start = max(position, run.start)
    count = min(wanted, run.stop - start)
    has_ended = _is_past(later[0].at, horizon) if later else may_end
    if count == wanted or run.closed or has_ended:
        arrived_at = _arrival(store, stream, start + count - 1)
        if count == wanted or run.closed or _is_past(arrived_at, horizon):
            return Span(
                stream, start, count, start - position if position else 0, arrived_at, count == wanted
            )
    return Shortfall(1 if later else wanted - count, is_timed=bool(later))


def _is_past(at: float, seconds: float) -> bool:
    return abs(time.time() - at) > seconds  # also once the clock has jumped back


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

    def median(values: tuple[float | None, ...]) -> float | None:
        if len(set(values)) == 1:
            return values[0]
        each = np.repeat(np.array(values, dtype=float), counts)[covered]
        return None if np.isnan(each).all() else float(np.nanmedian(each))

    samples = np.frombuffer(b"".join(contents), "<f4").reshape(sum(counts), -1)[covered]
    return Block(
        samples, median(rates) or rates[0], times[0] + covered.start / rates[0], median(temperatures)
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
