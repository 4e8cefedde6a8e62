"""The Universal File Format's dataset 58 and 58b: one function each."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import numpy as np
import pyuff

from sensors.errors import InputError
from sensors.recordings.options import ReadOptions
from sensors.recordings.table import Column, Table, array_table, not_a_recording
from sensors.recordings.units import SECONDS, canonical

FUNCTION = 58
GENERAL, TIME_RESPONSE = 0, 1  # of a function's types
FREQUENCY = 18  # of an axis's types
STEP_ROUNDING = 5e-6  # the step is written with six digits


@contextmanager
def open_table(path: Path, options: ReadOptions) -> Iterator[Table]:
    file = pyuff.UFF(str(path))
    functions = [file.read_sets(n) for n, kind in enumerate(file.get_set_types()) if kind == FUNCTION]
    if not functions:
        raise InputError("it holds no whole dataset 58. Export the time signals as UFF 58 or 58b")
    signals = list(filter(_is_time_signal, functions))
    if not signals:
        raise not_a_recording(f"{functions[0]['id1']!r}, of function type {functions[0]['func_type']}")
    columns = [_column(name, signal) for name, signal in zip(_names(signals), signals, strict=True)]
    arrays = [signal["data"][: signal["num_pts"]] for signal in signals]
    if uneven := [signal["x"] for signal in signals if not signal["abscissa_spacing"]]:
        if len(uneven) < len(signals) or not all(np.array_equal(times, uneven[0]) for times in uneven):
            raise InputError("its signals each have times of their own. Export them on one time base")
        columns, arrays = [*columns, Column("time", _time_unit(signals[0]))], [*arrays, uneven[0]]
    table = array_table("UFF 58", columns, arrays)
    with path.open("rb") as raw:
        raw.seek(max(0, path.stat().st_size - 200))
        if not raw.read().rstrip().endswith(b"  -1"):
            table.notes.append("its last dataset is cut off, and is left out")
    yield table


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
    return Column(
        name, "" if unit == "NONE" else unit, rate=rate, rate_rounding=STEP_ROUNDING, start_time=start
    )
