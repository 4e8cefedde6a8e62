"""An operator's action is a row that the service picks up."""

import sqlite3
import time
from typing import Literal

Action = Literal["acknowledge", "new-baseline", "diagnose"]


def request(store: sqlite3.Connection, beam: str, action: Action, note: str = "") -> None:
    with store:
        store.execute(
            "INSERT INTO actions (beam, at, kind, note) VALUES (?, ?, ?, ?)",
            (beam, time.time(), action, note),
        )
