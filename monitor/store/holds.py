"""Why a beam's records are stored but neither learned nor judged, and the alarms of beams that were removed.

No edit of the configuration may turn damage into a baseline. Where one could, an operator must say so first.
"""

import shlex
import sqlite3
from collections.abc import Container
from typing import Literal

from monitor.store import events
from monitor.store.states import HEALTHY_RECORDS

Cause = Literal["setup", "rename", "failure"]


def hold(store: sqlite3.Connection, beam: str, cause: Cause, reason: str) -> None:
    before = store.execute("SELECT hold_reason FROM cursors WHERE beam = ?", (beam,)).fetchone()[0]
    store.execute("UPDATE cursors SET hold = ?, hold_reason = ? WHERE beam = ?", (cause, reason, beam))
    if reason != before:
        events.announce(store, beam, "error", reason)


def release(store: sqlite3.Connection, beam: str) -> None:
    store.execute("UPDATE cursors SET hold = NULL, hold_reason = NULL WHERE beam = ?", (beam,))


def removed_in_alarm(store: sqlite3.Connection, configured: Container[str]) -> list[str]:
    """The beams that have left the configuration while their alarm stands."""
    rows = store.execute(
        """SELECT name FROM beams JOIN alarms ON id = (SELECT max(id) FROM alarms WHERE beam = name)
        WHERE acknowledged_at IS NULL OR healthy_records < ?""",
        (HEALTHY_RECORDS,),
    )
    return [name for (name,) in rows if name not in configured]


def release_renamed(store: sqlite3.Connection, configured: Container[str]) -> None:
    """Once no removed beam is in alarm, no new beam can be that one."""
    if not removed_in_alarm(store, configured):
        for (beam,) in store.execute("SELECT beam FROM cursors WHERE hold = 'rename'").fetchall():
            release(store, beam)
            events.announce(store, beam, "new-baseline", "The baseline will now be learned.")


def for_new_setup(beam: str) -> str:
    return (
        "No new baseline is learned and no record is judged, because the beam is in alarm and its damage "
        "would be learned as healthy. Undo the change to the configuration; or, if the beam is sound, run "
        f"`beamwatch rebaseline --beam {shlex.quote(beam)}`."
    )


def for_new_name(beam: str, removed: str) -> str:
    new, old = shlex.quote(beam), shlex.quote(removed)
    return (
        f'No baseline is learned and no record is judged, because this may be beam "{removed}", which left '
        f"the configuration in alarm. If it is, stop the monitor and run `beamwatch rename {old} {new}`. "
        f"If it is another beam, and sound, run `beamwatch rebaseline --beam {new}`."
    )


def for_failure(why: str) -> str:
    return (
        f"No record is judged, because the baseline cannot be derived from its records: {why.rstrip('.')}. "
        "Undo the latest change to the configuration or the latest mark, or learn a new baseline."
    )


def for_removed(beam: str) -> str:
    name = shlex.quote(beam)
    return (
        f'Beam "{beam}" is in alarm, and is no longer in the configuration. Put it back, move its history '
        f"with `beamwatch rename {name} NEW`, or end its alarm with `beamwatch acknowledge --beam {name}`."
    )
