"""The Universal File Format's dataset 58 and 58b: one function each."""

import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import pyuff

from sensors.decoding import marked_encoding
from sensors.errors import InputError
from sensors.recordings.options import ReadOptions, setting
from sensors.recordings.table import Column, Table, array_table, listed, not_a_recording
from sensors.recordings.units import SECONDS, canonical, is_unit

FUNCTION = 58
GENERAL, TIME_RESPONSE, FREQUENCY_RESPONSE = 0, 1, 4  # of a function's types
FREQUENCY = 18  # of an axis's types
# What an ordinate's type says, where its unit is not written.
MEASURES = {3: "strain", 8: "displacement", 9: "force", 11: "velocity", 13: "force"}
BINARY_SET = re.compile(rb"\n +58b")
FORTRAN_EXPONENT = re.compile(rb"(\.\d+)[Dd](?=[-+]\d\d)")
STEP_ROUNDING = 5e-6  # the step is written with six digits


@contextmanager
def open_table(path: Path, options: ReadOptions) -> Iterator[Table]:
    functions = _functions(path)
    if not functions:
        raise InputError("it holds no whole dataset 58. Export the time signals as UFF 58 or 58b")
    signals, responses = (list(filter(fits, functions)) for fits in (_is_time_signal, _is_response))
    if options.dataset not in (None, "signals", "responses"):
        raise InputError(f'it has no dataset "{options.dataset}". Choose "signals" or "responses"')
    if responses and (not signals or options.dataset == "responses"):
        used, table = responses, _response_table(responses)
    elif signals:
        used, table = signals, _signal_table(signals)
    else:
        raise not_a_recording(f"{functions[0]['id1']!r}, of function type {functions[0]['func_type']}")
    if others := [own["id1"].strip() for own in functions if not any(own is kept for kept in used)]:
        way = f". For its responses, give {setting('dataset', 'responses')}" * bool(
            responses and used is signals
        )
        table.notes.append(f"left out, as functions of another kind: {listed(others)}{way}")
    with path.open("rb") as raw:
        raw.seek(max(0, path.stat().st_size - 200))
        if not raw.read().replace(b"\0", b"").rstrip().endswith(b"  -1"):
            table.notes.append("its last dataset is cut off, and is left out")
    yield table


def _functions(path: Path) -> list[dict[str, Any]]:
    with TemporaryDirectory() as folder:
        content = path.read_bytes()
        if not BINARY_SET.search(content):  # the library reads neither Fortran's 1.5D-03 nor UTF-16
            encoding = marked_encoding(content[:512])
            content = content.decode(encoding, "replace").encode() if encoding else content
            (path := Path(folder) / "plain.uff").write_bytes(FORTRAN_EXPONENT.sub(rb"\1E", content))
        file = pyuff.UFF(str(path))
        return [file.read_sets(n) for n, kind in enumerate(file.get_set_types()) if kind == FUNCTION]


def _signal_table(signals: list[dict[str, Any]]) -> Table:
    columns = [_column(name, signal) for name, signal in zip(_names(signals), signals, strict=True)]
    arrays = [signal["data"][: signal["num_pts"]] for signal in signals]
    if uneven := [signal["x"] for signal in signals if not signal["abscissa_spacing"]]:
        if len(uneven) < len(signals) or not all(np.array_equal(times, uneven[0]) for times in uneven):
            raise InputError("its signals each have times of their own. Export them on one time base")
        columns, arrays = [*columns, Column("time", _time_unit(signals[0]))], [*arrays, uneven[0]]
    return array_table("UFF 58", columns, arrays)


def _response_table(responses: list[dict[str, Any]]) -> Table:
    axis = responses[0]["x"][: responses[0]["num_pts"]]
    columns, arrays = [Column("frequency", responses[0]["abscissa_axis_units_lab"].strip())], [axis]
    for name, response in zip(_names(responses), responses, strict=True):
        if not np.array_equal(response["x"][: response["num_pts"]], axis):
            raise InputError("its responses each have frequencies of their own. Export them on one axis")
        column, values = replace(_column(name, response), rate=None), response["data"][: len(axis)]
        columns += [replace(column, name=f"{column.name} {part}") for part in ("real", "imaginary")]
        arrays += [values.real, values.imag]
    return array_table("UFF 58", columns, arrays)


def _is_response(function: dict[str, Any]) -> bool:
    return function["func_type"] in (GENERAL, FREQUENCY_RESPONSE) and np.iscomplexobj(function["data"])


def _is_time_signal(function: dict[str, Any]) -> bool:
    is_spectrum = (
        function["abscissa_spec_data_type"] == FREQUENCY
        or canonical(function["abscissa_axis_units_lab"]) == "hz"
    )
    return (
        function["func_type"] in (GENERAL, TIME_RESPONSE)
        and not is_spectrum
        and np.isrealobj(function["data"])
    )


def _names(signals: list[dict[str, Any]]) -> list[str]:
    """The first field that tells the signals apart."""
    for key in ("rsp_ent_name", "id1"):
        names = [signal[key].strip() for signal in signals]
        if len(set(names) - {"", "NONE"}) == len(signals):
            return names
    return [str(number + 1) for number in range(len(signals))]


def _time_unit(signal: dict[str, Any]) -> str:
    unit = canonical(signal["abscissa_axis_units_lab"])
    return unit if unit in SECONDS else "s"


def _column(name: str, signal: dict[str, Any]) -> Column:
    unit = signal["ordinate_axis_units_lab"].strip()
    step = signal["abscissa_inc"] * SECONDS[_time_unit(signal)]
    start = None
    with suppress(ValueError):
        start = datetime.strptime(signal["id3"].strip(), "%d-%b-%y %H:%M:%S").replace(tzinfo=UTC).timestamp()
    rate = 1 / step if signal["abscissa_spacing"] and step > 0 else None
    unit = "" if unit == "NONE" else unit
    if not is_unit(unit) and (measures := MEASURES.get(signal["ordinate_spec_data_type"])):
        name = name if measures in name.lower() else f"{name} {measures}"
    return Column(name, unit, rate=rate, rate_rounding=STEP_ROUNDING, start_time=start)
