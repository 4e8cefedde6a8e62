"""The records that a baseline is derived from, and those that the smoother is then caught up with."""

import sqlite3
from dataclasses import dataclass

from monitor.store import baselines, modes
from monitor.store.packing import from_json

CATCH_UP_RECORDS = 64
LAST_NUMBER = 2**63 - 1


@dataclass(frozen=True)
class Facts:
    """Records in their stored form, in order."""

    healthy: list[bytes]
    recent: list[bytes]


def facts_of(store: sqlite3.Connection, baseline: sqlite3.Row, last: int, with_healthy: bool = True) -> Facts:
    """As they stood when record `last` was judged."""
    beam, healthy = baseline["beam"], []
    if with_healthy:
        learned = modes.load(store, beam, from_json(baseline["records"], list[int])[:1])
        last_resort = [baseline["typical"]] if baseline["typical"] and not learned else []
        healthy = last_resort + modes.load(store, beam, baselines.records_of(store, baseline))
    return Facts(healthy, modes.load(store, beam, caught_up_with(store, baseline, last)))


def caught_up_with(store: sqlite3.Connection, baseline: sqlite3.Row, last: int = LAST_NUMBER) -> list[int]:
    """The latest records that came after all of the baseline's own."""
    own = from_json(baseline["records"], list[int]) + [m["last"] for m in baselines.marks_of(store, baseline)]
    rows = store.execute(
        f"""SELECT number FROM record_modes WHERE beam = ?1 AND number > ?2 AND number <= ?3 AND setup = ?4
        AND ({modes.MAY_HAVE_MODES} OR number = ?3) ORDER BY number DESC LIMIT ?5""",
        (baseline["beam"], max(own, default=0), last, baseline["setup"], CATCH_UP_RECORDS),
    )
    return [row[0] for row in rows][::-1]
