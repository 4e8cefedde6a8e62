"""Simulated records, and tables of their frequencies, as CSV files."""

import errno
import math
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TextIO

import numpy as np

from monitor.config.beam import BeamConfig
from sensors.errors import InputError
from simulator.records import simulate_recording
from simulator.table import BLOCK, simulate_table

RECORDS_AFTER_CHANGE = 5
MIN_DIGITS = 5


def records_to_tell_the_story(config: BeamConfig) -> int:
    """The baseline, every scheduled change, and a few more."""
    return max([config.baseline_records, *config.simulation.changes]) + RECORDS_AFTER_CHANGE


def record_path(folder: Path, number: int, count: int) -> Path:
    """Names sort in the records' order."""
    return folder / f"simulated-{number:0{max(MIN_DIGITS, len(str(count - 1)))}d}.csv"


def write_record(config: BeamConfig, number: int, path: Path) -> None:
    """A dated record's time column holds Unix seconds."""
    recording = simulate_recording(config, number)
    (run,), start = recording.runs, recording.start_time
    names = ["time", *recording.channels]
    columns = [(start or 0.0) + np.arange(len(run.samples)) / recording.rate, *run.samples.T]
    if run.temperature is not None:
        names.append("temperature")
        columns.append(np.full(len(run.samples), run.temperature))
    formats = ["%.12g" if start is None else "%.7f"] + ["%.8g"] * (len(columns) - 1)
    with _written(path, "--out a folder") as file:
        np.savetxt(file, np.column_stack(columns), formats, ",", header=",".join(names), comments="")


def write_table(config: BeamConfig, rows: int, path: Path) -> None:
    with _written(path, "--table a file") as file:
        for first in range(0, rows, BLOCK):
            table = simulate_table(config, min(BLOCK, rows - first), first)
            named = {"time": table.times, "temperature": table.temperatures}
            named |= {f"f{k}": hz for k, hz in enumerate(table.frequencies_hz.T, start=1)}
            columns = {name: values for name, values in named.items() if values is not None}
            if not first:
                print(*columns, sep=",", file=file)
            for time, *values in np.column_stack(list(columns.values())).tolist():
                cells = ("" if math.isnan(value) else f"{value:.8g}" for value in values)
                print(f"{time:.15g}", *cells, sep=",", file=file)


@contextmanager
def _written(path: Path, wanted: str) -> Iterator[TextIO]:
    """The file appears whole or not at all."""
    unfinished = path.parent / f".{path.name}"
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        if path.is_dir():
            raise IsADirectoryError(errno.EISDIR, os.strerror(errno.EISDIR))
        try:
            with unfinished.open("w") as file:
                yield file
            unfinished.replace(path)
        finally:
            unfinished.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}. Give {wanted} that can be written to") from None
