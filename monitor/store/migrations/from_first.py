"""Carries the contents of format 1 into format 2. It needs no configuration, and fits nothing.

Format 1 packed the first release's classes as MessagePack maps, which are read here as plain dictionaries.
It kept a baseline's frames but not its records' modes; the service fits those again when it needs them.
"""

import json
import math
import sqlite3
from bisect import bisect_right
from contextlib import suppress
from typing import Any

import msgspec
import numpy as np

from monitor.store.forms import modes
from monitor.store.forms.configuration import Setup
from monitor.store.forms.place import Place
from monitor.store.packing import to_json

Packed = dict[str, Any]
UNREADABLE = (msgspec.DecodeError, KeyError, TypeError, ValueError)
CLOCK_SLACK = 2.0  # seconds by which a record's end, by its samples, may miss its time


def convert(store: sqlite3.Connection) -> None:
    for cursor in store.execute("SELECT * FROM first_cursors").fetchall():
        beam = cursor["beam"]
        _list_records(store, beam, _convert_baselines(store, beam), _setup(cursor["settings"]))
        _convert_pending(store, beam)
        _convert_cursor(store, cursor)
        _convert_faults(store, beam, json.loads(cursor["settings"])["sensors"])
    store.execute(
        """UPDATE alarms SET
        first_record = coalesce(
            (SELECT max(json_extract(body, '$.record')) FROM readings
                WHERE readings.beam = alarms.beam AND readings.time = alarms.time
                AND json_extract(body, '$.state') = 'changed'),
            (SELECT min(record) FROM diagnoses WHERE alarm = alarms.id), record),
        last_record = coalesce((SELECT max(record) FROM diagnoses WHERE alarm = alarms.id), record)"""
    )
    store.execute("DROP TABLE first_cursors")
    store.execute("ALTER TABLE baselines DROP baseline")
    store.execute("ALTER TABLE baselines DROP settings")


def _convert_baselines(store: sqlite3.Connection, beam: str) -> list[tuple[list[int], Setup]]:
    """Each baseline's records and setup. Its records are the kept ones up to the one that it ends with."""
    query = "SELECT * FROM records WHERE beam = ? AND kept = 'baseline' ORDER BY id"
    kept, found = store.execute(query, (beam,)).fetchall(), []
    for row in store.execute("SELECT * FROM baselines WHERE beam = ? ORDER BY id", (beam,)).fetchall():
        setup, count = _setup(row["settings"]), json.loads(row["body"])["records"]
        ends = (
            end
            for end, record in enumerate(kept[count - 1 :], start=count)
            if 0 <= row["time"] - record["time"] <= _seconds(record, setup) + CLOCK_SLACK
        )
        end = next(ends, count)
        numbers, kept = [record["number"] for record in kept[:end][-count:]], kept[end:]
        store.execute(
            "UPDATE baselines SET origin = id, setup = ?, configuration = ?, records = ?, typical = ? "
            "WHERE id = ?",
            (to_json(setup), _configuration(row["settings"]), to_json(numbers), _typical(row), row["id"]),
        )
        found.append((numbers, setup))
    return found


def _list_records(
    store: sqlite3.Connection, beam: str, baselines: list[tuple[list[int], Setup]], latest: Setup
) -> None:
    """A record has the setup of the baseline before it. Whether that is so is checked as it is fitted."""
    begins = [numbers[0] for numbers, _ in baselines if numbers]
    setups = [to_json(setup) for numbers, setup in baselines if numbers]
    members = {number for numbers, _ in baselines for number in numbers}

    def setup_of(number: int) -> str:
        before = bisect_right(begins, number)
        is_latest = before == len(begins) and number not in members
        return to_json(latest) if is_latest or not before else setups[before - 1]

    records = store.execute("SELECT number, time, at FROM records WHERE beam = ?", (beam,)).fetchall()
    store.executemany(
        "INSERT OR IGNORE INTO record_modes (beam, number, time, at, setup, kept) VALUES (?, ?, ?, ?, ?, ?)",
        [(beam, number, time, at, setup_of(number), number in members) for number, time, at in records],
    )


def _convert_pending(store: sqlite3.Connection, beam: str) -> None:
    pending = store.execute(
        """SELECT diagnoses.id, setup FROM diagnoses JOIN baselines ON baselines.id = diagnoses.baseline
        WHERE diagnoses.beam = ? AND evidence IS NOT NULL""",
        (beam,),
    )
    for number, setup in pending.fetchall():
        packed = store.execute("SELECT evidence FROM diagnoses WHERE id = ?", (number,)).fetchone()[0]
        evidence = None
        with suppress(*UNREADABLE):
            record = _record(msgspec.msgpack.decode(packed))
            _add_modes(store, beam, record, setup)
            evidence = modes.encode(record)
        store.execute("UPDATE diagnoses SET evidence = ? WHERE id = ?", (evidence, number))


def _convert_cursor(store: sqlite3.Connection, cursor: sqlite3.Row) -> None:
    beam, setup = cursor["beam"], to_json(_setup(cursor["settings"]))
    try:
        progress = msgspec.msgpack.decode(cursor["progress"])
        learning = [_record(each) for each in progress["learning"]]
        latest = [_record(progress["evidence"])] if progress["evidence"] else []
        place = Place(
            **progress["cursor"],
            records=progress["records"],
            has_latest=bool(latest),
            diagnosed_windows=progress["diagnosed_windows"],
        )
    except UNREADABLE:  # as in the first release, only the record under way is lost
        query = "SELECT json_extract(body, '$.record') FROM readings WHERE beam = ? ORDER BY id DESC LIMIT 1"
        learning, latest = [], []
        place = Place(records=(store.execute(query, (beam,)).fetchone() or [0])[0])
    for record in learning + latest:
        _add_modes(store, beam, record, setup)
    for record in latest:
        if record.spectrum:
            store.execute("INSERT INTO spectra VALUES (?, ?, ?)", (beam, record.number, record.spectrum))
    store.execute(
        "INSERT INTO cursors (beam, stream, wanted, setup, place, learning) VALUES (?, ?, ?, ?, ?, ?)",
        (
            beam,
            cursor["stream"],
            cursor["wanted"],
            setup,
            to_json(place),
            to_json([r.number for r in learning]),
        ),
    )


def _convert_faults(store: sqlite3.Connection, beam: str, positions: list[float]) -> None:
    told = json.loads(
        store.execute("SELECT announced_faults FROM beams WHERE name = ?", (beam,)).fetchone()[0]
    )
    by_index = {index: told[f"{at:g}"] for index, at in enumerate(positions) if f"{at:g}" in told}
    store.execute("UPDATE beams SET announced_faults = ? WHERE name = ?", (to_json(by_index), beam))


def _add_modes(store: sqlite3.Connection, beam: str, record: modes.Record, setup: str) -> None:
    content = modes.encode(msgspec.structs.replace(record, spectrum=None))
    store.execute(
        """INSERT INTO record_modes (beam, number, time, at, setup, count, modes)
        VALUES (?1, ?2, ?3, strftime('%s'), ?4, ?5, ?6)
        ON CONFLICT DO UPDATE SET setup = ?4, count = ?5, modes = ?6""",
        (beam, record.number, record.time, setup, len(record.windows[0].tracks), content),
    )


def _record(evidence: Packed) -> modes.Record:
    spectrum = evidence["spectrum"]
    return modes.Record(
        number=evidence["record"],
        time=evidence["time"],
        windows=[
            _window(w["modes"], _array(w["tracks"]).tolist(), w["seconds"]) for w in evidence["windows"]
        ],
        faults=evidence["faults"],
        noise=_array(evidence["noise"]).tolist(),
        temperature=evidence["temperature"],
        spectrum=spectrum and modes.table([spectrum[key] for key in ("frequency_hz", "measured", "fitted")]),
    )


def _typical(baseline: sqlite3.Row) -> bytes | None:
    try:
        reference = msgspec.msgpack.decode(baseline["baseline"])["reference"]
        tracks = list(range(len(_array(reference["numbers"]))))
        record = modes.Record(
            number=0,
            time=baseline["time"],
            windows=[_window(reference["modes"], tracks, 0.0)],
            faults=reference["faults"],
            noise=_array(reference["sensor_noise"]).tolist(),
            temperature=json.loads(baseline["body"])["temperature"],
        )
    except UNREADABLE:
        return None
    return modes.encode(record)


def _window(estimates: Packed, tracks: list[int], seconds: float) -> modes.Window:
    columns = np.column_stack([_array(estimates[name]) for name in (*modes.SCALARS, "shapes", "shapes_sd")])
    return modes.Window(modes.table(columns), tracks, seconds)


def _array(packed: list[Any]) -> np.ndarray:
    dtype, shape, content = packed
    return np.frombuffer(content, dtype).reshape(shape)


def _seconds(record: sqlite3.Row, setup: Setup) -> float:
    return float(1.05 * (record["stop"] - record["start"]) / setup.sample_rate)


def _setup(settings: str) -> Setup:
    keys = json.loads(settings)
    return Setup(len(keys["sensors"]), keys["sample_rate"], keys["excitation"], keys["window_seconds"])


def _configuration(settings: str) -> str:
    """Keys that come to the geometry that format 1 noted. JSON gave a rigid support's stiffness as null."""
    keys = json.loads(settings)
    geometry = keys.pop("geometry")
    first, *later = segments = geometry["segments"]
    length = segments[-1]["end"]
    at = {support.pop("position"): support for support in geometry["supports"]}
    ends = [at.pop(position, {}) for position in (0.0, length)]
    turning, moving = (
        [math.inf if end.get(key, 0.0) is None else end.get(key, 0.0) for end in ends]
        for key in ("rotational_stiffness", "translational_stiffness")
    )
    kinds = [
        "clamped" if turns else "pinned" if moves else "free"
        for turns, moves in zip(turning, moving, strict=True)
    ]
    named = "-".join(kinds)
    is_named = named in ("clamped-free", "pinned-pinned", "clamped-clamped", "clamped-pinned")

    def section(segment: Packed) -> Packed:
        return {key: segment[key] for key in ("flexural_rigidity", "mass_per_length")}

    keys |= section(first) | {
        "length": length,
        "steps": [{"position": a["end"]} | section(b) for a, b in zip(segments, later, strict=False)],
        "supports": named if is_named else "pinned-pinned",
        "rotational_stiffness": turning,
        "translational_stiffness": moving,
        "intermediate_supports": list(at),
        "masses": geometry["masses"],
        "exposure": "indoor",
    }
    return json.dumps(keys)
