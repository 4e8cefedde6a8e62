"""Raw samples as CSV recordings that `replay` and `analyze` read: one a record, and none with a gap."""

import sqlite3
from bisect import bisect_left
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain, groupby, pairwise
from pathlib import Path
from typing import TextIO

import numpy as np

from sensors.arrays import FloatArray
from sensors.recordings.exported import exported_header

MAX_ROWS = 2**21  # of a file, where no record begins for a long time
_SELECTION = """frames WHERE stream IN (SELECT id FROM streams WHERE beam = ?1)
    AND time + count / rate > ?2 AND time <= ?3 AND kept >= ?4"""


@dataclass(frozen=True)
class Choice:
    period: tuple[float, float]
    kept_only: bool


@dataclass(frozen=True)
class _Piece:
    file: str
    time: float
    rate: float
    temperature: float | None
    samples: FloatArray


def count_frames(store: sqlite3.Connection, beam: str, choice: Choice) -> int:
    query = f"SELECT count(*) FROM {_SELECTION}"
    return int(store.execute(query, (beam, *choice.period, choice.kept_only)).fetchone()[0])


def write_samples(
    store: sqlite3.Connection, beam: str, shortest: int, choice: Choice, folder: Path
) -> Iterator[int]:
    """Yields as it goes, for a progress bar. Every sample is in one file, exactly as it was stored."""
    folder.mkdir()
    for name, pieces in groupby(_pieces(store, beam, shortest, choice), lambda piece: piece.file):
        with (folder / name).open("w", newline="", encoding="utf-8") as file:
            yield from _write_file(file, pieces)


def _write_file(file: TextIO, pieces: Iterator[_Piece]) -> Iterator[int]:
    first = next(pieces)
    file.write(",".join(exported_header(first.samples.shape[1], first.temperature is not None)) + "\n")
    rows, temperature = 0, first.temperature
    for piece in chain([first], pieces):
        # Evenly spaced, because a jump of the publisher's clock would be read as a gap.
        columns = [first.time + (rows + np.arange(len(piece.samples))) / first.rate, piece.samples]
        if temperature is not None:
            temperature = temperature if piece.temperature is None else piece.temperature
            columns.append(np.full(len(piece.samples), temperature))
        table = np.column_stack(columns)
        np.savetxt(file, table, ["%.7f"] + ["%.9g"] * (table.shape[1] - 1), delimiter=",")
        rows += len(table)
        yield 1


def _pieces(store: sqlite3.Connection, beam: str, shortest: int, choice: Choice) -> Iterator[_Piece]:
    """The frames, cut where records begin. What is too short to be a record stays with the next one."""

    def starts_within(stream: int, start: int, stop: int) -> list[int]:
        found = places[bisect_left(places, (stream, start)) : bisect_left(places, (stream, stop))]
        return [position for _, position in found]

    query = "SELECT stream, start, kept FROM records WHERE beam = ? ORDER BY stream, start"
    why_kept = {(stream, start): kept for stream, start, kept in store.execute(query, (beam,))}
    places = list(why_kept)
    number, kept, rows, expected = 0, None, 0, None
    query = f"SELECT * FROM {_SELECTION} ORDER BY stream, position"
    for frame in store.execute(query, (beam, *choice.period, choice.kept_only)):
        stream, position, end = frame["stream"], frame["position"], frame["position"] + frame["count"]
        samples = np.frombuffer(frame["samples"], "<f4").reshape(frame["count"], -1).astype(float)
        for start, stop in pairwise([position, *starts_within(stream, position + 1, end), end]):
            is_record = (stream, start) in why_kept and rows >= shortest
            if is_record or expected != (stream, start, samples.shape[1]) or rows >= MAX_ROWS:
                near = starts_within(stream, start, start + shortest)
                number, rows, kept = number + 1, 0, why_kept[stream, near[0]] if near else None
            rows, expected = rows + stop - start, (stream, stop, samples.shape[1])
            if kept or not choice.kept_only:  # a kept frame may reach into the next record
                name = f"{number:06}-{kept}.csv" if kept else f"{number:06}.csv"
                time = frame["time"] + (start - position) / frame["rate"]
                part = samples[start - position : stop - position]
                yield _Piece(name, time, frame["rate"], frame["temperature"], part)
