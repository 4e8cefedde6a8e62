"""The newest raw samples."""

import sqlite3
from contextlib import closing

import numpy as np

from sensors.arrays import FloatArray


def latest_samples(store: sqlite3.Connection, beam: str, most: int) -> tuple[FloatArray, float] | None:
    """The samples since the last gap, up to so many, and their rate."""
    frames: list[sqlite3.Row] = []
    with closing(
        store.execute(
            "SELECT position, count, rate, samples FROM frames "
            "WHERE stream = (SELECT last_stream FROM beams WHERE name = ?) ORDER BY position DESC",
            (beam,),
        )
    ) as rows:
        for row in rows:
            if frames and row["position"] + row["count"] != frames[-1]["position"]:
                break
            frames.append(row)
            if frames[0]["position"] + frames[0]["count"] - row["position"] >= most:
                break
    if not frames:
        return None
    values = np.frombuffer(b"".join(row["samples"] for row in reversed(frames)), "<f4")
    return values.reshape(sum(row["count"] for row in frames), -1)[-most:].astype(float), frames[0]["rate"]
