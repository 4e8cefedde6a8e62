"""Making the store ready to follow the configured beams, whatever has changed since it last did."""

import json
import sqlite3
from collections.abc import Sequence

from msgspec.structs import asdict, replace

from monitor.config.beam import BeamConfig
from monitor.pipeline.listening import samples_wanted
from monitor.store import baselines, caches, events, holds
from monitor.store.forms import configuration
from monitor.store.forms.configuration import Setup
from monitor.store.forms.place import Place
from monitor.store.packing import from_json, to_json
from monitor.store.states import standing_alarm
from sensors.frame import Frame


def take_up(store: sqlite3.Connection, beams: Sequence[BeamConfig]) -> None:
    events.skip_used_ids(store)
    names = {beam.name for beam in beams}
    removed = holds.removed_in_alarm(store, names)
    for beam in beams:
        store.execute("INSERT OR IGNORE INTO beams (name) VALUES (?)", (beam.name,))
        is_new = store.execute(
            "INSERT OR IGNORE INTO cursors (beam, wanted, setup) VALUES (?, 0, ?)",
            (beam.name, to_json(Setup.of(beam))),
        ).rowcount
        if is_new and removed:
            holds.hold(store, beam.name, "rename", holds.for_new_name(beam.name, removed[0]))
        _follow_edits(store, beam)
    holds.release_renamed(store, names)


def setups(store: sqlite3.Connection) -> dict[str, Setup]:
    return {beam: from_json(setup, Setup) for beam, setup in store.execute("SELECT beam, setup FROM cursors")}


def note_first_frame(store: sqlite3.Connection, frame: Frame) -> None:
    """It says what the configuration has left open."""
    query = "SELECT setup FROM cursors WHERE beam = ?"
    setup = from_json(store.execute(query, (frame.beam,)).fetchone()[0], Setup)
    noted = replace(setup, sensors=frame.samples.shape[1], sample_rate=setup.sample_rate or frame.rate)
    store.execute("UPDATE cursors SET setup = ? WHERE beam = ?", (to_json(noted), frame.beam))


def _follow_edits(store: sqlite3.Connection, beam: BeamConfig) -> None:
    name, fingerprint = beam.name, caches.fingerprint(beam)
    cursor = store.execute("SELECT * FROM cursors WHERE beam = ?", (name,)).fetchone()
    then, place = from_json(cursor["setup"], Setup), from_json(cursor["place"], Place)
    if (now := Setup.of(beam, then)) != then:
        place = Place(records=place.records)
        _change_setup(store, name, then, now, place)
        if cursor["hold"] == "rename":
            holds.hold(store, name, "rename", cursor["hold_reason"])
    elif cursor["fingerprint"] != fingerprint or cursor["hold"] == "failure":
        caches.drop(store, name)
        _tell_of_edits(store, beam, cursor["fingerprint"])
    store.execute(
        "UPDATE cursors SET setup = ?, fingerprint = ?, wanted = ? WHERE beam = ?",
        (to_json(now), fingerprint, samples_wanted(beam, place.cursor), name),
    )


def _tell_of_edits(store: sqlite3.Connection, beam: BeamConfig, fingerprint: str | None) -> None:
    if (baseline := baselines.in_use(store, beam.name)) is None:
        return
    if fingerprint is None:
        text = f'The store was upgraded. The baseline is derived again, with exposure = "{beam.exposure}".'
        events.log(store, beam.name, "baseline", text)
    elif fingerprint.split()[1] != caches.fingerprint(beam).split()[1]:
        then, now = json.loads(baseline["configuration"]), json.loads(configuration.write(beam))
        edited = ", ".join(key for key in then | now if then.get(key) != now.get(key))
        store.execute("UPDATE cursors SET rejudge = 1 WHERE beam = ?", (beam.name,))
        text = (
            f"The configuration has changed ({edited}). The baseline is derived again from the same records."
        )
        events.announce(store, beam.name, "new-baseline", text.replace(" ()", ""))


def _change_setup(store: sqlite3.Connection, beam: str, then: Setup, now: Setup, place: Place) -> None:
    """Nothing that was measured in one way is judged against what was measured in another."""
    fitting = store.execute(
        "SELECT max(id) FROM baselines WHERE beam = ? AND NOT retired AND setup = ?", (beam, to_json(now))
    ).fetchone()[0]
    baselines.use(store, beam, fitting, place)
    query = "SELECT total(stop - position) FROM streams WHERE beam = ? AND position < stop"
    if unjudged := store.execute(query, (beam,)).fetchone()[0]:
        text = f"{unjudged:.0f} samples from before the change are stored, but not judged."
        events.log(store, beam, "set-aside", text)
    store.execute(
        "UPDATE streams SET position = stop, parked = NULL WHERE beam = ? AND position < stop", (beam,)
    )
    edited = ", ".join(key for key, value in asdict(then).items() if value != getattr(now, key))
    is_held = not fitting and standing_alarm(store, beam)
    if fitting:
        consequence = "The baseline that was learned with these settings is in use again."
    elif is_held:
        consequence = "The baseline is set aside."
    else:
        consequence = (
            "A new baseline will be learned, so the beam must be sound. Undo the change for the old one."
        )
    events.announce(store, beam, "new-baseline", f"The configuration has changed ({edited}). {consequence}")
    if is_held:
        holds.hold(store, beam, "setup", holds.for_new_setup(beam))
