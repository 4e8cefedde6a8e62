"""Raw samples: written as frames, read as blocks."""

import sqlite3
import time

import numpy as np

from monitor.pipeline.windows import Block
from sensors.frame import Frame


def add_frame(store: sqlite3.Connection, frame: Frame) -> None:
    store.execute("INSERT OR IGNORE INTO streams (beam, name) VALUES (?, ?)", (frame.beam, frame.stream))
    added = store.execute(
        "INSERT OR IGNORE INTO frames SELECT id, ?, ?, ?, ?, ?, ?, ? FROM streams WHERE beam = ? AND name = ?",
        (frame.index, len(frame.samples), frame.time, frame.rate, frame.temperature, frame.last,
         frame.samples.astype("<f4").tobytes(), frame.beam, frame.stream),
    ).rowcount  # fmt: skip
    store.execute(
        "UPDATE beams SET samples_stored = samples_stored + ?, last_frame_at = ? WHERE name = ?",
        (added * len(frame.samples), time.time(), frame.beam),
    )


def next_block(
    store: sqlite3.Connection, beam: str, stream: int, position: int, wanted: int
) -> tuple[int, int, Block] | None:
    """The stream, position and block at or after the given place, once it is whole or can grow no more."""
    rows = store.execute(
        "SELECT frames.* FROM frames JOIN streams ON stream = streams.id WHERE beam = ? "
        "AND (stream, position + count) > (?, ?) ORDER BY stream, position",
        (beam, stream, position),
    )
    run: list[sqlite3.Row] = []
    for row in rows:
        if not run:
            position = max(position, row["position"]) if row["stream"] == stream else row["position"]
        elif (row["stream"], row["position"]) != (run[-1]["stream"], run[-1]["position"] + run[-1]["count"]):
            break
        run.append(row)
        if row["last"] or row["position"] + row["count"] >= position + wanted:
            break
    else:
        return None
    first, skipped = run[0], position - run[0]["position"]
    samples = np.vstack([np.frombuffer(row["samples"], "<f4").reshape(row["count"], -1) for row in run])
    start = first["time"] + skipped / first["rate"]
    block = Block(
        samples[skipped : skipped + wanted].astype(float), first["rate"], start, run[-1]["temperature"]
    )
    return first["stream"], position, block
