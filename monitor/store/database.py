"""Opening the store."""

import sqlite3
from importlib.resources import files
from pathlib import Path

from sensors.errors import InputError

SCHEMA_VERSION = 1
FILE_NAME = "beamwatch.sqlite"


def open_store(data_dir: str | Path, create: bool = False) -> sqlite3.Connection:
    """Only the service creates it."""
    path = Path(data_dir) / FILE_NAME
    if create:
        path.parent.mkdir(parents=True, exist_ok=True)
    elif not path.exists():
        raise InputError(f"{path} does not exist yet. `beamwatch run` creates it")
    store = sqlite3.connect(path, check_same_thread=False)
    store.row_factory = sqlite3.Row
    if create and store.execute("PRAGMA user_version").fetchone()[0] == 0:
        store.execute("PRAGMA journal_mode = WAL")
        schema = files(__package__).joinpath("schema.sql").read_text()
        store.executescript(f"BEGIN; {schema} PRAGMA user_version = {SCHEMA_VERSION}; COMMIT;")
    return store
