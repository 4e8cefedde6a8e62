"""An export: for each beam, a folder with its tables and its raw records."""

import sqlite3
from collections.abc import Iterator
from itertools import chain
from pathlib import Path
from urllib.parse import quote

from monitor.config.beam import BeamConfig
from monitor.store.export.samples import Choice, count_frames, write_samples
from monitor.store.export.tables import TABLES


def write_beam(
    store: sqlite3.Connection, beam: BeamConfig, number: int, choice: Choice, with_records: bool, out: Path
) -> tuple[int, Iterator[int]]:
    """The size of the work, and its steps, which write as they are taken."""
    name, period, folder = beam.name, choice.period, out / (_folder_name(beam.name) or str(number))
    folder.mkdir(parents=True)
    work = [(table.count(store, name, period), table.write(store, name, period, folder)) for table in TABLES]
    if with_records:
        work.append(
            (count_frames(store, name, choice), write_samples(store, beam, choice, folder / "records"))
        )
    return sum(size for size, _ in work), chain.from_iterable(steps for _, steps in work)


def _folder_name(beam: str) -> str:
    """A beam's name may be any text, and must not lead out of the export's folder."""
    return quote(beam, safe=" ").replace("..", "%2E%2E").strip(".")[:200]
