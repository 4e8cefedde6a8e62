"""Giving a beam's whole history another name."""

import sqlite3
import time

from monitor.store import events
from sensors.errors import InputError


def stored_names(store: sqlite3.Connection) -> list[str]:
    return [row[0] for row in store.execute("SELECT name FROM beams ORDER BY rowid")]


def rename(store: sqlite3.Connection, old: str, new: str) -> str | None:
    """While no monitor runs. What was stored under `new` meanwhile moves to the name that is returned."""
    names, spare = stored_names(store), None
    if old not in names:
        raise InputError(f'the store has no beam "{old}". It has {", ".join(names) or "none"}')
    if old == new:
        raise InputError(f'"{old}" is the beam\'s name already. Give the old name, and then the new one')
    with store:
        if new in names:
            spare = f"{new} until {time.strftime('%Y-%m-%d %H.%M.%S', time.gmtime())}"
            _move(store, new, spare)
        _move(store, old, new)
        events.announce(store, new, "rename", f'The beam was called "{old}" until now.')
    return spare


def _move(store: sqlite3.Connection, old: str, new: str) -> None:
    tables = store.execute(
        """SELECT tables.name FROM sqlite_master AS tables, pragma_table_info(tables.name) AS columns
        WHERE tables.type = 'table' AND columns.name = 'beam'"""
    )
    for (table,) in tables.fetchall():
        store.execute(f"UPDATE {table} SET beam = ? WHERE beam = ?", (new, old))
    store.execute("UPDATE beams SET name = ? WHERE name = ?", (new, old))
