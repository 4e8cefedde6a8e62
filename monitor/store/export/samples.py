"""Raw samples as CSV recordings that `replay` and `analyze` read: one a record, and none with a gap."""

import csv
import sqlite3
from bisect import bisect_left, bisect_right
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import groupby, pairwise
from pathlib import Path

import numpy as np

from monitor.config.beam import BeamConfig
from monitor.pipeline.windows import lengths
from sensors.arrays import FloatArray

MAX_ROWS = 2**21  # of a file, where no record begins for a long time
_SELECTION = """frames WHERE stream IN (SELECT id FROM streams WHERE beam = ?1)
    AND time + count / rate > ?2 AND time <= ?3 AND kept >= ?4"""


@dataclass(frozen=True)
class Choice:
    period: tuple[float, float]
    kept_only: bool


@dataclass(frozen=True)
class _Piece:
    file: int
    kept: str | None
    time: float
    rate: float
    temperature: float | None
    samples: FloatArray


def count_frames(store: sqlite3.Connection, beam: str, choice: Choice) -> int:
    query = f"SELECT count(*) FROM {_SELECTION}"
    return int(store.execute(query, (beam, *choice.period, choice.kept_only)).fetchone()[0])


def write_samples(store: sqlite3.Connection, beam: BeamConfig, choice: Choice, folder: Path) -> Iterator[int]:
    """Yields as it goes, for a progress bar. Every sample is in one file, exactly as it was stored."""
    folder.mkdir()
    for (number, kept), pieces in groupby(
        _pieces(store, beam, choice), lambda piece: (piece.file, piece.kept)
    ):
        with (folder / f"{number:06}{f'-{kept}' if kept else ''}.csv").open(
            "w", newline="", encoding="utf-8"
        ) as file:
            first, rows = None, 0
            for piece in pieces:
                if first is None:
                    first = piece
                    csv.writer(file, lineterminator="\n").writerow(_header(beam, first))
                    temperature = first.temperature
                # Evenly spaced, because a jump of the publisher's clock would be read as a gap.
                columns = [first.time + (rows + np.arange(len(piece.samples))) / first.rate, piece.samples]
                if temperature is not None:
                    temperature = temperature if piece.temperature is None else piece.temperature
                    columns.append(np.full(len(piece.samples), temperature))
                table = np.column_stack(columns)
                np.savetxt(file, table, ["%.7f"] + ["%.9g"] * (table.shape[1] - 1), delimiter=",")
                rows += len(table)
                yield 1


def _header(beam: BeamConfig, piece: _Piece) -> list[str]:
    channels = piece.samples.shape[1]
    names = [name for name in beam.channels or () if isinstance(name, str)]
    names = names if len(names) == channels else [f"a{number + 1}" for number in range(channels)]
    return ["time", *names] + ([] if piece.temperature is None else ["temperature"])


def _pieces(store: sqlite3.Connection, beam: BeamConfig, choice: Choice) -> Iterator[_Piece]:
    """The frames, cut where records begin."""
    records = store.execute(
        "SELECT stream, start, kept FROM records WHERE beam = ? ORDER BY 1, 2", (beam.name,)
    )
    starts = {(row["stream"], row["start"]): row["kept"] for row in records}
    places, shortest = list(starts), lengths(beam).shortest
    file, kept, rows, expected = 0, None, 0, None
    frames = store.execute(
        f"SELECT * FROM {_SELECTION} ORDER BY stream, position", (beam.name, *choice.period, choice.kept_only)
    )
    for frame in frames:
        stream, position = frame["stream"], frame["position"]
        samples = np.frombuffer(frame["samples"], "<f4").reshape(frame["count"], -1).astype(float)
        end = position + len(samples)
        inside = places[bisect_right(places, (stream, position)) : bisect_left(places, (stream, end))]
        cuts = [position, *(start for _, start in inside), end]
        for start, stop in pairwise(cuts):
            is_record = (stream, start) in starts and rows >= shortest
            if is_record or expected != (stream, start, samples.shape[1]) or rows >= MAX_ROWS:
                near = places[
                    bisect_left(places, (stream, start)) : bisect_left(places, (stream, start + shortest))
                ]
                file, rows, kept = file + 1, 0, starts[near[0]] if near else None
            time = frame["time"] + (start - position) / frame["rate"]
            part = samples[start - position : stop - position]
            if kept or not choice.kept_only:  # a kept frame may reach into the next record
                yield _Piece(file, kept, time, frame["rate"], frame["temperature"], part)
            rows, expected = rows + len(part), (stream, stop, samples.shape[1])
