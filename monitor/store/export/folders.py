"""An export: for each beam, a folder with its tables and its raw records."""

import hashlib
import re
import sqlite3
from collections.abc import Iterable, Iterator
from itertools import chain
from pathlib import Path
from urllib.parse import quote

from monitor.store.export.samples import Choice, count_frames, write_samples
from monitor.store.export.tables import TABLES

LONGEST_NAME = 200
DEVICES = re.compile(r"(con|prn|aux|nul|com\d|lpt\d) *(\..*)?", re.IGNORECASE)  # no folder on Windows


def write_beam(
    store: sqlite3.Connection, beam: str, shortest: int, choice: Choice, with_records: bool, folder: Path
) -> tuple[int, Iterator[int]]:
    """The size of the work, and its steps, which write as they are taken. No record is below `shortest`."""
    folder.mkdir(parents=True)
    period = choice.period
    work = [(table.count(store, beam, period), table.write(store, beam, period, folder)) for table in TABLES]
    if with_records:
        steps = write_samples(store, beam, shortest, choice, folder / "records")
        work.append((count_frames(store, beam, choice), steps))
    return sum(size for size, _ in work), chain.from_iterable(steps for _, steps in work)


def folder_names(beams: Iterable[str]) -> dict[str, str]:
    """A beam's name may be any text. Its folder stays inside the export, and is its own on every system."""
    folders: dict[str, str] = {}
    taken: set[str] = set()
    for beam in beams:
        name = quote(beam, safe=" ").replace("..", "%2E%2E").strip(".").rstrip(" ")
        if not 0 < len(name) <= LONGEST_NAME or name.lower() in taken or DEVICES.fullmatch(name):
            digest = hashlib.sha256(beam.encode()).hexdigest()[:8]
            name = f"{name[: LONGEST_NAME - len(digest) - 1].replace('.', '-')}-{digest}"
        folders[beam] = name
        taken.add(name.lower())
    return folders
